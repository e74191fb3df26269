//! A tree as indented lines, and two such trees with their matching lines side by side.

use crate::chart::{Derivation, DerivationNode};
use crate::corpus::{Constituent, Coordination, Sentence, Span};
use crate::eval::{is_among, share_a_key};
use crate::grammar::{Grammar, Role};

/// What a line of an outline shows.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum BranchKind {
    /// Shown by its label and its span; its words are those of its children.
    Inner,
    Words,
    Key,
}

/// One line of an outline. The lines after it that are deeper are its descendants.
#[derive(Clone, Debug)]
pub struct Branch {
    pub depth: usize,
    pub span: Span,
    pub label: String,
    pub kind: BranchKind,
    /// Whether the line is highlighted, as one that the other tree lacks or crosses.
    pub is_marked: bool,
}

/// The outline of some coordinations. It marks the lists and conjuncts that `others` lack.
pub fn of_coordinations(lists: &[Coordination], others: Option<&[Coordination]>) -> Vec<Branch> {
    // A conjunct that is itself a list goes above that list.
    const PART_RANK: usize = 0;
    const LIST_RANK: usize = 1;
    let branch = |span, label: &str, kind, is_marked| Branch { depth: 0, span, label: label.into(), kind, is_marked };
    let mut branches = Vec::new();
    for list in lists {
        let label = list.label.as_deref().unwrap_or("coord");
        let is_marked = others.is_some_and(|others| !is_among(list, others));
        branches.push((LIST_RANK, branch(list.extent(), label, BranchKind::Inner, is_marked)));
        let rival = others.unwrap_or_default().iter().find(|other| share_a_key(list, other));
        for &conjunct in &list.conjuncts {
            let is_marked = others.is_some() && rival.is_none_or(|rival| !rival.conjuncts.contains(&conjunct));
            branches.push((PART_RANK, branch(conjunct, "", BranchKind::Words, is_marked)));
        }
        if let Some(key) = list.key {
            // The key is shown with all that stands beside it, or "but not" would read as "but".
            let mut gaps = list.conjuncts.windows(2).map(|two| two[0].gap_to(two[1]));
            let shown = gaps.find(|gap| gap.contains(key)).unwrap_or(key);
            branches.push((PART_RANK, branch(shown, "", BranchKind::Key, false)));
        }
    }
    nested(branches)
}

/// Each branch comes with its rank among those of one span; nesting follows from the spans.
fn nested(mut branches: Vec<(usize, Branch)>) -> Vec<Branch> {
    branches.sort_by_key(|(rank, branch)| (branch.span.start(), std::cmp::Reverse(branch.span.end()), *rank));
    let mut open: Vec<Span> = Vec::new();
    let mut outline = Vec::with_capacity(branches.len());
    for (_, branch) in branches {
        while open.last().is_some_and(|outer| !outer.contains(branch.span)) {
            open.pop();
        }
        let depth = open.len();
        open.push(branch.span);
        outline.push(Branch { depth, ..branch });
    }
    outline
}

/// The treebank's own phrases. Marks those that `predicted` crosses.
pub fn of_phrases(sentence: &Sentence, predicted: Option<&Derivation>) -> Vec<Branch> {
    let branch = |phrase: &Constituent| {
        let is_marked = predicted.is_some_and(|tree| tree.nodes.iter().any(|node| node.span.crosses(phrase.span)));
        let label = phrase.label.to_string();
        (phrase.depth as usize, Branch { depth: 0, span: phrase.span, label, kind: BranchKind::Words, is_marked })
    };
    nested(sentence.constituents.iter().map(branch).collect())
}

/// Reads the nodes of a derivation, each named by its position, as its outline shows them.
struct Outliner<'a> {
    nodes: &'a [DerivationNode],
    grammar: &'a Grammar,
}

impl Outliner<'_> {
    /// A node, and the unary chain below it.
    fn chain(&self, top: usize) -> impl Iterator<Item = &DerivationNode> {
        std::iter::successors(Some(&self.nodes[top]), |node| match node.children[..] {
            [only] => Some(&self.nodes[only]),
            _ => None,
        })
    }

    fn is_plain_word(&self, top: usize) -> bool {
        self.nodes[top].span.len() == 1 && self.chain(top).all(|node| self.grammar.role(node.symbol).is_none())
    }

    /// The names along a chain. A terminal is named only if it stands alone and is written in angle brackets.
    fn label(&self, top: usize) -> String {
        let name = |node: &DerivationNode| self.grammar.term(node.symbol).to_string();
        let is_terminal = self.nodes[top].production.is_none();
        let named =
            self.chain(top).filter(|node| node.production.is_some() || is_terminal && name(node).starts_with('<'));
        named.map(name).collect::<Vec<_>>().join("·")
    }

    /// The children of a node, and the inner nodes of filler that were replaced by their own children.
    fn flattened_children(&self, parent: &DerivationNode) -> (Vec<usize>, Vec<usize>) {
        let mut children = parent.children.clone();
        let mut flattened = Vec::new();
        if self.grammar.has_roles() && self.grammar.role(parent.symbol).is_none() {
            while let Some(tail) = children.pop_if(|last| self.nodes[*last].symbol == parent.symbol) {
                children.extend(&self.nodes[tail].children);
                flattened.push(tail);
            }
        }
        (children, flattened)
    }

    fn are_like_words(&self, a: usize, b: usize) -> bool {
        self.is_plain_word(a) && self.is_plain_word(b) && self.label(a) == self.label(b)
    }
}

/// A unary chain shares a line. Filler, a symbol without a role that ends in itself, has all its parts
/// straight under it, and each run of words among them shares a line.
pub fn of_derivation(
    derivation: &Derivation,
    grammar: &Grammar,
    marks: impl Fn(&DerivationNode) -> bool,
) -> Vec<Branch> {
    let nodes = &derivation.nodes;
    if nodes.is_empty() {
        return Vec::new();
    }
    let outliner = Outliner { nodes, grammar };
    let has_mark = |run: &[usize]| run.iter().flat_map(|&top| outliner.chain(top)).any(&marks);
    let mut branches = Vec::new();
    // Each entry is one node, or a run of words, with its depth.
    let mut stack = vec![(vec![0], 0)];
    while let Some((run, depth)) = stack.pop() {
        let top = run[0];
        let last = run[run.len() - 1];
        let foot = outliner.chain(top).last().unwrap_or(&nodes[top]);
        let (children, flattened) = outliner.flattened_children(foot);
        let is_filler = !flattened.is_empty();
        let mut is_marked = has_mark(&run) || flattened.iter().any(|&tail| marks(&nodes[tail]));
        let mut runs: Vec<&[usize]> = children.chunk_by(|&a, &b| is_filler && outliner.are_like_words(a, b)).collect();
        if let [only] = runs[..] {
            is_marked |= has_mark(only);
            runs.clear();
        }
        let kind = match runs[..] {
            [] if outliner.chain(top).any(|node| grammar.role(node.symbol) == Some(Role::Key)) => BranchKind::Key,
            [] => BranchKind::Words,
            _ => BranchKind::Inner,
        };
        let label = outliner.label(top) + if run.len() > 1 { "+" } else { "" };
        branches.push(Branch { depth, span: nodes[top].span.through(nodes[last].span), label, kind, is_marked });
        stack.extend(runs.into_iter().rev().map(|run| (run.to_vec(), depth + 1)));
    }
    branches
}

/// How well two lines match. It is 0 if they may not share a row.
fn likeness(a: &Branch, b: &Branch) -> usize {
    let overlaps = a.span.start() < b.span.end() && b.span.start() < a.span.end();
    if !overlaps || a.kind != b.kind {
        return 0;
    }
    let edges = usize::from(a.span.start() == b.span.start()) + usize::from(a.span.end() == b.span.end());
    1 + edges * edges + usize::from(a.label == b.label)
}

/// The lines of two outlines in their order, with those that cover the same words in one row.
pub fn aligned(left: &[Branch], right: &[Branch]) -> Vec<[Option<usize>; 2]> {
    // `best[i][j]` is the greatest total likeness of an alignment of `left[i..]` with `right[j..]`.
    let mut best = vec![vec![0; right.len() + 1]; left.len() + 1];
    for (i, a) in left.iter().enumerate().rev() {
        for (j, b) in right.iter().enumerate().rev() {
            best[i][j] = (best[i + 1][j + 1] + likeness(a, b)).max(best[i + 1][j]).max(best[i][j + 1]);
        }
    }
    let mut rows = Vec::new();
    let mut i = 0;
    let mut j = 0;
    while i < left.len() || j < right.len() {
        let (takes_left, takes_right) = match (left.get(i), right.get(j)) {
            (Some(a), Some(b)) if likeness(a, b) > 0 && best[i][j] == best[i + 1][j + 1] + likeness(a, b) => {
                (true, true)
            }
            (Some(a), Some(b)) => {
                let is_left =
                    best[i + 1][j] == best[i][j] && (best[i][j + 1] < best[i][j] || a.span.start() <= b.span.start());
                (is_left, !is_left)
            }
            (Some(_), None) => (true, false),
            (None, _) => (false, true),
        };
        rows.push([takes_left.then_some(i), takes_right.then_some(j)]);
        i += usize::from(takes_left);
        j += usize::from(takes_right);
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chart::tests::Arbitrary;
    use crate::chart::{SearchOptions, decode, derive_gold};
    use crate::corpus::bracket;
    use crate::grammar::tests::{builtin, random_grammar, random_sentence};

    fn sentence(text: &str) -> Sentence {
        bracket::parse(text).unwrap()
    }

    fn children(branches: &[Branch], parent: usize) -> Vec<Span> {
        let below = branches[parent + 1..].iter().take_while(|branch| branch.depth > branches[parent].depth);
        below.filter(|branch| branch.depth == branches[parent].depth + 1).map(|branch| branch.span).collect()
    }

    #[test]
    fn every_drawn_tree_has_the_spans_of_its_derivation() {
        let mut checked = 0;
        for seed in 0..400 {
            let mut random = fastrand::Rng::with_seed(seed);
            let own = Grammar::parse(&random_grammar(&mut random, seed % 4 > 0)).0;
            let (grammar, sentence) = (
                own.filter(|_| seed % 3 > 0).unwrap_or_else(|| builtin("basic").with_rules(&[])),
                random_sentence(&mut random, 9),
            );
            let scorer = Arbitrary { seed, is_bounded: false };
            for parse in decode(&grammar, &scorer, &[&sentence], SearchOptions::best(3)).unwrap().remove(0).parses {
                let (nodes, branches) =
                    (&parse.derivation.nodes, of_derivation(&parse.derivation, &grammar, |_| false));
                for (place, branch) in branches.iter().enumerate() {
                    assert!(branch.label.ends_with('+') || nodes.iter().any(|node| node.span == branch.span), "{seed}");
                    let tokens: Vec<usize> = children(&branches, place).into_iter().flat_map(Span::range).collect();
                    assert_eq!(tokens.is_empty(), branch.kind != BranchKind::Inner, "{seed}");
                    assert!(tokens.is_empty() || tokens.into_iter().eq(branch.span.range()), "{seed}");
                }
                for node in nodes.iter().filter(|node| grammar.role(node.symbol).is_some()) {
                    let name = grammar.term(node.symbol).to_string();
                    let place = branches
                        .iter()
                        .position(|one| one.span == node.span && one.label.split('·').any(|own| own == name));
                    let own: Vec<Span> = node.children.iter().map(|&child| nodes[child].span).collect();
                    assert!(place.is_some_and(|place| own.len() < 2 || children(&branches, place) == own), "{seed}");
                    checked += 1;
                }
            }
        }
        assert!(checked > 300, "{checked}");
    }

    #[test]
    fn a_run_of_filler_is_one_line_under_its_parent() {
        let (grammar, sentence) =
            (builtin("basic"), sentence("Now please {[peel the pears] and [slice them thinly]} ."));
        let derivation = derive_gold(&grammar, &sentence, sentence.coordinations.as_ref().unwrap()).unwrap();
        let branches = of_derivation(&derivation, &grammar, |_| false);
        let list = branches.iter().position(|branch| branch.label == "COORD").unwrap();
        assert_eq!(children(&branches, list), [Span::new(2, 5), Span::new(5, 6), Span::new(6, 9)]);
        assert_eq!(branches[list + 1].kind, BranchKind::Words);
    }

    #[test]
    fn the_words_beside_a_key_are_drawn_with_it() {
        let branches = of_coordinations(sentence("{[a] <but> not [b]}").coordinations.as_ref().unwrap(), None);
        assert_eq!(children(&branches, 0), [Span::token(0), Span::new(1, 3), Span::token(3)]);
    }

    #[test]
    fn matching_lines_share_a_row() {
        let outline = |text| of_coordinations(sentence(text).coordinations.as_ref().unwrap(), None);
        let (gold, predicted) = (outline("{[a] , [b] and [c]} d"), outline("a , {[b] and [c d]}"));
        let rows = [[Some(0), Some(0)], [Some(1), None], [Some(2), Some(1)], [Some(3), Some(2)], [Some(4), Some(3)]];
        assert_eq!(aligned(&gold, &predicted), rows);
    }
}
