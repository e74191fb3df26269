//! What a batch costs: links and pairs, and the auxiliary phrases, tags and teacher's states.

use anyhow::Result;
use fastrand::Rng;
use tch::{Reduction, Tensor};

use super::arcs::{ArcLayers, cross_entropy};
use super::config::Config;
use super::example::Example;
use super::teacher::{Target, Teacher};
use crate::corpus::Sentence;
use crate::score::backend::torch::Torch;
use crate::score::backend::{Loader, Ops, Vocabulary, offsets};
use crate::score::neural::encoder::PieceReader;
use crate::score::neural::input::Input;
use crate::score::neural::network::{Encoding, Layers, Link, Network, Sizes, span_index};
use crate::train::phrases::{Category, phrases};

/// Weights that only the auxiliary losses use, and that a model file leaves out.
pub const AUXILIARY: &str = "auxiliary.";

/// The share of sentences that a network with features reads without them.
const FEATURE_DROPOUT: f64 = 0.15;

type Linear = <Torch as Ops>::Linear;

/// The layers that only the auxiliary losses use.
pub struct Auxiliary {
    /// One layer names a treebank's phrases, and one those read off dependencies, which are not quite the same.
    phrases: [Linear; 2],
    /// This maps a token's state to the teacher's.
    state: Option<Linear>,
    arcs: Option<ArcLayers>,
}

impl Auxiliary {
    pub fn load(loader: &Loader<Torch>, sizes: &Sizes, config: &Config, teacher: Option<&Teacher>) -> Result<Self> {
        let loader = loader.within(AUXILIARY.trim_end_matches('.'));
        let phrases = |name| loader.linear(name, sizes.span, Category::COUNT + 1);
        let state = teacher.map(|teacher| loader.linear("state", 2 * sizes.hidden, teacher.standard[0].len()));
        let arcs = (config.arc_loss > 0.0).then(|| ArcLayers::load(&loader, 2 * sizes.hidden)).transpose()?;
        Ok(Self { arcs, phrases: [phrases("phrase")?, phrases("projection")?], state: state.transpose()? })
    }
}

/// A network in training, and what it is measured against.
pub struct Objective {
    pub config: Config,
    pub network: Network,
    pub layers: Layers<Torch>,
    pub auxiliary: Auxiliary,
    pub reader: Option<PieceReader>,
    pub teacher: Option<Teacher>,
}

impl Objective {
    /// Hides words and tags at random. Returns the rows whose tag is known but not shown, and those tags.
    fn blur(&self, batch: &[Example], input: &mut Input, random: &mut Rng) -> (Vec<u32>, Vec<u32>) {
        let mut hidden = Vec::new();
        for (index, example) in batch.iter().enumerate() {
            let untagged = random.f64() < self.config.tag_dropout && !example.is_foreign;
            // Many treebanks have no features.
            let featureless = self.network.features.is_some() && random.f64() < FEATURE_DROPOUT;
            for row in input.token_rows(index) {
                if random.f64() < self.config.word_dropout {
                    input.words[row] = Vocabulary::UNKNOWN;
                }
                if untagged || random.f64() < self.config.tag_dropout / 8.0 {
                    hidden.push((row as u32, std::mem::replace(&mut input.tags[row], Vocabulary::UNKNOWN)));
                }
                if untagged || featureless {
                    input.hide_features(row);
                }
            }
            if let (false, Some(teacher), Some(lesson)) = (example.sentence.has_tags(), &self.teacher, example.lesson) {
                let tags = teacher.tags(lesson).map(|tag| self.network.tags.row(tag));
                hidden.extend(input.token_rows(index).map(|row| row as u32).zip(tags));
            }
        }
        hidden.into_iter().filter(|(_, tag)| *tag != Vocabulary::UNKNOWN).unzip()
    }

    pub fn loss(&self, ops: &Torch, batch: &[Example], random: &mut Rng) -> Result<Tensor> {
        let sentences = batch.iter().map(|example| &*example.sentence);
        let mut input = self.network.input(sentences, self.reader.as_ref())?;
        let (hidden_rows, hidden_tags) = self.blur(batch, &mut input, random);
        let encoding = self.layers.encode(ops, &input);

        let (mut is_link, mut targets) = (vec![0.0_f32; input.words.len()], Vec::new());
        for (index, example) in batch.iter().enumerate() {
            for target in &example.links {
                is_link[input.row(index, target.anchor) as usize] = target.probability;
                targets.extend(
                    (!target.pairs.is_empty()).then(|| (Link::new(index, &example.sentence, target.anchor), target)),
                );
            }
        }
        let logits = encoding.link_logits(ops).view([-1]);
        let mut loss =
            logits.binary_cross_entropy_with_logits::<Tensor>(&ops.send(&is_link), None, None, Reduction::Sum);
        for part in self.span_losses(ops, batch, &input, &encoding, &targets) {
            loss += part;
        }
        if !hidden_rows.is_empty()
            && let Some(logits) = encoding.tag_logits(ops)
        {
            loss += cross_entropy(ops, &ops.rows(&logits, &hidden_rows), &hidden_tags) * self.config.tag_loss;
        }
        if let Some(part) = self.state_loss(ops, batch, &input, &encoding) {
            loss += part * self.config.state_loss;
        }
        if let Some(part) =
            self.auxiliary.arcs.as_ref().and_then(|arcs| arcs.loss(ops, batch, &input, &encoding.states))
        {
            loss += part * self.config.arc_loss;
        }
        // About per sentence, and the same for every batch.
        Ok(loss * (25.0 / self.config.batch_tokens as f64))
    }

    /// The losses that need a row for every span: the pairs', and the phrases'.
    fn span_losses(
        &self,
        ops: &Torch,
        batch: &[Example],
        input: &Input,
        encoding: &Encoding<Torch>,
        targets: &[(Link, &Target)],
    ) -> Vec<Tensor> {
        let layer = |sentence: &Sentence| {
            let has = [!sentence.constituents.is_empty(), sentence.has_dependencies()];
            has.iter().position(|&has| has && self.config.phrase_loss > 0.0)
        };
        let (mut losses, mut conjuncts) = (Vec::new(), Vec::new());
        let (mut first_spans, mut count) = (vec![0; batch.len()], 0);
        for kind in [Some(0), Some(1), None] {
            let is_needed = |index: usize| kind.is_some() || targets.iter().any(|(link, _)| link.sentence == index);
            let group: Vec<usize> =
                (0..batch.len()).filter(|&index| layer(&batch[index].sentence) == kind && is_needed(index)).collect();
            if group.is_empty() {
                continue;
            }
            for &index in &group {
                first_spans[index] = count;
                count += span_index(0, input.tokens(index));
            }
            let spans = encoding.all_spans(ops, input, group.iter().copied());
            conjuncts.push(encoding.conjunct_scores(ops, &spans));
            if let Some(kind) = kind {
                let classes: Vec<u32> =
                    group.iter().flat_map(|&index| phrase_classes(&batch[index].sentence)).collect();
                losses.push(
                    cross_entropy(ops, &ops.linear(&self.auxiliary.phrases[kind], &spans), &classes)
                        * self.config.phrase_loss,
                );
            }
        }
        if !targets.is_empty() {
            losses.push(pair_loss(ops, encoding, input, targets, &Tensor::cat(&conjuncts, 0), &first_spans));
        }
        losses
    }

    /// How far a linear map of each token's state is from the teacher's. Unlike the few links of a
    /// sentence, this teaches something about every word.
    fn state_loss(&self, ops: &Torch, batch: &[Example], input: &Input, encoding: &Encoding<Torch>) -> Option<Tensor> {
        let [means, scales] = &self.teacher.as_ref().filter(|_| self.config.state_loss > 0.0)?.standard;
        let (mut rows, mut states) = (Vec::new(), Vec::new());
        for (index, lesson) in batch.iter().enumerate().filter_map(|(index, example)| Some((index, example.lesson?))) {
            rows.extend(input.token_rows(index).map(|row| row as u32));
            for state in lesson.states.chunks_exact(means.len()) {
                states.extend(
                    state
                        .iter()
                        .zip(means)
                        .zip(scales)
                        .map(|((&value, mean), scale)| (f32::from(value) - mean) * scale),
                );
            }
        }
        let layer = self.auxiliary.state.as_ref()?;
        let own = (!rows.is_empty()).then(|| ops.linear(layer, &ops.rows(&encoding.states, &rows)))?;
        Some(own.view([-1]).mse_loss(&ops.send(&states), Reduction::Sum) / means.len() as f64)
    }
}

/// A class for each span: 0 for no phrase.
fn phrase_classes(sentence: &Sentence) -> Vec<u32> {
    let mut classes = vec![0; span_index(0, sentence.len())];
    // Of several phrases over one span, the lowest is set last.
    for (span, category) in phrases(sentence).into_iter().rev() {
        classes[span_index(span.start(), span.end() - 1)] = category as u32 + 1;
    }
    classes
}

/// The cross-entropy of each link's wanted pairs, among all the pairs of that link.
fn pair_loss(
    ops: &Torch,
    encoding: &Encoding<Torch>,
    input: &Input,
    targets: &[(Link, &Target)],
    conjuncts: &Tensor,
    first_spans: &[usize],
) -> Tensor {
    let links: Vec<Link> = targets.iter().map(|(link, _)| *link).collect();
    let scores = encoding.link_scores(ops, input, &links);
    // Every term goes into one vector, from which padded tables are gathered. Entry 0 is the padding.
    let parts = [&ops.send(&[-1e4_f32]), conjuncts, &scores.left_ends, &scores.right_starts, &scores.outer]
        .map(|part| part.view([-1]));
    let starts = offsets(&parts.each_ref().map(Tensor::numel));
    let (mut left_at, mut right_at, mut outer_at) = (starts[2], starts[3], starts[4]);
    let wide = links.iter().map(|link| link.anchor).max().unwrap_or(0);
    let tall = links.iter().map(|link| input.tokens(link.sentence) - link.anchor).max().unwrap_or(0);
    let [mut lefts, mut left_ends, mut rights, mut right_starts, mut outers, mut wanted] =
        [const { Vec::<u32>::new() }; 6];
    let (mut pair_shares, mut link_shares) = (Vec::<f32>::new(), Vec::<f32>::new());
    for &(Link { sentence, anchor, .. }, target) in targets {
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
        for &([first, left_end, right_start, end], share) in &target.pairs {
            let terms = [
                conjunct(first, left_end - 1),
                conjunct(right_start, end - 1),
                left_at + left_end - 1,
                right_at + right_start - anchor,
                outer_at + first * after + end - 1 - anchor,
            ];
            wanted.extend(terms.map(|at| at as u32));
            pair_shares.extend(terms.map(|_| share));
        }
        link_shares.push(target.pairs.iter().map(|(_, share)| share).sum());
        (left_at, right_at, outer_at) = (left_at + anchor, right_at + after, outer_at + anchor * after);
    }
    let all = Tensor::cat(&parts, 0);
    let gather = |entries: &[u32], rows: usize| ops.rows(&all, entries).view([links.len() as i64, rows as i64, -1]);
    let left = (gather(&lefts, wide) + gather(&left_ends, 1)).logsumexp([2], true);
    let right = (gather(&rights, tall) + gather(&right_starts, 1)).logsumexp([2], true).transpose(1, 2);
    let normalisers = (gather(&outers, wide) + left + right).logsumexp([1, 2], false);
    normalisers.dot(&ops.send(&link_shares)) - ops.rows(&all, &wanted).dot(&ops.send(&pair_shares))
}
