//! Trains the shipped scorer on all gold keys, with no grammar involved.

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde_json::json;
use tch::{Kind, Reduction, Tensor};

use super::optimiser::{Optimiser, Step};
use super::{Task, config, schedule};
use crate::corpus::{Keys, Pair, Sentence};
use crate::score::Language;
use crate::score::model_file::{ModelFile, ModelKind, Weights};
use crate::score::net::torch::Torch;
use crate::score::net::{Ops, Shapes, Vocabulary};
use crate::score::neural::input::{Input, normalise};
use crate::score::neural::network::{Encoding, Link, Network, Sizes, span_index};

/// The classes of the phrase loss, after "no phrase" and before "any other".
const PHRASES: [&str; 9] = ["NP", "NML", "VP", "PP", "S", "SBAR", "ADJP", "ADVP", "PRN"];
/// Weights that only the auxiliary losses use, and that a model file leaves out.
const AUXILIARY: &str = "auxiliary.";
/// How often a sentence with neither a coordination nor a tree is drawn, against any other.
const PLAIN_SENTENCE_SHARE: f64 = 0.25;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Config {
    sizes: Sizes,
    vocabulary: usize,
    epochs: usize,
    batch_tokens: usize,
    learning_rate: f64,
    weight_decay: f64,
    averaging: f64,
    dropout: f64,
    word_dropout: f64,
    tag_dropout: f64,
    phrase_loss: f64,
    tag_loss: f64,
    shares: Vec<f64>,
    bfloat16: bool,
}

pub struct Trainer<'a> {
    config: Config,
    corpora: &'a [Vec<&'a Sentence>],
    network: Network,
    language: Language,
    optimiser: Optimiser,
}

fn gold_pairs(sentence: &Sentence) -> impl Iterator<Item = Pair> + '_ {
    let keyed = sentence.coordinations.iter().flatten().filter(|list| Keys::All.keeps(sentence, list));
    keyed.flat_map(|list| list.pairs(sentence))
}

impl<'a> Trainer<'a> {
    pub fn new(task: &'a Task<'a>) -> Result<Self> {
        // A model file has no auxiliary layers, and fresh ones would only disturb what it knows.
        let fine_tuning = json!({
            "epochs": 5,
            "learning_rate": 0.0005,
            "batch_tokens": 400,
            "shares": [],
            "phrase_loss": 0.0,
            "tag_loss": 0.0,
        });
        let mut config: Config =
            config::load("neural", if task.init.is_some() { fine_tuning } else { json!({}) }, task.config.as_deref())?;
        config.epochs = task.epochs.unwrap_or(config.epochs);
        config::check_shares(&[
            ("dropout", config.dropout),
            ("word_dropout", config.word_dropout),
            ("tag_dropout", config.tag_dropout),
        ])?;
        let network = match &task.init {
            Some(init) => init.model(ModelKind::Neural)?,
            None => Network {
                sizes: config.sizes.clone(),
                words: Vocabulary::count(
                    task.sentences().flat_map(|s| &s.tokens).map(|word| normalise(word)),
                    2,
                    config.vocabulary,
                ),
                tags: Vocabulary::count(task.sentences().flat_map(|s| s.tags.iter().flatten()).cloned(), 2, 256),
            },
        };
        let mut random = fastrand::Rng::with_seed(task.seed);
        let shapes = network.shapes()?;
        let mut weights = task.init.as_ref().map_or_else(|| shapes.random(&mut random), |init| init.weights.clone());
        shapes.check(&weights)?;
        let mut auxiliary = Shapes::default();
        auxiliary.linear("auxiliary.phrase", network.sizes.span, PHRASES.len() + 2);
        auxiliary.linear("auxiliary.tag", 2 * network.sizes.hidden, network.tags.size());
        weights.extend(auxiliary.random(&mut random));
        let optimiser = Optimiser::new(&weights, task.device, config.dropout, config.bfloat16)?;
        Ok(Self { config, corpora: &task.corpora, network, language: task.language(), optimiser })
    }

    /// An epoch's sentences, in batches of about one length.
    fn batches(&self, random: &mut fastrand::Rng) -> Vec<Vec<&'a Sentence>> {
        let mut drawn: Vec<(usize, &Sentence)> = Vec::new();
        for (index, corpus) in self.corpora.iter().enumerate() {
            for &sentence in corpus {
                let is_plain = sentence.constituents.is_empty() && gold_pairs(sentence).next().is_none();
                let share = self.config.shares.get(index).copied().unwrap_or(1.0)
                    * if is_plain { PLAIN_SENTENCE_SHARE } else { 1.0 };
                for _ in 0..(share + random.f64()) as usize {
                    drawn.push((sentence.len() * 256 + random.usize(..512), sentence));
                }
            }
        }
        drawn.sort_by_key(|(length, _)| *length);
        let (mut batches, mut rest) = (Vec::<Vec<&Sentence>>::new(), &drawn[..]);
        while let Some((_, first)) = rest.first() {
            let size = (self.config.batch_tokens / (first.len() + 3)).clamp(1, rest.len());
            batches.extend(rest.split_off(..size).map(|batch| batch.iter().map(|(_, sentence)| *sentence).collect()));
        }
        random.shuffle(&mut batches);
        batches
    }

    /// Hides words and tags at random. Returns the rows whose tag is hidden, and those tags.
    fn blur(&self, input: &mut Input, random: &mut fastrand::Rng) -> (Vec<u32>, Vec<u32>) {
        let (mut rows, mut tags) = (Vec::new(), Vec::new());
        for sentence in 0..input.lengths.len() {
            let untagged = random.f64() < self.config.tag_dropout;
            for token in 0..input.tokens(sentence) {
                let row = input.row(sentence, token);
                if random.f64() < self.config.word_dropout {
                    input.words[row as usize] = Vocabulary::UNKNOWN;
                }
                let tag = &mut input.tags[row as usize];
                if *tag != Vocabulary::UNKNOWN && (untagged || random.f64() < self.config.tag_dropout / 8.0) {
                    rows.push(row);
                    tags.push(std::mem::replace(tag, Vocabulary::UNKNOWN));
                }
            }
        }
        (rows, tags)
    }

    fn loss(&self, batch: &[&Sentence], random: &mut fastrand::Rng) -> Tensor {
        let ops = &self.optimiser.torch;
        let mut input = Input::new(&self.network, batch.iter().copied());
        let (hidden_rows, hidden_tags) = self.blur(&mut input, random);
        let encoding = self.network.encode(ops, &input);
        let spans = encoding.all_spans(ops, &input, 0..batch.len());
        let first_spans =
            crate::score::net::offsets(&batch.iter().map(|sentence| span_index(0, sentence.len())).collect::<Vec<_>>());

        let pairs: Vec<(Link, Pair)> = batch
            .iter()
            .enumerate()
            .flat_map(|(index, sentence)| {
                gold_pairs(sentence).map(move |pair| (Link::new(index, sentence, pair.anchor(sentence)), pair))
            })
            .collect();
        let mut is_link = vec![0.0_f32; input.words.len()];
        pairs.iter().for_each(|(link, _)| is_link[input.row(link.sentence, link.anchor) as usize] = 1.0);
        let is_link = Tensor::from_slice(&is_link).to(ops.device);
        let mut loss = encoding.link_logits(ops).view([-1]).binary_cross_entropy_with_logits::<Tensor>(
            &is_link,
            None,
            None,
            Reduction::Sum,
        );
        if !pairs.is_empty() {
            loss += pair_loss(ops, &encoding, &input, &pairs, &ops.linear("conjunct", &spans), &first_spans);
        }
        let classify = |logits: Tensor, classes: &Tensor| {
            logits.cross_entropy_loss::<Tensor>(classes, None, Reduction::Sum, -1, 0.0)
        };
        if self.config.phrase_loss > 0.0 {
            let classes =
                Tensor::from_slice(&batch.iter().flat_map(|sentence| phrase_classes(sentence)).collect::<Vec<i64>>());
            loss += classify(ops.linear("auxiliary.phrase", &spans), &classes.to(ops.device)) * self.config.phrase_loss;
        }
        if self.config.tag_loss > 0.0 && !hidden_rows.is_empty() {
            loss += classify(
                ops.linear("auxiliary.tag", &ops.rows(&encoding.states, &hidden_rows)),
                &ops.indices(&hidden_tags),
            ) * self.config.tag_loss;
        }
        // About per sentence, and the same for every batch.
        loss * (25.0 / self.config.batch_tokens as f64)
    }
}

/// A class for each span; -1, which the loss passes over, for a sentence without a tree.
fn phrase_classes(sentence: &Sentence) -> Vec<i64> {
    let mut classes = vec![if sentence.constituents.is_empty() { -1 } else { 0 }; span_index(0, sentence.len())];
    // Of several phrases over one span, the lowest comes first and is set last.
    for phrase in sentence.constituents.iter().rev() {
        let class = PHRASES.iter().position(|name| **name == *phrase.label).unwrap_or(PHRASES.len());
        classes[span_index(phrase.span.start(), phrase.span.end() - 1)] = class as i64 + 1;
    }
    classes
}

/// Minus the log-probability of each gold pair among all pairs of its link.
fn pair_loss(
    ops: &Torch,
    encoding: &Encoding<Torch>,
    input: &Input,
    pairs: &[(Link, Pair)],
    conjuncts: &Tensor,
    first_spans: &[usize],
) -> Tensor {
    let links: Vec<Link> = pairs.iter().map(|(link, _)| *link).collect();
    let scores = encoding.link_scores(ops, input, &links);
    // Every term goes into one vector, from which padded tables are gathered. Entry 0 is the padding.
    let parts = [
        &Tensor::from_slice(&[-1e4_f32]).to(ops.device),
        conjuncts,
        &scores.left_ends,
        &scores.right_starts,
        &scores.outer,
    ]
    .map(|part| part.view([-1]));
    let starts = crate::score::net::offsets(&parts.each_ref().map(Tensor::numel));
    let (mut left_at, mut right_at, mut outer_at) = (starts[2], starts[3], starts[4]);
    let wide = links.iter().map(|link| link.anchor).max().unwrap_or(0);
    let tall = links.iter().map(|link| input.tokens(link.sentence) - link.anchor).max().unwrap_or(0);
    let [mut lefts, mut left_ends, mut rights, mut right_starts, mut outers, mut gold] =
        [const { Vec::<u32>::new() }; 6];
    for (Link { sentence, anchor, .. }, Pair { left, right, .. }) in pairs.iter().copied() {
        let after = input.tokens(sentence) - anchor;
        let conjunct = |first: usize, last: usize| starts[1] + first_spans[sentence] + span_index(first, last);
        let table =
            |into: &mut Vec<u32>, rows: usize, columns: usize, entry: &dyn Fn(usize, usize) -> Option<usize>| {
                into.extend((0..rows * columns).map(|at| entry(at / columns, at % columns).unwrap_or(0) as u32));
            };
        table(&mut lefts, wide, wide, &|first, last| (first <= last && last < anchor).then(|| conjunct(first, last)));
        table(&mut left_ends, 1, wide, &|_, last| (last < anchor).then_some(left_at + last));
        table(&mut rights, tall, tall, &|last, first| {
            (first <= last && last < after).then(|| conjunct(anchor + first, anchor + last))
        });
        table(&mut right_starts, 1, tall, &|_, first| (first < after).then_some(right_at + first));
        table(&mut outers, wide, tall, &|first, last| {
            (first < anchor && last < after).then_some(outer_at + first * after + last)
        });
        let own = [
            conjunct(left.start(), left.end() - 1),
            conjunct(right.start(), right.end() - 1),
            left_at + left.end() - 1,
            right_at + right.start() - anchor,
            outer_at + left.start() * after + right.end() - 1 - anchor,
        ];
        gold.extend(own.map(|at| at as u32));
        (left_at, right_at, outer_at) = (left_at + anchor, right_at + after, outer_at + anchor * after);
    }
    let all = Tensor::cat(&parts, 0);
    let gather = |entries: &[u32], rows: usize| ops.rows(&all, entries).view([pairs.len() as i64, rows as i64, -1]);
    let left = (gather(&lefts, wide) + gather(&left_ends, 1)).logsumexp([2], true);
    let right = (gather(&rights, tall) + gather(&right_starts, 1)).logsumexp([2], true).transpose(1, 2);
    (gather(&outers, wide) + left + right).logsumexp([1, 2], false).sum(Kind::Float)
        - ops.rows(&all, &gold).sum(Kind::Float)
}

impl schedule::Trainer for Trainer<'_> {
    fn epochs(&self) -> usize {
        self.config.epochs
    }

    fn settings(&self) -> String {
        format!("{:?}", self.config)
    }

    fn train(&mut self, epoch: usize, random: &mut fastrand::Rng, progress: &mut dyn FnMut(f64)) -> Result<f64> {
        tch::manual_seed(random.i64(0..));
        let batches = self.batches(random);
        ensure!(!batches.is_empty(), "the shares leave no sentence to train on");
        let mut total = 0.0;
        for (index, batch) in batches.iter().enumerate() {
            let share = (index + 1) as f64 / batches.len() as f64;
            let done = (epoch as f64 + share) / self.config.epochs as f64;
            // A short warm-up, a plateau, and a straight fall over the last two thirds.
            let step = Step {
                learning_rate: self.config.learning_rate * (done / 0.02).min(1.0).min(0.02 + 1.5 * (1.0 - done)),
                second_moment_decay: 0.98,
                weight_decay: self.config.weight_decay,
                clip: 10.0,
                averaging: self.config.averaging * batches.len() as f64,
            };
            let loss = self.loss(batch, random);
            total += self.optimiser.step(&loss, &step);
            progress(share);
        }
        Ok(total / batches.len() as f64)
    }

    fn model(&self) -> Result<ModelFile> {
        let mut weights = self.optimiser.averaged();
        weights.retain(|name, _| !name.starts_with(AUXILIARY));
        ModelFile::new(ModelKind::Neural, self.language, &self.network, weights)
    }

    fn state(&self) -> Weights {
        self.optimiser.state()
    }

    fn restore(&mut self, state: Weights) -> Result<()> {
        self.optimiser.restore(&state)
    }
}
