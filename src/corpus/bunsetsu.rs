//! Japanese morphemes, and the dependencies between bunsetsu.

use serde::{Deserialize, Serialize};

use super::Span;

/// The kind of a dependency between two bunsetsu, by the letter that the Kyoto corpus gives it.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Serialize, Deserialize)]
pub enum ArcLabel {
    /// Plain dependency.
    D,
    /// Coordination.
    P,
    /// Within a conjunct whose predicate is missing.
    I,
    /// Apposition.
    A,
}

impl ArcLabel {
    pub const ALL: [Self; 4] = [Self::D, Self::P, Self::I, Self::A];

    pub fn letter(self) -> char {
        ['D', 'P', 'I', 'A'][self as usize]
    }

    pub fn from_letter(letter: char) -> Option<Self> {
        Self::ALL.into_iter().find(|label| label.letter() == letter)
    }
}

/// A Japanese token as JUMAN analyses it. `pos` is its part of speech, and `subpos` the subclass of that, or `*`.
#[derive(Clone, PartialEq, Debug)]
pub struct Morpheme {
    pub lemma: String,
    pub pos: String,
    pub subpos: String,
    /// The inflected form, or `*`.
    pub form: String,
    /// The morpheme's line as it was read, so that it can be written back whole.
    pub line: String,
}

impl Morpheme {
    pub fn tag(&self) -> String {
        match self.subpos.as_str() {
            "*" => self.pos.clone(),
            subpos => format!("{}-{subpos}", self.pos),
        }
    }

    /// Whether the morpheme is punctuation, a bracket or a blank.
    pub fn is_symbol(&self) -> bool {
        self.pos == "特殊"
    }

    /// Whether the morpheme is a particle, an auxiliary or the copula.
    pub fn is_function_word(&self) -> bool {
        matches!(self.pos.as_str(), "助詞" | "助動詞" | "判定詞")
    }

    /// Whether the morpheme can trail a conjunct without being part of it.
    pub(super) fn is_trailer(&self) -> bool {
        matches!(self.pos.as_str(), "助詞" | "判定詞" | "接続詞") || self.is_symbol() && self.subpos != "括弧終"
    }
}

/// A content word with the function words after it: the unit between which Japanese dependencies hold.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Bunsetsu {
    pub span: Span,
    /// The index of the bunsetsu that this one depends on.
    pub head: Option<usize>,
    pub label: ArcLabel,
}

/// What a KNP file says beyond tokens and tags.
#[derive(Clone, PartialEq, Debug, Default)]
pub struct Japanese {
    /// One for each token.
    pub morphemes: Vec<Morpheme>,
    pub bunsetsu: Vec<Bunsetsu>,
}

impl Japanese {
    /// Whether there are arcs, and not only chunks.
    pub fn is_annotated(&self) -> bool {
        self.bunsetsu.len() < 2 || self.bunsetsu.iter().any(|bunsetsu| bunsetsu.head.is_some())
    }
}
