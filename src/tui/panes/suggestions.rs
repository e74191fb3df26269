//! Suggested rules or preferences, each with what it would gain and break.

use anyhow::{Context, Result};
use clap::ValueEnum;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use crate::eval::Ambiguity;
use crate::pattern::Matcher;
use crate::suggest::Ranking;
use crate::tui::app::{App, Group, Pane, Scope, Sight, attempt, command};
use crate::tui::canvas::{Canvas, split_bottom, split_top};
use crate::tui::layout::{Band, Place, Tenure};
use crate::tui::overlays::{Choice, Picker};
use crate::tui::text::{self, change, line, span};
use crate::tui::theme;
use crate::workbench::{Filter, Kind, Row, Workbench};

#[rustfmt::skip]
static COMMANDS: [Group; 2] = [
    Group { scope: Scope::Focus, commands: &[
        attempt(&["Enter"], "Add the selected line to the grammar", "add", take),
        command(&["a"], "Suggest for the whole corpus", "whole corpus", |app| app.workbench.suggesting.only = None),
        command(&["v"], "Switch between rules and preferences", "rules/preferences", |app| app.workbench.suggesting.switch_kind()),
        attempt(&["g"], "List the sentences that it gains or mends", "gains", |app| list(app, 0)),
        attempt(&["b"], "List the parses that it breaks", "breaks", |app| list(app, 1)),
        command(&["r"], "Choose the ranking of rules", "", pick_ranking),
    ] },
    Group { scope: Scope::Grammar, commands: &[
        command(&["s"], "Suggest a rule for ✗, or a preference for ≠", "suggest", suggest),
    ] },
];

fn suggest(app: &mut App) {
    app.workbench.suggesting.ask(app.workbench.list.selected, &app.workbench.evaluation);
    app.focus::<Suggestions>();
}

fn take(app: &mut App) -> Result<()> {
    let Workbench { suggesting, draft, desk, .. } = &mut app.workbench;
    let was_for_one = suggesting.only.is_some();
    desk.say(format!("Added {}; u undoes that", suggesting.take(draft)?));
    // What became of the sentence is now the thing to see.
    if was_for_one {
        suggesting.is_wanted = false;
        app.dismiss_passing();
        app.go_home();
    }
    Ok(())
}

fn list(app: &mut App, side: usize) -> Result<()> {
    let Workbench { suggesting, list, .. } = &mut app.workbench;
    let sentences = suggesting.sentences()[side].context("there is nothing to list yet")?;
    let name = [if suggesting.kind == Kind::Rules { "would gain" } else { "would mend" }, "would break"][side];
    list.set_filter(Filter::Chosen(name.into(), sentences.to_vec()));
    Ok(())
}

fn pick_ranking(app: &mut App) {
    let choice = |&ranking: &Ranking| {
        let about = ranking.to_possible_value().and_then(|value| value.get_help().map(ToString::to_string));
        Choice::new(about.unwrap_or_default(), ranking.name(), move |app| {
            app.workbench.suggesting.rules.ranking = ranking
        })
    };
    app.open(Picker::new("Ranking", Ranking::value_variants().iter().map(choice)));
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
    let (rules, rank) = (&workbench.suggesting.rules, workbench.suggesting.cursor);
    let ((row, derivation), suggestion) = rules.example(rank, workbench.list.selected).zip(rules.get(rank))?;
    let (sentence, grammar) = (workbench.corpora.sentence(row), &suggestion.grammar);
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
    let suggesting = &workbench.suggesting;
    let found = match &suggesting.rules.found {
        Some(found) if !found.ranked.is_empty() => found,
        Some(found) if found.failed == 0 && suggesting.only.is_some() => {
            return Err(
                "It parses, and no other word of it looks like a key. Give it gold, in view 6 or typed in brackets, and s finds what that needs.",
            );
        }
        Some(found) if found.failed == 0 => {
            return Err("No sentence is underivable, so no rule is missing. v suggests preferences.");
        }
        Some(_) if suggesting.only.is_some() => {
            return Err(
                "No single rule mends this sentence; it may fail in two places. a suggests for the whole corpus.",
            );
        }
        Some(_) => return Err("No single rule mends a failed sentence."),
        None => return Err("Searching…"),
    };
    let has_f1 = workbench.draft.grammar.as_ref().is_some_and(|grammar| grammar.has_roles());
    let row = |(rank, suggestion): (usize, &crate::suggest::Suggestion)| {
        let mut figures = vec![count("+", suggestion.gained.len(), theme::GOOD)];
        if let Some(effect) = suggesting.rules.effects.get(rank) {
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
    let suggesting = &workbench.suggesting;
    let preference = &suggesting.preferences.found.as_ref()?.get(suggesting.cursor)?.preference;
    let row = suggesting.only.or_else(|| Some(Row::Corpus(*suggesting.sentences()[0]?.first()?)))?;
    let (run, index) = workbench.evaluation.locate(row)?;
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
    let suggesting = &workbench.suggesting;
    let found = match &suggesting.preferences.found {
        Some(found) if !found.is_empty() => found,
        Some(_) if workbench.draft.grammar.as_ref().is_some_and(|grammar| !grammar.has_roles()) => {
            return Err("A grammar without roles has no conjuncts to prefer. v suggests rules.");
        }
        Some(_) if suggesting.only.is_some() => {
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
        figures.extend(suggesting.preferences.trials.get(rank).into_iter().flat_map(|trial| {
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

pub struct Suggestions;

impl Pane for Suggestions {
    fn place(&self) -> Place {
        Place::new("Suggestions", Place::WITH_GRAMMAR, Band::Lower, 62).held(Tenure::Passing)
    }

    fn commands(&self) -> &'static [Group] {
        &COMMANDS
    }

    fn lines(&self, workbench: &Workbench) -> Option<(Option<usize>, usize)> {
        Some((Some(workbench.suggesting.cursor), workbench.suggesting.grammars().len()))
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        workbench.suggesting.cursor = line;
    }

    fn settle(&mut self, Workbench { suggesting, .. }: &mut Workbench, sight: Sight) {
        suggesting.is_previewing = sight == Sight::Focused;
        suggesting.is_wanted = sight == Sight::Focused || suggesting.is_wanted && sight == Sight::Shown;
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let (workbench, suggesting) = (canvas.workbench, &canvas.workbench.suggesting);
        let mut about = suggesting
            .only
            .map_or("whole corpus".into(), |row| format!("that mend {}", workbench.corpora.sentence(row).id));
        let (table, caveat) = match suggesting.kind {
            _ if !suggesting.is_wanted => {
                (Err("s suggests a rule or a preference for the selected sentence, or for the corpus."), None)
            }
            Kind::Rules => {
                let ranking = Some(suggesting.rules.ranking).filter(|&ranking| ranking != Ranking::default());
                about.extend(ranking.map(|ranking| format!(" · {}", ranking.name())));
                (rules(workbench), suggesting.rules.found.as_ref().and_then(|found| found.caveat()))
            }
            Kind::Preferences => {
                let is_partial = suggesting.preferences.found.iter().flatten().any(|proposal| proposal.is_partial);
                (
                    preferences(workbench),
                    is_partial.then(|| "each mends only some of its mistakes; s again finds the rest".into()),
                )
            }
        };
        let inside = canvas.pane(
            area,
            &about,
            line(caveat.map(|caveat| format!(" {caveat} ")).unwrap_or_default(), theme::DOUBT),
        );
        let Table { mut titles, mut rows, example } = match table {
            Ok(table) => table,
            Err(remark) => return canvas.remark(inside, remark),
        };
        if !workbench.checking.names.is_empty() {
            let complete =
                rows.iter_mut().zip(&suggesting.checks).filter(|((_, figures), _)| figures.len() + 1 == titles.len());
            complete
                .for_each(|((_, figures), gains)| figures.push(change(gains.exact_f1.unwrap_or(gains.coverage), 2)));
            titles.push("check");
        }
        let (room, longest) =
            (usize::from(inside.width), rows.iter().map(|(words, _)| text::width(words)).max().unwrap_or(0));
        let own = room.saturating_sub(COLUMN * (titles.len() - 1) + 1).min(longest.max(10) + 1);
        let right = |words: &str| format!("{words:>COLUMN$}");
        let [head, rest] = split_top(inside, 1);
        let selected = rows.get(suggesting.cursor).map(|(words, _)| words).filter(|words| text::width(words) > own);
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
        canvas.list(list, (rows.len(), Some(suggesting.cursor)), |rank| {
            let (words, figures) = &rows[rank];
            let waiting = (figures.len() + 1 < titles.len()).then(|| span("…", theme::FAINT));
            let figures =
                figures.iter().cloned().chain(waiting).map(|figure| span(right(&figure.content), figure.style));
            Line::from_iter([span(text::pad(words, own), theme::PLAIN)].into_iter().chain(figures))
        });
        canvas.put_all(below, foot);
    }
}
