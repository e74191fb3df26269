//! How a grammar differs from an earlier one, and so which results can stand.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::corpus::{Sentence, Span};
use crate::grammar::{Grammar, Preference, Preferred, SymbolId, Weight};

pub struct GrammarEdit<'a> {
    grammar: &'a Grammar,
    removed: FxHashSet<u64>,
    /// Those that are removed, or weigh less.
    lowered: FxHashSet<u64>,
    /// For each production that is new or weighs more, the terminals that it needs.
    raised: Vec<Vec<SymbolId>>,
    /// The patterns that weigh less than before, and those that weigh more.
    dearer: Vec<Preference>,
    favoured: Vec<Preference>,
    /// Whether the same pairs are forbidden as before.
    pub keeps_bans: bool,
}

impl<'a> GrammarEdit<'a> {
    /// `None` if no result can stand.
    pub fn between(old: &Grammar, new: &'a Grammar) -> Option<Self> {
        let weights = |grammar: &Grammar| -> FxHashMap<u64, Weight> {
            grammar.productions().iter().map(|production| (production.identity, production.weight)).collect()
        };
        let (before, after) = (weights(old), weights(new));
        let removed = before.keys().copied().filter(|production| !after.contains_key(production)).collect();
        let lowered: FxHashSet<u64> = before.keys().copied().filter(|key| after.get(key) < before.get(key)).collect();
        // A derivation does not list the productions under a child that derives nothing.
        let hides_productions =
            !lowered.is_empty() && old.productions().iter().any(|production| production.rhs.is_empty());
        let raised =
            new.productions().iter().filter(|production| Some(&production.weight) > before.get(&production.identity));
        let raised = raised
            .map(|production| production.rhs.iter().copied().filter(|&symbol| new.is_terminal(symbol)).collect())
            .collect();
        let (mut dearer, mut favoured, mut keeps_bans) = (Vec::new(), Vec::new(), true);
        for preference in old.preferences().iter().chain(new.preferences()) {
            let total = |grammar: &Grammar| -> f32 {
                let same = grammar.preferences().iter().filter(|other| other.pattern.is_same(&preference.pattern));
                same.map(|other| other.weight.value()).sum()
            };
            let (was, is) = (total(old), total(new));
            let changed = if is < was { &mut dearer } else { &mut favoured };
            if is != was && !changed.iter().any(|known: &Preference| known.pattern.is_same(&preference.pattern)) {
                changed.push(preference.clone());
            }
            keeps_bans &= was.is_finite() == is.is_finite();
        }
        (old.frame() == new.frame() && !hides_productions).then_some(Self {
            grammar: new,
            removed,
            lowered,
            raised,
            dearer,
            favoured,
            keeps_bans,
        })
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
        self.raised.len() > 64 || self.raised.iter().any(|terminals| terminals.iter().all(occurs))
    }

    /// Whether a tree with these productions and pairs has lost nothing, and no preference can lift another.
    pub fn keeps_best(&self, sentence: &Sentence, witness: &[u64], pairs: &[(Span, Span)]) -> bool {
        let matches = |preference: &Preference| {
            let matcher = preference.matcher(sentence);
            pairs.iter().any(|&(left, right)| matcher.matches(left, right))
        };
        !witness.iter().any(|production| self.lowered.contains(production))
            && (pairs.is_empty() || !self.dearer.iter().any(matches))
            && (self.favoured.is_empty() || Preferred::new(&self.favoured, sentence).is_idle())
    }
}
