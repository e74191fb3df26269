//! The state of a run after its last whole epoch, kept beside its output.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::Epoch;
use crate::score::Language;
use crate::score::model_file::{ModelFile, ModelKind, Weights};

/// What a checkpoint's file holds beside the trainer's state.
#[derive(Serialize, Deserialize)]
struct Description {
    signature: u64,
    history: Vec<Epoch>,
}

/// The file from which an interrupted run resumes.
pub struct Checkpoint {
    pub path: PathBuf,
    output: PathBuf,
    /// A hash of the data and settings of the run.
    signature: u64,
}

impl Checkpoint {
    /// Fails now if nothing can be written there, and not after the first epoch.
    pub fn beside(output: &Path, signature: u64) -> Result<Self> {
        ensure!(!output.is_dir(), "{} is a folder; --output names the model file", output.display());
        let named = |suffix: &str| {
            output.with_file_name(format!("{}{suffix}", output.file_name().unwrap_or_default().display()))
        };
        crate::files::write_atomic(&named(".probe"), b"")
            .with_context(|| format!("cannot write beside {}", output.display()))?;
        std::fs::remove_file(named(".probe"))?;
        Ok(Self { path: named(".checkpoint"), output: output.to_owned(), signature })
    }

    pub fn read(&self) -> Result<Option<(Vec<Epoch>, Weights)>> {
        if !self.path.exists() {
            return Ok(None);
        }
        let read = ModelFile::read(&self.path).and_then(|file| {
            let description: Description = file.model(ModelKind::Checkpoint)?;
            ensure!(description.signature == self.signature, "it is from a run with other data or settings");
            ensure!(self.output.exists(), "the run's best model, {}, is gone", self.output.display());
            Ok(Some((description.history, file.into_weights())))
        });
        read.with_context(|| format!("cannot resume from {} (--restart replaces it)", self.path.display()))
    }

    pub fn write(&self, history: &[Epoch], state: Weights) -> Result<()> {
        let description = Description { signature: self.signature, history: history.to_vec() };
        ModelFile::new(ModelKind::Checkpoint, Language::Other, &description, state)?.write(&self.path)
    }

    pub fn remove(self) -> Result<()> {
        std::fs::remove_file(&self.path).with_context(|| format!("cannot remove {}", self.path.display()))
    }
}
