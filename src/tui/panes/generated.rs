//! What the grammar generates, to be filed in the suite as good or as starred.

use anyhow::{Context, Result, ensure};
use ratatui::layout::Rect;

use crate::corpus::bracket;
use crate::tui::app::{App, Group, Pane, Scope, attempt, command};
use crate::tui::canvas::Canvas;
use crate::tui::layout::{Band, Place};
use crate::tui::overlays::{Choice, Picker};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{View, Workbench};

#[rustfmt::skip]
static COMMANDS: [Group; 1] = [
    Group { scope: Scope::View(View::Suite, "Suite and generation"), commands: &[
        attempt(&["+"], "File the generated sentence as good", "good", |app| file(app, false)),
        attempt(&["*"], "File it as starred: it must not parse", "starred", |app| file(app, true)),
        command(&["r"], "Generate only with one rule…", "rule", pick_rule),
        command(&["R"], "Generate other sentences", "", |app| app.workbench.generating.seed += 1),
    ] },
];

fn file(app: &mut App, is_starred: bool) -> Result<()> {
    app.focus::<Generated>();
    let (pane, Workbench { generating, suite, corpora, desk, .. }) = app.pane::<Generated>();
    let all = generating.found.as_deref().unwrap_or_default();
    let (sentence, lists) = all.get(pane.cursor).context("no generated sentence is selected")?;
    if suite.name.is_none() {
        app.open(super::suite::opening(move |app| file(app, is_starred)));
        return Ok(());
    }
    ensure!(suite.has(sentence, lists) != Some(is_starred), "the suite has this line already");
    suite.file((sentence, lists), is_starred, corpora.read.encoding, desk)?;
    pane.cursor = (pane.cursor + 1).min(all.len() - 1);
    Ok(())
}

/// Shows what a rule of the grammar allows, or with `None` the whole grammar.
pub fn show(app: &mut App, rule: Option<usize>) {
    app.workbench.generating.rule =
        app.workbench.draft.grammar.as_ref().zip(rule).and_then(|(grammar, rule)| grammar.rules().get(rule).cloned());
    app.pane::<Generated>().0.cursor = 0;
    app.focus::<Generated>();
}

fn pick_rule(app: &mut App) {
    let rules = app.workbench.draft.grammar.iter().flat_map(|grammar| grammar.rules().iter().enumerate());
    let rules = rules.map(|(index, rule)| Choice::new(rule.to_string(), "", move |app| show(app, Some(index))));
    app.open(Picker::new(
        "Generate with",
        [Choice::new("any rule", "", |app| show(app, None))].into_iter().chain(rules),
    ));
}

#[derive(Default)]
pub struct Generated {
    cursor: usize,
}

impl Pane for Generated {
    fn place(&self) -> Place {
        Place::new("Generated", &[View::Suite], Band::Upper, 50)
    }

    fn commands(&self) -> &'static [Group] {
        &COMMANDS
    }

    fn lines(&self, workbench: &Workbench) -> Option<(Option<usize>, usize)> {
        Some((Some(self.cursor), workbench.generating.found.as_ref().map_or(0, Vec::len)))
    }

    fn select(&mut self, _: &mut Workbench, line: usize) {
        self.cursor = line;
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let Workbench { generating, suite, draft, .. } = canvas.workbench;
        let has_roles = draft.grammar.as_ref().is_some_and(|grammar| grammar.has_roles());
        let about = generating
            .rule
            .as_ref()
            .map(|rule| format!("{} {rule}", if has_roles { "allowed only by" } else { "with" }));
        let inside = canvas.pane(area, &about.unwrap_or_default(), line(" + good · * starred · r rule ", theme::FAINT));
        let found = match &generating.found {
            None => return canvas.remark(inside, "Generating…"),
            Some(found) if !found.is_empty() => found,
            Some(_) if generating.rule.is_some() => return canvas.remark(inside, "Nothing was found that needs this rule."),
            Some(_) if has_roles => return canvas.remark(inside, "This grammar accepts any words. r picks a rule, and shows the bracketings of the corpus that only it allows."),
            Some(_) => return canvas.remark(inside, "The grammar has no short sentence."),
        };
        let entry = |(sentence, lists): &(_, Vec<_>)| {
            let mark = suite
                .has(sentence, lists)
                .map_or(span("  ", theme::PLAIN), |is_starred| span(if is_starred { "* " } else { "+ " }, theme::KEY));
            text::wrap(
                mark,
                text::words(&bracket::render(sentence, lists), theme::PLAIN),
                usize::from(inside.width).saturating_sub(1),
            )
        };
        canvas.entries(inside, found.iter().map(entry).collect(), Some(self.cursor));
    }
}
