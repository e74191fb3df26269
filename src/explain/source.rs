//! A sentence's annotation as its treebank has it: a phrase tree or dependencies.

use std::cmp::Reverse;

use unicode_width::UnicodeWidthStr;

use crate::chart::Derivation;
use crate::corpus::{Constituent, Dependency, Japanese, Sentence};
use crate::grammar::Grammar;

/// One step of a walk through a phrase tree, from left to right.
#[derive(Clone, Copy)]
pub enum TreeStep<'a> {
    /// A phrase with this label begins.
    Open(&'a str),
    /// The token at this position.
    Word(usize),
    Close,
}

/// Walks through the phrases over a sentence of `length` tokens.
pub fn walk(phrases: &[Constituent], length: usize) -> Vec<TreeStep<'_>> {
    let mut outer_first: Vec<&Constituent> = phrases.iter().collect();
    outer_first.sort_by_key(|phrase| (phrase.span.start(), Reverse(phrase.span.end()), phrase.depth));
    let mut waiting = outer_first.into_iter().peekable();
    let mut open_ends = Vec::new();
    let mut steps = Vec::new();
    for token in 0..length {
        while let Some(phrase) = waiting.next_if(|phrase| phrase.span.start() == token) {
            steps.push(TreeStep::Open(&phrase.label));
            open_ends.push(phrase.span.end());
        }
        steps.push(TreeStep::Word(token));
        while open_ends.pop_if(|end| *end <= token + 1).is_some() {
            steps.push(TreeStep::Close);
        }
    }
    steps
}

/// The nonterminals of a derivation, as a treebank would list its phrases.
pub fn phrases_of(derivation: &Derivation, grammar: &Grammar) -> Vec<Constituent> {
    let mut depths: Vec<u16> = Vec::new();
    let mut phrases = Vec::new();
    for node in &derivation.nodes {
        let depth = node.parent.map_or(0, |parent| depths[parent].saturating_add(1));
        depths.push(depth);
        if node.production.is_some() {
            phrases.push(Constituent { span: node.span, label: grammar.term(node.symbol).to_string().into(), depth });
        }
    }
    phrases
}

/// A piece of a line of the source: a word, or the text around the words.
pub struct SourcePiece {
    pub text: String,
    /// The word's position, if this is one.
    pub token: Option<usize>,
}

/// One line of the source. A word comes with its tag, and spaces lie between the pieces.
#[derive(Default)]
pub struct SourceLine {
    /// The number of phrases that the line lies in.
    pub depth: usize,
    pub pieces: Vec<SourcePiece>,
}

impl SourceLine {
    fn add(&mut self, text: String, token: Option<usize>) {
        self.pieces.push(SourcePiece { text, token });
    }
}

/// The lines of the sentence's own tree. There are none if its file has no tree.
pub fn source_lines(sentence: &Sentence) -> Vec<SourceLine> {
    match &sentence.japanese {
        Some(japanese) => bunsetsu_lines(sentence, japanese),
        None if sentence.has_dependencies() => dependency_lines(sentence),
        None if sentence.constituents.is_empty() => Vec::new(),
        None => phrase_lines(sentence),
    }
}

fn tagged(sentence: &Sentence, token: usize) -> String {
    match sentence.tag(token) {
        Some(tag) => format!("{}/{tag}", sentence.tokens[token]),
        None => sentence.tokens[token].clone(),
    }
}

/// A line for each phrase, with the words that it starts with, and one for each later run of its words.
fn phrase_lines(sentence: &Sentence) -> Vec<SourceLine> {
    let mut lines: Vec<SourceLine> = Vec::new();
    let mut depth = 0;
    let mut takes_words = false;
    for step in walk(&sentence.constituents, sentence.len()) {
        if matches!(step, TreeStep::Open(_)) || matches!(step, TreeStep::Word(_)) && !takes_words {
            lines.push(SourceLine { depth, ..SourceLine::default() });
        }
        takes_words = !matches!(step, TreeStep::Close);
        let Some(line) = lines.last_mut() else { continue };
        match step {
            TreeStep::Open(label) => {
                line.add(format!("({label}"), None);
                depth += 1;
            }
            TreeStep::Word(token) => line.add(tagged(sentence, token), Some(token)),
            TreeStep::Close => {
                match line.pieces.last_mut().filter(|last| last.token.is_none()) {
                    Some(closing) => closing.text.push(')'),
                    None => line.add(")".into(), None),
                }
                depth -= 1;
            }
        }
    }
    lines
}

/// A line for each word, with its relation and its head.
fn dependency_lines(sentence: &Sentence) -> Vec<SourceLine> {
    let widest = (0..sentence.len()).map(|token| tagged(sentence, token).width()).max().unwrap_or(0).min(18);
    let mut lines = Vec::new();
    for (index, token) in sentence.each_token().enumerate() {
        let word = tagged(sentence, index);
        let padding = " ".repeat(widest.saturating_sub(word.width()));
        let arc = match token.dependency() {
            Some(Dependency { head: Some(head), relation }) => {
                format!("{relation} ← {} {}", head + 1, sentence.tokens.get(head).map_or("", String::as_str))
            }
            _ => "root".to_owned(),
        };
        let mut line = SourceLine::default();
        line.add(format!("{:>3}", index + 1), None);
        line.add(word, Some(index));
        line.add(padding + &arc, None);
        lines.push(line);
    }
    lines
}

/// A line for each bunsetsu, with its head and the kind of its arc.
fn bunsetsu_lines(sentence: &Sentence, japanese: &Japanese) -> Vec<SourceLine> {
    let mut lines = Vec::new();
    for (index, bunsetsu) in japanese.bunsetsu.iter().enumerate() {
        let mut line = SourceLine::default();
        line.add(format!("{:>3}", index + 1), None);
        for token in bunsetsu.span.range() {
            line.add(sentence.tokens[token].clone(), Some(token));
        }
        if let Some(head) = bunsetsu.head {
            line.add(format!("→{}{}", head + 1, bunsetsu.label.letter()), None);
        }
        lines.push(line);
    }
    lines
}
