//! Sentences as `parse` and `export` print them: the brackets of the bracket format, around words as they are.
//!
//! A word may hold brackets of its own, so reading searches for the brackets that make coordinations.

use super::{Coordination, MAX_TOKENS, Sentence, Span, bracket};

const MARKS: [char; 6] = ['{', '[', '<', '>', ']', '}'];
/// The choices that reading may try, far more than any sentence that people wrote needs.
const STEPS: usize = 50_000;

/// A line of `parse`.
pub struct Row<'a> {
    pub id: &'a str,
    has_parse: bool,
    pub text: &'a str,
}

impl<'a> Row<'a> {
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

fn pieces(text: &str) -> impl Iterator<Item = &str> {
    text.split(' ').filter(|piece| !piece.is_empty())
}

/// The words of a plain grammar's tree, `(S (NP dogs) (VP bark))`, if the text is one.
fn leaves(text: &str) -> Option<Vec<String>> {
    let (mut words, mut depth) = (Vec::new(), 0_usize);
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
        words.extend((!is_label).then(|| piece[..length].replace("-LRB-", "(").replace("-RRB-", ")")));
        depth = (depth + usize::from(is_label)).checked_sub(piece.len() - length)?;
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
    let is_special = |c: char| MARKS.contains(&c) || c == '\\';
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
    render(&|word| word.chars().flat_map(|c| is_special(c).then_some('\\').into_iter().chain([c])).collect())
}

/// A character, and whether it may be a mark.
type Letter = (char, bool);

fn letters(piece: &str) -> Vec<Letter> {
    let (mut letters, mut chars) = (Vec::new(), piece.chars().peekable());
    while let Some(c) = chars.next() {
        let escaped = chars.next_if(|next| c == '\\' && (MARKS.contains(next) || *next == '\\'));
        letters.push(escaped.map_or((c, MARKS.contains(&c)), |escaped| (escaped, false)));
    }
    letters
}

/// The numbers of marks that a piece may have before and after its word, the likeliest first.
fn cuts(letters: &[Letter]) -> Vec<(usize, usize)> {
    let before = letters.iter().take_while(|&&(c, is_mark)| is_mark && MARKS[..3].contains(&c)).count();
    let after = letters.iter().rev().take_while(|&&(c, is_mark)| is_mark && MARKS[3..].contains(&c)).count();
    // A word has few brackets of its own at an edge.
    let near = |most: usize| most.saturating_sub(3)..=most;
    let all = near(before).flat_map(|before| near(after).map(move |after| (before, after)));
    let mut cuts: Vec<_> = all.filter(|(before, after)| before + after < letters.len()).collect();
    cuts.sort_by_cached_key(|&(before, after)| {
        let count = |mark: char| letters[before..letters.len() - after].iter().filter(|&&l| l == (mark, true)).count();
        let unpaired: usize = (0..3).map(|kind| count(MARKS[kind]).abs_diff(count(MARKS[5 - kind]))).sum();
        (unpaired, std::cmp::Reverse(before + after))
    });
    cuts
}

/// The brackets that are open, each with the token where it opened.
#[derive(Clone, Default)]
struct State {
    open: Vec<(char, usize)>,
    lists: Vec<Coordination>,
    done: Vec<Coordination>,
}

impl State {
    /// `None` if the mark cannot stand here. `at` is the position between tokens.
    fn mark(&mut self, mark: char, at: usize) -> Option<()> {
        let top = self.open.last().copied();
        match (mark, top.map(|(open, _)| open)) {
            ('{', None | Some('[' | '{')) => self.lists.push(Coordination::new(None, Vec::new())),
            ('[', Some('{')) => {}
            ('<', Some('{')) if self.lists.last()?.key.is_none() => {}
            (']', Some('[')) => self.lists.last_mut()?.conjuncts.push(Span::new(top?.1, at)),
            ('>', Some('<')) => self.lists.last_mut()?.key = Some(Span::new(top?.1, at)),
            ('}', Some('{')) => {
                let list = self.lists.pop().filter(|list| list.conjuncts.len() >= 2)?;
                let (extent, key) = (list.extent(), list.key.unwrap_or(list.extent()));
                let fits = extent.start().min(key.start()) == top?.1 && extent.end().max(key.end()) == at;
                self.done.push(Some(list).filter(|_| fits)?);
            }
            _ => return None,
        }
        match MARKS[..3].contains(&mark) {
            true => self.open.push((mark, at)),
            false => drop(self.open.pop()),
        }
        Some(())
    }

    fn after(&self, letters: &[Letter], (before, after): (usize, usize), token: usize) -> Option<Self> {
        let mut state = self.clone();
        letters[..before].iter().try_for_each(|&(mark, _)| state.mark(mark, token))?;
        // A list starts with a conjunct or its key.
        if state.open.last() == Some(&('{', token)) {
            return None;
        }
        letters[letters.len() - after..].iter().try_for_each(|&(mark, _)| state.mark(mark, token + 1))?;
        Some(state)
    }
}

pub fn read(text: &str) -> Result<Sentence, String> {
    if pieces(text).count() > MAX_TOKENS {
        return Ok(Sentence::from_tokens("", pieces(text)));
    }
    let pieces: Vec<Vec<Letter>> = pieces(text).map(letters).collect();
    let cuts: Vec<_> = pieces.iter().map(|letters| cuts(letters)).collect();
    // The state before each piece so far, and how many of its cuts were tried.
    let mut path = vec![(State::default(), 0)];
    for _ in 0..STEPS {
        let Some(token) = path.len().checked_sub(1) else { break };
        let (state, tried) = &mut path[token];
        if token == pieces.len() && state.open.is_empty() {
            let mut coordinations = std::mem::take(&mut state.done);
            let word = |token: usize| {
                let ((before, after), letters) = (cuts[token][path[token].1 - 1], &pieces[token]);
                letters[before..letters.len() - after].iter().map(|&(c, _)| c).collect::<String>()
            };
            let sentence = Sentence::from_tokens("", (0..pieces.len()).map(word));
            for list in &mut coordinations {
                list.key = list.key.or_else(|| bracket::inferred_key(&sentence, list));
            }
            return Ok(Sentence { coordinations: Some(coordinations), ..sentence });
        }
        let Some(&cut) = cuts.get(token).and_then(|cuts| cuts.get(*tried)) else {
            path.pop();
            continue;
        };
        *tried += 1;
        let next = state.after(&pieces[token], cut, token);
        path.extend(next.map(|next| (next, 0)));
    }
    Err("the brackets do not pair up".into())
}
