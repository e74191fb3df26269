//! Distillation: what a teacher makes of each sentence, computed once and kept on disk.

use anyhow::{Context, Result};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::corpus::{Sentence, Span};
use crate::score::backend::Vocabulary;
use crate::score::neural::model::{Extent, NetworkOutput, WantedLinks};
use crate::score::{NamedModels, ScorerOptions};
use crate::train::Observer;

/// How many of a link's pairs stand for its whole distribution.
const PAIRS: usize = 6;
/// The pairs of a link whose probability is no more than this are not worth their time.
const LIKELY: f32 = 0.2;
const SENTENCES_AT_A_TIME: usize = 512;

/// What a network should say of a token: the probability that it links conjuncts, and which.
#[derive(Clone, PartialEq, Debug, Serialize, Deserialize)]
pub struct LinkTarget {
    pub anchor: usize,
    pub probability: f32,
    /// The ends of the left and right conjuncts, and the probability of link and pair together.
    pub pairs: Vec<([usize; 4], f32)>,
}

/// The start and end of the left conjunct, and then those of the right.
pub fn ends(left: Span, right: Span) -> [usize; 4] {
    [left.start(), left.end(), right.start(), right.end()]
}

/// What the teacher makes of one sentence.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct Lesson {
    pub links: Vec<LinkTarget>,
    /// Rows of the teacher's tags, if it has a tagger.
    tags: Vec<u32>,
    /// The teacher's states, token after token, in steps that span their range.
    #[serde(skip)]
    pub states: Vec<i8>,
}

impl Lesson {
    /// `length` is the number of tokens, and no state is further from 0 than `range`.
    fn new(mut output: NetworkOutput, length: usize, range: f32) -> Self {
        let states = output.states.iter().map(|state| (state * f32::from(i8::MAX) / range).round() as i8).collect();
        let tags = std::mem::take(&mut output.tags);
        let tables = output.into_tables(length);
        let mut links = Vec::new();
        for link in tables.anchors().filter_map(|anchor| tables.link(anchor)) {
            let probability = 1.0 / (1.0 + (-link.logit).exp());
            let pairs = if probability > LIKELY { tables.likeliest(link, PAIRS) } else { Vec::new() };
            // The pairs that are kept share all of the link's probability.
            let scale = probability / pairs.iter().map(|pair| pair.probability).sum::<f32>().max(f32::MIN_POSITIVE);
            let pairs = pairs.iter().map(|pair| (ends(pair.left, pair.right), pair.probability * scale)).collect();
            links.push(LinkTarget { anchor: link.anchor, probability, pairs });
        }
        Self { links, tags, states }
    }

    /// A line of JSON, and then the states.
    fn to_bytes(&self) -> Result<Vec<u8>> {
        let states = self.states.iter().map(|state| state.cast_unsigned());
        Ok(serde_json::to_vec(self)?.into_iter().chain([b'\n']).chain(states).collect())
    }

    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (json, states) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n')?);
        Some(Self {
            states: states[1..].iter().map(|byte| byte.cast_signed()).collect(),
            ..serde_json::from_slice(json).ok()?
        })
    }
}

/// What brings each column of a teacher's states to a mean of 0 and a deviation of about 1.
#[derive(PartialEq)]
pub struct Standardisation {
    pub means: Vec<f32>,
    /// One over the deviation of each column.
    pub scales: Vec<f32>,
}

/// All that a trained scorer has to teach about the sentences of a run. Its network is no longer needed.
pub struct Teacher {
    /// The lessons, by the hash of a sentence's content.
    lessons: FxHashMap<u64, Lesson>,
    tags: Vocabulary,
    /// A hash of the teacher's model files.
    pub identity: u64,
    pub standard: Standardisation,
}

impl Teacher {
    /// Has the scorer of this name read those of the sentences whose lessons are not on the disk.
    pub fn consult<'a>(
        name: &str,
        sentences: impl Iterator<Item = &'a Sentence>,
        options: &ScorerOptions,
        observer: &mut dyn Observer,
    ) -> Result<Self> {
        let cannot = || format!("cannot use the teacher {name}");
        let named = NamedModels::open(name).with_context(cannot)?;
        let disk = named.disk("lessons", options);
        let identity = named.identity().finish();
        let models = named.models(options).with_context(cannot)?;
        let network = &models.first.network;
        let mut lessons = FxHashMap::default();
        let mut missing = Vec::new();
        for sentence in sentences {
            let key = sentence.content_hash();
            match disk.as_ref().and_then(|disk| Lesson::from_bytes(&disk.get(key)?)) {
                Some(lesson) => {
                    lessons.insert(key, lesson);
                }
                None => missing.push(WantedLinks { sentence, anchors: Vec::new() }),
            }
        }
        missing.sort_by_cached_key(|wanted| (wanted.sentence.len(), wanted.sentence.content_hash()));
        missing.dedup_by_key(|wanted| wanted.sentence.content_hash());
        let tokens = |some: &[WantedLinks]| some.iter().map(|wanted| wanted.sentence.len()).sum::<usize>();
        let total = tokens(&missing);
        let mut done = 0;
        if total > 0 {
            observer.notice(&format!("the teacher reads {}", crate::text::plural(missing.len(), "sentence")));
        }
        for batch in missing.chunks(SENTENCES_AT_A_TIME) {
            for (WantedLinks { sentence, .. }, output) in batch.iter().zip(models.read(batch, Extent::Everything)?) {
                let lesson = Lesson::new(output, sentence.len(), network.state_range());
                if let Some(disk) = &disk {
                    // A full disk only means that a resumed run asks the teacher again.
                    disk.put(sentence.content_hash(), &lesson.to_bytes()?).ok();
                }
                lessons.insert(sentence.content_hash(), lesson);
            }
            done += tokens(batch);
            observer.preparing(done as f64 / total as f64);
        }
        let standard = standardise(lessons.values(), 2 * network.sizes.hidden);
        Ok(Self { lessons, tags: network.tags.clone(), identity, standard })
    }

    pub fn lesson(&self, sentence: &Sentence) -> Option<&Lesson> {
        self.lessons.get(&sentence.content_hash())
    }

    pub fn tags<'a>(&'a self, lesson: &'a Lesson) -> impl Iterator<Item = &'a str> {
        lesson.tags.iter().map(|&row| self.tags.entry(row).unwrap_or_default())
    }
}

/// Measures the lessons' states. The sums are whole numbers, so that the order of the lessons does not matter.
fn standardise<'a>(lessons: impl Iterator<Item = &'a Lesson>, width: usize) -> Standardisation {
    /// A column that hardly varies is mostly rounding. Adding this to each variance keeps it from being blown up.
    const EXTRA_VARIANCE: f64 = 4.0;
    let mut sums = vec![0_i64; width];
    let mut squares = vec![0_i64; width];
    let mut count = 0.0_f64;
    for states in lessons.flat_map(|lesson| lesson.states.chunks_exact(width)) {
        for ((sum, square), &state) in sums.iter_mut().zip(&mut squares).zip(states) {
            *sum += i64::from(state);
            *square += i64::from(state).pow(2);
        }
        count += 1.0;
    }
    let mut standard = Standardisation { means: Vec::new(), scales: Vec::new() };
    for (sum, square) in sums.into_iter().zip(squares) {
        let mean = sum as f64 / count;
        let variance = square as f64 / count - mean * mean;
        standard.means.push(mean as f32);
        standard.scales.push((variance + EXTRA_VARIANCE).sqrt().recip() as f32);
    }
    standard
}
