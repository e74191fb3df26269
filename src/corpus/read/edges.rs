//! What may stand at the edge of a conjunct. Trees and dependencies go by the same rules.

use crate::text;

const BRACKETS: [(&str, &str); 10] = [
    ("(", ")"),
    ("[", "]"),
    ("{", "}"),
    ("-LRB-", "-RRB-"),
    ("（", "）"),
    ("「", "」"),
    ("『", "』"),
    ("《", "》"),
    ("〈", "〉"),
    ("【", "】"),
];

/// Languages differ in which of these opens, so any two of a kind pair up.
const QUOTES: [&[&str]; 2] = [&["\"", "``", "''", "“", "”", "„", "«", "»"], &["'", "`", "‘", "’", "‚", "‹", "›"]];

/// Whether `mark`, standing just before `words`, opens something that they close.
pub fn opens(mark: &str, words: &[String]) -> bool {
    match BRACKETS.iter().find(|(open, _)| *open == mark) {
        Some((open, close)) => count(words, close) > count(words, open),
        None => completes_quotation(mark, words),
    }
}

/// Whether `mark`, standing just after `words`, closes something that they open.
pub fn closes(mark: &str, words: &[String]) -> bool {
    closes_bracket(mark, words) || completes_quotation(mark, words)
}

pub fn closes_bracket(mark: &str, words: &[String]) -> bool {
    BRACKETS.iter().any(|(open, close)| *close == mark && count(words, open) > count(words, close))
}

fn count(words: &[String], mark: &str) -> usize {
    words.iter().filter(|word| *word == mark).count()
}

fn completes_quotation(mark: &str, words: &[String]) -> bool {
    let kind = QUOTES.iter().find(|kind| kind.contains(&mark));
    kind.is_some_and(|kind| words.iter().filter(|word| kind.contains(&word.as_str())).count() % 2 == 1)
}

/// Whether the word is punctuation in any of the treebanks' languages.
pub fn is_mark(word: &str) -> bool {
    text::is_punctuation(word) || word.chars().all(|c| "«»‹›《》〈〉【】；：！？¿¡".contains(c))
}

/// Whether the word is punctuation that divides the items of a list. A colon or a dash introduces a list instead.
pub fn divides(word: &str) -> bool {
    text::is_comma(word) || matches!(word, ";" | "；" | "・")
}

/// Whether the word has a Chinese character, a kana, or their punctuation. Those languages join conjuncts with a
/// particle or a bare comma.
pub fn is_chinese_or_japanese(word: &str) -> bool {
    word.contains(|c| matches!(c, '\u{3001}'..='\u{30ff}' | '\u{3400}'..='\u{9fff}' | '，'))
}

/// Whether the word is an adverb that goes with the key before it, as in `and then`, and not with the conjunct.
pub fn is_linking_adverb(word: &str) -> bool {
    const ADVERBS: &str = "also then thus therefore hence consequently thereby so yet not even perhaps maybe possibly";
    ADVERBS.split(' ').any(|adverb| word.eq_ignore_ascii_case(adverb))
}
