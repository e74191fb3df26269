//! Which panes are on the screen, and where.

use ratatui::layout::{Constraint, Layout, Rect};

use crate::workbench::View;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Pane {
    Sentences,
    Chart,
    Nodes,
    Trees,
    /// The selected sentence, whole.
    Sentence,
    Grammar,
    Why,
    Suggestions,
    Pair,
    History,
    Changes,
    Rules,
    Words,
    Terms,
    Arcs,
    Transitions,
}

impl Pane {
    /// Its part of a row's width.
    fn share(self) -> u16 {
        match self {
            Self::Sentences | Self::Nodes | Self::Words => 24,
            Self::Chart => 27,
            Self::Trees | Self::Changes | Self::Transitions => 30,
            Self::History | Self::Arcs | Self::Why | Self::Pair => 42,
            Self::Grammar | Self::Suggestions | Self::Terms | Self::Sentence => 50,
            Self::Rules => 70,
        }
    }
}

/// A view's panes: beside the sentence list, and under it.
pub fn rows(view: View) -> (&'static [Pane], &'static [Pane]) {
    const LOWER: &[Pane] = &[Pane::Grammar, Pane::Why, Pane::Suggestions, Pane::Pair];
    match view {
        View::Chart => (&[Pane::Chart, Pane::Nodes, Pane::Trees], LOWER),
        View::History => (&[Pane::History, Pane::Changes], &LOWER[..3]),
        View::Rules => (&[Pane::Rules], &LOWER[..3]),
        View::Words => (&[Pane::Words, Pane::Terms], &LOWER[..3]),
        View::Arcs => (&[Pane::Arcs, Pane::Transitions], &[]),
    }
}

/// A view's panes in the order of the Tab key.
pub fn order(view: View) -> Vec<Pane> {
    let (upper, lower) = rows(view);
    [&[Pane::Sentences], upper, &[Pane::Sentence], lower].concat()
}

/// The panes of a row that have room: `always`, and those that had the focus last.
fn chosen(row: &[Pane], always: Option<Pane>, room: usize, recent: &[Pane]) -> Vec<Pane> {
    let always = always.filter(|_| room > 1);
    let mut by_use: Vec<Pane> = row.to_vec();
    by_use.sort_by_key(|pane| (Some(*pane) != always, std::cmp::Reverse(recent.iter().rposition(|used| used == pane))));
    row.iter().copied().filter(|pane| by_use.iter().take(room).any(|kept| kept == pane)).collect()
}

fn side_by_side(panes: Vec<Pane>, area: Rect) -> impl Iterator<Item = (Pane, Rect)> {
    let areas = Layout::horizontal(panes.iter().map(|pane| Constraint::Fill(pane.share()))).split(area).to_vec();
    panes.into_iter().zip(areas)
}

/// `recent` ends with the focused pane, and `sentence_lines` is what the whole sentence needs.
pub fn arrange(view: View, recent: &[Pane], is_zoomed: bool, sentence_lines: usize, area: Rect) -> Vec<(Pane, Rect)> {
    let focus = recent.last().copied().unwrap_or(Pane::Sentences);
    if is_zoomed || area.height < 14 {
        return vec![(focus, area)];
    }
    let (upper, lower) = rows(view);
    let room = |widths: &[u16]| 1 + widths.iter().filter(|&&least| area.width >= least).count();
    let upper = chosen(
        &[&[Pane::Sentences], upper].concat(),
        Some(Pane::Sentences),
        room(&[56, if view == View::Chart { 100 } else { 110 }, 120]),
        recent,
    );
    let lower = chosen(lower, Some(Pane::Grammar), room(&[110, 190]), recent);
    // The upper row keeps its height from sentence to sentence, so that the list does not jump.
    let has_lower = !lower.is_empty();
    let is_working_below = lower.contains(&focus) && focus != Pane::Why;
    let upper_height = match (has_lower, is_working_below && area.height < 30) {
        (false, _) => area.height - area.height / 5,
        (true, true) => area.height * 3 / 10,
        (true, false) => area.height * 11 / 20,
    };
    let rest = area.height - upper_height;
    let most = if has_lower { (rest / 2).max(if is_working_below { 0 } else { rest.saturating_sub(4) }) } else { rest };
    let sentence_height = if has_lower { (sentence_lines.clamp(2, 200) as u16).min(most) } else { rest };
    let [top, middle, bottom] =
        Layout::vertical([Constraint::Length(upper_height), Constraint::Length(sentence_height), Constraint::Fill(1)])
            .areas(area);
    side_by_side(upper, top).chain([(Pane::Sentence, middle)]).chain(side_by_side(lower, bottom)).collect()
}
