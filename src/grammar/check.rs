//! What can be wrong with a grammar whose syntax is right.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::compiled::{DuplicateRule, Grammar};
use super::diagnostic::{DiagnosticSink, Severity};
use super::production::SymbolId;
use super::spec::{Role, Rule, Spec, Term};
use crate::text;

pub const MAX_RULES: usize = 200_000;
/// Each optional item doubles what a rule stands for.
pub const MAX_OPTIONAL: usize = 12;
/// The most items that all right sides may have together, once every `?` is expanded.
pub const MAX_EXPANDED_ITEMS: usize = 4_000_000;
/// Only so many undefined names get a hint, since each hint compares the name with every symbol.
const MAX_HINTS: usize = 30;
/// Only so many preferences are compared with those before them, which takes quadratic time.
const MAX_COMPARED_PREFERENCES: usize = 1000;

/// The checks that must pass before a grammar is compiled.
pub fn before_compiling(spec: &Spec, report: &mut DiagnosticSink) {
    if !within_limits(spec, report) {
        return;
    }
    let mut rules_of: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
    for (index, rule) in spec.rules.iter().enumerate() {
        rules_of.entry(&rule.lhs).or_default().push(index);
    }
    check_defined(spec, &rules_of, report);
    check_roles(spec, report);
    if !report.has_errors() {
        check_useful(spec, &rules_of, report);
    }
}

fn within_limits(spec: &Spec, report: &mut DiagnosticSink) -> bool {
    if spec.rules.is_empty() {
        report.error(spec.start.site.clone(), "the grammar has no rules");
    } else if let Some(site) = spec.sites.get(MAX_RULES) {
        report.error(site.alternative.clone(), format!("{} rules are over the limit of {MAX_RULES}", spec.rules.len()));
    }
    let mut items = 0;
    for (rule, site) in spec.rules.iter().zip(&spec.sites) {
        let optional = rule.rhs.iter().filter(|item| item.optional).count();
        if optional > MAX_OPTIONAL {
            report.error(
                site.alternative.clone(),
                format!("{optional} optional items in one rule are over the limit of {MAX_OPTIONAL}"),
            );
            continue;
        }
        items += rule.rhs.len() << optional;
        if items > MAX_EXPANDED_ITEMS {
            report.error(
                site.alternative.clone(),
                format!("with every '?' expanded, the rules pass the limit of {MAX_EXPANDED_ITEMS} items here"),
            );
            break;
        }
    }
    !report.has_errors()
}

fn check_defined(spec: &Spec, rules_of: &FxHashMap<&str, Vec<usize>>, report: &mut DiagnosticSink) {
    let mut undefined = 0;
    let mut require = |name: &str, site: &Range<usize>, severity: Severity, what: &str| {
        if rules_of.contains_key(name) {
            return;
        }
        undefined += 1;
        let near = if undefined <= MAX_HINTS { text::closest(name, rules_of.keys().copied()) } else { None };
        let hint = match near {
            Some(near) => format!("; did you mean {near}?"),
            None if name.chars().all(char::is_lowercase) && !name.is_empty() => {
                format!("; for the word, write '{name}'")
            }
            None => String::new(),
        };
        report.add(severity, site.clone(), format!("undefined {what} {}{hint}", text::excerpt(name, 60)));
    };
    require(&spec.start.text, &spec.start.site, Severity::Error, "start symbol");
    for (role, name) in &spec.roles {
        require(&name.text, &name.site, Severity::Error, &format!("{} symbol", role.name()));
    }
    let severity = if spec.allows_undefined { Severity::Warning } else { Severity::Error };
    for (rule, site) in spec.rules.iter().zip(&spec.sites) {
        for (item, site) in rule.rhs.iter().zip(&site.items) {
            if let Term::Symbol(name) = &item.term {
                require(name, site, severity, "symbol");
            }
        }
    }
}

fn check_roles(spec: &Spec, report: &mut DiagnosticSink) {
    let mut given: FxHashMap<&str, Role> = FxHashMap::default();
    for (role, name) in &spec.roles {
        let earlier = given.insert(&name.text, *role);
        if let Some(other) = earlier
            && other != *role
        {
            report.error(
                name.site.clone(),
                format!("{} already has the role {}; a symbol has one role", name.text, other.name()),
            );
        }
    }
    if let Some((_, first)) = spec.roles.first() {
        for needed in [Role::Coordination, Role::Conjunct] {
            if !spec.roles.iter().any(|(role, _)| *role == needed) {
                report.error(first.site.clone(), format!("roles names no {} symbol", needed.name()));
            }
        }
    }
}

fn reachable_symbols<'a>(spec: &'a Spec, rules_of: &FxHashMap<&str, Vec<usize>>) -> FxHashSet<&'a str> {
    let start = spec.start.text.as_str();
    let mut reachable = FxHashSet::from_iter([start]);
    let mut stack = vec![start];
    while let Some(symbol) = stack.pop() {
        let rules = rules_of.get(symbol).into_iter().flatten();
        for child in rules.flat_map(|&rule| spec.rules[rule].symbols()) {
            if reachable.insert(child) {
                stack.push(child);
            }
        }
    }
    reachable
}

/// Reports symbols that can be in no tree, and words that hardly any token will match.
fn check_useful(spec: &Spec, rules_of: &FxHashMap<&str, Vec<usize>>, report: &mut DiagnosticSink) {
    let start = spec.start.text.as_str();
    let reachable = reachable_symbols(spec, rules_of);
    let productive = spec.productive();
    for (index, (rule, site)) in spec.rules.iter().zip(&spec.sites).enumerate() {
        let lhs = rule.lhs.as_str();
        let is_first = rules_of[lhs][0] == index;
        if is_first && !productive.contains(lhs) {
            let severity = if lhs == start { Severity::Error } else { Severity::Warning };
            report.add(
                severity,
                site.lhs.clone(),
                format!("{lhs} is unproductive: none of its rules ever ends in tokens"),
            );
        }
        if is_first && !reachable.contains(lhs) {
            report.warning(site.lhs.clone(), format!("{lhs} is unreachable from the start symbol {start}"));
        }
        for (item, site) in rule.rhs.iter().zip(&site.items) {
            if item.term.as_word().is_some_and(|word| word.trim().contains(' ')) {
                report.warning(
                    site.clone(),
                    "this matches one token with a space in it; for several tokens, quote each word",
                );
            }
        }
    }
}

fn check_cycles(grammar: &Grammar, report: &mut DiagnosticSink) {
    let spec = grammar.spec();
    if let Some(production) = grammar.binarised().weighing.gaining_cycle {
        let rule = grammar.production(production).rule;
        let cause =
            "is part of a cycle of positive weight: going round it again always scores more, so no tree is best";
        report.error(spec.sites[rule].alternative.clone(), format!("{} {cause}", spec.rules[rule]));
    }
}

fn check_preferences(grammar: &Grammar, report: &mut DiagnosticSink) {
    let spec = grammar.spec();
    if !grammar.has_roles() {
        if let Some(site) = spec.preference_sites.first() {
            report.warning(site.clone(), "a grammar without roles has no conjuncts, so preferences do nothing");
        }
        return;
    }
    let preferences = spec.preferences.iter().zip(&spec.preference_sites).take(MAX_COMPARED_PREFERENCES);
    for (index, (preference, site)) in preferences.enumerate() {
        if let Some(first) =
            spec.preferences[..index].iter().position(|other| other.pattern.is_same(&preference.pattern))
        {
            let line = report.line_of(spec.preference_sites[first].start);
            report.warning(site.clone(), format!("line {line} already has this pattern; the two weights add up"));
        }
    }
}

/// The checks that need rules with their optional items expanded.
pub fn after_compiling(grammar: &Grammar, report: &mut DiagnosticSink) {
    check_cycles(grammar, report);
    check_preferences(grammar, report);
    check_duplicates(grammar, report);
    if grammar.has_roles() {
        check_coordination_rules(grammar, report);
    }
}

fn check_duplicates(grammar: &Grammar, report: &mut DiagnosticSink) {
    let spec = grammar.spec();
    for &DuplicateRule { rule, earlier } in grammar.duplicates() {
        if report.is_full() {
            break;
        }
        let line = report.line_of(spec.sites[earlier].alternative.start);
        report.warning(
            spec.sites[rule].alternative.clone(),
            format!("duplicate rule: line {line} already gives {}", spec.rules[rule]),
        );
    }
}

/// Counts how many children with one role a coordination rule can yield, directly or through the lists in it.
struct RoleCounter<'a> {
    grammar: &'a Grammar,
    /// For each symbol, the most that it can yield. Only lists pass their children on, and they count up to 2.
    most: Vec<usize>,
}

impl<'a> RoleCounter<'a> {
    fn new(grammar: &'a Grammar, role: Role) -> Self {
        let mut most: Vec<usize> =
            grammar.symbols().map(|symbol| usize::from(grammar.role(symbol) == Some(role))).collect();
        let is_list = |symbol: SymbolId| grammar.role(symbol) == Some(Role::Coordination);
        let mut changed = true;
        while changed {
            changed = false;
            for production in grammar.productions().iter().filter(|production| is_list(production.lhs)) {
                let count = production.rhs.iter().map(|child| most[child.index()]).sum::<usize>().min(2);
                if count > most[production.lhs.index()] {
                    most[production.lhs.index()] = count;
                    changed = true;
                }
            }
        }
        Self { grammar, most }
    }

    fn in_rule(&self, rule: &Rule) -> usize {
        rule.rhs.iter().filter_map(|item| self.grammar.find(&item.term)).map(|symbol| self.most[symbol.index()]).sum()
    }
}

/// Warns of rules for whole coordinations that lack two conjuncts, or anything to link them.
fn check_coordination_rules(grammar: &Grammar, report: &mut DiagnosticSink) {
    let spec = grammar.spec();
    let is_list = |symbol: SymbolId| grammar.role(symbol) == Some(Role::Coordination);
    // The tail of a list, as in `REST -> CC CJT`, needs no two conjuncts of its own.
    let mut stands_alone = FxHashSet::from_iter([grammar.start()]);
    for production in grammar.productions().iter().filter(|production| !is_list(production.lhs)) {
        stands_alone.extend(&production.rhs);
    }
    let [conjuncts, keys, separators] =
        [Role::Conjunct, Role::Key, Role::Separator].map(|role| RoleCounter::new(grammar, role));
    for (rule, site) in spec.rules.iter().zip(&spec.sites) {
        if !grammar.symbol(&rule.lhs).is_some_and(|lhs| is_list(lhs) && stands_alone.contains(&lhs)) {
            continue;
        }
        if conjuncts.in_rule(rule) < 2 {
            report
                .warning(site.alternative.clone(), format!("the coordination rule {rule} cannot yield two conjuncts"));
        } else if keys.in_rule(rule) == 0 && separators.in_rule(rule) == 0 {
            report.warning(
                site.alternative.clone(),
                format!("{rule} has no child with the key role, so its coordinations count only under --keys any"),
            );
        }
    }
}
