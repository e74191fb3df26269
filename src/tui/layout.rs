//! Which panes are on the screen, and where.

use ratatui::layout::{Constraint, Layout, Rect};

use crate::workbench::View;

/// A pane's position in the list of all.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct PaneId(pub usize);

impl PaneId {
    /// The one that Esc leads back to.
    pub const HOME: Self = Self(0);
}

#[derive(Clone, Copy, PartialEq)]
pub enum PaneBand {
    Upper,
    /// One pane without a border, as high as its text.
    Middle,
    Lower,
}

/// How a pane holds its room when its band has not enough for all.
#[derive(Clone, Copy, PartialEq)]
pub enum Tenure {
    Always,
    /// Those that had the focus last stay.
    ByUse,
    /// The same, but it gives the room back on Esc.
    Passing,
}

#[derive(Clone, Copy)]
pub struct Placement {
    pub name: &'static str,
    pub views: &'static [View],
    pub band: PaneBand,
    /// Its part of the band's width.
    pub share: u16,
    pub tenure: Tenure,
    /// Whether it shows the selected sentence, and so scrolls back to its top with each.
    pub is_per_sentence: bool,
    /// Whether it takes the focus when its view is opened.
    pub leads: bool,
}

impl Placement {
    pub const WITH_LIST: &[View] = &[View::Chart, View::History, View::Rules, View::Words, View::Arcs, View::Annotate];
    pub const WITH_GRAMMAR: &[View] = &[View::Chart, View::History, View::Rules, View::Words];

    pub fn new(name: &'static str, views: &'static [View], band: PaneBand, share: u16) -> Self {
        Self { name, views, band, share, tenure: Tenure::ByUse, is_per_sentence: false, leads: false }
    }

    pub fn held(self, tenure: Tenure) -> Self {
        Self { tenure, ..self }
    }

    pub fn leading(self) -> Self {
        Self { leads: true, ..self }
    }

    pub fn per_sentence(self) -> Self {
        Self { is_per_sentence: true, ..self }
    }
}

pub struct Focus {
    /// The panes that have had the focus, the focused one last.
    pub recent: Vec<PaneId>,
    pub is_zoomed: bool,
}

impl Focus {
    pub fn pane(&self) -> PaneId {
        self.recent.last().copied().unwrap_or(PaneId::HOME)
    }

    /// The panes of a band that have room.
    fn chosen(&self, panes: &[(PaneId, Placement)], band: PaneBand, room: usize) -> Vec<(PaneId, Placement)> {
        let mut all: Vec<_> = panes.iter().copied().filter(|(_, placement)| placement.band == band).collect();
        let explaining = all.iter().find(|(_, placement)| placement.is_per_sentence).map(|(id, _)| *id);
        all.sort_by_key(|(id, placement)| {
            let use_last = self.recent.iter().rposition(|used| used == id);
            // With room for one, and the focus elsewhere, it is the one that speaks of the sentence.
            let is_due = *id == self.pane() || band == PaneBand::Lower && room == 1 && Some(*id) == explaining;
            std::cmp::Reverse((placement.tenure == Tenure::Always && room > 1, is_due, use_last))
        });
        all.truncate(room);
        all.sort_by_key(|(id, _)| id.0);
        all
    }

    /// `panes` are those of the view, `share` gives what each now asks for, and `middle_lines` is what the middle band needs.
    pub fn arrange(
        &self,
        panes: &[(PaneId, Placement)],
        share: impl Fn(PaneId) -> u16,
        middle_lines: usize,
        area: Rect,
    ) -> Vec<(PaneId, Rect)> {
        if self.is_zoomed || area.height < 14 {
            return vec![(self.pane(), area)];
        }
        let room = |widths: &[u16]| 1 + widths.iter().filter(|&&least| area.width >= least).count();
        let has_four = panes.iter().filter(|(_, placement)| placement.band == PaneBand::Upper).count() > 3;
        let upper = self.chosen(panes, PaneBand::Upper, room(&[56, if has_four { 100 } else { 110 }, 120]));
        let lower = self.chosen(panes, PaneBand::Lower, room(&[110, 190]));
        // The upper row keeps its height from sentence to sentence, so that the list does not jump.
        let has_lower = !lower.is_empty();
        let is_working_below =
            lower.iter().any(|(id, placement)| *id == self.pane() && placement.tenure != Tenure::ByUse);
        let upper_height = match (has_lower, is_working_below && area.height < 30) {
            (false, _) => area.height - area.height / 5,
            (true, true) => area.height * 3 / 10,
            (true, false) => area.height * 11 / 20,
        };
        let rest = area.height - upper_height;
        let most =
            if has_lower { (rest / 2).max(if is_working_below { 0 } else { rest.saturating_sub(6) }) } else { rest };
        let middle_height = if has_lower { (middle_lines.clamp(2, 200) as u16).min(most) } else { rest };
        let [top, middle, bottom] = Layout::vertical([
            Constraint::Length(upper_height),
            Constraint::Length(middle_height),
            Constraint::Fill(1),
        ])
        .areas(area);
        let bands = [(upper, top), (self.chosen(panes, PaneBand::Middle, 1), middle), (lower, bottom)];
        bands.into_iter().flat_map(|(panes, area)| side_by_side(&panes, &share, area)).collect()
    }
}

fn side_by_side(panes: &[(PaneId, Placement)], share: impl Fn(PaneId) -> u16, area: Rect) -> Vec<(PaneId, Rect)> {
    let usual: u16 = panes.iter().map(|(_, placement)| placement.share).sum();
    let constraint = |&(id, placement): &(PaneId, Placement)| match id {
        // The list keeps its width too.
        PaneId::HOME => Constraint::Ratio(placement.share.into(), usual.into()),
        _ => Constraint::Fill(share(id)),
    };
    let areas = Layout::horizontal(panes.iter().map(constraint)).split(area);
    panes.iter().map(|(id, _)| *id).zip(areas.iter().copied()).collect()
}
