//! The language of a corpus, as far as the choice of a scorer depends on it.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Sentence;
use crate::text;

/// The number of sentences by which a corpus is judged.
const SAMPLED_SENTENCES: usize = 500;
/// A text of fewer words may be English without any of its function words.
const FEW_WORDS: usize = 60;

/// The language of a corpus, or the one that a scorer was trained on.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    English,
    Japanese,
    /// The language of a scorer that was trained on many. No corpus is judged to be in this.
    Many,
    #[serde(other)]
    Other,
}

impl Language {
    /// The language of the first sentences. Where they are tagged, their conjunctions show best whether it is English.
    pub fn of<'a>(sentences: impl IntoIterator<Item = &'a Sentence>) -> Self {
        const CONJUNCTIONS: [&str; 10] = ["and", "or", "but", "nor", "yet", "so", "both", "either", "neither", "plus"];
        let sample: Vec<&Sentence> = sentences.into_iter().take(SAMPLED_SENTENCES).collect();
        let tokens = || sample.iter().flat_map(|sentence| sentence.each_token());
        let by_words = Self::of_words(tokens().map(|token| token.word()));
        let mut english = 0;
        let mut others = 0;
        for token in tokens().filter(|token| token.upos() == Some("CCONJ")) {
            match token.word() {
                word if CONJUNCTIONS.contains(&&*text::lower(word)) => english += 1,
                word if word.contains(char::is_alphabetic) || word == "_" => others += 1,
                _ => {}
            }
        }
        match by_words {
            Self::English if others > english => Self::Other,
            by_words => by_words,
        }
    }

    /// The language of some words, judged by their script, and for Latin text by its function words.
    pub fn of_words<'a>(words: impl Iterator<Item = &'a str>) -> Self {
        const COMMON: [&str; 16] = [
            "the", "of", "and", "or", "to", "is", "are", "with", "that", "for", "but", "we", "it", "by", "from", "you",
        ];
        // A few sentences may lack all the common English words, but they seldom have two of another language's.
        const FOREIGN: [&str; 40] = [
            "und", "oder", "der", "die", "das", "ist", "nicht", "wir", "ein", "eine", "et", "ou", "le", "la", "les",
            "des", "du", "est", "une", "nous", "y", "el", "los", "las", "que", "una", "e", "il", "di", "che", "em",
            "uma", "en", "het", "een", "och", "og", "att", "de", "un",
        ];
        let mut accented = 0;
        let mut all = 0;
        let mut latin = 0;
        let mut kana = 0;
        let mut common = 0;
        let mut foreign = 0;
        for word in words.filter(|word| word.contains(char::is_alphabetic)) {
            all += 1;
            latin += usize::from(word.contains(|c: char| c.is_ascii_alphabetic()));
            accented += usize::from(word.contains(|c: char| c.is_alphabetic() && !c.is_ascii()));
            kana += usize::from(word.contains(|c| ('ぁ'..='ヺ').contains(&c)));
            common += usize::from(COMMON.contains(&&*text::lower(word)));
            foreign += usize::from(FOREIGN.contains(&&*text::lower(word)));
        }
        if common == 0 {
            foreign += accented;
        }
        let has_function_words = all < FEW_WORDS || common * 40 >= all;
        if kana * 10 > all {
            Self::Japanese
        } else if latin * 2 >= all && has_function_words && foreign <= common + 1 {
            Self::English
        } else {
            Self::Other
        }
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::English => "English",
            Self::Japanese => "Japanese",
            Self::Many => "in many languages",
            Self::Other => "neither English nor Japanese",
        })
    }
}
