//! Every way in which the symbols of the selected cell are built.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span as Text};

use crate::chart::Way;
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, Visibility, attempt, command};
use crate::tui::canvas::{Canvas, split_top};
use crate::tui::layout::{PaneBand, Placement, Tenure};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{CellWays, ShownSentence, View, Workbench};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::Focus, commands: &[
        command("right", &["→", "l"], "To the next child", "child", |app| move_among_children(app, 1)),
        command("left", &["←", "h"], "To the previous child", "", |app| move_among_children(app, -1)),
        attempt("walk-down", &["Enter"], "Walk down into the child", "down", |app| app.workbench.walk_down()),
        attempt("walk-up", &["Backspace"], "Walk back up", "up", |app| app.workbench.walk_up()),
    ] },
];

fn cell_ways(workbench: &Workbench) -> Option<CellWays> {
    workbench.cell_ways(&workbench.shown_sentence()?)
}

fn move_among_children(app: &mut App, by: isize) {
    if let Some(ways) = cell_ways(&app.workbench) {
        app.workbench.select_way(ways.selected, ways.child.saturating_add_signed(by));
    }
}

/// The mark of a way that the tree on show has, or else a space.
pub fn way_mark(way: &Way, shown: &ShownSentence) -> Text<'static> {
    let is_shown = shown.parse().is_some_and(|parse| way.is_in(&parse.derivation));
    span(if is_shown { "•" } else { " " }, theme::DOUBT.patch(theme::BOLD))
}

/// A way's figures, its symbol, and its children with their words. `child` is the one that is selected, if any is.
fn way_line(way: &Way, shown: &ShownSentence, child: Option<usize>, room: usize) -> Line<'static> {
    let grammar = &shown.detail.grammar;
    let mut parts = vec![
        way_mark(way, shown),
        span(format!("{:>6.1}", way.score), theme::ACCENT),
        span(format!("{:>8} ", way.count.short()), theme::FAINT),
        span(grammar.term(way.symbol).to_string(), theme::BOLD),
        span(" →", theme::FAINT),
    ];
    let names: Vec<String> = way.children.iter().map(|&(symbol, _)| grammar.term(symbol).to_string()).collect();
    let taken = text::width_of(&parts) + names.iter().map(|name| text::width(name) + 4).sum::<usize>();
    let for_words = room.saturating_sub(taken) / names.len().max(1);
    for (index, (name, &(_, cell))) in names.iter().zip(&way.children).enumerate() {
        let words = if for_words < 6 {
            cell.to_string()
        } else {
            text::fit_ends(&shown.detail.sentence().words(cell), for_words)
        };
        let style = if child == Some(index) { theme::UNDERLINED.patch(theme::BOLD) } else { theme::PLAIN };
        let pointer = if child == Some(index) { "▸" } else { " " };
        parts.extend([
            span(pointer, theme::KEY),
            span(name, style),
            span(format!(" [{words}]"), theme::FAINT.patch(style)),
        ]);
    }
    Line::from(parts)
}

pub struct WaysPane;

impl Pane for WaysPane {
    fn placement(&self) -> Placement {
        Placement::new("Ways", &[View::Chart], PaneBand::Lower, 62).held(Tenure::Summoned).about(&[Topic::Chart])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        let ways = cell_ways(workbench)?;
        Some(PaneSelection { line: Some(ways.selected), count: ways.ways.all.len() })
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        workbench.select_way(line, 0);
    }

    fn settle(&mut self, workbench: &mut Workbench, visibility: Visibility) {
        workbench.light_children(visibility == Visibility::Focused);
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let shown = workbench.shown_sentence();
        let Some((shown, found)) = shown.as_ref().and_then(|shown| Some((shown, workbench.cell_ways(shown)?))) else {
            let inside = canvas.border(area, "", Line::default());
            return canvas.remark(inside, "Parsing…");
        };
        let ways = &found.ways.all;
        let about = format!("{}{} over {}", ways.len(), if found.ways.is_cut { "+" } else { "" }, shown.cell);
        let inside = canvas.border(area, &about, line(" • in the tree on show ", theme::FAINT));
        if ways.is_empty() {
            return canvas.remark(inside, "Nothing spans these tokens.");
        }
        let [head, list] = split_top(inside, usize::from(inside.height > 3));
        canvas.put(head, line("   score   trees", theme::FAINT));
        let room = usize::from(list.width).saturating_sub(1);
        canvas.list(list, ways.len(), Some(found.selected), |index| {
            way_line(&ways[index], shown, (index == found.selected).then_some(found.child), room)
        });
    }
}
