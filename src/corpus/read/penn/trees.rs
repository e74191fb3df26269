//! From the lines of one tree, or of several, to sentences.

use super::brackets::{self, Item};
use super::dialect::{Dialect, Leaves, split_label, unescape, without_lemma};
use crate::corpus::Sentence;
use crate::corpus::read::phrases::{Mark, Method, TreeBuilder, guess_tag};
use crate::corpus::read::{Fault, fault};
use crate::text;

pub struct Tree {
    pub line: usize,
    pub id: Option<String>,
    /// `None` for a tree that holds only a comment or markup.
    pub read: Option<Result<Sentence, Fault>>,
    pub doubts: Vec<&'static str>,
}

impl Tree {
    fn broken(fault: Fault) -> Self {
        Self { line: fault.line, id: None, read: Some(Err(fault)), doubts: Vec::new() }
    }

    fn is_sound(&self) -> bool {
        !matches!(self.read, Some(Err(_)))
    }
}

#[derive(Default)]
struct Node<'a> {
    label: Option<&'a str>,
    words: Vec<&'a str>,
    has_children: bool,
    is_apparatus: bool,
}

struct Parser<'a> {
    dialect: Dialect,
    method: Method,
    open: Vec<Node<'a>>,
    tree: TreeBuilder,
    start: usize,
    id: Option<String>,
    has_apparatus: bool,
    fault: Option<Fault>,
    done: Vec<Tree>,
}

/// The trees of some numbered lines that belong together.
pub fn parse(lines: &[(usize, String)], dialect: Dialect, method: Method) -> Vec<Tree> {
    let attempt = |greedy: bool| {
        let (open, tree, done) = (Vec::new(), TreeBuilder::default(), Vec::new());
        let parser =
            Parser { dialect, method, open, tree, start: 0, id: None, has_apparatus: false, fault: None, done };
        parser.run(lines, greedy).unwrap_or_else(|stray| vec![Tree::broken(stray)])
    };
    let trees = attempt(false);
    match trees.iter().all(Tree::is_sound) {
        true => trees,
        false => Some(attempt(true)).filter(|trees| trees.iter().all(Tree::is_sound)).unwrap_or(trees),
    }
}

impl<'a> Parser<'a> {
    /// Fails on text or a bracket outside any tree, which shows that a tree ended too early.
    fn run(mut self, lines: &'a [(usize, String)], greedy: bool) -> Result<Vec<Tree>, Fault> {
        let mut items = Vec::new();
        for &(line, ref text) in lines {
            // The last two items tell a label from a word.
            items.drain(..items.len().saturating_sub(2));
            let seen = items.len();
            brackets::split(text, greedy, &mut items);
            for item in &items[seen..] {
                match *item {
                    Item::Open => self.open_node(line),
                    Item::Close => self.close_node(line)?,
                    Item::Atom(atom) => self.atom(line, atom, text)?,
                }
            }
        }
        if !self.open.is_empty() {
            let cause = format!("the tree lacks {}", text::plural(self.open.len(), "closing bracket"));
            self.done.push(Tree::broken(self.fault.unwrap_or(fault(self.start, cause))));
        }
        Ok(self.done)
    }

    fn fail(&mut self, line: usize, cause: String) {
        self.fault.get_or_insert(fault(line, cause));
    }

    fn atom(&mut self, line: usize, atom: &'a str, text: &str) -> Result<(), Fault> {
        let Some(node) = self.open.last_mut() else {
            let rest = &text[atom.as_ptr().addr() - text.as_ptr().addr()..];
            return Err(fault(line, format!("the text {} is outside any tree", text::excerpt(rest, 30))));
        };
        let Some(label) = node.label else {
            node.label = Some(atom);
            node.is_apparatus |= self.dialect.is_apparatus(split_label(atom).0);
            self.has_apparatus |= node.is_apparatus;
            return Ok(());
        };
        if self.dialect.leaves != Leaves::Untagged || node.is_apparatus {
            node.words.push(atom);
            return Ok(());
        }
        self.begin_phrase(line);
        if !self.dialect.is_no_word(split_label(label).0, atom) {
            let word = unescape(atom);
            let tag = guess_tag(&word);
            self.tree.token(word, tag, Mark::None);
        }
        Ok(())
    }

    /// The innermost node turns out to have daughters.
    fn begin_phrase(&mut self, line: usize) {
        if let Some(node) = self.open.last_mut().filter(|node| !node.has_children) {
            node.has_children = true;
            node.label.get_or_insert_default();
            if let Err(cause) = self.tree.open() {
                self.fail(line, cause);
            }
        }
    }

    fn open_node(&mut self, line: usize) {
        if self.open.is_empty() {
            self.start = line;
        }
        self.begin_phrase(line);
        let is_apparatus = self.open.last().is_some_and(|parent| parent.is_apparatus);
        self.open.push(Node { is_apparatus, ..Node::default() });
    }

    fn close_node(&mut self, line: usize) -> Result<(), Fault> {
        let node = self.open.pop().ok_or_else(|| fault(line, "there is a ')' too many"))?;
        let label = node.label.unwrap_or_default();
        let (category, mark) = split_label(label);
        if node.has_children {
            if !node.words.is_empty() && !node.is_apparatus {
                let word = text::excerpt(&node.words.join(" "), 30);
                self.fail(line, format!("the word {word} has no tag of its own"));
            }
            let is_wrapper = self.open.is_empty() && matches!(category, "ROOT" | "TOP");
            self.tree.close(if is_wrapper { "" } else { category }, mark, self.method);
        } else if category == "ID" && node.is_apparatus {
            self.id = Some(node.words.join(" ")).filter(|id| !id.is_empty());
        } else if node.words.is_empty() && matches!(label, ".START" | "END_OF_TEXT_UNIT") {
            self.has_apparatus = true;
        } else if !node.is_apparatus {
            self.leaf(line, label, &node.words);
        }
        if self.open.is_empty() {
            self.end_tree();
        }
        Ok(())
    }

    fn leaf(&mut self, line: usize, label: &str, words: &[&str]) {
        let (category, mark) = split_label(label);
        let word = match (words, self.dialect.leaves) {
            // Floresta writes punctuation as a bare label.
            ([], _) if !label.is_empty() && !label.contains(char::is_alphanumeric) => {
                return self.tree.token(label.to_owned(), label, Mark::None);
            }
            ([], _) => return self.fail(line, format!("the preterminal ({}) has no word", text::excerpt(label, 30))),
            ([word, ..], _) if self.dialect.is_no_word(category, word) => return,
            ([word], Leaves::HyphenedLemma) => unescape(without_lemma(word)),
            ([word], _) | ([word, _], Leaves::SpacedLemma) => unescape(word),
            _ => unescape(&words.join(" ")),
        };
        self.tree.token(word, category, mark);
    }

    fn end_tree(&mut self) {
        let mut builder = std::mem::take(&mut self.tree);
        let doubts = std::mem::take(&mut builder.doubts);
        if self.method != Method::Marks {
            builder.close_brackets();
        }
        let mut sentence = builder.finish();
        if self.dialect.leaves == Leaves::Untagged {
            sentence.tags = None;
        }
        let is_comment = std::mem::take(&mut self.has_apparatus) && sentence.tokens.is_empty();
        let read = self.fault.take().map(Err).or((!is_comment).then_some(Ok(sentence)));
        self.done.push(Tree { line: self.start, id: self.id.take(), read, doubts });
    }
}
