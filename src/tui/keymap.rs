//! Every command, declared once. The keys, the key bar, the help and the palette all read this table.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::layout::Pane;
use super::overlay::Ask;
use crate::suggest::Ranking;
use crate::workbench::{Filter, View};

#[derive(Clone, PartialEq, Debug)]
pub enum Action {
    /// In the focused pane.
    Move(isize),
    Page(isize),
    Sentence(isize),
    Step(isize),
    /// To the next level that has a coordination node.
    StepToNode(isize),
    Play,
    Tree(isize),
    Derivation,
    Focus(Pane),
    CycleFocus(isize),
    Zoom,
    Show(View),
    Back,
    CycleFilter(isize),
    Filter(Filter),
    PickFilter,
    Sort,
    Why,
    Edit,
    StopEditing,
    Outside,
    Undo,
    Redo,
    Save,
    SaveSession,
    Suggest,
    SuggestForAll,
    Take,
    PickRanking,
    Ranking(Ranking),
    ListGained,
    ListBroken,
    /// The sentences of the selected rule or kind of change.
    ListSelected,
    EditRule,
    Restore,
    Mark,
    Theorem,
    Force,
    PickScorer,
    Scorer(String),
    Keys,
    Ask(Ask),
    RemoveOwn,
    Tour(isize),
    Skipped,
    Help,
    Palette,
    Suspend,
    Quit,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Scope {
    Editor,
    Pane(Pane),
    View(View),
    Tour,
    Anywhere,
}

pub struct Command {
    pub keys: &'static [&'static str],
    pub action: Action,
    pub title: &'static str,
    /// Its word in the key bar, if it has a place there.
    pub hint: &'static str,
}

const fn command(keys: &'static [&'static str], action: Action, title: &'static str, hint: &'static str) -> Command {
    Command { keys, action, title, hint }
}

pub struct Group {
    pub title: &'static str,
    pub scope: Scope,
    pub commands: &'static [Command],
}

/// Where two groups have one key, the earlier has it.
#[rustfmt::skip]
pub static KEYMAP: [Group; 14] = [
    Group { title: "In the editor", scope: Scope::Editor, commands: &[
        command(&["Esc"], Action::StopEditing, "Leave the editor", "done"),
        command(&["Ctrl-Z"], Action::Undo, "Undo", "undo"),
        command(&["Ctrl-Y", "Ctrl-R"], Action::Redo, "Redo", "redo"),
        command(&["Ctrl-S"], Action::Save, "Save the grammar", "save"),
        command(&["Ctrl-Q"], Action::Quit, "Quit", ""),
    ] },
    Group { title: "In Suggestions", scope: Scope::Pane(Pane::Suggestions), commands: &[
        command(&["Enter"], Action::Take, "Add the selected rule to the grammar", "add"),
        command(&["a"], Action::SuggestForAll, "Suggest for the whole corpus", "whole corpus"),
        command(&["g"], Action::ListGained, "List the sentences that the rule gains", "gains"),
        command(&["b"], Action::ListBroken, "List the parses that the rule breaks", "breaks"),
        command(&["r"], Action::PickRanking, "Choose the ranking of suggestions", "ranking"),
    ] },
    Group { title: "In Nodes", scope: Scope::Pane(Pane::Nodes), commands: &[
        command(&["Enter"], Action::Focus(Pane::Pair), "Show what makes up the node's score", "pair"),
    ] },
    Group { title: "In Grammar", scope: Scope::Pane(Pane::Grammar), commands: &[
        command(&["Enter"], Action::Edit, "Edit at this line", ""),
    ] },
    Group { title: "In Changes", scope: Scope::Pane(Pane::Changes), commands: &[
        command(&["Enter"], Action::ListSelected, "List the sentences of this kind", "list"),
    ] },
    Group { title: "In History", scope: Scope::Pane(Pane::History), commands: &[
        command(&["Enter"], Action::Restore, "Return to the selected grammar", "return to it"),
        command(&["b"], Action::Mark, "Compare from the selected grammar", "compare from it"),
    ] },
    Group { title: "In Rules", scope: Scope::Pane(Pane::Rules), commands: &[
        command(&["Enter"], Action::ListSelected, "List the sentences that need the rule", "who needs it"),
        command(&["e"], Action::EditRule, "Edit the selected rule", "edit it"),
    ] },
    Group { title: "Word by word", scope: Scope::View(View::Words), commands: &[
        command(&["t"], Action::Theorem, "Switch between theorems 2.3 and 3.2", "theorem"),
        command(&["i"], Action::Ask(Ask::Sentence), "Follow a sentence as you type it", "type"),
    ] },
    Group { title: "Dependencies", scope: Scope::View(View::Arcs), commands: &[
        command(&["Enter"], Action::Force, "Force the other transition", "force"),
    ] },
    Group { title: "The tour", scope: Scope::Tour, commands: &[
        command(&["."], Action::Tour(1), "Next step of the tour", ""),
        command(&[","], Action::Tour(-1), "Previous step of the tour", ""),
    ] },
    Group { title: "Chart and trees", scope: Scope::Anywhere, commands: &[
        command(&["→", "l"], Action::Step(1), "Step a level forward", "step"),
        command(&["←", "h"], Action::Step(-1), "Step a level back", ""),
        command(&["Space"], Action::Play, "Play the levels, or stop", ""),
        command(&["}"], Action::StepToNode(1), "Next level with a node", ""),
        command(&["{"], Action::StepToNode(-1), "Previous level with a node", ""),
        command(&["]"], Action::Tree(1), "Next of the best trees", ""),
        command(&["["], Action::Tree(-1), "Previous of the best trees", ""),
        command(&["t"], Action::Derivation, "Coordination tree or full derivation", ""),
        command(&["w"], Action::Why, "Why it fails: go to the chart cell", "why"),
        command(&["p"], Action::Focus(Pane::Pair), "Show the selected pair's score and alignment", ""),
        command(&["m"], Action::PickScorer, "Switch the scorer", ""),
    ] },
    Group { title: "Grammar", scope: Scope::Anywhere, commands: &[
        command(&["s"], Action::Suggest, "Suggest rules", "suggest"),
        command(&["e"], Action::Edit, "Edit the grammar", "edit"),
        command(&["E"], Action::Outside, "Edit the grammar in $EDITOR", ""),
        command(&["u"], Action::Undo, "Undo the last edit", ""),
        command(&["U", "Ctrl-R"], Action::Redo, "Redo the edit", ""),
        command(&["Ctrl-S"], Action::Save, "Save the grammar, and the session if it has a file", ""),
        command(&[], Action::Ask(Ask::SaveGrammar), "Save the grammar as…", ""),
        command(&["O"], Action::Ask(Ask::OpenGrammar), "Open another grammar…", ""),
        command(&["D"], Action::Ask(Ask::CompareWith), "Compare with another grammar…", ""),
    ] },
    Group { title: "Sentences", scope: Scope::Anywhere, commands: &[
        command(&["J"], Action::Sentence(1), "Next sentence, from any pane", ""),
        command(&["K"], Action::Sentence(-1), "Previous sentence, from any pane", ""),
        command(&["f"], Action::CycleFilter(1), "Next filter", "filter"),
        command(&["F"], Action::CycleFilter(-1), "Previous filter", ""),
        command(&["c"], Action::PickFilter, "Choose a filter or a cause of failure", ""),
        command(&["d"], Action::Filter(Filter::Disagreeing), "List where two scorers disagree", ""),
        command(&["/"], Action::Ask(Ask::Search), "Search", "search"),
        command(&["o"], Action::Sort, "Sort by length or by score margin", ""),
        command(&["n"], Action::Ask(Ask::Note), "Write a note", "note"),
        command(&["#", "T"], Action::Ask(Ask::Tags), "Set error tags", ""),
        command(&["x"], Action::Ask(Ask::Export), "Export the listed sentences…", "export"),
        command(&["i"], Action::Ask(Ask::Sentence), "Type a sentence of your own", ""),
        command(&["Delete"], Action::RemoveOwn, "Remove the sentence that you typed", ""),
        command(&[], Action::Keys, "Count all keys, or standard keys only", ""),
        command(&["!"], Action::Skipped, "List skipped sentences, waiting notes and notices", ""),
    ] },
    Group { title: "Getting around", scope: Scope::Anywhere, commands: &[
        command(&["↓", "j"], Action::Move(1), "Down", ""),
        command(&["↑", "k"], Action::Move(-1), "Up", ""),
        command(&["PgDn"], Action::Page(1), "A page down", ""),
        command(&["PgUp"], Action::Page(-1), "A page up", ""),
        command(&["Home"], Action::Move(isize::MIN), "To the top", ""),
        command(&["End", "G"], Action::Move(isize::MAX), "To the bottom", ""),
        command(&["Tab"], Action::CycleFocus(1), "Next pane", "pane"),
        command(&["Shift-Tab"], Action::CycleFocus(-1), "Previous pane", ""),
        command(&["z"], Action::Zoom, "Zoom the pane", "zoom"),
        command(&["Esc"], Action::Back, "Back: unzoom, to the list, clear search and filter", ""),
        command(&["1"], Action::Show(View::Chart), "View: chart and trees", ""),
        command(&["2"], Action::Show(View::History), "View: history and regressions", ""),
        command(&["3"], Action::Show(View::Rules), "View: which rules are needed", ""),
        command(&["4"], Action::Show(View::Words), "View: word-by-word parsing", ""),
        command(&["5"], Action::Show(View::Arcs), "View: Japanese dependencies", ""),
        command(&["S"], Action::SaveSession, "Save the session", ""),
        command(&[], Action::Ask(Ask::SaveSession), "Save the session as…", ""),
        command(&[":", "Ctrl-P"], Action::Palette, "Find a command by name", "commands"),
        command(&["?", "F1"], Action::Help, "Help", "help"),
        command(&["Ctrl-Z"], Action::Suspend, "Suspend to the shell", ""),
        command(&["q", "Ctrl-C", "Ctrl-Q"], Action::Quit, "Quit; all work is kept", "quit"),
    ] },
];

/// A key as the table spells it.
pub fn name(key: KeyEvent) -> String {
    let plain = match key.code {
        KeyCode::Char(letter) if key.modifiers == KeyModifiers::CONTROL => {
            return format!("Ctrl-{}", letter.to_ascii_uppercase());
        }
        KeyCode::Char(letter) if key.modifiers == KeyModifiers::ALT => return format!("Alt-{letter}"),
        KeyCode::Char(' ') => "Space",
        KeyCode::Char(letter) => return letter.to_string(),
        KeyCode::Left => "←",
        KeyCode::Right => "→",
        KeyCode::Up => "↑",
        KeyCode::Down => "↓",
        KeyCode::PageUp => "PgUp",
        KeyCode::PageDown => "PgDn",
        KeyCode::BackTab => "Shift-Tab",
        other => return format!("{other:?}").replace(['(', ')'], ""),
    };
    plain.to_owned()
}
