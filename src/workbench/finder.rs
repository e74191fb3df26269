//! Finding a note's sentence again in a corpus that may have changed, for certain or not at all.
//!
//! An id that a file states names a sentence. One that is made from a file's name and a count
//! names only a position, so there the words decide, and among equal words the gold analysis and
//! the neighbours. Sessions store the hashes that this file computes.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::corpus::{Sentence, rereadings};
use crate::eval::Treebank;
use crate::text::StableHash;

/// A note as a session stores it.
#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredNote {
    pub id: String,
    /// The sentence's words, by which it is found if its id changes.
    pub sentence: String,
    pub note: String,
    pub tags: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<Place>,
}

/// What told a sentence from those with the same words when its note was stored.
#[derive(Clone, Copy, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Place {
    /// Whether the user typed it, in which case the rest is not used.
    pub typed: bool,
    gold: u64,
    /// The words before and after it in its file.
    neighbours: (u64, u64),
    /// How many sentences had its words, how many its gold too, and which of those it was.
    twins: usize,
    copies: usize,
    copy: usize,
}

impl Place {
    pub const TYPED: Self = Self { typed: true, gold: 0, neighbours: (0, 0), twins: 0, copies: 0, copy: 0 };
}

/// The same however the words are cut into tokens.
fn words_hash<'a>(words: impl IntoIterator<Item = &'a str>) -> u64 {
    let letters = words.into_iter().flat_map(str::bytes).filter(|&byte| byte != b' ');
    letters.fold(StableHash::new(), |hash, byte| hash.number(byte.into())).finish()
}

fn gold_hash(sentence: &Sentence) -> u64 {
    let lists = sentence.coordinations.iter().flatten();
    let spans = lists.flat_map(|list| list.conjuncts.iter().map(|span| span.bits()).chain([0]));
    spans.fold(StableHash::new(), StableHash::number).finish()
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// An id without the `~2` that tells it from an earlier one.
fn unnumbered(id: &str) -> &str {
    id.rsplit_once('~').filter(|(_, number)| is_number(number)).map_or(id, |(id, _)| id)
}

/// `figs` and `12` for `figs-12`.
fn stem_and_count(id: &str) -> Option<(&str, &str)> {
    unnumbered(id).rsplit_once('-').filter(|(_, count)| is_number(count))
}

#[derive(Default)]
pub struct Finder {
    treebank: Arc<Treebank>,
    /// All that an id can have taken from the name of one of the corpus's files.
    stems: FxHashSet<String>,
    words: Vec<u64>,
    by_words: FxHashMap<u64, Vec<usize>>,
}

/// The sentences by their ids, and by those that version 0.1 gave them.
struct Ids<'a> {
    present: FxHashMap<&'a str, usize>,
    former: FxHashMap<String, usize>,
}

impl Finder {
    /// `corpora` are the arguments from which the treebank was read.
    pub fn new(treebank: Arc<Treebank>, corpora: &[String]) -> Self {
        let files = super::inputs(corpora).files();
        let names = files.iter().filter_map(|path| path.file_name()?.to_str());
        let names = names.chain(corpora.iter().map(String::as_str)).chain(["stdin"]);
        let stems = names.flat_map(|name| name.match_indices('.').map(|(dot, _)| &name[..dot]).chain([name]));
        let hash = |sentence: &Sentence| words_hash(sentence.tokens.iter().map(String::as_str));
        let words: Vec<u64> = treebank.sentences().iter().map(hash).collect();
        let mut by_words: FxHashMap<u64, Vec<usize>> = FxHashMap::default();
        words.iter().enumerate().for_each(|(index, &hash)| by_words.entry(hash).or_default().push(index));
        Self { stems: stems.map(str::to_owned).collect(), treebank, words, by_words }
    }

    /// Takes out of `stored` those whose sentence is certain, by its position. `note_of` says how each is found.
    pub fn claim<T>(&self, stored: &mut Vec<T>, note_of: impl Fn(&T) -> Option<StoredNote>) -> BTreeMap<usize, T> {
        let mut claimed = BTreeMap::new();
        if !stored.iter().any(|one| note_of(one).is_some()) {
            return claimed;
        }
        let ids = self.ids();
        // The surest first.
        for pass in [Self::by_id, Self::by_words, Self::by_changed_words] {
            let claim = |one| {
                note_of(one).and_then(|note| pass(self, &note, &ids).map(|index| (index, self.id(index) == note.id)))
            };
            let claims: Vec<Option<(usize, bool)>> = stored.iter().map(claim).collect();
            let mut rivals: FxHashMap<usize, usize> = FxHashMap::default();
            claims.iter().flatten().for_each(|&(index, _)| *rivals.entry(index).or_default() += 1);
            for (one, claim) in std::mem::take(stored).into_iter().zip(claims) {
                match claim.filter(|(index, has_id)| (rivals[index] == 1 || *has_id) && !claimed.contains_key(index)) {
                    Some((index, _)) => drop(claimed.insert(index, one)),
                    None => stored.push(one),
                }
            }
        }
        claimed
    }

    fn id(&self, index: usize) -> &str {
        &self.treebank.sentence(index).id
    }

    /// The file that an id was made from, if it was made from one.
    fn home<'a>(&self, id: &'a str) -> Option<&'a str> {
        stem_and_count(id).map(|(stem, _)| stem).filter(|stem| self.stems.contains(*stem))
    }

    fn is_stated(&self, id: &str) -> bool {
        self.home(id).is_none() && unnumbered(id) == id
    }

    fn neighbours(&self, index: usize) -> (u64, u64) {
        let is_at_home =
            |&other: &usize| other < self.words.len() && self.home(self.id(other)) == self.home(self.id(index));
        let words = |other: Option<usize>| other.filter(is_at_home).map_or(0, |other| self.words[other]);
        (words(index.checked_sub(1)), words(Some(index + 1)))
    }

    fn with_gold(&self, twins: &[usize], gold: u64) -> Vec<usize> {
        twins.iter().copied().filter(|&twin| gold_hash(self.treebank.sentence(twin)) == gold).collect()
    }

    pub fn place(&self, index: usize) -> Place {
        let (twins, gold) = (&self.by_words[&self.words[index]], gold_hash(self.treebank.sentence(index)));
        let copies = self.with_gold(twins, gold);
        let copy = copies.partition_point(|&other| other < index);
        Place { typed: false, gold, neighbours: self.neighbours(index), twins: twins.len(), copies: copies.len(), copy }
    }

    fn ids(&self) -> Ids<'_> {
        // That version cut a file's name at its first dot, and numbered the ids that then fell together.
        let (mut former, mut renamed) = (FxHashMap::default(), 1);
        for index in 0..self.words.len() {
            let id = match stem_and_count(self.id(index)).filter(|_| self.home(self.id(index)).is_some()) {
                Some((stem, count)) => format!("{}-{count}", stem.split('.').next().unwrap_or(stem)),
                None => self.id(index).to_owned(),
            };
            let mut numbered = (2..=20).chain(renamed + 20..).map(|number| format!("{id}~{number}"));
            let other = former.contains_key(&id).then(|| numbered.find(|id| !former.contains_key(id))).flatten();
            renamed += usize::from(other.is_some());
            former.insert(other.unwrap_or(id), index);
        }
        Ids { present: (0..self.words.len()).map(|index| (self.id(index), index)).collect(), former }
    }

    fn twins(&self, note: &StoredNote) -> &[usize] {
        self.by_words.get(&words_hash([&*note.sentence])).map_or(&[], Vec::as_slice)
    }

    /// The sentence with the note's id and words.
    fn by_id(&self, note: &StoredNote, ids: &Ids) -> Option<usize> {
        // A note without a place has nothing better to go by than a position.
        let (former, present) = (ids.former.get(&note.id), ids.present.get(&*note.id));
        let found = match note.place {
            None if note.sentence.is_empty() => [present, former],
            None => [former, present],
            Some(_) => [present.filter(|_| self.is_stated(&note.id)), None],
        };
        let has_words = |index: &usize| note.sentence.is_empty() || self.twins(note).contains(index);
        found.into_iter().flatten().copied().find(has_words)
    }

    /// The one sentence with its words that can be the note's.
    fn by_words(&self, note: &StoredNote, _: &Ids) -> Option<usize> {
        let twins = self.twins(note);
        let Some(place) = note.place.filter(|place| !place.typed) else {
            return twins.first().copied().filter(|_| twins.len() == 1);
        };
        let copies = self.with_gold(twins, place.gold);
        // If none has its gold, that was corrected, or else the sentence is gone.
        let (now, before) = if copies.is_empty() { (twins, place.twins) } else { (&copies[..], place.copies) };
        let likeness = |&index: &usize| {
            let ((left, right), stem) = (self.neighbours(index), |id| stem_and_count(id).map(|(stem, _)| stem));
            let neighbours = u8::from(left == place.neighbours.0) + u8::from(right == place.neighbours.1);
            (stem(self.id(index)) == stem(&note.id), neighbours)
        };
        let most = now.iter().map(likeness).max()?;
        let likest: Vec<usize> = now.iter().copied().filter(|index| likeness(index) == most).collect();
        let with_id = || likest.iter().copied().find(|&index| self.id(index) == note.id);
        match likest[..] {
            [only] if now.len() < before => {
                (most == (true, 2) && !copies.is_empty() && !self.is_stated(&note.id)).then_some(only)
            }
            _ if now.len() < before => None,
            [only] if now.len() == 1 || most.1 > 0 => Some(only),
            _ if copies.len() == place.copies => copies.get(place.copy).copied().filter(|copy| likest.contains(copy)),
            _ => with_id(),
        }
    }

    /// The sentence with the note's id, whose words were corrected or are now read otherwise.
    fn by_changed_words(&self, note: &StoredNote, ids: &Ids) -> Option<usize> {
        let sentence = |index: usize| self.treebank.sentence(index);
        let stated = |id: &str| ids.present.get(id).copied().filter(|_| self.is_stated(id));
        let is_like = |&index: &usize| strsim::normalized_levenshtein(&note.sentence, &sentence(index).text()) >= 0.8;
        // Version 0.1 read some traces and codes of a tree as words, and its ID leaf as the last.
        let spoken =
            |text: &str| words_hash(text.split(' ').filter(|word| *word != "0" && !word.starts_with(['*', '<'])));
        let is_without_traces = |&index: &usize| spoken(&note.sentence) == spoken(&sentence(index).text());
        let is_within = |&index: &usize| sentence(index).tokens.iter().all(|word| note.sentence.contains(word));
        // It also took tags, lemmas and markup for words.
        let reread = |words: &String| {
            let twins = self.by_words.get(&words_hash([words.as_str()]))?;
            let by_id = ids.former.get(&note.id).filter(|index| twins.contains(index));
            by_id.or(twins.first().filter(|_| twins.len() == 1)).copied()
        };
        let as_read_then = || {
            let by_leaf = stated(note.sentence.rsplit(' ').next()?).filter(is_within);
            let by_id = || ids.former.get(&note.id).copied().filter(is_without_traces);
            by_leaf.or_else(by_id).or_else(|| rereadings(&note.sentence).iter().find_map(reread))
        };
        stated(&note.id).filter(is_like).or_else(|| as_read_then().filter(|_| note.place.is_none()))
    }
}
