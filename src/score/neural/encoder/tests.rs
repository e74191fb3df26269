use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::*;
use crate::corpus::Sentence;
use crate::score::backend::torch::Torch;
use crate::score::backend::{Matrix, Ops};

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/encoders").join(name)
}

/// With the start and end rows of each sentence.
fn states(folder: &Path, sentences: &[Sentence]) -> Matrix {
    let (description, weights) = import(folder).unwrap();
    let (encoder, torch) = (Encoder::new(&description).unwrap(), Torch::new(&weights, tch::Device::Cpu).unwrap());
    torch.download(encoder.words(&torch, &encoder.split(sentences.iter()).unwrap()))
}

fn distance(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

/// `scripts/encoder_states.py` writes the expected states.
#[test]
fn hidden_states_are_those_of_the_transformers_library() {
    #[derive(Deserialize)]
    struct Expected {
        words: Vec<String>,
        states: Vec<Vec<f32>>,
    }
    let own = std::env::var_os("ENCODER").map(PathBuf::from);
    for folder in ["bert", "distilbert", "electra", "roberta"].map(fixture).into_iter().chain(own) {
        let expected: Vec<Expected> =
            serde_json::from_slice(&std::fs::read(folder.join("states.json")).unwrap()).unwrap();
        let sentences: Vec<Sentence> = expected.iter().map(|one| Sentence::from_tokens("", &one.words)).collect();
        let (found, mut row, mut most) = (states(&folder, &sentences), 0, 0.0_f32);
        for sentence in &expected {
            for (token, state) in sentence.states.iter().enumerate() {
                most = most.max(distance(found.row(row + 1 + token), state));
            }
            row += sentence.words.len() + 2;
        }
        println!("{}: {most}", folder.display());
        assert!(row == found.rows() && most < 1e-3);
    }
}

#[test]
fn each_word_of_a_long_sentence_is_read_in_the_window_that_it_is_most_central_to() {
    // Each of these words is one piece, and a window holds 38.
    let mut random = fastrand::Rng::with_seed(1);
    let words: Vec<&str> = (0..100).map(|_| ["tea", "milk", "and", "or", "the"][random.usize(..5)]).collect();
    let read = |range: std::ops::Range<usize>| {
        states(&fixture("bert"), &[Sentence::from_tokens("", words[range].iter().copied())])
    };
    let whole = read(0..100);
    for (token, window) in [(0, 0), (27, 0), (30, 19), (55, 38), (75, 57), (80, 62), (99, 62)] {
        assert!(distance(whole.row(1 + token), read(window..window + 38).row(1 + token - window)) < 1e-4, "{token}");
    }
    let odd = Sentence::from_tokens("", ["\u{200b}".to_owned(), "acgt-".repeat(500)]);
    assert_eq!(states(&fixture("bert"), &[odd]).rows(), 4);
}

#[test]
fn a_folder_that_cannot_be_used_says_why() {
    let cause = |change: &dyn Fn(&Path)| {
        let folder = tempfile::tempdir().unwrap();
        for entry in std::fs::read_dir(fixture("bert")).unwrap().flatten() {
            std::fs::write(folder.path().join(entry.file_name()), std::fs::read(entry.path()).unwrap()).unwrap();
        }
        change(folder.path());
        format!("{:#}", import(folder.path()).unwrap_err())
    };
    let edited = |name: &str, old: &str, new: &str| {
        cause(&|folder| {
            let text = std::fs::read_to_string(folder.join(name)).unwrap();
            std::fs::write(folder.join(name), text.replace(old, new)).unwrap();
        })
    };
    let renamed = |old: &str, new: &str| cause(&|folder| std::fs::rename(folder.join(old), folder.join(new)).unwrap());
    assert!(edited("config.json", "\"bert\"", "\"gpt2\"").contains("its architecture is gpt2"));
    assert!(
        edited("config.json", "\"num_hidden_layers\": 2", "\"num_hidden_layers\": 3").contains("no encoder.layer.2.")
    );
    assert!(
        edited("config.json", "\"num_attention_heads\": 2", "\"num_attention_heads\": 3").contains("do not divide")
    );
    assert!(edited("config.json", "{", "").contains("config.json is not valid JSON"));
    assert!(edited("vocab.txt", "[MASK]", "[MASK]\nextra").contains("but its model only"));
    assert!(renamed("model.safetensors", "pytorch_model.bin").contains("save_pretrained"));
    assert!(renamed("vocab.txt", "words.txt").contains("neither tokenizer.json nor vocab.txt"));
}
