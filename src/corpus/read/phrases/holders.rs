//! Coordinations of the historical corpora, where a CONJP holds a conjunct beside its conjunction.
//!
//! The bare conjunct is the first in `(NP (NP tea) (CONJP (CONJ or) (NP milk)))`, and the last in
//! Japanese: `(NP (CONJP (NP 茶) (P と)) (NP 水))`.

use super::daughters::DaughterKind;
use super::{Daughter, FunctionMark, Method, PhraseNode};
use crate::corpus::read::edges;
use crate::corpus::{Coordination, Span};

/// The conjunct inside a CONJP, and the key beside it.
#[derive(Clone, Copy)]
pub struct HeldConjunct {
    key: Option<Span>,
    conjunct: Span,
    /// Whether the conjunct is a bare word, an NX or its like, and so shares the words before the first conjunct.
    is_partial: bool,
}

const UNCLEAR: &str = "it is unclear what a CONJP is joined to";

impl PhraseNode<'_> {
    fn is_content(&self, child: &Daughter) -> bool {
        child.held.is_none() && child.kind(self.tokens).is_content()
    }

    /// What this node holds, if it is a CONJP with a conjunct in it, or the French Treebank's COORD.
    pub(super) fn held(&self) -> Option<HeldConjunct> {
        if !matches!(self.category, "CONJP" | "COORD") {
            return None;
        }
        let is_key = |child: &Daughter| child.is_key() || !child.is_phrase && child.is(&["P"]);
        let content: Vec<&Daughter> = self.children.iter().filter(|c| !is_key(c) && self.is_content(c)).collect();
        let (last, before) = content.split_last()?;
        let is_adverb = |child: &&Daughter| child.kind(self.tokens) == DaughterKind::Adverb;
        // Elsewhere a CONJP is a key of several words, which may have a phrase in it.
        let holds = self.method == Method::Historical
            || self.category == "COORD"
            || self.children[0].is_key() && last.is_phrase && !is_adverb(last);
        let first = if last.is_phrase && before.iter().all(is_adverb) { last } else { &content[0] };
        let conjunct = first.span.through(last.span);
        let keys = || self.children.iter().filter(|child| is_key(child)).map(|child| child.span);
        let key = keys().find(|key| key.end() <= conjunct.start()).or_else(|| keys().rfind(|&key| key > last.span));
        holds.then_some(HeldConjunct { key, conjunct, is_partial: !last.is_phrase || last.category.ends_with('X') })
    }

    /// The coordination of the daughters that hold a conjunct with the bare one beside them, or why it is in doubt.
    pub(super) fn of_holders(&self) -> Result<Option<Coordination>, &'static str> {
        let children = self.children;
        let holds = |child: &Daughter| child.held.is_some();
        let (Some(first), Some(last)) = (children.iter().position(holds), children.iter().rposition(holds)) else {
            return Ok(None);
        };
        if children[first].mark == FunctionMark::Moved {
            return Err("a CONJP has moved away from its first conjunct");
        }
        let held: Vec<HeldConjunct> =
            children.iter().filter(|c| c.mark != FunctionMark::Moved).filter_map(|c| c.held).collect();
        let before = children[..first].iter().rfind(|child| self.is_content(child));
        let after = children[last..].iter().find(|child| self.is_content(child));
        let is_own = |child: Option<&Daughter>| {
            child.is_some_and(|c| DaughterKind::of(&c.category) == DaughterKind::of(self.category))
        };
        let bare_is_first = match held.iter().find_map(|held| Some(held.key? < held.conjunct)) {
            Some(key_leads) => key_leads,
            None if is_own(before) && is_own(after) => return Err(UNCLEAR),
            None => before.is_some() && !is_own(after),
        };
        let mut conjuncts: Vec<Span> = held.iter().map(|held| held.conjunct).collect();
        if bare_is_first {
            conjuncts.insert(0, self.first_conjunct(&children[..first], held[0]).ok_or(UNCLEAR)?);
        } else if let Some(bare) = after {
            conjuncts.push(bare.span);
        }
        if conjuncts.len() < 2 {
            return Err(UNCLEAR);
        }
        let conjuncts: Vec<Span> = conjuncts.into_iter().map(|span| self.without_final_stops(span)).collect();
        let keys = held.iter().filter_map(|held| held.key);
        let keys: Vec<Span> = keys.chain(children.iter().filter(|c| c.is_key()).map(|c| c.span)).collect();
        let key = conjuncts.windows(2).rev().find_map(|pair| self.key_in(pair[0].gap_to(pair[1]), &keys));
        Ok(Some(Coordination::new(key, conjuncts)))
    }

    /// The last of `keys` that lies in the gap, or else its last Chinese or Japanese comma.
    fn key_in(&self, gap: Span, keys: &[Span]) -> Option<Span> {
        let is_comma =
            |&token: &usize| edges::divides(&self.tokens[token]) && edges::is_chinese_or_japanese(&self.tokens[token]);
        let word = keys.iter().copied().filter(|&key| gap.contains(key)).max();
        word.or_else(|| gap.range().rfind(is_comma).map(Span::token))
    }

    /// The conjunct among the daughters before the first CONJP.
    fn first_conjunct(&self, before: &[Daughter], next: HeldConjunct) -> Option<Span> {
        let content: Vec<&Daughter> = before.iter().filter(|child| self.is_content(child)).collect();
        let last = content.last()?;
        let own = DaughterKind::of(self.category);
        let start = if last.is_phrase && DaughterKind::of(&last.category) == own {
            last
        } else if next.is_partial {
            content.iter().rfind(|child| !child.is_phrase).unwrap_or(last)
        } else {
            content.iter().rfind(|child| child.is(&[self.category])).unwrap_or(&content[0])
        };
        Some(start.span.through(last.span))
    }

    /// A conjunct without the punctuation at its end, since the historical corpora attach a comma wherever it falls.
    fn without_final_stops(&self, span: Span) -> Span {
        let is_stop = |word: &str| edges::divides(word) || matches!(word, "." | ":");
        let last = span.range().rfind(|&token| !is_stop(&self.tokens[token]));
        last.map_or(span, |last| Span::new(span.start(), last + 1))
    }
}
