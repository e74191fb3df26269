//! Many files, many notices, and too much of everything.

use super::*;
use crate::corpus::limits::{LIMITS, Limits};

const TREE: &[u8] = b"(NP (NN oak) (CC or) (NN elm))\n";

fn ids(corpus: &Corpus) -> Vec<&str> {
    corpus.sentences.iter().map(|sentence| &*sentence.id).collect()
}

#[test]
fn a_bad_file_costs_a_folder_one_warning() {
    for bad in [&b"(S (NN oak)))\n"[..], b"", b"\x7fELF\x02\x01\x01\0\0\0\x01\x02\0\x03", b"\x1f\x8b\x08"] {
        let files = [("a.mrg", TREE), ("b.mrg", bad), ("c.mrg", TREE)];
        let corpus = load(&files, ReadOptions::default()).unwrap();
        assert_eq!((ids(&corpus), corpus.skipped.len()), (vec!["a-1", "c-1"], 1));
        assert_eq!(corpus.skipped[0].to_string().matches("b.mrg").count(), 1);
        assert!(load(&files, ReadOptions { strict: true, ..ReadOptions::default() }).is_err());
        let error = load(&[("a", bad), ("b", bad)], ReadOptions::default()).unwrap_err();
        assert!(error.to_string().ends_with("none of its files could be read"));
    }
}

#[test]
fn ids_keep_the_dots_of_a_name() {
    let corpus =
        load(&[("1.elm.mrg", TREE), ("1.oak.mrg.gz", TREE), ("part.07", TREE)], ReadOptions::default()).unwrap();
    assert_eq!((ids(&corpus), &corpus.notices), (vec!["1.elm-1", "1.oak-1", "part.07-1"], &Vec::new()));
}

#[test]
fn a_stray_file_in_a_folder_is_remarked_on() {
    let corpus =
        load(&[("a.mrg", TREE), ("notes.txt", b"Fix these."), ("plan.md", b"Soon.")], ReadOptions::default()).unwrap();
    assert!(
        corpus.notices[0].contains("plan.md: passed over") && corpus.notices[1].contains("notes.txt: read as text")
    );
    assert_eq!(ids(&load(&[("plan.md", b"Soon.")], ReadOptions::default()).unwrap()), ["plan-1"]);
}

#[test]
fn notices_of_one_kind_are_one_line_with_a_count() {
    let corpus = read(&"# sent_id = a\n1\tGo\t_\tX\t_\t_\t0\troot\t_\t_\n".repeat(1001));
    assert_eq!((corpus.sentences.len(), corpus.notices.len()), (1001, 2));
    assert!(corpus.notices.iter().all(|notice| notice.ends_with("(the first of 1000 like it)")));
}

#[test]
fn whatever_fills_a_corpus_counts_against_its_limits() {
    let limits = Limits { sentences: 100, memory: 100_000, text: 200_000 };
    let long = format!("{}\n", "a ".repeat(600));
    let cases = [
        ("a b\n".repeat(60), "100 sentences"),
        ("{\"tokens\":3}\n".repeat(60), "100 sentences"),
        (format!("{KNP}{}", ";; note\n".repeat(60)), "100 sentences"),
        (long.repeat(2), "of memory"),
        (format!("a b{}", "\n".repeat(7000)), "of text"),
    ];
    for (text, limit) in cases {
        let folder = tempfile::tempdir().unwrap();
        let load =
            |limits| Corpus::load_within(&[folder.path().display().to_string()], &ReadOptions::default(), limits);
        std::fs::write(folder.path().join("a"), &text).unwrap();
        std::fs::write(folder.path().join("good"), TREE).unwrap();
        load(limits).unwrap();
        std::fs::write(folder.path().join("b"), &text).unwrap();
        let error = format!("{:#}", load(limits).unwrap_err());
        assert!(error.contains("too large") && error.contains(limit), "{error}");
        load(LIMITS).unwrap();
    }
}

#[test]
fn an_endless_sentence_is_refused() {
    let endless = format!("* -1D\n{}", "\n".repeat(1_000_001));
    let error = load(&[("c.knp", endless.as_bytes())], ReadOptions::default()).unwrap_err();
    assert!(error.to_string().contains("no sentence ends within the limit"), "{error}");
}
