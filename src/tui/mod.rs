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
mod keys;
mod layout;
mod overlays;
mod panes;
#[cfg(unix)]
mod stderr;
mod terminal;
#[cfg(test)]
mod tests;
mod text;
mod theme;
mod waiting;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use self::app::{App, TerminalRequest};
use self::terminal::{ProcessSignal, Screen};
use crate::workbench::{Farewell, Launch, Workbench};

/// How long a frame waits for the selected sentence, and how long updates may hold a frame back.
const PATIENCE: Duration = Duration::from_millis(1);

enum Event {
    /// All that was waiting, so that a held key cannot run ahead of the screen.
    Input(Vec<crossterm::event::Event>),
    /// A job has something to take in.
    Update,
    Signal(ProcessSignal),
}

fn open(workbench: Workbench, launch: &Launch) -> App {
    let panes = panes::all(&workbench);
    let mut app = App::new(workbench, panes, &commands::GENERAL);
    app.is_welcoming = launch.settings.corpora.is_empty() && launch.session.is_none();
    app.settle();
    app
}

/// Runs the workbench until the user quits, and returns what is to be said then.
pub fn run(launch: Launch) -> Result<Farewell> {
    let (sender, events) = mpsc::channel();
    let updates = sender.clone();
    let workbench = Workbench::launch(&launch, move || drop(updates.send(Event::Update)))?;
    let mut app = open(workbench, &launch);
    app.has_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let mut screen = Screen::open(sender)?;
    let outcome = catch_unwind(AssertUnwindSafe(|| serve(&mut app, &mut screen, &events)));
    drop(screen);
    match outcome {
        Ok(Ok(Some(farewell))) => Ok(farewell),
        // A signal, a lost terminal or a bug: the work is kept all the same.
        other => {
            let farewell = app.close();
            other.unwrap_or_else(|_| {
                Err(anyhow!("a bug stopped the workbench; the same command brings your work back"))
            })?;
            app.workbench.failure().map_or(farewell, |cause| Err(anyhow!("{cause}")))
        }
    }
}

/// `None` if something other than the user ends the session.
fn serve(app: &mut App, screen: &mut Screen, events: &Receiver<Event>) -> Result<Option<Farewell>> {
    while app.workbench.failure().is_none() {
        screen.draw(app)?;
        // Without a deadline this blocks, so an idle workbench uses no CPU.
        let mut next = match app.deadline() {
            Some(deadline) => events.recv_timeout(deadline.saturating_duration_since(Instant::now())),
            None => events.recv().map_err(|_| RecvTimeoutError::Disconnected),
        };
        let (frame_due, mut had_input) = (Instant::now() + PATIENCE, false);
        while let Ok(event) = next {
            match event {
                Event::Input(inputs) => {
                    inputs.into_iter().for_each(|input| app.handle(input));
                    had_input = true;
                }
                Event::Update => app.settle(),
                Event::Signal(ProcessSignal::Suspend) => app.request = Some(TerminalRequest::Suspend),
                Event::Signal(ProcessSignal::Resume) => screen.reclaim()?,
                Event::Signal(ProcessSignal::End) => return Ok(None),
            }
            let Some(left) = frame_due.checked_duration_since(Instant::now()).filter(|_| app.request.is_none()) else {
                break;
            };
            next = events.recv_timeout(if app.workbench.awaits_reading() { left } else { Duration::ZERO });
        }
        app.tick(Instant::now());
        match app.request.take() {
            Some(TerminalRequest::Quit) if app.workbench.is_writing() => {
                if std::mem::replace(&mut app.is_quitting, true) {
                    app.workbench.cancel_writes();
                }
                app.workbench
                    .messages()
                    .say("Quitting once your files are written; q again gives up an export that still waits");
            }
            Some(TerminalRequest::Quit) => match app.close() {
                Ok(farewell) => return Ok(Some(farewell)),
                Err(error) if std::mem::replace(&mut app.was_warned, true) => return Err(error),
                Err(error) => app.workbench.messages().complain(format!("{error:#}. Quit again to give it up")),
            },
            Some(TerminalRequest::Suspend) if screen.suspend()? => {}
            Some(TerminalRequest::Suspend) => {
                app.workbench.messages().complain("there is no shell to suspend to; q quits")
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
