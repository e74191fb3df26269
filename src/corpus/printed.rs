//! Sentences as `parse` and `export` print them: the brackets of the bracket format, around words as they are.
//!
//! A word may hold brackets of its own, so reading searches for the brackets that make coordinations.

use super::{Coordination, MAX_TOKENS, Sentence, Span, bracket};

/// The brackets of a list, a conjunct and a key. Each closes with the one at the same place in [`CLOSERS`].
const OPENERS: [char; 3] = ['{', '[', '<'];
const CLOSERS: [char; 3] = ['}', ']', '>'];
/// The choices that reading may try, far more than any sentence that people wrote needs.
const MAX_STEPS: usize = 50_000;
/// How many brackets of its own a word may have at either edge.
const MAX_OWN_BRACKETS: usize = 3;

/// A line that `parse` printed: an id, a score or the reason for none, and the sentence, with tabs between them.
pub struct ParseLine<'a> {
    pub id: &'a str,
    has_parse: bool,
    pub text: &'a str,
}

impl<'a> ParseLine<'a> {
    pub fn of(line: &'a str) -> Option<Self> {
        let (id, rest) = line.split_once('\t')?;
        let (score, text) = rest.split_once('\t').filter(|(_, text)| !text.contains('\t'))?;
        let number = score.trim_start_matches('≈');
        let has_parse = number.parse::<f32>().is_ok()
            && number.rsplit_once('.').is_none_or(|(_, cents)| cents.len() == 2)
            && number.parse::<i64>().is_err();
        (has_parse || matches!(score, "no parse" | "skipped")).then_some(Self { id, has_parse, text })
    }

    pub fn sentence(&self) -> Result<Sentence, String> {
        let plain =
            if self.has_parse { leaves(self.text) } else { Some(pieces(self.text).map(str::to_owned).collect()) };
        let sentence = match plain {
            Some(tokens) => Sentence { coordinations: Some(Vec::new()), ..Sentence::from_tokens("", tokens) },
            None => read(self.text)?,
        };
        Ok(Sentence { id: self.id.to_owned(), ..sentence })
    }
}

/// What stands between the spaces of a text. Each piece is a word with the brackets around it.
fn pieces(text: &str) -> impl Iterator<Item = &str> {
    text.split(' ').filter(|piece| !piece.is_empty())
}

/// The words of a plain grammar's tree, `(S (NP dogs) (VP bark))`, if the text is one.
fn leaves(text: &str) -> Option<Vec<String>> {
    let mut words = Vec::new();
    let mut depth = 0_usize;
    for (index, piece) in pieces(text).enumerate() {
        let stem = piece.trim_end_matches(')');
        let is_label = stem.len() > 1 && stem.starts_with('(');
        if depth == 0 && (index > 0 || !is_label) {
            return None;
        }
        let unclosed = stem.matches('(').count().saturating_sub(stem.matches(')').count());
        let length = match stem {
            _ if is_label || stem == "(" => stem.len(),
            "" => 1,
            _ => piece.len().min(stem.len() + unclosed),
        };
        if is_label {
            depth += 1;
        } else {
            words.push(piece[..length].replace("-LRB-", "(").replace("-RRB-", ")"));
        }
        let closed = piece.len() - length;
        depth = depth.checked_sub(closed)?;
    }
    (depth == 0).then_some(words)
}

/// The sentence with its coordinations, such that [`read`] gives them back.
///
/// Words are escaped only in a sentence that would otherwise be misread.
pub fn write(sentence: &Sentence, coordinations: &[Coordination]) -> String {
    let render = |word: &dyn Fn(&String) -> String| {
        bracket::render(&Sentence::from_tokens("", sentence.tokens.iter().map(word)), coordinations)
    };
    let spans = |all: &[Coordination]| {
        let mut spans: Vec<Vec<Span>> = all.iter().map(|list| list.conjuncts.clone()).collect();
        spans.sort();
        spans
    };
    // A space inside a word cannot be told from one between words, and is no reason to escape.
    let solid = |word: &String| word.replace(' ', "_");
    let reads_back = || {
        read(&render(&solid)).is_ok_and(|back| {
            back.tokens.iter().cloned().eq(sentence.tokens.iter().map(solid))
                && spans(&back.coordinations.unwrap_or_default()) == spans(coordinations)
        })
    };
    if !sentence.tokens.iter().any(|word| word.contains(is_special)) || reads_back() {
        return render(&String::clone);
    }
    render(&|word| bracket::with_backslashes(word, is_special))
}

fn is_bracket(c: char) -> bool {
    OPENERS.contains(&c) || CLOSERS.contains(&c)
}

/// Whether a backslash before the character escapes it.
fn is_special(c: char) -> bool {
    is_bracket(c) || c == '\\'
}

/// A character of a piece, after escapes are resolved.
#[derive(Clone, Copy)]
struct Letter {
    character: char,
    is_escaped: bool,
}

impl Letter {
    /// Whether the letter is one of `brackets`, and may be a mark since it is not escaped.
    fn is_among(self, brackets: &[char]) -> bool {
        !self.is_escaped && brackets.contains(&self.character)
    }
}

fn letters(piece: &str) -> Vec<Letter> {
    let mut letters = Vec::new();
    let mut chars = piece.chars().peekable();
    while let Some(c) = chars.next() {
        let escaped = chars.next_if(|&next| c == '\\' && is_special(next));
        letters.push(Letter { character: escaped.unwrap_or(c), is_escaped: escaped.is_some() });
    }
    letters
}

/// One way to read a piece: how many of its first and last letters are marks. The rest is its word.
#[derive(Clone, Copy)]
struct WordCut {
    opening: usize,
    closing: usize,
}

impl WordCut {
    fn word(self, letters: &[Letter]) -> &[Letter] {
        &letters[self.opening..letters.len() - self.closing]
    }
}

/// The ways to read a piece. Those come first that leave the fewest unpaired brackets in the word.
fn cuts(letters: &[Letter]) -> Vec<WordCut> {
    let openers = letters.iter().take_while(|letter| letter.is_among(&OPENERS)).count();
    let closers = letters.iter().rev().take_while(|letter| letter.is_among(&CLOSERS)).count();
    let mut cuts = Vec::new();
    for opening in openers.saturating_sub(MAX_OWN_BRACKETS)..=openers {
        for closing in closers.saturating_sub(MAX_OWN_BRACKETS)..=closers {
            if opening + closing < letters.len() {
                cuts.push(WordCut { opening, closing });
            }
        }
    }
    cuts.sort_by_cached_key(|cut| {
        let count = |bracket: char| cut.word(letters).iter().filter(|letter| letter.is_among(&[bracket])).count();
        let unpaired: usize =
            OPENERS.into_iter().zip(CLOSERS).map(|(open, close)| count(open).abs_diff(count(close))).sum();
        (unpaired, std::cmp::Reverse(cut.opening + cut.closing))
    });
    cuts
}

/// What the marks up to some piece have opened and closed.
#[derive(Clone, Default)]
struct Nesting {
    /// The brackets that are open, each with the token where it opened.
    open: Vec<(char, usize)>,
    open_lists: Vec<Coordination>,
    closed_lists: Vec<Coordination>,
}

impl Nesting {
    /// Takes a mark at the position `at` between tokens, or returns `None` if it cannot stand there.
    fn mark(&mut self, mark: char, at: usize) -> Option<()> {
        match (mark, self.open.last().copied()) {
            ('{', None | Some(('[' | '{', _))) => self.open_lists.push(Coordination::new(None, Vec::new())),
            ('[', Some(('{', _))) => {}
            ('<', Some(('{', _))) if self.open_lists.last()?.key.is_none() => {}
            (']', Some(('[', start))) => self.open_lists.last_mut()?.conjuncts.push(Span::new(start, at)),
            ('>', Some(('<', start))) => self.open_lists.last_mut()?.key = Some(Span::new(start, at)),
            ('}', Some(('{', start))) => {
                let list = self.open_lists.pop()?;
                if list.conjuncts.len() < 2 || bracket::braces(&list).range() != (start..at) {
                    return None;
                }
                self.closed_lists.push(list);
            }
            _ => return None,
        }
        if OPENERS.contains(&mark) {
            self.open.push((mark, at));
        } else {
            self.open.pop();
        }
        Some(())
    }

    /// The nesting after the piece of `token` is read by `cut`, or `None` if its marks cannot stand there.
    fn after(&self, letters: &[Letter], cut: WordCut, token: usize) -> Option<Self> {
        let mut nesting = self.clone();
        for letter in &letters[..cut.opening] {
            nesting.mark(letter.character, token)?;
        }
        // A list starts with a conjunct or its key.
        if nesting.open.last() == Some(&('{', token)) {
            return None;
        }
        for letter in &letters[letters.len() - cut.closing..] {
            nesting.mark(letter.character, token + 1)?;
        }
        Some(nesting)
    }
}

/// The state of the search at one piece.
struct CutChoice {
    /// The nesting before the piece.
    nesting: Nesting,
    /// How many of the piece's cuts were tried. The last of them is the one that is followed.
    tried: usize,
}

/// Reads a printed sentence, by a depth-first search for cuts of its pieces whose marks pair up.
pub fn read(text: &str) -> Result<Sentence, String> {
    if pieces(text).count() > MAX_TOKENS {
        return Ok(Sentence::from_tokens("", pieces(text)));
    }
    let pieces: Vec<Vec<Letter>> = pieces(text).map(letters).collect();
    let cuts: Vec<_> = pieces.iter().map(|letters| cuts(letters)).collect();
    let mut path = vec![CutChoice { nesting: Nesting::default(), tried: 0 }];
    for _ in 0..MAX_STEPS {
        let Some(token) = path.len().checked_sub(1) else { break };
        let choice = &mut path[token];
        if token == pieces.len() && choice.nesting.open.is_empty() {
            let mut coordinations = std::mem::take(&mut choice.nesting.closed_lists);
            let word = |token: usize| {
                let cut = cuts[token][path[token].tried - 1];
                cut.word(&pieces[token]).iter().map(|letter| letter.character).collect::<String>()
            };
            let sentence = Sentence::from_tokens("", (0..pieces.len()).map(word));
            for list in &mut coordinations {
                list.key = list.key.or_else(|| bracket::inferred_key(&sentence, list));
            }
            return Ok(Sentence { coordinations: Some(coordinations), ..sentence });
        }
        let Some(&cut) = cuts.get(token).and_then(|cuts| cuts.get(choice.tried)) else {
            path.pop();
            continue;
        };
        choice.tried += 1;
        if let Some(nesting) = choice.nesting.after(&pieces[token], cut, token) {
            path.push(CutChoice { nesting, tried: 0 });
        }
    }
    Err("the brackets do not pair up".into())
}
