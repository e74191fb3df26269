//! NLTK's `.cfg` and `.pcfg` notation.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::Grammar;
use super::diagnostic::DiagnosticSink;
use super::notation::{starts_symbol, symbol_at};
use super::ron_file::{self, RulesLine};
use super::spec::{Rule, RuleSite, Spec, SymbolMention, Term};
use super::weight::Weight;
use crate::pattern::SyntaxError;

/// The smallest unit of the text of a `.cfg` or `.pcfg` file.
#[derive(Clone, PartialEq, Debug)]
pub enum CfgLexeme {
    Term(Term),
    Arrow,
    Bar,
    /// The directive `%start`.
    Start,
    /// The logarithm of a PCFG's probability.
    Weight(Weight),
    Comment,
    LineEnd,
}

pub const ARROWS: [&str; 3] = ["->", "→", "⟶"];
/// The arrows of other notations. They are recognised only so that a message can say what to write instead.
pub const OTHER_ARROWS: [&str; 8] = ["-->", "::=", "=>", "⇒", "- >", "–>", "—>", ">"];

const FEATURES: &str = "this is a feature grammar; Conjunct reads only context-free grammars with atomic symbols";

const NO_SYMBOL: &str = "this character starts no symbol; write a word in quotes, or rename a symbol that has it, \
    as in STOP for . and VP_V for VP+V";

/// The start symbol that a line names, if it is the heading that NLTK prints above a grammar's rules.
pub fn printed_start(line: &str) -> Option<&str> {
    let (_, rest) = line.strip_prefix("Grammar with ")?.split_once(" productions (start state = ")?;
    rest.trim_end().strip_suffix(')')
}

/// How many bytes into a lexeme an error lies, and the message that says what is wrong.
type LexemeError = (usize, String);

fn word(rest: &str, quote: char) -> Result<(CfgLexeme, usize), LexemeError> {
    let length = rest[1..].find([quote, '\n']).filter(|&length| rest[1 + length..].starts_with(quote));
    let Some(length) = length else { return Err((0, "this word's closing quote is missing".into())) };
    let end = 1 + length;
    let word = &rest[1..end];
    // What follows without a space shows a quote that was meant to be inside the word.
    let tail = rest[end + 1..].split(|c: char| c.is_whitespace() || matches!(c, '|' | '[' | '#')).next().unwrap_or("");
    let runs_on = tail.matches(quote).count() % 2 == 1 && tail.ends_with(quote);
    let other = if quote == '"' { '\'' } else { '"' };
    let advice = |head: &str| format!("write {other}{head}{quote}{}{other}", tail.strip_suffix(quote).unwrap_or(tail));
    if let Some(head) = word.strip_suffix('\\')
        && (runs_on || tail.starts_with(char::is_lowercase))
    {
        return Err((end - 1, format!("a .cfg file has no backslash escape; {}", advice(head))));
    }
    if runs_on {
        return Err((end, format!("this quote ends the word; {}", advice(word))));
    }
    if word.is_empty() {
        return Err((0, "a word cannot be empty; leave the right side empty instead".into()));
    }
    Ok((CfgLexeme::Term(Term::word(word)), end + 1))
}

/// The weight for the probability in the brackets that `line` starts with, and the length of all that.
fn probability(line: &str) -> Result<(CfgLexeme, usize), String> {
    let Some((number, _)) = line[1..].split_once(']') else { return Err(no_probability(line)) };
    let probability: f64 = number.trim().parse().map_err(|_| no_probability(line))?;
    if !(0.0..=1.0).contains(&probability) {
        return Err("a probability is between 0 and 1; a RON grammar takes any weights".into());
    }
    Ok((CfgLexeme::Weight(Weight::new(probability.ln() as f32)?), number.len() + 2))
}

/// The message for brackets that hold no number. `[-AUX]` is how a feature grammar writes a negative feature.
fn no_probability(line: &str) -> String {
    if line.starts_with("[-") { FEATURES.into() } else { "expected a probability, as in [0.5]".into() }
}

/// The lexeme that `rest` starts with, and its length in bytes. `first` is the first character of `rest`.
fn lexeme(rest: &str, first: char) -> Result<(CfgLexeme, usize), LexemeError> {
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
            probability(line()).map_err(|cause| (0, cause))?
        }
        '[' | '?' => return refuse(FEATURES),
        '/' if rest.starts_with("// ") => return refuse("a comment in a .cfg file starts with #"),
        _ if starts_symbol(first) => {
            let name = symbol_at(rest, "_/^<>-$");
            (CfgLexeme::Term(Term::Symbol(name.to_owned())), name.len())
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
        // A backslash at the end of a line joins the next line to it.
        while let Some(next) = rest.strip_prefix('\\').and_then(|r| r.trim_start_matches(blank).strip_prefix('\n')) {
            rest = next.trim_start_matches(blank);
        }
        let first = rest.chars().next()?;
        let start = source.len() - rest.len();
        match lexeme(rest, first) {
            Ok((lexeme, length)) => {
                at = start + length;
                Some(Ok((lexeme, start..at)))
            }
            Err((offset, cause)) => {
                at = start + rest.find('\n').unwrap_or(rest.len());
                Some(Err(SyntaxError::new(start + offset..at, cause)))
            }
        }
    })
}

/// Adds a line to `spec`. The sites of its alternatives that have no probability go to `unweighted`.
fn add_line(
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
                    CfgLexeme::Weight(_) => Err(SyntaxError::new(site.clone(), "a probability ends its alternative")),
                    _ => Err(SyntaxError::new(site.clone(), "expected a symbol or a quoted word")),
                };
                let rhs: Vec<Term> = alternative.iter().map(term).collect::<Result<_, _>>()?;
                spec.rules.push(Rule { weight: weight.unwrap_or_default(), ..Rule::new(lhs, rhs) });
                let items: Vec<Range<usize>> = alternative.iter().map(|(_, site)| site.clone()).collect();
                let extent = items.first().unwrap_or(arrow).start..items.last().unwrap_or(arrow).end;
                if weight.is_none() {
                    unweighted.push(extent.clone());
                }
                spec.sites.push(RuleSite { lhs: lhs_site.clone(), alternative: extent, items });
            }
            Ok(())
        }
        // A symbol may hold a `>`, so one without a space before it is read as part of the left side.
        [(CfgLexeme::Term(Term::Symbol(lhs)), site), ..] if lhs.contains('>') && !lhs.contains('<') => {
            Err(SyntaxError::new(site.clone(), "write -> for >"))
        }
        [(_, site), ..] => Err(SyntaxError::new(site.clone(), "expected a rule such as A -> B 'c', or %start A")),
    }
}

/// Warns of a `|` with nothing on one side. That is an empty rule, but more often an alternative that is not there yet.
fn check_bars(lexemes: &[(CfgLexeme, Range<usize>)], report: &mut DiagnosticSink) {
    let [(CfgLexeme::Term(lhs), _), (CfgLexeme::Arrow, _), rest @ ..] = lexemes else { return };
    for (index, (lexeme, site)) in rest.iter().enumerate() {
        let precedes_nothing = rest.get(index + 1).is_none_or(|(next, _)| *next == CfgLexeme::Bar);
        if *lexeme == CfgLexeme::Bar && (index == 0 || precedes_nothing) {
            report.warning(
                site.clone(),
                format!("this | lets {lhs} be empty; if that is meant, write {lhs} -> on a line of its own"),
            );
        }
    }
}

/// Probabilities that do not add up to 1 usually mean a slip, or a missing rule.
fn check_sums(spec: &Spec, report: &mut DiagnosticSink) {
    const TOLERANCE: f32 = 0.01;
    let mut sums: BTreeMap<&str, (f32, &RuleSite)> = BTreeMap::new();
    for (rule, site) in spec.rules.iter().zip(&spec.sites) {
        let (sum, _) = sums.entry(&rule.lhs).or_insert((0.0, site));
        *sum += rule.weight.value().exp();
    }
    for (lhs, (sum, site)) in sums {
        if (sum - 1.0).abs() > TOLERANCE {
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
            Ok((CfgLexeme::LineEnd, _)) => {
                check_bars(&line, report);
                add_line(&line, &mut spec, &mut unweighted)
            }
            Ok(lexeme) => {
                line.push(lexeme);
                continue;
            }
            Err(fault) => Err(fault),
        };
        line.clear();
        if let Err(SyntaxError { site, cause }) = outcome {
            let is_feature_grammar = cause == FEATURES;
            report.error(site, cause);
            if is_feature_grammar {
                break;
            }
        }
    }
    let is_pcfg = unweighted.len() < spec.rules.len();
    if is_pcfg {
        // An alternative without a probability would count as certain, and so win over all that have one.
        for site in unweighted {
            report.error(site, "this alternative has no probability, though others have one");
        }
        if !report.has_errors() {
            check_sums(&spec, report);
        }
    }
    if spec.start.text.is_empty()
        && let Some((rule, site)) = spec.rules.first().zip(spec.sites.first())
    {
        spec.start = SymbolMention { text: rule.lhs.clone(), site: site.lhs.clone() };
    }
    if report.has_errors() { None } else { Some(spec) }
}

/// The RON file for a grammar that was read from `source`, with its comments.
pub fn to_ron(grammar: &Grammar, source: &str, name: &str) -> String {
    let spec = grammar.spec();
    // A RON grammar may not name a symbol that has no rules, and such a rule derives nothing anyway.
    let productive: FxHashSet<&str> = spec.productive();
    let mut comments = lexemes(source).flatten().filter(|(lexeme, _)| *lexeme == CfgLexeme::Comment).peekable();
    let comment = |site: Range<usize>| RulesLine::Comment(source[site].trim_start_matches('#').trim().to_owned());
    let mut lines = Vec::new();
    let mut previous_lhs = None;
    for (rule, site) in spec.rules.iter().zip(&spec.sites) {
        while let Some((_, site)) = comments.next_if(|(_, comment)| comment.start < site.lhs.start) {
            lines.push(comment(site));
        }
        if !rule.symbols().all(|symbol| productive.contains(symbol)) {
            lines.push(RulesLine::Comment(format!("derives nothing: {rule}")));
            continue;
        }
        // Alternatives that share one written left side stay in one string.
        match lines.last_mut() {
            Some(RulesLine::Rule { text, .. }) if previous_lhs == Some(site.lhs.start) => {
                *text += &format!(" | {}", rule.right_side())
            }
            _ => lines.push(RulesLine::Rule { text: rule.to_string(), remark: String::new() }),
        }
        previous_lhs = Some(site.lhs.start);
    }
    lines.extend(comments.map(|(_, site)| comment(site)));
    ron_file::write(name, &spec.start.text, true, &lines)
}
