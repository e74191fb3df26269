//! Telling whether a scorer was trained on text like a corpus's.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::corpus::Sentence;
use crate::text;

#[derive(Clone, Copy, PartialEq, Eq, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    English,
    Japanese,
    #[serde(other)]
    Other,
}

impl Language {
    /// By script, and for Latin text by its function words.
    pub fn of<'a>(sentences: impl IntoIterator<Item = &'a Sentence>) -> Self {
        const COMMON: [&str; 16] = [
            "the", "of", "and", "or", "to", "is", "are", "with", "that", "for", "but", "we", "it", "by", "from", "you",
        ];
        // A few sentences may lack all of those, but they seldom have two of another language's.
        const FOREIGN: [&str; 40] = [
            "und", "oder", "der", "die", "das", "ist", "nicht", "wir", "ein", "eine", "et", "ou", "le", "la", "les",
            "des", "du", "est", "une", "nous", "y", "el", "los", "las", "que", "una", "e", "il", "di", "che", "em",
            "uma", "en", "het", "een", "och", "og", "att", "de", "un",
        ];
        let words = sentences.into_iter().take(500).flat_map(|sentence| &sentence.tokens);
        let (mut all, mut latin, mut kana, mut common, mut foreign) = (0, 0, 0, 0, 0);
        for word in words.filter(|word| word.contains(char::is_alphabetic)) {
            all += 1;
            latin += usize::from(word.contains(|c: char| c.is_ascii_alphabetic()));
            kana += usize::from(word.contains(|c| ('ぁ'..='ヺ').contains(&c)));
            common += usize::from(COMMON.contains(&&*text::fold(word)));
            foreign += usize::from(FOREIGN.contains(&&*text::fold(word)));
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
            Self::Other => "neither English nor Japanese",
        })
    }
}

/// What to tell a user whose corpus is in a language that the scorer was not trained on.
pub fn language_warning(name: &str, scorer: &dyn super::Scorer, corpus: Language) -> Option<String> {
    let known = scorer.language().filter(|&known| known != corpus)?;
    let advice = match corpus {
        Language::English => "try --scorer neural",
        Language::Japanese => "try --scorer alignment-ja --grammar japanese",
        Language::Other => "`conjunct train` makes a scorer for it",
    };
    Some(format!(
        "the scorer {name} does not know this corpus's language: it was trained on text that is {known}, and this \
            is {corpus}; {advice}"
    ))
}
