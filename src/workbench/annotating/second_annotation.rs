//! Another annotation of the same sentences, and settling where it differs from the user's.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use crate::corpus::{self, Coordination, Corpus, Keys, ReadOptions};
use crate::eval::Treebank;
use crate::eval::agreement::{differ, pair_sentences};
use crate::text::plural;
use crate::workbench::jobs::{ByAddress, Job, JobContext, JobRunner};
use crate::workbench::{Filter, Row, Sentences, Session, View, Workbench, short_name};

/// Reads the other annotation.
#[derive(Clone, PartialEq)]
struct ReadAnnotation {
    name: String,
    /// The watcher's version of the file, so that a change of it starts the job again.
    version: u64,
}

impl Job for ReadAnnotation {
    type Output = Treebank;

    fn run(&self, _: &JobContext<Treebank>) -> Result<Treebank> {
        if !Session::is_named_by(&self.name) {
            return Ok(Treebank::new(
                Corpus::load(std::slice::from_ref(&self.name), ReadOptions::default())?,
                Keys::Any,
            ));
        }
        let session = Session::open(&self.name)?;
        let settings = session.settings();
        let corpus = Corpus::load(&settings.corpora, settings.read)?;
        let mut sentences = Sentences::restore(session.work_on_sentences(), Keys::Any, Arc::default());
        Ok(Arc::unwrap_or_clone(sentences.take_in(Arc::new(corpus), &settings.corpora)))
    }

    fn activity(&self) -> &'static str {
        "loading"
    }
}

/// The other annotation's lists for each sentence that both have annotated, by its position in the user's corpus.
pub type OtherLists = BTreeMap<usize, Vec<Coordination>>;

fn other_lists(own: &Treebank, other: &Treebank) -> OtherLists {
    let mut lists = OtherLists::new();
    for pair in pair_sentences(own.sentences(), other.sentences()) {
        if let Some(theirs) = other.annotation(pair.second)
            && own.annotation(pair.first).is_some()
        {
            lists.insert(pair.first, theirs.to_vec());
        }
    }
    lists
}

/// The positions of the sentences in which the two annotations differ.
pub fn differing(own: &Treebank, others: &OtherLists) -> Vec<usize> {
    let differs = |index: &usize| own.annotation(*index).is_some_and(|lists| differ(lists, &others[index]));
    others.keys().copied().filter(differs).collect()
}

impl Workbench {
    /// Opens the list of the sentences that another annotation has otherwise.
    pub fn compare_annotation(&mut self, name: &str) -> Result<()> {
        if Session::is_named_by(name) {
            self.sources.against = Some(Session::path_of(name).to_string_lossy().into_owned());
        } else {
            corpus::check_exists(name)?;
            self.sources.against = Some(name.to_owned());
        }
        self.set_search("");
        self.set_filter(Filter::Differing);
        self.set_view(View::Annotate);
        Ok(())
    }

    /// The short name of the other annotation, if there is one.
    pub fn other_annotation_name(&self) -> Option<String> {
        self.sources.against.as_deref().map(short_name)
    }

    fn read_annotation(&self) -> Option<ReadAnnotation> {
        let name = self.sources.against.clone()?;
        Some(ReadAnnotation { version: self.watchers.version(std::slice::from_ref(&name)), name })
    }

    /// There are none while either annotation is being read.
    pub(in crate::workbench) fn other_lists(&self) -> Option<Arc<OtherLists>> {
        let other = self.results.ask(self.read_annotation()?).finished()?;
        let inputs = (ByAddress::of(self.treebank()?), ByAddress(other));
        Some(self.results.remember(inputs, |(own, other)| other_lists(own, other)))
    }

    /// The other annotation of a sentence, while the list is of the sentences that differ.
    pub fn other_gold(&self, row: Row) -> Option<Vec<Coordination>> {
        if *self.filter() != Filter::Differing || row.is_typed {
            return None;
        }
        self.other_lists()?.get(&row.index).cloned()
    }

    /// Takes the other annotation of the selected sentence, or keeps the user's own, and goes to the next that differs.
    pub fn settle_difference(&mut self, takes_other: bool) -> Result<()> {
        ensure!(self.sources.against.is_some(), "there is no second annotation; --against or the palette opens one");
        let row = self.to_annotate()?;
        let other =
            self.other_gold(row).context("no difference is on show; ⟨choose-filter⟩ lists the sentences in dispute")?;
        let list = self.list();
        let next = list.position().and_then(|position| list.row(position + 1)).map(|row| self.identify(row));
        if takes_other {
            self.set_gold(other)?;
        }
        match next {
            Some(next) => self.select(next),
            None => {
                let kept = plural(self.list().count(), "sentence");
                self.messages.say(format!(
                    "That was the last. Your own annotation stays in {kept}; ⟨write-corpus⟩ writes the corpus"
                ));
            }
        }
        Ok(())
    }
}
