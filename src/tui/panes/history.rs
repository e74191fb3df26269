//! The history of the grammar, with its figures.

use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::symbols::Marker;
use ratatui::text::Line;
use ratatui::widgets::{Axis, Chart, Dataset, GraphType, Widget};

use crate::tui::app::{Group, Pane, Scope, command};
use crate::tui::canvas::{Canvas, split_top};
use crate::tui::layout::{Band, Place};
use crate::tui::text::{line, span};
use crate::tui::theme;
use crate::workbench::{View, Workbench};

fn plot(canvas: &mut Canvas, area: Rect, (name, style): (&str, Style), values: Vec<Option<f64>>) {
    let points: Vec<(f64, f64)> = (0_u32..).zip(&values).filter_map(|(x, y)| Some((x.into(), (*y)?))).collect();
    let [title, area] = split_top(area, 1);
    canvas.put(title, line(format!(" {name}"), style));
    let Some((low, high)) = points.iter().map(|point| (point.1, point.1)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    else {
        return;
    };
    let (low, high) = if high - low < 0.2 { (low - 0.1, high + 0.1) } else { (low, high) };
    let selected = canvas.workbench.draft.history.selected() as f64;
    let marked: Vec<(f64, f64)> = points.iter().copied().filter(|point| point.0 == selected).collect();
    let datasets = vec![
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
static COMMANDS: [Group; 1] = [
    Group { scope: Scope::Focus, commands: &[
        command(&["Enter"], "Return to the selected grammar", "return to it", |app| app.workbench.draft.restore_revision(&app.workbench.desk)),
        command(&["b"], "Compare from the selected grammar", "compare from it", |app| app.workbench.draft.history.toggle_mark()),
    ] },
];

pub struct History;

impl Pane for History {
    fn place(&self) -> Place {
        Place::new("History", &[View::History], Band::Upper, 42)
    }

    fn commands(&self) -> &'static [Group] {
        &COMMANDS
    }

    fn lines(&self, workbench: &Workbench) -> Option<(Option<usize>, usize)> {
        Some((Some(workbench.draft.history.selected()), workbench.draft.history.revisions.len()))
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        workbench.draft.history.cursor = Some(line);
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let history = &canvas.workbench.draft.history;
        let revisions = &history.revisions;
        let inside = canvas.pane(
            area,
            &crate::text::plural(revisions.len(), "grammar"),
            line(" ● in use · ◀ compared from ", theme::FAINT),
        );
        let [plots, rest] =
            split_top(inside, if inside.height >= 8 { (usize::from(inside.height) / 2).min(14) } else { 0 });
        let [left, right] = Layout::horizontal([Constraint::Fill(1); 2]).areas(plots);
        plot(canvas, left, ("coverage", theme::ACCENT), revisions.iter().map(|revision| revision.coverage).collect());
        plot(canvas, right, ("exact F1", theme::KEY), revisions.iter().map(|revision| revision.exact_f1).collect());
        let [titles, list] = split_top(rest, 1);
        canvas.put(titles, line("     #  cover    F1  edit", theme::FAINT));
        canvas.list(list, (revisions.len(), Some(history.selected())), |index| {
            let figure = |value: Option<f64>| value.map_or("     –".into(), |value| format!("{value:>6.1}"));
            let mark = if history.marked() == Some(index) {
                "◀"
            } else if index == history.current {
                "●"
            } else {
                " "
            };
            Line::from(vec![
                span(format!("{mark}{:>4} ", index + 1), theme::FAINT),
                span(figure(revisions[index].coverage), theme::ACCENT),
                span(figure(revisions[index].exact_f1), theme::KEY),
                span(format!("  {}", revisions[index].label), theme::PLAIN),
            ])
        });
    }
}
