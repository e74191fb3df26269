//! A toy treebank and its mirrors. No test here asks any host but its own loopback server.

mod contents;
mod layouts;
mod network;
mod server;
mod ud;

use std::fs;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::Result;
use flate2::Compression;
use flate2::write::GzEncoder;
use tar::EntryType;

use self::server::{Request, Server, found, status};
use super::check::SplitContents;
use super::retry::Clock;
use super::treebank::TreebankFetch;
use super::*;
use crate::corpus::catalogue::{
    AnnotationLayer, CATALOGUE, Census, IdList, PinnedRepository, PublishedTreebank, Split, SplitFiles,
};
use crate::corpus::installed::treebank_of;
use crate::files::write_atomic;

const FILE: &str = "a\t{[tea] or [milk]}\n";
const TOY: [(&str, &str); 4] =
    [("id/train.ids", "one\n"), ("id/dev.ids", "two\n"), ("trees/one.txt", FILE), ("trees/two.txt", FILE)];
const ARCHIVE: &str = "/owner/toy/tar.gz/c0ffee";
const SECOND: &str = "/owner/toy/c0ffee/trees/two.txt";

fn census(sentences: &[&str]) -> Census {
    let mut census = Census::default();
    sentences.iter().for_each(|words| census.count(&words.split(' ').map(String::from).collect::<Vec<_>>()));
    census
}

fn toy(is_huge: bool) -> PublishedTreebank {
    let repository = PinnedRepository { name: "owner/toy", commit: "c0ffee", is_huge };
    let reference = Some(census(&["tea or milk"]));
    let splits = [("train", reference), ("dev", reference), ("test", None)];
    let layer = AnnotationLayer {
        name: "toy",
        folder: "",
        files: SplitFiles::Listed {
            repository,
            list: IdList::Plain(|split| format!("id/{split}.ids")),
            path: |id| format!("trees/{id}.txt"),
        },
        splits: Vec::from(splits.map(|(name, reference)| Split { name, reference })).leak(),
    };
    PublishedTreebank { repository, layers: vec![layer].leak(), ..CATALOGUE[0] }
}

/// An archive whose entries may be anything, after the global header that GitHub's start with.
fn raw_archive(entries: &[(EntryType, String, &[u8])]) -> Vec<u8> {
    let mut tar = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::fast()));
    let global = (EntryType::XGlobalHeader, "pax_global_header".to_owned(), &b"18 comment=c0ffee\n"[..]);
    for (kind, name, bytes) in std::iter::once(&global).chain(entries) {
        let mut header = tar::Header::new_ustar();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(*kind);
        header.set_size(bytes.len() as u64);
        header.set_cksum();
        tar.append(&header, *bytes).unwrap();
    }
    tar.into_inner().unwrap().finish().unwrap()
}

fn plain<'a>(top: &str, files: &[(&str, &'a str)]) -> Vec<(EntryType, String, &'a [u8])> {
    files.iter().map(|(path, text)| (EntryType::Regular, format!("{top}/{path}"), text.as_bytes())).collect()
}

fn toy_archive() -> Vec<u8> {
    raw_archive(&plain("toy-c0ffee", &TOY))
}

/// The answer of a server that has the toy's files under `prefix`.
fn files_under(prefix: &str, request: &Request) -> Vec<u8> {
    let file = TOY.iter().find(|(path, _)| request.path.strip_prefix(prefix) == Some(path));
    file.map_or_else(|| status(404, ""), |(_, text)| found(text))
}

fn single_files(request: &Request) -> Vec<u8> {
    files_under("/owner/toy/c0ffee/", request)
}

fn folder_with<T: AsRef<[u8]>>(files: &[(&str, T)]) -> (tempfile::TempDir, Mirror) {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(path, bytes)| write_atomic(&folder.path().join(path), bytes.as_ref()).unwrap());
    let mirror = Mirror::new(Some(folder.path().to_str().unwrap())).unwrap();
    (folder, mirror)
}

/// A data folder, and a clock that sleeps by moving its hands.
struct User {
    corpora: tempfile::TempDir,
    start: Instant,
    waits: Mutex<Vec<Duration>>,
    notes: Mutex<Vec<String>>,
}

impl Clock for User {
    fn now(&self) -> Instant {
        self.start + self.waits.lock().unwrap().iter().sum::<Duration>()
    }

    fn sleep(&self, duration: Duration) {
        self.waits.lock().unwrap().push(duration);
    }
}

impl Progress for User {
    fn expect(&self, _: usize) {}
    fn arrived(&self, _: usize) {}
    fn received(&self, _: usize) {}
    fn note(&self, message: &str) {
        self.notes.lock().unwrap().push(message.into());
    }
}

impl User {
    fn new() -> Self {
        let corpora = tempfile::tempdir().unwrap();
        Self { corpora, start: Instant::now(), waits: Mutex::default(), notes: Mutex::default() }
    }

    fn fetch(&self, treebank: &PublishedTreebank, mirror: &Mirror, verify: bool) -> Result<Installation> {
        TreebankFetch { treebank, mirror, verify, progress: self, clock: self }.install(self.corpora.path())
    }

    #[track_caller]
    fn installs(&self, toy: &PublishedTreebank, mirror: &Mirror) {
        let installation = self.fetch(toy, mirror, true).unwrap();
        assert_eq!(installation.splits, [("train", 1), ("dev", 1)]);
        assert_eq!(installation.missing, ["test"]);
        assert_eq!(self.entries(""), [".toy.lock", "toy"]);
        assert_eq!(self.entries("toy"), ["LICENSE", "dev", "train"]);
    }

    #[track_caller]
    fn fails(&self, treebank: &PublishedTreebank, mirror: &Mirror, cause: &str) -> String {
        let error = format!("{:#}", self.fetch(treebank, mirror, true).unwrap_err());
        assert!(error.contains(cause) && error.contains("--from"), "{error}");
        error
    }

    fn entries(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.corpora.path().join(folder)).unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn waits_in_ms(&self) -> Vec<u128> {
        self.waits.lock().unwrap().iter().map(Duration::as_millis).collect()
    }
}
