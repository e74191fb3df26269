//! Hypotheses for any CFG (§2.2 of Kawaguchi's thesis): a symbol that is missing over a span,
//! and a sequence of built symbols that covers the span.

use super::context::Reference;
use super::covers::{BARE_WORD, Covers, Part};
use super::forest::Forest;
use super::labels::{Edges, label};
use crate::chart::{Filter, Lease, Recognition, SpanSet};
use crate::corpus::{Sentence, Span};
use crate::grammar::{Grammar, Rule, Term};

/// The likeliest covers that make a rule for each hole, and as many of the shortest.
const RULES_FOR_A_HOLE: usize = 4;

/// How much of a sentence is searched. Past a bound, the least plausible holes are lost.
#[derive(Clone, Copy)]
pub struct Breadth {
    holes: usize,
    outside_items: usize,
    /// Whether each hole also gets its shortest rules, which no statistics have chosen.
    pub has_shortest: bool,
}

impl Breadth {
    /// For someone who waits.
    pub const QUICK: Self = Self { holes: 1500, outside_items: 60_000, has_shortest: false };
    /// For comparing rankings, none of which may choose what the others see. Only memory bounds it.
    pub const FULL: Self = Self { holes: 20_000, outside_items: 1_000_000, has_shortest: true };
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
pub struct Failure {
    pub sentence: usize,
    pub instances: Vec<Instance>,
    /// Whether a bound left out holes. The beam over each hole's covers always applies.
    pub is_cut: bool,
}

impl Failure {
    /// With `allowed`, only the hypotheses that give a tree within those spans.
    pub fn search(
        grammar: &Grammar,
        sentence: &Sentence,
        index: usize,
        allowed: Option<&SpanSet>,
        (reference, breadth): (&Reference, Breadth),
    ) -> Self {
        let recognition = Recognition::new(grammar, sentence, Filter { symbols: allowed, ..Filter::default() });
        // For the forest, and for a part at each spot.
        let lease = Lease::of(recognition.spot_count() * size_of::<Part>()).filter(|_| !recognition.is_cut());
        let Some(_lease) = lease else { return Self { sentence: index, instances: Vec::new(), is_cut: true } };
        let edges = Edges::new(grammar, sentence);
        let forest = Forest::new(&recognition, grammar, reference, &edges);
        let outside = forest.outside(allowed, breadth.outside_items);
        let parts = Covers::parts(grammar, sentence, &recognition, &forest);
        let arbitrary = breadth.has_shortest.then(|| Covers::arbitrary(parts.clone(), sentence.len()));
        let likely = Covers::likely(parts, sentence.len(), reference);
        let mut failure = Self { sentence: index, instances: Vec::new(), is_cut: outside.is_cut };
        let mut holes = 0;
        for (&(symbol, span), &above) in
            outside.holes.iter().zip(&outside.weights).filter(|((symbol, _), _)| !grammar.is_terminal(*symbol))
        {
            let category = label(grammar.term(symbol));
            let weighed = |(inside, parts): (f32, &[&Part])| {
                let has_word = parts.len() > 1 && parts.iter().any(|part| matches!(part.term, Term::Word(_)));
                inside + forest.hypothesis(category, span, parts.iter().map(|part| part.label))
                    - if has_word { BARE_WORD } else { 0.0 }
            };
            let mut options: Vec<(f32, Vec<&Part>)> = likely.of(span).collect();
            if options.is_empty() && symbol == grammar.start() && span == sentence.span() {
                options.push(arbitrary.as_ref().unwrap_or(&likely).fewest());
            }
            options.iter_mut().for_each(|(weight, parts)| *weight = weighed((*weight, parts)));
            options.sort_by(|a, b| b.0.total_cmp(&a.0));
            options.truncate(RULES_FOR_A_HOLE);
            for (inside, parts) in arbitrary.iter().flat_map(|covers| covers.of(span)).take(RULES_FOR_A_HOLE) {
                let is_same =
                    |known: &[&Part]| known.iter().map(|part| part.label).eq(parts.iter().map(|part| part.label));
                if !options.iter().any(|(_, known)| is_same(known)) {
                    options.push((weighed((inside, &parts)), parts));
                }
            }
            holes += usize::from(!options.is_empty());
            if holes > breadth.holes {
                failure.is_cut = true;
                break;
            }
            failure.instances.extend(options.into_iter().map(|(weight, parts)| Instance {
                rule: Rule::new(grammar.term(symbol).to_string(), parts.iter().map(|part| part.term.clone())),
                spans: vec![span],
                children: parts.iter().map(|part| part.span).collect(),
                plausibility: Some(above + weight),
            }));
        }
        failure
    }
}
