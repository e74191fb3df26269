//! The rule notation: `COORD -> CJT SEP? 'and' <RB> * | CJT SEP COORD [-0.5]`.

use std::ops::Range;

use unicode_width::UnicodeWidthChar;

use super::spec::{Rule, RuleItem, RuleSite, Term};
use super::weight::Weight;
use crate::pattern::{SyntaxError, TokenTest, WordRegex, quoted};

/// The smallest unit of a rule's text.
#[derive(Clone, PartialEq, Debug)]
pub enum RuleLexeme {
    Term(Term),
    Arrow,
    Bar,
    Optional,
    And,
    /// `ε` or `()`, which stands for an empty right side.
    Empty,
    Weight(Weight),
}

/// Whether the character can be in a word of some script. Many spell with marks and joiners that have no width.
fn is_letter(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '\u{200c}' | '\u{200d}') || c.width() == Some(0) && !crate::text::is_hidden(c)
}

pub fn starts_symbol(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '/' | '$')
}

/// The symbol that `rest` starts with. It consists of letters and `marks`, and ends before an arrow.
pub fn symbol_at<'a>(rest: &'a str, marks: &str) -> &'a str {
    let is_part = |c: char| is_letter(c) || marks.contains(c);
    let end = rest.char_indices().find(|&(at, c)| !is_part(c) || rest[at..].starts_with("->"));
    &rest[..end.map_or(rest.len(), |(at, _)| at)]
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

/// The lexeme that `rest` starts with, and its length in bytes. `first` is the first character of `rest`.
fn lexeme(rest: &str, first: char) -> Result<(RuleLexeme, usize), String> {
    if first == '/'
        && let Some((source, length)) = quoted::regex(rest, &['|', '?', '&', '['])
    {
        return Ok((RuleLexeme::Term(Term::Token(TokenTest::Regex(WordRegex::new(source)?))), length));
    }
    if first == '['
        && let Some(number) = weight(rest)
    {
        return Ok((RuleLexeme::Weight(Weight::parse(number)?), number.len() + 2));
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
        _ if starts_symbol(first) => match symbol_at(rest, "_-/^<>$.@=") {
            "ε" => (RuleLexeme::Empty, 'ε'.len_utf8()),
            name => (RuleLexeme::Term(Term::Symbol(name.to_owned())), name.len()),
        },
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
        match lexeme(rest, first) {
            Ok((lexeme, length)) => {
                at = start + length;
                Some(Ok((lexeme, start..at)))
            }
            Err(cause) => {
                at = rule.len();
                Some(Err(SyntaxError::new(start..start + first.len_utf8(), cause)))
            }
        }
    })
}

/// One alternative of a right side, as far as it has been read.
#[derive(Default)]
struct Alternative {
    items: Vec<RuleItem>,
    item_sites: Vec<Range<usize>>,
    weight: Option<Weight>,
    /// The range from its first lexeme to its last, once it has any.
    site: Option<Range<usize>>,
    /// The place of an `&` that waits for its second test.
    open_and: Option<Range<usize>>,
}

impl Alternative {
    /// Adds the next lexeme. A `|` ends the alternative, and is passed only when it follows an `&`, which is an error.
    fn push(&mut self, lexeme: RuleLexeme, site: Range<usize>) -> Result<(), SyntaxError> {
        if let RuleLexeme::Term(Term::Token(TokenTest::Feature { value, .. } | TokenTest::Lemma(value))) = &lexeme
            && value.strip_prefix('#').is_some_and(|number| number.parse::<u32>().is_ok())
        {
            return Err(SyntaxError::new(
                site,
                "a rule cannot make tokens agree; a preference can, and forbids with -inf",
            ));
        }
        let start = self.site.as_ref().map_or(site.start, |own| own.start);
        let extended = start..site.end;
        match self.open_and.take() {
            Some(and_site) => self.join(and_site, lexeme, site.end)?,
            None => self.append(lexeme, site)?,
        }
        self.site = Some(extended);
        Ok(())
    }

    /// Makes one test of the last item and the lexeme that follows the `&` and ends at `end`.
    fn join(&mut self, and_site: Range<usize>, lexeme: RuleLexeme, end: usize) -> Result<(), SyntaxError> {
        let (Some(RuleItem { term: Term::Token(first), optional: false }), RuleLexeme::Term(Term::Token(second))) =
            (self.items.last_mut(), lexeme)
        else {
            return Err(SyntaxError::new(and_site, "'&' joins two tests of one token, as in <NOUN>&<Case=Acc>"));
        };
        *first = first.clone().and(second);
        if let Some(site) = self.item_sites.last_mut() {
            site.end = end;
        }
        Ok(())
    }

    fn append(&mut self, lexeme: RuleLexeme, site: Range<usize>) -> Result<(), SyntaxError> {
        if self.weight.is_some() {
            return Err(SyntaxError::new(site, "a weight ends its alternative"));
        }
        match lexeme {
            RuleLexeme::Weight(_) if self.site.is_none() => {
                return Err(SyntaxError::new(site, "a weight follows its alternative, or ε"));
            }
            RuleLexeme::Weight(weight) => self.weight = Some(weight),
            RuleLexeme::Arrow => {
                return Err(SyntaxError::new(site, "a second '->'; put each left side in a string of its own"));
            }
            RuleLexeme::Optional => match self.items.last_mut() {
                Some(item) if !item.optional => item.optional = true,
                _ => return Err(SyntaxError::new(site, "'?' must follow the item that it makes optional")),
            },
            RuleLexeme::Term(term) => {
                self.items.push(term.into());
                self.item_sites.push(site);
            }
            RuleLexeme::And => self.open_and = Some(site),
            RuleLexeme::Empty | RuleLexeme::Bar => {}
        }
        Ok(())
    }
}

/// The name and the place of the symbol that a rule must start with.
fn left_side(first: Option<(RuleLexeme, Range<usize>)>) -> Result<(String, Range<usize>), SyntaxError> {
    match first {
        Some((RuleLexeme::Term(Term::Symbol(name)), site)) => Ok((name, site)),
        // A symbol may have slashes around it. `symbols_between_slashes` then finds its uses.
        Some((RuleLexeme::Term(term @ Term::Token(TokenTest::Regex(_))), site)) => Ok((term.to_string(), site)),
        other => {
            let site = other.map_or(0..0, |(_, site)| site);
            Err(SyntaxError::new(site, "a rule starts with a symbol, as in \"A -> B C\""))
        }
    }
}

/// The alternatives of one rule string, with their places in it.
pub fn parse(rule: &str) -> Result<Vec<(Rule, RuleSite)>, SyntaxError> {
    let mut lexemes = lexemes(rule);
    let (lhs, lhs_site) = left_side(lexemes.next().transpose()?)?;
    // The opener is the place of the arrow or the bar before the current alternative.
    let mut opener = match lexemes.next() {
        Some(Ok((RuleLexeme::Arrow, site))) => site,
        Some(Err(SyntaxError { site, .. })) if rule[site.start..].starts_with('>') => {
            return Err(SyntaxError::new(site, "write -> for >"));
        }
        _ if lhs.contains('>') && !lhs.contains('<') => {
            return Err(SyntaxError::new(lhs_site, "write -> for >"));
        }
        Some(Ok((_, site)) | Err(SyntaxError { site, .. })) => {
            return Err(SyntaxError::new(site, format!("expected '->' after {lhs}")));
        }
        None => return Err(SyntaxError::new(lhs_site, format!("expected '->' after {lhs}"))),
    };
    let mut rules = Vec::new();
    let mut current = Alternative::default();
    let closing_bar = (RuleLexeme::Bar, rule.len()..rule.len());
    for found in lexemes.chain([Ok(closing_bar)]) {
        let (lexeme, site) = found?;
        if lexeme != RuleLexeme::Bar || current.open_and.is_some() {
            current.push(lexeme, site)?;
            continue;
        }
        let Some(alternative) = current.site else {
            return Err(SyntaxError::new(opener, "nothing follows this; write ε for an empty right side"));
        };
        rules.push((
            Rule { lhs: lhs.clone(), rhs: current.items, weight: current.weight.unwrap_or_default() },
            RuleSite { lhs: lhs_site.clone(), alternative, items: current.item_sites },
        ));
        current = Alternative::default();
        opener = site;
    }
    Ok(rules)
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
