//! Reading a long sentence's chart and trees.

use super::User;

const LONG: &str = "After the storm had passed , the crew of the ferry inspected {[the hull] , [the engines in the lower deck] \
    and [every {[rope] or [chain]} on board]} , while the passengers who had waited since dawn in the cold hall by the pier \
    {[drank tea from paper cups] and [complained to anyone who would listen about the delay]} .\n";

#[test]
fn a_long_sentence_has_an_overview_and_every_glyph_is_in_the_legend() {
    let folder = tempfile::tempdir().unwrap();
    let mut user = User::of_text(&folder, LONG, (120, 36));
    insta::assert_snapshot!("long_120x36", user.screen());
    user.press("Tab z").sees("& key");
    for level in [5, 20, 60] {
        user.app.workbench.set_step(level);
        user.settle();
        let (screen, lines) = (user.screen(), user.lines());
        let legend =
            lines.iter().filter(|line| line.contains(" behind") || line.contains("& key")).cloned().collect::<String>();
        assert!("★◆▲◇█▓▒░•▀▄".chars().all(|glyph| !screen.contains(glyph) || legend.contains(glyph)), "{screen}");
    }
}

#[test]
fn one_key_shows_the_best_tree_through_a_rival() {
    let mut user = User::sample(160, 45);
    user.press("Tab Tab ↓ b").sees("behind, with 2–7").sees("shown We {[sampled soil] , [water] and [also]} air .");
    let reading = user.app.workbench.shown_sentence().unwrap();
    let (nodes, selected) = reading.nodes();
    let lead = reading.detail.explanation.parses[0].score - reading.parse().unwrap().score;
    assert!(lead > 0.0 && (nodes[selected.unwrap()].behind().unwrap() - lead).abs() < 1e-3);
    user.press("b").sees("Trees · 1 of");
}
