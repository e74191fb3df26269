//! Fine-tuning the scorer on the annotated sentences.

use anyhow::{Context, Result};
use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::stats::percent;
use crate::train::Tuned;
use crate::tui::app::{App, Group, Pane, Scope, attempt, command};
use crate::tui::canvas::Canvas;
use crate::tui::layout::{Band, Place};
use crate::tui::overlays::{Prompt, path_of};
use crate::tui::text::{self, change, line, span};
use crate::tui::theme;
use crate::workbench::{Filter, Target, View};

#[rustfmt::skip]
static COMMANDS: [Group; 2] = [
    Group { scope: Scope::Focus, commands: &[
        attempt(&["Enter"], "Score with the tuned scorer", "use it", |app| app.workbench.tuning.adopt(&mut app.workbench.scorers, &app.workbench.desk)),
        attempt(&["g"], "List the held-out sentences that it mends", "mends", |app| list(app, "tuning mends", |tuned| &tuned.mended)),
        attempt(&["b"], "List those that it breaks", "breaks", |app| list(app, "tuning breaks", |tuned| &tuned.broken)),
    ] },
    Group { scope: Scope::Chart, commands: &[
        command(&["M"], "Fine-tune the scorer on the annotated sentences…", "", tune),
    ] },
];

fn tune(app: &mut App) {
    let prompt = Prompt::new("Write the tuned scorer to", "", |app, text| {
        app.workbench.tune_scorer(path_of(text))?;
        app.focus::<Tuning>();
        Ok(())
    });
    app.open(prompt.writing(Target::Export).proposing("tuned.safetensors"));
}

fn list(app: &mut App, name: &str, sentences: fn(&Tuned) -> &Vec<usize>) -> Result<()> {
    let (_, tuned) = app.workbench.tuning.result.as_ref().context("there is no tuned scorer yet")?;
    app.workbench.list.set_filter(Filter::Chosen(name.into(), sentences(tuned).clone()));
    Ok(())
}

pub struct Tuning;

impl Pane for Tuning {
    fn place(&self) -> Place {
        Place::new("Tuning", &[View::Annotate], Band::Lower, 30)
    }

    fn commands(&self) -> &'static [Group] {
        &COMMANDS
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let tuning = &canvas.workbench.tuning;
        let about = tuning.progress().map(|(done, total)| format!("{:.0}%", percent(done, total))).unwrap_or_default();
        let inside =
            canvas.pane(area, &about, line(if tuning.result.is_some() { " Enter uses it " } else { "" }, theme::FAINT));
        let Some((name, Tuned { trained_on, held_out, epoch, exact_f1: [before, after], mended, broken })) =
            &tuning.result
        else {
            let remark = match tuning.progress() {
                Some(_) => "The scorer is being tuned. You can go on working.",
                None if cfg!(feature = "torch") => {
                    "M fine-tunes the scorer on the annotated sentences, and measures it on some that it holds out."
                }
                None => {
                    "M fine-tunes the scorer on the annotated sentences. The neural one needs a build with libtorch for that."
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
