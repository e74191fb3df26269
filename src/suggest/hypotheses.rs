//! Hypotheses for any CFG (§2.2 of Kawaguchi's thesis): a symbol that is missing over a span,
//! and a sequence of built symbols that covers the span.

use super::context::{EDGE, Edges, Label, Reference, label};
use super::forest::{Forest, RULE_WEIGHT};
use crate::chart::{Filter, Lease, Recognition, SpanSet};
use crate::corpus::{Sentence, Span};
use crate::grammar::{Grammar, Rule, Term};

/// As in the thesis's grammar. The start symbol over a whole sentence may have more.
pub const MOST_CHILDREN: usize = 4;
/// The covers kept for each span and number of children.
const BEAM: usize = 6;
/// The covers that make a rule for each hole.
const RULES_FOR_A_HOLE: usize = 4;
const MOST_HOLES: usize = 1500;
const MOST_OUTSIDE_ITEMS: usize = 60_000;
/// The phrases that covers are made of, from each start.
const MOST_PARTS: usize = 120;

/// What a rule loses for naming a word where a category would do.
const BARE_WORD: f32 = 6.0;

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

/// A built symbol, or a token that the grammar does not know.
struct Part {
    term: Term,
    label: Label,
    span: Span,
    weight: f32,
}

#[derive(Clone, Copy)]
struct Cover {
    weight: f32,
    /// Without the guess at how well the children go together, which only steers the beam.
    inside: f32,
    parts: [u32; MOST_CHILDREN],
}

struct Covers {
    length: usize,
    /// Sorted by start.
    parts: Vec<Part>,
    /// By span and number of children.
    best: Vec<[Vec<Cover>; MOST_CHILDREN]>,
}

impl Covers {
    fn parts(grammar: &Grammar, sentence: &Sentence, recognition: &Recognition, forest: &Forest) -> Vec<Part> {
        let mut parts = Vec::new();
        let mut add = |term: Term, span, weight| parts.push(Part { label: label(&term), term, span, weight });
        for (node, span) in recognition.all() {
            let Some(symbol) = grammar.binarised().node(node).symbol else { continue };
            // A word that has a category is better covered by that, unless it needs another.
            let has_category =
                matches!(grammar.term(symbol), Term::Word(_)) && !grammar.binarised().unary_from(node).is_empty();
            add(
                grammar.term(symbol).clone(),
                span,
                forest.inside(node, span).unwrap_or(0.0) - if has_category { BARE_WORD } else { 0.0 },
            );
        }
        for token in grammar.unknown_tokens(sentence) {
            let tag = sentence.any_tag(token).filter(|_| grammar.uses_tags());
            add(
                tag.map_or_else(|| grammar.word_term(&sentence.tokens[token]), |tag| Term::Tag(tag.to_owned())),
                Span::token(token),
                0.0,
            );
        }
        // By weight a token, so that long phrases stay in the running.
        parts.sort_by(|a, b| {
            a.span
                .start()
                .cmp(&b.span.start())
                .then((b.weight / b.span.len() as f32).total_cmp(&(a.weight / a.span.len() as f32)))
        });
        let mut kept = Vec::with_capacity(parts.len());
        let mut from_here = (0, 0);
        for part in parts {
            from_here = (part.span.start(), if from_here.0 == part.span.start() { from_here.1 + 1 } else { 1 });
            kept.extend((from_here.1 <= MOST_PARTS || part.span.len() == 1).then_some(part));
        }
        kept
    }

    fn starting(&self, start: usize) -> impl Iterator<Item = (u32, &Part)> {
        let first = self.parts.partition_point(|part| part.span.start() < start);
        (first as u32..).zip(&self.parts[first..]).take_while(move |(_, part)| part.span.start() == start)
    }

    fn new(parts: Vec<Part>, length: usize, reference: &Reference) -> Self {
        let mut covers = Self { length, parts, best: Vec::new() };
        let mut best: Vec<[Vec<Cover>; MOST_CHILDREN]> = vec![Default::default(); length * length];
        let mut siblings = rustc_hash::FxHashMap::default();
        for (start, row) in best.chunks_mut(length).enumerate() {
            for middle in start..length {
                let empty = [(0, Cover { weight: 0.0, inside: 0.0, parts: [0; MOST_CHILDREN] })];
                let shorter = (1..MOST_CHILDREN)
                    .flat_map(|count| row[middle.max(1) - 1][count - 1].iter().map(move |&cover| (count, cover)));
                let shorter: Vec<(usize, Cover)> = if middle == start { empty.to_vec() } else { shorter.collect() };
                for (count, cover) in shorter {
                    let previous =
                        count.checked_sub(1).map_or(EDGE, |last| covers.parts[cover.parts[last] as usize].label);
                    for (index, part) in covers.starting(middle) {
                        let beam = &mut row[part.span.end() - 1][count];
                        if beam.len() == BEAM && cover.weight + part.weight <= beam[BEAM - 1].weight {
                            continue;
                        }
                        let fit = *siblings
                            .entry((previous, part.label))
                            .or_insert_with(|| RULE_WEIGHT * reference.sibling(previous, part.label));
                        let mut longer = Cover {
                            weight: cover.weight + part.weight + fit,
                            inside: cover.inside + part.weight,
                            ..cover
                        };
                        longer.parts[count] = index;
                        beam.insert(beam.partition_point(|known| known.weight >= longer.weight), longer);
                        beam.truncate(BEAM);
                    }
                }
            }
        }
        covers.best = best;
        covers
    }

    fn of(&self, span: Span) -> impl Iterator<Item = (f32, Vec<&Part>)> {
        let beams = self.best[span.start() * self.length + span.end() - 1].iter().enumerate();
        beams.flat_map(move |(last, beam)| {
            beam.iter().map(move |cover| {
                (cover.inside, cover.parts[..=last].iter().map(|&part| &self.parts[part as usize]).collect())
            })
        })
    }

    /// The whole sentence in the fewest parts, however many they are.
    fn fewest(&self) -> (f32, Vec<&Part>) {
        let mut best: Vec<Option<(usize, f32, Option<&Part>)>> = vec![None; self.length + 1];
        best[0] = Some((0, 0.0, None));
        for part in &self.parts {
            let Some((count, weight, _)) = best[part.span.start()] else { continue };
            if best[part.span.end()].is_none_or(|known| (count + 1, -(weight + part.weight)) < (known.0, -known.1)) {
                best[part.span.end()] = Some((count + 1, weight + part.weight, Some(part)));
            }
        }
        let last = |end: usize| best[end].and_then(|(.., part)| part);
        let mut parts: Vec<&Part> = std::iter::successors(last(self.length), |part| last(part.span.start())).collect();
        parts.reverse();
        (parts.iter().map(|part| part.weight).sum(), parts)
    }
}

impl Failure {
    /// With `allowed`, only the hypotheses that give a tree within those spans.
    pub fn search(
        grammar: &Grammar,
        sentence: &Sentence,
        index: usize,
        allowed: Option<&SpanSet>,
        reference: &Reference,
    ) -> Self {
        let recognition = Recognition::new(grammar, sentence, Filter { symbols: allowed, ..Filter::default() });
        // For the forest, and for a part at each spot.
        let lease = Lease::of(recognition.spot_count() * size_of::<Part>()).filter(|_| !recognition.is_cut());
        let Some(_lease) = lease else { return Self { sentence: index, instances: Vec::new(), is_cut: true } };
        let edges = Edges::new(grammar, sentence);
        let forest = Forest::new(&recognition, grammar, reference, &edges);
        let outside = forest.outside(allowed, MOST_OUTSIDE_ITEMS);
        let covers = Covers::new(Covers::parts(grammar, sentence, &recognition, &forest), sentence.len(), reference);
        let mut failure = Self { sentence: index, instances: Vec::new(), is_cut: outside.is_cut };
        let mut holes = 0;
        for (&(symbol, span), &above) in
            outside.holes.iter().zip(&outside.weights).filter(|((symbol, _), _)| !grammar.is_terminal(*symbol))
        {
            let category = label(grammar.term(symbol));
            let mut options: Vec<(f32, Vec<&Part>)> = covers.of(span).collect();
            if options.is_empty() && symbol == grammar.start() && span == sentence.span() {
                options.push(covers.fewest());
            }
            for (weight, parts) in &mut options {
                *weight += RULE_WEIGHT * reference.rule(category, parts.iter().map(|part| part.label))
                    + if parts.len() > 1 { forest.span(span) } else { 0.0 };
                let has_word = parts.iter().any(|part| matches!(part.term, Term::Word(_)));
                *weight -= if has_word && parts.len() > 1 { BARE_WORD } else { 0.0 };
            }
            options.sort_by(|a, b| b.0.total_cmp(&a.0));
            holes += usize::from(!options.is_empty());
            if holes > MOST_HOLES {
                failure.is_cut = true;
                break;
            }
            failure.instances.extend(options.into_iter().take(RULES_FOR_A_HOLE).map(|(weight, parts)| Instance {
                rule: Rule::new(grammar.term(symbol).to_string(), parts.iter().map(|part| part.term.clone())),
                spans: vec![span],
                children: parts.iter().map(|part| part.span).collect(),
                plausibility: Some(above + weight),
            }));
        }
        failure
    }
}
