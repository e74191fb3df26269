//! How a grammar differs from an earlier one, and so which results can stand.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::corpus::{Sentence, Span};
use crate::grammar::{Grammar, Preference, PreparedPreferences, SymbolId, Weight};

/// With more raised productions than this, every sentence is taken to be touched, without a look at its tokens.
const MOST_RAISED: usize = 64;

/// The difference between an old grammar and a new one.
///
/// Productions are named by their identities, which are the same in both grammars. A *witness* is the
/// list of the productions that a derivation uses.
pub struct GrammarEdit<'a> {
    /// The new grammar.
    grammar: &'a Grammar,
    removed: FxHashSet<u64>,
    /// The productions that are removed, or weigh less.
    lowered: FxHashSet<u64>,
    /// For each production that is new or weighs more, the terminals that it needs.
    raised: Vec<Vec<SymbolId>>,
    preferences: PreferenceChanges,
}

/// The patterns whose total weight differs between two grammars, each listed once.
struct PreferenceChanges {
    lowered: Vec<Preference>,
    raised: Vec<Preference>,
    keeps_bans: bool,
}

impl PreferenceChanges {
    fn between(old: &Grammar, new: &Grammar) -> Self {
        let mut changes = Self { lowered: Vec::new(), raised: Vec::new(), keeps_bans: true };
        for preference in old.preferences().iter().chain(new.preferences()) {
            let has_pattern = |other: &Preference| other.pattern.is_same(&preference.pattern);
            let total = |grammar: &Grammar| -> f32 {
                grammar.preferences().iter().filter(|other| has_pattern(other)).map(|other| other.weight.value()).sum()
            };
            let before = total(old);
            let after = total(new);
            let changed = if after < before { &mut changes.lowered } else { &mut changes.raised };
            if after != before && !changed.iter().any(has_pattern) {
                changed.push(preference.clone());
            }
            changes.keeps_bans &= before.is_finite() == after.is_finite();
        }
        changes
    }
}

impl<'a> GrammarEdit<'a> {
    /// `None` if no result can stand.
    pub fn between(old: &Grammar, new: &'a Grammar) -> Option<Self> {
        let weights = |grammar: &Grammar| -> FxHashMap<u64, Weight> {
            grammar.productions().iter().map(|production| (production.identity, production.weight)).collect()
        };
        let before = weights(old);
        let after = weights(new);
        let removed = before.keys().copied().filter(|production| !after.contains_key(production)).collect();
        let lowered: FxHashSet<u64> = before.keys().copied().filter(|key| after.get(key) < before.get(key)).collect();
        // A derivation does not list the productions under a child that derives nothing.
        let hides_productions =
            !lowered.is_empty() && old.productions().iter().any(|production| production.rhs.is_empty());
        if old.frame_hash() != new.frame_hash() || hides_productions {
            return None;
        }
        let mut raised = Vec::new();
        for production in new.productions() {
            if before.get(&production.identity).is_none_or(|weight| production.weight > *weight) {
                raised.push(production.rhs.iter().copied().filter(|&symbol| new.is_terminal(symbol)).collect());
            }
        }
        Some(Self { grammar: new, removed, lowered, raised, preferences: PreferenceChanges::between(old, new) })
    }

    /// Whether the same pairs are forbidden as before.
    pub fn keeps_bans(&self) -> bool {
        self.preferences.keeps_bans
    }

    pub fn removes_productions(&self) -> bool {
        !self.removed.is_empty()
    }

    /// Whether a derivation with these productions is still one.
    pub fn spares(&self, witness: &[u64]) -> bool {
        self.removed.is_empty() || !witness.iter().any(|production| self.removed.contains(production))
    }

    /// Whether a rule that is new or weighs more could be used in the sentence.
    pub fn may_add_to(&self, sentence: &Sentence) -> bool {
        let occurs = |terminal: &SymbolId| {
            (0..sentence.len()).any(|token| self.grammar.terminals(sentence, token).any(|found| found == *terminal))
        };
        self.raised.len() > MOST_RAISED || self.raised.iter().any(|terminals| terminals.iter().all(occurs))
    }

    /// Whether a tree with these productions and pairs has lost nothing, and no preference can lift another.
    pub fn keeps_best(&self, sentence: &Sentence, witness: &[u64], pairs: &[(Span, Span)]) -> bool {
        let matches = |preference: &Preference| {
            let matcher = preference.matcher(sentence);
            pairs.iter().any(|&(left, right)| matcher.matches(left, right))
        };
        !witness.iter().any(|production| self.lowered.contains(production))
            && (pairs.is_empty() || !self.preferences.lowered.iter().any(matches))
            && (self.preferences.raised.is_empty()
                || PreparedPreferences::new(&self.preferences.raised, sentence).is_idle())
    }
}
