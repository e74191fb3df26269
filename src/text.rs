//! Small facts about words and strings that every layer shares.

use std::borrow::Cow;

use icu_casemap::CaseMapperBorrowed;
use icu_normalizer::ComposingNormalizerBorrowed;

/// The straight form of a curly quotation mark or apostrophe.
pub fn straighten(c: char) -> char {
    match c {
        '‘' | '’' | '‚' => '\'',
        '“' | '”' | '„' => '"',
        _ => c,
    }
}

fn is_lower_ascii(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase())
}

/// A word in lower case, with straight quotes. Stored models look words up in this form, so it must not change.
pub fn lower(word: &str) -> Cow<'_, str> {
    if is_lower_ascii(word) {
        return Cow::Borrowed(word);
    }
    word.chars().map(straighten).flat_map(char::to_lowercase).collect()
}

/// A word with its letters and accents composed, as Unicode's form NFC has them.
pub fn composed(word: &str) -> Cow<'_, str> {
    if word.is_ascii() { Cow::Borrowed(word) } else { ComposingNormalizerBorrowed::new_nfc().normalize(word) }
}

/// The marks that only give text a direction. They come along when a word is copied from a screen.
fn is_direction_mark(c: char) -> bool {
    matches!(c, '\u{200e}' | '\u{200f}')
}

/// The form under which words are compared: case-folded and composed, with straight quotes. It is not for
/// showing, since `außer` becomes `ausser`.
///
/// Turkish pairs I with ı and İ with i, while other languages pair I with i. So that a capital matches in all
/// of them, the four are one letter here.
pub fn fold(word: &str) -> Cow<'_, str> {
    if word.is_ascii() {
        return lower(word);
    }
    let plain = |c: char| if matches!(c, 'İ' | 'ı') { 'i' } else { straighten(c) };
    let word: String = composed(word).chars().filter(|&c| !is_direction_mark(c)).map(plain).collect();
    let folded = CaseMapperBorrowed::new().fold_string(&word).replace("i\u{307}", "i");
    Cow::Owned(composed(&folded).into_owned())
}

/// The form under which a grammar compares words.
pub fn comparable(word: &str, case_sensitive: bool) -> Cow<'_, str> {
    if !case_sensitive {
        return fold(word);
    }
    if word.is_ascii() {
        return Cow::Borrowed(word);
    }
    composed(word).chars().filter(|&c| !is_direction_mark(c)).map(straighten).collect()
}

/// A word as a grammar would have it written: in lower case, unless case matters there.
pub fn spelling(word: &str, case_sensitive: bool) -> Cow<'_, str> {
    if case_sensitive || word.is_ascii() {
        return comparable(word, case_sensitive);
    }
    composed(word).replace('İ', "i").to_lowercase().chars().map(straighten).collect()
}

/// Whether the character is a letter of a script that runs from right to left.
pub fn is_right_to_left(c: char) -> bool {
    matches!(c, '\u{590}'..='\u{8ff}' | '\u{fb1d}'..='\u{fdff}' | '\u{fe70}'..='\u{fefc}')
        || matches!(c, '\u{10800}'..='\u{10fff}' | '\u{1e800}'..='\u{1efff}')
}

/// The marks that end a sentence, in all scripts that have their own.
pub const STOPS: [char; 13] = ['።', '។', '။', '.', '!', '?', '。', '！', '？', '؟', '۔', '।', '։'];

pub fn is_comma(word: &str) -> bool {
    matches!(word, "," | "、" | "，" | "،")
}

/// Punctuation that can stand between the conjuncts of a list.
pub fn is_separator(word: &str) -> bool {
    is_comma(word) || matches!(word, ";" | ":" | "--" | "・" | "؛")
}

pub fn is_quote(word: &str) -> bool {
    matches!(&*lower(word), "\"" | "'" | "``" | "''" | "`")
}

/// Whether the word consists of marks that carry no meaning of their own. `&`, `+` and `/` can be keys, so they do
/// not count.
pub fn is_punctuation(word: &str) -> bool {
    const MARKS: &str = ",.;:!?()[]{}\"'`-–—…、。，．「」『』（）・،؛؟\u{3000}";
    word.chars().all(|c| MARKS.contains(straighten(c)))
}

/// A word's letters and digits as classes, with runs collapsed: `IL-2` is `A-0`. Hiragana is `h`, katakana is `k`,
/// and any other letter without case is `j`.
pub fn shape(word: &str) -> String {
    let mut shape = String::new();
    for c in word.chars() {
        let class = match straighten(c) {
            c if c.is_numeric() => '0',
            c if c.is_uppercase() => 'A',
            c if c.is_lowercase() => 'a',
            '\u{3041}'..='\u{309f}' => 'h',
            '\u{30a1}'..='\u{30fa}' | 'ー' => 'k',
            c if c.is_alphabetic() => 'j',
            c => c,
        };
        if !shape.ends_with(class) {
            shape.push(class);
        }
    }
    shape
}

/// A control or direction character, which a terminal obeys instead of showing.
pub fn is_hidden(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text that cannot drive a terminal: hidden characters become visible.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.chars().any(is_hidden) {
        return Cow::Borrowed(text);
    }
    // Unicode has a picture for each ASCII control character, in the same order.
    const CONTROL_PICTURES: u32 = 0x2400;
    let visible = |c: char| match c {
        '\t' | '\n' | '\r' => ' ',
        '\0'..='\u{1f}' => char::from_u32(CONTROL_PICTURES + c as u32).unwrap_or('\u{fffd}'),
        c if is_hidden(c) => '\u{fffd}',
        c => c,
    };
    text.chars().map(visible).collect()
}

/// JSON on one line, with the hidden characters escaped that JSON itself lets through.
pub fn json(value: &impl serde::Serialize) -> serde_json::Result<String> {
    let json = serde_json::to_string(value)?;
    if !json.contains(is_hidden) {
        return Ok(json);
    }
    let escape = |c: char| if is_hidden(c) { format!("\\u{:04x}", c as u32) } else { c.to_string() };
    Ok(json.chars().map(escape).collect())
}

/// At most `limit` characters of `text`, for quoting input in a message.
pub fn excerpt(text: &str, limit: usize) -> String {
    match text.char_indices().nth(limit) {
        Some((cut, _)) => format!("{}…", printable(&text[..cut])),
        None => printable(text).into_owned(),
    }
}

/// Whether a spreadsheet would run this cell.
pub fn starts_formula(cell: &str) -> bool {
    cell.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

/// A count with its noun, as in `1 sentence` and `2 sentences`.
pub fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The candidate that `word` most likely misspells.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    // One edit is allowed for every three characters, and a character has at most four bytes.
    let max_edits = word.chars().count().div_ceil(3).min(4);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= 4 * max_edits)
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
        .filter(|&(edits, _)| edits <= max_edits)
        .min()
        .map(|(_, candidate)| candidate)
}

/// FNV-1a with a final mix. Models and notes store its values, so it must never change.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct StableHash(u64);

impl StableHash {
    pub const fn new() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }

    pub fn bytes(self, bytes: &[u8]) -> Self {
        let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        // The closing byte keeps ("ab", "c") apart from ("a", "bc").
        Self(step(bytes.iter().copied().fold(self.0, step), 0xff))
    }

    pub fn text(self, text: &str) -> Self {
        self.bytes(text.as_bytes())
    }

    pub fn number(self, number: u64) -> Self {
        Self((self.0.rotate_left(23) ^ number).wrapping_mul(0x9e37_79b9_7f4a_7c15))
    }

    pub fn finish(self) -> u64 {
        let mixed = (self.0 ^ (self.0 >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93);
        mixed ^ (mixed >> 32)
    }
}

/// The stable hash of one string.
pub fn hash(text: &str) -> u64 {
    StableHash::new().text(text).finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folding_ignores_case_and_curly_quotes() {
        assert_eq!(fold("Don’t"), "don't");
        assert_eq!(fold("“"), "\"");
    }

    #[test]
    fn folding_holds_in_any_script_and_for_accents_typed_apart() {
        let spellings = [
            ["ile", "İLE", "I\u{307}le"],
            ["yalnız", "YALNIZ", "Yalnız"],
            ["außer", "AUSSER", "AUẞER"],
            ["καθώς", "ΚΑΘΏΣ", "καθω\u{301}ς"],
            ["però", "PERÒ", "pero\u{300}"],
        ];
        for [word, others @ ..] in spellings {
            assert!(others.iter().all(|other| fold(other) == fold(word)), "{word}");
            assert_eq!(spelling(word, false), word);
        }
        assert!(fold("però") != fold("pero") && comparable("pero\u{300}", true) == "però");
    }

    #[test]
    fn escape_sequences_become_visible() {
        assert_eq!(printable("a\u{1b}[2J\u{9b}b"), "a␛[2J\u{fffd}b");
    }

    #[test]
    fn only_near_misses_are_offered() {
        assert_eq!(closest("CORD", ["COORD", "CJT"]), Some("COORD"));
        assert_eq!(closest("cjt", ["COORD", "CJT"]), Some("CJT"));
        assert_eq!(closest("VERB", ["COORD", "CJT"]), None);
    }

    #[test]
    fn shapes_collapse_runs() {
        assert_eq!(shape("IL-2beta"), "A-0a");
        assert_eq!(shape("食べる"), "jh");
    }
}
