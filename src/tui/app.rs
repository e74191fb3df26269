//! The screen's state, and the definitions of a pane, an overlay and a command. It knows no particular one.

use std::any::Any;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use crossterm::event::KeyEvent;
use ratatui::layout::Rect;

use super::canvas::{Canvas, ClickTarget, Scroll};
use super::keymap::{DeclaredKeys, Keymap};
use super::layout::{Focus, PaneId, Placement, Tenure};
use super::scope::Scope;
use crate::workbench::{ClosingMessages, ListChoice, SentenceId, View, Workbench};

/// How often progress is drawn while a job runs.
const PROGRESS_STEP: Duration = Duration::from_millis(100);

/// What only the owner of the terminal can do.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum TerminalRequest {
    Quit,
    Suspend,
    Editor,
}

/// Whether a pane was on the screen in the last frame, and whether it has the focus.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Visibility {
    Hidden,
    Shown,
    Focused,
}

/// The selection of a pane that lists things.
pub struct PaneSelection {
    /// The selected line, if any is.
    pub line: Option<usize>,
    /// How many lines there are to select from.
    pub count: usize,
}

/// A part of the screen, with its own state, commands and drawing.
pub trait Pane: Any {
    fn placement(&self) -> Placement;

    fn draw(&self, canvas: &mut Canvas, area: Rect);

    fn commands(&self) -> &'static [CommandGroup] {
        &[]
    }

    /// The pane's part of its band's width, if that depends on what it now shows.
    fn share(&self, _: &Workbench) -> u16 {
        self.placement().share
    }

    /// The lines that it needs at this width, if it is in the middle band.
    fn height(&self, _: &Workbench, _width: usize) -> usize {
        0
    }

    /// The arrow keys move a pane's selection. If it has none, they scroll the pane.
    fn selection(&self, _: &Workbench) -> Option<PaneSelection> {
        None
    }

    fn select(&mut self, _: &mut Workbench, _line: usize) {}

    /// The byte offset in the grammar's text of what is selected, if that is written there.
    fn place_in_grammar(&self, _: &Workbench) -> Option<usize> {
        None
    }

    /// The mouse button goes down on a target. `column` counts from the target's left edge.
    fn click(&mut self, workbench: &mut Workbench, target: ClickTarget, _column: usize) {
        if let ClickTarget::Line(line) = target {
            self.select(workbench, line);
        }
    }

    /// The button comes up over a target.
    fn release(&mut self, _: &mut Workbench, _: ClickTarget) {}

    /// Whether it takes all keys but those of its [`Scope::Typing`] commands.
    fn is_typing(&self) -> bool {
        false
    }

    /// Takes a key while the pane is typing. `page` is the number of lines that PgDn moves.
    fn type_key(&mut self, _: KeyEvent, _page: isize) {}

    fn paste(&mut self, _text: &str) {}

    /// Called before a command runs and before the program ends, so that the pane can finish what it is doing.
    fn interrupt(&mut self, _: &mut Workbench) {}

    /// Called after each event, so that the pane can follow the workbench and tell it which results it wants.
    fn settle(&mut self, _: &mut Workbench, _: Visibility) {}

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

    fn click(&mut self, _: &mut App, _: Option<ClickTarget>) -> bool {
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
    /// What a keymap's file, the palette and advice call it. Users' files hold these names, so they never change.
    pub name: &'static str,
    /// The keys that it has unless the user binds others.
    pub keys: KeyNames,
    pub title: &'static str,
    /// Its word in the key bar, if it has a place there.
    pub hint: &'static str,
    action: CommandAction,
    /// Whether there is anything for it to do. If not, it is left out of the menu, the palette and the key bar.
    is_useful: fn(&Workbench) -> bool,
}

enum CommandAction {
    Infallible(fn(&mut App)),
    Fallible(fn(&mut App) -> Result<()>),
}

type KeyNames = &'static [&'static str];

pub const fn command(
    name: &'static str,
    keys: KeyNames,
    title: &'static str,
    hint: &'static str,
    run: fn(&mut App),
) -> Command {
    Command { name, keys, title, hint, action: CommandAction::Infallible(run), is_useful: |_| true }
}

/// A command whose error goes to the user.
pub const fn attempt(
    name: &'static str,
    keys: KeyNames,
    title: &'static str,
    hint: &'static str,
    run: fn(&mut App) -> Result<()>,
) -> Command {
    Command { name, keys, title, hint, action: CommandAction::Fallible(run), is_useful: |_| true }
}

impl Command {
    pub const fn when(self, is_useful: fn(&Workbench) -> bool) -> Self {
        Self { is_useful, ..self }
    }

    pub fn is_useful(&self, workbench: &Workbench) -> bool {
        (self.is_useful)(workbench)
    }

    pub fn perform(&self, app: &mut App) {
        app.interrupt();
        match self.action {
            CommandAction::Infallible(run) => run(app),
            CommandAction::Fallible(run) => {
                if let Err(error) = run(app) {
                    app.workbench.messages().complain(error);
                }
            }
        }
        // Any other command takes back a first request to quit.
        if app.request != Some(TerminalRequest::Quit) {
            app.was_warned = false;
            app.is_quitting = false;
        }
    }
}

/// Commands that have one scope.
pub struct CommandGroup {
    pub scope: Scope,
    pub commands: &'static [Command],
}

/// A pane, with what the screen keeps about it from frame to frame.
pub struct PaneSlot {
    pub pane: Box<dyn Pane>,
    pub placement: Placement,
    pub scroll: Scroll,
    /// Where the pane was in the last frame, if it was shown.
    pub area: Option<Rect>,
    pub targets: Vec<(Rect, ClickTarget)>,
}

/// The whole state of the screen: the workbench, the panes, the focus and the overlay.
pub struct App {
    pub workbench: Workbench,
    pub(super) slots: Vec<PaneSlot>,
    /// All commands in the order of their scopes, each group with the pane that declares it.
    pub(super) groups: Vec<(PaneId, &'static CommandGroup)>,
    pub(super) keymap: Keymap,
    pub(super) focus: Focus,
    pub(super) overlay: Option<Box<dyn Overlay>>,
    pub(super) overlay_scroll: Scroll,
    /// The click targets of the overlay if there is one, and otherwise those of the header and the key bar.
    pub(super) targets: Vec<(Rect, ClickTarget)>,
    /// The sentence that the scroll offsets belong to.
    scrolled_sentence: Option<SentenceId>,
    /// The filter, order and search that the user has last been shown.
    listed: ListChoice,
    pub(super) is_welcoming: bool,
    pub(super) has_colour: bool,
    pub(super) request: Option<TerminalRequest>,
    /// Whether the user knows that quitting would lose work.
    pub(super) was_warned: bool,
    /// Whether the user has asked to quit while files are being written. The program ends when those are done.
    pub(super) is_quitting: bool,
}

fn declared_keys(groups: &[(PaneId, &'static CommandGroup)]) -> Vec<DeclaredKeys> {
    let mut declared = Vec::new();
    for &(pane, group) in groups {
        for &Command { name, keys, .. } in group.commands {
            declared.push(DeclaredKeys { name, keys, scope: group.scope, pane });
        }
    }
    declared
}

impl App {
    /// `general` are the commands that belong to no pane.
    pub(super) fn new(workbench: Workbench, panes: Vec<Box<dyn Pane>>, general: &'static [CommandGroup]) -> Self {
        let own = panes
            .iter()
            .zip((0..).map(PaneId))
            .flat_map(|(pane, id)| pane.commands().iter().map(move |group| (id, group)));
        let mut groups: Vec<_> = own.chain(general.iter().map(|group| (PaneId::HOME, group))).collect();
        groups.sort_by_key(|(_, group)| group.scope);
        let slot = |pane: Box<dyn Pane>| PaneSlot {
            placement: pane.placement(),
            pane,
            scroll: Scroll::default(),
            area: None,
            targets: Vec::new(),
        };
        Self {
            listed: workbench.list_choice().clone(),
            workbench,
            slots: panes.into_iter().map(slot).collect(),
            keymap: Keymap::new(&declared_keys(&groups)),
            groups,
            focus: Focus { recent: vec![PaneId::HOME], is_zoomed: false },
            overlay: None,
            overlay_scroll: Scroll::default(),
            targets: Vec::new(),
            scrolled_sentence: None,
            is_welcoming: false,
            has_colour: true,
            request: None,
            was_warned: false,
            is_quitting: false,
        }
    }

    pub(super) fn id<P: Pane>(&self) -> PaneId {
        PaneId(self.slots.iter().position(|slot| (&*slot.pane as &dyn Any).is::<P>()).expect("every pane has a slot"))
    }

    pub(super) fn pane<P: Pane>(&mut self) -> (&mut P, &mut Workbench) {
        let pane = self.slots.iter_mut().find_map(|slot| (&mut *slot.pane as &mut dyn Any).downcast_mut());
        (pane.expect("every pane has a slot"), &mut self.workbench)
    }

    pub(super) fn focused(&self) -> &PaneSlot {
        &self.slots[self.focus.pane().0]
    }

    /// The panes of the view, in the order of the Tab key.
    pub(super) fn in_view(&self) -> Vec<(PaneId, Placement)> {
        let placements = (0..).map(PaneId).zip(self.slots.iter().map(|slot| slot.placement));
        let is_there = |(id, placement): &(PaneId, Placement)| {
            let is_wanted = placement.tenure != Tenure::Summoned || self.focus.recent.contains(id);
            is_wanted && placement.views.contains(&self.workbench.view())
        };
        placements.filter(is_there).collect()
    }

    /// Gives a pane the focus, in a view of its own if this one lacks it.
    pub(super) fn focus_on(&mut self, id: PaneId) {
        let views = self.slots[id.0].placement.views;
        if !views.contains(&self.workbench.view()) {
            self.workbench.set_view(views[0]);
        }
        self.focus.recent.retain(|other| *other != id);
        self.focus.recent.push(id);
    }

    /// Moves the focus to the sentence list. In a view without the list, it goes to the leading pane first.
    pub(super) fn go_home(&mut self) {
        let in_view = self.in_view();
        let leading = in_view.iter().find(|(id, placement)| placement.leads && *id != self.focus.pane());
        match leading {
            Some(&(id, _)) if in_view[0].0 != PaneId::HOME => self.focus_on(id),
            _ => self.focus_on(PaneId::HOME),
        }
    }

    pub(super) fn focus<P: Pane>(&mut self) {
        self.focus_on(self.id::<P>());
    }

    pub(super) fn reveal<P: Pane>(&mut self) {
        self.bring_in(self.id::<P>());
    }

    /// Brings a pane into sight. The focus stays where it is, unless that takes a view which lacks the focused pane.
    fn bring_in(&mut self, id: PaneId) {
        let focused = self.focus.pane();
        self.focus.is_zoomed &= id == focused;
        self.focus_on(id);
        let is_still_there = self.slots[focused.0].placement.views.contains(&self.workbench.view());
        self.focus_on(if is_still_there { focused } else { PaneId::HOME });
    }

    /// Shows a view whole, with the focus in `pane`.
    pub(super) fn show(&mut self, view: View, pane: PaneId) {
        self.workbench.set_view(view);
        self.focus.is_zoomed = false;
        self.dismiss_passing();
        self.focus_on(pane);
    }

    /// Shows a view, with the focus in its leading pane if it has one.
    pub(super) fn open_view(&mut self, view: View) {
        let leading = self.slots.iter().position(|slot| slot.placement.leads && slot.placement.views == [view]);
        self.show(view, leading.map_or(PaneId::HOME, PaneId));
    }

    /// Gives the room of the panes that only pass through back to the others.
    pub(super) fn dismiss_passing(&mut self) {
        self.focus.recent.retain(|id| !matches!(self.slots[id.0].placement.tenure, Tenure::Passing | Tenure::Summoned));
    }

    pub(super) fn open(&mut self, overlay: impl Overlay + 'static) {
        self.overlay = Some(Box::new(overlay));
        self.overlay_scroll = Scroll::default();
    }

    /// Moves a pane's selection, or scrolls it.
    pub(super) fn move_in(&mut self, id: PaneId, by: isize) {
        let PaneSlot { pane, scroll, .. } = &mut self.slots[id.0];
        let Some(PaneSelection { line, count }) = pane.selection(&self.workbench) else {
            return scroll.down.nudge(by);
        };
        if count > 0 {
            let next = line.map_or(0, |line| line.saturating_add_signed(by).min(count - 1));
            pane.select(&mut self.workbench, next);
        }
    }

    /// How many lines PgUp and PgDn move in the focused pane.
    pub(super) fn page(&self) -> isize {
        self.focused().area.map_or(10, |area| area.height.saturating_sub(3).max(1) as isize)
    }

    /// The commands that keys can reach now, the most specific first.
    pub(super) fn commands(&self) -> impl Iterator<Item = (Scope, &'static Command)> + '_ {
        let is_typing = self.focused().pane.is_typing();
        let applies = move |(id, group): &&(PaneId, &CommandGroup)| match group.scope {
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
        for slot in &mut self.slots {
            slot.pane.interrupt(&mut self.workbench);
        }
    }

    /// Brings the workbench and the panes up to date with each other.
    pub fn settle(&mut self) {
        self.workbench.refresh();
        // Many commands and choices change what is listed, and each of them is to show that.
        if self.listed != *self.workbench.list_choice() {
            self.listed = self.workbench.list_choice().clone();
            self.bring_in(PaneId::HOME);
        }
        // A session may open in a view that lacks the list.
        if !self.focused().placement.views.contains(&self.workbench.view()) {
            self.go_home();
        }
        for (index, PaneSlot { pane, area, .. }) in self.slots.iter_mut().enumerate() {
            let visibility = if self.focus.pane() == PaneId(index) {
                Visibility::Focused
            } else if area.is_some() {
                Visibility::Shown
            } else {
                Visibility::Hidden
            };
            pane.settle(&mut self.workbench, visibility);
        }
        self.workbench.refresh();
        if self.is_quitting && !self.workbench.is_writing() {
            self.request = Some(TerminalRequest::Quit);
        }
        let selected = self.workbench.selected_id();
        if selected != self.scrolled_sentence {
            self.scrolled_sentence = selected;
            for slot in self.slots.iter().filter(|slot| slot.placement.is_per_sentence) {
                slot.scroll.down.nudge(isize::MIN);
            }
        }
    }

    /// When something is due without any event.
    pub fn deadline(&self) -> Option<Instant> {
        let progress = self.workbench.is_busy().then(|| Instant::now() + PROGRESS_STEP);
        self.slots
            .iter()
            .map(|slot| slot.pane.deadline())
            .chain([progress, self.workbench.autosave_retry()])
            .flatten()
            .min()
    }

    /// Does all that is due by `now`.
    pub fn tick(&mut self, now: Instant) {
        let mut has_ticked = self.workbench.autosave_retry().is_some_and(|due| due <= now);
        if has_ticked {
            self.workbench.retry_autosave();
        }
        for slot in self.slots.iter_mut().filter(|slot| slot.pane.deadline().is_some_and(|due| due <= now)) {
            slot.pane.tick(&mut self.workbench, now);
            has_ticked = true;
        }
        if has_ticked {
            self.settle();
        }
    }

    pub fn close(&mut self) -> Result<ClosingMessages> {
        self.interrupt();
        let spell = |text: &String| self.keymap.spell(text);
        let closing = self.workbench.close().map_err(|error| anyhow!(spell(&format!("{error:#}"))))?;
        Ok(ClosingMessages { lines: closing.lines.iter().map(spell).collect(), ..closing })
    }
}
