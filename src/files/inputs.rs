//! The files that a command reads, and so must not write.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use rustc_hash::FxHashSet;
use same_file::Handle;

use super::resolve;

/// What a command reads: files, folders, and `-` for standard input. A name that is none of these is passed over.
#[derive(Default)]
pub struct Inputs(Vec<PathBuf>);

impl<P: Into<PathBuf>> FromIterator<P> for Inputs {
    fn from_iter<I: IntoIterator<Item = P>>(paths: I) -> Self {
        Self(paths.into_iter().map(Into::into).collect())
    }
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn lower_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn is_hidden(path: &Path) -> bool {
    lower_name(path).starts_with('.')
}

/// Grammars and sessions live beside their corpus, and are no part of it.
fn may_hold_sentences(path: &Path) -> bool {
    let name = lower_name(path);
    !is_hidden(path) && !name.ends_with(".ron") && !name.ends_with(".cfg")
}

impl Inputs {
    /// The files named, the `.coord` files that may go with them, and all that a folder may give to a corpus.
    pub fn files(&self) -> Vec<PathBuf> {
        let (mut folders, mut files): (Vec<PathBuf>, Vec<PathBuf>) =
            self.0.iter().filter(|path| path.exists()).cloned().partition(|path| path.is_dir());
        let parents: FxHashSet<PathBuf> =
            files.iter().map(|file| Path::new(".").join(file).with_file_name("")).collect();
        let beside = parents.iter().flat_map(|parent| entries(parent));
        files.extend(beside.filter(|path| lower_name(path).trim_end_matches(".gz").ends_with(".coord")));
        let mut seen = FxHashSet::default();
        while let Some(folder) = folders.pop() {
            // Links can lead in a circle.
            if !seen.insert(resolve(&folder)) {
                continue;
            }
            for path in entries(&folder) {
                if path.is_dir() && !is_hidden(&path) {
                    folders.push(path);
                } else if may_hold_sentences(&path) {
                    files.push(path);
                }
            }
        }
        files.retain(|path| path.is_file());
        files
    }

    /// The folder among these of which a new file at this path would become a part, if there is one.
    pub fn folder_that_would_read(&self, output: &Path) -> Option<&Path> {
        let target = resolve(output);
        let would_read = |folder: &&PathBuf| {
            let Ok(within) = target.strip_prefix(resolve(folder)) else { return false };
            folder.is_dir() && may_hold_sentences(within) && !within.ancestors().any(is_hidden)
        };
        self.0.iter().find(would_read).map(PathBuf::as_path)
    }

    /// Fails if writing `output` would replace an input.
    pub fn ensure_not_input(&self, output: &Path) -> Result<()> {
        let target = resolve(output);
        if target.is_file()
            && let Ok(handle) = Handle::from_path(&target)
        {
            return self.refuse_if_input(&handle, &output.display().to_string());
        }
        Ok(())
    }

    /// Fails if standard output goes to an input, as when a shell appends to one.
    pub fn ensure_stdout_not_input(&self) -> Result<()> {
        match Handle::stdout() {
            Ok(handle) if handle.as_file().metadata().is_ok_and(|file| file.is_file() && file.len() > 0) => {
                self.refuse_if_input(&handle, "standard output")
            }
            _ => Ok(()),
        }
    }

    fn refuse_if_input(&self, output: &Handle, name: &str) -> Result<()> {
        let is_output = |input: std::io::Result<Handle>| input.is_ok_and(|input| input == *output);
        let input = match self.files().into_iter().find(|path| is_output(Handle::from_path(path))) {
            Some(path) if path == Path::new(name) => "it".into(),
            Some(path) => format!("it is {}, which", path.display()),
            None if self.0.iter().any(|path| path == Path::new("-")) && is_output(Handle::stdin()) => {
                "it is standard input, which".into()
            }
            None => return Ok(()),
        };
        bail!("refusing to write {name}: {input} is one of the inputs; choose another file")
    }
}
