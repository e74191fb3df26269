//! The real binary in a pseudo-terminal.
#![cfg(all(unix, feature = "cli"))]

use std::io::{Read, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

const PROGRAM: &str = env!("CARGO_BIN_EXE_conjunct");

struct Terminal {
    child: Box<dyn Child + Send + Sync>,
    keys: Box<dyn Write + Send>,
    screen: Arc<Mutex<vt100::Parser>>,
    master: Box<dyn MasterPty + Send>,
}

impl Terminal {
    fn open(folder: &Path, arguments: &[&str]) -> Self {
        Self::run(folder, PROGRAM, arguments)
    }

    fn run(folder: &Path, program: &str, arguments: &[&str]) -> Self {
        let pair = native_pty_system().openpty(PtySize { rows: 40, cols: 140, ..PtySize::default() }).unwrap();
        let mut command = CommandBuilder::new(program);
        command.args(arguments);
        command.cwd(folder);
        let editor = r#"sh -c 'sed "s/SEP -> /SEP -> <:> | /" "$0" > edited && cp edited "$0"'"#;
        for (name, value) in [
            ("TERM", "xterm-256color"),
            ("CONJUNCT_DATA", "data"),
            ("CONJUNCT_CACHE", "cache"),
            ("CONJUNCT_CONFIG", "config"),
            ("VISUAL", editor),
        ] {
            command.env(name, value);
        }
        let child = pair.slave.spawn_command(command).unwrap();
        let screen = Arc::new(Mutex::new(vt100::Parser::new(40.try_into().unwrap(), 140.try_into().unwrap(), 0)));
        let (mut output, shared) = (pair.master.try_clone_reader().unwrap(), Arc::clone(&screen));
        std::thread::spawn(move || {
            let mut bytes = [0; 8192];
            while let Ok(count @ 1..) = output.read(&mut bytes) {
                shared.lock().unwrap().process(&bytes[..count]);
            }
        });
        Self { child, keys: pair.master.take_writer().unwrap(), screen, master: pair.master }
    }

    #[track_caller]
    fn until(&self, what: &str, holds: impl Fn(&vt100::Screen) -> bool) {
        let started = Instant::now();
        while !holds(self.screen.lock().unwrap().screen()) {
            assert!(
                started.elapsed() < Duration::from_secs(120),
                "no {what:?} in\n{}",
                self.screen.lock().unwrap().screen().contents()
            );
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    /// Types, and waits for the screen to show `text`.
    #[track_caller]
    fn after(&mut self, keys: &str, text: &str) -> &mut Self {
        self.keys.write_all(keys.as_bytes()).unwrap();
        self.until(text, |screen| screen.contents().contains(text));
        self
    }

    fn signal(&self, name: &str) {
        let id = self.child.process_id().unwrap().to_string();
        assert!(
            std::process::Command::new("sh").args(["-c", &format!("kill -{name} {id}")]).status().unwrap().success()
        );
    }

    fn until_restored(&self) {
        self.until("restored terminal", |screen| {
            !screen.alternate_screen()
                && !screen.hide_cursor()
                && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
        });
        self.until("line mode", |_| format!("{:?}", self.master.get_termios().unwrap().local_flags).contains("ICANON"));
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.child.kill().ok();
    }
}

#[test]
fn edit_evaluate_note_export_quit_and_reopen() {
    let folder = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &["--session", "mine"]);
    terminal.after("", "coverage 78.4%").after("", "exact F1");
    terminal
        .after("e | CJT SEP? CC <RB> CJT", "coverage 85.4% ▲7.0 (+13 −0)")
        .after("", "exact F1")
        .after("\x1b", "e edits");
    terminal.after("f", "27 underivable").after("nneeds a longer key\r", "note  needs a longer key");
    terminal.after("xerrors.csv\r", "Exported 27 sentences").after("q", "Saved the session");
    assert!(terminal.child.wait().unwrap().success());
    terminal.until_restored();
    let exported = std::fs::read_to_string(folder.path().join("errors.csv")).unwrap();
    assert!(exported.lines().count() == 28 && exported.contains("needs a longer key"));

    let mut terminal = Terminal::open(folder.path(), &["--session", "sessions/mine.ron"]);
    terminal
        .after("", "coverage 85.4% ▲7.0 (+13 −0)")
        .after("", "27 underivable")
        .after("", "note  needs a longer key");
}

#[test]
fn work_survives_a_kill_and_the_terminal_survives_an_editor_and_signals() {
    let folder = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    terminal
        .after("", "conjunct fetch genia")
        .after("", "coverage 78.4%")
        .after("E", "(+6 −0)")
        .after("nhalf a thought", "note  half a thought");
    let has_note = |entry: std::fs::DirEntry| {
        std::fs::read_to_string(entry.path()).is_ok_and(|text| text.contains("half a thought"))
            && entry.path().extension().is_some_and(|e| e == "ron")
    };
    terminal.until("recovery copy", |_| {
        std::fs::read_dir(folder.path().join("data/recovery")).unwrap().flatten().any(has_note)
    });
    terminal.signal("KILL");
    terminal.child.wait().unwrap();

    let mut terminal = Terminal::open(folder.path(), &[]);
    terminal.after("", "Picked up your unsaved work").after("", "(+6 −0)").after("", "note  half a thought");
    terminal.after("\x1a", "there is no shell to suspend to");
    terminal.after("?", "Help").signal("TERM");
    terminal.until_restored();
    terminal.after("", "Your work is kept");
}

#[test]
fn ctrl_z_goes_to_a_shell_that_can_bring_the_workbench_back() {
    let folder = tempfile::tempdir().unwrap();
    let mut terminal =
        Terminal::run(folder.path(), "sh", &["-mc", "\"$0\"; echo in the shell; read line; fg", PROGRAM]);
    terminal.after("", "coverage").after("\x1a", "in the shell").until_restored();
    terminal.after("\r", "coverage").after("?", "Help");
}

#[test]
fn a_costly_rule_is_named_in_the_header_and_can_be_undone_after_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("c.txt"),
        "we grow {[figs] , [plums] and [pears]} near the old mill , but they rot or fall , and we go",
    )
    .unwrap();
    let (arguments, named) = (["c.txt", "--chart-mb", "1"], "Too costly: COORD -> CJT N? CJT? SEP? N? CC N? W? CJT");
    let mut terminal = Terminal::open(folder.path(), &arguments);
    terminal
        .after("", "exact F1")
        .after("e | CJT N? CJT? SEP? N? CC N? W? CJT", named)
        .after("\x11", "Your work is kept");
    terminal.child.wait().unwrap();
    let mut terminal = Terminal::open(folder.path(), &arguments);
    terminal.after("", named).after("u", "").until("cheap grammar", |screen| !screen.contents().contains("costly"));
}

#[cfg(target_os = "linux")]
#[test]
fn what_a_library_prints_waits_until_the_screen_is_given_back() {
    let folder = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    terminal.after("", "coverage");
    let stderr = format!("/proc/{}/fd/2", terminal.child.process_id().unwrap());
    std::fs::File::options().append(true).open(stderr).unwrap().write_all(b"weights are scattered\n").unwrap();
    terminal.after("f", "underivable");
    assert!(!terminal.screen.lock().unwrap().screen().contents().contains("scattered"));
    terminal.after("q", "weights are scattered").until_restored();
}

#[test]
fn a_missing_grammar_is_started_on_request_and_typed_sentences_come_back_with_it() {
    let folder = tempfile::tempdir().unwrap();
    let grammar = folder.path().join("toy.cfg");
    let mut terminal = Terminal::open(folder.path(), &["-g", "toy.cfg"]);
    terminal.after("", "toy.cfg does not exist. Start it").after("n\r", "was not started");
    assert!(!terminal.child.wait().unwrap().success() && !grammar.exists());

    let mut terminal = Terminal::open(folder.path(), &["-g", "toy.cfg"]);
    terminal.after("", "[Y/n]").after("\r", "No sentence yet").after("ia fox sleeps\r", "own-1 parses");
    terminal.after("q", "Your work is kept");
    assert!(terminal.child.wait().unwrap().success() && std::fs::read_to_string(grammar).unwrap().starts_with("# "));
    Terminal::open(folder.path(), &["-g", "toy.cfg"]).after("", "1 all").after("", "own-1 parses");
}

#[test]
fn keys_come_from_the_configuration_folder_unless_a_keymap_is_named() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("config")).unwrap();
    std::fs::write(folder.path().join("config/keys.ron"), r#"(version: 1, keys: {"edit": ["F2"]})"#).unwrap();
    Terminal::open(folder.path(), &[]).after("", " F2 edits ");
    Terminal::open(folder.path(), &["--keymap", "released"]).after("", " e edits ").after("O", "Open the grammar");
    Terminal::open(folder.path(), &["--keymap", "mine.ron"]).after("", "mine.ron: no such keymap file");
}
