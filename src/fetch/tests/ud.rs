//! Treebanks of Universal Dependencies, from a loopback copy of GitHub.

use super::*;
use crate::fetch::ud;

const SENTENCE: &str = "1\tTee\tTee\tNOUN\t_\t_\t0\troot\t_\t_\n\n";

fn serving(files: &'static [(&str, &str)]) -> Server {
    Server::new(move |request| {
        if request.path != "/UniversalDependencies/UD_German-HDT/tar.gz/r2.17" {
            return status(404, "");
        }
        let mut archive = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::fast()));
        for (path, text) in files {
            let mut header = tar::Header::new_gnu();
            header.set_size(text.len() as u64);
            archive.append_data(&mut header, format!("UD_German-Renamed-r2.17/{path}"), text.as_bytes()).unwrap();
        }
        found(archive.into_inner().unwrap().finish().unwrap())
    })
}

#[test]
fn the_parts_of_a_split_are_installed_together_with_the_licence() {
    let server = serving(&[
        ("README.md", "# Summary\n\nLicense: CC BY-SA 4.0\nIncludes text: no\nContributors: The Toy Group\n"),
        ("de_hdt-ud-train-a-1.conllu", SENTENCE),
        ("de_hdt-ud-train-b.conllu", SENTENCE),
        ("de_hdt-ud-test.conllu", SENTENCE),
        ("not-to-release/de_hdt-ud-dev.conllu", SENTENCE),
    ]);
    let corpora = tempfile::tempdir().unwrap();
    let installation = ud::fetch("UD_German-HDT", corpora.path(), &server.github(), &User::new()).unwrap();
    assert_eq!(installation.splits, [("train", 2), ("test", 1)]);
    let credit = ud::credit("UD_German-HDT", &installation.folder);
    assert!(
        ["The Toy Group", "Licence: CC BY-SA 4.0", "words are not published"].iter().all(|part| credit.contains(part))
    );
}

#[test]
fn a_treebank_that_cannot_be_opened_says_why_and_is_not_installed() {
    let cause = |name: &str, server: Server| {
        let corpora = tempfile::tempdir().unwrap();
        let error = ud::fetch(name, corpora.path(), &server.github(), &User::new()).unwrap_err();
        assert!(!corpora.path().join(name).exists());
        format!("{error:#}")
    };
    assert!(cause("UD_German-HTD", serving(&[])).contains("did you mean UD_German-HDT"));
    assert!(cause("UD_German-HDT", serving(&[("README.md", "Soon.")])).contains("holds no CoNLL-U file"));
    assert!(
        cause("UD_German-HDT", serving(&[("de_hdt-ud-dev.conllu", "<html>")])).contains("its dev split cannot be read")
    );
}
