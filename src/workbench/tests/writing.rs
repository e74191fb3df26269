//! What the workbench writes is whole, and goes nowhere that it reads.

use super::*;
use crate::annotate::{Handle, Sketch};

#[test]
fn an_export_holds_what_its_search_finds_however_soon_the_user_goes_on_and_quits() {
    let place = Place::new();
    let Open(workbench, _) = &mut place.open();
    workbench.edit_grammar(&with_rule(workbench.draft.text(), "CC -> 'as' 'well' 'as'"));
    workbench.set_search("in:predicted 'well'");
    workbench.export(place.path("found.jsonl")).unwrap();
    workbench.set_search("");
    workbench.write_corpus(place.path("work/corpus.txt/below.jsonl")).unwrap();
    let farewell = workbench.close().unwrap();
    let found = fs::read_to_string(place.path("found.jsonl")).unwrap();
    assert!(found.lines().count() == 1 && found.contains("cheap"), "{found}");
    assert!(farewell.failures.len() == 1 && farewell.failures[0].contains("below.jsonl"));
}

#[test]
fn nothing_is_written_into_a_corpus_s_folder_and_no_input_serves_as_the_suite() {
    let mut place = Place::new();
    place.launch.settings.corpora = vec![place.path("work").display().to_string()];
    let Open(workbench, _) = &mut place.open();
    assert!(workbench.write_corpus(place.path("work/new/gold.jsonl")).is_err());
    assert!(workbench.save_grammar(Some(&place.path("work/other.ron"))).is_ok());
    for name in ["work/corpus.txt", "work/g.ron"] {
        place.launch.suite = Some(place.path(name).display().to_string());
        assert!(start(&place.launch).is_err_and(|error| error.to_string().contains("refusing")), "{name}");
    }
}

/// One of the edits of the Gold pane, at random.
fn edited<'a>(sketch: Sketch<'a>, length: usize, random: &mut fastrand::Rng) -> anyhow::Result<Sketch<'a>> {
    let (token, is_end) = (random.usize(..length), random.bool());
    match random.u8(..6) {
        0 => sketch.with_key_toggled(token),
        1 => sketch.with_conjunct(token),
        2 => sketch.without_conjunct(token),
        3 => {
            let list = sketch.current;
            sketch.moved(Handle { list, conjunct: None, is_end }, token)
        }
        _ => {
            let handle = sketch.conjunct_edge(token, is_end)?;
            sketch.moved(handle, token)
        }
    }
}

#[test]
fn whatever_gold_the_screen_accepts_reads_back_the_same_in_every_format() {
    const WORDS: [&str; 16] =
        ["figs", "and", ",", "or", "a b", " ", "\u{3000}", "[", "}", "<", ">", "|", "\\", ":x", "#", "{?}"];
    let mut random = fastrand::Rng::with_seed(1);
    let mut place = Place::new();
    let mut lines = String::new();
    for number in 0..150 {
        let words: Vec<&str> = (0..random.usize(5..16)).map(|_| WORDS[random.usize(..WORDS.len())]).collect();
        let tags =
            random.bool().then(|| words.iter().map(|_| ["N", "|", "}", "a b"][random.usize(..4)]).collect::<Vec<_>>());
        lines += &format!("{}\n", serde_json::json!({ "id": format!("s{number}"), "tokens": words, "tags": tags }));
    }
    fs::write(place.path("work/corpus.txt"), lines).unwrap();
    place.launch.settings.grammar = Some("phrases".into());
    place.launch.recovery_folder = None;
    let Open(workbench, _) = &mut place.open();
    for index in 1..150 {
        let sentence = workbench.go_to(index).at(index).sentence().clone();
        for _ in 0..80 {
            let lists = workbench.treebank().unwrap().annotation(index).unwrap_or_default().to_vec();
            let sketch = Sketch::new(&sentence, lists, random.usize(..3));
            if let Ok(sketch) = edited(sketch, sentence.len(), &mut random) {
                workbench.set_gold(sketch.lists).ok();
            }
        }
    }
    let treebank = Arc::clone(workbench.treebank().unwrap());
    let expected: Vec<Sentence> = (0..treebank.len()).map(|index| treebank.corrected(index).into_owned()).collect();
    assert!(expected.iter().filter(|one| one.coordinations.iter().flatten().count() > 1).count() > 10);
    for name in ["gold.txt", "gold.jsonl", "gold.conllu"] {
        workbench.write_corpus(place.path(name)).unwrap();
        assert_eq!(workbench.close().unwrap().failures, [""; 0]);
        let mut written = Corpus::open(place.path(name)).unwrap().sentences;
        written.iter_mut().for_each(|sentence| sentence.word_lines = None);
        assert_eq!(written.len(), expected.len());
        written.iter().zip(&expected).for_each(|(written, expected)| assert_eq!(written, expected, "{name}"));
    }
}
