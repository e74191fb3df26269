//! Parts of speech for sentences that have none, from a neural model's tagging layer.

use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result, anyhow};
use rayon::prelude::*;

use super::Language;
use super::defaults::{ENGLISH_SCORER, knows_many_languages};
use super::disk::DiskCache;
use super::load::{NamedModels, header, model_names};
use super::neural::model::NeuralModel;
use super::options::ScorerOptions;
use crate::corpus::Sentence;

/// How many sentences one core tags together.
const BATCH: usize = 64;

/// Predicts parts of speech. For each language it uses the chosen scorer's tagging layer if that knows the language,
/// and otherwise the shipped scorer's. Nothing is loaded until a sentence needs it.
#[derive(Default)]
pub struct Tagger {
    scorer: Option<String>,
    options: ScorerOptions,
    /// For each [`Language`], the outcome of loading its model. It is `Ok(None)` if no model tags that language.
    by_language: [OnceLock<Result<Option<TaggingModel>, String>>; 4],
    /// Whether the chosen scorer predicts UPOS, and so has something to add to other tags.
    predicts_upos: OnceLock<bool>,
}

impl std::fmt::Debug for Tagger {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Tagger").field("scorer", &self.scorer).finish_non_exhaustive()
    }
}

impl Tagger {
    pub fn new(scorer: Option<&str>, options: &ScorerOptions) -> Self {
        Self { scorer: scorer.map(str::to_owned), options: options.clone(), ..Self::default() }
    }

    fn load(&self, language: Language) -> Result<Option<TaggingModel>> {
        for name in self.scorer.iter().flat_map(|name| model_names(name, "".as_ref())).chain([ENGLISH_SCORER]) {
            // Tags are needed for every sentence before any is parsed. `large` would keep the user waiting for them.
            if name == "large" && !std::path::Path::new(name).is_file() {
                continue;
            }
            let cannot = || format!("cannot load the tagger of {name}");
            let header = header(name).with_context(cannot)?;
            if [language, Language::Many].contains(&header.language) && header.has_tagger() {
                let named = NamedModels::open(name).with_context(cannot)?;
                let model = named.models(&self.options).with_context(cannot)?.first;
                return Ok(Some(TaggingModel { model, disk: named.disk("tags", &self.options) }));
            }
        }
        Ok(None)
    }

    /// Whether the sentence lacks tags that might be predicted.
    pub fn wants(&self, sentence: &Sentence) -> bool {
        if sentence.len() == 0 || sentence.predicted_tags.get().is_some() {
            return false;
        }
        if !sentence.has_tags() {
            return true;
        }
        sentence.japanese.is_none() && self.predicts_upos() && !sentence.has_upos()
    }

    fn predicts_upos(&self) -> bool {
        *self.predicts_upos.get_or_init(|| {
            let Some(name) = &self.scorer else { return false };
            knows_many_languages(name) && header(name).is_ok_and(|header| header.has_tagger())
        })
    }

    /// Gives predicted tags to the sentences that want them, if a tagger fits the language.
    pub fn provide<'a>(&self, sentences: impl IntoIterator<Item = &'a Sentence>, language: Language) -> Result<()> {
        let wanting: Vec<&Sentence> = sentences.into_iter().filter(|sentence| self.wants(sentence)).collect();
        if wanting.is_empty() {
            return Ok(());
        }
        let loaded = self.by_language[language as usize]
            .get_or_init(|| self.load(language).map_err(|error| format!("{error:#}")));
        let Some(loaded) = loaded.as_ref().map_err(|error| anyhow!("{error}"))? else { return Ok(()) };
        let mut uncached = Vec::new();
        for sentence in wanting {
            match loaded.cached_rows(sentence) {
                Some(rows) => loaded.attach(sentence, &rows),
                None => uncached.push(sentence),
            }
        }
        // Sentences of one length pad least.
        uncached.sort_by_key(|sentence| sentence.len());
        uncached.par_chunks(BATCH).with_max_len(1).try_for_each(|batch| loaded.predict(batch))
    }
}

/// A model with a tagging layer, and the cache of the tags that it has predicted.
struct TaggingModel {
    model: Arc<NeuralModel>,
    disk: Option<DiskCache>,
}

impl TaggingModel {
    /// The sentence's tags from an earlier run, as rows of the model's vocabulary of tags.
    fn cached_rows(&self, sentence: &Sentence) -> Option<Vec<u32>> {
        let bytes = self.disk.as_ref()?.get(sentence.fingerprint())?;
        let rows: Vec<u32> = bytes.as_chunks().0.iter().map(|&row| u32::from_le_bytes(row)).collect();
        (rows.len() == sentence.len()).then_some(rows)
    }

    fn attach(&self, sentence: &Sentence, rows: &[u32]) {
        let name = |&row: &u32| self.model.network.tags.entry(row).unwrap_or_default().to_owned();
        sentence.predicted_tags.get_or_init(|| rows.iter().map(name).collect());
    }

    fn predict(&self, batch: &[&Sentence]) -> Result<()> {
        for (sentence, rows) in batch.iter().zip(self.model.tag(batch)?) {
            if let Some(disk) = &self.disk {
                let bytes: Vec<u8> = rows.iter().flat_map(|row| row.to_le_bytes()).collect();
                // A full disk only means that the next run computes this again.
                disk.put(sentence.fingerprint(), &bytes).ok();
            }
            self.attach(sentence, &rows);
        }
        Ok(())
    }
}
