//! The coordination nodes of the current level.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::pair::PairPane;
use super::ways::WaysPane;
use crate::corpus::Sentence;
use crate::explain::{LevelNode, Nearness};
use crate::grammar::Grammar;
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, command};
use crate::tui::canvas::{Canvas, split_bottom};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{SentenceDetail, View, Workbench};

/// A conjunct of up to this many columns is never cut.
const SHORT: usize = 16;

/// The node in `most` lines of `room` columns, if its longest conjuncts can be shortened that far.
fn entry(node: &LevelNode, grammar: &Grammar, sentence: &Sentence, room: usize, most: usize) -> Vec<Line<'static>> {
    let (mark, style) = theme::node(node.is_gold, node.is_best, node.nearness());
    let lead = match grammar.has_roles() {
        true => format!("{:.*}", usize::from(node.score.abs() < 99.9), node.score),
        false => grammar.term(grammar.production(node.production).lhs).to_string(),
    };
    let conjuncts = node.list.as_ref().map_or(&[][..], |list| &list.conjuncts);
    let lines = |longest: usize| {
        let cut = |part| text::fit_ends(&sentence.words(part), longest);
        let mut words = vec![vec![span(&lead, if node.score >= 0.0 { theme::ACCENT } else { theme::FAINT })]];
        for (place, &conjunct) in conjuncts.iter().enumerate() {
            if place > 0 {
                words.extend(text::words(&cut(conjuncts[place - 1].gap_to(conjunct)), theme::KEY));
            }
            words.extend(text::words(&format!("[{}]", cut(conjunct)), theme::PLAIN));
        }
        if conjuncts.is_empty() {
            words.extend(text::words(&cut(node.span), theme::PLAIN));
        }
        text::wrap(span(format!("{mark} "), style), words, room)
    };
    let budgets = (SHORT + 1..=room * most).rev().step_by(4);
    budgets.map(lines).find(|lines| lines.len() <= most).unwrap_or_else(|| lines(SHORT))
}

/// Says whether the node is gold, and how it stands to the tree that is shown.
fn standing(node: &LevelNode, has_gold: bool) -> String {
    let gold = match (has_gold, node.is_gold) {
        (false, _) => "",
        (true, true) => "gold, ",
        (true, false) => "not gold, ",
    };
    let place = match node.behind() {
        _ if node.is_best => "in the tree".into(),
        Some(behind) if behind.is_infinite() => "in no whole tree".into(),
        Some(behind) => format!("its best tree is {behind:.1} behind"),
        None => "not in the tree".into(),
    };
    format!("{}: {gold}{place}", node.span)
}

/// Each preference that fires between the node's conjuncts, and what is left of its score.
fn score_parts(node: &LevelNode, grammar: &Grammar, sentence: &Sentence) -> Vec<(String, f32)> {
    let pairs = node.list.iter().flat_map(|list| list.conjuncts.windows(2));
    let fired = pairs.flat_map(|two| grammar.matching_preferences(sentence, two[0], two[1]));
    let mut parts: Vec<(String, f32)> = fired.map(|one| (one.pattern.to_string(), one.weight.value())).collect();
    let rest = parts.iter().fold(node.score, |rest, (_, weight)| rest - weight);
    let name = if grammar.binarised().weighing.is_weighted {
        "scorer, rules and inner lists"
    } else {
        "scorer and inner lists"
    };
    if !parts.is_empty() {
        parts.push((name.to_owned(), rest));
    }
    parts
}

/// The selected node's rule, its standing, and the parts of its score.
fn details(node: &LevelNode, detail: &SentenceDetail, room: usize) -> Vec<Line<'static>> {
    let grammar = &detail.grammar;
    let sentence = detail.sentence();
    let has_gold = if grammar.has_roles() { detail.gold().is_some() } else { !sentence.constituents.is_empty() };
    let (_, style) = theme::node(node.is_gold, node.is_best, Nearness(1));
    let mut lines = vec![line("─".repeat(room), theme::FAINT)];
    lines.extend(text::paragraph(" ", &grammar.rule_of(node.production).to_string(), theme::BOLD, room));
    lines.extend(text::paragraph(" ", &standing(node, has_gold), style, room));
    lines.extend(score_parts(node, grammar, sentence).iter().flat_map(|part| text::score_part(1, part, room)));
    lines
}

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::Focus, commands: &[
        command("node-parts", &["Enter"], "Show what makes up the node", "parts", show_parts),
    ] },
];

/// A coordination's score is made of pairs. A plain grammar has none, so there the ways of the node are shown.
fn show_parts(app: &mut App) {
    if app.workbench.has_roles() { app.focus::<PairPane>() } else { app.focus::<WaysPane>() }
}

pub struct NodesPane;

impl Pane for NodesPane {
    fn placement(&self) -> Placement {
        Placement::new("Nodes", &[View::Chart], PaneBand::Upper, 22).per_sentence().about(&[Topic::Chart])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        let (nodes, selected) = workbench.shown_sentence().map(|reading| reading.nodes()).unwrap_or_default();
        Some(PaneSelection { line: selected, count: nodes.len() })
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        workbench.select_node(line);
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let Some(reading) = workbench.shown_sentence() else {
            canvas.border(area, "", Line::default());
            return;
        };
        let detail = &*reading.detail;
        let sentence = detail.sentence();
        let (nodes, selected) = reading.nodes();
        let foot = line(if nodes.is_empty() { "" } else { " ⟨best-through⟩ its best tree " }, theme::FAINT);
        let inside = canvas.border(area, &format!("{} at level {}", nodes.len(), workbench.step()), foot);
        if nodes.is_empty() {
            return canvas.remark(inside, "No node has this length. ⟨next-telling-level⟩ and ⟨previous-telling-level⟩ go to the levels that matter.");
        }
        let grammar = &detail.grammar;
        let room = usize::from(inside.width);
        let height = usize::from(inside.height);
        let is_near = |node: &LevelNode| node.is_gold || node.is_best || node.nearness() < Nearness::HOPELESS;
        // Nodes that are far behind show only while they are selected.
        let near = nodes.iter().rposition(is_near).map_or(0, |last| last + 1);
        let listed: Vec<usize> = (0..near).chain(selected.filter(|&index| index >= near)).collect();
        let most = (height * 2 / 3 / listed.len().max(1)).clamp(2, 6);
        let one = |&index: &usize| entry(&nodes[index], grammar, sentence, room.saturating_sub(1), most);
        let mut entries: Vec<Vec<Line>> = listed.iter().map(one).collect();
        let folded = nodes.len() - listed.len();
        let remark = if grammar.has_roles() { "far behind" } else { "in no parse" };
        if folded > 0 {
            entries.push(vec![line(format!("· {folded} {remark}"), theme::FAINT)]);
        }

        let mut about = Vec::new();
        if let Some(node) = selected.map(|index| &nodes[index]) {
            about = details(node, detail, room);
            let is_cut = entry(node, grammar, sentence, room.saturating_sub(1), most)
                .iter()
                .any(|line| line.to_string().contains('…'));
            if is_cut {
                about.extend(text::paragraph(" ", &node.describe(sentence), theme::PLAIN, room));
            }
        }
        let spare = height.saturating_sub(entries.iter().map(Vec::len).sum());
        let [list, below] = split_bottom(inside, about.len().min(spare.max(height * 2 / 5)));
        canvas.entries(list, entries, selected.map(|index| index.min(near)));
        canvas.put_all(below, about);
    }
}
