//! What the user has said of a sentence's gold. It holds only for the words that it was said of.

use anyhow::{Result, anyhow};
use similar::{Algorithm, DiffTag};

use crate::chart::{Decision, Discriminant, Edge};
use crate::corpus::{Coordination, Sentence, Span, bracket};
use crate::eval::Correction;

/// The words of a sentence at one time, as a session stores them.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub struct Wording {
    /// The words, with spaces between them.
    pub text: String,
    pub tokens: usize,
}

impl Wording {
    pub fn of(sentence: &Sentence) -> Self {
        Self { text: sentence.text(), tokens: sentence.len() }
    }
}

/// An answer to a question about a sentence.
#[derive(Clone, PartialEq, Debug)]
pub struct AnsweredQuestion {
    pub decision: Decision,
    /// The question as it was put.
    pub question: String,
}

/// What the user has said of one sentence's gold: a correction, answers to questions, or both.
#[derive(Clone, PartialEq, Debug, Default)]
pub struct Judgement {
    pub correction: Option<Correction>,
    /// The answers so far, while the sentence is half annotated.
    pub answers: Vec<AnsweredQuestion>,
    /// The sentence's words, if any of them has a space in it. A [`Wording`] does not show where such words end.
    pub spaced_words: Option<Vec<String>>,
}

/// Where each boundary between words lies after the words have changed. New words may have come in at a boundary, so
/// it has one new position as the start of a span and another as the end.
struct BoundaryMap {
    starts: Vec<usize>,
    ends: Vec<usize>,
}

impl BoundaryMap {
    fn between(old: &[String], new: &[String]) -> Self {
        let mut boundaries = Self { starts: vec![new.len(); old.len() + 1], ends: vec![0; old.len() + 1] };
        for step in similar::capture_diff_slices(Algorithm::Myers, old, new) {
            let (tag, from, to) = step.as_tag_tuple();
            let is_word_for_word = tag == DiffTag::Equal || from.len() == to.len();
            for (offset, word) in from.enumerate() {
                let image = if is_word_for_word { to.start + offset..to.start + offset + 1 } else { to.clone() };
                boundaries.starts[word] = image.start;
                boundaries.ends[word + 1] = image.end;
            }
        }
        boundaries
    }

    fn span(&self, span: Span) -> Option<Span> {
        Some(Span::new(*self.starts.get(span.start())?, *self.ends.get(span.end())?))
    }

    fn list(&self, list: &Coordination) -> Option<Coordination> {
        let key = match list.key {
            Some(key) => Some(self.span(key)?),
            None => None,
        };
        let conjuncts = list.conjuncts.iter().map(|&conjunct| self.span(conjunct)).collect::<Option<_>>()?;
        Some(Coordination { key, conjuncts, label: list.label.clone() })
    }

    fn answer(&self, answer: &AnsweredQuestion) -> Option<AnsweredQuestion> {
        let (Discriminant { anchor, edge }, is_so) = answer.decision;
        let edge = match edge {
            Some((edge @ (Edge::LeftStart | Edge::RightStart), at)) => Some((edge, *self.starts.get(at)?)),
            Some((edge, at)) => Some((edge, *self.ends.get(at)?)),
            None => None,
        };
        let decision = (Discriminant { anchor: *self.starts.get(anchor)?, edge }, is_so);
        Some(AnsweredQuestion { decision, question: answer.question.clone() })
    }
}

impl Judgement {
    pub fn new(sentence: &Sentence, correction: Option<Correction>, answers: Vec<AnsweredQuestion>) -> Self {
        let has_spaces = sentence.tokens.iter().any(|word| word.contains(' '));
        Self { correction, answers, spaced_words: has_spaces.then(|| sentence.tokens.clone()) }
    }

    pub fn is_empty(&self) -> bool {
        self.correction.is_none() && self.answers.is_empty()
    }

    /// Checks that the judgement fits a sentence with the right wording, since a session may have been edited by hand.
    pub fn check(&self, sentence: &Sentence) -> Result<(), String> {
        if self.spaced_words.as_ref().is_some_and(|words| *words != sentence.tokens) {
            return Err("the sentence is cut into other words".into());
        }
        for AnsweredQuestion { decision: (Discriminant { anchor, edge }, _), .. } in &self.answers {
            if *anchor >= sentence.len() || edge.is_some_and(|(_, at)| at > sentence.len()) {
                return Err("an answer is about a word that the sentence lacks".into());
            }
        }
        match &self.correction {
            Some(Correction::Gold(lists)) => Coordination::check_all(lists, sentence.len()),
            _ => Ok(()),
        }
    }

    /// The sentence that the judgement was made on, without its gold.
    fn sentence(&self, wording: &Wording) -> Sentence {
        match &self.spaced_words {
            Some(words) => Sentence::from_tokens("", words),
            None => Sentence::from_tokens("", wording.text.split(' ')),
        }
    }

    /// The judged words with their brackets, so that the user can enter the judgement again.
    pub fn text(&self, wording: &Wording) -> String {
        let sentence = self.sentence(wording);
        match &self.correction {
            Some(Correction::Gold(lists)) if sentence.len() == wording.tokens && self.check(&sentence).is_ok() => {
                bracket::render(&sentence, lists)
            }
            _ => wording.text.clone(),
        }
    }

    fn key_words(&self, sentence: &Sentence) -> Vec<String> {
        let Some(Correction::Gold(lists)) = &self.correction else { return Vec::new() };
        let keys = lists.iter().filter_map(|list| sentence.tokens.get(list.key?.range()));
        keys.map(|words| words.join(" ")).collect()
    }

    /// Carries the judgement from the `wording` that it was made on over to a sentence with other words. Each bracket
    /// stays with the word that it stood by.
    pub fn moved_to(&self, wording: &Wording, sentence: &Sentence) -> Result<Self> {
        let old = self.sentence(wording);
        let unfit = |cause: &str| anyhow!("it does not fit the words of {}: {cause}", sentence.id);
        if old.len() != wording.tokens {
            return Err(unfit("its own words are not known"));
        }
        let boundaries = BoundaryMap::between(&old.tokens, &sentence.tokens);
        let damaged = || unfit("it leaves its own sentence");
        let correction = match &self.correction {
            Some(Correction::Gold(lists)) => {
                let moved = lists.iter().map(|list| boundaries.list(list)).collect::<Option<_>>();
                Some(Correction::Gold(moved.ok_or_else(damaged)?))
            }
            other => other.clone(),
        };
        let answers = self.answers.iter().map(|answer| boundaries.answer(answer)).collect::<Option<_>>();
        let moved = Self::new(sentence, correction, answers.ok_or_else(damaged)?);
        moved.check(sentence).map_err(|cause| unfit(&cause))?;
        // A key may be respelt or replaced in a sentence that is otherwise much the same, but not in any other.
        let kept_words = old.tokens.iter().filter(|word| sentence.tokens.contains(word)).count();
        if 2 * kept_words < old.len() && moved.key_words(sentence) != self.key_words(&old) {
            return Err(unfit("it would have another word as its key"));
        }
        Ok(moved)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn moved(annotated: &str, words: &str) -> Result<String> {
        let old = bracket::parse(annotated).unwrap();
        let new = Sentence::from_tokens("new", words.split(' '));
        let judgement = Judgement::new(&old, old.coordinations.clone().map(Correction::Gold), Vec::new());
        Ok(judgement.moved_to(&Wording::of(&old), &new)?.text(&Wording::of(&new)))
    }

    #[test]
    fn brackets_stay_with_their_words() -> Result<()> {
        let annotated = "Today we sell {[green tae] and [milk]} here";
        assert_eq!(
            moved(annotated, "We sell green tea and milk here today")?,
            "We sell {[green tea] and [milk]} here today"
        );
        assert_eq!(
            moved(annotated, "Today we sell green tae and fresh milk here")?,
            "Today we sell {[green tae] and fresh [milk]} here"
        );
        assert!(moved(annotated, "Today we sell green tae here").is_err());
        Ok(())
    }
}
