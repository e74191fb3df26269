//! Fine-tuning the scorer on the annotated sentences.

use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::stats::percent;
use crate::train::Tuned;
use crate::tui::app::{App, CommandGroup, Pane, attempt, command};
use crate::tui::canvas::Canvas;
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::overlays::{Prompt, path_of};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, change, line, span};
use crate::tui::theme;
use crate::workbench::{View, Workbench, WriteTarget};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 2] = [
    CommandGroup { scope: Scope::Focus, commands: &[
        attempt("use-tuned", &["Enter"], "Score with the tuned scorer", "use it", |app| app.workbench.adopt_tuned_scorer()),
        attempt("list-mended", &[], "List the held-out sentences that it mends", "mends", |app| app.workbench.list_tuned("tuning mends", |tuned| &tuned.mended)),
        attempt("list-broken", &[], "List those that it breaks", "breaks", |app| app.workbench.list_tuned("tuning breaks", |tuned| &tuned.broken)),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::Grammar), commands: &[
        command("tune", &[], "Fine-tune the scorer on the annotated sentences…", "", tune).when(Workbench::has_roles),
    ] },
];

fn tune(app: &mut App) {
    let prompt = Prompt::new("Write the tuned scorer to", "", |app, text| {
        app.workbench.tune_scorer(path_of(text))?;
        app.focus::<TuningPane>();
        Ok(())
    });
    app.open(prompt.writing(WriteTarget::Export).proposing("tuned.safetensors"));
}

pub struct TuningPane;

impl Pane for TuningPane {
    fn placement(&self) -> Placement {
        Placement::new("Tuning", &[View::Annotate], PaneBand::Lower, 30).about(&[Topic::Grammar])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let answer = canvas.workbench.tuned();
        let tuned = answer.current();
        let name = canvas.workbench.tuned_name();
        let progress = answer.monitor.map(|monitor| monitor.progress());
        let about = progress.map(|(done, total)| format!("{:.0}%", percent(done, total))).unwrap_or_default();
        let inside =
            canvas.border(area, &about, line(if tuned.is_some() { " ⟨use-tuned⟩ uses it " } else { "" }, theme::FAINT));
        let Some(Tuned { trained_on, held_out, epoch, exact_f1: [before, after], mended, broken }) = tuned.as_deref()
        else {
            let remark = match progress {
                Some(_) => "The scorer is being tuned. You can go on working.",
                None if cfg!(feature = "torch") => {
                    "⟨tune⟩ fine-tunes the scorer on the annotated sentences, and measures it on some that it holds out."
                }
                None => {
                    "⟨tune⟩ fine-tunes the scorer on the annotated sentences. The neural one needs a build with libtorch for that."
                }
            };
            return canvas.remark(inside, remark);
        };
        let mut lines = vec![
            Line::from(vec![
                span(format!(" exact F1 {before:.1} → {after:.1} "), theme::BOLD),
                change(after - before, 1),
            ]),
            Line::from(vec![
                span(format!(" mends {}", mended.len()), theme::GOOD),
                span(format!(" breaks {}", broken.len()), theme::BAD),
            ]),
        ];
        let outcome = if *epoch == 0 {
            "No epoch did better than the scorer as it was.".into()
        } else {
            format!("{name} is epoch {epoch}.")
        };
        let words = format!("on {held_out} held-out sentences, after training on {trained_on}. {outcome}");
        lines.extend(text::paragraph(" ", &words, theme::PLAIN, inside.width.into()));
        canvas.page(inside, lines);
    }
}
