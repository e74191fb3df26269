//! Scores for pairs of conjuncts. A score depends on the sentence and the model, never on the grammar.

pub mod alignment;
pub mod backend;
mod cache;
mod defaults;
mod disk;
mod gapless;
mod load;
pub mod model_file;
pub mod neural;
mod options;
pub mod pairwise;
pub mod similarity;
mod tagger;
mod tensor_file;
#[cfg(test)]
pub mod tests;

use anyhow::Result;

pub use defaults::{Defaults, ENGLISH_SCORER, language_warning};
#[cfg(feature = "torch")]
pub use load::NamedModels;
pub use load::{BUILTIN, Unscored, encoder_of, load, model_names, with_fetch_advice};
pub use options::ScorerOptions;
pub use tagger::Tagger;

pub use crate::corpus::Language;
use crate::corpus::{Pair, Sentence, Span};

/// A sentence to be scored, with every span that may link two of its conjuncts.
pub struct ScoringRequest<'a> {
    pub sentence: &'a Sentence,
    pub links: Vec<Span>,
}

/// Pairs of one sentence of a batch. Their scores are appended to `scores`.
pub struct PairQuery<'a> {
    /// The index of the sentence among the requests that the batch was prepared for.
    pub sentence: usize,
    pub pairs: &'a [Pair],
    pub scores: &'a mut Vec<f32>,
}

/// A [`PairQuery`] that owns its pairs and scores, for a scorer that passes some pairs on to another.
struct OwnedPairQuery {
    sentence: usize,
    pairs: Vec<Pair>,
    scores: Vec<f32>,
}

impl OwnedPairQuery {
    fn new(sentence: usize, pairs: Vec<Pair>) -> Self {
        Self { sentence, pairs, scores: Vec::new() }
    }

    fn as_query(&mut self) -> PairQuery<'_> {
        PairQuery { sentence: self.sentence, pairs: &self.pairs, scores: &mut self.scores }
    }
}

/// What the trees of a sentence can score at most.
pub struct Bound<'a> {
    /// No tree scores more.
    pub ceiling: f32,
    /// Each span that can be in a pair, by rising regret. A tree in which a span is a conjunct
    /// scores at most the ceiling less that span's regret.
    pub spans: &'a [(f32, Span)],
}

/// Why a pair has its score.
#[derive(Clone, Debug, Default)]
pub struct Inspection {
    pub score: f32,
    /// Named parts of the score, the heaviest first.
    pub parts: Vec<(String, f32)>,
    /// For each token of the left conjunct and each of the right, the share of paths that align them.
    pub alignment: Option<Vec<Vec<f32>>>,
}

/// A model that says how good two spans are as the conjuncts of a link.
///
/// Scoring has two steps, so that costly work is done once. [`Scorer::prepare`] reads some sentences, and the
/// [`Batch`] that it returns then scores their pairs as the chart asks for them.
pub trait Scorer: Send + Sync {
    /// Does the work that is shared by all pairs of these sentences.
    fn prepare<'a>(&'a self, requests: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>>;

    /// The language of its training data.
    fn language(&self) -> Option<Language> {
        None
    }

    /// Whether a new sentence takes so long that only a few should be scored at a time.
    fn is_slow(&self) -> bool {
        false
    }

    fn inspect(&self, sentence: &Sentence, pair: Pair) -> Result<Inspection> {
        Ok(Inspection { score: score_pairs(self, sentence, &[pair])?[0], ..Inspection::default() })
    }
}

/// Prepared sentences. A score is the gain over leaving the pair out; minus infinity forbids it.
pub trait Batch {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()>;

    fn score_pairs(&mut self, sentence: usize, pairs: &[Pair]) -> Result<Vec<f32>> {
        let mut scores = Vec::with_capacity(pairs.len());
        if !pairs.is_empty() {
            self.score(&mut [PairQuery { sentence, pairs, scores: &mut scores }])?;
        }
        Ok(scores)
    }

    /// What the sentence's trees can score at most. Without a bound, the chart prunes no span.
    fn bound(&self, _sentence: usize) -> Option<Bound<'_>> {
        None
    }

    /// Each span that can be a conjunct beside this link, with the most that such a pair scores. A batch that has a
    /// bound should give these too, since no span can be pruned under preferences without them.
    fn best_by_conjunct(&self, _sentence: usize, _link: Span) -> Option<Vec<(f32, Span)>> {
        None
    }

    /// Whether a pair of this sentence was forbidden only to keep within a budget.
    fn is_approximate(&self, _sentence: usize) -> bool {
        false
    }

    /// What a pair must beat when its key is judged on its own.
    fn none_score(&mut self, _sentence: usize, _key: Span) -> Result<f32> {
        Ok(0.0)
    }
}

/// The scores of some pairs of one sentence.
pub fn score_pairs(scorer: &(impl Scorer + ?Sized), sentence: &Sentence, pairs: &[Pair]) -> Result<Vec<f32>> {
    let requests = [ScoringRequest { sentence, links: pairs.iter().map(|pair| pair.link).collect() }];
    scorer.prepare(&requests)?.score_pairs(0, pairs)
}
