//! The gold tree beside a predicted one, with what they do not share marked.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use rustc_hash::FxHashSet;

use crate::chart::{Derivation, DerivationNode};
use crate::corpus::{Coordination, Sentence};
use crate::explain::outline::{self, Branch, BranchKind};
use crate::tui::app::{App, CommandGroup, Pane, command};
use crate::tui::canvas::{Canvas, split_top};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{Filter, SentenceDetail, ShownSentence, View, Workbench};

/// The room in which a tree is drawn.
#[derive(Clone, Copy)]
struct TreeRoom {
    columns: usize,
    /// The most lines that the words of one branch may take.
    lines_per_branch: usize,
}

/// The line-drawing characters before a branch. `continuing` says for each depth whether a later branch hangs there.
/// A very deep branch loses its outer guides, so that half of `columns` is left for its words.
fn guides(depth: usize, continuing: &[bool], is_first_line: bool, columns: usize) -> String {
    let guide = |at: usize| match (is_first_line && at == depth, continuing[at]) {
        (true, true) => '├',
        (true, false) => '└',
        (false, true) => '│',
        (false, false) => ' ',
    };
    let mut guides: String = (1..=depth).skip(depth.saturating_sub(columns / 2)).map(guide).collect();
    if depth > 0 {
        guides.push(' ');
    }
    guides
}

/// The lines of each branch, each as wide as the room. Marked branches take `colour`.
fn branch_lines(branches: &[Branch], sentence: &Sentence, room: TreeRoom, colour: Style) -> Vec<Vec<Line<'static>>> {
    // The guides depend on later branches, so the tree is drawn from the bottom up.
    let mut continuing: Vec<bool> = Vec::new();
    let mut all = Vec::new();
    for branch in branches.iter().rev() {
        continuing.resize(branch.depth + 1, false);
        let guides = |is_first_line| guides(branch.depth, &continuing, is_first_line, room.columns);
        let style = if branch.is_marked { colour } else { theme::PLAIN };
        let after_guides = room.columns.saturating_sub(text::width(&guides(true)));
        let label =
            text::fit(&format!("{}{}", branch.label, if branch.label.is_empty() { "" } else { " " }), after_guides);
        let label_width = text::width(&label);
        let for_words = after_guides.saturating_sub(label_width);
        let (words, words_style) = if branch.kind == BranchKind::Inner {
            (vec![branch.span.to_string()], if branch.is_marked { colour } else { theme::FAINT })
        } else {
            let most = if for_words < 6 { 1 } else { room.lines_per_branch };
            let words = text::wrap_within(&sentence.words(branch.span), for_words, most);
            (words, if branch.kind == BranchKind::Key { theme::KEY } else { style })
        };
        let line = |(number, words): (usize, &String)| {
            Line::from(vec![
                span(guides(number == 0), theme::FAINT),
                span(text::pad(if number == 0 { &label } else { "" }, label_width), style.patch(theme::BOLD)),
                span(text::pad(words, for_words), words_style),
            ])
        };
        all.push(words.iter().enumerate().map(line).collect());
        continuing[branch.depth] = true;
    }
    all.reverse();
    all
}

/// One tree, with `mark` before its marked branches.
fn alone(branches: &[Branch], sentence: &Sentence, room: TreeRoom, mark: &str, colour: Style) -> Vec<Line<'static>> {
    let after_mark = TreeRoom { columns: room.columns.saturating_sub(1), ..room };
    let mut all = Vec::new();
    for (branch, lines) in branches.iter().zip(branch_lines(branches, sentence, after_mark, colour)) {
        for mut line in lines {
            line.spans.insert(0, span(if branch.is_marked { mark } else { " " }, colour));
            all.push(line);
        }
    }
    all
}

/// The width of the left tree, its margin included.
fn half(room: usize) -> usize {
    room.saturating_sub(2) / 2
}

/// Two trees with a gutter between them, which has `≠` where they differ.
fn side_by_side(trees: [&[Branch]; 2], sentence: &Sentence, room: TreeRoom) -> Vec<Line<'static>> {
    let margin = usize::from(room.columns >= 40);
    let widths = [half(room.columns) - margin, room.columns.saturating_sub(half(room.columns) + 2)];
    let colours = [theme::GOOD, theme::DOUBT];
    let drawn = [0, 1]
        .map(|side| branch_lines(trees[side], sentence, TreeRoom { columns: widths[side], ..room }, colours[side]));
    let mut all = Vec::new();
    for row in outline::aligned(trees[0], trees[1]) {
        let own = [0, 1].map(|side| row[side].map_or(&[][..], |branch| &drawn[side][branch]));
        let differs = (0..2).any(|side| row[side].is_some_and(|branch| trees[side][branch].is_marked));
        for number in 0..own[0].len().max(own[1].len()) {
            let part = |side: usize| {
                own[side].get(number).cloned().unwrap_or_else(|| line(" ".repeat(widths[side]), theme::PLAIN))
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

/// Lays a tree out with as many lines to a branch as leave the whole of it in `area`, and at least two.
fn fitted(area: Rect, lay_out: impl Fn(TreeRoom) -> Vec<Line<'static>>) -> Vec<Line<'static>> {
    let with = |lines_per_branch| lay_out(TreeRoom { columns: area.width.into(), lines_per_branch });
    [8, 4, 3].into_iter().map(with).find(|lines| lines.len() <= area.height.into()).unwrap_or_else(|| with(2))
}

/// Draws what the selected suggestion would derive. Returns false if there is nothing to show.
fn draw_preview(canvas: &mut Canvas, area: Rect) -> bool {
    let workbench = canvas.workbench;
    let Some(rules) = workbench.suggested_rules() else { return false };
    let rank = workbench.suggestion_cursor();
    let Some((row, derivation)) = workbench.rule_example(&rules, rank) else { return false };
    let Some(suggestion) = rules.get(rank) else { return false };
    let sentence = row.sentence();
    let grammar = &suggestion.grammar;
    let inside = canvas.border(area, "preview", line(" + built by the new rule ", theme::FAINT));
    let room = usize::from(inside.width);
    let (which, style) = if workbench.selected() == Some(row) {
        ("", theme::GOOD.patch(theme::BOLD))
    } else {
        ("ANOTHER SENTENCE: ", theme::DOUBT.patch(theme::SELECTED))
    };
    let banner = text::wrap_within(&format!("{which}{} with the rule", sentence.id), room.saturating_sub(1), 2);
    let [top, body] = split_top(inside, banner.len());
    canvas.put_all(top, banner.iter().map(|words| line(text::pad(&format!(" {words}"), room), style)));
    let is_new = |node: &DerivationNode| node.production.is_some_and(|own| *grammar.rule_of(own) == suggestion.rule);
    let branches = outline::of_derivation(&derivation, grammar, is_new);
    let lines = fitted(body, |room| alone(&branches, sentence, room, "+", theme::GOOD));
    let first_new = lines.iter().position(|line| line.spans[0].content == "+").unwrap_or(0);
    let first = first_new.saturating_sub(1).min(lines.len().saturating_sub(body.height.into()));
    canvas.put_all(body, lines.into_iter().skip(first));
    true
}

/// Draws the user's annotation beside the other one. Returns false unless the list is of their differences.
fn draw_annotations(canvas: &mut Canvas, area: Rect) -> bool {
    let workbench = canvas.workbench;
    let Some(row) = workbench.selected() else { return false };
    let Some(other) = workbench.other_gold(row) else { return false };
    let own = row.treebank.annotation(row.index).unwrap_or_default();
    let inside = canvas.border(
        area,
        "two annotations",
        line(" ⟨keep-own⟩ keeps yours · ⟨take-other⟩ takes the other ", theme::ACCENT),
    );
    let [titles, body] = split_top(inside, 1);
    let heading =
        |name: &str, lists: &[Coordination]| format!("{name}{}", if lists.is_empty() { ": none" } else { "" });
    let left = text::pad(&heading(&canvas.keymap.spell("⟨keep-own⟩ yours"), own), half(inside.width.into()) + 2);
    let other_name = workbench.other_annotation_name().unwrap_or_default();
    let right = heading(&format!("{} {other_name}", canvas.keymap.way_to("take-other")), &other);
    canvas.put(
        titles,
        Line::from(vec![span(left, theme::GOOD.patch(theme::BOLD)), span(right, theme::DOUBT.patch(theme::BOLD))]),
    );
    let trees = [outline::of_coordinations(own, Some(&other)), outline::of_coordinations(&other, Some(own))];
    canvas.page(body, fitted(body, |room| side_by_side([&trees[0], &trees[1]], row.sentence(), room)));
    true
}

/// Says which of the sentence's trees is shown.
fn title(reading: &ShownSentence) -> String {
    let found = &reading.detail.explanation;
    let Some(best) = found.parses.first() else { return "no parse".into() };
    if let Some((tree, span)) = &reading.through {
        return format!("{:.1} behind, with {span}", (best.score - tree.score).max(0.0));
    }
    let more = if reading.detail.has_more { "+" } else { "" };
    let approximate = if found.approximate { " ≈" } else { "" };
    format!("{} of {}{more}{approximate}", reading.rank + 1, found.parses.len())
}

/// The branches of a derivation. With roles, the nodes with a role that `other` lacks are marked. Without roles, the
/// nodes that cross a phrase of the treebank are.
fn derivation_outline(detail: &SentenceDetail, tree: &Derivation, other: Option<&Derivation>) -> Vec<Branch> {
    let grammar = &detail.grammar;
    let known: Option<FxHashSet<_>> =
        other.map(|other| other.nodes.iter().map(|node| (node.symbol, node.span)).collect());
    outline::of_derivation(tree, grammar, |node| {
        if grammar.has_roles() {
            grammar.role(node.symbol).is_some()
                && known.as_ref().is_some_and(|known| !known.contains(&(node.symbol, node.span)))
        } else {
            detail.sentence().constituents.iter().any(|phrase| phrase.span.crosses(node.span))
        }
    })
}

/// The two trees of a sentence, each with the branches marked in which it differs from the other.
struct ComparedTrees {
    /// The gold coordinations or their derivation; for a grammar without roles, the treebank's phrases.
    gold: Option<Vec<Branch>>,
    predicted: Vec<Branch>,
    /// Whether `gold` stands for coordinations.
    has_gold_lists: bool,
}

impl ComparedTrees {
    fn new(reading: &ShownSentence, shows_derivation: bool) -> Self {
        let detail = &*reading.detail;
        let sentence = detail.sentence();
        let has_roles = detail.grammar.has_roles();
        let gold_lists = if has_roles { detail.treebank.gold(detail.index) } else { None };
        let gold_tree = detail.explanation.gold.as_ref();
        let parse = reading.parse();
        let lists = parse.map(|parse| detail.treebank.keys.filter(sentence, &parse.coordinations));
        let tree = parse.map(|parse| &parse.derivation);
        let gold = match (gold_lists, gold_tree) {
            (Some(_), Some(gold_tree)) if shows_derivation => Some(derivation_outline(detail, gold_tree, tree)),
            (Some(gold_lists), _) => Some(outline::of_coordinations(gold_lists, lists.as_deref())),
            (None, _) if !has_roles && !sentence.constituents.is_empty() => Some(outline::of_phrases(sentence, tree)),
            (None, _) => None,
        };
        let predicted = match (tree, &lists) {
            (Some(tree), _) if shows_derivation => derivation_outline(detail, tree, gold_tree),
            (_, Some(lists)) => outline::of_coordinations(lists, gold_lists),
            _ => Vec::new(),
        };
        Self { gold, predicted, has_gold_lists: gold_lists.is_some() }
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect, reading: &ShownSentence) {
        let detail = &*reading.detail;
        let sentence = detail.sentence();
        let gold_tree = detail.explanation.gold.as_ref();
        let parse = reading.parse();
        let width = usize::from(area.width);
        let [titles, body] = split_top(area, 1);
        let heading = |name: &str, score: Option<f32>, tree: &[Branch]| match score {
            _ if tree.is_empty() => format!("{name}: none"),
            Some(score) if detail.grammar.has_roles() => format!("{name} {score:.1}"),
            _ => name.to_owned(),
        };
        let predicted_heading = |name| heading(name, parse.map(|parse| parse.score), &self.predicted);
        let gold_style = theme::GOOD.patch(theme::BOLD);
        let predicted_style = theme::DOUBT.patch(theme::BOLD);
        let is_any_marked = self.gold.iter().flatten().chain(&self.predicted).any(|branch| branch.is_marked);
        let agree = parse.is_some() && self.has_gold_lists && !is_any_marked;
        // In a narrow pane, two equal trees would only cut each other's words.
        if let Some(gold) = &self.gold
            && (width >= 60 || !agree)
        {
            let name = if gold_tree.is_none() && self.has_gold_lists { "gold ✗" } else { "gold" };
            let left = text::pad(&heading(name, gold_tree.map(Derivation::score), gold), half(width) + 2);
            let right = predicted_heading(if width > 32 { "predicted" } else { "pred." });
            canvas.put(titles, Line::from(vec![span(left, gold_style), span(right, predicted_style)]));
            canvas.page(body, fitted(body, |room| side_by_side([gold, &self.predicted], sentence, room)));
        } else {
            let (name, style) =
                if self.gold.is_some() { (" gold = predicted", gold_style) } else { (" predicted", predicted_style) };
            canvas.put(titles, line(predicted_heading(name), style));
            canvas.page(body, fitted(body, |room| alone(&self.predicted, sentence, room, "≠", theme::DOUBT)));
        }
    }
}

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::Anywhere(Topic::Chart), commands: &[
        command("next-tree", &["]"], "Next of the best trees", "", |app| page(app, 1)),
        command("previous-tree", &["["], "Previous of the best trees", "", |app| page(app, -1)),
        command("derivation", &["t"], "Coordination tree or full derivation", "", toggle_derivation),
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
        Placement::new("Trees", &[View::Chart, View::Annotate], PaneBand::Upper, 33)
            .per_sentence()
            .about(&[Topic::Chart])
    }

    fn share(&self, workbench: &Workbench) -> u16 {
        if self.shows_derivation || *workbench.filter() == Filter::Differing { 56 } else { self.placement().share }
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        if workbench.suggesting().is_previewing && draw_preview(canvas, area) || draw_annotations(canvas, area) {
            return;
        }
        let Some(reading) = workbench.shown_sentence() else {
            canvas.border(area, "", Line::default());
            return;
        };
        let has_roles = reading.detail.grammar.has_roles();
        let foot = if !has_roles {
            " ⟨previous-tree⟩ ⟨next-tree⟩ page "
        } else if self.shows_derivation {
            " ⟨previous-tree⟩ ⟨next-tree⟩ page · ⟨derivation⟩ coordinations "
        } else {
            " ⟨previous-tree⟩ ⟨next-tree⟩ page · ⟨derivation⟩ derivation "
        };
        let inside = canvas.border(area, &title(&reading), line(foot, theme::FAINT));
        ComparedTrees::new(&reading, self.shows_derivation || !has_roles).draw(canvas, inside, &reading);
    }
}
