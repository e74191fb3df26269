//! The workbench writes over nothing that it reads, but for the file that is being saved.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};

use crate::files::{self, Inputs};
use crate::workbench::Workbench;
use crate::workbench::editing::ComparisonMark;

/// What is about to be written.
#[derive(Clone, Copy, PartialEq)]
pub enum WriteTarget {
    Export,
    Grammar,
    Session,
    /// Lines are added to a suite.
    Suite,
}

/// The files behind the names of corpora, grammars and models, fetched treebanks included.
pub fn inputs(names: &[String]) -> Inputs {
    let paths = |name: &String| {
        if crate::corpus::is_named_corpus(name)
            && let Ok(Some(folders)) = crate::corpus::installed::folders_of(name)
        {
            return folders;
        }
        vec![PathBuf::from(name)]
    };
    let models = names.iter().flat_map(|name| crate::score::model_names(name, "".as_ref())).map(PathBuf::from);
    names.iter().flat_map(paths).chain(models).collect()
}

/// The files that the workbench reads at present, against which each path is checked before it is written.
pub struct WriteGuard {
    /// The files that the workbench both reads and writes.
    own: Vec<(WriteTarget, PathBuf)>,
    /// The working corpus and the check corpus.
    corpora: Vec<String>,
    /// The names of all else that is read.
    others: Vec<String>,
}

impl WriteGuard {
    /// Whether `path` is the file that the grammar, the session or the suite already has.
    pub fn is_own_file(&self, target: WriteTarget, path: &Path) -> bool {
        self.own.iter().any(|(kind, own)| *kind == target && files::is_same(own, path))
    }

    /// Fails if writing `path` as `target` would replace another input, or add a file to a folder that is a corpus.
    pub fn check(&self, target: WriteTarget, path: &Path) -> Result<()> {
        // A grammar or a session can always be saved to its own file, even in the folder of a corpus.
        if matches!(target, WriteTarget::Grammar | WriteTarget::Session) && self.is_own_file(target, path) {
            return Ok(());
        }
        for (other, name) in
            [(WriteTarget::Grammar, "grammar"), (WriteTarget::Session, "session"), (WriteTarget::Suite, "test suite")]
        {
            let is_free = other == target || !self.is_own_file(other, path);
            ensure!(is_free, "refusing to write {}: it is the {name}; choose another file", path.display());
        }
        inputs(&self.others).ensure_not_input(path)?;
        let corpora = inputs(&self.corpora);
        corpora.ensure_not_input(path)?;
        if let Some(folder) = corpora.folder_that_would_read(path) {
            bail!(
                "refusing to write {}: the folder {} is read as a corpus, and would gain its sentences; choose a place outside it",
                path.display(),
                folder.display()
            );
        }
        Ok(())
    }
}

impl Workbench {
    pub fn guard(&self) -> WriteGuard {
        let files = [
            (WriteTarget::Grammar, self.draft.file().path.clone()),
            (WriteTarget::Session, self.store.file.clone()),
            (WriteTarget::Suite, self.sources.suite.as_ref().map(PathBuf::from)),
        ];
        let mut others = self.scorers.names();
        others.extend(self.sources.dependency_model.clone());
        others.extend(self.sources.against.clone());
        if let Some(ComparisonMark::Grammar(file)) = &self.draft.history().mark {
            others.push(file.name.clone());
        }
        WriteGuard {
            own: files.into_iter().filter_map(|(target, path)| Some((target, path?))).collect(),
            corpora: [&self.sources.corpora[..], &self.sources.check].concat(),
            others,
        }
    }
}
