//! Which sentences are listed, and in what order.

use serde::{Deserialize, Serialize};

use crate::corpus::Corpus;
use crate::explain::Cause;
use crate::workbench::jobs::Same;

#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
pub enum Filter {
    #[default]
    All,
    /// Underivable or mis-parsed.
    Errors,
    Underivable,
    MisParsed,
    Correct,
    /// By the last edit.
    Changed,
    /// With a note or a tag.
    Annotated,
    /// Not annotated, and not set aside.
    Open,
    /// Annotated, corrected or set aside in this session.
    Corrected,
    /// Between the scorer and its rival.
    Disagreeing,
    Cause(Cause),
    /// A kind of mis-parse, by its name.
    Mistake(String),
    /// One of the user's error tags.
    Tag(String),
    /// Those that a suggestion, a rule or a comparison points to. A session does not keep it.
    #[serde(skip)]
    Chosen(Same<Chosen>),
}

/// Some sentences of one reading of the corpus. The filter ends with that reading.
pub struct Chosen {
    pub name: String,
    pub corpus: Same<Corpus>,
    pub indices: Vec<usize>,
}

impl Filter {
    pub const CYCLE: [Self; 7] =
        [Self::All, Self::Underivable, Self::MisParsed, Self::Errors, Self::Correct, Self::Changed, Self::Annotated];

    pub fn name(&self) -> &str {
        match self {
            Self::All => "all",
            Self::Errors => "errors",
            Self::Underivable => "underivable",
            Self::MisParsed => "mis-parsed",
            Self::Correct => "correct",
            Self::Changed => "changed",
            Self::Annotated => "annotated",
            Self::Open => "open",
            Self::Corrected => "corrected",
            Self::Disagreeing => "scorers disagree",
            Self::Cause(cause) => cause.name(),
            Self::Mistake(name) | Self::Tag(name) => name,
            Self::Chosen(chosen) => &chosen.name,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug, Default, Serialize, Deserialize)]
pub enum Sort {
    #[default]
    Corpus,
    Shortest,
    Longest,
    /// The narrowest lead of the best tree over the next first.
    Margin,
    /// The mis-parses whose gold tree is nearest to the best first.
    Behind,
}

impl Sort {
    pub fn name(self) -> &'static str {
        ["corpus order", "shortest first", "longest first", "least sure first", "nearest gold first"][self as usize]
    }

    pub fn next(self) -> Self {
        [Self::Shortest, Self::Longest, Self::Margin, Self::Behind, Self::Corpus][self as usize]
    }
}
