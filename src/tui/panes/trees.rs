//! The gold tree beside a predicted one, with what they do not share marked.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use rustc_hash::FxHashSet;

use crate::chart::{Derivation, DerivationNode};
use crate::corpus::Sentence;
use crate::explain::outline::{self, Branch, Sort};
use crate::tui::app::{App, CommandGroup, Pane, Scope, command};
use crate::tui::canvas::{Canvas, split_top};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{View, Workbench};

/// The lines of each branch, at most `most`, and each of exactly `room` columns.
fn lines(
    branches: &[Branch],
    sentence: &Sentence,
    (room, most): (usize, usize),
    colour: Style,
) -> Vec<Vec<Line<'static>>> {
    // For each depth, whether a later branch hangs there; found from the bottom up.
    let mut continuing: Vec<bool> = Vec::new();
    let one = |branch: &Branch| {
        continuing.resize(branch.depth + 1, false);
        let guides = |is_first: bool| -> String {
            let guide = |depth: usize| match (is_first && depth == branch.depth, continuing[depth]) {
                (true, true) => '├',
                (true, false) => '└',
                (false, true) => '│',
                (false, false) => ' ',
            };
            (1..=branch.depth)
                .skip(branch.depth.saturating_sub(room / 2))
                .map(guide)
                .chain((branch.depth > 0).then_some(' '))
                .collect()
        };
        let (left, style) =
            (room.saturating_sub(text::width(&guides(true))), if branch.is_marked { colour } else { theme::PLAIN });
        let label = text::fit(&format!("{}{}", branch.label, if branch.label.is_empty() { "" } else { " " }), left);
        let (indent, left) = (text::width(&label), left.saturating_sub(text::width(&label)));
        let (words, words_style) = match branch.sort {
            Sort::Inner => (vec![branch.span.to_string()], if branch.is_marked { colour } else { theme::FAINT }),
            sort => (
                text::wrap_within(&sentence.words(branch.span), left, if left < 6 { 1 } else { most }),
                if sort == Sort::Key { theme::KEY } else { style },
            ),
        };
        let line = |(number, words): (usize, &String)| {
            Line::from(vec![
                span(guides(number == 0), theme::FAINT),
                span(text::pad(if number == 0 { &label } else { "" }, indent), style.patch(theme::BOLD)),
                span(text::pad(words, left), words_style),
            ])
        };
        let lines = words.iter().enumerate().map(line).collect();
        continuing[branch.depth] = true;
        lines
    };
    let mut lines: Vec<Vec<Line>> = branches.iter().rev().map(one).collect();
    lines.reverse();
    lines
}

/// One tree, with `mark` before its marked branches.
fn alone(
    branches: &[Branch],
    sentence: &Sentence,
    (room, most): (usize, usize),
    (mark, colour): (&str, Style),
) -> Vec<Line<'static>> {
    let all = branches.iter().zip(lines(branches, sentence, (room.saturating_sub(1), most), colour));
    let marked = |(branch, lines): (&Branch, Vec<Line<'static>>)| {
        let mark = span(if branch.is_marked { mark } else { " " }, colour);
        lines.into_iter().map(move |line| Line::from_iter([mark.clone()].into_iter().chain(line)))
    };
    all.flat_map(marked).collect()
}

/// The width of the left tree, its margin included.
fn half(room: usize) -> usize {
    room.saturating_sub(2) / 2
}

/// Two trees with a gutter between them, which has `≠` where they differ.
fn side_by_side(trees: [&[Branch]; 2], sentence: &Sentence, (room, most): (usize, usize)) -> Vec<Line<'static>> {
    let margin = usize::from(room >= 40);
    let rooms = [half(room) - margin, room.saturating_sub(half(room) + 2)];
    let columns =
        [0, 1].map(|side| lines(trees[side], sentence, (rooms[side], most), [theme::GOOD, theme::DOUBT][side]));
    let mut all = Vec::new();
    for row in outline::aligned(trees[0], trees[1]) {
        let own = [0, 1].map(|side| row[side].map_or(&[][..], |place| &columns[side][place]));
        let differs = (0..2).any(|side| row[side].is_some_and(|place| trees[side][place].is_marked));
        for number in 0..own[0].len().max(own[1].len()) {
            let part = |side: usize| {
                own[side].get(number).cloned().unwrap_or_else(|| line(" ".repeat(rooms[side]), theme::PLAIN))
            };
            let gutter = if differs && number == 0 {
                span("≠ ", theme::DOUBT.patch(theme::BOLD))
            } else {
                span("┊ ", theme::FAINT)
            };
            all.push(Line::from_iter(
                part(0).into_iter().chain([span(" ".repeat(margin), theme::PLAIN), gutter]).chain(part(1)),
            ));
        }
    }
    all
}

/// With as many lines to a branch as leave the whole in sight, or two.
fn fitted(height: u16, lines: impl Fn(usize) -> Vec<Line<'static>>) -> Vec<Line<'static>> {
    [8, 4, 3].into_iter().map(&lines).find(|lines| lines.len() <= height.into()).unwrap_or_else(|| lines(2))
}

/// What the selected suggestion would derive. False if there is nothing to show.
fn preview(canvas: &mut Canvas, area: Rect) -> bool {
    let workbench = canvas.workbench;
    let Some(rules) = workbench.suggested_rules() else { return false };
    let rank = workbench.suggestion_cursor();
    let Some(((row, derivation), suggestion)) = workbench.rule_example(&rules, rank).zip(rules.get(rank)) else {
        return false;
    };
    let (sentence, grammar) = (row.sentence(), &suggestion.grammar);
    let inside = canvas.border(area, "preview", line(" + built by the new rule ", theme::FAINT));
    let room = usize::from(inside.width);
    let (which, style) = match workbench.selected() == Some(row) {
        true => (String::new(), theme::GOOD.patch(theme::BOLD)),
        false => ("ANOTHER SENTENCE: ".into(), theme::DOUBT.patch(theme::SELECTED)),
    };
    let banner = text::wrap_within(&format!("{which}{} with the rule", sentence.id), room.saturating_sub(1), 2);
    let [top, body] = split_top(inside, banner.len());
    canvas.put_all(top, banner.iter().map(|words| line(text::pad(&format!(" {words}"), room), style)));
    let is_new = |node: &DerivationNode| node.production.is_some_and(|own| *grammar.rule_of(own) == suggestion.rule);
    let branches = outline::of_derivation(&derivation, grammar, is_new);
    let lines = fitted(body.height, |most| alone(&branches, sentence, (room, most), ("+", theme::GOOD)));
    let first = lines.iter().position(|line| line.spans[0].content == "+").unwrap_or(0);
    let first = first.saturating_sub(1).min(lines.len().saturating_sub(body.height.into()));
    canvas.put_all(body, lines.into_iter().skip(first));
    true
}

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::Chart, commands: &[
        command(&["]"], "Next of the best trees", "", |app| page(app, 1)),
        command(&["["], "Previous of the best trees", "", |app| page(app, -1)),
        command(&["t"], "Coordination tree or full derivation", "", toggle_derivation),
    ] },
];

fn page(app: &mut App, by: isize) {
    app.workbench.page_trees(by);
    app.reveal::<TreesPane>();
}

fn toggle_derivation(app: &mut App) {
    app.pane::<TreesPane>().0.shows_derivation ^= true;
    app.reveal::<TreesPane>();
}

#[derive(Default)]
pub struct TreesPane {
    shows_derivation: bool,
}

impl Pane for TreesPane {
    fn placement(&self) -> Placement {
        Placement::new("Trees", &[View::Chart, View::Annotate], PaneBand::Upper, 33).per_sentence()
    }

    fn share(&self, _: &Workbench) -> u16 {
        if self.shows_derivation { 56 } else { self.placement().share }
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        if workbench.suggesting().is_previewing && preview(canvas, area) {
            return;
        }
        let Some(reading) = workbench.reading() else {
            canvas.border(area, "", Line::default());
            return;
        };
        let (detail, sentence) = (&*reading.detail, reading.detail.sentence());
        let ((treebank, index), grammar, found) =
            ((&detail.treebank, detail.index), &detail.grammar, &detail.explanation);
        let (parse, shows_derivation) = (reading.parse(), self.shows_derivation || !grammar.has_roles());
        let count = format!(
            "{}{}{}",
            found.parses.len(),
            if detail.has_more { "+" } else { "" },
            if found.approximate { " ≈" } else { "" }
        );
        let about = match (&reading.through, found.parses.first()) {
            (Some((tree, span)), Some(best)) => {
                format!("{:.1} behind, with {span}", (best.score - tree.score).max(0.0))
            }
            (_, Some(_)) => format!("{} of {count}", reading.rank + 1),
            (_, None) => "no parse".into(),
        };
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
        let inside = canvas.border(area, &about, line(foot, theme::FAINT));

        let gold = treebank.gold(index).filter(|_| grammar.has_roles());
        let predicted = parse.map(|parse| treebank.keys.filter(sentence, &parse.coordinations));
        let against = |tree: &Derivation, other: Option<&Derivation>| {
            let known: Option<FxHashSet<_>> =
                other.map(|other| other.nodes.iter().map(|node| (node.symbol, node.span)).collect());
            outline::of_derivation(tree, grammar, |node| match grammar.has_roles() {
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
            (Some(gold), None) => Some(outline::of_coordinations(gold, predicted.as_deref())),
            (None, _) => {
                (!grammar.has_roles() && !sentence.constituents.is_empty()).then(|| outline::of_phrases(sentence, tree))
            }
        };
        let right = match (tree, &predicted) {
            (Some(tree), _) if shows_derivation => against(tree, found.gold.as_ref()),
            (_, Some(predicted)) => outline::of_coordinations(predicted, gold),
            _ => Vec::new(),
        };

        let (room, [titles, body]) = (usize::from(inside.width), split_top(inside, 1));
        let title = |name: &str, score: Option<f32>, tree: &[Branch]| {
            let score = score.filter(|_| grammar.has_roles()).map(|score| format!(" {score:.1}")).unwrap_or_default();
            format!("{name}{}", if tree.is_empty() { ": none" } else { &score })
        };
        let own_title = |name| title(name, parse.map(|parse| parse.score), &right);
        let [of_gold, of_own] = [theme::GOOD, theme::DOUBT].map(|colour| colour.patch(theme::BOLD));
        let agrees = |left: &[Branch]| {
            parse.is_some() && gold.is_some() && left.iter().chain(&right).all(|branch| !branch.is_marked)
        };
        match left {
            // In a narrow pane, two equal trees would only cut each other's words.
            Some(left) if room >= 60 || !agrees(&left) => {
                let name = if found.gold.is_none() && gold.is_some() { "gold ✗" } else { "gold" };
                let left_title =
                    text::pad(&title(name, found.gold.as_ref().map(Derivation::score), &left), half(room) + 2);
                let right_title = own_title(if room > 32 { "predicted" } else { "pred." });
                canvas.put(titles, Line::from(vec![span(left_title, of_gold), span(right_title, of_own)]));
                canvas.page(body, fitted(body.height, |most| side_by_side([&left, &right], sentence, (room, most))));
            }
            left => {
                let (name, style) =
                    if left.is_some() { (" gold = predicted", of_gold) } else { (" predicted", of_own) };
                canvas.put(titles, line(own_title(name), style));
                canvas
                    .page(body, fitted(body.height, |most| alone(&right, sentence, (room, most), ("≠", theme::DOUBT))));
            }
        }
    }
}
