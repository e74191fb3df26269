//! The corpus under the current grammar and scorer, and against the run before.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::corpora::Row;
use super::scene::{Epoch, Scene};
use super::scorers::LazyScorer;
use super::slot::{Post, Slot};
use crate::chart::TooCostly;
use crate::eval::{Changes, Figures, Run, Status, Treebank, tag_warning};
use crate::explain::{Cause, causes, group_by_cause};
use crate::grammar::{Grammar, Rule};
use crate::parse::Predictor;

/// The most sentences that are scored between two updates of the screen.
const LARGEST_CHUNK: usize = 2048;
/// A slow scorer gets as many as take about this long. Other jobs wait for the cores no longer than that.
const CHUNK_TIME: Duration = Duration::from_millis(400);

/// A rule that takes charts over their budget.
#[derive(Clone)]
pub struct Costly {
    pub rule: Rule,
    /// Whether there are no results at all, and not only approximate ones.
    pub is_refused: bool,
}

/// The run before the last edit or change of scorer, and what has changed since.
struct Baseline {
    run: Arc<Run>,
    figures: Figures,
    changes: Changes,
}

enum News {
    Run(Arc<Run>, Figures, Vec<Status>, Option<Box<Baseline>>),
    Costly(Option<Costly>),
    TagWarning(Option<String>),
    Causes(Vec<(Cause, Vec<usize>)>),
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
}

impl Job {
    fn show(&self, run: &Run, post: &Post<News>) {
        let baseline =
            |old: Arc<Run>| Baseline { figures: Figures::of(&old), changes: Changes::between(&old, run), run: old };
        let costly = run.approximate().costly().map(|(_, rule)| Costly { rule: rule.clone(), is_refused: false });
        post.send(News::Costly(costly));
        post.send(News::Run(
            Arc::new(run.clone()),
            Figures::of(run),
            (0..run.verdicts.len()).map(|index| run.status(index)).collect(),
            self.baseline.clone().map(baseline).map(Box::new),
        ));
    }

    /// Coverage first, since it needs no scorer, and then predictions as they come.
    fn run(mut self, post: &Post<News>) -> Result<()> {
        let watch = &*post.watch;
        let mut run = Run::new(Arc::clone(&self.treebank), Arc::clone(&self.grammar), self.earlier.as_deref(), watch)?;
        // The edit's gains are counted on one gold, the present one.
        if let Some(old) = self.baseline.take_if(|old| !Arc::ptr_eq(&old.treebank, &self.treebank)) {
            self.baseline =
                Some(Arc::new(Run::new(Arc::clone(&self.treebank), Arc::clone(&old.grammar), Some(&old), watch)?));
        }
        self.show(&run, post);
        post.send(News::TagWarning(tag_warning(&self.grammar, self.treebank.sentences().iter())));
        post.send(News::Causes(group_by_cause(&causes(&run, watch)?)));

        let scorer = self.scorer.for_grammar(&self.grammar)?;
        let missing = run.unpredicted();
        watch.start(missing.len());
        let smallest = if scorer.is_slow() { 24 * rayon::current_num_threads() } else { LARGEST_CHUNK };
        let mut size = smallest;
        let mut rest = &missing[..];
        while !rest.is_empty() {
            let chunk;
            (chunk, rest) = rest.split_at(size.min(rest.len()));
            let started = Instant::now();
            run.predict_some(chunk, Predictor::new(&self.grammar, &*scorer), watch)?;
            self.show(&run, post);
            // Sentences whose scores are cached go quickly, so the chunks grow for as long as those last.
            let growth = CHUNK_TIME.div_duration_f64(started.elapsed()).min(2.0);
            size = ((size as f64 * growth) as usize).min(LARGEST_CHUNK / 4).max(smallest);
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

    fn score_baseline(&mut self, run: &Run, post: &Post<News>) -> Result<()> {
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

#[derive(Default)]
pub struct Evaluation {
    pub run: Option<Arc<Run>>,
    /// Whether `run` is of the present corpus, grammar and scorer.
    is_current: bool,
    pub figures: Option<Figures>,
    /// Those of `run`, if its job has sent them: a filter reads them all within a frame.
    statuses: Vec<Status>,
    costly: Option<Costly>,
    baseline: Option<Arc<Run>>,
    is_baseline_costly: bool,
    pub baseline_figures: Option<Figures>,
    pub changes: Changes,
    /// Why rules with tags cannot match, if they cannot.
    pub tag_warning: Option<String>,
    pub causes: Vec<(Cause, Vec<usize>)>,
    /// Of the sentences that the user typed.
    own: Option<Arc<Run>>,
    /// The last run of the scorer before this one.
    pub(super) of_rival: Option<Arc<Run>>,
    started: Option<Instant>,
    /// From the last edit to its last result.
    pub elapsed: Option<Duration>,
    /// Counts the changes of any of this.
    pub(super) version: u64,
    /// What the latest job was started for, and its grammar's identity.
    latest: (Epoch, u64),
    slot: Slot<News>,
    own_slot: Slot<Arc<Run>>,
}

impl Evaluation {
    pub(super) fn current_run(&self) -> Option<&Arc<Run>> {
        self.run.as_ref().filter(|_| self.is_current)
    }

    /// The same, once it has every prediction.
    pub(super) fn scored_run(&self) -> Option<&Arc<Run>> {
        self.current_run().filter(|run| !self.slot.is_running() && run.is_scored())
    }

    /// The one before the last edit, unless it was too costly to score.
    pub(super) fn earlier_grammar(&self) -> Option<Arc<Grammar>> {
        self.baseline
            .as_ref()
            .filter(|run| run.is_scored() && !self.is_baseline_costly)
            .map(|run| Arc::clone(&run.grammar))
    }

    /// The run that has a row, and the row's position in it.
    pub fn locate(&self, row: Row) -> Option<(&Arc<Run>, usize)> {
        let (run, index) = match row {
            Row::Corpus(index) => (self.run.as_ref()?, index),
            Row::Own(index) => (self.own.as_ref()?, index),
        };
        (index < run.verdicts.len()).then_some((run, index))
    }

    pub fn status(&self, row: Row) -> Option<Status> {
        match row {
            Row::Corpus(index) if index < self.statuses.len() => Some(self.statuses[index]),
            _ => self.locate(row).map(|(run, index)| run.status(index)),
        }
    }

    /// Known as soon as the first sentence has met it.
    pub fn costly(&self) -> Option<Costly> {
        let met = || self.slot.watch()?.costly_rule().cloned();
        self.costly.clone().or_else(|| Some(Costly { rule: met()?, is_refused: false }))
    }

    /// Keeps of the present results what the next ones can be built on or compared with.
    fn pass_on(&mut self, (epoch, identity): (Epoch, u64)) {
        let (before, old_identity) = std::mem::replace(&mut self.latest, (epoch, identity));
        let kept = Self { latest: self.latest, version: self.version + 1, ..Self::default() };
        if epoch.corpus != before.corpus {
            *self = kept;
        } else if epoch.scorer != before.scorer {
            let (old, run) = (self.scored_run().cloned(), self.run.as_ref().map(|run| Arc::new(run.unscored())));
            let started = Some(Instant::now());
            *self = Self { run, figures: self.figures, baseline: old.clone(), of_rival: old, started, ..kept };
        } else if identity != old_identity {
            (self.baseline, self.is_baseline_costly) = (self.run.clone(), self.costly().is_some());
        }
        (self.is_current, self.costly) = (false, None);
    }

    fn take_in(&mut self, news: News, scene: Scene) {
        match news {
            News::Run(run, figures, statuses, baseline) => {
                if run.is_scored() {
                    self.elapsed = self.started.take().map(|started| started.elapsed()).or(self.elapsed);
                }
                (self.run, self.is_current, self.figures, self.statuses) = (Some(run), true, Some(figures), statuses);
                (self.baseline, self.baseline_figures, self.changes) =
                    baseline.map(|old| (Some(old.run), Some(old.figures), old.changes)).unwrap_or_default();
            }
            News::Costly(costly) => self.costly = costly,
            News::TagWarning(warning) => {
                warning
                    .iter()
                    .filter(|_| self.tag_warning != warning || self.started.is_some() && scene.desk.message().is_none())
                    .for_each(|warning| scene.desk.complain(warning));
                self.tag_warning = warning;
            }
            News::Causes(causes) => self.causes = causes,
        }
        self.version += 1;
    }

    fn refresh_own(&mut self, scene: Scene, grammar: Arc<Grammar>) {
        let (own, version, scorer) = (Arc::clone(&scene.corpora.own), scene.corpora.own_version, scene.scorer());
        // With a line removed, the rows of the old run are those of other sentences.
        self.own.take_if(|run| run.verdicts.len() > own.len());
        if own.len() > 0 && self.own_slot.is_stale((scene.epoch(), version)) {
            self.own_slot.compute(scene.desk, "", move |watch| {
                let scorer = scorer.for_grammar(&grammar)?;
                Ok(Arc::new(Run::new(own, grammar, None, watch)?.scored(&*scorer, watch)?))
            });
        }
        self.version += u64::from(self.own_slot.deliver(scene.desk, &mut self.own));
    }

    pub(super) fn refresh(&mut self, scene: Scene) {
        let (Some(treebank), Some(grammar)) = (scene.corpora.treebank.clone(), scene.grammar()) else { return };
        if scene.epoch() != self.latest.0 {
            let is_edit = scene.epoch().grammar != self.latest.0.grammar;
            self.pass_on((scene.epoch(), grammar.identity()));
            self.started = if is_edit { Some(scene.draft.changed) } else { self.started };
            let job = Job {
                treebank,
                grammar: Arc::clone(&grammar),
                scorer: scene.scorer(),
                earlier: self.run.clone(),
                baseline: self.baseline.clone(),
                is_baseline_costly: self.is_baseline_costly,
                previous_text: scene.draft.history.previous_text().filter(|_| self.run.is_none()),
            };
            self.slot.start(scene.desk, "scoring", move |post| {
                job.run(post).inspect_err(|error| {
                    let refusal = error.downcast_ref::<TooCostly>();
                    post.send(News::Costly(refusal.map(|found| Costly { rule: found.rule.clone(), is_refused: true })));
                })
            });
        }
        self.slot.receive(scene.desk).into_iter().for_each(|news| self.take_in(news, scene));
        self.refresh_own(scene, grammar);
    }
}
