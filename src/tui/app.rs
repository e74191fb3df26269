//! The screen's state, and what a pane, an overlay and a command are to it. It knows none of them by name.

use std::any::Any;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossterm::event::KeyEvent;
use ratatui::layout::Rect;

use super::canvas::{Canvas, Scroll, Target};
use super::layout::{Focus, PaneId, Place, Tenure};
use crate::workbench::{Farewell, SentenceId, View, Workbench};

/// How often progress is drawn while a job runs.
const PROGRESS_STEP: Duration = Duration::from_millis(100);

/// What only the owner of the terminal can do.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Request {
    Quit,
    Suspend,
    Editor,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Sight {
    Hidden,
    Shown,
    Focused,
}

/// A part of the screen, with its own state, commands and drawing.
pub trait Pane: Any {
    fn place(&self) -> Place;

    fn draw(&self, canvas: &mut Canvas, area: Rect);

    fn commands(&self) -> &'static [Group] {
        &[]
    }

    /// Its part of the band's width for what it now shows.
    fn share(&self, _: &Workbench) -> u16 {
        self.place().share
    }

    /// The lines that it needs at this width, if it is in the middle band.
    fn height(&self, _: &Workbench, _width: usize) -> usize {
        0
    }

    /// The selected line and the number of lines, if it has a selection. Without, the arrow keys scroll it.
    fn lines(&self, _: &Workbench) -> Option<(Option<usize>, usize)> {
        None
    }

    fn select(&mut self, _: &mut Workbench, _line: usize) {}

    /// `column` counts from the left of the target.
    fn click(&mut self, workbench: &mut Workbench, target: Target, _column: usize) {
        if let Target::Line(line) = target {
            self.select(workbench, line);
        }
    }

    /// The button comes up over a target.
    fn release(&mut self, _: &mut Workbench, _: Target) {}

    /// Whether it takes all keys but those of its [`Scope::Typing`] commands.
    fn is_typing(&self) -> bool {
        false
    }

    fn type_key(&mut self, _: KeyEvent, _page: isize) {}

    fn paste(&mut self, _text: &str) {}

    /// A command is about to run, or the program to end.
    fn interrupt(&mut self, _: &mut Workbench) {}

    /// Follows the workbench, and tells it what is wanted of it.
    fn settle(&mut self, _: &mut Workbench, _: Sight) {}

    /// When [`Pane::tick`] is due.
    fn deadline(&self) -> Option<Instant> {
        None
    }

    fn tick(&mut self, _: &mut Workbench, _now: Instant) {}
}

/// What lies over the panes and takes all input. Each method that returns a `bool` says whether it stays.
pub trait Overlay {
    fn draw(&self, canvas: &mut Canvas, screen: Rect);

    fn key(&mut self, app: &mut App, key: KeyEvent) -> bool;

    fn click(&mut self, _: &mut App, _: Option<Target>) -> bool {
        false
    }

    fn paste(&mut self, _: &mut App, _line: &str) {}

    /// Whether it stands in the place of the key bar.
    fn is_prompt(&self) -> bool {
        false
    }
}

/// A command is declared once. The keys, the key bar, the help and the palette all read that.
pub struct Command {
    pub keys: Keys,
    pub title: &'static str,
    /// Its word in the key bar, if it has a place there.
    pub hint: &'static str,
    action: Action,
}

enum Action {
    Sure(fn(&mut App)),
    Fallible(fn(&mut App) -> Result<()>),
}

type Keys = &'static [&'static str];

pub const fn command(keys: Keys, title: &'static str, hint: &'static str, run: fn(&mut App)) -> Command {
    Command { keys, title, hint, action: Action::Sure(run) }
}

/// A command whose error goes to the user.
pub const fn attempt(keys: Keys, title: &'static str, hint: &'static str, run: fn(&mut App) -> Result<()>) -> Command {
    Command { keys, title, hint, action: Action::Fallible(run) }
}

impl Command {
    pub fn perform(&self, app: &mut App) {
        app.interrupt();
        match self.action {
            Action::Sure(run) => run(app),
            Action::Fallible(run) => run(app).unwrap_or_else(|error| app.workbench.messages().complain(error)),
        }
        app.was_warned &= app.request == Some(Request::Quit);
        app.is_quitting &= app.request == Some(Request::Quit);
    }
}

/// Where commands apply. Where two have one key, the earlier scope has it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Scope {
    Typing,
    /// In the pane that declares them.
    Focus,
    View(View, &'static str),
    Tour,
    // The rest apply anywhere, and differ in their heading.
    Chart,
    Grammar,
    Sentences,
    Moving,
    Screen,
}

pub struct Group {
    pub scope: Scope,
    pub commands: &'static [Command],
}

pub struct Seat {
    pub pane: Box<dyn Pane>,
    pub place: Place,
    pub scroll: Scroll,
    /// In the last frame.
    pub area: Option<Rect>,
    pub targets: Vec<(Rect, Target)>,
}

pub struct App {
    pub workbench: Workbench,
    pub(super) seats: Vec<Seat>,
    /// With the pane that declares each, in the order of their scopes.
    pub(super) groups: Vec<(PaneId, &'static Group)>,
    pub(super) focus: Focus,
    pub(super) overlay: Option<Box<dyn Overlay>>,
    pub(super) overlay_scroll: Scroll,
    /// Of the overlay if there is one, and else of header and key bar.
    pub(super) targets: Vec<(Rect, Target)>,
    /// The sentence that the scroll offsets belong to.
    shown: Option<SentenceId>,
    pub(super) is_welcoming: bool,
    pub(super) has_colour: bool,
    pub(super) request: Option<Request>,
    /// Whether the user knows that quitting would lose work.
    pub(super) was_warned: bool,
    /// Whether the user has asked to quit while files are being written. The program ends when those are done.
    pub(super) is_quitting: bool,
}

impl App {
    /// `general` are the commands that belong to no pane.
    pub(super) fn new(workbench: Workbench, panes: Vec<Box<dyn Pane>>, general: &'static [Group]) -> Self {
        let own = panes
            .iter()
            .zip((0..).map(PaneId))
            .flat_map(|(pane, id)| pane.commands().iter().map(move |group| (id, group)));
        let mut groups: Vec<_> = own.chain(general.iter().map(|group| (PaneId::HOME, group))).collect();
        groups.sort_by_key(|(_, group)| group.scope);
        let seat = |pane: Box<dyn Pane>| Seat {
            place: pane.place(),
            pane,
            scroll: Scroll::default(),
            area: None,
            targets: Vec::new(),
        };
        Self {
            workbench,
            seats: panes.into_iter().map(seat).collect(),
            groups,
            focus: Focus { recent: vec![PaneId::HOME], is_zoomed: false },
            overlay: None,
            overlay_scroll: Scroll::default(),
            targets: Vec::new(),
            shown: None,
            is_welcoming: false,
            has_colour: true,
            request: None,
            was_warned: false,
            is_quitting: false,
        }
    }

    pub(super) fn id<P: Pane>(&self) -> PaneId {
        PaneId(self.seats.iter().position(|seat| (&*seat.pane as &dyn Any).is::<P>()).expect("every pane has a seat"))
    }

    pub(super) fn pane<P: Pane>(&mut self) -> (&mut P, &mut Workbench) {
        let pane = self.seats.iter_mut().find_map(|seat| (&mut *seat.pane as &mut dyn Any).downcast_mut());
        (pane.expect("every pane has a seat"), &mut self.workbench)
    }

    pub(super) fn focused(&self) -> &Seat {
        &self.seats[self.focus.pane().0]
    }

    /// The panes of the view, in the order of the Tab key.
    pub(super) fn in_view(&self) -> Vec<(PaneId, Place)> {
        let places = (0..).map(PaneId).zip(self.seats.iter().map(|seat| seat.place));
        places.filter(|(_, place)| place.views.contains(&self.workbench.view())).collect()
    }

    /// Gives a pane the focus, in a view of its own if this one lacks it.
    pub(super) fn focus_on(&mut self, id: PaneId) {
        let views = self.seats[id.0].place.views;
        if !views.contains(&self.workbench.view()) {
            self.workbench.set_view(views[0]);
        }
        self.focus.recent.retain(|other| *other != id);
        self.focus.recent.push(id);
    }

    /// To the list or, in a view without it, to the leading pane first.
    pub(super) fn go_home(&mut self) {
        let in_view = self.in_view();
        let leading = in_view.iter().find(|(id, place)| place.leads && *id != self.focus.pane());
        self.focus_on(leading.filter(|_| in_view[0].0 != PaneId::HOME).map_or(PaneId::HOME, |(id, _)| *id));
    }

    pub(super) fn focus<P: Pane>(&mut self) {
        self.focus_on(self.id::<P>());
    }

    /// Brings a pane into sight, and leaves the focus where it is.
    pub(super) fn reveal<P: Pane>(&mut self) {
        let focused = self.focus.pane();
        self.focus::<P>();
        self.focus_on(focused);
    }

    /// Shows a view whole, with the focus in `pane`.
    pub(super) fn show(&mut self, view: View, pane: PaneId) {
        self.workbench.set_view(view);
        self.focus.is_zoomed = false;
        self.dismiss_passing();
        self.focus_on(pane);
    }

    /// Gives the room of the panes that only pass through back to the others.
    pub(super) fn dismiss_passing(&mut self) {
        self.focus.recent.retain(|id| self.seats[id.0].place.tenure != Tenure::Passing);
    }

    pub(super) fn open(&mut self, overlay: impl Overlay + 'static) {
        self.overlay = Some(Box::new(overlay));
        self.overlay_scroll = Scroll::default();
    }

    /// Moves a pane's selection, or scrolls it.
    pub(super) fn move_in(&mut self, id: PaneId, by: isize) {
        let Seat { pane, scroll, .. } = &mut self.seats[id.0];
        match pane.lines(&self.workbench) {
            Some((_, 0)) => {}
            Some((from, count)) => {
                pane.select(&mut self.workbench, from.map_or(0, |from| from.saturating_add_signed(by).min(count - 1)))
            }
            None => scroll.down.nudge(by),
        }
    }

    /// The lines of the focused pane.
    pub(super) fn page(&self) -> isize {
        self.focused().area.map_or(10, |area| area.height.saturating_sub(3).max(1) as isize)
    }

    /// The commands that keys can reach now, the most specific first.
    pub(super) fn commands(&self) -> impl Iterator<Item = (Scope, &'static Command)> + '_ {
        let is_typing = self.focused().pane.is_typing();
        let applies = move |(id, group): &&(PaneId, &Group)| match group.scope {
            Scope::Typing => is_typing && *id == self.focus.pane(),
            _ if is_typing => false,
            Scope::Focus => *id == self.focus.pane(),
            Scope::View(view, _) => view == self.workbench.view(),
            Scope::Tour => self.workbench.tour().at.is_some(),
            _ => true,
        };
        self.groups
            .iter()
            .filter(applies)
            .flat_map(|(_, group)| group.commands.iter().map(|command| (group.scope, command)))
    }

    pub(super) fn interrupt(&mut self) {
        self.seats.iter_mut().for_each(|seat| seat.pane.interrupt(&mut self.workbench));
    }

    /// Brings the workbench and the panes up to date with each other.
    pub fn settle(&mut self) {
        self.workbench.refresh();
        // A session may open in a view that lacks the list.
        if !self.focused().place.views.contains(&self.workbench.view()) {
            self.go_home();
        }
        for (index, Seat { pane, area, .. }) in self.seats.iter_mut().enumerate() {
            let sight = match area {
                _ if self.focus.pane() == PaneId(index) => Sight::Focused,
                Some(_) => Sight::Shown,
                None => Sight::Hidden,
            };
            pane.settle(&mut self.workbench, sight);
        }
        self.workbench.refresh();
        if self.is_quitting && !self.workbench.is_writing() {
            self.request = Some(Request::Quit);
        }
        if std::mem::replace(&mut self.shown, self.workbench.selected_id()) != self.shown {
            let seats = self.seats.iter().filter(|seat| seat.place.is_per_sentence);
            seats.for_each(|seat| seat.scroll.down.nudge(isize::MIN));
        }
    }

    /// When something is due without any event.
    pub fn deadline(&self) -> Option<Instant> {
        let progress = self.workbench.is_busy().then(|| Instant::now() + PROGRESS_STEP);
        self.seats
            .iter()
            .map(|seat| seat.pane.deadline())
            .chain([progress, self.workbench.autosave_retry()])
            .flatten()
            .min()
    }

    pub fn tick(&mut self, now: Instant) {
        let mut has_ticked = self.workbench.autosave_retry().is_some_and(|due| due <= now);
        if has_ticked {
            self.workbench.retry_autosave();
        }
        for seat in self.seats.iter_mut().filter(|seat| seat.pane.deadline().is_some_and(|due| due <= now)) {
            seat.pane.tick(&mut self.workbench, now);
            has_ticked = true;
        }
        if has_ticked {
            self.settle();
        }
    }

    pub fn close(&mut self) -> Result<Farewell> {
        self.interrupt();
        self.workbench.close()
    }
}
