//! The rule notation: `COORD -> CJT SEP? 'and' <RB> * | CJT SEP COORD [-0.5]`.

use std::ops::Range;

use unicode_width::UnicodeWidthChar;

use super::spec::{Rule, RuleItem, RuleSite, Term};
use super::weight::Weight;
use crate::pattern::{SyntaxError, TokenTest, WordRegex, quoted};

#[derive(Clone, PartialEq, Debug)]
pub enum RuleLexeme {
    Term(Term),
    Arrow,
    Bar,
    Optional,
    And,
    Empty,
    Weight(Weight),
}

/// Whether the character can be in a word of some script. Many spell with marks and joiners that have no width.
pub fn is_letter(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '\u{200c}' | '\u{200d}') || c.width() == Some(0) && !crate::text::is_hidden(c)
}

fn word(rest: &str) -> Result<(RuleLexeme, usize), &'static str> {
    match quoted::word(rest, &['|', '?', '&']).or_else(|_| quoted::word(rest, &['|', '?', '&', '[']))? {
        (word, _) if word.is_empty() => Err("a word cannot be empty; write ε for an empty right side"),
        (word, length) => Ok((RuleLexeme::Term(Term::word(word)), length)),
    }
}

/// What stands between the brackets that `rest` starts with, if it looks like a number.
fn weight(rest: &str) -> Option<&str> {
    let inside = rest[1..].split_once(']')?.0;
    let number = inside.trim().trim_start_matches(['-', '−', '+']);
    (number.starts_with(|c: char| c.is_ascii_digit() || c == '.') || number == "inf").then_some(inside)
}

fn in_brackets(inside: &str) -> Term {
    // The tag `*` occurs in some treebanks, and a rule has `*` alone for any token.
    if inside == "*" { Term::tag(inside) } else { Term::Token(TokenTest::in_brackets(inside)) }
}

fn lexeme(rest: &str, first: char) -> Result<(RuleLexeme, usize), String> {
    if let Some((source, length)) = quoted::regex(rest, &['|', '?', '&', '[']).filter(|_| first == '/') {
        return Ok((RuleLexeme::Term(Term::Token(TokenTest::Regex(WordRegex::new(source)?))), length));
    }
    Ok(match first {
        '|' => (RuleLexeme::Bar, 1),
        '?' => (RuleLexeme::Optional, 1),
        '&' => (RuleLexeme::And, 1),
        '*' => (RuleLexeme::Term(Term::ANY), 1),
        '→' => (RuleLexeme::Arrow, first.len_utf8()),
        _ if rest.starts_with("->") => (RuleLexeme::Arrow, 2),
        _ if rest.starts_with("()") => (RuleLexeme::Empty, 2),
        _ if quoted::is_quote(first) => word(rest)?,
        '<' => quoted::tag(rest).map(|(tag, length)| (RuleLexeme::Term(in_brackets(tag)), length))?,
        '[' if weight(rest).is_some() => {
            let number = weight(rest).unwrap_or_default();
            (RuleLexeme::Weight(Weight::parse(number)?), number.len() + 2)
        }
        _ if first.is_alphanumeric() || matches!(first, '_' | '/' | '$') => {
            let is_part = |c: char| is_letter(c) || "_-/^<>$.@=".contains(c);
            let end = rest.char_indices().find(|&(at, c)| !is_part(c) || rest[at..].starts_with("->"));
            match &rest[..end.map_or(rest.len(), |(at, _)| at)] {
                "ε" => (RuleLexeme::Empty, 'ε'.len_utf8()),
                name => (RuleLexeme::Term(Term::Symbol(name.to_owned())), name.len()),
            }
        }
        '(' | ')' | '[' | ']' | '{' | '}' | '+' => {
            return Err("there are no groups or repeats; use a new symbol, or quote a word".into());
        }
        _ => return Err("this character starts no symbol; write a word in quotes, as in ','".into()),
    })
}

/// The lexemes of a rule, up to and including the first fault.
pub fn lexemes(rule: &str) -> impl Iterator<Item = Result<(RuleLexeme, Range<usize>), SyntaxError>> + '_ {
    let mut at = 0;
    std::iter::from_fn(move || {
        let rest = rule[at..].trim_start();
        let first = rest.chars().next()?;
        let start = rule.len() - rest.len();
        let found = lexeme(rest, first);
        at = found.as_ref().map_or(rule.len(), |(_, length)| start + length);
        Some(match found {
            Ok((lexeme, _)) => Ok((lexeme, start..at)),
            Err(cause) => Err((start..start + first.len_utf8(), cause)),
        })
    })
}

/// The alternatives of one rule string, with their places in it.
pub fn parse(rule: &str) -> Result<Vec<(Rule, RuleSite)>, SyntaxError> {
    let mut lexemes = lexemes(rule);
    let (lhs, lhs_site) = match lexemes.next().transpose()? {
        Some((RuleLexeme::Term(Term::Symbol(name)), site)) => (name, site),
        // A symbol may have slashes around it. `symbols_between_slashes` then finds its uses.
        Some((RuleLexeme::Term(term @ Term::Token(TokenTest::Regex(_))), site)) => (term.to_string(), site),
        other => {
            return Err((
                other.map_or(0..0, |(_, site)| site),
                "a rule starts with a symbol, as in \"A -> B C\"".into(),
            ));
        }
    };
    let mut opener = match lexemes.next() {
        Some(Ok((RuleLexeme::Arrow, site))) => site,
        Some(Ok((_, site)) | Err((site, _))) => return Err((site, format!("expected '->' after {lhs}"))),
        None => return Err((lhs_site, format!("expected '->' after {lhs}"))),
    };
    let mut alternatives = Vec::new();
    let (mut rhs, mut items, mut extent) = (Vec::<RuleItem>::new(), Vec::new(), None::<Range<usize>>);
    let mut weight = None;
    // The place of an `&` that waits for its second test.
    let mut joiner: Option<Range<usize>> = None;
    for found in lexemes.chain([Ok((RuleLexeme::Bar, rule.len()..rule.len()))]) {
        let (lexeme, site) = found?;
        if let RuleLexeme::Term(Term::Token(TokenTest::Feature { value, .. } | TokenTest::Lemma(value))) = &lexeme
            && value.strip_prefix('#').is_some_and(|number| number.parse::<u32>().is_ok())
        {
            return Err((site, "a rule cannot make tokens agree; a preference can, and forbids with -inf".into()));
        }
        if let Some(joiner) = joiner.take() {
            let (Some(RuleItem { term: Term::Token(first), optional: false }), RuleLexeme::Term(Term::Token(second))) =
                (rhs.last_mut(), lexeme)
            else {
                return Err((joiner, "'&' joins two tests of one token, as in <NOUN>&<Case=Acc>".into()));
            };
            *first = first.clone().and(second);
            items.last_mut().into_iter().chain(&mut extent).for_each(|range: &mut Range<usize>| range.end = site.end);
            continue;
        }
        match lexeme {
            _ if weight.is_some() && lexeme != RuleLexeme::Bar => {
                return Err((site, "a weight ends its alternative".into()));
            }
            RuleLexeme::Weight(_) if extent.is_none() => {
                return Err((site, "a weight follows its alternative, or ε".into()));
            }
            RuleLexeme::Weight(own) => weight = Some(own),
            RuleLexeme::Arrow => return Err((site, "a second '->'; put each left side in a string of its own".into())),
            RuleLexeme::Bar => {
                let empty = || (opener.clone(), "nothing follows this; write ε for an empty right side".to_owned());
                let alternative = extent.take().ok_or_else(empty)?;
                let site_of_rule = RuleSite { lhs: lhs_site.clone(), alternative, items: std::mem::take(&mut items) };
                alternatives.push((
                    Rule { lhs: lhs.clone(), rhs: std::mem::take(&mut rhs), weight: weight.take().unwrap_or_default() },
                    site_of_rule,
                ));
                opener = site;
                continue;
            }
            RuleLexeme::Optional => match rhs.last_mut().filter(|item| !item.optional) {
                Some(item) => item.optional = true,
                None => return Err((site, "'?' must follow the item that it makes optional".into())),
            },
            RuleLexeme::Term(term) => {
                rhs.push(term.into());
                items.push(site.clone());
            }
            RuleLexeme::And => joiner = Some(site.clone()),
            RuleLexeme::Empty => {}
        }
        extent = Some(extent.map_or(site.start, |extent| extent.start)..site.end);
    }
    Ok(alternatives)
}

/// Makes a symbol of each `/x/` that has rules of its own, as it was before slashes meant a regular expression.
pub fn symbols_between_slashes(rules: &mut [Rule]) {
    let defined: Vec<String> = rules.iter().map(|rule| &rule.lhs).filter(|lhs| lhs.starts_with('/')).cloned().collect();
    for item in rules.iter_mut().flat_map(|rule| &mut rule.rhs) {
        if matches!(item.term, Term::Token(TokenTest::Regex(_))) && defined.contains(&item.term.to_string()) {
            item.term = Term::Symbol(item.term.to_string());
        }
    }
}
