//! Starting with no grammar and no corpus.

use super::User;
use crate::eval::Status;
use crate::grammar::{Grammar, template_for};
use crate::workbench::LaunchOptions;

fn with_template(folder: &tempfile::TempDir, name: &str) -> User {
    let path = folder.path().join(name);
    let template = template_for(&path).unwrap();
    assert_eq!(Grammar::parse(template).1, []);
    std::fs::write(&path, template).unwrap();
    let mut launch = LaunchOptions::default();
    launch.settings.grammar = Some(path.display().to_string());
    User::new(&launch, 80, 24)
}

#[test]
fn each_template_opens_beside_an_empty_list_and_parses_the_sentence_that_it_proposes() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["toy.cfg", "toy.ron"] {
        let mut user = with_template(&folder, name);
        user.sees("No sentence yet").press("Esc").sees(" i type a sentence ");
        let text = user.app.workbench.draft().text().to_string();
        let proposed = text.lines().find_map(|line| line.split_once("Try: ")).unwrap().1;
        user.press("i").write(proposed).press("Enter").sees("own-1 parses");
        assert_eq!((user.status(), user.app.workbench.list().count()), (Some(Status::Correct), 1));
        assert!(!user.press("3").sees("none is open").screen().contains("dead"));
        assert_eq!(user.app.workbench.draft().history().revisions[0].coverage, None);
    }
}

#[test]
fn a_sentence_that_fails_only_on_its_stop_is_told_so_and_offered_one_rule() {
    let folder = tempfile::tempdir().unwrap();
    let mut user = with_template(&folder, "toy.cfg");
    user.press("i").write("the owl sleeps.").press("Enter").sees("only the final stop fails");
    assert_eq!(user.press("s").sees("S -> S '.'").app.workbench.suggestion_count(), 1);

    // With an unknown word as well, the stop is not taken for another word of some class.
    user.press("Esc i").write("the wren sleeps.").press("Enter").sees("word outside the grammar").press("s");
    let rules = user.sees("N -> 'wren'").app.workbench.suggested_rules().unwrap();
    assert!(rules.found.suggestions.ranked.iter().all(|suggestion| !suggestion.rule.to_string().contains("'.'")));
    user.press("Enter").sees("only the final stop fails").press("s Enter").sees("own-2 parses");
}

#[test]
fn no_key_panics_without_a_sentence() {
    let folder = tempfile::tempdir().unwrap();
    let mut user = with_template(&folder, "toy.cfg");
    for view in ["1", "2", "3", "4", "6", "7"] {
        for command in user.commands().into_iter().filter(|command| !command.name.contains("save")) {
            command.perform(&mut user.press(view).app);
            user.app.settle();
            user.settle();
            let message = user.app.workbench.messages().shown();
            assert!(message.as_ref().is_none_or(|message| !message.text.contains("a bug")), "{message:?}");
            user.press("Esc Esc");
        }
    }
    user.press("1").sees("No sentence yet");
}

#[test]
fn a_word_that_the_grammar_has_only_in_small_letters_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let mut user = with_template(&folder, "toy.cfg");
    user.press("i")
        .write("The owl sleeps")
        .press("Enter")
        .sees("the grammar has 'the' but not 'The' (token 1); capitals count");
}
