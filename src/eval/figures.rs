//! The two figures by which a grammar is judged, and how an edit moves them.

use super::{Run, Share, Status, Tally};
use crate::stats::percent;

/// A run's figures, worked out once.
#[derive(Clone, Copy, Default)]
pub struct Figures {
    pub coverage: Share,
    /// The exact F1, which is `None` until every sentence is scored.
    pub exact_f1: Option<f64>,
    /// The exact F1 of the sentences that are scored, while others are not yet.
    pub so_far: Option<PartialF1>,
    /// The number of sentences whose search a budget has cut.
    pub approximate: usize,
    /// The number of sentences with each [`Status`].
    statuses: [usize; 5],
}

/// The exact F1 of a run that is still being scored.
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
        let mut all = 0;
        let mut scored = 0;
        let mut counted = 0;
        let mut derivable = 0;
        for index in sentences {
            all += 1;
            scored += usize::from(run.predictions[index].is_some());
            counted += usize::from(run.is_counted(index));
            derivable += usize::from(run.is_counted(index) && run.verdicts[index].is_derivable());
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

/// How far an edit has raised the figures, in percentage points.
#[derive(Clone, Copy)]
pub struct Gains {
    pub coverage: f64,
    pub exact_f1: Option<f64>,
}

impl Gains {
    /// A warning if an edit gains on the working corpus, whose gains are `self`, and loses on the corpus
    /// called `name`, which is only checked.
    pub fn fails_to_carry_over(self, checked: Self, name: &str) -> Option<String> {
        let named = |gains: Self| [("exact F1", gains.exact_f1.unwrap_or(0.0)), ("coverage", gains.coverage)];
        let (gained, gain) = named(self).into_iter().find(|(_, gain)| *gain > 0.0)?;
        for ((lost, on_checked), (_, on_working)) in named(checked).into_iter().zip(named(self)) {
            // A figure that falls on the working corpus too is no surprise.
            if on_checked < 0.0 && on_working >= 0.0 {
                let loss = -on_checked;
                return Some(format!(
                    "gains {gain:.2} {gained} on the working corpus, but loses {loss:.2} {lost} on {name}"
                ));
            }
        }
        None
    }
}
