//! Owning the terminal, and giving it back whatever happens.

use std::io::{self, BufWriter, Stdout};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use crossterm::event::{self, DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste};
use crossterm::style::Print;
use crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;

use super::console::Console;
use super::{App, Event};

/// Whether the terminal is in the workbench's modes, and not the shell's or an editor's.
static IS_HELD: AtomicBool = AtomicBool::new(false);

/// What a signal from the system, or the loss of the terminal, asks of the workbench.
pub enum ProcessSignal {
    Suspend,
    Resume,
    End,
}

fn take_terminal() -> io::Result<()> {
    IS_HELD.store(true, Ordering::SeqCst);
    #[cfg(unix)]
    super::stderr::hold_back();
    terminal::enable_raw_mode()?;
    // Mouse moves are turned off again, since each would wake the program for nothing.
    execute!(
        io::stdout(),
        EnterAlternateScreen,
        event::EnableMouseCapture,
        Print("\x1b[?1003l\x1b[?1002h"),
        EnableBracketedPaste
    )
}

fn give_terminal_back() {
    // A terminal that is gone needs no restoring.
    if IS_HELD.swap(false, Ordering::SeqCst) {
        execute!(io::stdout(), DisableBracketedPaste, DisableMouseCapture, LeaveAlternateScreen, cursor::Show).ok();
        terminal::disable_raw_mode().ok();
        #[cfg(unix)]
        super::stderr::release();
    }
}

#[cfg(unix)]
fn forward_signals(events: Sender<Event>) -> io::Result<()> {
    use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
    let mut signals = signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGCONT])?;
    std::thread::spawn(move || {
        for signal in signals.forever() {
            // While an editor has the terminal, its keys signal this process too.
            let signal = match (signal, IS_HELD.load(Ordering::SeqCst)) {
                (SIGTSTP, true) => ProcessSignal::Suspend,
                (SIGCONT, true) => ProcessSignal::Resume,
                (SIGTSTP, false) => {
                    stop_process();
                    continue;
                }
                (SIGINT | SIGQUIT | SIGCONT, false) => continue,
                _ => ProcessSignal::End,
            };
            events.send(Event::Signal(signal)).ok();
        }
    });
    Ok(())
}

#[cfg(not(unix))]
fn forward_signals(_: Sender<Event>) -> io::Result<()> {
    Ok(())
}

/// False if the job was given the terminal by no shell, as under `ssh -t`.
fn has_shell() -> bool {
    #[cfg(unix)]
    // SAFETY: neither call takes a pointer; 0 is this process.
    return unsafe { libc::getpgrp() != libc::getsid(0) };
    #[cfg(not(unix))]
    false
}

/// Returns when the process is continued. The whole job stops, or the shell would wait on a script
/// around it. Unlike SIGSTOP, SIGTSTP is ignored by the system where no shell could continue the job.
fn stop_process() {
    #[cfg(unix)]
    // SAFETY: all zeros is a valid `sigaction`, and both pointers are to one that outlives the calls.
    unsafe {
        let (mut action, mut handler): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        action.sa_sigaction = libc::SIG_IGN;
        libc::sigaction(libc::SIGTSTP, &action, &mut handler);
        libc::kill(0, libc::SIGTSTP);
        // Raised on this thread, so that it has stopped before the handler is back.
        libc::signal(libc::SIGTSTP, libc::SIG_DFL);
        libc::raise(libc::SIGTSTP);
        libc::sigaction(libc::SIGTSTP, &handler, std::ptr::null_mut());
    }
}

fn give_terminal_back_on_panic() {
    let owner = std::thread::current().id();
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        // A job's panic is caught and shown on the screen, which must stay as it is.
        if std::thread::current().id() == owner {
            give_terminal_back();
            report(panic);
        }
    }));
}

/// Waits for an input, and returns it with those that have arrived behind it.
fn read_inputs(console: &mut Console) -> io::Result<Vec<event::Event>> {
    // On Windows a paste comes as single keys, and all of them have to be read together.
    const MOST: usize = if cfg!(windows) { usize::MAX } else { 256 };
    const PAUSE: Duration = if cfg!(windows) { Duration::from_millis(3) } else { Duration::ZERO };
    let mut inputs = vec![event::read()?];
    while inputs.len() < MOST && event::poll(PAUSE)? {
        inputs.push(event::read()?);
    }
    Ok(if cfg!(windows) { console.translate(inputs) } else { inputs })
}

/// Each further read waits for permission, so that it never competes with an editor for keys.
fn forward_input(events: &Sender<Event>, permission: &Receiver<()>) {
    let mut console = Console::default();
    loop {
        let event = read_inputs(&mut console).map_or(Event::Signal(ProcessSignal::End), Event::Input);
        if events.send(event).is_err() || permission.recv().is_err() {
            return;
        }
    }
}

/// The terminal while the workbench has it. Dropping this gives it back to the shell.
pub struct Screen {
    terminal: std::mem::ManuallyDrop<Terminal<CrosstermBackend<BufWriter<Stdout>>>>,
    /// Permits the input thread to read again.
    read_on: Sender<()>,
}

impl Screen {
    pub fn open(events: Sender<Event>) -> Result<Self> {
        give_terminal_back_on_panic();
        forward_signals(events.clone())?;
        let (read_on, permission) = mpsc::channel();
        // Its own drop would print, and so panic, if the terminal has been closed.
        let terminal = std::mem::ManuallyDrop::new(Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(
            1 << 16,
            io::stdout(),
        )))?);
        let screen = Self { terminal, read_on };
        take_terminal().context("cannot use the terminal")?;
        std::thread::spawn(move || forward_input(&events, &permission));
        Ok(screen)
    }

    /// Lets the input thread read again, once its last input has been handled.
    pub fn read_on(&self) {
        self.read_on.send(()).ok();
    }

    pub fn draw(&mut self, app: &mut App) -> Result<()> {
        self.terminal.draw(|frame| app.draw(frame))?;
        Ok(())
    }

    /// Sets the terminal up anew, after another program may have changed it.
    pub fn reclaim(&mut self) -> Result<()> {
        terminal::disable_raw_mode()?;
        take_terminal()?;
        // Unlike `clear`, this does not ask the terminal where its cursor is.
        let size = self.terminal.size()?;
        Ok(self.terminal.resize(size.into())?)
    }

    /// Goes to the shell until the job is continued. Returns false if there is no shell to go to.
    pub fn suspend(&mut self) -> Result<bool> {
        if has_shell() {
            give_terminal_back();
            stop_process();
            self.reclaim()?;
        }
        Ok(has_shell())
    }

    pub fn run_editor(&mut self, path: &Path) -> Result<()> {
        let named = ["VISUAL", "EDITOR"]
            .into_iter()
            .find_map(|variable| std::env::var(variable).ok().filter(|command| !command.trim().is_empty()));
        let command = named.unwrap_or_else(|| if cfg!(windows) { "notepad" } else { "vi" }.into());
        let words = shlex::split(&command)
            .filter(|words| !words.is_empty())
            .with_context(|| format!("cannot read $EDITOR: {command}"))?;
        give_terminal_back();
        let status = std::process::Command::new(&words[0]).args(&words[1..]).arg(path).status();
        self.reclaim()?;
        let status = status.with_context(|| format!("cannot run {}; set $EDITOR to your editor", words[0]))?;
        ensure!(status.success(), "{} ended with {status}", words[0]);
        Ok(())
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        give_terminal_back();
    }
}
