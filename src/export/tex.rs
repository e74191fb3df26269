//! A LaTeX document of `forest` trees, each of which can be copied into a paper.

use std::collections::BTreeSet;

use unicode_width::UnicodeWidthStr;

use super::analysis::ComparedLists;
use super::{CountTable, ErrorCounts, ErrorReport, Record};
use crate::corpus::{Constituent, Coordination, Sentence, Span};
use crate::explain::source::{self, TreeStep};
use crate::text;

/// The characters in a line under a roof.
const LINE_WIDTH: usize = 20;
/// A longer word is cut, as TeX cannot measure a box of some metres.
const LONGEST_WORD: usize = 80;

/// The commands for the letters from α to ω. The omicron has no command.
const GREEK: &str = "\\alpha \\beta \\gamma \\delta \\epsilon \\zeta \\eta \\theta \\iota \\kappa \\lambda \\mu \\nu \\xi o \
    \\pi \\rho \\varsigma \\sigma \\tau \\upsilon \\phi \\chi \\psi \\omega";

fn mathematical(c: char) -> Option<&'static str> {
    match c {
        'α'..='ω' => GREEK.split(' ').nth(c as usize - 'α' as usize),
        'Δ' => Some("\\Delta"),
        '≤' => Some("\\leq"),
        '≥' => Some("\\geq"),
        '≈' => Some("\\approx"),
        '−' => Some("-"),
        '′' => Some("'"),
        _ => None,
    }
}

/// One line of text that TeX only prints. Penn's `` and '' become the quotation marks that they stand for.
fn escape(raw: &str) -> String {
    let mut out = String::new();
    let mut last = ' ';
    for c in text::printable(raw).chars() {
        // Each of these would be a ligature.
        if matches!((last, c), ('-', '-') | (',', ',') | ('!' | '?', '`')) {
            out += "{}";
        }
        match (c, mathematical(c)) {
            (_, Some(command)) => out += &format!("\\ensuremath{{{command}}}"),
            ('#' | '$' | '%' | '&' | '_' | '{' | '}', _) => out.extend(['\\', c]),
            // After a line break, these would be its argument.
            ('[' | ']' | '*', _) => out.extend(['{', c, '}']),
            ('\\', _) => out += "\\textbackslash{}",
            ('^', _) => out += "\\textasciicircum{}",
            ('~', _) => out += "\\textasciitilde{}",
            ('<', _) => out += "\\textless{}",
            ('>', _) => out += "\\textgreater{}",
            ('|', _) => out += "\\textbar{}",
            ('"', _) => out += "\\textquotedbl{}",
            _ => out.push(c),
        }
        last = c;
    }
    out
}

/// Writes a sentence's coordinations as one tree in the notation of the `forest` package.
struct ForestWriter<'a> {
    sentence: &'a Sentence,
    analysis: ComparedLists<'a>,
    /// The coordinations that are not written yet, the outer ones first.
    lists: Vec<&'a Coordination>,
    out: String,
}

impl ForestWriter<'_> {
    fn open(&mut self, depth: usize, node: &str) {
        self.out += &format!("\n{}[{node}", "  ".repeat(depth));
    }

    fn words(&mut self, span: Span, depth: usize, has_roof: bool) {
        let mut text = String::new();
        let mut width = 0;
        for word in self.sentence.tokens[span.range()].iter().map(|word| text::excerpt(word, LONGEST_WORD)) {
            // A mark may hang over, so that it starts no line.
            let room = if text::is_punctuation(&word) { LINE_WIDTH + 4 } else { LINE_WIDTH };
            if width > 0 && width + word.width() > room {
                text += "\\\\";
                width = 0;
            }
            if width > 0 {
                text.push(' ');
            }
            text += &escape(&word);
            width += word.width() + 1;
        }
        if !span.is_empty() {
            self.open(depth, &format!("{{{text}}}{}]", if has_roof && span.len() > 1 { ", roof" } else { "" }));
        }
    }

    /// Writes the lists within `span`, and the words around them. If the span `is_whole`, that is all of
    /// its node, and has no list, then its words go under a roof.
    fn stretch(&mut self, span: Span, depth: usize, is_whole: bool) {
        let mut at = span.start();
        while let Some(next) = self.lists.iter().position(|list| Span::new(at, span.end()).contains(list.extent())) {
            let list = self.lists.remove(next);
            self.words(Span::new(at, list.extent().start()), depth, false);
            self.list(list, depth);
            at = list.extent().end();
        }
        self.words(Span::new(at, span.end()), depth, is_whole && at == span.start());
    }

    fn node(&mut self, name: &str, span: Span, depth: usize) {
        self.open(depth, name);
        self.stretch(span, depth + 1, true);
        self.out.push(']');
    }

    fn list(&mut self, list: &Coordination, depth: usize) {
        let label = list
            .label
            .as_ref()
            .map(|label| format!("\\textsubscript{{{}}}", escape(&text::excerpt(label, LINE_WIDTH))));
        self.open(depth, &format!("{{COORD{}}}", label.unwrap_or_default()));
        let mut at = list.extent().start();
        for &conjunct in &list.conjuncts {
            if let Some(key) = list.key.filter(|&key| Span::new(at, conjunct.start()).contains(key)) {
                self.stretch(Span::new(at, key.start()), depth + 1, false);
                self.node("CC", key, depth + 1);
                at = key.end();
            }
            self.stretch(Span::new(at, conjunct.start()), depth + 1, false);
            self.node(if self.analysis.alone_has(list, conjunct) { "CJT, draw" } else { "CJT" }, conjunct, depth + 1);
            at = conjunct.end();
        }
        self.out.push(']');
    }
}

fn forest(sentence: &Sentence, analysis: ComparedLists) -> String {
    let mut lists: Vec<&Coordination> = analysis.lists.iter().collect();
    lists.sort_by_key(|list| (list.extent().start(), std::cmp::Reverse(list.extent().end())));
    let mut tree = ForestWriter { sentence, analysis, lists, out: String::new() };
    tree.node("S", sentence.span(), 0);
    format!("\\begin{{forest}}{}\n\\end{{forest}}", tree.out)
}

/// A phrase tree with a leaf for each word.
fn phrase_forest(sentence: &Sentence, phrases: &[Constituent]) -> String {
    let mut out = String::new();
    let mut depth = 0;
    for step in source::walk(phrases, sentence.len()) {
        let node = |text: &str| format!("\n{}[{{{}}}", "  ".repeat(depth), escape(&text::excerpt(text, LONGEST_WORD)));
        match step {
            TreeStep::Open(label) => {
                out += &node(label);
                depth += 1;
            }
            TreeStep::Word(token) => out += &(node(&sentence.tokens[token]) + "]"),
            TreeStep::Close => {
                out.push(']');
                depth -= 1;
            }
        }
    }
    // A treebank may leave words, or several phrases, at the top, and a forest needs one root.
    let has_root = phrases.iter().any(|phrase| phrase.span == sentence.span());
    let tree = if has_root { out } else { format!("\n[{{}}, phantom{out}]") };
    format!("\\begin{{forest}}{tree}\n\\end{{forest}}")
}

/// A tree or a table under its name, made smaller if the page needs that.
fn fitted(name: &str, contents: &str) -> String {
    format!("\\begin{{fitted}}{{{name}}}\n{contents}\n\\end{{fitted}}\n")
}

fn table(table: &CountTable) -> String {
    let heads: Vec<String> = table.columns.iter().map(|head| escape(&text::excerpt(head, LINE_WIDTH * 2))).collect();
    let mut out = format!("\\begin{{tabular}}{{l{}}}\n\\hline\n", "r".repeat(heads.len()));
    out += &format!("cause & {} \\\\\n\\hline\n", heads.join(" & "));
    for row in &table.rows {
        let counts: Vec<String> = row.counts.iter().map(usize::to_string).collect();
        out += &format!("{} & {} \\\\\n", escape(&row.cause), counts.join(" & "));
    }
    fitted(table.title, &(out + "\\hline\n\\end{tabular}"))
}

fn section(record: &Record) -> String {
    let Record { sentence, status, cause, detail, gold_text, predicted_text, annotation, .. } = record;
    let mut out = format!("\n\\subsection*{{{}: {}}}\n", escape(&sentence.id), status.name());
    let mut write_field = |name: &str, value: &str| {
        if !value.is_empty() {
            out += &format!("\\textit{{{name}:}} {}\\par\\nopagebreak\n", escape(value));
        }
    };
    write_field("Text", &record.written_text());
    write_field("Original", &record.original_text());
    write_field("Cause", cause);
    write_field("Why", detail);
    write_field("Note", &annotation.note);
    write_field("Tags", &annotation.tags.join(", "));
    if let Some(phrases) = &record.phrases {
        if phrases.is_empty() {
            write_field("No parse", &sentence.text());
        }
        for (name, phrases) in [("Treebank", &sentence.constituents), ("Parse", phrases)] {
            if !phrases.is_empty() {
                out += &fitted(name, &phrase_forest(sentence, phrases));
            }
        }
        return out;
    }
    if !record.shows_coordinations {
        write_field("Gold", gold_text);
        write_field("Predicted", predicted_text);
        return out;
    }
    let [gold, predicted] = record.analyses();
    let trees = match record.is_compared {
        true if status.is_error() => vec![("Gold", gold), ("Predicted", predicted)],
        true => vec![("Gold and predicted", gold)],
        false if predicted.lists.is_empty() && sentence.coordinations.is_some() => vec![("Gold", gold)],
        false => vec![("Predicted", predicted)],
    };
    for (name, analysis) in trees {
        out += &fitted(name, &forest(sentence, analysis));
    }
    out
}

pub fn document(report: &ErrorReport) -> String {
    let sections: String = report.records.iter().map(section).collect();
    let counts = ErrorCounts::of(&report.records);
    let summary = report.summary(&counts).map(|paragraph| escape(&paragraph) + "\\par\n").concat();
    let tables: String = counts.tables.iter().map(table).collect();
    let body = format!("\\section*{{{}}}\n{summary}{tables}{sections}", escape(&report.title()));
    let foreign: BTreeSet<char> = body.chars().filter(|c| !c.is_ascii()).collect();
    let stand_ins: String = foreign.iter().map(|&c| format!("\\standin{{{c}}}{{{:04X}}}\n", c as u32)).collect();
    format!("{}{stand_ins}\\begin{{document}}\n{body}\\end{{document}}\n", include_str!("preamble.tex"))
}
