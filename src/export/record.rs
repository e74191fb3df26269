//! All that a report says of one sentence.

use std::borrow::Cow;
use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::analysis::ComparedLists;
use crate::chart::{self, Derivation, SearchOptions};
use crate::corpus::{Constituent, Coordination, Sentence, printed};
use crate::eval::{Run, Status};
use crate::explain::{ContestedGuesses, WhyNot, each_mistake, mistakes, rests_on_guess, source};
use crate::score::Unscored;

/// What stands for a category or a tag where there is none.
pub const WITHOUT: &str = "none";

/// What the user wrote about a sentence.
#[derive(Clone, PartialEq, Eq, Debug, Default, Serialize, Deserialize)]
#[serde(rename = "Annotation")]
pub struct UserNote {
    pub note: String,
    pub tags: Vec<String>,
}

impl UserNote {
    pub fn is_empty(&self) -> bool {
        self.note.is_empty() && self.tags.is_empty()
    }

    /// Adds those of the tags that it lacks.
    pub fn add_tags(&mut self, tags: &[&str]) {
        for &tag in tags {
            if !self.tags.iter().any(|known| known == tag) {
                self.tags.push(tag.to_owned());
            }
        }
    }
}

/// A result from another parser than the chart, to be exported in place of the coordinations.
#[derive(Clone, Debug)]
pub struct Finding {
    pub status: Status,
    pub cause: String,
    pub gold: String,
    pub predicted: String,
}

/// One cause of a sentence's error, with the category of the gold coordination that it concerns.
pub(super) struct Fault {
    pub cause: String,
    pub category: String,
}

impl Fault {
    fn new(cause: &str, gold: Option<&Coordination>) -> Self {
        let category = gold.and_then(|list| list.label.as_deref()).unwrap_or(WITHOUT);
        Self { cause: cause.to_owned(), category: category.to_owned() }
    }
}

/// The best tree that a plain grammar gives a sentence.
fn plain_tree(run: &Run, index: usize) -> Option<Derivation> {
    let sentence = run.treebank.sentence(index);
    let mut decoded = chart::decode(&run.grammar, &Unscored, &[sentence], SearchOptions::best(1)).ok()?;
    Some(decoded.pop()?.parses.pop()?.derivation)
}

/// All that a report says of one sentence.
pub struct Record<'a> {
    /// The sentence with the user's correction in it.
    pub(super) sentence: Cow<'a, Sentence>,
    /// The sentence as its file has it, if the user has corrected it.
    pub(super) original: Option<&'a Sentence>,
    pub(super) gold: &'a [Coordination],
    pub(super) predicted: &'a [Coordination],
    pub(super) status: Status,
    pub(super) cause: String,
    pub(super) detail: String,
    pub(super) faults: Vec<Fault>,
    pub(super) rests_on_guess: bool,
    /// The phrases of the sentence's parse under a plain grammar; `None` under one with roles.
    pub(super) phrases: Option<Vec<Constituent>>,
    /// The sentence with its gold and its predicted analysis written out.
    pub(super) gold_text: String,
    pub(super) predicted_text: String,
    /// Whether `gold_text` and `predicted_text` show the coordinations, so that a page can draw them instead.
    pub(super) shows_coordinations: bool,
    /// Whether there are both gold and a prediction.
    pub(super) is_compared: bool,
    pub(super) annotation: UserNote,
}

impl<'a> Record<'a> {
    pub fn new(run: &'a Run, index: usize, annotation: UserNote) -> Self {
        let sentence = run.treebank.sentence(index);
        let gold = run.treebank.gold(index).unwrap_or_default();
        let predicted = run.predicted(index).unwrap_or_default();
        let status = run.status(index);
        let mut cause = String::new();
        let mut detail = String::new();
        let mut faults = Vec::new();
        if status == Status::Underivable {
            let why = WhyNot::of(&run.treebank, index, &run.grammar);
            cause = why.cause.name().to_owned();
            detail = why.failure(sentence);
            faults.push(Fault::new(&cause, why.coordination.as_ref()));
        } else if status == Status::MisParsed {
            cause = mistakes(gold, predicted).join(", ");
            faults.extend(each_mistake(gold, predicted).iter().map(|mistake| Fault::new(mistake.kind, mistake.gold)));
            detail = ContestedGuesses::of(&run.treebank, index, predicted).describe(sentence).unwrap_or_default();
        }
        let gold_text = printed::write(sentence, gold);
        let mut predicted_text = printed::write(sentence, predicted);
        let mut phrases = None;
        if !run.grammar.has_roles() {
            let tree = plain_tree(run, index);
            if tree.as_ref().is_some_and(|tree| run.treebank.is_crossed_by(index, tree))
                && let Some(fitting) = run.treebank.derive(index, &run.grammar)
            {
                let fitting = fitting.bracketed(&run.grammar, sentence);
                detail = format!("the best parse crosses a gold bracket, but this one does not: {fitting}");
            }
            phrases = Some(tree.iter().flat_map(|tree| source::phrases_of(tree, &run.grammar)).collect());
            predicted_text = tree.map_or(predicted_text, |tree| tree.bracketed(&run.grammar, sentence));
        }
        Self {
            sentence: run.treebank.corrected(index),
            original: run.treebank.corrections().contains_key(&index).then_some(sentence),
            gold,
            predicted,
            status,
            cause,
            detail,
            faults,
            rests_on_guess: rests_on_guess(run, index),
            gold_text,
            predicted_text,
            shows_coordinations: phrases.is_none(),
            phrases,
            is_compared: run.treebank.gold(index).is_some() && run.predicted(index).is_some(),
            annotation,
        }
    }

    /// The sentence as it was written; empty if its tokens with spaces between them say as much.
    pub(super) fn written_text(&self) -> String {
        let written = self.sentence.written_text();
        if written == self.sentence.text() { String::new() } else { written.replace("\r\n", "\n") }
    }

    /// What the file says of a corrected sentence; empty for any other.
    pub(super) fn original_text(&self) -> String {
        let Some(original) = self.original else { return String::new() };
        match &original.coordinations {
            Some(lists) => printed::write(original, lists),
            None => "not annotated".into(),
        }
    }

    /// The gold lists and then the predicted ones, each compared with the other.
    pub(super) fn analyses(&self) -> [ComparedLists<'a>; 2] {
        let against = |lists, others| ComparedLists { lists, others: if self.is_compared { others } else { lists } };
        [against(self.gold, self.predicted), against(self.predicted, self.gold)]
    }

    /// The names of the causes, each once.
    pub(super) fn causes(&self) -> Vec<&str> {
        Vec::from_iter(BTreeSet::from_iter(self.faults.iter().map(|fault| &*fault.cause)))
    }

    /// The categories of the gold coordinations that are wrong, each once.
    pub(super) fn categories(&self) -> Vec<&str> {
        Vec::from_iter(BTreeSet::from_iter(self.faults.iter().map(|fault| &*fault.category)))
    }

    /// The cells of the table of cause by category under which the sentence counts, each as `cause: category`.
    pub(super) fn causes_by_category(&self) -> Vec<String> {
        let cell = |fault: &Fault| format!("{}: {}", fault.cause, fault.category);
        Vec::from_iter(BTreeSet::from_iter(self.faults.iter().map(cell)))
    }

    pub fn with_finding(self, Finding { status, cause, gold, predicted }: Finding) -> Self {
        // What follows a colon is about this one sentence, and no part of the cause's name.
        let name = cause.split(':').next().filter(|name| !name.is_empty());
        Self {
            faults: Vec::from_iter(name.map(|name| Fault::new(name, None))),
            rests_on_guess: false,
            phrases: None,
            status,
            cause,
            detail: String::new(),
            gold_text: gold,
            predicted_text: predicted,
            shows_coordinations: false,
            ..self
        }
    }
}
