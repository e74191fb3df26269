//! The best tree that contains a cell or node of the chart.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::scene::Scene;
use super::slot::Slot;
use crate::chart::{CellItem, Discriminant, Parse, decode_decided};
use crate::corpus::{Pair, Span};
use crate::eval::Treebank;
use crate::grammar::Grammar;

/// What the tree is to contain.
#[derive(Clone)]
pub enum Part {
    Item(CellItem),
    /// Of a node that the chart keeps no record of.
    Pairs(Vec<Pair>),
}

#[derive(Default)]
pub struct Through {
    asked: Option<Part>,
    found: Option<Parse>,
    span: Span,
    searching: Slot<Parse>,
}

impl Through {
    pub fn ask(&mut self, span: Span, part: Part) {
        self.clear();
        (self.span, self.asked) = (span, Some(part));
    }

    pub fn clear(&mut self) {
        self.searching.cancel();
        (self.asked, self.found) = (None, None);
    }

    /// The tree, and the span that it was asked to have.
    pub fn tree(&self) -> Option<(&Parse, Span)> {
        Some((self.found.as_ref()?, self.span))
    }

    pub(super) fn refresh(&mut self, scene: Scene, (treebank, index): (&Arc<Treebank>, usize), grammar: &Arc<Grammar>) {
        if let Some(part) = self.asked.take() {
            let (treebank, grammar, scorer) = (Arc::clone(treebank), Arc::clone(grammar), scene.scorer());
            self.searching.compute(scene.desk, "", move |watch| -> Result<Parse> {
                let (scorer, sentence) = (scorer.for_grammar(&grammar)?, treebank.sentence(index));
                let tree = match part {
                    Part::Item(item) => item.best_tree(&grammar, &*scorer, sentence)?,
                    Part::Pairs(pairs) => {
                        let all = pairs.into_iter().flat_map(|pair| Discriminant::of(pair, sentence));
                        let decisions: Vec<_> = all.map(|one| (one, true)).collect();
                        decode_decided((&grammar, &*scorer), sentence, &decisions, (1, watch))?.parses.pop()
                    }
                };
                tree.context("no tree of the whole sentence contains it")
            });
        }
        self.searching.deliver(scene.desk, &mut self.found);
    }
}
