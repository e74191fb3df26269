//! Which panes are on the screen, and where.

use ratatui::layout::{Constraint, Layout, Rect};

use super::scope::Topic;
use crate::workbench::View;

/// In fewer lines than these, only the focused pane is shown.
const LEAST_HEIGHT_FOR_BANDS: u16 = 14;

// A band has room for one pane, and for one more from each of these widths of the terminal on. The panes of a view
// that has four or more above are narrow ones.
const WIDTHS_FOR_FOUR_UPPER_PANES: &[u16] = &[56, 100, 120];
const WIDTHS_FOR_FEWER_UPPER_PANES: &[u16] = &[56, 110];
const WIDTHS_FOR_LOWER_PANES: &[u16] = &[110, 190];

// The focused pane's part of its band's width grows to this many percent. Beside only one other it needs less.
const FOCUS_GAIN: u16 = 170;
const FOCUS_GAIN_BESIDE_ONE: u16 = 125;

/// In fewer lines than these, the band with the focus takes more of the height.
const LEAST_AMPLE_HEIGHT: u16 = 30;

/// A pane's position in the list of all.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct PaneId(pub usize);

impl PaneId {
    /// The sentence list, to which Esc leads back.
    pub const HOME: Self = Self(0);
}

/// One of the three rows of panes, which lie above one another.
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
    /// It keeps its room wherever the band has room for more than one pane.
    Always,
    /// The panes that had the focus last keep their room.
    ByUse,
    /// It keeps its room by use too, but gives it back on Esc.
    Passing,
    /// It passes too, and is there only from its own command until then.
    Summoned,
}

/// Where a pane stands: in which views, in which band, and how it competes for room there.
#[derive(Clone, Copy)]
pub struct Placement {
    pub name: &'static str,
    pub views: &'static [View],
    pub band: PaneBand,
    /// Its part of the band's width, as a weight against those of the panes beside it.
    pub share: u16,
    pub tenure: Tenure,
    /// Whether it shows the selected sentence, and so scrolls back to its top with each.
    pub is_per_sentence: bool,
    /// Whether it takes the focus when its view is opened.
    pub leads: bool,
    /// The commands of these topics stand in its menu, beside its own.
    pub topics: &'static [Topic],
}

impl Placement {
    pub const WITH_LIST: &[View] = &[View::Chart, View::History, View::Rules, View::Words, View::Arcs, View::Annotate];
    pub const WITH_GRAMMAR: &[View] = &[View::Chart, View::History, View::Rules, View::Words];

    pub fn new(name: &'static str, views: &'static [View], band: PaneBand, share: u16) -> Self {
        Self { name, views, band, share, tenure: Tenure::ByUse, is_per_sentence: false, leads: false, topics: &[] }
    }

    pub fn held(self, tenure: Tenure) -> Self {
        Self { tenure, ..self }
    }

    pub fn about(self, topics: &'static [Topic]) -> Self {
        Self { topics, ..self }
    }

    pub fn leading(self) -> Self {
        Self { leads: true, ..self }
    }

    pub fn per_sentence(self) -> Self {
        Self { is_per_sentence: true, ..self }
    }
}

/// Which pane takes the keys. The order in which panes had the focus also decides which of them are shown.
pub struct Focus {
    /// The panes that have had the focus, the focused one last.
    pub recent: Vec<PaneId>,
    /// Whether the focused pane has the room of all.
    pub is_zoomed: bool,
}

impl Focus {
    pub fn pane(&self) -> PaneId {
        self.recent.last().copied().unwrap_or(PaneId::HOME)
    }

    /// The panes of a band that are shown if it has room for `room` of them, from left to right.
    fn chosen(&self, panes: &[(PaneId, Placement)], band: PaneBand, room: usize) -> Vec<(PaneId, Placement)> {
        let mut all: Vec<_> = panes.iter().copied().filter(|(_, placement)| placement.band == band).collect();
        let explaining = all.iter().find(|(_, placement)| placement.is_per_sentence).map(|(id, _)| *id);
        all.sort_by_key(|(id, placement)| {
            let last_use = self.recent.iter().rposition(|used| used == id);
            // With room for one, and the focus elsewhere, it is the one that speaks of the sentence.
            let is_due = *id == self.pane() || band == PaneBand::Lower && room == 1 && Some(*id) == explaining;
            std::cmp::Reverse((placement.tenure == Tenure::Always && room > 1, is_due, last_use))
        });
        all.truncate(room);
        all.sort_by_key(|(id, _)| id.0);
        all
    }

    /// Gives an area to each pane that is shown. `panes` are those of the view, `share` gives what each now asks for,
    /// and `middle_lines` is what the middle band needs.
    pub fn arrange(
        &self,
        panes: &[(PaneId, Placement)],
        share: impl Fn(PaneId) -> u16,
        middle_lines: usize,
        area: Rect,
    ) -> Vec<(PaneId, Rect)> {
        if self.is_zoomed || area.height < LEAST_HEIGHT_FOR_BANDS {
            return vec![(self.pane(), area)];
        }
        let room = |widths: &[u16]| 1 + widths.iter().filter(|&&least| area.width >= least).count();
        let has_four = panes.iter().filter(|(_, placement)| placement.band == PaneBand::Upper).count() > 3;
        let upper_widths = if has_four { WIDTHS_FOR_FOUR_UPPER_PANES } else { WIDTHS_FOR_FEWER_UPPER_PANES };
        let upper = self.chosen(panes, PaneBand::Upper, room(upper_widths));
        let lower = self.chosen(panes, PaneBand::Lower, room(WIDTHS_FOR_LOWER_PANES));
        let [upper_height, middle_height] = if lower.is_empty() {
            [area.height - area.height / 5, area.height / 5]
        } else {
            self.heights(panes, middle_lines, area.height)
        };
        let [top, middle, bottom] = Layout::vertical([
            Constraint::Length(upper_height),
            Constraint::Length(middle_height),
            Constraint::Fill(1),
        ])
        .areas(area);
        let bands = [(upper, top), (self.chosen(panes, PaneBand::Middle, 1), middle), (lower, bottom)];
        bands.into_iter().flat_map(|(panes, area)| self.side_by_side(&panes, &share, area)).collect()
    }

    /// The heights of the upper and the middle band, in a view that has all three.
    fn heights(&self, panes: &[(PaneId, Placement)], middle_lines: usize, height: u16) -> [u16; 2] {
        let band = panes.iter().find(|(id, _)| *id == self.pane()).map(|(_, placement)| placement.band);
        let is_low = height < LEAST_AMPLE_HEIGHT;
        // The upper band keeps its height from sentence to sentence, so that the list does not jump.
        let upper_percent = match band {
            Some(PaneBand::Lower | PaneBand::Middle) if is_low => 30,
            Some(PaneBand::Lower | PaneBand::Middle) => 42,
            _ if self.pane() == PaneId::HOME => 55,
            _ => 65,
        };
        let upper = (u32::from(height) * upper_percent / 100) as u16;
        let rest = height - upper;
        let most = if band == Some(PaneBand::Lower) { rest / 2 } else { (rest / 2).max(rest.saturating_sub(6)) };
        [upper, (middle_lines.clamp(2, 200) as u16).min(most)]
    }

    fn side_by_side(
        &self,
        panes: &[(PaneId, Placement)],
        share: impl Fn(PaneId) -> u16,
        area: Rect,
    ) -> Vec<(PaneId, Rect)> {
        let gain = if panes.len() > 2 { FOCUS_GAIN } else { FOCUS_GAIN_BESIDE_ONE };
        let weight = |id: PaneId, share: u16| if id == self.pane() { share * gain } else { share * 100 };
        let usual: u32 = panes.iter().map(|&(id, placement)| u32::from(weight(id, placement.share))).sum();
        let constraint = |&(id, placement): &(PaneId, Placement)| match id {
            // The list keeps its width from sentence to sentence, whatever its neighbours ask for.
            PaneId::HOME => Constraint::Ratio(weight(id, placement.share).into(), usual),
            _ => Constraint::Fill(weight(id, share(id)) / 10),
        };
        let areas = Layout::horizontal(panes.iter().map(constraint)).split(area);
        panes.iter().map(|(id, _)| *id).zip(areas.iter().copied()).collect()
    }
}
