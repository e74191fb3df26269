//! `conjunct fetch`, always from a folder that the test makes.

#![cfg(feature = "cli")]

mod common;

use std::fs;

use common::Sandbox;
use serde_json::json;

fn write(sandbox: &Sandbox, path: &str, text: &str) {
    let path = sandbox.0.path().join(path);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

#[test]
fn gum_installs_each_annotation_under_a_name_of_its_own() {
    let sandbox = Sandbox::new();
    for document in ["train/GUM_news_a", "dev/GUM_bio_b", "dev/GUM_fiction_c"] {
        write(&sandbox, &format!("mirror/gum/dep/{document}.conllu"), "1\ttea\ttea\tNOUN\tNN\t_\t0\troot\t_\t_\n\n");
        write(&sandbox, &format!("mirror/gum/const/{document}.ptb"), "(ROOT (NP (NN milk)))\n");
    }
    assert!(sandbox.expect(1, "convert gum-const:dev", "").err.contains("`conjunct fetch gum` installs it"));
    let refused = sandbox.feed("fetch gum --from mirror", "");
    assert!(refused.code == 1 && refused.err.contains("instead of 3707"), "{}", refused.err);

    let installation = &sandbox.json("fetch gum --from mirror --no-verify")[0];
    assert_eq!(installation["splits"], json!([["train", 1], ["dev", 1]]));
    assert_eq!(installation["corpora"][3], json!(["gum-const:dev", 1]));
    let words = |corpus: &str| -> Vec<_> {
        sandbox.json(&format!("convert {corpus}")).iter().map(|sentence| sentence["tokens"][0].clone()).collect()
    };
    assert_eq!(words("gum:dev"), ["tea"]);
    assert_eq!(words("gum"), ["tea", "tea"]);
    assert_eq!(words("gum-const:dev"), ["milk"]);
    assert_eq!(sandbox.json("fetch gum-const --from mirror"), [json!({"already_installed": true})]);
}

#[test]
fn a_treebank_that_the_first_release_installed_opens_and_gains_its_credit() {
    let sandbox = Sandbox::new();
    let licence = "data/corpora/genia/LICENSE";
    write(&sandbox, "data/corpora/genia/dev/a.txt", "a\t{[tea] or [milk]}\n");
    write(&sandbox, licence, "GENIA Treebank 1.0, in McClosky's split, by the GENIA Project.\nLicence: …\nSource: …\n");
    assert_eq!(sandbox.json("convert genia:dev").len(), 1);
    assert_eq!(sandbox.json("fetch genia --from ."), [json!({"already_installed": true})]);
    let credit = fs::read_to_string(sandbox.0.path().join(licence)).unwrap();
    assert!(credit.contains("\nCorpus annotations (c) GENIA Project\n"), "{credit}");
}

#[test]
fn the_licences_of_craft_and_ewt_are_said_to_cover_the_annotations() {
    for (name, licence) in [("craft", "CC BY 3.0"), ("ewt", "CC BY-SA 4.0")] {
        let ran = Sandbox::new().feed(&format!("fetch {name} --from ."), "");
        assert!(ran.err.contains(&format!("{licence} for the annotations")), "{}", ran.err);
    }
}
