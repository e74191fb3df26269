//! Which coordinations count, and which token is the key where a file does not say.

use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::{Coordination, Pair, Sentence, Span};
use crate::text;

/// Which coordinations are evaluated, in gold and prediction alike.
#[derive(
    Clone, Copy, PartialEq, Eq, Debug, Default, Serialize, Deserialize, EnumMessage, IntoStaticStr, VariantArray,
)]
#[strum(serialize_all = "lowercase")]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Keys {
    /// Every coordination that has a key
    #[default]
    All,
    /// Only those whose key is the single word and, or, but, nor or and/or
    Standard,
    /// Every coordination, also a list without a key such as "A, B, C"
    Any,
}

pub fn is_standard_key(word: &str) -> bool {
    ["and", "or", "but", "nor", "and/or"].iter().any(|key| word.eq_ignore_ascii_case(key))
}

impl Keys {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::All => "all",
            Self::Standard => "standard",
            Self::Any => "any",
        }
    }

    pub(crate) fn keeps(self, sentence: &Sentence, coordination: &Coordination) -> bool {
        match (self, coordination.key) {
            (Self::Any, _) | (Self::All, Some(_)) => true,
            (Self::Standard, Some(key)) => key.len() == 1 && is_standard_key(&sentence.tokens[key.start()]),
            (_, None) => false,
        }
    }

    pub(crate) fn filter(self, sentence: &Sentence, all: &[Coordination]) -> Vec<Coordination> {
        all.iter().filter(|c| self.keeps(sentence, c)).cloned().collect()
    }

    /// The gold coordinations that count; `None` for an unannotated sentence.
    pub(crate) fn gold(self, sentence: &Sentence) -> Option<Vec<Coordination>> {
        Some(self.filter(sentence, sentence.coordinations.as_ref()?))
    }
}

fn conjunction_in(sentence: &Sentence, gap: Span) -> Option<Span> {
    let standard = gap.range().find(|&token| is_standard_key(&sentence.tokens[token]));
    let tagged = || gap.range().find(|&token| matches!(sentence.tag(token), Some("CC" | "CCONJ")));
    standard.or_else(tagged).map(Span::token)
}

/// The key among the tokens between two conjuncts: a conjunction, else the first run of words.
pub fn key_in(sentence: &Sentence, gap: Span) -> Option<Span> {
    conjunction_in(sentence, gap).or_else(|| {
        let is_word = |token: &usize| !text::is_punctuation(&sentence.tokens[*token]);
        let start = gap.range().find(is_word)?;
        Some(Span::new(start, start + (start..gap.end()).take_while(is_word).count()))
    })
}

/// What links two conjuncts that the list's key does not: a conjunction, else a separator, else the whole gap.
fn link_in(sentence: &Sentence, gap: Span) -> Span {
    let separator = || gap.range().rfind(|&token| text::is_separator(&sentence.tokens[token]));
    conjunction_in(sentence, gap).or_else(|| separator().map(Span::token)).unwrap_or(gap)
}

impl Coordination {
    /// Each neighbouring pair, linked by the key or by the likeliest token between the two.
    pub(crate) fn pairs<'a>(&'a self, sentence: &'a Sentence) -> impl Iterator<Item = Pair> + 'a {
        self.conjuncts.windows(2).map(|pair| {
            let left = pair[0];
            let right = pair[1];
            let gap = left.gap_to(right);
            let key = self.key.filter(|&key| gap.contains(key));
            let link = key.unwrap_or_else(|| link_in(sentence, gap));
            Pair { left, link, right }
        })
    }
}
