//! Plays the tour, and checks what each step promises.

use super::User;
use crate::eval::Status;

#[test]
fn each_step_keeps_its_promise() {
    for (width, height) in [(80, 24), (160, 45)] {
        let mut user = User::session("tour", width, height);
        let figures = |user: &User| user.app.workbench.evaluation().finished().unwrap().figures;
        user.sees("Tour 1/8").sees("right").sees("mis-parsed").sees("underivable");
        user.press(".").sees("level 7/11").press("←").sees("level 6/11").press("{").sees("level 5/11");

        let before = figures(user.press(".").sees("Why · s004 is underivable"));
        assert_eq!(user.press("s").sees("CC -> 'as' 'well' 'as'").press("Enter").status(), Some(Status::Correct));
        assert!(figures(&user).coverage.percent > before.coverage.percent);

        let before = figures(user.press(".").sees("Why · s033 is mis-parsed"));
        assert_eq!(user.press("s").sees("[..] .. [..] <RB").press("Enter").status(), Some(Status::Correct));
        assert!(figures(&user).exact_f1 > before.exact_f1);

        assert_eq!(user.press(".").status(), Some(Status::Unannotated));
        user.press("6").decide_on("We asked {[the keeper of the lighthouse] and [his daughter]} .");
        user.press("a").sees("201/216 reviewed");

        user.press(". 2").sees("History").press("3").sees("Rules").press("1 e").sees("Grammar").press("Esc u");
        assert_eq!(user.status(), Some(Status::Unannotated));
        user.press(". /").write("[..] 'or' [..]").press("Enter");
        assert!((10..60).contains(&user.app.workbench.list().count()));
        user.press("n").write("seen").press("Enter").sees("note  seen").press("x").sees("Export the list to");
        assert!(!user.press("Esc .").sees("conjunct fetch genia").press(".").screen().contains("Tour"));
    }
}
