//! A checked grammar with its symbols numbered and its optional items expanded.

use std::borrow::Cow;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::binarised::Binarised;
use super::preference::Preference;
use super::production::{Production, ProductionId, SymbolId};
use super::sieve::WordSieve;
use super::spec::{Role, Rule, RuleSite, Spec, Term};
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
    keys: Vec<Term>,
    roles: Vec<Option<Role>>,
    start: SymbolId,
    words: FxHashMap<String, SymbolId>,
    sieve: WordSieve,
    tags: FxHashMap<String, SymbolId>,
    any: Option<SymbolId>,
    /// The terminals that no table finds, and that are tried on each token.
    other_tests: Vec<SymbolId>,
    productions: Vec<Production>,
    duplicates: Vec<(usize, usize)>,
    binarised: Binarised,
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

    /// The same rules with other preferences.
    pub(crate) fn with_preferences(&self, preferences: Vec<Preference>) -> Self {
        Self::compile(Spec { preference_sites: vec![0..0; preferences.len()], preferences, ..self.spec.clone() })
    }

    pub(super) fn compile(spec: Spec) -> Self {
        let named = spec.rules.iter().map(|rule| &rule.lhs).chain([&spec.start.text]);
        let mut terms: Vec<Term> = named.map(|name| Term::Symbol(name.clone())).collect();
        terms.dedup();
        let items = || spec.rules.iter().flat_map(|rule| &rule.rhs);
        let distinct: rustc_hash::FxHashSet<&Term> = items().map(|item| &item.term).collect();
        terms.extend(distinct.into_iter().map(|term| as_shown(term, spec.case_sensitive)));
        let mut keyed: Vec<(Term, Term)> =
            terms.into_iter().map(|term| (canonical(&term, spec.case_sensitive).into_owned(), term)).collect();
        keyed.sort_unstable();
        keyed.dedup_by(|a, b| a.0 == b.0);
        let (keys, terms): (Vec<Term>, Vec<Term>) = keyed.into_iter().unzip();
        let ids: FxHashMap<&Term, SymbolId> = keys.iter().zip((0..).map(SymbolId)).collect();
        let symbol = |name: &str| ids.get(&Term::Symbol(name.to_owned())).copied();

        let mut roles = vec![None; terms.len()];
        for (role, name) in &spec.roles {
            if let Some(symbol) = symbol(&name.text) {
                roles[symbol.index()] = Some(*role);
            }
        }
        let (mut words, mut tags, mut any) = (FxHashMap::default(), FxHashMap::default(), None);
        let mut other_tests = Vec::new();
        for (term, id) in keys.iter().zip((0..).map(SymbolId)) {
            match term {
                Term::Token(TokenTest::Word(word)) => drop(words.insert(word.clone(), id)),
                Term::Token(TokenTest::Tag(tag)) => drop(tags.insert(tag.clone(), id)),
                Term::Token(TokenTest::Any) => any = Some(id),
                Term::Token(_) => other_tests.push(id),
                Term::Symbol(_) => {}
            }
        }
        let hashes: Vec<u64> = keys.iter().map(|term| text::hash(&term.to_string())).collect();
        let mut productions: Vec<Production> = Vec::new();
        let mut known: FxHashMap<u64, usize> = FxHashMap::default();
        let mut duplicates = Vec::new();
        for (index, rule) in spec.rules.iter().enumerate() {
            let lhs = symbol(&rule.lhs).expect("every left side was numbered");
            let rhs: Vec<(SymbolId, bool)> = rule
                .rhs
                .iter()
                .map(|item| (ids[&*canonical(&item.term, spec.case_sensitive)], item.optional))
                .collect();
            let (mut adds, mut first) = (false, None);
            for rhs in expansions(&rhs).filter(|_| !rule.weight.forbids()) {
                let symbols = [&lhs].into_iter().chain(&rhs);
                let identity =
                    symbols.fold(StableHash::new(), |hash, symbol| hash.number(hashes[symbol.index()])).finish();
                match known.entry(identity) {
                    Entry::Occupied(earlier) => {
                        let earlier = &mut productions[*earlier.get()];
                        match rule.weight > earlier.weight {
                            true => (earlier.rule, earlier.weight, adds) = (index, rule.weight, true),
                            false => drop(first.get_or_insert(earlier.rule)),
                        }
                    }
                    Entry::Vacant(place) => {
                        place.insert(productions.len());
                        productions.push(Production { lhs, rhs, rule: index, weight: rule.weight, identity });
                        adds = true;
                    }
                }
            }
            duplicates.extend(first.filter(|_| !adds).map(|first| (index, first)));
        }
        productions.sort_unstable();
        let start = symbol(&spec.start.text).expect("the start symbol was numbered");
        let binarised = Binarised::build(&roles, &productions, start);
        let sieve = WordSieve::of(words.keys());
        Self {
            spec,
            terms,
            keys,
            roles,
            start,
            words,
            sieve,
            tags,
            any,
            other_tests,
            productions,
            duplicates,
            binarised,
        }
    }

    pub(super) fn spec(&self) -> &Spec {
        &self.spec
    }

    /// Each rule that adds nothing to earlier ones, with one of those.
    pub(super) fn duplicates(&self) -> &[(usize, usize)] {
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

    pub(crate) fn preference_offset(&self, preference: usize) -> usize {
        self.spec.preference_sites[preference].start
    }

    pub(crate) fn is_case_sensitive(&self) -> bool {
        self.spec.case_sensitive
    }

    /// The preferences that match two conjuncts.
    pub(crate) fn fired<'a>(
        &'a self,
        sentence: &'a Sentence,
        left: Span,
        right: Span,
    ) -> impl Iterator<Item = &'a Preference> {
        self.preferences().iter().filter(move |preference| preference.matcher(sentence).matches(left, right))
    }

    /// The first two neighbouring conjuncts of `lists` that a preference forbids, with their list.
    pub(crate) fn forbidden<'a>(
        &self,
        sentence: &Sentence,
        lists: &'a [Coordination],
    ) -> Option<(&'a Coordination, Span, &Preference)> {
        self.preferences().iter().filter(|preference| preference.weight.forbids() && !lists.is_empty()).find_map(
            |preference| {
                let (list, left, right) = preference.matcher(sentence).matching_pairs(lists).next()?;
                Some((list, left.through(right), preference))
            },
        )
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
        let found = self.keys.binary_search(&canonical(term, self.spec.case_sensitive));
        found.ok().map(|index| SymbolId(index as u32))
    }

    pub(crate) fn symbol(&self, name: &str) -> Option<SymbolId> {
        self.find(&Term::Symbol(name.to_owned()))
    }

    /// The term that matches `word` and no other.
    pub(crate) fn word_term(&self, word: &str) -> Term {
        Term::word(text::spelling(word, self.spec.case_sensitive).into_owned())
    }

    /// The terminals that match a token. Words and tags are looked up, which gives what their tests would.
    pub(crate) fn terminals<'a>(&'a self, sentence: &'a Sentence, token: usize) -> impl Iterator<Item = SymbolId> + 'a {
        let (token, case_sensitive) = (sentence.token(token), self.spec.case_sensitive);
        let look_up = |word: &str| match self.sieve.may_hold(word) {
            true => self.words.get(&*text::comparable(word, case_sensitive)).copied(),
            false => None,
        };
        let word = look_up(token.word());
        let written = token.multiword().and_then(|whole| look_up(&whole.form)).filter(|&written| Some(written) != word);
        let tags = (!self.tags.is_empty()).then(|| token.tags().filter_map(|tag| self.tags.get(tag).copied()));
        let passes = move |symbol: &SymbolId| matches!(&self.keys[symbol.index()], Term::Token(test) if test.passes(token, case_sensitive));
        let others = self.other_tests.iter().copied().filter(passes);
        word.into_iter().chain(written).chain(tags.into_iter().flatten()).chain(self.any).chain(others)
    }

    /// For each symbol, whether it derives any string.
    pub(crate) fn productive(&self) -> Vec<bool> {
        let names = self.spec.productive();
        self.terms.iter().map(|term| !matches!(term, Term::Symbol(name) if !names.contains(name.as_str()))).collect()
    }

    /// The tokens that no terminal matches.
    pub(crate) fn unknown_tokens<'a>(&'a self, sentence: &'a Sentence) -> impl Iterator<Item = usize> + 'a {
        (0..sentence.len()).filter(|&token| self.terminals(sentence, token).next().is_none())
    }

    /// The simple tests that its rules and preferences make of tokens, but for the words of its rules.
    pub(crate) fn token_tests(&self) -> impl Iterator<Item = &TokenTest> {
        let terminals = self.tags.values().chain(&self.other_tests).map(|symbol| self.term(*symbol));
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
    pub(crate) fn frame(&self) -> u64 {
        let mut roles: Vec<(Role, &str)> =
            self.spec.roles.iter().map(|(role, name)| (*role, name.text.as_str())).collect();
        roles.sort_unstable();
        let start = StableHash::new().text(&self.spec.start.text).number(self.spec.case_sensitive.into());
        roles.into_iter().fold(start, |hash, (role, name)| hash.number(role as u64).text(name)).finish()
    }

    /// Equal for grammars that differ only in comments, layout and the order of their rules.
    pub(crate) fn identity(&self) -> u64 {
        let weighed = |hash: StableHash, weight: Weight| hash.number(weight.value().to_bits().into());
        let rules = self
            .productions
            .iter()
            .fold(StableHash::new().number(self.frame()), |hash, p| weighed(hash.number(p.identity), p.weight));
        let preference =
            |one: &Preference| weighed(StableHash::new().text(&one.pattern.to_string()), one.weight).finish();
        rules.number(self.preferences().iter().map(preference).fold(0, u64::wrapping_add)).finish()
    }
}

/// The form in which two terms are equal if they match the same tokens.
fn canonical(term: &Term, case_sensitive: bool) -> Cow<'_, Term> {
    match term {
        Term::Token(test) => Cow::Owned(Term::Token(test.comparable(case_sensitive))),
        Term::Symbol(_) => Cow::Borrowed(term),
    }
}

fn as_shown(term: &Term, case_sensitive: bool) -> Term {
    match term {
        Term::Token(test) => Term::Token(test.with_words(&|word| text::spelling(word, case_sensitive).into_owned())),
        Term::Symbol(_) => term.clone(),
    }
}

fn expansions(rhs: &[(SymbolId, bool)]) -> impl Iterator<Item = Vec<SymbolId>> + '_ {
    let optional = rhs.iter().filter(|(_, optional)| *optional).count();
    (0..1_u32 << optional).map(move |mut choices| {
        let mut taken = |optional: bool| {
            let taken = !optional || choices & 1 == 1;
            choices >>= u32::from(optional);
            taken
        };
        rhs.iter().filter(|(_, optional)| taken(*optional)).map(|(symbol, _)| *symbol).collect()
    })
}
