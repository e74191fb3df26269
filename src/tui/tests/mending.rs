//! From a mis-parse or a search to a preference.

use super::User;
use crate::eval::Status;
use crate::workbench::LaunchOptions;

#[test]
fn a_suggested_preference_turns_its_sentence_and_is_measured_on_the_check_corpus() {
    let folder = tempfile::tempdir().unwrap();
    let check = folder.path().join("check.txt");
    std::fs::write(&check, "The|DT tent|NN is|VBZ {[dry|JJ] and|CC [warm|JJ]} again|RB .|.\n").unwrap();
    let mut user =
        User::new(&LaunchOptions { check: vec![check.display().to_string()], ..LaunchOptions::default() }, 160, 45);
    user.sees("check 100.0%").press("/").write("s033").press("Enter").sees("s033 is mis-parsed");
    insta::assert_snapshot!("preferences", user.press("s").screen());
    assert_eq!(user.press("Enter").status(), Some(Status::Correct));
    user.press("Esc 3 + + + + + +");
    assert_eq!(user.status(), Some(Status::MisParsed));
    assert_eq!(user.press("=").status(), Some(Status::Correct));
}

#[test]
fn a_pattern_is_searched_for_and_becomes_a_preference() {
    let mut user = User::sample(160, 45);
    user.press("/").write("[..] 'or' [..]").press("Enter");
    let all = user.app.workbench.list().count();
    user.press("/").write("in:wrong [..] 'or' [..]").press("Enter");
    assert!((1..all / 2).contains(&user.app.workbench.list().count()), "{}", user.screen());
    user.press("P").sees("(\"[..] 'or' [..]\", -1.0)").press("Esc /").write("[..] 'or").sees("quote");
}
