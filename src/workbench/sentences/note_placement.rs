//! Placing notes and judgements on their sentences in a corpus that may have changed, for certain or not at all.
//!
//! An id that a file *states* names a sentence. An id that is made from a file's name and a count, such as `figs-12`,
//! names only a position, so there the words decide, and among equal words the gold analysis and the neighbours.
//! Sentences with the same words are *twins*, and twins with the same gold are *copies*.
//!
//! Sessions store the hashes that this file computes.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::corpus::{Corpus, Sentence, rereadings};
use crate::text::{self, StableHash};

/// A sentence with a stated id is still the same one after a correction that leaves its words this similar.
const LEAST_SIMILARITY: f64 = 0.8;

/// What is remembered of a sentence so that it can be found in another reading of the corpus.
#[derive(Clone, PartialEq, Eq, Hash, Debug, Default)]
pub struct SentenceDescription {
    pub id: String,
    /// Its words, with spaces between them.
    pub sentence: String,
    /// What tells it from its twins. The sessions of version 0.1 do not have this.
    pub place: Option<Fingerprint>,
}

impl SentenceDescription {
    pub fn may_be_typed(&self) -> bool {
        self.place.map_or(self.id.starts_with("own-"), |place| place.typed)
    }

    pub fn may_be_of_corpus(&self) -> bool {
        self.place.is_none_or(|place| !place.typed)
    }
}

/// The hashes of the words of the sentences before and after one in its file. A missing neighbour has 0.
type Neighbours = (u64, u64);

/// What told a sentence from its twins when it was last seen.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug, Default, Serialize, Deserialize)]
#[serde(rename = "Place", default)]
pub struct Fingerprint {
    /// Whether the user typed it, in which case the rest is not used.
    pub typed: bool,
    /// The hash of its gold conjuncts.
    gold: u64,
    neighbours: Neighbours,
    /// How many sentences had its words, itself included.
    twins: usize,
    /// How many sentences had its words and its gold, itself included.
    copies: usize,
    /// Which of the copies it was, counted from 0.
    copy: usize,
}

impl Fingerprint {
    pub const TYPED: Self = Self { typed: true, gold: 0, neighbours: (0, 0), twins: 0, copies: 0, copy: 0 };
}

/// A hash of a sentence's words that does not depend on how they are cut into tokens.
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

/// Splits an id such as `figs-12` into its stem, `figs`, and its count, `12`.
fn stem_and_count(id: &str) -> Option<(&str, &str)> {
    unnumbered(id).rsplit_once('-').filter(|(_, count)| is_number(count))
}

/// The hash of the part of an id before its count.
fn stem_hash(id: &str) -> Option<u64> {
    stem_and_count(id).map(|(stem, _)| text::hash(stem))
}

/// Hashes a sentence's words without the traces and codes of a tree, some of which version 0.1 read as words.
fn hash_without_traces(text: &str) -> u64 {
    words_hash(text.split(' ').filter(|word| *word != "0" && !word.starts_with(['*', '<'])))
}

/// The hashes by which a sentence is compared with a description.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct SentenceHashes {
    words: u64,
    gold: u64,
    stem: Option<u64>,
    neighbours: Neighbours,
}

/// An index of one reading of a corpus, which finds the sentences that descriptions were made of.
#[derive(Default)]
pub struct NotePlacer {
    corpus: Arc<Corpus>,
    /// All that an id can have taken from the name of one of the corpus's files.
    stems: FxHashSet<String>,
    hashes: Vec<SentenceHashes>,
    /// The positions of each group of twins, in rising order.
    by_words: FxHashMap<u64, Vec<usize>>,
    /// The positions of each group of copies, in rising order.
    by_words_and_gold: FxHashMap<(u64, u64), Vec<usize>>,
}

/// How well a sentence's surroundings agree with a description. The stem counts for more than the neighbours.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
struct Likeness {
    has_same_stem: bool,
    /// How many of the two neighbours are the same.
    same_neighbours: u8,
}

impl Likeness {
    const PERFECT: Self = Self { has_same_stem: true, same_neighbours: 2 };

    fn between(a: &SentenceHashes, b: &SentenceHashes) -> Self {
        Self {
            has_same_stem: a.stem == b.stem,
            same_neighbours: u8::from(a.neighbours.0 == b.neighbours.0) + u8::from(a.neighbours.1 == b.neighbours.1),
        }
    }
}

/// The twins that are most like a description, in rising order, and how like it they are.
struct ClosestTwins {
    likeness: Likeness,
    positions: Vec<usize>,
}

/// The tables that one call of [`NotePlacer::claim`] looks things up in.
struct Lookups<'a> {
    /// The position of the sentence with each id.
    by_id: FxHashMap<&'a str, usize>,
    /// The position of the sentence to which version 0.1 gave each id.
    by_old_id: FxHashMap<String, usize>,
    /// Many copies of a sentence have the same surroundings, and those are compared with all twins only once.
    closest_twins: FxHashMap<SentenceHashes, ClosestTwins>,
}

impl NotePlacer {
    /// `names` are the arguments from which the corpus was read.
    pub fn new(corpus: Arc<Corpus>, names: &[String]) -> Self {
        let files = crate::workbench::inputs(names).files();
        let file_names = files.iter().filter_map(|path| path.file_name()?.to_str());
        let names = file_names.chain(names.iter().map(String::as_str)).chain(["stdin"]);
        let stems = names.flat_map(|name| name.match_indices('.').map(|(dot, _)| &name[..dot]).chain([name]));
        let mut placer = Self { stems: stems.map(str::to_owned).collect(), corpus, ..Self::default() };
        for (index, sentence) in placer.corpus.sentences.iter().enumerate() {
            let words = words_hash(sentence.tokens.iter().map(String::as_str));
            let gold = gold_hash(sentence);
            placer.by_words.entry(words).or_default().push(index);
            placer.by_words_and_gold.entry((words, gold)).or_default().push(index);
            placer.hashes.push(SentenceHashes { words, gold, stem: stem_hash(&sentence.id), neighbours: (0, 0) });
        }
        for index in 1..placer.hashes.len() {
            if placer.file_stem_of(placer.id(index - 1)) == placer.file_stem_of(placer.id(index)) {
                placer.hashes[index - 1].neighbours.1 = placer.hashes[index].words;
                placer.hashes[index].neighbours.0 = placer.hashes[index - 1].words;
            }
        }
        placer
    }

    /// Finds the wanted sentences that can be found for certain, and returns their keys by their positions. Of several
    /// descriptions that point to one sentence, only one with that sentence's id gets it.
    pub fn claim<Key>(&self, mut wanted: Vec<(Key, &SentenceDescription)>) -> BTreeMap<usize, Key> {
        let mut claimed = BTreeMap::new();
        if wanted.is_empty() {
            return claimed;
        }
        let mut lookups = self.lookups();
        // The surest way of finding a sentence comes first.
        for find in [Self::find_by_id, Self::find_by_words, Self::find_with_changed_words] {
            let claims: Vec<Option<usize>> =
                wanted.iter().map(|(_, description)| find(self, description, &mut lookups)).collect();
            let mut claim_counts: FxHashMap<usize, usize> = FxHashMap::default();
            for &index in claims.iter().flatten() {
                *claim_counts.entry(index).or_default() += 1;
            }
            let mut still_wanted = Vec::new();
            for ((key, description), claim) in wanted.into_iter().zip(claims) {
                if let Some(index) = claim
                    && (claim_counts[&index] == 1 || self.id(index) == description.id)
                    && !claimed.contains_key(&index)
                {
                    claimed.insert(index, key);
                } else {
                    still_wanted.push((key, description));
                }
            }
            wanted = still_wanted;
        }
        claimed
    }

    fn id(&self, index: usize) -> &str {
        &self.corpus.sentences[index].id
    }

    /// The stem of the file that an id was made from, if it was made from one.
    fn file_stem_of<'a>(&self, id: &'a str) -> Option<&'a str> {
        stem_and_count(id).map(|(stem, _)| stem).filter(|stem| self.stems.contains(*stem))
    }

    /// Whether a file states this id, and for one sentence only.
    fn is_stated(&self, id: &str) -> bool {
        self.file_stem_of(id).is_none() && unnumbered(id) == id
    }

    pub fn describe(&self, index: usize) -> SentenceDescription {
        let SentenceHashes { words, gold, neighbours, .. } = self.hashes[index];
        let copies = &self.by_words_and_gold[&(words, gold)];
        let copy = copies.partition_point(|&other| other < index);
        let place = Fingerprint {
            typed: false,
            gold,
            neighbours,
            twins: self.by_words[&words].len(),
            copies: copies.len(),
            copy,
        };
        let sentence = &self.corpus.sentences[index];
        SentenceDescription { id: sentence.id.clone(), sentence: sentence.text(), place: Some(place) }
    }

    fn lookups(&self) -> Lookups<'_> {
        Lookups {
            by_id: (0..self.hashes.len()).map(|index| (self.id(index), index)).collect(),
            by_old_id: self.old_ids(),
            closest_twins: FxHashMap::default(),
        }
    }

    /// The ids that version 0.1 gave the sentences. It cut a file's name at its first dot, and numbered the ids that
    /// then fell together.
    fn old_ids(&self) -> FxHashMap<String, usize> {
        /// After this number, version 0.1 skipped as many numbers as it had numbered ids so far.
        const LAST_CONSECUTIVE: usize = 20;
        let mut positions = FxHashMap::default();
        let mut numbered_ids = 0;
        for index in 0..self.hashes.len() {
            let mut id = match stem_and_count(self.id(index)) {
                Some((stem, count)) if self.stems.contains(stem) => {
                    format!("{}-{count}", stem.split('.').next().unwrap_or(stem))
                }
                _ => self.id(index).to_owned(),
            };
            if positions.contains_key(&id) {
                let numbers = (2..=LAST_CONSECUTIVE).chain(LAST_CONSECUTIVE + 1 + numbered_ids..);
                let free = numbers.map(|number| format!("{id}~{number}")).find(|id| !positions.contains_key(id));
                id = free.expect("the numbers never run out");
                numbered_ids += 1;
            }
            positions.insert(id, index);
        }
        positions
    }

    /// The positions of the sentences with these words, in rising order.
    fn twins(&self, words: &str) -> &[usize] {
        self.by_words.get(&words_hash([words])).map_or(&[], Vec::as_slice)
    }

    /// Finds the sentence that has the described id and words.
    fn find_by_id(&self, wanted: &SentenceDescription, lookups: &mut Lookups) -> Option<usize> {
        let by_id = lookups.by_id.get(&*wanted.id);
        let by_old_id = lookups.by_old_id.get(&wanted.id);
        let candidates = match wanted.place {
            // A description of version 0.1 has nothing better to go by than an id, even one that is only a position.
            None if wanted.sentence.is_empty() => [by_id, by_old_id],
            None => [by_old_id, by_id],
            Some(_) if self.is_stated(&wanted.id) => [by_id, None],
            Some(_) => return None,
        };
        let has_words =
            |index: &usize| wanted.sentence.is_empty() || self.twins(&wanted.sentence).binary_search(index).is_ok();
        candidates.into_iter().flatten().copied().find(has_words)
    }

    fn closest_twins(&self, twins: &[usize], wanted: &SentenceHashes) -> ClosestTwins {
        let likeness_of = |index: usize| Likeness::between(&self.hashes[index], wanted);
        let likeness = twins.iter().map(|&index| likeness_of(index)).max().unwrap_or_default();
        let positions = twins.iter().copied().filter(|&index| likeness_of(index) == likeness).collect();
        ClosestTwins { likeness, positions }
    }

    /// Finds the one sentence with the described words that can be the described one.
    fn find_by_words(&self, wanted: &SentenceDescription, lookups: &mut Lookups) -> Option<usize> {
        let twins = self.twins(&wanted.sentence);
        let Some(place) = wanted.place.filter(|place| !place.typed) else {
            return if let [only] = twins { Some(*only) } else { None };
        };
        let hashes = SentenceHashes {
            words: words_hash([&*wanted.sentence]),
            gold: place.gold,
            stem: stem_hash(&wanted.id),
            neighbours: place.neighbours,
        };
        let copies = self.by_words_and_gold.get(&(hashes.words, hashes.gold)).map_or(&[][..], Vec::as_slice);
        // If no twin has its gold, that was corrected, or else the sentence is gone.
        let candidates = if copies.is_empty() { twins } else { copies };
        let former_count = if copies.is_empty() { place.twins } else { place.copies };
        let closest = lookups.closest_twins.entry(hashes).or_insert_with(|| self.closest_twins(candidates, &hashes));

        if candidates.len() < former_count {
            // It may be among those that are gone, so nothing less than a perfect match will do.
            let [only] = closest.positions[..] else { return None };
            let is_certain = closest.likeness == Likeness::PERFECT && !copies.is_empty() && !self.is_stated(&wanted.id);
            return is_certain.then_some(only);
        }
        if let [only] = closest.positions[..]
            && (candidates.len() == 1 || closest.likeness.same_neighbours > 0)
        {
            return Some(only);
        }
        // The surroundings do not decide, so its rank among the copies does, or if their number has changed, its id.
        let index = if copies.len() == place.copies { copies.get(place.copy) } else { lookups.by_id.get(&*wanted.id) };
        index.copied().filter(|index| closest.positions.binary_search(index).is_ok())
    }

    /// The position of the sentence for which a file states this id.
    fn with_stated_id(&self, id: &str, lookups: &Lookups) -> Option<usize> {
        if self.is_stated(id) { lookups.by_id.get(id).copied() } else { None }
    }

    /// Finds a sentence whose words were corrected, or are now read otherwise.
    fn find_with_changed_words(&self, wanted: &SentenceDescription, lookups: &mut Lookups) -> Option<usize> {
        if let Some(index) = self.with_stated_id(&wanted.id, lookups)
            && strsim::normalized_levenshtein(&wanted.sentence, &self.corpus.sentences[index].text())
                >= LEAST_SIMILARITY
        {
            return Some(index);
        }
        if wanted.place.is_none() { self.find_misread(wanted, lookups) } else { None }
    }

    /// Finds a sentence in which version 0.1 took other things for words.
    fn find_misread(&self, wanted: &SentenceDescription, lookups: &Lookups) -> Option<usize> {
        let sentences = &self.corpus.sentences;
        // Version 0.1 read a tree's ID leaf as the last word.
        let last_word = wanted.sentence.rsplit(' ').next()?;
        if let Some(index) = self.with_stated_id(last_word, lookups)
            && sentences[index].tokens.iter().all(|word| wanted.sentence.contains(word))
        {
            return Some(index);
        }
        let by_old_id = lookups.by_old_id.get(&wanted.id).copied();
        if let Some(index) = by_old_id
            && hash_without_traces(&wanted.sentence) == hash_without_traces(&sentences[index].text())
        {
            return Some(index);
        }
        // Version 0.1 also took tags, lemmas and markup for words.
        for words in rereadings(&wanted.sentence) {
            let twins = self.twins(&words);
            if by_old_id.is_some_and(|index| twins.contains(&index)) {
                return by_old_id;
            }
            if let [only] = twins {
                return Some(*only);
            }
        }
        None
    }
}
