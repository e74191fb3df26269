//! The corpus under the current grammar and scorer, and against the run before.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use rustc_hash::FxHashMap;

use super::jobs::{Post, Slot};
use super::{Filter, Sort, Workbench};
use crate::chart::TooCostly;
use crate::corpus::Keys;
use crate::eval::{Changes, Run, Share, Treebank, tag_warning};
use crate::explain::{Cause, causes, group_by_cause};
use crate::grammar::{Grammar, Rule};
use crate::parse::Predictor;
use crate::score::{self, Language, Scorer, ScorerOptions, Tagger, Unscored};

/// The sentences that are scored between two updates of the screen.
const CHUNK: usize = 2048;

/// A scorer that the first job to need it loads.
pub struct LazyScorer {
    pub name: String,
    options: ScorerOptions,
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
}

impl Scorers {
    pub(super) fn new(name: Option<&str>, options: &ScorerOptions) -> Result<Self> {
        let lazy = |name: &str| {
            Arc::new(LazyScorer { name: name.to_owned(), options: options.clone(), loaded: OnceLock::new() })
        };
        let current = lazy(name.unwrap_or("neural"));
        let rival = lazy(if current.name == "neural" { "alignment" } else { "neural" });
        let back_end = score::backend::Device::back_end(options.device)?;
        Ok(Self {
            known: vec![Arc::clone(&current), Arc::clone(&rival)],
            current,
            rival,
            is_chosen: name.is_some(),
            back_end,
            language_warning: None,
            tagger: Arc::new(Tagger::new(name, options)),
        })
    }

    pub(super) fn named(&self, name: &str) -> Arc<LazyScorer> {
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
}

/// A run's figures, worked out once and not for each frame.
#[derive(Clone, Copy, Default)]
pub struct Figures {
    pub coverage: Share,
    pub exact_f1: Option<f64>,
    pub approximate: usize,
}

impl Figures {
    fn of(run: &Run) -> Self {
        Self { coverage: run.coverage(), exact_f1: run.exact_f1(), approximate: run.approximate().sentences }
    }
}

/// A rule that takes charts over their budget.
#[derive(Clone)]
pub struct Costly {
    pub rule: Rule,
    /// Whether there are no results at all, and not only approximate ones.
    pub is_refused: bool,
}

#[derive(Default)]
pub struct Evaluation {
    pub run: Option<Arc<Run>>,
    /// The epoch that `run` belongs to.
    pub(super) epoch: u64,
    pub figures: Option<Figures>,
    costly: Option<Costly>,
    /// The run before the last edit or change of scorer.
    baseline: Option<Arc<Run>>,
    is_baseline_costly: bool,
    pub baseline_figures: Option<Figures>,
    pub changes: Changes,
    /// Why rules with tags cannot match, if they cannot.
    pub tag_warning: Option<String>,
    pub causes: Vec<(Cause, Vec<usize>)>,
    pub own: Option<Arc<Run>>,
    rival: Option<Arc<Run>>,
    pub disagreements: Option<Vec<usize>>,
    /// By how much each sentence's best tree beats the next.
    pub margins: FxHashMap<usize, f32>,
    pub(super) started: Option<Instant>,
    /// From the last edit to its last result.
    pub elapsed: Option<Duration>,
}

struct Job {
    treebank: Arc<Treebank>,
    grammar: Arc<Grammar>,
    scorer: Arc<LazyScorer>,
    earlier: Option<Arc<Run>>,
    baseline: Option<Arc<Run>>,
    is_baseline_costly: bool,
    /// The grammar before the last edit, in a session that was just opened.
    previous_text: Option<String>,
    epoch: u64,
}

impl Job {
    fn show(&self, run: &Run, post: &Post) {
        let (run, epoch) = (Arc::new(run.clone()), self.epoch);
        let (figures, baseline) = (Figures::of(&run), self.baseline.clone());
        let changes = baseline.as_ref().map(|baseline| (Changes::between(baseline, &run), Figures::of(baseline)));
        let costly = run.approximate().costly().map(|(_, rule)| Costly { rule: rule.clone(), is_refused: false });
        post.send(move |workbench| {
            workbench.evaluation.costly = costly;
            workbench.history.measure(figures.coverage.percent, figures.exact_f1);
            let evaluation = &mut workbench.evaluation;
            if run.is_scored() {
                evaluation.elapsed = evaluation.started.take().map(|started| started.elapsed()).or(evaluation.elapsed);
            }
            evaluation.baseline_figures = changes.as_ref().map(|(_, figures)| *figures);
            evaluation.changes = changes.map(|(changes, _)| changes).unwrap_or_default();
            (evaluation.run, evaluation.epoch, evaluation.figures, evaluation.baseline) =
                (Some(run), epoch, Some(figures), baseline);
            workbench.list.is_stale = true;
        });
    }

    /// Coverage first, since it needs no scorer, and then predictions as they come.
    fn run(mut self, post: &Post) -> Result<()> {
        let watch = &*post.watch;
        let mut run = Run::new(Arc::clone(&self.treebank), Arc::clone(&self.grammar), self.earlier.as_deref(), watch)?;
        self.show(&run, post);
        let warning = tag_warning(&self.grammar, self.treebank.sentences().iter());
        post.send(|workbench| {
            warning.iter().for_each(|warning| workbench.complain(warning));
            workbench.evaluation.tag_warning = warning;
        });
        let causes = group_by_cause(&causes(&run, watch)?);
        post.send(move |workbench| (workbench.evaluation.causes, workbench.list.is_stale) = (causes, true));

        let scorer = self.scorer.for_grammar(&self.grammar)?;
        let missing = run.unpredicted();
        watch.start(missing.len());
        for chunk in missing.chunks(CHUNK) {
            run.predict_some(chunk, Predictor::new(&self.grammar, &*scorer), watch)?;
            self.show(&run, post);
        }
        // A costly rule that was just taken out must not hold up the work any longer.
        if run.approximate().costly().is_none() {
            if self.is_baseline_costly {
                return Ok(());
            }
            watch.refuse_costly();
        }
        self.score_baseline(&run, post).or_else(|error| if error.is::<TooCostly>() { Ok(()) } else { Err(error) })
    }

    fn score_baseline(&mut self, run: &Run, post: &Post) -> Result<()> {
        let watch = &*post.watch;
        let previous = self.previous_text.as_deref().and_then(|text| Grammar::parse(text).0);
        let baseline = match (&self.baseline, previous) {
            (Some(baseline), _) if !baseline.is_scored() => Run::clone(baseline),
            (None, Some(grammar)) => Run::new(Arc::clone(&self.treebank), Arc::new(grammar), Some(run), watch)?,
            _ => return Ok(()),
        };
        let scorer = self.scorer.for_grammar(&baseline.grammar)?;
        self.baseline = Some(Arc::new(baseline.scored(&*scorer, watch)?));
        self.show(run, post);
        Ok(())
    }
}

impl Workbench {
    /// The run of the current grammar and scorer, once it has every prediction.
    pub(super) fn scored_run(&self) -> Option<&Arc<Run>> {
        self.current_run().filter(|_| self.progress(Slot::Evaluate).is_none()).filter(|run| run.is_scored())
    }

    pub(super) fn current_run(&self) -> Option<&Arc<Run>> {
        self.evaluation.run.as_ref().filter(|_| self.evaluation.epoch == self.epoch)
    }

    /// Known as soon as the first sentence has met it.
    pub fn costly(&self) -> Option<Costly> {
        let met = || self.jobs.watch(Slot::Evaluate)?.costly_rule().cloned();
        self.evaluation.costly.clone().or_else(|| Some(Costly { rule: met()?, is_refused: false }))
    }

    /// Takes a grammar that has just compiled from `text`.
    pub(super) fn adopt(&mut self, grammar: Grammar, text: String) {
        if self.history.record(self.grammar.as_deref(), &grammar, text) {
            self.evaluation.baseline = self.evaluation.run.clone();
            self.evaluation.is_baseline_costly = self.costly().is_some();
        }
        self.grammar = Some(Arc::new(grammar));
        self.store.has_news = true;
        self.epoch += 1;
    }

    /// Loads a scorer, and once it has loaded makes it the current one and the old one its rival.
    pub fn switch_scorer(&mut self, name: &str) {
        let scorer = self.scorers.named(name);
        self.jobs.start(Slot::Load, move |post| {
            scorer.load()?;
            post.send(move |workbench| {
                if Arc::ptr_eq(&scorer, &workbench.scorers.current) {
                    return;
                }
                let old = workbench.scored_run().cloned();
                let Self { scorers, evaluation, .. } = workbench;
                scorers.known.retain(|known| known.name != scorer.name);
                scorers.known.push(Arc::clone(&scorer));
                (scorers.rival, scorers.is_chosen) = (std::mem::replace(&mut scorers.current, scorer), true);
                let run = evaluation.run.as_ref().map(|run| Arc::new(run.unscored()));
                *evaluation = Evaluation {
                    run,
                    figures: evaluation.figures,
                    baseline: old.clone(),
                    rival: old,
                    started: Some(Instant::now()),
                    ..Evaluation::default()
                };
                workbench.epoch += 1;
                workbench.check_language();
            });
            Ok(())
        });
    }

    pub(super) fn check_language(&mut self) {
        let (Some(treebank), scorer) = (self.treebank.clone(), Arc::clone(&self.scorers.current)) else { return };
        self.jobs.start(Slot::Load, move |post| {
            let warning = score::language_warning(&scorer.name, &*scorer.load()?, Language::of(treebank.sentences()));
            post.send(|workbench| {
                let warning = warning.filter(|_| workbench.grammar.as_ref().is_none_or(|grammar| grammar.has_roles()));
                warning.iter().for_each(|warning| workbench.complain(warning));
                workbench.scorers.language_warning = warning;
            });
            Ok(())
        });
    }

    /// Counts all keys where only the standard ones counted, or the reverse.
    pub fn toggle_keys(&mut self) {
        let Some(old) = self.treebank.clone() else { return };
        let keys = if self.keys == Keys::All { Keys::Standard } else { Keys::All };
        self.jobs.start(Slot::Load, move |post| {
            let treebank = Arc::new(old.with_keys(keys));
            post.send(move |workbench| {
                (workbench.keys, workbench.treebank, workbench.evaluation) =
                    (keys, Some(treebank), Evaluation::default());
                workbench.own = Arc::new(workbench.own.with_keys(keys));
                workbench.epoch += 1;
                workbench.say(format!("Counting {} keys", keys.name()));
            });
            Ok(())
        });
    }

    pub(super) fn refresh_evaluation(&mut self) {
        let (Some(treebank), Some(grammar)) = (self.treebank.clone(), self.grammar.clone()) else { return };
        let scorer = Arc::clone(&self.scorers.current);
        if self.own.len() > 0 && self.jobs.is_stale(Slot::Own, (self.epoch, &self.own_lines)) {
            let (own, grammar, scorer) = (Arc::clone(&self.own), Arc::clone(&grammar), Arc::clone(&scorer));
            self.jobs.start(Slot::Own, move |post| {
                let run = Run::new(own, Arc::clone(&grammar), None, &post.watch)?
                    .scored(&*scorer.for_grammar(&grammar)?, &post.watch)?;
                post.send(move |workbench| workbench.evaluation.own = Some(Arc::new(run)));
                Ok(())
            });
        }
        if self.jobs.is_stale(Slot::Evaluate, self.epoch) {
            [Slot::Rival, Slot::Margins, Slot::Suggest, Slot::WhatIf, Slot::Usage]
                .into_iter()
                .for_each(|slot| self.jobs.cancel(slot));
            let Evaluation { run, baseline, .. } = &self.evaluation;
            let previous_text = self.history.previous_text().filter(|_| run.is_none());
            let job = Job {
                treebank,
                grammar,
                scorer,
                earlier: run.clone(),
                baseline: baseline.clone(),
                is_baseline_costly: self.evaluation.is_baseline_costly,
                previous_text,
                epoch: self.epoch,
            };
            self.evaluation.costly = None;
            self.jobs.start(Slot::Evaluate, move |post| {
                job.run(post).inspect_err(|error| {
                    let refusal = error.downcast_ref::<TooCostly>();
                    let costly = refusal.map(|refusal| Costly { rule: refusal.rule.clone(), is_refused: true });
                    post.send(|workbench| workbench.evaluation.costly = costly);
                })
            });
        }
        let Some(run) = self.scored_run().filter(|run| run.grammar.has_roles()).cloned() else { return };
        if self.list.filter == Filter::Disagreeing && self.jobs.is_stale(Slot::Rival, self.epoch) {
            let (run, scorer, earlier) =
                (Arc::clone(&run), Arc::clone(&self.scorers.rival), self.evaluation.rival.clone());
            self.jobs.start(Slot::Rival, move |post| {
                let rival =
                    Run::new(Arc::clone(&run.treebank), Arc::clone(&run.grammar), earlier.as_deref(), &post.watch)?
                        .scored(&*scorer.load()?, &post.watch)?;
                let disagreements = Some(run.disagreements(&rival));
                post.send(move |workbench| {
                    (workbench.evaluation.rival, workbench.evaluation.disagreements) =
                        (Some(Arc::new(rival)), disagreements);
                    workbench.list.is_stale = true;
                });
                Ok(())
            });
        }
        if self.list.sort == Sort::Margin && self.jobs.is_stale(Slot::Margins, self.epoch) {
            let scorer = Arc::clone(&self.scorers.current);
            self.jobs.start(Slot::Margins, move |post| {
                post.watch.start(run.treebank.len());
                let margins =
                    Predictor::new(&run.grammar, &*scorer.load()?).margins(run.treebank.sentences(), &post.watch)?;
                let margins =
                    margins.into_iter().enumerate().filter_map(|(index, margin)| Some((index, margin?))).collect();
                post.send(move |workbench| (workbench.evaluation.margins, workbench.list.is_stale) = (margins, true));
                Ok(())
            });
        }
    }
}
