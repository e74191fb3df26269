//! A sentence as it is trained on, and an epoch's batches of them.

use std::borrow::Cow;

use fastrand::Rng;

use super::config::Config;
use super::teacher::{Lesson, LinkTarget, Teacher, ends};
use crate::chart;
use crate::corpus::{Keys, Sentence};
use crate::text::StableHash;
use crate::train::TrainingTask;
use crate::train::recombine::Recombiner;

/// How often a sentence with nothing but its lack of a coordination to teach is drawn, against any other.
const BARE_SENTENCE_SHARE: f64 = 0.25;

/// A sentence with what the network should say of it.
pub struct Example<'a> {
    pub sentence: Cow<'a, Sentence>,
    pub lesson: Option<&'a Lesson>,
    /// The targets of the gold and of the lesson, mixed into one for each anchor.
    pub links: Vec<LinkTarget>,
    /// Whether its words have been disguised as those of an unknown language.
    pub is_foreign: bool,
}

impl<'a> Example<'a> {
    /// Where there are both gold and a lesson, `teacher_share` is the weight of the latter.
    pub fn new(sentence: Cow<'a, Sentence>, lesson: Option<&'a Lesson>, teacher_share: f32, keys: Keys) -> Self {
        let taught = match (&sentence.coordinations, lesson) {
            (_, None) => 0.0,
            (None, _) => 1.0,
            _ => teacher_share,
        };
        let mut links = Vec::new();
        let keyed = sentence.coordinations.iter().flatten().filter(|list| keys.keeps(&sentence, list));
        for pair in keyed.flat_map(|list| list.pairs(&sentence)) {
            let pairs = vec![(ends(pair.left, pair.right), 1.0)];
            mix_in(&mut links, &LinkTarget { anchor: pair.anchor(&sentence), probability: 1.0, pairs }, 1.0 - taught);
        }
        for target in lesson.iter().flat_map(|lesson| &lesson.links) {
            mix_in(&mut links, target, taught);
        }
        Self { sentence, lesson, links, is_foreign: false }
    }

    /// Replaces each letter by another, the same one throughout. The network must then go by the tags and by
    /// which words end alike, as it must in a language that it has never seen.
    fn disguise(&mut self, random: &mut Rng) {
        let cipher = StableHash::new().number(random.u64(..));
        let replace = |c: char| {
            let lower = c.to_lowercase().next().unwrap_or(c);
            let letter = char::from(b'a' + (cipher.number(lower.into()).finish() % 26) as u8);
            if c.is_uppercase() { letter.to_ascii_uppercase() } else { letter }
        };
        for word in &mut self.sentence.to_mut().tokens {
            *word = word.chars().map(|c| if c.is_alphabetic() { replace(c) } else { c }).collect();
        }
        self.is_foreign = true;
    }

    /// How often the example is drawn, against one that has a pair to teach.
    fn share(&self, config: &Config, has_link: bool) -> f64 {
        let has_tree = !self.sentence.constituents.is_empty() || self.sentence.has_dependencies();
        if self.links.iter().any(|link| !link.pairs.is_empty()) {
            1.0
        } else if !has_link {
            config.unlinked_share
        } else if has_tree || self.lesson.is_some() {
            config.plain_share
        } else {
            BARE_SENTENCE_SHARE
        }
    }
}

/// Adds `target`, times `weight`, to the one of `links` that has its anchor, or else to a new one.
fn mix_in(links: &mut Vec<LinkTarget>, target: &LinkTarget, weight: f32) {
    let index = links.iter().position(|link| link.anchor == target.anchor).unwrap_or(links.len());
    if index == links.len() {
        links.push(LinkTarget { anchor: target.anchor, probability: 0.0, pairs: Vec::new() });
    }
    let link = &mut links[index];
    link.probability = (link.probability + weight * target.probability).min(1.0);
    link.pairs.extend(target.pairs.iter().map(|&(pair, share)| (pair, weight * share)));
}

/// The sentences of one corpus, and how much of them an epoch draws.
pub struct TrainingSource<'a> {
    pub sentences: &'a [&'a Sentence],
    share: f64,
    /// For each sentence, whether the task's grammar finds a place for a pair in it.
    has_link: Vec<bool>,
    recombiner: Option<Recombiner<'a>>,
}

/// The task's corpora and its unlabelled text, as far as an epoch draws from them.
pub fn sources<'a>(task: &'a TrainingTask<'a>, config: &Config) -> Vec<TrainingSource<'a>> {
    let has_link =
        |sentence: &&Sentence| config.unlinked_share == 1.0 || !chart::links(task.grammar, sentence).is_empty();
    let source = |sentences: &'a [&'a Sentence], share: f64, recombines: bool| TrainingSource {
        sentences,
        share,
        has_link: sentences.iter().map(has_link).collect(),
        recombiner: recombines.then(|| Recombiner::new(sentences)),
    };
    let mut sources = Vec::new();
    for (index, sentences) in task.corpora.iter().enumerate() {
        sources.push(source(sentences, config.shares.get(index).copied().unwrap_or(1.0), config.recombined > 0.0));
    }
    sources.push(source(&task.unlabelled, config.unlabelled_share, false));
    sources.retain(|source| source.share > 0.0);
    sources
}

/// An epoch's examples, in batches of about one length.
pub fn batches<'a>(
    sources: &[TrainingSource<'a>],
    teacher: Option<&'a Teacher>,
    config: &Config,
    random: &mut Rng,
) -> Vec<Vec<Example<'a>>> {
    let mut drawn = draw(sources, teacher, config, random);
    if config.foreign_share > 0.0 {
        for example in &mut drawn {
            if random.f64() < config.foreign_share && example.sentence.has_upos() {
                example.disguise(random);
            }
        }
    }
    // Up to two tokens of noise in the lengths make the batches differ from one epoch to the next.
    drawn.sort_by_cached_key(|example| example.sentence.len() * 256 + random.usize(..512));
    let mut batches = Vec::new();
    let mut rest = drawn.into_iter().peekable();
    while let Some(first) = rest.peek() {
        let size = (config.batch_tokens / (first.sentence.len() + 3)).max(1);
        batches.push(rest.by_ref().take(size).collect());
    }
    random.shuffle(&mut batches);
    batches
}

/// An epoch's examples: each sentence as often as its shares say, and the sentences that are made by recombining.
fn draw<'a>(
    sources: &[TrainingSource<'a>],
    teacher: Option<&'a Teacher>,
    config: &Config,
    random: &mut Rng,
) -> Vec<Example<'a>> {
    let keys = if config.universal { Keys::Any } else { Keys::All };
    let mut drawn: Vec<Example> = Vec::new();
    for TrainingSource { sentences, share, has_link, recombiner } in sources {
        for (&sentence, &has_link) in sentences.iter().zip(has_link) {
            let lesson = teacher.and_then(|teacher| teacher.lesson(sentence));
            let example = || Example::new(Cow::Borrowed(sentence), lesson, config.teacher_share, keys);
            // Adding a random fraction rounds the share up or down, so that it is right on average.
            let times = share * example().share(config, has_link) + random.f64();
            drawn.extend(std::iter::repeat_with(example).take(times as usize));
        }
        if let Some(recombiner) = recombiner {
            let attempts = (config.recombined * share * sentences.len() as f64) as usize;
            for _ in 0..attempts {
                if let Some(sentence) = recombiner.make(random) {
                    drawn.push(Example::new(Cow::Owned(sentence), None, 0.0, keys));
                }
            }
        }
    }
    drawn
}
