//! What each preference does to the corpus, and its weight.

use anyhow::{Context, Result};
use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::grammar::Preference;
use crate::suggest::preferences::Worth;
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, attempt};
use crate::tui::canvas::{Canvas, split_top};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, change, line, span};
use crate::tui::theme;
use crate::workbench::{View, Workbench};

/// How far + and - move a weight.
const NUDGE: f32 = 0.5;

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 2] = [
    CommandGroup { scope: Scope::Focus, commands: &[
        attempt("list-matching", &["Enter"], "List the sentences that the preference matches", "matches", |app| list(app, "match", |worth| &worth.matched)),
        attempt("list-mended", &[], "List the sentences that it mends", "mends", |app| list(app, "mended by it", |worth| &worth.trial.mended)),
        attempt("list-broken", &[], "List the sentences that it breaks", "breaks", |app| list(app, "broken by it", |worth| &worth.trial.broken)),
    ] },
    CommandGroup { scope: Scope::View(View::Rules, "Rules and preferences"), commands: &[
        attempt("raise-weight", &["+"], "Raise the selected preference's weight", "more", |app| nudge(app, NUDGE)),
        attempt("lower-weight", &["-"], "Lower its weight", "less", |app| nudge(app, -NUDGE)),
        attempt("best-weight", &["="], "Give it the weight that is best on this corpus", "best weight", tune),
    ] },
];

fn all_preferences(workbench: &Workbench) -> &[Preference] {
    workbench.grammar().map_or(&[], |grammar| grammar.preferences())
}

/// The position of the selected preference.
fn selected(app: &mut App) -> Result<usize> {
    let (pane, workbench) = app.pane::<PreferencesPane>();
    pane.selected(workbench).context("the grammar has no preference; ⟨suggest⟩ on a mis-parsed sentence suggests one")
}

fn list(app: &mut App, name: &str, sentences: fn(&Worth) -> &Vec<usize>) -> Result<()> {
    let preference = selected(app)?;
    let weighed = app.workbench.preference_worth(&all_preferences(&app.workbench)[preference].pattern, preference);
    let weighed = weighed.filter(|weighed| weighed.is_current).context("it is not measured yet")?;
    app.workbench.list_only(name, sentences(&weighed.worth));
    Ok(())
}

fn nudge(app: &mut App, by: f32) -> Result<()> {
    let preference = selected(app)?;
    app.focus::<PreferencesPane>();
    app.workbench.reweigh(preference, |weight| weight.plus(by))
}

fn tune(app: &mut App) -> Result<()> {
    let preference = selected(app)?;
    app.focus::<PreferencesPane>();
    app.workbench.find_best_weight(preference)
}

#[derive(Default)]
pub struct PreferencesPane {
    pub cursor: usize,
}

impl PreferencesPane {
    fn selected(&self, workbench: &Workbench) -> Option<usize> {
        Some(self.cursor.min(all_preferences(workbench).len().checked_sub(1)?))
    }
}

impl Pane for PreferencesPane {
    fn placement(&self) -> Placement {
        Placement::new("Preferences", &[View::Rules], PaneBand::Upper, 52).about(&[Topic::Grammar])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        Some(PaneSelection { line: self.selected(workbench), count: all_preferences(workbench).len() })
    }

    fn select(&mut self, _: &mut Workbench, line: usize) {
        self.cursor = line;
    }

    fn place_in_grammar(&self, workbench: &Workbench) -> Option<usize> {
        Some(workbench.grammar()?.preference_offset(self.selected(workbench)?))
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let preferences = all_preferences(workbench);
        let inside = canvas.border(
            area,
            &preferences.len().to_string(),
            line(" gold, best: pairs matched · ⟨raise-weight⟩ ⟨lower-weight⟩ ⟨best-weight⟩ weigh ", theme::FAINT),
        );
        if preferences.is_empty() {
            return canvas
                .remark(inside, "The grammar has none. ⟨suggest⟩ on a mis-parsed sentence (≠) suggests some.");
        }
        let [titles, list] = split_top(inside, 1);
        let longest = preferences.iter().map(|one| text::width(&one.pattern.to_string())).max().unwrap_or(0);
        // Where a pattern and its figures do not fit one line, the figures go below.
        let spare = usize::from(inside.width).saturating_sub(38);
        let fits_one_line = longest < spare;
        let room = if fits_one_line { longest.max(7) + 1 } else { spare.min(2) };
        let heading = text::pad(if fits_one_line { "pattern" } else { "" }, room);
        canvas.put(titles, line(format!(" {heading}weight gold best mends breaks     F1"), theme::FAINT));
        let entry = |Preference { pattern, weight }: &Preference| {
            let words = pattern.to_string();
            let (mut lines, lead) = match fits_one_line {
                true => (Vec::new(), &*words),
                false => (text::paragraph("", &words, theme::PLAIN, usize::from(inside.width).saturating_sub(1)), ""),
            };
            let mut parts = vec![span(text::pad(lead, room), theme::PLAIN), span(format!("{weight:>6}"), theme::BOLD)];
            if let Some(weighed) = workbench.preference_worth(pattern, self.cursor) {
                let Worth { in_gold, in_predictions, trial, .. } = &*weighed.worth;
                let is_current = weighed.is_current;
                let f1 = change(trial.f1_change, 2);
                let figures = [
                    (format!("{in_gold:>5}{in_predictions:>5}"), theme::PLAIN),
                    (format!("{:>6}", trial.mended.len()), theme::GOOD),
                    (format!("{:>7}", trial.broken.len()), theme::BAD),
                    (format!("{:>7}", f1.content), f1.style),
                ];
                parts.extend(figures.map(|(words, style)| span(words, if is_current { style } else { theme::FAINT })));
            }
            lines.push(Line::from(parts));
            lines
        };
        canvas.entries(list, preferences.iter().map(entry).collect(), self.selected(workbench));
    }
}
