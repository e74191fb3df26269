//! Bunsetsu dependencies: gold arcs to the left of the words and the parser's to the right, and
//! the transitions that build them.

use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::corpus::{ArcLabel, Japanese, Sentence};
use crate::dependency::Transition;
use crate::tui::app::{CommandGroup, Pane, Scope, Selection, attempt};
use crate::tui::canvas::{Canvas, split_top};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{View, Workbench};

const NO_BUNSETSU: &str = "This view needs a KNP or Kyoto-corpus file. `conjunct --session arcs` opens a Japanese \
    sample, and `conjunct fetch wikipedia-ja` installs a treebank.";

/// A row of line-drawing characters for each bunsetsu. The arcs into one head share a column, which
/// lies outside those of all the shorter arcs beside it.
fn wires(heads: &[Option<usize>], is_mirrored: bool) -> Vec<String> {
    const UP: usize = 1;
    const DOWN: usize = 2;
    let (inward, outward) = if is_mirrored { (8, 4) } else { (4, 8) };
    let rows = |head: usize| (0..heads.len()).filter(move |&row| row == head || heads[row] == Some(head));
    let mut groups: Vec<(usize, usize, usize)> = (0..heads.len())
        .filter_map(|head| Some((rows(head).min()?, rows(head).max()?, head)))
        .filter(|(top, bottom, _)| top < bottom)
        .collect();
    groups.sort_by_key(|(top, bottom, _)| bottom - top);
    let mut grid: Vec<Vec<usize>> = vec![Vec::new(); heads.len()];
    for (top, bottom, head) in groups {
        let column = grid[top..=bottom].iter().map(Vec::len).max().unwrap_or(0) + 1;
        for (row, cells) in grid.iter_mut().enumerate().take(bottom + 1).skip(top) {
            cells.resize(column + 1, 0);
            cells[column] |= if row > top { UP } else { 0 } | if row < bottom { DOWN } else { 0 };
            if row == head || heads[row] == Some(head) {
                cells[..column].iter_mut().for_each(|cell| *cell |= inward | outward);
                cells[column] |= inward;
            }
        }
    }
    let width = grid.iter().map(Vec::len).max().unwrap_or(0);
    let shapes: Vec<char> = "   │ ╯╮┤ ╰╭├─┴┬┼".chars().collect();
    let draw = |(row, cells): (usize, &Vec<usize>)| {
        let is_head = |column: usize| column == 0 && rows(row).count() > 1;
        let cell = |column: usize| {
            if is_head(column) {
                if is_mirrored { '▸' } else { '◂' }
            } else {
                shapes[cells.get(column).copied().unwrap_or(0)]
            }
        };
        if is_mirrored { (0..width).rev().map(cell).collect() } else { (0..width).map(cell).collect() }
    };
    grid.iter().enumerate().map(draw).collect()
}

fn chunks(sentence: &Sentence, japanese: &Japanese) -> Vec<String> {
    japanese.bunsetsu.iter().map(|bunsetsu| sentence.tokens[bunsetsu.span.range()].concat()).collect()
}

pub struct ArcsPane;

impl Pane for ArcsPane {
    fn placement(&self) -> Placement {
        Placement::new("Arcs", &[View::Arcs], PaneBand::Upper, 42)
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let (workbench, arcs) = (canvas.workbench, canvas.workbench.arc_trace());
        let inside = canvas.border(area, "gold │ predicted", line(" i j: the two roots · ≠ wrong head ", theme::FAINT));
        let Some((sentence, gold)) =
            workbench.selected_sentence().and_then(|sentence| Some((sentence, sentence.japanese.as_deref()?)))
        else {
            return canvas.remark(inside, if workbench.selected_sentence().is_some() { NO_BUNSETSU } else { "" });
        };
        let (words, decision) = (chunks(sentence, gold), arcs.decisions.get(workbench.step()));
        let mut heads = decision.map_or(&arcs.tree.heads, |decision| &decision.heads).clone();
        heads.resize(words.len(), None);
        let roots = decision.map_or(&[][..], |decision| &decision.roots);
        let left = wires(&gold.bunsetsu.iter().map(|bunsetsu| bunsetsu.head).collect::<Vec<_>>(), true);
        // The words keep their place as the arcs grow.
        let (right, most) =
            (wires(&heads, false), wires(&arcs.tree.heads, false).first().map_or(0, |row| row.chars().count()));
        let spare = usize::from(inside.width).saturating_sub(left[0].chars().count() + most + 11);
        let room = words.iter().map(|word| text::width(word)).max().unwrap_or(0).min(spare.max(6));
        let label = |head: Option<usize>, label: ArcLabel| {
            span(
                head.filter(|_| label != ArcLabel::D).map_or(' ', |_| label.letter()).to_string(),
                theme::KEY.patch(theme::BOLD),
            )
        };
        let row = |row: usize| {
            let is_wrong = gold.is_annotated() && heads[row].is_some() && heads[row] != gold.bunsetsu[row].head;
            let place = roots.iter().rev().position(|&root| root == row);
            let style = match place {
                _ if is_wrong => theme::BAD,
                Some(0 | 1) => theme::ACCENT.patch(theme::BOLD),
                None if roots.last().is_some_and(|&last| row > last) => theme::FAINT,
                _ => theme::PLAIN,
            };
            let mark = if is_wrong { "≠" } else { ["j", "i"].get(place.unwrap_or(2)).copied().unwrap_or(" ") };
            Line::from(vec![
                span(format!(" {}", left[row]), theme::GOOD),
                label(gold.bunsetsu[row].head, gold.bunsetsu[row].label),
                span(format!("{:>3} ", row + 1), theme::FAINT),
                span(format!("{} {mark} ", text::pad(&text::fit_ends(&words[row], room), room)), style),
                label(heads[row], arcs.tree.labels.get(row).copied().unwrap_or(ArcLabel::D)),
                span(&right[row], theme::DOUBT),
            ])
        };
        let follows = roots.last().copied().filter(|_| !canvas.is_focused);
        canvas.scroll.down.scroll_to(inside.height.into(), words.len(), follows);
        canvas.page(inside, (0..words.len()).map(row).collect());
    }
}

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::View(View::Arcs, "Dependencies"), commands: &[
        attempt(&["Enter"], "Force the other transition", "force", |app| app.workbench.force_transition()),
    ] },
];

pub struct TransitionsPane;

impl Pane for TransitionsPane {
    fn placement(&self) -> Placement {
        Placement::new("Transitions", &[View::Arcs], PaneBand::Upper, 30)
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
        let trace = workbench.arc_trace();
        let (decisions, step) = (&trace.decisions, workbench.step());
        let inside =
            canvas.border(area, &format!("{step}/{}", decisions.len()), line(" Enter forces the other ", theme::FAINT));
        let Some(words) =
            workbench.selected_sentence().and_then(|sentence| Some(chunks(sentence, sentence.japanese.as_deref()?)))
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
        canvas.list(list, decisions.len() + 1, Some(step), |index| {
            let Some(decision) = decisions.get(index) else { return line("done", theme::FAINT) };
            let name = match (decision.taken, &decision.roots[..]) {
                (Transition::Arc, [.., i, j]) => format!("Arc {}→{}", i + 1, j + 1),
                _ => "Shift".into(),
            };
            let is_costly = decision.costs[decision.taken as usize] > Some(0);
            let scores = decision.scores.map_or(" ".repeat(13), |[arc, shift]| format!("{arc:>+6.1} {shift:>+6.1}"));
            let costs: String = decision
                .costs
                .iter()
                .map(|cost| format!("{:>4}", cost.map_or("–".into(), |cost| cost.to_string())))
                .collect();
            let style = if index > step {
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
            line(format!("{}{mark}{scores} {costs}", text::pad(&name, 9)), style)
        });
    }
}
