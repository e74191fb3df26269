//! Where the user is: on which sentence, and at which step, cell and tree of it.

use std::sync::Arc;

use super::selected_sentence::{FindTreeThrough, PickedNode};
use super::ways::WayChoice;
use crate::corpus::{Sentence, Span};
use crate::eval::Treebank;
use crate::incremental::Theorem;
use crate::workbench::{Row, SentenceId, View, Workbench};

/// What becomes of the selection when the list next changes. A later variant overrules an earlier one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub enum SelectionMove {
    #[default]
    Stays,
    /// The selection stays if it passes the filter, and otherwise goes to the top.
    MustPass,
    GoesToTop,
}

/// The user's place within one sentence. It starts anew when another sentence is selected.
#[derive(Default)]
pub struct PlaceInSentence {
    /// The sentence that this is a place in.
    sentence: Option<SentenceId>,
    /// The hash of the sentence's words and tags. A place that comes from a session has none yet.
    content_hash: Option<u64>,
    /// The chart's level, the words read, or the transitions taken. Without one, the view chooses where to begin.
    pub step: Option<usize>,
    /// Where the chart's selected cell starts.
    pub cell: usize,
    /// The node that the user picked among those of one level.
    pub(super) node: Option<PickedNode>,
    /// The ways through which the user has walked down, with the present one last.
    pub(super) way_path: Vec<WayChoice>,
    /// Whether the chart lights the children of the selected way.
    pub(super) lights_children: bool,
    /// Which of the best trees is shown.
    pub(super) rank: usize,
    /// The request for a tree that is shown in place of the one at `rank`.
    pub(super) through: Option<FindTreeThrough>,
    /// The steps at which the user overrules the dependency parser.
    pub(super) forced_steps: Vec<usize>,
}

/// The selected sentence, and the user's place in it.
#[derive(Default)]
pub struct Cursor {
    pub selected: Option<SentenceId>,
    pub(super) pending_move: SelectionMove,
    pub in_sentence: PlaceInSentence,
    /// The test by which word-by-word parsing decides that a term is certain.
    pub theorem: Theorem,
    /// What the user is typing, which word-by-word parsing follows in place of the selected sentence.
    pub(super) typing: Option<Arc<Treebank>>,
}

impl Cursor {
    pub fn at(sentence: Option<SentenceId>, step: Option<usize>, cell: usize) -> Self {
        Self {
            selected: sentence,
            in_sentence: PlaceInSentence { sentence, step, cell, ..PlaceInSentence::default() },
            ..Self::default()
        }
    }
}

impl Workbench {
    pub fn selected(&self) -> Option<Row<'_>> {
        self.row(self.cursor.selected?)
    }

    pub fn selected_sentence(&self) -> Option<&Sentence> {
        self.selected().map(Row::sentence)
    }

    pub fn selected_id(&self) -> Option<SentenceId> {
        self.selected().map(|row| self.identify(row))
    }

    pub fn select(&mut self, id: SentenceId) {
        self.cursor.selected = Some(id);
        self.cursor.pending_move = SelectionMove::Stays;
        self.follow_selection();
    }

    /// Starts anew when the selected sentence is another or has changed, and in the chart at its most telling cell.
    pub(in crate::workbench) fn follow_selection(&mut self) -> bool {
        let Some(row) = self.selected() else { return false };
        let content_hash = row.sentence().content_hash();
        let in_sentence = &self.cursor.in_sentence;
        let is_same = in_sentence.sentence.and_then(|id| self.row(id)) == Some(row)
            && in_sentence.content_hash.is_none_or(|known| known == content_hash);
        if !is_same {
            self.cursor.in_sentence = PlaceInSentence { sentence: self.cursor.selected, ..PlaceInSentence::default() };
        }
        self.cursor.in_sentence.content_hash = Some(content_hash);
        if let Some(reading) = self.shown_sentence()
            && self.cursor.in_sentence.step.is_none()
            && !matches!(self.view, View::Words | View::Arcs)
        {
            self.set_cell(reading.detail.telling_cell());
        }
        false
    }

    /// Words and transitions are counted from none, and the chart's levels from spans of one token.
    fn first_step(&self) -> usize {
        if matches!(self.view, View::Words | View::Arcs) { 0 } else { 1 }
    }

    pub fn last_step(&self) -> usize {
        match self.view {
            View::Words => self.followed_sentence().map_or(0, Sentence::len),
            View::Arcs => self.arc_trace().decisions.len(),
            _ => self.selected_sentence().map_or(1, Sentence::len),
        }
    }

    /// The chart's level, the words read, or the transitions taken.
    pub fn step(&self) -> usize {
        self.cursor.in_sentence.step.unwrap_or(usize::MAX).clamp(self.first_step(), self.last_step())
    }

    pub fn set_step(&mut self, step: usize) {
        self.cursor.in_sentence.step = Some(step.clamp(self.first_step(), self.last_step()));
    }

    /// Lets the view choose its first step again.
    pub fn rewind(&mut self) {
        self.cursor.in_sentence.step = None;
    }

    /// The selected cell of the chart, which is always on the current level.
    pub fn cell(&self) -> Span {
        let level = self.step();
        let start = self.cursor.in_sentence.cell.min(self.last_step() - level);
        Span::new(start, start + level)
    }

    pub fn set_cell(&mut self, span: Span) {
        self.set_step(span.len());
        self.cursor.in_sentence.cell = span.start();
    }
}
