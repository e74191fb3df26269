//! Names for sentences that stay the same when the corpus is read again.

use rustc_hash::FxHashMap;

use super::note_placement::{NotePlacer, SentenceDescription};

/// Names one sentence for as long as the workbench runs, wherever it moves in its file, and while it is gone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub struct SentenceId(usize);

/// What has become of the sentence that an id names.
pub enum Whereabouts {
    Typed,
    /// The sentence has this position in the corpus.
    Found(usize),
    /// The sentence cannot be found in the corpus for certain. Each new reading is searched for it.
    Missing(SentenceDescription),
    /// The sentence has turned out to be that of another id.
    SameAs(SentenceId),
}

/// The whereabouts of each sentence that has an id. A sentence gets one when something first needs to name it.
#[derive(Default)]
pub struct Identities {
    /// The index of the present reading.
    pub placer: NotePlacer,
    whereabouts: Vec<Whereabouts>,
    by_index: FxHashMap<usize, SentenceId>,
}

impl Identities {
    pub fn add(&mut self, whereabouts: Whereabouts) -> SentenceId {
        let id = SentenceId(self.whereabouts.len());
        self.whereabouts.push(Whereabouts::Typed);
        self.set(id, whereabouts);
        id
    }

    pub fn set(&mut self, id: SentenceId, whereabouts: Whereabouts) {
        if let Whereabouts::Found(index) = whereabouts {
            self.by_index.insert(index, id);
        }
        self.whereabouts[id.0] = whereabouts;
    }

    /// The id under which the sentence's notes are kept.
    pub fn canonical(&self, mut id: SentenceId) -> SentenceId {
        while let Whereabouts::SameAs(other) = self.whereabouts[id.0] {
            id = other;
        }
        id
    }

    pub fn whereabouts(&self, id: SentenceId) -> &Whereabouts {
        &self.whereabouts[self.canonical(id).0]
    }

    /// The id of the sentence at this position, if it has one yet.
    pub fn at(&self, index: usize) -> Option<SentenceId> {
        self.by_index.get(&index).copied()
    }

    /// The sentences that are still looked for.
    pub fn missing(&self) -> impl Iterator<Item = (SentenceId, &SentenceDescription)> {
        self.whereabouts.iter().enumerate().filter_map(|(number, whereabouts)| match whereabouts {
            Whereabouts::Missing(description) => Some((SentenceId(number), description)),
            _ => None,
        })
    }

    /// Turns to a new reading. Every sentence of the old one is missing until it is found again.
    pub fn start_reading(&mut self, placer: NotePlacer) {
        for (index, id) in self.by_index.drain() {
            self.whereabouts[id.0] = Whereabouts::Missing(self.placer.describe(index));
        }
        self.placer = placer;
    }
}
