//! Word-by-word parsing: each word's standing, and the terms after the current one.

use std::sync::Arc;

use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::incremental::{Theorem, WordStep};
use crate::text::plural;
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, command};
use crate::tui::canvas::{Canvas, split_top};
use crate::tui::commands::cycled;
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::scope::Scope;
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{View, Workbench};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::View(View::Words, "Word by word"), commands: &[
        command("theorem", &["Enter"], "Switch between theorems 2.3 and 3.2", "theorem", switch_theorem),
    ] },
];

fn switch_theorem(app: &mut App) {
    app.workbench.set_theorem(cycled(&Theorem::ALL, &app.workbench.theorem(), 1));
}

/// Lists the words of the sentence. The selected one is the last that the parser has read.
pub struct WordsPane;

impl Pane for WordsPane {
    fn placement(&self) -> Placement {
        Placement::new("Words", &[View::Words], PaneBand::Upper, 24)
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        Some(PaneSelection { line: Some(workbench.step()), count: workbench.last_step() + 1 })
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        workbench.set_step(line);
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let words = workbench.word_steps();
        let read = workbench.step();
        let Some(sentence) = workbench.followed_sentence() else {
            canvas.border(area, "", Line::default());
            return;
        };
        let inside =
            canvas.border(area, &format!("{read}/{}", sentence.len()), line(" ✓ certain · ? undecided ", theme::FAINT));
        let [titles, list] = split_top(inside, 1);
        let room = usize::from(inside.width).saturating_sub(19).min(20);
        canvas.put(titles, line(format!("       {} terms delay", text::pad("word", room)), theme::FAINT));
        let covered = read.checked_sub(1).and_then(|last| words.steps.get(last)).map_or(0, |step| read - step.delay);
        let constituents = words.steps.iter().take(read).flat_map(|step| &step.constituents);
        canvas.list(list, sentence.len() + 1, Some(read), |number| {
            let Some(token) = number.checked_sub(1) else { return line("      (start)", theme::FAINT) };
            let word = text::pad(&sentence.tokens[token], room);
            let step = if number <= read { words.steps.get(token) } else { None };
            let Some(step) = step else {
                return line(format!("{number:>3}   {word}"), theme::FAINT);
            };
            let (mark, colour) = if !step.alive {
                ("✗", theme::BAD)
            } else if number <= covered || constituents.clone().any(|certain| certain.span.contains_token(token)) {
                ("✓", theme::GOOD)
            } else {
                ("?", theme::DOUBT)
            };
            let terms = if step.truncated { "many".into() } else { step.terms.len().to_string() };
            let delay = if step.alive { step.delay.to_string() } else { String::new() };
            Line::from(vec![
                span(format!("{number:>3} "), theme::FAINT),
                span(format!("{mark} {word}"), colour),
                span(format!("{terms:>6}{delay:>6}"), theme::PLAIN),
            ])
        });
    }
}

/// A term with its words in bold and its undecided places in colour.
fn term(lead: &str, term: &str, room: usize) -> Vec<Line<'static>> {
    let chunk = |chunk: &str| {
        let opening = chunk.len() - chunk.trim_start_matches('[').len();
        let (word, closing) = chunk[opening..].split_at(chunk[opening..].find(']').unwrap_or(chunk.len() - opening));
        let is_undecided = word == "?" && opening > 0 && !closing.is_empty();
        if !is_undecided {
            return vec![span(&chunk[..opening], theme::FAINT), span(word, theme::BOLD), span(closing, theme::FAINT)];
        }
        // An undecided place is written `[?]` and its category.
        let rest = &closing[1..];
        let (category, closing) = rest.split_at(rest.find(']').unwrap_or(rest.len()));
        vec![
            span(&chunk[..opening - 1], theme::FAINT),
            span(format!("[?]{category}"), theme::DOUBT),
            span(closing, theme::FAINT),
        ]
    };
    text::wrap(span(lead, theme::FAINT), term.split(' ').map(chunk), room)
}

/// The first `most` terms, and the number of the others.
fn term_list(lead: &str, terms: &[String], most: usize, room: usize) -> Vec<Line<'static>> {
    let mut lines: Vec<Line> = terms.iter().take(most).flat_map(|text| term(lead, text, room)).collect();
    if terms.len() > most {
        lines.push(line(format!("   and {} more", terms.len() - most), theme::FAINT));
    }
    lines
}

fn heading(title: &str) -> Line<'static> {
    line(format!(" {title}"), theme::ACCENT.patch(theme::BOLD))
}

/// The categories that may follow the words read or, if no sentence starts with those, what could have come instead.
/// `first` are the categories that may start a sentence.
fn continuations(first: &[String], steps: &[Arc<WordStep>], room: usize) -> Vec<Line<'static>> {
    let after = |label: &str, step: Option<&Arc<WordStep>>| {
        let mut categories: Vec<&str> = step.map_or(first, |step| &step.next).iter().map(String::as_str).collect();
        if step.is_some_and(|step| step.complete) {
            categories.push("(the end)");
        }
        text::paragraph(label, &crate::text::excerpt(&categories.join(" "), 4 * room), theme::KEY, room)
    };
    let Some(dead) = steps.iter().position(|step| !step.alive) else {
        return after(if steps.is_empty() { " may start  " } else { " may follow " }, steps.last());
    };
    let verdict = format!("No sentence starts like this: it dies at word {}, '{}'.", dead + 1, steps[dead].word);
    let mut lines = text::paragraph(" ✗ ", &verdict, theme::BAD.patch(theme::BOLD), room);
    lines.extend(after(" could come ", steps[..dead].last()));
    lines
}

/// The terms that became certain last, which lie `delay` words behind the last word read.
fn certain_terms(steps: &[Arc<WordStep>], delay: usize, room: usize) -> Vec<Line<'static>> {
    let Some(latest) = steps.iter().rfind(|step| !step.determined_terms().is_empty()) else {
        return Vec::new();
    };
    let title =
        if delay == 0 { "certain, without delay".into() } else { format!("certain, {} behind", plural(delay, "word")) };
    let mut lines = vec![heading(&title)];
    lines.extend(term_list(" ✓ ", latest.determined_terms(), 8, room));
    lines
}

/// The words read, with the brackets of the constituents that are certain so far.
fn certain_constituents(steps: &[Arc<WordStep>], room: usize) -> Vec<Line<'static>> {
    let Some(bracketed) = steps.iter().rev().find_map(|step| step.bracketed.as_deref()) else {
        return vec![heading("no constituent is certain yet")];
    };
    let count = steps.iter().map(|step| step.constituents.len()).sum();
    let mut lines = vec![heading(&plural(count, "certain constituent"))];
    lines.extend(term(" ✓ ", bracketed, room));
    lines
}

fn live_terms(step: &WordStep, room: usize) -> Vec<Line<'static>> {
    let mut lines = Vec::new();
    if step.truncated {
        let caveat = "They are endless or too many to list.";
        lines.push(heading("some of the live terms"));
        lines.extend(text::paragraph(" ", caveat, theme::FAINT, room));
    } else if step.alive {
        lines.push(heading(&plural(step.terms.len(), "live term")));
    }
    lines.extend(term_list(" · ", &step.terms, 40, room));
    lines
}

/// Shows what the parser knows after the words read: what may follow, what is certain, and which terms are live.
pub struct TermsPane;

impl Pane for TermsPane {
    fn placement(&self) -> Placement {
        Placement::new("Terms", &[View::Words], PaneBand::Upper, 50).per_sentence()
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let words = workbench.word_steps();
        let read = workbench.step();
        let inside = canvas.border(
            area,
            &format!("theorem {}", workbench.theorem().name()),
            line(" ⟨theorem⟩ switches the theorem ", theme::FAINT),
        );
        let room = usize::from(inside.width);
        let Some(steps) = words.steps.get(..read) else { return canvas.remark(inside, "Parsing…") };
        let mut lines = continuations(&words.first, steps, room);
        if let Some(step) = steps.last() {
            lines.extend(certain_terms(steps, step.delay, room));
            lines.extend(certain_constituents(steps, room));
            lines.extend(live_terms(step, room));
        }
        canvas.page(inside, lines);
    }
}
