//! The treebanks that `conjunct fetch` has put in the user's data folder.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};

use super::catalogue::{AnnotationLayer, CATALOGUE, PublishedTreebank};
use super::ud_names;
use crate::files::places;
use crate::flag_advice;

pub fn corpora_folder() -> Result<PathBuf> {
    Ok(places::data()?.join("corpora"))
}

fn layer_of(argument: &str) -> Option<(&'static PublishedTreebank, &'static AnnotationLayer)> {
    let mut layers = CATALOGUE.iter().flat_map(|treebank| treebank.layers.iter().map(move |layer| (treebank, layer)));
    layers.find(|(_, layer)| argument.split(':').next() == Some(layer.name))
}

/// The treebank of `genia`, `genia:dev` or `gum-const:dev`.
pub fn treebank_of(argument: &str) -> Option<&'static PublishedTreebank> {
    layer_of(argument).map(|(treebank, _)| treebank)
}

/// The splits that a treebank may have.
pub const SPLITS: [&str; 3] = ["train", "dev", "test"];

/// The UD treebank of `UD_German-GSD` or `UD_German-GSD:dev`.
fn ud_treebank_of(argument: &str) -> Option<String> {
    ud_names::canonical_name(argument.split(':').next()?)
}

/// Whether the argument is of a treebank that `conjunct fetch` installs, or looks so.
pub fn names_a_treebank(argument: &str) -> bool {
    layer_of(argument).is_some() || ud_treebank_of(argument).is_some()
}

/// The folders of the splits that an argument names; `None` if it names no treebank.
pub fn folders_of(argument: &str) -> Result<Option<Vec<PathBuf>>> {
    let (name, treebank, within) = match (layer_of(argument), ud_treebank_of(argument)) {
        (Some((treebank, layer)), _) => (layer.name.to_owned(), treebank.name().to_owned(), layer.folder),
        (None, Some(name)) => (name.clone(), name, ""),
        (None, None) => return Ok(None),
    };
    let folder = corpora_folder()?.join(&treebank);
    if !folder.is_dir() {
        let may_be_misspelt = layer_of(argument).is_none() && !ud_names::is_listed(&name);
        if may_be_misspelt && let Some(advice) = ud_names::advice(&name) {
            bail!("{name}: no such file, folder or treebank; {advice}");
        }
        bail!("{name} is not installed; `conjunct fetch {treebank}` installs it");
    }
    let folder = if within.is_empty() { folder } else { folder.join(within) };
    let present: Vec<&str> = SPLITS.into_iter().filter(|split| folder.join(split).is_dir()).collect();
    ensure!(!present.is_empty(), "{name} has no splits{}", flag_advice::FETCH_AGAIN);
    match argument.split_once(':') {
        None => Ok(Some(present.iter().map(|split| folder.join(split)).collect())),
        Some((_, split)) if present.contains(&split) => Ok(Some(vec![folder.join(split)])),
        Some(_) => bail!("{argument}: no such split; {name} has {}", present.join(", ")),
    }
}

pub fn is_installed(treebank: &str) -> bool {
    corpora_folder().is_ok_and(|folder| folder.join(treebank).is_dir())
}
