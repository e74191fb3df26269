//! What the grammar generates, to be filed in the suite as good or as starred.

use std::sync::Arc;

use anyhow::{Context, Result};
use ratatui::layout::Rect;

use crate::corpus::bracket;
use crate::grammar::Rule;
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, attempt, command};
use crate::tui::canvas::Canvas;
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::overlays::{Choice, Picker};
use crate::tui::scope::Scope;
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{GeneratedSentence, View, Workbench};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::View(View::Suite, "Suite and generation"), commands: &[
        attempt("file-good", &["+"], "File the generated sentence as good", "good", |app| add_to_suite(app, false)),
        attempt("file-starred", &["*"], "File it as starred: it must not parse", "starred", |app| add_to_suite(app, true)),
        command("generate-with", &["Enter"], "Generate only with one rule…", "rule", pick_rule),
        command("generate-again", &[], "Generate other sentences", "", generate_again),
    ] },
];

fn add_to_suite(app: &mut App, is_starred: bool) -> Result<()> {
    app.focus::<GeneratedPane>();
    let (pane, workbench) = app.pane::<GeneratedPane>();
    let all = pane.sentences(workbench).unwrap_or_default();
    let generated = all.get(pane.cursor).context("no generated sentence is selected")?;
    if workbench.suite_name().is_none() {
        app.open(super::suite::file_prompt(move |app| add_to_suite(app, is_starred)));
        return Ok(());
    }
    workbench.add_to_suite(generated, is_starred)?;
    pane.cursor = (pane.cursor + 1).min(all.len() - 1);
    Ok(())
}

/// Shows what a rule of the grammar allows, or with `None` the whole grammar.
pub fn show(app: &mut App, rule: Option<Rule>) {
    let (pane, _) = app.pane::<GeneratedPane>();
    pane.rule = rule;
    pane.cursor = 0;
    app.focus::<GeneratedPane>();
}

fn generate_again(app: &mut App) {
    app.pane::<GeneratedPane>().0.seed += 1;
    app.reveal::<GeneratedPane>();
}

fn pick_rule(app: &mut App) {
    let rules = app.workbench.grammar().into_iter().flat_map(|grammar| grammar.rules().iter().cloned());
    let rules = rules.map(|rule| Choice::new(rule.to_string(), "", move |app| show(app, Some(rule.clone()))));
    app.open(Picker::new(
        "Generate with",
        [Choice::new("any rule", "", |app| show(app, None))].into_iter().chain(rules),
    ));
}

#[derive(Default)]
pub struct GeneratedPane {
    cursor: usize,
    /// The rule that each sentence is to use, for as long as the grammar has it.
    rule: Option<Rule>,
    /// Another seed gives other sentences.
    seed: u64,
}

impl GeneratedPane {
    fn rule_position(&self, workbench: &Workbench) -> Option<usize> {
        workbench.grammar()?.rules().iter().position(|rule| Some(rule) == self.rule.as_ref())
    }

    fn sentences(&self, workbench: &Workbench) -> Option<Arc<Vec<GeneratedSentence>>> {
        workbench.generated(self.rule_position(workbench), self.seed)
    }
}

impl Pane for GeneratedPane {
    fn placement(&self) -> Placement {
        Placement::new("Generated", &[View::Suite], PaneBand::Upper, 50)
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        Some(PaneSelection { line: Some(self.cursor), count: self.sentences(workbench).map_or(0, |all| all.len()) })
    }

    fn select(&mut self, _: &mut Workbench, line: usize) {
        self.cursor = line;
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let has_roles = workbench.has_roles();
        let rule = self.rule_position(workbench).and(self.rule.as_ref());
        let about = rule.map(|rule| format!("{} {rule}", if has_roles { "allowed only by" } else { "with" }));
        let inside = canvas.border(
            area,
            &about.unwrap_or_default(),
            line(" ⟨file-good⟩ good · ⟨file-starred⟩ starred · ⟨generate-with⟩ rule ", theme::FAINT),
        );
        let found = match self.sentences(workbench) {
            None => return canvas.remark(inside, "Generating…"),
            Some(found) if !found.is_empty() => found,
            Some(_) if rule.is_some() => return canvas.remark(inside, "Nothing was found that needs this rule."),
            Some(_) if has_roles => return canvas.remark(inside, "This grammar accepts any words. ⟨generate-with⟩ picks a rule, and shows the bracketings of the corpus that only it allows."),
            Some(_) => return canvas.remark(inside, "The grammar has no short sentence."),
        };
        let suite = workbench.suite();
        let entry = |generated: &GeneratedSentence| {
            let is_starred = suite.as_ref().and_then(|suite| suite.is_starred(generated));
            let mark = match is_starred {
                Some(true) => span("* ", theme::KEY),
                Some(false) => span("+ ", theme::KEY),
                None => span("  ", theme::PLAIN),
            };
            text::wrap(
                mark,
                text::words(&bracket::render(&generated.sentence, &generated.lists), theme::PLAIN),
                usize::from(inside.width).saturating_sub(1),
            )
        };
        canvas.entries(inside, found.iter().map(entry).collect(), Some(self.cursor));
    }
}
