//! What each key means, and how the user finds and changes that.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::User;
use crate::tui::keymap_file;
use crate::workbench::View;

impl User {
    /// Runs a command through the palette, by its name.
    pub(super) fn run(&mut self, name: &str) -> &mut Self {
        self.press(":").write(name).press("Enter")
    }

    fn rebind(&mut self, keys: &str) -> Result<&mut Self, String> {
        let text = format!("(\n    version: 1,\n    keys: {{\n{keys}\n    }},\n)");
        let outcome = keymap_file::parse("keys.ron", &text).and_then(|bindings| self.app.keymap.rebind(&bindings));
        outcome.map_err(|error| format!("{error:#}"))?;
        self.settle();
        Ok(self)
    }

    fn key_bar(&self) -> String {
        self.lines().pop().unwrap()
    }
}

#[test]
fn a_letter_means_one_thing_everywhere() {
    let user = User::sample(80, 24);
    let mut meanings: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for command in user.commands() {
        for key in command.keys.iter().filter(|key| key.len() == 1 && key.chars().all(char::is_alphanumeric)) {
            meanings.entry(key).or_default().push(command.name);
        }
    }
    // Each pane that moves sideways declares these two, which are the arrows.
    for (letter, arrow) in [("h", "left"), ("l", "right")] {
        assert!(meanings.remove(letter).unwrap().iter().all(|name| *name == arrow));
    }
    assert!(meanings.len() > 20);
    for (letter, names) in meanings {
        assert_eq!(names.len(), 1, "{letter} runs {names:?}");
    }
}

#[test]
fn commands_of_one_name_have_the_same_keys_and_no_key_hides_another_command() {
    let user = User::sample(80, 24);
    let keymap = &user.app.keymap;
    let declared: Vec<_> = user.commands().into_iter().flat_map(|command| keymap.declarations(command.name)).collect();
    for own in &declared {
        assert_eq!(keymap.keys(own.name), own.keys, "{}", own.name);
        for other in declared.iter().filter(|other| other.name != own.name && own.competes_with(other)) {
            assert!(own.keys.iter().all(|key| !other.keys.contains(key)), "{} and {}", own.name, other.name);
        }
    }
}

fn names_in_advice(folder: &Path, found: &mut BTreeSet<String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            names_in_advice(&path, found);
        } else if !path.ends_with("keymap.rs") && !path.ends_with(file!()) {
            let text = std::fs::read_to_string(&path).unwrap();
            let names = text.split('⟨').skip(1).filter_map(|rest| Some(rest.split_once('⟩')?.0));
            found.extend(
                names.filter(|name| name.chars().all(|c| c.is_ascii_alphabetic() || c == '-')).map(str::to_owned),
            );
        }
    }
}

#[test]
fn all_advice_names_commands_that_exist() {
    let mut named = BTreeSet::new();
    for folder in ["src/tui", "src/workbench", "sessions"] {
        names_in_advice(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &mut named);
    }
    assert!(named.len() > 40);
    let commands = User::sample(80, 24).commands();
    for name in named {
        assert!(commands.iter().any(|command| command.name == name), "{name}");
    }
}

#[test]
fn the_help_opens_with_the_main_loop_on_a_small_screen_and_then_lists_every_command() {
    let mut user = User::sample(80, 24);
    insta::assert_snapshot!("help_80x24", user.press("?").sees("Quit; all work").sees("lists all keys").screen());
    let mut user = User::session("arcs", 240, 70);
    user.press("? ?");
    for command in user.commands() {
        user.sees(command.title).sees(command.name);
    }
}

#[test]
fn the_manual_lists_every_command_with_its_keys_and_its_name() {
    let manual = include_str!("../../../docs/keys.md");
    let commands = User::sample(80, 24).commands();
    for command in &commands {
        let keys: Vec<String> = command.keys.iter().map(|key| format!("`{key}`")).collect();
        let row = format!("| {} | {} | {} |", keys.join(" "), command.title, command.name);
        assert!(manual.contains(&row), "{row}");
    }
    let tables = manual.split_once("| keys | command | name |").unwrap().1;
    let rows = tables.lines().filter(|line| line.starts_with("| ") && !line.starts_with("| keys |"));
    assert_eq!(rows.count(), commands.len());
}

#[test]
fn the_key_bar_leads_with_the_next_step_for_the_selected_sentence() {
    let mut user = User::session("tour", 80, 24);
    for (id, step) in
        [("s004", " s suggest a rule "), ("s033", " s suggest a preference "), ("raw-10", " 6 annotate it ")]
    {
        let bar = user.press("/").write(id).press("Enter").key_bar();
        assert!(bar.starts_with(step) && bar.ends_with("Space menu  ? help  q quit"), "{bar}");
    }
    assert!(user.press("/").write("s010").press("Enter Esc").key_bar().starts_with(" f list the failures "));
    assert!(user.press("f s Enter Esc").key_bar().starts_with(" d see what changed "), "{}", user.screen());
    user.press("d").sees(" changed ");
    assert!(user.press("e").write(" (").press("Esc").key_bar().starts_with(" e mend the grammar "));
}

#[test]
fn the_menu_has_what_applies_to_the_selected_thing() {
    let mut user = User::sample(120, 35);
    let menu = user.press("Space").sees("Correct the gold by hand").sees("List where two scorers disagree").screen();
    assert!(!menu.contains("Remove the sentence that you typed") && !menu.contains("Open another grammar"));
    user.press("Esc s Space").write("gains").press("Enter").sees("13 would gain");
    user.press("Esc Tab Space").sees("Play the levels");
    assert!(!user.screen().contains("Write a note"));
}

#[test]
fn the_palette_finds_a_command_by_its_words_or_its_name_in_any_view() {
    let mut user = User::sample(200, 60);
    user.run("export errors")
        .sees("Export the list to")
        .press("Esc :")
        .write("zzz")
        .sees("Nothing matches")
        .press("Esc");
    user.run("standrd keys").sees("│ standard keys │").run("open-suite").sees("The test suite's file");
    assert_eq!(user.app.workbench.view(), View::Suite);
}

#[test]
fn a_letter_of_another_view_says_where_it_works() {
    User::sample(120, 35).press("y").sees("y works in view 6: Yes to the selected question");
}

#[test]
fn a_bound_key_leaves_its_former_command_and_all_advice_follows() {
    let mut user = User::sample(120, 35);
    user.rebind(r#""suggest": ["e"], "undo": ["ctrl+b", "F5"], "editor-undo": ["Ctrl-B"]"#).unwrap();
    user.sees(" e suggests a rule ").sees(" :edit edits ").press("s");
    assert!(!user.screen().contains("Suggestions"));
    user.press("e Enter").sees("; Ctrl-B undoes that").sees("▲7.0").press("Ctrl-B").sees("coverage 78.4%");
    user.run("edit").sees("Grammar · editing").sees("Ctrl-B undo");
}

#[test]
fn a_bad_keymap_is_refused_with_its_line_and_cause() {
    for (keys, message) in [
        (r#""notte": ["N"]"#, "keys.ron:4: there is no command notte; did you mean note?"),
        (r#""note": ["Shift-Ctrl"]"#, "keys.ron:4: \"Shift-Ctrl\" is no key"),
        ("\"note\": [\"N\"],\n// \"note\": []\n\"note\": []", "keys.ron:6: note is bound a second time"),
        ("\"note\": [\"N\"],\n\"export\": [\"N\"]", "keys.ron:5: N is bound to note too"),
        (r#""editor-save": ["s"]"#, "keys.ron:4: editor-save works in the editor, where s must type itself"),
        (r#""note": [":", "Ctrl-P"]"#, "keys.ron:4: this leaves palette without a key"),
        (r#""note": "N""#, "keys.ron:4: Expected opening `[`"),
    ] {
        let error = User::sample(80, 24).rebind(keys).err().unwrap();
        assert!(error.starts_with(message), "{error}");
    }
    let newer = keymap_file::parse("keys.ron", "(version: 2, chords: [])").err().unwrap();
    assert!(newer.to_string().contains("keymap format version 2"), "{newer}");
}

#[test]
fn the_released_keymap_restores_each_letter_of_each_pane() {
    let mut user = User::sample(160, 45);
    user.app.keymap.rebind(&keymap_file::open(Some("released")).unwrap()).unwrap();
    let anywhere = "Space=play b=best-through t=derivation p=pair d=disagreements T=tag A=accept-anywhere M=tune \
        D=compare-grammar O=open-grammar G=bottom n=note e=edit f=next-filter";
    for (way_there, meanings) in [
        ("1", anywhere),
        ("1 s", "a=suggest-for-all v=other-suggestions g=list-mended b=list-broken r=ranking"),
        ("2", "b=compare-from"),
        ("3", "g=generate-with-this e=edit"),
        ("3 Tab", "g=list-mended b=list-broken e=edit"),
        ("4", "t=theorem"),
        ("6", "a=accept y=yes n=no ~=list-open R=revert-gold e=to-gold-pane"),
        ("7", "L=open-suite r=generate-with R=generate-again"),
    ] {
        user.press(way_there);
        for (key, name) in meanings.split(' ').map(|pair| pair.split_once('=').unwrap()) {
            let bound = user.app.commands().find(|(_, command)| user.app.keymap.is_bound(command.name, key));
            assert_eq!(bound.map(|(_, command)| command.name), Some(name), "{key} after {way_there}");
        }
    }
}

#[test]
fn no_pane_advises_a_letter_while_letters_are_typed() {
    let mut user = User::sample(120, 35);
    assert!(!user.sees("s suggests a rule").press("e").screen().contains("s suggests a rule"));
}
