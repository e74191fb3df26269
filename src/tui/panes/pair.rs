//! What makes up the score of one pair: its heaviest features, and its alignment grid if it has one.

use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Line;

use crate::corpus::{Pair, Sentence};
use crate::explain::ScoreParts;
use crate::tui::app::{CommandGroup, Pane, PaneSelection, command};
use crate::tui::canvas::{Canvas, split_top};
use crate::tui::layout::{PaneBand, Placement, Tenure};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{View, Workbench};

const SHADES: [&str; 5] = ["·", "░", "▒", "▓", "█"];
/// The share of paths from which each shade after the first is used.
const SHADE_LIMITS: [f32; 4] = [0.02, 0.15, 0.3, 0.5];

/// The alignment grid: a row for each token of the left conjunct and a column for each of the right.
fn grid(sentence: &Sentence, pair: Pair, shares: &[Vec<f32>], room: usize) -> Vec<Line<'static>> {
    let word = |token: usize| sentence.tokens[token].as_str();
    let label = pair.left.range().map(|token| text::width(word(token))).max().unwrap_or(0).min(room / 3).min(12) + 1;
    let pitch = (room.saturating_sub(label + 1) / pair.right.len()).clamp(2, 9);
    let heads: String = pair.right.range().map(|token| format!("{} ", text::pad(word(token), pitch - 1))).collect();
    let cell = |share: &f32| {
        let shade = SHADES[SHADE_LIMITS.partition_point(|least| least <= share)];
        let shown = if pitch > 6 { format!("{shade}{shade}{:>3.0}%", 100.0 * share) } else { shade.repeat(pitch - 1) };
        span(text::pad(&shown, pitch), theme::ACCENT)
    };
    let mut lines = vec![line(format!("{}{heads}", " ".repeat(label + 1)), theme::PLAIN)];
    for (token, shares) in pair.left.range().zip(shares) {
        let mut spans = vec![span(format!(" {} ", text::pad(word(token), label - 1)), theme::PLAIN)];
        spans.extend(shares.iter().map(cell));
        lines.push(Line::from(spans));
    }
    lines
}

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::Anywhere(Topic::Chart), commands: &[
        command("pair", &[], "Show the selected pair's score and alignment", "", |app| app.focus::<PairPane>()).when(Workbench::has_roles),
    ] },
];

#[derive(Default)]
pub struct PairPane {
    /// The position of the shown pair among those of the selected node.
    cursor: usize,
}

impl Pane for PairPane {
    fn placement(&self) -> Placement {
        Placement::new("Pair", &[View::Chart], PaneBand::Lower, 42).held(Tenure::Passing).about(&[Topic::Chart])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        let count = workbench.shown_sentence().map_or(0, |reading| reading.pairs().len());
        Some(PaneSelection { line: Some(self.cursor.min(count.saturating_sub(1))), count })
    }

    fn select(&mut self, _: &mut Workbench, line: usize) {
        self.cursor = line;
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let reading = workbench.shown_sentence();
        let pairs = reading.as_ref().map(|reading| reading.pairs()).unwrap_or_default();
        let shown = self.cursor.min(pairs.len().saturating_sub(1));
        let about = if pairs.len() > 1 { format!("{} of {} (↑↓)", shown + 1, pairs.len()) } else { String::new() };
        let inspection = pairs.get(shown).and_then(|pair| Some((pair, workbench.inspection(*pair)?)));
        let has_grid = inspection.as_ref().is_some_and(|(_, inspection)| inspection.alignment.is_some());
        let foot = if has_grid {
            " share of paths that align two words · ⟨zoom⟩ zooms "
        } else {
            " ⟨scorer⟩ switches to alignment, which has a grid "
        };
        let inside = canvas.border(area, &about, line(foot, theme::FAINT));
        let Some(((pair, inspection), sentence)) = inspection.zip(workbench.selected_sentence()) else {
            return canvas.remark(
                inside,
                if !workbench.has_roles() {
                    "A grammar without roles has no pairs to score. ⟨ways⟩ in the chart lists the ways of a cell."
                } else if pairs.is_empty() {
                    "Select a node, in the chart or in Nodes, to see the scores of its pairs."
                } else {
                    "Scoring…"
                },
            );
        };
        let [title, body] = split_top(inside, 1);
        let words = text::fit_ends(&pair.describe(sentence), usize::from(inside.width).saturating_sub(8));
        let fired: Vec<_> = reading
            .iter()
            .flat_map(|reading| reading.detail.grammar.matching_preferences(sentence, pair.left, pair.right))
            .collect();
        let total = fired.iter().fold(inspection.score, |sum, preference| sum + preference.weight.value());
        canvas.put(title, Line::from(vec![span(format!("{total:>+7.2} "), theme::BOLD), span(words, theme::BOLD)]));
        let parts = ScoreParts { scorer: Some(inspection.score), fired }.named();
        let [left, right] =
            Layout::horizontal([Constraint::Percentage(if has_grid { 50 } else { 0 }), Constraint::Fill(1)])
                .areas(body);
        if let Some(shares) = &inspection.alignment {
            canvas.put_all(left, grid(sentence, *pair, shares, left.width.into()));
        }
        let room = usize::from(right.width);
        let indent = if parts.is_empty() { 1 } else { 3 };
        // The scorer's line comes last, with its own parts under it.
        let own = parts.iter().skip(1).chain(parts.first()).flat_map(|part| text::score_part(1, part, room));
        canvas.put_all(right, own.chain(inspection.parts.iter().flat_map(|part| text::score_part(indent, part, room))));
    }
}
