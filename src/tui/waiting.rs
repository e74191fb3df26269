//! Giving a sentence to the notes and annotations that wait for one, or dropping them.

use anyhow::{Result, ensure};

use super::app::App;
use super::overlays::{Choice, Picker};
use crate::workbench::{Row, WaitingWork, Workbench};

/// A choice whose error goes to the user.
fn attempt(label: String, action: impl Fn(&mut Workbench) -> Result<()> + 'static) -> Choice {
    Choice::new(label, "", move |app| {
        if let Err(error) = action(&mut app.workbench) {
            app.workbench.messages().complain(error);
        }
    })
}

fn pick_fate(app: &mut App, waiting: &WaitingWork) {
    let workbench = &app.workbench;
    let attach = |row: Row, which: &str| {
        let waiting = waiting.clone();
        let id = workbench.identify(row);
        attempt(format!("Attach it to {}, {which}", row.sentence().id), move |workbench| workbench.attach(&waiting, id))
    };
    let own = workbench.row(waiting.sentence());
    let mut choices = Vec::new();
    if let Some(row) = own {
        choices.push(attach(row, "its sentence, with other words now"));
    }
    if let Some(row) = workbench.selected()
        && Some(row) != own
    {
        choices.push(attach(row, "the selected sentence"));
    }
    let dropped = waiting.clone();
    choices.push(attempt("Drop it".into(), move |workbench| workbench.drop_waiting(&dropped)));
    choices.push(Choice::new("Let it wait", "", |_| {}));
    workbench.messages().say(workbench.describe_waiting(waiting));
    app.open(Picker::new("What becomes of it?", choices));
}

pub fn pick(app: &mut App) -> Result<()> {
    let workbench = &app.workbench;
    let all = workbench.waiting();
    ensure!(!all.is_empty(), "no note or annotation waits for a sentence");
    let mut choices = Vec::new();
    for waiting in all.iter() {
        let waiting = waiting.clone();
        choices.push(Choice::new(workbench.summarise_waiting(&waiting), "", move |app| pick_fate(app, &waiting)));
    }
    let reworded = all.iter().filter(|waiting| workbench.row(waiting.sentence()).is_some()).count();
    if reworded > 1 {
        choices.insert(
            0,
            attempt(format!("Attach all {reworded} whose sentence only has other words now"), Workbench::attach_all),
        );
    }
    app.open(Picker::new("Waiting for a sentence", choices));
    Ok(())
}
