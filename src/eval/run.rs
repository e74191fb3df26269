//! One grammar's results on one treebank.
//!
//! Each result remembers the productions of its derivation. After an edit, only the sentences
//! that the changed productions can touch are parsed again, and the outcome is the same.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;
use rayon::prelude::*;
use serde::Serialize;

use super::edit::GrammarEdit;
use super::{AccuracyTables, Share, Tally, Treebank, is_complete_match};
use crate::chart::{Decoded, Derivation, Deriver, Monitor, Recognition, RecognitionFilter, TooCostly};
use crate::corpus::{Coordination, Keys, Sentence, Span};
use crate::grammar::{Grammar, Preference, PreparedPreferences, ProductionId, Rule};
use crate::parse::Predictor;

/// The identities of the productions that a derivation uses.
type Witness = Arc<[u64]>;

fn identities(grammar: &Grammar, productions: &[ProductionId]) -> Witness {
    productions.iter().map(|&production| grammar.production(production).identity).collect()
}

fn witness(grammar: &Grammar, derivation: &Derivation) -> Witness {
    let mut productions: Vec<_> = derivation.productions().collect();
    productions.sort_unstable();
    productions.dedup();
    identities(grammar, &productions)
}

/// Whether the grammar can derive a sentence's annotation.
#[derive(Clone, PartialEq, Debug)]
pub enum Verdict {
    Derivable(Witness),
    Underivable,
    /// Under a plain grammar: parsed, but every tree crosses a gold bracket.
    Crossing,
    /// Under a grammar with roles: there is no annotation to derive.
    Unannotated,
}

impl Verdict {
    pub fn is_derivable(&self) -> bool {
        matches!(self, Self::Derivable(_))
    }

    pub fn is_underivable(&self) -> bool {
        matches!(self, Self::Underivable | Self::Crossing)
    }
}

/// How a sentence fares in a run, by its verdict and its prediction together.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Correct,
    MisParsed,
    Underivable,
    Unannotated,
    /// Derivable, and not scored yet.
    Pending,
}

impl Status {
    pub fn name(self) -> &'static str {
        ["correct", "mis-parsed", "underivable", "unannotated", "derivable"][self as usize]
    }

    pub fn is_error(self) -> bool {
        matches!(self, Self::MisParsed | Self::Underivable)
    }
}

/// What a run keeps of a sentence's best tree.
#[derive(Clone, PartialEq, Debug)]
pub struct Prediction {
    /// The best tree's coordinations whose keys count.
    pub coordinations: Vec<Coordination>,
    /// `None` if the grammar has no tree for the sentence.
    pub score: Option<f32>,
    /// Whether a budget cut the search, so that a better tree may exist.
    pub approximate: bool,
    /// If the chart's budget cut the search, the rule that most of it went to.
    costly_rule: Option<Rule>,
    witness: Witness,
    /// All neighbouring conjuncts of the best tree, whether or not their lists count.
    pub pairs: Vec<(Span, Span)>,
}

impl Prediction {
    fn new(decoded: Decoded, grammar: &Grammar, sentence: &Sentence, keys: Keys) -> Self {
        let Decoded { parses, approximate, costly_rule } = decoded;
        let best = parses.first();
        let pairs = best.iter().flat_map(|best| &best.derivation.pairs);
        Self {
            coordinations: best.map(|best| keys.filter(sentence, &best.coordinations)).unwrap_or_default(),
            score: best.map(|best| best.score),
            approximate,
            costly_rule,
            pairs: pairs.map(|(pair, _)| (pair.left, pair.right)).collect(),
            witness: best.map(|best| witness(grammar, &best.derivation)).unwrap_or_default(),
        }
    }
}

/// The sentences whose search a budget has cut.
#[derive(Clone, PartialEq, Debug, Default)]
pub struct CutSearches {
    pub sentences: usize,
    /// How many sentences went over the chart's budget, by the rule that most of it went to.
    by_rule: BTreeMap<Rule, usize>,
    /// The id of the first sentence that went over the chart's budget.
    pub first_costly: Option<String>,
    /// The heaviest preference that can match in that sentence, and so leaves its chart less to prune.
    pub heaviest: Option<Preference>,
    /// Whether the rules have weights, which do the same.
    pub has_weighted_rules: bool,
}

impl CutSearches {
    pub fn add(&mut self, grammar: &Grammar, sentence: &Sentence, is_approximate: bool, costly_rule: Option<&Rule>) {
        self.sentences += usize::from(is_approximate);
        let Some(rule) = costly_rule else { return };
        *self.by_rule.entry(rule.clone()).or_default() += 1;
        if self.first_costly.is_none() {
            self.first_costly = Some(sentence.id.clone());
            let can_match =
                |one: &&Preference| !PreparedPreferences::new(std::slice::from_ref(*one), sentence).is_idle();
            let size = |preference: &Preference| preference.weight.value().abs();
            let matching = grammar.preferences().iter().filter(can_match);
            self.heaviest = matching.max_by(|a, b| size(a).total_cmp(&size(b))).cloned();
            self.has_weighted_rules = grammar.binarised().weighing.is_weighted;
        }
    }

    /// How many sentences went over the chart's budget, and the rule that is most often to blame.
    pub fn costly(&self) -> Option<(usize, &Rule)> {
        let (rule, _) = self.by_rule.iter().max_by_key(|(_, count)| **count)?;
        Some((self.by_rule.values().sum(), rule))
    }
}

/// An earlier run, and the edit that leads from its grammar to the present one.
struct Reuse<'a> {
    earlier: &'a Run,
    edit: GrammarEdit<'a>,
}

impl Reuse<'_> {
    /// A sentence's earlier verdict and its earlier prediction, each only if the edit cannot have changed it.
    fn results(&self, treebank: &Treebank, index: usize) -> (Option<Verdict>, Option<Arc<Prediction>>) {
        let Self { earlier, edit } = self;
        let sentence = treebank.sentence(index);
        let may_gain = edit.may_add_to(sentence);
        let is_same_task = edit.keeps_bans() && earlier.treebank.gold(index) == treebank.gold(index);
        let verdict = &earlier.verdicts[index];
        let verdict_stands = is_same_task
            && match verdict {
                Verdict::Derivable(witness) => edit.spares(witness),
                Verdict::Underivable => !may_gain,
                Verdict::Crossing => !may_gain && !edit.removes_productions(),
                Verdict::Unannotated => false,
            };
        // A budget prunes by the grammar's links, so a pruned result is not one to build on.
        let prediction = earlier.predictions[index].as_ref().filter(|old| {
            !may_gain
                && edit.keeps_best(sentence, &old.witness, &old.pairs)
                && (!old.approximate || !edit.removes_productions())
        });
        (verdict_stands.then(|| verdict.clone()), prediction.cloned())
    }
}

/// One grammar's results on one treebank: a verdict and a prediction for each sentence, by its index.
///
/// The verdicts need no scorer and are there from the start. A run is *scored* once it has all its predictions.
#[derive(Clone, Debug)]
pub struct Run {
    pub treebank: Arc<Treebank>,
    pub grammar: Arc<Grammar>,
    pub verdicts: Vec<Verdict>,
    /// A sentence has `None` until it is scored, and always under a plain grammar.
    pub predictions: Vec<Option<Arc<Prediction>>>,
}

impl Run {
    /// Finds the verdicts. `earlier` must be on the same sentences, keys and scorer; its
    /// predictions are kept where the edit cannot change them.
    pub fn new(
        treebank: Arc<Treebank>,
        grammar: Arc<Grammar>,
        earlier: Option<&Self>,
        monitor: &Monitor,
    ) -> Result<Self> {
        if grammar.uses_tags() {
            treebank.provide_tags(0..treebank.len(), monitor)?;
        }
        let reuse = earlier
            .and_then(|earlier| Some(Reuse { earlier, edit: GrammarEdit::between(&earlier.grammar, &grammar)? }));
        monitor.start(treebank.len());
        let results_of = |deriver: &mut Deriver, index: usize| -> Result<_> {
            monitor.check()?;
            monitor.advance(1);
            let (verdict, prediction) = reuse.as_ref().map_or((None, None), |reuse| reuse.results(&treebank, index));
            let verdict = match verdict {
                Some(verdict) => verdict,
                None => judge(&treebank, index, &grammar, deriver)?,
            };
            Ok((verdict, prediction))
        };
        // A deriver gets quicker with each sentence, so there are few of them.
        let batches = if grammar.has_roles() { rayon::current_num_threads() } else { 256 };
        let indices = (0..treebank.len()).into_par_iter().with_min_len((treebank.len() / batches).max(1));
        let (verdicts, predictions) = indices.map_init(|| Deriver::new(&grammar), results_of).collect::<Result<_>>()?;
        Ok(Self { treebank, grammar, verdicts, predictions })
    }

    /// The sentences that still need a prediction.
    pub fn unpredicted(&self) -> Vec<usize> {
        (0..self.predictions.len())
            .filter(|&index| self.grammar.has_roles() && self.predictions[index].is_none())
            .collect()
    }

    pub fn is_scored(&self) -> bool {
        !self.grammar.has_roles() || self.predictions.iter().all(Option::is_some)
    }

    pub fn predict_some(&mut self, indices: &[usize], predictor: Predictor, monitor: &Monitor) -> Result<()> {
        let sentences: Vec<&Sentence> = indices.iter().map(|&index| self.treebank.sentence(index)).collect();
        let keep = |position: usize, decoded: Decoded| {
            Arc::new(Prediction::new(decoded, &self.grammar, sentences[position], self.treebank.keys))
        };
        for (&index, prediction) in indices.iter().zip(predictor.run(&sentences, monitor, keep)?) {
            self.predictions[index] = Some(prediction);
        }
        Ok(())
    }

    /// Fills in every missing prediction.
    pub fn scored(mut self, scorer: &dyn crate::score::Scorer, monitor: &Monitor) -> Result<Self> {
        let missing = self.unpredicted();
        let grammar = Arc::clone(&self.grammar);
        monitor.start(missing.len());
        self.predict_some(&missing, Predictor::new(&grammar, scorer), monitor)?;
        Ok(self)
    }

    /// The scored run of another grammar, with the scorer of this one.
    pub fn with_grammar(
        &self,
        grammar: Arc<Grammar>,
        scorer: &dyn crate::score::Scorer,
        monitor: &Monitor,
    ) -> Result<Self> {
        Self::new(Arc::clone(&self.treebank), grammar, Some(self), monitor)?.scored(scorer, monitor)
    }

    pub fn predicted(&self, index: usize) -> Option<&[Coordination]> {
        self.predictions[index].as_ref().map(|prediction| &prediction.coordinations[..])
    }

    pub fn status(&self, index: usize) -> Status {
        match (&self.verdicts[index], self.treebank.gold(index), self.predicted(index)) {
            (Verdict::Unannotated, ..) => Status::Unannotated,
            (Verdict::Underivable | Verdict::Crossing, ..) => Status::Underivable,
            _ if !self.grammar.has_roles() && self.treebank.has_brackets(index) => Status::Correct,
            _ if !self.grammar.has_roles() => Status::Unannotated,
            (_, Some(gold), Some(predicted)) if is_complete_match(gold, predicted) => Status::Correct,
            (_, _, Some(_)) => Status::MisParsed,
            _ => Status::Pending,
        }
    }

    /// Whether coverage counts the sentence: any under a plain grammar, else one with a gold coordination.
    pub fn is_counted(&self, index: usize) -> bool {
        !self.grammar.has_roles() || self.treebank.has_gold(index)
    }

    pub fn coverage(&self) -> Share {
        let counted = (0..self.verdicts.len()).filter(|&index| self.is_counted(index));
        Share::new(counted.clone().filter(|&index| self.verdicts[index].is_derivable()).count(), counted.count())
    }

    pub fn underivable(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.verdicts.len()).filter(|&index| self.verdicts[index].is_underivable())
    }

    /// A sentence's counts, which are all 0 if it is unannotated or not scored.
    pub fn tally_of(&self, index: usize) -> Tally {
        match (self.treebank.gold(index), self.predicted(index)) {
            (Some(gold), Some(predicted)) => Tally::of(gold, predicted),
            _ => Tally::default(),
        }
    }

    /// `None` until every sentence is scored, and where there is nothing to compare.
    pub fn exact_f1(&self) -> Option<f64> {
        if !self.is_scored() {
            return None;
        }
        let tally: Tally = (0..self.verdicts.len()).map(|index| self.tally_of(index)).sum();
        (tally.gold > 0).then(|| tally.exact_f1())
    }

    /// The accuracy on the coordinations that `counts` accepts, in gold and prediction alike.
    pub fn tables(&self, counts: impl Fn(&Sentence, &Coordination) -> bool) -> AccuracyTables {
        let mut tables = AccuracyTables::default();
        for (index, sentence) in self.treebank.sentences().iter().enumerate() {
            let counted = |lists: &[Coordination]| {
                lists.iter().filter(|list| counts(sentence, list)).cloned().collect::<Vec<_>>()
            };
            if let Some((gold, predicted)) = self.treebank.gold(index).zip(self.predicted(index)) {
                tables.add(&counted(gold), &counted(predicted));
            }
        }
        tables
    }

    /// The sentences that the two runs have both scored, and parse differently.
    pub fn disagreements(&self, other: &Self) -> Vec<usize> {
        let differs = |&index: &usize| {
            self.predicted(index).zip(other.predicted(index)).is_some_and(|(a, b)| !is_complete_match(a, b))
        };
        (0..self.verdicts.len()).filter(differs).collect()
    }

    pub fn approximate(&self) -> CutSearches {
        let mut all = CutSearches::default();
        for (sentence, prediction) in self.treebank.sentences().iter().zip(&self.predictions) {
            if let Some(prediction) = prediction {
                all.add(&self.grammar, sentence, prediction.approximate, prediction.costly_rule.as_ref());
            }
        }
        all
    }
}

/// How the best trees compare with the gold coordinations.
pub fn tally(predictor: Predictor, sentences: &[Sentence], keys: Keys) -> Result<Tally> {
    let annotated: Vec<&Sentence> = sentences.iter().filter(|sentence| sentence.coordinations.is_some()).collect();
    let tallies = predictor.run(&annotated, &Monitor::default(), |index, decoded| {
        let sentence = annotated[index];
        let predicted = decoded.parses.first().map(|parse| keys.filter(sentence, &parse.coordinations));
        Tally::of(&keys.gold(sentence).unwrap_or_default(), &predicted.unwrap_or_default())
    })?;
    Ok(tallies.into_iter().sum())
}

fn judge(treebank: &Treebank, index: usize, grammar: &Grammar, deriver: &mut Deriver) -> Result<Verdict, TooCostly> {
    let sentence = treebank.sentence(index);
    if grammar.has_roles() {
        let Some(gold) = treebank.gold(index) else { return Ok(Verdict::Unannotated) };
        let productions = deriver.derive(sentence, gold)?;
        return Ok(productions.map_or(Verdict::Underivable, |used| Verdict::Derivable(identities(grammar, used))));
    }
    let unconstrained = || Recognition::new(grammar, sentence, RecognitionFilter::default()).uncut(grammar, sentence);
    Ok(match treebank.try_derive(index, grammar)? {
        Some(derivation) => Verdict::Derivable(witness(grammar, &derivation)),
        None if treebank.has_brackets(index) && unconstrained()?.is_complete() => Verdict::Crossing,
        None => Verdict::Underivable,
    })
}
