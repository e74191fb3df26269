//! From a command line to a workbench: the session, recovered work, and reading the corpus.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::draft::Draft;
use super::evaluation::{Evaluation, Scorers};
use super::history::History;
use super::jobs::{Jobs, Slot};
use super::list::List;
use super::offers::{self, News};
use super::parsers::Arcs;
use super::session::StoredGrammar;
use super::store::Store;
use super::{Finder, Notes, Session, Update, Workbench};
use crate::corpus::{Corpus, Keys, ReadOptions};
use crate::eval::Treebank;
use crate::files::{self, Encoding};
use crate::grammar::GrammarFile;
use crate::score::{Language, ScorerOptions};
use crate::text::{StableHash, plural};

/// What the command line asks for. What it leaves open comes from the session.
#[derive(Clone, Default)]
pub struct Launch {
    pub corpora: Vec<String>,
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
            Some((path, None)) => super::recovery::key_of(&path),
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
        news.offers.extend(store.file.iter().flat_map(|file| offers::second_files(file, &session)));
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

impl Workbench {
    /// Returns at once; the corpus and all results arrive as updates, through `deliver`.
    pub fn launch(launch: &Launch, deliver: impl Fn(Update) + Send + Sync + 'static) -> Result<Self> {
        let mut news = News::default();
        let (session, mut store) = launch.session(&mut news)?;
        let corpora = [&launch.corpora, &session.corpora]
            .into_iter()
            .find(|corpora| !corpora.is_empty())
            .cloned()
            .unwrap_or_else(|| vec!["sample".into()]);
        corpora.iter().try_for_each(|argument| crate::corpus::check_exists(argument))?;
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
        let (file, text) = draft(launch, (&session.grammar, read.encoding), &mut history, &mut news.lines)?;
        let draft = Draft::new(file, text, history.revisions.iter().map(|revision| revision.text.clone()));
        store.follows_language = launch.grammar.is_none() && session.grammar.name.is_empty();
        let position = session.position;
        let mut workbench = Self {
            has_own_files: !corpora.iter().all(|name| crate::corpus::is_builtin(name)),
            corpora,
            read,
            keys: launch.keys.unwrap_or(session.keys),
            treebank: None,
            own_lines: session.own_sentences,
            own: Arc::default(),
            draft,
            grammar: None,
            diagnostics: Vec::new(),
            scorers,
            evaluation: Evaluation::default(),
            history,
            notes: Notes::unattached(session.notes),
            list: List::new(position.filter.clone(), position.sort, position.search.clone()),
            view: position.view,
            step: None,
            cell: 0,
            rank: 0,
            detail: None,
            inspection: None,
            suggesting: Default::default(),
            words: Default::default(),
            arcs: Arcs::new(launch.model.clone().or(session.dependency_model)),
            tour_step: position.tour_step.filter(|&step| step < session.tour.len()),
            tour: session.tour,
            message: None,
            offers: news.offers.clone(),
            fatal: None,
            store: Store { position: Some(position), ..store },
            jobs: Jobs::new(Arc::new(deliver)),
            epoch: 0,
        };
        news.lines.into_iter().chain(news.offers).for_each(|line| workbench.say(line));
        workbench.compile();
        workbench.watch_file();
        workbench.read_corpus();
        Ok(workbench)
    }

    fn read_corpus(&mut self) {
        let (corpora, read, keys) = (self.corpora.clone(), self.read.clone(), self.keys);
        // The last valid grammar, in case the text in the editor is not one.
        let fallback =
            self.history.revisions.iter().rev().take(3).map(|revision| revision.text.clone()).collect::<Vec<_>>();
        let text = self.draft.text().to_owned();
        let tagger = Arc::clone(&self.scorers.tagger);
        self.jobs.start(Slot::Load, move |post| {
            let loaded =
                Corpus::load(&corpora, read).map(|corpus| Arc::new(Treebank::new(corpus, keys).with_tagger(tagger)));
            let loaded = loaded.map(|treebank| (Finder::new(Arc::clone(&treebank), &corpora), treebank));
            let valid = |text: &String| crate::grammar::Grammar::parse(text).0;
            let fallback = fallback
                .first()
                .filter(|last| **last != text && valid(&text).is_none())
                .and_then(|_| fallback.iter().find_map(valid));
            post.send(move |workbench| match loaded {
                Ok((finder, treebank)) => {
                    workbench.grammar = workbench.grammar.take().or(fallback.map(Arc::new));
                    workbench.open_treebank(treebank, finder);
                }
                Err(error) => workbench.fatal = Some(error),
            });
            Ok(())
        });
    }

    fn open_treebank(&mut self, treebank: Arc<Treebank>, finder: Finder) {
        let corpus = &treebank.corpus;
        if let Some(first) = corpus.skipped.first() {
            self.complain(format!("{} skipped, first {first}; ! lists them", plural(corpus.skipped.len(), "sentence")));
        } else if let Some(first) = corpus.notices.first() {
            self.say(if corpus.notices.len() > 1 {
                format!("{first}; ! lists {} more", corpus.notices.len() - 1)
            } else {
                first.clone()
            });
        }
        if Language::of(treebank.sentences()) == Language::Japanese {
            if !self.scorers.is_chosen {
                self.scorers.current = self.scorers.named("alignment-ja");
            }
            if self.store.follows_language && !self.draft.is_modified() {
                (self.grammar, self.history) = (None, History::default());
                self.open_grammar("japanese").unwrap_or_else(|error| self.complain(error));
                self.history = History::default();
            }
        }
        self.set_own(self.own_lines.clone());
        self.notes = Notes::attach(std::mem::take(&mut self.notes.waiting), finder, &self.own);
        self.notes.warning().into_iter().for_each(|warning| self.complain(format!("{warning}, and ! lists them")));

        let position = self.store.position.take().unwrap_or_default();
        let row = position.sentence.and_then(|id| self.notes.find(id, position.words, &self.own));
        self.treebank = Some(treebank);
        self.epoch += 1;
        if let Some(row) = row {
            self.select(row);
            (self.step, self.cell, self.store.is_restoring) =
                (position.step, position.cell, !position.search.trim().is_empty());
        }
        self.check_language();
        // Recovered work follows a moved folder by its session's file, so a new session has one at once.
        if self.session_file().is_some_and(|file| !file.exists()) {
            self.save_session(None).err().into_iter().for_each(|error| self.complain(error));
        }
    }
}
