//! Builds a sentence from the brackets of a phrase-structure tree, and finds its coordinations.

use crate::corpus::{Constituent, Coordination, Sentence, Span};
use crate::text;

pub const MAX_DEPTH: usize = 1000;

/// A node's daughter.
#[derive(Clone)]
pub struct Child {
    /// The category or tag, without function tags.
    pub category: Box<str>,
    pub span: Span,
    pub is_phrase: bool,
    pub mark: Mark,
}

/// A daughter's part in a coordination, in Ficler and Goldberg's annotation.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub enum Mark {
    #[default]
    None,
    Conjunct,
    Key,
    /// SHARED, MARK or CONN.
    Other,
}

/// How a node's coordinations are found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    NotCoordinated,
    /// GENIA marks the node, but not its conjuncts.
    Genia,
    /// The daughters are marked.
    Marks,
    /// Nothing is marked.
    Infer,
}

/// Keeps only the open nodes, so that a deep tree needs no recursion.
#[derive(Default)]
pub struct TreeBuilder {
    tokens: Vec<String>,
    tags: Vec<String>,
    open: Vec<Vec<Child>>,
    constituents: Vec<Constituent>,
    coordinations: Vec<Coordination>,
}

impl TreeBuilder {
    pub fn open(&mut self) -> Result<(), String> {
        self.open.push(Vec::new());
        match self.open.len() > MAX_DEPTH {
            true => Err(format!("the tree is deeper than the limit of {MAX_DEPTH}")),
            false => Ok(()),
        }
    }

    pub fn token(&mut self, word: String, tag: &str, mark: Mark) {
        let span = Span::token(self.tokens.len());
        self.tokens.push(word);
        self.tags.push(tag.to_owned());
        if let Some(siblings) = self.open.last_mut() {
            siblings.push(Child { category: tag.into(), span, is_phrase: false, mark });
        }
    }

    /// Ends the innermost node. One without tokens is dropped.
    pub fn close(&mut self, category: &str, mark: Mark, method: Method) {
        let children = self.open.pop().unwrap_or_default();
        let (Some(first), Some(last)) = (children.first(), children.last()) else {
            return;
        };
        let span = first.span.through(last.span);
        if self.tokens.len() <= crate::corpus::MAX_TOKENS {
            let node = Node { category, children: &children, tokens: &self.tokens };
            let found = match method {
                Method::NotCoordinated => Vec::new(),
                Method::Genia => node.of_phrases(false).into_iter().collect(),
                Method::Marks => node.of_marks().into_iter().collect(),
                Method::Infer => node.infer(),
            };
            let label = if matches!(category, "NML" | "NX") { "NP" } else { category };
            self.coordinations.extend(found.into_iter().map(|c| c.labelled(label)));
        }
        if !category.is_empty() {
            let depth = self.open.len() as u16;
            self.constituents.push(Constituent { span, label: category.into(), depth });
        }
        if let Some(siblings) = self.open.last_mut() {
            siblings.push(Child { category: category.into(), span, is_phrase: true, mark });
        }
    }

    pub fn finish(self) -> Sentence {
        Sentence {
            tokens: self.tokens,
            tags: Some(self.tags),
            coordinations: Some(self.coordinations),
            constituents: self.constituents,
            ..Sentence::default()
        }
    }
}

impl Child {
    fn is(&self, categories: &[&str]) -> bool {
        categories.contains(&&*self.category)
    }

    fn is_key(&self) -> bool {
        self.is(if self.is_phrase { &["CONJP"] } else { &["CC"] })
    }

    fn is_link(&self) -> bool {
        self.is_key() || !self.is_phrase && self.is(&[",", ":"])
    }

    fn can_be_conjunct(&self) -> bool {
        !self.is_link() && !self.is(&["PRN", "``", "''", "-LRB-", "-RRB-", ".", "HYPH", "LS", "LST"])
    }

    /// The category in which a word and a phrase can be of a kind.
    fn kind(&self) -> &str {
        match &*self.category {
            "NP" | "NML" | "NX" | "NAC" | "CD" | "QP" | "FW" | "PRP" => "N",
            "ADJP" => "J",
            "ADVP" => "R",
            other if ["NN", "JJ", "RB", "VB"].iter().any(|stem| other.starts_with(stem)) => &other[..1],
            other => other,
        }
    }
}

#[derive(Clone, Copy)]
struct Node<'a> {
    category: &'a str,
    children: &'a [Child],
    tokens: &'a [String],
}

impl Node<'_> {
    fn coordination(&self, key: usize, right_to_left: &[usize]) -> Coordination {
        let conjuncts = right_to_left.iter().rev().map(|&child| self.children[child].span).collect();
        Coordination::new(Some(self.children[key].span), conjuncts)
    }

    /// GENIA's rule. With `same_category`, only phrases of the node's own category will do.
    fn of_phrases(&self, same_category: bool) -> Option<Coordination> {
        let children = self.children;
        let phrases: Vec<usize> =
            (0..children.len()).filter(|&i| children[i].is_phrase && !children[i].is(&["CONJP", "PRN"])).collect();
        let surround = |candidates: &[usize], key: usize| {
            candidates.first().is_some_and(|&first| first < key) && candidates.last() > Some(&key)
        };
        let key = (0..children.len()).rfind(|&i| children[i].is_key() && surround(&phrases, i))?;
        let alike: Vec<usize> = phrases.iter().copied().filter(|&i| children[i].is(&[self.category])).collect();
        let candidates = match surround(&alike, key) {
            true => alike,
            false if same_category => return None,
            false => phrases,
        };
        let mut taken = vec![*candidates.iter().find(|&&i| i > key)?];
        for &candidate in candidates.iter().rev().filter(|&&i| i < key) {
            if children[candidate..taken[taken.len() - 1]].iter().any(Child::is_link) {
                taken.push(candidate);
            }
        }
        Some(self.coordination(key, &taken))
    }

    fn of_marks(&self) -> Option<Coordination> {
        let conjuncts: Vec<Span> = self.children.iter().filter(|c| c.mark == Mark::Conjunct).map(|c| c.span).collect();
        let mut coordination = Coordination::new(None, conjuncts);
        let between = self.children.iter().filter(|child| coordination.extent().contains(child.span));
        let marked = between.clone().rfind(|child| child.mark == Mark::Key);
        let unmarked = || between.clone().rfind(|child| child.mark == Mark::None && child.is_key());
        coordination.key = marked.or_else(unmarked).map(|child| child.span);
        (coordination.conjuncts.len() >= 2).then_some(coordination)
    }

    /// From right to left, since a flat phrase can hold several: `hot and cold food and drink`.
    fn infer(mut self) -> Vec<Coordination> {
        let mut found = Vec::new();
        while self.category != "CONJP" && self.children.iter().any(Child::is_key) {
            let Some(coordination) = self.of_phrases(true).or_else(|| self.of_neighbours()) else {
                break;
            };
            let before = self.children.partition_point(|child| child.span < coordination.conjuncts[0]);
            self.children = &self.children[..before];
            found.push(coordination);
        }
        found
    }

    /// The daughters next to the key, words or phrases, and those of their kind that links add.
    fn of_neighbours(&self) -> Option<Coordination> {
        let children = self.children;
        let is_correlative = |child: &Child| {
            let word = text::fold(&self.tokens[child.span.start()]);
            matches!(&*word, "both" | "either" | "neither") || word == "not" && child.is_phrase
        };
        let before = |end: usize| (0..end).rfind(|&i| children[i].can_be_conjunct());
        let (key, left, right) = (0..children.len()).rev().find_map(|key| {
            if !children[key].is_key() || is_correlative(&children[key]) {
                return None;
            }
            let left = before(key)?;
            let mut after = (key + 1..children.len()).filter(|&i| children[i].can_be_conjunct());
            // The adverb of `cheap and also fast` is no conjunct, unless adverbs are being joined.
            let plain = after.clone().find(|&i| children[i].kind() != "R" || children[left].kind() == "R");
            Some((key, left, plain.or_else(|| after.next())?))
        })?;
        let mut taken = vec![right, left];
        while let Some(previous) = before(taken[taken.len() - 1]) {
            let next = taken[taken.len() - 1];
            let linked = children[previous..next].iter().any(Child::is_link);
            let alike = self.category == "UCP" || children[previous].kind() == children[next].kind();
            if !linked || !alike {
                break;
            }
            taken.push(previous);
        }
        Some(self.coordination(key, &taken))
    }
}
