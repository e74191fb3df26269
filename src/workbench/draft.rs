//! The grammar as it is being edited: its text, its file and its past.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, bail};

use super::desk::Desk;
use super::guard::{Guard, Target};
use super::history::History;
use super::short_name;
use super::slot::Slot;
use super::watcher::FileWatcher;
use crate::files::Encoding;
use crate::grammar::{Diagnostic, Grammar, GrammarFile, Severity};

struct Compiled {
    text: String,
    grammar: Option<Grammar>,
    diagnostics: Vec<Diagnostic>,
    /// The last valid grammar of the history, for a session that opens on a text with errors.
    fallback: Option<Grammar>,
}

pub struct Draft {
    /// As it was last read or written.
    pub file: GrammarFile,
    text: String,
    undo: Vec<String>,
    redo: Vec<String>,
    /// Counts the changes, so that an editor knows when to take the text again.
    pub version: u64,
    pub(super) changed: Instant,
    /// The last valid grammar.
    pub grammar: Option<Arc<Grammar>>,
    pub(super) grammar_version: u64,
    /// Of the text.
    pub diagnostics: Vec<Diagnostic>,
    pub history: History,
    /// Counts the changes of all that a session keeps of this.
    pub(super) work_version: u64,
    compiling: Slot<Compiled>,
    watcher: FileWatcher,
}

impl Draft {
    /// Undo leads back through `history`.
    pub(super) fn new(file: GrammarFile, text: String, history: History, desk: &Desk) -> Self {
        let mut undo: Vec<String> = history.revisions.iter().map(|revision| revision.text.clone()).collect();
        undo.pop_if(|last| *last == text);
        Self {
            watcher: watcher(&file, desk),
            file,
            text,
            undo,
            redo: Vec::new(),
            version: 0,
            changed: Instant::now(),
            grammar: None,
            grammar_version: 0,
            diagnostics: Vec::new(),
            history,
            work_version: 0,
            compiling: Slot::default(),
        }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The file's name, which a built-in grammar has too.
    pub fn name(&self) -> String {
        if self.file.path.is_some() { short_name(&self.file.name) } else { format!("{}.ron", self.file.name) }
    }

    pub fn is_modified(&self) -> bool {
        self.text != self.file.text
    }

    /// Whether the text has errors, so that the results shown are those of an earlier one.
    pub fn is_invalid(&self) -> bool {
        self.diagnostics.first().is_some_and(|first| first.severity == Severity::Error)
    }

    pub fn is_compiling(&self) -> bool {
        self.compiling.is_running()
    }

    /// Replaces the text as one step that can be undone.
    pub fn edit(&mut self, text: String) {
        if text != self.text {
            self.redo.clear();
            let old = self.replace_text(text);
            self.undo.push(old);
        }
    }

    /// Keeps `text`, which was being typed when the draft changed under it, one undo away.
    pub fn keep_overtaken(&mut self, text: String, desk: &Desk) {
        self.history.keep(&text, "unsaved when the file changed");
        self.undo.push(text);
        self.work_version += 1;
        desk.complain("the grammar changed while you typed; u brings back your unsaved text");
    }

    pub(super) fn undo_depth(&self) -> usize {
        self.undo.len()
    }

    /// False if there is nothing to undo.
    pub fn undo(&mut self) -> bool {
        self.undo.pop().map(|text| self.replace_text(text)).map(|undone| self.redo.push(undone)).is_some()
    }

    pub fn redo(&mut self) -> bool {
        self.redo.pop().map(|text| self.replace_text(text)).map(|replaced| self.undo.push(replaced)).is_some()
    }

    fn replace_text(&mut self, text: String) -> String {
        (self.version, self.work_version, self.changed) = (self.version + 1, self.work_version + 1, Instant::now());
        std::mem::replace(&mut self.text, text)
    }

    /// Goes back to the selected revision's text, as an edit of its own.
    pub fn restore_revision(&mut self, desk: &Desk) {
        let selected = self.history.selected();
        if let Some(text) = self.history.revisions.get(selected).map(|revision| revision.text.clone()) {
            if self.is_modified() {
                self.history.keep(&self.text, "left for an earlier grammar");
            }
            self.edit(text);
            desk.say(format!("Returned to #{}; u undoes that", selected + 1));
        }
    }

    /// Takes the file's text if another program has changed it, and says whether one had.
    pub fn reload(&mut self, desk: &Desk) -> bool {
        if !self.file.path.as_ref().is_some_and(|path| path.exists()) {
            return false;
        }
        let file = match self.file.reopen() {
            Ok(file) if file.text == self.file.text => {
                // Its encoding or its line ends may be new.
                self.file = file;
                return false;
            }
            Ok(file) => file,
            Err(error) => {
                desk.complain(error);
                return true;
            }
        };
        let name = short_name(&file.name);
        if self.is_modified() && self.text != file.text {
            self.history.keep(&self.text, "unsaved when the file changed");
            desk.complain(format!(
                "{name} was changed by another program and is now shown; u brings back your unsaved text"
            ));
        } else {
            desk.say(format!("Reloaded {name}"));
        }
        self.edit(file.text.clone());
        self.file = file;
        true
    }

    /// Writes the text to its own file, or to `path`, which becomes its file.
    pub(super) fn save(&mut self, path: Option<&Path>, guard: &Guard, desk: &Desk) -> Result<()> {
        let Some(path) = path.map(Path::to_owned).or_else(|| self.file.path.clone()) else {
            bail!("the grammar has no file yet")
        };
        guard.check(Target::Grammar, &path)?;
        if guard.is_own_file(Target::Grammar, &path) && self.reload(desk) {
            bail!("nothing was saved");
        }
        let remark = self.file.write(&path, &self.text)?;
        desk.say(format!("Saved {}", path.display()));
        remark.into_iter().for_each(|remark| desk.say(remark));
        (self.work_version, self.watcher) = (self.work_version + 1, watcher(&self.file, desk));
        Ok(())
    }

    /// Works on another grammar from here on. The present text stays in the history.
    pub fn open(&mut self, name: &str, encoding: Option<Encoding>, desk: &Desk) -> Result<()> {
        let file = GrammarFile::open_expecting(name, encoding, None)?;
        if self.is_modified() {
            self.history.keep(&self.text, "left for another grammar");
        }
        // Undo must not put one grammar's text into another's file.
        (self.undo, self.redo, self.watcher) = (Vec::new(), Vec::new(), watcher(&file, desk));
        self.replace_text(file.text.clone());
        self.file = file;
        Ok(())
    }

    /// The same, as if the present grammar had never been open.
    pub(super) fn start_over(&mut self, name: &str, desk: &Desk) -> Result<()> {
        self.open(name, None, desk)?;
        (self.grammar, self.history) = (None, History::default());
        Ok(())
    }

    pub(super) fn refresh(&mut self, desk: &Desk) {
        if self.watcher.has_changed() {
            self.reload(desk);
        }
        if self.compiling.is_stale(self.version) {
            let (text, revisions) = (self.text.clone(), self.history.revisions.iter().rev());
            let earlier: Vec<String> =
                revisions.take(if self.grammar.is_none() { 3 } else { 0 }).map(|past| past.text.clone()).collect();
            self.compiling.compute(desk, "", move |_| {
                let (grammar, diagnostics) = Grammar::parse(&text);
                let fallback = earlier.iter().filter(|_| grammar.is_none()).find_map(|text| Grammar::parse(text).0);
                Ok(Compiled { text, grammar, diagnostics, fallback })
            });
        }
        for Compiled { text, grammar, diagnostics, fallback } in self.compiling.receive(desk) {
            self.diagnostics = diagnostics;
            if let Some(grammar) = &grammar {
                self.history.record(self.grammar.as_deref(), grammar, text);
                self.work_version += 1;
            }
            if let Some(grammar) = grammar.or(fallback) {
                (self.grammar, self.grammar_version) = (Some(Arc::new(grammar)), self.grammar_version + 1);
            }
        }
    }
}

fn watcher(file: &GrammarFile, desk: &Desk) -> FileWatcher {
    let watcher = file.path.clone().map(|path| FileWatcher::new([path], desk)).transpose();
    let warn = |error: &_| desk.complain(format!("changes to the grammar's file will not be noticed: {error}"));
    watcher.inspect_err(warn).ok().flatten().unwrap_or_default()
}
