//! Conjunct spans from a Universal Dependencies tree. `docs/corpora.md` states the rule.

use crate::corpus::{Coordination, Span};
use crate::text;

pub struct Word {
    pub form: String,
    pub upos: String,
    pub tag: String,
    /// Counted from 1; 0 is the root.
    pub head: Option<usize>,
    pub relation: String,
    pub enhanced_heads: Vec<usize>,
}

impl Word {
    /// The relation without its subtype, except where the subtype changes its part here.
    fn role(&self) -> &str {
        match self.relation.as_str() {
            "cc:preconj" => "preconj",
            "nmod:poss" | "det:predet" => "det",
            relation => match relation.split(':').next().unwrap_or(relation) {
                "csubj" | "expl" => "nsubj",
                role => role,
            },
        }
    }
}

struct Tree<'a> {
    words: &'a [Word],
    children: Vec<Vec<usize>>,
}

/// The words must form a tree.
pub fn coordinations(words: &[Word]) -> Vec<Coordination> {
    let mut children = vec![Vec::new(); words.len()];
    for (index, word) in words.iter().enumerate() {
        if let Some(head) = word.head.and_then(|head| head.checked_sub(1)) {
            children[head].push(index);
        }
    }
    let tree = Tree { words, children };
    // `and / or` in three tokens is one key, though UD joins its parts with `conj`.
    (0..words.len()).filter(|&head| words[head].role() != "cc").filter_map(|head| tree.coordination(head)).collect()
}

impl Tree<'_> {
    fn with_role<'a>(&'a self, head: usize, role: &'a str) -> impl DoubleEndedIterator<Item = usize> + 'a {
        self.children[head].iter().copied().filter(move |&child| self.words[child].role() == role)
    }

    fn has(&self, head: usize, role: &str) -> bool {
        self.with_role(head, role).next().is_some()
    }

    /// The unbroken run of words around `head` that hang from it through the dependents in `keep`.
    fn phrase(&self, head: usize, keep: impl Fn(usize) -> bool) -> Span {
        let mut inside = vec![false; self.words.len()];
        inside[head] = true;
        let mut stack: Vec<usize> = self.children[head].iter().copied().filter(|&child| keep(child)).collect();
        while let Some(word) = stack.pop() {
            inside[word] = true;
            stack.extend(&self.children[word]);
        }
        let is_punctuation = |word: usize| self.words[word].role() == "punct";
        let within = |word: &usize| inside[*word] || is_punctuation(*word);
        let start = (0..head).rev().take_while(within).filter(|&w| inside[w]).last().unwrap_or(head);
        let last = (head..inside.len()).take_while(within).filter(|&w| inside[w]).last().unwrap_or(head);
        let mut span = Span::new(start, last + 1);
        // Punctuation at an edge stays only if it pairs with some inside.
        let is_loose = |span: Span, edge: usize| {
            let partner = match &*text::fold(&self.words[edge].form) {
                "(" => ")",
                ")" => "(",
                "[" => "]",
                "]" => "[",
                "\"" => "\"",
                _ => return edge != head && is_punctuation(edge),
            };
            let paired = span.range().any(|w| w != edge && text::fold(&self.words[w].form) == partner);
            edge != head && !paired
        };
        while is_loose(span, span.start()) {
            span = Span::new(span.start() + 1, span.end());
        }
        while is_loose(span, span.end() - 1) {
            span = Span::new(span.start(), span.end() - 1);
        }
        span
    }

    /// Whether a dependent to the left of the first conjunct's head applies to `last` as well.
    fn is_shared(&self, dependent: usize, first: usize, last: usize) -> bool {
        let word = &self.words[dependent];
        if word.enhanced_heads.contains(&(last + 1)) {
            return true;
        }
        let role = word.role();
        let (a, b) = (&self.words[first], &self.words[last]);
        let is_clause = self.has(last, "nsubj");
        let is_verb = |word: &Word| matches!(word.upos.as_str(), "VERB" | "AUX");
        // The enhanced graph does not repeat function words, so their sharing is read off the tree.
        match role {
            "cc" | "preconj" => true,
            _ if self.has(last, role) => false,
            "mark" => true,
            _ if is_clause => false,
            "nsubj" => true,
            "case" => !is_verb(b) || is_verb(a),
            "cop" => !is_verb(b) && !self.has(last, "aux"),
            "aux" => (a.tag == b.tag || !is_verb(a)) && !self.has(last, "cop") || a.tag == b.tag && is_verb(a),
            "det" => b.upos == a.upos && !self.has(last, "case"),
            _ => false,
        }
    }

    fn coordination(&self, head: usize) -> Option<Coordination> {
        let others: Vec<usize> = self.with_role(head, "conj").filter(|&other| other > head).collect();
        let (&second, &last) = (others.first()?, others.last()?);
        let outside = self.children[head].iter().copied().rfind(|&d| d < head && self.is_shared(d, head, last));
        let mut conjuncts = vec![self.phrase(head, |d| d < second && Some(d) > outside)];
        let mut key = None;
        for &other in &others {
            let conjunction = self.with_role(other, "cc").rfind(|&cc| cc < other);
            let span = self.phrase(other, |dependent| Some(dependent) > conjunction);
            let previous = conjuncts[conjuncts.len() - 1];
            if previous.end() > span.start() {
                return None;
            }
            let found = conjunction.map(|cc| self.phrase(cc, |d| matches!(self.words[d].role(), "fixed" | "conj")));
            key = found.filter(|&key| previous.gap_to(span).contains(key)).or(key);
            conjuncts.push(span);
        }
        let label = self.category(head, conjuncts[0]);
        let alike = others.iter().zip(&conjuncts[1..]).all(|(&other, &span)| self.category(other, span) == label);
        Some(Coordination::new(key, conjuncts).labelled(if alike { label } else { "UCP" }))
    }

    fn category(&self, head: usize, span: Span) -> &'static str {
        let holds = |role: &str| self.with_role(head, role).any(|dependent| span.has(dependent));
        match self.words[head].upos.as_str() {
            _ if holds("nsubj") => "S",
            _ if holds("cop") => "VP",
            "VERB" | "AUX" => "VP",
            _ if self.with_role(head, "case").any(|case| case < head && span.has(case)) => "PP",
            "ADJ" => "ADJP",
            "ADV" => "ADVP",
            "ADP" => "PP",
            _ => "NP",
        }
    }
}
