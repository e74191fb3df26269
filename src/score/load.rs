//! From `--scorer NAME|FILE` to a scorer.

use std::borrow::Cow;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail};

use super::alignment::Alignment;
use super::backend::{Device, Products};
use super::disk::DiskCache;
use super::gapless::Gapless;
use super::model_file::{Header, ModelFile, ModelKind};
use super::neural::Neural;
use super::neural::encoder::{Form, MissingEncoder, Origin};
use super::neural::model::{Ensemble, Model};
use super::neural::network::Network;
use super::options::ScorerOptions;
use super::pairwise::Pairwise;
use super::similarity::Similarity;
use super::{Batch, Query, Request, Scorer};
use crate::text::{self, StableHash};

pub static BUILTIN: [(&str, &[u8]); 7] = [
    ("neural", include_bytes!("../../assets/neural.safetensors")),
    ("large", include_bytes!("../../assets/large.safetensors")),
    ("universal", include_bytes!("../../assets/universal.safetensors")),
    ("multilingual", include_bytes!("../../assets/multilingual.safetensors")),
    ("similarity", include_bytes!("../../assets/similarity.safetensors")),
    ("alignment", include_bytes!("../../assets/alignment.safetensors")),
    ("alignment-ja", include_bytes!("../../assets/alignment-ja.safetensors")),
];

/// Changed whenever cached tables change their meaning or layout.
const CACHE_FORMAT: u64 = 1;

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
            ModelKind::Neural => {
                let model = Arc::new(Model::new(self, options.runtime())?);
                Arc::new(Neural::new(Ensemble::new(vec![model])?, cache_bytes, None))
            }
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

/// One model file, not yet parsed.
struct Part {
    name: String,
    bytes: Cow<'static, [u8]>,
    checksum: u64,
}

impl Part {
    fn model(&self, options: &ScorerOptions) -> Result<Arc<Model>> {
        let key = StableHash::new().number(self.checksum).text(&format!("{:?} {:?}", options.device, options.products));
        let load = || Model::new(ModelFile::from_bytes(&self.bytes)?, options.runtime());
        options.models.get_or_load(key.finish(), load).map_err(|error| with_advice(error, &self.name))
    }
}

/// Adds the command that mends it to the error of a scorer that lacks its encoder.
pub fn with_advice(error: anyhow::Error, scorer: &str) -> anyhow::Error {
    match error.downcast::<MissingEncoder>() {
        Ok(missing) => MissingEncoder { scorer: Some(scorer.to_owned()), ..missing }.into(),
        Err(error) => error,
    }
}

/// The model files that a name stands for: one, or several that it joins with `+`.
pub struct Named {
    parts: Vec<Part>,
}

impl Named {
    pub fn open(name: &str) -> Result<Self> {
        let names = parts(name, "".as_ref());
        let mut parts = Vec::new();
        for &name in &names {
            let bytes = ModelFile::bytes_of(name);
            let bytes = if names.len() > 1 { bytes.with_context(|| name.to_owned())? } else { bytes? };
            parts.push(Part { name: name.to_owned(), checksum: super::disk::checksum(0, &bytes), bytes });
        }
        Ok(Self { parts })
    }

    /// A hash of the files' bytes.
    pub fn identity(&self) -> StableHash {
        self.parts.iter().fold(StableHash::new(), |hash, part| hash.number(part.checksum))
    }

    /// The cache on disk of one sort of thing that these models compute. Each sort has its own folder.
    pub fn disk(&self, sort: &str, options: &ScorerOptions) -> Option<DiskCache> {
        let mut key = self.identity().number(CACHE_FORMAT).text(&Device::back_end(options.device).ok()?);
        if options.products == Products::Exact {
            key = key.text("exact");
        }
        let folder = options.cache_folder.as_ref().filter(|_| options.cache_bytes > 0)?.join(sort);
        DiskCache::open(&folder, &format!("{:016x}", key.finish()), 8 * options.cache_bytes as u64).ok()
    }

    /// Fails unless all the files hold neural scorers.
    pub fn models(&self, options: &ScorerOptions) -> Result<Ensemble> {
        let mut models = Vec::new();
        for part in &self.parts {
            let model = part.model(options);
            models.push(if self.parts.len() > 1 { model.with_context(|| part.name.clone())? } else { model? });
        }
        Ensemble::new(models)
    }

    fn into_scorer(self, options: &ScorerOptions) -> Result<Arc<dyn Scorer>> {
        if let [only] = &self.parts[..]
            && Header::peek(&only.bytes[..]).is_none_or(|header| header.kind() != ModelKind::Neural)
        {
            return ModelFile::from_bytes(&only.bytes)?.into_scorer(options);
        }
        Ok(Arc::new(Neural::new(self.models(options)?, options.cache_bytes, self.disk("", options))))
    }
}

/// The names that `name` joins with `+`, unless it is itself a file, as seen from `base`.
pub fn parts<'a>(name: &'a str, base: &Path) -> Vec<&'a str> {
    if base.join(name).exists() { vec![name] } else { name.split('+').collect() }
}

/// The pretrained encoder that a scorer names, if it is an adapter.
pub fn encoder_of(name: &str) -> Result<Option<Origin>> {
    let read = || -> Result<Option<Origin>> {
        let header = header(name)?;
        if header.kind() != ModelKind::Neural {
            return Ok(None);
        }
        let form = header.model::<Network>(ModelKind::Neural)?.encoder.map(|encoder| encoder.form);
        let Some(Form::Adapted(adapter)) = form else { return Ok(None) };
        adapter.origin.check()?;
        Ok(Some(adapter.origin))
    };
    read().with_context(|| format!("cannot load the scorer {name}"))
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
