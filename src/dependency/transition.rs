//! The Arc and Shift system, and its two oracles.

use crate::corpus::Bunsetsu;

/// One move of the parser, which reads a sentence's bunsetsu from left to right.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Transition {
    /// The second root from the top depends on the top one.
    Arc,
    /// Reads the next bunsetsu.
    Shift,
}

impl Transition {
    /// The better transition, when Arc scores `lead` more than Shift. Arc wins a tie.
    pub(super) fn with_arc_lead(lead: f32) -> Self {
        if lead >= 0.0 { Self::Arc } else { Self::Shift }
    }

    pub fn other(self) -> Self {
        if self == Self::Arc { Self::Shift } else { Self::Arc }
    }
}

/// A parse under way. Bunsetsu are named by their positions in the sentence.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct ParserState {
    /// The bunsetsu read so far that have no head. The last is the one read last.
    pub roots: Vec<usize>,
    pub heads: Vec<Option<usize>>,
}

impl ParserState {
    pub fn new(length: usize) -> Self {
        Self { roots: (0..length.min(1)).collect(), heads: vec![None; length] }
    }

    /// The two topmost roots, which Arc would make a dependent and its head. The paper calls them i and j.
    pub fn top(&self) -> Option<(usize, usize)> {
        self.roots.last_chunk().map(|&[i, j]| (i, j))
    }

    pub fn allows(&self, transition: Transition) -> bool {
        match transition {
            Transition::Arc => self.roots.len() > 1,
            Transition::Shift => self.roots.last().is_some_and(|j| j + 1 < self.heads.len()),
        }
    }

    /// The transitions that can be taken: none at the end, and two where there is a choice.
    pub fn options(&self) -> Vec<Transition> {
        [Transition::Arc, Transition::Shift].into_iter().filter(|&transition| self.allows(transition)).collect()
    }

    pub fn apply(&mut self, transition: Transition) {
        let last = self.roots.len() - 1;
        match transition {
            Transition::Arc => {
                self.heads[self.roots[last - 1]] = Some(self.roots[last]);
                self.roots.remove(last - 1);
            }
            Transition::Shift => self.roots.push(self.roots[last] + 1),
        }
    }

    /// The static oracle: Arc exactly if it is a gold arc.
    pub fn gold_transition(&self, gold: &[Bunsetsu]) -> Transition {
        if self.top().is_some_and(|(i, j)| gold[i].head == Some(j)) { Transition::Arc } else { Transition::Shift }
    }

    /// The dynamic oracle: how many gold arcs that are still within reach the transition loses.
    pub fn cost(&self, transition: Transition, gold: &[Bunsetsu]) -> usize {
        let Some((i, j)) = self.top() else { return 0 };
        match transition {
            Transition::Arc => usize::from(gold[i].head.is_some_and(|head| head > j)),
            // The root i counts too, though the paper prints k < i.
            Transition::Shift => self.roots.iter().filter(|&&k| k <= i && gold[k].head == Some(j)).count(),
        }
    }
}
