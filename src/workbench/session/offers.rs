//! Work on a session that is not in its file: in a recovery copy, or in a second file beside it.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::Session;
use super::recovery::{self, Recovery, numbered};
use super::store::{Base, Store};
use crate::workbench::sentences::StoredNote;

/// How far the numbers of second files are followed, since the user may have removed some.
const MOST_SECOND_FILES: usize = 99;

impl Session {
    fn holds_more_than(&self, other: &Self) -> bool {
        let texts = || other.history.iter().map(|revision| &revision.text).chain(&other.grammar.unsaved_text);
        let has_note = |note: &StoredNote| {
            other
                .notes
                .iter()
                .any(|own| (&own.sentence, &own.note, &own.tags) == (&note.sentence, &note.note, &note.tags))
        };
        let has_correction = |one: &_| other.corrections.contains(one);
        !self.notes.iter().all(has_note)
            || !self.corrections.iter().all(has_correction)
            || !self.decisions.iter().all(|one| other.decisions.contains(one))
            || !self.own_sentences.iter().all(|line| other.own_sentences.contains(line))
            || !self.edits().all(|edit| texts().any(|text| text == edit))
    }
}

fn offer(path: &Path) -> String {
    format!("More unsaved work on this session opens with --session {}", path.display())
}

/// An offer for each second file that has work which `session` lacks.
pub fn second_files(file: &Path, session: &Session) -> Vec<String> {
    let has_more = |path: &_| Session::read(path).is_ok_and(|second| second.holds_more_than(session));
    let paths = (2..=MOST_SECOND_FILES).map(|number| numbered(file, number));
    paths.filter(|path| path.is_file() && has_more(path)).map(|path| offer(&path)).collect()
}

/// What a subcommand that reads only the session's `file` has to say of the rest.
pub fn work_outside(file: &Path, session: &Session, recovery_folder: Option<&Path>) -> Vec<String> {
    let has_copy = |folder: &&Path| recovery::copies(folder, recovery::key_of(file)).any(|path| path.exists());
    let unsaved = recovery_folder.filter(has_copy).map(|_| {
        format!("{0} lacks the latest work; `conjunct --session {0}` picks it up, and S saves it", file.display())
    });
    unsaved.into_iter().chain(second_files(file, session)).collect()
}

/// What there is to say at the start, once or for as long as it is so.
#[derive(Default)]
pub struct News {
    pub lines: Vec<String>,
    pub offers: Vec<String>,
}

impl Store {
    /// Takes the copy that was left last, with that of a session whose file has since been moved here.
    fn claim(&self, news: &mut News) -> Result<Recovery> {
        let folder = self.folder.as_deref().context("there is no home folder")?;
        let mut left = Recovery::left(folder, self.key).into_iter();
        let own = left.next().map_or_else(|| Recovery::new(folder, self.key), Ok)?;
        news.offers.extend(left.map(|other| offer(&other.path)));
        for (stray, session) in self.base.hash.into_iter().flat_map(|hash| Recovery::strays(folder, self.key, hash)) {
            match session.belongs_to {
                // This file is a copy, and the work is the original's.
                Some((file, _)) if Path::new(&file).exists() => {}
                Some(_) if !own.path.exists() => std::fs::rename(&stray.path, &own.path)?,
                _ => news.offers.push(offer(&stray.path)),
            }
        }
        Ok(own)
    }

    /// The work to go on with: that of a recovery copy unless a `fresh` start is wanted, or else `saved`.
    pub fn recover(&mut self, saved: Session, fresh: bool, news: &mut News) -> Result<Session> {
        let recovery = match self.claim(news) {
            Ok(recovery) => self.recovery.insert(Arc::new(recovery)),
            Err(error) => {
                news.lines.push(format!("Unsaved work will not survive a crash: {error:#}"));
                return Ok(saved);
            }
        };
        match recovery.path.exists().then(|| Session::read(&recovery.path)) {
            Some(Ok(mut recovered)) if !fresh => {
                news.lines.push("Picked up your unsaved work; --fresh starts anew".into());
                recovered.relocate(&saved);
                let is_current = recovered.based_on == self.base.hash;
                if !is_current {
                    self.base =
                        Base { hash: recovered.based_on, work: recovered.belongs_to.as_ref().map(|(_, work)| *work) };
                }
                if let Some(file) = &self.file
                    && self.base.work != Some(self.saved_work)
                    && saved.holds_more_than(&recovered)
                {
                    let file = file.display();
                    news.offers.push(format!(
                        "{file} has gained other work since; it stays as it is, and yours is saved beside it"
                    ));
                }
                Ok(recovered)
            }
            Some(unused) => {
                let reason = unused.err().map(|error| format!(" ({error:#})")).unwrap_or_default();
                news.lines
                    .push(format!("Your earlier work is set aside in {}{reason}", recovery.set_aside()?.display()));
                Ok(saved)
            }
            None => Ok(saved),
        }
    }
}
