//! The two figures by which a grammar is judged, and how an edit moves them.

use super::{Run, Share, Status, Tally};
use crate::stats::percent;

/// A run's figures, worked out once.
#[derive(Clone, Copy, Default)]
pub struct Figures {
    pub coverage: Share,
    /// There is none until every sentence is scored.
    pub exact_f1: Option<f64>,
    /// Until then, this is the exact F1 of those that are scored.
    pub so_far: Option<PartialF1>,
    pub approximate: usize,
    statuses: [usize; 5],
}

#[derive(Clone, Copy)]
pub struct PartialF1 {
    pub exact_f1: f64,
    /// The share of the sentences that it covers.
    pub percent: f64,
}

impl Figures {
    pub fn of(run: &Run) -> Self {
        Self::of_some(run, 0..run.treebank.len())
    }

    pub fn of_some(run: &Run, sentences: impl Iterator<Item = usize>) -> Self {
        let mut figures = Self::default();
        let mut tally = Tally::default();
        let (mut all, mut scored, mut counted, mut derivable) = (0, 0, 0, 0);
        for index in sentences {
            all += 1;
            scored += usize::from(run.predictions[index].is_some());
            counted += usize::from(run.counts(index));
            derivable += usize::from(run.counts(index) && run.verdicts[index].is_derivable());
            tally = tally + run.tally_of(index);
            figures.approximate += usize::from(run.predictions[index].as_ref().is_some_and(|best| best.approximate));
            figures.statuses[run.status(index) as usize] += 1;
        }
        figures.coverage = Share::new(derivable, counted);
        if tally.gold > 0 && run.is_scored() {
            figures.exact_f1 = Some(tally.exact_f1());
        } else if tally.gold > 0 {
            figures.so_far = Some(PartialF1 { exact_f1: tally.exact_f1(), percent: percent(scored, all) });
        }
        figures
    }

    pub fn with_status(&self, status: Status) -> usize {
        self.statuses[status as usize]
    }

    pub fn since(self, before: Self) -> Gains {
        Gains {
            coverage: self.coverage.percent - before.coverage.percent,
            exact_f1: self.exact_f1.zip(before.exact_f1).map(|(now, then)| now - then),
        }
    }
}

/// In points.
#[derive(Clone, Copy)]
pub struct Gains {
    pub coverage: f64,
    pub exact_f1: Option<f64>,
}

impl Gains {
    /// Says so if an edit gains on the working corpus and loses on the one that is only checked.
    pub fn fails_to_carry_over(self, there: Self, name: &str) -> Option<String> {
        let named = |gains: Self| [("exact F1", gains.exact_f1.unwrap_or(0.0)), ("coverage", gains.coverage)];
        let (gained, gain) = named(self).into_iter().find(|(_, gain)| *gain > 0.0)?;
        // What it loses here too is no surprise.
        let ((lost, loss), _) =
            named(there).into_iter().zip(named(self)).find(|(there, here)| there.1 < 0.0 && here.1 >= 0.0)?;
        Some(format!("gains {gain:.2} {gained} on the working corpus, but loses {:.2} {lost} on {name}", -loss))
    }
}
