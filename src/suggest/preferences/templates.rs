//! The patterns that are tried: one or two clauses about the edges, the insides and the gap of a pair.

use rustc_hash::FxHashMap;

use crate::corpus::{self, Sentence, Span};
use crate::pattern::{Pattern, quoted};
use crate::text;

/// The parts of a pattern.
const BEFORE: u8 = 0;
const LEFT: u8 = 1;
const GAP: u8 = 2;
const RIGHT: u8 = 3;
const AFTER: u8 = 4;

/// The Penn Treebank's families of tags.
const FAMILIES: [&str; 4] = ["NN", "VB", "JJ", "RB"];

/// The features in which conjuncts often agree.
const AGREEING: [&str; 7] = ["Case", "Number", "Gender", "VerbForm", "Tense", "Mood", "Person"];

/// An item of the pattern language, by its number in a [`ItemVocabulary`].
type ItemNumber = u32;

const FIXED: [&str; 6] = ["*", "^", "$", "<=1>", "* * * * *", "* *"];
const ANY: ItemNumber = 0;
const START: ItemNumber = 1;
const END: ItemNumber = 2;
const SAME: ItemNumber = 3;
const FIVE: ItemNumber = 4;
const TWO: ItemNumber = 5;

/// Where in its part an item stands.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
enum Placement {
    First,
    Last,
    Inside,
    Alone,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
struct Clause(u8, Placement, ItemNumber);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Template(Clause, Option<Clause>);

/// The items that match one token.
pub struct TokenItems {
    word: ItemNumber,
    tag: Option<ItemNumber>,
    /// Its tag's family, or its tag.
    class: Option<ItemNumber>,
    /// Its lemma, its features and its UPOS tag, as far as they say more than the rest.
    others: Vec<ItemNumber>,
    /// For each feature in which conjuncts may agree, the item that demands agreement, and the token's own.
    agreements: Vec<(ItemNumber, ItemNumber)>,
    is_verb: bool,
    is_mark: bool,
}

pub struct ItemVocabulary {
    items: Vec<String>,
    numbers: FxHashMap<String, ItemNumber>,
    case_sensitive: bool,
}

impl ItemVocabulary {
    pub fn new(case_sensitive: bool) -> Self {
        Self { items: FIXED.map(String::from).into(), numbers: FxHashMap::default(), case_sensitive }
    }

    fn number(&mut self, item: String) -> ItemNumber {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() as ItemNumber - 1
        })
    }

    pub fn tokens(&mut self, sentence: &Sentence) -> Vec<TokenItems> {
        sentence.each_token().map(|token| self.token(token)).collect()
    }

    fn token(&mut self, token: corpus::Token) -> TokenItems {
        let can_be_named = |name: &&str| !name.is_empty() && !name.contains([' ', '>', '*', '=', '#']);
        let tag = token.any_tag().filter(can_be_named);
        let family = tag.and_then(|tag| FAMILIES.into_iter().find(|family| tag.starts_with(family)));
        let own = tag.map(|tag| self.number(format!("<{tag}>")));
        let upos = token.upos().map(|upos| self.number(format!("<{upos}>")));
        let word = text::spelling(token.word(), self.case_sensitive);

        let (mut others, mut agreements) = (Vec::from_iter(upos), Vec::new());
        let lemma = token.lemma().filter(can_be_named).map(|lemma| text::spelling(lemma, self.case_sensitive));
        others.extend(lemma.filter(|lemma| *lemma != word).map(|lemma| self.number(format!("<lemma={lemma}>"))));
        for (name, value) in token.feature_values().filter(|(name, value)| can_be_named(name) && can_be_named(value)) {
            let feature = self.number(format!("<{name}={value}>"));
            others.push(feature);
            if AGREEING.contains(&name) {
                agreements.push((self.number(format!("<{name}=#1>")), feature));
            }
        }
        TokenItems {
            word: self.number(quoted::quote(&word)),
            tag: own,
            class: upos.or_else(|| family.map(|family| self.number(format!("<{family}*>")))).or(own),
            others,
            agreements,
            is_verb: family == Some("VB") || tag == Some("MD") || matches!(token.upos(), Some("VERB" | "AUX")),
            is_mark: text::is_punctuation(token.word()),
        }
    }

    /// `None` for a word that the notation cannot spell.
    pub fn pattern(&self, Template(first, second): Template) -> Option<Pattern> {
        let mut parts = ["", "..", "..", "..", ""].map(String::from);
        for Clause(part, placement, item) in [first].into_iter().chain(second) {
            let item = &self.items[item as usize];
            parts[usize::from(part)] = match placement {
                Placement::First => format!("{item} .."),
                Placement::Last => format!(".. {item}"),
                Placement::Inside => format!(".. {item} .."),
                Placement::Alone => item.clone(),
            };
        }
        let [before, left, gap, right, after] = parts;
        Pattern::parse(&format!("{before} [{left}] {gap} [{right}] {after}"), self.case_sensitive).ok()
    }

    /// How narrow a template is: 0 for one clause about a family of tags or a shape.
    pub fn narrowness(&self, Template(first, second): Template) -> usize {
        let of = |Clause(.., item): Clause| match &self.items[item as usize] {
            word if word.starts_with('\'') => 2,
            lemma if lemma.starts_with("<lemma=") => 2,
            feature if feature.contains('=') && item != SAME => usize::from(!feature.ends_with("=#1>")),
            tag => usize::from(FAMILIES.iter().any(|family| tag[1..].starts_with(family)) && !tag.ends_with("*>")),
        };
        of(first)
            + second.map_or(0, |second| {
                of(second) + 2 * usize::from(second.2 != SAME && !self.items[second.2 as usize].ends_with("=#1>"))
            })
    }
}

/// Every template that matches the pair, once each.
pub fn templates(tokens: &[TokenItems], left: Span, right: Span) -> Vec<Template> {
    let (gap, mut found) = (left.gap_to(right), Vec::new());
    let ends = |part: u8, span: Span| {
        [(Placement::First, span.start()), (Placement::Last, span.end().wrapping_sub(1))]
            .map(|(placement, token)| (part, placement, tokens.get(token).filter(|_| !span.is_empty())))
    };
    let ([left_first, left_last], [gap_first, gap_last], [right_first, right_last]) =
        (ends(LEFT, left), ends(GAP, gap), ends(RIGHT, right));
    let before = (BEFORE, Placement::Alone, left.start().checked_sub(1).map(|token| &tokens[token]));
    let after = (AFTER, Placement::Alone, tokens.get(right.end()));

    let mut one = |part, placement, item| found.push(Template(Clause(part, placement, item), None));
    for (part, placement, token) in [before, left_first, left_last, gap_first, gap_last, right_first, right_last, after]
    {
        token
            .iter()
            .flat_map(|token| [Some(token.word), token.tag, token.class])
            .flatten()
            .chain(token.iter().flat_map(|token| token.others.iter().copied()))
            .for_each(|item| one(part, placement, item));
    }
    for (part, edge) in
        [(BEFORE, (left.start() == 0).then_some(START)), (AFTER, (right.end() == tokens.len()).then_some(END))]
    {
        edge.into_iter().for_each(|edge| one(part, Placement::Alone, edge));
    }
    for (part, span) in [(LEFT, left), (GAP, gap), (RIGHT, right)] {
        let lengths = [
            (span.len() == 1, Placement::Alone, ANY),
            (span.len() >= 2 && part == GAP, Placement::First, TWO),
            (span.len() >= 5, Placement::First, FIVE),
        ];
        lengths.into_iter().filter(|length| length.0).for_each(|(_, placement, item)| one(part, placement, item));
        for token in &tokens[span.range()] {
            let inside =
                if token.is_mark || part == GAP { Some(token.word) } else { token.class.filter(|_| token.is_verb) };
            inside.into_iter().for_each(|item| one(part, Placement::Inside, item));
        }
    }

    let class =
        |(part, placement, token): (u8, Placement, Option<&TokenItems>)| Some(Clause(part, placement, token?.class?));
    let neighbours = [
        (left_first, right_first),
        (left_last, right_last),
        (before, left_first),
        (before, right_first),
        (right_last, after),
        (left_last, right_first),
    ];
    found.extend(neighbours.into_iter().filter_map(|(a, b)| Some(Template(class(a)?, Some(class(b)?)))));
    for (a, b) in [(left_first, right_first), (left_last, right_last), (before, right_first), (left_last, after)] {
        let is_same = a.2.zip(b.2).is_some_and(|(a, b)| a.tag.is_some() && a.tag == b.tag);
        found.extend(is_same.then_some(Template(Clause(a.0, a.1, SAME), Some(Clause(b.0, b.1, SAME)))));
    }
    let places = [
        (Placement::First, Span::token(left.start()), Span::token(right.start())),
        (Placement::Last, Span::token(left.end() - 1), Span::token(right.end() - 1)),
        (Placement::Inside, left, right),
    ];
    for (placement, left, right) in places {
        let agreements = |span: Span| tokens[span.range()].iter().flat_map(|token| &token.agreements);
        for &(item, _) in agreements(left).filter(|&own| agreements(right).any(|other| other == own)) {
            found.push(Template(Clause(LEFT, placement, item), Some(Clause(RIGHT, placement, item))));
        }
    }
    let single = |part| Clause(part, Placement::Alone, ANY);
    found.extend((left.len() == 1 && right.len() == 1).then(|| Template(single(LEFT), Some(single(RIGHT)))));
    found.sort_unstable();
    found.dedup();
    found
}
