//! Editing a sentence's gold directly, so that what the grammar cannot derive can be entered too.

use anyhow::Result;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::annotate::{Handle, Sketch};
use crate::corpus::{Coordination, Span};
use crate::tui::app::{App, CommandGroup, Pane, Scope, Selection, Visibility, attempt, command};
use crate::tui::canvas::{Canvas, ClickTarget, line_of, split_bottom};
use crate::tui::layout::{PaneBand, Placement, Tenure};
use crate::tui::text::{self, line};
use crate::tui::theme;
use crate::workbench::{SentenceId, View, Workbench};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 2] = [
    CommandGroup { scope: Scope::Focus, commands: &[
        command(&["→", "l"], "To the next word", "word", |app| walk(app, 1)),
        command(&["←", "h"], "To the previous word", "", |app| walk(app, -1)),
        attempt(&["["], "A conjunct starts at this word", "starts", |app| edit(app, |sketch, token| edge(sketch, token, false))),
        attempt(&["]"], "A conjunct ends with this word", "ends", |app| edit(app, |sketch, token| edge(sketch, token, true))),
        attempt(&["&"], "Make this word a key, or remove its coordination", "key", |app| edit(app, |sketch, token| sketch.with_key_toggled(token))),
        attempt(&["+"], "Add a conjunct here, or split one", "add", |app| edit(app, |sketch, token| sketch.with_conjunct(token))),
        attempt(&["-"], "Remove this conjunct", "remove", |app| edit(app, |sketch, token| sketch.without_conjunct(token))),
        attempt(&["<"], "The key starts at this word", "", |app| edit(app, |sketch, token| key_edge(sketch, token, false))),
        attempt(&[">"], "The key ends with this word", "", |app| edit(app, |sketch, token| key_edge(sketch, token, true))),
    ] },
    CommandGroup { scope: Scope::View(View::Annotate, "Annotating"), commands: &[
        command(&["e"], "Edit the gold directly", "edit", App::focus::<GoldPane>),
    ] },
];

fn edge(sketch: Sketch, token: usize, is_end: bool) -> Result<Sketch> {
    let handle = sketch.conjunct_edge(token, is_end)?;
    sketch.moved(handle, token)
}

fn key_edge(sketch: Sketch, token: usize, is_end: bool) -> Result<Sketch> {
    let handle = Handle { list: sketch.current, conjunct: None, is_end };
    sketch.moved(handle, token)
}

fn walk(app: &mut App, by: isize) {
    let (pane, workbench) = app.pane::<GoldPane>();
    pane.token = pane
        .token
        .saturating_add_signed(by)
        .min(workbench.selected_sentence().map_or(0, |sentence| sentence.len() - 1));
}

fn edit(app: &mut App, change: impl FnOnce(Sketch, usize) -> Result<Sketch>) -> Result<()> {
    let (pane, workbench) = app.pane::<GoldPane>();
    pane.edit(workbench, change)
}

/// The gold, or for a sentence without any the tree on show; and whether it is the gold.
fn lists(workbench: &Workbench) -> (Vec<Coordination>, bool) {
    let settled = workbench.selected().filter(|&row| workbench.answers(row).is_empty());
    match settled.and_then(|row| row.treebank.annotation(row.index)) {
        Some(gold) => (gold.to_vec(), true),
        None => (
            workbench.reading().and_then(|reading| Some(reading.parse()?.coordinations.clone())).unwrap_or_default(),
            false,
        ),
    }
}

#[derive(Default)]
pub struct GoldPane {
    token: usize,
    list: usize,
    /// The bracket that the mouse has picked up.
    held: Option<Handle>,
    /// The sentence that those are of and the hash of its words, once its tree is known.
    sentence: Option<(SentenceId, u64)>,
}

impl GoldPane {
    fn edit(&mut self, workbench: &mut Workbench, change: impl FnOnce(Sketch, usize) -> Result<Sketch>) -> Result<()> {
        let sentence = workbench.to_annotate()?.sentence();
        let sketch = Sketch::new(sentence, lists(workbench).0, self.list);
        let Sketch { lists, current, .. } = change(sketch, self.token.min(sentence.len() - 1))?;
        workbench.set_gold(lists)?;
        self.list = current;
        Ok(())
    }

    /// A token with its brackets, each piece with what a click on it means.
    fn pieces(
        &self,
        lists: &[Coordination],
        token: usize,
        word: &str,
        has_cursor: bool,
    ) -> Vec<(String, Style, ClickTarget)> {
        let current = self.list.min(lists.len().saturating_sub(1));
        let mut edges: Vec<(Span, Handle)> = Vec::new();
        for (list, own) in lists.iter().enumerate() {
            let key = own.key.filter(|_| list == current).map(|key| (None, key));
            for (conjunct, span) in
                own.conjuncts.iter().enumerate().map(|(conjunct, &span)| (Some(conjunct), span)).chain(key)
            {
                let ends = [(span.start() == token, false), (span.end() == token + 1, true)];
                edges.extend(
                    ends.into_iter()
                        .filter(|(is_here, _)| *is_here)
                        .map(|(_, is_end)| (span, Handle { list, conjunct, is_end })),
                );
            }
        }
        edges.sort_by_key(|(span, handle)| {
            (handle.is_end, if handle.is_end { span.len() as isize } else { -(span.len() as isize) })
        });
        let bracket = |&(_, handle): &(Span, Handle)| {
            let style = if handle.list == current { theme::ACCENT.patch(theme::BOLD) } else { theme::FAINT };
            let mark = [["<", ">"], ["[", "]"]][usize::from(handle.conjunct.is_some())][usize::from(handle.is_end)];
            (
                mark.to_owned(),
                if self.held == Some(handle) { style.patch(theme::SELECTED) } else { style },
                ClickTarget::Edge(handle),
            )
        };
        let style = match lists.get(current) {
            _ if lists.iter().any(|list| list.key.is_some_and(|key| key.has(token))) => theme::KEY.patch(theme::BOLD),
            Some(list) if list.conjuncts.iter().any(|conjunct| conjunct.has(token)) => theme::ACCENT,
            _ => theme::PLAIN,
        };
        let own =
            (word.to_owned(), if has_cursor { style.patch(theme::SELECTED) } else { style }, ClickTarget::Token(token));
        let (starts, ends) = edges.split_at(edges.partition_point(|(_, handle)| !handle.is_end));
        starts.iter().map(bracket).chain([own]).chain(ends.iter().map(bracket)).collect()
    }
}

impl Pane for GoldPane {
    fn placement(&self) -> Placement {
        Placement::new("Gold", &[View::Annotate], PaneBand::Lower, 70).held(Tenure::Always).per_sentence()
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<Selection> {
        Some(Selection { line: Some(self.list), count: lists(workbench).0.len() })
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        self.list = line;
        self.token = lists(workbench).0.get(line).map_or(0, |list| list.key.unwrap_or(list.extent()).start());
    }

    fn settle(&mut self, workbench: &mut Workbench, _: Visibility) {
        let selected = workbench.selected().map(|row| (workbench.identify(row), row.sentence().fingerprint()));
        if self.sentence != selected {
            self.held = None;
            self.sentence = selected.filter(|_| workbench.reading().is_some());
            self.select(workbench, 0);
        }
    }

    fn click(&mut self, workbench: &mut Workbench, target: ClickTarget, _: usize) {
        match target {
            ClickTarget::Edge(handle) => {
                (self.list, self.held) = (handle.list, Some(handle).filter(|_| self.held != Some(handle)))
            }
            ClickTarget::Token(token) if self.held.is_none() => {
                let has_key = |list: &Coordination| list.key.is_some_and(|key| key.has(token));
                (self.token, self.list) = (token, lists(workbench).0.iter().position(has_key).unwrap_or(self.list));
            }
            _ => {}
        }
    }

    fn release(&mut self, workbench: &mut Workbench, target: ClickTarget) {
        if let ClickTarget::Token(token) = target
            && let Some(handle) = self.held.take()
        {
            self.token = token;
            self.edit(workbench, |sketch, token| sketch.moved(handle, token))
                .unwrap_or_else(|error| workbench.messages().complain(error));
        }
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let (lists, is_gold) = lists(canvas.workbench);
        let which = if lists.len() > 1 {
            format!(" · {} of {} (↑↓)", self.list.min(lists.len() - 1) + 1, lists.len())
        } else {
            String::new()
        };
        let foot = match canvas.is_focused {
            _ if self.held.is_some() => " click the word that the bracket is to stand by ",
            true => " [ ] edges · & key · < > its edges · + - conjuncts · a goes on ",
            false => " e edits it · drag a bracket to move it ",
        };
        let inside = canvas.border(
            area,
            &format!("{}{which}", if is_gold { "as it stands" } else { "none yet: starts from the tree on show" }),
            line(foot, theme::FAINT),
        );
        let Some(sentence) = canvas.workbench.selected_sentence() else { return };
        // The last line says what the file knows of the word under the cursor.
        let has_annotation =
            sentence.has_tags() && canvas.is_focused && self.token < sentence.len() && inside.height > 2;
        let [inside, below] = split_bottom(inside, usize::from(has_annotation));
        if has_annotation {
            canvas.put(below, line(format!(" {}", sentence.token(self.token).describe()), theme::FAINT));
        }
        let (room, mut x, mut y, mut placed) = (usize::from(inside.width).saturating_sub(1), 1, 0, Vec::new());
        for (token, word) in sentence.tokens.iter().enumerate() {
            let pieces = self.pieces(&lists, token, word, canvas.is_focused && token == self.token);
            if x > 1 && x + pieces.iter().map(|(words, ..)| text::width(words)).sum::<usize>() > room {
                (x, y) = (1, y + 1);
            }
            for piece in pieces {
                let width = text::width(&piece.0);
                placed.push((x, y, width, piece));
                x += width;
            }
            x += 1;
        }
        let cursor =
            placed.iter().find(|(.., (_, _, target))| *target == ClickTarget::Token(self.token)).map(|(_, y, ..)| *y);
        let first = canvas.scroll.down.scroll_to(inside.height.into(), y + 1, cursor);
        for (x, y, width, (words, style, target)) in placed.into_iter().filter(|(x, y, ..)| *y >= first && *x <= room) {
            let place =
                Rect { x: inside.x + x as u16, width: width.min(room + 1) as u16, ..line_of(inside, y - first) }
                    .intersection(inside);
            canvas.put(place, line(words, style));
            canvas.add_target(place, target);
        }
        canvas.scroll_bar(inside, first, y + 1);
    }
}
