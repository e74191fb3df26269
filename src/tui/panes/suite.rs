//! The lines of a test suite, and whether each passes.

use anyhow::Result;
use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::corpus::bracket;
use crate::eval::suite::Expectation;
use crate::tui::app::{App, CommandGroup, Pane, Scope, Selection, command};
use crate::tui::canvas::{Canvas, split_bottom};
use crate::tui::commands::cycled;
use crate::tui::layout::{PaneBand, Placement, Tenure};
use crate::tui::overlays::{Prompt, path_of};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{SuiteResults, View, Workbench, short_name};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::View(View::Suite, "Suite and generation"), commands: &[
        command(&["f"], "List all lines, the failing or the passing", "filter", next_filter),
        command(&["L"], "Open a test suite, or start one…", "open suite", |app| app.open(opening(|_| Ok(())))),
    ] },
];

fn next_filter(app: &mut App) {
    let (pane, _) = app.pane::<SuitePane>();
    pane.shown = cycled(&[Shown::All, Shown::Failing, Shown::Passing], &pane.shown, 1);
}

/// Asks for the suite's file, and goes on with `then`.
pub fn opening(then: impl Fn(&mut App) -> Result<()> + 'static) -> Prompt {
    let open = move |app: &mut App, text: &str| {
        app.workbench.open_suite(&path_of(text))?;
        then(app)
    };
    Prompt::new("The test suite's file", "a sentence a line; a new file is started", open).proposing("suite.txt")
}

#[derive(Clone, Copy, PartialEq, Default)]
enum Shown {
    #[default]
    All,
    Failing,
    Passing,
}

#[derive(Default)]
pub struct SuitePane {
    cursor: usize,
    shown: Shown,
}

impl SuitePane {
    /// The positions of the lines that pass the filter.
    fn listed(&self, results: &SuiteResults) -> Vec<usize> {
        let fails = |line: usize| results.outcomes[line].failure.is_some();
        (0..results.outcomes.len())
            .filter(|&line| self.shown == Shown::All || fails(line) == (self.shown == Shown::Failing))
            .collect()
    }
}

impl Pane for SuitePane {
    fn placement(&self) -> Placement {
        Placement::new("Suite", &[View::Suite], PaneBand::Upper, 50).held(Tenure::Always).leading()
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<Selection> {
        let count = workbench.suite().map_or(0, |results| self.listed(&results).len());
        Some(Selection { line: Some(self.cursor.min(count.saturating_sub(1))), count })
    }

    fn select(&mut self, _: &mut Workbench, line: usize) {
        self.cursor = line;
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let Some((name, results)) = workbench.suite_name().zip(workbench.suite()) else {
            let inside = canvas.border(area, "", Line::default());
            let advice = "L opens a suite: a file of sentences that must parse or, after a star, must not. It is run again at each edit.";
            return canvas.remark(
                inside,
                if workbench.suite_name().is_some() && workbench.is_busy() { "Testing…" } else { advice },
            );
        };
        let (listed, shown) = (self.listed(&results), ["all", "failing", "passing"][self.shown as usize]);
        let about = format!(
            "{} · {} pass, {} fail",
            short_name(name),
            results.outcomes.len() - results.failing,
            results.failing
        );
        let inside = canvas.border(area, &about, line(format!(" {} {shown} · f filters ", listed.len()), theme::FAINT));
        let (room, cursor) = (usize::from(inside.width), self.cursor.min(listed.len().saturating_sub(1)));
        let malformed =
            results.suite.malformed.iter().take(2).map(|fault| format!("line {}: {}", fault.line, fault.cause));
        let mut foot: Vec<Line> = malformed.flat_map(|fault| text::paragraph(" ", &fault, theme::BAD, room)).collect();
        if let Some((own, outcome)) = listed.get(cursor).map(|&at| (&results.suite.lines[at], &results.outcomes[at])) {
            foot.push(line("─".repeat(room), theme::FAINT));
            let verdict = outcome.failure.as_ref().map_or("passes".into(), |failure| format!("but {failure}"));
            let style = if outcome.failure.is_some() { theme::BAD } else { theme::GOOD };
            foot.extend(text::paragraph(
                " ",
                &format!("line {} wants {}: {verdict}", own.number, own.expectation),
                style,
                room,
            ));
            let unknown: Vec<&str> = outcome.unknown.iter().map(|&token| own.sentence.tokens[token].as_str()).collect();
            foot.extend(
                (!unknown.is_empty()).then(|| line(format!(" no rule has {}", unknown.join(" ")), theme::PLAIN)),
            );
            foot.extend(
                outcome
                    .parse_text(&results.grammar, &own.sentence)
                    .iter()
                    .flat_map(|parse| text::paragraph(" ", parse, theme::PLAIN, room)),
            );
        }
        let [list, below] = split_bottom(inside, foot.len().min(usize::from(inside.height) * 2 / 5));
        canvas.put_all(below, foot);
        canvas.list(list, listed.len(), Some(cursor), |position| {
            let (own, fails) =
                (&results.suite.lines[listed[position]], results.outcomes[listed[position]].failure.is_some());
            let wanted = match own.expectation {
                Expectation::Parses => String::new(),
                Expectation::Starred => "* ".into(),
                Expectation::Count(count) => format!("{count} : "),
            };
            Line::from(vec![
                span(if fails { "fail" } else { "pass" }, if fails { theme::BAD } else { theme::GOOD }),
                span(format!("{:>4} ", own.number), theme::FAINT),
                span(wanted, theme::KEY),
                span(
                    bracket::render(&own.sentence, own.sentence.coordinations.as_deref().unwrap_or_default()),
                    theme::PLAIN,
                ),
            ])
        });
    }
}
