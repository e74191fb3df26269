//! Where a sentence may have two conjuncts joined.

use super::recognition::{Recognition, RecognitionFilter};
use super::span_set::SpanSet;
use crate::corpus::{Sentence, Span};
use crate::grammar::{Grammar, NodeId, Role};

/// The spans of keys and separators with their roles, unless there can be no pair at all.
pub(super) fn link_spans(grammar: &Grammar, sentence: &Sentence) -> Vec<(Role, Span)> {
    let binarised = grammar.binarised();
    if !grammar.has_roles() {
        return Vec::new();
    }
    let no_spans = SpanSet::of(sentence.len(), []);
    // Leaving conjuncts out saves most of the work, unless a link can hold one.
    let conjuncts = if binarised.has_conjuncts_in_links() { None } else { Some(&no_spans) };
    let filter = RecognitionFilter { conjuncts, ..RecognitionFilter::default() };
    let recognition = Recognition::new(grammar, sentence, filter);
    let is_key = |node: NodeId| binarised.node(node).role == Some(Role::Key);
    if !binarised.has_keyless_pairs() && recognition.all_of(is_key).next().is_none() {
        return Vec::new();
    }
    let is_link = |node: NodeId| matches!(binarised.node(node).role, Some(Role::Key | Role::Separator));
    let role = |node: NodeId| if is_key(node) { Role::Key } else { Role::Separator };
    let mut links: Vec<(Role, Span)> = recognition.all_of(is_link).map(|(node, span)| (role(node), span)).collect();
    if binarised.has_unlinked_pairs() {
        links.extend((0..sentence.len()).map(|token| (Role::Separator, Span::token(token))));
    }
    links
}

/// The spans that could link two conjuncts under this grammar, sorted.
pub fn links(grammar: &Grammar, sentence: &Sentence) -> Vec<Span> {
    let mut links: Vec<Span> = link_spans(grammar, sentence).into_iter().map(|(_, span)| span).collect();
    links.retain(|link| link.start() > 0 && link.start() < sentence.len());
    links.sort_unstable();
    links.dedup();
    links
}
