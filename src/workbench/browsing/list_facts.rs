//! What is known of each sentence, as far as the list's filter, search and order need it.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::dependencies::{Dependencies, ParseDependencies};
use super::filter::{Filter, Sort};
use super::list_measures::{FindDisagreements, FindGoldBehind, FindLeads, Margins};
use super::search::{FindMatches, ListSearch, Matches, NotesByRow};
use crate::eval::{SearchedLists, Status, Treebank};
use crate::explain::{mistakes_of, rests_on_guess};
use crate::workbench::annotating::{OtherLists, differing};
use crate::workbench::jobs::{Answer, ByAddress, JobRunner};
use crate::workbench::scoring::{Diagnose, Diagnosis, Evaluate, Evaluation, LazyScorer};
use crate::workbench::sentences::RowNumber;

/// A margin is multiplied by this to give a whole number to sort by.
const MARGIN_SCALE: f32 = 1e4;

/// Which sentences the user wants listed, and in what order.
#[derive(Clone, PartialEq)]
pub struct ListChoice {
    pub filter: Filter,
    pub sort: Sort,
    pub search: ByAddress<ListSearch>,
}

impl ListChoice {
    pub fn new(filter: Filter, sort: Sort, search: &str) -> Self {
        Self { filter, sort, search: ByAddress(ListSearch::new(search)) }
    }
}

/// All that a list follows from. An export keeps one, so that nothing that the user does later changes what it writes.
#[derive(Clone, PartialEq)]
pub struct ListRequest {
    pub choice: ListChoice,
    pub treebank: ByAddress<Treebank>,
    pub typed: ByAddress<Treebank>,
    pub notes: ByAddress<NotesByRow>,
    /// The job that evaluates the corpus. There is none without a valid grammar.
    pub evaluate: Option<Evaluate>,
    pub rival: ByAddress<LazyScorer>,
    /// The second annotation, if there is one and it has been read.
    pub other_lists: Option<ByAddress<OtherLists>>,
    /// The job that parses dependencies, in the view where those say whether a sentence is right.
    pub dependencies: Option<ParseDependencies>,
}

/// The results that a list is made from. All are of one reading of the corpus.
#[derive(Clone, PartialEq)]
pub struct ListFacts {
    pub choice: ListChoice,
    pub treebank: ByAddress<Treebank>,
    pub typed: ByAddress<Treebank>,
    pub notes: ByAddress<NotesByRow>,
    pub evaluation: Option<ByAddress<Evaluation>>,
    diagnosis: Option<ByAddress<Diagnosis>>,
    pub matches: Option<ByAddress<Matches>>,
    pub margins: Option<ByAddress<Margins>>,
    disagreements: Option<ByAddress<Vec<usize>>>,
    other_lists: Option<ByAddress<OtherLists>>,
    /// Whether a sentence's status is that of its dependency tree, and not of its coordinations.
    pub is_of_dependencies: bool,
    pub dependencies: Option<ByAddress<Dependencies>>,
    /// Whether the matches and the order are those of the present search and sort.
    pub is_in_order: bool,
    /// Whether all the results are whole and current, so that no sentence will yet enter or leave the list.
    pub is_whole: bool,
}

/// What there is to draw of a result, if it was asked for.
fn shown<T>(answer: &Option<Answer<T>>) -> Option<ByAddress<T>> {
    answer.as_ref()?.shown().map(ByAddress)
}

/// Whether a result is whole, or was not asked for.
fn is_settled<T>(answer: &Option<Answer<T>>) -> bool {
    answer.as_ref().is_none_or(|answer| answer.finished().is_some())
}

impl ListRequest {
    /// Asks for the sentences that match the search, unless that is empty.
    fn ask_for_matches(&self, evaluation: &Answer<Evaluation>, runner: &impl JobRunner) -> Option<Answer<Matches>> {
        let search = &self.choice.search;
        if search.text.trim().is_empty() {
            return None;
        }
        let mut job = FindMatches { search: search.clone(), treebank: self.treebank.clone(), run: None, notes: None };
        match &search.query {
            Some(Ok(query)) if query.side != SearchedLists::Gold => {
                job.run = evaluation.shown().map(|evaluation| ByAddress::of(&evaluation.run));
            }
            Some(_) => {}
            None => job.notes = Some(self.notes.clone()),
        }
        Some(runner.ask_when(search.fault().is_none(), job))
    }

    /// Asks for each result that the list needs, and takes what there is of it.
    pub fn gather(self, runner: &impl JobRunner) -> ListFacts {
        let basis = self.evaluate.as_ref().map(|evaluate| evaluate.basis.clone());
        let evaluation = self.evaluate.clone().map(|job| runner.ask(job)).unwrap_or_default();
        let is_covered = evaluation.current().is_some();
        let is_scored = evaluation.current().is_some_and(|evaluation| evaluation.is_scored);
        let diagnosis = basis.clone().map(|basis| runner.ask_when(is_covered, Diagnose(basis)));

        let matches = self.ask_for_matches(&evaluation, runner);

        let Self { choice, treebank, typed, notes, rival, other_lists, dependencies, .. } = self;
        let mut margins = None;
        let mut disagreements = None;
        if let Some(basis) = basis.filter(|basis| basis.grammar.has_roles()) {
            margins = match choice.sort {
                Sort::Margin => Some(runner.ask_when(is_scored, FindLeads::new(&basis))),
                Sort::Behind => Some(runner.ask_when(is_scored, FindGoldBehind(basis.clone()))),
                _ => None,
            };
            if choice.filter == Filter::Disagreeing {
                disagreements = Some(runner.ask_when(is_scored, FindDisagreements { basis, rival }));
            }
        }

        let is_of_dependencies = dependencies.is_some();
        let dependencies = dependencies.map(|job| runner.ask(job));
        let is_in_order = is_settled(&matches) && is_settled(&margins);
        let is_evaluated = evaluation.finished().is_some() && is_settled(&diagnosis);
        ListFacts {
            is_whole: is_in_order && is_evaluated && is_settled(&disagreements) && is_settled(&dependencies),
            evaluation: evaluation.shown().map(ByAddress),
            diagnosis: shown(&diagnosis),
            is_in_order,
            matches: shown(&matches),
            margins: shown(&margins),
            disagreements: shown(&disagreements),
            is_of_dependencies,
            dependencies: shown(&dependencies),
            other_lists,
            choice,
            treebank,
            typed,
            notes,
        }
    }
}

impl ListFacts {
    /// The status of the corpus's sentence at `index`. It has none until the corpus has been evaluated.
    pub fn status(&self, index: usize) -> Option<Status> {
        if self.is_of_dependencies {
            self.dependencies.as_ref()?.status(self.treebank.sentence(index), index)
        } else {
            Some(self.evaluation.as_ref()?.statuses[index])
        }
    }

    pub fn margin(&self, index: usize) -> Option<f32> {
        self.margins.as_ref()?[index]
    }

    /// The corpus's sentences that pass a filter, in their own order.
    pub fn filtered(&self, filter: &Filter) -> Vec<usize> {
        let passing = |test: &dyn Fn(usize) -> bool| (0..self.treebank.len()).filter(|&index| test(index)).collect();
        let with_status = |wanted: Status| passing(&|index| self.status(index) == Some(wanted));
        let note = |index: usize| self.notes.get(&RowNumber::Corpus(index));
        let evaluation = self.evaluation.as_deref();
        match filter {
            Filter::All => passing(&|_| true),
            Filter::Errors => passing(&|index| self.status(index).is_some_and(Status::is_error)),
            Filter::Underivable => with_status(Status::Underivable),
            Filter::MisParsed => with_status(Status::MisParsed),
            Filter::Correct => with_status(Status::Correct),
            Filter::Changed => {
                let Some(before) = evaluation.and_then(|evaluation| evaluation.before.as_ref()) else {
                    return Vec::new();
                };
                let changes = &before.changes;
                let lists = [&changes.newly_derivable, &changes.newly_lost, &changes.newly_right, &changes.newly_wrong];
                let changed: FxHashSet<&usize> = lists.into_iter().flatten().collect();
                passing(&|index| changed.contains(&index))
            }
            Filter::Annotated => passing(&|index| note(index).is_some()),
            Filter::Open => passing(&|index| self.treebank.is_open(index)),
            Filter::Corrected => self.treebank.corrections().keys().copied().collect(),
            Filter::Disagreeing => self.disagreements.as_ref().map(|all| all.to_vec()).unwrap_or_default(),
            Filter::Differing => self.other_lists.iter().flat_map(|lists| differing(&self.treebank, lists)).collect(),
            Filter::Guessed => {
                passing(&|index| evaluation.is_some_and(|evaluation| rests_on_guess(&evaluation.run, index)))
            }
            Filter::Cause(wanted) => {
                let mut causes = self.diagnosis.iter().flat_map(|diagnosis| &diagnosis.causes);
                causes.find(|(cause, _)| cause == wanted).map(|(_, all)| all.clone()).unwrap_or_default()
            }
            Filter::Mistake(kind) => passing(&|index| {
                evaluation.is_some_and(|evaluation| mistakes_of(&evaluation.run, index).contains(&kind.as_str()))
            }),
            Filter::Tag(tag) => passing(&|index| note(index).is_some_and(|note| note.tags.contains(tag))),
            Filter::Chosen(chosen) if Arc::ptr_eq(&chosen.corpus, &self.treebank.corpus) => chosen.indices.clone(),
            Filter::Chosen(_) => Vec::new(),
        }
    }

    /// The key by which the list sorts a row. Typed sentences come first.
    pub fn sort_key(&self, row: RowNumber) -> (i64, RowNumber) {
        let RowNumber::Corpus(index) = row else { return (i64::MIN, row) };
        let sort_key = match self.choice.sort {
            Sort::Corpus => {
                self.matches.as_ref().and_then(|matches| matches.get(&index)).map_or(0, |found| -found.score)
            }
            Sort::Shortest => self.treebank.sentence(index).len() as i64,
            Sort::Longest => -(self.treebank.sentence(index).len() as i64),
            Sort::Margin | Sort::Behind => self.margin(index).map_or(i64::MAX, |margin| (margin * MARGIN_SCALE) as i64),
        };
        (sort_key, row)
    }
}
