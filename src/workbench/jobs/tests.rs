use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Result;

use super::*;

const PATIENCE: Duration = Duration::from_secs(60);

fn waker() -> (Waker, Receiver<()>) {
    let (sender, wakes) = mpsc::channel();
    (Arc::new(move || _ = sender.send(())), wakes)
}

/// Doubles a number, once its gate opens. Results for numbers of one sign stand in for each other.
#[derive(Clone, PartialEq)]
struct Double {
    number: i32,
    gate: Hint<Option<Arc<Mutex<Receiver<()>>>>>,
}

impl Job for Double {
    type Output = i32;

    fn run(&self, context: &JobContext<i32>) -> Result<i32> {
        if let Some(gate) = &self.gate.0 {
            context.report(0);
            gate.lock().unwrap().recv().ok();
        }
        Ok(2 * self.number)
    }

    fn stands_in_for(&self, newer: &Self) -> bool {
        self.number.signum() == newer.number.signum()
    }
}

fn double(number: i32) -> Double {
    Double { number, gate: Hint(None) }
}

#[test]
fn a_result_for_other_inputs_is_never_current_and_shows_only_where_it_may() {
    let (waker, wakes) = waker();
    let mut results = Results::new(waker);
    assert_eq!(results.ask(double(1)).shown(), None);
    wakes.recv_timeout(PATIENCE).unwrap();
    results.receive();
    assert_eq!([results.take_if_new(double(1)), results.take_if_new(double(1))], [Some(2.into()), None]);
    let answer = results.ask_when(false, double(2));
    assert_eq!([answer.current(), answer.shown()], [None, Some(2.into())]);
    assert!(results.activities().is_empty());
    assert_eq!(results.ask_when(false, double(-2)).shown(), None);
}

#[test]
fn a_job_does_not_wait_for_a_cancelled_one_that_runs_on() {
    let (waker, wakes) = waker();
    let mut results = Results::new(waker);
    let (_open, gate) = mpsc::channel();
    let slow = results.ask(Double { number: 1, gate: Hint(Some(Arc::new(gate.into()))) }).monitor.unwrap();
    wakes.recv_timeout(PATIENCE).unwrap();
    results.ask(double(4));
    wakes.recv_timeout(PATIENCE).unwrap();
    results.receive();
    assert_eq!(results.ask(double(4)).finished(), Some(8.into()));
    assert!(slow.check().is_err());
}

#[test]
fn a_job_that_nothing_asks_for_is_cancelled() {
    let mut results = Results::new(waker().0);
    let (_open, gate) = mpsc::channel();
    let monitor = results.ask(Double { number: 1, gate: Hint(Some(Arc::new(gate.into()))) }).monitor.unwrap();
    results.cancel_unwanted();
    assert!(monitor.check().is_ok());
    results.cancel_unwanted();
    assert!(monitor.check().is_err() && results.activities().is_empty());
}

#[test]
fn a_file_is_watched_before_it_or_its_folder_exists() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("later/suite.txt");
    let names = [path.display().to_string()];
    let (waker, wakes) = waker();
    let watchers = Watchers::new(waker);
    assert_eq!(watchers.version(&names), 0);
    std::fs::create_dir(folder.path().join("later")).unwrap();
    wakes.recv_timeout(PATIENCE).unwrap();
    let before = watchers.version(&names);
    std::fs::write(&path, "figs and plums").unwrap();
    while watchers.version(&names) == before {
        wakes.recv_timeout(PATIENCE).unwrap();
    }
    assert!(watchers.take_failures().is_empty());
}

#[test]
fn a_write_that_fails_is_remembered_until_the_end() {
    let mut writes = Writes::new(waker().0);
    writes.start("", "good".into(), |_| Ok("done".into())).unwrap();
    writes.start("", "bad".into(), |_| anyhow::bail!("the disk is full")).unwrap();
    assert!(writes.start("", "bad".into(), |_| Ok(String::new())).is_err());
    assert_eq!(writes.finish(), ["done"]);
    assert_eq!(writes.failures(), ["bad was not written: the disk is full"]);
}
