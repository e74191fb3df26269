//! The screen. An event becomes a command, a command changes the state, and a frame shows
//! the results that follow from that.

mod app;
mod canvas;
mod commands;
mod console;
mod footer;
mod frame;
mod header;
mod input;
mod keymap;
mod keymap_file;
mod keys;
mod layout;
mod menus;
mod next_step;
mod overlays;
mod panes;
mod scope;
#[cfg(unix)]
mod stderr;
mod terminal;
#[cfg(test)]
mod tests;
mod text;
mod theme;
mod waiting;

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use self::app::{App, TerminalRequest};
use self::terminal::{ProcessSignal, Screen};
use crate::workbench::{ClosingMessages, LaunchOptions, Workbench};

/// How long a frame waits for the selected sentence, and how long updates may hold a frame back.
const PATIENCE: Duration = Duration::from_millis(1);

/// What wakes the drawing thread.
enum Event {
    /// All that was waiting, so that a held key cannot run ahead of the screen.
    Input(Vec<crossterm::event::Event>),
    /// A job has something to take in.
    Update,
    Signal(ProcessSignal),
}

fn open(workbench: Workbench, launch: &LaunchOptions) -> App {
    let panes = panes::all(&workbench);
    let mut app = App::new(workbench, panes, &commands::GENERAL);
    app.is_welcoming = launch.settings.corpora.is_empty() && launch.session.is_none() && app.workbench.has_corpus();
    app.settle();
    app
}

/// Runs the workbench until the user quits, and returns what is to be said then.
/// `keymap` is a file or the name of a built-in keymap.
pub fn run(launch: LaunchOptions, keymap: Option<&str>) -> Result<ClosingMessages> {
    let bindings = keymap_file::open(keymap)?;
    let (sender, events) = mpsc::channel();
    let updates = sender.clone();
    let workbench = Workbench::launch(&launch, move || drop(updates.send(Event::Update)))?;
    let mut app = open(workbench, &launch);
    app.keymap.rebind(&bindings)?;
    app.has_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let mut screen = Screen::open(sender)?;
    let outcome = catch_unwind(AssertUnwindSafe(|| serve(&mut app, &mut screen, &events)));
    drop(screen);
    let outcome =
        outcome.unwrap_or_else(|_| Err(anyhow!("a bug stopped the workbench; the same command brings your work back")));
    if let Ok(Some(farewell)) = outcome {
        return Ok(farewell);
    }
    // After a signal, a lost terminal or a bug, the work is kept all the same.
    let farewell = app.close();
    outcome?;
    match app.workbench.corpus_failure() {
        Some(cause) => Err(anyhow!("{cause}")),
        None => farewell,
    }
}

/// Draws frames and handles events until the session ends. Returns `None` if it is not the user who ends it.
fn serve(app: &mut App, screen: &mut Screen, events: &Receiver<Event>) -> Result<Option<ClosingMessages>> {
    while app.workbench.corpus_failure().is_none() {
        screen.draw(app)?;
        let had_input = match take_events(app, screen, events)? {
            ControlFlow::Continue(had_input) => had_input,
            ControlFlow::Break(()) => return Ok(None),
        };
        app.tick(Instant::now());
        match app.request.take() {
            Some(TerminalRequest::Quit) => {
                if let Some(farewell) = try_to_quit(app)? {
                    return Ok(Some(farewell));
                }
            }
            Some(TerminalRequest::Suspend) => {
                let has_shell = screen.suspend()?;
                if !has_shell {
                    app.workbench.messages().complain("there is no shell to suspend to; ⟨quit⟩ quits");
                }
            }
            Some(TerminalRequest::Editor) => panes::edit_outside(app, |path| screen.run_editor(path)),
            None => {}
        }
        if had_input {
            screen.read_on();
        }
    }
    Ok(None)
}

/// Waits for an event, and handles it and all that follow until the next frame is due. Breaks if a signal ends the
/// session, and otherwise says whether the user gave any input.
fn take_events(app: &mut App, screen: &mut Screen, events: &Receiver<Event>) -> Result<ControlFlow<(), bool>> {
    // Without a deadline this blocks, so an idle workbench uses no CPU.
    let mut next = match app.deadline() {
        Some(deadline) => events.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok(),
        None => events.recv().ok(),
    };
    let frame_due = Instant::now() + PATIENCE;
    let mut had_input = false;
    while let Some(event) = next {
        match event {
            Event::Input(inputs) => {
                for input in inputs {
                    app.handle(input);
                }
                had_input = true;
            }
            Event::Update => app.settle(),
            Event::Signal(ProcessSignal::Suspend) => app.request = Some(TerminalRequest::Suspend),
            Event::Signal(ProcessSignal::Resume) => screen.reclaim()?,
            Event::Signal(ProcessSignal::End) => return Ok(ControlFlow::Break(())),
        }
        if app.request.is_some() {
            break;
        }
        let Some(left) = frame_due.checked_duration_since(Instant::now()) else { break };
        next = events.recv_timeout(if app.workbench.awaits_shown_sentence() { left } else { Duration::ZERO }).ok();
    }
    Ok(ControlFlow::Continue(had_input))
}

/// Closes the workbench. Returns `None` if files are still being written, and the first time that closing fails.
fn try_to_quit(app: &mut App) -> Result<Option<ClosingMessages>> {
    if app.workbench.is_writing() {
        if app.is_quitting {
            app.workbench.cancel_writes();
        }
        app.is_quitting = true;
        app.workbench
            .messages()
            .say("Quitting once your files are written; ⟨quit⟩ again gives up an export that still waits");
        return Ok(None);
    }
    match app.close() {
        Ok(farewell) => Ok(Some(farewell)),
        Err(error) if app.was_warned => Err(error),
        Err(error) => {
            app.was_warned = true;
            app.workbench.messages().complain(format!("{error:#}. Quit again to give it up"));
            Ok(None)
        }
    }
}
