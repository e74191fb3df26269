//! Japanese coordinations, read off the P arcs between bunsetsu.

use super::{ArcLabel, Bunsetsu, Coordination, GuessedEdge, Japanese, Side, Span};

impl Japanese {
    /// The first bunsetsu of the unbroken run that hangs from `head`.
    fn first_dependent(&self, head: usize) -> usize {
        let inside = |&index: &usize| self.bunsetsu[index].head.is_some_and(|h| index < h && h <= head);
        (0..head).rev().take_while(inside).last().unwrap_or(head)
    }

    /// A bunsetsu's end without its particles and punctuation.
    fn content_end(&self, index: usize) -> usize {
        let span = self.bunsetsu[index].span;
        span.range().rfind(|&token| !self.morphemes[token].is_trailer()).unwrap_or(span.start()) + 1
    }

    /// The coordinations that the P arcs imply. A chain of them is one list; `docs/corpora.md` states the rule.
    pub fn coordinations(&self) -> Vec<Coordination> {
        let next = |&index: &usize| {
            let Bunsetsu { head, label, .. } = self.bunsetsu[index];
            head.filter(|&head| head > index && label == ArcLabel::P)
        };
        // Where two P arcs reach one bunsetsu, the nearer continues the chain and the other holds it.
        let previous = |index: usize| (0..index).rfind(|from| next(from) == Some(index));
        let continues = |from: usize| next(&from).filter(|&to| previous(to) == Some(from));
        let mut all = Vec::new();
        for first in 0..self.bunsetsu.len() {
            let Some(second) = next(&first) else { continue };
            if continues(first).is_none() {
                all.push(self.coordination_of(&[first, second]));
            } else if previous(first).is_none() {
                let chain: Vec<usize> = std::iter::successors(Some(first), |&from| continues(from)).collect();
                all.push(self.coordination_of(&chain));
            }
        }
        all
    }

    /// The guess at the left edge of a list whose first conjunct has several bunsetsu, since the arcs do not tell which
    /// of those the other conjuncts share.
    pub fn guessed_edge(&self, list: &Coordination) -> Option<GuessedEdge> {
        let conjunct = list.conjuncts[0];
        let head = self.bunsetsu.iter().find(|bunsetsu| bunsetsu.span.contains_token(conjunct.end() - 1))?.span;
        let room = Span::new(conjunct.start(), head.start());
        (!room.is_empty()).then_some(GuessedEdge { conjunct, side: Side::Left, room })
    }

    /// The coordination whose conjuncts end in the bunsetsu `heads`, of which there are at least two.
    fn coordination_of(&self, heads: &[usize]) -> Coordination {
        let is_link = |token: usize| {
            let morpheme = &self.morphemes[token];
            morpheme.pos == "接続詞" || morpheme.is_symbol() && morpheme.subpos != "括弧始"
        };
        let mut start = self.bunsetsu[self.first_dependent(heads[0])].span.start();
        let mut conjuncts = Vec::new();
        for &head in heads {
            let end = self.content_end(head);
            conjuncts.push(Span::new((start..end).find(|&token| !is_link(token)).unwrap_or(end - 1), end));
            start = self.bunsetsu[head].span.end();
        }
        let gap = conjuncts[heads.len() - 2].gap_to(conjuncts[heads.len() - 1]);
        let is_word = |&token: &usize| !self.morphemes[token].is_symbol();
        let is_mark = |&token: &usize| self.morphemes[token].subpos != "空白";
        let key = gap.range().rfind(is_word).or_else(|| gap.range().rfind(is_mark));
        let last = &self.morphemes[conjuncts[heads.len() - 1].end() - 1];
        let label = if last.form == "*" { "NP" } else { "VP" };
        Coordination::new(key.map(Span::token), conjuncts).labelled(label)
    }
}
