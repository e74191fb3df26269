//! The types of the arguments that name files, and the guard that keeps a command from writing over what it reads.
//!
//! The guard finds its arguments by these types, so a new subcommand needs no check of its own.

use std::ffi::OsString;
use std::ops::Deref;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::ArgMatches;

use crate::workbench::{self, Session};

/// Something that a command reads: a file, a folder, `-`, or the name of something built in or installed.
#[derive(Clone)]
pub struct InputPath(String);

/// A file that a command writes, or `-`.
#[derive(Clone)]
pub struct OutputPath(PathBuf);

impl From<String> for InputPath {
    fn from(name: String) -> Self {
        Self(name)
    }
}

impl From<InputPath> for String {
    fn from(input: InputPath) -> Self {
        input.0
    }
}

impl Deref for InputPath {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl From<OsString> for OutputPath {
    fn from(path: OsString) -> Self {
        Self(path.into())
    }
}

impl Deref for OutputPath {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

pub fn names(inputs: &[InputPath]) -> Vec<String> {
    inputs.iter().cloned().map(String::from).collect()
}

/// What a report calls these corpora.
pub fn corpus_name(corpora: &[InputPath]) -> String {
    workbench::corpus_name(&names(corpora))
}

pub fn inputs(names: &[String]) -> Vec<InputPath> {
    names.iter().cloned().map(InputPath).collect()
}

/// Each value of the type `T` on the command line, with the id of its argument.
fn values<T: Clone + Send + Sync + 'static>(matches: &ArgMatches) -> impl Iterator<Item = (&str, &T)> {
    matches.ids().flat_map(move |id| {
        let found = matches.try_get_many::<T>(id.as_str()).ok().flatten();
        found.into_iter().flatten().map(move |value| (id.as_str(), value))
    })
}

/// No subcommand writes a session, so one that is named as an output is a slip that would cost the user's annotations.
fn is_session(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "ron")
        && path.is_file()
        && Session::read(path).is_ok_and(|session| !session.corpora.is_empty())
}

/// Fails, before any work is done, if an output is one of the inputs, or a session.
pub fn refuse_to_overwrite_inputs(mut matches: &ArgMatches) -> Result<()> {
    let mut subcommand = None;
    while let Some((name, inner)) = matches.subcommand() {
        subcommand = Some(name);
        matches = inner;
    }
    let mut names = Vec::new();
    for (id, input) in values::<InputPath>(matches) {
        match (subcommand, id) {
            // `suggest` is meant to rewrite its grammar, and the scorer of `train` is a kind and no file.
            (Some("suggest"), "grammar") | (Some("train"), "scorer") => {}
            // The workbench guards the files of its session itself, since it may open others later.
            (Some(_), "session") => {
                let path = Session::path_of(input);
                // A pipe can be read only once, so only a file is looked into.
                if path.is_file()
                    && let Ok(session) = Session::read(&path)
                {
                    names.extend(session.names().cloned());
                }
                names.push(path.display().to_string());
            }
            _ => names.push(input.0.clone()),
        }
    }
    let inputs = workbench::inputs(&names);
    for (_, output) in values::<OutputPath>(matches) {
        if output.as_os_str() != "-" {
            inputs.ensure_not_input(output)?;
            ensure!(!is_session(output), "refusing to write over {}, which is a saved session", output.display());
        }
    }
    inputs.ensure_stdout_not_input()
}
