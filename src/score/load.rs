//! From `--scorer NAME|FILE` to a scorer.

use std::borrow::Cow;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};

use super::alignment::Alignment;
use super::backend::Device;
use super::disk::DiskCache;
use super::gapless::Gapless;
use super::model_file::{Header, ModelFile, ModelKind};
use super::neural::Neural;
use super::neural::model::Ensemble;
use super::pairwise::{self, Pairwise};
use super::similarity::Similarity;
use super::{Batch, Query, Request, Scorer};
use crate::text::{self, StableHash};

pub static BUILTIN: [(&str, &[u8]); 4] = [
    ("neural", include_bytes!("../../assets/neural.safetensors")),
    ("similarity", include_bytes!("../../assets/similarity.safetensors")),
    ("alignment", include_bytes!("../../assets/alignment.safetensors")),
    ("alignment-ja", include_bytes!("../../assets/alignment-ja.safetensors")),
];

/// Changed whenever cached tables change their meaning or layout.
const CACHE_FORMAT: u64 = 1;

#[derive(Clone, Debug)]
pub struct ScorerOptions {
    pub device: Option<Device>,
    /// For scores in memory. Those on disk may take eight times as much.
    pub cache_bytes: usize,
    pub cache_folder: Option<PathBuf>,
    pub pair_budget: usize,
}

impl Default for ScorerOptions {
    fn default() -> Self {
        Self { device: None, cache_bytes: 256 << 20, cache_folder: None, pair_budget: pairwise::DEFAULT_BUDGET }
    }
}

/// A file of the same name comes first.
fn builtin(name: &str) -> Option<&'static [u8]> {
    BUILTIN.iter().find(|(known, _)| *known == name && !Path::new(name).is_file()).map(|(_, bytes)| *bytes)
}

/// The header of a model file or built-in model, whose weights stay unread.
pub fn header(name: &str) -> Result<Header> {
    let peeked = builtin(name).map_or_else(|| File::open(name).ok().and_then(Header::peek), Header::peek);
    peeked.map_or_else(|| Ok(ModelFile::from_bytes(&ModelFile::bytes_of(name)?)?.header), Ok)
}

impl ModelFile {
    /// The bytes of a model file, or of the built-in model of that name.
    fn bytes_of(name: &str) -> Result<Cow<'static, [u8]>> {
        let path = Path::new(name);
        match builtin(name) {
            Some(bytes) => Ok(Cow::Borrowed(bytes)),
            _ if path.exists() => Ok(Cow::Owned(std::fs::read(path)?)),
            _ => {
                let names = BUILTIN.map(|(name, _)| name);
                match text::closest(name, names) {
                    Some(near) => bail!("there is no such file; did you mean {near}?"),
                    None => bail!("there is no such file; the built-in scorers are {}", names.join(", ")),
                }
            }
        }
    }

    pub fn open(name: &str) -> Result<Self> {
        Self::bytes_of(name)
            .and_then(|bytes| Self::from_bytes(&bytes))
            .with_context(|| format!("cannot load the model {name}"))
    }

    pub fn into_scorer(self, options: &ScorerOptions) -> Result<Arc<dyn Scorer>> {
        let ScorerOptions { device, cache_bytes, .. } = *options;
        let knows_gaps = self.knows_gaps();
        Ok(match self.kind() {
            ModelKind::Neural => Arc::new(Neural::new(Ensemble::new(vec![self], device)?, cache_bytes, None)),
            ModelKind::Similarity => by_pair(Similarity::new(self, device)?, knows_gaps, options),
            ModelKind::Alignment => by_pair(Alignment::from_file(&self)?, knows_gaps, options),
            _ => return Err(self.wrong_kind("a scorer")),
        })
    }
}

fn by_pair(scorer: impl Scorer + 'static, knows_gaps: bool, options: &ScorerOptions) -> Arc<dyn Scorer> {
    match knows_gaps {
        true => Arc::new(Pairwise::new(scorer, options.pair_budget, options.cache_bytes)),
        false => Arc::new(Pairwise::new(Gapless(scorer), options.pair_budget, options.cache_bytes)),
    }
}

/// The model files that a name stands for: one, or several that it joins with `+`.
pub struct Named {
    pub files: Vec<ModelFile>,
    /// Of their bytes.
    identity: StableHash,
}

impl Named {
    pub fn open(name: &str) -> Result<Self> {
        let mut named = Self { files: Vec::new(), identity: StableHash::new() };
        let parts = parts(name, "".as_ref());
        for part in &parts {
            let read = ModelFile::bytes_of(part).and_then(|bytes| {
                named.identity = named.identity.number(super::disk::checksum(0, &bytes));
                ModelFile::from_bytes(&bytes)
            });
            named.files.push(if parts.len() > 1 { read.with_context(|| part.to_string())? } else { read? });
        }
        Ok(named)
    }

    #[cfg(feature = "torch")]
    pub fn identity(&self) -> u64 {
        self.identity.finish()
    }

    /// The cache on disk of one sort of thing that these models compute. Each sort has its own folder.
    pub fn disk(&self, sort: &str, options: &ScorerOptions) -> Option<DiskCache> {
        let key = self.identity.number(CACHE_FORMAT).text(&Device::back_end(options.device).ok()?).finish();
        let folder = options.cache_folder.as_ref()?.join(sort);
        DiskCache::open(&folder, &format!("{key:016x}"), 8 * options.cache_bytes as u64).ok()
    }

    fn into_scorer(mut self, options: &ScorerOptions) -> Result<Arc<dyn Scorer>> {
        if self.files.len() == 1 && self.files[0].kind() != ModelKind::Neural {
            return self.files.remove(0).into_scorer(options);
        }
        let disk = self.disk("", options);
        Ok(Arc::new(Neural::new(Ensemble::new(self.files, options.device)?, options.cache_bytes, disk)))
    }
}

/// The names that `name` joins with `+`, unless it is itself a file, as seen from `base`.
pub fn parts<'a>(name: &'a str, base: &Path) -> Vec<&'a str> {
    if base.join(name).exists() { vec![name] } else { name.split('+').collect() }
}

/// Whether the scorer is built on a pretrained encoder, which the default back end cannot run.
pub fn needs_torch(name: &str) -> Result<bool> {
    parts(name, "".as_ref()).into_iter().try_fold(false, |needs, part| {
        Ok(header(part).with_context(|| format!("cannot load the scorer {part}"))?.has_encoder() || needs)
    })
}

pub fn load(name: &str, options: &ScorerOptions) -> Result<Arc<dyn Scorer>> {
    Device::back_end(options.device)?;
    Named::open(name)
        .and_then(|named| named.into_scorer(options))
        .with_context(|| format!("cannot load the scorer {name}"))
}

/// Scores every pair 0, for a grammar without roles, which has no pairs.
pub struct Unscored;

impl Scorer for Unscored {
    fn prepare<'a>(&'a self, _: &'a [Request<'a>]) -> Result<Box<dyn Batch + 'a>> {
        Ok(Box::new(Self))
    }
}

impl Batch for Unscored {
    fn score(&mut self, queries: &mut [Query]) -> Result<()> {
        queries.iter_mut().for_each(|query| query.scores.extend(query.pairs.iter().map(|_| 0.0)));
        Ok(())
    }
}
