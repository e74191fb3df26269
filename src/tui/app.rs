//! The state of the screen, over that of the workbench.

use std::cell::RefCell;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use ratatui::Frame;
use ratatui::layout::Rect;
use rustc_hash::FxHashMap;

use super::draw::{self, Hit};
use super::editor::Editor;
use super::keymap::{Command, KEYMAP, Scope};
use super::layout::{self, Pane};
use super::overlay::Overlay;
use crate::corpus::{Pair, Span};
use crate::explain::LevelNode;
use crate::workbench::{Row, Update, View, Workbench};

const PLAY_STEP: Duration = Duration::from_millis(300);
/// How often progress is drawn while a job runs.
const PROGRESS_STEP: Duration = Duration::from_millis(100);

/// What only the owner of the terminal can do.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Request {
    Quit,
    Suspend,
    Editor,
}

/// The first line shown in each pane, and with `None` in the overlay. Only drawing knows how far
/// one can scroll, so it is the one thing that a frame may change.
#[derive(Default)]
pub struct Scrolls(RefCell<FxHashMap<(Option<Pane>, bool), usize>>);

impl Scrolls {
    pub fn nudge(&self, pane: Option<Pane>, by: isize) {
        let mut all = self.0.borrow_mut();
        let offset = all.entry((pane, false)).or_default();
        *offset = offset.saturating_add_signed(by);
    }

    /// The offset down, or `across`, for `room` of `total` lines, moved as little as shows `cursor` with some context.
    pub fn settle(
        &self,
        pane: Option<Pane>,
        across: bool,
        (room, total): (usize, usize),
        cursor: Option<usize>,
    ) -> usize {
        let mut all = self.0.borrow_mut();
        let offset = all.entry((pane, across)).or_default();
        if let Some(cursor) = cursor {
            let context = (room.saturating_sub(1) / 3).min(3);
            *offset = (*offset).min(cursor.saturating_sub(context)).max((cursor + context + 1).saturating_sub(room));
        }
        *offset = (*offset).min(total.saturating_sub(room));
        *offset
    }
}

pub struct App {
    pub workbench: Workbench,
    /// The panes that have had the focus, the focused one last.
    pub(super) recent: Vec<Pane>,
    pub(super) is_zoomed: bool,
    pub(super) editor: Editor,
    pub(super) is_editing: bool,
    pub(super) overlay: Option<Overlay>,
    /// When the next level is due, while they play.
    pub(super) playing: Option<Instant>,
    pub(super) shows_derivation: bool,
    /// The node that the user picked among those of one cell.
    pub(super) node: Option<(Span, usize)>,
    /// The selected line of Pair, Rules and Changes.
    pub(super) cursors: FxHashMap<Pane, usize>,
    pub(super) scrolls: Scrolls,
    /// The sentence that the scroll offsets belong to.
    shown: Option<Row>,
    pub(super) is_welcoming: bool,
    pub(super) has_colour: bool,
    pub(super) request: Option<Request>,
    /// Whether the user knows that quitting would lose work.
    pub(super) was_warned: bool,
    /// What a click does where, in the last frame; later ones lie on top.
    pub(super) hits: Vec<(Rect, Hit)>,
}

impl App {
    pub fn new(workbench: Workbench, is_welcoming: bool) -> Self {
        Self {
            editor: Editor::new(&workbench),
            workbench,
            recent: vec![Pane::Sentences],
            is_zoomed: false,
            is_editing: false,
            overlay: None,
            playing: None,
            shows_derivation: false,
            node: None,
            cursors: FxHashMap::default(),
            scrolls: Scrolls::default(),
            shown: None,
            is_welcoming,
            has_colour: true,
            request: None,
            was_warned: false,
            hits: Vec::new(),
        }
    }

    pub fn draw(&mut self, frame: &mut Frame) {
        self.hits = draw::frame(self, frame);
    }

    pub(super) fn focused(&self) -> Pane {
        self.recent.last().copied().unwrap_or(Pane::Sentences)
    }

    /// Gives a pane the focus, in the main view if this one lacks it.
    pub(super) fn focus(&mut self, pane: Pane) {
        if !layout::order(self.workbench.view).contains(&pane) {
            self.workbench.set_view(View::Chart);
        }
        self.recent.retain(|other| *other != pane);
        self.recent.push(pane);
        self.is_editing &= pane == Pane::Grammar;
    }

    /// Brings a pane into sight, and leaves the focus where it is.
    pub(super) fn reveal(&mut self, pane: Pane) {
        let focused = self.focused();
        self.focus(pane);
        self.focus(focused);
    }

    /// The commands that keys can reach now, the most specific first.
    pub(super) fn commands(&self) -> impl Iterator<Item = &'static Command> + '_ {
        let applies = |scope: Scope| match scope {
            Scope::Editor => self.is_editing,
            _ if self.is_editing => false,
            Scope::Pane(pane) => pane == self.focused(),
            Scope::View(view) => view == self.workbench.view,
            Scope::Tour => self.workbench.tour_step.is_some(),
            Scope::Anywhere => true,
        };
        KEYMAP.iter().filter(move |group| applies(group.scope)).flat_map(|group| group.commands)
    }

    /// The nodes of the current level, and which of them is selected: one of the selected cell.
    pub(super) fn nodes(&self) -> (Vec<LevelNode>, Option<usize>) {
        let (nodes, cell) = (self.workbench.nodes(self.workbench.step()), self.workbench.cell());
        let picked =
            self.node.filter(|&(span, index)| span == cell && nodes.get(index).is_some_and(|node| node.span == cell));
        let selected = picked.map(|(_, index)| index).or_else(|| nodes.iter().position(|node| node.span == cell));
        (nodes, selected)
    }

    /// The selected node's pairs, and which of them is shown.
    pub(super) fn pairs(&self) -> (Vec<Pair>, usize) {
        let (nodes, selected) = self.nodes();
        let list = selected.and_then(|index| nodes[index].list.as_ref()).zip(self.workbench.selected());
        let pairs: Vec<Pair> = list.map(|(list, sentence)| list.pairs(sentence).collect()).unwrap_or_default();
        let shown = self.cursor(Pane::Pair).min(pairs.len().saturating_sub(1));
        (pairs, shown)
    }

    pub(super) fn cursor(&self, pane: Pane) -> usize {
        self.cursors.get(&pane).copied().unwrap_or(0)
    }

    /// Brings all that follows the workbench up to date with it.
    pub(super) fn settle(&mut self) {
        let is_shown = |pane: Pane| self.focused() == pane || self.hits.iter().any(|(_, hit)| *hit == Hit::Pane(pane));
        let (suggests, inspects) = (is_shown(Pane::Suggestions), is_shown(Pane::Pair));
        self.workbench.suggesting.is_wanted &= suggests;
        self.editor.follow(&mut self.workbench);
        self.workbench.refresh();
        if inspects {
            let (pairs, shown) = self.pairs();
            self.workbench.inspect(pairs.get(shown).copied());
        }
        if std::mem::replace(&mut self.shown, self.workbench.list.selected) != self.shown {
            for pane in [Pane::Trees, Pane::Sentence, Pane::Why, Pane::Nodes, Pane::Terms] {
                self.scrolls.nudge(Some(pane), isize::MIN);
            }
        }
    }

    pub fn apply(&mut self, update: Update) {
        self.workbench.apply(update);
        self.settle();
    }

    /// When something is due without any event.
    pub fn deadline(&self) -> Option<Instant> {
        let progress = self.workbench.is_busy().then(|| Instant::now() + PROGRESS_STEP);
        [self.editor.deadline(), self.playing, progress, self.workbench.next_autosave()].into_iter().flatten().min()
    }

    pub fn tick(&mut self, now: Instant) {
        let is_due = |deadline: Option<Instant>| deadline.is_some_and(|deadline| deadline <= now);
        if is_due(self.editor.deadline()) {
            self.editor.commit(&mut self.workbench);
            self.settle();
        }
        if is_due(self.workbench.next_autosave()) {
            self.workbench.retry_autosave();
        }
        if is_due(self.playing) {
            self.step(1);
            let (_, last) = self.workbench.steps();
            // A long sentence plays faster, so that none takes much over ten seconds.
            self.playing = (self.workbench.step() < last)
                .then(|| now + PLAY_STEP.min(Duration::from_secs(10) / last.max(1) as u32));
            self.settle();
        }
    }

    /// Lets `run` edit the grammar's file or, if that would not hold the present text, a copy.
    pub fn edit_outside(&mut self, run: impl FnOnce(&Path) -> Result<()>) {
        let workbench = &mut self.workbench;
        let outcome =
            match workbench.draft.file.path.clone().filter(|path| path.exists() && !workbench.draft.is_modified()) {
                Some(path) => run(&path).map(|()| _ = workbench.reload()),
                None => tempfile::tempdir().map_err(Into::into).and_then(|folder| {
                    let copy = folder.path().join(workbench.grammar_name());
                    crate::files::write_atomic(&copy, workbench.draft.text().as_bytes())?;
                    let ran = run(&copy);
                    match crate::grammar::GrammarFile::read(&copy, None) {
                        Ok(edited) => workbench.edit(edited.text),
                        Err(error) => {
                            return Err(error.context(format!("your edits stay in {}", folder.keep().display())));
                        }
                    }
                    ran
                }),
            };
        outcome.unwrap_or_else(|error| workbench.complain(error));
        self.settle();
    }

    pub fn close(&mut self) -> Result<Vec<String>> {
        self.editor.commit(&mut self.workbench);
        self.workbench.close()
    }
}
