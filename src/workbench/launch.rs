//! From a command line and a session to a workbench, and from a workbench back to a session.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::annotating::Annotating;
use super::arcs::Arcs;
use super::checking::Checking;
use super::corpora::Corpora;
use super::desk::Desk;
use super::draft::Draft;
use super::history::History;
use super::list::List;
use super::scorers::Scorers;
use super::session::{self, News, Position, Store, StoredGrammar};
use super::testing::Testing;
use super::tour::Tour;
use super::{Filter, Finder, Notes, Session, View, Workbench, corrections};
use crate::corpus::{Keys, ReadOptions};
use crate::eval::Treebank;
use crate::files::{self, Encoding};
use crate::grammar::GrammarFile;
use crate::score::{Defaults, ScorerOptions};
use crate::text::StableHash;

/// What the command line asks for. What it leaves open comes from the session.
#[derive(Clone, Default)]
pub struct Launch {
    pub corpora: Vec<String>,
    pub check: Vec<String>,
    pub suite: Option<String>,
    pub session: Option<String>,
    pub grammar: Option<String>,
    pub scorer: Option<String>,
    pub model: Option<String>,
    pub keys: Option<Keys>,
    pub read: ReadOptions,
    pub scoring: ScorerOptions,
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
                .corpora
                .iter()
                .chain(&self.grammar)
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
    (stored, encoding): (&StoredGrammar, Option<Encoding>),
    history: &mut History,
    news: &mut Vec<String>,
) -> Result<(GrammarFile, String)> {
    let is_same = launch.grammar.as_ref().is_none_or(|name| files::is_same(name.as_ref(), stored.name.as_ref()));
    let file = match &launch.grammar {
        Some(name) if launch.read.encoding.is_some() => GrammarFile::open(name, encoding)?,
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

/// What is left to do once the corpus is read.
pub struct Arrival {
    position: Position,
    /// Whether the corpus's language is to choose the grammar.
    follows_language: bool,
}

impl Workbench {
    /// Returns at once. `bell` is rung whenever a job has something for [`Self::refresh`] to take in.
    pub fn launch(launch: &Launch, bell: impl Fn() + Send + Sync + 'static) -> Result<Self> {
        let mut news = News::default();
        let (session, mut store) = launch.session(&mut news)?;
        let corpora = [&launch.corpora, &session.corpora]
            .into_iter()
            .find(|corpora| !corpora.is_empty())
            .cloned()
            .unwrap_or_else(|| vec!["sample".into()]);
        corpora.iter().chain(&launch.check).try_for_each(|argument| crate::corpus::check_exists(argument))?;
        ensure!(
            corpora != ["-"] || !launch.corpora.is_empty(),
            "the session's corpus came from standard input; name it again"
        );
        let stored_read = if corpora == session.corpora {
            (session.input_format, session.encoding(), session.column.clone())
        } else {
            Default::default()
        };
        let read = ReadOptions {
            format: launch.read.format.or(stored_read.0),
            encoding: launch.read.encoding.or(stored_read.1),
            column: launch.read.column.clone().or(stored_read.2),
            strict: launch.read.strict,
        };
        let scorers = Scorers::new(launch.scorer.as_deref().or(session.scorer.as_deref()), &launch.scoring)?;
        if launch.scorer.is_some() {
            scorers.current.load()?;
        }
        let mut history = History::new(session.history);
        if !launch.check.is_empty()
            && !launch.check.iter().zip(&session.check).all(|(a, b)| a == b || files::is_same(a.as_ref(), b.as_ref()))
        {
            history.forget_check();
        }
        let (file, text) = draft(launch, (&session.grammar, read.encoding), &mut history, &mut news.lines)?;
        let desk = Desk::new(Arc::new(bell));
        news.lines.iter().chain(&news.offers).for_each(|line| desk.say(line));
        store.offers = news.offers;
        let follows_language = launch.grammar.is_none() && session.grammar.name.is_empty();
        let (position, source) = (session.position, (corpora, read, launch.keys.unwrap_or(session.keys)));
        let mut workbench = Self {
            corpora: Corpora::open(source, session.own_sentences, Arc::clone(&scorers.tagger), &desk),
            draft: Draft::new(file, text, history, &desk),
            scorers,
            view: if launch.suite.is_some() { View::Suite } else { position.view },
            evaluation: Default::default(),
            checking: Checking::new(if launch.check.is_empty() { session.check } else { launch.check.clone() }),
            notes: Notes::unattached(session.notes),
            list: List::new(position.filter.clone(), position.sort, position.search.clone()),
            reading: Default::default(),
            annotating: Annotating::new(session.corrections),
            tuning: Default::default(),
            suite: Testing::new(launch.suite.clone().or(session.suite)),
            generating: Default::default(),
            suggesting: Default::default(),
            comparing: Default::default(),
            usage: Default::default(),
            words: Default::default(),
            arcs: Arcs::new(launch.model.clone().or(session.dependency_model)),
            tour: Tour { at: position.tour_step.filter(|&step| step < session.tour.len()), steps: session.tour },
            exporting: Default::default(),
            store,
            desk,
            arrival: Some(Arrival { position, follows_language }),
        };
        workbench.refresh();
        Ok(workbench)
    }

    /// Takes in a corpus that has just been read, and finds in it the sentences that the session speaks of.
    pub(super) fn arrive(&mut self, mut treebank: Treebank) {
        let Session { notes, corrections, position, .. } = self.capture();
        let is_first = self.arrival.is_some();
        let defaults = self.scorers.suit(treebank.sentences());
        let follows_language = self.arrival.take().is_some_and(|arrival| arrival.follows_language);
        if follows_language && defaults != Defaults::ENGLISH && !self.draft.is_modified() {
            self.draft.start_over(defaults.grammar, &self.desk).unwrap_or_else(|error| self.desk.complain(error));
        }
        self.corpora.read_own(self.draft.grammar.as_deref());
        let finder = Finder::new(Arc::new(treebank.clone()), &self.corpora.names);
        self.annotating = Annotating::new(corrections::apply(corrections, &finder, &mut treebank));
        self.notes = Notes::attach(notes, finder, &self.corpora.own);
        if let Some(note) = treebank.uncounted_note().filter(|_| is_first) {
            self.desk.say(note);
        }
        self.corpora.install(treebank, &self.desk);
        (self.list, self.reading, self.suggesting, self.tuning.result) =
            (self.list.renewed(), Default::default(), Default::default(), None);
        self.arcs = Arcs::new(self.arcs.model_name.take());
        self.notes.warning().into_iter().for_each(|warning| self.desk.complain(format!("{warning}, and ! lists them")));
        if let Some(row) = position.sentence.and_then(|id| self.notes.find(id, position.words, &self.corpora.own)) {
            self.list.select(row);
            self.follow_selection();
            (self.reading.step, self.reading.cell) = (position.step, position.cell);
        }
        // Recovered work follows a moved folder by its session's file, so a new session has one at once.
        if is_first && self.store.file.as_ref().is_some_and(|file| !file.exists()) {
            self.save_session(None).err().into_iter().for_each(|error| self.desk.complain(error));
        }
    }

    fn position(&self) -> Position {
        let list = &self.list;
        Position {
            sentence: self.selected().map(|sentence| sentence.id.clone()),
            words: self.selected().map(|sentence| sentence.text()).unwrap_or_default(),
            step: self.reading.step,
            cell: self.reading.cell,
            view: self.view,
            filter: if matches!(list.filter, Filter::Chosen(..)) { Filter::All } else { list.filter.clone() },
            sort: list.sort,
            search: list.search.query.clone(),
            tour_step: self.tour.at,
        }
    }

    pub(super) fn capture(&self) -> Session {
        let Self { draft, corpora, .. } = self;
        let corrected = corpora.treebank.iter().flat_map(|treebank| corrections::stored(treebank, &self.notes.finder));
        Session {
            corpora: corpora.names.clone(),
            check: self.checking.names.clone(),
            input_format: corpora.read.format,
            column: corpora.read.column.clone(),
            encoding: corpora.read.encoding.map(|encoding| encoding.name().to_owned()),
            keys: corpora.keys,
            scorer: self.scorers.is_chosen.then(|| self.scorers.current.name.clone()),
            dependency_model: self.arcs.model_name.clone(),
            position: self.arrival.as_ref().map_or_else(|| self.position(), |arrival| arrival.position.clone()),
            notes: self.notes.stored(corpora),
            corrections: corrected.chain(self.annotating.waiting.iter().cloned()).collect(),
            suite: self.suite.name.clone(),
            own_sentences: corpora.own_lines.clone(),
            tour: self.tour.steps.clone(),
            grammar: StoredGrammar {
                name: draft.file.name.clone(),
                encoding: draft.file.encoding().map(|encoding| encoding.name().to_owned()),
                saved_text: draft.file.path.is_some().then(|| draft.file.text.clone()),
                unsaved_text: draft.is_modified().then(|| draft.text().to_owned()),
            },
            history: draft.history.revisions.clone(),
            ..Session::default()
        }
    }
}
