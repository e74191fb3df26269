//! The bracket format: `We sampled {[soil] , [water] and also [air]}:NP .`

use super::{Coordination, Sentence, Span, keys};

/// Before the tokens of a line, this says that it is not annotated yet. No annotated line can start so.
pub const UNANNOTATED: &str = "{?}";
/// As a file's first line, this leaves no doubt of its format.
pub const HEADING: &str = "# bracket format";

/// What a token opens and closes, for drawing coordinations on a sentence.
#[derive(Default, Clone)]
pub struct TokenBrackets {
    pub before: String,
    pub after: String,
    /// How many conjuncts hold the token.
    pub depth: usize,
    pub in_key: bool,
}

/// What a coordination's braces enclose: its conjuncts, and its key wherever that stands.
pub(super) fn braces(list: &Coordination) -> Span {
    let extent = list.extent();
    let key = list.key.unwrap_or(extent);
    Span::new(extent.start().min(key.start()), extent.end().max(key.end()))
}

/// The brackets around each token. Keys are marked only where reading would find another.
pub fn marks(sentence: &Sentence, coordinations: &[Coordination]) -> Vec<TokenBrackets> {
    let mut marks = vec![TokenBrackets::default(); sentence.len()];
    let mut outer_first: Vec<&Coordination> = coordinations.iter().collect();
    outer_first.sort_by_key(|c| std::cmp::Reverse(braces(c).len()));
    for coordination in outer_first {
        let mut enclose = |span: Span, open: char, close: char| {
            marks[span.start()].before.push(open);
            marks[span.end() - 1].after.insert(0, close);
        };
        enclose(braces(coordination), '{', '}');
        for &conjunct in &coordination.conjuncts {
            enclose(conjunct, '[', ']');
        }
        if let Some(key) = coordination.key.filter(|&key| Some(key) != inferred_key(sentence, coordination)) {
            enclose(key, '<', '>');
        }
        for token in coordination.conjuncts.iter().flat_map(|c| c.range()) {
            marks[token].depth += 1;
        }
        for token in coordination.key.iter().flat_map(|key| key.range()) {
            marks[token].in_key = true;
        }
    }
    marks
}

/// The sentence with its coordinations in brackets, to be read by people.
pub fn render(sentence: &Sentence, coordinations: &[Coordination]) -> String {
    let marked = marks(sentence, coordinations).into_iter().zip(&sentence.tokens);
    let words: Vec<String> = marked.map(|(m, word)| format!("{}{word}{}", m.before, m.after)).collect();
    words.join(" ")
}

/// Each token with its tag and its marks, as [`parse`] reads them back.
pub fn escaped_words(sentence: &Sentence, marks: Vec<TokenBrackets>) -> impl Iterator<Item = String> {
    let escaped = |text: &str| with_backslashes(text, |c| "{}[]<>|\\".contains(c) || c.is_whitespace());
    marks.into_iter().enumerate().map(move |(token, marks)| {
        let tag = sentence
            .tag(token)
            .map(|tag| format!("|{}", escaped(if tag.is_empty() { "_" } else { tag })))
            .unwrap_or_default();
        format!("{}{}{tag}{}", marks.before, escaped(&sentence.tokens[token]), marks.after)
    })
}

/// `text` with a backslash before each special character.
pub(super) fn with_backslashes(text: &str, is_special: impl Fn(char) -> bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if is_special(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

fn ends_id(c: char) -> bool {
    c.is_whitespace() || "{[#".contains(c)
}

fn ends_label(c: char) -> bool {
    c.is_whitespace() || "[]{}".contains(c)
}

/// Whether [`write`] leaves the sentence's id and labels as they are.
pub fn keeps_names(sentence: &Sentence) -> bool {
    let mut labels = sentence.coordinations.iter().flatten().filter_map(|list| list.label.as_ref());
    !sentence.id.contains(ends_id) && !labels.any(|label| label.contains(ends_label))
}

/// A line that [`parse`] reads back with the id, tags, keys and labels. Spaces and brackets in
/// an id or a label become `_`.
pub fn write(sentence: &Sentence) -> String {
    let lists = sentence.coordinations.as_deref().unwrap_or_default();
    let mut marks = marks(sentence, lists);
    // Inner lists close first.
    let mut inner_first: Vec<&Coordination> = lists.iter().collect();
    inner_first.sort_by_key(|list| braces(list).len());
    // For each token, how many bytes of the marks after it belong to lists that are done.
    let mut closed = vec![0; sentence.len()];
    for list in inner_first {
        let last = braces(list).end() - 1;
        let after = &mut marks[last].after;
        let at = closed[last] + after[closed[last]..].find('}').unwrap_or(0);
        let no_key = if list.key.is_none() && inferred_key(sentence, list).is_some() { "<>" } else { "" };
        let label = list
            .label
            .as_ref()
            .filter(|label| !label.is_empty())
            .map(|label| format!(":{}", label.replace(ends_label, "_")));
        let closer = format!("{no_key}}}{}", label.unwrap_or_default());
        after.replace_range(at..=at, &closer);
        closed[last] = at + closer.len();
    }
    let mut words: Vec<String> = escaped_words(sentence, marks).collect();
    if sentence.coordinations.is_none() {
        words.insert(0, UNANNOTATED.to_owned());
    }
    let mut line = format!("{}\t{}", sentence.id.replace(ends_id, "_"), words.join(" "));
    // Space at the end of a line is dropped, by editors too. A backslash there escapes nothing, and keeps it.
    if line.ends_with(char::is_whitespace) {
        line.push('\\');
    }
    line
}

/// Why brackets cannot show these coordinations, if they cannot. Two may be free of conflict by their conjuncts, and
/// still cross by a key that lies outside its own list's.
pub fn check_nesting(lists: &[Coordination]) -> Result<(), String> {
    for list in lists {
        let whole = braces(list);
        for other in lists.iter().filter(|other| *other != list && braces(other).overlaps(whole)) {
            let holds = |outer: &Coordination, inner: Span| {
                let is_clear = |part: Span| !part.overlaps(inner);
                braces(outer).contains(inner)
                    && outer.key.is_none_or(is_clear)
                    && outer.conjuncts.iter().all(|&conjunct| conjunct.contains(inner) || is_clear(conjunct))
            };
            if !holds(list, braces(other)) && !holds(other, whole) {
                return Err(format!("the coordinations at {whole} and {} cross, with their keys", braces(other)));
            }
        }
    }
    Ok(())
}

/// The key that reading assumes where none is marked: the one in the last gap between conjuncts that has any.
pub(super) fn inferred_key(sentence: &Sentence, coordination: &Coordination) -> Option<Span> {
    let mut gaps = coordination.conjuncts.windows(2).rev().map(|p| p[0].gap_to(p[1]));
    gaps.find_map(|gap| keys::key_in(sentence, gap))
}

/// A bracket that has not closed yet. A conjunct and a key hold the token at which they start.
enum OpenBracket {
    List(Coordination),
    Conjunct(usize),
    Key(usize),
}

/// What has been read of one line.
#[derive(Default)]
struct BracketReader {
    tokens: Vec<String>,
    tags: Vec<Option<String>>,
    /// The word of the token that is being read.
    word: String,
    /// The tag of the token that is being read, once its bar has come.
    tag: Option<String>,
    open: Vec<OpenBracket>,
    closed: Vec<Coordination>,
}

impl BracketReader {
    /// Takes the character `c` of a line, and returns what is left to read of the `rest` after it.
    fn read_char<'a>(&mut self, c: char, rest: &'a str) -> Result<&'a str, String> {
        if self.is_bracket(c) {
            let (label, rest) = if c == '}' { split_label(rest) } else { ("", rest) };
            self.bracket(c, label)?;
            return Ok(rest);
        }
        match c {
            ' ' | '\t' | '\u{a0}' => self.end_token()?,
            '|' if self.tag.is_none() => self.tag = Some(String::new()),
            '\\' => return Ok(self.read_escape(rest)),
            _ => self.word_or_tag().push(c),
        }
        Ok(rest)
    }

    /// Angle brackets are marks only between conjuncts, so `p < 0.05` needs no escape.
    fn is_bracket(&self, c: char) -> bool {
        match (c, self.open.last()) {
            ('<', Some(OpenBracket::List(_))) | ('>', Some(OpenBracket::Key(_))) => true,
            _ => "{}[]".contains(c),
        }
    }

    /// Takes the character after a backslash, and returns the rest of the line.
    fn read_escape<'a>(&mut self, rest: &'a str) -> &'a str {
        let text = self.word_or_tag();
        let mut chars = rest.chars();
        match chars.next() {
            Some(escaped) => text.push(escaped),
            // A backslash that ends the line is there only to keep the space before it.
            None if text.ends_with(char::is_whitespace) => {}
            None => text.push('\\'),
        }
        chars.as_str()
    }

    fn word_or_tag(&mut self) -> &mut String {
        self.tag.as_mut().unwrap_or(&mut self.word)
    }

    fn end_token(&mut self) -> Result<(), String> {
        match (self.word.is_empty(), self.tag.take()) {
            (true, None) => return Ok(()),
            (true, Some(_)) => return Err("a tag has no word; write \\| for a plain bar".into()),
            (false, tag) => self.tags.push(tag),
        }
        self.tokens.push(std::mem::take(&mut self.word));
        Ok(())
    }

    fn bracket(&mut self, bracket: char, label: &str) -> Result<(), String> {
        self.end_token()?;
        let here = self.tokens.len();
        match (bracket, self.open.pop(), self.open.last_mut()) {
            ('{', top, _) => {
                self.open.extend(top);
                self.open.push(OpenBracket::List(Coordination::new(None, Vec::new())));
            }
            ('[', Some(list @ OpenBracket::List(_)), _) => self.open.extend([list, OpenBracket::Conjunct(here)]),
            ('<', Some(list @ OpenBracket::List(_)), _) => self.open.extend([list, OpenBracket::Key(here)]),
            (']', Some(OpenBracket::Conjunct(start)), Some(OpenBracket::List(list))) => {
                list.conjuncts.push(Span::new(start, here));
            }
            ('>', Some(OpenBracket::Key(start)), Some(OpenBracket::List(list))) => {
                list.key = Some(Span::new(start, here));
            }
            ('}', Some(OpenBracket::List(list)), _) => self.closed.push(list.labelled(label)),
            ('[', ..) => {
                return Err("'[' must stand directly inside { }; write \\[ for a plain bracket".into());
            }
            (_, Some(top), _) => return Err(format!("found '{bracket}' before {}", top.closer())),
            (_, None, _) => return Err(format!("'{bracket}' closes nothing")),
        }
        Ok(())
    }
}

impl OpenBracket {
    fn closer(&self) -> &'static str {
        match self {
            Self::List(_) => "the '}' that closes the coordination",
            Self::Conjunct(_) => "the ']' that closes the conjunct",
            Self::Key(_) => "the '>' that closes the key",
        }
    }
}

/// Splits the text after a closing brace into the label, as in `:NP`, and the rest. The label may be empty.
fn split_label(text: &str) -> (&str, &str) {
    let Some(labelled) = text.strip_prefix(':') else { return ("", text) };
    let length = labelled.find([' ', '\t', '\u{a0}', '[', ']', '{', '}']).unwrap_or(labelled.len());
    if length == 0 { ("", text) } else { labelled.split_at(length) }
}

/// Reads one line: an optional id and a tab, then the tokens.
pub fn parse(line: &str) -> Result<Sentence, String> {
    let is_id = |id: &str| !id.contains([' ', '{', '[']);
    let (id, body) = line.trim().split_once('\t').filter(|(id, _)| is_id(id)).unwrap_or(("", line));
    let mut reader = BracketReader::default();
    let after_unannotated = body.trim_start().strip_prefix(UNANNOTATED);
    let is_annotated = after_unannotated.is_none();
    let mut rest = after_unannotated.unwrap_or(body);
    while let Some(c) = rest.chars().next() {
        let at = line.len() - rest.len();
        let column = || line.char_indices().take_while(|&(index, _)| index < at).count() + 1;
        rest = reader.read_char(c, &rest[c.len_utf8()..]).map_err(|cause| format!("column {}: {cause}", column()))?;
    }
    reader.end_token()?;
    if let Some(open) = reader.open.last() {
        return Err(format!("the line ends before {}", open.closer()));
    }
    let untagged = reader.tags.iter().position(|tag| tag.as_deref().is_none_or(str::is_empty));
    if let Some(index) = untagged
        && reader.tags.iter().any(Option::is_some)
    {
        return Err(format!("token {} has no tag; tag every token or none", index + 1));
    }
    let mut sentence = Sentence::from_tokens(id, reader.tokens);
    sentence.tags = reader.tags.into_iter().collect();
    // Past the limit, spans are not to be trusted and validation refuses the sentence.
    if sentence.len() <= super::MAX_TOKENS {
        for coordination in &mut reader.closed {
            // An empty key says that there is none.
            coordination.key =
                coordination.key.or_else(|| inferred_key(&sentence, coordination)).filter(|key| !key.is_empty());
        }
    }
    if !is_annotated && !reader.closed.is_empty() {
        return Err(format!(
            "the line has both {UNANNOTATED} and a coordination; remove {UNANNOTATED} once it is annotated"
        ));
    }
    sentence.coordinations = is_annotated.then_some(reader.closed);
    Ok(sentence)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_written_reads_back_whole() {
        for line in [
            "a\t{[{[x|N] or|C [y\\ z|N]}:NP] ,|, [\\[|-L-] <as|R well|R> as|R [{[\\<|S] and|C [\\||S]<>}:X]}:VP",
            "b\t{?} Nobody has looked at this yet ?",
            "c\t? No coordination",
        ] {
            let sentence = parse(line).unwrap();
            assert_eq!(
                (write(&sentence).as_str(), sentence.check(), sentence.coordinations.is_none()),
                (line, Ok(()), line.contains("{?}"))
            );
        }
        assert!(parse("{?} {[a] or [b]}").unwrap_err().contains("both"));
    }
}
