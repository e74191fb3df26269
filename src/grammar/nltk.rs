//! NLTK's `.cfg` and `.pcfg` notation.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::Grammar;
use super::diagnostic::DiagnosticSink;
use super::notation::is_letter;
use super::ron_file::{self, RulesLine};
use super::spec::{Rule, RuleSite, Spec, SymbolMention, Term};
use super::weight::Weight;
use crate::pattern::SyntaxError;

#[derive(Clone, PartialEq, Debug)]
pub enum CfgLexeme {
    Term(Term),
    Arrow,
    Bar,
    Start,
    /// The logarithm of a PCFG's probability.
    Weight(Weight),
    Comment,
    LineEnd,
}

pub const ARROWS: [&str; 3] = ["->", "→", "⟶"];
/// Those of other notations, which are known only to be named in a message.
pub const OTHER_ARROWS: [&str; 4] = ["-->", "::=", "=>", "⇒"];

const FEATURES: &str = "this is a feature grammar; Conjunct reads only context-free grammars with atomic symbols";

const NO_SYMBOL: &str = "this character starts no symbol; write a word in quotes, or rename a symbol that has it, \
    as in STOP for . and VP_V for VP+V";

/// The start symbol that a line names, if it is the heading that NLTK prints above a grammar's rules.
pub fn printed_start(line: &str) -> Option<&str> {
    let (_, rest) = line.strip_prefix("Grammar with ")?.split_once(" productions (start state = ")?;
    rest.trim_end().strip_suffix(')')
}

/// What is wrong, and how many bytes into its lexeme.
type Refusal = (usize, String);

fn word(rest: &str, quote: char) -> Result<(CfgLexeme, usize), Refusal> {
    let end = rest[1..].find([quote, '\n']).filter(|&end| rest[1 + end..].starts_with(quote));
    let end = 1 + end.ok_or((0, "this word's closing quote is missing".into()))?;
    // What follows without a space shows a quote that was meant to be inside the word.
    let tail = rest[end + 1..].split(|c: char| c.is_whitespace() || matches!(c, '|' | '[' | '#')).next().unwrap_or("");
    let runs_on = tail.matches(quote).count() % 2 == 1 && tail.ends_with(quote);
    let other = if quote == '"' { '\'' } else { '"' };
    let advice = |head: &str| format!("write {other}{head}{quote}{}{other}", tail.strip_suffix(quote).unwrap_or(tail));
    match (&rest[1..end], rest[1..end].strip_suffix('\\')) {
        (_, Some(head)) if runs_on || tail.starts_with(char::is_lowercase) => {
            Err((end - 1, format!("a .cfg file has no backslash escape; {}", advice(head))))
        }
        (head, _) if runs_on => Err((end, format!("this quote ends the word; {}", advice(head)))),
        ("", _) => Err((0, "a word cannot be empty; leave the right side empty instead".into())),
        (word, _) => Ok((CfgLexeme::Term(Term::word(word.to_owned())), end + 1)),
    }
}

fn lexeme(rest: &str, first: char) -> Result<(CfgLexeme, usize), Refusal> {
    let line = || rest.split('\n').next().unwrap_or(rest);
    let refuse = |cause: &str| Err((0, cause.to_owned()));
    let starting = |arrows: &[&'static str], text: &str| arrows.iter().copied().find(|arrow| text.starts_with(arrow));
    if let Some(arrow) = starting(&ARROWS, rest) {
        return Ok((CfgLexeme::Arrow, arrow.len()));
    }
    if let Some(arrow) = starting(&OTHER_ARROWS, rest) {
        return refuse(&format!("write -> for {arrow}"));
    }
    Ok(match first {
        '\n' => (CfgLexeme::LineEnd, 1),
        'G' if printed_start(line()).is_some() => (CfgLexeme::Comment, line().len()),
        '#' => (CfgLexeme::Comment, line().len()),
        '|' => (CfgLexeme::Bar, 1),
        '%' => match rest[1..].trim_start_matches(' ').strip_prefix("start") {
            Some(after) => (CfgLexeme::Start, rest.len() - after.len()),
            None => return refuse("the only directive is %start"),
        },
        '\'' | '"' => return word(rest, first),
        '‘' | '’' | '“' | '”' => return refuse("write a word in straight quotes, as in 'and'"),
        '[' if rest[1..].trim_start_matches(' ').starts_with(|c: char| c.is_ascii_digit() || ".-".contains(c)) => {
            match line()[1..].split_once(']').and_then(|(number, _)| Some((number, number.trim().parse::<f64>().ok()?)))
            {
                Some((number, probability @ 0.0..=1.0)) => (
                    CfgLexeme::Weight(Weight::new(probability.ln() as f32).map_err(|cause| (0, cause))?),
                    number.len() + 2,
                ),
                Some(_) => return refuse("a probability is between 0 and 1; a RON grammar takes any weights"),
                None if rest[1..].starts_with('-') => return refuse(FEATURES),
                None => return refuse("expected a probability, as in [0.5]"),
            }
        }
        '[' | '?' => return refuse(FEATURES),
        '/' if rest.starts_with("// ") => return refuse("a comment in a .cfg file starts with #"),
        _ if first.is_alphanumeric() || matches!(first, '_' | '/' | '$') => {
            let is_part = |c: char| is_letter(c) || "_/^<>-$".contains(c);
            let end = rest.char_indices().find(|&(at, c)| !is_part(c) || rest[at..].starts_with("->"));
            let length = end.map_or(rest.len(), |(at, _)| at);
            (CfgLexeme::Term(Term::Symbol(rest[..length].to_owned())), length)
        }
        _ => return refuse(NO_SYMBOL),
    })
}

/// The lexemes of a whole file. After a fault, they go on at the next line.
pub fn lexemes(source: &str) -> impl Iterator<Item = Result<(CfgLexeme, Range<usize>), SyntaxError>> + '_ {
    let mut at = 0;
    std::iter::from_fn(move || {
        let blank = |c: char| c.is_whitespace() && c != '\n';
        let mut rest = source[at..].trim_start_matches(blank);
        while let Some(next) = rest.strip_prefix('\\').and_then(|r| r.trim_start_matches(blank).strip_prefix('\n')) {
            rest = next.trim_start_matches(blank);
        }
        let first = rest.chars().next()?;
        let start = source.len() - rest.len();
        let found = lexeme(rest, first);
        at = start + found.as_ref().map_or_else(|_| rest.find('\n').unwrap_or(rest.len()), |(_, length)| *length);
        Some(found.map(|(lexeme, _)| (lexeme, start..at)).map_err(|(offset, cause)| (start + offset..at, cause)))
    })
}

/// Adds a line to `spec`. The sites of its alternatives that have no probability go to `unweighted`.
fn statement(
    lexemes: &[(CfgLexeme, Range<usize>)],
    spec: &mut Spec,
    unweighted: &mut Vec<Range<usize>>,
) -> Result<(), SyntaxError> {
    match lexemes {
        [] => Ok(()),
        [(CfgLexeme::Start, _), (CfgLexeme::Term(Term::Symbol(name)), site)] => {
            spec.start = SymbolMention { text: name.clone(), site: site.clone() };
            Ok(())
        }
        [(CfgLexeme::Term(Term::Symbol(lhs)), lhs_site), (CfgLexeme::Arrow, arrow), rest @ ..] => {
            for alternative in rest.split(|(lexeme, _)| *lexeme == CfgLexeme::Bar) {
                let (weight, alternative) = match alternative {
                    [items @ .., (CfgLexeme::Weight(weight), _)] => (Some(*weight), items),
                    items => (None, items),
                };
                let term = |(lexeme, site): &(CfgLexeme, Range<usize>)| match lexeme {
                    CfgLexeme::Term(term) => Ok(term.clone()),
                    CfgLexeme::Weight(_) => Err((site.clone(), "a probability ends its alternative".to_owned())),
                    _ => Err((site.clone(), "expected a symbol or a quoted word".to_owned())),
                };
                spec.rules.push(Rule {
                    weight: weight.unwrap_or_default(),
                    ..Rule::new(lhs, alternative.iter().map(term).collect::<Result<Vec<_>, _>>()?)
                });
                let items: Vec<Range<usize>> = alternative.iter().map(|(_, site)| site.clone()).collect();
                let extent = items.first().unwrap_or(arrow).start..items.last().unwrap_or(arrow).end;
                if weight.is_none() {
                    unweighted.push(extent.clone());
                }
                spec.sites.push(RuleSite { lhs: lhs_site.clone(), alternative: extent, items });
            }
            Ok(())
        }
        [(_, site), ..] => Err((site.clone(), "expected a rule such as A -> B 'c', or %start A".into())),
    }
}

/// Probabilities that do not add up to 1 usually mean a slip, or a missing rule.
fn check_sums(spec: &Spec, report: &mut DiagnosticSink) {
    let mut sums: BTreeMap<&str, (f32, &RuleSite)> = BTreeMap::new();
    for (rule, site) in spec.rules.iter().zip(&spec.sites) {
        sums.entry(&rule.lhs).or_insert((0.0, site)).0 += rule.weight.value().exp();
    }
    for (lhs, (sum, site)) in sums {
        if (sum - 1.0).abs() > 0.01 {
            report.warning(site.lhs.clone(), format!("the probabilities of {lhs} add up to {sum:.2}, and not to 1"));
        }
    }
}

pub(super) fn parse(source: &str, report: &mut DiagnosticSink) -> Option<Spec> {
    let mut spec = Spec { case_sensitive: true, allows_undefined: true, ..Spec::default() };
    let mut line = Vec::new();
    let mut unweighted = Vec::new();
    for found in lexemes(source).chain([Ok((CfgLexeme::LineEnd, 0..0))]) {
        let outcome = match found {
            Ok((CfgLexeme::Comment, site)) => {
                if let Some(start) = printed_start(&source[site.clone()]) {
                    spec.start = SymbolMention { text: start.to_owned(), site };
                }
                continue;
            }
            Ok((CfgLexeme::LineEnd, _)) => statement(&line, &mut spec, &mut unweighted),
            Ok(lexeme) => {
                line.push(lexeme);
                continue;
            }
            Err(fault) => Err(fault),
        };
        line.clear();
        if let Err((site, cause)) = outcome {
            let is_refusal = cause == FEATURES;
            report.error(site, cause);
            if is_refusal {
                break;
            }
        }
    }
    let is_pcfg = unweighted.len() < spec.rules.len();
    // Such an alternative would count as certain, and so win over all that have a probability.
    if is_pcfg {
        for site in unweighted {
            report.error(site, "this alternative has no probability, though others have one".to_owned());
        }
    }
    if is_pcfg && !report.has_errors() {
        check_sums(&spec, report);
    }
    if let (true, Some(rule), Some(site)) = (spec.start.text.is_empty(), spec.rules.first(), spec.sites.first()) {
        spec.start = SymbolMention { text: rule.lhs.clone(), site: site.lhs.clone() };
    }
    (!report.has_errors()).then_some(spec)
}

/// The RON file for a grammar that was read from `source`, with its comments.
pub fn to_ron(grammar: &Grammar, source: &str, name: &str) -> String {
    let spec = grammar.spec();
    // A RON grammar may not name a symbol that has no rules, and such a rule derives nothing anyway.
    let productive: FxHashSet<&str> = spec.productive();
    let mut comments = lexemes(source).flatten().filter(|(lexeme, _)| *lexeme == CfgLexeme::Comment).peekable();
    let comment = |site: Range<usize>| RulesLine::Comment(source[site].trim_start_matches('#').trim().to_owned());
    let mut lines = Vec::new();
    let mut previous = None;
    for (rule, site) in spec.rules.iter().zip(&spec.sites) {
        while let Some((_, site)) = comments.next_if(|(_, comment)| comment.start < site.lhs.start) {
            lines.push(comment(site));
        }
        if !rule.symbols().all(|symbol| productive.contains(symbol)) {
            lines.push(RulesLine::Comment(format!("derives nothing: {rule}")));
            continue;
        }
        match lines.last_mut() {
            Some(RulesLine::Rule { text, .. }) if previous == Some(site.lhs.start) => {
                *text += &format!(" | {}", rule.right_side())
            }
            _ => lines.push(RulesLine::Rule { text: rule.to_string(), remark: String::new() }),
        }
        previous = Some(site.lhs.start);
    }
    lines.extend(comments.map(|(_, site)| comment(site)));
    ron_file::write(name, &spec.start.text, true, &lines)
}
