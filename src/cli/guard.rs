//! No subcommand writes over a file that it reads.
//!
//! The command line says which those are, so a new subcommand needs no check of its own: it calls
//! the argument that it writes `output`, and gives those that it reads one of the value names below.

use std::ffi::OsStr;
use std::path::Path;

use anyhow::Result;
use clap::{Arg, ArgMatches, Command};

use crate::workbench::{self, Session};

const READ: [&str; 5] = ["CORPUS", "FILE", "DIR", "MODEL", "SUITE"];

fn is_read(argument: &Arg) -> bool {
    let names = argument.get_value_names().unwrap_or_default();
    argument.get_id() != "output" && names.iter().flat_map(|name| name.split('|')).any(|name| READ.contains(&name))
}

/// Fails before any work is done. `command` must be the one that gave `matches`.
pub fn spare_inputs(command: &Command, matches: &ArgMatches) -> Result<()> {
    if let Some((inner, matches)) =
        matches.subcommand().and_then(|(name, matches)| Some((command.find_subcommand(name)?, matches)))
    {
        return spare_inputs(inner, matches);
    }
    let values = |id: &str| matches.try_get_raw(id).ok().flatten().into_iter().flatten();
    // One is meant to rewrite its grammar, and the other's scorer is a kind and no file.
    let is_exempt = |id: &str| matches!((command.get_name(), id), ("suggest", "grammar") | ("train", "scorer"));
    let ids = command.get_arguments().filter(|argument| is_read(argument)).map(|argument| argument.get_id().as_str());
    let mut names: Vec<String> =
        ids.filter(|id| !is_exempt(id)).flat_map(values).filter_map(OsStr::to_str).map(str::to_owned).collect();
    let output = values("output").next().filter(|path| *path != "-");
    for name in values("session").filter_map(OsStr::to_str) {
        let path = Session::path_of(name);
        // A pipe can be read only once.
        let session = path.is_file().then(|| Session::read(&path).ok()).flatten();
        names.extend(session.iter().flat_map(Session::names).cloned().chain([path.display().to_string()]));
    }
    let inputs = workbench::inputs(&names);
    output.map_or(Ok(()), |path| inputs.spare(Path::new(path)))?;
    inputs.spare_from_stdout()
}
