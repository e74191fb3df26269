//! The grammar, the scorer and the keys that a corpus gets unless the user names others.
//! Only training has defaults of its own.

use super::load::{header, model_names};
use super::{Language, Scorer};
use crate::corpus::{Keys, Sentence};

/// The default scorer of English, which also tags English text unless the chosen scorer can.
pub const ENGLISH_SCORER: &str = "neural";
/// How many sentences from the start of a corpus show what sort of tags it has.
const SAMPLE: usize = 500;

/// The names of a built-in grammar and a built-in scorer, and which coordinations count.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Defaults {
    pub grammar: &'static str,
    pub scorer: &'static str,
    pub keys: Keys,
}

impl Defaults {
    pub const ENGLISH: Self = Self { grammar: "english", scorer: ENGLISH_SCORER, keys: Keys::All };
    const JAPANESE: Self = Self { grammar: "japanese", scorer: "alignment-ja", keys: Keys::All };
    const UNIVERSAL: Self = Self { grammar: "universal", scorer: "universal", keys: Keys::All };

    /// `scorer` is the one that the user has named, since a scorer of many languages brings its own grammar.
    pub fn of<'a>(sentences: impl IntoIterator<Item = &'a Sentence>, scorer: Option<&str>) -> Self {
        let sample: Vec<&Sentence> = sentences.into_iter().take(SAMPLE).collect();
        let has_upos = 2 * sample.iter().filter(|sentence| sentence.has_upos()).count() > sample.len();
        let has_other_tags = !has_upos && sample.iter().any(|sentence| sentence.has_tags());
        match Language::of(sample) {
            Language::Japanese if has_other_tags => Self::JAPANESE,
            _ if scorer.is_some_and(knows_many_languages) => Self::UNIVERSAL,
            Language::English => Self::ENGLISH,
            _ if has_upos => Self::UNIVERSAL,
            Language::Japanese => Self::JAPANESE,
            _ => Self::ENGLISH,
        }
    }
}

pub(super) fn knows_many_languages(scorer: &str) -> bool {
    model_names(scorer, "".as_ref())
        .iter()
        .all(|part| header(part).is_ok_and(|header| header.language == Language::Many))
}

/// What to tell a user whose scorer cannot be expected to work on these sentences.
pub fn language_warning(name: &str, scorer: &dyn Scorer, sentences: &[Sentence]) -> Option<String> {
    const MULTILINGUAL: &str = "try --scorer multilingual, which reads untagged text in a hundred languages";
    let known = scorer.language()?;
    let corpus = Language::of(sentences);
    if known == Language::Many {
        // A slow scorer has an encoder, which reads the words themselves.
        let needs_upos = !scorer.is_slow();
        if needs_upos && !sentences.is_empty() && !sentences.iter().take(SAMPLE).any(Sentence::has_upos) {
            return Some(format!("the scorer {name} reads UPOS tags, and this corpus has none; {MULTILINGUAL}"));
        }
        return None;
    }
    let defaults = Defaults::of(sentences, None);
    let has_tags = sentences.first().is_some_and(Sentence::has_tags);
    if known == corpus {
        if corpus == Language::Japanese && !has_tags {
            return Some(format!("the scorer {name} needs the morphemes of a KNP file; {MULTILINGUAL}"));
        }
        return None;
    }
    let default_fits = corpus == Language::English || (defaults != Defaults::ENGLISH && has_tags);
    let advice = if default_fits { format!("try --scorer {}", defaults.scorer) } else { MULTILINGUAL.to_owned() };
    Some(format!(
        "the scorer {name} does not know this corpus's language: it was trained on text that is {known}, and this \
            is {corpus}; {advice}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::{Corpus, bracket};

    #[test]
    fn a_corpus_gets_the_best_that_is_built_in_for_it() {
        let of = |line: &str, scorer| Defaults::of([&bracket::parse(line).unwrap()], scorer);
        assert_eq!(of("figs|NOUN and|CCONJ plums|NOUN", None), Defaults::ENGLISH);
        assert_eq!(of("elma|NOUN ve|CCONJ armut|NOUN", None), Defaults::UNIVERSAL);
        assert_eq!(of("松|NOUN や|ADP 竹|NOUN", None), Defaults::UNIVERSAL);
        assert_eq!(of("Äpfel und Birnen", None), Defaults::ENGLISH);
        assert_eq!(of("Äpfel und Birnen", Some("multilingual")), Defaults::UNIVERSAL);
        let morphemes = Corpus::open("sample-ja").unwrap().sentences;
        assert_eq!(Defaults::of(&morphemes, Some("multilingual")), Defaults::JAPANESE);
    }
}
