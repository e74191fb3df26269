//! Words for the terminals that name none, such as tags and `*`.

use anyhow::{Result, ensure};
use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::language::Shape;
use crate::chart::Monitor;
use crate::corpus::{Sentence, Token};
use crate::eval::Treebank;
use crate::grammar::{Grammar, SymbolId, Term};
use crate::pattern::TokenTest;

/// How many of a corpus's sentences, from its start, lend their words.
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

/// Fills shapes with words. A word is *lent* by a corpus if that has one for the terminal, and else made up.
pub struct WordSupply<'a> {
    grammar: &'a Grammar,
    /// The corpus's tokens that each terminal matches. A word is listed as often as it occurs.
    lent: FxHashMap<SymbolId, Vec<Token<'a>>>,
}

impl<'a> WordSupply<'a> {
    pub fn new(grammar: &'a Grammar, treebank: Option<&'a Treebank>, monitor: &Monitor) -> Result<Self> {
        let mut lent: FxHashMap<_, Vec<_>> = FxHashMap::default();
        if let Some(treebank) = treebank {
            let lenders = &treebank.sentences()[..treebank.len().min(LENDERS)];
            let to_tag = if grammar.uses_tags() { lenders.len() } else { 0 };
            treebank.provide_tags(0..to_tag, monitor)?;
            for sentence in lenders {
                for (token, word) in sentence.tokens.iter().enumerate() {
                    if word.contains(crate::text::is_hidden) {
                        continue;
                    }
                    // A key in the place of a `*` would read as one.
                    let is_plain =
                        word.contains(char::is_alphabetic) && grammar.find(&grammar.word_term(word)).is_none();
                    for terminal in grammar.terminals(sentence, token) {
                        if is_plain || *grammar.term(terminal) != Term::ANY {
                            lent.entry(terminal).or_default().push(sentence.token(token));
                        }
                    }
                }
            }
        }
        Ok(Self { grammar, lent })
    }

    /// Whether the shape stands for more than one sentence.
    pub fn is_open(&self, shape: &Shape) -> bool {
        shape.iter().any(|&terminal| !self.grammar.term(terminal).is_word())
    }

    /// A token that passes the test, as a sentence of one word. No word can be made up for a regular expression.
    fn made_up(&self, test: &TokenTest, random: &mut Rng) -> Result<Sentence> {
        let mut word = None;
        let mut tag = None;
        let mut lemma = None;
        let mut features = Vec::new();
        for leaf in test.leaves() {
            match leaf {
                TokenTest::Word(own) => word = Some(own.as_str()),
                TokenTest::Tag(own) | TokenTest::TagPrefix(own) => tag = Some(own.as_str()),
                TokenTest::Lemma(own) => lemma = Some(own.as_str()),
                TokenTest::Feature { name, value } => features.push(format!("{name}={value}")),
                _ => {}
            }
        }
        let name = tag.unwrap_or("NN");
        let known = BY_TAG.iter().find(|(tags, _)| tags.split(' ').any(|known| known == name));
        let word = word.or(lemma).or_else(|| random.choice(known?.1.split(' ').collect::<Vec<_>>()));
        let word = word.map_or_else(|| name.to_lowercase(), str::to_owned);
        let made = Sentence::of_one_token(&word, tag, lemma, &features.join("|"));
        let case_sensitive = self.grammar.is_case_sensitive();
        ensure!(
            test.comparable(case_sensitive).passes(made.token(0), case_sensitive),
            "no word is known for {test}; name a corpus that has some"
        );
        Ok(made)
    }

    /// With a `rarity` above 0, the words that are free to vary end in a number up to it, so that they never run out.
    pub fn sentence(&self, shape: &Shape, rarity: usize, random: &mut Rng) -> Result<Sentence> {
        let mut sentence = Sentence::default();
        let mut tags = Vec::new();
        for &terminal in shape.iter() {
            let Term::Token(test) = self.grammar.term(terminal) else { continue };
            let made;
            let token = match self.lent.get(&terminal) {
                Some(lent) if !matches!(test, TokenTest::Word(_)) => lent[random.usize(..lent.len())],
                _ => {
                    made = self.made_up(test, random)?;
                    made.token(0)
                }
            };
            let leaves = test.leaves();
            let is_named = |tag: &&str| {
                leaves.iter().any(|leaf| match leaf {
                    TokenTest::Tag(own) => own == tag,
                    TokenTest::TagPrefix(prefix) => tag.starts_with(prefix),
                    _ => false,
                })
            };
            tags.push(token.tags().find(is_named).map(str::to_owned));
            // The rest of a lent token is taken only if the rule asks about it.
            match test {
                TokenTest::Any | TokenTest::Tag(_) => sentence.push(Sentence::from_tokens("", [token.word()]).token(0)),
                _ => sentence.push(token),
            }
            let is_free = leaves
                .iter()
                .all(|leaf| !matches!(leaf, TokenTest::Word(_) | TokenTest::Regex(_) | TokenTest::Lemma(_)));
            if is_free
                && rarity > 0
                && let Some(word) = sentence.tokens.last_mut()
            {
                word.push_str(&random.usize(1..=rarity).to_string());
            }
        }
        // A tagger might not agree, so the line says its tags. The format wants one for every token.
        let has_tags = tags.iter().any(Option::is_some);
        sentence.tags = has_tags.then(|| tags.into_iter().map(|tag| tag.unwrap_or_else(|| "_".to_owned())).collect());
        Ok(sentence)
    }
}
