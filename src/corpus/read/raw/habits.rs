//! How a text is written, as far as that changes where its words and sentences end.

use icu_segmenter::WordSegmenter;
use icu_segmenter::options::WordBreakInvariantOptions;

use crate::corpus::Language;

/// The words that French, Italian and Catalan cut short before a vowel.
const ELIDED: &str = "c d j l m n s t qu jusqu lorsqu puisqu quoiqu un dell all dall nell sull coll quest quell";
/// In German, a number with a full stop after one of these is an ordinal, as in `am 3. Mai`.
const BEFORE_ORDINALS: &str =
    "am im vom zum zur beim der die das dem den des ab bis seit sein seine seinem seinen ihr ihre ihrem ihren";
/// Common abbreviations of some other languages of Europe, after which a sentence goes on.
const ABBREVIATIONS: &str = "bzw ca vgl ggf evtl inkl sog nr hr fr bspw abs str env av bd mme mlle sr sra srta dott sig dhr \
    mevr bijv ул г гг им проф см стр";

const CHINESE_KEYS: [char; 5] = ['和', '或', '与', '與', '及'];

/// What the start of a text shows of its language and script.
#[derive(Clone, Copy, Default)]
pub struct Habits {
    /// Whether it is in another language than English.
    pub is_foreign: bool,
    /// Whether it has no spaces between its words, as Chinese, Japanese and Thai.
    pub is_unspaced: bool,
}

fn is_listed(list: &str, word: &str) -> bool {
    let word = word.to_lowercase();
    list.split(' ').any(|listed| listed == word)
}

fn is_of_unspaced_script(c: char) -> bool {
    matches!(c, '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}' | '\u{3041}'..='\u{30ff}' | '\u{3400}'..='\u{9fff}')
}

impl Habits {
    pub fn of(text: &str) -> Self {
        let chunks = || text.split_whitespace().take(400);
        let words = chunks().map(|chunk| chunk.trim_matches(|c: char| !c.is_alphabetic()));
        let elisions =
            chunks().filter(|chunk| elision(&chunk.replace('’', "'")).is_some() && !chunk.contains(char::is_uppercase));
        let is_long_run = |chunk: &&str| chunk.chars().filter(|&c| is_of_unspaced_script(c)).count() > 5;
        Self {
            is_foreign: Language::of_words(words) != Language::English || 20 * elisions.count() > chunks().count(),
            is_unspaced: 3 * chunks().filter(is_long_run).count() > chunks().count(),
        }
    }

    /// The length of the shortened word that `word` starts with, as `L'` in `L'eau`.
    pub fn elision(self, word: &str) -> Option<usize> {
        if self.is_foreign { elision(word) } else { None }
    }

    /// Whether the full stop after `stem` is its own, and the sentence goes on with `next`.
    pub fn keeps_stop(self, previous: &str, stem: &str, next: &str) -> bool {
        if !self.is_foreign || !next.starts_with(char::is_alphanumeric) {
            return false;
        }
        let is_ordinal = (1..=3).contains(&stem.len()) && stem.bytes().all(|byte| byte.is_ascii_digit());
        // One letter is short for a word in `z. B.`, unless it is a word itself, as in `il y a.`
        let is_letter = stem.chars().count() == 1 && stem.starts_with(char::is_lowercase);
        let is_letter_and_stop = |word: &str| word.chars().count() == 2 && word.ends_with('.');
        let goes_on = next.starts_with(char::is_lowercase) || is_letter_and_stop(next) || is_letter_and_stop(previous);
        is_ordinal && (is_listed(BEFORE_ORDINALS, previous) || next.starts_with(char::is_lowercase))
            || is_letter && goes_on
            || is_listed(ABBREVIATIONS, stem)
            || is_listed("usw etc ecc enz osv", stem) && next.starts_with(char::is_lowercase)
    }

    /// The words of what stands between two spaces or marks.
    pub fn words(self, run: &str) -> Vec<&str> {
        if !self.is_unspaced || !run.contains(is_of_unspaced_script) {
            return vec![run];
        }
        let segmenter = WordSegmenter::new_dictionary(WordBreakInvariantOptions::default());
        let mut ends: Vec<usize> = segmenter.segment_str(run).collect();
        // The dictionary takes the longest word first, and so may tie a key to half of the word after it. That
        // shows in a character left over, which makes a word with the one before it.
        for index in 1..ends.len().saturating_sub(1) {
            let two_words = &run[ends[index - 1]..ends[index + 1]];
            let Some(rest) = two_words.strip_prefix(CHINESE_KEYS) else { continue };
            if rest.chars().count() == 2 && segmenter.segment_str(rest).count() == 2 {
                ends[index] = ends[index + 1] - rest.len();
            }
        }
        ends.windows(2).map(|ends| &run[ends[0]..ends[1]]).collect()
    }
}

fn elision(word: &str) -> Option<usize> {
    let (start, rest) = word.split_once('\'')?;
    let is_before_vowel = rest.to_lowercase().starts_with(|c| "aeiouyhàâäéèêëîïìíôöòóùûüúœæ".contains(c));
    (is_before_vowel && is_listed(ELIDED, start)).then_some(start.len() + 1)
}
