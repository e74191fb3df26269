//! Corrections of the gold as a session stores them. They find their sentences as notes do.

use serde::{Deserialize, Serialize};

use super::finder::{Finder, Place, StoredNote};
use crate::corpus::{Coordination, Sentence, Span, bracket};
use crate::eval::{Correction, Treebank};

#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredList {
    key: Option<(usize, usize)>,
    conjuncts: Vec<(usize, usize)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<String>,
}

#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredCorrection {
    pub id: String,
    pub sentence: String,
    /// Its spans hold only for as many tokens.
    tokens: usize,
    /// `None` if the sentence is set aside.
    pub gold: Option<Vec<StoredList>>,
    place: Place,
}

impl StoredCorrection {
    /// Its words with its brackets, so that it can be entered again.
    pub fn text(&self) -> String {
        let sentence = Sentence::from_tokens("", self.sentence.split(' '));
        match self.for_sentence(&sentence) {
            Some(Correction::Gold(lists)) => bracket::render(&sentence, &lists),
            _ => self.sentence.clone(),
        }
    }

    /// `None` if it does not fit the sentence.
    fn for_sentence(&self, sentence: &Sentence) -> Option<Correction> {
        let Some(lists) = &self.gold else { return Some(Correction::SetAside) };
        let span = |(start, end)| Span::new(start, end);
        let list = |list: &StoredList| Coordination {
            key: list.key.map(span),
            conjuncts: list.conjuncts.iter().copied().map(span).collect(),
            label: list.label.clone(),
        };
        let whole = Sentence {
            coordinations: Some(lists.iter().map(list).collect()),
            ..Sentence::from_tokens("", &sentence.tokens)
        };
        (sentence.len() == self.tokens && whole.check().is_ok())
            .then(|| Correction::Gold(whole.coordinations.unwrap_or_default()))
    }
}

pub fn stored(treebank: &Treebank, finder: &Finder) -> Vec<StoredCorrection> {
    let span = |span: Span| (span.start(), span.end());
    let list = |list: &Coordination| StoredList {
        key: list.key.map(span),
        conjuncts: list.conjuncts.iter().copied().map(span).collect(),
        label: list.label.clone(),
    };
    let one = |&index: &usize| {
        let (sentence, gold) =
            (treebank.sentence(index), treebank.annotation(index).map(|lists| lists.iter().map(list).collect()));
        StoredCorrection {
            id: sentence.id.clone(),
            sentence: sentence.text(),
            tokens: sentence.len(),
            gold,
            place: finder.place(index),
        }
    };
    treebank.corrections().keys().map(one).collect()
}

/// Corrects the treebank, whose sentences `finder` knows, and returns those that must wait for their sentence.
pub fn apply(mut stored: Vec<StoredCorrection>, finder: &Finder, treebank: &mut Treebank) -> Vec<StoredCorrection> {
    let note = |one: &StoredCorrection| {
        Some(StoredNote {
            id: one.id.clone(),
            sentence: one.sentence.clone(),
            place: Some(one.place),
            ..StoredNote::default()
        })
    };
    for (index, one) in finder.claim(&mut stored, note) {
        match one.for_sentence(treebank.sentence(index)) {
            Some(correction) => treebank.correct(index, Some(correction)),
            None => stored.push(one),
        }
    }
    stored
}
