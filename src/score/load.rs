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
use super::neural::model::{Ensemble, NeuralModel};
use super::neural::network::Network;
use super::options::ScorerOptions;
use super::pairwise::Pairwise;
use super::similarity::Similarity;
use super::{Batch, PairQuery, Scorer, ScoringRequest};
use crate::text::{self, StableHash};

/// The name and the model file of each scorer that is built in.
pub static BUILTIN: [(&str, &[u8]); 7] = [
    ("neural", include_bytes!("../../assets/neural.safetensors")),
    ("large", include_bytes!("../../assets/large.safetensors")),
    ("universal", include_bytes!("../../assets/universal.safetensors")),
    ("multilingual", include_bytes!("../../assets/multilingual.safetensors")),
    ("similarity", include_bytes!("../../assets/similarity.safetensors")),
    ("alignment", include_bytes!("../../assets/alignment.safetensors")),
    ("alignment-ja", include_bytes!("../../assets/alignment-ja.safetensors")),
];

/// This changes whenever cached tables change their meaning or layout.
const CACHE_FORMAT: u64 = 1;
/// The cache on disk may take this many times the bytes of the one in memory.
const DISK_TO_MEMORY: u64 = 8;

/// The bytes of the built-in model of this name, unless a file of the same name hides it.
fn builtin(name: &str) -> Option<&'static [u8]> {
    let (_, bytes) = BUILTIN.iter().find(|(known, _)| *known == name)?;
    if Path::new(name).is_file() { None } else { Some(bytes) }
}

/// The header of a model file or built-in model, whose weights stay unread.
pub fn header(name: &str) -> Result<Header> {
    let peeked = match builtin(name) {
        Some(bytes) => Header::peek(bytes),
        None => File::open(name).ok().and_then(Header::peek),
    };
    match peeked {
        Some(header) => Ok(header),
        // Reading the whole file says what is wrong with it.
        None => Ok(ModelFile::from_bytes(&ModelFile::bytes_of(name)?)?.header),
    }
}

impl ModelFile {
    /// The bytes of a model file, or of the built-in model of that name.
    fn bytes_of(name: &str) -> Result<Cow<'static, [u8]>> {
        if let Some(bytes) = builtin(name) {
            return Ok(Cow::Borrowed(bytes));
        }
        if Path::new(name).exists() {
            return Ok(Cow::Owned(std::fs::read(name)?));
        }
        let names = BUILTIN.map(|(name, _)| name);
        match text::closest(name, names) {
            Some(near) => bail!("there is no such file; did you mean {near}?"),
            None => bail!("there is no such file; the built-in scorers are {}", names.join(", ")),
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
                let model = Arc::new(NeuralModel::new(self, options.runtime())?);
                Arc::new(Neural::new(Ensemble::new(vec![model])?, cache_bytes, None))
            }
            ModelKind::Similarity => by_pair(Similarity::new(self, device)?, knows_gaps, options),
            ModelKind::Alignment => by_pair(Alignment::from_file(&self)?, knows_gaps, options),
            _ => return Err(self.wrong_kind("a scorer")),
        })
    }
}

/// Gives a scorer that works on each pair its cache and budget, and keeps gaps from it unless it knows them.
fn by_pair(scorer: impl Scorer + 'static, knows_gaps: bool, options: &ScorerOptions) -> Arc<dyn Scorer> {
    if knows_gaps {
        Arc::new(Pairwise::new(scorer, options.pair_budget, options.cache_bytes))
    } else {
        Arc::new(Pairwise::new(Gapless(scorer), options.pair_budget, options.cache_bytes))
    }
}

/// One model file, not yet parsed.
struct UnparsedModel {
    name: String,
    bytes: Cow<'static, [u8]>,
    checksum: u64,
}

impl UnparsedModel {
    fn model(&self, options: &ScorerOptions) -> Result<Arc<NeuralModel>> {
        let key = StableHash::new().number(self.checksum).text(&format!("{:?} {:?}", options.device, options.products));
        let load = || NeuralModel::new(ModelFile::from_bytes(&self.bytes)?, options.runtime());
        options.models.get_or_load(key.finish(), load).map_err(|error| with_fetch_advice(error, &self.name))
    }
}

/// If the error is that a scorer lacks its encoder, adds the command that fetches the encoder.
pub fn with_fetch_advice(error: anyhow::Error, scorer: &str) -> anyhow::Error {
    match error.downcast::<MissingEncoder>() {
        Ok(missing) => MissingEncoder { scorer: Some(scorer.to_owned()), ..missing }.into(),
        Err(error) => error,
    }
}

/// The model files that a name stands for: one, or several that it joins with `+`.
pub struct NamedModels {
    parts: Vec<UnparsedModel>,
}

impl NamedModels {
    pub fn open(name: &str) -> Result<Self> {
        let names = model_names(name, "".as_ref());
        let mut parts = Vec::new();
        for &name in &names {
            let bytes = ModelFile::bytes_of(name);
            let bytes = if names.len() > 1 { bytes.with_context(|| name.to_owned())? } else { bytes? };
            parts.push(UnparsedModel { name: name.to_owned(), checksum: super::disk::checksum(0, &bytes), bytes });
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
        if options.cache_bytes == 0 {
            return None;
        }
        let folder = options.cache_folder.as_ref()?.join(sort);
        DiskCache::open(&folder, &format!("{:016x}", key.finish()), DISK_TO_MEMORY * options.cache_bytes as u64).ok()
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
pub fn model_names<'a>(name: &'a str, base: &Path) -> Vec<&'a str> {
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

/// The scorer that a user names: a built-in one, a model file, or several neural ones joined with `+`.
pub fn load(name: &str, options: &ScorerOptions) -> Result<Arc<dyn Scorer>> {
    Device::back_end(options.device)?;
    NamedModels::open(name)
        .and_then(|named| named.into_scorer(options))
        .with_context(|| format!("cannot load the scorer {name}"))
}

/// Scores every pair 0, for a grammar without roles, which has no pairs.
pub struct Unscored;

impl Scorer for Unscored {
    fn prepare<'a>(&'a self, _: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>> {
        Ok(Box::new(Self))
    }
}

impl Batch for Unscored {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        for query in queries {
            query.scores.extend(std::iter::repeat_n(0.0, query.pairs.len()));
        }
        Ok(())
    }
}
