//! Editing a sentence's gold directly, so that what the grammar cannot derive can be entered too.

use anyhow::{Result, ensure};
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::annotate::{Handle, Sketch};
use crate::corpus::{Coordination, Sentence, Span};
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, Visibility, attempt, command};
use crate::tui::canvas::{Canvas, ClickTarget, line_of, split_bottom};
use crate::tui::layout::{PaneBand, Placement, Tenure};
use crate::tui::overlays::{Choice, Picker, Prompt};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, line};
use crate::tui::theme;
use crate::workbench::{SentenceId, View, Workbench};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 3] = [
    CommandGroup { scope: Scope::Focus, commands: &[
        command("right", &["→", "l"], "To the next word", "word", |app| walk(app, 1)),
        command("left", &["←", "h"], "To the previous word", "", |app| walk(app, -1)),
        attempt("conjunct-start", &["["], "A conjunct starts at this word", "starts", |app| edit(app, |sketch, token| move_conjunct_edge(sketch, token, false))),
        attempt("conjunct-end", &["]"], "A conjunct ends with this word", "ends", |app| edit(app, |sketch, token| move_conjunct_edge(sketch, token, true))),
        attempt("toggle-key", &["&"], "Make this word a key, or remove its coordination", "key", |app| edit(app, |sketch, token| sketch.with_key_toggled(token))),
        attempt("add-conjunct", &["+"], "Add a conjunct here, or split one", "add", |app| edit(app, |sketch, token| sketch.with_conjunct(token))),
        attempt("remove-conjunct", &["-"], "Remove this conjunct", "remove", |app| edit(app, |sketch, token| sketch.without_conjunct(token))),
        attempt("key-start", &["<"], "The key starts at this word", "", |app| edit(app, |sketch, token| move_key_edge(sketch, token, false))),
        attempt("key-end", &[">"], "The key ends with this word", "", |app| edit(app, |sketch, token| move_key_edge(sketch, token, true))),
    ] },
    CommandGroup { scope: Scope::View(View::Annotate, "Annotating"), commands: &[
        // This is there to be bound to a key that means something else in the other views.
        command("to-gold-pane", &[], "Go to the Gold pane", "edit", App::focus::<GoldPane>).when(|_| false),
        attempt("category", &["C"], "Set the category of the selected coordination…", "", pick_category),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::Sentence), commands: &[
        attempt("edit-gold", &["g"], "Correct the gold by hand", "", edit_gold).when(Workbench::has_roles),
    ] },
];

fn edit_gold(app: &mut App) -> Result<()> {
    app.workbench.to_annotate()?;
    app.show(View::Annotate, app.id::<GoldPane>());
    Ok(())
}

fn move_conjunct_edge(sketch: Sketch, token: usize, is_end: bool) -> Result<Sketch> {
    let handle = sketch.conjunct_edge(token, is_end)?;
    sketch.moved(handle, token)
}

fn move_key_edge(sketch: Sketch, token: usize, is_end: bool) -> Result<Sketch> {
    let handle = Handle { list: sketch.current, conjunct: None, is_end };
    sketch.moved(handle, token)
}

/// The coordination that is to get a category, as it was when the user was asked. The corpus may change meanwhile.
#[derive(Clone)]
struct Unlabelled {
    sentence: SentenceId,
    lists: Vec<Coordination>,
    position: usize,
}

impl Unlabelled {
    fn label(&self, workbench: &mut Workbench, category: &str) -> Result<()> {
        let is_unchanged = workbench.selected_id() == Some(self.sentence) && lists_to_edit(workbench) == self.lists;
        ensure!(is_unchanged, "the sentence has changed meanwhile");
        let mut lists = self.lists.clone();
        lists[self.position].label = Some(category.trim().to_owned());
        workbench.set_gold(lists)
    }
}

fn pick_category(app: &mut App) -> Result<()> {
    let (pane, workbench) = app.pane::<GoldPane>();
    let sentence = workbench.identify(workbench.to_annotate()?);
    let lists = lists_to_edit(workbench);
    ensure!(!lists.is_empty(), "the sentence has no coordination");
    let position = pane.list.min(lists.len() - 1);
    let categories = workbench.categories_for(&lists[position])?;
    let unlabelled = Unlabelled { sentence, lists, position };
    let mut choices = Vec::new();
    for (rank, category) in categories.into_iter().enumerate() {
        let unlabelled = unlabelled.clone();
        choices.push(Choice::new(category.clone(), if rank == 0 { "likely" } else { "" }, move |app| {
            if let Err(error) = unlabelled.label(&mut app.workbench, &category) {
                app.workbench.messages().complain(error);
            }
        }));
    }
    choices.push(Choice::new("another…", "", move |app| {
        let unlabelled = unlabelled.clone();
        app.open(Prompt::new("Category", "one word", move |app, text| {
            ensure!(
                text.trim().chars().all(|c| c.is_alphanumeric() || "-_".contains(c)),
                "use letters, digits and hyphens"
            );
            unlabelled.label(&mut app.workbench, text)
        }));
    }));
    app.open(Picker::new("Category", choices));
    Ok(())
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

/// The selected sentence's gold, unless the user is answering questions about it.
fn standing_gold(workbench: &Workbench) -> Option<&[Coordination]> {
    let row = workbench.selected().filter(|&row| workbench.answers(row).is_empty())?;
    row.treebank.annotation(row.index)
}

/// What an edit starts from: the gold that stands, or else the tree on show.
fn lists_to_edit(workbench: &Workbench) -> Vec<Coordination> {
    match standing_gold(workbench) {
        Some(gold) => gold.to_vec(),
        None => workbench
            .shown_sentence()
            .and_then(|reading| Some(reading.parse()?.coordinations.clone()))
            .unwrap_or_default(),
    }
}

/// A word or a bracket on the screen.
struct ClickablePiece {
    words: String,
    style: Style,
    target: ClickTarget,
}

/// A piece with its column and its line in the wrapped sentence.
struct PlacedPiece {
    piece: ClickablePiece,
    x: usize,
    y: usize,
}

/// The brackets that open before a token or close after it, in the order in which they are written. Only the `current`
/// list has brackets around its key.
fn brackets_at(lists: &[Coordination], current: usize, token: usize) -> Vec<Handle> {
    let mut edges: Vec<(Span, Handle)> = Vec::new();
    for (list, own) in lists.iter().enumerate() {
        let mut add_edges = |span: Span, conjunct: Option<usize>| {
            if span.start() == token {
                edges.push((span, Handle { list, conjunct, is_end: false }));
            }
            if span.end() == token + 1 {
                edges.push((span, Handle { list, conjunct, is_end: true }));
            }
        };
        for (conjunct, &span) in own.conjuncts.iter().enumerate() {
            add_edges(span, Some(conjunct));
        }
        if list == current
            && let Some(key) = own.key
        {
            add_edges(key, None);
        }
    }
    // The longest span opens first and closes last.
    edges.sort_by_key(|(span, handle)| {
        (handle.is_end, if handle.is_end { span.len() as isize } else { -(span.len() as isize) })
    });
    edges.into_iter().map(|(_, handle)| handle).collect()
}

#[derive(Default)]
pub struct GoldPane {
    /// The word under the cursor.
    token: usize,
    /// The position of the selected coordination.
    list: usize,
    /// The bracket that the mouse has picked up.
    held: Option<Handle>,
    /// The sentence that the cursor belongs to, and the hash of its words. It is set once its tree is known.
    sentence: Option<(SentenceId, u64)>,
}

impl GoldPane {
    fn edit(&mut self, workbench: &mut Workbench, change: impl FnOnce(Sketch, usize) -> Result<Sketch>) -> Result<()> {
        let sentence = workbench.to_annotate()?.sentence();
        let sketch = Sketch::new(sentence, lists_to_edit(workbench), self.list);
        let Sketch { lists, current, .. } = change(sketch, self.token.min(sentence.len() - 1))?;
        workbench.set_gold(lists)?;
        self.list = current;
        Ok(())
    }

    /// A token with its brackets.
    fn pieces(&self, lists: &[Coordination], token: usize, word: &str, has_cursor: bool) -> Vec<ClickablePiece> {
        let current = self.list.min(lists.len().saturating_sub(1));
        let bracket = |&handle: &Handle| {
            let mark = match (handle.conjunct, handle.is_end) {
                (None, false) => "<",
                (None, true) => ">",
                (Some(_), false) => "[",
                (Some(_), true) => "]",
            };
            let style = if handle.list == current { theme::ACCENT.patch(theme::BOLD) } else { theme::FAINT };
            let style = if self.held == Some(handle) { style.patch(theme::SELECTED) } else { style };
            ClickablePiece { words: mark.to_owned(), style, target: ClickTarget::Edge(handle) }
        };
        let style = match lists.get(current) {
            _ if lists.iter().any(|list| list.key.is_some_and(|key| key.contains_token(token))) => {
                theme::KEY.patch(theme::BOLD)
            }
            Some(list) if list.conjuncts.iter().any(|conjunct| conjunct.contains_token(token)) => theme::ACCENT,
            _ => theme::PLAIN,
        };
        let style = if has_cursor { style.patch(theme::SELECTED) } else { style };
        let own = ClickablePiece { words: word.to_owned(), style, target: ClickTarget::Token(token) };
        let handles = brackets_at(lists, current, token);
        let (starts, ends) = handles.split_at(handles.partition_point(|handle| !handle.is_end));
        starts.iter().map(bracket).chain([own]).chain(ends.iter().map(bracket)).collect()
    }

    /// Draws the sentence in wrapped lines. A token stays on one line with its brackets.
    fn draw_sentence(&self, canvas: &mut Canvas, area: Rect, sentence: &Sentence, lists: &[Coordination]) {
        let room = usize::from(area.width).saturating_sub(1);
        let mut placed = Vec::new();
        let mut x = 1;
        let mut y = 0;
        for (token, word) in sentence.tokens.iter().enumerate() {
            let pieces = self.pieces(lists, token, word, canvas.is_focused && token == self.token);
            if x > 1 && x + pieces.iter().map(|piece| text::width(&piece.words)).sum::<usize>() > room {
                x = 1;
                y += 1;
            }
            for piece in pieces {
                let width = text::width(&piece.words);
                placed.push(PlacedPiece { piece, x, y });
                x += width;
            }
            x += 1;
        }
        let total = y + 1;
        let cursor = placed.iter().find(|placed| placed.piece.target == ClickTarget::Token(self.token));
        let first = canvas.scroll.down.scroll_to(area.height.into(), total, cursor.map(|placed| placed.y));
        for PlacedPiece { piece, x, y } in placed.into_iter().filter(|placed| placed.y >= first && placed.x <= room) {
            let width = text::width(&piece.words).min(room + 1) as u16;
            let place = Rect { x: area.x + x as u16, width, ..line_of(area, y - first) }.intersection(area);
            canvas.put(place, line(piece.words, piece.style));
            canvas.add_target(place, piece.target);
        }
        canvas.scroll_bar(area, first, total);
    }
}

impl Pane for GoldPane {
    fn placement(&self) -> Placement {
        Placement::new("Gold", &[View::Annotate], PaneBand::Lower, 70)
            .held(Tenure::Always)
            .per_sentence()
            .about(&[Topic::Sentence])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        Some(PaneSelection { line: Some(self.list), count: lists_to_edit(workbench).len() })
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        self.list = line;
        self.token = lists_to_edit(workbench).get(line).map_or(0, |list| list.key.unwrap_or(list.extent()).start());
    }

    fn settle(&mut self, workbench: &mut Workbench, _: Visibility) {
        let selected = workbench.selected().map(|row| (workbench.identify(row), row.sentence().fingerprint()));
        if self.sentence != selected {
            self.held = None;
            self.sentence = if selected.is_some() && workbench.shown_sentence().is_some() { selected } else { None };
            self.select(workbench, 0);
        }
    }

    fn click(&mut self, workbench: &mut Workbench, target: ClickTarget, _: usize) {
        match target {
            ClickTarget::Edge(handle) => {
                self.list = handle.list;
                self.held = if self.held == Some(handle) { None } else { Some(handle) };
            }
            ClickTarget::Token(token) if self.held.is_none() => {
                let has_key = |list: &Coordination| list.key.is_some_and(|key| key.contains_token(token));
                self.token = token;
                self.list = lists_to_edit(workbench).iter().position(has_key).unwrap_or(self.list);
            }
            _ => {}
        }
    }

    fn release(&mut self, workbench: &mut Workbench, target: ClickTarget) {
        if let ClickTarget::Token(token) = target
            && let Some(handle) = self.held.take()
        {
            self.token = token;
            if let Err(error) = self.edit(workbench, |sketch, token| sketch.moved(handle, token)) {
                workbench.messages().complain(error);
            }
        }
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let lists = lists_to_edit(canvas.workbench);
        let standing = match canvas.workbench.selected() {
            _ if standing_gold(canvas.workbench).is_some() => "as it stands",
            Some(row) if !canvas.workbench.answers(row).is_empty() => "as your answers have it, not yet accepted",
            _ => "none yet: starts from the tree on show",
        };
        let which = if lists.len() > 1 {
            format!(" · {} of {} (↑↓)", self.list.min(lists.len() - 1) + 1, lists.len())
        } else {
            String::new()
        };
        let category = lists.get(self.list.min(lists.len().saturating_sub(1))).and_then(|list| list.label.as_ref());
        let which = category.map_or(which.clone(), |category| format!("{which} · {category}"));
        let foot = if canvas.workbench.to_annotate().is_err() {
            ""
        } else if self.held.is_some() {
            " click the word that the bracket is to stand by "
        } else if canvas.is_focused {
            " ⟨conjunct-start⟩ ⟨conjunct-end⟩ edges · ⟨toggle-key⟩ key · ⟨key-start⟩ ⟨key-end⟩ its edges · \
             ⟨add-conjunct⟩ ⟨remove-conjunct⟩ conjuncts · ⟨accept⟩ goes on "
        } else {
            " ⟨edit-gold⟩ edits it · drag a bracket to move it "
        };
        let inside = canvas.border(area, &format!("{standing}{which}"), line(foot, theme::FAINT));
        let Some(sentence) = canvas.workbench.selected_sentence() else { return };
        // The last line says what the file knows of the word under the cursor.
        let has_annotation =
            sentence.has_tags() && canvas.is_focused && self.token < sentence.len() && inside.height > 2;
        let [inside, below] = split_bottom(inside, usize::from(has_annotation));
        if has_annotation {
            canvas.put(below, line(format!(" {}", sentence.token(self.token).describe()), theme::FAINT));
        }
        self.draw_sentence(canvas, inside, sentence, &lists);
    }
}
