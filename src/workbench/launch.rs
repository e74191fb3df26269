//! From a command line and a session to a workbench, and from a workbench back to a session.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::browsing::{Cursor, ListChoice};
use super::corpus::InputFiles;
use super::editing::{Draft, GrammarHistory, OVERTAKEN_LABEL};
use super::jobs::{Results, Waker, Watchers, Writes};
use super::sentences::SentenceDescription;
use super::session::{self, SessionStore, StartupMessages, StoredGrammar, StoredPosition};
use super::tour::Tour;
use super::undo::UndoHistory;
use super::{Filter, Scorers, Sentences, Session, View, Workbench};
use crate::files;
use crate::grammar::GrammarFile;
use crate::parse::Settings;
use crate::score::Defaults;
use crate::text::StableHash;

/// The corpus that opens if none is named.
const SAMPLE: &str = "sample";

/// What the command line asks for. What it leaves open comes from the session.
#[derive(Clone, Default)]
pub struct LaunchOptions {
    pub settings: Settings,
    /// The corpora that are measured after each edit, and never fitted.
    pub check: Vec<String>,
    /// Another annotation of the same sentences, whose differences are to be settled.
    pub against: Option<String>,
    pub suite: Option<String>,
    pub session: Option<String>,
    /// The dependency parser of the Arcs view.
    pub model: Option<String>,
    /// Whether to set aside the unsaved work of an earlier run, and not pick it up.
    pub fresh: bool,
    /// Where recovery copies are kept. Without a folder, there are none.
    pub recovery_folder: Option<PathBuf>,
}

impl LaunchOptions {
    /// The key of this work's recovery copies. It does not depend on the folder that the program is started from.
    fn recovery_key(&self) -> u64 {
        if let Some(name) = &self.session {
            let path = Session::path_of(name);
            let is_builtin = Session::builtin(name).is_some();
            return if is_builtin { crate::text::hash(&path.to_string_lossy()) } else { session::key_of(&path) };
        }
        let mut hash = StableHash::new();
        for name in self.settings.corpora.iter().chain(&self.settings.grammar) {
            let path = Path::new(name);
            hash = if path.exists() { hash.text(&files::resolve(path).to_string_lossy()) } else { hash.text(name) };
        }
        hash.finish()
    }

    /// The session to start from, and where it is kept.
    fn open_session(&self, startup: &mut StartupMessages) -> Result<(Session, SessionStore)> {
        let mut saved = Session::default();
        let mut file = None;
        if let Some(name) = &self.session {
            let path = Session::path_of(name);
            if path.exists() || Session::builtin(name).is_some() {
                saved = Session::open(name)?;
            } else {
                startup.lines.push(format!("Starting the new session {}", path.display()));
            }
            if !saved.template {
                file = Some(path);
            }
        }
        let mut store = SessionStore::new(file, &saved, self.recovery_folder.clone(), self.recovery_key());
        let session = store.recover(saved, self.fresh, startup)?;
        if let Some(file) = &store.file {
            startup.offers.extend(session::second_file_offers(file, &session));
        }
        Ok((session, store))
    }

    /// The command line's settings, completed from the session. Fails if a corpus that they name cannot be had.
    fn settings_with(&self, session: &Session) -> Result<Settings> {
        let settings = self.settings.clone().or_stored(session.settings());
        for name in settings.corpora.iter().chain(&self.check) {
            crate::corpus::check_exists(name)?;
        }
        ensure!(
            settings.corpora != ["-"] || !self.settings.corpora.is_empty(),
            "the session's corpus came from standard input; name it again"
        );
        Ok(settings)
    }

    /// Whether the command line names another check corpus than the `stored` one. If it names none, that one stays.
    pub(super) fn replaces_check_corpus(&self, stored: &[String]) -> bool {
        if self.check.is_empty() {
            return false;
        }
        let is_same =
            |(named, stored): (&String, &String)| named == stored || files::is_same(named.as_ref(), stored.as_ref());
        self.check.len() != stored.len() || !self.check.iter().zip(stored).all(is_same)
    }

    /// The grammar to edit. The session's unsaved text is taken up if it was an edit of this very file as it is now,
    /// and otherwise goes into the history.
    fn open_draft(
        &self,
        stored: &StoredGrammar,
        settings: &Settings,
        mut history: GrammarHistory,
        startup: &mut StartupMessages,
    ) -> Result<Draft> {
        let encoding = settings.read.encoding;
        // The sample is there to be mended, so it starts with a grammar that fails on part of it.
        let is_sample = settings.corpora.is_empty() || settings.corpora == [SAMPLE];
        let first_grammar = if is_sample { "basic" } else { Defaults::ENGLISH.grammar };
        let is_same_file =
            self.settings.grammar.as_ref().is_none_or(|name| files::is_same(name.as_ref(), stored.name.as_ref()));
        let file = match &self.settings.grammar {
            Some(name) if self.settings.read.encoding.is_some() => GrammarFile::open(name, encoding)?,
            Some(name) if !is_same_file || !Path::new(name).exists() => {
                GrammarFile::open_expecting(name, encoding, None)?
            }
            None if stored.name.is_empty() => GrammarFile::open(first_grammar, encoding)?,
            _ => stored.file(encoding)?,
        };
        if let Some(unsaved) = &stored.unsaved_text {
            let is_unchanged = stored.saved_text.as_ref().is_none_or(|saved| *saved == file.text);
            if is_same_file && is_unchanged {
                return Ok(Draft::new(file, unsaved, history));
            }
            if *unsaved != file.text {
                let number = history.keep(unsaved, OVERTAKEN_LABEL);
                startup.lines.push(format!(
                    "{} is not the grammar that your unsaved edits were made to; they are #{number} in the history (⟨view-history⟩)",
                    file.name
                ));
            }
        }
        let text = file.text.clone();
        Ok(Draft::new(file, &text, history))
    }
}

/// The undo history of a session that has just been opened. It leads back through the stored grammars as far as the
/// one with the number `floor`.
fn restore_undo(draft: &Draft, floor: usize) -> UndoHistory {
    let revisions = draft.history().revisions.iter().skip(floor.saturating_sub(1));
    let mut earlier: Vec<&str> = revisions.map(|revision| revision.text.as_str()).collect();
    earlier.pop_if(|last| *last == &**draft.text());
    UndoHistory::new(earlier.into_iter().map(|text| draft.state().with_text(text)), floor)
}

/// What there is to say when the workbench has closed.
pub struct ClosingMessages {
    pub lines: Vec<String>,
    /// The files that could not be written, and why.
    pub failures: Vec<String>,
}

impl Workbench {
    /// Returns at once. `waker` is called whenever a job has something for [`Self::refresh`] to take in.
    pub fn launch(launch: &LaunchOptions, waker: impl Fn() + Send + Sync + 'static) -> Result<Self> {
        let mut startup = StartupMessages::default();
        let (session, mut store) = launch.open_session(&mut startup)?;
        let mut settings = launch.settings_with(&session)?;
        let scorers = Scorers::new(settings.scorer.as_deref(), &settings.scoring)?;
        // For English the tagger stays that of the first scorer, so that all sentences have tags of one set.
        let sentences = Sentences::restore(session.work_on_sentences(), settings.keys(), settings.tagger());
        if launch.settings.scorer.is_some() {
            scorers.current().load()?;
        }
        let mut history = GrammarHistory::new(session.history);
        if launch.replaces_check_corpus(&session.check) {
            history.forget_check();
        }
        let draft = launch.open_draft(&session.grammar, &settings, history, &mut startup)?;
        // A plain grammar would fail on all of the sample, so its list starts empty, for sentences to be typed into.
        if settings.corpora.is_empty() && draft.file().states_roles() {
            settings.corpora.push(SAMPLE.into());
        }
        let undo = restore_undo(&draft, session.undo_floor.unwrap_or(0));
        store.offers = startup.offers;
        let position = session.position;
        let selected = position
            .sentence
            .map(|id| sentences.look_for(SentenceDescription { id, sentence: position.words, place: None }));
        let waker: Waker = Arc::new(waker);
        let mut workbench = Self {
            messages: Default::default(),
            results: Results::new(Arc::clone(&waker)),
            watchers: Watchers::new(Arc::clone(&waker)),
            writes: Writes::new(waker),
            store,
            sources: InputFiles {
                corpora: settings.corpora,
                read: settings.read,
                check: if launch.check.is_empty() { session.check } else { launch.check.clone() },
                against: session.against,
                suite: session.suite,
                dependency_model: launch.model.clone().or(session.dependency_model),
                chooses_grammar: launch.settings.grammar.is_none() && session.grammar.name.is_empty(),
                failure: None,
            },
            sentences,
            draft,
            scorers,
            baseline: None,
            undo,
            view: position.view,
            list_choice: ListChoice::new(position.filter, position.sort, &position.search),
            cursor: Cursor::at(selected, position.step, position.cell),
            suggesting: Default::default(),
            weighing: None,
            tuning: None,
            tour: Tour { at: position.tour_step.filter(|&step| step < session.tour.len()), steps: session.tour },
        };
        if let Some(other) = &launch.against {
            workbench.compare_annotation(other)?;
        }
        if let Some(suite) = &launch.suite {
            workbench.open_suite(suite.as_ref())?;
            workbench.view = View::Suite;
        }
        for line in startup.lines.iter().chain(&workbench.store.offers) {
            workbench.messages.say(line);
        }
        workbench.refresh();
        Ok(workbench)
    }

    fn position(&self) -> StoredPosition {
        let selected = self.cursor.selected.map(|id| self.sentences.describe(id));
        StoredPosition {
            sentence: selected.as_ref().map(|description| description.id.clone()),
            words: selected.map(|description| description.sentence).unwrap_or_default(),
            step: self.cursor.in_sentence.step,
            cell: self.cursor.in_sentence.cell,
            view: self.view,
            filter: if matches!(self.filter(), Filter::Chosen(_)) { Filter::All } else { self.filter().clone() },
            sort: self.sort(),
            search: self.search().text.clone(),
            tour_step: self.tour.at,
        }
    }

    /// The present state as a session stores it.
    pub(super) fn to_session(&self) -> Session {
        let Self { draft, sources, .. } = self;
        let work = self.sentences.stored();
        let file = draft.file();
        Session {
            corpora: sources.corpora.clone(),
            check: sources.check.clone(),
            against: sources.against.clone(),
            input_format: sources.read.format,
            column: sources.read.column.clone(),
            encoding: sources.read.encoding.map(|encoding| encoding.name().to_owned()),
            keys: self.keys(),
            scorer: self.scorers.chosen().map(str::to_owned),
            dependency_model: sources.dependency_model.clone(),
            position: self.position(),
            notes: work.notes,
            corrections: work.corrections,
            decisions: work.decisions,
            suite: sources.suite.clone(),
            own_sentences: work.typed,
            tour: self.tour.steps.clone(),
            grammar: StoredGrammar {
                name: file.name.clone(),
                encoding: file.encoding().map(|encoding| encoding.name().to_owned()),
                saved_text: file.path.is_some().then(|| file.text.clone()),
                unsaved_text: draft.is_modified().then(|| draft.text().to_string()),
            },
            history: draft.history().revisions.clone(),
            // Undo never leads back beyond the first grammar anyway.
            undo_floor: (self.undo.floor > 1).then_some(self.undo.floor),
            ..Session::default()
        }
    }

    pub fn has_session_file(&self) -> bool {
        self.store.file.is_some()
    }

    /// Messages that say where else there is work on this session.
    pub fn offers(&self) -> &[String] {
        &self.store.offers
    }

    /// Writes the session to its own file, or to `path`, which becomes its file. Returns what to tell the user.
    pub fn save_session(&mut self, path: Option<PathBuf>) -> Result<String> {
        self.store.save(self.to_session(), path, &self.guard())
    }

    /// Keeps all work before the program ends, waits for the files that are being written, and says where all is.
    pub fn close(&mut self) -> Result<ClosingMessages> {
        let kept = self.store.close(self.to_session(), self.corpus_failure().is_none(), &self.guard());
        let mut lines = self.writes.finish();
        lines.extend(kept?);
        if self.draft.is_modified() && self.draft.file().path.is_some() {
            let name = &self.draft.file().name;
            lines.push(format!("{name} does not have your latest edits; ⟨save⟩ in the workbench writes them."));
        }
        if self.tuned().monitor.is_some() {
            lines.push(format!("The tuning was not finished, so {} was not written.", self.tuned_name()));
        }
        Ok(ClosingMessages { lines, failures: self.writes.failures().to_vec() })
    }
}
