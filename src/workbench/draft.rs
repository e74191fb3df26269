//! The grammar's text as it is being edited, and its file.

use std::path::Path;

use anyhow::{Result, bail};
use notify::{RecursiveMode, Watcher};

use super::jobs::Slot;
use super::{Target, Workbench};
use crate::grammar::{Grammar, GrammarFile, Severity};

pub struct Draft {
    /// As it was last read or written.
    pub file: GrammarFile,
    text: String,
    undo: Vec<String>,
    redo: Vec<String>,
    /// Counts the changes, so that an editor knows when to take the text again.
    pub version: u64,
    watcher: Option<notify::RecommendedWatcher>,
}

impl Draft {
    /// `earlier` are the texts that undo leads back through, oldest first.
    pub fn new(file: GrammarFile, text: String, earlier: impl Iterator<Item = String>) -> Self {
        let mut undo: Vec<String> = earlier.collect();
        undo.pop_if(|last| *last == text);
        Self { file, text, undo, redo: Vec::new(), version: 0, watcher: None }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn is_modified(&self) -> bool {
        self.text != self.file.text
    }
}

impl Workbench {
    /// Whether the draft has errors, so that the results shown are those of an earlier text.
    pub fn is_invalid(&self) -> bool {
        self.diagnostics.first().is_some_and(|first| first.severity == Severity::Error)
    }

    /// Replaces the text as one step that can be undone.
    pub fn edit(&mut self, text: String) {
        if text != self.draft.text {
            self.draft.redo.clear();
            let old = self.replace_text(text);
            self.draft.undo.push(old);
        }
    }

    /// Keeps `text`, which was being typed when the draft changed under it, one undo away.
    pub fn keep_overtaken(&mut self, text: String) {
        self.history.keep(&text, "unsaved when the file changed");
        self.draft.undo.push(text);
        self.store.has_news = true;
        self.complain("the grammar changed while you typed; u brings back your unsaved text");
    }

    pub fn undo(&mut self) {
        match self.draft.undo.pop().map(|text| self.replace_text(text)) {
            Some(undone) => self.draft.redo.push(undone),
            None => self.say("Nothing to undo"),
        }
    }

    pub fn redo(&mut self) {
        match self.draft.redo.pop().map(|text| self.replace_text(text)) {
            Some(replaced) => self.draft.undo.push(replaced),
            None => self.say("Nothing to redo"),
        }
    }

    fn replace_text(&mut self, text: String) -> String {
        let old = std::mem::replace(&mut self.draft.text, text);
        self.draft.version += 1;
        self.store.has_news = true;
        self.compile();
        old
    }

    pub(super) fn compile(&mut self) {
        let text = self.draft.text.clone();
        self.evaluation.started = Some(std::time::Instant::now());
        self.jobs.start(Slot::Compile, move |post| {
            let (grammar, diagnostics) = Grammar::parse(&text);
            post.send(move |workbench| {
                workbench.diagnostics = diagnostics;
                if let Some(grammar) = grammar {
                    workbench.adopt(grammar, text);
                }
            });
            Ok(())
        });
    }

    /// Follows the file from now on. Its folder is watched, since editors save by renaming.
    pub(super) fn watch_file(&mut self) {
        let Some(path) = self.draft.file.path.as_ref().and_then(|path| path.canonicalize().ok()) else { return };
        let (post, folder) = (self.jobs.post(), path.parent().map(Path::to_owned).unwrap_or_default());
        let watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            if event.is_ok_and(|event| !event.kind.is_access() && event.paths.contains(&path)) {
                // Some editors empty the file first, and write it a moment later.
                std::thread::sleep(std::time::Duration::from_millis(30));
                post.send(|workbench| _ = workbench.reload());
            }
        });
        match watcher.and_then(|mut watcher| watcher.watch(&folder, RecursiveMode::NonRecursive).map(|()| watcher)) {
            Ok(watcher) => self.draft.watcher = Some(watcher),
            Err(error) => self.complain(format!("changes to the grammar's file will not be noticed: {error}")),
        }
    }

    /// Takes the file's text if another program has changed it, and says whether one had.
    pub fn reload(&mut self) -> bool {
        if !self.draft.file.path.as_ref().is_some_and(|path| path.exists()) {
            return false;
        }
        let file = match self.draft.file.reopen() {
            Ok(file) if file.text == self.draft.file.text => {
                // Its encoding or its line ends may be new.
                self.draft.file = file;
                return false;
            }
            Ok(file) => file,
            Err(error) => {
                self.complain(error);
                return true;
            }
        };
        let name = super::short_name(&file.name);
        if self.draft.is_modified() && self.draft.text != file.text {
            self.history.keep(&self.draft.text, "unsaved when the file changed");
            self.complain(format!(
                "{name} was changed by another program and is now shown; u brings back your unsaved text"
            ));
        } else {
            self.say(format!("Reloaded {name}"));
        }
        self.edit(file.text.clone());
        self.draft.file = file;
        true
    }

    /// Writes the draft to its own file, or to `path`, which becomes its file.
    pub fn save_grammar(&mut self, path: Option<&Path>) -> Result<()> {
        let Some(path) = path.map(Path::to_owned).or_else(|| self.draft.file.path.clone()) else {
            bail!("the grammar has no file yet")
        };
        self.check_target(Target::Grammar, &path)?;
        if self.is_own_file(Target::Grammar, &path) && self.reload() {
            bail!("nothing was saved");
        }
        let remark = self.draft.file.write(&path, &self.draft.text)?;
        self.say(format!("Saved {}", path.display()));
        remark.into_iter().for_each(|remark| self.say(remark));
        self.store.has_news = true;
        self.watch_file();
        Ok(())
    }

    /// Works on another grammar from here on. The present text stays in the history.
    pub fn open_grammar(&mut self, name: &str) -> Result<()> {
        let file = GrammarFile::open_expecting(name, self.read.encoding, None)?;
        if self.draft.is_modified() {
            self.history.keep(&self.draft.text, "left for another grammar");
        }
        // Undo must not put one grammar's text into another's file.
        self.draft =
            Draft { version: self.draft.version, ..Draft::new(file.clone(), String::new(), std::iter::empty()) };
        self.replace_text(file.text);
        self.watch_file();
        Ok(())
    }
}
