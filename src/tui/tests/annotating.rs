//! Making gold, and guarding a grammar.

use crossterm::event::{MouseButton, MouseEventKind};

use super::User;
use crate::chart::Discriminant;
use crate::corpus::{Corpus, bracket};
use crate::eval::Status;
use crate::workbench::LaunchOptions;

const RAW: &str = "We asked the keeper of the lighthouse and his daughter.\nGulls followed the boat.\nBring a coat or a blanket.\nxx yy\n";

impl User {
    /// Answers questions until the tree on show is this one.
    pub(super) fn decide_on(&mut self, brackets: &str) -> &mut Self {
        let sentence = bracket::parse(brackets).unwrap();
        let gold = sentence.coordinations.clone().unwrap();
        let pairs = gold.iter().flat_map(|list| list.pairs(&sentence));
        let facts: Vec<_> = pairs.flat_map(|pair| Discriminant::of(pair, &sentence)).collect();
        for _ in 0..4 {
            if self.app.workbench.shown_sentence().unwrap().parse().unwrap().coordinations == gold {
                return self;
            }
            let is_so = facts.contains(&self.app.workbench.questions().unwrap()[0].discriminant);
            self.press(if is_so { "y" } else { "r" });
        }
        panic!("{}", self.screen())
    }
}

#[test]
fn raw_text_becomes_a_treebank_without_a_bracket_typed() {
    let folder = tempfile::tempdir().unwrap();
    let mut user = User::of_text(&folder, RAW, (120, 36));
    assert!(!user.sees("no gold yet").screen().contains("not gold"));
    user.press("6").decide_on("We asked {[the keeper of the lighthouse] and [his daughter]} .");
    insta::assert_snapshot!("deciding", user.screen());
    user.press("a 0 a").sees("3/4 reviewed").press("u").sees("2/4 reviewed").press("U J X").sees("4/4 reviewed");
    assert_eq!(user.app.workbench.evaluation().finished().unwrap().figures.coverage.total, 2);

    for name in ["gold.txt", "gold.jsonl"] {
        let path = folder.path().join(name);
        user.app.workbench.write_corpus(path.clone()).unwrap();
        user.settle();
        let written = Corpus::open(&path).unwrap().sentences;
        let lists: Vec<_> = written.iter().map(|sentence| sentence.coordinations.as_ref().map(Vec::len)).collect();
        assert_eq!(lists, [Some(1), Some(0), Some(1), None], "{name}");
    }
    assert_eq!(std::fs::read_to_string(folder.path().join("own.txt")).unwrap(), RAW);
}

#[test]
fn edges_move_by_key_and_by_mouse_to_gold_that_the_grammar_lacks() {
    let folder = tempfile::tempdir().unwrap();
    let mut user = User::of_text(&folder, "We sell {[green tea] and [also milk]} today .\n", (120, 36));
    user.press("g → → [").sees("gold  We sell {[green tea] and also [milk]} today").sees("1 corrected");
    user.sees("file  We sell {[green tea] and [also milk]}");
    user.press("u").sees("0 corrected").press("U");
    let row = user.lines().iter().rposition(|line| line.contains("<and>")).unwrap();
    let column = |user: &User, text: &str| user.lines()[row].split(text).next().unwrap().chars().count() as u16;
    for (kind, text) in
        [(MouseEventKind::Down(MouseButton::Left), "[green"), (MouseEventKind::Up(MouseButton::Left), "tea")]
    {
        let (column, modifiers) = (column(&user, text), crossterm::event::KeyModifiers::NONE);
        user.app.handle(crossterm::event::Event::Mouse(crossterm::event::MouseEvent {
            kind,
            column,
            row: row as u16,
            modifiers,
        }));
        user.settle();
    }
    user.sees("gold  We sell green {[tea] and also [milk]} today");
    assert_eq!(user.status(), Some(Status::Underivable));
    user.run("revert-gold").sees("0 corrected");
}

#[test]
fn a_suite_is_counted_as_the_grammar_changes_and_takes_generated_sentences() {
    let folder = tempfile::tempdir().unwrap();
    let suite = folder.path().join("suite.txt");
    std::fs::write(&suite, "{[tea] and [milk]}\n{[tea] and also [milk]}\n* {[tea] ; [milk]}\n").unwrap();
    let mut user =
        User::new(&LaunchOptions { suite: Some(suite.display().to_string()), ..LaunchOptions::default() }, 160, 45);
    user.sees("suite 2 pass 1 fail").press("1 e").write(" | CJT CC W CJT").sees("suite 3 pass 0 fail");
    user.press("Esc 7 Enter").write("CJT CC W CJT").press("Enter *").sees("suite 3 pass 1 fail");
    assert!(std::fs::read_to_string(&suite).unwrap().lines().nth(3).unwrap().starts_with("* "));
    user.press("↑ +").sees("suite 4 pass 0 fail");
}

#[test]
fn accepting_keeps_gold_that_the_user_entered_and_says_when_it_replaces_any() {
    let folder = tempfile::tempdir().unwrap();
    let mut user = User::of_text(&folder, "{?} I came , I saw .\n{[We like tea] and [milk]} .\n", (120, 36));
    user.press("g → → & u U a").sees("Kept the gold of own-1").press("K").sees("gold  I {[came] , [I]} saw");
    user.press("Esc a K").sees("gold  I {[came] , [I]} saw").press("J a").sees("Replaced the gold of own-2");
}

#[test]
fn a_half_made_decision_is_named_wherever_it_changes_the_tree_on_show() {
    let mut user = User::sample(120, 35);
    user.press("f f g").sees("Gold · as it stands").press("r").sees("Gold · as your answers have it");
    assert!(!user.press("1").sees("keeps to your 1 answer").press("u").screen().contains("keeps to your"));
}
