//! Bunsetsu dependencies: gold arcs to the left of the words and the parser's to the right, and
//! the transitions that build them.

use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::corpus::{ArcLabel, Japanese, Sentence};
use crate::dependency::{ParserStep, Transition};
use crate::tui::app::{CommandGroup, Pane, PaneSelection, attempt};
use crate::tui::canvas::{Canvas, split_top};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::scope::Scope;
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{View, Workbench};

const NO_BUNSETSU: &str = "This view needs a KNP or Kyoto-corpus file. `conjunct --session arcs` opens a Japanese \
    sample, and `conjunct fetch wikipedia-ja` installs a treebank.";

// The sides of a cell that a wire touches, as bits.
const UP: usize = 1;
const DOWN: usize = 2;
const LEFT: usize = 4;
const RIGHT: usize = 8;
/// The character for each set of sides.
const SHAPES: [char; 16] = [' ', ' ', ' ', '│', ' ', '╯', '╮', '┤', ' ', '╰', '╭', '├', '─', '┴', '┬', '┼'];

/// All the arcs into one head, which are drawn as one wire from the row `top` to the row `bottom`.
struct Wire {
    head: usize,
    top: usize,
    bottom: usize,
}

/// A row of line-drawing characters for each bunsetsu. The arcs into one head share a column, which
/// lies outside those of all the shorter arcs beside it. Mirrored arcs stand to the left of the words.
fn wires(heads: &[Option<usize>], is_mirrored: bool) -> Vec<String> {
    let inward = if is_mirrored { RIGHT } else { LEFT };
    let arrow = if is_mirrored { '▸' } else { '◂' };
    let rows = |head: usize| (0..heads.len()).filter(move |&row| row == head || heads[row] == Some(head));
    let mut wires: Vec<Wire> = (0..heads.len())
        .filter_map(|head| Some(Wire { head, top: rows(head).min()?, bottom: rows(head).max()? }))
        .filter(|wire| wire.top < wire.bottom)
        .collect();
    wires.sort_by_key(|wire| wire.bottom - wire.top);
    // The cells of each row, from the words outwards.
    let mut grid: Vec<Vec<usize>> = vec![Vec::new(); heads.len()];
    for Wire { head, top, bottom } in wires {
        let column = grid[top..=bottom].iter().map(Vec::len).max().unwrap_or(0) + 1;
        for (row, cells) in grid.iter_mut().enumerate().take(bottom + 1).skip(top) {
            cells.resize(column + 1, 0);
            if row > top {
                cells[column] |= UP;
            }
            if row < bottom {
                cells[column] |= DOWN;
            }
            if row == head || heads[row] == Some(head) {
                for cell in &mut cells[..column] {
                    *cell |= LEFT | RIGHT;
                }
                cells[column] |= inward;
            }
        }
    }
    let width = grid.iter().map(Vec::len).max().unwrap_or(0);
    let draw = |(row, cells): (usize, &Vec<usize>)| {
        let is_head = rows(row).count() > 1;
        let cell = |column: usize| {
            if is_head && column == 0 { arrow } else { SHAPES[cells.get(column).copied().unwrap_or(0)] }
        };
        if is_mirrored { (0..width).rev().map(cell).collect() } else { (0..width).map(cell).collect() }
    };
    grid.iter().enumerate().map(draw).collect()
}

fn bunsetsu_texts(sentence: &Sentence, japanese: &Japanese) -> Vec<String> {
    japanese.bunsetsu.iter().map(|bunsetsu| sentence.tokens[bunsetsu.span.range()].concat()).collect()
}

/// Shows a bunsetsu a line, between its gold arcs and those that the parser has built by the present step.
pub struct ArcsPane;

impl Pane for ArcsPane {
    fn placement(&self) -> Placement {
        Placement::new("Arcs", &[View::Arcs], PaneBand::Upper, 42)
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let arcs = workbench.arc_trace();
        let inside = canvas.border(area, "gold │ predicted", line(" i j: the two roots · ≠ wrong head ", theme::FAINT));
        let Some(sentence) = workbench.selected_sentence() else { return canvas.remark(inside, "") };
        let Some(gold) = sentence.japanese.as_deref() else { return canvas.remark(inside, NO_BUNSETSU) };
        let words = bunsetsu_texts(sentence, gold);
        let decision = arcs.decisions.get(workbench.step());
        let mut heads = decision.map_or(&arcs.tree.heads, |decision| &decision.heads).clone();
        heads.resize(words.len(), None);
        let roots = decision.map_or(&[][..], |decision| &decision.roots);
        let left = wires(&gold.bunsetsu.iter().map(|bunsetsu| bunsetsu.head).collect::<Vec<_>>(), true);
        let right = wires(&heads, false);
        // Room is kept for the finished tree, so that the words keep their place as the arcs grow.
        let final_width = wires(&arcs.tree.heads, false).first().map_or(0, |row| row.chars().count());
        let spare = usize::from(inside.width).saturating_sub(left[0].chars().count() + final_width + 11);
        let room = words.iter().map(|word| text::width(word)).max().unwrap_or(0).min(spare.max(6));
        let label = |head: Option<usize>, label: ArcLabel| {
            let letter = if head.is_some() && label != ArcLabel::D { label.letter() } else { ' ' };
            span(letter.to_string(), theme::KEY.patch(theme::BOLD))
        };
        let row = |row: usize| {
            let is_wrong = gold.is_annotated() && heads[row].is_some() && heads[row] != gold.bunsetsu[row].head;
            let stack_depth = roots.iter().rev().position(|&root| root == row);
            let style = match stack_depth {
                _ if is_wrong => theme::BAD,
                Some(0 | 1) => theme::ACCENT.patch(theme::BOLD),
                None if roots.last().is_some_and(|&last| row > last) => theme::FAINT,
                _ => theme::PLAIN,
            };
            let mark = match stack_depth {
                _ if is_wrong => "≠",
                Some(0) => "j",
                Some(1) => "i",
                _ => " ",
            };
            Line::from(vec![
                span(format!(" {}", left[row]), theme::GOOD),
                label(gold.bunsetsu[row].head, gold.bunsetsu[row].label),
                span(format!("{:>3} ", row + 1), theme::FAINT),
                span(format!("{} {mark} ", text::pad(&text::fit_ends(&words[row], room), room)), style),
                label(heads[row], arcs.tree.labels.get(row).copied().unwrap_or(ArcLabel::D)),
                span(&right[row], theme::DOUBT),
            ])
        };
        let follows = if canvas.is_focused { None } else { roots.last().copied() };
        canvas.scroll.down.scroll_to(inside.height.into(), words.len(), follows);
        canvas.page(inside, (0..words.len()).map(row).collect());
    }
}

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::View(View::Arcs, "Dependencies"), commands: &[
        attempt("force-transition", &["Enter"], "Force the other transition", "force", |app| app.workbench.force_transition()),
    ] },
];

/// Lists the parser's transitions. The selected one is the step that [`ArcsPane`] shows.
pub struct TransitionsPane;

impl Pane for TransitionsPane {
    fn placement(&self) -> Placement {
        Placement::new("Transitions", &[View::Arcs], PaneBand::Upper, 30)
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
        let trace = workbench.arc_trace();
        let decisions = &trace.decisions;
        let step = workbench.step();
        let inside = canvas.border(
            area,
            &format!("{step}/{}", decisions.len()),
            line(" ⟨force-transition⟩ forces the other ", theme::FAINT),
        );
        let Some(words) = workbench
            .selected_sentence()
            .and_then(|sentence| Some(bunsetsu_texts(sentence, sentence.japanese.as_deref()?)))
        else {
            return;
        };
        let room = usize::from(inside.width);
        let stack = decisions.get(step).map_or_else(|| vec![words.len() - 1], |decision| decision.roots.clone());
        let root = |&root: &usize| {
            vec![span((root + 1).to_string(), theme::FAINT), span(text::fit_ends(&words[root], 14), theme::PLAIN)]
        };
        let [above, rest] = split_top(inside, (usize::from(inside.height) / 4).clamp(1, 3));
        let lines = text::wrap(span(" stack ", theme::FAINT), stack.iter().map(root), room);
        canvas.put_all(above, lines.iter().skip(lines.len().saturating_sub(above.height.into())).cloned());
        let [titles, list] = split_top(rest, 2);
        canvas.put_all(
            titles,
            [
                line("                 score      cost", theme::FAINT),
                line(" takes        Arc  Shift  Arc Sh.", theme::FAINT),
            ],
        );
        canvas.list(list, decisions.len() + 1, Some(step), |index| match decisions.get(index) {
            Some(decision) => transition_line(decision, index > step),
            None => line("done", theme::FAINT),
        });
    }
}

/// The transition that was taken, with the scores and costs of both. One that lies ahead of the shown step is faint.
fn transition_line(decision: &ParserStep, is_ahead: bool) -> Line<'static> {
    let name = match (decision.taken, &decision.roots[..]) {
        (Transition::Arc, [.., i, j]) => format!("Arc {}→{}", i + 1, j + 1),
        _ => "Shift".into(),
    };
    let is_costly = decision.costs[decision.taken as usize].is_some_and(|cost| cost > 0);
    let scores = decision.scores.map_or(" ".repeat(13), |[arc, shift]| format!("{arc:>+6.1} {shift:>+6.1}"));
    let [arc_cost, shift_cost] = decision.costs.map(|cost| cost.map_or("–".into(), |cost| cost.to_string()));
    let style = if is_ahead {
        theme::FAINT
    } else if is_costly {
        theme::BAD
    } else {
        theme::PLAIN
    };
    let mark = if decision.is_forced {
        "!"
    } else if is_costly {
        "≠"
    } else {
        " "
    };
    line(format!("{}{mark}{scores} {arc_cost:>4}{shift_cost:>4}", text::pad(&name, 9)), style)
}
