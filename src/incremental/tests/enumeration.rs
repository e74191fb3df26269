//! Certain constituents against an enumeration of parses, which reads the plain productions and no chart.

use std::collections::BTreeMap;

use crate::corpus::{Sentence, Span};
use crate::grammar::tests::builtin;
use crate::grammar::{Grammar, SymbolId};
use crate::incremental::{CertainConstituent, IncrementalParser, Theorem};

const MOST_WORDS: usize = 5;
const SPANS: usize = MOST_WORDS * (MOST_WORDS + 1) / 2;

/// A bit for each constituent, which leaves room for eight nonterminals.
type ConstituentSet = u128;

fn bit(grammar: &Grammar, symbol: SymbolId, span: Span) -> ConstituentSet {
    let rank = grammar.symbols().filter(|&other| other < symbol && !grammar.is_terminal(other)).count();
    1 << (rank * SPANS + span.end() * (span.end() - 1) / 2 + span.start())
}

fn set_of(grammar: &Grammar, constituents: &[CertainConstituent]) -> ConstituentSet {
    let bit_of = |found: &CertainConstituent| bit(grammar, grammar.symbol(&found.category).unwrap(), found.span);
    constituents.iter().map(bit_of).fold(0, |set, bit| set | bit)
}

/// Adds a tree unless a known one has no other constituents, since it then changes nothing that all trees share.
fn add_tree(known: &mut Vec<(usize, ConstituentSet)>, end: usize, tree: ConstituentSet) -> bool {
    if known.iter().any(|&(other_end, other)| other_end == end && other & tree == other) {
        return false;
    }
    known.retain(|&(other_end, other)| other_end != end || other & tree != tree);
    known.push((end, tree));
    true
}

/// What all parses of the words share, or with `may_go_on` all parses of all sentences that start with them. Returns
/// `None` if there are no such parses.
///
/// Trees are built from trees until no new one appears. Each is kept as the set of its constituents within the words,
/// so that endless recursion gives finitely many. One position stands for all of those past the words.
fn shared_by_all_parses(grammar: &Grammar, words: &Sentence, may_go_on: bool) -> Option<ConstituentSet> {
    let length = words.len();
    let past = length + 1;
    let mut trees: BTreeMap<(SymbolId, usize), Vec<(usize, ConstituentSet)>> = BTreeMap::new();
    for token in 0..length {
        trees.extend(grammar.terminals(words, token).map(|terminal| ((terminal, token), vec![(token + 1, 0)])));
    }
    for terminal in grammar.symbols().filter(|&symbol| may_go_on && grammar.is_terminal(symbol)) {
        trees.extend([length, past].map(|start| ((terminal, start), vec![(past, 0)])));
    }
    let mut has_grown = true;
    while has_grown {
        has_grown = false;
        for production in grammar.productions() {
            for start in 0..=past {
                let mut partial = vec![(start, 0)];
                for &child in &production.rhs {
                    let mut longer = Vec::new();
                    for (middle, left) in partial {
                        for &(end, right) in trees.get(&(child, middle)).into_iter().flatten() {
                            add_tree(&mut longer, end, left | right);
                        }
                    }
                    partial = longer;
                }
                for (end, mut tree) in partial {
                    if start < end && end <= length {
                        tree |= bit(grammar, production.lhs, Span::new(start, end));
                    }
                    has_grown |= add_tree(trees.entry((production.lhs, start)).or_default(), end, tree);
                }
            }
        }
    }
    let parses = trees.get(&(grammar.start(), 0))?.iter().filter(|&&(end, _)| end >= length);
    parses.map(|&(_, tree)| tree).reduce(|shared, tree| shared & tree)
}

/// How many constituents were compared, of the kinds that a test must not miss.
#[derive(Default, Debug)]
struct Compared {
    without_term_list: usize,
    longer: usize,
    delayed: usize,
    only_at_end: usize,
}

/// Compares what is certain after each of the words, and if the sentence ends there.
fn compare(grammar: &Grammar, words: &[&str], context: &str, compared: &mut Compared) {
    let mut parser = IncrementalParser::new(grammar, Theorem::default(), 5);
    let mut declared: Vec<CertainConstituent> = Vec::new();
    for read in 1..=words.len() {
        let prefix = Sentence::from_tokens("", words[..read].iter().copied());
        let context = format!("{:?} with {context}", &words[..read]);
        let step = parser.push(words[read - 1], None);
        let Some(expected) = shared_by_all_parses(grammar, &prefix, true) else {
            assert!(!step.alive && step.constituents.is_empty(), "{context}");
            return;
        };
        declared.extend(step.constituents.iter().cloned());
        assert_eq!(set_of(grammar, &declared), expected, "{declared:?} after {context}");
        assert_eq!(declared.len(), expected.count_ones() as usize, "one is declared twice after {context}");
        for CertainConstituent { category, span } in &step.constituents {
            let closing = format!("]{category}");
            assert!(step.determined.iter().any(|text| text.contains(&closing)), "{category} after {context}");
            compared.without_term_list += usize::from(step.truncated);
            compared.longer += usize::from(span.len() > 1);
            compared.delayed += usize::from(span.end() < read);
        }
        let at_end = parser.constituents_at_end().map(|found| set_of(grammar, &found));
        assert_eq!(at_end, shared_by_all_parses(grammar, &prefix, false), "at the end of {context}");
        if let Some(at_end) = at_end {
            assert_eq!(expected & at_end, expected, "a parse lacks what was certain after {context}");
            compared.only_at_end += (at_end & !expected).count_ones() as usize;
        }
    }
}

/// The text of a grammar that may have left recursion, unary cycles, empty rules, optional items and useless symbols.
fn random_grammar(random: &mut fastrand::Rng) -> String {
    const ITEMS: [&str; 12] = ["S", "A", "A", "B", "B", "C", "'x'", "'x'", "'y'", "'y'", "'y'", "*"];
    let mut rules = Vec::new();
    for lhs in ["S", "S", "A", "A", "B", "B", "C"] {
        let mut rule = format!("{lhs} ->");
        let length = [0, 1, 1, 1, 2, 2, 2, 2, 3, 3][random.usize(..10)];
        for _ in 0..length {
            let mark = if random.usize(..8) == 0 { "?" } else { "" };
            rule += &format!(" {}{mark}", ITEMS[random.usize(..ITEMS.len())]);
        }
        if length == 0 {
            rule += " ε";
        }
        rules.push(format!("\"{rule}\""));
    }
    format!("(start: \"S\", rules: [{}])", rules.join(", "))
}

#[test]
fn random_grammars_declare_exactly_what_all_parses_share() {
    let mut compared = Compared::default();
    for seed in 0..1500 {
        let mut random = fastrand::Rng::with_seed(seed);
        let text = random_grammar(&mut random);
        let Some(grammar) = Grammar::parse(&text).0 else { continue };
        for _ in 0..4 {
            let words = [(); MOST_WORDS].map(|()| ["x", "y"][random.usize(..2)]);
            compare(&grammar, &words, &text, &mut compared);
        }
    }
    let Compared { without_term_list, longer, delayed, only_at_end } = compared;
    assert!([without_term_list, longer, delayed, only_at_end].iter().all(|&count| count > 300), "{compared:?}");
}

/// These have roles, for which binarisation adds helpers of its own.
#[test]
fn coordination_grammars_declare_exactly_what_all_parses_share() {
    let mut compared = Compared::default();
    let mut random = fastrand::Rng::with_seed(0);
    for name in ["basic", "english"] {
        let grammar = builtin(name);
        for _ in 0..40 {
            let words = [(); MOST_WORDS].map(|()| ["tea", "tea", "and", ",", "rather", "than"][random.usize(..6)]);
            compare(&grammar, &words, name, &mut compared);
        }
    }
    assert!(compared.without_term_list > 100 && compared.delayed > 0, "{compared:?}");
}
