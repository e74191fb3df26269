//! What the perceptron sees of a state. A stored model depends on every detail here.
//!
//! Each fact about the dependent is paired with each about the head and the context, which is what
//! a quadratic kernel would do, and the two that say most are also taken together.

use super::transition::State;
use crate::corpus::{Japanese, Morpheme, Sentence};
use crate::text::{self, StableHash};

pub const TABLE_SIZE: usize = 1 << 23;

fn mix(parts: &[u64]) -> u64 {
    parts.iter().fold(StableHash::new(), |hash, &part| hash.number(part)).finish()
}

/// A bunsetsu's attributes, hashed.
#[derive(Clone, Copy, Default)]
struct Chunk {
    /// Of the content word that heads it.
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
        let (head, ending) = (&morphemes[content], &morphemes[last]);
        let first = morphemes.iter().find(|morpheme| !morpheme.is_symbol()).unwrap_or(head);
        let count = |subpos: &str| morphemes.iter().filter(|morpheme| morpheme.subpos == subpos).count() as i64;
        let strings = |parts: &[&str]| parts.iter().fold(StableHash::new(), |hash, part| hash.text(part)).finish();
        let is_closed_class = ending.is_function_word()
            || matches!(ending.subpos.as_str(), "副詞的名詞" | "形式名詞")
            || ending.pos == "接続詞";
        let marks: Vec<&str> =
            morphemes.iter().filter(|morpheme| morpheme.is_symbol()).map(|morpheme| morpheme.subpos.as_str()).collect();
        Self {
            lemma: strings(&[&head.lemma]),
            pos: strings(&[&head.pos]),
            tag: strings(&[&head.pos, &head.subpos]),
            last_character: words[content].chars().next_back().map_or(0, u64::from),
            shape: strings(&[&text::shape(&words[..=content].concat()).chars().rev().take(2).collect::<String>()]),
            ending: strings(&[if is_closed_class { &words[last] } else { &ending.pos }, &ending.subpos, &ending.form]),
            ending_tag: strings(&[&ending.pos, &ending.subpos]),
            form: strings(&[morphemes
                .iter()
                .rev()
                .map(|morpheme| morpheme.form.as_str())
                .find(|form| *form != "*")
                .unwrap_or("")]),
            tail: strings(&[&words[content + 1..].concat(), &head.form]),
            first_lemma: strings(&[&first.lemma]),
            first_tag: strings(&[&first.pos, &first.subpos]),
            punctuation: strings(&marks),
            has_comma: count("読点") > 0,
            has_topic: morphemes.iter().any(|morpheme| morpheme.lemma == "は" && morpheme.pos == "助詞"),
            is_predicate: morphemes
                .iter()
                .any(|morpheme| matches!(morpheme.pos.as_str(), "動詞" | "形容詞" | "判定詞")),
            brackets: count("括弧始") - count("括弧終"),
            size: morphemes.len().min(6) as u64,
        }
    }
}

pub struct Chunks {
    chunks: Vec<Chunk>,
    /// Each one's characters before its function words, to compare conjuncts by.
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

    fn at(&self, index: Option<usize>) -> Chunk {
        index.and_then(|index| self.chunks.get(index)).copied().unwrap_or_default()
    }

    /// From 0 to 7: how much two bunsetsu look like conjuncts.
    fn likeness(&self, i: usize, j: usize) -> u64 {
        let (a, b) = (&self.chunks[i], &self.chunks[j]);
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

    /// The table indices of the features for attaching `i` to `j`, given the arcs so far.
    pub fn features(&self, state: &State, (i, j): (usize, usize), into: &mut Vec<u32>) {
        let (a, b, length) = (self.chunks[i], self.chunks[j], self.len());
        let (between, later) = (&self.chunks[i + 1..j], &self.chunks[j + 1..]);
        let count = |chunks: &[Chunk], test: fn(&Chunk) -> bool| {
            chunks.iter().filter(|chunk| test(chunk)).count().min(2) as u64
        };
        let below = state.roots.iter().copied().rfind(|&root| root < i);
        let (under, before, next, after_next) =
            (self.at(below), self.at(i.checked_sub(1)), self.at(Some(j + 1)), self.at(Some(j + 2)));
        let children = |head: usize| (0..head).filter(move |&child| state.heads[child] == Some(head) && child != i);
        let child_ending = |child: Option<usize>| self.at(child).ending;
        let distance = [1, 2, 3, 4, 6, 10].partition_point(|&least| least <= j - i) as u64;
        let remaining = [0, 1, 2, 3, 5, 9].partition_point(|&least| least < length - j) as u64;
        let likeness = self.likeness(i, j);
        let later_likeness = (j + 1..length).map(|k| self.likeness(i, k)).max();
        let next_predicate = later.iter().find(|chunk| chunk.is_predicate).copied().unwrap_or_default();
        let (signature, head_signature) = (mix(&[a.ending, a.has_comma.into()]), mix(&[b.ending, b.has_comma.into()]));

        let dependent = [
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
            mix(&[signature, distance]),
            mix(&[signature, head_signature]),
            mix(&[signature, b.tag, b.is_predicate.into()]),
            mix(&[signature, child_ending(children(i).next_back())]),
        ];
        let head = [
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
            mix(&[likeness.cmp(&later_likeness.unwrap_or(0)) as u64, (likeness > 2).into()]),
            mix(&[likeness, later_likeness.unwrap_or(0)]),
            mix(&[
                (a.ending == b.ending).into(),
                children(j).any(|child| self.chunks[child].ending == a.ending).into(),
            ]),
            mix(&[
                (before.ending == self.chunks[j - 1].ending).into(),
                (a.first_lemma == b.first_lemma).into(),
                (a.shape == b.shape).into(),
            ]),
            mix(&[child_ending(children(j).next()), child_ending(children(i).next())]),
            child_ending(children(j).next()),
            mix(&[under.ending, under.has_comma.into()]),
            mix(&[before.ending, before.has_comma.into()]),
            a.shape,
            a.first_lemma,
        ];
        let dynamic = children(j).map(|child| mix(&[self.chunks[child].ending, self.chunks[child].has_comma.into()]));
        let rights: Vec<u64> = (0..).zip(head).map(|(slot, fact)| mix(&[slot, fact])).chain(dynamic).collect();
        into.clear();
        for (slot, fact) in (0..).zip(dependent) {
            let left = StableHash::new().number(slot).number(fact);
            into.extend(rights.iter().map(|&right| (left.number(right).finish() as usize % TABLE_SIZE) as u32));
        }
    }
}
