//! What changed between two points of the history.

use anyhow::{Context, Result};
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::grammar::GRAMMAR_NAMES;
use crate::eval::{Ambiguity, ChangeKind};
use crate::stats;
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, attempt, command};
use crate::tui::canvas::{Canvas, split_top};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::overlays::{Prompt, path_of};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, change, line, span};
use crate::tui::theme;
use crate::workbench::{View, Workbench};

/// A change whose p-value is below this is shown in bold.
const SIGNIFICANCE_LEVEL: f64 = 0.05;

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 2] = [
    CommandGroup { scope: Scope::Focus, commands: &[
        attempt("list-changed", &["Enter"], "List the sentences of this kind", "list", list),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::Grammar), commands: &[
        command("compare-grammar", &[], "Compare with another grammar…", "", compare_with),
        command("check-corpus", &[], "Check each edit on a second corpus…", "", check_on),
    ] },
];

fn list(app: &mut App) -> Result<()> {
    let (changes, workbench) = app.pane::<ChangesPane>();
    let comparison = workbench.comparison().context("there is no result to list yet")?;
    let (kind, sentences) = comparison.groups()[changes.cursor];
    workbench.list_only(kind.name(), sentences);
    Ok(())
}

fn compare_with(app: &mut App) {
    app.open(Prompt::new("Compare with the grammar", GRAMMAR_NAMES, |app, text| {
        app.workbench.compare_with(&path_of(text).to_string_lossy())?;
        app.focus::<ChangesPane>();
        Ok(())
    }));
}

fn check_on(app: &mut App) {
    app.open(Prompt::new(
        "Check on the corpus",
        "a file, a folder or a name such as genia:test; none ends it",
        |app, text| {
            let names = if text == "none" { Vec::new() } else { vec![path_of(text).to_string_lossy().into_owned()] };
            app.workbench.set_check_corpus(names)
        },
    ));
}

#[derive(Default)]
pub struct ChangesPane {
    cursor: usize,
}

impl Pane for ChangesPane {
    fn placement(&self) -> Placement {
        Placement::new("Changes", &[View::History], PaneBand::Upper, 30).about(&[Topic::Grammar])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        Some(PaneSelection {
            line: Some(self.cursor),
            count: workbench.comparison().map_or(0, |comparison| comparison.groups().len()),
        })
    }

    fn select(&mut self, _: &mut Workbench, line: usize) {
        self.cursor = line;
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let history = canvas.workbench.draft().history();
        let about = history.old_side().map(|(old, _)| format!("{old} → #{}", history.selected() + 1));
        let inside = canvas.border(
            area,
            about.as_deref().unwrap_or(""),
            line(" ⟨compare-grammar⟩ compares with a file ", theme::FAINT),
        );
        let Some(comparison) = canvas.workbench.comparison() else {
            let is_coming = about.is_some() && canvas.workbench.is_busy();
            return canvas.remark(
                inside,
                if is_coming {
                    "Comparing…"
                } else {
                    "Each edit of the grammar is compared here with the one before it."
                },
            );
        };
        let figures = |name: &str, [old, new]: [f64; 2], p: f64| {
            let verdict = format!("  {}", stats::describe_p(p));
            let values = vec![span(format!(" {name} {old:.1} → {new:.1} "), theme::PLAIN), change(new - old, 1)];
            let verdict = vec![span(verdict, if p < SIGNIFICANCE_LEVEL { theme::BOLD } else { theme::FAINT })];
            text::wrap(span("", theme::PLAIN), [values, verdict], inside.width.into())
        };
        let mut lines = figures("coverage", comparison.coverage.map(|share| share.percent), comparison.coverage_p);
        if let Some(f1) = comparison.exact_f1 {
            lines.extend(figures("exact F1", f1, comparison.f1_p));
        }
        lines.extend([
            line(format!(" parses   {}", Ambiguity::factor(comparison.ambiguity.growth)), theme::PLAIN),
            Line::default(),
        ]);
        let [above, list] = split_top(inside, lines.len().min(usize::from(inside.height).saturating_sub(4)));
        canvas.put_all(above, lines);
        let groups = comparison.groups();
        canvas.list(list, groups.len(), Some(self.cursor), |index| {
            let (kind, sentences) = groups[index];
            let colour = match kind {
                ChangeKind::NewlyDerivable | ChangeKind::NewlyRight => theme::GOOD,
                ChangeKind::NewlyLost | ChangeKind::NewlyWrong => theme::BAD,
                ChangeKind::MoreAmbiguous | ChangeKind::Disagreeing => theme::DOUBT,
                ChangeKind::LessAmbiguous => theme::ACCENT,
            };
            Line::from(vec![
                span(text::pad(kind.name(), 17), theme::PLAIN),
                span(format!("{:>6}", sentences.len()), if sentences.is_empty() { theme::FAINT } else { colour }),
            ])
        });
    }
}
