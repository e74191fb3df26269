//! Penn-style trees: which lines make a tree, so that a broken one costs only itself.

mod brackets;
mod dialect;
mod fit;
#[cfg(test)]
mod tests;
mod trees;

use std::collections::VecDeque;

use anyhow::Result;

use self::brackets::{Item, Scanner};
use self::dialect::Dialect;
pub use self::dialect::has_marks;
pub use self::fit::fit;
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
    Scanner::new(false).items(line).fold(depth, |depth, item| match item {
        Item::Open => depth + 1,
        Item::Close => depth.saturating_sub(1),
        Item::Atom(_) => depth,
    })
}

/// Whether a line between trees is a comment or markup. `in_comment` follows those of several lines.
fn is_comment(content: &str, in_comment: &mut bool) -> bool {
    if *in_comment || content.starts_with("/*") || content.starts_with("/~*") {
        *in_comment = !content.contains("*/") && !content.contains("*~/");
        return true;
    }
    ["*x*", "#", "%", "<", ";;", "//"].iter().any(|mark| content.starts_with(mark))
}

/// Cuts a file into runs of lines that belong together: one tree, or several on one line.
#[derive(Default)]
struct Groups {
    pending: VecDeque<(usize, String)>,
    past_header: bool,
    in_comment: bool,
    one_a_line: bool,
}

impl Groups {
    fn next(&mut self, input: &mut InputLines) -> Result<Vec<(usize, String)>> {
        let mut lines: Vec<(usize, String)> = Vec::new();
        let mut depth = 0;
        // The first later line that could start a tree, and the bytes read since.
        let mut restart: Option<(usize, usize)> = None;
        while let Some((number, line)) = match self.pending.pop_front() {
            Some(again) => Some(again),
            None => input.next_line()?.map(|(number, line)| (number, with_plain_spaces(line))),
        } {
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
            if ends_group || restart.is_some_and(|(_, bytes)| bytes > LOOKAHEAD_BYTES) {
                self.pending.push_front((number, line));
                break;
            }
            match &mut restart {
                Some((_, bytes)) => *bytes += line.len(),
                None if could_start => restart = Some((lines.len(), 0)),
                None => {}
            }
            depth = depth_after(&line, depth);
            lines.push((number, line));
        }
        // The tree never closed, so the lines that it swallowed were trees of their own.
        if let Some((first, _)) = restart.filter(|_| depth > 0) {
            lines.drain(first..).rev().for_each(|line| self.pending.push_front(line));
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
    let mut groups = Groups::default();
    let mut first_conjunction = None;
    loop {
        let lines = groups.next(input)?;
        if lines.is_empty() {
            break;
        }
        is_marked = is_marked || lines.iter().any(|(_, line)| has_marks(line));
        let method = if is_marked || corpus_has_marks { Method::Marks } else { unmarked };
        trees::parse(&lines, dialect, method, &mut |tree| {
            for doubt in tree.doubts {
                sink.notice(tree.line, &format!("{doubt}, so that coordination is left out"))?;
            }
            match tree.read {
                None => sink.pass_over(),
                Some(read) => {
                    if read.iter().flat_map(|sentence| sentence.tags.iter().flatten()).any(|tag| tag == "CC") {
                        first_conjunction.get_or_insert(tree.line);
                    }
                    match method {
                        Method::Marks => sink.push(tree.line, tree.id.as_deref(), read),
                        _ => sink.push_inferred(tree.line, tree.id.as_deref(), read),
                    }
                }
            }
        })?;
    }
    match first_conjunction.filter(|_| corpus_has_marks && !is_marked) {
        Some(line) => sink.notice(line, "the corpus marks its coordinations, and this file marks none, so it has none"),
        None => Ok(()),
    }
}
