//! The patterns that are tried: one or two clauses about the edges, the insides and the gap of a pair.

use rustc_hash::FxHashMap;

use crate::corpus::{self, Sentence, Span};
use crate::pattern::{Pattern, quoted};
use crate::text;

/// The parts of a pattern, which reads `before [left] gap [right] after`.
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

/// The items that every vocabulary starts with. The constants below are their numbers.
const FIXED: [&str; 6] = ["*", "^", "$", "<=1>", "* * * * *", "* *"];
const ANY: ItemNumber = 0;
const START: ItemNumber = 1;
const END: ItemNumber = 2;
const SAME: ItemNumber = 3;
const FIVE: ItemNumber = 4;
const TWO: ItemNumber = 5;

/// Where in its part an item stands.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
enum ItemPosition {
    First,
    Last,
    Inside,
    Alone,
}

/// A demand that one part of a pair has an item, such as a verb at the start of the right conjunct.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
struct Clause {
    part: u8,
    placement: ItemPosition,
    item: ItemNumber,
}

impl Clause {
    fn new(part: u8, placement: ItemPosition, item: ItemNumber) -> Self {
        Self { part, placement, item }
    }
}

/// A pattern of one or two clauses, in a form that is cheap to hash and to compare.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Template {
    first: Clause,
    second: Option<Clause>,
}

impl Template {
    fn one(part: u8, placement: ItemPosition, item: ItemNumber) -> Self {
        Self { first: Clause::new(part, placement, item), second: None }
    }

    fn both(first: Clause, second: Clause) -> Self {
        Self { first, second: Some(second) }
    }
}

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

/// Numbers the items of the pattern language that tokens match, such as `'and'` and `<NN*>`.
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

        let mut others = Vec::from_iter(upos);
        let mut agreements = Vec::new();
        if let Some(lemma) = token.lemma().filter(can_be_named) {
            let lemma = text::spelling(lemma, self.case_sensitive);
            if lemma != word {
                others.push(self.number(format!("<lemma={lemma}>")));
            }
        }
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
    pub fn pattern(&self, Template { first, second }: Template) -> Option<Pattern> {
        let mut parts = ["", "..", "..", "..", ""].map(String::from);
        for Clause { part, placement, item } in [first].into_iter().chain(second) {
            let item = &self.items[item as usize];
            parts[usize::from(part)] = match placement {
                ItemPosition::First => format!("{item} .."),
                ItemPosition::Last => format!(".. {item}"),
                ItemPosition::Inside => format!(".. {item} .."),
                ItemPosition::Alone => item.clone(),
            };
        }
        let [before, left, gap, right, after] = parts;
        Pattern::parse(&format!("{before} [{left}] {gap} [{right}] {after}"), self.case_sensitive).ok()
    }

    /// How narrow a template is: 0 for one clause about a family of tags or a shape.
    pub fn narrowness(&self, Template { first, second }: Template) -> usize {
        let narrowness = self.item_narrowness(first.item);
        let Some(second) = second else { return narrowness };
        // Two clauses that demand agreement say only one thing.
        let is_agreement = second.item == SAME || self.items[second.item as usize].ends_with("=#1>");
        narrowness + self.item_narrowness(second.item) + if is_agreement { 0 } else { 2 }
    }

    /// A word or a lemma counts 2, a feature's value or one tag of a family 1, and anything else 0.
    fn item_narrowness(&self, item: ItemNumber) -> usize {
        match &self.items[item as usize] {
            word if word.starts_with('\'') => 2,
            lemma if lemma.starts_with("<lemma=") => 2,
            feature if feature.contains('=') && item != SAME => usize::from(!feature.ends_with("=#1>")),
            tag => usize::from(FAMILIES.iter().any(|family| tag[1..].starts_with(family)) && !tag.ends_with("*>")),
        }
    }
}

/// A token at the edge of a part. There is none in an empty gap, or outside the sentence.
#[derive(Clone, Copy)]
struct EdgeToken<'a> {
    part: u8,
    placement: ItemPosition,
    token: Option<&'a TokenItems>,
}

impl EdgeToken<'_> {
    fn clause(self, item: ItemNumber) -> Clause {
        Clause::new(self.part, self.placement, item)
    }

    fn class_clause(self) -> Option<Clause> {
        Some(self.clause(self.token?.class?))
    }

    fn tag(self) -> Option<ItemNumber> {
        self.token?.tag
    }
}

/// Adds the templates about the tokens at the edges of the parts, alone and in twos.
fn add_edges(found: &mut Vec<Template>, tokens: &[TokenItems], left: Span, right: Span) {
    let ends = |part: u8, span: Span| {
        let inside = if span.is_empty() { &[] } else { &tokens[span.range()] };
        [
            EdgeToken { part, placement: ItemPosition::First, token: inside.first() },
            EdgeToken { part, placement: ItemPosition::Last, token: inside.last() },
        ]
    };
    let [left_first, left_last] = ends(LEFT, left);
    let [gap_first, gap_last] = ends(GAP, left.gap_to(right));
    let [right_first, right_last] = ends(RIGHT, right);
    let before = EdgeToken { part: BEFORE, placement: ItemPosition::Alone, token: tokens[..left.start()].last() };
    let after = EdgeToken { part: AFTER, placement: ItemPosition::Alone, token: tokens.get(right.end()) };

    for edge in [before, left_first, left_last, gap_first, gap_last, right_first, right_last, after] {
        let Some(token) = edge.token else { continue };
        let items =
            [Some(token.word), token.tag, token.class].into_iter().flatten().chain(token.others.iter().copied());
        found.extend(items.map(|item| Template::one(edge.part, edge.placement, item)));
    }
    if left.start() == 0 {
        found.push(Template::one(BEFORE, ItemPosition::Alone, START));
    }
    if right.end() == tokens.len() {
        found.push(Template::one(AFTER, ItemPosition::Alone, END));
    }

    let neighbours = [
        (left_first, right_first),
        (left_last, right_last),
        (before, left_first),
        (before, right_first),
        (right_last, after),
        (left_last, right_first),
    ];
    for (a, b) in neighbours {
        if let (Some(first), Some(second)) = (a.class_clause(), b.class_clause()) {
            found.push(Template::both(first, second));
        }
    }
    for (a, b) in [(left_first, right_first), (left_last, right_last), (before, right_first), (left_last, after)] {
        if a.tag().is_some() && a.tag() == b.tag() {
            found.push(Template::both(a.clause(SAME), b.clause(SAME)));
        }
    }
}

/// Adds the templates about a part's length, and about the marks and verbs in it, or any word in the gap.
fn add_insides(found: &mut Vec<Template>, tokens: &[TokenItems], part: u8, span: Span) {
    if span.len() == 1 {
        found.push(Template::one(part, ItemPosition::Alone, ANY));
    }
    if span.len() >= 2 && part == GAP {
        found.push(Template::one(part, ItemPosition::First, TWO));
    }
    if span.len() >= 5 {
        found.push(Template::one(part, ItemPosition::First, FIVE));
    }
    for token in &tokens[span.range()] {
        if token.is_mark || part == GAP {
            found.push(Template::one(part, ItemPosition::Inside, token.word));
        } else if token.is_verb
            && let Some(class) = token.class
        {
            found.push(Template::one(part, ItemPosition::Inside, class));
        }
    }
}

/// Adds the templates for what the conjuncts have in common: a feature's value, or being one token long.
fn add_agreements(found: &mut Vec<Template>, tokens: &[TokenItems], left: Span, right: Span) {
    let in_both =
        |placement, item| Template::both(Clause::new(LEFT, placement, item), Clause::new(RIGHT, placement, item));
    let agreements = |span: Span| tokens[span.range()].iter().flat_map(|token| &token.agreements);
    let places = [
        (ItemPosition::First, Span::token(left.start()), Span::token(right.start())),
        (ItemPosition::Last, Span::token(left.end() - 1), Span::token(right.end() - 1)),
        (ItemPosition::Inside, left, right),
    ];
    for (placement, left, right) in places {
        for &(item, _) in agreements(left).filter(|&own| agreements(right).any(|other| other == own)) {
            found.push(in_both(placement, item));
        }
    }
    if left.len() == 1 && right.len() == 1 {
        found.push(in_both(ItemPosition::Alone, ANY));
    }
}

/// Every template that matches the pair, once each.
pub fn templates(tokens: &[TokenItems], left: Span, right: Span) -> Vec<Template> {
    let mut found = Vec::new();
    add_edges(&mut found, tokens, left, right);
    for (part, span) in [(LEFT, left), (GAP, left.gap_to(right)), (RIGHT, right)] {
        add_insides(&mut found, tokens, part, span);
    }
    add_agreements(&mut found, tokens, left, right);
    found.sort_unstable();
    found.dedup();
    found
}
