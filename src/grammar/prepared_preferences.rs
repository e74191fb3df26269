//! A grammar's preferences, made ready for the millions of pairs that a chart may ask about in one sentence.

use std::cell::{Cell, OnceCell};

use super::preference::Preference;
use crate::corpus::{Sentence, Span};
use crate::pattern::{Matcher, PairPart};

// The edges of a pair of conjuncts are the four brackets of a pattern, numbered as `Matcher::each_edge` does.
const LEFT_START: usize = 0;
const LEFT_END: usize = 1;
const RIGHT_START: usize = 2;
const RIGHT_END: usize = 3;
const EDGES: usize = 4;

/// The bits of a word that a bundle has for its members.
const BUNDLE_BITS: usize = 63;
/// The remaining bit marks a span that has been judged.
const JUDGED: u64 = 1 << BUNDLE_BITS;

/// Preferences that share one machine word, with a bit for each case of each one's pattern. Every edge and every span
/// has such a word, and a pair's matches are the bits that all of its own have in common.
struct Bundle<'a> {
    members: Vec<BundleMember<'a>>,
    /// For each bit that is in use, the index of its member.
    owners: Vec<u8>,
    /// The bits of the members whose edges alone do not decide whether they match.
    needs_spans: u64,
    /// For each position and each edge, the bits of the members that may have that edge there.
    edges: Vec<[u64; EDGES]>,
    /// For each [`PairPart`] and each span, the bits under which the span fits, once it has been asked about.
    spans: OnceCell<Vec<Cell<u64>>>,
}

struct BundleMember<'a> {
    weight: f32,
    matcher: Matcher<'a>,
    /// Its bits, which are next to each other.
    bits: u64,
    /// Whether a pair that has one of its bits must still be matched as a whole.
    needs_pair: bool,
}

impl<'a> Bundle<'a> {
    fn new(positions: usize) -> Self {
        let edges = vec![[0; EDGES]; positions];
        Self { members: Vec::new(), owners: Vec::new(), needs_spans: 0, edges, spans: OnceCell::new() }
    }

    fn has_room_for(&self, matcher: &Matcher) -> bool {
        self.owners.len() + matcher.cases().count <= BUNDLE_BITS
    }

    /// `possible_edges` has each edge with each position at which a match may have it.
    fn add(&mut self, preference: &Preference, matcher: Matcher<'a>, possible_edges: &[(usize, usize)]) {
        let cases = matcher.cases();
        let bits = ((1 << cases.count) - 1) << self.owners.len();
        self.owners.extend(std::iter::repeat_n(self.members.len() as u8, cases.count));
        for &(edge, position) in possible_edges {
            self.edges[position][edge] |= bits;
        }
        if !preference.pattern.is_about_edges() {
            self.needs_spans |= bits;
        }
        let weight = preference.weight.value();
        self.members.push(BundleMember { weight, matcher, bits, needs_pair: !cases.are_decisive });
    }

    /// The bits of the members that may have both edges of the span as those of this part.
    #[inline]
    fn at_edges(&self, part: PairPart, span: Span) -> u64 {
        let (start, end) = match part {
            PairPart::Left => (LEFT_START, LEFT_END),
            PairPart::Gap => (LEFT_END, RIGHT_START),
            PairPart::Right => (RIGHT_START, RIGHT_END),
        };
        self.edges[span.start()][start] & self.edges[span.end()][end]
    }

    /// The bits under which the span fits this part.
    #[inline]
    fn fitting(&self, part: PairPart, span: Span) -> u64 {
        let positions = self.edges.len();
        let spans = self.spans.get_or_init(|| vec![Cell::new(0); PairPart::COUNT * positions * positions]);
        let known = &spans[(part as usize * positions + span.start()) * positions + span.end()];
        if known.get() == 0 {
            known.set(self.judge(part, span) | JUDGED);
        }
        known.get()
    }

    #[cold]
    fn judge(&self, part: PairPart, span: Span) -> u64 {
        let at_edges = self.at_edges(part, span);
        let mut fitting = at_edges & !self.needs_spans;
        for BundleMember { matcher, bits, .. } in &self.members {
            if bits & at_edges & self.needs_spans != 0 {
                fitting |= matcher.fitting_cases(part, span) << bits.trailing_zeros();
            }
        }
        fitting
    }

    /// The members that have one of these bits.
    #[inline]
    fn owners_of(&self, mut bits: u64) -> impl Iterator<Item = &BundleMember<'a>> {
        std::iter::from_fn(move || {
            let owner = *self.owners.get(bits.trailing_zeros() as usize)?;
            let member = &self.members[usize::from(owner)];
            bits &= !member.bits;
            Some(member)
        })
    }
}

/// The preferences that can match somewhere in one sentence.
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
            for &(edge, position) in &possible_edges {
                if Some(edge) == rarest {
                    gains[position][edge] += preference.weight.value().max(0.0);
                }
            }
            if !bundles.last().is_some_and(|bundle| bundle.has_room_for(&matcher)) {
                bundles.push(Bundle::new(positions));
            }
            let last = bundles.len() - 1;
            bundles[last].add(preference, matcher, &possible_edges);
        }
        let most = (0..EDGES).map(|edge| gains.iter().map(|gains| gains[edge]).fold(0.0, f32::max)).sum();
        Self { bundles, most }
    }

    /// Whether no preference can match anywhere in the sentence.
    pub fn is_idle(&self) -> bool {
        self.bundles.is_empty()
    }

    /// An upper bound on what a pair gains if it has this span as this part.
    pub fn most_with(&self, part: PairPart, span: Span) -> f32 {
        let mut sum = 0.0;
        for bundle in &self.bundles {
            for BundleMember { weight, matcher, bits, .. } in bundle.owners_of(bundle.at_edges(part, span)) {
                if *weight > 0.0 && (bits & bundle.needs_spans == 0 || matcher.may_fit(part, span)) {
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
        for bundle in &self.bundles {
            let mut bits = bundle.at_edges(PairPart::Left, left) & bundle.at_edges(PairPart::Right, right);
            if bits & bundle.needs_spans != 0 {
                bits &= bundle.fitting(PairPart::Left, left)
                    & bundle.fitting(PairPart::Gap, left.gap_to(right))
                    & bundle.fitting(PairPart::Right, right);
            }
            for member in bundle.owners_of(bits) {
                if !member.needs_pair || member.matcher.matches(left, right) {
                    sum += member.weight;
                }
            }
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::bracket;
    use crate::grammar::Weight;
    use crate::pattern::Pattern;
    use crate::pattern::tests::random_pattern;

    /// The sentences have up to 50 tags, so that values share cases, and the preferences fill several bundles.
    #[test]
    fn a_pair_weighs_what_the_preferences_that_match_it_do() {
        let (mut bundles, mut shared_cases) = (0, 0);
        for seed in 0..40 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (length, tags) = (random.usize(4..100), random.usize(1..50));
            let mut token = || format!("{}|Y{}", ["a", "b", "and", ","][random.usize(..4)], random.usize(..tags));
            let sentence = bracket::parse(&(0..length).map(|_| token()).collect::<Vec<_>>().join(" ")).unwrap();
            let mut patterns: Vec<String> = (0..20).map(|_| random_pattern(&mut random)).collect();
            patterns.extend(["[<=1> ..] .. [<=1> ..]", "[.. <=1>] .. [.. !<=1>]"].map(str::to_owned));
            let preference = |source: &String| Preference {
                pattern: Pattern::parse(source, false).unwrap(),
                weight: Weight::new(f32::from(random.i8(-3..=6))).unwrap(),
            };
            let preferences: Vec<Preference> = patterns.iter().map(preference).collect();
            let matchers: Vec<Matcher> = preferences.iter().map(|one| one.matcher(&sentence)).collect();
            let prepared = PreparedPreferences::new(&preferences, &sentence);
            bundles = bundles.max(prepared.bundles.len());
            shared_cases += usize::from(!matchers[20].cases().are_decisive);
            for _ in 0..300 {
                let mut ends = [(); 4].map(|()| random.usize(..length - 1));
                ends.sort_unstable();
                let (left, right) = (Span::new(ends[0], ends[1] + 1), Span::new(ends[2] + 1, ends[3] + 2));
                let matching = preferences.iter().zip(&matchers).filter(|(_, matcher)| matcher.matches(left, right));
                let expected: f32 = matching.map(|(one, _)| one.weight.value()).sum();
                assert_eq!(prepared.weight(left, right), expected, "seed {seed}: {left:?} {right:?}");
                let most = prepared.most_with(PairPart::Left, left).min(prepared.most_with(PairPart::Right, right));
                assert!(expected <= most, "seed {seed}: {left:?} {right:?}");
            }
        }
        assert!(bundles > 2 && shared_cases > 0, "{bundles} bundles, {shared_cases} sentences with shared cases");
    }
}
