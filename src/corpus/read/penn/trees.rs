//! From the lines of one tree, or of several, to sentences.

use anyhow::Result;

use super::brackets::{Item, Scanner};
use super::dialect::{Dialect, Leaves, split_label, unescape, without_lemma};
use crate::corpus::Sentence;
use crate::corpus::read::phrases::{Mark, Method, TreeBuilder, guess_tag};
use crate::corpus::read::{SentenceFault, fault};
use crate::text;

type Each<'a> = &'a mut dyn FnMut(Tree) -> Result<()>;

pub struct Tree {
    pub line: usize,
    pub id: Option<String>,
    /// `None` for a tree that holds only a comment or markup.
    pub read: Option<Result<Sentence, SentenceFault>>,
    pub doubts: Vec<&'static str>,
}

impl Tree {
    fn broken(fault: SentenceFault) -> Self {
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
    /// The nodes opened since a fault, which are only counted.
    unbuilt: usize,
    tree: TreeBuilder,
    start: usize,
    id: Option<String>,
    has_apparatus: bool,
    fault: Option<SentenceFault>,
    done: Vec<Tree>,
}

/// So many trees are held back, since what follows them may show that they were misread.
const HELD_TREES: usize = 1000;

/// Hands over the trees of some numbered lines that belong together.
pub fn parse(lines: &[(usize, String)], dialect: Dialect, method: Method, each: Each) -> Result<()> {
    let mut has_given = false;
    let mut trees = Parser::new(dialect, method).run(lines, false, &mut |tree| {
        has_given = true;
        each(tree)
    })?;
    if !has_given && !trees.iter().all(Tree::is_sound) {
        let greedy = Parser::new(dialect, method).run(lines, true, &mut |_| Err(anyhow::anyhow!("too many trees")));
        trees = greedy.ok().filter(|trees| trees.iter().all(Tree::is_sound)).unwrap_or(trees);
    }
    trees.into_iter().try_for_each(each)
}

impl<'a> Parser<'a> {
    fn new(dialect: Dialect, method: Method) -> Self {
        let (open, tree, done) = Default::default();
        Self { dialect, method, open, unbuilt: 0, tree, start: 0, id: None, has_apparatus: false, fault: None, done }
    }

    /// The last trees of the lines. Any before those go to `overflow`.
    fn run(mut self, lines: &'a [(usize, String)], greedy: bool, overflow: Each) -> Result<Vec<Tree>> {
        let mut scanner = Scanner::new(greedy);
        for &(line, ref text) in lines {
            for item in scanner.items(text) {
                // Text or a bracket outside any tree shows that a tree ended too early.
                if let Err(stray) = self.item(line, item, text) {
                    return Ok(vec![Tree::broken(stray)]);
                }
                if self.done.len() >= HELD_TREES {
                    self.done.drain(..).try_for_each(&mut *overflow)?;
                }
            }
        }
        if !self.open.is_empty() {
            let cause = format!("the tree lacks {}", text::plural(self.open.len(), "closing bracket"));
            self.done.push(Tree::broken(self.fault.unwrap_or(fault(self.start, cause))));
        }
        Ok(self.done)
    }

    fn item(&mut self, line: usize, item: Item<'a>, text: &str) -> Result<(), SentenceFault> {
        match item {
            Item::Open if self.fault.is_some() => self.unbuilt += 1,
            Item::Close if self.unbuilt > 0 => self.unbuilt -= 1,
            Item::Atom(_) if self.fault.is_some() => {}
            Item::Open => self.open_node(line),
            Item::Close => self.close_node(line)?,
            Item::Atom(atom) => self.atom(line, atom, text)?,
        }
        Ok(())
    }

    fn token(&mut self, line: usize, word: String, tag: &str, mark: Mark) {
        if let Err(cause) = self.tree.token(word, tag, mark) {
            self.fail(line, cause);
        }
    }

    fn fail(&mut self, line: usize, cause: String) {
        self.fault.get_or_insert(fault(line, cause));
    }

    fn atom(&mut self, line: usize, atom: &'a str, text: &str) -> Result<(), SentenceFault> {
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
            if node.words.len() > crate::corpus::MAX_TOKENS && !node.is_apparatus {
                self.fail(line, format!("the words under {} have no tags", text::excerpt(label, 30)));
            }
            return Ok(());
        }
        self.begin_phrase(line);
        if !self.dialect.is_no_word(split_label(label).0, atom) {
            let word = unescape(atom);
            let tag = guess_tag(&word);
            self.token(line, word, tag, Mark::None);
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

    fn close_node(&mut self, line: usize) -> Result<(), SentenceFault> {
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
                return self.token(line, label.to_owned(), label, Mark::None);
            }
            ([], _) => return self.fail(line, format!("the preterminal ({}) has no word", text::excerpt(label, 30))),
            ([word, ..], _) if self.dialect.is_no_word(category, word) => return,
            ([word], Leaves::HyphenedLemma) => unescape(without_lemma(word)),
            ([word], _) | ([word, _], Leaves::SpacedLemma) => unescape(word),
            _ => unescape(&words.join(" ")),
        };
        self.token(line, word, category, mark);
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
