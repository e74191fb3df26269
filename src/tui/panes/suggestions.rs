//! Suggested rules, each with what it would gain and break.

use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::eval::Ambiguity;
use crate::suggest::Ranking;
use crate::tui::app::{App, Sight};
use crate::tui::app::{Group, Pane, Scope, attempt, command};
use crate::tui::canvas::{Canvas, split_bottom, split_top};
use crate::tui::layout::Tenure;
use crate::tui::layout::{Band, Place};
use crate::tui::overlays::{Choice, Picker};
use crate::tui::text::{self, change, line, span};
use crate::tui::theme;
use crate::workbench::{Filter, Row, Workbench};
use anyhow::{Context, Result};
use clap::ValueEnum;

#[rustfmt::skip]
static COMMANDS: [Group; 2] = [
    Group { scope: Scope::Focus, commands: &[
        attempt(&["Enter"], "Add the selected rule to the grammar", "add", take),
        command(&["a"], "Suggest for the whole corpus", "whole corpus", |app| app.workbench.suggesting.only = None),
        attempt(&["g"], "List the sentences that the rule gains", "gains", list_gained),
        attempt(&["b"], "List the parses that the rule breaks", "breaks", list_broken),
        command(&["r"], "Choose the ranking of suggestions", "ranking", pick_ranking),
    ] },
    Group { scope: Scope::Grammar, commands: &[
        command(&["s"], "Suggest rules", "suggest", suggest),
    ] },
];

fn suggest(app: &mut App) {
    app.workbench.suggesting.ask(app.workbench.list.selected, &app.workbench.evaluation);
    app.focus::<Suggestions>();
}

fn take(app: &mut App) -> Result<()> {
    let Workbench { suggesting, draft, desk, .. } = &mut app.workbench;
    desk.say(format!("Added {}; u undoes that", suggesting.take(draft)?));
    Ok(())
}

fn list_gained(app: &mut App) -> Result<()> {
    let gained = app.workbench.suggesting.selected().context("no suggestion is selected")?.gained.clone();
    app.workbench.list.set_filter(Filter::Chosen("would gain".into(), gained));
    Ok(())
}

fn list_broken(app: &mut App) -> Result<()> {
    let Workbench { suggesting, list, .. } = &mut app.workbench;
    let effect = suggesting.effects.get(suggesting.cursor).context("this rule's effect is not measured yet")?;
    list.set_filter(Filter::Chosen("would break".into(), effect.broken.clone()));
    Ok(())
}

fn pick_ranking(app: &mut App) {
    let choice = |&ranking: &Ranking| {
        let about = ranking.to_possible_value().and_then(|value| value.get_help().map(ToString::to_string));
        Choice::new(about.unwrap_or_default(), ranking.name(), move |app| app.workbench.suggesting.ranking = ranking)
    };
    app.open(Picker::new("Ranking", Ranking::value_variants().iter().map(choice)));
}

pub struct Suggestions;

impl Pane for Suggestions {
    fn place(&self) -> Place {
        Place::new("Suggestions", Place::WITH_GRAMMAR, Band::Lower, 50).held(Tenure::Passing)
    }

    fn commands(&self) -> &'static [Group] {
        &COMMANDS
    }

    fn lines(&self, workbench: &Workbench) -> Option<(Option<usize>, usize)> {
        Some((
            Some(workbench.suggesting.cursor),
            workbench.suggesting.found.as_ref().map_or(0, |found| found.ranked.len()),
        ))
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        workbench.suggesting.cursor = line;
    }

    fn settle(&mut self, Workbench { suggesting, .. }: &mut Workbench, sight: Sight) {
        suggesting.is_previewing = sight == Sight::Focused;
        suggesting.is_wanted = sight == Sight::Focused || suggesting.is_wanted && sight == Sight::Shown;
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let suggesting = &workbench.suggesting;
        let scope = suggesting.only.map_or_else(
            || "whole corpus".to_owned(),
            |index| format!("that mend {}", workbench.corpora.sentence(Row::Corpus(index)).id),
        );
        let ranking = if suggesting.ranking == Default::default() {
            String::new()
        } else {
            format!(" · {}", suggesting.ranking.name())
        };
        let caveat = suggesting
            .found
            .as_ref()
            .and_then(|found| found.caveat())
            .map(|caveat| format!(" {caveat} "))
            .unwrap_or_default();
        let inside = canvas.pane(area, &format!("{scope}{ranking}"), line(caveat, theme::DOUBT));
        let found = match &suggesting.found {
            Some(found) if !found.ranked.is_empty() => found,
            Some(found) if found.failed == 0 => {
                return canvas.remark(inside, "No sentence is underivable, so no rule is missing.");
            }
            Some(_) if suggesting.only.is_some() => {
                return canvas.remark(
                    inside,
                    "No single rule mends this sentence; it may fail in two places. a suggests for the whole corpus.",
                );
            }
            Some(_) => return canvas.remark(inside, "No single rule mends a failed sentence."),
            None => {
                return canvas.remark(
                    inside,
                    if suggesting.is_wanted {
                        "Searching…"
                    } else {
                        "s suggests rules for the selected sentence, or for the corpus."
                    },
                );
            }
        };
        let (room, has_f1) = (
            usize::from(inside.width),
            workbench.evaluation.figures.is_some_and(|figures| figures.exact_f1.is_some())
                || workbench.draft.grammar.as_ref().is_some_and(|grammar| grammar.has_roles()),
        );
        let titles = if has_f1 { " gains     F1 breaks parses" } else { " gains parses" };
        let longest =
            found.ranked.iter().map(|suggestion| text::width(&suggestion.rule.to_string())).max().unwrap_or(0);
        let rule_room = room.saturating_sub(titles.len() + 1).min(longest + 1);

        let example =
            workbench.suggesting.tree(workbench.list.selected, &workbench.evaluation).zip(suggesting.selected()).map(
                |((index, derivation), suggestion)| {
                    let sentence = workbench.corpora.sentence(Row::Corpus(index));
                    let used = derivation
                        .nodes
                        .iter()
                        .position(|node| {
                            node.production
                                .is_some_and(|production| *suggestion.grammar.rule_of(production) == suggestion.rule)
                        })
                        .unwrap_or(0);
                    let (grammar, node) = (&suggestion.grammar, &derivation.nodes[used]);
                    let lists = derivation.coordinations(grammar, sentence);
                    let around = lists
                        .iter()
                        .filter(|list| list.extent().contains(node.span))
                        .min_by_key(|list| list.extent().len());
                    let children: Vec<_> = node.children.iter().map(|&child| derivation.nodes[child].span).collect();
                    let words = around.map_or_else(
                        || sentence.with_brackets(node.span, &children),
                        |list| sentence.with_brackets(list.extent(), &list.conjuncts),
                    );
                    Line::from(vec![
                        span(" as in ", theme::FAINT),
                        span(text::fit_ends(&words, room.saturating_sub(7)), theme::PLAIN),
                    ])
                },
            );
        let [head, rest] = split_top(inside, 1);
        let [list, below] = split_bottom(rest, usize::from(rest.height > 3));
        canvas.put(head, line(format!(" {}{titles}", text::pad("rule", rule_room)), theme::FAINT));
        canvas.list(list, (found.ranked.len(), Some(suggesting.cursor)), |index| {
            let suggestion = &found.ranked[index];
            let mut parts = vec![
                span(text::pad(&suggestion.rule.to_string(), rule_room), theme::PLAIN),
                span(format!("{:>6}", format!("+{}", suggestion.gained.len())), theme::GOOD),
            ];
            let Some(effect) = suggesting.effects.get(index) else {
                return Line::from_iter(parts.into_iter().chain([span("      …", theme::FAINT)]));
            };
            if has_f1 {
                let f1 = change(effect.f1_change.unwrap_or(0.0), 2);
                let broken = span(
                    format!("{:>7}", effect.broken.len()),
                    if effect.broken.is_empty() { theme::FAINT } else { theme::BAD },
                );
                parts.extend([span(format!("{:>7}", f1.content), f1.style), broken]);
            }
            parts.push(span(
                format!("{:>7}", Ambiguity::factor(effect.ambiguity)),
                if effect.ambiguity < 2.0 { theme::FAINT } else { theme::DOUBT },
            ));
            Line::from(parts)
        });
        canvas.put_all(below, example);
    }
}
