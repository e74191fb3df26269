//! libtorch against the default back end.
#![cfg(feature = "torch")]

mod common;

use common::Sandbox;

#[test]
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
fn fine_tuning_starts_from_the_shipped_model_and_improves_on_it() {
    let epochs = Sandbox::new()
        .json("train sample --init neural --dev sample --epochs 3 --threads 1 --output tuned.safetensors")
        .remove(0);
    let f1 = |pointer: &str| epochs.pointer(pointer).unwrap().as_f64().unwrap();
    assert!(f1("/epochs/0/exact_f1") > 60.0 && f1("/best/exact_f1") > f1("/epochs/0/exact_f1"));
}
