//! Suggested rules or preferences, each with what it would gain and break.

use anyhow::{Context, Result};
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use strum::{EnumMessage, VariantArray};

use crate::eval::Ambiguity;
use crate::pattern::Matcher;
use crate::suggest::Ranking;
use crate::tui::app::{App, CommandGroup, Pane, Scope, Selection, Visibility, attempt, command};
use crate::tui::canvas::{Canvas, split_bottom, split_top};
use crate::tui::layout::{PaneBand, Placement, Tenure};
use crate::tui::overlays::{Choice, Picker};
use crate::tui::text::{self, change, line, span};
use crate::tui::theme;
use crate::workbench::{Kind, Workbench};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 2] = [
    CommandGroup { scope: Scope::Focus, commands: &[
        attempt(&["Enter"], "Add the selected line to the grammar", "add", take),
        command(&["a"], "Suggest for the whole corpus", "whole corpus", |app| app.workbench.suggesting_mut().only = None),
        command(&["v"], "Switch between rules and preferences", "rules/preferences", switch_kind),
        attempt(&["g"], "List the sentences that it gains or mends", "gains", list_gained),
        attempt(&["b"], "List the parses that it breaks", "breaks", list_broken),
        command(&["r"], "Choose the ranking of rules", "", pick_ranking),
    ] },
    CommandGroup { scope: Scope::Grammar, commands: &[
        command(&["s"], "Suggest a rule for ✗, or a preference for ≠", "suggest", suggest),
    ] },
];

fn suggest(app: &mut App) {
    app.workbench.suggest();
    app.focus::<SuggestionsPane>();
}

fn switch_kind(app: &mut App) {
    let suggesting = app.workbench.suggesting_mut();
    suggesting.kind = if suggesting.kind == Kind::Rules { Kind::Preferences } else { Kind::Rules };
    suggesting.only = None;
}

fn take(app: &mut App) -> Result<()> {
    let was_for_one = app.workbench.to_mend().is_some();
    let line = app.workbench.take_suggestion()?;
    app.workbench.messages().say(format!("Added {line}; u undoes that"));
    // What became of the sentence is now the thing to see.
    if was_for_one {
        app.workbench.suggesting_mut().is_wanted = false;
        app.dismiss_passing();
        app.go_home();
    }
    Ok(())
}

fn list_gained(app: &mut App) -> Result<()> {
    let sentences = app.workbench.sentences_gained().context("there is nothing to list yet")?;
    let name = if app.workbench.suggesting().kind == Kind::Rules { "would gain" } else { "would mend" };
    app.workbench.list_only(name, &sentences);
    Ok(())
}

fn list_broken(app: &mut App) -> Result<()> {
    let sentences = app.workbench.sentences_broken().context("there is nothing to list yet")?;
    app.workbench.list_only("would break", &sentences);
    Ok(())
}

fn pick_ranking(app: &mut App) {
    let choice = |&ranking: &Ranking| {
        let about = ranking.get_documentation();
        Choice::new(about.unwrap_or_default(), ranking.name(), move |app| {
            app.workbench.suggesting_mut().ranking = ranking
        })
    };
    app.open(Picker::new("Ranking", Ranking::VARIANTS.iter().map(choice)));
}

/// The figures that stand beside the lines are this wide.
const COLUMN: usize = 7;

struct Table {
    titles: Vec<&'static str>,
    /// Each line, with as many of its figures as are known.
    rows: Vec<(String, Vec<Span<'static>>)>,
    /// Words in which the selected line shows.
    example: Option<String>,
}

fn count(sign: &str, count: usize, style: Style) -> Span<'static> {
    span(format!("{sign}{count}"), if count == 0 { theme::FAINT } else { style })
}

fn rule_example(workbench: &Workbench) -> Option<String> {
    let (rules, rank) = (workbench.suggested_rules()?, workbench.suggestion_cursor());
    let ((row, derivation), suggestion) = workbench.rule_example(&rules, rank).zip(rules.get(rank))?;
    let (sentence, grammar) = (row.sentence(), &suggestion.grammar);
    let is_new = |node: &&crate::chart::DerivationNode| {
        node.production.is_some_and(|own| *grammar.rule_of(own) == suggestion.rule)
    };
    let (node, lists) = (
        derivation.nodes.iter().find(is_new).or(derivation.nodes.first())?,
        derivation.coordinations(grammar, sentence),
    );
    let children: Vec<_> = node.children.iter().map(|&child| derivation.nodes[child].span).collect();
    Some(match lists.iter().filter(|list| list.extent().contains(node.span)).min_by_key(|list| list.extent().len()) {
        Some(list) => format!("as in {}", sentence.with_brackets(list.extent(), &list.conjuncts)),
        None => format!("as in {}", sentence.with_brackets(node.span, &children)),
    })
}

/// The table, or why there is none.
fn rules(workbench: &Workbench) -> Result<Table, &'static str> {
    let suggested = workbench.suggested_rules();
    let found = match suggested.as_ref().map(|rules| &rules.found.suggestions) {
        Some(found) if !found.ranked.is_empty() => found,
        Some(found) if found.failed == 0 && workbench.to_mend().is_some() => {
            return Err(
                "It parses, and no other word of it looks like a key. Give it gold, in view 6 or typed in brackets, and s finds what that needs.",
            );
        }
        Some(found) if found.failed == 0 => {
            return Err("No sentence is underivable, so no rule is missing. v suggests preferences.");
        }
        Some(_) if workbench.to_mend().is_some() => {
            return Err(
                "No single rule mends this sentence; it may fail in two places. a suggests for the whole corpus.",
            );
        }
        Some(_) => return Err("No single rule mends a failed sentence."),
        None => return Err("Searching…"),
    };
    let has_f1 = workbench.grammar().is_some_and(|grammar| grammar.has_roles());
    let row = |(rank, suggestion): (usize, &crate::suggest::Suggestion)| {
        let mut figures = vec![count("+", suggestion.gained.len(), theme::GOOD)];
        if let Some(effect) = suggested.as_ref().and_then(|rules| rules.effects.get(rank)) {
            let accuracy = [change(effect.f1_change.unwrap_or(0.0), 2), count("", effect.broken.len(), theme::BAD)];
            figures.extend(accuracy.into_iter().filter(|_| has_f1));
            figures.push(span(
                Ambiguity::factor(effect.ambiguity),
                if effect.ambiguity < 2.0 { theme::FAINT } else { theme::DOUBT },
            ));
        }
        (suggestion.rule.to_string(), figures)
    };
    let titles = if has_f1 { vec!["rule", "gains", "F1", "breaks", "parses"] } else { vec!["rule", "gains", "parses"] };
    Ok(Table { titles, rows: found.ranked.iter().enumerate().map(row).collect(), example: rule_example(workbench) })
}

/// A pair that the selected preference lifts in the gold, or sinks in the prediction.
fn preference_example(workbench: &Workbench) -> Option<String> {
    let suggested = workbench.suggested_preferences()?;
    let preference = &suggested.found.get(workbench.suggestion_cursor())?.preference;
    let first_mended = || workbench.row_in(workbench.treebank()?, *workbench.sentences_gained()?.first()?);
    let row = workbench.to_mend().or_else(first_mended)?;
    let (run, index) = (workbench.run_of(row)?, row.index);
    let (sentence, mut sides) = (run.treebank.sentence(index), [run.treebank.gold(index)?, run.predicted(index)?]);
    let lifts = preference.weight.value() > 0.0;
    sides.rotate_left(usize::from(!lifts));
    let matcher = Matcher::new(&preference.pattern, sentence);
    let is_shared = |left, right| sides[1].iter().any(|list| list.conjuncts.windows(2).any(|two| two == [left, right]));
    let (_, left, right) = matcher.matching_pairs(sides[0]).find(|&(_, left, right)| !is_shared(left, right))?;
    let around = crate::corpus::Span::new(left.start().saturating_sub(1), (right.end() + 1).min(sentence.len()));
    Some(format!(
        "{} {}",
        if lifts { "favours:" } else { "weighs against:" },
        sentence.with_brackets(around, &[left, right])
    ))
}

fn preferences(workbench: &Workbench) -> Result<Table, &'static str> {
    let suggested = workbench.suggested_preferences();
    let found = match suggested.as_ref().map(|preferences| &preferences.found) {
        Some(found) if !found.is_empty() => found,
        Some(_) if workbench.grammar().is_some_and(|grammar| !grammar.has_roles()) => {
            return Err("A grammar without roles has no conjuncts to prefer. v suggests rules.");
        }
        Some(_) if workbench.to_mend().is_some() => {
            return Err("No one pattern of those tried turns this sentence. a suggests for the whole corpus.");
        }
        Some(_) => {
            return Err(
                "No preference gains reliably on the whole corpus. s on a mis-parsed sentence (≠) finds those that mend it.",
            );
        }
        None => return Err("Searching…"),
    };
    let row = |(rank, proposal): (usize, &crate::suggest::preferences::Proposal)| {
        let mut figures = vec![span(format!("{:+.1}", proposal.preference.weight.value()), theme::BOLD)];
        figures.extend(suggested.iter().filter_map(|suggested| suggested.trials.get(rank)).flat_map(|trial| {
            [
                count("+", trial.mended.len(), theme::GOOD),
                count("−", trial.broken.len(), theme::BAD),
                change(trial.f1_change, 2),
            ]
        }));
        (proposal.preference.pattern.to_string(), figures)
    };
    let titles = vec!["preference", "weight", "mends", "breaks", "F1"];
    Ok(Table { titles, rows: found.iter().enumerate().map(row).collect(), example: preference_example(workbench) })
}

pub struct SuggestionsPane;

impl Pane for SuggestionsPane {
    fn placement(&self) -> Placement {
        Placement::new("Suggestions", Placement::WITH_GRAMMAR, PaneBand::Lower, 62).held(Tenure::Passing)
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<Selection> {
        Some(Selection { line: Some(workbench.suggestion_cursor()), count: workbench.suggestion_count() })
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        workbench.select_suggestion(line);
    }

    fn settle(&mut self, workbench: &mut Workbench, visibility: Visibility) {
        let suggesting = workbench.suggesting_mut();
        suggesting.is_previewing = visibility == Visibility::Focused;
        suggesting.is_wanted =
            visibility == Visibility::Focused || suggesting.is_wanted && visibility == Visibility::Shown;
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let (workbench, suggesting) = (canvas.workbench, canvas.workbench.suggesting());
        let cursor = workbench.suggestion_cursor();
        let mut about =
            workbench.to_mend().map_or("whole corpus".into(), |row| format!("that mend {}", row.sentence().id));
        let (table, caveat) = match suggesting.kind {
            _ if !suggesting.is_wanted => {
                (Err("s suggests a rule or a preference for the selected sentence, or for the corpus."), None)
            }
            Kind::Rules => {
                let ranking = Some(suggesting.ranking).filter(|&ranking| ranking != Ranking::default());
                about.extend(ranking.map(|ranking| format!(" · {}", ranking.name())));
                (rules(workbench), workbench.suggested_rules().and_then(|rules| rules.found.suggestions.caveat()))
            }
            Kind::Preferences => {
                let is_partial = workbench
                    .suggested_preferences()
                    .is_some_and(|suggested| suggested.found.iter().any(|proposal| proposal.is_partial));
                (
                    preferences(workbench),
                    is_partial.then(|| "each mends only some of its mistakes; s again finds the rest".into()),
                )
            }
        };
        let inside = canvas.border(
            area,
            &about,
            line(caveat.map(|caveat| format!(" {caveat} ")).unwrap_or_default(), theme::DOUBT),
        );
        let Table { mut titles, mut rows, example } = match table {
            Ok(table) => table,
            Err(remark) => return canvas.remark(inside, remark),
        };
        if workbench.has_check() {
            let checks = workbench.suggestion_checks();
            let complete =
                rows.iter_mut().zip(checks.iter()).filter(|((_, figures), _)| figures.len() + 1 == titles.len());
            complete
                .for_each(|((_, figures), gains)| figures.push(change(gains.exact_f1.unwrap_or(gains.coverage), 2)));
            titles.push("check");
        }
        let (room, longest) =
            (usize::from(inside.width), rows.iter().map(|(words, _)| text::width(words)).max().unwrap_or(0));
        let own = room.saturating_sub(COLUMN * (titles.len() - 1) + 1).min(longest.max(10) + 1);
        let right = |words: &str| format!("{words:>COLUMN$}");
        let [head, rest] = split_top(inside, 1);
        let selected = rows.get(cursor).map(|(words, _)| words).filter(|words| text::width(words) > own);
        let mut foot: Vec<Line> =
            selected.iter().flat_map(|words| text::paragraph(" ", words, theme::BOLD, room)).collect();
        foot.extend(
            example.map(|words| line(format!(" {}", text::fit_ends(&words, room.saturating_sub(1))), theme::FAINT)),
        );
        let [list, below] = split_bottom(rest, foot.len().min(usize::from(rest.height).saturating_sub(2)));
        let heading = titles[1..]
            .iter()
            .fold(format!(" {}", text::pad(titles[0], own)), |heading, title| heading + &right(title));
        canvas.put(head, line(heading, theme::FAINT));
        canvas.list(list, rows.len(), Some(cursor), |rank| {
            let (words, figures) = &rows[rank];
            let waiting = (figures.len() + 1 < titles.len()).then(|| span("…", theme::FAINT));
            let figures =
                figures.iter().cloned().chain(waiting).map(|figure| span(right(&figure.content), figure.style));
            Line::from_iter([span(text::pad(words, own), theme::PLAIN)].into_iter().chain(figures))
        });
        canvas.put_all(below, foot);
    }
}
