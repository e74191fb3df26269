//! Word-by-word parsing: each word's standing, and the terms after the current one.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::sentences::own_sentence;
use crate::incremental::Theorem;
use crate::text::plural;
use crate::tui::app::{App, CommandGroup, Pane, Scope, Selection, command};
use crate::tui::canvas::{Canvas, split_top};
use crate::tui::commands::cycled;
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{View, Workbench};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::View(View::Words, "Word by word"), commands: &[
        command(&["t"], "Switch between theorems 2.3 and 3.2", "theorem", switch_theorem),
        command(&["i"], "Follow a sentence as you type it", "type", |app| app.open(own_sentence().previewing(follow))),
    ] },
];

fn switch_theorem(app: &mut App) {
    app.workbench.set_theorem(cycled(&Theorem::ALL, &app.workbench.theorem(), 1));
}

fn follow(workbench: &mut Workbench, line: Option<&str>) {
    workbench.follow_typing(line.filter(|line| !line.is_empty()));
}

pub struct WordsPane;

impl Pane for WordsPane {
    fn placement(&self) -> Placement {
        Placement::new("Words", &[View::Words], PaneBand::Upper, 24)
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<Selection> {
        Some(Selection { line: Some(workbench.step()), count: workbench.last_step() + 1 })
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        workbench.set_step(line);
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let (words, read) = (workbench.word_steps(), workbench.step());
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
        canvas.list(list, sentence.len() + 1, Some(read), |number| {
            let Some(token) = number.checked_sub(1) else { return line("      (start)", theme::FAINT) };
            let word = text::pad(&sentence.tokens[token], room);
            let Some(step) = words.steps.get(token).filter(|_| number <= read) else {
                return line(format!("{number:>3}   {word}"), theme::FAINT);
            };
            let (mark, colour) = match step.alive {
                false => ("✗", theme::BAD),
                true if number <= covered => ("✓", theme::GOOD),
                true => ("?", theme::DOUBT),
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
        let Some(rest) = closing.strip_prefix(']').filter(|_| word == "?" && opening > 0) else {
            return vec![span(&chunk[..opening], theme::FAINT), span(word, theme::BOLD), span(closing, theme::FAINT)];
        };
        let (category, closing) = rest.split_at(rest.find(']').unwrap_or(rest.len()));
        vec![
            span(&chunk[..opening - 1], theme::FAINT),
            span(format!("[?]{category}"), theme::DOUBT),
            span(closing, theme::FAINT),
        ]
    };
    text::wrap(span(lead, theme::FAINT), term.split(' ').map(chunk), room)
}

pub struct TermsPane;

impl Pane for TermsPane {
    fn placement(&self) -> Placement {
        Placement::new("Terms", &[View::Words], PaneBand::Upper, 50).per_sentence()
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let (words, read) = (workbench.word_steps(), workbench.step());
        let inside = canvas.border(
            area,
            &format!("theorem {}", workbench.theorem().name()),
            line(" t switches the theorem ", theme::FAINT),
        );
        let (room, heading) =
            (usize::from(inside.width), |title: String| line(format!(" {title}"), theme::ACCENT.patch(theme::BOLD)));
        let next = |label: &str, categories: &[String], may_end: bool| {
            let all = categories
                .iter()
                .map(String::as_str)
                .chain(may_end.then_some("(the end)"))
                .collect::<Vec<_>>()
                .join(" ");
            text::paragraph(label, &crate::text::excerpt(&all, 4 * room), theme::KEY, room)
        };
        let Some(steps) = words.steps.get(..read) else { return canvas.remark(inside, "Parsing…") };
        let mut lines = Vec::new();
        match (steps.last(), steps.iter().position(|step| !step.alive)) {
            (None, _) => lines.extend(next(" may start  ", &words.first, false)),
            (_, Some(dead)) => {
                let verdict =
                    format!("No sentence starts like this: it dies at word {}, '{}'.", dead + 1, steps[dead].word);
                lines.extend(text::paragraph(" ✗ ", &verdict, theme::BAD.patch(theme::BOLD), room));
                let before = dead.checked_sub(1).map(|last| &steps[last]);
                lines.extend(next(
                    " could come ",
                    before.map_or(&words.first, |step| &step.next),
                    before.is_some_and(|step| step.complete),
                ));
            }
            (Some(step), None) => lines.extend(next(" may follow ", &step.next, step.complete)),
        }
        if let Some(step) = steps.last() {
            match steps.iter().rfind(|step| !step.determined.is_empty()) {
                Some(latest) => {
                    lines.push(heading(if step.delay == 0 {
                        "certain, without delay".into()
                    } else {
                        format!("certain, {} behind", plural(step.delay, "word"))
                    }));
                    lines.extend(latest.determined.iter().take(8).flat_map(|text| term(" ✓ ", text, room)));
                    lines.extend(
                        (latest.determined.len() > 8)
                            .then(|| line(format!("   and {} more", latest.determined.len() - 8), theme::FAINT)),
                    );
                }
                None => lines.push(heading("nothing is certain yet".into())),
            }
            if step.truncated {
                lines.push(heading("some of the live terms".into()));
                lines.extend(text::paragraph(
                    " ",
                    "They are endless or too many to list, so none can be declared certain here.",
                    theme::FAINT,
                    room,
                ));
            } else if step.alive {
                lines.push(heading(plural(step.terms.len(), "live term")));
            }
            lines.extend(step.terms.iter().take(40).flat_map(|text| term(" · ", text, room)));
            lines.extend(
                (step.terms.len() > 40).then(|| line(format!("   and {} more", step.terms.len() - 40), theme::FAINT)),
            );
        }
        canvas.page(inside, lines);
    }
}
