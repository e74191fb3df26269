//! Which rules are needed.

use anyhow::{Context, Result};
use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::stats::percent;
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, attempt, command};
use crate::tui::canvas::{Canvas, split_bottom, split_top};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{View, Workbench};

/// The columns before each rule in the list.
const FIGURES_WIDTH: usize = 20;

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::Focus, commands: &[
        attempt("list-needing", &["Enter"], "List the sentences that need the rule", "who needs it", list),
        command("generate-with-this", &[], "Show what the rule generates or allows", "generate", generate),
    ] },
];

fn list(app: &mut App) -> Result<()> {
    let (rules, workbench) = app.pane::<RulesPane>();
    let usage = workbench.rules_usage().current();
    let own =
        usage.as_ref().and_then(|usage| usage.rules.get(rules.cursor)).context("there is no result to list yet")?;
    workbench.list_only("need the rule", &own.needed_by);
    Ok(())
}

fn generate(app: &mut App) {
    let (rules, workbench) = app.pane::<RulesPane>();
    let rule = workbench.grammar().and_then(|grammar| grammar.rules().get(rules.cursor).cloned());
    super::generated::show(app, rule);
}

#[derive(Default)]
pub struct RulesPane {
    cursor: usize,
}

impl Pane for RulesPane {
    fn placement(&self) -> Placement {
        Placement::new("Rules", &[View::Rules], PaneBand::Upper, 34).leading().about(&[Topic::Grammar])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        Some(PaneSelection {
            line: Some(self.cursor),
            count: workbench.grammar().map_or(0, |grammar| grammar.rules().len()),
        })
    }

    fn select(&mut self, _: &mut Workbench, line: usize) {
        self.cursor = line;
    }

    fn place_in_grammar(&self, workbench: &Workbench) -> Option<usize> {
        let grammar = workbench.grammar()?;
        (self.cursor < grammar.rules().len()).then(|| grammar.rule_offset(self.cursor))
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        if !workbench.has_corpus() {
            let inside = canvas.border(area, "", Line::default());
            return canvas
                .remark(inside, "This counts the sentences of a corpus that need each rule, and none is open.");
        }
        let answer = workbench.rules_usage();
        let shown = answer.shown();
        let usage = shown.as_ref().map(|usage| (&usage.grammar, &usage.rules));
        let idle = usage.map(|(_, usage)| usage.iter().filter(|rule| rule.needed_by.is_empty()).count());
        let about = match answer.monitor.map(|monitor| monitor.progress()) {
            Some((done, total)) => format!("trying each rule {:.0}%", percent(done, total)),
            None => idle.map(|idle| format!("{idle} that no sentence needs")).unwrap_or_default(),
        };
        let inside = canvas.border(area, &about, line(" dead: unusable · redundant: replaceable ", theme::FAINT));
        let Some((grammar, usage)) = usage else { return };
        let [titles, rest] = split_top(inside, 1);
        let room = usize::from(inside.width);
        // The selected rule is repeated under the list if its line cuts it.
        let whole = match grammar.rules().get(self.cursor).map(ToString::to_string) {
            Some(rule) if text::width(&rule) + FIGURES_WIDTH > room => text::paragraph(" ", &rule, theme::BOLD, room),
            _ => Vec::new(),
        };
        let [list, below] = split_bottom(rest, whole.len().min(usize::from(rest.height) / 3));
        canvas.put_all(below, whole);
        canvas.put(titles, line(" needed by  usable  rule", theme::FAINT));
        canvas.list(list, usage.len(), Some(self.cursor.min(usage.len().saturating_sub(1))), |index| {
            let own = &usage[index];
            let needed = match own.remark() {
                "" => span(format!("{:>9}", own.needed_by.len()), theme::ACCENT),
                remark => span(format!("{remark:>9}"), if own.usable_in == 0 { theme::BAD } else { theme::DOUBT }),
            };
            Line::from(vec![
                needed,
                span(format!("{:>8}  ", own.usable_in), theme::FAINT),
                span(grammar.rules()[index].to_string(), theme::PLAIN),
            ])
        });
    }
}
