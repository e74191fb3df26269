//! A checked grammar with its symbols numbered and its optional items expanded.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::binarised::Binarised;
use super::preference::Preference;
use super::production::{Production, ProductionId, SymbolId};
use super::spec::{Role, Rule, RuleItem, RuleSite, Spec, Term};
use super::terminals::TerminalIndex;
use super::weight::Weight;
use crate::corpus::{Coordination, Sentence, Span};
use crate::pattern::TokenTest;
use crate::text::{self, StableHash};

/// A context-free grammar, ready to parse with.
///
/// Symbols and productions are sorted, so that the order of the rules changes no result.
#[derive(Debug)]
pub struct Grammar {
    spec: Spec,
    /// Each symbol as it is shown.
    terms: Vec<Term>,
    /// Each symbol in the form in which it is compared, sorted.
    canonical_terms: Vec<Term>,
    roles: Vec<Option<Role>>,
    start: SymbolId,
    terminals: TerminalIndex,
    productions: Vec<Production>,
    duplicates: Vec<DuplicateRule>,
    binarised: Binarised,
}

/// A rule that adds nothing to the rules before it. Both fields are indices of rules.
#[derive(Clone, Copy, Debug)]
pub(super) struct DuplicateRule {
    pub rule: usize,
    /// A rule that already gives one of its productions.
    pub earlier: usize,
}

impl Grammar {
    /// This grammar with more rules, which must use its own nonterminals.
    pub(crate) fn with_rules(&self, rules: &[Rule]) -> Self {
        let mut spec = self.spec.clone();
        spec.rules.extend_from_slice(rules);
        spec.sites.resize(spec.rules.len(), RuleSite::default());
        Self::compile(spec)
    }

    pub(crate) fn without_rule(&self, rule: usize) -> Self {
        let mut spec = self.spec.clone();
        spec.rules.remove(rule);
        spec.sites.remove(rule);
        Self::compile(spec)
    }

    /// This grammar with its preferences replaced.
    pub(crate) fn with_preferences(&self, preferences: Vec<Preference>) -> Self {
        Self::compile(Spec { preference_sites: vec![0..0; preferences.len()], preferences, ..self.spec.clone() })
    }

    pub(super) fn compile(spec: Spec) -> Self {
        let (canonical_terms, terms): (Vec<Term>, Vec<Term>) = distinct_terms(&spec).into_iter().unzip();
        let ids: FxHashMap<&Term, SymbolId> = canonical_terms.iter().zip((0..).map(SymbolId)).collect();
        let symbol = |name: &str| ids.get(&Term::Symbol(name.to_owned())).copied();
        let start = symbol(&spec.start.text).expect("the start symbol was numbered");
        let mut roles = vec![None; terms.len()];
        for (role, name) in &spec.roles {
            if let Some(symbol) = symbol(&name.text) {
                roles[symbol.index()] = Some(*role);
            }
        }
        let mut expander = RuleExpander::new(&canonical_terms);
        for (index, rule) in spec.rules.iter().enumerate().filter(|(_, rule)| !rule.weight.forbids()) {
            let lhs = symbol(&rule.lhs).expect("every left side was numbered");
            let numbered = |item: &RuleItem| (ids[&*canonical(&item.term, spec.case_sensitive)], item.optional);
            let items: Vec<(SymbolId, bool)> = rule.rhs.iter().map(numbered).collect();
            expander.add_rule(index, rule.weight, lhs, &items);
        }
        let RuleExpander { mut productions, duplicates, .. } = expander;
        productions.sort_unstable();
        let binarised = Binarised::build(&roles, &productions, start);
        let terminals = TerminalIndex::new(&canonical_terms);
        Self { spec, terms, canonical_terms, roles, start, terminals, productions, duplicates, binarised }
    }

    pub(super) fn spec(&self) -> &Spec {
        &self.spec
    }

    pub(super) fn duplicates(&self) -> &[DuplicateRule] {
        &self.duplicates
    }

    pub(crate) fn binarised(&self) -> &Binarised {
        &self.binarised
    }

    pub(crate) fn rules(&self) -> &[Rule] {
        &self.spec.rules
    }

    pub(crate) fn preferences(&self) -> &[Preference] {
        &self.spec.preferences
    }

    /// The byte offset of a preference's pattern in the grammar's text.
    pub(crate) fn preference_offset(&self, preference: usize) -> usize {
        self.spec.preference_sites[preference].start
    }

    pub(crate) fn is_case_sensitive(&self) -> bool {
        self.spec.case_sensitive
    }

    /// The preferences that match two conjuncts.
    pub(crate) fn matching_preferences<'a>(
        &'a self,
        sentence: &'a Sentence,
        left: Span,
        right: Span,
    ) -> impl Iterator<Item = &'a Preference> {
        self.preferences().iter().filter(move |preference| preference.matcher(sentence).matches(left, right))
    }

    /// Finds two neighbouring conjuncts of `lists` that a preference forbids. It gives their list, the span from the
    /// one to the other, and the first such preference.
    pub(crate) fn forbidden<'a>(
        &self,
        sentence: &Sentence,
        lists: &'a [Coordination],
    ) -> Option<(&'a Coordination, Span, &Preference)> {
        if lists.is_empty() {
            return None;
        }
        for preference in self.preferences().iter().filter(|preference| preference.weight.forbids()) {
            if let Some((list, left, right)) = preference.matcher(sentence).matching_pairs(lists).next() {
                return Some((list, left.through(right), preference));
            }
        }
        None
    }

    /// The byte offset of a rule in the grammar's text.
    pub(crate) fn rule_offset(&self, rule: usize) -> usize {
        self.spec.sites[rule].alternative.start
    }

    pub(crate) fn productions(&self) -> &[Production] {
        &self.productions
    }

    pub(crate) fn production(&self, id: ProductionId) -> &Production {
        &self.productions[id.index()]
    }

    /// The productions of one symbol, with their right sides.
    pub(crate) fn productions_of(&self, lhs: SymbolId) -> impl Iterator<Item = (ProductionId, &[SymbolId])> {
        let first = self.productions.partition_point(|production| production.lhs < lhs);
        let own = self.productions[first..].iter().take_while(move |production| production.lhs == lhs);
        own.zip(first as u32..).map(|(production, id)| (ProductionId(id), &production.rhs[..]))
    }

    /// The rule as it was written.
    pub(crate) fn rule_of(&self, id: ProductionId) -> &Rule {
        &self.spec.rules[self.production(id).rule]
    }

    pub(crate) fn start(&self) -> SymbolId {
        self.start
    }

    pub(crate) fn has_roles(&self) -> bool {
        !self.spec.roles.is_empty()
    }

    pub(crate) fn symbol_count(&self) -> usize {
        self.terms.len()
    }

    pub(crate) fn symbols(&self) -> impl Iterator<Item = SymbolId> + use<> {
        (0..self.terms.len() as u32).map(SymbolId)
    }

    pub(crate) fn with_role(&self, role: Role) -> impl Iterator<Item = SymbolId> + '_ {
        self.symbols().filter(move |&symbol| self.role(symbol) == Some(role))
    }

    pub(crate) fn term(&self, symbol: SymbolId) -> &Term {
        &self.terms[symbol.index()]
    }

    pub(crate) fn is_terminal(&self, symbol: SymbolId) -> bool {
        !matches!(self.term(symbol), Term::Symbol(_))
    }

    pub(crate) fn role(&self, symbol: SymbolId) -> Option<Role> {
        self.roles[symbol.index()]
    }

    pub(crate) fn find(&self, term: &Term) -> Option<SymbolId> {
        let found = self.canonical_terms.binary_search(&canonical(term, self.spec.case_sensitive));
        found.ok().map(|index| SymbolId(index as u32))
    }

    pub(crate) fn symbol(&self, name: &str) -> Option<SymbolId> {
        self.find(&Term::Symbol(name.to_owned()))
    }

    /// The term that matches `word` and no other.
    pub(crate) fn word_term(&self, word: &str) -> Term {
        Term::word(text::spelling(word, self.spec.case_sensitive).into_owned())
    }

    /// The terminals that match the token at this index.
    pub(crate) fn terminals<'a>(&'a self, sentence: &'a Sentence, token: usize) -> impl Iterator<Item = SymbolId> + 'a {
        self.terminals.matching(sentence.token(token), self.spec.case_sensitive)
    }

    /// For each symbol, whether it derives any string.
    pub(crate) fn productive(&self) -> Vec<bool> {
        let names = self.spec.productive();
        let is_productive = |term: &Term| match term {
            Term::Symbol(name) => names.contains(name.as_str()),
            Term::Token(_) => true,
        };
        self.terms.iter().map(is_productive).collect()
    }

    /// The tokens that no terminal matches.
    pub(crate) fn unknown_tokens<'a>(&'a self, sentence: &'a Sentence) -> impl Iterator<Item = usize> + 'a {
        (0..sentence.len()).filter(|&token| self.terminals(sentence, token).next().is_none())
    }

    /// The simple tests that its rules and preferences make of tokens, but for the words of its rules.
    pub(crate) fn token_tests(&self) -> impl Iterator<Item = &TokenTest> {
        let terminals = self.terminals.tags_and_other_tests().map(|symbol| self.term(symbol));
        let of_rules = terminals.flat_map(|term| if let Term::Token(test) = term { test.leaves() } else { Vec::new() });
        of_rules.chain(self.preferences().iter().flat_map(|preference| preference.pattern.leaves()))
    }

    /// The whole tags that its rules and preferences name.
    pub(crate) fn tags(&self) -> impl Iterator<Item = &str> {
        self.token_tests().filter_map(|test| if let TokenTest::Tag(tag) = test { Some(tag.as_str()) } else { None })
    }

    pub(crate) fn uses_tags(&self) -> bool {
        self.token_tests().any(TokenTest::uses_tags)
            || self.preferences().iter().any(|preference| preference.pattern.uses_tags())
    }

    /// Identifies all that gives productions their meaning: start symbol, roles and letter case.
    pub(crate) fn frame_hash(&self) -> u64 {
        let mut roles: Vec<(Role, &str)> =
            self.spec.roles.iter().map(|(role, name)| (*role, name.text.as_str())).collect();
        roles.sort_unstable();
        let start = StableHash::new().text(&self.spec.start.text).number(self.spec.case_sensitive.into());
        roles.into_iter().fold(start, |hash, (role, name)| hash.number(role as u64).text(name)).finish()
    }

    /// Equal for grammars that differ only in comments, layout and the order of their rules.
    pub(crate) fn identity(&self) -> u64 {
        let weighed = |hash: StableHash, weight: Weight| hash.number(weight.value().to_bits().into());
        let mut hash = StableHash::new().number(self.frame_hash());
        for production in &self.productions {
            hash = weighed(hash.number(production.identity), production.weight);
        }
        // The hashes of the preferences are added up, so that their order does not matter.
        let mut preferences = 0_u64;
        for Preference { pattern, weight } in self.preferences() {
            let own = weighed(StableHash::new().text(&pattern.to_string()), *weight).finish();
            preferences = preferences.wrapping_add(own);
        }
        hash.number(preferences).finish()
    }
}

/// Every symbol and terminal once, in its canonical form and as it is shown, sorted.
fn distinct_terms(spec: &Spec) -> Vec<(Term, Term)> {
    let named = spec.rules.iter().map(|rule| &rule.lhs).chain([&spec.start.text]);
    let mut terms: Vec<Term> = named.map(|name| Term::Symbol(name.clone())).collect();
    terms.dedup();
    let used: FxHashSet<&Term> = spec.rules.iter().flat_map(|rule| &rule.rhs).map(|item| &item.term).collect();
    terms.extend(used.into_iter().map(|term| as_shown(term, spec.case_sensitive)));
    let mut pairs: Vec<(Term, Term)> =
        terms.into_iter().map(|term| (canonical(&term, spec.case_sensitive).into_owned(), term)).collect();
    pairs.sort_unstable();
    pairs.dedup_by(|a, b| a.0 == b.0);
    pairs
}

/// The form in which two terms are equal if they match the same tokens.
fn canonical(term: &Term, case_sensitive: bool) -> Cow<'_, Term> {
    match term {
        Term::Token(test) => Cow::Owned(Term::Token(test.comparable(case_sensitive))),
        Term::Symbol(_) => Cow::Borrowed(term),
    }
}

/// The term with its words spelt as this grammar shows them.
fn as_shown(term: &Term, case_sensitive: bool) -> Term {
    match term {
        Term::Token(test) => Term::Token(test.with_words(&|word| text::spelling(word, case_sensitive).into_owned())),
        Term::Symbol(_) => term.clone(),
    }
}

/// Turns rules into productions. A production that several rules give is kept once, with the highest weight.
#[derive(Default)]
struct RuleExpander {
    symbol_hashes: Vec<u64>,
    productions: Vec<Production>,
    index_by_identity: FxHashMap<u64, usize>,
    duplicates: Vec<DuplicateRule>,
}

impl RuleExpander {
    fn new(canonical_terms: &[Term]) -> Self {
        let symbol_hashes = canonical_terms.iter().map(|term| text::hash(&term.to_string())).collect();
        Self { symbol_hashes, ..Self::default() }
    }

    /// Adds the rule with the index `rule`. Each of its `items` is a symbol, and whether that is optional.
    fn add_rule(&mut self, rule: usize, weight: Weight, lhs: SymbolId, items: &[(SymbolId, bool)]) {
        let mut adds_something = false;
        let mut earlier_rule = None;
        for rhs in expansions(items) {
            let identity = self.identity(lhs, &rhs);
            let Some(&index) = self.index_by_identity.get(&identity) else {
                self.index_by_identity.insert(identity, self.productions.len());
                self.productions.push(Production { lhs, rhs, rule, weight, identity });
                adds_something = true;
                continue;
            };
            let known = &mut self.productions[index];
            if weight > known.weight {
                known.rule = rule;
                known.weight = weight;
                adds_something = true;
            } else if earlier_rule.is_none() {
                earlier_rule = Some(known.rule);
            }
        }
        if !adds_something && let Some(earlier) = earlier_rule {
            self.duplicates.push(DuplicateRule { rule, earlier });
        }
    }

    fn identity(&self, lhs: SymbolId, rhs: &[SymbolId]) -> u64 {
        let symbols = [&lhs].into_iter().chain(rhs);
        symbols.fold(StableHash::new(), |hash, symbol| hash.number(self.symbol_hashes[symbol.index()])).finish()
    }
}

/// The right side for each way to keep or drop the optional items.
fn expansions(items: &[(SymbolId, bool)]) -> impl Iterator<Item = Vec<SymbolId>> + '_ {
    let optional = items.iter().filter(|(_, is_optional)| *is_optional).count();
    // `choices` has a bit for each optional item, with the lowest for the first.
    (0..1_u32 << optional).map(move |mut choices| {
        let mut rhs = Vec::new();
        for &(symbol, is_optional) in items {
            if !is_optional || choices & 1 == 1 {
                rhs.push(symbol);
            }
            if is_optional {
                choices >>= 1;
            }
        }
        rhs
    })
}
