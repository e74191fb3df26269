//! Work on a session that is not in its file: in a recovery copy, or in a second file beside it.
//!
//! A *second file*, such as `name-2.ron`, is where a session is saved when another program has changed its own file.
//! An *offer* is a message that tells the user how to open such work.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::Session;
use super::recovery::{self, RecoveryCopy, numbered};
use super::store::{BaseFile, SessionStore};
use crate::workbench::sentences::StoredNote;

/// How far the numbers of second files are followed, since the user may have removed some.
const MOST_SECOND_FILES: usize = 99;

impl Session {
    /// Whether this session has any work that `other` lacks.
    fn holds_more_than(&self, other: &Self) -> bool {
        let texts = || other.history.iter().map(|revision| &revision.text).chain(&other.grammar.unsaved_text);
        let has_note = |note: &StoredNote| {
            other
                .notes
                .iter()
                .any(|own| (&own.sentence, &own.note, &own.tags) == (&note.sentence, &note.note, &note.tags))
        };
        !self.notes.iter().all(has_note)
            || !self.corrections.iter().all(|correction| other.corrections.contains(correction))
            || !self.decisions.iter().all(|decision| other.decisions.contains(decision))
            || !self.own_sentences.iter().all(|line| other.own_sentences.contains(line))
            || !self.edits().all(|edit| texts().any(|text| text == edit))
    }
}

fn offer(path: &Path) -> String {
    format!("More unsaved work on this session opens with --session {}", path.display())
}

/// An offer for each second file that has work which `session` lacks.
pub fn second_file_offers(file: &Path, session: &Session) -> Vec<String> {
    let has_more = |path: &_| Session::read(path).is_ok_and(|second| second.holds_more_than(session));
    let paths = (2..=MOST_SECOND_FILES).map(|number| numbered(file, number));
    paths.filter(|path| path.is_file() && has_more(path)).map(|path| offer(&path)).collect()
}

/// The warnings about work that is not in the session's `file`, for a subcommand that reads only that file.
pub fn work_outside(file: &Path, session: &Session, recovery_folder: Option<&Path>) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Some(folder) = recovery_folder
        && recovery::copies(folder, recovery::key_of(file)).any(|path| path.exists())
    {
        let file = file.display();
        warnings.push(format!(
            "{file} lacks the latest work; `conjunct --session {file}` picks it up, and quitting saves it"
        ));
    }
    warnings.extend(second_file_offers(file, session));
    warnings
}

/// What there is to tell the user when the workbench starts.
#[derive(Default)]
pub struct StartupMessages {
    /// The messages that are shown once.
    pub lines: Vec<String>,
    /// The offers, which can also be looked up later.
    pub offers: Vec<String>,
}

impl SessionStore {
    /// Takes the recovery copy that was left last, or else a new one. If there was none and the session's file has
    /// been moved here, the copy from its former place is taken over. The session's other copies are offered.
    fn claim(&self, startup: &mut StartupMessages) -> Result<RecoveryCopy> {
        let folder = self.recovery_folder.as_deref().context("there is no home folder")?;
        let mut left = RecoveryCopy::left_behind(folder, self.recovery_key).into_iter();
        let own = match left.next() {
            Some(latest) => latest,
            None => RecoveryCopy::new(folder, self.recovery_key)?,
        };
        startup.offers.extend(left.map(|other| offer(&other.path)));
        let Some(hash) = self.base.hash else { return Ok(own) };
        for (stray, session) in RecoveryCopy::strays(folder, self.recovery_key, hash) {
            match session.belongs_to {
                // This file is a copy, and the work is the original's.
                Some((file, _)) if Path::new(&file).exists() => {}
                Some(_) if !own.path.exists() => std::fs::rename(&stray.path, &own.path)?,
                _ => startup.offers.push(offer(&stray.path)),
            }
        }
        Ok(own)
    }

    /// The work to go on with: that of a recovery copy unless a `fresh` start is wanted, or else `saved`.
    pub fn recover(&mut self, saved: Session, fresh: bool, startup: &mut StartupMessages) -> Result<Session> {
        let recovery = match self.claim(startup) {
            Ok(recovery) => self.recovery.insert(Arc::new(recovery)),
            Err(error) => {
                startup.lines.push(format!("Unsaved work will not survive a crash: {error:#}"));
                return Ok(saved);
            }
        };
        if !recovery.path.exists() {
            return Ok(saved);
        }
        let reason = match Session::read(&recovery.path) {
            Ok(recovered) if !fresh => return Ok(self.pick_up(recovered, &saved, startup)),
            Ok(_) => String::new(),
            Err(error) => format!(" ({error:#})"),
        };
        startup.lines.push(format!("Your earlier work is set aside in {}{reason}", recovery.set_aside()?.display()));
        Ok(saved)
    }

    /// Goes on with `recovered` work, which may have started from an earlier state of the file that now holds `saved`.
    fn pick_up(&mut self, mut recovered: Session, saved: &Session, startup: &mut StartupMessages) -> Session {
        startup.lines.push("Picked up your unsaved work; --fresh starts anew".into());
        recovered.relocate(saved);
        if recovered.based_on != self.base.hash {
            self.base =
                BaseFile { hash: recovered.based_on, work: recovered.belongs_to.as_ref().map(|(_, work)| *work) };
        }
        if let Some(file) = &self.file
            && self.base.work != Some(self.saved_work)
            && saved.holds_more_than(&recovered)
        {
            let file = file.display();
            startup
                .offers
                .push(format!("{file} has gained other work since; it stays as it is, and yours is saved beside it"));
        }
        recovered
    }
}
