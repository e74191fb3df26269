//! The commands that belong to no pane.

use anyhow::{Context, Result, ensure};

use super::app::{App, CommandGroup, TerminalRequest, attempt, command};
use super::canvas::ClickTarget;
use super::layout::{PaneBand, PaneId};
use super::menus;
use super::overlays::{Choice, Help, Picker, Prompt, TextPage, path_of};
use super::scope::{Scope, Topic};
use super::text::slug;
use crate::workbench::{self, Filter, Scorers, Session, View, Workbench};

#[rustfmt::skip]
pub static GENERAL: [CommandGroup; 5] = [
    CommandGroup { scope: Scope::Tour, commands: &[
        command("tour-next", &["."], "Next step of the tour", "", |app| tour(app, 1)),
        command("tour-previous", &[","], "Previous step of the tour", "", |app| tour(app, -1)),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::Grammar), commands: &[
        command("scorer", &["m"], "Switch the scorer", "", pick_scorer).when(Workbench::has_roles),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::List), commands: &[
        attempt("notices", &["!"], "List skipped sentences, waiting notes and notices", "", notices),
        attempt("waiting", &["@"], "Attach or drop a waiting note or annotation…", "", super::waiting::pick).when(|workbench| !workbench.waiting().is_empty()),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::Moving), commands: &[
        command("down", &["↓", "j"], "Down", "", |app| move_by(app, 1)),
        command("up", &["↑", "k"], "Up", "", |app| move_by(app, -1)),
        command("page-down", &["PgDn"], "A page down", "", |app| move_by(app, app.page())),
        command("page-up", &["PgUp"], "A page up", "", |app| move_by(app, -app.page())),
        command("top", &["Home"], "To the top", "", |app| move_by(app, isize::MIN)),
        command("bottom", &["End"], "To the bottom", "", |app| move_by(app, isize::MAX)),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::Screen), commands: &[
        command("next-pane", &["Tab"], "Next pane", "pane", |app| cycle_focus(app, 1)),
        command("previous-pane", &["Shift-Tab"], "Previous pane", "", |app| cycle_focus(app, -1)),
        command("zoom", &["z"], "Zoom the pane", "", |app| app.focus.is_zoomed ^= true),
        command("back", &["Esc"], "Back: unzoom, to the list, clear search and filter", "back", back),
        command("view-chart", &["1"], "View: chart and trees", "", |app| app.open_view(View::Chart)),
        command("view-history", &["2"], "View: history and regressions", "", |app| app.open_view(View::History)),
        command("view-rules", &["3"], "View: what each rule and preference does", "", |app| app.open_view(View::Rules)),
        command("view-words", &["4"], "View: word-by-word parsing", "", |app| app.open_view(View::Words)),
        attempt("view-arcs", &["5"], "View: Japanese dependencies", "", view_arcs).when(|workbench| workbench.suits(View::Arcs)),
        command("view-annotate", &["6"], "View: annotate", "", |app| app.open_view(View::Annotate)).when(|workbench| workbench.suits(View::Annotate)),
        command("view-suite", &["7"], "View: test suite and generation", "", |app| app.open_view(View::Suite)),
        attempt("save-session", &["S"], "Save the session", "", save_session),
        command("save-session-as", &[], "Save the session as…", "", save_session_as),
        command("menu", &["Space"], "Menu of what applies to the selected thing", "menu", menus::menu),
        command("palette", &[":", "Ctrl-P"], "Find a command by name", "", menus::palette),
        command("help", &["?", "F1"], "Help", "help", |app| app.open(Help)),
        command("suspend", &["Ctrl-Z"], "Suspend to the shell", "", |app| app.request = Some(TerminalRequest::Suspend)),
        command("quit", &["q", "Ctrl-C", "Ctrl-Q"], "Quit; all work is kept", "quit", quit),
    ] },
];

/// The item `by` places after `current`, going round at the ends; the first if `current` is not among them.
pub fn cycled<T: PartialEq + Clone>(all: &[T], current: &T, by: isize) -> T {
    let at = all.iter().position(|one| one == current);
    all[at.map_or(0, |at| (at as isize + by).rem_euclid(all.len() as isize) as usize)].clone()
}

pub fn quit(app: &mut App) {
    app.request = Some(TerminalRequest::Quit);
}

fn move_by(app: &mut App, by: isize) {
    app.move_in(app.focus.pane(), by);
}

fn view_arcs(app: &mut App) -> Result<()> {
    ensure!(
        app.workbench.suits(View::Arcs),
        "that view is for Japanese dependencies, which this corpus lacks; `conjunct --session arcs` opens a sample"
    );
    app.open_view(View::Arcs);
    Ok(())
}

fn cycle_focus(app: &mut App, by: isize) {
    // The middle band needs the focus only to be scrolled.
    let overflows = |id: PaneId| app.slots[id.0].targets.iter().any(|(_, target)| *target == ClickTarget::Overflow);
    let stops = app
        .in_view()
        .into_iter()
        .filter(|&(id, placement)| placement.band != PaneBand::Middle || app.focus.is_zoomed || overflows(id));
    app.focus_on(cycled(&stops.map(|(id, _)| id).collect::<Vec<_>>(), &app.focus.pane(), by));
}

fn back(app: &mut App) {
    if app.focus.is_zoomed {
        app.focus.is_zoomed = false;
    } else if app.focus.pane() != PaneId::HOME {
        app.dismiss_passing();
        app.go_home();
    } else if app.workbench.search().text.is_empty() {
        app.workbench.set_filter(Filter::All);
    } else {
        app.workbench.set_search("");
    }
}

fn tour(app: &mut App, by: isize) {
    app.workbench.advance_tour(by);
    // A step may have led to a view without the list.
    let view = match app.workbench.view() {
        View::Suite => View::Chart,
        view => view,
    };
    app.show(view, PaneId::HOME);
}

/// Asks first if the scorer needs a download.
fn switch_scorer(app: &mut App, name: &str) {
    let name = path_of(name).to_string_lossy().into_owned();
    if app.workbench.downloading() == Some(&name) {
        return app.workbench.messages().say(format!("{name} is being downloaded; choosing another scorer stops that"));
    }
    let Some(size) = Scorers::download_for(&name) else {
        return app.workbench.switch_scorer(&name, false);
    };
    let fetch = Choice::new("Download it, and switch", size, move |app| {
        app.workbench.switch_scorer(&name, true);
    });
    app.open(Picker::new("This scorer needs its encoder", [fetch, Choice::new("Not now", "", |_| {})]));
}

fn pick_scorer(app: &mut App) {
    let answer = |app: &mut App, name: &str| {
        switch_scorer(app, name);
        Ok(())
    };
    let scorers = app.workbench.scorers();
    let named = scorers.names().into_iter().map(|name| {
        let aside = match Scorers::download_for(&name) {
            _ if app.workbench.downloading() == Some(&name) => "downloading".to_owned(),
            Some(size) => format!("{size} to download"),
            None if name == scorers.current().name => "in use".to_owned(),
            None => String::new(),
        };
        Choice::new(name.clone(), aside, move |app| switch_scorer(app, &name))
    });
    let file = Choice::new("a model file…", "", move |app| {
        app.open(Prompt::new("Scorer file", "written by conjunct train", answer))
    });
    let picker = Picker::new("Scorer", named.chain([file]));
    app.open(picker);
}

fn notices(app: &mut App) -> Result<()> {
    let workbench = &app.workbench;
    let corpus = &workbench.treebank().context("the corpus is still being read")?.corpus;
    let mut lines = workbench.offers().to_vec();
    lines.extend(workbench.language_warning());
    lines.extend(workbench.diagnosis().and_then(|diagnosis| diagnosis.tag_warning.clone()));
    lines.extend(workbench.waiting().iter().map(|waiting| workbench.describe_waiting(waiting)));
    lines.extend(corpus.skipped.iter().map(|skipped| format!("skipped {skipped}")));
    lines.extend(corpus.notices.iter().cloned());
    if lines.is_empty() {
        lines.push("Every sentence was read, and there is nothing to remark.".into());
    }
    let paragraphs = lines.iter().map(|line| app.keymap.spell(line)).collect();
    app.open(TextPage { title: "Notices", paragraphs });
    Ok(())
}

pub fn save_session(app: &mut App) -> Result<()> {
    if app.workbench.has_session_file() {
        let done = app.workbench.save_session(None)?;
        app.workbench.messages().say(done);
    } else {
        save_session_as(app);
    }
    Ok(())
}

fn save_session_as(app: &mut App) {
    let name = Session::path_of(&slug(&app.workbench.corpus_name())).with_extension("ron");
    let save = |app: &mut App, text: &str| {
        let path = Session::path_of(&path_of(text).to_string_lossy());
        let done = app.workbench.save_session(Some(path))?;
        app.workbench.messages().say(done);
        Ok(())
    };
    let prompt = Prompt::new("Save the session as", "", save).writing(workbench::WriteTarget::Session);
    app.open(prompt.proposing(&name.to_string_lossy()));
}
