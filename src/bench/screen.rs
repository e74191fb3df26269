//! The rows that run the workbench in a pseudo-terminal of 160 by 45, and watch its screen.

use std::io::{Read, Write};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use portable_pty::{Child, CommandBuilder, MasterPty, PtySize};

use super::{Setup, ms, programs, report};

const COLUMNS: u16 = 160;
const ROWS: u16 = 45;

const UP: &str = "\x1b[A";
const DOWN: &str = "\x1b[B";
const PAGE_DOWN: &str = "\x1b[6~";
const HIDE_CURSOR: &[u8] = b"\x1b[?25l";

/// A running workbench, with its keyboard and an emulation of its screen.
struct PseudoTerminal {
    child: Box<dyn Child + Send + Sync>,
    _master: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    /// The bytes that the workbench writes, each piece with the time at which it was read.
    output: Receiver<(Instant, Vec<u8>)>,
    screen: vt100::Parser,
    /// When the latest bytes on the screen arrived. Before any have, it is when the workbench was started.
    shown_at: Instant,
}

impl PseudoTerminal {
    fn open(setup: &Setup, arguments: &[&str]) -> Result<Self> {
        let pair =
            portable_pty::native_pty_system().openpty(PtySize { rows: ROWS, cols: COLUMNS, ..PtySize::default() })?;
        let mut command = CommandBuilder::new(&setup.program);
        command.args(arguments);
        command.env("TERM", "xterm-256color");
        command.env("CONJUNCT_CACHE", setup.scratch.path().join("screen"));
        command.env("CONJUNCT_DATA", setup.scratch.path().join("data"));
        command.cwd(std::env::current_dir()?);
        let mut reader = pair.master.try_clone_reader()?;
        let (sender, output) = mpsc::channel();
        let shown_at = Instant::now();
        std::thread::spawn(move || {
            let mut bytes = vec![0; 1 << 16];
            while let Ok(count @ 1..) = reader.read(&mut bytes) {
                sender.send((Instant::now(), bytes[..count].to_vec())).ok();
            }
        });
        let child = pair.slave.spawn_command(command)?;
        let keyboard = pair.master.take_writer()?;
        Ok(Self {
            child,
            _master: pair.master,
            keyboard,
            output,
            screen: vt100::Parser::new(ROWS.try_into()?, COLUMNS.try_into()?, 0),
            shown_at,
        })
    }

    fn text(&self) -> String {
        self.screen.screen().contents()
    }

    /// Waits for a whole frame whose text satisfies `holds`, and returns when that frame's end arrived.
    fn wait_until(&mut self, holds: impl Fn(&str) -> bool) -> Result<Instant> {
        let mut is_whole = true;
        while !(is_whole && holds(&self.text())) {
            let (time, bytes) =
                self.output.recv_timeout(Duration::from_secs(300)).context("the screen stands still")?;
            self.screen.process(&bytes);
            self.shown_at = time;
            // Each frame ends by hiding the cursor.
            is_whole = bytes.ends_with(HIDE_CURSOR);
        }
        Ok(self.shown_at)
    }

    /// Presses a key, and returns how long it took until a frame satisfied `holds`.
    fn press(&mut self, key: &str, holds: impl Fn(&str) -> bool) -> Result<Duration> {
        let pressed = Instant::now();
        self.keyboard.write_all(key.as_bytes())?;
        Ok(self.wait_until(holds)? - pressed)
    }

    fn peak_memory(&self) -> Option<usize> {
        programs::peak_memory(&self.child.process_id()?.to_string())
    }
}

impl Drop for PseudoTerminal {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

/// Whether the header gives the F1 of the whole corpus. Until then it reads "exact F1 80.0 on 12%".
fn is_scored(screen: &str) -> bool {
    screen.split_once("exact F1 ").is_some_and(|(_, rest)| rest.split_whitespace().nth(1) != Some("on"))
}

/// Presses keys, and sums up the times from each to the frame that answers it. It stops when `goes_on`, which is given
/// the number of presses so far and the screen, is false.
fn latencies(terminal: &mut PseudoTerminal, goes_on: impl Fn(usize, &str) -> bool) -> Result<String> {
    // The list's title and lower border tell that a key has been answered, since no job changes them.
    let position = |screen: &str| {
        let lines = screen.lines().filter(|line| line.starts_with(['┏', '┗']));
        lines.map(|line| line.split(['┓', '┛']).next().unwrap_or("").to_owned()).collect::<String>()
    };
    let mut times = Vec::new();
    for key in [DOWN, DOWN, PAGE_DOWN, DOWN, UP, DOWN, PAGE_DOWN, "f", "F"].into_iter().cycle() {
        let before = terminal.text();
        if !goes_on(times.len(), &before) {
            break;
        }
        times.push(terminal.press(key, |screen| position(screen) != position(&before))?);
        std::thread::sleep(Duration::from_millis(30));
    }
    times.sort();
    let percentile = |rank: usize| ms(times.get(times.len() * rank / 100).copied().unwrap_or_default());
    Ok(format!("{} at the 99th percentile and {} at the median, of {}", percentile(99), percentile(50), times.len()))
}

pub fn opening(setup: &Setup) -> Result<()> {
    let train = setup.data_path("genia/train");
    let mut terminal = PseudoTerminal::open(setup, &[&train])?;
    let started = terminal.shown_at;
    let frame = terminal.wait_until(|screen| screen.contains("Sentences"))? - started;
    let coverage = terminal.wait_until(|screen| screen.contains("coverage"))? - started;
    let busy = latencies(&mut terminal, |_, screen| !is_scored(screen))?;
    let scored = terminal.shown_at - started;
    let idle = latencies(&mut terminal, |count, _| count < 200)?;
    let memory = terminal.peak_memory().map_or("unknown on this system".into(), |megabytes| format!("{megabytes} MB"));
    drop(terminal);
    let mut terminal = PseudoTerminal::open(setup, &[&train])?;
    let started = terminal.shown_at;
    let again = terminal.wait_until(is_scored)? - started;
    let [frame, coverage, scored, again] = [frame, coverage, scored, again].map(ms);
    let measured =
        format!("first frame {frame}, coverage {coverage}, all scores {scored}; a second time all scores {again}");
    report("Opening GENIA train", measured);
    report("Key press to frame while train is being scored", format!("{busy}; when idle {idle}"));
    report("Peak memory with GENIA train open and scored", memory);
    Ok(())
}

pub fn memory_with_large(setup: &Setup) -> Result<()> {
    let train = setup.data_path("genia/train");
    let mut terminal = PseudoTerminal::open(setup, &[&train, "--scorer", "large", "--grammar", "english"])?;
    let started = terminal.shown_at;
    let first_figure = terminal.wait_until(|screen| screen.contains("exact F1"))? - started;
    let scored = terminal.wait_until(is_scored)? - started;
    let memory = terminal.peak_memory().context("the system does not say what memory was used")?;
    let measured = format!("{memory} MB; a first F1 after {}, all scores after {}", ms(first_figure), ms(scored));
    report("Peak memory with GENIA train open and scored by `large`", measured);
    Ok(())
}

pub fn behind_a_long_sentence(setup: &Setup) -> Result<()> {
    let path = setup.scratch.path().join("long.txt");
    let long: String = (0..99).map(|number| format!("cell{number} lines grew {} ", [",", "and"][number % 2])).collect();
    let lines = format!(
        "first\t{{[a] or [b]}}\nalone\tWe sell {{[tea] or [milk]}} .\nlong\t{long}{{[here] or [there]}} .\nshort\tWe buy {{[figs] or [plums]}} .\n"
    );
    std::fs::write(&path, lines)?;
    let mut terminal = PseudoTerminal::open(
        setup,
        &[&path.to_string_lossy(), "--threads", "1", "--grammar", "english", "--cache-mb", "0"],
    )?;
    terminal.wait_until(|screen| screen.contains("first is"))?;
    let alone = terminal.press(DOWN, |screen| screen.contains("alone is"))?;
    terminal.press(DOWN, |screen| screen.contains(" 3/4 "))?;
    std::thread::sleep(Duration::from_millis(50));
    let behind = terminal.press(DOWN, |screen| screen.contains("short is"))?;
    let long = terminal.press(UP, |screen| screen.contains("long is"))?;
    let measured =
        format!("{}; {} with no long one before it, and the long one takes {}", ms(behind), ms(alone), ms(long));
    report("A short sentence selected while one of 400 tokens is being scored, one thread", measured);
    Ok(())
}
