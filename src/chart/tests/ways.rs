//! The ways of each cell against trying every production with every division of its span.

use super::*;
use crate::grammar::tests::with_random_weights;

/// Every division of `span` among the symbols, each of which has a part that the chart has it over.
fn divisions(symbols: &[SymbolId], span: Span, has: &dyn Fn(SymbolId, Span) -> bool) -> Vec<Vec<(SymbolId, Span)>> {
    let Some((&first, rest)) = symbols.split_first() else {
        return if span.is_empty() { vec![Vec::new()] } else { Vec::new() };
    };
    let mut all = Vec::new();
    for part in (span.start()..=span.end()).map(|end| Span::new(span.start(), end)).filter(|&part| has(first, part)) {
        for mut division in divisions(rest, Span::new(part.end(), span.end()), has) {
            division.splice(..0, (!part.is_empty()).then_some((first, part)));
            all.push(division);
        }
    }
    all
}

#[test]
fn the_ways_of_a_cell_are_all_there_are_with_their_counts_and_best_scores() {
    let mut ambiguous = 0;
    for seed in 0..500 {
        let mut random = fastrand::Rng::with_seed(seed);
        let text = random_grammar(&mut random, seed % 2 == 0);
        let text = if seed % 3 == 0 { with_random_weights(&text, &mut random) } else { text };
        let Some(grammar) = Grammar::parse(&text).0 else { continue };
        let sentence = random_sentence(&mut random, 6);
        let scorer = Arbitrary { seed, is_bounded: false };
        let trace = Trace::new(&grammar, &scorer, &sentence).unwrap();
        let recognition = Recognition::new(&grammar, &sentence, RecognitionFilter::default());
        let has = |symbol: SymbolId, span: Span| match span.len() {
            0 => grammar.binarised().node(symbol.into()).nullable,
            _ => recognition.spot(symbol.into(), span).is_some(),
        };
        let cells =
            spans(0, sentence.len()).flat_map(|span| trace.cell(span).iter().map(move |item| (item.symbol, span)));
        let wanted = Vec::from_iter(BTreeSet::from_iter(cells));
        let mut found = Vec::new();
        for_each_ways(&grammar, &scorer, &sentence, &wanted, &Monitor::default(), |ways| found.push(ways)).unwrap();
        for (&(symbol, span), ways) in wanted.iter().zip(&found) {
            let productions = grammar.productions().iter().filter(|production| production.lhs == symbol);
            let tried =
                productions.flat_map(|one| divisions(&one.rhs, span, &has).into_iter().map(move |parts| (one, parts)));
            let listed = ways.all.iter().map(|way| (grammar.production(way.production), way.children.clone()));
            assert_eq!(BTreeSet::from_iter(listed), BTreeSet::from_iter(tried), "{seed}");
            let items = trace.cell(span).iter().filter(|item| item.symbol == symbol);
            let best = items.fold(f32::NEG_INFINITY, |best, item| best.max(item.score));
            assert!((ways.all[0].score - best).abs() < 1e-3, "{seed}");
            if (symbol, span) == (grammar.start(), sentence.span()) {
                let mut total = Count::ZERO;
                ways.all.iter().for_each(|way| total.add_product(&way.count, &Count::ONE));
                assert_eq!(total, Counter::new(&grammar).count(&sentence), "{seed}");
            }
            ambiguous += usize::from(ways.all.len() > 1);
        }
    }
    assert!(ambiguous > 300, "{ambiguous}");
}
