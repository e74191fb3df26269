//! Where files are looked for.

use super::*;
use crate::fetch::mirror::FileLocation;

#[test]
fn github_is_asked_for_archives_unless_the_repository_is_huge() {
    let github = Mirror::new(None).unwrap();
    let repository = |name| treebank_of(name).unwrap().repository;
    let url = |url: &str| [FileLocation::Url(url.into())];
    assert_eq!(
        github.archive(repository("genia")),
        url(
            "https://codeload.github.com/openbiocorpora/genia-treebank/tar.gz/bc5b7b247dd766c8cc8c0d69569a36c87d6daa10"
        )
    );
    assert_eq!(
        github.file(repository("gum"), "splits.md"),
        url("https://raw.githubusercontent.com/amir-zeldes/gum/72ce5ac14978a324c2fd18d49484e65292cbe316/splits.md")
    );
    let singly = CATALOGUE.iter().filter(|treebank| github.archive(treebank.repository).is_empty());
    assert_eq!(singly.map(PublishedTreebank::name).collect::<Vec<_>>(), ["craft", "ewt", "gum"]);
}

#[test]
fn genia_takes_one_request_for_each_of_its_two_repositories() {
    const XML: &str = "<?xml version=\"1.0\"?><set><sentence id=\"S1\"><cons cat=\"NP\"><tok cat=\"NN\">tea</tok></cons></sentence></set>";
    let server = Server::new(|request| {
        let [_, _, name, "tar.gz", commit] = request.path.split('/').collect::<Vec<_>>()[..] else {
            return status(404, "");
        };
        let files = match name {
            "genia-treebank" => [("original-data/91.xml", XML), ("original-data/92.xml", XML)],
            _ => [("mclosky/train.pmids", "0091\n"), ("mclosky/dev.pmids", "0092\n")],
        };
        found(raw_archive(&plain(&format!("{name}-{commit}"), &files)))
    });
    let user = User::new();
    let installation = user.fetch(&CATALOGUE[0], &server.github(), false).unwrap();
    assert_eq!((installation.splits, server.paths().len()), (vec![("train", 1), ("dev", 1)], 2));
    let credit = fs::read_to_string(installation.folder.join("LICENSE")).unwrap();
    assert!(credit.lines().any(|line| line == "Corpus annotations (c) GENIA Project"), "{credit}");
}

#[test]
fn a_huge_repository_comes_file_by_file() {
    let server = Server::new(single_files);
    User::new().installs(&toy(true), &server.mirror());
    assert!(server.paths().iter().all(|path| !path.contains("tar.gz")));
}

#[test]
fn each_layout_works_on_a_server_and_in_a_folder() {
    let archives = ["owner/toy/tar.gz/c0ffee", "owner/toy/archive/c0ffee.tar.gz", "toy-c0ffee.tar.gz"];
    let under = |prefix| TOY.map(|(path, text)| (format!("{prefix}{path}"), Vec::from(text))).to_vec();
    let layouts = archives.map(|path| vec![(path.to_owned(), toy_archive())]).into_iter();
    for files in layouts.chain([under("owner/toy/c0ffee/"), under("")]) {
        let (folder, mirror) = folder_with(&files.iter().map(|(path, bytes)| (&**path, bytes)).collect::<Vec<_>>());
        let root = folder.path().to_owned();
        let server = Server::new(move |request| fs::read(root.join(&request.path[1..])).map_or(status(404, ""), found));
        for is_huge in [false, true] {
            User::new().installs(&toy(is_huge), &mirror);
            User::new().installs(&toy(is_huge), &server.mirror());
        }
    }
}

#[test]
fn a_mirror_without_archives_may_say_so_in_any_way() {
    for answer in [status(403, ""), status(400, ""), found("<html>No such page</html>"), found("")] {
        let server = Server::new(move |request| match request.path.contains("tar.gz") {
            true => answer.clone(),
            false => single_files(request),
        });
        User::new().installs(&toy(false), &server.mirror());
    }
}

#[test]
fn a_folder_of_splits_is_a_mirror_and_a_failed_fetch_keeps_what_was_installed() {
    let user = User::new();
    let (_folder, mirror) = folder_with(&[("toy/train/a.txt", FILE), ("toy/dev/b.txt", FILE)]);
    user.installs(&toy(false), &mirror);
    let (_folder, mirror) = folder_with(&[("train.txt", FILE), ("dev.txt", &FILE.repeat(2))]);
    user.fails(&toy(false), &mirror, "2 sentences instead of 1");
    assert_eq!(user.entries("toy/dev"), ["b.txt"]);
    assert_eq!(user.fetch(&toy(false), &mirror, false).unwrap().splits[1], ("dev", 2));
}

#[test]
fn the_rests_of_a_killed_run_are_cleared_or_put_back() {
    let user = User::new();
    for left_over in [".toy.partial/dev/half", ".toy.old/dev/installed"] {
        fs::create_dir_all(user.corpora.path().join(left_over)).unwrap();
    }
    user.fails(&toy(false), &Server::new(|_| status(404, "")).mirror(), "does not have its train split");
    assert_eq!(user.entries(""), [".toy.lock", "toy"]);
    assert_eq!(user.entries("toy/dev"), ["installed"]);
}

#[test]
fn only_gums_freely_licensed_genres_are_asked_for() {
    const SPLITS: &str = "# Splits\n\nSee GUM_news_intro.\n\n## dev\n\n  * GUM_bio_ada\n  * GUM_reddit_cats\n\n\
        ## test\n\n  * GUM_news_late\n\n## train\r\n\r\n  * GUM_fiction_elf\r\n  * GUM_voyage_oslo\r\n";
    let server = Server::new(|request| match request.path.rsplit('.').next() {
        Some("md") => found(SPLITS),
        Some("ptb") => found("(ROOT (NP (NN tea)))\n"),
        _ => found("1\ttea\ttea\tNOUN\tNN\t_\t0\troot\t_\t_\n\n"),
    });
    let gum = treebank_of("gum-const:dev").unwrap();
    let installation = User::new().fetch(gum, &server.github(), false).unwrap();
    let names: Vec<&str> = installation.corpora.iter().map(|(name, _)| name.as_str()).collect();
    assert_eq!(names, ["gum:train", "gum:dev", "gum-const:train", "gum-const:dev"]);
    let mut paths = server.paths();
    paths.sort();
    assert_eq!(
        paths.iter().map(|path| path.split_once("316/").unwrap().1).collect::<Vec<_>>(),
        [
            "const/GUM_bio_ada.ptb",
            "const/GUM_voyage_oslo.ptb",
            "dep/GUM_bio_ada.conllu",
            "dep/GUM_voyage_oslo.conllu",
            "splits.md"
        ]
    );
}
