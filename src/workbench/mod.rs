//! The state of a working session, and the background jobs that keep it up to date. It knows no
//! terminal: a front end calls methods, passes on [`Update`]s, and reads the fields.
//!
//! After any change, [`Workbench::refresh`] starts the jobs whose results are wanted and stale.

mod detail;
mod draft;
mod evaluation;
mod exporting;
mod finder;
mod guard;
mod history;
mod jobs;
mod launch;
mod list;
mod notes;
mod offers;
mod parsers;
mod paths;
mod recovery;
mod saving;
mod session;
mod store;
mod suggestions;
#[cfg(test)]
pub mod tests;

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use self::detail::Detail;
use self::draft::Draft;
use self::evaluation::{Evaluation, Scorers};
pub use self::finder::Finder;
pub use self::guard::{Target, inputs};
use self::history::History;
use self::jobs::Jobs;
pub use self::jobs::{Slot, Update};
pub use self::launch::Launch;
use self::list::List;
pub use self::list::{Filter, Row, Sort, own_treebank};
pub use self::notes::Notes;
pub use self::offers::work_outside;
use self::parsers::{Arcs, Words};
pub use self::session::{Session, TourStep};
use self::store::Store;
use self::suggestions::Suggesting;
use crate::corpus::{Keys, ReadOptions, Sentence, Span};
use crate::eval::Treebank;
use crate::grammar::{Diagnostic, Grammar};

/// What the screen beside the sentence list is for.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default, Serialize, Deserialize)]
pub enum View {
    #[default]
    Chart,
    History,
    Rules,
    /// Word-by-word parsing.
    Words,
    /// Dependency parsing.
    Arcs,
}

#[derive(Clone, PartialEq, Debug)]
pub struct Message {
    pub text: String,
    pub is_error: bool,
}

pub struct Workbench {
    corpora: Vec<String>,
    read: ReadOptions,
    has_own_files: bool,
    keys: Keys,
    /// `None` while it is being read.
    pub treebank: Option<Arc<Treebank>>,
    /// The sentences that the user typed, as typed and as read. They count in no figure.
    own_lines: Vec<String>,
    own: Arc<Treebank>,
    pub draft: Draft,
    /// The last valid grammar.
    pub grammar: Option<Arc<Grammar>>,
    /// Of the draft.
    pub diagnostics: Vec<Diagnostic>,
    pub scorers: Scorers,
    pub evaluation: Evaluation,
    pub history: History,
    pub notes: Notes,
    pub list: List,
    pub view: View,
    /// The chart's level, the words read, or the transitions taken. `None` until a sentence's
    /// results choose where to begin.
    step: Option<usize>,
    /// Where the chart's selected cell starts.
    cell: usize,
    /// Which of the best trees is shown.
    pub rank: usize,
    detail: Option<Arc<Detail>>,
    pub inspection: Option<(crate::corpus::Pair, crate::score::Inspection)>,
    pub suggesting: Suggesting,
    pub words: Words,
    pub arcs: Arcs,
    pub tour: Vec<TourStep>,
    pub tour_step: Option<usize>,
    pub message: Option<Message>,
    /// Where else there is work on this session.
    pub offers: Vec<String>,
    /// Set if the corpus cannot be read, after which there is nothing to do.
    pub fatal: Option<anyhow::Error>,
    store: Store,
    jobs: Jobs,
    /// Counts the changes of grammar, scorer and corpus, each of which makes all results stale.
    epoch: u64,
}

/// A path's last part.
pub fn short_name(name: &str) -> String {
    Path::new(name).file_name().map_or_else(|| name.to_owned(), |file| file.to_string_lossy().into_owned())
}

/// `genia dev` for the folder `data/genia/dev`.
pub fn corpus_name(arguments: &[String]) -> String {
    let name = |argument: &String| {
        let path = Path::new(argument);
        let is_split = path.file_stem().is_some_and(|stem| ["train", "dev", "test"].iter().any(|split| stem == *split));
        match path.parent().and_then(Path::file_name).filter(|_| is_split) {
            Some(treebank) => format!("{} {}", treebank.display(), path.file_stem().unwrap_or_default().display()),
            None => short_name(argument),
        }
    };
    match arguments {
        [first, rest @ ..] if rest.len() > 1 => format!("{} and {} more", name(first), rest.len()),
        _ => arguments.iter().map(name).collect::<Vec<_>>().join(" + "),
    }
}

impl Workbench {
    pub fn corpus_name(&self) -> String {
        corpus_name(&self.corpora)
    }

    /// The formats that the corpus was read in, unless it is built in or fetched and so leaves no doubt.
    pub fn corpus_formats(&self) -> Option<String> {
        let formats = self.treebank.as_ref().map(|treebank| &treebank.corpus.formats).filter(|_| self.has_own_files)?;
        Some(formats.iter().map(ToString::to_string).collect::<Vec<_>>().join("+"))
    }

    /// The grammar's file name, which a built-in one has too.
    pub fn grammar_name(&self) -> String {
        let file = &self.draft.file;
        if file.path.is_some() { short_name(&file.name) } else { format!("{}.ron", file.name) }
    }

    pub fn keys(&self) -> Keys {
        self.keys
    }

    pub fn say(&mut self, text: impl Into<String>) {
        self.tell(text.into(), false);
    }

    pub fn complain(&mut self, error: impl std::fmt::Display) {
        self.tell(format!("{error:#}"), true);
    }

    /// Adds to a message that the user has not yet dismissed.
    fn tell(&mut self, text: String, is_error: bool) {
        match &mut self.message {
            Some(shown) if shown.text.contains(&text) => {}
            Some(shown) if shown.text.len() < 400 => {
                (shown.text, shown.is_error) = (format!("{} · {text}", shown.text), shown.is_error || is_error)
            }
            _ => self.message = Some(Message { text, is_error }),
        }
    }

    /// The treebank that holds a row, and the row's position in it.
    pub fn locate(&self, row: Row) -> (&Arc<Treebank>, usize) {
        match row {
            Row::Corpus(index) => (self.treebank.as_ref().unwrap_or(&self.own), index),
            Row::Own(index) => (&self.own, index),
        }
    }

    pub fn sentence(&self, row: Row) -> &Sentence {
        let (treebank, index) = self.locate(row);
        treebank.sentence(index)
    }

    pub fn selected(&self) -> Option<&Sentence> {
        self.list.selected.map(|row| self.sentence(row))
    }

    /// The least and the greatest step of the view.
    pub fn steps(&self) -> (usize, usize) {
        match self.view {
            View::Words => (0, self.words.length(self.selected())),
            View::Arcs => (0, self.arcs.decisions.len()),
            _ => (1, self.selected().map_or(1, Sentence::len)),
        }
    }

    pub fn step(&self) -> usize {
        let (first, last) = self.steps();
        self.step.unwrap_or(last).clamp(first, last)
    }

    pub fn set_step(&mut self, step: usize) {
        self.step = Some(step.clamp(self.steps().0, self.steps().1));
    }

    /// The selected cell of the chart, which is always on the current level.
    pub fn cell(&self) -> Span {
        let start = self.cell.min(self.steps().1.saturating_sub(self.step()));
        Span::new(start, start + self.step())
    }

    pub fn set_cell(&mut self, span: Span) {
        self.set_step(span.len());
        self.cell = span.start();
    }

    pub fn set_view(&mut self, view: View) {
        if std::mem::replace(&mut self.view, view) != view {
            self.step = None;
            self.list.is_stale = true;
        }
    }

    /// Shows the tour's step `by` places on, or ends the tour after its last.
    pub fn move_tour(&mut self, by: isize) {
        self.tour_step =
            self.tour_step.map(|step| step.saturating_add_signed(by)).filter(|&step| step < self.tour.len());
        let sentence =
            self.tour_step.and_then(|step| self.treebank.as_ref()?.find(self.tour[step].sentence.as_deref()?));
        if let Some(index) = sentence {
            self.select(Row::Corpus(index));
        }
    }

    /// Starts the jobs whose results are wanted and stale, the selected sentence's first.
    pub fn refresh(&mut self) {
        self.refresh_list();
        self.refresh_detail();
        self.refresh_evaluation();
        self.refresh_search();
        self.refresh_suggestions();
        self.refresh_history();
        self.refresh_parsers();
        self.autosave();
    }
}
