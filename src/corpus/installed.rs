//! The treebanks that `conjunct fetch` has put in the user's data folder.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};

use super::catalogue::{CATALOGUE, Layer, Published};
use crate::files::places;

pub fn corpora_folder() -> Result<PathBuf> {
    Ok(places::data()?.join("corpora"))
}

fn layer_of(argument: &str) -> Option<(&'static Published, &'static Layer)> {
    let mut layers = CATALOGUE.iter().flat_map(|treebank| treebank.layers.iter().map(move |layer| (treebank, layer)));
    layers.find(|(_, layer)| argument.split(':').next() == Some(layer.name))
}

/// The treebank of `genia`, `genia:dev` or `gum-const:dev`.
pub fn treebank_of(argument: &str) -> Option<&'static Published> {
    layer_of(argument).map(|(treebank, _)| treebank)
}

/// The folders of the splits that an argument names; `None` if it names no treebank.
pub fn folders_of(argument: &str) -> Result<Option<Vec<PathBuf>>> {
    let Some((treebank, layer)) = layer_of(argument) else { return Ok(None) };
    let folder = corpora_folder()?.join(treebank.name());
    ensure!(folder.is_dir(), "{} is not installed; `conjunct fetch {}` installs it", layer.name, treebank.name());
    let folder = if layer.folder.is_empty() { folder } else { folder.join(layer.folder) };
    let present: Vec<&str> =
        layer.splits.iter().map(|split| split.name).filter(|split| folder.join(split).is_dir()).collect();
    ensure!(
        !present.is_empty(),
        "{} has no splits; `conjunct fetch {} --force` installs them",
        layer.name,
        treebank.name()
    );
    match argument.split_once(':') {
        None => Ok(Some(present.iter().map(|split| folder.join(split)).collect())),
        Some((_, split)) if present.contains(&split) => Ok(Some(vec![folder.join(split)])),
        Some(_) => bail!("{argument}: no such split; {} has {}", layer.name, present.join(", ")),
    }
}

pub fn is_installed(treebank: &Published) -> bool {
    corpora_folder().is_ok_and(|folder| folder.join(treebank.name()).is_dir())
}
