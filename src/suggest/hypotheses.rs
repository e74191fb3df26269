//! Hypotheses for any CFG (§2.2 of Kawaguchi's thesis): a symbol that is missing over a span,
//! and a sequence of built symbols that covers the span.
//!
//! A *hole* is a symbol and a span such that the sentence would parse if the symbol were built there.
//! A *cover* is a sequence of built symbols over the span, and so the right side of a rule for the hole.

use super::context::TreeStatistics;
use super::covers::{BARE_WORD, CoverPart, Covers};
use super::forest::Forest;
use super::labels::{PaddedTokens, label};
use super::lexicon::LONGEST_ENTRY;
use crate::chart::{Lease, Recognition, RecognitionFilter, SpanSet};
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
    /// The breadth for comparing rankings, none of which may choose what the others see. Only memory bounds it.
    pub const FULL: Self = Self { holes: 20_000, outside_items: 1_000_000, has_shortest: true };

    /// The breadth for a user who waits for this many sentences. A few can each be searched further.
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
    /// The spans of the rule's children at the first place.
    pub children: Vec<Span>,
    /// The log-weight of the best whole tree that has it; `None` under a grammar with roles.
    pub plausibility: Option<f32>,
}

/// A sentence that the grammar does not derive, by its index, with the hypotheses that would mend it.
#[derive(Clone, Debug)]
pub struct FailedSentence {
    pub sentence: usize,
    pub instances: Vec<Instance>,
    /// Whether a bound left out holes. The beam over each hole's covers always applies.
    pub is_cut: bool,
}

/// Finds the hypotheses of failed sentences.
pub struct Hypothesiser<'a> {
    pub grammar: &'a Grammar,
    pub statistics: &'a TreeStatistics,
    pub breadth: Breadth,
}

impl Hypothesiser<'_> {
    /// With `allowed`, it finds only the hypotheses that give a tree within those spans.
    pub fn search(&self, sentence: &Sentence, index: usize, allowed: Option<&SpanSet>) -> FailedSentence {
        let Self { grammar, statistics, breadth } = *self;
        let recognition =
            Recognition::new(grammar, sentence, RecognitionFilter { symbols: allowed, ..RecognitionFilter::default() });
        // The memory is for the forest, and for a part at each spot.
        let lease = Lease::of(recognition.spot_count() * size_of::<CoverPart>());
        if lease.is_none() || recognition.is_cut() {
            return FailedSentence { sentence: index, instances: Vec::new(), is_cut: true };
        }
        let padded = PaddedTokens::new(grammar, sentence);
        let forest = Forest::new(&recognition, grammar, statistics, &padded);
        let outside = forest.outside(allowed, breadth.outside_items);
        let parts = Covers::parts(grammar, sentence, &recognition, &forest);
        let arbitrary = breadth.has_shortest.then(|| Covers::arbitrary(parts.clone(), sentence.len()));
        let likely = Covers::likely(parts, sentence.len(), statistics);
        let search = HoleSearch { grammar, sentence, statistics, forest: &forest, likely, arbitrary };

        let weighted = outside.holes.iter().zip(&outside.weights);
        let mut holes: Vec<WeighedHole> =
            weighted.filter_map(|(&(symbol, span), &above)| search.hole(symbol, span, above)).collect();
        let is_cut = outside.is_cut || holes.len() > breadth.holes;
        holes.sort_by(|a, b| b.promise.total_cmp(&a.promise));
        holes.truncate(breadth.holes);
        let instances = holes.into_iter().flat_map(|hole| search.instances(hole.symbol, hole.span, hole.above));
        FailedSentence { sentence: index, instances: instances.collect(), is_cut }
    }
}

struct WeighedHole {
    symbol: SymbolId,
    span: Span,
    /// The weight of the best tree around the hole.
    above: f32,
    /// `above` plus a guess at the weight inside. A wide hole has little around it and much inside, so
    /// holes are compared by both.
    promise: f32,
}

/// All that is known of one sentence when the rules for its holes are made.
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

    /// `None` for a terminal, and for a span that nothing covers, unless the hole is the root.
    fn hole(&self, symbol: SymbolId, span: Span, above: f32) -> Option<WeighedHole> {
        if self.grammar.is_terminal(symbol) {
            return None;
        }
        let inside = match self.likely.guess(span) {
            Some(inside) => inside,
            None if self.is_root(symbol, span) => 0.0,
            None => return None,
        };
        Some(WeighedHole { symbol, span, above, promise: above + inside })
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
        let mut instances = Vec::new();
        for (weight, parts) in covers {
            let (rhs, children) = parts.iter().map(|part| (part.term.clone(), part.span)).unzip();
            instances.push(instance(weight, rhs, children));
        }
        if let Some((weight, rhs)) = self.forest.lexicon.entry(self.grammar, self.sentence, lhs, span) {
            instances.push(instance(weight, rhs, span.range().map(Span::token).collect()));
        }
        instances
    }
}
