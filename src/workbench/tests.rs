mod corrections;
mod languages;
mod model;
mod writing;

use std::fs;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use super::*;
use crate::corpus::{Corpus, Keys, Sentence};
use crate::eval::Status;
use crate::export::UserNote;

const CORPUS: &str = "{[tea] and also [milk]} .\nWe sell {[figs] or [pears]} .\n{[cheap] as well as [fast]} .\n";

pub fn start(launch: &LaunchOptions) -> anyhow::Result<(Workbench, Receiver<()>)> {
    let (sender, updates) = mpsc::channel();
    Ok((Workbench::launch(launch, move || _ = sender.send(()))?, updates))
}

/// A folder with a corpus and a grammar, and a command line that opens them in a session.
struct Place {
    folder: tempfile::TempDir,
    launch: LaunchOptions,
}

struct Open(Workbench, Receiver<()>);

impl Open {
    fn settle(&mut self) -> &mut Workbench {
        self.0.refresh();
        while self.0.is_busy() {
            self.1.recv_timeout(Duration::from_secs(120)).unwrap();
            self.0.refresh();
        }
        &mut self.0
    }

    /// Waits until the workbench has taken in a change on disk.
    fn until(&mut self, holds: impl Fn(&Workbench) -> bool) -> &mut Workbench {
        while !holds(self.settle()) {
            self.1.recv_timeout(Duration::from_secs(120)).unwrap();
        }
        &mut self.0
    }

    fn add_rule(&mut self, rule: &str) -> &mut Workbench {
        self.0.edit_grammar(&with_rule(self.0.draft.text(), rule));
        self.settle()
    }
}

impl Workbench {
    fn at(&self, index: usize) -> Row<'_> {
        self.row_in(self.treebank().unwrap(), index).unwrap()
    }

    fn go_to(&mut self, index: usize) -> &mut Self {
        self.select(self.identify(self.at(index)));
        self
    }

    fn note_at(&self, index: usize) -> Option<&UserNote> {
        self.note(self.at(index))
    }

    fn write_note(&mut self, index: usize, text: &str) {
        let id = self.identify(self.at(index));
        let before = self.note_at(index).cloned().unwrap_or_default();
        self.preview_note(id, note(text));
        self.finish_note(id, before);
    }
}

fn with_rule(text: &str, rule: &str) -> String {
    text.replace("\"W -> *\",", &format!("\"W -> *\", \"{rule}\","))
}

fn note(text: &str) -> UserNote {
    UserNote { note: text.into(), tags: vec!["key".into()] }
}

impl Place {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name).display().to_string();
        fs::create_dir(path("work")).unwrap();
        fs::write(path("work/corpus.txt"), CORPUS).unwrap();
        fs::write(path("work/g.ron"), crate::grammar::builtin("basic").unwrap()).unwrap();
        let launch = LaunchOptions {
            settings: crate::parse::Settings {
                corpora: vec![path("work/corpus.txt")],
                grammar: Some(path("work/g.ron")),
                scorer: Some("alignment".into()),
                ..Default::default()
            },
            session: Some(path("work/sessions/s.ron")),
            recovery_folder: Some(path("recovery").into()),
            ..LaunchOptions::default()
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
    workbench.evaluation().finished().unwrap().figures.coverage.count
}

#[test]
fn an_edit_is_measured_against_the_grammar_before_and_an_invalid_one_changes_nothing() {
    let place = Place::new();
    let mut open = place.open();
    let workbench = open.add_rule("CC -> 'as' 'well' 'as'");
    assert_eq!((derivable(workbench), workbench.list().filtered(&Filter::Changed)), (2, vec![2]));
    let workbench = open.add_rule("CC -> NOWHERE");
    assert!(
        workbench.draft.is_invalid() && derivable(workbench) == 2 && workbench.draft.history().revisions.len() == 2
    );
    workbench.undo(false);
    workbench.undo(false);
    assert_eq!(open.settle().evaluation().finished().unwrap().before.as_ref().unwrap().changes.newly_lost, [2]);
    assert_eq!(
        open.0.draft.history().revisions.iter().map(|revision| revision.label.as_str()).collect::<Vec<_>>(),
        ["start", "+ CC -> 'as' 'well' 'as'", "− CC -> 'as' 'well' 'as'"]
    );
}

#[test]
fn a_session_moved_with_its_corpus_restores_everything_though_the_corpus_is_reordered() {
    let mut place = Place::new();
    let mut open = place.open();
    let workbench = open.add_rule("CC -> 'as' 'well' 'as'");
    workbench.write_note(0, "adverb \"here\"");
    workbench.write_note(1, "gone");
    workbench.add_typed("cats and dogs").unwrap();
    workbench.go_to(2);
    workbench.refresh();
    workbench.set_step(2);
    workbench.close().unwrap();
    drop(open);

    fs::rename(place.path("work"), place.path("moved")).unwrap();
    fs::write(
        place.path("moved/corpus.txt"),
        "{[cheap] as well as [fast]} .\n{[new] or [old]}\n{[tea] and also [milk]} .\n",
    )
    .unwrap();
    place.launch = LaunchOptions {
        session: Some(place.path("moved/sessions/s.ron").display().to_string()),
        ..LaunchOptions::default()
    };
    let Open(workbench, _) = &mut place.open();
    assert_eq!([0, 1, 2].map(|index| workbench.note_at(index).cloned()), [None, None, Some(note("adverb \"here\""))]);
    assert_eq!(
        (workbench.selected().unwrap().index, workbench.step(), workbench.sentences.typed().sentence(0).len()),
        (0, 2, 3)
    );
    assert!(
        workbench.draft.is_modified()
            && workbench.draft.history().revisions.len() == 2
            && workbench.scorers.current().name == "alignment"
    );
    assert_eq!(workbench.evaluation().finished().unwrap().before.as_ref().unwrap().changes.newly_derivable, [0]);
    workbench.close().unwrap();
    assert!(fs::read_to_string(place.path("moved/sessions/s.ron")).unwrap().contains("gone"));
}

#[test]
fn work_comes_back_after_a_crash_with_or_without_a_session() {
    for has_session in [true, false] {
        let mut place = Place::new();
        place.launch.session = place.launch.session.filter(|_| has_session);
        let mut open = place.open();
        open.add_rule("SEP -> ';'").write_note(1, "kept");
        open.add_rule("CC -> HALF");
        drop(open);

        let Open(workbench, _) = place.open();
        assert!(workbench.draft.text().contains("HALF") && workbench.note_at(1).is_some());
        assert!(workbench.draft.is_invalid() && derivable(&workbench) == 1);
        drop(workbench);

        place.launch.fresh = true;
        let Open(workbench, _) = place.open();
        assert!(!workbench.draft.is_modified() && workbench.messages.shown().unwrap().text.contains("set aside"));
    }
}

#[test]
fn a_file_that_another_editor_saves_is_loaded_and_never_overwritten() {
    let place = Place::new();
    let mut open = place.open();
    let mine = open.add_rule("SEP -> ';'").draft.text().to_string();
    let theirs = with_rule(crate::grammar::builtin("basic").unwrap(), "CC -> 'as' 'well' 'as'");
    fs::write(place.path("work/g.ron"), &theirs).unwrap();
    assert!(open.0.save_grammar(None).is_err());
    assert_eq!((fs::read_to_string(place.path("work/g.ron")).unwrap(), derivable(open.settle())), (theirs, 2));
    open.0.undo(false);
    assert_eq!(**open.0.draft.text(), *mine);

    fs::write(place.path("work/g.ron"), crate::grammar::builtin("gapped").unwrap()).unwrap();
    let workbench = open.until(|workbench| workbench.draft.text().contains("with gaps"));
    assert_eq!(workbench.list().status(workbench.at(2)), Some(Status::Underivable));
}

#[test]
fn two_workbenches_on_one_session_both_keep_their_work() {
    let place = Place::new();
    let (mut first, mut second) = (place.open(), place.open());
    first.0.write_note(0, "first");
    second.0.write_note(0, "second");
    first.settle().close().unwrap();
    assert!(second.settle().close().unwrap().lines[0].contains("was changed by another program"));
    let read = |name: &str| Session::read(&place.path(name)).unwrap().notes.remove(0).note;
    assert_eq!([read("work/sessions/s.ron"), read("work/sessions/s-2.ron")], ["first", "second"]);
    assert!(place.open().0.store.offers[0].ends_with("s-2.ron"));
}

#[test]
fn a_save_that_fails_says_so_and_keeps_the_work() {
    let place = Place::new();
    // A file where the folder should be stops even root.
    fs::write(place.path("work/sessions"), "").unwrap();
    let mut open = place.open();
    let workbench = open.add_rule("SEP -> ';'");
    assert!(workbench.save_grammar(Some(&place.path("work/sessions/g.ron"))).is_err() && workbench.draft.is_modified());
    let farewell = workbench.close().unwrap().lines;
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
fn a_session_keeps_the_column_of_its_table() {
    let mut place = Place::new();
    fs::write(place.path("work/corpus.txt"), "id,text,gloss\n1,Oaks and elms grow.,Trees grow.\n").unwrap();
    place.launch.settings.read.column = Some("gloss".into());
    place.open().0.close().unwrap();
    (place.launch.settings.read.column, place.launch.settings.corpora) = (None, Vec::new());
    let Open(workbench, _) = &place.open();
    assert_eq!(workbench.at(0).sentence().text(), "Trees grow .");
    assert_eq!(workbench.formats().as_deref(), Some("csv"));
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

#[test]
fn the_screen_writes_over_nothing_that_it_reads() {
    let place = Place::new();
    let Open(workbench, _) = &mut place.open();
    workbench.save_session(None).unwrap();
    let [corpus, grammar, session] =
        ["corpus.txt", "sessions/../g.ron", "./sessions/s.ron"].map(|name| place.path("work").join(name));
    assert!(
        [&corpus, &grammar, &session].iter().all(|path| workbench.guard().check(WriteTarget::Export, path).is_err())
    );
    assert!(workbench.save_grammar(Some(&corpus)).is_err() && workbench.save_grammar(Some(&session)).is_err());
    assert!(workbench.save_session(Some(corpus)).is_err() && workbench.save_session(Some(grammar.clone())).is_err());
    assert!(workbench.save_grammar(Some(&grammar)).is_ok() && workbench.save_session(Some(session)).is_ok());
}

#[test]
fn a_grammar_keeps_its_encoding_through_save_session_and_reload() {
    let (mut place, cyrillic) = (Place::new(), encoding_rs::WINDOWS_1251);
    let (path, text) = (place.path("work/g.ron"), with_rule(crate::grammar::builtin("basic").unwrap(), "CC -> 'и'"));
    fs::write(&path, cyrillic.encode(&text).0).unwrap();
    place.launch.settings.read.encoding = Some(cyrillic);
    for word in ["или", "да"] {
        let mut open = place.open();
        let workbench = open.add_rule(&format!("CC -> '{word}'"));
        workbench.save_grammar(None).unwrap();
        workbench.close().unwrap();
        assert!(workbench.draft.text().contains("'и'"));
        assert_eq!(fs::read(&path).unwrap(), *cyrillic.encode(workbench.draft.text()).0);
        (place.launch.settings.read.encoding, place.launch.settings.grammar) = (None, None);
    }
    let mut open = place.open();
    fs::write(&path, &text).unwrap();
    assert!(open.0.reload_grammar(false) && **open.0.draft.text() == *text, "another editor has made it UTF-8");
}

/// Notes the sentence at `noted` of `before`, and returns where the note is in each of `later` in turn.
fn note_through(before: &str, noted: usize, later: &[&str]) -> Vec<Option<usize>> {
    let mut place = Place::new();
    place.launch.settings.grammar = Some("phrases".into());
    let visit = |lines: &str, noted: Option<usize>| {
        fs::write(place.path("work/corpus.txt"), lines.replace("; ", "\n")).unwrap();
        let Open(workbench, _) = &mut place.open();
        noted.into_iter().for_each(|index| workbench.write_note(index, "mine"));
        workbench.close().unwrap();
        let found = workbench.list().filtered(&Filter::Annotated).pop();
        assert_eq!(workbench.waiting().len(), usize::from(found.is_none()));
        found
    };
    visit(before, Some(noted));
    later.iter().map(|lines| visit(lines, None)).collect()
}

#[test]
fn a_note_waits_unless_its_sentence_is_certain_and_returns_with_it() {
    let (and, or) = ("We grow {[figs] and [plums]} on the hill", "We grow {[figs] or [plums]} on the hill");
    assert_eq!(note_through(&format!("{and}; {or}"), 0, &[or, &format!("{or}; {and}")]), [None, Some(1)]);
    let (narrow, wide) = ("ripe {[figs] and [plums]}", "{[ripe figs] and [plums]}");
    let later = [&format!("{or}; {narrow}; {wide}"), narrow, &format!("{wide}; {narrow}")];
    assert_eq!(note_through(&format!("{narrow}; {wide}"), 1, &later), [Some(2), None, Some(0)]);
    assert_eq!(note_through(narrow, 0, &[wide]), [Some(0)], "its gold was corrected");
    let twice = format!("{wide}; {and}; {wide}; {or}");
    let later = [&format!("{wide}; {and}; {or}"), &*format!("{narrow}; {twice}"), &format!("{and}; {wide}; {or}")];
    assert_eq!(note_through(&twice, 2, &later), [None, Some(3), Some(1)]);
}

#[test]
fn notes_under_the_ids_of_version_0_1_find_their_sentences() {
    let folder = tempfile::tempdir().unwrap();
    ["1900.figs.psd", "1900.plums.psd", "1900.psd"]
        .iter()
        .for_each(|name| fs::write(folder.path().join(name), "").unwrap());
    let sentence = |(id, words): (&str, &str)| Sentence::from_tokens(id, words.split(' '));
    let ids = ["1900.figs-1", "1900.plums-1", "1900-1"].map(|id| (id, "a and b"));
    let sentences = ids
        .into_iter()
        .chain([
            ("FARM,1.2", "c or d"),
            ("stated", "the figs and the plums"),
            ("1900.plums-7", "e or f"),
            ("1900-8", "g or h"),
        ])
        .map(sentence)
        .collect();
    let corpus = Arc::new(Corpus { sentences, ..Default::default() });
    let old = [
        ("1900-1", "a and b"),
        ("1900-1~2", "a and b"),
        ("1900-1~3", "a and b"),
        ("1900-2", "*pro* c or d FARM,1.2"),
        ("stated", "teh figs and the plums"),
        ("1900-7", "<P_1> e or 0 *T*-1 f"),
        ("1900-9", "- **g** or h"),
    ];
    for (index, (id, words)) in old.into_iter().enumerate() {
        let stored =
            sentences::StoredNote { id: id.into(), sentence: words.into(), note: id.into(), ..Default::default() };
        let work = sentences::StoredWork { notes: vec![stored], ..Default::default() };
        let mut sentences = Sentences::restore(work, Keys::All, Arc::default());
        let treebank = sentences.take_in(Arc::clone(&corpus), &[folder.path().display().to_string()]);
        assert!(sentences.note(sentences.row_in(&treebank, index).unwrap()).is_some(), "{id}");
    }
}

proptest::proptest! {
    #![proptest_config(crate::chart::tests::seeded(60))]

    #[test]
    fn whatever_is_typed_opens_again(text in "[\"#r\\\\ \r\n\0\u{1b}\u{feff}\u{ffff}é]{0,12}", times in 1..400_usize) {
        let (folder, text) = (tempfile::tempdir().unwrap(), text.repeat(times));
        let (path, session) = (folder.path().join("s.ron"), Session { version: 1, own_sentences: vec![text], ..Session::default() });
        fs::write(&path, session.clone().into_text(&path).unwrap()).unwrap();
        proptest::prop_assert_eq!(Session::read(&path).unwrap(), session);
    }
}

#[test]
fn a_session_of_any_size_opens() {
    let folder = tempfile::tempdir().unwrap();
    let (path, long) = (folder.path().join("s.ron"), "x".repeat(65 << 20));
    fs::write(&path, format!("(version: 1, history: [(text: \"{long}\")])")).unwrap();
    assert!(Session::read(&path).unwrap().history[0].text == long);
}

#[test]
fn an_edit_that_changes_no_rule_is_kept_when_the_file_changes() {
    let basic = crate::grammar::builtin("basic").unwrap();
    for (is_running, theirs) in
        [(true, format!("{basic}// theirs")), (false, format!("{basic}// theirs")), (true, "(".into())]
    {
        let mut place = Place::new();
        place.launch.session = None;
        let mut open = place.open();
        open.0.edit_grammar(&format!("{basic}// mine"));
        open.settle();
        fs::write(place.path("work/g.ron"), &theirs).unwrap();
        assert!(!is_running || open.0.reload_grammar(false));
        open.settle().close().unwrap();
        drop(open);
        let Open(workbench, _) = place.open();
        assert_eq!(**workbench.draft.text(), *theirs);
        assert!(workbench.draft.history().revisions.iter().any(|revision| revision.text.ends_with("// mine")));
    }
}

#[test]
fn a_failing_autosave_is_shown_until_it_works_again() {
    let place = Place::new();
    fs::write(place.path("recovery"), "").unwrap();
    let mut open = place.open();
    open.0.write_note(0, "kept");
    assert!(open.settle().autosave_failure().unwrap().contains("not being kept") && open.0.autosave_retry().is_some());
    fs::remove_file(place.path("recovery")).unwrap();
    open.0.retry_autosave();
    assert_eq!(open.settle().autosave_failure(), None);
    drop(open);
    assert!(place.open().0.note_at(0).is_some());
}

#[test]
fn a_workbench_that_only_moves_sends_no_work_to_a_second_file() {
    for mover_ends_first in [true, false] {
        let place = Place::new();
        place.open().0.close().unwrap();
        let (mut worker, mut mover) = (place.open(), place.open());
        worker.0.write_note(0, "work");
        mover.0.go_to(2);
        let order = if mover_ends_first { [&mut mover, &mut worker] } else { [&mut worker, &mut mover] };
        order.into_iter().for_each(|open| drop(open.settle().close().unwrap()));
        assert_eq!(Session::read(&place.path("work/sessions/s.ron")).unwrap().notes.len(), 1);
        assert!(!place.path("work/sessions/s-2.ron").exists());
    }
}

#[cfg(unix)]
#[test]
fn work_after_save_as_and_a_crash_follows_a_project_with_links_and_built_in_names() {
    let mut place = Place::new();
    fs::create_dir_all(place.path("far/away")).unwrap();
    fs::write(place.path("far/linked.txt"), "{[oats] or [rye]}").unwrap();
    fs::write(place.path("far/outside.txt"), "{[hops] or [malt]}").unwrap();
    std::os::unix::fs::symlink(place.path("far/linked.txt"), place.path("work/link.txt")).unwrap();
    fs::rename(place.path("work/g.ron"), place.path("work/english")).unwrap();
    place
        .launch
        .settings
        .corpora
        .extend(["work/link.txt", "far/outside.txt"].map(|name| place.path(name).display().to_string()));
    (place.launch.session, place.launch.settings.grammar) =
        (None, Some(place.path("work/english").display().to_string()));
    let mut open = place.open();
    open.0.save_session(Some(place.path("work/s.ron"))).unwrap();
    open.add_rule("SEP -> ';'").write_note(3, "later");
    open.settle();
    drop(open);

    fs::rename(place.path("work"), place.path("far/away/work")).unwrap();
    (place.launch.settings.corpora, place.launch.settings.grammar) = (Vec::new(), None);
    place.launch.session = Some(place.path("far/away/work/s.ron").display().to_string());
    let Open(workbench, _) = place.open();
    assert!(workbench.note_at(3).is_some() && workbench.treebank().unwrap().len() == 5);
    assert!(
        workbench.draft.is_modified() && workbench.draft.file().path.as_ref().unwrap().ends_with("away/work/english")
    );
}

#[test]
fn a_new_session_that_crashed_before_any_save_follows_its_folder() {
    let mut place = Place::new();
    let mut open = place.open();
    open.add_rule("CC -> 'as' 'well' 'as'");
    drop(open);
    fs::rename(place.path("work"), place.path("moved")).unwrap();
    let session = Some(place.path("moved/sessions/s.ron").display().to_string());
    place.launch =
        LaunchOptions { session, recovery_folder: place.launch.recovery_folder.take(), ..LaunchOptions::default() };
    assert_eq!(derivable(place.open().settle()), 2);
}

#[test]
fn a_check_corpus_with_more_or_fewer_files_replaces_the_stored_one() {
    let names = |list: &str| list.split_whitespace().map(String::from).collect::<Vec<_>>();
    let stored = names("a b");
    for (named, replaces) in [("", false), ("a b", false), ("a", true), ("a b c", true), ("a c", true)] {
        let launch = LaunchOptions { check: names(named), ..LaunchOptions::default() };
        assert_eq!(launch.replaces_check_corpus(&stored), replaces, "{named}");
    }
}
