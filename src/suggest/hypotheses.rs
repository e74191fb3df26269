//! Hypotheses for any CFG (§2.2 of Kawaguchi's thesis): a symbol that is missing over a span,
//! and a sequence of built symbols that covers the span.

use super::context::TreeStatistics;
use super::covers::{BARE_WORD, CoverPart, Covers};
use super::forest::Forest;
use super::labels::{PaddedTokens, label};
use super::lexicon::LONGEST_ENTRY;
use crate::chart::{Filter, Lease, Recognition, SpanSet};
use crate::corpus::{Sentence, Span};
use crate::grammar::{Grammar, Rule, SymbolId, Term};

/// The likeliest covers that make a rule for each hole, and as many of the shortest.
const RULES_FOR_A_HOLE: usize = 4;
/// What a rule loses for each child after its first, where no treebank tells how flat phrases are.
const FURTHER_CHILD: f32 = 0.5;

/// How much of a sentence is searched. Past a bound, the least plausible holes are lost.
#[derive(Clone, Copy)]
pub struct Breadth {
    holes: usize,
    outside_items: usize,
    /// Whether each hole also gets its shortest rules, which no statistics have chosen.
    pub has_shortest: bool,
}

impl Breadth {
    /// For comparing rankings, none of which may choose what the others see. Only memory bounds it.
    pub const FULL: Self = Self { holes: 20_000, outside_items: 1_000_000, has_shortest: true };

    /// For someone who waits for so many sentences. A few can each be searched further.
    pub fn quick(sentences: usize) -> Self {
        let outside_items = (3_000_000 / sentences.max(1)).clamp(60_000, 400_000);
        Self { holes: 1500, outside_items, has_shortest: false }
    }
}

/// A rule at the place, or the places, where one sentence needs it.
#[derive(Clone, Debug)]
pub struct Instance {
    pub rule: Rule,
    pub spans: Vec<Span>,
    /// Of the first place.
    pub children: Vec<Span>,
    /// The log-weight of the best whole tree that has it; `None` under a grammar with roles.
    pub plausibility: Option<f32>,
}

#[derive(Clone, Debug)]
pub struct FailedSentence {
    pub sentence: usize,
    pub instances: Vec<Instance>,
    /// Whether a bound left out holes. The beam over each hole's covers always applies.
    pub is_cut: bool,
}

impl FailedSentence {
    /// With `allowed`, only the hypotheses that give a tree within those spans.
    pub fn search(
        grammar: &Grammar,
        sentence: &Sentence,
        index: usize,
        allowed: Option<&SpanSet>,
        (statistics, breadth): (&TreeStatistics, Breadth),
    ) -> Self {
        let recognition = Recognition::new(grammar, sentence, Filter { symbols: allowed, ..Filter::default() });
        // For the forest, and for a part at each spot.
        let lease = Lease::of(recognition.spot_count() * size_of::<CoverPart>()).filter(|_| !recognition.is_cut());
        let Some(_lease) = lease else { return Self { sentence: index, instances: Vec::new(), is_cut: true } };
        let edges = PaddedTokens::new(grammar, sentence);
        let forest = Forest::new(&recognition, grammar, statistics, &edges);
        let outside = forest.outside(allowed, breadth.outside_items);
        let parts = Covers::parts(grammar, sentence, &recognition, &forest);
        let arbitrary = breadth.has_shortest.then(|| Covers::arbitrary(parts.clone(), sentence.len()));
        let likely = Covers::likely(parts, sentence.len(), statistics);
        let search = HoleSearch { grammar, sentence, statistics, forest: &forest, likely, arbitrary };

        // A wide hole has little around it and much inside, so holes are compared by both.
        let promise = |(&(symbol, span), &above): (&(SymbolId, Span), &f32)| {
            let inside = search.likely.guess(span).or(search.is_root(symbol, span).then_some(0.0))?;
            (!grammar.is_terminal(symbol)).then_some((above + inside, above, symbol, span))
        };
        let mut holes: Vec<_> = outside.holes.iter().zip(&outside.weights).filter_map(promise).collect();
        let is_cut = outside.is_cut || holes.len() > breadth.holes;
        holes.sort_by(|a, b| b.0.total_cmp(&a.0));
        holes.truncate(breadth.holes);
        let instances = holes.into_iter().flat_map(|(_, above, symbol, span)| search.instances(symbol, span, above));
        Self { sentence: index, instances: instances.collect(), is_cut }
    }
}

struct HoleSearch<'a> {
    grammar: &'a Grammar,
    sentence: &'a Sentence,
    statistics: &'a TreeStatistics,
    forest: &'a Forest<'a>,
    likely: Covers,
    arbitrary: Option<Covers>,
}

impl HoleSearch<'_> {
    fn is_root(&self, symbol: SymbolId, span: Span) -> bool {
        symbol == self.grammar.start() && span == self.sentence.span()
    }

    /// The weight of a new rule with all that is below it. `None` for one that is a word's entry.
    fn weight(&self, lhs: SymbolId, span: Span, inside: f32, parts: &[&CoverPart]) -> Option<f32> {
        let shape = match self.forest.lexicon.phrase(lhs, parts.iter().map(|part| part.symbol)) {
            None if span.len() <= LONGEST_ENTRY => return None,
            shape => shape.unwrap_or_default(),
        };
        let has_word = parts.len() > 1 && parts.iter().any(|part| part.term.is_word());
        let children = if self.statistics.is_labelled { 0.0 } else { FURTHER_CHILD * (parts.len() - 1) as f32 };
        let rule = self.forest.hypothesis(label(self.grammar.term(lhs)), span, parts.iter().map(|part| part.label));
        Some(inside + rule + shape - children - if has_word { BARE_WORD } else { 0.0 })
    }

    /// The rules for one hole, around which the best tree weighs `above`.
    fn instances(&self, lhs: SymbolId, span: Span, above: f32) -> Vec<Instance> {
        let instance = |weight: f32, rhs: Vec<Term>, children| Instance {
            rule: Rule::new(self.grammar.term(lhs).to_string(), rhs),
            spans: vec![span],
            children,
            plausibility: Some(above + weight),
        };
        let weighed = |(inside, parts): (f32, Vec<_>)| Some((self.weight(lhs, span, inside, &parts)?, parts));
        let mut covers: Vec<(f32, Vec<&CoverPart>)> = self.likely.of(span).filter_map(weighed).collect();
        if covers.is_empty() && self.is_root(lhs, span) {
            covers.extend(weighed(self.arbitrary.as_ref().unwrap_or(&self.likely).fewest()));
        }
        covers.sort_by(|a, b| b.0.total_cmp(&a.0));
        covers.truncate(RULES_FOR_A_HOLE);
        for (inside, parts) in self.arbitrary.iter().flat_map(|covers| covers.of(span)).take(RULES_FOR_A_HOLE) {
            let is_same =
                |known: &[&CoverPart]| known.iter().map(|part| part.label).eq(parts.iter().map(|part| part.label));
            if !covers.iter().any(|(_, known)| is_same(known)) {
                covers.extend(weighed((inside, parts)));
            }
        }
        let over_phrases = covers.into_iter().map(|(weight, parts)| {
            let (rhs, children) = parts.iter().map(|part| (part.term.clone(), part.span)).unzip();
            instance(weight, rhs, children)
        });
        let entry = self.forest.lexicon.entry(self.grammar, self.sentence, lhs, span);
        over_phrases
            .chain(entry.map(|(weight, rhs)| instance(weight, rhs, span.range().map(Span::token).collect())))
            .collect()
    }
}
