//! Notes and judgements as a session stores them.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::identities::Whereabouts;
use super::judgement::{AnsweredQuestion, Judgement, Wording};
use super::note_placement::{Fingerprint, SentenceDescription};
use super::typed::TypedLine;
use super::{Row, SentenceId, Sentences};
use crate::chart::{Discriminant, Edge};
use crate::corpus::{Coordination, Keys, Span};
use crate::eval::Correction;
use crate::export::UserNote;
use crate::score::Tagger;

/// A note and its error tags, with the fields of its sentence's [`SentenceDescription`].
#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredNote {
    pub id: String,
    /// The sentence's words, by which it is found if its id changes.
    pub sentence: String,
    pub note: String,
    pub tags: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<Fingerprint>,
}

/// A gold coordination. Each pair is the start and the end of a span.
#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredList {
    key: Option<(usize, usize)>,
    conjuncts: Vec<(usize, usize)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<String>,
}

/// An answer to a question, with the fields of the [`Discriminant`] that the question was about.
#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredAnswer {
    question: String,
    is_so: bool,
    anchor: usize,
    edge: Option<(Edge, usize)>,
}

/// One of a session's `corrections`, which has no answers, or one of its `decisions`, which has no gold.
#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredJudgement {
    pub id: String,
    /// The words that it was made on, and how many tokens they were.
    pub sentence: String,
    tokens: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    spaced_words: Option<Vec<String>>,
    /// The sentence's words when it was last seen, if they had changed by then.
    #[serde(skip_serializing_if = "Option::is_none")]
    last_seen: Option<String>,
    /// A correction without gold sets its sentence aside.
    pub gold: Option<Vec<StoredList>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub answers: Vec<StoredAnswer>,
    place: Fingerprint,
}

/// All that a session keeps of the user's work on sentences.
#[derive(Default)]
pub struct StoredWork {
    pub notes: Vec<StoredNote>,
    pub corrections: Vec<StoredJudgement>,
    pub decisions: Vec<StoredJudgement>,
    pub typed: Vec<String>,
}

impl StoredList {
    fn of(list: &Coordination) -> Self {
        let ends = |span: Span| (span.start(), span.end());
        Self {
            key: list.key.map(ends),
            conjuncts: list.conjuncts.iter().copied().map(ends).collect(),
            label: list.label.clone(),
        }
    }

    fn restored(self) -> Coordination {
        let span = |(start, end)| Span::new(start, end);
        Coordination {
            key: self.key.map(span),
            conjuncts: self.conjuncts.into_iter().map(span).collect(),
            label: self.label,
        }
    }
}

impl StoredAnswer {
    fn of(answer: &AnsweredQuestion) -> Self {
        let (Discriminant { anchor, edge }, is_so) = answer.decision;
        Self { question: answer.question.clone(), is_so, anchor, edge }
    }

    fn restored(self) -> AnsweredQuestion {
        let Self { question, is_so, anchor, edge } = self;
        AnsweredQuestion { decision: (Discriminant { anchor, edge }, is_so), question }
    }
}

/// Which of a session's two lists a stored judgement is from.
#[derive(Clone, Copy)]
enum JudgementList {
    Corrections,
    Decisions,
}

impl Sentences {
    /// Takes up the work of a session. All of it waits until a corpus is taken in.
    pub fn restore(work: StoredWork, keys: Keys, tagger: Arc<Tagger>) -> Self {
        let mut sentences = Self::new(keys, tagger);
        let identities = sentences.identities.get_mut();
        let lines = work.typed.into_iter().map(|text| TypedLine { id: identities.add(Whereabouts::Typed), text });
        sentences.typed_lines = lines.collect();
        sentences.read_typed();

        // A note and a correction of one sentence describe it alike. Where a session has two notes that do, the
        // second gets an id of its own, so that neither is lost.
        let mut known: FxHashMap<SentenceDescription, SentenceId> = FxHashMap::default();
        for StoredNote { id, sentence, note, tags, place } in work.notes {
            let description = SentenceDescription { id, sentence, place };
            let id = sentences.look_for(description.clone());
            known.entry(description).or_insert(id);
            Arc::make_mut(&mut sentences.notes).insert(id, UserNote { note, tags });
        }
        for stored in work.corrections {
            sentences.restore_judgement(stored, JudgementList::Corrections, &mut known);
        }
        for stored in work.decisions {
            sentences.restore_judgement(stored, JudgementList::Decisions, &mut known);
        }
        sentences
    }

    /// Adds a stored judgement to the sentence that is `known` by its description. If it would replace an earlier
    /// judgement there, it gets an id of its own, so that neither is lost.
    fn restore_judgement(
        &mut self,
        stored: StoredJudgement,
        list: JudgementList,
        known: &mut FxHashMap<SentenceDescription, SentenceId>,
    ) {
        let words = stored.last_seen.unwrap_or_else(|| stored.sentence.clone());
        let description = SentenceDescription { id: stored.id, sentence: words, place: Some(stored.place) };
        let wording = Wording { text: stored.sentence, tokens: stored.tokens };
        let known_id = *known.entry(description.clone()).or_insert_with(|| self.look_for(description.clone()));
        let earlier = self.judgements.get(&(known_id, wording.clone()));
        let would_replace = match list {
            JudgementList::Corrections => earlier.is_some(),
            JudgementList::Decisions => earlier.is_some_and(|earlier| !earlier.answers.is_empty()),
        };
        let id = if would_replace { self.look_for(description) } else { known_id };
        let judgement = Arc::make_mut(&mut self.judgements).entry((id, wording)).or_default();
        judgement.spaced_words = stored.spaced_words;
        match list {
            JudgementList::Corrections => {
                let gold = stored.gold.map(|lists| lists.into_iter().map(StoredList::restored).collect());
                judgement.correction = Some(gold.map_or(Correction::SetAside, Correction::Gold));
            }
            JudgementList::Decisions => {
                judgement.answers = stored.answers.into_iter().map(StoredAnswer::restored).collect();
            }
        }
    }

    /// The work as a session stores it: in the order of its sentences, with the work on missing ones last.
    pub fn stored(&self) -> StoredWork {
        let order = |id: SentenceId| {
            let number = self.row(id).map(Row::number);
            (number.is_none(), number)
        };
        let mut work = StoredWork {
            typed: self.typed_lines.iter().map(|line| line.text.clone()).collect(),
            ..StoredWork::default()
        };

        let mut notes: Vec<(&SentenceId, &UserNote)> = self.notes.iter().collect();
        notes.sort_by_cached_key(|(id, _)| order(**id));
        for (&id, UserNote { note, tags }) in notes {
            let SentenceDescription { id, sentence, place } = self.describe(id);
            work.notes.push(StoredNote { id, sentence, note: note.clone(), tags: tags.clone(), place });
        }

        let mut judgements: Vec<(&(SentenceId, Wording), &Judgement)> = self.judgements.iter().collect();
        judgements.sort_by_cached_key(|((id, _), _)| order(*id));
        for ((id, wording), judgement) in judgements {
            let SentenceDescription { id, sentence, place } = self.describe(*id);
            let bare = StoredJudgement {
                id,
                sentence: wording.text.clone(),
                tokens: wording.tokens,
                spaced_words: judgement.spaced_words.clone(),
                last_seen: (sentence != wording.text).then_some(sentence),
                place: place.unwrap_or_default(),
                ..StoredJudgement::default()
            };
            if !judgement.answers.is_empty() {
                let answers = judgement.answers.iter().map(StoredAnswer::of).collect();
                work.decisions.push(StoredJudgement { answers, ..bare.clone() });
            }
            match &judgement.correction {
                Some(Correction::Gold(lists)) => {
                    work.corrections
                        .push(StoredJudgement { gold: Some(lists.iter().map(StoredList::of).collect()), ..bare });
                }
                Some(Correction::SetAside) => work.corrections.push(bare),
                None => {}
            }
        }
        work
    }
}
