//! Finding a rule by its text, and the productions that a rule stands for.

use anyhow::{Result, anyhow, bail};

use super::compiled::Grammar;
use super::notation;
use super::production::{ProductionId, SymbolId};
use super::spec::{Rule, RuleItem};
use crate::text;

impl Grammar {
    /// The index of the rule that `text` spells, whatever its spaces and quotes.
    pub(crate) fn find_rule(&self, text: &str) -> Result<usize> {
        let parsed = notation::parse(text).map_err(|error| anyhow!("{text} is no rule: {}", error.cause))?;
        let [(wanted, _)] = &parsed[..] else { bail!("{text} is {} rules; name one alternative", parsed.len()) };
        let items =
            |rule: &Rule| -> Vec<_> { rule.rhs.iter().map(|item| (self.find(&item.term), item.optional)).collect() };
        let siblings = || self.rules().iter().enumerate().filter(|(_, rule)| rule.lhs == wanted.lhs);
        if let Some((index, _)) = siblings().find(|(_, rule)| items(rule) == items(wanted)) {
            return Ok(index);
        }
        let spelt: Vec<String> = self.rules().iter().map(Rule::to_string).collect();
        if let Some(near) = text::closest(&wanted.to_string(), spelt.iter().map(String::as_str)) {
            bail!("the grammar has no rule {wanted}; did you mean {near}?");
        }
        let right_sides: Vec<String> = siblings().map(|(_, rule)| rule.right_side()).collect();
        if right_sides.is_empty() {
            bail!("the grammar has no rule for {}", wanted.lhs);
        }
        let right_sides = text::excerpt(&right_sides.join(" | "), 200);
        bail!("the grammar has no rule {wanted}, but {} -> {right_sides}", wanted.lhs)
    }

    /// The productions that the rule with this index stands for: one for each way to choose its optional items, even
    /// if an earlier rule gives it too.
    pub(crate) fn expansions_of(&self, rule: usize) -> Vec<ProductionId> {
        let rule = &self.rules()[rule];
        let productions = self.symbol(&rule.lhs).into_iter().flat_map(|lhs| self.productions_of(lhs));
        productions.filter(|(_, rhs)| self.is_expansion(&rule.rhs, rhs)).map(|(id, _)| id).collect()
    }

    /// Whether some choice among the optional `items` gives `rhs`.
    fn is_expansion(&self, items: &[RuleItem], rhs: &[SymbolId]) -> bool {
        // These are the places in `rhs` that the items so far can reach.
        let mut places = vec![0];
        for item in items {
            let symbol = self.find(&item.term);
            let mut next: Vec<usize> =
                places.iter().filter(|&&at| rhs.get(at).copied() == symbol).map(|at| at + 1).collect();
            if item.optional {
                next.extend(&places);
            }
            next.sort_unstable();
            next.dedup();
            places = next;
        }
        places.contains(&rhs.len())
    }
}
