//! All that can be said of one sentence.

use anyhow::Result;

use super::{WhyLost, WhyNot};
use crate::chart::{self, Count, Counter, Derivation, Monitor, Parse, SearchOptions};
use crate::corpus::Coordination;
use crate::eval::{Status, Treebank, is_complete_match};
use crate::grammar::{Grammar, Rule};
use crate::score::Scorer;

/// One sentence's best parses under a grammar and a scorer, with the reason why they are not right, if they are not.
#[derive(Clone, Debug)]
pub struct Explanation {
    pub status: Status,
    pub parses: Vec<Parse>,
    pub approximate: bool,
    pub costly_rule: Option<Rule>,
    /// The best tree's coordinations whose keys count.
    pub predicted: Vec<Coordination>,
    /// A derivation of the annotation, with the scorer's scores.
    pub gold: Option<Derivation>,
    /// The number of all derivations of the sentence.
    pub count: Count,
    pub why_not: Option<WhyNot>,
    pub why_lost: Option<WhyLost>,
}

impl Explanation {
    /// Explains a sentence, and keeps its `trees` best parses.
    pub fn of(
        treebank: &Treebank,
        index: usize,
        grammar: &Grammar,
        scorer: &dyn Scorer,
        trees: usize,
        monitor: &Monitor,
    ) -> Result<Self> {
        if grammar.uses_tags() {
            treebank.provide_tags([index], monitor)?;
        }
        let sentence = treebank.sentence(index);
        let chart::Decoded { parses, approximate, costly_rule } =
            chart::decode_monitored(grammar, scorer, &[sentence], SearchOptions::best(trees), monitor)?.remove(0);
        let predicted =
            parses.first().map(|best| treebank.keys.filter(sentence, &best.coordinations)).unwrap_or_default();
        let is_annotated =
            if grammar.has_roles() { treebank.gold(index).is_some() } else { treebank.has_brackets(index) };
        let mut gold = if is_annotated { treebank.try_derive(index, grammar)? } else { None };
        let status = match (&gold, treebank.gold_under(index, grammar)) {
            (None, _) if is_annotated || parses.is_empty() && !grammar.has_roles() => Status::Underivable,
            (None, _) => Status::Unannotated,
            (Some(_), Some(lists)) if !is_complete_match(lists, &predicted) => Status::MisParsed,
            (Some(_), _) => Status::Correct,
        };
        let mut why_lost = None;
        if grammar.has_roles()
            && let Some(derivation) = gold.take()
        {
            // A search for more trees would only go over the budget again.
            let deeper = costly_rule.is_none().then_some(monitor);
            let lost = WhyLost::of(grammar, scorer, treebank, index, derivation, &parses, deeper)?;
            gold = Some(lost.gold.clone());
            if status == Status::MisParsed {
                why_lost = Some(lost);
            }
        }
        let why_not =
            (status == Status::Underivable || parses.is_empty()).then(|| WhyNot::of(treebank, index, grammar));
        Ok(Self {
            status,
            parses,
            approximate,
            costly_rule,
            predicted,
            gold,
            count: Counter::new(grammar).count(sentence),
            why_not,
            why_lost,
        })
    }
}
