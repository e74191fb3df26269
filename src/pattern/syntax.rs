//! Reading a pattern.

use std::ops::Range;

use super::quoted;
use super::token_test::{TokenTest, WordRegex, split_feature};
use super::tree::{Agreement, Attribute, Condition, MAX_VARIABLES, Pattern, PatternItem};
use crate::text;

/// How deep parentheses and `!` may nest, so that reading a pattern cannot overflow the stack.
const MAX_DEPTH: usize = 20;
/// Each `+` inside another multiplies the time by up to the sentence's length.
const MAX_NESTED_REPEATS: usize = 2;
/// What may follow a word or a regular expression without a space.
const MARKS: [char; 9] = ['|', '?', '[', ']', '(', ')', '$', '&', '+'];

/// A fault in the text of a pattern, a rule or a grammar file.
#[derive(Clone, PartialEq, Debug)]
pub struct SyntaxError {
    /// The byte range that is wrong.
    pub site: Range<usize>,
    /// The message that says why.
    pub cause: String,
}

impl SyntaxError {
    pub fn new(site: Range<usize>, cause: impl Into<String>) -> Self {
        Self { site, cause: cause.into() }
    }
}

/// The smallest unit of a pattern's text.
#[derive(Clone, PartialEq, Debug)]
pub enum PatternLexeme {
    Word(String),
    /// What stands between angle brackets.
    Tag(String),
    Regex(String),
    /// `..` or `…`, which stands for any number of tokens.
    Run,
    Mark(char),
}

/// The lexeme that `rest` starts with, and its length in bytes. `first` is the first character of `rest`.
fn lexeme(rest: &str, first: char) -> Result<(PatternLexeme, usize), String> {
    Ok(match first {
        _ if rest.starts_with("..") => (PatternLexeme::Run, rest.len() - rest.trim_start_matches('.').len()),
        '…' => (PatternLexeme::Run, first.len_utf8()),
        '[' | ']' | '(' | ')' | '|' | '!' | '?' | '*' | '^' | '$' | '&' | '+' => (PatternLexeme::Mark(first), 1),
        '<' => quoted::tag(rest).map(|(tag, length)| (PatternLexeme::Tag(tag.to_owned()), length))?,
        '/' => {
            let closed = quoted::regex(rest, &MARKS);
            let (source, length) =
                closed.ok_or("this regular expression's closing '/' is missing; write a space as \\s")?;
            (PatternLexeme::Regex(source.to_owned()), length)
        }
        _ if quoted::is_quote(first) => match quoted::word(rest, &MARKS)? {
            (word, _) if word.is_empty() => return Err("a word cannot be empty".into()),
            (word, length) => (PatternLexeme::Word(word), length),
        },
        _ => {
            let name = rest.split(|c: char| c.is_whitespace() || "[]()|?".contains(c)).next().unwrap_or(rest);
            let name = text::excerpt(name, 30);
            return Err(format!(
                "a pattern has no symbols; write the word {} or the tag <{name}>",
                quoted::quote(&name)
            ));
        }
    })
}

/// The lexemes of a pattern, up to and including the first fault.
pub fn lexemes(source: &str) -> impl Iterator<Item = Result<(PatternLexeme, Range<usize>), SyntaxError>> + '_ {
    let mut at = 0;
    std::iter::from_fn(move || {
        let rest = source[at..].trim_start();
        let first = rest.chars().next()?;
        let start = source.len() - rest.len();
        match lexeme(rest, first) {
            Ok((lexeme, length)) => {
                at = start + length;
                Some(Ok((lexeme, start..at)))
            }
            Err(cause) => {
                at = source.len();
                Some(Err(SyntaxError::new(start..start + first.len_utf8(), cause)))
            }
        }
    })
}

/// The place of `value` in `known`, to which it is added if it is new.
pub fn number_of<T: PartialEq>(value: T, known: &mut Vec<T>) -> usize {
    if let Some(number) = known.iter().position(|other| *other == value) {
        return number;
    }
    known.push(value);
    known.len() - 1
}

fn nested_repeats(item: &PatternItem) -> usize {
    match item {
        PatternItem::OneOrMore(inner) => 1 + nested_repeats(inner),
        PatternItem::Either(all) => all.iter().flatten().map(nested_repeats).max().unwrap_or(0),
        _ => 0,
    }
}

/// Reads a pattern by recursive descent, and numbers its tests, agreements and variables on the way.
struct PatternReader {
    /// The lexemes that are still unread, in reverse order.
    lexemes: Vec<(PatternLexeme, Range<usize>)>,
    /// The offset at which an error points when no lexeme is left.
    end: usize,
    tests: Vec<TokenTest>,
    agreements: Vec<Agreement>,
    /// Each variable as it is written, such as `=1` or `#1`.
    variables: Vec<String>,
    case_sensitive: bool,
}

impl PatternReader {
    fn next_site(&self) -> Range<usize> {
        self.lexemes.last().map_or(self.end..self.end, |(_, site)| site.clone())
    }

    /// Consumes the next lexeme if it is this mark, and says whether it was.
    fn skip(&mut self, mark: char) -> bool {
        self.lexemes.pop_if(|(lexeme, _)| *lexeme == PatternLexeme::Mark(mark)).is_some()
    }

    fn expect(&mut self, mark: char, cause: &str) -> Result<(), SyntaxError> {
        if self.skip(mark) { Ok(()) } else { Err(self.unexpected(cause)) }
    }

    fn unexpected(&self, cause: &str) -> SyntaxError {
        let cause = match self.lexemes.last() {
            Some((PatternLexeme::Mark('|'), _)) => "a choice stands in parentheses, as in (<JJ> | <RB>)",
            Some((PatternLexeme::Mark(')'), _)) => "this ')' closes nothing",
            _ => cause,
        };
        SyntaxError::new(self.next_site(), cause)
    }

    fn token(&mut self, test: TokenTest, conditions: Vec<Condition>) -> PatternItem {
        PatternItem::Token { test: number_of(test.comparable(self.case_sensitive), &mut self.tests), conditions }
    }

    /// The test that an item comes to, if it is always one token and has no variable.
    fn as_test(&self, item: &PatternItem) -> Option<TokenTest> {
        match item {
            PatternItem::Token { test, conditions } if conditions.is_empty() => Some(self.tests[*test].clone()),
            _ => None,
        }
    }

    /// The item that is written with `inside` between angle brackets: an agreement if it names a variable, and else a
    /// plain test.
    fn in_brackets(&mut self, inside: &str, site: Range<usize>) -> Result<PatternItem, SyntaxError> {
        let is_number = |number: &str| number.parse::<u32>().is_ok();
        let (attribute, name) = match split_feature(inside) {
            None if inside.strip_prefix('=').is_some_and(is_number) => (Attribute::Tag, inside),
            Some((attribute, name)) if name.strip_prefix('#').is_some_and(is_number) => match attribute {
                "lemma" => (Attribute::Lemma, name),
                feature => (Attribute::Feature(feature.to_owned()), name),
            },
            _ => return Ok(self.token(TokenTest::in_brackets(inside), Vec::new())),
        };
        let variable = number_of(name.to_owned(), &mut self.variables);
        if variable >= MAX_VARIABLES {
            return Err(SyntaxError::new(
                site,
                format!("a pattern may have {MAX_VARIABLES} different numbers at most"),
            ));
        }
        let agreement = number_of(Agreement { variable, attribute }, &mut self.agreements);
        Ok(self.token(TokenTest::Any, vec![Condition { agreement, is_negated: false }]))
    }

    fn negated(&mut self, item: PatternItem, site: Range<usize>) -> Result<PatternItem, SyntaxError> {
        if let PatternItem::Token { test, conditions } = &item
            && let (TokenTest::Any, &[only]) = (&self.tests[*test], &conditions[..])
        {
            return Ok(self.token(TokenTest::Any, vec![Condition { is_negated: !only.is_negated, ..only }]));
        }
        let cause = "'!' takes one token: a word, a tag, a choice among those, or <=1>";
        let test = self.as_test(&item).ok_or_else(|| SyntaxError::new(site, cause))?;
        Ok(self.token(TokenTest::Not(Box::new(test)), Vec::new()))
    }

    /// An item, with all that `&` joins to it.
    fn joined(&mut self, depth: usize) -> Result<PatternItem, SyntaxError> {
        let mut item = self.item(depth)?;
        loop {
            let site = self.next_site();
            if !self.skip('&') {
                return Ok(item);
            }
            let (PatternItem::Token { test: first, conditions }, PatternItem::Token { test: second, conditions: more }) =
                (item, self.item(depth)?)
            else {
                return Err(SyntaxError::new(site, "'&' joins two tests of one token, as in <NOUN>&<Case=Acc>"));
            };
            item = self.token(self.tests[first].clone().and(self.tests[second].clone()), [conditions, more].concat());
        }
    }

    fn choice(&mut self, depth: usize) -> Result<PatternItem, SyntaxError> {
        let mut alternatives = vec![self.sequence(depth)?];
        while self.skip('|') {
            alternatives.push(self.sequence(depth)?);
        }
        self.expect(')', "expected the ')' that closes the choice")?;
        let single = |items: &Vec<PatternItem>| if let [only] = &items[..] { self.as_test(only) } else { None };
        Ok(match alternatives.iter().map(single).collect() {
            Some(tests) => self.token(TokenTest::Either(tests), Vec::new()),
            None => PatternItem::Either(alternatives),
        })
    }

    fn item(&mut self, depth: usize) -> Result<PatternItem, SyntaxError> {
        let site = self.next_site();
        if depth > MAX_DEPTH {
            return Err(SyntaxError::new(site, format!("items are nested more than {MAX_DEPTH} deep")));
        }
        Ok(match self.lexemes.pop().map(|(lexeme, _)| lexeme) {
            Some(PatternLexeme::Word(word)) => self.token(TokenTest::Word(word), Vec::new()),
            Some(PatternLexeme::Tag(inside)) => self.in_brackets(&inside, site)?,
            Some(PatternLexeme::Regex(source)) => {
                let regex = WordRegex::new(&source).map_err(|cause| SyntaxError::new(site, cause))?;
                self.token(TokenTest::Regex(regex), Vec::new())
            }
            Some(PatternLexeme::Run) => PatternItem::Run,
            Some(PatternLexeme::Mark('*')) => self.token(TokenTest::Any, Vec::new()),
            Some(PatternLexeme::Mark('^')) => PatternItem::Start,
            Some(PatternLexeme::Mark('$')) => PatternItem::End,
            Some(PatternLexeme::Mark('(')) => self.choice(depth + 1)?,
            Some(PatternLexeme::Mark('!')) => {
                let item = self.item(depth + 1)?;
                self.negated(item, site)?
            }
            Some(PatternLexeme::Mark('?')) => {
                return Err(SyntaxError::new(site, "'?' must follow the item that it makes optional"));
            }
            Some(PatternLexeme::Mark('+')) => {
                return Err(SyntaxError::new(site, "'+' must follow the item that it repeats"));
            }
            _ => return Err(SyntaxError::new(site, "expected a word, a tag or *")),
        })
    }

    fn sequence(&mut self, depth: usize) -> Result<Vec<PatternItem>, SyntaxError> {
        let mut items = Vec::new();
        while self
            .lexemes
            .last()
            .is_some_and(|(lexeme, _)| !matches!(lexeme, PatternLexeme::Mark('[' | ']' | ')' | '|')))
        {
            let mut item = self.joined(depth)?;
            let site = self.next_site();
            if self.skip('+') {
                item = PatternItem::OneOrMore(Box::new(item));
                if nested_repeats(&item) > MAX_NESTED_REPEATS {
                    return Err(SyntaxError::new(
                        site,
                        format!("repeats may be nested {MAX_NESTED_REPEATS} deep at most"),
                    ));
                }
            }
            items.push(if self.skip('?') { PatternItem::Either(vec![vec![item], Vec::new()]) } else { item });
        }
        Ok(items)
    }

    fn conjunct(&mut self) -> Result<Vec<PatternItem>, SyntaxError> {
        self.expect('[', "a pattern has two conjuncts in brackets, as in [..] 'and' [<RB> ..], or no brackets")?;
        let items = self.sequence(0)?;
        let site = self.next_site();
        self.expect(']', "expected the ']' that closes the conjunct")?;
        if items.is_empty() { Err(SyntaxError::new(site, "a conjunct is never empty; [..] is any")) } else { Ok(items) }
    }
}

impl Pattern {
    pub fn parse(source: &str, case_sensitive: bool) -> Result<Self, SyntaxError> {
        let mut lexemes: Vec<_> = lexemes(source).collect::<Result<_, _>>()?;
        if lexemes.is_empty() {
            return Err(SyntaxError::new(0..source.len(), "the pattern is empty"));
        }
        lexemes.reverse();
        let end = source.trim_end().len();
        let mut reader = PatternReader {
            lexemes,
            end,
            tests: Vec::new(),
            agreements: Vec::new(),
            variables: Vec::new(),
            case_sensitive,
        };
        let mut parts = vec![reader.sequence(0)?];
        if !reader.lexemes.is_empty() {
            parts.extend([reader.conjunct()?, reader.sequence(0)?, reader.conjunct()?, reader.sequence(0)?]);
        }
        if !reader.lexemes.is_empty() {
            return Err(reader.unexpected("a pattern has two conjuncts, and no more brackets after them"));
        }
        let PatternReader { tests, agreements, variables, .. } = reader;
        Ok(Self {
            source: source.trim().to_owned(),
            parts,
            tests,
            agreements,
            variables: variables.len(),
            case_sensitive,
        })
    }
}
