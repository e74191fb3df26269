//! The sentences that are open, and all that the user has said of them.
//!
//! Notes and judgements are kept by [`SentenceId`], and so do not depend on the order of the corpus. Each new
//! reading is searched for the sentences that have an id, in the same way as when a session is opened.

mod identities;
mod judgement;
mod note_placement;
mod row;
mod stored;
mod typed;
mod waiting;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;

pub use self::identities::SentenceId;
use self::identities::{Identities, Whereabouts};
pub use self::judgement::{AnsweredQuestion, Judgement, Wording};
pub use self::note_placement::SentenceDescription;
use self::note_placement::{Fingerprint, NotePlacer};
pub use self::row::{Row, RowNumber};
pub use self::stored::{StoredJudgement, StoredNote, StoredWork};
use self::typed::TypedLine;
pub use self::waiting::WaitingWork;
use super::jobs::ByAddress;
use crate::corpus::{Corpus, Keys, Sentence};
use crate::eval::Treebank;
use crate::export::UserNote;
use crate::grammar::Grammar;
use crate::score::Tagger;

type Notes = BTreeMap<SentenceId, UserNote>;
/// A sentence has at most one judgement for each wording that it has had. Only that of its present one applies.
type Judgements = BTreeMap<(SentenceId, Wording), Judgement>;

/// A new value for one piece of the user's work. `None` removes the piece.
#[derive(Clone)]
pub enum SentenceChange {
    Note(SentenceId, Option<UserNote>),
    Judgement(SentenceId, Wording, Option<Judgement>),
    Typed(Vec<TypedLine>),
}

/// A value that compares unequal after any change of the sentences or of the work on them.
#[derive(Clone, PartialEq)]
pub struct SentencesStamp {
    treebank: Option<ByAddress<Treebank>>,
    typed: ByAddress<Treebank>,
    notes: ByAddress<Notes>,
    judgements: ByAddress<Judgements>,
}

/// The corpus's sentences and the typed ones, with the user's notes and judgements on them.
///
/// A note or judgement *waits* while its sentence is gone or in doubt, and a judgement also while its sentence has
/// other words. Work that waits is kept, and applies again once its sentence is back.
pub struct Sentences {
    /// The corpus with the corrections that apply to it. There is none until it has been read.
    treebank: Option<Arc<Treebank>>,
    typed_lines: Vec<TypedLine>,
    /// The typed lines as they read under `grammar`. Its keys and its tagger are those of the corpus too.
    typed: Arc<Treebank>,
    grammar: Option<Arc<Grammar>>,
    identities: RefCell<Identities>,
    notes: Arc<Notes>,
    judgements: Arc<Judgements>,
}

impl Sentences {
    fn new(keys: Keys, tagger: Arc<Tagger>) -> Self {
        Self {
            treebank: None,
            typed_lines: Vec::new(),
            typed: Arc::new(Treebank::new(Corpus::default(), keys).with_tagger(tagger)),
            grammar: None,
            identities: RefCell::default(),
            notes: Arc::default(),
            judgements: Arc::default(),
        }
    }

    pub fn treebank(&self) -> Option<&Arc<Treebank>> {
        self.treebank.as_ref()
    }

    pub fn typed(&self) -> &Arc<Treebank> {
        &self.typed
    }

    pub fn keys(&self) -> Keys {
        self.typed.keys
    }

    pub fn set_keys(&mut self, keys: Keys) {
        self.typed = Arc::new(self.typed.with_keys(keys));
        self.treebank = self.treebank.as_ref().map(|treebank| Arc::new(treebank.with_keys(keys)));
    }

    /// Takes another tagger for the sentences that have no tags yet. The others keep theirs.
    pub(super) fn set_tagger(&mut self, tagger: &Arc<Tagger>) {
        for treebank in self.treebank.iter_mut().chain([&mut self.typed]) {
            *treebank = Arc::new(Treebank::clone(treebank).with_tagger(Arc::clone(tagger)));
        }
    }

    /// A treebank of other sentences, with the same keys and tagger.
    pub fn treebank_of(&self, corpus: impl Into<Arc<Corpus>>) -> Treebank {
        Treebank::new(corpus, self.keys()).with_tagger(Arc::clone(&self.typed.tagger))
    }

    pub(super) fn stamp(&self) -> SentencesStamp {
        SentencesStamp {
            treebank: self.treebank.as_ref().map(ByAddress::of),
            typed: ByAddress::of(&self.typed),
            notes: ByAddress::of(&self.notes),
            judgements: ByAddress::of(&self.judgements),
        }
    }

    pub(super) fn row_numbered(&self, number: RowNumber) -> Option<Row<'_>> {
        let row = match number {
            RowNumber::Typed(index) => Row { treebank: &self.typed, index, is_typed: true },
            RowNumber::Corpus(index) => Row { treebank: self.treebank.as_ref()?, index, is_typed: false },
        };
        (row.index < row.treebank.len()).then_some(row)
    }

    /// The row at `index` of a treebank, if that treebank is the present reading or the typed sentences.
    pub fn row_in(&self, treebank: &Treebank, index: usize) -> Option<Row<'_>> {
        let rows = [RowNumber::Corpus(index), RowNumber::Typed(index)].map(|number| self.row_numbered(number));
        rows.into_iter().flatten().find(|row| row.index_in(treebank).is_some())
    }

    /// The sentence's row, unless it is gone or in doubt.
    pub fn row(&self, id: SentenceId) -> Option<Row<'_>> {
        let identities = self.identities.borrow();
        let number = match identities.whereabouts(id) {
            Whereabouts::Found(index) => RowNumber::Corpus(*index),
            _ => RowNumber::Typed(self.typed_lines.iter().position(|line| line.id == identities.canonical(id))?),
        };
        self.row_numbered(number)
    }

    fn known_id(&self, row: Row) -> Option<SentenceId> {
        if row.is_typed { Some(self.typed_lines[row.index].id) } else { self.identities.borrow().at(row.index) }
    }

    /// The id of the row's sentence, which is made now if the sentence has none yet.
    pub fn identify(&self, row: Row) -> SentenceId {
        self.known_id(row).unwrap_or_else(|| self.identities.borrow_mut().add(Whereabouts::Found(row.index)))
    }

    /// An id for a sentence that the next reading is to be searched for.
    pub(super) fn look_for(&self, description: SentenceDescription) -> SentenceId {
        self.identities.borrow_mut().add(Whereabouts::Missing(description))
    }

    /// What the sentence can be found by. If it is missing, this is how it was last seen.
    pub(super) fn describe(&self, id: SentenceId) -> SentenceDescription {
        let identities = self.identities.borrow();
        match identities.whereabouts(id) {
            Whereabouts::Found(index) => identities.placer.describe(*index),
            Whereabouts::Missing(description) => description.clone(),
            _ => {
                let typed = self.row(id).map(Row::sentence);
                SentenceDescription {
                    id: typed.map(|sentence| sentence.id.clone()).unwrap_or_default(),
                    sentence: typed.map(Sentence::text).unwrap_or_default(),
                    place: Some(Fingerprint::TYPED),
                }
            }
        }
    }

    pub fn note(&self, row: Row) -> Option<&UserNote> {
        self.notes.get(&self.known_id(row)?)
    }

    pub(super) fn note_by_id(&self, id: SentenceId) -> Option<&UserNote> {
        self.notes.get(&self.identities.borrow().canonical(id))
    }

    /// The notes that do not wait.
    pub(super) fn notes_by_row(&self) -> BTreeMap<RowNumber, UserNote> {
        self.notes.iter().filter_map(|(&id, note)| Some((self.row(id)?.number(), note.clone()))).collect()
    }

    /// The judgement that was made on the sentence's present words.
    pub fn judgement(&self, row: Row) -> Option<&Judgement> {
        let judgement = self.judgements.get(&(self.known_id(row)?, Wording::of(row.sentence())))?;
        judgement.check(row.sentence()).is_ok().then_some(judgement)
    }

    /// Gives the treebank the sentence's present correction.
    fn correct(&mut self, id: SentenceId) {
        let Some(row) = self.row(id).filter(|row| !row.is_typed) else { return };
        let index = row.index;
        let correction = self.judgement(row).and_then(|judgement| judgement.correction.clone());
        if let Some(treebank) = &mut self.treebank
            && treebank.corrections().get(&index) != correction.as_ref()
        {
            Arc::make_mut(treebank).correct(index, correction);
        }
    }

    /// Makes a change, and returns the one that takes it back. All work on sentences goes through here.
    pub(super) fn apply(&mut self, change: SentenceChange) -> SentenceChange {
        fn replace<K: Ord + Clone, V: Clone>(map: &mut Arc<BTreeMap<K, V>>, key: K, value: Option<V>) -> Option<V> {
            match value {
                Some(value) => Arc::make_mut(map).insert(key, value),
                None => Arc::make_mut(map).remove(&key),
            }
        }
        match change {
            SentenceChange::Note(id, note) => {
                let id = self.identities.get_mut().canonical(id);
                SentenceChange::Note(id, replace(&mut self.notes, id, note.filter(|note| !note.is_empty())))
            }
            SentenceChange::Judgement(id, wording, judgement) => {
                let id = self.identities.get_mut().canonical(id);
                let judgement = judgement.filter(|judgement| !judgement.is_empty());
                let old = replace(&mut self.judgements, (id, wording.clone()), judgement);
                self.correct(id);
                SentenceChange::Judgement(id, wording, old)
            }
            SentenceChange::Typed(lines) => {
                let old = std::mem::replace(&mut self.typed_lines, lines);
                self.read_typed();
                SentenceChange::Typed(old)
            }
        }
    }

    /// The change that adds a typed sentence, and that sentence's id.
    pub(super) fn with_typed(&self, line: &str) -> Result<(SentenceChange, SentenceId)> {
        typed::read(line, self.grammar.as_deref())?;
        let id = self.identities.borrow_mut().add(Whereabouts::Typed);
        let mut lines = self.typed_lines.clone();
        lines.push(TypedLine { id, text: line.trim().to_owned() });
        Ok((SentenceChange::Typed(lines), id))
    }

    pub(super) fn without_typed(&self, id: SentenceId) -> SentenceChange {
        SentenceChange::Typed(self.typed_lines.iter().filter(|line| line.id != id).cloned().collect())
    }

    fn read_typed(&mut self) {
        self.typed = Arc::new(self.treebank_of(typed::read_all(&self.typed_lines, self.grammar.as_deref())));
    }

    /// Reads the typed lines again if need be, since a plain grammar has a say in how they are cut into words.
    pub fn set_grammar(&mut self, grammar: &Arc<Grammar>) {
        self.grammar = Some(Arc::clone(grammar));
        if !typed::read_all(&self.typed_lines, Some(grammar)).is_read_alike(&self.typed.corpus) {
            self.read_typed();
        }
    }

    /// Turns to a new reading of the corpus. `names` are the arguments from which it was read.
    /// Returns it with its corrections.
    pub fn take_in(&mut self, corpus: Arc<Corpus>, names: &[String]) -> Arc<Treebank> {
        self.identities.get_mut().start_reading(NotePlacer::new(Arc::clone(&corpus), names));
        self.treebank = Some(Arc::new(self.treebank_of(corpus)));
        for group in self.missing_by_precedence() {
            self.find_again(&group);
        }
        let judged: Vec<SentenceId> = self.judgements.keys().map(|(id, _)| *id).collect();
        for id in judged {
            self.correct(id);
        }
        self.treebank.clone().unwrap_or_default()
    }

    /// The missing sentences in the groups in which they are looked for: those with a note, the others with a
    /// judgement, and the rest. Two of one group that could be the same sentence are both in doubt. The groups keep a
    /// sentence that was only looked at from putting a note in doubt, and a note from doing that to a judgement.
    fn missing_by_precedence(&self) -> [Vec<SentenceId>; 3] {
        let mut noted = Vec::new();
        let mut judged = Vec::new();
        let mut others = Vec::new();
        for (id, _) in self.identities.borrow().missing() {
            if self.notes.contains_key(&id) {
                noted.push(id);
            } else if self.judged_wordings(id).next().is_some() {
                judged.push(id);
            } else {
                others.push(id);
            }
        }
        [noted, judged, others]
    }

    /// The wordings of a sentence that have a judgement.
    fn judged_wordings(&self, id: SentenceId) -> impl Iterator<Item = &Wording> {
        let least = Wording { text: String::new(), tokens: 0 };
        let from_first = self.judgements.range((id, least)..).map(|(key, _)| key);
        from_first.take_while(move |(own, _)| *own == id).map(|(_, wording)| wording)
    }

    /// Looks for these missing sentences, which are in rising order, among the typed ones and then in the corpus.
    fn find_again(&mut self, group: &[SentenceId]) {
        let claim = |identities: &Identities, placer: &NotePlacer, is_possible: fn(&SentenceDescription) -> bool| {
            let wanted = identities
                .missing()
                .filter(|(id, description)| group.binary_search(id).is_ok() && is_possible(description));
            placer.claim(wanted.collect())
        };
        let typed = NotePlacer::new(Arc::clone(&self.typed.corpus), &[]);
        for (index, id) in claim(self.identities.get_mut(), &typed, SentenceDescription::may_be_typed) {
            self.merge(id, self.typed_lines[index].id);
        }
        let identities = self.identities.get_mut();
        for (index, id) in claim(identities, &identities.placer, SentenceDescription::may_be_of_corpus) {
            match self.identities.get_mut().at(index) {
                Some(known) => self.merge(id, known),
                None => self.identities.get_mut().set(id, Whereabouts::Found(index)),
            }
        }
    }

    /// Makes two ids name one sentence, unless the work of one would replace that of the other.
    fn merge(&mut self, id: SentenceId, into: SentenceId) {
        let wordings: Vec<Wording> = self.judged_wordings(id).cloned().collect();
        let both_have_notes = self.notes.contains_key(&id) && self.notes.contains_key(&into);
        if both_have_notes || self.judged_wordings(into).any(|wording| wordings.contains(wording)) {
            return;
        }
        let notes = Arc::make_mut(&mut self.notes);
        if let Some(note) = notes.remove(&id) {
            notes.insert(into, note);
        }
        let judgements = Arc::make_mut(&mut self.judgements);
        for wording in wordings {
            if let Some(judgement) = judgements.remove(&(id, wording.clone())) {
                judgements.insert((into, wording), judgement);
            }
        }
        self.identities.get_mut().set(id, Whereabouts::SameAs(into));
    }
}
