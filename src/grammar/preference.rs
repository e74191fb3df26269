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

/// As a grammar's file has it, but for escapes.
impl fmt::Display for Preference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "(\"{}\", {})", self.pattern, self.weight)
    }
}

/// Up to 64 preferences, a bit for each.
struct Bundle<'a> {
    /// With a matcher for those whose edges do not say all.
    members: Vec<(f32, Option<Matcher<'a>>)>,
    /// For each position and each of the four brackets, those that may have it there.
    edges: Vec<[u64; 4]>,
}

/// Preferences, made ready for the many pairs of one sentence.
#[derive(Default)]
pub struct PreparedPreferences<'a> {
    bundles: Vec<Bundle<'a>>,
    /// No pair gains more.
    pub most: f32,
}

impl<'a> PreparedPreferences<'a> {
    pub fn new(preferences: &'a [Preference], sentence: &'a Sentence) -> Self {
        let (mut bundles, mut found) = (Vec::<Bundle>::new(), Vec::new());
        // Each gain is booked at its rarest bracket, so that those which exclude each other do not add up.
        let mut gains = vec![[0.0; 4]; sentence.len() + 1];
        for preference in preferences {
            let (matcher, weight, mut counts) = (preference.matcher(sentence), preference.weight.value(), [0; 4]);
            found.clear();
            matcher.each_edge(|edge, position| found.push((edge, position)));
            found.iter().for_each(|&(edge, _)| counts[edge] += 1);
            let Some(rarest) = (0..4).min_by_key(|&edge| counts[edge]).filter(|&edge| counts[edge] > 0) else {
                continue;
            };
            if bundles.last().is_none_or(|bundle| bundle.members.len() == 64) {
                bundles.push(Bundle { members: Vec::new(), edges: vec![[0; 4]; sentence.len() + 1] });
            }
            let last = bundles.len() - 1;
            let bundle = &mut bundles[last];
            for &(edge, position) in &found {
                bundle.edges[position][edge] |= 1 << bundle.members.len();
                gains[position][edge] += if edge == rarest { weight.max(0.0) } else { 0.0 };
            }
            bundle.members.push((weight, (!preference.pattern.is_about_edges()).then_some(matcher)));
        }
        let most = (0..4).map(|edge| gains.iter().map(|gains| gains[edge]).fold(0.0, f32::max)).sum();
        Self { bundles, most }
    }

    /// Whether none can match anywhere in the sentence.
    pub fn is_idle(&self) -> bool {
        self.bundles.is_empty()
    }

    /// No pair that has this span as a conjunct gains more.
    pub fn most_with(&self, span: Span) -> f32 {
        let on_side = |is_right: bool| {
            let opening = if is_right { 2 } else { 0 };
            let mut sum = 0.0;
            for Bundle { members, edges } in &self.bundles {
                let bits = edges[span.start()][opening] & edges[span.end()][opening + 1];
                for (bit, (weight, matcher)) in members.iter().enumerate() {
                    let may_match = || matcher.as_ref().is_none_or(|matcher| matcher.may_have(span, is_right));
                    if *weight > 0.0 && bits >> bit & 1 == 1 && may_match() {
                        sum += weight;
                    }
                }
            }
            sum
        };
        f32::max(on_side(false), on_side(true)).min(self.most)
    }

    /// The sum of the weights of those that match.
    #[inline]
    pub fn weight(&self, left: Span, right: Span) -> f32 {
        let mut sum = 0.0;
        for Bundle { members, edges } in &self.bundles {
            let mut bits =
                edges[left.start()][0] & edges[left.end()][1] & edges[right.start()][2] & edges[right.end()][3];
            while bits != 0 {
                let (weight, matcher) = &members[bits.trailing_zeros() as usize];
                sum += if matcher.as_ref().is_none_or(|matcher| matcher.matches_often(left, right)) {
                    *weight
                } else {
                    0.0
                };
                bits &= bits - 1;
            }
        }
        sum
    }
}
