//! Coordinations of the historical corpora, where a CONJP holds a conjunct beside its conjunction.
//!
//! The bare conjunct is the first in `(NP (NP tea) (CONJP (CONJ or) (NP milk)))`, and the last in
//! Japanese: `(NP (CONJP (NP 茶) (P と)) (NP 水))`.

use super::daughters::Kind;
use super::{Child, Mark, Method, Node};
use crate::corpus::read::edges;
use crate::corpus::{Coordination, Span};

#[derive(Clone, Copy)]
pub struct Held {
    key: Option<Span>,
    conjunct: Span,
    /// NX and its like: a conjunct that shares the words before the first.
    is_partial: bool,
}

const UNCLEAR: &str = "it is unclear what a CONJP is joined to";

impl Node<'_> {
    fn is_content(&self, child: &Child) -> bool {
        child.held.is_none() && child.kind(self.tokens).is_content()
    }

    /// What this node holds, if it is such a CONJP, or the French Treebank's COORD.
    pub(super) fn held(&self) -> Option<Held> {
        if !matches!(self.category, "CONJP" | "COORD") {
            return None;
        }
        let is_key = |child: &Child| child.is_key() || !child.is_phrase && child.is(&["P"]);
        let content: Vec<&Child> = self.children.iter().filter(|c| !is_key(c) && self.is_content(c)).collect();
        let (last, before) = content.split_last()?;
        let is_adverb = |child: &&Child| child.kind(self.tokens) == Kind::Adverb;
        // Elsewhere a CONJP is a key of several words, which may have a phrase in it.
        let holds = self.method == Method::Historical
            || self.category == "COORD"
            || self.children[0].is_key() && last.is_phrase && !is_adverb(last);
        let first = if last.is_phrase && before.iter().all(is_adverb) { last } else { &content[0] };
        let conjunct = first.span.through(last.span);
        let keys = || self.children.iter().filter(|child| is_key(child)).map(|child| child.span);
        let key = keys().find(|key| key.end() <= conjunct.start()).or_else(|| keys().rfind(|&key| key > last.span));
        holds.then_some(Held { key, conjunct, is_partial: !last.is_phrase || last.category.ends_with('X') })
    }

    pub(super) fn of_holders(&self) -> Result<Option<Coordination>, &'static str> {
        let children = self.children;
        let holds = |child: &Child| child.held.is_some();
        let (Some(first), Some(last)) = (children.iter().position(holds), children.iter().rposition(holds)) else {
            return Ok(None);
        };
        if children[first].mark == Mark::Moved {
            return Err("a CONJP has moved away from its first conjunct");
        }
        let held: Vec<Held> = children.iter().filter(|c| c.mark != Mark::Moved).filter_map(|c| c.held).collect();
        let before = children[..first].iter().rfind(|child| self.is_content(child));
        let after = children[last..].iter().find(|child| self.is_content(child));
        let is_own = |child: Option<&Child>| child.is_some_and(|c| Kind::of(&c.category) == Kind::of(self.category));
        let bare_is_first = match held.iter().find_map(|held| Some(held.key? < held.conjunct)) {
            Some(key_leads) => key_leads,
            None if is_own(before) && is_own(after) => return Err(UNCLEAR),
            None => before.is_some() && !is_own(after),
        };
        let mut conjuncts: Vec<Span> = held.iter().map(|held| held.conjunct).collect();
        match bare_is_first {
            true => conjuncts.insert(0, self.first_conjunct(&children[..first], held[0]).ok_or(UNCLEAR)?),
            false => conjuncts.extend(after.map(|child| child.span)),
        }
        if conjuncts.len() < 2 {
            return Err(UNCLEAR);
        }
        let conjuncts: Vec<Span> = conjuncts.into_iter().map(|span| self.without_final_stops(span)).collect();
        let keys = held.iter().filter_map(|held| held.key);
        let keys: Vec<Span> = keys.chain(children.iter().filter(|c| c.is_key()).map(|c| c.span)).collect();
        let key = conjuncts.windows(2).rev().find_map(|pair| {
            let gap = pair[0].gap_to(pair[1]);
            let is_comma = |&token: &usize| {
                edges::divides(&self.tokens[token]) && edges::is_chinese_or_japanese(&self.tokens[token])
            };
            let word = keys.iter().copied().filter(|&key| gap.contains(key)).max();
            word.or_else(|| gap.range().rfind(is_comma).map(Span::token))
        });
        Ok(Some(Coordination::new(key, conjuncts)))
    }

    /// The conjunct among the daughters before the first CONJP.
    fn first_conjunct(&self, before: &[Child], next: Held) -> Option<Span> {
        let content: Vec<&Child> = before.iter().filter(|child| self.is_content(child)).collect();
        let last = content.last()?;
        let own = Kind::of(self.category);
        let start = if last.is_phrase && Kind::of(&last.category) == own {
            last
        } else if next.is_partial {
            content.iter().rfind(|child| !child.is_phrase).unwrap_or(last)
        } else {
            content.iter().rfind(|child| child.is(&[self.category])).unwrap_or(&content[0])
        };
        Some(start.span.through(last.span))
    }

    /// These corpora attach a comma wherever it falls.
    fn without_final_stops(&self, span: Span) -> Span {
        let is_stop = |word: &str| edges::divides(word) || matches!(word, "." | ":");
        let last = span.range().rfind(|&token| !is_stop(&self.tokens[token]));
        last.map_or(span, |last| Span::new(span.start(), last + 1))
    }
}
