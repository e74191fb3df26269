//! How scorers are to run, and the models that they have loaded so far.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::backend::{Device, Products};
use super::neural::model::{NeuralModel, Runtime};
use super::pairwise;

/// The user's choices of where scorers run and how much they may keep and compute.
#[derive(Clone, Debug)]
pub struct ScorerOptions {
    /// The device that the user named. Without one, networks run on the default back end.
    pub device: Option<Device>,
    /// How the default back end multiplies by an adapted encoder's weights.
    pub products: Products,
    /// The room for scores in memory. The scores on disk may take eight times as much.
    pub cache_bytes: usize,
    pub cache_folder: Option<PathBuf>,
    /// How many pairs of one sentence the similarity and alignment scorers may score.
    pub pair_budget: usize,
    /// Copies of these options share it, so that a scorer and a tagger load their model once.
    pub models: SharedModels,
}

impl Default for ScorerOptions {
    fn default() -> Self {
        Self {
            device: None,
            products: Products::EightBits,
            cache_bytes: 256 << 20,
            cache_folder: None,
            pair_budget: pairwise::DEFAULT_BUDGET,
            models: SharedModels::default(),
        }
    }
}

impl ScorerOptions {
    pub fn runtime(&self) -> Runtime<'_> {
        Runtime { device: self.device, products: self.products, cache_folder: self.cache_folder.as_deref() }
    }
}

/// The neural models that are in use. A model is dropped with its last user.
#[derive(Clone, Default, Debug)]
pub struct SharedModels(Arc<Mutex<FxHashMap<u64, Weak<NeuralModel>>>>);

impl SharedModels {
    /// The model with this key, which is loaded unless it is in use. Other callers wait meanwhile.
    pub(super) fn get_or_load(&self, key: u64, load: impl FnOnce() -> Result<NeuralModel>) -> Result<Arc<NeuralModel>> {
        let mut models = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(model) = models.get(&key).and_then(Weak::upgrade) {
            return Ok(model);
        }
        let model = Arc::new(load()?);
        models.insert(key, Arc::downgrade(&model));
        Ok(model)
    }
}
