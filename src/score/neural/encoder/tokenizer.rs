//! The tokenizer in an encoder's folder.

use std::path::Path;

use anyhow::{Context, Result};
use serde_json::{Value, json};

/// A text file of the folder, if it is there.
fn text(folder: &Path, name: &str) -> Result<Option<String>> {
    let path = folder.join(name);
    if !path.exists() {
        return Ok(None);
    }
    let read = || crate::files::decode(std::fs::File::open(&path)?, Some(encoding_rs::UTF_8));
    read().map(Some).with_context(|| format!("cannot read {name}"))
}

/// A JSON file of the folder, if it is there.
pub fn settings(folder: &Path, name: &str) -> Result<Option<Value>> {
    let Some(text) = text(folder, name)? else { return Ok(None) };
    serde_json::from_str(&text).map(Some).with_context(|| format!("{name} is not valid JSON"))
}

/// The text of `tokenizer.json`, or of the one that BERT's `vocab.txt` amounts to.
pub fn read(folder: &Path) -> Result<String> {
    if let Some(tokenizer) = text(folder, "tokenizer.json")? {
        return Ok(tokenizer);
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

/// The names of the files that [`read`] depends on.
#[cfg(any(test, feature = "torch"))]
pub fn files(folder: &Path) -> Vec<&'static str> {
    if folder.join("tokenizer.json").exists() {
        return vec!["tokenizer.json"];
    }
    ["vocab.txt", "tokenizer_config.json"].into_iter().filter(|name| folder.join(name).exists()).collect()
}

/// Refuses a tokenizer whose work is done by code of its own, as a Japanese BERT's is by MeCab. Its `vocab.txt`
/// looks like any other, and would give pieces that the encoder never saw.
#[cfg(any(test, feature = "torch"))]
pub fn check(folder: &Path, config: &Value) -> Result<()> {
    const WORD_PIECES: [&str; 3] = ["BertTokenizer", "DistilBertTokenizer", "ElectraTokenizer"];
    const WITH_OWN_CODE: [&str; 6] = ["BertJapanese", "Phobert", "Bertweet", "RoFormer", "Flaubert", "KoBert"];
    let options = settings(folder, "tokenizer_config.json")?.unwrap_or_default();
    let class = options["tokenizer_class"].as_str().or(config["tokenizer_class"].as_str());
    let class = class.map(|class| class.trim_end_matches("Fast"));
    let has_json = folder.join("tokenizer.json").exists();
    if let Some(class) = class {
        let is_known = if has_json {
            !WITH_OWN_CODE.iter().any(|name| class.starts_with(name))
        } else {
            WORD_PIECES.contains(&class)
        };
        anyhow::ensure!(
            is_known,
            "its tokenizer is a {class}, which cannot be read from its files alone; \
             take an encoder with a tokenizer.json or a plain WordPiece vocabulary"
        );
    }
    if has_json { Ok(()) } else { check_word_pieces(folder, &options) }
}

/// Refuses a `vocab.txt` that BERT's own tokenizer cannot have gone with. `options` is `tokenizer_config.json`.
#[cfg(any(test, feature = "torch"))]
fn check_word_pieces(folder: &Path, options: &Value) -> Result<()> {
    // The first Japanese checkpoints name no class, but they do name their way of splitting words.
    for option in ["word_tokenizer_type", "subword_tokenizer_type"] {
        if let Some(kind) = options[option].as_str().filter(|kind| !matches!(*kind, "basic" | "wordpiece")) {
            anyhow::bail!("its tokenizer is a BertJapaneseTokenizer that splits by {kind}, which is not supported");
        }
    }
    anyhow::ensure!(
        options["do_basic_tokenize"] != false,
        "its tokenizer turns do_basic_tokenize off, which is not supported"
    );
    // BERT's own tokenizer cuts between Chinese characters, so it can never use a piece that has two.
    if options["tokenize_chinese_chars"] != false {
        let list = text(folder, "vocab.txt")?.unwrap_or_default();
        let is_compound = |piece: &&str| piece.chars().filter(|c| ('\u{4e00}'..='\u{9fff}').contains(c)).count() > 1;
        anyhow::ensure!(
            list.lines().filter(is_compound).count() * 20 <= list.lines().count(),
            "its vocab.txt has words of several Chinese characters, so it needs a tokenizer such as \
             BertJapaneseTokenizer, which is not supported"
        );
    }
    Ok(())
}
