//! Every search of the chart against a list of all trees.

use super::*;
use crate::grammar::tests::with_random_weights;
use crate::pattern::tests::matches_slowly;

/// The children of a list that have a role.
type List = Vec<(Span, Role)>;

/// All that a derivation means: its own list if it is one, and the finished lists inside it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Default)]
struct Meaning {
    open: List,
    closed: BTreeSet<List>,
    /// Whether it has the node that is being looked for.
    has_sought: bool,
}

impl Meaning {
    fn close(mut self) -> Self {
        let list = std::mem::take(&mut self.open);
        self.closed.extend((list.iter().filter(|child| child.1 == Role::Conjunct).count() > 1).then_some(list));
        self
    }

    /// Straight from the definition: each two neighbouring conjuncts, and what lies between them.
    fn pairs(&self) -> Vec<Pair> {
        let list = |list: &List| {
            let conjuncts: Vec<Span> =
                list.iter().filter(|child| child.1 == Role::Conjunct).map(|child| child.0).collect();
            let pair = |two: &[Span]| {
                let gap = two[0].gap_to(two[1]);
                let last =
                    |role| list.iter().rfind(|child| child.1 == role && gap.contains(child.0)).map(|child| child.0);
                Pair { left: two[0], link: last(Role::Key).or(last(Role::Separator)).unwrap_or(gap), right: two[1] }
            };
            conjuncts.windows(2).map(pair).collect::<Vec<_>>()
        };
        self.closed.iter().chain([&self.open]).flat_map(list).collect()
    }

    fn score(&self, of_pair: impl Fn(Pair) -> f32) -> f32 {
        self.pairs().into_iter().map(of_pair).sum()
    }

    fn tree(&self, sentence: &Sentence) -> Vec<Coordination> {
        let of =
            |list: &List, role| list.iter().filter(|child| child.1 == role).map(|child| child.0).collect::<Vec<_>>();
        let coordination = |list| {
            Coordination::new(
                of(list, Role::Key).last().map(|&key| sentence.without_leading_commas(key)),
                of(list, Role::Conjunct),
            )
        };
        let mut all: Vec<Coordination> = self.closed.iter().map(coordination).collect();
        Coordination::sort(&mut all);
        all
    }
}

/// Keeps the heavier, and says whether that is the new one.
fn offer<K: Ord>(all: &mut BTreeMap<K, f32>, key: K, weight: f32) -> bool {
    let known = all.entry(key).or_insert(f32::MIN);
    weight > *known + 1e-4 && std::mem::replace(known, weight) < weight
}

/// Every meaning of every symbol over every span, empty ones too, with its heaviest rules.
/// `None` if there are too many.
fn meanings(
    grammar: &Grammar,
    sentence: &Sentence,
    sought: Option<(SymbolId, usize, usize)>,
) -> Option<Table<BTreeMap<Meaning, f32>>> {
    let mut table: Table<BTreeMap<Meaning, f32>> = BTreeMap::new();
    for token in 0..sentence.len() {
        table.extend(
            grammar
                .terminals(sentence, token)
                .map(|terminal| ((terminal, token, token + 1), BTreeMap::from([(Meaning::default(), 0.0)]))),
        );
    }
    for (start, end) in
        (0..=sentence.len()).flat_map(|length| (0..=sentence.len() - length).map(move |start| (start, start + length)))
    {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for production in grammar.productions() {
                let mut partial = BTreeMap::from([((start, Meaning::default()), production.weight.value())]);
                for &child in &production.rhs {
                    let mut longer = BTreeMap::new();
                    for (((from, before), weight), to) in
                        partial.iter().flat_map(|state| (state.0.0..=end).map(move |to| (state, to)))
                    {
                        for (below, own) in table.get(&(child, *from, to)).into_iter().flatten() {
                            let is_list = grammar.role(production.lhs) == Some(Role::Coordination);
                            let (mut joined, below) =
                                (before.clone(), if is_list { below.clone() } else { below.clone().close() });
                            joined.open.extend(below.open);
                            joined.open.extend(
                                grammar
                                    .role(child)
                                    .filter(|&role| is_list && role != Role::Coordination && to > *from)
                                    .map(|role| (Span::new(*from, to), role)),
                            );
                            joined.closed.extend(below.closed);
                            joined.has_sought |= below.has_sought;
                            offer(&mut longer, (to, joined), weight + own);
                        }
                    }
                    partial = Some(longer).filter(|longer| longer.len() < 1500)?;
                }
                for ((_, mut meaning), weight) in partial.into_iter().filter(|((to, _), _)| *to == end) {
                    meaning.has_sought |= sought == Some((production.lhs, start, end));
                    changed |= offer(table.entry((production.lhs, start, end)).or_default(), meaning, weight);
                }
            }
        }
    }
    Some(table)
}

/// Checks all that the chart gives for one seed, and returns how many trees there were.
fn check_against_enumeration(seed: u64, is_weighted: bool) -> usize {
    let mut random = fastrand::Rng::with_seed(seed);
    let (text, sentence) = (random_grammar(&mut random, true), random_sentence(&mut random, 7));
    let text = if is_weighted { with_random_weights(&text, &mut random) } else { text };
    let Some((grammar, table)) =
        Grammar::parse(&text).0.and_then(|grammar| meanings(&grammar, &sentence, None).map(|table| (grammar, table)))
    else {
        return 0;
    };
    let case = format!("seed {seed}: {}\n{text}", sentence.text());
    let scorer = Arbitrary { seed, is_bounded: false };
    let mut trees: BTreeMap<Vec<Coordination>, f32> = BTreeMap::new();
    let of_pair = |pair: Pair| {
        let matching =
            grammar.preferences().iter().filter(|one| matches_slowly(&one.pattern, &sentence, pair.left, pair.right));
        matching.fold(scorer.of(pair), |sum, preference| sum + preference.weight.value())
    };
    for (meaning, weight) in table.get(&(grammar.start(), 0, sentence.len())).into_iter().flatten() {
        offer(&mut trees, meaning.clone().close().tree(&sentence), meaning.score(of_pair) + weight);
    }
    trees.retain(|_, score| *score > f32::MIN);
    let mut scores: Vec<f32> = trees.values().copied().collect();
    scores.sort_by(|a, b| b.total_cmp(a));

    for (wanted, is_bounded) in [(1, true), (1, false), (4, true), (12, false)] {
        let parses = decode(&grammar, &Arbitrary { seed, is_bounded }, &[&sentence], SearchOptions::best(wanted))
            .unwrap()
            .remove(0)
            .parses;
        assert_eq!(parses.len(), scores.len().min(wanted), "{case}");
        assert_eq!(
            parses.iter().map(|parse| &parse.coordinations).collect::<BTreeSet<_>>().len(),
            parses.len(),
            "{case}"
        );
        for (parse, score) in parses.iter().zip(&scores) {
            assert!((parse.score - score).abs() < 1e-3 && (trees[&parse.coordinations] - score).abs() < 1e-3, "{case}");
            assert!(
                (parse.derivation.pairs.iter().map(|(pair, _)| of_pair(*pair)).sum::<f32>()
                    + parse.derivation.weight()
                    - score)
                    .abs()
                    < 1e-3
                    && parse.derivation.pairs.iter().all(|(pair, own)| (of_pair(*pair) - own).abs() < 1e-3),
                "{case}"
            );
        }
    }

    let wholes = table.get(&(grammar.start(), 0, sentence.len())).into_iter().flatten();
    let discriminants = |meaning: &Meaning| {
        meaning.pairs().into_iter().flat_map(|pair| Discriminant::of(pair, &sentence)).collect::<Vec<_>>()
    };
    let all: Vec<Discriminant> = wholes.clone().flat_map(|(meaning, _)| discriminants(meaning)).collect();
    for count in (1..=3).filter(|_| !all.is_empty() && !grammar.binarised().has_conjuncts_in_links()) {
        let decisions: Vec<Decision> = (0..count).map(|_| (all[random.usize(..all.len())], random.bool())).collect();
        let mut agreeing = BTreeMap::new();
        for (meaning, weight) in wholes
            .clone()
            .filter(|(meaning, _)| decisions.iter().all(|(one, is_so)| discriminants(meaning).contains(one) == *is_so))
        {
            offer(&mut agreeing, meaning.clone().close().tree(&sentence), meaning.score(of_pair) + weight);
        }
        let mut expected: Vec<f32> = agreeing.values().copied().filter(|score| *score > f32::MIN).collect();
        expected.sort_by(|a, b| b.total_cmp(a));
        let bounded = Arbitrary { seed, is_bounded: true };
        let found = decode_decided(&grammar, &bounded, &sentence, &decisions, 3, &Monitor::default()).unwrap().parses;
        assert_eq!(found.len(), expected.len().min(3), "{decisions:?} {case}");
        for (parse, score) in found.iter().zip(expected) {
            assert!(
                (parse.score - score).abs() < 5e-3 && (agreeing[&parse.coordinations] - score).abs() < 5e-3,
                "{decisions:?} {case}"
            );
        }
    }

    let lists = |tree: &[Coordination]| tree.iter().map(|list| list.conjuncts.clone()).collect::<BTreeSet<_>>();
    let derivable: BTreeSet<_> = trees.keys().map(|tree| lists(tree)).collect();
    // Trees of another grammar, and derivable ones less a list, are often not derivable.
    let foreign = decode(&builtin("gapped"), &scorer, &[&sentence], SearchOptions::best(6))
        .unwrap()
        .remove(0)
        .parses
        .into_iter()
        .map(|parse| parse.coordinations);
    let mut deriver = Deriver::new(&grammar);
    for gold in
        trees.keys().take(8).flat_map(|tree| [tree.clone(), tree.iter().skip(1).cloned().collect()]).chain(foreign)
    {
        let found = derive_gold(&grammar, &sentence, &gold)
            .map(|derivation| lists(&derivation.coordinations(&grammar, &sentence)));
        assert_eq!(found, derivable.contains(&lists(&gold)).then(|| lists(&gold)), "{gold:?} {case}");
        let by_pieces = deriver.derive(&sentence, &gold).unwrap().map(<[_]>::to_vec);
        assert_eq!(by_pieces.is_some(), found.is_some(), "{gold:?} {case}");
        if let Some(used) = by_pieces.filter(|_| !grammar.productions().iter().any(|one| one.rhs.is_empty())) {
            let is_used = |rule| used.iter().any(|&production| grammar.production(production).rule == rule);
            let unused = (0..grammar.rules().len()).rev().filter(|&rule| !is_used(rule));
            let fewer = unused.fold(grammar.with_rules(&[]), |fewer, rule| fewer.without_rule(rule));
            assert!(derive_gold(&fewer, &sentence, &gold).is_some(), "{gold:?} {case}");
        }
    }

    let trace = Trace::new(&grammar, &scorer, &sentence).unwrap();
    for (span, symbol) in spans(0, sentence.len())
        .flat_map(|span| grammar.symbols().map(move |symbol| (span, symbol)))
        .filter(|(_, symbol)| !grammar.is_terminal(*symbol))
    {
        let all = table.get(&(symbol, span.start(), span.end()));
        let best = all
            .and_then(|all| all.iter().map(|(meaning, weight)| meaning.score(of_pair) + weight).reduce(f32::max))
            .filter(|best| best.is_finite());
        let item = trace.cell(span).iter().find(|item| item.symbol == symbol);
        assert_eq!(item.is_some(), best.is_some(), "{case}");
        if let Some((item, best)) = item.zip(best) {
            assert!((item.score - best).abs() < 1e-3 && grammar.production(item.production).lhs == symbol, "{case}");
            let conjuncts = |meaning: &Meaning| {
                meaning.open.iter().filter(|child| child.1 == Role::Conjunct).map(|child| child.0).collect::<Vec<_>>()
            };
            let is_its_list = |list: &Coordination| {
                all.into_iter().flatten().any(|(meaning, weight)| {
                    conjuncts(meaning) == list.conjuncts && (meaning.score(of_pair) + weight - best).abs() < 1e-3
                })
            };
            assert!(item.list.as_ref().is_none_or(is_its_list), "{case}");
        }
    }

    let mut items: Vec<_> =
        spans(0, sentence.len()).flat_map(|span| trace.cell(span).iter().map(move |item| (span, item))).collect();
    random.shuffle(&mut items);
    // Those that are behind first, since most are in the best tree or in none.
    items.sort_by_key(|(_, item)| !(item.behind > 0.0 && item.behind.is_finite()));
    for &(span, item) in items.first().into_iter().chain(items.last()).filter(|_| !scores.is_empty()) {
        let Some(table) = meanings(&grammar, &sentence, Some((item.symbol, span.start(), span.end()))) else {
            continue;
        };
        let wholes = table[&(grammar.start(), 0, sentence.len())].iter().filter(|(meaning, _)| meaning.has_sought);
        let best = wholes.map(|(meaning, weight)| meaning.score(of_pair) + weight).fold(f32::NEG_INFINITY, f32::max);
        let own = trace.cell(span).iter().filter(|other| other.symbol == item.symbol);
        let closest = own.min_by(|a, b| a.behind.total_cmp(&b.behind)).unwrap();
        let tree = closest.best_tree(&grammar, &scorer, &sentence).unwrap();
        assert_eq!((closest.behind.is_finite(), tree.is_some()), (best.is_finite(), best.is_finite()), "{span} {case}");
        if let Some(Parse { score, derivation, .. }) = tree {
            let summed = derivation.pairs.iter().map(|(pair, _)| of_pair(*pair)).sum::<f32>() + derivation.weight();
            assert!(
                [scores[0] - closest.behind, score, summed].iter().all(|one| (one - best).abs() < 2e-3),
                "{span} {case}"
            );
            assert!(derivation.nodes.iter().any(|node| (node.symbol, node.span) == (item.symbol, span)), "{case}");
        }
    }
    trees.len()
}

#[test]
fn best_trees_derivability_and_trace_match_enumeration() {
    let ambiguous = (0..500).filter(|&seed| check_against_enumeration(seed, false) > 3).count();
    assert!(ambiguous > 60, "only {ambiguous} cases had several trees");
}

#[test]
fn the_same_holds_under_random_preferences_and_weights() {
    let ambiguous = (0..900).filter(|&seed| check_against_enumeration(seed, true) > 3).count();
    assert!(ambiguous > 60, "only {ambiguous} cases had several trees");
}
