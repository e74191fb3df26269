//! Builds a sentence from the brackets of a phrase-structure tree, and finds its coordinations.

mod daughters;
mod guesses;
mod holders;
mod infer;

pub use self::daughters::guess_tag;
use self::holders::HeldConjunct;
use super::edges;
use crate::corpus::{Constituent, Coordination, GuessedEdge, Sentence, Span};

pub const MAX_DEPTH: usize = 1000;
/// Far more than a sentence may have. Building stops here, so that an endless tree takes no memory.
const MAX_NODES: usize = 200_000;

/// A node's daughter.
#[derive(Clone)]
struct Daughter {
    /// The category or tag, without function tags.
    category: Box<str>,
    span: Span,
    is_phrase: bool,
    mark: FunctionMark,
    /// What the daughter holds, if it is a CONJP with a conjunct in it, and not only a key.
    held: Option<HeldConjunct>,
}

/// What a daughter's function tags say about its part in a coordination.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub enum FunctionMark {
    #[default]
    None,
    /// Ficler and Goldberg's COORD, which marks a conjunct.
    Conjunct,
    /// Ficler and Goldberg's CC, which marks a key, or a phrase that only wraps a conjunction.
    Key,
    /// Ficler and Goldberg's SHARED, MARK or CONN, which mark what is neither a conjunct nor a key.
    Other,
    /// A conjunct by the treebank's own label, as in Floresta and TIGER.
    Member,
    /// An adverbial or a vocative.
    Adjunct,
    /// Moved away from where it belongs.
    Moved,
}

/// How a node's coordinations are found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// The treebank says that the node has no coordination.
    NotCoordinated,
    /// GENIA marks the node, but not its conjuncts.
    Genia,
    /// The daughters are marked.
    Marks,
    /// Nothing is marked.
    Infer,
    /// As in the Penn historical corpora, every CONJP holds a conjunct.
    Historical,
}

/// Builds a sentence from the brackets and words of its tree, in their order. It keeps only the open nodes, so that a
/// deep tree needs no recursion.
#[derive(Default)]
pub struct TreeBuilder {
    tokens: Vec<String>,
    tags: Vec<String>,
    /// The daughters so far of each open node, the outermost first.
    open: Vec<Vec<Daughter>>,
    constituents: Vec<Constituent>,
    coordinations: Vec<Coordination>,
    guesses: Vec<GuessedEdge>,
    /// Why coordinations were left out.
    pub doubts: Vec<&'static str>,
}

impl TreeBuilder {
    pub fn open(&mut self) -> Result<(), String> {
        self.open.push(Vec::new());
        if self.open.len() > MAX_DEPTH {
            return Err(format!("the tree is deeper than the limit of {MAX_DEPTH}"));
        }
        Ok(())
    }

    pub fn token(&mut self, word: String, tag: &str, mark: FunctionMark) -> Result<(), String> {
        if self.tokens.len() + self.constituents.len() > MAX_NODES {
            return Err(format!("the tree is over the limit of {} tokens", crate::corpus::MAX_TOKENS));
        }
        let span = Span::token(self.tokens.len());
        self.tokens.push(word);
        self.tags.push(tag.to_owned());
        if let Some(siblings) = self.open.last_mut() {
            siblings.push(Daughter { category: tag.into(), span, is_phrase: false, mark, held: None });
        }
        Ok(())
    }

    /// Ends the innermost node. One without tokens is dropped.
    pub fn close(&mut self, category: &str, mark: FunctionMark, method: Method) {
        let children = self.open.pop().unwrap_or_default();
        let (Some(first), Some(last)) = (children.first(), children.last()) else {
            return;
        };
        let span = first.span.through(last.span);
        let node = PhraseNode { category, children: &children, tokens: &self.tokens, method };
        let is_inferred = matches!(method, Method::Infer | Method::Historical);
        let fits = self.tokens.len() <= crate::corpus::MAX_TOKENS;
        let held = if is_inferred && fits { node.held() } else { None };
        if fits {
            let found = match method {
                Method::NotCoordinated => Vec::new(),
                Method::Genia => node.of_phrases().into_iter().collect(),
                Method::Marks => node.of_marks(FunctionMark::Conjunct).into_iter().collect(),
                Method::Infer | Method::Historical => node.inferred(held, &mut self.doubts),
            };
            if is_inferred {
                self.guesses.extend(found.iter().flat_map(|list| node.guessed_edges(list, span)));
            }
            let label = if matches!(category, "NML" | "NX") { "NP" } else { category };
            self.coordinations.extend(found.into_iter().map(|c| c.labelled(label)));
        }
        // CESS and AnCora wrap each conjunction in a phrase of its own.
        let wraps_key = is_inferred && matches!(&children[..], [only] if only.is_key());
        let mark = if wraps_key { FunctionMark::Key } else { mark };
        if !category.is_empty() {
            let depth = self.open.len() as u16;
            self.constituents.push(Constituent { span, label: category.into(), depth });
        }
        if let Some(siblings) = self.open.last_mut() {
            siblings.push(Daughter { category: category.into(), span, is_phrase: true, mark, held });
        }
    }

    /// Extends each conjunct over the brackets that close its own, which some trees attach above the phrase.
    pub fn close_brackets(&mut self) {
        for Coordination { key, conjuncts, .. } in &mut self.coordinations {
            for index in 0..conjuncts.len() {
                let limit = conjuncts.get(index + 1).map_or(self.tokens.len(), |next| next.start());
                let span = &mut conjuncts[index];
                while span.end() < limit
                    && !key.is_some_and(|key| key.contains_token(span.end()))
                    && edges::closes_bracket(&self.tokens[span.end()], &self.tokens[span.range()])
                {
                    let longer = span.through(Span::token(span.end()));
                    for guess in self.guesses.iter_mut().filter(|guess| guess.conjunct == *span) {
                        guess.conjunct = longer;
                    }
                    *span = longer;
                }
            }
        }
    }

    pub fn finish(self) -> Sentence {
        Sentence {
            tokens: self.tokens,
            tags: Some(self.tags),
            coordinations: Some(self.coordinations),
            constituents: self.constituents,
            guesses: self.guesses,
            ..Sentence::default()
        }
    }
}

/// A node that has just closed, among whose daughters coordinations are looked for. `tokens` are the sentence's so far.
#[derive(Clone, Copy)]
struct PhraseNode<'a> {
    category: &'a str,
    children: &'a [Daughter],
    tokens: &'a [String],
    method: Method,
}

impl PhraseNode<'_> {
    /// The coordination of a node that GENIA marks as one: the phrases that its last key and earlier links join.
    fn of_phrases(&self) -> Option<Coordination> {
        let children = self.children;
        let is_key = |child: &Daughter| child.is(if child.is_phrase { &["CONJP"] } else { &["CC"] });
        let is_link = |child: &Daughter| is_key(child) || !child.is_phrase && child.is(&[",", ":"]);
        let phrases: Vec<usize> =
            (0..children.len()).filter(|&i| children[i].is_phrase && !children[i].is(&["CONJP", "PRN"])).collect();
        let surround = |candidates: &[usize], key: usize| {
            candidates.first().is_some_and(|&first| first < key) && candidates.last() > Some(&key)
        };
        let key = (0..children.len()).rfind(|&i| is_key(&children[i]) && surround(&phrases, i))?;
        let alike: Vec<usize> = phrases.iter().copied().filter(|&i| children[i].is(&[self.category])).collect();
        let candidates = if surround(&alike, key) { alike } else { phrases };
        let mut taken = vec![*candidates.iter().find(|&&i| i > key)?];
        for &candidate in candidates.iter().rev().filter(|&&i| i < key) {
            if children[candidate..taken[taken.len() - 1]].iter().any(is_link) {
                taken.push(candidate);
            }
        }
        let conjuncts = taken.iter().rev().map(|&child| children[child].span).collect();
        Some(Coordination::new(Some(children[key].span), conjuncts))
    }

    /// The coordination of the daughters that have the mark `conjunct`, if two or more do.
    fn of_marks(&self, conjunct: FunctionMark) -> Option<Coordination> {
        let conjuncts: Vec<Span> = self.children.iter().filter(|c| c.mark == conjunct).map(|c| c.span).collect();
        let mut coordination = Coordination::new(None, conjuncts);
        let between = self.children.iter().filter(|child| coordination.extent().contains(child.span));
        let marked = between.clone().rfind(|child| child.mark == FunctionMark::Key);
        let unmarked =
            || between.clone().rfind(|child| ![conjunct, FunctionMark::Other].contains(&child.mark) && child.is_key());
        coordination.key = marked.or_else(unmarked).map(|child| child.span);
        (coordination.conjuncts.len() >= 2).then_some(coordination)
    }

    /// The coordinations of a node in a tree without Ficler and Goldberg's marks. `held` is what the node itself holds.
    fn inferred(self, held: Option<HeldConjunct>, doubts: &mut Vec<&'static str>) -> Vec<Coordination> {
        if self.category == "CONJP" && held.is_none() {
            return Vec::new();
        }
        if let Some(marked) = self.of_marks(FunctionMark::Member) {
            return vec![marked];
        }
        let mut found = self.of_keys();
        match self.of_holders() {
            Ok(None) => {}
            Ok(Some(list)) => {
                found.retain(|flat| flat.conflict(&list).is_none());
                found.push(list);
            }
            Err(doubt) => doubts.push(doubt),
        }
        found
    }
}
