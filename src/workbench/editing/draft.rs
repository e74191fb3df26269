//! The grammar as it is being edited: its text, its file and its past.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail};

use super::history::GrammarHistory;
use crate::grammar::{Diagnostic, Grammar, GrammarFile, Severity};
use crate::workbench::jobs::{BlockingRunner, ByAddress, Hint, Job, JobContext, JobRunner, UniqueId};
use crate::workbench::scoring::Baseline;
use crate::workbench::undo::UndoStep;
use crate::workbench::{Workbench, WriteTarget, short_name};

/// The history's label for unsaved text whose file another program has changed.
pub const OVERTAKEN_LABEL: &str = "unsaved when the file changed";

/// The history's label for unsaved text that the user has left by going to another grammar's file.
const LEFT_BEHIND_LABEL: &str = "left for another grammar";
/// How many of a session's latest revisions are searched for valid grammars when it is opened.
const PAST_TEXTS: usize = 4;
/// How many valid grammars are taken from those: one to show if the text has errors, and one for the baseline.
const PAST_GRAMMARS: usize = 2;

/// A grammar's text with the file that it belongs to. Undo goes from one of these to another.
#[derive(Clone)]
pub struct DraftState {
    /// The file as it was last read or written.
    file: Arc<GrammarFile>,
    /// This stays the same when the grammar is saved under another name, and changes when another is opened.
    opening: UniqueId,
    text: Arc<str>,
}

impl DraftState {
    fn of(file: GrammarFile) -> Self {
        Self { text: file.text.as_str().into(), file: Arc::new(file), opening: UniqueId::new() }
    }

    pub fn with_text(&self, text: &str) -> Self {
        Self { text: text.into(), ..self.clone() }
    }
}

/// What came of compiling one text of the grammar.
struct CompiledText {
    text: Arc<str>,
    /// The grammar, unless the text has errors.
    grammar: Option<Arc<Grammar>>,
    diagnostics: Vec<Diagnostic>,
    /// The last valid grammars of a session that has just been opened, the latest first.
    past: Vec<Arc<Grammar>>,
}

#[derive(Clone, PartialEq)]
struct Compile {
    text: ByAddress<str>,
    past_texts: Hint<Vec<String>>,
}

impl Job for Compile {
    type Output = CompiledText;

    fn run(&self, _: &JobContext<CompiledText>) -> Result<CompiledText> {
        let (grammar, diagnostics) = Grammar::parse(&self.text);
        let valid = self.past_texts.0.iter().filter_map(|text| Grammar::parse(text).0);
        let past = valid.take(PAST_GRAMMARS).map(Arc::new).collect();
        Ok(CompiledText { text: Arc::clone(&self.text), grammar: grammar.map(Arc::new), diagnostics, past })
    }
}

/// A value that compares unequal after any change of what a session keeps of the grammar.
#[derive(PartialEq)]
pub struct DraftStamp {
    text: ByAddress<str>,
    file: ByAddress<GrammarFile>,
    compiled: Option<ByAddress<CompiledText>>,
    revisions: usize,
}

/// The grammar that the user is editing. Its text may have errors, and is compiled in the background, so the grammar
/// in use can be that of an earlier text.
pub struct Draft {
    state: DraftState,
    /// The latest text to have been compiled.
    compiled: Option<Arc<CompiledText>>,
    /// The last valid grammar.
    grammar: Option<Arc<Grammar>>,
    history: GrammarHistory,
    /// The file's name and its watcher's version when it was last looked at.
    watched_version: Option<(String, u64)>,
}

impl Draft {
    pub(in crate::workbench) fn new(file: GrammarFile, text: &str, history: GrammarHistory) -> Self {
        Self {
            state: DraftState::of(file).with_text(text),
            compiled: None,
            grammar: None,
            history,
            watched_version: None,
        }
    }

    /// The present text. It is shared, so that an editor can tell by its address whether it has changed.
    pub fn text(&self) -> &Arc<str> {
        &self.state.text
    }

    /// The file as it was last read or written.
    pub fn file(&self) -> &GrammarFile {
        &self.state.file
    }

    /// The file's name, which a built-in grammar has too.
    pub fn name(&self) -> String {
        let file = self.file();
        if file.path.is_some() { short_name(&file.name) } else { format!("{}.ron", file.name) }
    }

    pub fn is_modified(&self) -> bool {
        *self.state.text != self.state.file.text
    }

    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.compiled.as_ref().map_or(&[], |compiled| &compiled.diagnostics)
    }

    /// Whether the text has errors, so that the results shown are those of an earlier one.
    pub fn is_invalid(&self) -> bool {
        self.diagnostics().first().is_some_and(|first| first.severity == Severity::Error)
    }

    pub fn is_compiling(&self) -> bool {
        self.compiled.as_ref().is_none_or(|compiled| !Arc::ptr_eq(&compiled.text, self.text()))
    }

    pub fn history(&self) -> &GrammarHistory {
        &self.history
    }

    pub(in crate::workbench) fn history_mut(&mut self) -> &mut GrammarHistory {
        &mut self.history
    }

    pub(in crate::workbench) fn state(&self) -> &DraftState {
        &self.state
    }

    pub(in crate::workbench) fn stamp(&self) -> DraftStamp {
        DraftStamp {
            text: ByAddress::of(&self.state.text),
            file: ByAddress::of(&self.state.file),
            compiled: self.compiled.as_ref().map(ByAddress::of),
            revisions: self.history.revisions.len(),
        }
    }

    /// Makes sure that unsaved text stays in the history, and returns its number there.
    fn keep_unsaved(&mut self, label: &str) -> Option<usize> {
        if self.is_modified() { Some(self.history.keep(&self.state.text, label)) } else { None }
    }

    /// Goes to another text, and to its file if that is another grammar's. Returns the state that it leaves.
    pub(in crate::workbench) fn switch_to(&mut self, mut state: DraftState) -> DraftState {
        if state.opening == self.state.opening {
            state.file = Arc::clone(&self.state.file);
        } else {
            self.keep_unsaved(LEFT_BEHIND_LABEL);
            if let Ok(file) = state.file.reopen() {
                state.file = Arc::new(file);
            }
        }
        std::mem::replace(&mut self.state, state)
    }

    fn compile(&self) -> Compile {
        let count = if self.grammar.is_none() { PAST_TEXTS } else { 0 };
        let past = self.history.revisions.iter().rev().take(count);
        Compile {
            text: ByAddress::of(self.text()),
            past_texts: Hint(past.map(|revision| revision.text.clone()).collect()),
        }
    }
}

impl Workbench {
    pub fn draft(&self) -> &Draft {
        &self.draft
    }

    /// The last valid grammar.
    pub fn grammar(&self) -> Option<&Arc<Grammar>> {
        self.draft.grammar.as_ref()
    }

    /// Whether the grammar finds coordinations. That is assumed until there is one.
    pub fn has_roles(&self) -> bool {
        self.grammar().is_none_or(|grammar| grammar.has_roles())
    }

    /// Replaces the text as one step that can be undone.
    pub fn edit_grammar(&mut self, text: &str) {
        if text != &**self.draft.text() {
            let before = self.draft.switch_to(self.draft.state.with_text(text));
            self.undo.record(UndoStep::Grammar(before));
        }
    }

    /// Keeps `text`, which was being typed when the draft changed under it, one undo away.
    pub fn keep_overtaken(&mut self, text: &str) {
        self.draft.history.keep(text, OVERTAKEN_LABEL);
        self.undo.record(UndoStep::Grammar(self.draft.state.with_text(text)));
        self.messages.complain("the grammar changed while you typed; ⟨undo⟩ brings back your unsaved text");
    }

    pub fn select_revision(&mut self, revision: usize) {
        self.draft.history.cursor = Some(revision);
    }

    /// Goes back to the selected revision's text, as an edit of its own.
    pub fn restore_revision(&mut self) {
        let selected = self.draft.history.selected();
        let Some(text) = self.draft.history.revisions.get(selected).map(|revision| revision.text.clone()) else {
            return;
        };
        self.draft.keep_unsaved("left for an earlier grammar");
        self.edit_grammar(&text);
        self.messages.say(format!("Returned to #{}; ⟨undo⟩ undoes that", selected + 1));
    }

    /// Takes the file's text if another program has changed it. Returns whether it has changed or cannot be read.
    /// `is_own` says that the user made the change in an editor that they started from the workbench.
    pub fn reload_grammar(&mut self, is_own: bool) -> bool {
        if !self.draft.file().path.as_ref().is_some_and(|path| path.exists()) {
            return false;
        }
        let file = match self.draft.file().reopen() {
            Ok(file) => Arc::new(file),
            Err(error) => {
                self.messages.complain(error);
                return true;
            }
        };
        let has_changed = file.text != self.draft.file().text;
        if has_changed {
            self.take_changed_text(&file, is_own);
        }
        // Its encoding or its line ends may be new, even if its text is not.
        self.draft.state.file = file;
        has_changed
    }

    /// Takes the text of a file that has changed, as a step that can be undone, and says where any unsaved text is.
    fn take_changed_text(&mut self, file: &GrammarFile, is_own: bool) {
        let mut unsaved_number = None;
        let mut is_next_undo = true;
        if file.text != **self.draft.text() {
            unsaved_number = self.draft.keep_unsaved(OVERTAKEN_LABEL);
            let before = self.draft.switch_to(self.draft.state.with_text(&file.text));
            if is_own {
                self.undo.record(UndoStep::Grammar(before));
            } else {
                is_next_undo = self.undo.record_loading(before);
            }
        }
        let name = short_name(&file.name);
        let Some(number) = unsaved_number else { return self.messages.say(format!("Reloaded {name}")) };
        let way_back = if is_next_undo {
            "u brings back your unsaved text".to_owned()
        } else {
            format!("your unsaved text is #{number} in the history (⟨view-history⟩)")
        };
        self.messages.complain(format!("{name} was changed by another program and is now shown; {way_back}"));
    }

    /// Writes the text to its own file, or to `path`, which becomes its file.
    pub fn save_grammar(&mut self, path: Option<&Path>) -> Result<()> {
        let path = path.or(self.draft.file().path.as_deref()).context("the grammar has no file yet")?.to_owned();
        let guard = self.guard();
        guard.check(WriteTarget::Grammar, &path)?;
        if guard.is_own_file(WriteTarget::Grammar, &path) && self.reload_grammar(false) {
            bail!("nothing was saved");
        }
        let DraftState { file, text, .. } = &mut self.draft.state;
        let remark = Arc::make_mut(file).write(&path, text)?;
        self.messages.say(format!("Saved {}", path.display()));
        if let Some(remark) = remark {
            self.messages.say(remark);
        }
        Ok(())
    }

    /// Works on another grammar from here on. The present text stays in the history.
    pub fn open_grammar(&mut self, name: &str) -> Result<()> {
        let file = GrammarFile::open_expecting(name, self.encoding(), None)?;
        self.draft.keep_unsaved(LEFT_BEHIND_LABEL);
        let before = std::mem::replace(&mut self.draft.state, DraftState::of(file));
        self.undo.record_loading(before);
        Ok(())
    }

    /// Takes a built-in grammar, as if the present one had never been open.
    pub(in crate::workbench) fn start_over_with(&mut self, name: &str) {
        match GrammarFile::open(name, None) {
            Ok(file) => self.draft = Draft::new(file.clone(), &file.text, GrammarHistory::default()),
            Err(error) => self.messages.complain(error),
        }
    }

    fn take_in_compiled(&mut self, compiled: Arc<CompiledText>) {
        let draft = &mut self.draft;
        if let Some(grammar) = &compiled.grammar {
            draft.history.record(draft.grammar.as_deref(), grammar, compiled.text.to_string());
        }
        // A session that opens on a text with errors shows the results of its last valid grammar.
        if let Some(grammar) = compiled.grammar.as_ref().or(compiled.past.first()) {
            let mut earlier = draft.grammar.iter().chain(&compiled.past);
            if let Some(earlier) = earlier.find(|earlier| earlier.identity() != grammar.identity()) {
                self.baseline = Some(Baseline::Grammar(ByAddress::of(earlier)));
            }
            self.sentences.set_grammar(grammar);
            draft.grammar = Some(Arc::clone(grammar));
        }
        draft.compiled = Some(compiled);
    }

    /// Compiles the text at once, for a command that must not work with an earlier grammar.
    pub(in crate::workbench) fn finish_compiling(&mut self) {
        if self.draft.is_compiling()
            && let Some(compiled) = BlockingRunner::new(&Default::default()).ask(self.draft.compile()).finished()
        {
            self.take_in_compiled(compiled);
        }
    }

    pub(in crate::workbench) fn take_in_grammar(&mut self) -> bool {
        if self.draft.file().path.is_some() {
            let name = self.draft.file().name.clone();
            let now = Some((name.clone(), self.watchers.version(&[name])));
            if self.draft.watched_version != now {
                self.draft.watched_version = now;
                self.reload_grammar(false);
            }
        }
        if !self.draft.is_compiling() {
            return false;
        }
        let Some(compiled) = self.results.ask(self.draft.compile()).finished() else { return false };
        self.take_in_compiled(compiled);
        true
    }
}
