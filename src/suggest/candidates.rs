//! Hypotheses for a grammar with roles, which must give exactly the gold coordinations.
//!
//! Rules are proposed where the sentence fails, with a word, its tag and `*` as rivals, and each is
//! kept only if the grammar with it derives the sentence.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::hypotheses::{FailedSentence, Instance};
use crate::chart::{Derivation, GoldChart, Monitor, Outside};
use crate::corpus::{Coordination, Pair, Sentence, Span};
use crate::eval::Treebank;
use crate::explain::WhyNot;
use crate::grammar::{Grammar, Role, Rule, RuleItem, SymbolId, Term};
use crate::pattern::TokenTest;
use crate::text;

/// The rules proposed for one sentence.
const MOST_RULES: usize = 400;
/// A stretch is spelt out token by token up to this length; a longer one needs a symbol.
const LONGEST_SPELLING: usize = 6;
const MOST_HOLES: usize = 200_000;
/// The stretches of one gap that are tried as its link.
const MOST_LINKS: usize = 4;

/// The right side of a rule, or a piece of one.
type RightSide = Vec<RuleItem>;

/// Every way to pick one from each list, joined.
fn product(parts: &[Vec<RightSide>]) -> Vec<RightSide> {
    parts.iter().fold(vec![Vec::new()], |starts, options| {
        starts
            .iter()
            .flat_map(|start| options.iter().map(move |option| [&start[..], option].concat()))
            .take(MOST_RULES + 1)
            .collect()
    })
}

/// Collects the rules that may mend one sentence. `chart` has what the grammar builds there within the gold.
struct Proposer<'a> {
    grammar: &'a Grammar,
    sentence: &'a Sentence,
    chart: GoldChart<'a>,
    rules: Vec<Rule>,
}

impl Proposer<'_> {
    fn item(&self, symbol: SymbolId) -> RuleItem {
        self.grammar.term(symbol).clone().into()
    }

    /// The nonterminals with this role, or with none, that are built over a span.
    fn built(&self, role: Option<Role>, span: Span) -> impl Iterator<Item = SymbolId> + '_ {
        let fits = move |&symbol: &SymbolId| {
            !self.grammar.is_terminal(symbol) && self.grammar.role(symbol) == role && self.chart.builds(symbol, span)
        };
        self.grammar.symbols().filter(fits)
    }

    fn each_built(&self, role: Option<Role>, span: Span) -> Vec<RightSide> {
        self.built(role, span).map(|symbol| vec![self.item(symbol)]).collect()
    }

    fn propose(&mut self, lhs: SymbolId, right_sides: Vec<RightSide>) {
        let lhs = self.grammar.term(lhs).to_string();
        self.rules.extend(
            right_sides.into_iter().filter(|rhs| !rhs.is_empty()).map(|rhs| Rule { rhs, ..Rule::new(lhs.clone(), []) }),
        );
    }

    /// A stretch as its words, its lemmas, its tags, its UPOS tags, and with `wild` as stars. Separators stay
    /// what they are. A long stretch has no spellings.
    fn spellings(&self, span: Span, wild: bool) -> Vec<RightSide> {
        if span.len() > LONGEST_SPELLING {
            return Vec::new();
        }
        let word = |token: usize| self.grammar.word_term(&self.sentence.tokens[token]);
        let tag = |token: usize| self.sentence.any_tag(token).filter(|tag| is_writable(tag)).map(Term::tag);
        let upos = |token: usize| self.sentence.token(token).upos().map(Term::tag);
        // A lemma says more than the word only where it differs.
        let lemma = |token: usize| {
            let lemma = self.sentence.token(token).lemma().filter(|lemma| is_writable(lemma));
            match lemma.map(|lemma| text::spelling(lemma, self.grammar.is_case_sensitive())) {
                Some(lemma) if Term::word(&*lemma) != word(token) => {
                    Some(Term::Token(TokenTest::Lemma(lemma.into_owned())))
                }
                _ => Some(word(token)),
            }
        };
        let spell = |general: &dyn Fn(usize) -> Option<Term>| -> Option<RightSide> {
            let term = |token: usize| {
                if text::is_separator(&self.sentence.tokens[token]) { Some(word(token)) } else { general(token) }
            };
            span.range().map(|token| term(token).map(RuleItem::from)).collect()
        };
        let mut all: Vec<RightSide> = Vec::new();
        let star = |_| wild.then_some(Term::ANY);
        for items in [spell(&|token| Some(word(token))), spell(&lemma), spell(&tag), spell(&upos), spell(&star)] {
            if let Some(items) = items
                && !all.contains(&items)
            {
                all.push(items);
            }
        }
        // Where a treebank has `_` for every word, that word would match any token.
        if self.sentence.tokens.iter().all(|word| word == "_") {
            all.retain(|items| !items.contains(&RuleItem::from(self.grammar.word_term("_"))));
        }
        all
    }

    /// What can stand for tokens that are neither link nor conjunct.
    fn fillers(&self, span: Span) -> Vec<RightSide> {
        if span.is_empty() {
            return vec![Vec::new()];
        }
        // A symbol for any one token, such as `W -> *`, says no more than the star.
        let is_star = |symbol: &SymbolId| {
            self.grammar
                .productions_of(*symbol)
                .all(|(_, rhs)| rhs.len() == 1 && *self.grammar.term(rhs[0]) == Term::ANY)
        };
        let symbols = |span| -> Vec<RightSide> {
            self.built(None, span)
                .filter(|symbol| *symbol != self.grammar.start() && !is_star(symbol))
                .map(|symbol| vec![self.item(symbol)])
                .collect()
        };
        let mut all = [self.spellings(span, true), symbols(span)].concat();
        // An aside between commas: `, to a lesser extent ,`.
        let first = Span::token(span.start());
        let last = Span::token(span.end() - 1);
        if span.len() > 2 && [first, last].iter().all(|edge| text::is_punctuation(&self.sentence.tokens[edge.start()]))
        {
            let edge =
                |edge: Span| vec![vec![RuleItem::from(self.grammar.word_term(&self.sentence.tokens[edge.start()]))]];
            all.extend(product(&[edge(first), symbols(first.gap_to(last)), edge(last)]));
        }
        all
    }

    /// The ways to cover what lies between two conjuncts, around a link of the given role.
    fn gap_covers(&self, gap: Span, role: Role) -> Vec<RightSide> {
        if gap.is_empty() {
            return vec![Vec::new()];
        }
        let links = gap.range().flat_map(|start| (start + 1..=gap.end()).map(move |end| Span::new(start, end)));
        let mut covers = Vec::new();
        for link in links.filter(|&link| self.built(Some(role), link).next().is_some()).take(MOST_LINKS) {
            let before = Span::new(gap.start(), link.start());
            let after = Span::new(link.end(), gap.end());
            let mut leads = self.fillers(before);
            if role == Role::Key && (before.is_empty() || self.built(Some(Role::Separator), before).next().is_some()) {
                // One rule serves with and without the serial comma.
                let optional = |symbol| vec![RuleItem { optional: true, ..self.item(symbol) }];
                let separators: Vec<RightSide> = self.grammar.with_role(Role::Separator).map(optional).collect();
                if !separators.is_empty() {
                    leads = separators;
                }
            }
            covers.extend(product(&[leads, self.each_built(Some(role), link), self.fillers(after)]));
        }
        covers
    }

    /// Proposes the keys and separators that a pair's gap could be.
    fn for_link(&mut self, pair: Pair, role: Role) {
        let grammar = self.grammar;
        for symbol in grammar.with_role(role) {
            self.propose(symbol, self.spellings(pair.link, false));
        }
        // A separator can also be all of the gap, what precedes the key, or a repeated key.
        let gap = pair.left.gap_to(pair.right);
        let separator = if role == Role::Key { Span::new(gap.start(), pair.link.start()) } else { gap };
        if separator.is_empty() {
            return;
        }
        for symbol in grammar.with_role(Role::Separator) {
            let keys = self.each_built(Some(Role::Key), separator);
            self.propose(symbol, [self.spellings(separator, false), keys].concat());
        }
    }

    /// Proposes rules for a list whose conjuncts are all built: for each link, for each pair, and for a
    /// list of three as a whole.
    fn for_list(&mut self, list: &Coordination) {
        let grammar = self.grammar;
        let pairs: Vec<Pair> = list.pairs(self.sentence).collect();
        let tails: Vec<RightSide> = grammar.with_role(Role::Coordination).map(|tail| vec![self.item(tail)]).collect();
        let mut whole = vec![self.each_built(Some(Role::Conjunct), list.conjuncts[0])];
        for pair in pairs {
            let role = if Some(pair.link) == list.key { Role::Key } else { Role::Separator };
            self.for_link(pair, role);

            let gap = pair.left.gap_to(pair.right);
            let mut covers = self.gap_covers(gap, Role::Key);
            if role == Role::Separator && !gap.is_empty() {
                covers.extend(self.gap_covers(gap, role));
            }
            let left = self.each_built(Some(Role::Conjunct), pair.left);
            let right = self.each_built(Some(Role::Conjunct), pair.right);
            let is_last = list.conjuncts.last() == Some(&pair.right);
            let rest = if role == Role::Key || is_last { &right } else { &tails };
            for symbol in grammar.with_role(Role::Coordination) {
                self.propose(symbol, product(&[left.clone(), covers.clone(), rest.clone()]));
            }
            whole.extend([covers, right]);
        }
        if list.conjuncts.len() == 3 {
            for symbol in grammar.with_role(Role::Coordination) {
                self.propose(symbol, product(&whole));
            }
        }
    }

    /// What can be one child over a span: a built phrase or coordination, or a token that the grammar lacks.
    fn children(&self, span: Span) -> Vec<RightSide> {
        let mut children = self.each_built(None, span);
        children.extend(self.each_built(Some(Role::Coordination), span));
        if span.len() == 1 && self.grammar.unknown_tokens(self.sentence).any(|token| token == span.start()) {
            children.extend(self.spellings(span, true));
        }
        children
    }

    /// Proposes rules by §2.2 of the thesis at the place of failure: a missing symbol, over one or two built ones.
    /// Returns whether the search for holes was cut short.
    fn for_phrase(&mut self, why: &WhyNot, gold: &[Coordination]) -> bool {
        let outside = Outside::new(self.chart.recognition(), None, MOST_HOLES);
        let is_whole = |span: Span| gold.iter().all(|list| !list.extent().crosses(span));
        let is_near = |span: Span| why.span.contains(span) && span.start() <= why.token && why.token <= span.end();
        let is_missing = |symbol, span| {
            !self.grammar.is_terminal(symbol)
                && self.grammar.role(symbol) != Some(Role::Coordination)
                && !self.chart.builds(symbol, span)
        };
        let mut holes: Vec<(SymbolId, Span)> = outside
            .holes
            .into_iter()
            .filter(|&(symbol, span)| is_near(span) && is_whole(span) && is_missing(symbol, span))
            .collect();
        holes.sort_by_key(|&(symbol, span)| (span.len(), span, symbol));
        for (lhs, span) in holes {
            let mut right_sides = Vec::new();
            for middle in span.start() + 1..span.end() {
                let halves = [Span::new(span.start(), middle), Span::new(middle, span.end())];
                right_sides.extend(product(&halves.map(|half| self.children(half))));
            }
            right_sides.extend(self.children(span));
            self.propose(lhs, right_sides);
            self.rules.sort();
            self.rules.dedup();
            if self.rules.len() > MOST_RULES {
                break;
            }
        }
        outside.is_cut
    }
}

/// Whether a tag can be written between angle brackets.
fn is_writable(tag: &str) -> bool {
    !tag.is_empty()
        && !tag.contains(char::is_whitespace)
        && !tag.chars().skip(1).any(|c| c == '>')
        && !tag.ends_with('*')
}

/// The rules worth trying on an underivable sentence, and whether there were more.
fn propose(treebank: &Treebank, index: usize, grammar: &Grammar) -> (Vec<Rule>, bool) {
    let sentence = treebank.sentence(index);
    let gold = treebank.gold(index).unwrap_or_default();
    let why = WhyNot::of(treebank, index, grammar);
    let mut proposer =
        Proposer { grammar, sentence, chart: GoldChart::new(grammar, sentence, gold), rules: Vec::new() };
    let mut is_cut = false;
    match why.coordination.as_ref().filter(|list| list.extent() == why.span) {
        Some(list) => proposer.for_list(list),
        None => is_cut = proposer.for_phrase(&why, gold),
    }
    let mut rules = proposer.rules;
    rules.sort_by(|a, b| (a.rhs.len(), a).cmp(&(b.rhs.len(), b)));
    rules.dedup();
    is_cut |= rules.len() > MOST_RULES;
    rules.truncate(MOST_RULES);
    (rules, is_cut)
}

/// How a derivation uses `rule`, which is rule number `number` of `extended`. `None` if it does without.
fn instance_in(derivation: &Derivation, extended: &Grammar, rule: &Rule, number: usize) -> Option<Instance> {
    let is_new = |production| extended.production(production).rule == number;
    let uses: Vec<_> = derivation.nodes.iter().filter(|node| node.production.is_some_and(is_new)).collect();
    let children = uses.first()?.children.iter().map(|&child| derivation.nodes[child].span).collect();
    let spans = uses.iter().map(|node| node.span).collect();
    Some(Instance { rule: rule.clone(), spans, children, plausibility: None })
}

/// The hypotheses of each sentence. A rule is compiled once for all that propose it.
pub fn verified(
    treebank: &Treebank,
    sentences: &[usize],
    grammar: &Grammar,
    monitor: &Monitor,
) -> Result<Vec<FailedSentence>> {
    let proposals_for = |&index: &usize| -> Result<(Vec<Rule>, bool)> {
        monitor.check()?;
        Ok(propose(treebank, index, grammar))
    };
    let proposals: Vec<(Vec<Rule>, bool)> = sentences.par_iter().map(proposals_for).collect::<Result<_>>()?;
    let mut failures = Vec::new();
    // For each rule, the positions in `sentences` of those that propose it.
    let mut proposers: FxHashMap<&Rule, Vec<usize>> = FxHashMap::default();
    for (position, (rules, is_cut)) in proposals.iter().enumerate() {
        failures.push(FailedSentence { sentence: sentences[position], instances: Vec::new(), is_cut: *is_cut });
        for rule in rules {
            proposers.entry(rule).or_default().push(position);
        }
    }
    let mut proposers: Vec<(&Rule, Vec<usize>)> = proposers.into_iter().collect();
    proposers.sort();
    monitor.start(proposers.len());
    let verify = |(rule, positions): (&Rule, Vec<usize>)| -> Result<Vec<(usize, Instance)>> {
        monitor.check()?;
        monitor.advance(1);
        let extended = grammar.with_rules(std::slice::from_ref(rule));
        let instance = |position: usize| {
            let derivation = treebank.derive(sentences[position], &extended)?;
            Some((position, instance_in(&derivation, &extended, rule, grammar.rules().len())?))
        };
        Ok(positions.into_iter().filter_map(instance).collect())
    };
    let found: Vec<Vec<(usize, Instance)>> = proposers.into_par_iter().map(verify).collect::<Result<_>>()?;
    for (position, instance) in found.into_iter().flatten() {
        failures[position].instances.push(instance);
    }
    Ok(failures)
}
