//! The workbench writes over nothing that it reads, but for the file that is being saved.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::files::{self, Inputs};

/// What is about to be written.
#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    Export,
    Grammar,
    Session,
}

/// The files behind the names of corpora, grammars and models, fetched treebanks included.
pub fn inputs(names: &[String]) -> Inputs {
    let paths = |name: &String| {
        let fetched =
            crate::corpus::is_builtin(name).then(|| crate::corpus::installed::folders_of(name).ok()).flatten();
        fetched.flatten().unwrap_or_else(|| vec![PathBuf::from(name)])
    };
    let models = names.iter().flat_map(|name| crate::score::parts(name, "".as_ref())).map(PathBuf::from);
    names.iter().flat_map(paths).chain(models).collect()
}

pub struct Guard {
    pub(super) grammar: Option<PathBuf>,
    pub(super) session: Option<PathBuf>,
    /// The names of all else that is read.
    pub(super) inputs: Vec<String>,
}

impl Guard {
    /// Whether `path` is the file that the grammar or the session already has.
    pub fn is_own_file(&self, target: Target, path: &Path) -> bool {
        let own = match target {
            Target::Export => None,
            Target::Grammar => self.grammar.as_deref(),
            Target::Session => self.session.as_deref(),
        };
        own.is_some_and(|own| files::is_same(own, path))
    }

    pub fn check(&self, target: Target, path: &Path) -> Result<()> {
        if self.is_own_file(target, path) {
            return Ok(());
        }
        for (other, name) in [(Target::Grammar, "grammar"), (Target::Session, "session")] {
            let shown = path.display();
            ensure!(!self.is_own_file(other, path), "refusing to write {shown}: it is the {name}; choose another file");
        }
        inputs(&self.inputs).spare(path)
    }
}
