//! NLTK's `.cfg` notation.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::diagnostic::Report;
use super::notation::Fault;
use super::ron_file::{self, Line};
use super::spec::{Name, Rule, RuleSite, Spec, Term};
use super::{Grammar, check};

#[derive(Clone, PartialEq, Debug)]
pub enum Piece {
    Term(Term),
    Arrow,
    Bar,
    Start,
    Comment,
    LineEnd,
}

fn piece(rest: &str, first: char) -> Result<(Piece, usize), &'static str> {
    let line = || rest.split('\n').next().unwrap_or(rest);
    Ok(match first {
        '\n' => (Piece::LineEnd, 1),
        '#' => (Piece::Comment, line().len()),
        '|' => (Piece::Bar, 1),
        '%' => match rest[1..].trim_start_matches(' ').strip_prefix("start") {
            Some(after) => (Piece::Start, rest.len() - after.len()),
            None => return Err("the only directive is %start"),
        },
        '\'' | '"' => {
            let end = rest[1..].find([first, '\n']).filter(|&end| rest[1 + end..].starts_with(first));
            match end.ok_or("this word's closing quote is missing")? {
                0 => return Err("a word cannot be empty; leave the right side empty instead"),
                end => (Piece::Term(Term::Word(rest[1..=end].to_owned())), end + 2),
            }
        }
        '[' if rest[1..].starts_with(|c: char| c.is_ascii_digit() || c == '.') => {
            return Err("this is a probabilistic grammar; Conjunct reads plain CFGs, so remove the [weights]");
        }
        '[' | '?' => {
            return Err("this is a feature grammar; Conjunct reads only context-free grammars with atomic symbols");
        }
        _ if rest.starts_with("->") => (Piece::Arrow, 2),
        _ if first.is_alphanumeric() || matches!(first, '_' | '/' | '$') => {
            let is_part = |c: char| c.is_alphanumeric() || "_/^<>-$".contains(c);
            let end = rest.char_indices().find(|&(at, c)| !is_part(c) || rest[at..].starts_with("->"));
            let length = end.map_or(rest.len(), |(at, _)| at);
            (Piece::Term(Term::Symbol(rest[..length].to_owned())), length)
        }
        _ => return Err("this character starts no symbol; write a word in quotes"),
    })
}

/// The pieces of a whole file. After a fault, they go on at the next line.
pub fn pieces(source: &str) -> impl Iterator<Item = Result<(Piece, Range<usize>), Fault>> + '_ {
    let mut at = 0;
    std::iter::from_fn(move || {
        let blank = |c: char| c.is_whitespace() && c != '\n';
        let mut rest = source[at..].trim_start_matches(blank);
        while let Some(next) = rest.strip_prefix('\\').and_then(|r| r.trim_start_matches(blank).strip_prefix('\n')) {
            rest = next.trim_start_matches(blank);
        }
        let first = rest.chars().next()?;
        let start = source.len() - rest.len();
        let found = piece(rest, first);
        at = start + found.as_ref().map_or_else(|_| rest.find('\n').unwrap_or(rest.len()), |(_, length)| *length);
        Some(found.map(|(piece, _)| (piece, start..at)).map_err(|cause| (start..at, cause.to_owned())))
    })
}

fn statement(pieces: &[(Piece, Range<usize>)], spec: &mut Spec) -> Result<(), Fault> {
    match pieces {
        [] => Ok(()),
        [(Piece::Start, _), (Piece::Term(Term::Symbol(name)), site)] => {
            spec.start = Name { text: name.clone(), site: site.clone() };
            Ok(())
        }
        [(Piece::Term(Term::Symbol(lhs)), lhs_site), (Piece::Arrow, arrow), rest @ ..] => {
            for alternative in rest.split(|(piece, _)| *piece == Piece::Bar) {
                let term = |(piece, site): &(Piece, Range<usize>)| match piece {
                    Piece::Term(term) => Ok(term.clone()),
                    _ => Err((site.clone(), "expected a symbol or a quoted word".to_owned())),
                };
                spec.rules.push(Rule::new(lhs, alternative.iter().map(term).collect::<Result<Vec<_>, _>>()?));
                let items: Vec<Range<usize>> = alternative.iter().map(|(_, site)| site.clone()).collect();
                let extent = items.first().unwrap_or(arrow).start..items.last().unwrap_or(arrow).end;
                spec.sites.push(RuleSite { lhs: lhs_site.clone(), alternative: extent, items });
            }
            Ok(())
        }
        [(_, site), ..] => Err((site.clone(), "expected a rule such as A -> B 'c', or %start A".into())),
    }
}

pub(super) fn parse(source: &str, report: &mut Report) -> Option<Spec> {
    let mut spec = Spec { case_sensitive: true, allows_undefined: true, ..Spec::default() };
    let mut line = Vec::new();
    for found in pieces(source).chain([Ok((Piece::LineEnd, 0..0))]) {
        let outcome = match found {
            Ok((Piece::Comment, _)) => continue,
            Ok((Piece::LineEnd, _)) => statement(&line, &mut spec),
            Ok(piece) => {
                line.push(piece);
                continue;
            }
            Err(fault) => Err(fault),
        };
        line.clear();
        if let Err((site, cause)) = outcome {
            let is_refusal = cause.starts_with("this is a");
            report.error(site, cause);
            if is_refusal {
                break;
            }
        }
    }
    if let (true, Some(rule), Some(site)) = (spec.start.text.is_empty(), spec.rules.first(), spec.sites.first()) {
        spec.start = Name { text: rule.lhs.clone(), site: site.lhs.clone() };
    }
    (!report.has_errors()).then_some(spec)
}

/// The RON file for a grammar that was read from `source`, with its comments.
pub fn to_ron(grammar: &Grammar, source: &str, name: &str) -> String {
    let spec = grammar.spec();
    // A RON grammar may not name a symbol that has no rules, and such a rule derives nothing anyway.
    let productive: FxHashSet<&str> = check::productive(spec);
    let mut comments = pieces(source).flatten().filter(|(piece, _)| *piece == Piece::Comment).peekable();
    let comment = |site: Range<usize>| Line::Comment(source[site].trim_start_matches('#').trim().to_owned());
    let mut lines = Vec::new();
    let mut previous = None;
    for (rule, site) in spec.rules.iter().zip(&spec.sites) {
        while let Some((_, site)) = comments.next_if(|(_, comment)| comment.start < site.lhs.start) {
            lines.push(comment(site));
        }
        if !check::symbols_of(rule).all(|symbol| productive.contains(symbol)) {
            lines.push(Line::Comment(format!("derives nothing: {rule}")));
            continue;
        }
        match lines.last_mut() {
            Some(Line::Rule { text, .. }) if previous == Some(site.lhs.start) => {
                *text += &format!(" | {}", rule.right_side())
            }
            _ => lines.push(Line::Rule { text: rule.to_string(), remark: String::new() }),
        }
        previous = Some(site.lhs.start);
    }
    lines.extend(comments.map(|(_, site)| comment(site)));
    ron_file::write(name, &spec.start.text, true, &lines)
}
