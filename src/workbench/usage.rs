//! What each rule and each preference is worth to the corpus, and the tuning of a preference's weight.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::desk::Desk;
use super::draft::Draft;
use super::evaluation::Evaluation;
use super::scene::{Scene, View};
use super::scorers::Scorers;
use super::slot::Slot;
use crate::chart::Watch;
use crate::eval::{RuleUsage, rule_usage};
use crate::grammar::{Grammar, Weight, edit};
use crate::pattern::Pattern;
use crate::suggest::preferences::{self, Worth};

#[derive(Default)]
pub struct Usage {
    /// With the grammar whose rules it is about.
    pub rules: Option<(Arc<Grammar>, Vec<RuleUsage>)>,
    /// The preference that is measured first.
    pub watched: usize,
    /// What was last measured of each, and whether that was under the present grammar.
    worths: Vec<(Pattern, Worth, bool)>,
    trying: Slot<(Arc<Grammar>, Vec<RuleUsage>)>,
    weighing: Slot<(Pattern, Worth)>,
    /// The version of the draft, a preference of it, and its best weight.
    tuning: Slot<(u64, usize, Weight)>,
}

fn reweigh(draft: &mut Draft, preference: usize, change: impl FnOnce(Weight) -> Weight) -> Result<Weight> {
    ensure!(!draft.is_invalid(), "mend the grammar's errors first");
    let (text, weight) = edit::reweigh(draft.text(), preference, change)?;
    draft.edit(text);
    Ok(weight)
}

impl Usage {
    pub fn progress(&self) -> Option<(usize, usize)> {
        self.trying.watch().map(Watch::progress)
    }

    /// With whether it is up to date.
    pub fn worth(&self, pattern: &Pattern) -> Option<(&Worth, bool)> {
        self.worths.iter().find(|(known, ..)| known == pattern).map(|(_, worth, is_current)| (worth, *is_current))
    }

    pub fn nudge(draft: &mut Draft, preference: usize, by: f32) -> Result<()> {
        reweigh(draft, preference, |weight| weight.plus(by)).map(drop)
    }

    /// Looks for a preference's best weight, and then writes it.
    pub fn tune(
        &mut self,
        preference: usize,
        (draft, scorers): (&Draft, &Scorers),
        evaluation: &Evaluation,
        desk: &Desk,
    ) -> Result<()> {
        let run =
            evaluation.scored_run().filter(|_| !draft.is_compiling()).context("the corpus is still being scored")?;
        let (run, scorer, version) = (Arc::clone(run), Arc::clone(&scorers.current), draft.version);
        ensure!(run.exact_f1().is_some(), "the corpus has no gold to tune a weight on");
        self.tuning.compute(desk, "weighing", move |watch| {
            Ok((version, preference, preferences::best_weight(&run, preference, &*scorer.load()?, watch)?))
        });
        Ok(())
    }

    /// Unless the grammar has been edited meanwhile.
    pub(super) fn write_tuned(&mut self, draft: &mut Draft, desk: &Desk) {
        if let Some((version, preference, best)) =
            self.tuning.receive(desk).pop().filter(|tuned| tuned.0 == draft.version)
        {
            match reweigh(draft, preference, |_| best) {
                Ok(_) if draft.version == version => desk.say(format!("No weight does better than {best}")),
                Ok(_) => desk.say(format!("The best weight on this corpus is {best}; u undoes that")),
                Err(error) => desk.complain(error),
            }
        }
    }

    fn refresh_worths(&mut self, scene: Scene, evaluation: &Evaluation) {
        let Some(run) =
            evaluation.scored_run().filter(|run| scene.view == View::Rules && run.grammar.has_roles()).cloned()
        else {
            self.worths.iter_mut().for_each(|(.., is_current)| *is_current &= evaluation.scored_run().is_some());
            return self.weighing.cancel();
        };
        if self.weighing.is_stale(scene.epoch()) {
            self.worths.retain(|(pattern, ..)| run.grammar.preferences().iter().any(|own| own.pattern == *pattern));
            let (scorer, first, count) = (scene.scorer(), self.watched, run.grammar.preferences().len());
            self.weighing.start(scene.desk, "", move |post| {
                (0..count).map(|next| (first + next) % count).try_for_each(|preference| {
                    let worth = preferences::worth(&run, preference, &*scorer.load()?, &post.watch)?;
                    post.send((run.grammar.preferences()[preference].pattern.clone(), worth));
                    Ok(())
                })
            });
        }
        for (pattern, worth) in self.weighing.receive(scene.desk) {
            self.worths.retain(|(known, ..)| *known != pattern);
            self.worths.push((pattern, worth, true));
        }
    }

    pub(super) fn refresh(&mut self, scene: Scene, evaluation: &Evaluation) {
        self.refresh_worths(scene, evaluation);
        let Some(run) = evaluation.current_run().cloned() else { return self.trying.cancel() };
        if scene.view == View::Rules && self.trying.is_stale(scene.epoch()) {
            self.trying.compute(scene.desk, "", move |watch| Ok((Arc::clone(&run.grammar), rule_usage(&run, watch)?)));
        }
        self.trying.deliver(scene.desk, &mut self.rules);
    }
}
