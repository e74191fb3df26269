//! Reads an encoder from a folder in the layout of the `transformers` library, to train on it.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};

use super::checkpoint::{PretrainedWeights, WEIGHTS_FILE};
use super::description::{Adapter, Description, Form, PIECES};
use super::origin::{Digest, Origin, Pretrained};
use super::pieces::PieceSplitter;
use super::tokenizer;
use crate::score::backend::Weights;

const FAMILY: [&str; 6] = ["bert", "distilbert", "electra", "roberta", "xlm-roberta", "camembert"];

/// The encoder with all its weights, for a model file that holds them.
pub fn import_whole(encoder: &Pretrained) -> Result<(Description, Weights)> {
    let read = || -> Result<_> {
        let description = describe(&encoder.folder)?;
        let checkpoint = PretrainedWeights::open(&encoder.folder)?;
        let mut weights = checkpoint.base(description.positions)?;
        weights.insert(PIECES.to_owned(), checkpoint.pieces(0..description.vocabulary)?);
        for layer in 0..description.layers {
            weights.extend(checkpoint.layer(layer)?);
        }
        Ok((description, weights))
    };
    read().with_context(|| format!("cannot use the encoder {}", encoder.name))
}

/// The encoder under a new adapter, which changes `share` of its layers.
pub fn import_adapted(encoder: &Pretrained, rank: usize, share: f64) -> Result<Description> {
    let read = || -> Result<_> {
        let whole = describe(&encoder.folder)?;
        let mut origin = Origin { name: encoder.name.clone(), revision: encoder.revision.clone(), files: [].into() };
        for name in [WEIGHTS_FILE].into_iter().chain(tokenizer::files(&encoder.folder)) {
            origin.files.insert(name.to_owned(), Digest::of(&encoder.folder.join(name))?);
        }
        let layers = (share * whole.layers as f64).ceil() as usize;
        let adapted = Description { form: Form::Adapted(Adapter { origin, rank, layers }), ..whole };
        adapted.check()?;
        Ok(adapted)
    };
    read().with_context(|| format!("cannot use the encoder {}", encoder.name))
}

fn describe(folder: &Path) -> Result<Description> {
    ensure!(folder.is_dir(), "there is no such folder; it must hold config.json, {WEIGHTS_FILE} and a tokenizer");
    let config = tokenizer::settings(folder, "config.json")?.context("it has no config.json")?;
    // The first BERT checkpoints do not state their type.
    let family = config["model_type"].as_str().unwrap_or("bert");
    ensure!(FAMILY.contains(&family), "its architecture is {family}, but it must be one of {}", FAMILY.join(", "));
    let positions = config["position_embedding_type"].as_str().unwrap_or("absolute");
    ensure!(positions == "absolute", "its positions are {positions}, but they must be absolute");
    ensure!(config["is_decoder"] != true, "it is a decoder");
    tokenizer::check(folder, &config)?;

    // DistilBERT has a second name for each setting.
    let field = |names: [&'static str; 2]| {
        names.iter().find_map(|name| config.get(name)).with_context(|| format!("config.json has no {}", names[0]))
    };
    let number =
        |names| field(names)?.as_u64().map(|n| n as usize).with_context(|| format!("{} is not a number", names[0]));
    let activation = field(["hidden_act", "activation"])?;
    // RoBERTa counts positions from after the number of its padding.
    let unused_positions = match family {
        "roberta" | "xlm-roberta" | "camembert" => config["pad_token_id"].as_u64().unwrap_or(1).saturating_add(1),
        _ => 0,
    };
    let checkpoint = PretrainedWeights::open(folder)?;
    let [vocabulary, embedding] = checkpoint.shape_of_pieces()?;
    let [intermediate, hidden] = checkpoint.shape_of_expansion()?;
    let tokenizer = tokenizer::read(folder)?;
    let description = Description {
        vocabulary,
        positions: checkpoint.count_positions()?.saturating_sub(unused_positions as usize),
        embedding,
        hidden,
        layers: number(["num_hidden_layers", "n_layers"])?,
        heads: number(["num_attention_heads", "n_heads"])?,
        intermediate,
        activation: serde_json::from_value(activation.clone())
            .map_err(|_| anyhow!("the activation {activation} is not supported"))?,
        epsilon: config["layer_norm_eps"].as_f64().unwrap_or(1e-12),
        form: Form::Whole(tokenizer.clone()),
    };
    description.check()?;
    PieceSplitter::new(&description, &tokenizer)?;
    Ok(description)
}
