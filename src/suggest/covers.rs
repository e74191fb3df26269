//! Right sides for a missing rule: sequences of built symbols that cover a span.

use rustc_hash::FxHashMap;

use super::context::TreeStatistics;
use super::forest::{Forest, RULE_WEIGHT};
use super::labels::{EDGE, Label, label};
use crate::chart::Recognition;
use crate::corpus::{Sentence, Span};
use crate::grammar::{Grammar, SymbolId, Term};

/// As in the thesis's grammar. The start symbol over a whole sentence may have more.
pub const MOST_CHILDREN: usize = 4;
/// The covers kept for each span and number of children.
const BEAM: usize = 6;
/// The phrases that likely covers are made of, from each start.
const MOST_PARTS: usize = 120;
/// About what a rule loses for each child after its first.
const JOIN: f32 = 3.0;

/// What a rule loses for naming a word where a category would do.
pub const BARE_WORD: f32 = 6.0;

/// A built symbol, or a token that the grammar does not know.
#[derive(Clone)]
pub struct CoverPart {
    pub term: Term,
    /// `None` for a token that the grammar does not know.
    pub symbol: Option<SymbolId>,
    pub label: Label,
    pub span: Span,
    weight: f32,
}

#[derive(Clone, Copy)]
struct Cover {
    /// What the beam goes by.
    weight: f32,
    /// The sum of the parts' weights.
    inside: f32,
    parts: [u32; MOST_CHILDREN],
}

pub struct Covers {
    length: usize,
    /// Sorted by start.
    parts: Vec<CoverPart>,
    /// By span and number of children.
    best: Vec<[Vec<Cover>; MOST_CHILDREN]>,
}

impl Covers {
    pub fn parts(grammar: &Grammar, sentence: &Sentence, recognition: &Recognition, forest: &Forest) -> Vec<CoverPart> {
        let mut parts = Vec::new();
        let mut add = |term: Term, symbol, span, weight| {
            parts.push(CoverPart { label: label(&term), term, symbol, span, weight })
        };
        for (node, span) in recognition.all() {
            let Some(symbol) = grammar.binarised().node(node).symbol else { continue };
            // A word that has a category is better covered by that, unless it needs another.
            let has_category = grammar.term(symbol).is_word() && !grammar.binarised().unary_from(node).is_empty();
            add(
                grammar.term(symbol).clone(),
                Some(symbol),
                span,
                forest.inside(node, span).unwrap_or(0.0) - if has_category { BARE_WORD } else { 0.0 },
            );
        }
        for token in grammar.unknown_tokens(sentence) {
            let tag = sentence.any_tag(token).filter(|_| grammar.uses_tags());
            add(
                tag.map_or_else(|| grammar.word_term(&sentence.tokens[token]), |tag| Term::tag(tag.to_owned())),
                None,
                Span::token(token),
                0.0,
            );
        }
        parts
    }

    /// The covers that the statistics like best.
    pub fn likely(mut parts: Vec<CoverPart>, length: usize, statistics: &TreeStatistics) -> Self {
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
        let mut fits = FxHashMap::default();
        Self::new(kept, length, |previous, part| {
            *fits
                .entry((previous, part.label))
                .or_insert_with(|| RULE_WEIGHT * statistics.sibling(previous, part.label))
                + part.weight
        })
    }

    /// Covers of every span and size that has any, chosen without statistics. Each label draws a
    /// fixed lot, so that different sentences agree on their choice.
    pub fn arbitrary(mut parts: Vec<CoverPart>, length: usize) -> Self {
        let lot = |part: &CoverPart| -fastrand::Rng::with_seed(part.label).f32();
        parts.sort_by(|a, b| a.span.cmp(&b.span).then(lot(b).total_cmp(&lot(a))));
        let kept = parts.chunk_by(|a, b| a.span == b.span).flat_map(|rivals| rivals.iter().take(BEAM)).cloned();
        Self::new(kept.collect(), length, |_, part| lot(part))
    }

    fn starting(&self, start: usize) -> impl Iterator<Item = (u32, &CoverPart)> {
        let first = self.parts.partition_point(|part| part.span.start() < start);
        (first as u32..).zip(&self.parts[first..]).take_while(move |(_, part)| part.span.start() == start)
    }

    /// `steer` gives a part's worth to the beam, after the label before it.
    fn new(parts: Vec<CoverPart>, length: usize, mut steer: impl FnMut(Label, &CoverPart) -> f32) -> Self {
        let mut covers = Self { length, parts, best: Vec::new() };
        let mut best: Vec<[Vec<Cover>; MOST_CHILDREN]> = vec![Default::default(); length * length];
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
                        let weight = cover.weight + steer(previous, part);
                        if beam.len() == BEAM && weight <= beam[BEAM - 1].weight {
                            continue;
                        }
                        let mut longer = Cover { weight, inside: cover.inside + part.weight, ..cover };
                        longer.parts[count] = index;
                        // The same labels over other splits make the same rule.
                        let labels = |cover: &Cover| cover.parts.map(|part| covers.parts[part as usize].label);
                        let own = labels(&longer);
                        match beam.iter().position(|known| labels(known)[..=count] == own[..=count]) {
                            Some(twin) if beam[twin].weight >= weight => continue,
                            Some(twin) => drop(beam.remove(twin)),
                            None => {}
                        }
                        beam.insert(beam.partition_point(|known| known.weight >= longer.weight), longer);
                        beam.truncate(BEAM);
                    }
                }
            }
        }
        covers.best = best;
        covers
    }

    /// With their inside weights, from the fewest children to the most.
    pub fn of(&self, span: Span) -> impl Iterator<Item = (f32, Vec<&CoverPart>)> {
        let beams = self.best[span.start() * self.length + span.end() - 1].iter().enumerate();
        beams.flat_map(move |(last, beam)| {
            beam.iter().map(move |cover| {
                (cover.inside, cover.parts[..=last].iter().map(|&part| &self.parts[part as usize]).collect())
            })
        })
    }

    /// A quick guess at the weight of a span's best cover, with the rule that would join it.
    pub fn guess(&self, span: Span) -> Option<f32> {
        let beams = self.best[span.start() * self.length + span.end() - 1].iter().zip(0_u8..);
        let weights =
            beams.flat_map(|(beam, joins)| beam.iter().map(move |cover| cover.inside - JOIN * f32::from(joins)));
        weights.reduce(f32::max)
    }

    /// The whole sentence in the fewest parts, however many they are.
    pub fn fewest(&self) -> (f32, Vec<&CoverPart>) {
        let mut best: Vec<Option<(usize, f32, Option<&CoverPart>)>> = vec![None; self.length + 1];
        best[0] = Some((0, 0.0, None));
        for part in &self.parts {
            let Some((count, weight, _)) = best[part.span.start()] else { continue };
            if best[part.span.end()].is_none_or(|known| (count + 1, -(weight + part.weight)) < (known.0, -known.1)) {
                best[part.span.end()] = Some((count + 1, weight + part.weight, Some(part)));
            }
        }
        let last = |end: usize| best[end].and_then(|(.., part)| part);
        let mut parts: Vec<&CoverPart> =
            std::iter::successors(last(self.length), |part| last(part.span.start())).collect();
        parts.reverse();
        (parts.iter().map(|part| part.weight).sum(), parts)
    }
}
