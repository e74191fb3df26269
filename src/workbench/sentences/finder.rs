//! Finding a sentence again in a corpus that may have changed, for certain or not at all.
//!
//! An id that a file states names a sentence. One that is made from a file's name and a count
//! names only a position, so there the words decide, and among equal words the gold analysis and
//! the neighbours. Sessions store the hashes that this file computes.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::corpus::{Corpus, Sentence, rereadings};
use crate::text::{self, StableHash};

/// What a sentence is looked for by.
#[derive(Clone, PartialEq, Eq, Hash, Debug, Default)]
pub struct Description {
    pub id: String,
    /// Its words, with spaces between them.
    pub sentence: String,
    /// The sessions of version 0.1 have none.
    pub place: Option<Place>,
}

impl Description {
    pub fn may_be_typed(&self) -> bool {
        self.place.map_or(self.id.starts_with("own-"), |place| place.typed)
    }

    pub fn may_be_of_corpus(&self) -> bool {
        self.place.is_none_or(|place| !place.typed)
    }
}

/// What told a sentence from those with the same words when it was last seen.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug, Default, Serialize, Deserialize)]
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

/// The hash of the part of an id before its count.
fn stem_hash(id: &str) -> Option<u64> {
    stem_and_count(id).map(|(stem, _)| text::hash(stem))
}

/// The hashes by which one sentence is compared with a description.
struct Traits {
    words: u64,
    gold: u64,
    stem: Option<u64>,
    neighbours: (u64, u64),
}

/// An index of one reading of a corpus.
#[derive(Default)]
pub struct Finder {
    corpus: Arc<Corpus>,
    /// All that an id can have taken from the name of one of the corpus's files.
    stems: FxHashSet<String>,
    traits: Vec<Traits>,
    /// The positions of the sentences with the same words, which are called twins, in rising order.
    by_words: FxHashMap<u64, Vec<usize>>,
    /// The same for those with the same words and gold, which are called copies.
    by_words_and_gold: FxHashMap<(u64, u64), Vec<usize>>,
}

/// Those of some twins that are most like a description.
struct Likest {
    has_stem: bool,
    neighbours: u8,
    positions: Vec<usize>,
}

/// The hashes by which the likest sentences are looked up. Descriptions that have the same ones share the answer.
type Likeness = (u64, u64, Option<u64>, (u64, u64));

/// The tables of one search.
struct Ids<'a> {
    /// The sentences by their ids, and by those that version 0.1 gave them.
    present: FxHashMap<&'a str, usize>,
    former: FxHashMap<String, usize>,
    /// Many copies of a sentence have the same surroundings, and those are compared with all twins only once.
    likest: FxHashMap<Likeness, Likest>,
}

impl Finder {
    /// `names` are the arguments from which the corpus was read.
    pub fn new(corpus: Arc<Corpus>, names: &[String]) -> Self {
        let files = crate::workbench::inputs(names).files();
        let file_names = files.iter().filter_map(|path| path.file_name()?.to_str());
        let names = file_names.chain(names.iter().map(String::as_str)).chain(["stdin"]);
        let stems = names.flat_map(|name| name.match_indices('.').map(|(dot, _)| &name[..dot]).chain([name]));
        let mut finder = Self { stems: stems.map(str::to_owned).collect(), corpus, ..Self::default() };
        for (index, sentence) in finder.corpus.sentences.iter().enumerate() {
            let words = words_hash(sentence.tokens.iter().map(String::as_str));
            let gold = gold_hash(sentence);
            finder.by_words.entry(words).or_default().push(index);
            finder.by_words_and_gold.entry((words, gold)).or_default().push(index);
            finder.traits.push(Traits { words, gold, stem: stem_hash(&sentence.id), neighbours: (0, 0) });
        }
        for index in 1..finder.traits.len() {
            if finder.home(finder.id(index - 1)) == finder.home(finder.id(index)) {
                finder.traits[index - 1].neighbours.1 = finder.traits[index].words;
                finder.traits[index].neighbours.0 = finder.traits[index - 1].words;
            }
        }
        finder
    }

    /// Finds those of the wanted sentences that are certain, and gives each by its position. No position is given twice.
    pub fn claim<T>(&self, mut wanted: Vec<(T, &Description)>) -> BTreeMap<usize, T> {
        let mut claimed = BTreeMap::new();
        if wanted.is_empty() {
            return claimed;
        }
        let mut ids = self.ids();
        // The surest way of finding a sentence comes first.
        for pass in [Self::by_id, Self::by_words, Self::by_changed_words] {
            let claims: Vec<Option<usize>> = wanted.iter().map(|(_, note)| pass(self, note, &mut ids)).collect();
            let mut rivals: FxHashMap<usize, usize> = FxHashMap::default();
            for &index in claims.iter().flatten() {
                *rivals.entry(index).or_default() += 1;
            }
            for ((one, note), claim) in std::mem::take(&mut wanted).into_iter().zip(claims) {
                let wins = |index: usize| rivals[&index] == 1 || self.id(index) == note.id;
                match claim {
                    Some(index) if wins(index) && !claimed.contains_key(&index) => drop(claimed.insert(index, one)),
                    _ => wanted.push((one, note)),
                }
            }
        }
        claimed
    }

    fn id(&self, index: usize) -> &str {
        &self.corpus.sentences[index].id
    }

    /// The file that an id was made from, if it was made from one.
    fn home<'a>(&self, id: &'a str) -> Option<&'a str> {
        stem_and_count(id).map(|(stem, _)| stem).filter(|stem| self.stems.contains(*stem))
    }

    fn is_stated(&self, id: &str) -> bool {
        self.home(id).is_none() && unnumbered(id) == id
    }

    pub fn describe(&self, index: usize) -> Description {
        let Traits { words, gold, neighbours, .. } = self.traits[index];
        let copies = &self.by_words_and_gold[&(words, gold)];
        let copy = copies.partition_point(|&other| other < index);
        let place =
            Place { typed: false, gold, neighbours, twins: self.by_words[&words].len(), copies: copies.len(), copy };
        let sentence = &self.corpus.sentences[index];
        Description { id: sentence.id.clone(), sentence: sentence.text(), place: Some(place) }
    }

    fn ids(&self) -> Ids<'_> {
        // That version cut a file's name at its first dot, and numbered the ids that then fell together.
        let (mut former, mut renamed) = (FxHashMap::default(), 1);
        for index in 0..self.traits.len() {
            let id = match stem_and_count(self.id(index)).filter(|_| self.home(self.id(index)).is_some()) {
                Some((stem, count)) => format!("{}-{count}", stem.split('.').next().unwrap_or(stem)),
                None => self.id(index).to_owned(),
            };
            let mut numbered = (2..=20).chain(renamed + 20..).map(|number| format!("{id}~{number}"));
            let other = former.contains_key(&id).then(|| numbered.find(|id| !former.contains_key(id))).flatten();
            renamed += usize::from(other.is_some());
            former.insert(other.unwrap_or(id), index);
        }
        Ids {
            present: (0..self.traits.len()).map(|index| (self.id(index), index)).collect(),
            former,
            likest: FxHashMap::default(),
        }
    }

    fn twins(&self, note: &Description) -> &[usize] {
        self.by_words.get(&words_hash([&*note.sentence])).map_or(&[], Vec::as_slice)
    }

    /// The sentence with the note's id and words.
    fn by_id(&self, note: &Description, ids: &mut Ids) -> Option<usize> {
        // A note without a place has nothing better to go by than a position.
        let (former, present) = (ids.former.get(&note.id), ids.present.get(&*note.id));
        let found = match note.place {
            None if note.sentence.is_empty() => [present, former],
            None => [former, present],
            Some(_) => [present.filter(|_| self.is_stated(&note.id)), None],
        };
        let has_words = |index: &usize| note.sentence.is_empty() || self.twins(note).binary_search(index).is_ok();
        found.into_iter().flatten().copied().find(has_words)
    }

    fn likest(&self, twins: &[usize], stem: Option<u64>, neighbours: (u64, u64)) -> Likest {
        let likeness = |index: usize| {
            let own = &self.traits[index];
            (own.stem == stem, u8::from(own.neighbours.0 == neighbours.0) + u8::from(own.neighbours.1 == neighbours.1))
        };
        let most = twins.iter().map(|&index| likeness(index)).max().unwrap_or_default();
        let positions = twins.iter().copied().filter(|&index| likeness(index) == most).collect();
        Likest { has_stem: most.0, neighbours: most.1, positions }
    }

    /// The one sentence with its words that can be the note's.
    fn by_words(&self, note: &Description, ids: &mut Ids) -> Option<usize> {
        let twins = self.twins(note);
        let Some(place) = note.place.filter(|place| !place.typed) else {
            return if let [only] = twins { Some(*only) } else { None };
        };
        let words = words_hash([&*note.sentence]);
        let copies = self.by_words_and_gold.get(&(words, place.gold)).map_or(&[][..], Vec::as_slice);
        // If none has its gold, that was corrected, or else the sentence is gone.
        let (now, before) = if copies.is_empty() { (twins, place.twins) } else { (copies, place.copies) };
        let stem = stem_hash(&note.id);
        let surroundings = (words, place.gold, stem, place.neighbours);
        let likest = ids.likest.entry(surroundings).or_insert_with(|| self.likest(now, stem, place.neighbours));
        let candidate = match likest.positions[..] {
            [only] if now.len() < before => {
                let is_in_its_place = likest.has_stem && likest.neighbours == 2;
                (is_in_its_place && !copies.is_empty() && !self.is_stated(&note.id)).then_some(only)
            }
            _ if now.len() < before => None,
            [only] if now.len() == 1 || likest.neighbours > 0 => Some(only),
            _ if copies.len() == place.copies => copies.get(place.copy).copied(),
            _ => ids.present.get(&*note.id).copied(),
        };
        candidate.filter(|index| likest.positions.binary_search(index).is_ok())
    }

    /// The sentence with the note's id, whose words were corrected or are now read otherwise.
    fn by_changed_words(&self, note: &Description, ids: &mut Ids) -> Option<usize> {
        let sentence = |index: usize| &self.corpus.sentences[index];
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
