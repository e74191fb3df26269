//! The state of a working session, and all that follows from it. It knows no terminal.
//!
//! [`Workbench`] holds only what the user has made or chosen, and the files as they were last read. Everything else is
//! the result of a [`jobs::Job`], which a method asks for by naming its present inputs. The folders group those
//! methods by what the user is doing.

mod annotating;
mod browsing;
mod corpus;
mod editing;
mod jobs;
mod launch;
mod messages;
mod names;
mod output;
mod scoring;
mod sentences;
mod session;
#[cfg(test)]
pub mod tests;
mod tour;
mod undo;
mod view;

pub use self::browsing::{CellWays, Filter, ListChoice, SentenceDetail, ShownSentence, Sort};
pub use self::editing::{GeneratedSentence, Revision, SuggestionKind, SuiteResults};
use self::jobs::{Activity, Results, Watchers, Writes};
pub use self::launch::{ClosingMessages, LaunchOptions};
use self::messages::Messages;
pub use self::names::{corpus_name, short_name};
pub use self::output::{WriteTarget, inputs};
pub use self::scoring::Scorers;
pub use self::sentences::{Row, SentenceId, Sentences, WaitingWork};
pub use self::session::{Session, work_outside};
pub use self::view::View;

/// The state of one working session. The front end calls its methods and draws what they return.
///
/// A *reading* is the corpus as it was read from its files at one time. There is a new one after each change of those
/// files, and a position in one reading means nothing in another.
pub struct Workbench {
    messages: Messages,
    results: Results,
    watchers: Watchers,
    writes: Writes,
    store: session::SessionStore,
    sources: corpus::InputFiles,
    sentences: Sentences,
    draft: editing::Draft,
    scorers: Scorers,
    /// The grammar or scorer that the last edit or change of scorer has replaced.
    baseline: Option<scoring::Baseline>,
    undo: undo::UndoHistory,
    view: View,
    list_choice: ListChoice,
    cursor: browsing::Cursor,
    suggesting: editing::SuggestionChoice,
    /// The search for a preference's best weight that the user has last asked for.
    weighing: Option<editing::FindBestWeight>,
    /// The tuning of the scorer that the user has last asked for.
    tuning: Option<annotating::Tune>,
    tour: tour::Tour,
}

/// The methods that change the state, or tell the user something, when a result arrives. Each returns whether it may
/// have changed another's inputs. They are repeated until none has, so their order makes no difference.
const REACTIONS: [fn(&mut Workbench) -> bool; 10] = [
    Workbench::take_in_grammar,
    Workbench::take_in_corpus,
    Workbench::take_in_scorer,
    Workbench::take_in_evaluation,
    Workbench::take_in_check,
    Workbench::take_in_best_weight,
    Workbench::take_in_tuned_scorer,
    Workbench::keep_selection_listed,
    Workbench::follow_selection,
    Workbench::autosave,
];

impl Workbench {
    fn react_until_settled(&mut self) {
        let mut has_changed = true;
        while has_changed {
            has_changed = false;
            for react in REACTIONS {
                has_changed |= react(self);
            }
        }
        for failure in self.watchers.take_failures() {
            self.messages.complain(failure);
        }
    }

    /// Takes in what the background has done. This is due after each command, and whenever the waker is called.
    pub fn refresh(&mut self) {
        for error in self.results.receive() {
            self.messages.complain(error);
        }
        for outcome in self.writes.receive() {
            match outcome {
                Ok(done) => self.messages.say(done),
                Err(failure) => self.messages.complain(failure),
            }
        }
        self.react_until_settled();
    }

    /// Stops the jobs whose results neither this frame nor the workbench itself has asked for.
    pub fn end_frame(&mut self) {
        self.react_until_settled();
        self.results.cancel_unwanted();
    }

    pub fn messages(&self) -> &Messages {
        &self.messages
    }

    fn activities(&self) -> impl Iterator<Item = Activity> {
        self.results.activities().into_iter().chain(self.writes.activities())
    }

    pub fn is_busy(&self) -> bool {
        self.activities().next().is_some()
    }

    /// The most recently started of the running jobs and writes that have a name.
    pub fn activity(&self) -> Option<Activity> {
        self.activities().filter(|activity| !activity.name.is_empty()).max_by_key(|activity| activity.started)
    }

    pub fn view(&self) -> View {
        self.view
    }

    /// Whether a view has anything to show of this corpus and grammar.
    pub fn suits(&self, view: View) -> bool {
        match view {
            View::Arcs => self.has_bunsetsu(),
            View::Rules => self.has_corpus(),
            View::Annotate => self.has_roles(),
            _ => true,
        }
    }

    pub fn set_view(&mut self, view: View) {
        if view != self.view {
            self.view = view;
            self.rewind();
        }
    }
}
