//! Shift-reduce bunsetsu dependency parsing with a dynamic oracle (Maeda and Inokuchi).

mod evaluate;
mod features;
mod model;
#[cfg(test)]
mod tests;
mod train;
mod transition;
mod write;

pub use evaluate::{Accuracy, compare_oracles};
pub use model::{DependencyModel, DependencyTree, ParserStep};
pub use train::{IrregularArcs, Oracle, Schedule, train};
pub use transition::Transition;
pub use write::to_knp;

use crate::corpus::{Japanese, Sentence};

/// Each sentence with its bunsetsu. It is an error if any sentence has none.
pub fn with_bunsetsu(sentences: &[Sentence]) -> anyhow::Result<Vec<(&Sentence, &Japanese)>> {
    let found: Vec<_> =
        sentences.iter().filter_map(|sentence| Some((sentence, sentence.japanese.as_deref()?))).collect();
    anyhow::ensure!(
        found.len() == sentences.len(),
        "dependency parsing needs bunsetsu, which only KNP and Kyoto-corpus files have"
    );
    Ok(found)
}
