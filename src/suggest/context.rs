//! What correct trees look like: the contexts of categories, their children, and where brackets go.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::chart::{Derivation, SpanSet, Watch};
use crate::corpus::{Sentence, Span};
use crate::eval::{Run, Treebank};
use crate::grammar::{Grammar, Term, induce};
use crate::text::{self, StableHash};

/// A category, word or tag, under a number that is the same in every grammar and treebank.
pub type Label = u64;

/// Before the first token or child, and after the last.
pub const EDGE: Label = 0;

const MOST_TREES: usize = 6000;
const SPAN_WEIGHTS: usize = 1 << 18;
/// Longer sentences add many easy spans and little else.
const LONGEST_FOR_SPANS: usize = 40;

pub fn label(term: &Term) -> Label {
    match term {
        Term::Symbol(name) => StableHash::new().number(1).text(name).finish(),
        Term::Word(word) => StableHash::new().number(2).text(&text::fold(word)).finish(),
        Term::Tag(tag) => StableHash::new().number(3).text(tag).finish(),
        Term::Any => 1,
    }
}

/// Each token's lexical category: its tag, else the first symbol that has its word, else the word.
pub fn lexical_categories(grammar: &Grammar, sentence: &Sentence) -> Vec<Label> {
    let category = |token: usize| {
        let word = Term::Word(sentence.tokens[token].clone());
        let preterminal = || grammar.binarised().unary_from(grammar.find(&word)?.into()).first()?.production;
        match (if grammar.uses_tags() { sentence.any_tag(token) } else { sentence.tag(token) }, preterminal) {
            (Some(tag), _) => label(&Term::Tag(tag.to_owned())),
            (None, preterminal) => {
                label(preterminal().map_or(&word, |production| grammar.term(grammar.production(production).lhs)))
            }
        }
    };
    (0..sentence.len()).map(category).collect()
}

struct Phrase {
    label: Label,
    span: Span,
    children: Vec<Label>,
}

fn of_derivation(grammar: &Grammar, derivation: &Derivation) -> Vec<Phrase> {
    let name = |symbol| label(grammar.term(symbol));
    let phrase = |node: &crate::chart::DerivationNode| {
        let children = grammar.production(node.production?).rhs.iter().map(|&child| name(child)).collect();
        Some(Phrase { label: name(node.symbol), span: node.span, children })
    };
    derivation.nodes.iter().filter_map(phrase).collect()
}

/// The treebank's own tree, if its labels are the grammar's.
fn of_treebank(grammar: &Grammar, sentence: &Sentence) -> Option<Vec<Phrase>> {
    let rules = induce::rules_of(sentence);
    let known = rules.iter().filter(|(rule, _)| grammar.symbol(&rule.lhs).is_some()).count();
    let fits = grammar.uses_tags() && !grammar.has_roles() && !rules.is_empty() && 4 * known >= 3 * rules.len();
    let phrase = |(rule, span): (crate::grammar::Rule, Span)| Phrase {
        children: rule.rhs.iter().map(|item| label(&item.term)).collect(),
        label: label(&Term::Symbol(rule.lhs)),
        span,
    };
    fits.then(|| rules.into_iter().map(phrase).collect())
}

/// Counts of tuples of labels.
#[derive(Default)]
struct Counts(FxHashMap<u64, f32>);

impl Counts {
    fn key(labels: impl IntoIterator<Item = Label>) -> u64 {
        labels.into_iter().fold(StableHash::new(), StableHash::number).finish()
    }

    fn add(&mut self, labels: impl IntoIterator<Item = Label>) {
        *self.0.entry(Self::key(labels)).or_default() += 1.0;
    }

    fn get(&self, labels: impl IntoIterator<Item = Label>) -> f64 {
        self.0.get(&Self::key(labels)).copied().unwrap_or(0.0).into()
    }
}

#[derive(Default)]
pub struct Reference {
    /// (left, category, right) and (left, right).
    contexts: Counts,
    /// A category with all of its children.
    rules: Counts,
    /// (category, child, next child), and the shorter tuples that smooth it.
    siblings: Counts,
    children: Counts,
    totals: Counts,
    /// A logistic model of whether a span crosses no bracket.
    span_weights: Vec<f32>,
}

/// A sentence's tokens as the span model reads them.
pub struct Edges {
    categories: Vec<Label>,
    words: Vec<Label>,
}

impl Edges {
    pub fn new(grammar: &Grammar, sentence: &Sentence) -> Self {
        let padded = |inner: Vec<Label>| [vec![EDGE], inner, vec![EDGE]].concat();
        Self {
            categories: padded(lexical_categories(grammar, sentence)),
            words: padded(sentence.tokens.iter().map(|word| text::hash(&text::fold(word))).collect()),
        }
    }

    /// The lexical categories before and after a span.
    pub fn around(&self, span: Span) -> (Label, Label) {
        (self.categories[span.start()], self.categories[span.end() + 1])
    }

    fn features(&self, span: Span) -> [usize; 14] {
        let places = [span.start(), span.start() + 1, span.end(), span.end() + 1];
        let ([before, first, last, after], words) =
            (places.map(|at| self.categories[at]), places.map(|at| self.words[at]));
        let size = u64::from(span.len().ilog2());
        let inner = (self.categories[places[1] + 1], self.categories[places[2] - 1]);
        let templates = [
            [before, first, 0],
            [last, after, 0],
            [first, last, size],
            [before, after, size],
            [before, first, after],
            [first, last, after],
            [before, first, last],
            [words[0], first, 0],
            [words[1], before, 0],
            [words[3], last, 0],
            [words[1], after, 0],
            [first, after, size],
            [before, first, inner.0],
            [inner.1, last, after],
        ];
        std::array::from_fn(|index| {
            Counts::key([index as u64].into_iter().chain(templates[index])) as usize % SPAN_WEIGHTS
        })
    }
}

impl Reference {
    /// From the treebank's trees where the grammar shares their labels, and otherwise from one
    /// derivation of each sentence that agrees with its annotation.
    pub fn new(treebank: &Treebank, grammar: &Grammar, watch: &Watch) -> Result<Self> {
        let tree = |index: usize| -> Result<_> {
            watch.check()?;
            let sentence = treebank.sentence(index);
            let phrases = of_treebank(grammar, sentence)
                .or_else(|| Some(of_derivation(grammar, &treebank.derive(index, grammar)?)));
            Ok(phrases.map(|phrases| (Edges::new(grammar, sentence), phrases)))
        };
        let step = treebank.len().div_ceil(MOST_TREES).max(1);
        let trees: Vec<_> = (0..treebank.len()).into_par_iter().step_by(step).map(tree).collect::<Result<_>>()?;
        let mut reference = Self { span_weights: vec![0.0; SPAN_WEIGHTS], ..Self::default() };
        let mut squares = vec![1.0; SPAN_WEIGHTS];
        for (edges, phrases) in trees.iter().flatten() {
            watch.check()?;
            reference.count(edges, phrases);
            if !grammar.has_roles() && edges.words.len() <= LONGEST_FOR_SPANS {
                reference.learn_spans(edges, phrases, &mut squares);
            }
        }
        Ok(reference)
    }

    pub fn of_run(run: &Run, watch: &Watch) -> Result<Self> {
        Self::new(&run.treebank, &run.grammar, watch)
    }

    fn count(&mut self, edges: &Edges, phrases: &[Phrase]) {
        for Phrase { label, span, children } in phrases {
            let (before, after) = edges.around(*span);
            let lefts = phrases
                .iter()
                .filter(|other| other.span.end() == span.start())
                .map(|other| other.label)
                .chain([before]);
            let rights =
                phrases.iter().filter(|other| other.span.start() == span.end()).map(|other| other.label).chain([after]);
            for (left, right) in lefts.flat_map(|left| rights.clone().map(move |right| (left, right))) {
                self.contexts.add([left, *label, right]);
                self.contexts.add([left, right]);
            }
            self.rules.add([*label].into_iter().chain(children.iter().copied()));
            self.totals.add([*label, EDGE]);
            let mut previous = EDGE;
            for &child in children.iter().chain(&[EDGE]) {
                self.siblings.add([*label, previous, child]);
                self.siblings.add([*label, previous]);
                self.siblings.add([*label]);
                self.children.add([*label, child]);
                self.children.add([child]);
                self.children.add([previous, child, EDGE]);
                self.totals.add([previous]);
                self.totals.add([]);
                previous = child;
            }
        }
    }

    /// One pass of AdaGrad over a sentence's spans.
    fn learn_spans(&mut self, edges: &Edges, phrases: &[Phrase], squares: &mut [f32]) {
        let length = edges.words.len() - 2;
        let allowed = SpanSet::not_crossing(length, &phrases.iter().map(|phrase| phrase.span).collect::<Vec<_>>());
        for span in (0..length).flat_map(|start| (start + 2..=length).map(move |end| Span::new(start, end))) {
            let features = edges.features(span);
            let logit: f32 = features.iter().map(|&feature| self.span_weights[feature]).sum();
            let error = f32::from(allowed.contains(span)) - 1.0 / (1.0 + (-logit).exp());
            for feature in features {
                squares[feature] += error * error;
                self.span_weights[feature] += 0.3 * error / squares[feature].sqrt();
            }
        }
    }

    /// The log-probability that a span crosses no bracket.
    pub fn span(&self, edges: &Edges, span: Span) -> f32 {
        if span.len() == 1 || span.len() + 2 == edges.words.len() || self.span_weights.is_empty() {
            return 0.0;
        }
        let logit: f32 = edges.features(span).iter().map(|&feature| self.span_weights[feature]).sum();
        -(-logit.max(-30.0)).exp().ln_1p()
    }

    /// The thesis's N(left, category, right) / N(left, right).
    pub fn context(&self, left: Label, category: Label, right: Label) -> f64 {
        self.contexts.get([left, category, right]) / self.contexts.get([left, right]).max(1.0)
    }

    fn frequency(&self, child: Label) -> f64 {
        (self.children.get([child]) + 1.0) / (self.totals.get([]) + 50.0)
    }

    /// The log-probability of a child after another, whatever their parent.
    pub fn sibling(&self, previous: Label, child: Label) -> f32 {
        ((self.children.get([previous, child, EDGE]) + 5.0 * self.frequency(child))
            / (self.totals.get([previous]) + 5.0))
            .ln() as f32
    }

    /// The log-probability that a category has these children: the rule's own frequency, smoothed
    /// by how often each child follows the one before it under that category.
    pub fn rule(&self, category: Label, children: impl Iterator<Item = Label> + Clone) -> f32 {
        let (mut chain, mut previous) = (1.0, EDGE);
        for child in children.clone().chain([EDGE]) {
            let under = (self.children.get([category, child]) + 5.0 * self.frequency(child))
                / (self.siblings.get([category]) + 5.0);
            chain *= (self.siblings.get([category, previous, child]) + 3.0 * under)
                / (self.siblings.get([category, previous]) + 3.0);
            previous = child;
        }
        let own = self.rules.get([category].into_iter().chain(children));
        ((own + 10.0 * chain) / (self.totals.get([category, EDGE]) + 10.0)).ln().max(-80.0) as f32
    }
}
