//! From the lines of one tree, or of several, to sentences.

use anyhow::Result;

use super::brackets::{Lexeme, Scanner};
use super::dialect::{Dialect, LeafStyle, split_label, unescape, without_lemma};
use crate::corpus::Sentence;
use crate::corpus::read::phrases::{FunctionMark, Method, TreeBuilder, guess_tag};
use crate::corpus::read::{SentenceFault, fault};
use crate::text;

type OnTree<'a> = &'a mut dyn FnMut(ReadTree) -> Result<()>;

/// What came of one tree of a file, which starts on `line`.
pub struct ReadTree {
    pub line: usize,
    pub id: Option<String>,
    /// The sentence, or why it is malformed; `None` for a tree that holds only a comment or markup.
    pub read: Option<Result<Sentence, SentenceFault>>,
    /// Why coordinations of the tree were left out.
    pub doubts: Vec<&'static str>,
}

impl ReadTree {
    fn broken(fault: SentenceFault) -> Self {
        Self { line: fault.line, id: None, read: Some(Err(fault)), doubts: Vec::new() }
    }

    fn is_sound(&self) -> bool {
        !matches!(self.read, Some(Err(_)))
    }
}

/// A node whose closing bracket has not come yet.
#[derive(Default)]
struct OpenNode<'a> {
    label: Option<&'a str>,
    words: Vec<&'a str>,
    has_children: bool,
    /// Whether the node is about the text and no part of it, as an id or a comment is.
    is_apparatus: bool,
}

/// Reads trees a lexeme at a time. All but `dialect`, `method` and `done` is about the tree that is open.
struct TreeReader<'a> {
    dialect: Dialect,
    method: Method,
    open: Vec<OpenNode<'a>>,
    /// The nodes opened since a fault, which are only counted.
    unbuilt: usize,
    tree: TreeBuilder,
    start: usize,
    id: Option<String>,
    has_apparatus: bool,
    fault: Option<SentenceFault>,
    done: Vec<ReadTree>,
}

/// So many trees are held back, since what follows them may show that they were misread.
const HELD_TREES: usize = 1000;

/// Hands over the trees of some numbered lines that belong together.
pub fn parse(lines: &[(usize, String)], dialect: Dialect, method: Method, each: OnTree) -> Result<()> {
    let mut has_given = false;
    let mut trees = TreeReader::new(dialect, method).run(lines, false, &mut |tree| {
        has_given = true;
        each(tree)
    })?;
    if !has_given && !trees.iter().all(ReadTree::is_sound) {
        // A word such as `:-)` may have closed a node. If all is sound when such words keep their brackets, it did.
        let greedy = TreeReader::new(dialect, method).run(lines, true, &mut |_| Err(anyhow::anyhow!("too many trees")));
        if let Ok(greedy) = greedy
            && greedy.iter().all(ReadTree::is_sound)
        {
            trees = greedy;
        }
    }
    trees.into_iter().try_for_each(each)
}

impl<'a> TreeReader<'a> {
    fn new(dialect: Dialect, method: Method) -> Self {
        Self {
            dialect,
            method,
            open: Vec::new(),
            unbuilt: 0,
            tree: TreeBuilder::default(),
            start: 0,
            id: None,
            has_apparatus: false,
            fault: None,
            done: Vec::new(),
        }
    }

    /// Reads the lines and returns their last trees. Earlier ones go to `overflow`, [`HELD_TREES`] at a time.
    fn run(mut self, lines: &'a [(usize, String)], greedy: bool, overflow: OnTree) -> Result<Vec<ReadTree>> {
        let mut scanner = Scanner::new(greedy);
        for &(line, ref text) in lines {
            for lexeme in scanner.lexemes(text) {
                // Text or a bracket outside any tree shows that a tree ended too early.
                if let Err(stray) = self.lexeme(line, lexeme, text) {
                    return Ok(vec![ReadTree::broken(stray)]);
                }
                if self.done.len() >= HELD_TREES {
                    self.done.drain(..).try_for_each(&mut *overflow)?;
                }
            }
        }
        if !self.open.is_empty() {
            let cause = format!("the tree lacks {}", text::plural(self.open.len(), "closing bracket"));
            self.done.push(ReadTree::broken(self.fault.unwrap_or(fault(self.start, cause))));
        }
        Ok(self.done)
    }

    fn lexeme(&mut self, line: usize, lexeme: Lexeme<'a>, text: &str) -> Result<(), SentenceFault> {
        match lexeme {
            Lexeme::Open if self.fault.is_some() => self.unbuilt += 1,
            Lexeme::Close if self.unbuilt > 0 => self.unbuilt -= 1,
            Lexeme::Atom(_) if self.fault.is_some() => {}
            Lexeme::Open => self.open_node(line),
            Lexeme::Close => self.close_node(line)?,
            Lexeme::Atom(atom) => self.atom(line, atom, text)?,
        }
        Ok(())
    }

    fn token(&mut self, line: usize, word: String, tag: &str, mark: FunctionMark) {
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
        if self.dialect.leaves != LeafStyle::Untagged || node.is_apparatus {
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
            self.token(line, word, tag, FunctionMark::None);
        }
        Ok(())
    }

    /// Makes a phrase of the innermost node, when it turns out to have daughters.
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
        self.open.push(OpenNode { is_apparatus, ..OpenNode::default() });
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
                return self.token(line, label.to_owned(), label, FunctionMark::None);
            }
            ([], _) => return self.fail(line, format!("the preterminal ({}) has no word", text::excerpt(label, 30))),
            ([word, ..], _) if self.dialect.is_no_word(category, word) => return,
            ([word], LeafStyle::HyphenedLemma) => unescape(without_lemma(word)),
            ([word], _) | ([word, _], LeafStyle::SpacedLemma) => unescape(word),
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
        if self.dialect.leaves == LeafStyle::Untagged {
            sentence.tags = None;
        }
        let is_comment = std::mem::take(&mut self.has_apparatus) && sentence.tokens.is_empty();
        let read = match self.fault.take() {
            Some(fault) => Some(Err(fault)),
            None if is_comment => None,
            None => Some(Ok(sentence)),
        };
        self.done.push(ReadTree { line: self.start, id: self.id.take(), read, doubts });
    }
}
