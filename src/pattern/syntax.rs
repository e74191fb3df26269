//! Reading a pattern.

use std::ops::Range;

use super::quoted;
use super::tree::{Item, MAX_VARIABLES, Pattern, Test};
use crate::text;

const MAX_DEPTH: usize = 20;

/// The bytes that are wrong, and why.
pub type Fault = (Range<usize>, String);

#[derive(Clone, PartialEq, Debug)]
pub enum Piece {
    Word(String),
    Tag(String),
    Run,
    Mark(char),
}

fn piece(rest: &str, first: char) -> Result<(Piece, usize), String> {
    Ok(match first {
        _ if rest.starts_with("..") => (Piece::Run, rest.len() - rest.trim_start_matches('.').len()),
        '…' => (Piece::Run, first.len_utf8()),
        '[' | ']' | '(' | ')' | '|' | '!' | '?' | '*' | '^' | '$' => (Piece::Mark(first), 1),
        '<' => quoted::tag(rest).map(|(tag, length)| (Piece::Tag(tag.to_owned()), length))?,
        _ if quoted::is_quote(first) => match quoted::word(rest, &['|', '?', '[', ']', '(', ')', '$'])? {
            (word, _) if word.is_empty() => return Err("a word cannot be empty".into()),
            (word, length) => (Piece::Word(word), length),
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

/// The pieces of a pattern, up to and including the first fault.
pub fn pieces(source: &str) -> impl Iterator<Item = Result<(Piece, Range<usize>), Fault>> + '_ {
    let mut at = 0;
    std::iter::from_fn(move || {
        let rest = source[at..].trim_start();
        let (first, start) = (rest.chars().next()?, source.len() - rest.len());
        let found = piece(rest, first);
        at = found.as_ref().map_or(source.len(), |(_, length)| start + length);
        Some(found.map(|(piece, _)| (piece, start..at)).map_err(|cause| (start..start + first.len_utf8(), cause)))
    })
}

struct Reader {
    /// The next one last.
    pieces: Vec<(Piece, Range<usize>)>,
    end: usize,
    tests: Vec<Test>,
    /// The number of each variable as it is written.
    variables: Vec<String>,
    case_sensitive: bool,
}

impl Reader {
    fn next_site(&self) -> Range<usize> {
        self.pieces.last().map_or(self.end..self.end, |(_, site)| site.clone())
    }

    fn takes(&mut self, mark: char) -> bool {
        self.pieces.pop_if(|(piece, _)| *piece == Piece::Mark(mark)).is_some()
    }

    fn expect(&mut self, mark: char, cause: &str) -> Result<(), Fault> {
        if self.takes(mark) { Ok(()) } else { Err(self.unexpected(cause)) }
    }

    fn unexpected(&self, cause: &str) -> Fault {
        let cause = match self.pieces.last() {
            Some((Piece::Mark('|'), _)) => "a choice stands in parentheses, as in (<JJ> | <RB>)",
            Some((Piece::Mark(')'), _)) => "this ')' closes nothing",
            _ => cause,
        };
        (self.next_site(), cause.to_owned())
    }

    fn token(&mut self, test: Test) -> Item {
        let known = self.tests.iter().position(|known| *known == test);
        self.tests.extend(known.is_none().then_some(test));
        Item::Token(known.unwrap_or(self.tests.len() - 1))
    }

    /// The test that an item comes to, if it is always one token and has no variable.
    fn as_test(&self, item: &Item) -> Option<Test> {
        match item {
            Item::Token(test) => Some(self.tests[*test].clone()),
            _ => None,
        }
    }

    fn tag(&mut self, tag: String, site: Range<usize>) -> Result<Item, Fault> {
        if tag.strip_prefix('=').is_some_and(|number| number.parse::<u32>().is_ok()) {
            let variable = self.variables.iter().position(|known| *known == tag).unwrap_or(self.variables.len());
            self.variables.extend((variable == self.variables.len()).then_some(tag));
            return match variable < MAX_VARIABLES {
                true => Ok(Item::Same { variable, is_negated: false }),
                false => Err((site, format!("a pattern may have {MAX_VARIABLES} different numbers at most"))),
            };
        }
        Ok(self.token(tag.strip_suffix('*').map(|prefix| Test::TagPrefix(prefix.to_owned())).unwrap_or(Test::Tag(tag))))
    }

    fn choice(&mut self, depth: usize) -> Result<Item, Fault> {
        let mut alternatives = vec![self.sequence(depth)?];
        while self.takes('|') {
            alternatives.push(self.sequence(depth)?);
        }
        self.expect(')', "expected the ')' that closes the choice")?;
        let single = |items: &Vec<Item>| if let [only] = &items[..] { self.as_test(only) } else { None };
        Ok(match alternatives.iter().map(single).collect() {
            Some(tests) => self.token(Test::Either(tests)),
            None => Item::Either(alternatives),
        })
    }

    fn item(&mut self, depth: usize) -> Result<Item, Fault> {
        let site = self.next_site();
        if depth > MAX_DEPTH {
            return Err((site, format!("items are nested more than {MAX_DEPTH} deep")));
        }
        Ok(match self.pieces.pop().map(|(piece, _)| piece) {
            Some(Piece::Word(word)) => self.token(Test::Word(text::spelling(&word, self.case_sensitive).into_owned())),
            Some(Piece::Tag(tag)) => self.tag(tag, site)?,
            Some(Piece::Run) => Item::Run,
            Some(Piece::Mark('*')) => self.token(Test::Any),
            Some(Piece::Mark('^')) => Item::Start,
            Some(Piece::Mark('$')) => Item::End,
            Some(Piece::Mark('(')) => self.choice(depth + 1)?,
            Some(Piece::Mark('!')) => match self.item(depth + 1)? {
                Item::Same { variable, is_negated } => Item::Same { variable, is_negated: !is_negated },
                item => {
                    let cause = "'!' takes one token: a word, a tag, a choice among those, or <=1>";
                    let test = self.as_test(&item).ok_or((site, cause.to_owned()))?;
                    self.token(Test::Not(Box::new(test)))
                }
            },
            Some(Piece::Mark('?')) => return Err((site, "'?' must follow the item that it makes optional".into())),
            _ => return Err((site, "expected a word, a tag or *".into())),
        })
    }

    fn sequence(&mut self, depth: usize) -> Result<Vec<Item>, Fault> {
        let mut items = Vec::new();
        while self.pieces.last().is_some_and(|(piece, _)| !matches!(piece, Piece::Mark('[' | ']' | ')' | '|'))) {
            let item = self.item(depth)?;
            items.push(if self.takes('?') { Item::Either(vec![vec![item], Vec::new()]) } else { item });
        }
        Ok(items)
    }

    fn conjunct(&mut self) -> Result<Vec<Item>, Fault> {
        self.expect('[', "a pattern has two conjuncts in brackets, as in [..] 'and' [<RB> ..], or no brackets")?;
        let (items, site) = (self.sequence(0)?, self.next_site());
        self.expect(']', "expected the ']' that closes the conjunct")?;
        if items.is_empty() { Err((site, "a conjunct is never empty; [..] is any".into())) } else { Ok(items) }
    }
}

impl Pattern {
    pub fn parse(source: &str, case_sensitive: bool) -> Result<Self, Fault> {
        let mut pieces: Vec<_> = pieces(source).collect::<Result<_, _>>()?;
        if pieces.is_empty() {
            return Err((0..source.len(), "the pattern is empty".into()));
        }
        pieces.reverse();
        let end = source.trim_end().len();
        let mut reader = Reader { pieces, end, tests: Vec::new(), variables: Vec::new(), case_sensitive };
        let mut parts = vec![reader.sequence(0)?];
        if !reader.pieces.is_empty() {
            parts.extend([reader.conjunct()?, reader.sequence(0)?, reader.conjunct()?, reader.sequence(0)?]);
        }
        if !reader.pieces.is_empty() {
            return Err(reader.unexpected("a pattern has two conjuncts, and no more brackets after them"));
        }
        let Reader { tests, variables, .. } = reader;
        Ok(Self { source: source.trim().to_owned(), parts, tests, variables: variables.len(), case_sensitive })
    }
}
