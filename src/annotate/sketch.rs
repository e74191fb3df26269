//! Direct changes to a sentence's coordinations. Each gives a valid annotation, or says why it cannot.

use anyhow::{Context, Result, anyhow, bail, ensure};

use crate::corpus::{Coordination, Sentence, Span};
use crate::text;

const NO_LIST: &str = "there is no coordination yet; & on its key makes one";

/// The start or the end of a conjunct or a key, which the user can move.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Handle {
    pub list: usize,
    /// `None` for the key.
    pub conjunct: Option<usize>,
    pub is_end: bool,
}

/// A sentence's coordinations while the user edits them. A change consumes the sketch and returns the new one.
pub struct Sketch<'a> {
    sentence: &'a Sentence,
    pub lists: Vec<Coordination>,
    /// The list that is being worked on, if there is any.
    pub current: usize,
}

impl<'a> Sketch<'a> {
    pub fn new(sentence: &'a Sentence, lists: Vec<Coordination>, current: usize) -> Self {
        Self { sentence, current: current.min(lists.len().saturating_sub(1)), lists }
    }

    fn current_list(&mut self) -> Result<&mut Coordination> {
        self.lists.get_mut(self.current).context(NO_LIST)
    }

    /// Sorts the lists, with `current` following its list, and fails if they are no valid annotation.
    fn checked(mut self) -> Result<Self> {
        let current = self.lists.get(self.current).cloned();
        Coordination::sort(&mut self.lists);
        self.current = self.lists.iter().position(|list| Some(list) == current.as_ref()).unwrap_or(0);
        let whole =
            Sentence { coordinations: Some(self.lists.clone()), ..Sentence::from_tokens("", &self.sentence.tokens) };
        whole.check().map_err(|cause| anyhow!("that cannot be, since {cause}"))?;
        Ok(self)
    }

    /// The edge that is meant when a conjunct is to start or end at a token: that of the conjunct which has
    /// the token, or else of the nearest one that can grow to it.
    pub fn conjunct_edge(&self, token: usize, is_end: bool) -> Result<Handle> {
        let conjuncts = &self.lists.get(self.current).context(NO_LIST)?.conjuncts;
        let conjunct = if is_end {
            conjuncts.iter().rposition(|conjunct| conjunct.start() <= token)
        } else {
            conjuncts.iter().position(|conjunct| conjunct.end() > token)
        };
        ensure!(conjunct.is_some(), "no conjunct can {} there; + adds one", if is_end { "end" } else { "start" });
        Ok(Handle { list: self.current, conjunct, is_end })
    }

    /// Makes `token` the first or the last of a conjunct or a key. A key that grows pushes its conjuncts aside.
    pub fn moved(mut self, Handle { list, conjunct, is_end }: Handle, token: usize) -> Result<Self> {
        self.current = list;
        let length = self.sentence.len();
        let list = self.current_list()?;
        let with_edge_moved = |span: Span| {
            if is_end {
                Span::new(span.start().min(token), token + 1)
            } else {
                Span::new(token, span.end().max(token + 1))
            }
        };
        match conjunct.and_then(|conjunct| list.conjuncts.get_mut(conjunct)) {
            Some(conjunct) => *conjunct = with_edge_moved(*conjunct),
            None => {
                let key = with_edge_moved(list.key.unwrap_or(Span::token(token)));
                list.key = Some(key);
                // A key that grows into a conjunct pushes it aside, and leaves it at least one token.
                for conjunct in list.conjuncts.iter_mut().filter(|conjunct| conjunct.overlaps(key)) {
                    *conjunct = if is_end {
                        Span::new(key.end(), conjunct.end().max(key.end() + 1).min(length))
                    } else {
                        Span::new(conjunct.start().min(key.start().saturating_sub(1)), key.start())
                    };
                }
            }
        }
        self.checked()
    }

    /// Removes the coordination whose key has the token, or else makes one of the words on either side.
    pub fn with_key_toggled(mut self, token: usize) -> Result<Self> {
        if let Some(own) = self.lists.iter().position(|list| list.key.is_some_and(|key| key.contains_token(token))) {
            self.lists.remove(own);
            return self.checked();
        }
        let is_word = |&token: &usize| !text::is_separator(&self.sentence.tokens[token]);
        let Some((left, right)) = (0..token).rfind(is_word).zip((token + 1..self.sentence.len()).find(is_word)) else {
            bail!("a key needs a word on either side");
        };
        // A neighbour that ends or starts another coordination brings all of it.
        let extents = || self.lists.iter().map(Coordination::extent);
        let start = extents().filter(|extent| extent.end() == left + 1).map(Span::start).min().unwrap_or(left);
        let end = extents().filter(|extent| extent.start() == right).map(Span::end).max().unwrap_or(right + 1);
        self.lists
            .push(Coordination::new(Some(Span::token(token)), vec![Span::new(start, left + 1), Span::new(right, end)]));
        self.current = self.lists.len() - 1;
        self.checked()
    }

    /// Makes the token a conjunct. A token inside a conjunct splits that one instead: a separator or a key word ends
    /// up between the halves, and any other word starts the second.
    pub fn with_conjunct(mut self, token: usize) -> Result<Self> {
        let word = &self.sentence.tokens[token];
        let is_link = text::is_separator(word) || crate::corpus::is_standard_key(word);
        let conjuncts = &mut self.current_list()?.conjuncts;
        match conjuncts.iter().position(|conjunct| conjunct.contains_token(token)) {
            Some(at) => {
                let parts = [
                    Span::new(conjuncts[at].start(), token),
                    Span::new(token + usize::from(is_link), conjuncts[at].end()),
                ];
                ensure!(parts.iter().all(|part| !part.is_empty()), "a conjunct cannot be split at its edge");
                conjuncts.splice(at..=at, parts);
            }
            None => conjuncts.insert(conjuncts.partition_point(|conjunct| conjunct.end() <= token), Span::token(token)),
        }
        self.checked()
    }

    /// Removes the conjunct that has the token. If only one is left, the whole coordination goes.
    pub fn without_conjunct(mut self, token: usize) -> Result<Self> {
        let conjuncts = &mut self.current_list()?.conjuncts;
        let at = conjuncts.iter().position(|conjunct| conjunct.contains_token(token));
        conjuncts.remove(at.context("the word is in no conjunct of this coordination")?);
        self.lists.retain(|list| list.conjuncts.len() > 1);
        self.checked()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::bracket;

    #[test]
    fn any_gold_can_be_entered_and_no_invalid_one() -> Result<()> {
        let sentence = Sentence::from_tokens("s", "old figs , red or green pears as well as ripe plums".split(' '));
        let shown = |sketch: &Sketch| bracket::render(&sentence, &sketch.lists);
        let edge = |sketch: Sketch<'_>, token, is_end| {
            let handle = sketch.conjunct_edge(token, is_end)?;
            Sketch::new(&sentence, sketch.lists, sketch.current).moved(handle, token)
        };
        let sketch = Sketch::new(&sentence, Vec::new(), 0)
            .with_key_toggled(7)?
            .moved(Handle { list: 0, conjunct: None, is_end: true }, 9)?;
        assert_eq!(shown(&sketch), "old figs , red or green {[pears] as well as [ripe]} plums");
        let sketch = edge(edge(sketch, 11, true)?, 0, false)?.with_conjunct(2)?.with_key_toggled(4)?;
        assert_eq!(shown(&sketch), "{[old figs] , [{[red] or [green]} pears] as well as [ripe plums]}");
        let copy = || Sketch::new(&sentence, sketch.lists.clone(), sketch.current);
        assert!(edge(copy(), 1, false).is_err_and(|error| error.to_string().contains("cross")));
        assert_eq!(shown(&copy().without_conjunct(3)?), shown(&copy().with_key_toggled(4)?));
        Ok(())
    }
}
