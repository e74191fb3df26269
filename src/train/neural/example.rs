//! A sentence as it is trained on, and an epoch's batches of them.

use std::borrow::Cow;

use fastrand::Rng;

use super::config::Config;
use super::teacher::{Lesson, Target, Teacher, ends};
use crate::chart;
use crate::corpus::{Keys, Sentence};
use crate::text::StableHash;
use crate::train::Task;
use crate::train::recombine::Recombiner;

/// How often a sentence with nothing but its lack of a coordination to teach is drawn, against any other.
const BARE_SENTENCE_SHARE: f64 = 0.25;

pub struct Example<'a> {
    pub sentence: Cow<'a, Sentence>,
    pub lesson: Option<&'a Lesson>,
    pub links: Vec<Target>,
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
        let keyed = sentence.coordinations.iter().flatten().filter(|list| keys.keeps(&sentence, list));
        let gold = keyed.flat_map(|list| list.pairs(&sentence)).map(|pair| {
            (
                1.0 - taught,
                Target {
                    anchor: pair.anchor(&sentence),
                    probability: 1.0,
                    pairs: vec![(ends(pair.left, pair.right), 1.0)],
                },
            )
        });
        let mut links: Vec<Target> = Vec::new();
        for (weight, target) in
            gold.chain(lesson.iter().flat_map(|lesson| &lesson.links).map(|link| (taught, link.clone())))
        {
            let index = links.iter().position(|link| link.anchor == target.anchor).unwrap_or_else(|| {
                links.push(Target { anchor: target.anchor, probability: 0.0, pairs: Vec::new() });
                links.len() - 1
            });
            links[index].probability = (links[index].probability + weight * target.probability).min(1.0);
            links[index].pairs.extend(target.pairs.into_iter().map(|(pair, share)| (pair, weight * share)));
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

    fn share(&self, config: &Config, has_link: bool) -> f64 {
        let has_tree = !self.sentence.constituents.is_empty() || self.sentence.has_dependencies();
        match self.links.iter().any(|link| !link.pairs.is_empty()) {
            true => 1.0,
            false if !has_link => config.unlinked_share,
            false if has_tree || self.lesson.is_some() => config.plain_share,
            false => BARE_SENTENCE_SHARE,
        }
    }
}

/// The sentences of one corpus, and how much of them an epoch draws.
pub struct Source<'a> {
    pub sentences: &'a [&'a Sentence],
    share: f64,
    /// For each sentence, whether the task's grammar finds a place for a pair in it.
    has_link: Vec<bool>,
    recombiner: Option<Recombiner<'a>>,
}

/// The task's corpora and its unlabelled text, as far as an epoch draws from them.
pub fn sources<'a>(task: &'a Task<'a>, config: &Config) -> Vec<Source<'a>> {
    let has_link =
        |sentence: &&Sentence| config.unlinked_share == 1.0 || !chart::links(task.grammar, sentence).is_empty();
    let source = |sentences: &'a [&'a Sentence], share: f64, recombines: bool| Source {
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
    sources: &[Source<'a>],
    teacher: Option<&'a Teacher>,
    config: &Config,
    random: &mut Rng,
) -> Vec<Vec<Example<'a>>> {
    let keys = if config.universal { Keys::Any } else { Keys::All };
    let mut drawn: Vec<Example> = Vec::new();
    for Source { sentences, share, has_link, recombiner } in sources {
        for (&sentence, &has_link) in sentences.iter().zip(has_link) {
            let example = || {
                Example::new(
                    Cow::Borrowed(sentence),
                    teacher.and_then(|teacher| teacher.lesson(sentence)),
                    config.teacher_share,
                    keys,
                )
            };
            let times = share * example().share(config, has_link) + random.f64();
            drawn.extend(std::iter::repeat_with(example).take(times as usize));
        }
        if let Some(recombiner) = recombiner {
            let made = (0..(config.recombined * share * sentences.len() as f64) as usize)
                .filter_map(|_| recombiner.make(random));
            drawn.extend(made.map(|sentence| Example::new(Cow::Owned(sentence), None, 0.0, keys)));
        }
    }
    if config.foreign_share > 0.0 {
        for example in &mut drawn {
            if random.f64() < config.foreign_share && example.sentence.has_upos() {
                example.disguise(random);
            }
        }
    }
    drawn.sort_by_cached_key(|example| example.sentence.len() * 256 + random.usize(..512));
    let (mut batches, mut rest) = (Vec::new(), drawn.into_iter().peekable());
    while let Some(first) = rest.peek() {
        let size = (config.batch_tokens / (first.sentence.len() + 3)).max(1);
        batches.push(rest.by_ref().take(size).collect());
    }
    random.shuffle(&mut batches);
    batches
}
