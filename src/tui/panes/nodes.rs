//! The coordination nodes of the current level.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::pair::PairView;
use crate::corpus::Sentence;
use crate::explain::LevelNode;
use crate::grammar::Grammar;
use crate::tui::app::{Group, Pane, Scope, command};
use crate::tui::canvas::{Canvas, split_bottom};
use crate::tui::layout::{Band, Place};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{View, Workbench};

/// The node's words in `room` columns, with the longest conjuncts shortened first.
fn words(node: &LevelNode, sentence: &Sentence, room: usize) -> Vec<ratatui::text::Span<'static>> {
    let Some(list) = node.list.as_ref().filter(|list| !list.conjuncts.is_empty()) else {
        return vec![span(text::fit_ends(&sentence.words(node.span), room), theme::PLAIN)];
    };
    let gaps: Vec<String> = list
        .conjuncts
        .windows(2)
        .map(|two| text::fit_ends(&sentence.words(two[0].gap_to(two[1])), 12))
        .chain([String::new()])
        .collect();
    let conjuncts: Vec<String> = list.conjuncts.iter().map(|&conjunct| sentence.words(conjunct)).collect();
    let spare = room.saturating_sub(gaps.iter().map(|gap| text::width(gap) + 4).sum::<usize>() - 2);
    let most = (3..=room)
        .rev()
        .find(|&most| conjuncts.iter().map(|words| text::width(words).min(most)).sum::<usize>() <= spare)
        .unwrap_or(3);
    let part = |(words, gap): (&String, &String)| {
        [
            span(format!("[{}]", text::fit_ends(words, most)), theme::PLAIN),
            span(if gap.is_empty() { String::new() } else { format!(" {gap} ") }, theme::KEY),
        ]
    };
    conjuncts.iter().zip(&gaps).flat_map(part).collect()
}

/// Each preference that fires between the node's conjuncts, and what is left of its score.
fn parts(node: &LevelNode, grammar: &Grammar, sentence: &Sentence) -> Vec<(String, f32)> {
    let pairs = node.list.iter().flat_map(|list| list.conjuncts.windows(2));
    let fired = pairs.flat_map(|two| grammar.fired(sentence, two[0], two[1]));
    let mut parts: Vec<(String, f32)> = fired.map(|one| (one.pattern.to_string(), one.weight.value())).collect();
    let rest = parts.iter().fold(node.score, |rest, (_, weight)| rest - weight);
    let name = if grammar.binarised().weighing.is_weighted {
        "scorer, rules and inner lists"
    } else {
        "scorer and inner lists"
    };
    parts.extend((!parts.is_empty()).then(|| (name.to_owned(), rest)));
    parts
}

#[rustfmt::skip]
static COMMANDS: [Group; 1] = [
    Group { scope: Scope::Focus, commands: &[
        command(&["Enter"], "Show what makes up the node's score", "pair", |app| app.focus::<PairView>()),
    ] },
];

pub struct Nodes;

impl Pane for Nodes {
    fn place(&self) -> Place {
        Place::new("Nodes", &[View::Chart], Band::Upper, 24).per_sentence()
    }

    fn commands(&self) -> &'static [Group] {
        &COMMANDS
    }

    fn lines(&self, workbench: &Workbench) -> Option<(Option<usize>, usize)> {
        let (nodes, selected) = workbench.reading.nodes();
        Some((selected, nodes.len()))
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        workbench.reading.select_node(line);
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let Some((detail, sentence)) = workbench.reading.detail().zip(workbench.selected()) else {
            canvas.pane(area, "", Line::default());
            return;
        };
        let (nodes, selected) = workbench.reading.nodes();
        let inside =
            canvas.pane(area, &format!("{} at level {}", nodes.len(), workbench.reading.step()), Line::default());
        if nodes.is_empty() {
            return canvas.remark(inside, "No node has this length. } and { go to the levels that have one.");
        }
        let (grammar, room) = (&detail.grammar, usize::from(inside.width));
        let mut about = vec![line("─".repeat(room), theme::FAINT)];
        if let Some(node) = selected.map(|index| &nodes[index]) {
            let standing = format!(
                "{}, {}",
                if node.is_gold { "gold" } else { "not gold" },
                if node.is_best { "in the tree" } else { "not in the tree" }
            );
            about.extend(text::paragraph(" ", &grammar.rule_of(node.production).to_string(), theme::BOLD, room));
            about.extend(text::paragraph(
                " ",
                &format!("{}: {standing}", node.span),
                theme::node(node.is_gold, node.is_best).1,
                room,
            ));
            about.extend(text::paragraph(" ", &node.describe(sentence), theme::PLAIN, room));
            about.extend(parts(node, grammar, sentence).iter().flat_map(|part| text::part(1, part, room)));
        }
        let height = usize::from(inside.height);
        let [list, below] = split_bottom(
            inside,
            if selected.is_some() {
                about.len().min((height * 2 / 5).max(height.saturating_sub(nodes.len())))
            } else {
                0
            },
        );
        canvas.list(list, (nodes.len(), selected), |index| {
            let node = &nodes[index];
            let (mark, style) = theme::node(node.is_gold, node.is_best);
            let lead = match grammar.has_roles() {
                true => format!("{:>5.*} ", usize::from(node.score.abs() < 99.9), node.score),
                false => format!(" {} ", grammar.term(grammar.production(node.production).lhs)),
            };
            let words = words(node, sentence, room.saturating_sub(2 + text::width(&lead)));
            Line::from_iter(
                [span(mark, style), span(lead, if node.score >= 0.0 { theme::ACCENT } else { theme::FAINT })]
                    .into_iter()
                    .chain(words),
            )
        });
        canvas.put_all(below, about);
    }
}
