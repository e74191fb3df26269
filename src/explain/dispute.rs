//! Where gold and a prediction part, and whether the treebank takes a side there.

use std::collections::BTreeSet;

use crate::corpus::{Coordination, GuessedEdge, Sentence, Side};
use crate::eval::{Run, Status, Treebank, is_among, share_a_key};

/// The words on which two analyses of a sentence differ. Where they differ otherwise, it is the key.
pub fn disputed_words(gold: &[Coordination], predicted: &[Coordination]) -> BTreeSet<usize> {
    let words =
        |list: &Coordination| -> BTreeSet<usize> { list.conjuncts.iter().flat_map(|span| span.range()).collect() };
    let mut disputed = BTreeSet::new();
    for (lists, others) in [(gold, predicted), (predicted, gold)] {
        for list in lists.iter().filter(|list| !is_among(list, others)) {
            let own = words(list);
            match others.iter().find(|other| share_a_key(list, other)).map(words) {
                Some(theirs) if theirs != own => disputed.extend(own.difference(&theirs)),
                _ => disputed.extend(list.key.unwrap_or(list.extent()).range()),
            }
        }
    }
    disputed
}

/// How much of a prediction's disagreement with gold is only with what the reader guessed.
#[derive(Default)]
pub struct ContestedGuesses {
    /// The guessed edges that the prediction has elsewhere, at a place that the treebank allows too.
    pub edges: Vec<GuessedEdge>,
    /// Whether the prediction also differs from something that the treebank states.
    pub has_other_errors: bool,
}

impl ContestedGuesses {
    pub fn of(treebank: &Treebank, index: usize, predicted: &[Coordination]) -> Self {
        let gold = treebank.gold(index).unwrap_or_default();
        let mut contested = Self { edges: Vec::new(), has_other_errors: gold.len() != predicted.len() };
        for list in gold {
            match predicted.iter().find(|other| share_a_key(list, other)) {
                Some(other) if other.conjuncts.len() == list.conjuncts.len() => {
                    contested.compare(list, other, treebank.guesses(index));
                }
                _ => contested.has_other_errors = true,
            }
        }
        contested
    }

    fn compare(&mut self, gold: &Coordination, predicted: &Coordination, guesses: &[GuessedEdge]) {
        for (&own, &other) in gold.conjuncts.iter().zip(&predicted.conjuncts) {
            for side in Side::BOTH.into_iter().filter(|side| side.of(own) != side.of(other)) {
                match guesses.iter().find(|guess| guess.conjunct == own && guess.side == side && guess.allows(other)) {
                    Some(&guess) => self.edges.push(guess),
                    None => self.has_other_errors = true,
                }
            }
        }
    }

    /// Whether the prediction differs from gold, and from nothing that the treebank states.
    pub fn are_all(&self) -> bool {
        !self.edges.is_empty() && !self.has_other_errors
    }

    /// Names the contested edges, if there are any.
    pub fn describe(&self, sentence: &Sentence) -> Option<String> {
        let name = |edge: &GuessedEdge| format!("{} edge at '{}'", edge.side.name(), sentence.tokens[edge.token()]);
        let names: Vec<String> = self.edges.iter().map(name).collect();
        let rest = if self.has_other_errors { "" } else { ", and the error rests on that alone" };
        (!names.is_empty()).then(|| format!("the treebank does not state the gold's {}{rest}", names.join(" or its ")))
    }
}

/// Whether a sentence is mis-parsed only at edges that its reader guessed.
pub fn rests_on_guess(run: &Run, index: usize) -> bool {
    run.status(index) == Status::MisParsed
        && run.predicted(index).is_some_and(|predicted| ContestedGuesses::of(&run.treebank, index, predicted).are_all())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::tests::read;
    use crate::corpus::{Keys, bracket};
    use crate::eval::Correction;

    fn lists(marked: &str) -> Vec<Coordination> {
        bracket::parse(marked).unwrap().coordinations.unwrap()
    }

    #[test]
    fn a_flat_phrase_leaves_an_edge_open_but_only_within_itself() {
        let flat = "(VP (VB Buy) (NP (JJ hot) (NN tea) (CC and) (NN milk)) (RB now))";
        let stated = "(VP (VB Buy) (NP (JJ hot) (NML (NML (NN tea)) (CC and) (NML (NN milk)))) (RB now))";
        let mut treebank = Treebank::new(read(&format!("{flat}\n{stated}\n")), Keys::All);
        let rests =
            |treebank: &Treebank, index, marked| ContestedGuesses::of(treebank, index, &lists(marked)).are_all();
        let wider = "Buy {[hot tea] and [milk]} now";
        assert!(rests(&treebank, 0, wider) && !rests(&treebank, 1, wider));
        for other in
            ["{[Buy hot tea] and [milk]} now", "Buy {[hot tea] and [milk now]}", "Buy hot {[tea] and [milk]} now"]
        {
            assert!(!rests(&treebank, 0, other), "{other}");
        }
        assert_eq!(Vec::from_iter(disputed_words(treebank.gold(0).unwrap(), &lists(wider))), [1]);
        treebank.correct(0, Some(Correction::Gold(lists("Buy hot {[tea] and [milk]} now"))));
        assert!(!rests(&treebank, 0, wider));
    }

    #[test]
    fn dependencies_leave_open_what_the_first_conjunct_shares() {
        let guesses = |rows: &str| {
            let row = |(index, row): (usize, &str)| {
                let [word, head, relation, enhanced] = row.split(' ').collect::<Vec<_>>()[..] else { panic!("{row}") };
                format!("{}\t{word}\t_\tNOUN\t_\t_\t{head}\t{relation}\t{enhanced}\t_\n", index + 1)
            };
            read(&rows.split(", ").enumerate().map(row).collect::<String>()).sentences[0].guesses.len()
        };
        assert_eq!(guesses("hot 2 amod _, tea 0 root _, and 4 cc _, milk 2 conj _"), 1);
        assert_eq!(guesses("hot 2 amod 2:amod|4:amod, tea 0 root _, and 4 cc _, milk 2 conj _"), 0);
        assert_eq!(guesses("the 2 det _, tea 0 root _, and 5 cc _, the 5 det _, milk 2 conj _"), 0);
    }
}
