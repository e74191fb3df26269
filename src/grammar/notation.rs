//! The rule notation: `COORD -> CJT SEP? 'and' <RB> * | CJT SEP COORD`.

use std::ops::Range;

use super::spec::{Item, Rule, RuleSite, Term};
use crate::text;

#[derive(Clone, PartialEq, Debug)]
pub enum Piece {
    Term(Term),
    Arrow,
    Bar,
    Optional,
    Empty,
}

pub type Fault = (Range<usize>, String);

fn is_quote(c: char) -> bool {
    matches!(text::straighten(c), '\'' | '"')
}

fn ends_item(rest: &str) -> bool {
    rest.chars().next().is_none_or(|c| c.is_whitespace() || c == '|' || c == '?')
}

/// A quote closes the word only where an item can end, so `'don't'` needs no escape.
fn word(rest: &str) -> Result<(Piece, usize), &'static str> {
    let mut chars = rest.char_indices();
    let quote = chars.next().map(|(_, c)| text::straighten(c));
    let mut word = String::new();
    while let Some((at, c)) = chars.next() {
        let after = at + c.len_utf8();
        if Some(text::straighten(c)) == quote {
            let is_content =
                word.is_empty() && rest[after..].starts_with(['|', '?']) && rest[after + 1..].starts_with(is_quote);
            match ends_item(&rest[after..]) && !is_content {
                true if word.is_empty() => return Err("a word cannot be empty; write ε for an empty right side"),
                true => return Ok((Piece::Term(Term::Word(word)), after)),
                false if word.ends_with(' ') => break,
                false => {}
            }
        }
        let escapes = c == '\\' && rest[after..].starts_with(['\\', '\'', '"']);
        word.push(if escapes { chars.next().map_or(c, |(_, escaped)| escaped) } else { c });
    }
    Err("this word's closing quote is missing")
}

fn piece(rest: &str, first: char) -> Result<(Piece, usize), &'static str> {
    Ok(match first {
        '|' => (Piece::Bar, 1),
        '?' => (Piece::Optional, 1),
        '*' => (Piece::Term(Term::Any), 1),
        '→' => (Piece::Arrow, first.len_utf8()),
        _ if rest.starts_with("->") => (Piece::Arrow, 2),
        _ if rest.starts_with("()") => (Piece::Empty, 2),
        _ if is_quote(first) => return word(rest),
        '<' => {
            let run = rest.split(char::is_whitespace).next().unwrap_or(rest);
            let end = run.match_indices('>').map(|(at, _)| at).find(|&at| at > 1);
            let end = end.ok_or("this tag's closing '>' is missing")?;
            (Piece::Term(Term::Tag(rest[1..end].to_owned())), end + 1)
        }
        _ if first.is_alphanumeric() || matches!(first, '_' | '/' | '$') => {
            let is_part = |c: char| c.is_alphanumeric() || "_-/^<>$.@=".contains(c);
            let end = rest.char_indices().find(|&(at, c)| !is_part(c) || rest[at..].starts_with("->"));
            match &rest[..end.map_or(rest.len(), |(at, _)| at)] {
                "ε" => (Piece::Empty, 'ε'.len_utf8()),
                name => (Piece::Term(Term::Symbol(name.to_owned())), name.len()),
            }
        }
        '(' | ')' | '[' | ']' | '{' | '}' | '+' => {
            return Err("there are no groups or repeats; use a new symbol, or quote a word");
        }
        _ => return Err("this character starts no symbol; write a word in quotes, as in ','"),
    })
}

/// The pieces of a rule, up to and including the first fault.
pub fn pieces(rule: &str) -> impl Iterator<Item = Result<(Piece, Range<usize>), Fault>> + '_ {
    let mut at = 0;
    std::iter::from_fn(move || {
        let rest = rule[at..].trim_start();
        let first = rest.chars().next()?;
        let start = rule.len() - rest.len();
        let found = piece(rest, first);
        at = found.as_ref().map_or(rule.len(), |(_, length)| start + length);
        Some(match found {
            Ok((piece, _)) => Ok((piece, start..at)),
            Err(cause) => Err((start..start + first.len_utf8(), cause.to_owned())),
        })
    })
}

/// The alternatives of one rule string, with their places in it.
pub fn parse(rule: &str) -> Result<Vec<(Rule, RuleSite)>, Fault> {
    let mut pieces = pieces(rule);
    let (lhs, lhs_site) = match pieces.next().transpose()? {
        Some((Piece::Term(Term::Symbol(name)), site)) => (name, site),
        other => {
            return Err((
                other.map_or(0..0, |(_, site)| site),
                "a rule starts with a symbol, as in \"A -> B C\"".into(),
            ));
        }
    };
    let mut opener = match pieces.next() {
        Some(Ok((Piece::Arrow, site))) => site,
        Some(Ok((_, site)) | Err((site, _))) => return Err((site, format!("expected '->' after {lhs}"))),
        None => return Err((lhs_site, format!("expected '->' after {lhs}"))),
    };
    let mut alternatives = Vec::new();
    let (mut rhs, mut items, mut extent) = (Vec::<Item>::new(), Vec::new(), None::<Range<usize>>);
    for found in pieces.chain([Ok((Piece::Bar, rule.len()..rule.len()))]) {
        let (piece, site) = found?;
        match piece {
            Piece::Arrow => return Err((site, "a second '->'; put each left side in a string of its own".into())),
            Piece::Bar => {
                let empty = || (opener.clone(), "nothing follows this; write ε for an empty right side".to_owned());
                let alternative = extent.take().ok_or_else(empty)?;
                let site_of_rule = RuleSite { lhs: lhs_site.clone(), alternative, items: std::mem::take(&mut items) };
                alternatives.push((Rule { lhs: lhs.clone(), rhs: std::mem::take(&mut rhs) }, site_of_rule));
                opener = site;
                continue;
            }
            Piece::Optional => match rhs.last_mut().filter(|item| !item.optional) {
                Some(item) => item.optional = true,
                None => return Err((site, "'?' must follow the item that it makes optional".into())),
            },
            Piece::Term(term) => {
                rhs.push(term.into());
                items.push(site.clone());
            }
            Piece::Empty => {}
        }
        extent = Some(extent.map_or(site.start, |extent| extent.start)..site.end);
    }
    Ok(alternatives)
}
