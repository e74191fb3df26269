//! New coordinations from a treebank's own trees: joined clauses, joined phrases, swapped conjuncts.
//!
//! Keys and separators are copied from the treebank's coordinations too, so no word is named here.

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::phrases::{Category, phrases};
use crate::corpus::{Coordination, Sentence, Span};
use crate::text;

/// Partners come from this near, and so mostly from the same text and topic.
const NEIGHBOURS: usize = 30;
const LONGEST_CONJUNCT: usize = 16;
const ATTEMPTS: usize = 40;

pub struct Recombiner<'a> {
    sentences: &'a [&'a Sentence],
    /// For each sentence, the phrases that can become conjuncts.
    phrases: Vec<Vec<(Span, Category)>>,
    /// Short lists with nothing but keys and separators between their conjuncts.
    frames: FxHashMap<Category, Vec<(&'a Sentence, &'a Coordination)>>,
}

impl<'a> Recombiner<'a> {
    pub fn new(sentences: &'a [&'a Sentence]) -> Self {
        let mut frames: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for &sentence in sentences {
            for list in sentence.coordinations.iter().flatten().filter(|list| is_plain(sentence, list)) {
                frames
                    .entry(Category::of(list.label.as_deref().unwrap_or_default()))
                    .or_default()
                    .push((sentence, list));
            }
        }
        Self { sentences, phrases: sentences.iter().map(|sentence| candidates(sentence)).collect(), frames }
    }

    /// A new sentence, unless the treebank has nothing to make one from.
    pub fn make(&self, random: &mut Rng) -> Option<Sentence> {
        let kind = random.u8(..10);
        (0..ATTEMPTS).find_map(|_| {
            let host = random.choice(0..self.sentences.len())?;
            let made = match kind {
                0..2 => self.join(host, true, random),
                2..6 => self.join(host, false, random),
                _ => swap(self.sentences[host], random),
            };
            made.filter(|made| made.check().is_ok())
        })
    }

    /// Puts a list of like phrases in the place of one of them.
    fn join(&self, index: usize, of_clauses: bool, random: &mut Rng) -> Option<Sentence> {
        let host = self.sentences[index];
        let fitting = self.phrases[index].iter().filter(|(_, category)| (*category == Category::Clause) == of_clauses);
        let (span, category) = *random.choice(fitting.collect::<Vec<_>>())?;
        let (frame, list) = *random.choice(self.frames.get(&category)?)?;
        let like = likeness(host, span, category);
        let near = index.saturating_sub(NEIGHBOURS)..(index + NEIGHBOURS).min(self.sentences.len());
        let mut partners: Vec<(&Sentence, Span)> = near
            .filter(|&other| other != index)
            .flat_map(|other| self.phrases[other].iter().map(move |phrase| (self.sentences[other], *phrase)))
            .filter(|(other, phrase)| phrase.1 == category && likeness(other, phrase.0, category) == like)
            .map(|(other, phrase)| (other, phrase.0))
            .collect();
        random.shuffle(&mut partners);
        let mut conjuncts = [&[(host, span)], partners.get(..list.conjuncts.len() - 1)?].concat();
        random.shuffle(&mut conjuncts);
        Some(replace(host, span, fill(frame, list, &conjuncts)))
    }
}

fn is_plain(sentence: &Sentence, list: &Coordination) -> bool {
    let Some(key) = list.key else { return false };
    let mut between = list.conjuncts.windows(2).flat_map(|pair| pair[0].gap_to(pair[1]).range());
    list.conjuncts.len() <= 3
        && list.extent().contains(key)
        && between.all(|token| key.has(token) || text::is_separator(&sentence.tokens[token]))
}

fn candidates(sentence: &Sentence) -> Vec<(Span, Category)> {
    let is_mark = |token: usize| text::is_punctuation(&sentence.tokens[token]);
    let mut all = phrases(sentence);
    all.retain_mut(|(span, category)| {
        if span.len() > 1 && span.end() == sentence.len() && is_mark(span.end() - 1) {
            *span = Span::new(span.start(), span.end() - 1);
        }
        let is_free = |list: &Coordination| {
            let extent = list.extent();
            let inside = list.conjuncts.iter().any(|conjunct| conjunct.contains(*span) && conjunct != span);
            !extent.overlaps(*span) || inside || span.contains(extent) && *span != extent
        };
        let first = sentence.tag(span.start()).unwrap_or("CC");
        let fits = match category {
            // A whole sentence that starts with its subject.
            Category::Clause => {
                span.start() == 0 && span.end() + 1 == sentence.len() && first.starts_with(['N', 'P', 'D', 'E', 'J'])
            }
            Category::Noun => {
                sentence.tag(span.end() - 1).is_some_and(|tag| tag.starts_with("NN") || matches!(tag, "NOUN" | "PROPN"))
            }
            Category::Verb | Category::Preposition => span.len() > 1,
            Category::Adjective => true,
            _ => false,
        };
        fits && first != "CC"
            && span.len() <= LONGEST_CONJUNCT
            && !span.range().any(|token| is_mark(token) && !matches!(&*sentence.tokens[token], "," | "-"))
            && !is_mark(span.start())
            && !is_mark(span.end() - 1)
            && sentence.coordinations.iter().flatten().all(is_free)
    });
    all
}

/// What two phrases of a category must share to stand side by side.
fn likeness(sentence: &Sentence, span: Span, category: Category) -> [Option<&str>; 2] {
    let (first, last) = (sentence.tag(span.start()), sentence.tag(span.end() - 1));
    match category {
        Category::Clause => [None, None],
        Category::Verb => [first, None],
        Category::Preposition => [Some(&sentence.tokens[span.start()]), None],
        _ => [first.filter(|tag| tag.starts_with('D')), last],
    }
}

fn swap(host: &Sentence, random: &mut Rng) -> Option<Sentence> {
    let list = random.choice(host.coordinations.as_ref()?).filter(|list| is_plain(host, list))?;
    let mut conjuncts: Vec<(&Sentence, Span)> = list.conjuncts.iter().map(|&conjunct| (host, conjunct)).collect();
    conjuncts.rotate_left(random.usize(1..list.conjuncts.len()));
    // Unlike conjuncts, as with an ellipsis, often read in one order only.
    let kind = |(_, span): &(&Sentence, Span)| host.tag(span.start()).and_then(|tag| tag.chars().next());
    let is_nominal = list.label.as_deref() == Some("NP");
    (is_nominal || conjuncts.iter().all(|conjunct| kind(conjunct) == kind(&conjuncts[0])))
        .then(|| replace(host, list.extent(), fill(host, list, &conjuncts)))
}

fn moved(list: &Coordination, place: impl Fn(Span) -> Span) -> Coordination {
    Coordination {
        key: list.key.map(&place),
        conjuncts: list.conjuncts.iter().copied().map(place).collect(),
        label: list.label.clone(),
    }
}

/// Copies tokens, tags and the coordinations that lie wholly in `span`, and says where they now are.
fn append(made: &mut Sentence, from: &Sentence, span: Span) -> Span {
    let start = made.len();
    span.range().for_each(|token| made.push(from.token(token)));
    let place = |inner: Span| Span::new(inner.start() - span.start() + start, inner.end() - span.start() + start);
    let is_inside =
        |list: &&Coordination| span.contains(list.extent()) && list.key.is_none_or(|key| span.contains(key));
    made.coordinations
        .get_or_insert_default()
        .extend(from.coordinations.iter().flatten().filter(is_inside).map(|list| moved(list, place)));
    place(span)
}

/// The list with other conjuncts in the places of its own.
fn fill(frame: &Sentence, list: &Coordination, conjuncts: &[(&Sentence, Span)]) -> Sentence {
    let (mut made, mut own) =
        (Sentence::default(), Coordination { key: None, conjuncts: Vec::new(), label: list.label.clone() });
    for (index, &(from, span)) in conjuncts.iter().enumerate() {
        if index > 0 {
            let gap = list.conjuncts[index - 1].gap_to(list.conjuncts[index]);
            let start = append(&mut made, frame, gap).start();
            let key = list.key.filter(|&key| gap.contains(key));
            own.key = key
                .map(|key| Span::new(start + key.start() - gap.start(), start + key.end() - gap.start()))
                .or(own.key);
        }
        let placed = append(&mut made, from, span);
        let word = &mut made.tokens[placed.start()];
        let is_name = from.tag(0).is_some_and(|tag| tag.starts_with("NNP") || tag == "PROPN");
        if span.start() == 0 && !is_name && (text::shape(word) == "Aa" || from.tag(0) == Some("DT")) {
            *word = word.to_lowercase();
        }
        own.conjuncts.push(placed);
    }
    made.coordinations.get_or_insert_default().push(own);
    made
}

fn replace(host: &Sentence, span: Span, with: Sentence) -> Sentence {
    let mut made = Sentence { id: host.id.clone(), ..Sentence::default() };
    append(&mut made, host, Span::new(0, span.start()));
    append(&mut made, &with, with.span());
    append(&mut made, host, Span::new(span.end(), host.len()));
    let shift = |at: usize| if at >= span.end() { at + with.len() - span.len() } else { at };
    let around = host
        .coordinations
        .iter()
        .flatten()
        .filter(|list| list.extent().overlaps(span) && !span.contains(list.extent()));
    made.coordinations
        .get_or_insert_default()
        .extend(around.map(|list| moved(list, |part| Span::new(shift(part.start()), shift(part.end())))));
    if span.start() == 0 && host.tokens[0].starts_with(char::is_uppercase) && text::shape(&made.tokens[0]) == "a" {
        let mut letters = made.tokens[0].chars();
        made.tokens[0] = letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
    }
    made
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::corpus::{Constituent, bracket};

    #[test]
    fn clauses_and_phrases_are_joined_and_conjuncts_swapped() {
        let tree = |line: &str, phrases: &[(usize, usize, &str)]| {
            let phrase = |&(start, end, label): &(usize, usize, &str)| Constituent {
                span: Span::new(start, end),
                label: label.into(),
                depth: 0,
            };
            Sentence { constituents: phrases.iter().map(phrase).collect(), ..bracket::parse(line).unwrap() }
        };
        let sentences = [
            tree("Owls|NNS eat|VBP mice|NNS .|.", &[(0, 1, "NP"), (2, 3, "NP"), (0, 4, "S")]),
            tree("Kim|NNP sells|VBZ {[figs|NNS] or|CC [ripe|JJ plums|NNS]}:NP .|.", &[(0, 7, "S")]),
            tree("{[We|PRP dig|VBP holes|NNS] ,|, but|CC [they|PRP sow|VBP]}:S .|.", &[(2, 3, "NP")]),
        ];
        let sentences: Vec<&Sentence> = sentences.iter().collect();
        let (recombiner, mut random) = (Recombiner::new(&sentences), Rng::with_seed(1));
        let render = |made: Sentence| bracket::render(&made, made.coordinations.as_ref().unwrap());
        let made: BTreeSet<String> = (0..400).filter_map(|_| recombiner.make(&mut random)).map(render).collect();
        let expected = [
            "{[Owls eat mice] , but [Kim sells {[figs] or [ripe plums]}]} .",
            "{[Kim sells {[figs] or [ripe plums]}] , but [owls eat mice]} .",
            "{[Holes] or [owls]} eat mice .",
            "{[Owls] or [holes]} eat mice .",
            "Owls eat {[mice] or [holes]} .",
            "Owls eat {[holes] or [mice]} .",
            "{[We dig {[holes] or [mice]}] , but [they sow]} .",
            "{[We dig {[mice] or [holes]}] , but [they sow]} .",
            "{[We dig {[holes] or [owls]}] , but [they sow]} .",
            "{[We dig {[owls] or [holes]}] , but [they sow]} .",
            "Kim sells {[ripe plums] or [figs]} .",
            "{[They sow] , but [we dig holes]} .",
        ];
        assert_eq!(made, expected.map(str::to_owned).into());
    }
}
