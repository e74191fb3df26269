//! The scorer in use, and the one that it is compared with.

use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result, anyhow};

use super::corpora::Corpora;
use super::desk::Desk;
use super::slot::Slot;
use crate::chart::Watch;
use crate::corpus::Sentence;
use crate::fetch::Progress;
use crate::fetch::encoder::{self, Supplier};
use crate::grammar::Grammar;
use crate::score::{self, Defaults, ENGLISH_SCORER, Scorer, ScorerOptions, Tagger, Unscored};

/// A scorer that the first job to need it loads.
pub struct LazyScorer {
    pub name: String,
    pub(super) options: ScorerOptions,
    loaded: OnceLock<Result<Arc<dyn Scorer>, String>>,
}

impl LazyScorer {
    pub fn load(&self) -> Result<Arc<dyn Scorer>> {
        self.loaded
            .get_or_init(|| score::load(&self.name, &self.options).map_err(|error| format!("{error:#}")))
            .clone()
            .map_err(|error| anyhow!(error))
    }

    pub fn for_grammar(&self, grammar: &Grammar) -> Result<Arc<dyn Scorer>> {
        if grammar.has_roles() { self.load() } else { Ok(Arc::new(Unscored)) }
    }
}

/// Shows a download in the header's progress bar, in kilobytes.
struct Downloading<'a>(&'a Watch);

impl Progress for Downloading<'_> {
    fn expect(&self, _: usize) {}

    fn arrived(&self, _: usize) {}

    fn begins(&self, start: u64, length: Option<u64>) {
        self.0.start((length.unwrap_or_default() >> 10) as usize);
        self.0.advance((start >> 10) as usize);
    }

    fn received(&self, bytes: usize) {
        self.0.advance(bytes >> 10);
    }

    fn note(&self, _: &str) {}
}

pub struct Scorers {
    pub current: Arc<LazyScorer>,
    /// The one that the current one is compared with.
    pub rival: Arc<LazyScorer>,
    /// Whether the user named the current one.
    pub(super) is_chosen: bool,
    pub back_end: String,
    /// Set if the current one does not know the corpus's language.
    pub language_warning: Option<String>,
    /// Of the scorer that the workbench opened with, so that a sentence keeps its tags.
    pub(super) tagger: Arc<Tagger>,
    /// All that were used, with their caches.
    known: Vec<Arc<LazyScorer>>,
    /// Counts the changes of the current one.
    pub(super) version: u64,
    loading: Slot<Arc<LazyScorer>>,
    checking: Slot<Option<String>>,
}

impl Scorers {
    pub(super) fn new(name: Option<&str>, options: &ScorerOptions) -> Result<Self> {
        let lazy = |name: &str| {
            Arc::new(LazyScorer { name: name.to_owned(), options: options.clone(), loaded: OnceLock::new() })
        };
        let current = lazy(name.unwrap_or(ENGLISH_SCORER));
        let rival = lazy(if current.name == ENGLISH_SCORER { "alignment" } else { ENGLISH_SCORER });
        let back_end = score::backend::Device::back_end(options.device)?;
        Ok(Self {
            known: vec![Arc::clone(&current), Arc::clone(&rival)],
            current,
            rival,
            is_chosen: name.is_some(),
            back_end,
            language_warning: None,
            tagger: Arc::new(Tagger::new(name, options)),
            version: 0,
            loading: Slot::default(),
            checking: Slot::default(),
        })
    }

    fn named(&self, name: &str) -> Arc<LazyScorer> {
        let new = || {
            Arc::new(LazyScorer {
                name: name.to_owned(),
                options: self.current.options.clone(),
                loaded: OnceLock::new(),
            })
        };
        self.known.iter().find(|known| known.name == name).cloned().unwrap_or_else(new)
    }

    /// The built-in scorers, and the files that were used.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = score::BUILTIN.iter().map(|(name, _)| (*name).to_owned()).collect();
        let files: Vec<String> =
            self.known.iter().map(|known| known.name.clone()).filter(|name| !names.contains(name)).collect();
        names.extend(files);
        names
    }

    /// Loads a scorer, and once it has loaded makes it the current one and the old one its rival.
    pub fn switch(&mut self, name: &str, desk: &Desk) {
        // What kept a scorer from loading may have been mended since.
        self.known.retain(|known| !matches!(known.loaded.get(), Some(Err(_))));
        let scorer = self.named(name);
        self.loading.compute(desk, "loading", move |_| scorer.load().map(|_| scorer));
    }

    /// The size of the download that a scorer needs before it can be used, if it needs one.
    pub fn download_for(name: &str) -> Option<String> {
        let origin = score::encoder_of(name).ok()??;
        (origin.on_hub().is_some() && !origin.seems_present()).then(|| origin.size())
    }

    /// Downloads a scorer's encoder, and then switches to that scorer.
    pub fn fetch_and_switch(&mut self, name: &str, desk: &Desk) {
        // It may have failed to load before, and that failure is remembered.
        self.forget(name);
        let scorer = self.named(name);
        self.loading.compute(desk, "downloading", move |watch| {
            if let Some(origin) = score::encoder_of(&scorer.name)? {
                let install = |supplier| encoder::install(&origin, &supplier, false, &Downloading(watch));
                Supplier::new(None).and_then(install).with_context(|| format!("cannot fetch {}", origin.name))?;
            }
            scorer.load().map(|_| scorer)
        });
    }

    /// Forgets what was loaded under a name, since its file is new.
    pub(super) fn forget(&mut self, name: &str) {
        self.known.retain(|known| known.name != name);
    }

    /// Takes the scorer that suits the sentences, unless the user has named one, and returns all their defaults.
    pub(super) fn suit(&mut self, sentences: &[Sentence]) -> Defaults {
        let defaults = Defaults::of(sentences, self.is_chosen.then_some(&self.current.name));
        if !self.is_chosen && self.current.name != defaults.scorer {
            self.current = self.named(defaults.scorer);
            self.version += 1;
        }
        defaults
    }

    pub(super) fn refresh(&mut self, corpora: &Corpora, grammar: Option<&Grammar>, desk: &Desk) {
        if let Some(scorer) = self.loading.receive(desk).pop().filter(|new| !Arc::ptr_eq(new, &self.current)) {
            self.known.retain(|known| known.name != scorer.name);
            self.known.push(Arc::clone(&scorer));
            let former = std::mem::replace(&mut self.current, scorer);
            if former.name != self.current.name {
                self.rival = former;
            }
            self.is_chosen = true;
            self.version += 1;
        }
        if let Some(treebank) = corpora.treebank.clone().filter(|_| self.checking.is_stale(self.version)) {
            let scorer = Arc::clone(&self.current);
            self.checking.compute(desk, "loading", move |_| {
                Ok(score::language_warning(&scorer.name, &*scorer.load()?, treebank.sentences()))
            });
        }
        for warning in self.checking.receive(desk) {
            self.language_warning = warning.filter(|_| grammar.is_none_or(Grammar::has_roles));
            self.language_warning.iter().for_each(|warning| desk.complain(warning));
        }
    }
}
