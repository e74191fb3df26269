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

/// A sequence of parts, as positions in the `parts` of [`Covers`]. Its length is known from the beam that it is in.
#[derive(Clone, Copy)]
struct Cover {
    /// What the beam goes by.
    weight: f32,
    /// The sum of the parts' weights.
    inside: f32,
    parts: [u32; MOST_CHILDREN],
}

/// The best covers of every span of a sentence, found by a beam search from left to right.
pub struct Covers {
    /// The number of tokens.
    length: usize,
    /// The parts, sorted by their starts.
    parts: Vec<CoverPart>,
    /// For each span, by its start and then its end, a beam for each number of children.
    best: Vec<[Vec<Cover>; MOST_CHILDREN]>,
}

/// The best way so far to cover the tokens before some position, for [`Covers::fewest`].
#[derive(Clone, Copy)]
struct CoveredPrefix<'a> {
    count: usize,
    weight: f32,
    last: Option<&'a CoverPart>,
}

impl Covers {
    /// All that a cover may be made of, each with its inside weight.
    pub fn parts(grammar: &Grammar, sentence: &Sentence, recognition: &Recognition, forest: &Forest) -> Vec<CoverPart> {
        let mut parts = Vec::new();
        let mut add = |term: Term, symbol, span, weight| {
            parts.push(CoverPart { label: label(&term), term, symbol, span, weight })
        };
        for (node, span) in recognition.all() {
            let Some(symbol) = grammar.binarised().node(node).symbol else { continue };
            // A word that has a category is better covered by that, unless it needs another.
            let has_category = grammar.term(symbol).is_word() && !grammar.binarised().unary_from(node).is_empty();
            let weight = forest.inside(node, span).unwrap_or(0.0) - if has_category { BARE_WORD } else { 0.0 };
            add(grammar.term(symbol).clone(), Some(symbol), span, weight);
        }
        for token in grammar.unknown_tokens(sentence) {
            let term = match sentence.any_tag(token) {
                Some(tag) if grammar.uses_tags() => Term::tag(tag.to_owned()),
                _ => grammar.word_term(&sentence.tokens[token]),
            };
            add(term, None, Span::token(token), 0.0);
        }
        parts
    }

    /// The covers that the statistics like best.
    pub fn likely(mut parts: Vec<CoverPart>, length: usize, statistics: &TreeStatistics) -> Self {
        // Parts are compared by their weight per token, so that long phrases stay in the running.
        let per_token = |part: &CoverPart| part.weight / part.span.len() as f32;
        parts.sort_by(|a, b| a.span.start().cmp(&b.span.start()).then(per_token(b).total_cmp(&per_token(a))));
        let mut kept = Vec::with_capacity(parts.len());
        let mut start = 0;
        let mut rank = 0;
        for part in parts {
            if part.span.start() != start {
                start = part.span.start();
                rank = 0;
            }
            if rank < MOST_PARTS || part.span.len() == 1 {
                kept.push(part);
            }
            rank += 1;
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
                // The covers from `start` to `middle` that have room for a child, each with its number of children.
                let mut shorter: Vec<(usize, Cover)> = Vec::new();
                if middle == start {
                    shorter.push((0, Cover { weight: 0.0, inside: 0.0, parts: [0; MOST_CHILDREN] }));
                } else {
                    for count in 1..MOST_CHILDREN {
                        shorter.extend(row[middle - 1][count - 1].iter().map(|&cover| (count, cover)));
                    }
                }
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
                        covers.offer(beam, longer, count);
                    }
                }
            }
        }
        covers.best = best;
        covers
    }

    /// Puts a cover into its beam, which is sorted best first. `last` is the position of its last child.
    /// Covers with equal labels make one rule, whatever their splits, so only the better of two stays.
    fn offer(&self, beam: &mut Vec<Cover>, cover: Cover, last: usize) {
        let labels = |cover: &Cover| cover.parts.map(|part| self.parts[part as usize].label);
        let own = labels(&cover);
        if let Some(twin) = beam.iter().position(|known| labels(known)[..=last] == own[..=last]) {
            if beam[twin].weight >= cover.weight {
                return;
            }
            beam.remove(twin);
        }
        beam.insert(beam.partition_point(|known| known.weight >= cover.weight), cover);
        beam.truncate(BEAM);
    }

    /// The covers of a span with their inside weights, from the fewest children to the most.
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
        let mut best: Vec<Option<CoveredPrefix>> = vec![None; self.length + 1];
        best[0] = Some(CoveredPrefix { count: 0, weight: 0.0, last: None });
        for part in &self.parts {
            let Some(before) = best[part.span.start()] else { continue };
            let count = before.count + 1;
            let weight = before.weight + part.weight;
            if best[part.span.end()].is_none_or(|known| (count, -weight) < (known.count, -known.weight)) {
                best[part.span.end()] = Some(CoveredPrefix { count, weight, last: Some(part) });
            }
        }
        let last = |end: usize| best[end].and_then(|prefix| prefix.last);
        let mut parts: Vec<&CoverPart> =
            std::iter::successors(last(self.length), |part| last(part.span.start())).collect();
        parts.reverse();
        (parts.iter().map(|part| part.weight).sum(), parts)
    }
}
