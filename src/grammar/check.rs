//! What can be wrong with a grammar whose syntax is right.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::compiled::Grammar;
use super::diagnostic::{DiagnosticSink, Severity};
use super::production::SymbolId;
use super::spec::{Role, Rule, Spec, Term};
use crate::text;

pub const MAX_RULES: usize = 200_000;
/// Each optional item doubles what a rule stands for.
pub const MAX_OPTIONAL: usize = 12;
/// Right-side items in the whole grammar, once every `?` is expanded.
pub const MAX_EXPANDED_ITEMS: usize = 4_000_000;

/// The checks that must pass before a grammar is compiled.
pub fn before_compiling(spec: &Spec, report: &mut DiagnosticSink) {
    if !within_limits(spec, report) {
        return;
    }
    let mut rules_of: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
    for (index, rule) in spec.rules.iter().enumerate() {
        rules_of.entry(&rule.lhs).or_default().push(index);
    }
    undefined(spec, &rules_of, report);
    roles(spec, report);
    if !report.has_errors() {
        useless(spec, &rules_of, report);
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

fn undefined(spec: &Spec, rules_of: &FxHashMap<&str, Vec<usize>>, report: &mut DiagnosticSink) {
    let mut hints = 0;
    let mut need = |name: &str, site: &Range<usize>, severity: Severity, what: &str| {
        if rules_of.contains_key(name) {
            return;
        }
        // Each hint compares the name with every symbol.
        hints += 1;
        let hint = match (hints <= 30).then(|| text::closest(name, rules_of.keys().copied())).flatten() {
            Some(near) => format!("; did you mean {near}?"),
            None if name.chars().all(char::is_lowercase) && !name.is_empty() => {
                format!("; for the word, write '{name}'")
            }
            None => String::new(),
        };
        report.add(severity, site.clone(), format!("undefined {what} {}{hint}", text::excerpt(name, 60)));
    };
    need(&spec.start.text, &spec.start.site, Severity::Error, "start symbol");
    for (role, name) in &spec.roles {
        need(&name.text, &name.site, Severity::Error, &format!("{} symbol", role.name()));
    }
    let severity = if spec.allows_undefined { Severity::Warning } else { Severity::Error };
    for (rule, site) in spec.rules.iter().zip(&spec.sites) {
        for (item, site) in rule.rhs.iter().zip(&site.items) {
            if let Term::Symbol(name) = &item.term {
                need(name, site, severity, "symbol");
            }
        }
    }
}

fn roles(spec: &Spec, report: &mut DiagnosticSink) {
    let mut given: FxHashMap<&str, Role> = FxHashMap::default();
    for (role, name) in &spec.roles {
        if let Some(other) = given.insert(&name.text, *role).filter(|other| other != role) {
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

fn useless(spec: &Spec, rules_of: &FxHashMap<&str, Vec<usize>>, report: &mut DiagnosticSink) {
    let start = spec.start.text.as_str();
    let mut reachable = FxHashSet::from_iter([start]);
    let mut stack = vec![start];
    while let Some(symbol) = stack.pop() {
        let rules = rules_of.get(symbol).into_iter().flatten();
        stack.extend(rules.flat_map(|&rule| spec.rules[rule].symbols()).filter(|child| reachable.insert(child)));
    }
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

fn weights(grammar: &Grammar, report: &mut DiagnosticSink) {
    let spec = grammar.spec();
    if let Some(production) = grammar.binarised().weighing.gaining_cycle {
        let rule = grammar.production(production).rule;
        let cause =
            "is part of a cycle of positive weight: going round it again always scores more, so no tree is best";
        report.error(spec.sites[rule].alternative.clone(), format!("{} {cause}", spec.rules[rule]));
    }
    for (index, (preference, site)) in spec.preferences.iter().zip(&spec.preference_sites).enumerate().take(1000) {
        if !grammar.has_roles() {
            return report.warning(site.clone(), "a grammar without roles has no conjuncts, so preferences do nothing");
        }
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
    let spec = grammar.spec();
    weights(grammar, report);
    for &(rule, first) in grammar.duplicates() {
        if report.is_full() {
            break;
        }
        let line = report.line_of(spec.sites[first].alternative.start);
        report.warning(
            spec.sites[rule].alternative.clone(),
            format!("duplicate rule: line {line} already gives {}", spec.rules[rule]),
        );
    }
    if !grammar.has_roles() {
        return;
    }
    let is_list = |symbol: SymbolId| grammar.role(symbol) == Some(Role::Coordination);
    // The tail of a list, as in `REST -> CC CJT`, needs no two conjuncts of its own.
    let mut stands_alone = FxHashSet::from_iter([grammar.start()]);
    for production in grammar.productions().iter().filter(|production| !is_list(production.lhs)) {
        stands_alone.extend(&production.rhs);
    }
    let yields = |role: Role| {
        let mut most = vec![0; grammar.symbol_count()];
        let of = move |most: &[usize], symbol: SymbolId| {
            if grammar.role(symbol) == Some(role) { 1 } else { most[symbol.index()] }
        };
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for production in grammar.productions().iter().filter(|production| is_list(production.lhs)) {
                let count = production.rhs.iter().map(|&child| of(&most, child)).sum::<usize>().min(2);
                changed |= count > most[production.lhs.index()];
                most[production.lhs.index()] = most[production.lhs.index()].max(count);
            }
        }
        move |rule: &Rule| -> usize {
            rule.rhs.iter().filter_map(|item| grammar.find(&item.term)).map(|symbol| of(&most, symbol)).sum()
        }
    };
    let [conjuncts, keys, separators] = [Role::Conjunct, Role::Key, Role::Separator].map(yields);
    for (rule, site) in spec.rules.iter().zip(&spec.sites) {
        if !grammar.symbol(&rule.lhs).is_some_and(|lhs| is_list(lhs) && stands_alone.contains(&lhs)) {
            continue;
        }
        if conjuncts(rule) < 2 {
            report
                .warning(site.alternative.clone(), format!("the coordination rule {rule} cannot yield two conjuncts"));
        } else if keys(rule) == 0 && separators(rule) == 0 {
            report.warning(
                site.alternative.clone(),
                format!("{rule} has no child with the key role, so its coordinations count only under --keys any"),
            );
        }
    }
}
