//! Presses keys, and compares the screen.

mod annotating;
mod chart;
mod evidence;
mod from_nothing;
mod keys;
mod mending;
mod room;
mod tour;

use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::style::Color;
use unicode_width::UnicodeWidthStr;

use super::App;
use super::app::Command;
use crate::parse::Settings;
use crate::workbench::LaunchOptions;

fn on_corpus(path: &std::path::Path) -> LaunchOptions {
    LaunchOptions {
        settings: Settings { corpora: vec![path.display().to_string()], ..Settings::default() },
        ..LaunchOptions::default()
    }
}

fn under_basic(path: &std::path::Path) -> LaunchOptions {
    let mut launch = on_corpus(path);
    launch.settings.grammar = Some("basic".into());
    launch
}

struct User {
    app: App,
    updates: Receiver<()>,
    terminal: Terminal<TestBackend>,
}

fn key_named(name: &str) -> KeyEvent {
    use KeyCode::{
        BackTab, Backspace, Char, Delete, Down, End, Enter, Esc, F, Home, Left, PageDown, PageUp, Right, Tab, Up,
    };
    let special =
        [Left, Right, Up, Down, PageUp, PageDown, Home, End, Tab, BackTab, Enter, Esc, Delete, Backspace, F(1)];
    let letters =
        (' '..='~').flat_map(|c| [Char(c).into(), KeyEvent::new(Char(c.to_ascii_lowercase()), KeyModifiers::CONTROL)]);
    special.map(KeyEvent::from).into_iter().chain(letters).find(|&key| super::keys::name(key) == name).unwrap()
}

impl User {
    fn new(launch: &LaunchOptions, width: u16, height: u16) -> Self {
        let (workbench, updates) = crate::workbench::tests::start(launch).unwrap();
        let mut user = Self {
            app: super::open(workbench, launch),
            updates,
            terminal: Terminal::new(TestBackend::new(width, height)).unwrap(),
        };
        user.settle();
        user
    }

    fn sample(width: u16, height: u16) -> Self {
        Self::new(&LaunchOptions::default(), width, height)
    }

    fn session(name: &str, width: u16, height: u16) -> Self {
        Self::new(&LaunchOptions { session: Some(name.into()), ..LaunchOptions::default() }, width, height)
    }

    /// Pauses until all results are on the screen.
    fn settle(&mut self) {
        self.app.tick(Instant::now() + Duration::from_secs(5));
        self.draw();
        // A frame asks for the results that it shows, and so may start more jobs.
        while self.app.workbench.is_busy() {
            self.updates.recv_timeout(Duration::from_secs(120)).unwrap();
            self.app.settle();
            self.draw();
        }
    }

    fn draw(&mut self) {
        self.terminal.draw(|frame| self.app.draw(frame)).unwrap();
    }

    fn press(&mut self, keys: &str) -> &mut Self {
        for name in keys.split(' ') {
            self.app.handle(Event::Key(key_named(name)));
            self.settle();
        }
        self
    }

    fn write(&mut self, text: &str) -> &mut Self {
        text.chars().for_each(|c| self.app.handle(Event::Key(KeyCode::Char(c).into())));
        self.settle();
        self
    }

    /// Writes `text` to a file of `folder`, and opens it as the corpus, under the basic grammar.
    fn of_text(folder: &tempfile::TempDir, text: &str, (width, height): (u16, u16)) -> Self {
        let path = folder.path().join("own.txt");
        std::fs::write(&path, text).unwrap();
        Self::new(&under_basic(&path), width, height)
    }

    fn status(&self) -> Option<crate::eval::Status> {
        self.app.workbench.list().status(self.app.workbench.selected()?)
    }

    fn commands(&self) -> Vec<&'static Command> {
        self.app.groups.iter().flat_map(|(_, group)| group.commands).collect()
    }

    fn lines(&self) -> Vec<String> {
        let buffer = self.terminal.backend().buffer();
        let line = |cells: &[ratatui::buffer::Cell]| {
            let (mut line, mut column) = (String::new(), 0);
            while let Some(cell) = cells.get(column) {
                line += cell.symbol();
                column += cell.symbol().width().max(1);
            }
            line.trim_end().to_owned()
        };
        buffer.content.chunks(buffer.area.width.into()).map(line).collect()
    }

    fn screen(&self) -> String {
        self.lines().join("\n")
    }

    #[track_caller]
    fn sees(&mut self, text: &str) -> &mut Self {
        assert!(self.screen().contains(text), "no {text:?} in\n{}", self.screen());
        self
    }

    fn mouse(&mut self, kind: MouseEventKind, text: &str) -> &mut Self {
        let (row, column) = self
            .lines()
            .iter()
            .enumerate()
            .find_map(|(row, line)| Some((row, line[..line.find(text)?].width())))
            .unwrap();
        self.app.handle(Event::Mouse(MouseEvent {
            kind,
            column: column as u16,
            row: row as u16,
            modifiers: KeyModifiers::NONE,
        }));
        self.settle();
        self
    }

    fn click(&mut self, text: &str) -> &mut Self {
        self.mouse(MouseEventKind::Down(MouseButton::Left), text)
    }
}

#[test]
fn first_screens() {
    insta::assert_snapshot!("first_160x45", User::sample(160, 45).screen());
    insta::assert_snapshot!("first_120x36", User::sample(120, 36).screen());
    insta::assert_snapshot!("tour_80x24", User::session("tour", 80, 24).screen());
}

#[test]
fn from_a_cause_to_a_rule_and_its_history() {
    let mut user = User::sample(120, 36);
    insta::assert_snapshot!("suggestions", user.press("f s").screen());
    user.press("Enter").sees("coverage 85.4% ▲7.0 (+13 −0)").sees(" 27 underivable ");
    insta::assert_snapshot!("history", user.press("2").screen());
    user.press("Tab Enter").sees(" 13 newly").press("u").sees("coverage 78.4% ▼7.0 (+0 −13)");
    insta::assert_snapshot!("rules", user.press("3").screen());
}

#[test]
fn suggestions_give_their_room_back_on_a_small_screen() {
    User::sample(80, 24).press("w s").sees("Suggestions ·").press("Esc").sees("Why · s001");
}

#[test]
fn typing_shows_diagnostics_and_keeps_the_last_good_results() {
    let mut user = User::sample(120, 36);
    user.press("e").write(" | CJT CC W CJTT");
    insta::assert_snapshot!("invalid", user.sees("did you mean CJT?").sees("last good results").screen());
    user.press("Backspace").sees("▲").press("Ctrl-Z Ctrl-Z").sees("coverage 78.4%").press("Ctrl-Y").sees("CJTT");
}

#[test]
fn the_other_parsers_and_the_alignment_grid() {
    insta::assert_snapshot!("words", User::session("words", 120, 36).press("→ → →").screen());
    insta::assert_snapshot!("arcs", User::session("arcs", 120, 36).press("→ Enter → → →").screen());
    insta::assert_snapshot!(
        "pair",
        User::sample(120, 36).press("↓ ↓ m").write("alignment").press("Enter").run("pair").screen()
    );
}

#[test]
fn the_word_view_follows_typing_and_names_the_word_that_kills_a_prefix() {
    let mut user = User::session("words", 120, 36);
    user.press("i")
        .write("she sold th")
        .sees("Words · 2/2")
        .write("e near ")
        .sees("it dies at word")
        .sees("4, 'near'.")
        .sees("could come ADJ NOUN");
}

#[test]
fn levels_step_and_play_and_trees_page() {
    let mut user = User::sample(160, 45);
    user.sees("level 6/9")
        .press("←")
        .sees("level 5/9")
        .sees("at level 5")
        .press("{ {")
        .sees("level 3/9")
        .sees("[water] and [also]");
    user.press("p").sees("level 4/9 ▶");
    (2..9).for_each(|seconds| user.app.tick(Instant::now() + Duration::from_secs(10 * seconds)));
    user.settle();
    user.sees("level 9/9 ─").press("] ] ] ] ] ] ] ] ] ] ]").sees("Trees · 12 of").press("t").sees("CC and");
}

#[test]
fn search_sort_notes_and_a_sentence_of_one_s_own() {
    let mut user = User::sample(160, 45);
    user.press("/")
        .write("hrses seals")
        .press("Enter")
        .sees("s010 is")
        .press("n")
        .write("a note")
        .press("Enter #")
        .write("list, long")
        .press("Enter");
    user.sees("a note #list #long").press("Esc F").sees("1 annotated").press("Esc o o o").sees("least sure first");
    let list = user.app.workbench.list();
    let margins: Vec<f32> = (0..list.len()).filter_map(|position| list.margin(list.row(position)?)).collect();
    assert!(margins.len() > 150 && margins.windows(2).all(|two| two[0] <= two[1] + 1e-3));
    user.press("i").write("We sell tea, milk and juice.").press("Enter").sees("We sell {[tea] , [milk] and [juice]} .");
    user.run("disagreements").sees("scorers disagree");
    assert!((1..150).contains(&user.app.workbench.list().count()));
}

#[test]
fn the_mouse_selects_scrolls_and_edits() {
    let mut user = User::sample(180, 45);
    user.click("late and crowded")
        .sees("s002 is")
        .mouse(MouseEventKind::ScrollDown, "late and crowded")
        .sees("s003 is");
    user.click("SEP -> ','").write("X").sees("\"XSEP -> ','\"").click("2 history").sees("History");
}

#[test]
fn a_long_sentence_scrolls_to_its_cell_and_no_text_drives_the_terminal() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), format!("{}{{[犬\u{1b}] and also [last]}} .", "cells grew , ".repeat(52))).unwrap();
    let mut user = User::new(&under_basic(file.path()), 80, 24);
    user.sees("level 4/161")
        .sees("157 犬␛")
        .sees("Tab here for the rest")
        .press("Tab Tab Tab Tab End")
        .sees("[also last]} .");
    assert!(user.app.focused().placement.name == "Sentence" && !user.screen().contains('\u{1b}'));
    user.app.has_colour = false;
    // The cell that a wide character hides is never drawn again.
    user.terminal = Terminal::new(TestBackend::new(80, 24)).unwrap();
    user.settle();
    assert!(
        user.terminal.backend().buffer().content.iter().all(|cell| cell.fg == Color::Reset && cell.bg == Color::Reset)
    );
}

#[test]
fn no_key_at_any_size_panics() {
    // These would write files, or ask for the terminal.
    let harmless = |key: &&str| {
        !["x", "S", "W", "Space", "*", "+", "Ctrl-S", ":", "Ctrl-P", "E", "q", "Ctrl-C", "Ctrl-Q"].contains(key)
    };
    let keys: Vec<&str> = User::sample(80, 24)
        .commands()
        .into_iter()
        .flat_map(|command| command.keys)
        .copied()
        .chain(["Esc"; 8])
        .filter(harmless)
        .collect();
    let mut random = fastrand::Rng::with_seed(1);
    for session in ["tour", "words", "arcs"] {
        let mut user = User::session(session, 80, 24);
        for _ in 0..250 {
            let size = |random: &mut fastrand::Rng, most: u16| {
                if random.bool() { random.u16(1..=8) } else { random.u16(1..=most) }
            };
            let (width, height) = (size(&mut random, 220), size(&mut random, 60));
            user.terminal.backend_mut().resize(width, height);
            user.app.handle(Event::Key(key_named(keys[random.usize(..keys.len())])));
            user.app.settle();
            user.terminal.draw(|frame| user.app.draw(frame)).unwrap();
            assert!(
                user.app.workbench.messages().shown().is_none_or(|message| !message.text.contains("a bug")),
                "{:?}",
                user.app.workbench.messages().shown()
            );
        }
    }
}

#[test]
fn predicted_tags_are_shown_as_such_once_a_rule_needs_them() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("gold.txt");
    std::fs::write(&path, "We sell {[tea] and also [milk]} .\n").unwrap();
    let mut user = User::new(&under_basic(&path), 120, 36);
    assert!(!user.sees("coverage 0.0%").screen().contains("predicted:"));
    user.press("e")
        .write(" | CJT CC <RB> CJT")
        .sees("coverage 100.0%")
        .sees("predicted: We/PRP sell/VBP tea/NN and/CC also/RB");
    user.write(" | CJT CC <ADV> CJT").sees("the grammar names <ADV>, but these sentences have other tags");
    user.press("Esc !").sees("Notices").sees("the grammar names <ADV>");
}

#[test]
fn alt_gr_types_in_the_editor_and_in_prompts_and_reaches_commands() {
    fn alt_gr<'a>(user: &'a mut User, text: &str) -> &'a mut User {
        let key = |c| Event::Key(KeyEvent::new(KeyCode::Char(c), KeyModifiers::CONTROL | KeyModifiers::ALT));
        text.chars().for_each(|c| user.app.handle(key(c)));
        user.settle();
        user
    }
    let mut user = User::session("words", 160, 45);
    alt_gr(user.press("n"), "|[{ą").sees("Note: |[{ą").press("Esc 1");
    alt_gr(user.press(":"), "@\\").sees("> @\\").press("Esc");
    alt_gr(&mut user, "]").sees("Trees · 2 of");
    alt_gr(user.press("e"), "|[{").sees("|[{\",");
}

#[test]
fn a_ligature_costs_no_letter_and_a_vowel_sign_has_its_own_cell() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), "{[سلامت] and [நாய்]} .").unwrap();
    let mut user = User::new(&on_corpus(file.path()), 160, 45);
    user.sees("{[سلامت\u{200e}] and [நாய்]} .");
    assert_eq!(super::text::cells("நாய்").collect::<Vec<_>>(), [("ந", 1), ("ா", 1), ("ய்", 1)]);
}
