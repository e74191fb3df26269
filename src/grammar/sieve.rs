//! Tells at a glance that a token is none of a grammar's words, as most tokens are not.

/// A table with a row for each first letter and a bit for each length. A bit is set if some word has that letter and
/// length, both modulo the size of the table.
#[derive(Clone, Debug)]
pub struct WordSieve([u64; 32]);

fn row_and_bit(word: &str) -> (usize, u64) {
    // The low five bits of a letter are the same in both cases.
    (usize::from(word.bytes().next().unwrap_or(0) % 32), 1 << (word.len() % 64))
}

impl WordSieve {
    pub fn of<'a>(words: impl Iterator<Item = &'a String>) -> Self {
        let mut rows = [0; 32];
        for word in words {
            let (row, bit) = row_and_bit(word);
            rows[row] |= bit;
        }
        Self(rows)
    }

    /// False only if the token is none of the words. Folding can change the first byte and the length of a token that
    /// is not ASCII, so such tokens always pass.
    pub fn may_hold(&self, token: &str) -> bool {
        let (row, bit) = row_and_bit(token);
        self.0[row] & bit != 0 || !token.is_ascii()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passes_every_spelling_of_its_words() {
        let sieve = WordSieve::of(["and", "n't"].map(String::from).iter());
        assert!(["and", "AND", "N’T"].iter().all(|token| sieve.may_hold(token)));
        assert!(!sieve.may_hold("an") && !sieve.may_hold("end"));
    }
}
