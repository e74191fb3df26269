//! A sentence's phrases, from whichever kind of tree it has.

use crate::corpus::{Dependency, Sentence, Span};

/// The sort of a phrase. A variant's number is its class in training, and [`Category::of`] gives its Penn label.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Category {
    Noun,
    Nominal,
    Verb,
    Preposition,
    Clause,
    Subordinate,
    Adjective,
    Adverb,
    Aside,
    Other,
}

impl Category {
    #[cfg(feature = "torch")]
    pub const COUNT: usize = Self::Other as usize + 1;

    pub fn of(label: &str) -> Self {
        match label {
            "NP" => Self::Noun,
            "NML" => Self::Nominal,
            "VP" => Self::Verb,
            "PP" => Self::Preposition,
            "S" => Self::Clause,
            "SBAR" => Self::Subordinate,
            "ADJP" => Self::Adjective,
            "ADVP" => Self::Adverb,
            "PRN" => Self::Aside,
            _ => Self::Other,
        }
    }
}

/// The sentence's phrases. Where several have one span, the lowest comes first.
pub fn phrases(sentence: &Sentence) -> Vec<(Span, Category)> {
    let dependencies = sentence.dependencies();
    if dependencies.is_empty() {
        return sentence.constituents.iter().map(|phrase| (phrase.span, Category::of(&phrase.label))).collect();
    }
    let tree = ArrangedDependencies::new(sentence, dependencies);
    (0..sentence.len()).flat_map(|head| tree.projections(head)).collect()
}

/// A sentence's dependencies, arranged for reading phrases off them.
struct ArrangedDependencies<'a> {
    sentence: &'a Sentence,
    dependencies: Vec<Dependency<'a>>,
    /// The dependents of each word, without punctuation.
    children: Vec<Vec<usize>>,
    /// The span of each word and all that depend on it, without punctuation.
    extents: Vec<Span>,
}

impl<'a> ArrangedDependencies<'a> {
    fn new(sentence: &'a Sentence, dependencies: Vec<Dependency<'a>>) -> Self {
        let extents = (0..sentence.len()).map(Span::token).collect();
        let mut tree = Self { sentence, dependencies, children: vec![Vec::new(); sentence.len()], extents };
        for word in 0..sentence.len() {
            let Some(parent) = tree.dependencies[word].head else { continue };
            if tree.role(word) == "punct" {
                continue;
            }
            tree.children[parent].push(word);
            for above in std::iter::successors(Some(parent), |&below| tree.dependencies[below].head) {
                let extent = tree.extents[above];
                tree.extents[above] = Span::new(extent.start().min(word), extent.end().max(word + 1));
            }
        }
        tree
    }

    /// The word's relation to its head, without any subtype.
    fn role(&self, word: usize) -> &'a str {
        self.dependencies[word].relation.split(':').next().unwrap_or_default()
    }

    /// The phrases that grow from a head: it takes what is to its right, then each dependent to its
    /// left, of which a function word or a subject starts a phrase of another category.
    fn projections(&self, head: usize) -> Vec<(Span, Category)> {
        const MODIFIERS: [&str; 12] =
            ["det", "case", "aux", "cop", "mark", "cc", "punct", "compound", "amod", "flat", "fixed", "nummod"];
        let children = &self.children[head];
        if children.is_empty() && MODIFIERS.contains(&self.role(head)) {
            return Vec::new();
        }
        let mut category = match self.sentence.token(head).upos().or(self.sentence.tag(head)).unwrap_or_default() {
            tag if tag.starts_with('V') || matches!(tag, "MD" | "AUX") => Category::Verb,
            tag if tag.starts_with("JJ") || tag == "ADJ" => Category::Adjective,
            tag if tag.starts_with("RB") || tag == "ADV" => Category::Adverb,
            _ => Category::Noun,
        };
        let own = children
            .iter()
            .filter(|&&child| child > head)
            .take_while(|&&child| !matches!(self.role(child), "conj" | "parataxis"));
        let end = own.map(|&child| self.extents[child].end()).max().unwrap_or(head + 1);
        // A phrase that reaches out of its conjunct holds the whole coordination.
        let close = |start: usize| {
            let lists = self.sentence.coordinations.iter().flatten().map(|list| list.extent());
            let around = lists.filter(|list| list.contains_token(head) && start < list.start());
            Span::new(start, around.map(Span::end).fold(end, usize::max))
        };
        let mut found = Vec::new();
        let mut start = head;
        for &child in children.iter().rev().filter(|&&child| child < head) {
            let outer = match self.role(child) {
                "cc" => break,
                "case" => Some(Category::Preposition),
                "cop" | "aux" => Some(Category::Verb),
                "nsubj" | "csubj" | "expl" => Some(Category::Clause),
                "mark" => Some(Category::Subordinate),
                _ => None,
            };
            if let Some(outer) = outer {
                found.push((close(start), category));
                category = outer;
            }
            start = start.min(self.extents[child].start());
        }
        found.push((close(start), category));
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dependency_tree_gives_the_phrases_that_a_treebank_would() {
        let rows = [
            "Owls NNS 3 nsubj",
            "have VBP 3 aux",
            "hunted VBN 0 root",
            "in IN 6 case",
            "old JJ 6 amod",
            "barns NNS 3 obl",
            "and CC 8 cc",
            "slept VBN 3 conj",
            ". . 3 punct",
        ];
        let line = |(row, number): (&str, usize)| {
            let [word, tag, head, relation] = row.split(' ').collect::<Vec<_>>()[..] else { panic!() };
            format!("{number}\t{word}\t_\t_\t{tag}\t_\t{head}\t{relation}\t_\t_\n")
        };
        let text: String = rows.into_iter().zip(1..).map(line).collect();
        let sentence = crate::corpus::tests::read(&text).sentences.remove(0);
        let found: Vec<String> = phrases(&sentence)
            .iter()
            .map(|(span, category)| format!("{category:?} {}", sentence.words(*span)))
            .collect();
        let expected = [
            "Noun Owls",
            "Verb hunted in old barns",
            "Verb have hunted in old barns and slept",
            "Clause Owls have hunted in old barns and slept",
            "Noun old barns",
            "Preposition in old barns",
            "Verb slept",
        ];
        assert_eq!(found, expected);
    }
}
