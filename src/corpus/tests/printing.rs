//! What `parse` prints, read back.

use super::*;
use crate::corpus::printed::{read, write};

#[test]
fn words_are_escaped_only_where_they_would_be_misread() {
    let written = |line: &str| {
        let sentence = bracket::parse(line).unwrap();
        write(&sentence, sentence.coordinations.as_ref().unwrap())
    };
    assert_eq!(written(r"\[ a\|b \] {[oak \[1\]] or [\{ elm \}]}"), "[ a|b ] {[oak [1]] or [{ elm }]}");
    assert_eq!(written(r"{[oak] \[1\] or [elm]}"), r"{[oak] \[1\] or [elm]}");
}

/// Appends words, or a coordination that may hold others.
fn grow(random: &mut fastrand::Rng, depth: usize, tokens: &mut Vec<&str>, lists: &mut Vec<Coordination>) {
    const WORDS: [&str; 14] = ["a", "b", "[", "]", "{", "}", "<", ">", "[1]", "<u>", "{[", "]}", "\\", "\\]"];
    let mut words =
        |tokens: &mut Vec<&str>, count| tokens.extend((0..count).map(|_| WORDS[random.usize(..WORDS.len())]));
    if depth == 0 {
        return words(tokens, 2);
    }
    words(tokens, depth % 2);
    let start = tokens.len();
    grow(random, random.clone().usize(..depth), tokens, lists);
    let key = Span::new(tokens.len(), tokens.len() + 2);
    tokens.extend(["or", "else"]);
    grow(random, random.clone().usize(..depth), tokens, lists);
    lists.push(Coordination::new(Some(key), vec![Span::new(start, key.start()), Span::new(key.end(), tokens.len())]));
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn what_is_written_is_read(seed: u64, depth in 0..4_usize) {
        let (mut tokens, mut lists) = (Vec::new(), Vec::new());
        grow(&mut fastrand::Rng::with_seed(seed), depth, &mut tokens, &mut lists);
        let sentence = Sentence { coordinations: Some(lists.clone()), ..Sentence::from_tokens("", tokens) };
        prop_assert_eq!(read(&write(&sentence, &lists)), Ok(sentence));
    }
}
