//! What the perceptron sees of a state. A stored model depends on every detail here.
//!
//! Each fact about the dependent is paired with each about the head and the context, which is what
//! a quadratic kernel would do, and the two that say most are also taken together.

use super::transition::ParserState;
use crate::corpus::{Japanese, Morpheme, Sentence};
use crate::text::{self, StableHash};

/// The number of weights. Features are hashed to their indices.
pub const TABLE_SIZE: usize = 1 << 23;

fn mix(parts: &[u64]) -> u64 {
    parts.iter().fold(StableHash::new(), |hash, &part| hash.number(part)).finish()
}

/// A bunsetsu's attributes, hashed.
#[derive(Clone, Copy, Default)]
struct Chunk {
    /// The lemma of the content word that heads the bunsetsu. The next three fields also describe that word.
    lemma: u64,
    pos: u64,
    tag: u64,
    last_character: u64,
    shape: u64,
    /// Its last morpheme that is no punctuation: the word if functional, and else its tag and form.
    ending: u64,
    ending_tag: u64,
    form: u64,
    /// All that follows the content word, with punctuation.
    tail: u64,
    first_lemma: u64,
    first_tag: u64,
    punctuation: u64,
    has_comma: bool,
    has_topic: bool,
    is_predicate: bool,
    /// Opening brackets less closing ones.
    brackets: i64,
    size: u64,
}

impl Chunk {
    fn new(words: &[String], morphemes: &[Morpheme]) -> Self {
        let last = morphemes.iter().rposition(|morpheme| !morpheme.is_symbol()).unwrap_or(morphemes.len() - 1);
        let is_content = |morpheme: &Morpheme| {
            let is_light = morpheme.pos == "接尾辞" && !morpheme.subpos.starts_with("名詞") || morpheme.lemma == "する";
            !morpheme.is_symbol() && !morpheme.is_function_word() && !is_light
        };
        let content = morphemes.iter().rposition(is_content).unwrap_or(0);
        let head = &morphemes[content];
        let ending = &morphemes[last];
        let first = morphemes.iter().find(|morpheme| !morpheme.is_symbol()).unwrap_or(head);
        let count = |subpos: &str| morphemes.iter().filter(|morpheme| morpheme.subpos == subpos).count() as i64;
        let hash_texts = |parts: &[&str]| parts.iter().fold(StableHash::new(), |hash, part| hash.text(part)).finish();
        let is_closed_class = ending.is_function_word()
            || matches!(ending.subpos.as_str(), "副詞的名詞" | "形式名詞")
            || ending.pos == "接続詞";
        let marks: Vec<&str> =
            morphemes.iter().filter(|morpheme| morpheme.is_symbol()).map(|morpheme| morpheme.subpos.as_str()).collect();
        let last_form = morphemes.iter().rev().map(|morpheme| morpheme.form.as_str()).find(|form| *form != "*");
        Self {
            lemma: hash_texts(&[&head.lemma]),
            pos: hash_texts(&[&head.pos]),
            tag: hash_texts(&[&head.pos, &head.subpos]),
            last_character: words[content].chars().next_back().map_or(0, u64::from),
            shape: hash_texts(&[&text::shape(&words[..=content].concat()).chars().rev().take(2).collect::<String>()]),
            ending: hash_texts(&[
                if is_closed_class { &words[last] } else { &ending.pos },
                &ending.subpos,
                &ending.form,
            ]),
            ending_tag: hash_texts(&[&ending.pos, &ending.subpos]),
            form: hash_texts(&[last_form.unwrap_or("")]),
            tail: hash_texts(&[&words[content + 1..].concat(), &head.form]),
            first_lemma: hash_texts(&[&first.lemma]),
            first_tag: hash_texts(&[&first.pos, &first.subpos]),
            punctuation: hash_texts(&marks),
            has_comma: count("読点") > 0,
            has_topic: morphemes.iter().any(|morpheme| morpheme.lemma == "は" && morpheme.pos == "助詞"),
            is_predicate: morphemes
                .iter()
                .any(|morpheme| matches!(morpheme.pos.as_str(), "動詞" | "形容詞" | "判定詞")),
            brackets: count("括弧始") - count("括弧終"),
            size: morphemes.len().min(6) as u64,
        }
    }

    /// Its ending and whether it has a comma, which together say most about where it attaches.
    fn signature(&self) -> u64 {
        mix(&[self.ending, self.has_comma.into()])
    }
}

/// The bunsetsu of one sentence, prepared once for all the states of its parse.
pub struct Chunks {
    chunks: Vec<Chunk>,
    /// For each bunsetsu, the characters of its content words, by which conjuncts are compared.
    characters: Vec<Vec<char>>,
}

impl Chunks {
    pub fn new(sentence: &Sentence, japanese: &Japanese) -> Self {
        let ranges = japanese.bunsetsu.iter().map(|bunsetsu| bunsetsu.span.range());
        let is_content =
            |token: &usize| !japanese.morphemes[*token].is_symbol() && !japanese.morphemes[*token].is_function_word();
        Self {
            chunks: ranges
                .clone()
                .map(|range| Chunk::new(&sentence.tokens[range.clone()], &japanese.morphemes[range]))
                .collect(),
            characters: ranges
                .map(|range| range.filter(is_content).flat_map(|token| sentence.tokens[token].chars()).collect())
                .collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.chunks.len()
    }

    fn at_or_default(&self, index: Option<usize>) -> Chunk {
        index.and_then(|index| self.chunks.get(index)).copied().unwrap_or_default()
    }

    /// From 0 to 7: how much two bunsetsu look like conjuncts.
    fn likeness(&self, i: usize, j: usize) -> u64 {
        let a = &self.chunks[i];
        let b = &self.chunks[j];
        let shared =
            self.characters[i].iter().filter(|c| !('ぁ'..='ゖ').contains(*c) && self.characters[j].contains(c)).count();
        let signs = [
            a.pos == b.pos,
            a.tag == b.tag,
            a.shape == b.shape,
            a.last_character == b.last_character,
            a.lemma == b.lemma,
            shared > 0,
            shared > 1,
        ];
        signs.into_iter().map(u64::from).sum()
    }

    /// Fills `into` with the table indices of the features for attaching `i` to `j`, given the arcs so far.
    pub fn features(&self, state: &ParserState, i: usize, j: usize, into: &mut Vec<u32>) {
        let child_signatures = children(state, j, i).map(|child| self.chunks[child].signature());
        let context = (0..).zip(self.head_and_context_facts(state, i, j)).map(|(slot, fact)| mix(&[slot, fact]));
        let rights: Vec<u64> = context.chain(child_signatures).collect();
        into.clear();
        for (slot, fact) in (0..).zip(self.dependent_facts(state, i, j)) {
            let left = StableHash::new().number(slot).number(fact);
            into.extend(rights.iter().map(|&right| (left.number(right).finish() as usize % TABLE_SIZE) as u32));
        }
    }

    /// Facts about the dependent `i`. The first is constant, so that each fact of the other list also counts alone.
    fn dependent_facts(&self, state: &ParserState, i: usize, j: usize) -> impl IntoIterator<Item = u64> {
        let a = self.chunks[i];
        let b = self.chunks[j];
        let signature = a.signature();
        let last_child = self.at_or_default(children(state, i, i).next_back());
        [
            0,
            signature,
            a.lemma,
            a.pos,
            a.tag,
            a.last_character,
            a.ending,
            a.ending_tag,
            a.form,
            a.tail,
            a.punctuation,
            a.first_tag,
            mix(&[signature, a.tag]),
            mix(&[signature, distance_class(i, j)]),
            mix(&[signature, b.signature()]),
            mix(&[signature, b.tag, b.is_predicate.into()]),
            mix(&[signature, last_child.ending]),
        ]
    }

    /// Facts about the head `j`, and about what lies around and between the two.
    fn head_and_context_facts(&self, state: &ParserState, i: usize, j: usize) -> impl IntoIterator<Item = u64> {
        let a = self.chunks[i];
        let b = self.chunks[j];
        let between = &self.chunks[i + 1..j];
        let later = &self.chunks[j + 1..];
        let count = |chunks: &[Chunk], test: fn(&Chunk) -> bool| {
            chunks.iter().filter(|chunk| test(chunk)).count().min(2) as u64
        };
        let root_below = self.at_or_default(state.roots.iter().copied().rfind(|&root| root < i));
        let before = self.at_or_default(i.checked_sub(1));
        let next = self.at_or_default(Some(j + 1));
        let after_next = self.at_or_default(Some(j + 2));
        let first_child_ending = |head: usize| self.at_or_default(children(state, head, i).next()).ending;
        let distance = distance_class(i, j);
        let remaining = [0, 1, 2, 3, 5, 9].partition_point(|&least| least < self.len() - j) as u64;
        let likeness = self.likeness(i, j);
        let later_likeness = (j + 1..self.len()).map(|k| self.likeness(i, k)).max().unwrap_or(0);
        let next_predicate = later.iter().find(|chunk| chunk.is_predicate).copied().unwrap_or_default();
        let head_signature = b.signature();
        [
            0,
            head_signature,
            b.lemma,
            b.pos,
            b.tag,
            b.last_character,
            b.ending,
            b.ending_tag,
            b.form,
            b.tail,
            b.punctuation,
            b.first_lemma,
            b.first_tag,
            b.shape,
            b.size,
            mix(&[b.tag, head_signature]),
            distance,
            remaining,
            mix(&[distance, remaining]),
            next.lemma,
            next.tag,
            next.tail,
            mix(&[next.tag, next.ending]),
            mix(&[head_signature, next.tag, next.ending]),
            after_next.ending,
            mix(&[head_signature, next.lemma]),
            next_predicate.lemma,
            mix(&[next_predicate.tail, b.is_predicate.into()]),
            mix(&[count(between, |c| c.has_comma), count(between, |c| c.has_topic)]),
            mix(&[count(between, |c| c.is_predicate), b.is_predicate.into()]),
            mix(&[count(later, |c| c.is_predicate), count(later, |c| c.has_comma), b.is_predicate.into()]),
            mix(&[
                self.chunks[i..j].iter().map(|c| c.brackets).sum::<i64>().signum() as u64,
                a.brackets.signum() as u64,
                b.brackets.signum() as u64,
            ]),
            likeness,
            mix(&[likeness.cmp(&later_likeness) as u64, (likeness > 2).into()]),
            mix(&[likeness, later_likeness]),
            mix(&[
                (a.ending == b.ending).into(),
                children(state, j, i).any(|child| self.chunks[child].ending == a.ending).into(),
            ]),
            mix(&[
                (before.ending == self.chunks[j - 1].ending).into(),
                (a.first_lemma == b.first_lemma).into(),
                (a.shape == b.shape).into(),
            ]),
            mix(&[first_child_ending(j), first_child_ending(i)]),
            first_child_ending(j),
            root_below.signature(),
            before.signature(),
            a.shape,
            a.first_lemma,
        ]
    }
}

/// The bunsetsu other than `except` that have been attached to `head`, from left to right.
fn children(state: &ParserState, head: usize, except: usize) -> impl DoubleEndedIterator<Item = usize> {
    (0..head).filter(move |&child| state.heads[child] == Some(head) && child != except)
}

/// The distance from `i` to `j`, in classes that grow wider with it.
fn distance_class(i: usize, j: usize) -> u64 {
    [1, 2, 3, 4, 6, 10].partition_point(|&least| least <= j - i) as u64
}
