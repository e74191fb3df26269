//! The history of the grammar, what changed between two points of it, and which rules are needed.

use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::symbols::Marker;
use ratatui::text::Line;
use ratatui::widgets::{Axis, Chart, Dataset, GraphType, Widget};

use super::text::{self, change, line, span};
use super::{Canvas, split_top};
use crate::eval::Ambiguity;
use crate::stats::{self, percent};
use crate::tui::layout::Pane;
use crate::tui::theme;
use crate::workbench::Slot;

fn plot(canvas: &mut Canvas, area: Rect, (name, style): (&str, Style), values: Vec<Option<f64>>) {
    let points: Vec<(f64, f64)> = (0_u32..).zip(&values).filter_map(|(x, y)| Some((x.into(), (*y)?))).collect();
    let [title, area] = split_top(area, 1);
    canvas.put(title, line(format!(" {name}"), style));
    let Some((low, high)) = points.iter().map(|point| (point.1, point.1)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    else {
        return;
    };
    let (low, high) = if high - low < 0.2 { (low - 0.1, high + 0.1) } else { (low, high) };
    let selected = canvas.app.workbench.history.selected() as f64;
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

pub fn revisions(canvas: &mut Canvas, area: Rect) {
    let history = &canvas.app.workbench.history;
    let revisions = &history.revisions;
    let inside = canvas.pane(
        Pane::History,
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
    canvas.list(Pane::History, list, (revisions.len(), Some(history.selected())), |index| {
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

pub fn changes(canvas: &mut Canvas, area: Rect) {
    let history = &canvas.app.workbench.history;
    let about = history.old_side().map(|(old, _)| format!("{old} → #{}", history.selected() + 1));
    let inside = canvas.pane(
        Pane::Changes,
        area,
        about.as_deref().unwrap_or(""),
        line(" D compares with a file ", theme::FAINT),
    );
    let Some(comparison) = &history.comparison else {
        let is_coming = about.is_some() && canvas.app.workbench.is_busy();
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
        let parts = [
            span(format!(" {name} {old:.1} → {new:.1} "), theme::PLAIN),
            change(new - old, 1),
            span(verdict, if p < 0.05 { theme::BOLD } else { theme::FAINT }),
        ];
        text::wrap(span("", theme::PLAIN), [parts[..2].to_vec(), parts[2..].to_vec()], inside.width.into())
    };
    let mut lines = figures("coverage", comparison.coverage.map(|share| share.percent), comparison.coverage_p);
    lines.extend(comparison.exact_f1.into_iter().flat_map(|f1| figures("exact F1", f1, comparison.f1_p)));
    lines.extend([
        line(format!(" parses   {}", Ambiguity::factor(comparison.ambiguity.growth)), theme::PLAIN),
        Line::default(),
    ]);
    let [above, list] = split_top(inside, lines.len().min(usize::from(inside.height).saturating_sub(4)));
    canvas.put_all(above, lines);
    let groups = comparison.groups();
    canvas.list(Pane::Changes, list, (groups.len(), Some(canvas.app.cursor(Pane::Changes))), |index| {
        let (name, sentences) = groups[index];
        let colour = [theme::GOOD, theme::BAD, theme::GOOD, theme::BAD, theme::DOUBT, theme::ACCENT][index];
        Line::from(vec![
            span(text::pad(name, 17), theme::PLAIN),
            span(format!("{:>6}", sentences.len()), if sentences.is_empty() { theme::FAINT } else { colour }),
        ])
    });
}

pub fn rules(canvas: &mut Canvas, area: Rect) {
    let workbench = &canvas.app.workbench;
    let usage = workbench.history.usage.as_ref();
    let idle = usage.map(|(_, usage)| usage.iter().filter(|rule| rule.needed_by.is_empty()).count());
    let about = match workbench.progress(Slot::Usage) {
        Some((done, total)) => format!("trying each rule {:.0}%", percent(done, total)),
        None => idle.map(|idle| format!("{idle} that no sentence needs")).unwrap_or_default(),
    };
    let inside = canvas.pane(
        Pane::Rules,
        area,
        &about,
        line(" dead: never usable · redundant: others can stand in ", theme::FAINT),
    );
    let Some((grammar, usage)) = usage else { return };
    let [titles, list] = split_top(inside, 1);
    canvas.put(titles, line(" needed by  usable  rule", theme::FAINT));
    canvas.list(
        Pane::Rules,
        list,
        (usage.len(), Some(canvas.app.cursor(Pane::Rules).min(usage.len().saturating_sub(1)))),
        |index| {
            let own = &usage[index];
            let needed = match own.remark() {
                "" => span(format!("{:>9}", own.needed_by.len()), theme::ACCENT),
                remark => span(format!("{remark:>9}"), if own.usable_in == 0 { theme::BAD } else { theme::DOUBT }),
            };
            Line::from(vec![
                needed,
                span(format!("{:>8}  ", own.usable_in), theme::FAINT),
                span(grammar.rules()[index].to_string(), theme::PLAIN),
            ])
        },
    );
}
