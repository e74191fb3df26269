//! The scorer in use, and the one that it is compared with.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use anyhow::{Context, Result, anyhow};

use crate::chart::Monitor;
use crate::corpus::{Corpus, Sentence};
use crate::eval::{Run, Treebank};
use crate::fetch::Progress;
use crate::fetch::encoder::{self, Supplier};
use crate::grammar::Grammar;
use crate::score::{self, Defaults, ENGLISH_SCORER, Language, Scorer, ScorerOptions, Tagger, Unscored};
use crate::workbench::Workbench;
use crate::workbench::jobs::{ByAddress, Job, JobContext, JobRunner, UniqueId};

/// A scorer remembers this many runs: those of the last few grammars, on the working corpus and the check corpus.
const RUNS_KEPT: usize = 6;

/// A scorer that the first job to need it loads.
pub struct LazyScorer {
    pub name: String,
    pub options: ScorerOptions,
    loaded: OnceLock<Result<Arc<dyn Scorer>, String>>,
    /// Its latest runs, the newest last. A new run takes from one of them whatever the edit cannot have changed.
    runs: Mutex<Vec<Arc<Run>>>,
}

impl LazyScorer {
    fn new(name: &str, options: &ScorerOptions) -> Arc<Self> {
        Arc::new(Self {
            name: name.to_owned(),
            options: options.clone(),
            loaded: OnceLock::new(),
            runs: Mutex::default(),
        })
    }

    pub fn load(&self) -> Result<Arc<dyn Scorer>> {
        let loaded =
            self.loaded.get_or_init(|| score::load(&self.name, &self.options).map_err(|error| format!("{error:#}")));
        loaded.clone().map_err(|error| anyhow!(error))
    }

    /// The scorer to use with a grammar. A plain grammar has no conjuncts to score, so nothing is loaded for it.
    pub fn for_grammar(&self, grammar: &Grammar) -> Result<Arc<dyn Scorer>> {
        if grammar.has_roles() { self.load() } else { Ok(Arc::new(Unscored)) }
    }

    fn runs(&self) -> MutexGuard<'_, Vec<Arc<Run>>> {
        self.runs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The best run to build on: one of the same grammar, or else the latest on these sentences.
    pub(super) fn nearest_run(&self, treebank: &Treebank, grammar: &Grammar) -> Option<Arc<Run>> {
        let runs = self.runs();
        let usable = runs.iter().filter(|run| is_run_on(run, treebank));
        usable.max_by_key(|run| run.grammar.identity() == grammar.identity()).cloned()
    }

    pub fn remember(&self, run: &Arc<Run>) {
        let mut runs = self.runs();
        runs.retain(|old| !is_run_on(old, &run.treebank) || old.grammar.identity() != run.grammar.identity());
        runs.push(Arc::clone(run));
        if runs.len() > RUNS_KEPT {
            runs.remove(0);
        }
    }
}

/// Whether the run is on the treebank's sentences, and counts the same keys.
fn is_run_on(run: &Run, treebank: &Treebank) -> bool {
    run.treebank.has_sentences_of(treebank) && run.treebank.keys == treebank.keys
}

/// What the present figures are compared with: the grammar before the last edit, or the scorer before this one.
#[derive(Clone, PartialEq)]
pub enum Baseline {
    Grammar(ByAddress<Grammar>),
    Scorer(ByAddress<LazyScorer>),
}

const KILOBYTE: u64 = 1024;

/// Shows a download in the header's progress bar, in kilobytes.
struct DownloadProgress<'a>(&'a Monitor);

impl Progress for DownloadProgress<'_> {
    fn expect(&self, _: usize) {}

    fn arrived(&self, _: usize) {}

    fn begins(&self, start: u64, length: Option<u64>) {
        self.0.start((length.unwrap_or_default() / KILOBYTE) as usize);
        self.0.advance((start / KILOBYTE) as usize);
    }

    fn received(&self, bytes: usize) {
        self.0.advance(bytes / KILOBYTE as usize);
    }

    fn note(&self, _: &str) {}

    fn is_cancelled(&self) -> bool {
        self.0.check().is_err()
    }
}

/// Loads a scorer that the user has chosen, and first downloads its encoder if they have agreed to that.
#[derive(Clone, PartialEq)]
struct LoadScorer {
    scorer: ByAddress<LazyScorer>,
    downloads: bool,
    request: UniqueId,
}

impl Job for LoadScorer {
    type Output = ();

    fn run(&self, context: &JobContext<()>) -> Result<()> {
        if self.downloads
            && let Some(origin) = score::encoder_of(&self.scorer.name)?
        {
            let install = |supplier| encoder::install(&origin, &supplier, false, &DownloadProgress(context.monitor));
            Supplier::new(None).and_then(install).with_context(|| format!("cannot fetch {}", origin.name))?;
        }
        self.scorer.load()?;
        Ok(())
    }

    fn activity(&self) -> &'static str {
        if self.downloads { "downloading" } else { "loading" }
    }
}

/// Finds out whether the scorer knows the corpus's language, and gives a warning if not.
#[derive(Clone, PartialEq)]
struct CheckLanguage {
    scorer: ByAddress<LazyScorer>,
    corpus: ByAddress<Corpus>,
}

impl Job for CheckLanguage {
    type Output = Option<String>;

    fn run(&self, _: &JobContext<Self::Output>) -> Result<Self::Output> {
        Ok(score::language_warning(&self.scorer.name, &*self.scorer.load()?, &self.corpus.sentences))
    }

    fn activity(&self) -> &'static str {
        "loading"
    }
}

/// The session's scorers: the *current* one, which makes the predictions, and a *rival* to compare it with.
pub struct Scorers {
    current: Arc<LazyScorer>,
    rival: Arc<LazyScorer>,
    /// Whether the user named the current one.
    is_chosen: bool,
    back_end: String,
    /// The scorers that have been used, which are kept for their caches.
    known: Vec<Arc<LazyScorer>>,
    /// The job that loads the scorer which the user has last chosen. That scorer becomes current once it has loaded.
    wanted: Option<LoadScorer>,
}

impl Scorers {
    pub(in crate::workbench) fn new(name: Option<&str>, options: &ScorerOptions) -> Result<Self> {
        let current = LazyScorer::new(name.unwrap_or(ENGLISH_SCORER), options);
        let rival = LazyScorer::new(if current.name == ENGLISH_SCORER { "alignment" } else { ENGLISH_SCORER }, options);
        Ok(Self {
            known: vec![Arc::clone(&current), Arc::clone(&rival)],
            current,
            rival,
            is_chosen: name.is_some(),
            back_end: score::backend::Device::back_end(options.device)?,
            wanted: None,
        })
    }

    pub fn current(&self) -> &Arc<LazyScorer> {
        &self.current
    }

    pub fn rival(&self) -> &Arc<LazyScorer> {
        &self.rival
    }

    /// The current scorer's name, if the user named it.
    pub fn chosen(&self) -> Option<&str> {
        self.is_chosen.then_some(&self.current.name)
    }

    pub fn back_end(&self) -> &str {
        &self.back_end
    }

    fn named(&self, name: &str) -> Arc<LazyScorer> {
        let known = self.known.iter().find(|known| known.name == name);
        known.cloned().unwrap_or_else(|| LazyScorer::new(name, &self.current.options))
    }

    /// The built-in scorers, and the files that were used.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = score::BUILTIN.iter().map(|(name, _)| (*name).to_owned()).collect();
        for known in &self.known {
            if !names.contains(&known.name) {
                names.push(known.name.clone());
            }
        }
        names
    }

    /// The size of the download that a scorer needs before it can be used, if it needs one.
    pub fn download_for(name: &str) -> Option<String> {
        let origin = score::encoder_of(name).ok()??;
        (origin.on_hub().is_some() && !origin.seems_present()).then(|| origin.size())
    }

    /// Forgets what was loaded under a name, since its file is new.
    pub(in crate::workbench) fn forget(&mut self, name: &str) {
        self.known.retain(|known| known.name != name);
    }

    /// Lets go of the runs, which keep an old reading of the corpus in memory.
    pub(in crate::workbench) fn forget_runs(&self) {
        for scorer in self.known.iter().chain([&self.current]) {
            scorer.runs().clear();
        }
    }

    /// Takes the scorer that suits the sentences, unless the user has named one, and returns all their defaults.
    pub(in crate::workbench) fn choose_for_language(&mut self, sentences: &[Sentence]) -> Defaults {
        let defaults = Defaults::of(sentences, self.chosen());
        if !self.is_chosen && self.current.name != defaults.scorer {
            self.current = self.named(defaults.scorer);
        }
        defaults
    }
}

impl Workbench {
    pub fn scorers(&self) -> &Scorers {
        &self.scorers
    }

    /// The name of the scorer whose encoder is being downloaded. Choosing another scorer stops that.
    pub fn downloading(&self) -> Option<&str> {
        let job = self.scorers.wanted.as_ref()?;
        let is_running = job.downloads && self.results.ask(job.clone()).monitor.is_some();
        is_running.then_some(&job.scorer.name)
    }

    /// Loads a scorer, and once it has loaded makes it the current one and the old one its rival. With `downloads`,
    /// its encoder is fetched first.
    pub fn switch_scorer(&mut self, name: &str, downloads: bool) {
        // What kept a scorer from loading may have been mended since.
        self.scorers.known.retain(|known| !matches!(known.loaded.get(), Some(Err(_))));
        self.scorers.wanted =
            Some(LoadScorer { scorer: ByAddress(self.scorers.named(name)), downloads, request: UniqueId::new() });
    }

    /// The job that checks the scorer's language. There is none for a plain grammar, which uses no scorer.
    fn check_language(&self) -> Option<CheckLanguage> {
        let corpus = ByAddress::of(&self.treebank()?.corpus);
        if !self.grammar()?.has_roles() {
            return None;
        }
        Some(CheckLanguage { scorer: ByAddress::of(&self.scorers.current), corpus })
    }

    pub fn language_warning(&self) -> Option<String> {
        self.results.ask(self.check_language()?).current()?.as_ref().clone()
    }

    pub(in crate::workbench) fn take_in_scorer(&mut self) -> bool {
        if let Some(Some(warning)) = self.check_language().and_then(|job| self.results.take_if_new(job)).as_deref() {
            self.messages.complain(warning);
        }
        let Some(job) = self.scorers.wanted.clone() else { return false };
        let ByAddress(scorer) = job.scorer.clone();
        if self.results.take_if_new(job).is_none() || Arc::ptr_eq(&scorer, &self.scorers.current) {
            return false;
        }
        let former_default = self.default_grammar();
        self.make_current(scorer);
        if let Some((former, new)) = former_default.zip(self.default_grammar()) {
            self.take_tagger_of_scorer();
            self.follow_default_grammar(former, new);
        }
        true
    }

    /// The grammar that the corpus would open with under the current scorer. English has none here, since its grammar
    /// works under every scorer, and a comparison of two scorers should keep it.
    fn default_grammar(&self) -> Option<&'static str> {
        let sentences = self.treebank()?.sentences();
        (Language::of(sentences) != Language::English).then(|| Defaults::of(sentences, self.scorers.chosen()).grammar)
    }

    /// Outside English only the scorer can bring a tagger. Runs that were made without its tags no longer hold.
    fn take_tagger_of_scorer(&mut self) {
        let LazyScorer { name, options, .. } = &*self.scorers.current;
        self.sentences.set_tagger(&Arc::new(Tagger::new(Some(name), options)));
        self.scorers.forget_runs();
    }

    /// Opens the `new` default grammar, if the user is still on the `former` one and has not edited it.
    fn follow_default_grammar(&mut self, former: &str, new: &str) {
        let file = self.draft.file();
        if former == new || file.path.is_some() || file.name != former || self.draft.is_modified() {
            return;
        }
        match self.open_grammar(new) {
            Ok(()) => self.messages.say(format!("The grammar is now {new}, which suits this scorer")),
            Err(error) => self.messages.complain(error),
        }
    }

    /// Makes a loaded scorer the current one. The former one becomes the rival, and the baseline if it has worked.
    fn make_current(&mut self, scorer: Arc<LazyScorer>) {
        let scorers = &mut self.scorers;
        scorers.forget(&scorer.name);
        scorers.known.push(Arc::clone(&scorer));
        scorers.is_chosen = true;
        let former = std::mem::replace(&mut scorers.current, scorer);
        let has_worked = matches!(former.loaded.get(), Some(Ok(_)));
        self.baseline = has_worked.then(|| Baseline::Scorer(ByAddress::of(&former)));
        if former.name != scorers.current.name {
            scorers.rival = former;
        }
    }
}
