//! A tree as indented lines, and two such trees with their matching lines side by side.

pub use self::BranchKind as Sort;
use crate::chart::{Derivation, DerivationNode};
use crate::corpus::{Constituent, Coordination, Sentence, Span};
use crate::eval::{is_among, share_a_key};
use crate::grammar::{Grammar, Role};

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum BranchKind {
    /// Shown by its label and its span; its words are those of its children.
    Inner,
    Words,
    Key,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub depth: usize,
    pub span: Span,
    pub label: String,
    pub sort: BranchKind,
    pub is_marked: bool,
}

/// Marks what `others` lack.
pub fn of_coordinations(lists: &[Coordination], others: Option<&[Coordination]>) -> Vec<Branch> {
    let mut branches = Vec::new();
    for list in lists {
        let rival = others.map(|others| others.iter().find(|other| share_a_key(list, other)));
        let branch =
            |span, label: &str, sort, is_marked| Branch { depth: 0, span, label: label.into(), sort, is_marked };
        let is_own = others.is_some_and(|others| !is_among(list, others));
        branches.push((1, branch(list.extent(), list.label.as_deref().unwrap_or("coord"), BranchKind::Inner, is_own)));
        for &conjunct in &list.conjuncts {
            let is_own = rival.is_some_and(|rival| rival.is_none_or(|rival| !rival.conjuncts.contains(&conjunct)));
            branches.push((0, branch(conjunct, "", BranchKind::Words, is_own)));
        }
        // With all that stands beside it, or "but not" would read as "but".
        let gaps = || list.conjuncts.windows(2).map(|two| two[0].gap_to(two[1]));
        let key = list.key.map(|key| gaps().find(|gap| gap.contains(key)).unwrap_or(key));
        branches.extend(key.map(|key| (0, branch(key, "", BranchKind::Key, false))));
    }
    nested(branches)
}

/// Each branch comes with its rank among those of one span; nesting follows from the spans.
fn nested(mut branches: Vec<(usize, Branch)>) -> Vec<Branch> {
    branches.sort_by_key(|(rank, branch)| (branch.span.start(), std::cmp::Reverse(branch.span.end()), *rank));
    let mut open: Vec<Span> = Vec::new();
    let place = |(_, branch): (usize, Branch)| {
        while open.pop_if(|outer| !outer.contains(branch.span)).is_some() {}
        open.push(branch.span);
        Branch { depth: open.len() - 1, ..branch }
    };
    branches.into_iter().map(place).collect()
}

/// The treebank's own phrases. Marks those that `predicted` crosses.
pub fn of_phrases(sentence: &Sentence, predicted: Option<&Derivation>) -> Vec<Branch> {
    let branch = |phrase: &Constituent| {
        let is_marked = predicted.is_some_and(|tree| tree.nodes.iter().any(|node| node.span.crosses(phrase.span)));
        let label = phrase.label.to_string();
        (phrase.depth as usize, Branch { depth: 0, span: phrase.span, label, sort: BranchKind::Words, is_marked })
    };
    nested(sentence.constituents.iter().map(branch).collect())
}

/// A unary chain shares a line. Filler, a symbol without a role that ends in itself, has all its parts
/// straight under it, and each run of words among them shares a line.
pub fn of_derivation(
    derivation: &Derivation,
    grammar: &Grammar,
    marks: impl Fn(&DerivationNode) -> bool,
) -> Vec<Branch> {
    let nodes = &derivation.nodes;
    let chain = |top: usize| {
        std::iter::successors(Some(&nodes[top]), |node| (node.children.len() == 1).then(|| &nodes[node.children[0]]))
    };
    let is_plain_word =
        |top: usize| nodes[top].span.len() == 1 && chain(top).all(|node| grammar.role(node.symbol).is_none());
    let label = |top: usize| {
        let is_named = |node: &&DerivationNode| {
            node.production.is_some()
                || nodes[top].production.is_none() && grammar.term(node.symbol).to_string().starts_with('<')
        };
        chain(top).filter(is_named).map(|node| grammar.term(node.symbol).to_string()).collect::<Vec<_>>().join("·")
    };
    // Each entry is one node, or a run of words.
    let (mut branches, mut stack) = (Vec::new(), Vec::from_iter((!nodes.is_empty()).then(|| (vec![0], 0))));
    while let Some((run, depth)) = stack.pop() {
        let (top, last) = (run[0], run[run.len() - 1]);
        let mut is_marked = run.iter().flat_map(|&word| chain(word)).any(&marks);
        let foot = chain(top).last().unwrap_or(&nodes[top]);
        let (mut parts, mut is_filler) = (foot.children.clone(), false);
        while let Some(rest) = parts.pop_if(|rest| {
            nodes[*rest].symbol == foot.symbol && grammar.has_roles() && grammar.role(foot.symbol).is_none()
        }) {
            parts.extend(&nodes[rest].children);
            (is_filler, is_marked) = (true, is_marked || marks(&nodes[rest]));
        }
        let is_run = |&a: &usize, &b: &usize| is_filler && is_plain_word(a) && is_plain_word(b) && label(a) == label(b);
        let mut runs: Vec<&[usize]> = parts.chunk_by(is_run).collect();
        if let [only] = runs[..] {
            is_marked |= only.iter().flat_map(|&word| chain(word)).any(&marks);
            runs.clear();
        }
        let sort = match runs[..] {
            [] if chain(top).any(|node| grammar.role(node.symbol) == Some(Role::Key)) => BranchKind::Key,
            [] => BranchKind::Words,
            _ => BranchKind::Inner,
        };
        let label = label(top) + if run.len() > 1 { "+" } else { "" };
        branches.push(Branch { depth, span: nodes[top].span.through(nodes[last].span), label, sort, is_marked });
        stack.extend(runs.into_iter().rev().map(|run| (run.to_vec(), depth + 1)));
    }
    branches
}

/// The lines of both in their order, with those that cover the same words in one row.
pub fn aligned(left: &[Branch], right: &[Branch]) -> Vec<[Option<usize>; 2]> {
    let likeness = |a: &Branch, b: &Branch| {
        let overlaps = a.span.start() < b.span.end() && b.span.start() < a.span.end();
        let edges = usize::from(a.span.start() == b.span.start()) + usize::from(a.span.end() == b.span.end());
        if overlaps && a.sort == b.sort { 1 + edges * edges + usize::from(a.label == b.label) } else { 0 }
    };
    let mut best = vec![vec![0; right.len() + 1]; left.len() + 1];
    for (i, a) in left.iter().enumerate().rev() {
        for (j, b) in right.iter().enumerate().rev() {
            best[i][j] = (best[i + 1][j + 1] + likeness(a, b)).max(best[i + 1][j]).max(best[i][j + 1]);
        }
    }
    let (mut rows, mut i, mut j) = (Vec::new(), 0, 0);
    while i < left.len() || j < right.len() {
        let takes = match (left.get(i), right.get(j)) {
            (Some(a), Some(b)) if likeness(a, b) > 0 && best[i][j] == best[i + 1][j + 1] + likeness(a, b) => {
                [true, true]
            }
            (Some(a), Some(b)) => {
                let is_left =
                    best[i + 1][j] == best[i][j] && (best[i][j + 1] < best[i][j] || a.span.start() <= b.span.start());
                [is_left, !is_left]
            }
            (a, _) => [a.is_some(), a.is_none()],
        };
        rows.push([takes[0].then_some(i), takes[1].then_some(j)]);
        (i, j) = (i + usize::from(takes[0]), j + usize::from(takes[1]));
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chart::tests::Arbitrary;
    use crate::chart::{Search, decode, derive_gold};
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
            for parse in decode(&grammar, &scorer, &[&sentence], Search::best(3)).unwrap().remove(0).parses {
                let (nodes, branches) =
                    (&parse.derivation.nodes, of_derivation(&parse.derivation, &grammar, |_| false));
                for (place, branch) in branches.iter().enumerate() {
                    assert!(branch.label.ends_with('+') || nodes.iter().any(|node| node.span == branch.span), "{seed}");
                    let tokens: Vec<usize> = children(&branches, place).into_iter().flat_map(Span::range).collect();
                    assert_eq!(tokens.is_empty(), branch.sort != BranchKind::Inner, "{seed}");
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
        assert_eq!(branches[list + 1].sort, BranchKind::Words);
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
