//! Penn-style trees, with or without Ficler and Goldberg's coordination marks.

use std::collections::VecDeque;

use anyhow::Result;

use super::phrases::{Mark, Method, TreeBuilder};
use super::{Fault, Input, Sink, fault};
use crate::corpus::Sentence;
use crate::text;

/// How far an unclosed tree may run on past a line that could start the next one.
const LOOKAHEAD_BYTES: usize = 32 << 10;

struct Node {
    label: Option<String>,
    word: String,
    has_children: bool,
}

/// Parses a run of lines that belong together: one tree, or several on one line.
struct Group {
    method: Method,
    open: Vec<Node>,
    tree: TreeBuilder,
    start: usize,
    fault: Option<Fault>,
    done: Vec<(usize, Result<Sentence, Fault>)>,
    /// Set by a bracket too many, which shows that a tree in `done` ended too early.
    stray: Option<Fault>,
}

/// The category of `NP-SBJ-1` or `NN-COORD`, and its mark.
fn split_label(label: &str) -> (&str, Mark) {
    let end = match label.strip_prefix('-') {
        Some(rest) => rest.find('-').map_or(label.len(), |at| at + 2),
        None => label.find(['-', '=']).filter(|&at| at > 0).unwrap_or(label.len()),
    };
    let mark = label[end..].split(['-', '=']).find_map(|part| match part {
        "COORD" => Some(Mark::Conjunct),
        "CC" => Some(Mark::Key),
        "SHARED" | "MARK" | "CONN" => Some(Mark::Other),
        _ => None,
    });
    (&label[..end], mark.unwrap_or_default())
}

fn unescape(word: String) -> String {
    const ESCAPES: [(&str, &str); 8] = [
        ("-LRB-", "("),
        ("-RRB-", ")"),
        ("-LSB-", "["),
        ("-RSB-", "]"),
        ("-LCB-", "{"),
        ("-RCB-", "}"),
        ("\\/", "/"),
        ("\\*", "*"),
    ];
    match word.contains("B-") || word.contains('\\') {
        true => ESCAPES.iter().fold(word, |word, (escape, plain)| word.replace(escape, plain)),
        false => word,
    }
}

/// The length of the word that `text` starts with. Brackets inside it count if they pair up.
fn word_length(text: &str) -> usize {
    let mut depth = 0;
    for (at, c) in text.char_indices() {
        match c {
            '(' => depth += 1,
            ')' if depth > 0 && text[at + 1..].starts_with(|next: char| !next.is_ascii_whitespace()) => depth -= 1,
            ')' => return at,
            c if c.is_ascii_whitespace() => return at,
            _ => {}
        }
    }
    text.len()
}

impl Group {
    fn new(method: Method) -> Self {
        let tree = TreeBuilder::default();
        Self { method, open: Vec::new(), tree, start: 0, fault: None, done: Vec::new(), stray: None }
    }

    fn fail(&mut self, line: usize, cause: String) {
        self.fault.get_or_insert(fault(line, cause));
    }

    fn feed(&mut self, line: usize, mut rest: &str) {
        loop {
            rest = rest.trim_ascii_start();
            let Some(first) = rest.chars().next() else { return };
            let awaiting_word = self.open.last().filter(|node| !node.has_children && node.word.is_empty());
            let tag = awaiting_word.and_then(|node| node.label.as_deref());
            let is_bare_bracket = rest.starts_with("()") && tag.is_some_and(|tag| !tag.is_empty())
                || rest.starts_with("))") && tag == Some("-RRB-");
            let length = match first {
                '(' if !is_bare_bracket => {
                    self.open_node(line);
                    1
                }
                ')' if !is_bare_bracket => {
                    self.close_node(line);
                    1
                }
                _ => self.atom(line, rest, is_bare_bracket),
            };
            rest = &rest[length..];
        }
    }

    fn atom(&mut self, line: usize, rest: &str, is_bare_bracket: bool) -> usize {
        let Some(node) = self.open.last_mut() else {
            let cause = format!("the text {} is outside any tree", text::excerpt(rest, 30));
            self.stray.get_or_insert(fault(line, cause));
            return rest.len();
        };
        if node.label.is_none() {
            let length = rest.find(|c: char| c.is_ascii_whitespace() || c == '(' || c == ')').unwrap_or(rest.len());
            node.label = Some(rest[..length].to_owned());
            return length;
        }
        let length = if is_bare_bracket { 1 } else { word_length(rest) };
        if !node.word.is_empty() {
            node.word.push(' ');
        }
        node.word.push_str(&rest[..length]);
        length
    }

    fn open_node(&mut self, line: usize) {
        match self.open.last_mut() {
            None => self.start = line,
            Some(parent) if !parent.has_children => {
                parent.has_children = true;
                parent.label.get_or_insert_default();
                if let Err(cause) = self.tree.open() {
                    self.fail(line, cause);
                }
            }
            Some(_) => {}
        }
        self.open.push(Node { label: None, word: String::new(), has_children: false });
    }

    fn close_node(&mut self, line: usize) {
        let Some(node) = self.open.pop() else {
            self.stray.get_or_insert(fault(line, "there is a ')' too many"));
            return;
        };
        let label = node.label.unwrap_or_default();
        let (category, mark) = split_label(&label);
        if node.has_children {
            if !node.word.is_empty() {
                self.fail(line, format!("the word {} has no tag of its own", text::excerpt(&node.word, 30)));
            }
            let is_wrapper = self.open.is_empty() && matches!(category, "ROOT" | "TOP");
            self.tree.close(if is_wrapper { "" } else { category }, mark, self.method);
        } else if node.word.is_empty() {
            self.fail(line, format!("the preterminal ({}) has no word", text::excerpt(&label, 30)));
        } else if category != "-NONE-" {
            self.tree.token(unescape(node.word), category, mark);
        }
        if self.open.is_empty() {
            let sentence = std::mem::take(&mut self.tree).finish();
            self.done.push((self.start, self.fault.take().map_or(Ok(sentence), Err)));
        }
    }

    fn finish(self, sink: &mut Sink) -> Result<()> {
        if let Some(stray) = self.stray {
            return sink.push(stray.line, None, Err(stray));
        }
        for (line, read) in self.done {
            sink.push(line, None, read)?;
        }
        if self.open.is_empty() {
            return Ok(());
        }
        let unclosed =
            fault(self.start, format!("the tree lacks {}", text::plural(self.open.len(), "closing bracket")));
        sink.push(self.start, None, Err(self.fault.unwrap_or(unclosed)))
    }
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_ascii_start().len()
}

fn starts_with_root(line: &str) -> bool {
    let inside = line.trim_ascii_start().strip_prefix('(').map(str::trim_ascii_start);
    inside.is_some_and(|rest| ["(", "ROOT", "TOP"].iter().any(|root| rest.starts_with(root)))
}

pub fn read(input: &mut Input, sink: &mut Sink) -> Result<()> {
    let has_marks = |text: &str| text.contains("-COORD ") || text.contains("-CCP ") || text.contains("-CCP\n");
    let mut method = if has_marks(input.lines.lookahead()) { Method::Marks } else { Method::Infer };
    let mut pending: VecDeque<(usize, String)> = VecDeque::new();
    let (mut in_header, mut one_a_line) = (true, false);
    loop {
        let mut group = Group::new(method);
        let mut lines: Vec<(usize, String)> = Vec::new();
        // The first later line that could start a tree, and the bytes read since.
        let mut restart: Option<(usize, usize)> = None;
        while let Some((number, line)) = match pending.pop_front() {
            Some(again) => Some(again),
            None => input.next_line()?.map(|(number, line)| (number, line.to_owned())),
        } {
            let content = line.trim_ascii_start();
            let is_comment = ["*x*", "#", "%", "<"].iter().any(|mark| content.starts_with(mark));
            if content.is_empty() || group.open.is_empty() && (is_comment || in_header && !content.starts_with('(')) {
                continue;
            }
            in_header = false;
            if has_marks(&line) {
                (method, group.method) = (Method::Marks, Method::Marks);
            }
            let outdented = lines.first().is_some_and(|(_, first)| indent(&line) <= indent(first));
            let could_start = outdented && content.starts_with('(');
            let after_blank = lines.last().is_some_and(|(previous, _)| previous + 1 < number);
            let does_start = starts_with_root(&line)
                && lines.first().is_some_and(|(_, first)| first.trim() != "(" || lines.len() > 1);
            let ends_group = match group.open.is_empty() {
                true => outdented && !content.starts_with(')'),
                false => could_start && (does_start || after_blank || one_a_line && content.ends_with("))")),
            };
            if ends_group || restart.is_some_and(|(_, bytes)| bytes > LOOKAHEAD_BYTES) {
                pending.push_front((number, line));
                break;
            }
            match &mut restart {
                Some((_, bytes)) => *bytes += line.len(),
                None if could_start => restart = Some((lines.len(), 0)),
                None => {}
            }
            group.feed(number, &line);
            lines.push((number, line));
        }
        if lines.is_empty() {
            return Ok(());
        }
        // The tree never closed, so the lines that it swallowed were trees of their own.
        if let Some((first, _)) = restart.filter(|_| !group.open.is_empty()) {
            lines.drain(first..).rev().for_each(|line| pending.push_front(line));
            group = Group::new(method);
            lines.iter().for_each(|(number, line)| group.feed(*number, line));
        }
        one_a_line = lines.len() == 1 && lines[0].1.matches('(').count() > 8;
        group.finish(sink)?;
    }
}
