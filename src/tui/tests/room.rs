//! Which panes are in sight, and how large.

use ratatui::layout::Rect;

use super::User;
use crate::workbench::View;

impl User {
    fn area_of(&self, pane: &str) -> Option<Rect> {
        self.app.slots.iter().find(|slot| slot.placement.name == pane).unwrap().area
    }
}

#[test]
fn four_panes_stand_side_by_side_and_the_focused_one_is_the_widest() {
    let panes = ["Sentences", "Chart", "Nodes", "Trees"];
    let mut user = User::sample(120, 35);
    for focused in panes {
        let width = |pane: &str| user.area_of(pane).unwrap().width;
        assert!(width(focused) >= 36, "{}", user.screen());
        assert!(panes.iter().all(|pane| (18..=width(focused)).contains(&width(pane))), "{}", user.screen());
        user.press("Tab");
    }
}

#[test]
fn a_key_brings_in_the_pane_that_it_acts_on_from_wherever_the_user_is() {
    let places = ["1", "Tab Tab", "Tab Tab Tab", "Tab Tab Tab z", "s", "2 Tab", "3 Tab", "6", "6 Tab", "7"];
    let keys = [("←", "Chart"), ("}", "Chart"), ("]", "Trees"), ("t", "Trees"), ("o", "Sentences"), ("_", "Sentence")];
    let mut user = User::sample(80, 24);
    for place in places {
        for (key, pane) in keys {
            user.press("1").press(place).press(key);
            assert!(user.area_of(pane).is_some(), "{key} after {place}:\n{}", user.screen());
        }
    }
}

#[test]
fn the_selection_does_not_move_unseen_in_the_view_of_the_suite() {
    User::sample(80, 24).press("7 J").sees("Why · s002");
}

#[test]
fn the_legend_takes_no_line_that_the_cells_could_use() {
    let mut user = User::sample(80, 24);
    let bottom = usize::from(user.area_of("Chart").unwrap().bottom()) - 1;
    let legend: Vec<usize> = (0..=bottom).filter(|&row| user.lines()[row].contains(" best ")).collect();
    assert_eq!(legend, [bottom], "{}", user.screen());
    assert!(!user.screen().contains("in tree"));
    User::sample(160, 60).sees("• in tree").sees("✗ fails");
    user.press("Tab z").sees("• in tree");
}

#[test]
fn the_view_of_dependencies_is_offered_only_for_a_corpus_that_has_them() {
    let mut user = User::sample(200, 50);
    assert!(!user.sees("4 words").screen().contains("5 arcs"));
    user.press("5").sees("which this corpus lacks");
    assert_eq!(user.app.workbench.view(), View::Chart);
    assert!(!user.press(":").write("Japanese").screen().contains("Japanese dependencies"));
    User::session("arcs", 200, 50).press("1").sees("5 arcs").press("5").sees("Transitions");
}
