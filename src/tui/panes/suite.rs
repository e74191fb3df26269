//! The lines of a test suite, and whether each passes.

use anyhow::Result;
use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::corpus::bracket;
use crate::eval::suite::Expectation;
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, command};
use crate::tui::canvas::{Canvas, split_bottom};
use crate::tui::commands::cycled;
use crate::tui::layout::{PaneBand, Placement, Tenure};
use crate::tui::overlays::{Prompt, path_of};
use crate::tui::scope::Scope;
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{SuiteResults, View, Workbench, short_name};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::View(View::Suite, "Suite and generation"), commands: &[
        command("open-suite", &[], "Open a test suite, or start one…", "open suite", |app| app.open(file_prompt(|_| Ok(())))),
    ] },
];

pub fn cycle_filter(app: &mut App, by: isize) {
    app.reveal::<SuitePane>();
    let (pane, _) = app.pane::<SuitePane>();
    pane.filter = cycled(&[SuiteFilter::All, SuiteFilter::Failing, SuiteFilter::Passing], &pane.filter, by);
}

/// Asks for the suite's file, and goes on with `then`.
pub fn file_prompt(then: impl Fn(&mut App) -> Result<()> + 'static) -> Prompt {
    let open = move |app: &mut App, text: &str| {
        app.workbench.open_suite(&path_of(text))?;
        then(app)
    };
    Prompt::new("The test suite's file", "a sentence a line; a new file is started", open).proposing("suite.txt")
}

/// Which lines of the suite are listed.
#[derive(Clone, Copy, PartialEq, Default)]
enum SuiteFilter {
    #[default]
    All,
    Failing,
    Passing,
}

#[derive(Default)]
pub struct SuitePane {
    cursor: usize,
    filter: SuiteFilter,
}

impl SuitePane {
    /// The positions of the lines that pass the filter.
    fn listed(&self, results: &SuiteResults) -> Vec<usize> {
        let is_listed = |&line: &usize| match self.filter {
            SuiteFilter::All => true,
            SuiteFilter::Failing => results.outcomes[line].failure.is_some(),
            SuiteFilter::Passing => results.outcomes[line].failure.is_none(),
        };
        (0..results.outcomes.len()).filter(is_listed).collect()
    }
}

/// Says what the suite's line at `index` expects, and what the grammar made of it.
fn details(results: &SuiteResults, index: usize, room: usize) -> Vec<Line<'static>> {
    let test = &results.suite.lines[index];
    let outcome = &results.outcomes[index];
    let (verdict, style) = match &outcome.failure {
        Some(failure) => (format!("but {failure}"), theme::BAD),
        None => ("passes".into(), theme::GOOD),
    };
    let mut lines = vec![line("─".repeat(room), theme::FAINT)];
    lines.extend(text::paragraph(
        " ",
        &format!("line {} wants {}: {verdict}", test.number, test.expectation),
        style,
        room,
    ));
    let unknown: Vec<&str> = outcome.unknown.iter().map(|&token| test.sentence.tokens[token].as_str()).collect();
    if !unknown.is_empty() {
        lines.push(line(format!(" no rule has {}", unknown.join(" ")), theme::PLAIN));
    }
    if let Some(parse) = outcome.parse_text(&results.grammar, &test.sentence) {
        lines.extend(text::paragraph(" ", &parse, theme::PLAIN, room));
    }
    lines
}

fn list_line(results: &SuiteResults, index: usize) -> Line<'static> {
    let test = &results.suite.lines[index];
    let fails = results.outcomes[index].failure.is_some();
    let wanted = match test.expectation {
        Expectation::Parses => String::new(),
        Expectation::Starred => "* ".into(),
        Expectation::Count(count) => format!("{count} : "),
    };
    let lists = test.sentence.coordinations.as_deref().unwrap_or_default();
    Line::from(vec![
        if fails { span("fail", theme::BAD) } else { span("pass", theme::GOOD) },
        span(format!("{:>4} ", test.number), theme::FAINT),
        span(wanted, theme::KEY),
        span(bracket::render(&test.sentence, lists), theme::PLAIN),
    ])
}

impl Pane for SuitePane {
    fn placement(&self) -> Placement {
        Placement::new("Suite", &[View::Suite], PaneBand::Upper, 50).held(Tenure::Always).leading()
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        let count = workbench.suite().map_or(0, |results| self.listed(&results).len());
        Some(PaneSelection { line: Some(self.cursor.min(count.saturating_sub(1))), count })
    }

    fn select(&mut self, _: &mut Workbench, line: usize) {
        self.cursor = line;
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let Some((name, results)) = workbench.suite_name().zip(workbench.suite()) else {
            let inside = canvas.border(area, "", Line::default());
            let advice = "⟨open-suite⟩ opens a suite: a file of sentences that must parse or, after a star, must not. It is run again at each edit.";
            return canvas.remark(
                inside,
                if workbench.suite_name().is_some() && workbench.is_busy() { "Testing…" } else { advice },
            );
        };
        let listed = self.listed(&results);
        let shown = match self.filter {
            SuiteFilter::All => "all",
            SuiteFilter::Failing => "failing",
            SuiteFilter::Passing => "passing",
        };
        let about = format!(
            "{} · {} pass, {} fail",
            short_name(name),
            results.outcomes.len() - results.failing,
            results.failing
        );
        let inside = canvas.border(
            area,
            &about,
            line(format!(" {} {shown} · ⟨next-filter⟩ filters ", listed.len()), theme::FAINT),
        );
        let room = usize::from(inside.width);
        let cursor = self.cursor.min(listed.len().saturating_sub(1));
        let malformed =
            results.suite.malformed.iter().take(2).map(|fault| format!("line {}: {}", fault.line, fault.cause));
        let mut foot: Vec<Line> = malformed.flat_map(|fault| text::paragraph(" ", &fault, theme::BAD, room)).collect();
        if let Some(&index) = listed.get(cursor) {
            foot.extend(details(&results, index, room));
        }
        let [list, below] = split_bottom(inside, foot.len().min(usize::from(inside.height) * 2 / 5));
        canvas.put_all(below, foot);
        canvas.list(list, listed.len(), Some(cursor), |position| list_line(&results, listed[position]));
    }
}
