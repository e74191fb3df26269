//! Conjunct spans from a dependency tree. `docs/corpora.md` states the rule.

use super::word::Word;
use crate::corpus::read::edges;
use crate::corpus::{Coordination, GuessedEdge, Side, Span};
use crate::text;

/// The dependency tree of one sentence. Words are named by their index, counted from 0.
///
/// Its methods take a list as `heads`, the head word of each conjunct from left to right, and `joins`, the `cc` word in
/// each gap between two of them, if there is one.
pub struct WordTree<'a> {
    pub words: &'a [Word],
    pub tokens: &'a [String],
    /// The dependents of each word, from left to right.
    pub children: Vec<Vec<usize>>,
}

/// What the `conj` relations of a sentence imply.
#[derive(Default)]
pub struct InferredGold {
    pub coordinations: Vec<Coordination>,
    pub guesses: Vec<GuessedEdge>,
}

/// Infers the coordinations of words that form a tree.
pub fn infer(words: &[Word], tokens: &[String]) -> InferredGold {
    let mut children = vec![Vec::new(); words.len()];
    for (index, word) in words.iter().enumerate() {
        if let Some(head) = word.head.and_then(|head| head.checked_sub(1)) {
            children[head].push(index);
        }
    }
    let tree = WordTree { words, tokens, children };
    // The words whose conjuncts already belong to an earlier head's list.
    let mut continued = vec![false; words.len()];
    let mut found = InferredGold::default();
    // `and / or` in three tokens is one key, though UD joins its parts with `conj`.
    for head in (0..words.len()).filter(|&head| words[head].role() != "cc" && tree.has(head, "conj")) {
        if continued[head] {
            continue;
        }
        let mut heads: Vec<usize> = tree.with_role(head, "conj").chain([head]).collect();
        heads.sort_unstable();
        while let Some(last) = heads.last().copied().filter(|&last| last > head && tree.continues(&heads)) {
            continued[last] = true;
            heads.extend(tree.with_role(last, "conj").filter(|&next| next > last));
        }
        tree.push_lists(heads, &mut found);
    }
    found
}

impl WordTree<'_> {
    pub fn with_role<'a>(&'a self, head: usize, role: &'a str) -> impl DoubleEndedIterator<Item = usize> + 'a {
        self.children[head].iter().copied().filter(move |&child| self.words[child].role() == role)
    }

    pub fn has(&self, head: usize, role: &str) -> bool {
        self.with_role(head, role).next().is_some()
    }

    /// The `cc` between two neighbouring conjuncts. UD 2 attaches it to the later, the others to an earlier.
    fn conjunction(&self, heads: &[usize], left: usize, right: usize) -> Option<usize> {
        let all = heads.iter().flat_map(|&head| self.with_role(head, "cc")).filter(|&cc| left < cc && cc < right);
        // The key of a coordination inside the right conjunct comes after its head, so it is not among these.
        let is_inner = |cc: usize| {
            self.words[cc].head == Some(left + 1)
                && self.with_role(left, "conj").any(|inner| inner > cc && !heads.contains(&inner))
        };
        let all: Vec<usize> = all.filter(|&cc| !is_inner(cc)).collect();
        let last = *all.iter().max()?;
        // In `and yet`, the first is the key.
        (0..=last).rev().take_while(|word| all.contains(word)).last()
    }

    /// Whether the conjuncts of the last of `heads` go on with the same list, as in spaCy's chains.
    fn continues(&self, heads: &[usize]) -> bool {
        let &[.., before, last] = heads else { return false };
        let Some(next) = self.with_role(last, "conj").find(|&next| next > last) else { return false };
        if self.has(last, "nsubj") && !self.has(next, "nsubj")
            || self.has(last, "preconj")
            || self.words[next].is_embedded
        {
            return false;
        }
        let is_chain = self.words[last].head == Some(before + 1);
        let inner = self.with_role(last, "cc").find(|&cc| cc > last);
        match (self.conjunction(heads, before, last), inner) {
            (Some(outer), Some(inner)) => is_chain && self.tokens[outer].eq_ignore_ascii_case(&self.tokens[inner]),
            (Some(_), None) => false,
            (None, _) => is_chain && !self.tokens[before..last].iter().any(|word| word == ";"),
        }
    }

    fn is_punctuation(&self, word: usize) -> bool {
        self.words[word].role() == "punct"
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
        let within = |word: &usize| inside[*word] || self.is_punctuation(*word);
        let is_word = |word: &usize| !self.is_punctuation(*word);
        let start = (0..head).rev().take_while(within).filter(is_word).last().unwrap_or(head);
        let last = (head + 1..inside.len()).take_while(within).filter(is_word).last().unwrap_or(head);
        self.balanced(Span::new(start, last + 1))
    }

    /// `span` with the punctuation beside it that pairs with some inside.
    fn balanced(&self, mut span: Span) -> Span {
        loop {
            let inside = &self.tokens[span.range()];
            let mut after = (span.end()..self.tokens.len()).take_while(|&word| self.is_punctuation(word)).take(2);
            let before = span.start().checked_sub(1).filter(|&word| self.is_punctuation(word));
            // A quotation mark after a stop closes the sentence, and not the conjunct.
            let is_near = |mark: usize| mark == span.end() || !text::is_quote(&self.tokens[mark]);
            if let Some(mark) = after.find(|&mark| is_near(mark) && edges::closes(&self.tokens[mark], inside)) {
                span = Span::new(span.start(), mark + 1);
            } else if let Some(mark) = before.filter(|&mark| edges::opens(&self.tokens[mark], inside)) {
                span = Span::new(mark, span.end());
            } else {
                return span;
            }
        }
    }

    /// The first of the postpositions and particles that end the conjunct of `head` and are no part of it.
    fn first_trailer(&self, heads: &[usize], head: usize) -> Option<usize> {
        let after = |head: usize, roles: &[&str]| {
            self.children[head].iter().copied().find(|&word| word > head && roles.contains(&self.words[word].role()))
        };
        let particle = after(head, &["case", "mark", "cop"]);
        if particle.is_some_and(|particle| edges::is_chinese_or_japanese(&self.tokens[particle])) {
            // A particle before a later auxiliary is inside the predicate.
            let is_particle =
                |&word: &usize| ["case", "mark", "cop", "punct", "cc", "conj"].contains(&self.words[word].role());
            return self.children[head]
                .iter()
                .copied()
                .rev()
                .take_while(|word| *word > head && is_particle(word))
                .last();
        }
        // A postposition that only the last conjunct has belongs to the whole list.
        let is_alone = heads.last() == Some(&head) && after(heads[0], &["case"]).is_none_or(|own| own > head);
        if is_alone && after(head, &["conj"]).is_none() { after(head, &["case"]) } else { None }
    }

    /// The last of the adverbs that go with the key, as in `and then`. A clause keeps its own.
    fn last_linking_adverb(&self, head: usize, key: usize) -> Option<usize> {
        if self.has(head, "nsubj") {
            return None;
        }
        let is_linking = |&word: &usize| {
            self.words[word].head == Some(head + 1)
                && self.children[word].iter().all(|&child| self.is_punctuation(child))
                && matches!(self.words[word].role(), "advmod" | "cc")
                && edges::is_linking_adverb(&self.tokens[word])
                && !(self.words[head].is_verb() && self.tokens[word] == "not")
        };
        let words = (key + 1..head).filter(|&word| !self.is_punctuation(word));
        words.take_while(is_linking).last()
    }

    /// Chinese and Japanese join conjuncts with a particle, or else with a comma.
    fn particle_key(&self, gap: Span) -> Option<Span> {
        let candidates = || gap.range().filter(|&word| edges::is_chinese_or_japanese(&self.tokens[word]));
        let particle = candidates().rfind(|&word| matches!(self.words[word].role(), "case" | "mark"));
        let is_comma = |&word: &usize| text::is_comma(&self.tokens[word]) || self.tokens[word] == "・";
        particle.or_else(|| candidates().rfind(is_comma)).map(Span::token)
    }

    /// Adds the coordinations of one run of conjuncts. UD hangs `[A and B] , but C` from A like one list, so a change
    /// of key or of kind ends an inner one.
    fn push_lists(&self, mut heads: Vec<usize>, found: &mut InferredGold) {
        let mut joins: Vec<_> = heads.windows(2).map(|pair| self.conjunction(&heads, pair[0], pair[1])).collect();
        let mut inner = None;
        while let Some(end) = (1..joins.len()).find(|&end| self.ends_inner_list(&heads, &joins, end)) {
            let list = self.coordination(&heads[..=end], &joins[..end], joins[end], inner);
            inner = list.as_ref().map(Coordination::extent);
            self.record(list, &heads[..=end], found);
            heads.drain(1..=end);
            joins.drain(..end);
        }
        self.record(self.coordination(&heads, &joins, None, inner), &heads, found);
    }

    /// Adds a list, if there is one, and the guess at its left edge, if that is one.
    fn record(&self, list: Option<Coordination>, heads: &[usize], found: &mut InferredGold) {
        let Some(list) = list else { return };
        if let Some(dependent) = self.first_in_doubt(heads[0], &heads[1..]) {
            let start = self.phrase(dependent, |_| true).start().min(list.extent().start());
            let room = Span::new(start, heads[0]);
            found.guesses.push(GuessedEdge { conjunct: list.conjuncts[0], side: Side::Left, room });
        }
        found.coordinations.push(list);
    }

    /// Whether the conjuncts up to `heads[end]` are a list of their own, which is the first conjunct of the rest.
    fn ends_inner_list(&self, heads: &[usize], joins: &[Option<usize>], end: usize) -> bool {
        let (Some(inner), Some(outer)) = (joins[end - 1], joins[end..].iter().flatten().next().copied()) else {
            return false;
        };
        let follows_comma = |cc: usize| edges::divides(&self.tokens[cc - 1]);
        let gains = |role: &str| self.has(heads[end + 1], role) && !self.has(heads[end], role);
        let is_star = heads[1..=end + 1].iter().all(|&head| self.words[head].head == Some(heads[0] + 1));
        let differs = !self.tokens[inner].eq_ignore_ascii_case(&self.tokens[outer]);
        let is_modified = self.children[heads[0]]
            .iter()
            .any(|&word| heads[end] < word && word < outer.min(heads[end + 1]) && !self.is_punctuation(word));
        is_star
            && (differs
                || is_modified
                || gains("nsubj")
                || gains("case")
                || follows_comma(outer) && !follows_comma(inner))
    }

    /// The span of the conjunct of `heads[index]`, without the key and the dependents that the list shares.
    fn conjunct(&self, heads: &[usize], joins: &[Option<usize>], limit: Option<usize>, index: usize) -> Span {
        let head = heads[index];
        // The head's dependents count only after the word `outside`, and before the word `end`.
        let outside = if index == 0 {
            self.last_shared(head, &heads[1..])
        } else if let Some(cc) = joins[index - 1] {
            let last_cc = self.with_role(head, "cc").rfind(|&cc| cc < head);
            self.last_linking_adverb(head, cc).max(last_cc).max(Some(cc))
        } else {
            Some(heads[index - 1])
        };
        let next = joins.get(index).map(|join| join.unwrap_or(heads[index + 1])).or(limit);
        let shared = self.children[head].iter().copied().find(|&word| word > head && self.words[word].is_shared);
        let end = [next, self.first_trailer(heads, head), shared].into_iter().flatten().min();
        let span = self.phrase(head, |word| Some(word) > outside && end.is_none_or(|end| word < end));
        self.with_suspended_hyphens(span, index > 0, index + 1 < heads.len())
    }

    /// The coordination of one list, unless its conjuncts overlap. `limit` is the `cc` that follows the whole list, and
    /// `inner` is a list that the first conjunct holds.
    fn coordination(
        &self,
        heads: &[usize],
        joins: &[Option<usize>],
        limit: Option<usize>,
        inner: Option<Span>,
    ) -> Option<Coordination> {
        let mut conjuncts: Vec<Span> = Vec::new();
        let mut key = None;
        let mut particle = None;
        for (index, &head) in heads.iter().enumerate() {
            let join = index.checked_sub(1).and_then(|gap| joins[gap]);
            let mut span = self.conjunct(heads, joins, limit, index);
            let is_last_and_unjoined = index + 1 == heads.len() && join.is_none();
            let postposed = if is_last_and_unjoined { self.postposed_key(head, span) } else { None };
            if let Some(postposed) = postposed {
                span = Span::new(span.start(), postposed.start());
            }
            if index == 0
                && let Some(inner) = inner
            {
                span = Span::new(span.start().min(inner.start()), span.end().max(inner.end()));
            }
            if let Some(&previous) = conjuncts.last() {
                if previous.end() > span.start() {
                    return None;
                }
                let gap = previous.gap_to(span);
                let found = join.map(|cc| self.key_at(cc)).filter(|&key| gap.contains(key));
                key = found.or(postposed).or(key);
                particle = self.particle_key(gap).or(particle);
            }
            conjuncts.push(span);
        }
        let mut labels = heads.iter().zip(&conjuncts).map(|(&head, &span)| self.category(head, span));
        let first = labels.next()?;
        let label = if labels.all(|label| label == first) { first } else { "UCP" };
        Some(Coordination::new(key.or(particle), conjuncts).labelled(label))
    }

    /// A conjunction that follows the conjunct that it joins and ends it, as Latin `que` does.
    fn postposed_key(&self, head: usize, conjunct: Span) -> Option<Span> {
        let last = conjunct.end() - 1;
        let is_key = last > head && self.with_role(head, "cc").any(|cc| cc == last) && !self.has(head, "conj");
        is_key.then(|| Span::token(last))
    }

    /// A conjunct with the hyphen that stands for what it leaves out: `Ein- und Ausgang`, `Schulkinder und -eltern`.
    fn with_suspended_hyphens(&self, span: Span, has_earlier: bool, has_later: bool) -> Span {
        let is_hyphen = |word: usize| self.tokens.get(word).is_some_and(|mark| matches!(&**mark, "-" | "‐" | "‑"));
        let is_link = |word: usize| {
            word < self.words.len() && (self.words[word].role() == "cc" || text::is_comma(&self.tokens[word]))
        };
        let mut start = span.start();
        let mut end = span.end();
        if has_later && is_hyphen(end) && self.words[end - 1].is_glued && is_link(end + 1) {
            // In `cat-and-mouse`, the hyphen only ties the words together.
            let ties = self.words[end].is_glued && !text::is_comma(&self.tokens[end + 1]);
            end += usize::from(!ties);
        }
        if has_earlier && start >= 2 && is_hyphen(start - 1) && self.words[start - 1].is_glued && is_link(start - 2) {
            start -= usize::from(!self.words[start - 2].is_glued);
        }
        Span::new(start, end)
    }

    /// All the words of the key whose head is `cc`.
    fn key_at(&self, cc: usize) -> Span {
        // Stanford and spaCy hang the first words of `as well as` from a later one.
        let is_part = |word: usize| match self.words[word].role() {
            "fixed" | "conj" => true,
            role => word < cc && matches!(role, "advmod" | "dep"),
        };
        self.phrase(cc, is_part)
    }

    /// The Penn Treebank's category for the conjunct `span` with this head.
    fn category(&self, head: usize, span: Span) -> &'static str {
        let holds = |role: &str| self.with_role(head, role).any(|dependent| span.contains_token(dependent));
        match self.words[head].class() {
            _ if holds("nsubj") || holds("orphan") && self.has_subject(head) => "S",
            _ if holds("orphan") => "VP",
            _ if holds("cop") => "VP",
            "VERB" | "AUX" => "VP",
            _ if self.with_role(head, "case").any(|case| case < head && span.contains_token(case)) => "PP",
            "ADJ" => "ADJP",
            "ADV" => "ADVP",
            "ADP" => "PP",
            _ => "NP",
        }
    }
}
