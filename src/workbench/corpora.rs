//! The sentences that are open: the corpus, and those that the user typed.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, anyhow, ensure};

use super::desk::Desk;
use super::slot::Slot;
use super::watcher::FileWatcher;
use crate::corpus::{self, Corpus, Keys, ReadOptions, Sentence, bracket};
use crate::eval::{Correction, Treebank};
use crate::grammar::Grammar;
use crate::score::Tagger;
use crate::text::plural;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Row {
    /// One that the user typed.
    Own(usize),
    Corpus(usize),
}

/// A typed line: in the bracket format if it has braces or tags, and else raw text.
fn read_own(line: &str, grammar: Option<&Grammar>) -> Result<Sentence> {
    let is_annotated = line.contains('{');
    let mut sentence = match grammar.filter(|grammar| !grammar.has_roles()) {
        _ if is_annotated || line.contains('|') => bracket::parse(line).map_err(|cause| anyhow!(cause))?,
        Some(grammar) => crate::incremental::sentence(line, grammar),
        None => Sentence::from_tokens("", corpus::tokenize(line)),
    };
    sentence.coordinations = sentence.coordinations.filter(|_| is_annotated);
    sentence.check().map_err(|cause| anyhow!(cause))?;
    sentence.coordinations.iter_mut().for_each(|all| corpus::Coordination::sort(all));
    Ok(sentence)
}

/// The sentences that the user typed. One that no longer reads, as under another grammar, keeps its row.
pub fn own_treebank(lines: &[String], grammar: Option<&Grammar>, keys: Keys, tagger: &Arc<Tagger>) -> Arc<Treebank> {
    let sentence = |(line, number): (&String, usize)| {
        let words = || line.split_whitespace().take(corpus::MAX_TOKENS).chain(line.trim().is_empty().then_some("…"));
        let read = read_own(line, grammar).unwrap_or_else(|_| Sentence::from_tokens("", words()));
        Sentence { id: format!("own-{number}"), ..read }
    };
    Arc::new(
        Treebank::new(Corpus { sentences: lines.iter().zip(1..).map(sentence).collect(), ..Corpus::default() }, keys)
            .with_tagger(Arc::clone(tagger)),
    )
}

pub struct Corpora {
    /// As the command line gave them.
    pub names: Vec<String>,
    pub read: ReadOptions,
    pub keys: Keys,
    /// `None` while it is being read.
    pub treebank: Option<Arc<Treebank>>,
    /// The sentences that the user typed, as typed and as read. They count in no figure.
    pub(super) own_lines: Vec<String>,
    pub(super) own: Arc<Treebank>,
    /// Count the changes of `treebank` and of `own`.
    pub(super) version: u64,
    pub(super) own_version: u64,
    pub(super) gold_version: u64,
    /// Set if the corpus cannot be read, after which there is nothing to do.
    pub fatal: Option<anyhow::Error>,
    tagger: Arc<Tagger>,
    /// Gives `None` if the files hold what they held before.
    reading: Slot<Result<Option<Corpus>>>,
    watcher: FileWatcher,
}

impl Corpora {
    /// Starts to read.
    pub(super) fn open(
        (names, read, keys): (Vec<String>, ReadOptions, Keys),
        own_lines: Vec<String>,
        tagger: Arc<Tagger>,
        desk: &Desk,
    ) -> Self {
        let mut corpora = Self {
            names,
            read,
            keys,
            treebank: None,
            own_lines,
            own: Arc::default(),
            version: 0,
            own_version: 0,
            gold_version: 0,
            fatal: None,
            tagger,
            reading: Slot::default(),
            watcher: FileWatcher::default(),
        };
        corpora.start_reading(desk);
        corpora
    }

    fn start_reading(&mut self, desk: &Desk) {
        let (names, read, old) = (self.names.clone(), self.read.clone(), self.treebank.clone());
        self.reading.compute(desk, "loading", move |_| {
            let content =
                |sentence: &Sentence| (sentence.id.clone(), sentence.content_hash(), sentence.coordinations.clone());
            let is_news = |new: &Corpus| {
                old.as_ref()
                    .is_none_or(|old| !old.sentences().iter().map(content).eq(new.sentences.iter().map(content)))
            };
            Ok(Corpus::load(&names, read).map(|corpus| Some(corpus).filter(is_news)))
        });
    }

    pub fn name(&self) -> String {
        super::corpus_name(&self.names)
    }

    /// The formats that the corpus was read in, unless it is built in or fetched and so leaves no doubt.
    pub fn formats(&self) -> Option<String> {
        let has_own_files = !self.names.iter().all(|name| corpus::is_builtin(name));
        let formats = self.treebank.as_ref().map(|treebank| &treebank.corpus.formats).filter(|_| has_own_files)?;
        Some(formats.iter().map(ToString::to_string).collect::<Vec<_>>().join("+"))
    }

    pub fn len(&self) -> usize {
        self.treebank.as_ref().map_or(0, |treebank| treebank.len())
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

    /// Goes on to the next choice of which coordinations count.
    pub fn toggle_keys(&mut self, desk: &Desk) {
        self.keys = match self.keys {
            Keys::All if self.treebank.as_ref().is_some_and(|treebank| treebank.uncounted_note().is_some()) => {
                Keys::Any
            }
            Keys::All | Keys::Any => Keys::Standard,
            Keys::Standard => Keys::All,
        };
        (self.own, self.version) = (Arc::new(self.own.with_keys(self.keys)), self.version + 1);
        self.treebank = self.treebank.as_ref().map(|old| Arc::new(old.with_keys(self.keys)));
        desk.say(match self.keys {
            Keys::Any => "Counting the lists without a key too".to_owned(),
            keys => format!("Counting {} keys", keys.name()),
        });
    }

    pub(super) fn correct(&mut self, index: usize, correction: Option<Correction>) {
        self.treebank.iter_mut().for_each(|treebank| Arc::make_mut(treebank).correct(index, correction.clone()));
        self.gold_version += 1;
    }

    /// Reads the typed lines anew, since a plain grammar has a say in how they are cut into words.
    pub(super) fn read_own(&mut self, grammar: Option<&Grammar>) {
        self.own = own_treebank(&self.own_lines, grammar, self.keys, &self.tagger);
        self.own_version += 1;
    }

    pub(super) fn add_own(&mut self, line: &str, grammar: Option<&Grammar>) -> Result<Row> {
        read_own(line, grammar)?;
        ensure!(self.treebank.is_some(), "the corpus is still being read");
        self.own_lines.push(line.trim().to_owned());
        self.read_own(grammar);
        Ok(Row::Own(self.own.len() - 1))
    }

    pub(super) fn remove_own(&mut self, index: usize, grammar: Option<&Grammar>) {
        self.own_lines.remove(index);
        self.read_own(grammar);
    }

    /// Returns the corpus when it has just been read, for the first time or because a file of it has changed.
    pub(super) fn refresh(&mut self, desk: &Desk) -> Option<Treebank> {
        if self.watcher.has_changed() {
            self.start_reading(desk);
        }
        let is_first = self.treebank.is_none();
        match self.reading.receive(desk).pop()? {
            Ok(corpus) => return Some(Treebank::new(corpus?, self.keys).with_tagger(Arc::clone(&self.tagger))),
            Err(error) if is_first => self.fatal = Some(error),
            Err(error) => desk.complain(format!("the corpus has changed on disk, but stays here as it was: {error:#}")),
        }
        None
    }

    pub(super) fn install(&mut self, treebank: Treebank, desk: &Desk) {
        if self.treebank.is_some() {
            desk.say(format!("Read {} again: {}", self.name(), plural(treebank.len(), "sentence")));
        } else if !self.names.iter().any(|name| name == "-") {
            let own = self.names.iter().filter(|name| !corpus::is_builtin(name)).map(PathBuf::from);
            let watcher = FileWatcher::new(own.filter(|path| path.is_file() || path.is_dir()), desk);
            self.watcher = watcher
                .inspect_err(|error| desk.complain(format!("changes to the corpus will not be noticed: {error}")))
                .unwrap_or_default();
        }
        report(&treebank.corpus, desk);
        (self.treebank, self.version) = (Some(Arc::new(treebank)), self.version + 1);
    }
}

pub(super) fn report(corpus: &Corpus, desk: &Desk) {
    match (&corpus.skipped[..], &corpus.notices[..]) {
        ([first, ..], _) => {
            desk.complain(format!("{} skipped, first {first}; ! lists them", plural(corpus.skipped.len(), "sentence")))
        }
        ([], [only]) => desk.say(only),
        ([], [first, rest @ ..]) => desk.say(format!("{first}; ! lists {} more", rest.len())),
        ([], []) => {}
    }
}
