//! Preferences for mis-parsed sentences.

use std::sync::Arc;

use crate::suggest::preferences::{self, Lists, Proposal, Trial};
use crate::workbench::corpora::Row;
use crate::workbench::evaluation::Evaluation;
use crate::workbench::scene::{Epoch, Scene};
use crate::workbench::slot::Slot;

const LIMIT: usize = 12;

enum News {
    Lists(Arc<Lists>),
    Found(Vec<Proposal>),
    Trial(Trial),
}

#[derive(Default)]
pub struct Preferences {
    pub found: Option<Vec<Proposal>>,
    /// For the first so many.
    pub trials: Vec<Trial>,
    /// Kept from one sentence to the next, until an edit.
    lists: Option<(Epoch, Arc<Lists>)>,
    slot: Slot<News>,
}

impl Preferences {
    /// `wanted` holds the one sentence to be mended, if there is one. Says whether a new search has begun.
    pub(super) fn refresh(&mut self, scene: Scene, evaluation: &Evaluation, wanted: Option<Option<Row>>) -> bool {
        self.lists.take_if(|(epoch, _)| *epoch != scene.epoch());
        let Some((run, only)) = evaluation.scored_run().cloned().zip(wanted) else {
            self.found.take_if(|_| evaluation.scored_run().is_none());
            self.slot.cancel();
            return false;
        };
        let is_new = self.slot.is_stale((scene.epoch(), only));
        if is_new {
            (self.found, self.trials) = (None, Vec::new());
            let (known, scorer) = (self.lists.as_ref().map(|(_, lists)| Arc::clone(lists)), scene.scorer());
            let sentence =
                only.map(|row| scene.corpora.locate(row)).map(|(treebank, index)| (Arc::clone(treebank), index));
            self.slot.start(scene.desk, "suggesting", move |post| {
                if !run.grammar.has_roles() {
                    post.send(News::Found(Vec::new()));
                    return Ok(());
                }
                let (scorer, watch) = (scorer.load()?, &*post.watch);
                let lists = known.map_or_else(|| Lists::new(&run, &*scorer, watch).map(Arc::new), Ok)?;
                post.send(News::Lists(Arc::clone(&lists)));
                let found = match &sentence {
                    Some((treebank, index)) => {
                        preferences::for_sentence(&lists, &*scorer, (treebank, *index), LIMIT, watch)?
                    }
                    None => preferences::for_corpus(&lists, LIMIT, watch)?,
                };
                post.send(News::Found(found.clone()));
                found.iter().try_for_each(|one| {
                    Trial::of(&run, &one.grammar, &*scorer, watch).map(|trial| post.send(News::Trial(trial)))
                })
            });
        }
        for news in self.slot.receive(scene.desk) {
            match news {
                News::Lists(lists) => self.lists = Some((scene.epoch(), lists)),
                News::Found(found) => self.found = Some(found),
                News::Trial(trial) => self.trials.push(trial),
            }
        }
        is_new
    }
}
