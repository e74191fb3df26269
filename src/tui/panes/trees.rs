//! The gold tree beside a predicted one, with what they do not share marked.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use rustc_hash::FxHashSet;

use crate::chart::Derivation;
use crate::corpus::{Coordination, Sentence, Span};
use crate::eval::{is_among, share_a_key};
use crate::grammar::Grammar;
use crate::tui::app::App;
use crate::tui::app::{Group, Pane, Scope, command};
use crate::tui::canvas::{Canvas, split_top};
use crate::tui::layout::{Band, Place};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{Kind, View, Workbench};

/// A line of a tree.
struct Branch {
    depth: usize,
    label: String,
    words: String,
    is_key: bool,
    differs: bool,
}

fn coordination_tree(sentence: &Sentence, lists: &[Coordination], others: Option<&[Coordination]>) -> Vec<Branch> {
    // Each branch with its span and its rank among those of one span; nesting follows from the spans.
    let mut branches: Vec<(Span, u8, Branch)> = Vec::new();
    for list in lists {
        let rival = others.map(|others| others.iter().find(|other| share_a_key(list, other)));
        let branch = |label: String, words: String, is_key, differs| Branch { depth: 0, label, words, is_key, differs };
        let label = format!("{} {}", list.label.as_deref().unwrap_or("coord"), list.extent());
        branches.push((
            list.extent(),
            1,
            branch(label, String::new(), false, others.is_some_and(|others| !is_among(list, others))),
        ));
        for &conjunct in &list.conjuncts {
            let differs = rival.is_some_and(|rival| rival.is_none_or(|rival| !rival.conjuncts.contains(&conjunct)));
            branches.push((conjunct, 0, branch(String::new(), sentence.words(conjunct), false, differs)));
        }
        branches.extend(list.key.map(|key| (key, 0, branch(String::new(), sentence.words(key), true, false))));
    }
    nested(branches)
}

fn nested(mut branches: Vec<(Span, u8, Branch)>) -> Vec<Branch> {
    branches.sort_by_key(|(span, rank, _)| (span.start(), std::cmp::Reverse(span.end()), *rank));
    let mut open: Vec<Span> = Vec::new();
    let place = |(span, _, branch): (Span, u8, Branch)| {
        while open.pop_if(|outer| !outer.contains(span)).is_some() {}
        open.push(span);
        Branch { depth: open.len() - 1, ..branch }
    };
    branches.into_iter().map(place).collect()
}

fn treebank_tree(sentence: &Sentence, predicted: Option<&Derivation>) -> Vec<Branch> {
    let branch = |phrase: &crate::corpus::Constituent| {
        let differs = predicted.is_some_and(|tree| tree.nodes.iter().any(|node| node.span.crosses(phrase.span)));
        (
            phrase.span,
            phrase.depth.min(255) as u8,
            Branch {
                depth: 0,
                label: phrase.label.to_string(),
                words: sentence.words(phrase.span),
                is_key: false,
                differs,
            },
        )
    };
    nested(sentence.constituents.iter().map(branch).collect())
}

/// A unary chain shares a line, and a right-recursive symbol is not indented again.
fn derivation_tree(
    derivation: &Derivation,
    grammar: &Grammar,
    sentence: &Sentence,
    differs: impl Fn(&crate::chart::DerivationNode) -> bool,
) -> Vec<Branch> {
    let (mut branches, mut stack) = (Vec::new(), vec![(0, 0)]);
    while let Some((top, depth)) = stack.pop().filter(|_| !derivation.nodes.is_empty()) {
        let chain: Vec<_> = std::iter::successors(Some(&derivation.nodes[top]), |node| {
            (node.children.len() == 1).then(|| &derivation.nodes[node.children[0]])
        })
        .collect();
        let foot = chain[chain.len() - 1];
        let names: Vec<String> = chain
            .iter()
            .filter(|node| {
                node.production.is_some() || chain.len() == 1 && sentence.any_tags().is_some() && grammar.uses_tags()
            })
            .map(|node| grammar.term(node.symbol).to_string())
            .collect();
        let words = if foot.children.is_empty() { sentence.words(foot.span) } else { String::new() };
        let is_key = chain.iter().any(|node| grammar.role(node.symbol) == Some(crate::grammar::Role::Key));
        branches.push(Branch {
            depth,
            label: names.join("·"),
            words,
            is_key,
            differs: chain.iter().any(|node| differs(node)),
        });
        let continues = |child: usize| {
            foot.children.last() == Some(&child)
                && derivation.nodes[child].symbol == foot.symbol
                && grammar.has_roles()
                && grammar.role(foot.symbol).is_none()
        };
        stack.extend(foot.children.iter().rev().map(|&child| (child, depth + usize::from(!continues(child)))));
    }
    branches
}

/// Lines of exactly `room` columns.
fn lines(branches: &[Branch], room: usize, colour: Style) -> Vec<Line<'static>> {
    // For each depth, whether a later branch hangs there; found from the bottom up.
    let mut continuing: Vec<bool> = Vec::new();
    let one = |branch: &Branch| {
        continuing.resize(branch.depth + 1, false);
        let guide = |depth: usize| match (depth == branch.depth, continuing[depth]) {
            (true, true) => '├',
            (true, false) => '└',
            (false, true) => '│',
            (false, false) => ' ',
        };
        let guides: String = (1..=branch.depth)
            .skip(branch.depth.saturating_sub(room / 2))
            .map(guide)
            .chain((branch.depth > 0).then_some(' '))
            .collect();
        continuing[branch.depth] = true;
        let style = if branch.differs { colour } else { theme::PLAIN };
        let mut left = room.saturating_sub(1 + text::width(&guides));
        let label = text::fit(
            &format!("{}{}", branch.label, if branch.label.is_empty() || branch.words.is_empty() { "" } else { " " }),
            left,
        );
        left = left.saturating_sub(text::width(&label));
        Line::from(vec![
            span(if branch.differs { "≠" } else { " " }, colour),
            span(guides, theme::FAINT),
            span(label, style.patch(theme::BOLD)),
            span(text::pad(&text::fit_ends(&branch.words, left), left), if branch.is_key { theme::KEY } else { style }),
        ])
    };
    let mut lines: Vec<Line> = branches.iter().rev().map(one).collect();
    lines.reverse();
    lines
}

#[rustfmt::skip]
static COMMANDS: [Group; 1] = [
    Group { scope: Scope::Chart, commands: &[
        command(&["]"], "Next of the best trees", "", |app| page(app, 1)),
        command(&["["], "Previous of the best trees", "", |app| page(app, -1)),
        command(&["t"], "Coordination tree or full derivation", "", toggle_derivation),
    ] },
];

fn page(app: &mut App, by: isize) {
    app.workbench.reading.page_trees(by);
    app.reveal::<Trees>();
}

fn toggle_derivation(app: &mut App) {
    app.pane::<Trees>().0.shows_derivation ^= true;
    page(app, 0);
}

#[derive(Default)]
pub struct Trees {
    shows_derivation: bool,
}

impl Pane for Trees {
    fn place(&self) -> Place {
        Place::new("Trees", &[View::Chart, View::Annotate], Band::Upper, 30).per_sentence()
    }

    fn commands(&self) -> &'static [Group] {
        &COMMANDS
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let Workbench { suggesting, list, .. } = workbench;
        if suggesting.is_previewing
            && suggesting.kind == Kind::Rules
            && let Some(((row, derivation), suggestion)) =
                suggesting.rules.example(suggesting.cursor, list.selected).zip(suggesting.rules.get(suggesting.cursor))
        {
            let (sentence, grammar) = (workbench.corpora.sentence(row), &suggestion.grammar);
            let inside =
                canvas.pane(area, "with the rule", line(format!(" {} · ≠ the new rule ", sentence.id), theme::FAINT));
            let is_new = |node: &crate::chart::DerivationNode| {
                node.production.is_some_and(|production| *grammar.rule_of(production) == suggestion.rule)
            };
            let branches = derivation_tree(&derivation, grammar, sentence, is_new);
            let first = branches
                .iter()
                .position(|branch| branch.differs)
                .unwrap_or(0)
                .saturating_sub(1)
                .min(branches.len().saturating_sub(inside.height.into()));
            return canvas.put_all(inside, lines(&branches, inside.width.into(), theme::GOOD).into_iter().skip(first));
        }
        let Some((detail, sentence)) = workbench.reading.detail().zip(workbench.selected()) else {
            canvas.pane(area, "", Line::default());
            return;
        };
        let ((treebank, index), grammar, found) =
            ((&detail.treebank, detail.index), &detail.grammar, &detail.explanation);
        let (parse, shows_derivation) = (workbench.reading.parse(), self.shows_derivation || !grammar.has_roles());
        let count = format!(
            "{}{}{}",
            found.parses.len(),
            if detail.has_more { "+" } else { "" },
            if found.approximate { " ≈" } else { "" }
        );
        let about =
            if parse.is_some() { format!("{} of {count}", workbench.reading.rank + 1) } else { "no parse".into() };
        let foot = format!(
            " [ ] page{} ",
            if !grammar.has_roles() {
                ""
            } else if shows_derivation {
                " · t coordinations"
            } else {
                " · t derivation"
            }
        );
        let inside = canvas.pane(area, &about, line(foot, theme::FAINT));

        let gold = treebank.gold(index).filter(|_| grammar.has_roles());
        let predicted = parse.map(|parse| treebank.keys.filter(sentence, &parse.coordinations));
        let against = |tree: &Derivation, other: Option<&Derivation>| {
            let known: Option<FxHashSet<_>> =
                other.map(|other| other.nodes.iter().map(|node| (node.symbol, node.span)).collect());
            derivation_tree(tree, grammar, sentence, |node| match grammar.has_roles() {
                true => {
                    grammar.role(node.symbol).is_some()
                        && known.as_ref().is_some_and(|known| !known.contains(&(node.symbol, node.span)))
                }
                false => sentence.constituents.iter().any(|phrase| phrase.span.crosses(node.span)),
            })
        };
        let tree = parse.map(|parse| &parse.derivation);
        let left = match (gold, found.gold.as_ref().filter(|_| shows_derivation)) {
            (Some(_), Some(derivation)) => Some(against(derivation, tree)),
            (Some(gold), None) => Some(coordination_tree(sentence, gold, predicted.as_deref())),
            (None, _) => {
                (!grammar.has_roles() && !sentence.constituents.is_empty()).then(|| treebank_tree(sentence, tree))
            }
        };
        let right = match (tree, &predicted) {
            (Some(tree), _) if shows_derivation => against(tree, found.gold.as_ref()),
            (_, Some(predicted)) => coordination_tree(sentence, predicted, gold),
            _ => Vec::new(),
        };

        let left_room = if left.is_some() { usize::from(inside.width) / 2 } else { 0 };
        let right_room = usize::from(inside.width) - left_room;
        let scored = |name: &str, score: Option<f32>| {
            format!(
                " {name}{}",
                score.filter(|_| grammar.has_roles()).map(|score| format!(" {score:.1}")).unwrap_or_default()
            )
        };
        let gold_title = if found.gold.is_none() && gold.is_some() {
            " gold ✗".to_owned()
        } else {
            scored("gold", found.gold.as_ref().map(Derivation::score))
        };
        let [titles, body] = split_top(inside, 1);
        let predicted_title =
            scored(if right_room > 16 { "predicted" } else { "pred." }, parse.map(|parse| parse.score));
        canvas.put(
            titles,
            Line::from(vec![
                span(text::pad(&gold_title, left_room), theme::GOOD.patch(theme::BOLD)),
                span(predicted_title, theme::DOUBT.patch(theme::BOLD)),
            ]),
        );
        let column = |branches: &[Branch], room: usize, colour| {
            let none = line(text::pad(" none", room), theme::FAINT);
            if branches.is_empty() { vec![none] } else { lines(branches, room, colour) }
        };
        let (left, right) = (
            left.map(|left| column(&left, left_room, theme::GOOD)).unwrap_or_default(),
            column(&right, right_room, theme::DOUBT),
        );
        let row = |row: usize| {
            let left = left
                .get(row)
                .map_or_else(|| vec![span(" ".repeat(left_room), theme::PLAIN)], |line| line.spans.clone());
            Line::from_iter(left.into_iter().chain(right.get(row).into_iter().flat_map(|line| line.spans.clone())))
        };
        canvas.page(body, (0..left.len().max(right.len())).map(row).collect());
    }
}
