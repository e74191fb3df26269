//! Which sentences are listed, and in what order.

use serde::{Deserialize, Serialize};

use crate::corpus::Corpus;
use crate::explain::Cause;
use crate::workbench::jobs::ByAddress;

/// Which sentences the list shows.
#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
pub enum Filter {
    #[default]
    All,
    /// The sentences that are underivable or mis-parsed.
    Errors,
    Underivable,
    MisParsed,
    Correct,
    /// The sentences whose result the last edit or change of scorer has changed.
    Changed,
    /// The sentences with a note or an error tag.
    Annotated,
    /// The sentences that have no gold and are not set aside.
    Open,
    /// The sentences that were given gold, corrected or set aside in this session.
    Corrected,
    /// The sentences that the scorer and its rival parse differently.
    Disagreeing,
    /// The sentences that a second annotation has otherwise.
    Differing,
    /// The mis-parses that differ from gold only at edges that the reader guessed.
    Guessed,
    /// The sentences that are underivable for this cause.
    Cause(Cause),
    /// The sentences with the kind of mis-parse that has this name.
    Mistake(String),
    /// The sentences to which the user has given this error tag.
    Tag(String),
    /// The sentences that a suggestion, a rule or a comparison points to. A session does not keep this filter.
    #[serde(skip)]
    Chosen(ByAddress<ChosenSentences>),
}

/// Some sentences of one reading of the corpus. The filter ends with that reading.
pub struct ChosenSentences {
    pub name: String,
    pub corpus: ByAddress<Corpus>,
    pub indices: Vec<usize>,
}

impl Filter {
    /// The filters that one key steps through, in order.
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
            Self::Differing => "in dispute",
            Self::Guessed => "rest on a guess",
            Self::Cause(cause) => cause.name(),
            Self::Mistake(name) | Self::Tag(name) => name,
            Self::Chosen(chosen) => &chosen.name,
        }
    }
}

/// The order of the list.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default, Serialize, Deserialize)]
pub enum Sort {
    #[default]
    Corpus,
    Shortest,
    Longest,
    /// The sentences whose best tree has the narrowest lead over the next come first.
    Margin,
    /// The mis-parses whose gold tree is nearest to the best come first.
    Behind,
}

impl Sort {
    pub fn name(self) -> &'static str {
        match self {
            Self::Corpus => "corpus order",
            Self::Shortest => "shortest first",
            Self::Longest => "longest first",
            Self::Margin => "least sure first",
            Self::Behind => "nearest gold first",
        }
    }

    pub fn next(self) -> Self {
        match self {
            Self::Corpus => Self::Shortest,
            Self::Shortest => Self::Longest,
            Self::Longest => Self::Margin,
            Self::Margin => Self::Behind,
            Self::Behind => Self::Corpus,
        }
    }
}
