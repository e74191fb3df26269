//! The language of a corpus, as far as the choice of a scorer depends on it.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Sentence;
use crate::text;

#[derive(Clone, Copy, PartialEq, Eq, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    English,
    Japanese,
    /// No corpus is in this. It is what a scorer knows that was trained on many languages.
    Many,
    #[serde(other)]
    Other,
}

impl Language {
    /// Judged by the first sentences. Where they are tagged, their conjunctions show best whether they are English.
    pub fn of<'a>(sentences: impl IntoIterator<Item = &'a Sentence>) -> Self {
        const CONJUNCTIONS: [&str; 10] = ["and", "or", "but", "nor", "yet", "so", "both", "either", "neither", "plus"];
        let sample: Vec<&Sentence> = sentences.into_iter().take(500).collect();
        let tokens = || sample.iter().flat_map(|sentence| sentence.each_token());
        let by_words = Self::of_words(tokens().map(|token| token.word()));
        let (mut english, mut others) = (0, 0);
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

    /// By script, and for Latin text by its function words.
    pub fn of_words<'a>(words: impl Iterator<Item = &'a str>) -> Self {
        const COMMON: [&str; 16] = [
            "the", "of", "and", "or", "to", "is", "are", "with", "that", "for", "but", "we", "it", "by", "from", "you",
        ];
        // A few sentences may lack all of those, but they seldom have two of another language's.
        const FOREIGN: [&str; 40] = [
            "und", "oder", "der", "die", "das", "ist", "nicht", "wir", "ein", "eine", "et", "ou", "le", "la", "les",
            "des", "du", "est", "une", "nous", "y", "el", "los", "las", "que", "una", "e", "il", "di", "che", "em",
            "uma", "en", "het", "een", "och", "og", "att", "de", "un",
        ];
        let mut accented = 0;
        let (mut all, mut latin, mut kana, mut common, mut foreign) = (0, 0, 0, 0, 0);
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
        if kana * 10 > all {
            Self::Japanese
        } else if latin * 2 >= all && (all < 60 || common * 40 >= all) && foreign <= common + 1 {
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
