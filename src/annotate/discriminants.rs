//! The questions that lead soonest from a wrong tree to the right one.

use std::collections::BTreeMap;

use anyhow::Result;

use crate::chart::{self, Decision, Discriminant, Edge, Monitor, Parse};
use crate::corpus::{Pair, Sentence};
use crate::grammar::Grammar;
use crate::score::Scorer;

/// A question is judged by the probabilities of this many of the best remaining trees. Its answer holds for all
/// trees.
const TREES: usize = 200;
/// Scales scores down, since where the best tree is wrong, the scorer is surer of the rest than it should be.
const SHARPNESS: f64 = 0.6;
/// The most words that a question quotes to name a position.
const MOST_QUOTED: usize = 4;

/// A yes-or-no question to the user: does the discriminant hold in the right tree?
#[derive(Clone, PartialEq, Debug)]
pub struct Question {
    pub discriminant: Discriminant,
    /// The likeliest pair of which the discriminant holds.
    pub example: Pair,
    /// Whether the link of that pair is a key.
    pub is_key: bool,
    pub holds_in_best: bool,
}

impl Question {
    pub fn wording(&self, sentence: &Sentence) -> String {
        let Discriminant { anchor, edge } = self.discriminant;
        let tokens = &sentence.tokens;
        let occurrences = |among: &[String]| among.iter().filter(|word| **word == tokens[anchor]).count();
        let link = match occurrences(tokens) {
            1 => format!("‘{}’", tokens[anchor]),
            _ => format!("‘{}’ #{}", tokens[anchor], occurrences(&tokens[..=anchor])),
        };
        let Some((edge, position)) = edge else {
            return if self.is_key {
                format!("{link} is a key")
            } else {
                format!("{link} stands between two conjuncts")
            };
        };
        let side = if matches!(edge, Edge::LeftStart | Edge::LeftEnd) { "before" } else { "after" };
        let starts = matches!(edge, Edge::LeftStart | Edge::RightStart);
        let words = identifying_words(tokens, position, starts).join(" ");
        format!("the conjunct {side} {link} {} ‘{words}’", if starts { "starts at" } else { "ends with" })
    }
}

/// The fewest words that tell a position from any other, up to [`MOST_QUOTED`]. They start there, or else end there.
fn identifying_words(tokens: &[String], position: usize, starts: bool) -> &[String] {
    let words = |count: usize| {
        if starts {
            &tokens[position..(position + count).min(tokens.len())]
        } else {
            &tokens[position.saturating_sub(count)..position]
        }
    };
    let is_unique = |own: &&[String]| tokens.windows(own.len()).filter(|other| other == own).count() == 1;
    (1..MOST_QUOTED).map(words).find(is_unique).unwrap_or(words(MOST_QUOTED))
}

/// Where a discriminant holds among some trees.
struct Evidence {
    /// The pair of which it holds in the best tree that has one.
    example: Pair,
    /// For each tree, whether it holds there.
    holds: Vec<bool>,
}

/// Every discriminant that holds in one of `parses`. That about a link alone comes before those about its edges.
fn gather_evidence(parses: &[Parse], sentence: &Sentence) -> BTreeMap<Discriminant, Evidence> {
    let mut all = BTreeMap::new();
    for (rank, parse) in parses.iter().enumerate() {
        for &(pair, _) in &parse.derivation.pairs {
            for discriminant in Discriminant::of(pair, sentence) {
                let evidence = all
                    .entry(discriminant)
                    .or_insert_with(|| Evidence { example: pair, holds: vec![false; parses.len()] });
                evidence.holds[rank] = true;
            }
        }
    }
    all
}

/// A question with what it is ranked by.
struct RatedQuestion {
    question: Question,
    /// For each tree, the answer that it gives.
    holds: Vec<bool>,
    /// The [`cost`] of the trees that a yes leaves, plus that of those that a no leaves.
    cost: f64,
}

/// About how many more answers it takes until the right one of these trees leads them, times their probability.
fn cost(chances: impl Iterator<Item = f64> + Clone) -> f64 {
    let rest = chances.skip(1).filter(|chance| *chance > 0.0);
    let total: f64 = rest.clone().sum();
    rest.map(|chance| chance * (1.0 + 0.5 * (total / chance).log2())).sum()
}

/// Up to `limit` questions that split the trees which the decisions leave, the best first.
pub fn questions(
    grammar: &Grammar,
    scorer: &dyn Scorer,
    sentence: &Sentence,
    decisions: &[Decision],
    limit: usize,
    monitor: &Monitor,
) -> Result<Vec<Question>> {
    let parses = chart::decode_decided(grammar, scorer, sentence, decisions, TREES, monitor)?.parses;
    let Some(second) = parses.get(1) else { return Ok(Vec::new()) };
    let mut chances: Vec<f64> =
        parses.iter().map(|parse| (SHARPNESS * f64::from(parse.score - second.score)).min(0.0).exp()).collect();
    // The user would not be asking if the best tree were right.
    chances[0] = 0.0;
    let mut rated: Vec<RatedQuestion> = Vec::new();
    for (discriminant, Evidence { example, holds }) in gather_evidence(&parses, sentence) {
        // A question must split the trees, and in another way than those before it.
        if !holds.contains(&false) || rated.iter().any(|known| known.holds == holds) {
            continue;
        }
        let side = |is_so: bool| {
            chances.iter().zip(&holds).filter(move |(_, holds)| **holds == is_so).map(|(chance, _)| *chance)
        };
        let first = holds.iter().position(|holds| *holds).unwrap_or(0);
        let is_key = parses[first]
            .coordinations
            .iter()
            .any(|list| list.key.is_some_and(|key| key.contains_token(discriminant.anchor)));
        let question = Question { discriminant, example, is_key, holds_in_best: holds[0] };
        let cost = cost(side(true)) + cost(side(false));
        rated.push(RatedQuestion { question, holds, cost });
    }
    rated.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    Ok(rated.into_iter().take(limit).map(|rated| rated.question).collect())
}

/// How many first questions one must answer from the gold until the best tree is right. `None` if the grammar
/// cannot derive it, or the questions run out.
#[cfg(any(test, feature = "bench"))]
pub fn decisions_needed(run: &crate::eval::Run, index: usize, scorer: &dyn Scorer) -> Result<Option<usize>> {
    let treebank = &run.treebank;
    let grammar = &*run.grammar;
    let monitor = &Monitor::default();
    let sentence = treebank.sentence(index);
    let mut decisions = Vec::new();
    let Some((gold, derivation)) = treebank.gold(index).zip(treebank.derive(index, grammar)) else { return Ok(None) };
    loop {
        let best = chart::decode_decided(grammar, scorer, sentence, &decisions, 1, monitor)?.parses.pop();
        if best.is_some_and(|best| {
            crate::eval::is_complete_match(gold, &treebank.keys.filter(sentence, &best.coordinations))
        }) {
            return Ok(Some(decisions.len()));
        }
        let Some(question) = questions(grammar, scorer, sentence, &decisions, 1, monitor)?.pop() else {
            return Ok(None);
        };
        decisions.push((question.discriminant, question.discriminant.holds_in(&derivation, sentence)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chart::tests::Arbitrary;
    use crate::eval::tests::run_of;
    use crate::grammar::tests::builtin;

    #[test]
    fn no_two_questions_have_the_same_wording() {
        let sentence = Sentence::from_tokens("s", "the cat of the house and the dog and the house cat".split(' '));
        let scorer = Arbitrary { seed: 1, is_bounded: true };
        let all = questions(&builtin("basic"), &scorer, &sentence, &[], 99, &Monitor::default()).unwrap();
        let wordings: std::collections::BTreeSet<String> = all.iter().map(|one| one.wording(&sentence)).collect();
        assert!(all.len() > 12 && wordings.len() == all.len(), "{wordings:?}");
    }

    #[test]
    fn answers_from_the_gold_lead_to_it_in_a_few_steps_among_hundreds_of_trees() {
        let run = run_of("a b {[c] , [d {[e] or [f]}] and [g h]} i j k", builtin("basic"));
        let needed = |seed| decisions_needed(&run, 0, &Arbitrary { seed, is_bounded: true }).unwrap().unwrap();
        let all: Vec<usize> = (0..4).map(needed).collect();
        assert!(all.iter().all(|needed| (1..=20).contains(needed)), "{all:?}");
    }
}
