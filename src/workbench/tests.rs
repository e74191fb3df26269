use std::fs;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use super::*;
use crate::eval::Status;
use crate::export::Annotation;

const CORPUS: &str = "{[tea] and also [milk]} .\nWe sell {[figs] or [pears]} .\n{[cheap] as well as [fast]} .\n";

pub fn start(launch: &Launch) -> anyhow::Result<(Workbench, Receiver<Update>)> {
    let (sender, updates) = mpsc::channel();
    Ok((Workbench::launch(launch, move |update| drop(sender.send(update)))?, updates))
}

/// A folder with a corpus and a grammar, and a command line that opens them in a session.
struct Place {
    folder: tempfile::TempDir,
    launch: Launch,
}

struct Open(Workbench, Receiver<Update>);

impl Open {
    fn settle(&mut self) -> &mut Workbench {
        self.0.refresh();
        while self.0.is_busy() {
            self.0.apply(self.1.recv_timeout(Duration::from_secs(120)).unwrap());
        }
        &mut self.0
    }

    fn add_rule(&mut self, rule: &str) -> &mut Workbench {
        self.0.edit(with_rule(self.0.draft.text(), rule));
        self.settle()
    }
}

fn with_rule(text: &str, rule: &str) -> String {
    text.replace("\"W -> *\",", &format!("\"W -> *\", \"{rule}\","))
}

fn note(text: &str) -> Annotation {
    Annotation { note: text.into(), tags: vec!["key".into()] }
}

impl Place {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name).display().to_string();
        fs::create_dir(path("work")).unwrap();
        fs::write(path("work/corpus.txt"), CORPUS).unwrap();
        fs::write(path("work/g.ron"), crate::grammar::builtin("basic").unwrap()).unwrap();
        let launch = Launch {
            corpora: vec![path("work/corpus.txt")],
            grammar: Some(path("work/g.ron")),
            session: Some(path("work/sessions/s.ron")),
            scorer: Some("alignment".into()),
            recovery_folder: Some(path("recovery").into()),
            ..Launch::default()
        };
        Self { folder, launch }
    }

    fn path(&self, name: &str) -> std::path::PathBuf {
        self.folder.path().join(name)
    }

    fn open(&self) -> Open {
        let (workbench, updates) = start(&self.launch).unwrap();
        let mut open = Open(workbench, updates);
        open.settle();
        open
    }
}

fn derivable(workbench: &Workbench) -> usize {
    workbench.evaluation.figures.unwrap().coverage.count
}

#[test]
fn an_edit_is_measured_against_the_grammar_before_and_an_invalid_one_changes_nothing() {
    let place = Place::new();
    let mut open = place.open();
    let workbench = open.add_rule("CC -> 'as' 'well' 'as'");
    assert_eq!((derivable(workbench), workbench.filtered(&Filter::Changed)), (2, vec![2]));
    let workbench = open.add_rule("CC -> NOWHERE");
    assert!(workbench.is_invalid() && derivable(workbench) == 2 && workbench.history.revisions.len() == 2);
    workbench.undo();
    workbench.undo();
    assert_eq!(open.settle().evaluation.changes.newly_lost, [2]);
    assert_eq!(
        open.0.history.revisions.iter().map(|revision| revision.label.as_str()).collect::<Vec<_>>(),
        ["start", "+ CC -> 'as' 'well' 'as'", "− CC -> 'as' 'well' 'as'"]
    );
}

#[test]
fn a_session_moved_with_its_corpus_restores_everything_though_the_corpus_is_reordered() {
    let mut place = Place::new();
    let mut open = place.open();
    let workbench = open.add_rule("CC -> 'as' 'well' 'as'");
    workbench.annotate(Row::Corpus(0), note("adverb \"here\""));
    workbench.annotate(Row::Corpus(1), note("gone"));
    workbench.add_own("cats and dogs").unwrap();
    workbench.select(Row::Corpus(2));
    workbench.set_step(2);
    workbench.close().unwrap();
    drop(open);

    fs::rename(place.path("work"), place.path("moved")).unwrap();
    fs::write(
        place.path("moved/corpus.txt"),
        "{[cheap] as well as [fast]} .\n{[new] or [old]}\n{[tea] and also [milk]} .\n",
    )
    .unwrap();
    place.launch =
        Launch { session: Some(place.path("moved/sessions/s.ron").display().to_string()), ..Launch::default() };
    let Open(workbench, _) = &mut place.open();
    assert_eq!(
        [0, 1, 2].map(|index| workbench.notes.of(Row::Corpus(index)).cloned()),
        [None, None, Some(note("adverb \"here\""))]
    );
    assert_eq!(
        (workbench.list.selected, workbench.step(), workbench.sentence(Row::Own(0)).len()),
        (Some(Row::Corpus(0)), 2, 3)
    );
    assert!(
        workbench.draft.is_modified()
            && workbench.history.revisions.len() == 2
            && workbench.scorers.current.name == "alignment"
    );
    assert_eq!(workbench.evaluation.changes.newly_derivable, [0]);
    workbench.close().unwrap();
    assert!(fs::read_to_string(place.path("moved/sessions/s.ron")).unwrap().contains("gone"));
}

#[test]
fn work_comes_back_after_a_crash_with_or_without_a_session() {
    for has_session in [true, false] {
        let mut place = Place::new();
        place.launch.session = place.launch.session.filter(|_| has_session);
        let mut open = place.open();
        open.add_rule("SEP -> ';'").annotate(Row::Corpus(1), note("kept"));
        open.add_rule("CC -> HALF");
        drop(open);

        let Open(workbench, _) = place.open();
        assert!(workbench.draft.text().contains("HALF") && workbench.notes.of(Row::Corpus(1)).is_some());
        assert!(workbench.is_invalid() && derivable(&workbench) == 1);
        drop(workbench);

        place.launch.fresh = true;
        let Open(workbench, _) = place.open();
        assert!(!workbench.draft.is_modified() && workbench.message.unwrap().text.contains("set aside"));
    }
}

#[test]
fn a_file_that_another_editor_saves_is_loaded_and_never_overwritten() {
    let place = Place::new();
    let mut open = place.open();
    let mine = open.add_rule("SEP -> ';'").draft.text().to_owned();
    let theirs = with_rule(crate::grammar::builtin("basic").unwrap(), "CC -> 'as' 'well' 'as'");
    fs::write(place.path("work/g.ron"), &theirs).unwrap();
    assert!(open.0.save_grammar(None).is_err());
    assert_eq!((fs::read_to_string(place.path("work/g.ron")).unwrap(), derivable(open.settle())), (theirs, 2));
    open.0.undo();
    assert_eq!(open.0.draft.text(), mine);

    fs::write(place.path("work/g.ron"), crate::grammar::builtin("gapped").unwrap()).unwrap();
    while !open.0.draft.text().contains("with gaps") {
        open.0.apply(open.1.recv_timeout(Duration::from_secs(120)).unwrap());
    }
    assert_eq!(open.settle().status(Row::Corpus(2)), Some(Status::Underivable));
}

#[test]
fn two_workbenches_on_one_session_both_keep_their_work() {
    let place = Place::new();
    let (mut first, mut second) = (place.open(), place.open());
    first.0.annotate(Row::Corpus(0), note("first"));
    second.0.annotate(Row::Corpus(0), note("second"));
    first.settle().close().unwrap();
    assert!(second.settle().close().unwrap()[0].contains("was changed by another program"));
    let read = |name: &str| Session::read(&place.path(name)).unwrap().notes.remove(0).note;
    assert_eq!([read("work/sessions/s.ron"), read("work/sessions/s-2.ron")], ["first", "second"]);
}

#[test]
fn a_save_that_fails_says_so_and_keeps_the_work() {
    let place = Place::new();
    // A file where the folder should be stops even root.
    fs::write(place.path("work/sessions"), "").unwrap();
    let mut open = place.open();
    let workbench = open.add_rule("SEP -> ';'");
    assert!(workbench.save_grammar(Some(&place.path("work/sessions/g.ron"))).is_err() && workbench.draft.is_modified());
    let farewell = workbench.close().unwrap();
    assert!(farewell[0].contains("cannot write") && farewell[1].contains("Your work is kept"), "{farewell:?}");
    drop(open);
    assert!(place.open().0.draft.text().contains("';'"));
}

#[test]
fn a_newer_session_is_refused_by_its_version_and_left_alone() {
    let place = Place::new();
    crate::files::write_atomic(&place.path("work/sessions/s.ron"), b"(version: 3, shiny: [Thing(1)])").unwrap();
    assert!(format!("{:#}", start(&place.launch).err().unwrap()).contains("session format version 3 is newer"));
}

#[test]
fn a_session_of_format_version_1_opens_whole() {
    let session = Session::parse(include_str!("../../tests/fixtures/session-v1.ron")).unwrap();
    assert_eq!(
        (session.notes[0].tags.len(), session.history.len(), session.position.filter.name()),
        (2, 2, "unknown key")
    );
    assert_eq!(Session::parse(&session.clone().into_text("s.ron".as_ref()).unwrap()).unwrap(), session);
}
