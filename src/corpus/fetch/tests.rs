use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use super::*;

const FILE: &str = "a\t{[tea] or [milk]}\n";

struct Silent;

impl Progress for Silent {
    fn expect(&self, _: usize) {}
    fn arrived(&self) {}
}

fn toy() -> Published {
    let reference = Some((1, digest(&crate::corpus::tests::read(FILE))));
    Published {
        name: "toy",
        source: ("owner/toy", "c0ffee"),
        files: Files::Listed {
            source: ("owner/lists", "beef"),
            list: |split| format!("{split}.ids"),
            path: |id| format!("trees/{id}.txt"),
        },
        splits: [
            Split { name: "train", reference },
            Split { name: "dev", reference },
            Split { name: "test", reference: None },
        ],
        ..CATALOGUE[0]
    }
}

/// A loopback server with two splits. `second` is its whole answer for the second file.
fn serve(second: String) -> Mirror {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}/mirror/", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let request: Vec<String> =
                BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
            let answer = match request[0].split(' ').nth(1).unwrap() {
                "/mirror/owner/lists/beef/train.ids" => found("one\n"),
                "/mirror/owner/lists/beef/dev.ids" => found("two\n"),
                "/mirror/owner/toy/c0ffee/trees/one.txt" => found(FILE),
                "/mirror/owner/toy/c0ffee/trees/two.txt" => second.clone(),
                _ => found("").replace("200 OK", "404 Not Found"),
            };
            stream.write_all(answer.as_bytes()).unwrap();
        }
    });
    Mirror::new(Some(&address)).unwrap()
}

fn found(body: &str) -> String {
    format!("HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len())
}

fn entries(folder: &Path) -> Vec<String> {
    let mut names: Vec<String> =
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_treebank_is_installed_with_its_credit_over_the_rests_of_an_interrupted_fetch() {
    let corpora = tempfile::tempdir().unwrap();
    fs::create_dir_all(corpora.path().join(".toy.partial/dev/left-over")).unwrap();
    let installation = install(&toy(), &serve(found(FILE)), corpora.path(), true, &Silent).unwrap();
    assert_eq!((installation.splits, installation.missing), (vec![("train", 1), ("dev", 1)], vec!["test"]));
    assert_eq!(entries(corpora.path()), [".toy.lock", "toy"]);
    assert_eq!(entries(&installation.folder.join("dev")), ["two.txt"]);
    assert!(fs::read_to_string(installation.folder.join("LICENSE")).unwrap().contains("CC BY"));
}

#[test]
fn a_wrong_cut_or_missing_file_installs_nothing() {
    let cases = [
        (found("a\t{[tea] or [beer]}\n"), "digest"),
        (found("<html>Please log in</html>"), "not a treebank"),
        (found(FILE).replace("milk]}\n", ""), "cannot download"),
        (found("").replace("200 OK", "404 Not Found"), "does not have trees/two.txt"),
    ];
    for (answer, cause) in cases {
        let corpora = tempfile::tempdir().unwrap();
        let error = format!("{:#}", install(&toy(), &serve(answer), corpora.path(), true, &Silent).unwrap_err());
        assert!(error.contains(cause), "{error}");
        assert_eq!(entries(corpora.path()), [".toy.lock"]);
    }
}

#[test]
fn a_folder_of_splits_is_a_mirror_and_a_failed_fetch_keeps_what_was_installed() {
    let (mirror, corpora) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    ["train.txt", "dev.txt"].iter().for_each(|name| fs::write(mirror.path().join(name), FILE).unwrap());
    let fetch =
        |verify| install(&toy(), &Mirror::new(mirror.path().to_str()).unwrap(), corpora.path(), verify, &Silent);
    let dev = fetch(true).unwrap().folder.join("dev/dev.txt");
    fs::write(mirror.path().join("dev.txt"), FILE.repeat(2)).unwrap();
    assert!(format!("{:#}", fetch(true).unwrap_err()).contains("2 readable sentences instead of 1"));
    assert_eq!(fs::read_to_string(&dev).unwrap(), FILE);
    assert_eq!(fetch(false).unwrap().splits[1], ("dev", 2));
}
