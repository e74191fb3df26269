//! Archives and files that are not what they should be.

use std::io::Write;

use super::*;

fn archive_fails(archive: &[u8], cause: &str) {
    let (user, (_folder, mirror)) = (User::new(), folder_with(&[(&ARCHIVE[1..], archive)]));
    user.fails(&toy(false), &mirror, cause);
    assert_eq!(user.entries(""), [".toy.lock"]);
}

#[test]
fn a_wrong_or_missing_file_installs_nothing_and_is_asked_for_again() {
    let cases = [
        (found("a\t{[tea] or [beer]}\n"), "digest"),
        (found("<html>Please log in</html>"), "two.txt is not a treebank"),
        (status(404, ""), "does not have trees/two.txt"),
    ];
    for (answer, cause) in cases {
        let server = Server::new(move |request| match (request.path.as_str(), request.repeat) {
            (SECOND, 0) => answer.clone(),
            _ => single_files(request),
        });
        let user = User::new();
        user.fails(&toy(true), &server.mirror(), cause);
        assert_eq!(user.entries(""), [".toy.lock"]);
        user.installs(&toy(true), &server.mirror());
    }
}

#[test]
fn only_plain_files_with_the_wanted_names_leave_an_archive() {
    let user = User::new();
    let wrong = &b"a\t{[tea] or [beer]}\n"[..];
    let outside = user.corpora.path().join("outside");
    let strays = ["../outside", "toy-c0ffee/../../outside", "../trees/two.txt", "toy-c0ffee/trees/three.txt"];
    let strays = strays.into_iter().chain(outside.to_str().filter(|path| path.len() < 100));
    let mut entries: Vec<_> = strays.map(|name| (EntryType::Regular, name.to_owned(), wrong)).collect();
    for kind in [EntryType::Symlink, EntryType::Link, EntryType::Directory] {
        entries.push((kind, "toy-c0ffee/trees/two.txt".into(), b""));
    }
    entries.extend(plain("toy-c0ffee", &TOY));
    entries.push((EntryType::Regular, "toy-c0ffee/trees/two.txt".into(), wrong));
    let (_folder, mirror) = folder_with(&[(&ARCHIVE[1..], raw_archive(&entries))]);
    user.installs(&toy(false), &mirror);
    assert_eq!(user.entries("toy/dev"), ["two.txt"]);
}

#[test]
fn an_archive_that_lacks_a_file_or_lists_a_path_is_refused() {
    archive_fails(&raw_archive(&plain("toy-c0ffee", &TOY[..3])), "does not have trees/two.txt");
    archive_fails(&raw_archive(&plain("toy-c0ffee", &[("id/train.ids", "../one")])), "train.ids is not a list of ids");
}

#[test]
fn sizes_in_an_archive_are_limited() {
    let claiming = |size: u64| {
        let mut header = tar::Header::new_gnu();
        header.set_path("toy-c0ffee/id/train.ids").unwrap();
        header.set_size(size);
        header.set_cksum();
        let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
        gzip.write_all(header.as_bytes()).unwrap();
        gzip.finish().unwrap()
    };
    archive_fails(&claiming(257 << 20), "train.ids is larger than the limit of 256 MB");
    archive_fails(&claiming(1 << 40), "more than the limit of 8 GB");
    archive_fails(&claiming(100), "it ends within id/train.ids");
    let long_name = (EntryType::GNULongName, "././@LongLink".into(), &vec![b'a'; 2 << 20][..]);
    archive_fails(&raw_archive(&[long_name]), "header is larger than the limit");
}

#[test]
fn a_damaged_archive_is_refused_at_once() {
    let mut archive = toy_archive();
    let checksum = archive.len() - 6;
    archive[checksum] ^= 1;
    archive_fails(&archive, "cannot unpack");
    let server = Server::new(move |_| found(&archive));
    User::new().fails(&toy(false), &server.github(), "the archive is damaged");
    assert_eq!(server.paths().len(), 1);
}

#[test]
fn trees_and_conllu_are_counted_by_their_words_whatever_a_reader_makes_of_them() {
    let penn = "( (NP (NN tea) (-NONE- *)\n (CC and\\/or)\n(NN\n-LRB-milk-RRB-)) )\n\n(ROOT (X (NN jam)) (Y))\n";
    let row = |id: &str, form: &str, head: &str| format!("{id}\t{form}\t_\tX\tX\t_\t{head}\tdep\t_\t_\n");
    let rows =
        [("1-2", "both", "_"), ("1", "tea", "0"), ("2", "and/or", "1"), ("2.1", "is", "_"), ("3", "(milk)", "1")];
    let conllu = rows.map(|(id, form, head)| row(id, form, head)).concat() + "\n# next\n" + &row("1", "jam", "9");
    for text in [penn, &conllu] {
        let (folder, _) = folder_with(&[("a.b.c", text)]);
        let contents = SplitContents::of_split(folder.path()).unwrap();
        assert_eq!(contents.census, census(&["jam", "tea and/or (milk)"]), "{text}");
    }
}
