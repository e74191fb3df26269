//! What needs libtorch. Without the feature, `CONJUNCT_PROGRAM` can name a binary that has it, and
//! `--ignored` runs these against that one.

#![cfg(feature = "cli")]

mod common;

use std::io::{BufRead, BufReader};
use std::path::Path;

use common::Sandbox;

const SMALL: &str = "(sizes: (hidden: 32, layers: 2, pieces: 512), epochs: 12, batch_tokens: 150, learning_rate: 0.01)";

#[test]
#[cfg_attr(not(feature = "torch"), ignore = "needs libtorch")]
fn both_back_ends_give_the_same_scores() {
    let sandbox = Sandbox::new();
    for scorer in ["neural", "similarity"] {
        let scores = |device: &str| -> Vec<f64> {
            let lines = sandbox.json(&format!("parse sample --grammar basic --nbest 4 --scorer {scorer} {device}"));
            lines
                .iter()
                .flat_map(|line| line["nbest"].as_array().unwrap())
                .map(|tree| tree["score"].as_f64().unwrap())
                .collect()
        };
        let (own, torch) = (scores(""), scores("--device cpu"));
        assert!(own.len() > 600 && own.len() == torch.len() && own != torch);
        assert!(own.iter().zip(&torch).all(|(a, b)| (a - b).abs() < 1e-3), "{scorer}");
    }
}

#[test]
#[cfg_attr(not(feature = "torch"), ignore = "needs libtorch")]
fn fine_tuning_starts_from_the_shipped_model_and_improves_on_it() {
    let epochs = Sandbox::new()
        .json("train sample --init neural --dev sample --epochs 3 --threads 1 --output tuned.safetensors")
        .remove(0);
    let f1 = |pointer: &str| epochs.pointer(pointer).unwrap().as_f64().unwrap();
    assert!(f1("/epochs/0/exact_f1") > 60.0 && f1("/best/exact_f1") > f1("/epochs/0/exact_f1"));
}

/// Trains on the sample twice, killing one run on the way, and returns the best F1.
fn check_resuming(scorer: &str, config: &str) -> f64 {
    let sandbox = Sandbox::new();
    let path = |name: &str| sandbox.0.path().join(name);
    std::fs::write(path("config.ron"), config).unwrap();
    let line = |output: &str| {
        format!("train sample --dev sample -g basic --scorer {scorer} --config config.ron --threads 1 -o {output}")
    };
    let unbroken = sandbox.json(&line("unbroken")).remove(0);

    let mut child = sandbox.command(&line("resumed")).spawn().unwrap();
    let mut progress = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(progress.any(|line| line.unwrap().starts_with("epoch 2/")));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(sandbox.expect(0, &line("resumed"), "").err.contains("resuming after epoch"));
    assert!(std::fs::read(path("resumed")).unwrap() == std::fs::read(path("unbroken")).unwrap());
    unbroken["best"]["exact_f1"].as_f64().unwrap()
}

#[test]
#[cfg_attr(not(feature = "torch"), ignore = "needs libtorch")]
fn the_neural_scorer_learns_and_resumes_to_the_same_model() {
    assert!(check_resuming("neural", SMALL) > 50.0);
}

#[test]
#[cfg_attr(not(feature = "torch"), ignore = "needs libtorch")]
fn the_similarity_scorer_learns_and_resumes_to_the_same_model() {
    let config = "(sizes: (hidden: 24, layers: 1, mlp: 48), batch_size: 4, learning_rate: 0.01, \
        pretraining_epochs: 6, one_best_epochs: 1, n_best_epochs: 1)";
    assert!(check_resuming("similarity", config) > 50.0);
}

#[test]
#[cfg_attr(not(feature = "torch"), ignore = "needs libtorch")]
fn a_scorer_on_an_encoder_learns_and_needs_its_folder_no_more() {
    let sandbox = Sandbox::new();
    let (fixture, folder) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/encoders/bert"), sandbox.0.path().join("bert"));
    std::fs::create_dir(&folder).unwrap();
    for name in ["config.json", "model.safetensors", "vocab.txt"] {
        std::fs::copy(fixture.join(name), folder.join(name)).unwrap();
    }
    std::fs::write(sandbox.0.path().join("config.ron"), SMALL).unwrap();
    let trained =
        sandbox.json("train sample --dev sample --encoder bert --config config.ron --threads 1 -o model").remove(0);
    std::fs::remove_dir_all(folder).unwrap();
    let f1 = sandbox.json("eval sample --scorer model").remove(0)["exact"]["f1"].as_f64().unwrap();
    assert!(f1 > 50.0 && (f1 - trained["best"]["exact_f1"].as_f64().unwrap()).abs() < 0.5, "{f1}");
}

#[test]
#[cfg_attr(not(feature = "torch"), ignore = "needs libtorch")]
fn a_student_learns_unlabelled_text_from_its_teacher() {
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.0.path().join("config.ron"), SMALL).unwrap();
    std::fs::write(sandbox.0.path().join("one.txt"), "We sell {[tea] and [milk]} .\n").unwrap();
    let f1 = |options: &str| {
        let line = format!("train one.txt --dev sample --config config.ron --threads 1 -o model {options}");
        sandbox.json(&line).remove(0)["best"]["exact_f1"].as_f64().unwrap()
    };
    let (alone, taught) = (f1(""), f1("--teacher neural --unlabelled sample"));
    assert!(alone < 30.0 && taught > 45.0, "{alone} {taught}");
}

#[test]
#[cfg_attr(not(feature = "torch"), ignore = "needs libtorch")]
fn the_device_check_compares_scores_and_gives_both_speeds() {
    let sandbox = Sandbox::new();
    let found = sandbox.json("device --device cpu --scorer neural").remove(0);
    let number = |pointer: &str| found.pointer(&format!("/scorers/0/{pointer}")).unwrap().as_f64().unwrap();
    assert!(found["agrees"] == true && (1e-9..1e-3).contains(&number("largest_difference")));
    assert!(number("default/sentences_per_second") > 0.0 && number("device/sentences_per_second") > 0.0);
    assert_eq!(sandbox.feed("device --device cuda:99", "").code, 1);
}

#[test]
#[cfg_attr(not(feature = "torch"), ignore = "needs libtorch")]
fn an_adapter_learns_and_is_continued_and_follows_its_folder_when_that_moves() {
    let sandbox = Sandbox::new();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/encoders/roberta");
    let folder = sandbox.0.path().join("roberta");
    std::fs::create_dir(&folder).unwrap();
    for name in ["config.json", "model.safetensors", "tokenizer.json"] {
        std::fs::copy(fixture.join(name), folder.join(name)).unwrap();
    }
    std::fs::write(sandbox.0.path().join("config.ron"), SMALL.replace("layers: 2", "layers: 0")).unwrap();
    let train = |options: &str| sandbox.json(&format!("train sample --dev sample --threads 1 {options}")).remove(0);
    let first = train("--encoder roberta --adapter --config config.ron -o model")["best"]["exact_f1"].as_f64().unwrap();
    assert!(first > 45.0, "{first}");

    std::fs::rename(folder, sandbox.0.path().join("moved")).unwrap();
    let refusal = sandbox.expect(1, "eval sample --scorer model", "").err;
    assert!(refusal.contains("roberta, is not on this machine") && refusal.contains("--from DIR"), "{refusal}");
    sandbox.json("fetch model --from moved");
    let continued = train("--init model --epochs 1 -o more")["epochs"][0]["exact_f1"].as_f64().unwrap();
    assert!((continued - first).abs() < 1.0, "{first} {continued}");
    assert_eq!(sandbox.json("device --device cpu --scorer more")[0]["agrees"], true);
}
