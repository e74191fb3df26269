//! The history of the grammar, with its figures.

use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::symbols::Marker;
use ratatui::text::Line;
use ratatui::widgets::{Axis, Chart, Dataset, GraphType, Widget};

use crate::tui::app::{CommandGroup, Pane, PaneSelection, command};
use crate::tui::canvas::{Canvas, split_top};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{line, span};
use crate::tui::theme;
use crate::workbench::{Revision, View, Workbench};

/// Plots a figure of each revision. `figures` gives it on the working corpus and on the one that is only checked.
fn plot(canvas: &mut Canvas, area: Rect, name: &str, style: Style, figures: fn(&Revision) -> [Option<f64>; 2]) {
    let values: Vec<_> = canvas.workbench.draft().history().revisions.iter().map(figures).collect();
    let series = |side: usize| {
        (0_u32..).zip(&values).filter_map(|(x, y)| Some((x.into(), y[side]?))).collect::<Vec<(f64, f64)>>()
    };
    let points = series(0);
    let checked = series(1);
    let [title, area] = split_top(area, 1);
    canvas.put(
        title,
        Line::from(vec![
            span(format!(" {name}"), style),
            span(if checked.is_empty() { "" } else { " × check" }, theme::DOUBT),
        ]),
    );
    let heights = || points.iter().chain(&checked).map(|&(_, y)| y);
    let Some(low) = heights().reduce(f64::min) else { return };
    let high = heights().fold(low, f64::max);
    let (low, high) = if high - low < 0.2 { (low - 0.1, high + 0.1) } else { (low, high) };
    let selected = canvas.workbench.draft().history().selected() as f64;
    let marked: Vec<(f64, f64)> = points.iter().copied().filter(|point| point.0 == selected).collect();
    let datasets = vec![
        Dataset::default().marker(Marker::Braille).graph_type(GraphType::Line).style(theme::DOUBT).data(&checked),
        Dataset::default().marker(Marker::Custom('×')).style(theme::DOUBT).data(&checked),
        Dataset::default().marker(Marker::Braille).graph_type(GraphType::Line).style(style).data(&points),
        Dataset::default().marker(Marker::Dot).style(style).data(&points),
        Dataset::default().marker(Marker::Block).style(theme::BOLD).data(&marked),
    ];
    let y = Axis::default()
        .bounds([low, high])
        .labels([low, high].map(|bound| format!("{bound:>5.1}")))
        .style(theme::FAINT);
    let area = Rect { width: area.width.saturating_sub(1), ..area };
    Chart::new(datasets)
        .x_axis(Axis::default().bounds([0.0, (values.len().max(2) - 1) as f64]))
        .y_axis(y)
        .render(area, canvas.buffer);
}

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::Focus, commands: &[
        command("restore-grammar", &["Enter"], "Return to the selected grammar", "return to it", |app| app.workbench.restore_revision()),
        command("compare-from", &[], "Compare from the selected grammar", "compare from it", |app| app.workbench.toggle_comparison_mark()),
    ] },
];

pub struct HistoryPane;

impl Pane for HistoryPane {
    fn placement(&self) -> Placement {
        Placement::new("History", &[View::History], PaneBand::Upper, 42).leading().about(&[Topic::Grammar])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        Some(PaneSelection {
            line: Some(workbench.draft().history().selected()),
            count: workbench.draft().history().revisions.len(),
        })
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        workbench.select_revision(line);
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let history = canvas.workbench.draft().history();
        let revisions = &history.revisions;
        let inside = canvas.border(
            area,
            &crate::text::plural(revisions.len(), "grammar"),
            line(" ● in use · ◀ compared from ", theme::FAINT),
        );
        let [plots, rest] =
            split_top(inside, if inside.height >= 8 { (usize::from(inside.height) / 2).min(14) } else { 0 });
        let [left, right] = Layout::horizontal([Constraint::Fill(1); 2]).areas(plots);
        plot(canvas, left, "coverage", theme::ACCENT, |one| [one.coverage, one.check.map(|(coverage, _)| coverage)]);
        plot(canvas, right, "exact F1", theme::KEY, |one| [one.exact_f1, one.check.and_then(|(_, f1)| f1)]);
        let [titles, list] = split_top(rest, 1);
        let has_check = revisions.iter().any(|revision| revision.check.is_some());
        canvas.put(
            titles,
            line(format!("     #  cover    F1{}  edit", if has_check { " check    F1" } else { "" }), theme::FAINT),
        );
        canvas.list(list, revisions.len(), Some(history.selected()), |index| {
            let figure = |value: Option<f64>| value.map_or("     –".into(), |value| format!("{value:>6.1}"));
            let revision = &revisions[index];
            let mark = if history.marked() == Some(index) {
                "◀"
            } else if index == history.current {
                "●"
            } else {
                " "
            };
            let mut spans = vec![
                span(format!("{mark}{:>4} ", index + 1), theme::FAINT),
                span(figure(revision.coverage), theme::ACCENT),
                span(figure(revision.exact_f1), theme::KEY),
            ];
            if has_check {
                spans.push(span(figure(revision.check.map(|(coverage, _)| coverage)), theme::DOUBT));
                spans.push(span(figure(revision.check.and_then(|(_, f1)| f1)), theme::DOUBT));
            }
            spans.push(span(format!("  {}", revision.label), theme::PLAIN));
            Line::from(spans)
        });
    }
}
