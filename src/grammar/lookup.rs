//! Finding a rule by its text, and the productions that a rule stands for.

use anyhow::{Result, anyhow, bail};

use super::compiled::Grammar;
use super::notation;
use super::production::ProductionId;
use super::spec::{Rule, RuleItem};
use crate::text;

impl Grammar {
    /// The index of the rule that `text` spells, whatever its spaces and quotes.
    pub(crate) fn find_rule(&self, text: &str) -> Result<usize> {
        let parsed = notation::parse(text).map_err(|(_, cause)| anyhow!("{text} is no rule: {cause}"))?;
        let [(wanted, _)] = &parsed[..] else { bail!("{text} is {} rules; name one alternative", parsed.len()) };
        let items =
            |rule: &Rule| -> Vec<_> { rule.rhs.iter().map(|item| (self.find(&item.term), item.optional)).collect() };
        let siblings = || self.rules().iter().enumerate().filter(|(_, rule)| rule.lhs == wanted.lhs);
        if let Some((index, _)) = siblings().find(|(_, rule)| items(rule) == items(wanted)) {
            return Ok(index);
        }
        let spelt: Vec<String> = self.rules().iter().map(Rule::to_string).collect();
        let near = text::closest(&wanted.to_string(), spelt.iter().map(String::as_str));
        let own: Vec<String> = siblings().map(|(_, rule)| rule.right_side()).collect();
        match near {
            Some(near) => bail!("the grammar has no rule {wanted}; did you mean {near}?"),
            None if own.is_empty() => bail!("the grammar has no rule for {}", wanted.lhs),
            None => {
                bail!(
                    "the grammar has no rule {wanted}, but {} -> {}",
                    wanted.lhs,
                    text::excerpt(&own.join(" | "), 200)
                )
            }
        }
    }

    /// Each way to choose the rule's optional items, even if an earlier rule gives it too.
    pub(crate) fn expansions_of(&self, rule: usize) -> Vec<ProductionId> {
        let rule = &self.rules()[rule];
        let productions = self.symbol(&rule.lhs).into_iter().flat_map(|lhs| self.productions_of(lhs));
        let matching = productions.filter(|(_, rhs)| {
            // The places in `rhs` that the items so far can reach.
            let step = |places: Vec<usize>, item: &RuleItem| {
                let symbol = self.find(&item.term);
                let taken = places.iter().filter(|&&at| rhs.get(at).copied() == symbol).map(|at| at + 1);
                let mut next: Vec<usize> = taken.chain(places.iter().copied().filter(|_| item.optional)).collect();
                next.sort_unstable();
                next.dedup();
                next
            };
            rule.rhs.iter().fold(vec![0], step).contains(&rhs.len())
        });
        matching.map(|(id, _)| id).collect()
    }
}
