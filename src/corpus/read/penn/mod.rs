//! Penn-style trees: which lines make a tree, so that a broken one costs only itself.

mod brackets;
mod dialect;
mod fit;
#[cfg(test)]
mod tests;
mod trees;

use std::collections::VecDeque;

use anyhow::Result;

use self::brackets::{Lexeme, Scanner};
use self::dialect::Dialect;
pub use self::dialect::has_marks;
pub use self::fit::fit;
use self::trees::ReadTree;
use super::phrases::Method;
use super::{InputLines, Sink};

/// How far an unclosed tree may run on past a line that could start the next one.
const LOOKAHEAD_BYTES: usize = 32 << 10;

fn indent(line: &str) -> usize {
    line.len() - line.trim_ascii_start().len()
}

/// A tree copied from a web page has no-break spaces between its brackets. Elsewhere they are in words.
fn with_plain_spaces(line: &str) -> String {
    let is_copied = line.contains("\u{a0}(") || line.starts_with('\u{a0}');
    if is_copied { line.replace('\u{a0}', " ") } else { line.to_owned() }
}

fn starts_with_root(line: &str) -> bool {
    let inside = line.trim_ascii_start().strip_prefix('(').map(str::trim_ascii_start);
    inside.is_some_and(|rest| ["(", "ROOT", "TOP"].iter().any(|root| rest.starts_with(root)))
}

/// The number of brackets that are open after `line`.
fn depth_after(line: &str, depth: usize) -> usize {
    Scanner::new(false).lexemes(line).fold(depth, |depth, lexeme| match lexeme {
        Lexeme::Open => depth + 1,
        Lexeme::Close => depth.saturating_sub(1),
        Lexeme::Atom(_) => depth,
    })
}

/// Whether a line between trees is a comment or markup. `in_comment` says whether a comment of several lines is open.
fn is_comment(content: &str, in_comment: &mut bool) -> bool {
    if *in_comment || content.starts_with("/*") || content.starts_with("/~*") {
        *in_comment = !content.contains("*/") && !content.contains("*~/");
        return true;
    }
    ["*x*", "#", "%", "<", ";;", "//"].iter().any(|mark| content.starts_with(mark))
}

/// A line inside an unclosed tree that could start the next one.
struct Restart {
    /// The line's place in its group.
    index: usize,
    bytes_since: usize,
}

/// Cuts a file into runs of lines that belong together: one tree, or several on one line.
#[derive(Default)]
struct LineGroups {
    /// The numbered lines that were read and belong to a later group.
    pending: VecDeque<(usize, String)>,
    /// Whether the first tree has started. Any text before it is passed over.
    past_header: bool,
    in_comment: bool,
    /// Whether the last group was a whole tree on one line, as the next is then likely to be.
    one_a_line: bool,
}

impl LineGroups {
    fn next_line(&mut self, input: &mut InputLines) -> Result<Option<(usize, String)>> {
        if let Some(again) = self.pending.pop_front() {
            return Ok(Some(again));
        }
        Ok(input.next_line()?.map(|(number, line)| (number, with_plain_spaces(line))))
    }

    /// The numbered lines of the next group. At the end of the file there are none.
    fn next(&mut self, input: &mut InputLines) -> Result<Vec<(usize, String)>> {
        let mut lines: Vec<(usize, String)> = Vec::new();
        let mut depth = 0;
        let mut restart: Option<Restart> = None;
        while let Some((number, line)) = self.next_line(input)? {
            let content = line.trim_ascii();
            let is_header = !self.past_header && !content.starts_with('(');
            if content.is_empty() || depth == 0 && (is_comment(content, &mut self.in_comment) || is_header) {
                continue;
            }
            self.past_header = true;
            let outdented = lines.first().is_some_and(|(_, first)| indent(&line) <= indent(first));
            let could_start = outdented && content.starts_with('(');
            let after_blank = lines.last().is_some_and(|(previous, _)| previous + 1 < number);
            let does_start = starts_with_root(&line)
                && lines.first().is_some_and(|(_, first)| first.trim() != "(" || lines.len() > 1);
            let ends_group = match depth {
                0 => outdented && !content.starts_with(')'),
                _ => could_start && (does_start || after_blank || self.one_a_line && content.ends_with("))")),
            };
            if ends_group || restart.as_ref().is_some_and(|restart| restart.bytes_since > LOOKAHEAD_BYTES) {
                self.pending.push_front((number, line));
                break;
            }
            match &mut restart {
                Some(restart) => restart.bytes_since += line.len(),
                None if could_start => restart = Some(Restart { index: lines.len(), bytes_since: 0 }),
                None => {}
            }
            depth = depth_after(&line, depth);
            lines.push((number, line));
        }
        // The tree never closed, so the lines that it swallowed were trees of their own.
        if depth > 0
            && let Some(restart) = restart
        {
            for line in lines.drain(restart.index..).rev() {
                self.pending.push_front(line);
            }
        }
        self.one_a_line = matches!(&lines[..], [(_, line)] if line.matches('(').count() > 8);
        Ok(lines)
    }
}

/// `corpus_has_marks` is whether any file of the corpus has Ficler and Goldberg's marks.
pub fn read(input: &mut InputLines, sink: &mut Sink, extension: &str, corpus_has_marks: bool) -> Result<()> {
    let dialect = Dialect::of(&input.head(), extension);
    let mut is_marked = has_marks(input.lines.lookahead());
    let unmarked = if dialect.is_historical { Method::Historical } else { Method::Infer };
    let mut groups = LineGroups::default();
    let mut first_conjunction = None;
    loop {
        let lines = groups.next(input)?;
        if lines.is_empty() {
            break;
        }
        is_marked = is_marked || lines.iter().any(|(_, line)| has_marks(line));
        let method = if is_marked || corpus_has_marks { Method::Marks } else { unmarked };
        trees::parse(&lines, dialect, method, &mut |tree| {
            if has_conjunction(&tree) {
                first_conjunction.get_or_insert(tree.line);
            }
            push_tree(tree, method, sink)
        })?;
    }
    if corpus_has_marks
        && !is_marked
        && let Some(line) = first_conjunction
    {
        sink.notice(line, "the corpus marks its coordinations, and this file marks none, so it has none")?;
    }
    Ok(())
}

fn has_conjunction(tree: &ReadTree) -> bool {
    let Some(Ok(sentence)) = &tree.read else { return false };
    sentence.tags.iter().flatten().any(|tag| tag == "CC")
}

fn push_tree(tree: ReadTree, method: Method, sink: &mut Sink) -> Result<()> {
    for doubt in tree.doubts {
        sink.notice(tree.line, &format!("{doubt}, so that coordination is left out"))?;
    }
    match tree.read {
        None => sink.pass_over(),
        Some(read) if method == Method::Marks => sink.push(tree.line, tree.id.as_deref(), read),
        Some(read) => sink.push_inferred(tree.line, tree.id.as_deref(), read),
    }
}
