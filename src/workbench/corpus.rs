//! Reading the corpus, again whenever it changes, and the sentences that the user types.

use std::marker::PhantomData;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::jobs::{Job, JobContext};
use super::{Row, SentenceId, Workbench};
use crate::corpus::{self, Corpus, Keys, ReadOptions};
use crate::eval::Treebank;
use crate::files::Encoding;
use crate::score::Defaults;
use crate::text::plural;

/// The files that the workbench reads besides the grammar and the scorer, as the user named them.
pub struct InputFiles {
    pub corpora: Vec<String>,
    pub read: ReadOptions,
    /// The check corpus, which is only measured. This is empty if there is none.
    pub check: Vec<String>,
    /// Another annotation of the same sentences: a corpus or a session.
    pub against: Option<String>,
    /// A test suite, whose file need not exist yet.
    pub suite: Option<String>,
    /// The dependency parser, if not the built-in one.
    pub dependency_model: Option<String>,
    /// Whether the corpus's language is to choose the grammar, since the user has not.
    pub chooses_grammar: bool,
    /// Why the corpus could not be read at all. There is nothing to do then.
    pub failure: Option<String>,
}

/// Reads a corpus. `Role` tells the working corpus from the check corpus, so that each has a job of its own.
#[derive(Clone, PartialEq)]
pub struct ReadCorpus<Role> {
    names: Vec<String>,
    read: ReadOptions,
    /// The watcher's version of the files, so that a change of them starts the job again.
    version: u64,
    role: PhantomData<Role>,
}

impl<Role: Clone + PartialEq + Send + 'static> Job for ReadCorpus<Role> {
    type Output = Result<Arc<Corpus>, String>;

    /// Files that hold what they held before give the very same corpus, so that no result about it goes stale.
    fn run(&self, context: &JobContext<Self::Output>) -> Result<Self::Output> {
        let corpus = match Corpus::load(&self.names, self.read.clone()) {
            Ok(corpus) => corpus,
            Err(error) => return Ok(Err(format!("{error:#}"))),
        };
        if let Some(Ok(earlier)) = context.earlier.as_deref()
            && corpus.is_read_alike(earlier)
        {
            return Ok(Ok(Arc::clone(earlier)));
        }
        Ok(Ok(Arc::new(corpus)))
    }

    fn activity(&self) -> &'static str {
        "loading"
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.names == newer.names
    }
}

/// The role of the corpus that the user works on, as opposed to the check corpus.
#[derive(Clone, PartialEq)]
struct WorkingCorpus;

impl Workbench {
    pub(super) fn read_corpus<Role>(&self, names: &[String], read: ReadOptions) -> ReadCorpus<Role> {
        ReadCorpus { names: names.to_vec(), read, version: self.watchers.version(names), role: PhantomData }
    }

    /// Tells the user what was skipped or noticed in a corpus.
    pub(super) fn report_reading(&self, corpus: &Corpus) {
        match (&corpus.skipped[..], &corpus.notices[..]) {
            ([first, ..], _) => {
                let count = plural(corpus.skipped.len(), "sentence");
                self.messages.complain(format!("{count} skipped, first {first}; ⟨notices⟩ lists them"));
            }
            ([], [only]) => self.messages.say(only),
            ([], [first, rest @ ..]) => self.messages.say(format!("{first}; ⟨notices⟩ lists {} more", rest.len())),
            ([], []) => {}
        }
    }

    pub(super) fn take_in_corpus(&mut self) -> bool {
        let job = self.read_corpus::<WorkingCorpus>(&self.sources.corpora, self.sources.read.clone());
        let Some(outcome) = self.results.take_if_new(job) else { return false };
        match (&*outcome, self.treebank()) {
            (Ok(corpus), Some(old)) if Arc::ptr_eq(corpus, &old.corpus) => {}
            (Ok(corpus), _) => self.open_reading(Arc::clone(corpus)),
            (Err(cause), None) => self.sources.failure = Some(cause.clone()),
            (Err(cause), Some(_)) => {
                self.messages.complain(format!("the corpus has changed on disk, but stays here as it was: {cause}"));
            }
        }
        true
    }

    /// Lets the corpus's language choose the scorer, and at the first reading the grammar, unless the user has chosen.
    fn adopt_language_defaults(&mut self, corpus: &Corpus) {
        let defaults = self.scorers.choose_for_language(&corpus.sentences);
        if self.sources.chooses_grammar && defaults != Defaults::ENGLISH && !self.draft.is_modified() {
            self.start_over_with(defaults.grammar);
        }
        self.sources.chooses_grammar = false;
    }

    /// Turns to a new reading of the corpus, and tells the user what there is to know of it.
    fn open_reading(&mut self, corpus: Arc<Corpus>) {
        let is_first = self.treebank().is_none();
        self.adopt_language_defaults(&corpus);
        self.scorers.forget_runs();
        let selected = self.selected().map(|row| row.index);
        self.sentences.take_in(Arc::clone(&corpus), &self.sources.corpora);
        if !is_first {
            self.messages.say(format!(
                "Read {} again: {}",
                self.corpus_name(),
                plural(corpus.sentences.len(), "sentence")
            ));
        } else if let Some(note) = self.treebank().and_then(|treebank| treebank.uncounted_note()) {
            self.messages.say(note);
        }
        if let Some(index) = selected
            && self.selected().is_none()
        {
            self.select_replacement(index);
        }
        self.report_reading(&corpus);
        for warning in self.sentences.warnings() {
            self.messages.complain(format!("{warning}, and ⟨waiting⟩ attaches or drops them"));
        }
        // Recovered work follows a moved folder by its session's file, so a new session has one at once.
        if is_first
            && self.store.file.as_ref().is_some_and(|file| !file.exists())
            && let Err(error) = self.save_session(None)
        {
            self.messages.complain(error);
        }
    }

    /// Selects the sentence that now stands at the former position of the selected one, which is gone.
    fn select_replacement(&mut self, index: usize) {
        let Some(treebank) = self.treebank() else { return };
        let Some(row) = self.row_in(treebank, index.min(treebank.len().saturating_sub(1))) else { return };
        self.messages
            .complain(format!("the selected sentence has changed or gone; {} is in its place", row.sentence().id));
        self.select(self.identify(row));
    }

    /// The corpus with the user's corrections. There is none while it is first being read.
    pub fn treebank(&self) -> Option<&Arc<Treebank>> {
        self.sentences.treebank()
    }

    pub(super) fn require_treebank(&self) -> Result<&Arc<Treebank>> {
        self.treebank().context("the corpus is still being read")
    }

    /// Why the corpus cannot be read at all, if it cannot.
    pub fn corpus_failure(&self) -> Option<&str> {
        self.sources.failure.as_deref()
    }

    /// Whether a corpus is open. Without one, the list holds only what the user types.
    pub fn has_corpus(&self) -> bool {
        !self.sources.corpora.is_empty()
    }

    pub fn corpus_name(&self) -> String {
        super::corpus_name(&self.sources.corpora)
    }

    /// The encoding that the user has named for their files.
    pub(super) fn encoding(&self) -> Option<Encoding> {
        self.sources.read.encoding
    }

    /// The formats that the corpus was read in, unless it is built in or fetched and so leaves no doubt.
    pub fn formats(&self) -> Option<String> {
        if self.sources.corpora.iter().all(|name| corpus::is_named_corpus(name)) {
            return None;
        }
        Some(self.treebank()?.corpus.formats.iter().map(ToString::to_string).collect::<Vec<_>>().join("+"))
    }

    /// The sentence's row in the present reading, unless it is gone or in doubt.
    pub fn row(&self, id: SentenceId) -> Option<Row<'_>> {
        self.sentences.row(id)
    }

    /// The row at `index` of a treebank, if that treebank is the present reading or the typed sentences.
    pub fn row_in(&self, treebank: &Treebank, index: usize) -> Option<Row<'_>> {
        self.sentences.row_in(treebank, index)
    }

    /// The id by which the row's sentence can be found again in later readings.
    pub fn identify(&self, row: Row) -> SentenceId {
        self.sentences.identify(row)
    }

    pub fn keys(&self) -> Keys {
        self.sentences.keys()
    }

    /// Goes on to the next choice of which coordinations count.
    pub fn toggle_keys(&mut self) {
        let keys = match self.keys() {
            Keys::All if self.treebank().is_some_and(|treebank| treebank.uncounted_note().is_some()) => Keys::Any,
            Keys::All | Keys::Any => Keys::Standard,
            Keys::Standard => Keys::All,
        };
        self.sentences.set_keys(keys);
        self.messages.say(match keys {
            Keys::Any => "Counting the lists without a key too".to_owned(),
            keys => format!("Counting {} keys", keys.name()),
        });
    }

    /// Adds a sentence that the user typed, and selects it.
    pub fn add_typed(&mut self, line: &str) -> Result<()> {
        self.require_treebank()?;
        let (change, id) = self.sentences.with_typed(line)?;
        self.change_sentences(vec![change]);
        self.select(id);
        Ok(())
    }

    /// Removes the selected sentence, if the user typed it.
    pub fn remove_typed(&mut self) -> Result<()> {
        let Some(row) = self.selected().filter(|row| row.is_typed) else {
            bail!("only a sentence that you typed can be removed");
        };
        ensure!(self.note(row).is_none(), "this sentence has a note or tags; clear them first");
        self.change_sentences(vec![self.sentences.without_typed(self.identify(row))]);
        Ok(())
    }
}
