//! Words for the terminals that name none: tags and `*`.

use anyhow::Result;
use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::language::Shape;
use crate::chart::Watch;
use crate::corpus::Sentence;
use crate::eval::Treebank;
use crate::grammar::{Grammar, Term};

/// The sentences of a corpus that lend their words.
const LENDERS: usize = 500;

const NOUNS: &str = "tea milk bread rice salt soup honey cheese butter juice sugar flour";

/// Words for the common Penn and universal tags.
const BY_TAG: [(&str, &str); 27] = [
    ("NN NOUN", NOUNS),
    ("NNS", "figs plums pears dates beans"),
    ("NNP PROPN", "Ada Lima Oslo"),
    ("PRP PRON", "we they it"),
    ("PRP$", "our their"),
    ("DT DET", "the a this"),
    ("CD NUM", "two three ten"),
    ("JJ ADJ", "fresh ripe small"),
    ("JJR", "smaller riper"),
    ("JJS", "smallest ripest"),
    ("RB ADV", "also often slowly"),
    ("IN ADP", "in with near"),
    ("SCONJ", "because if"),
    ("TO PART", "to"),
    ("CC CCONJ", "and or but"),
    ("MD AUX", "can will"),
    ("VB VBP VERB", "sell eat bake"),
    ("VBZ", "sells eats bakes"),
    ("VBD", "sold ate baked"),
    ("VBN", "eaten grown"),
    ("VBG", "selling baking"),
    ("WDT WP", "which what"),
    ("POS", "'s"),
    ("UH INTJ", "oh"),
    ("PUNCT", ", ."),
    ("-LRB-", "("),
    ("-RRB-", ")"),
];

pub struct Words<'a> {
    grammar: &'a Grammar,
    /// By tag, and under `None` those for `*`. A word is listed as often as it occurs.
    lent: FxHashMap<Option<&'a str>, Vec<&'a str>>,
}

impl<'a> Words<'a> {
    pub fn new(grammar: &'a Grammar, treebank: Option<&'a Treebank>, watch: &Watch) -> Result<Self> {
        let mut lent: FxHashMap<_, Vec<_>> = FxHashMap::default();
        if let Some(treebank) = treebank {
            let lenders = &treebank.sentences()[..treebank.len().min(LENDERS)];
            treebank.provide_tags((0..lenders.len()).filter(|_| grammar.uses_tags()), watch)?;
            for sentence in lenders {
                for (token, word) in sentence.tokens.iter().enumerate() {
                    if word.contains(crate::text::is_hidden) {
                        continue;
                    }
                    sentence.any_tag(token).inspect(|&tag| lent.entry(Some(tag)).or_default().push(&**word));
                    // A key in the place of a `*` would read as one.
                    if word.contains(char::is_alphabetic) && grammar.find(&grammar.word_term(word)).is_none() {
                        lent.entry(None).or_default().push(word);
                    }
                }
            }
        }
        Ok(Self { grammar, lent })
    }

    /// Whether the shape stands for more than one sentence.
    pub fn is_open(&self, shape: &Shape) -> bool {
        shape.iter().any(|&terminal| !matches!(self.grammar.term(terminal), Term::Word(_)))
    }

    fn word(&self, tag: Option<&str>, random: &mut Rng) -> String {
        if let Some(lent) = self.lent.get(&tag) {
            return lent[random.usize(..lent.len())].to_owned();
        }
        let name = tag.unwrap_or("NN");
        let known = BY_TAG.iter().find(|(tags, _)| tags.split(' ').any(|known| known == name));
        let word = known.and_then(|(_, words)| random.choice(words.split(' ').collect::<Vec<_>>()));
        word.map_or_else(|| name.to_lowercase(), str::to_owned)
    }

    /// With a `rarity` above 0, the chosen words end in a number up to it, so that they never run out.
    pub fn sentence(&self, shape: &Shape, rarity: usize, random: &mut Rng) -> Sentence {
        let terms = || shape.iter().map(|&terminal| self.grammar.term(terminal));
        let tag = |term: &'a Term| if let Term::Tag(tag) = term { Some(tag.as_str()) } else { None };
        let words = terms().map(|term| match term {
            Term::Word(word) => word.clone(),
            _ if rarity == 0 => self.word(tag(term), random),
            _ => format!("{}{}", self.word(tag(term), random), random.usize(1..=rarity)),
        });
        let mut sentence = Sentence::from_tokens("", words);
        // A tagger might not agree, so the line says its tags. The format wants one for every token.
        if terms().any(|term| tag(term).is_some()) {
            sentence.tags = Some(terms().map(|term| tag(term).unwrap_or("_").to_owned()).collect());
        }
        sentence
    }
}
