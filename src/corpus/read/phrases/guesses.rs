//! Which edges of an inferred coordination its tree leaves open.

use super::{Daughter, FunctionMark, PhraseNode};
use crate::corpus::{Coordination, GuessedEdge, Side, Span};

impl PhraseNode<'_> {
    /// The edges of `list` that are no phrase's, and that could lie elsewhere within the node's `span`.
    pub(super) fn guessed_edges(&self, list: &Coordination, span: Span) -> Vec<GuessedEdge> {
        let children = self.children;
        let mut guesses = Vec::new();
        if children.iter().any(|child| child.mark == FunctionMark::Member) {
            return guesses;
        }
        let is_content = |child: Option<&Daughter>| child.is_some_and(|child| child.kind(self.tokens).is_content());
        for (index, &conjunct) in list.conjuncts.iter().enumerate() {
            let first = children.iter().position(|child| child.span.start() == conjunct.start());
            let last = children.iter().position(|child| child.span.end() == conjunct.end());
            // A conjunct that does not consist of whole daughters lies inside one, which states it.
            let Some((first, last)) = first.zip(last) else { continue };
            if first == last && children[first].is_phrase {
                continue;
            }
            // Of a conjunct of several words, the outer ones might as well be shared.
            let is_long = first < last;
            if is_content(children[..first].last()) || is_long && index == 0 {
                guesses.push(GuessedEdge { conjunct, side: Side::Left, room: span });
            }
            // Penn trees leave verbs and other heads flat only if they share the phrase after them. Nouns are flat anyway.
            let is_nominal = ["NP", "NML", "NX", "NAC", "QP", "WHNP", "UCP"].contains(&self.category);
            let next = children.get(last + 1).filter(|next| is_nominal || is_long || !next.is_phrase);
            if is_content(next) || is_long && index + 1 == list.conjuncts.len() {
                guesses.push(GuessedEdge { conjunct, side: Side::Right, room: span });
            }
        }
        guesses
    }
}
