//! The rows that drive the workbench, on a screen of 160 by 45 in memory.

use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use anyhow::Result;
use crossterm::event::{Event, KeyCode};
use ratatui::Terminal;
use ratatui::backend::TestBackend;

use super::{Setup, ms, programs, report};
use crate::score::ScorerOptions;
use crate::tui::App;
use crate::workbench::{Launch, Workbench};

struct Driver {
    app: App,
    updates: Receiver<()>,
    terminal: Terminal<TestBackend>,
    started: Instant,
}

impl Driver {
    fn open(setup: &Setup) -> Result<Self> {
        let (started, (sender, updates)) = (Instant::now(), mpsc::channel());
        let scoring =
            ScorerOptions { cache_folder: Some(setup.scratch.path().join("screen")), ..ScorerOptions::default() };
        let launch = Launch { corpora: vec![setup.path("genia/train")], scoring, ..Launch::default() };
        let app = crate::tui::open(Workbench::launch(&launch, move || _ = sender.send(()))?, &launch);
        Ok(Self { app, updates, terminal: Terminal::new(TestBackend::new(160, 45))?, started })
    }

    /// The time from the start to the first frame at which `is_there` holds.
    fn until(&mut self, is_there: impl Fn(&Workbench) -> bool) -> Result<Duration> {
        while !is_there(&self.app.workbench) {
            self.updates.recv()?;
            self.app.settle();
            self.app.workbench.corpora.fatal.take().map_or(Ok(()), Err)?;
        }
        self.terminal.draw(|frame| self.app.draw(frame))?;
        Ok(self.started.elapsed())
    }
}

fn is_scored(workbench: &Workbench) -> bool {
    workbench.evaluation.figures.is_some_and(|figures| figures.exact_f1.is_some())
}

pub fn rows(setup: &Setup) -> Result<()> {
    let mut driver = Driver::open(setup)?;
    let (frame, coverage) =
        (driver.until(|_| true)?, driver.until(|workbench| workbench.evaluation.figures.is_some())?);
    let keys = [
        KeyCode::Down,
        KeyCode::Down,
        KeyCode::Right,
        KeyCode::Left,
        KeyCode::Char(']'),
        KeyCode::PageDown,
        KeyCode::Char('f'),
        KeyCode::Char('F'),
        KeyCode::Char('t'),
    ];
    let mut latencies = Vec::new();
    while !is_scored(&driver.app.workbench) {
        let pressed = Instant::now();
        driver.app.handle(Event::Key(keys[latencies.len() % keys.len()].into()));

        driver.until(|_| true)?;
        latencies.push(pressed.elapsed());
        std::thread::sleep(Duration::from_millis(30));
    }
    let (scored, memory) = (driver.started.elapsed(), programs::peak_memory("self"));
    drop(driver);
    let again = Driver::open(setup)?.until(is_scored)?;
    let measured = format!(
        "first frame {}, coverage {}, all scores {}; a second time all scores {}",
        ms(frame),
        ms(coverage),
        ms(scored),
        ms(again)
    );
    report("Opening GENIA train", measured, "200 ms, 1 s; a second time 2 s");
    latencies.sort();
    let at = |share: usize| ms(latencies.get(latencies.len() * share / 100).copied().unwrap_or_default());
    report(
        "Key press to frame while train is being scored",
        format!("{} at the 99th percentile, {} at the median, of {}", at(99), at(50), latencies.len()),
        "under 16 ms",
    );
    report(
        "Peak memory with GENIA train open and scored",
        memory.map_or("unknown on this system".into(), |megabytes| format!("{megabytes} MB")),
        "under 500 MB",
    );
    Ok(())
}
