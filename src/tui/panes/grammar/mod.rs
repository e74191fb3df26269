//! The grammar's editor, and the commands on its file.

mod draw;
mod editor;

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use crossterm::event::KeyEvent;
use ratatui::layout::Rect;

use self::editor::Editor;
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, TerminalRequest, Visibility, attempt, command};
use crate::tui::canvas::{Canvas, ClickTarget};
use crate::tui::commands::{quit, save_session};
use crate::tui::keys;
use crate::tui::layout::{PaneBand, Placement, Tenure};
use crate::tui::overlays::{Prompt, path_of};
use crate::tui::scope::{Scope, Topic};
use crate::workbench::{self, View, Workbench};

pub const GRAMMAR_NAMES: &str = "a file, or basic, gapped, english, hara, japanese";

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 3] = [
    CommandGroup { scope: Scope::Typing, commands: &[
        command("editor-leave", &["Esc"], "Leave the editor", "done", App::go_home),
        command("editor-undo", &["Ctrl-Z"], "Undo", "undo", undo),
        command("editor-redo", &["Ctrl-Y", "Ctrl-R"], "Redo", "redo", redo),
        attempt("editor-save", &["Ctrl-S"], "Save the grammar", "save", save),
        command("editor-quit", &["Ctrl-Q"], "Quit", "", quit),
    ] },
    CommandGroup { scope: Scope::Focus, commands: &[
        command("edit-here", &["Enter"], "Edit at this line", "", edit),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::Grammar), commands: &[
        command("edit", &["e"], "Edit the grammar", "edit", edit),
        command("edit-outside", &["E"], "Edit the grammar in $EDITOR", "", |app| app.request = Some(TerminalRequest::Editor)),
        command("undo", &["u"], "Undo your last edit, note or annotation", "", undo),
        command("redo", &["U", "Ctrl-R"], "Redo it", "", redo),
        attempt("save", &["Ctrl-S"], "Save the grammar, and the session if it has a file", "", save),
        command("save-as", &[], "Save the grammar as…", "", save_as),
        command("open-grammar", &[], "Open another grammar…", "", open),
    ] },
];

/// Edits the grammar, at the selected rule or preference if the focused pane has one.
fn edit(app: &mut App) {
    let offset = app.focused().pane.place_in_grammar(&app.workbench);
    app.focus::<GrammarPane>();
    let (pane, workbench) = app.pane::<GrammarPane>();
    pane.is_editing = true;
    if let Some(before) = offset.and_then(|offset| workbench.draft().text().get(..offset)) {
        pane.editor.go_to(before.matches('\n').count(), before.rsplit('\n').next().unwrap_or("").chars().count());
    }
}

fn undo(app: &mut App) {
    app.workbench.undo(app.focused().pane.is_typing());
}

fn redo(app: &mut App) {
    app.workbench.redo(app.focused().pane.is_typing());
}

fn save(app: &mut App) -> Result<()> {
    let draft = app.workbench.draft();
    let has_session = app.workbench.has_session_file();
    match draft.file().path {
        None if draft.is_modified() || !has_session => {
            save_as(app);
            return Ok(());
        }
        None => {}
        Some(_) => app.workbench.save_grammar(None)?,
    }
    if has_session { save_session(app) } else { Ok(()) }
}

fn save_as(app: &mut App) {
    let file = app.workbench.draft().file();
    let name =
        if file.path.is_some() { file.name.clone() } else { format!("my-{}.ron", workbench::short_name(&file.name)) };
    let prompt = Prompt::new("Save the grammar as", "", |app, text| app.workbench.save_grammar(Some(&path_of(text))));
    app.open(prompt.writing(workbench::WriteTarget::Grammar).proposing(&name));
}

fn open(app: &mut App) {
    app.open(Prompt::new("Open the grammar", GRAMMAR_NAMES, |app, text| {
        app.workbench.open_grammar(&path_of(text).to_string_lossy())
    }));
}

/// Lets `run` edit the grammar's file or, if that would not hold the present text, a copy.
pub fn edit_outside(app: &mut App, run: impl FnOnce(&Path) -> Result<()>) {
    let workbench = &mut app.workbench;
    let draft = workbench.draft();
    let outcome = match draft.file().path.clone() {
        Some(path) if path.exists() && !draft.is_modified() => edit_file(workbench, &path, run),
        _ => edit_copy(workbench, run),
    };
    if let Err(error) = outcome {
        workbench.messages().complain(error);
    }
    app.settle();
}

fn edit_file(workbench: &mut Workbench, path: &Path, run: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    run(path)?;
    workbench.reload_grammar(true);
    Ok(())
}

/// The copy is taken in even if the editor fails, and stays on disk if it cannot be read.
fn edit_copy(workbench: &mut Workbench, run: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let copy = folder.path().join(workbench.draft().name());
    crate::files::write_atomic(&copy, workbench.draft().text().as_bytes())?;
    let ran = run(&copy);
    match crate::grammar::GrammarFile::read(&copy, None) {
        Ok(edited) => workbench.edit_grammar(&edited.text),
        Err(error) => return Err(error.context(format!("your edits stay in {}", folder.keep().display()))),
    }
    ran
}

pub struct GrammarPane {
    editor: Editor,
    is_editing: bool,
}

impl GrammarPane {
    pub fn new(workbench: &Workbench) -> Self {
        Self { editor: Editor::new(workbench), is_editing: false }
    }
}

impl Pane for GrammarPane {
    fn placement(&self) -> Placement {
        Placement::new(
            "Grammar",
            &[View::Chart, View::History, View::Rules, View::Words, View::Suite],
            PaneBand::Lower,
            50,
        )
        .held(Tenure::Always)
        .about(&[Topic::Grammar])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        draw::draw(canvas, area, &self.editor, self.is_editing);
    }

    fn selection(&self, _: &Workbench) -> Option<PaneSelection> {
        Some(PaneSelection { line: Some(self.editor.cursor().0), count: self.editor.lines().len() })
    }

    fn select(&mut self, _: &mut Workbench, line: usize) {
        self.editor.go_to_rule_end(line);
    }

    fn click(&mut self, _: &mut Workbench, target: ClickTarget, column: usize) {
        let ClickTarget::Text { row, skipped } = target else { return };
        let line = self.editor.lines().get(row).map_or("", String::as_str);
        let mut x = 0;
        let before = line.chars().take_while(|&c| {
            x += draw::editor_width(c);
            x <= skipped + column
        });
        self.editor.go_to(row, before.count());
        self.is_editing = true;
    }

    fn is_typing(&self) -> bool {
        self.is_editing
    }

    fn type_key(&mut self, key: KeyEvent, page: isize) {
        // With a selection, Ctrl-C copies it.
        if keys::name(key) == "Ctrl-C" && self.editor.selection().is_none() {
            self.is_editing = false;
        } else {
            self.editor.key(key, page);
        }
    }

    fn paste(&mut self, text: &str) {
        if self.is_editing {
            self.editor.paste(text);
        }
    }

    fn interrupt(&mut self, workbench: &mut Workbench) {
        self.editor.commit(workbench);
    }

    fn settle(&mut self, workbench: &mut Workbench, visibility: Visibility) {
        self.is_editing &= visibility == Visibility::Focused;
        self.editor.follow(workbench);
    }

    fn deadline(&self) -> Option<Instant> {
        self.editor.deadline()
    }

    fn tick(&mut self, workbench: &mut Workbench, _: Instant) {
        self.editor.commit(workbench);
    }
}
