//! From a command line and a session to a workbench, and from a workbench back to a session.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::browsing::{Cursor, ListChoice};
use super::corpus::Sources;
use super::editing::{Draft, History};
use super::jobs::{Results, Waker, Watchers, Writes};
use super::sentences::Description;
use super::session::{self, News, Position, Store, StoredGrammar};
use super::tour::Tour;
use super::undo::UndoHistory;
use super::{Filter, Scorers, Sentences, Session, View, Workbench};
use crate::files::{self, Encoding};
use crate::grammar::GrammarFile;
use crate::parse::Settings;
use crate::text::StableHash;

/// What the command line asks for. What it leaves open comes from the session.
#[derive(Clone, Default)]
pub struct Launch {
    pub settings: Settings,
    /// The corpora that are measured after each edit, and never fitted.
    pub check: Vec<String>,
    pub suite: Option<String>,
    pub session: Option<String>,
    /// The dependency parser of the Arcs view.
    pub model: Option<String>,
    pub fresh: bool,
    pub recovery_folder: Option<PathBuf>,
}

impl Launch {
    /// The same for the same work, wherever it is started from.
    fn key(&self) -> u64 {
        let place = |name: &String| match Path::new(name) {
            path if path.exists() => files::resolve(path).to_string_lossy().into_owned(),
            _ => name.clone(),
        };
        match self.session.as_deref().map(|name| (Session::path_of(name), Session::builtin(name))) {
            Some((path, None)) => session::key_of(&path),
            Some((path, Some(_))) => crate::text::hash(&path.to_string_lossy()),
            None => self
                .settings
                .corpora
                .iter()
                .chain(&self.settings.grammar)
                .fold(StableHash::new(), |hash, name| hash.text(&place(name)))
                .finish(),
        }
    }

    /// The session to start from, and where it is kept.
    fn session(&self, news: &mut News) -> Result<(Session, Store)> {
        let (mut saved, mut file) = (Session::default(), None);
        if let Some(name) = &self.session {
            let path = Session::path_of(name);
            if path.exists() || Session::builtin(name).is_some() {
                saved = Session::open(name)?;
            } else {
                news.lines.push(format!("Starting the new session {}", path.display()));
            }
            file = (!saved.template).then_some(path);
        }
        let mut store = Store::new(file, &saved, self.recovery_folder.clone(), self.key());
        let session = store.recover(saved, self.fresh, news)?;
        news.offers.extend(store.file.iter().flat_map(|file| session::second_files(file, &session)));
        Ok((session, store))
    }
}

/// The file and the text to edit. Unsaved text that cannot be the one goes into the history.
fn draft(
    launch: &Launch,
    stored: &StoredGrammar,
    encoding: Option<Encoding>,
    history: &mut History,
    news: &mut Vec<String>,
) -> Result<(GrammarFile, String)> {
    let is_same =
        launch.settings.grammar.as_ref().is_none_or(|name| files::is_same(name.as_ref(), stored.name.as_ref()));
    let file = match &launch.settings.grammar {
        Some(name) if launch.settings.read.encoding.is_some() => GrammarFile::open(name, encoding)?,
        Some(name) if !is_same || !Path::new(name).exists() => GrammarFile::open_expecting(name, encoding, None)?,
        None if stored.name.is_empty() => GrammarFile::open("basic", encoding)?,
        _ => stored.file(encoding)?,
    };
    let is_unchanged = stored.saved_text.as_ref().is_none_or(|saved| *saved == file.text);
    match &stored.unsaved_text {
        Some(unsaved) if is_same && is_unchanged => return Ok((file, unsaved.clone())),
        Some(unsaved) if *unsaved != file.text => {
            let number = history.keep(unsaved, "unsaved when the file changed");
            news.push(format!(
                "{} is not the grammar that your unsaved edits were made to; they are #{number} in the history (2)",
                file.name
            ));
        }
        _ => {}
    }
    Ok((file.clone(), file.text))
}

/// What there is to say when the workbench has closed.
pub struct Farewell {
    pub lines: Vec<String>,
    /// The files that could not be written, and why.
    pub failures: Vec<String>,
}

impl Workbench {
    /// Returns at once. `waker` is called whenever a job has something for [`Self::refresh`] to take in.
    pub fn launch(launch: &Launch, waker: impl Fn() + Send + Sync + 'static) -> Result<Self> {
        let mut news = News::default();
        let (session, mut store) = launch.session(&mut news)?;
        let mut settings = launch.settings.clone().or_stored(session.settings());
        if settings.corpora.is_empty() {
            settings.corpora.push("sample".into());
        }
        for name in settings.corpora.iter().chain(&launch.check) {
            crate::corpus::check_exists(name)?;
        }
        ensure!(
            settings.corpora != ["-"] || !launch.settings.corpora.is_empty(),
            "the session's corpus came from standard input; name it again"
        );
        let scorers = Scorers::new(settings.scorer.as_deref(), &settings.scoring)?;
        // The tagger stays that of the first scorer, so that a sentence keeps its tags.
        let sentences = Sentences::restore(session.work_on_sentences(), settings.keys(), settings.tagger());
        if launch.settings.scorer.is_some() {
            scorers.current().load()?;
        }
        let mut history = History::new(session.history);
        if !launch.check.is_empty()
            && !launch.check.iter().zip(&session.check).all(|(a, b)| a == b || files::is_same(a.as_ref(), b.as_ref()))
        {
            history.forget_check();
        }
        let (file, text) = draft(launch, &session.grammar, settings.read.encoding, &mut history, &mut news.lines)?;
        let draft = Draft::new(file, &text, history);
        let floor = session.undo_floor.unwrap_or(0);
        let mut earlier: Vec<&str> = draft
            .history()
            .revisions
            .iter()
            .skip(floor.saturating_sub(1))
            .map(|revision| revision.text.as_str())
            .collect();
        earlier.pop_if(|last| *last == text);
        let undo = UndoHistory::new(earlier.into_iter().map(|text| draft.state().with_text(text)), floor);
        store.offers = news.offers;
        let position = session.position;
        let selected =
            position.sentence.map(|id| sentences.look_for(Description { id, sentence: position.words, place: None }));
        let waker: Waker = Arc::new(waker);
        let mut workbench = Self {
            messages: Default::default(),
            results: Results::new(Arc::clone(&waker)),
            watchers: Watchers::new(Arc::clone(&waker)),
            writes: Writes::new(waker),
            store,
            sources: Sources {
                corpora: settings.corpora,
                read: settings.read,
                check: if launch.check.is_empty() { session.check } else { launch.check.clone() },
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
        if let Some(suite) = &launch.suite {
            workbench.open_suite(suite.as_ref())?;
            workbench.view = View::Suite;
        }
        for line in news.lines.iter().chain(&workbench.store.offers) {
            workbench.messages.say(line);
        }
        workbench.refresh();
        Ok(workbench)
    }

    fn position(&self) -> Position {
        let selected = self.cursor.selected.map(|id| self.sentences.describe(id));
        Position {
            sentence: selected.as_ref().map(|description| description.id.clone()),
            words: selected.map(|description| description.sentence).unwrap_or_default(),
            step: self.cursor.spot.step,
            cell: self.cursor.spot.cell,
            view: self.view,
            filter: if matches!(self.filter(), Filter::Chosen(_)) { Filter::All } else { self.filter().clone() },
            sort: self.sort(),
            search: self.search().text.clone(),
            tour_step: self.tour.at,
        }
    }

    pub(super) fn capture(&self) -> Session {
        let Self { draft, sources, .. } = self;
        let work = self.sentences.stored();
        let file = draft.file();
        Session {
            corpora: sources.corpora.clone(),
            check: sources.check.clone(),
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
            undo_floor: Some(self.undo.floor).filter(|&floor| floor > 1),
            ..Session::default()
        }
    }

    pub fn has_session_file(&self) -> bool {
        self.store.file.is_some()
    }

    /// Where else there is work on this session.
    pub fn offers(&self) -> &[String] {
        &self.store.offers
    }

    pub fn save_session(&mut self, path: Option<PathBuf>) -> Result<String> {
        self.store.save(self.capture(), path, &self.guard())
    }

    /// Keeps all work before the program ends, waits for the files that are being written, and says where all is.
    pub fn close(&mut self) -> Result<Farewell> {
        let kept = self.store.close(self.capture(), self.failure().is_none(), &self.guard());
        let mut lines = self.writes.finish();
        lines.extend(kept?);
        if self.draft.is_modified() && self.draft.file().path.is_some() {
            let name = &self.draft.file().name;
            lines.push(format!("{name} does not have your latest edits; Ctrl-S in the workbench writes them."));
        }
        if self.tuned().monitor.is_some() {
            lines.push(format!("The tuning was not finished, so {} was not written.", self.tuned_name()));
        }
        Ok(Farewell { lines, failures: self.writes.failures().to_vec() })
    }
}
