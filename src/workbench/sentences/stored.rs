//! Notes and judgements as a session stores them.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::finder::{Description, Place};
use super::identities::Whereabouts;
use super::judgement::{Answered, Judgement, Wording};
use super::typed::TypedLine;
use super::{SentenceId, Sentences};
use crate::chart::{Discriminant, Edge};
use crate::corpus::{Coordination, Keys, Span};
use crate::eval::Correction;
use crate::export::Annotation;
use crate::score::Tagger;

#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredNote {
    pub id: String,
    /// The sentence's words, by which it is found if its id changes.
    pub sentence: String,
    pub note: String,
    pub tags: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<Place>,
}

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
    place: Place,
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
    fn of(answer: &Answered) -> Self {
        let (Discriminant { anchor, edge }, is_so) = answer.decision;
        Self { question: answer.question.clone(), is_so, anchor, edge }
    }

    fn restored(self) -> Answered {
        let Self { question, is_so, anchor, edge } = self;
        Answered { decision: (Discriminant { anchor, edge }, is_so), question }
    }
}

impl Sentences {
    /// The work of a session. All of it waits until a corpus is taken in.
    pub fn restore(work: StoredWork, keys: Keys, tagger: Arc<Tagger>) -> Self {
        let mut sentences = Self::new(keys, tagger);
        let identities = sentences.identities.get_mut();
        let lines = work.typed.into_iter().map(|text| TypedLine { id: identities.add(Whereabouts::Typed), text });
        sentences.typed_lines = lines.collect();
        sentences.read_typed();

        // A note and a correction of one sentence describe it alike. Where a session has two notes that do, the
        // second gets an id of its own, so that neither is lost.
        let mut known: FxHashMap<Description, SentenceId> = FxHashMap::default();
        for StoredNote { id, sentence, note, tags, place } in work.notes {
            let description = Description { id, sentence, place };
            let id = sentences.look_for(description.clone());
            known.entry(description).or_insert(id);
            Arc::make_mut(&mut sentences.notes).insert(id, Annotation { note, tags });
        }
        let corrections = work.corrections.into_iter().map(|stored| (stored, true));
        for (stored, is_correction) in corrections.chain(work.decisions.into_iter().map(|stored| (stored, false))) {
            let words = stored.last_seen.unwrap_or_else(|| stored.sentence.clone());
            let description = Description { id: stored.id, sentence: words, place: Some(stored.place) };
            let wording = Wording { text: stored.sentence, tokens: stored.tokens };
            let id = *known.entry(description.clone()).or_insert_with(|| sentences.look_for(description.clone()));
            let earlier = sentences.judgements.get(&(id, wording.clone()));
            let is_taken = earlier.is_some_and(|earlier| is_correction || !earlier.answers.is_empty());
            let id = if is_taken { sentences.look_for(description) } else { id };
            let judgement = Arc::make_mut(&mut sentences.judgements).entry((id, wording)).or_default();
            judgement.spaced_words = stored.spaced_words;
            if is_correction {
                let lists = stored.gold.map(|lists| lists.into_iter().map(StoredList::restored).collect());
                judgement.correction = Some(lists.map_or(Correction::SetAside, Correction::Gold));
            } else {
                judgement.answers = stored.answers.into_iter().map(StoredAnswer::restored).collect();
            }
        }
        sentences
    }

    /// The work in the order of its sentences, and then that which waits.
    pub fn stored(&self) -> StoredWork {
        let order = |id: SentenceId| self.row(id).map_or((true, None), |row| (false, Some(row.number())));
        let mut work = StoredWork {
            typed: self.typed_lines.iter().map(|line| line.text.clone()).collect(),
            ..StoredWork::default()
        };

        let mut notes: Vec<(&SentenceId, &Annotation)> = self.notes.iter().collect();
        notes.sort_by_cached_key(|(id, _)| order(**id));
        for (&id, Annotation { note, tags }) in notes {
            let Description { id, sentence, place } = self.describe(id);
            work.notes.push(StoredNote { id, sentence, note: note.clone(), tags: tags.clone(), place });
        }

        let mut judgements: Vec<(&(SentenceId, Wording), &Judgement)> = self.judgements.iter().collect();
        judgements.sort_by_cached_key(|((id, _), _)| order(*id));
        for ((id, wording), judgement) in judgements {
            let Description { id, sentence, place } = self.describe(*id);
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
