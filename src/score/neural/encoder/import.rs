//! Reads an encoder from a folder in the layout of the `transformers` library.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use safetensors::SafeTensors;
use serde_json::{Value, json};

use super::description::{Description, PREFIX};
use super::pieces::Splitter;
use crate::score::backend::{Matrix, Weights};
use crate::score::model_file;

const FAMILY: [&str; 6] = ["bert", "distilbert", "electra", "roberta", "xlm-roberta", "camembert"];

/// A layer's parts here, in BERT and in DistilBERT. Those of one name here are stacked.
const LAYER: [[&str; 3]; 8] = [
    ["attention", "attention.self.query", "attention.q_lin"],
    ["attention", "attention.self.key", "attention.k_lin"],
    ["attention", "attention.self.value", "attention.v_lin"],
    ["mix", "attention.output.dense", "attention.out_lin"],
    ["mix_norm", "attention.output.LayerNorm", "sa_layer_norm"],
    ["expand", "intermediate.dense", "ffn.lin1"],
    ["contract", "output.dense", "ffn.lin2"],
    ["norm", "output.LayerNorm", "output_layer_norm"],
];

pub fn import(folder: &Path) -> Result<(Description, Weights)> {
    read(folder).with_context(|| format!("cannot use the encoder in {}", folder.display()))
}

fn text(folder: &Path, name: &str) -> Result<Option<String>> {
    let path = folder.join(name);
    let read = || crate::files::decode(std::fs::File::open(&path)?, Some(encoding_rs::UTF_8));
    path.exists().then(read).transpose().with_context(|| format!("cannot read {name}"))
}

fn settings(folder: &Path, name: &str) -> Result<Option<Value>> {
    text(folder, name)?
        .map(|text| serde_json::from_str(&text).with_context(|| format!("{name} is not valid JSON")))
        .transpose()
}

fn read(folder: &Path) -> Result<(Description, Weights)> {
    ensure!(folder.is_dir(), "there is no such folder; it must hold config.json, model.safetensors and a tokenizer");
    let config = settings(folder, "config.json")?.context("it has no config.json")?;
    // The first BERT checkpoints do not state their type.
    let family = config["model_type"].as_str().unwrap_or("bert");
    ensure!(FAMILY.contains(&family), "its architecture is {family}, but it must be one of {}", FAMILY.join(", "));
    let positions = config["position_embedding_type"].as_str().unwrap_or("absolute");
    ensure!(positions == "absolute", "its positions are {positions}, but they must be absolute");
    ensure!(config["is_decoder"] != true, "it is a decoder");
    let field = |names: [&'static str; 2]| {
        names.iter().find_map(|name| config.get(name)).with_context(|| format!("config.json has no {}", names[0]))
    };
    let number =
        |names| field(names)?.as_u64().map(|n| n as usize).with_context(|| format!("{} is not a number", names[0]));
    let layers = number(["num_hidden_layers", "n_layers"])?;
    let activation = field(["hidden_act", "activation"])?;

    let path = folder.join("model.safetensors");
    if !path.exists()
        && ["pytorch_model.bin", "model.safetensors.index.json"].iter().any(|name| folder.join(name).exists())
    {
        bail!("its weights are not in one model.safetensors; transformers' save_pretrained writes that");
    }
    let bytes = std::fs::read(path).context("cannot read model.safetensors")?;
    ensure!(!bytes.starts_with(b"version https://git-lfs"), "model.safetensors is a Git LFS pointer, not the model");
    let tensors =
        SafeTensors::deserialize(&bytes).map_err(|error| anyhow!("model.safetensors is damaged ({error})"))?;
    // RoBERTa counts positions from after the number of its padding.
    let unused = if matches!(family, "roberta" | "xlm-roberta" | "camembert") {
        config["pad_token_id"].as_u64().unwrap_or(1) + 1
    } else {
        0
    };
    let weights = Checkpoint::new(tensors)?.weights(family == "distilbert", layers, unused as usize)?;

    let weight = |name: &str| weights.get(&format!("{PREFIX}{name}")).context("it has no layers");
    let description = Description {
        vocabulary: weight("pieces")?.rows(),
        positions: weight("positions")?.rows(),
        embedding: weight("pieces")?.columns(),
        hidden: weight("0.mix.weight")?.rows(),
        layers,
        heads: number(["num_attention_heads", "n_heads"])?,
        intermediate: weight("0.expand.weight")?.rows(),
        activation: serde_json::from_value(activation.clone())
            .map_err(|_| anyhow!("the activation {activation} is not supported"))?,
        epsilon: config["layer_norm_eps"].as_f64().unwrap_or(1e-12),
        tokenizer: tokenizer(folder)?,
    };
    description.shapes()?.check(&weights)?;
    Splitter::new(&description)?;
    Ok((description, weights))
}

struct Checkpoint<'a> {
    tensors: SafeTensors<'a>,
    /// Such as `bert.`, where the encoder was saved under a head.
    prefix: String,
}

impl<'a> Checkpoint<'a> {
    fn new(tensors: SafeTensors<'a>) -> Result<Self> {
        let prefix =
            tensors.names().into_iter().filter_map(|name| name.strip_suffix("embeddings.word_embeddings.weight")).min();
        Ok(Self {
            prefix: prefix.context("model.safetensors holds no BERT-style word embeddings")?.to_owned(),
            tensors,
        })
    }

    fn has(&self, layer: &str) -> bool {
        self.tensors.tensor(&format!("{}{layer}.weight", self.prefix)).is_ok()
    }

    fn matrix(&self, layer: &str, part: &str) -> Result<Matrix> {
        let old = if part == "weight" { "gamma" } else { "beta" };
        let view =
            [part, old].iter().find_map(|part| self.tensors.tensor(&format!("{}{layer}.{part}", self.prefix)).ok());
        let view = view.with_context(|| format!("model.safetensors has no {layer}.{part}"))?;
        ensure!(view.dtype() != safetensors::Dtype::I8, "{layer}.{part} is quantised");
        Ok(Matrix::from_values(view.shape().last().copied().unwrap_or(1), model_file::values(layer, &view)?))
    }

    fn weights(&self, is_distilled: bool, layers: usize, unused_positions: usize) -> Result<Weights> {
        let mut weights = Weights::new();
        let mut copy = |own: &str, theirs: &str| -> Result<()> {
            for part in ["weight", "bias"] {
                let name =
                    format!("{PREFIX}{own}.{}", if part == "weight" && own.ends_with("norm") { "gain" } else { part });
                let matrix = self.matrix(theirs, part)?;
                let values = [weights.remove(&name).unwrap_or_default().values(), matrix.values()].concat();
                let columns = if part == "bias" { values.len() } else { matrix.columns() };
                weights.insert(name, Matrix::from_values(columns, values));
            }
            Ok(())
        };
        copy("norm", "embeddings.LayerNorm")?;
        if self.has("embeddings_project") {
            copy("project", "embeddings_project")?;
        }
        for (layer, [own, bert, distilled]) in (0..layers).flat_map(|layer| LAYER.map(|part| (layer, part))) {
            let theirs = match is_distilled {
                true => format!("transformer.layer.{layer}.{distilled}"),
                false => format!("encoder.layer.{layer}.{bert}"),
            };
            copy(&format!("{layer}.{own}"), &theirs)?;
        }
        let all = self.matrix("embeddings.position_embeddings", "weight")?;
        let mut positions: Vec<f32> =
            all.values().iter().copied().skip(unused_positions.saturating_mul(all.columns())).collect();
        // Every piece is of the first segment, so that embedding is added once and for all.
        if self.has("embeddings.token_type_embeddings") {
            let segments = self.matrix("embeddings.token_type_embeddings", "weight")?;
            let first = segments.values().iter().take(all.columns()).cycle();
            positions.iter_mut().zip(first).for_each(|(position, segment)| *position += segment);
        }
        weights.insert(format!("{PREFIX}positions"), Matrix::from_values(all.columns(), positions));
        weights.insert(format!("{PREFIX}pieces"), self.matrix("embeddings.word_embeddings", "weight")?);
        Ok(weights)
    }
}

/// The text of `tokenizer.json`, or of the one that BERT's `vocab.txt` amounts to.
fn tokenizer(folder: &Path) -> Result<String> {
    if let Some(tokenizer) = settings(folder, "tokenizer.json")? {
        return Ok(tokenizer.to_string());
    }
    let list = text(folder, "vocab.txt")?.context("it has neither tokenizer.json nor vocab.txt")?;
    let vocabulary: serde_json::Map<String, Value> =
        list.lines().zip(0..).map(|(piece, id)| (piece.into(), json!(id))).collect();
    let special = |piece: &str| {
        vocabulary.get(piece).map(|id| json!([piece, id])).with_context(|| format!("vocab.txt has no {piece}"))
    };
    special("[UNK]")?;
    let options = settings(folder, "tokenizer_config.json")?.unwrap_or_default();
    let is_cased =
        list.lines().any(|piece| !piece.starts_with('[') && piece.contains(|c: char| c.is_ascii_uppercase()));
    let tokenizer = json!({
        "version": "1.0",
        "normalizer": {
            "type": "BertNormalizer",
            "clean_text": true,
            "handle_chinese_chars": options["tokenize_chinese_chars"].as_bool().unwrap_or(true),
            "strip_accents": options["strip_accents"].as_bool(),
            "lowercase": options["do_lower_case"].as_bool().unwrap_or(!is_cased),
        },
        "pre_tokenizer": {"type": "BertPreTokenizer"},
        "post_processor": {"type": "BertProcessing", "cls": special("[CLS]")?, "sep": special("[SEP]")?},
        "model": {
            "type": "WordPiece",
            "unk_token": "[UNK]",
            "continuing_subword_prefix": "##",
            "max_input_chars_per_word": 100,
            "vocab": vocabulary,
        },
    });
    Ok(tokenizer.to_string())
}
