//! What a grammar prefers among the pairs of conjuncts that its rules allow.

use std::fmt;

use super::weight::Weight;
use crate::corpus::{Sentence, Span};
use crate::pattern::{Matcher, Pattern};

/// Adds its weight once to each pair of neighbouring conjuncts that it matches.
#[derive(Clone, PartialEq, Debug)]
pub struct Preference {
    pub pattern: Pattern,
    pub weight: Weight,
}

impl Preference {
    pub fn matcher<'a>(&'a self, sentence: &'a Sentence) -> Matcher<'a> {
        Matcher::new(&self.pattern, sentence)
    }
}

/// Writes the preference as a grammar's file has it, but without escapes.
impl fmt::Display for Preference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "(\"{}\", {})", self.pattern, self.weight)
    }
}

// The edges of a pair of conjuncts are the four brackets of a pattern, numbered as `Matcher::each_edge` does.
const LEFT_START: usize = 0;
const LEFT_END: usize = 1;
const RIGHT_START: usize = 2;
const RIGHT_END: usize = 3;
const EDGES: usize = 4;

/// Up to 64 preferences with a bit for each, so that a few operations on words rule out most of them for a pair.
struct Bundle<'a> {
    members: Vec<BundleMember<'a>>,
    /// For each position and each edge, the bits of the members that may have that edge there.
    edges: Vec<[u64; EDGES]>,
}

struct BundleMember<'a> {
    weight: f32,
    /// A preference needs no matcher if its edges alone decide whether it matches.
    matcher: Option<Matcher<'a>>,
}

/// Preferences, made ready for the many pairs of one sentence.
#[derive(Default)]
pub struct PreparedPreferences<'a> {
    bundles: Vec<Bundle<'a>>,
    /// An upper bound on what any pair gains from the preferences.
    pub most: f32,
}

impl<'a> PreparedPreferences<'a> {
    pub fn new(preferences: &'a [Preference], sentence: &'a Sentence) -> Self {
        let positions = sentence.len() + 1;
        let mut bundles: Vec<Bundle> = Vec::new();
        let mut possible_edges = Vec::new();
        // Each gain is booked at its rarest edge, so that gains which exclude each other do not add up.
        let mut gains = vec![[0.0; EDGES]; positions];
        for preference in preferences {
            let matcher = preference.matcher(sentence);
            let weight = preference.weight.value();
            let mut counts = [0; EDGES];
            possible_edges.clear();
            matcher.each_edge(|edge, position| {
                possible_edges.push((edge, position));
                counts[edge] += 1;
            });
            if counts.contains(&0) {
                continue;
            }
            let rarest = (0..EDGES).min_by_key(|&edge| counts[edge]);
            if bundles.last().is_none_or(|bundle| bundle.members.len() == u64::BITS as usize) {
                bundles.push(Bundle { members: Vec::new(), edges: vec![[0; EDGES]; positions] });
            }
            let last = bundles.len() - 1;
            let bundle = &mut bundles[last];
            for &(edge, position) in &possible_edges {
                bundle.edges[position][edge] |= 1 << bundle.members.len();
                if Some(edge) == rarest {
                    gains[position][edge] += weight.max(0.0);
                }
            }
            let matcher = if preference.pattern.is_about_edges() { None } else { Some(matcher) };
            bundle.members.push(BundleMember { weight, matcher });
        }
        let most = (0..EDGES).map(|edge| gains.iter().map(|gains| gains[edge]).fold(0.0, f32::max)).sum();
        Self { bundles, most }
    }

    /// Whether no preference can match anywhere in the sentence.
    pub fn is_idle(&self) -> bool {
        self.bundles.is_empty()
    }

    /// An upper bound on what a pair gains if this span is its left conjunct, or with `is_right` its right one.
    pub fn most_with(&self, span: Span, is_right: bool) -> f32 {
        let (start, end) = if is_right { (RIGHT_START, RIGHT_END) } else { (LEFT_START, LEFT_END) };
        let mut sum = 0.0;
        for Bundle { members, edges } in &self.bundles {
            let bits = edges[span.start()][start] & edges[span.end()][end];
            for (bit, BundleMember { weight, matcher }) in members.iter().enumerate() {
                let may_match = || matcher.as_ref().is_none_or(|matcher| matcher.may_have(span, is_right));
                if *weight > 0.0 && bits >> bit & 1 == 1 && may_match() {
                    sum += weight;
                }
            }
        }
        self.most.min(sum)
    }

    /// The sum of the weights of the preferences that match this pair.
    #[inline]
    pub fn weight(&self, left: Span, right: Span) -> f32 {
        let mut sum = 0.0;
        for Bundle { members, edges } in &self.bundles {
            let mut bits = edges[left.start()][LEFT_START]
                & edges[left.end()][LEFT_END]
                & edges[right.start()][RIGHT_START]
                & edges[right.end()][RIGHT_END];
            while bits != 0 {
                let BundleMember { weight, matcher } = &members[bits.trailing_zeros() as usize];
                if matcher.as_ref().is_none_or(|matcher| matcher.matches_often(left, right)) {
                    sum += weight;
                }
                bits &= bits - 1;
            }
        }
        sum
    }
}
