//! New coordinations from a treebank's own trees: joined clauses, joined phrases, swapped conjuncts.
//!
//! Keys and separators are copied from the treebank's coordinations too, so no word is named here.

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::phrases::{Category, phrases};
use crate::corpus::{Coordination, Sentence, Span};
use crate::text;

/// A phrase's partners come from at most this many sentences away, and so mostly from the same text and topic.
const NEIGHBOURS: usize = 30;
const LONGEST_CONJUNCT: usize = 16;
/// How many hosts are tried for one new sentence.
const ATTEMPTS: usize = 40;

/// Makes new sentences out of a treebank's. The *host* is the sentence that is changed, a *partner* is a phrase of
/// another sentence that joins one of the host's, and a *frame* is a list that lends its keys and separators.
pub struct Recombiner<'a> {
    sentences: &'a [&'a Sentence],
    /// For each sentence, the phrases that can become conjuncts.
    phrases: Vec<Vec<(Span, Category)>>,
    /// The frames of each category: short lists with nothing but keys and separators between their conjuncts.
    frames: FxHashMap<Category, Vec<(&'a Sentence, &'a Coordination)>>,
}

impl<'a> Recombiner<'a> {
    pub fn new(sentences: &'a [&'a Sentence]) -> Self {
        let mut frames: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for &sentence in sentences {
            for list in sentence.coordinations.iter().flatten().filter(|list| is_plain(sentence, list)) {
                let category = Category::of(list.label.as_deref().unwrap_or_default());
                frames.entry(category).or_default().push((sentence, list));
            }
        }
        Self { sentences, phrases: sentences.iter().map(|sentence| candidates(sentence)).collect(), frames }
    }

    /// A new sentence, unless the treebank has nothing to make one from.
    pub fn make(&self, random: &mut Rng) -> Option<Sentence> {
        // A fifth of the new sentences join clauses, two fifths join other phrases, and the rest swap conjuncts.
        let tenth = random.u8(..10);
        (0..ATTEMPTS).find_map(|_| {
            let host = random.choice(0..self.sentences.len())?;
            let made = match tenth {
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
        let mut partners: Vec<(&Sentence, Span)> = Vec::new();
        for other in near.filter(|&other| other != index) {
            let sentence = self.sentences[other];
            for &(phrase, its_category) in &self.phrases[other] {
                if its_category == category && likeness(sentence, phrase, category) == like {
                    partners.push((sentence, phrase));
                }
            }
        }
        random.shuffle(&mut partners);
        let mut conjuncts = [&[(host, span)], partners.get(..list.conjuncts.len() - 1)?].concat();
        random.shuffle(&mut conjuncts);
        Some(replace(host, span, fill(frame, list, &conjuncts)))
    }
}

/// Whether the list has a key, at most three conjuncts, and nothing but that key and separators between them.
fn is_plain(sentence: &Sentence, list: &Coordination) -> bool {
    let Some(key) = list.key else { return false };
    let mut between = list.conjuncts.windows(2).flat_map(|pair| pair[0].gap_to(pair[1]).range());
    list.conjuncts.len() <= 3
        && list.extent().contains(key)
        && between.all(|token| key.contains_token(token) || text::is_separator(&sentence.tokens[token]))
}

/// The phrases of a sentence that can become conjuncts, without the punctuation that ends the sentence.
fn candidates(sentence: &Sentence) -> Vec<(Span, Category)> {
    let mut candidates = Vec::new();
    for (mut span, category) in phrases(sentence) {
        if span.len() > 1 && span.end() == sentence.len() && text::is_punctuation(&sentence.tokens[span.end() - 1]) {
            span = Span::new(span.start(), span.end() - 1);
        }
        if is_typical(sentence, span, category)
            && span.len() <= LONGEST_CONJUNCT
            && has_plain_punctuation(sentence, span)
            && sentence.coordinations.iter().flatten().all(|list| leaves_intact(span, list))
        {
            candidates.push((span, category));
        }
    }
    candidates
}

/// Whether the phrase's tags and extent are those of a usual conjunct of its category.
fn is_typical(sentence: &Sentence, span: Span, category: Category) -> bool {
    let Some(first) = sentence.tag(span.start()).filter(|&tag| tag != "CC") else { return false };
    match category {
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
    }
}

/// Whether the phrase has no punctuation but commas and hyphens, and none at its edges.
fn has_plain_punctuation(sentence: &Sentence, span: Span) -> bool {
    let is_mark = |token: usize| text::is_punctuation(&sentence.tokens[token]);
    let is_other_mark = |token: usize| is_mark(token) && !matches!(&*sentence.tokens[token], "," | "-");
    !span.range().any(is_other_mark) && !is_mark(span.start()) && !is_mark(span.end() - 1)
}

/// Whether the span lies apart from the list, strictly inside one of its conjuncts, or strictly around it.
fn leaves_intact(span: Span, list: &Coordination) -> bool {
    let extent = list.extent();
    let is_inside = list.conjuncts.iter().any(|&conjunct| conjunct.contains(span) && conjunct != span);
    let is_around = span.contains(extent) && span != extent;
    !extent.overlaps(span) || is_inside || is_around
}

/// What two phrases of a category must share to stand side by side.
fn likeness(sentence: &Sentence, span: Span, category: Category) -> [Option<&str>; 2] {
    let first = sentence.tag(span.start());
    let last = sentence.tag(span.end() - 1);
    match category {
        Category::Clause => [None, None],
        Category::Verb => [first, None],
        Category::Preposition => [Some(&sentence.tokens[span.start()]), None],
        _ => [first.filter(|tag| tag.starts_with('D')), last],
    }
}

/// The sentence with the conjuncts of one of its lists in another order.
fn swap(host: &Sentence, random: &mut Rng) -> Option<Sentence> {
    let list = random.choice(host.coordinations.as_ref()?).filter(|list| is_plain(host, list))?;
    let mut conjuncts: Vec<(&Sentence, Span)> = list.conjuncts.iter().map(|&conjunct| (host, conjunct)).collect();
    conjuncts.rotate_left(random.usize(1..list.conjuncts.len()));
    // Unlike conjuncts, as with an ellipsis, often read in one order only.
    let word_class = |(_, span): &(&Sentence, Span)| host.tag(span.start()).and_then(|tag| tag.chars().next());
    let is_nominal = list.label.as_deref() == Some("NP");
    if !is_nominal && conjuncts.iter().any(|conjunct| word_class(conjunct) != word_class(&conjuncts[0])) {
        return None;
    }
    Some(replace(host, list.extent(), fill(host, list, &conjuncts)))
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
    for token in span.range() {
        made.push(from.token(token));
    }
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
    let mut made = Sentence::default();
    let mut own = Coordination { key: None, conjuncts: Vec::new(), label: list.label.clone() };
    for (index, &(from, span)) in conjuncts.iter().enumerate() {
        if index > 0 {
            let gap = list.conjuncts[index - 1].gap_to(list.conjuncts[index]);
            let start = append(&mut made, frame, gap).start();
            if let Some(key) = list.key
                && gap.contains(key)
            {
                own.key = Some(Span::new(start + key.start() - gap.start(), start + key.end() - gap.start()));
            }
        }
        let placed = append(&mut made, from, span);
        // A word loses the capital that it had only for starting its sentence.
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

/// The host with the tokens and coordinations of `with` in the place of `span`.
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
