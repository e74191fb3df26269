//! Suggested rules or preferences, each with what it would gain and break.

use anyhow::{Context, Result};
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use strum::{EnumMessage, VariantArray};

use crate::eval::Ambiguity;
use crate::pattern::Matcher;
use crate::suggest::{Ranking, preferences};
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, Visibility, attempt, command};
use crate::tui::canvas::{Canvas, split_bottom, split_top};
use crate::tui::layout::{PaneBand, Placement, Tenure};
use crate::tui::overlays::{Choice, Picker};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, change, line, span};
use crate::tui::theme;
use crate::workbench::{SuggestionKind, Workbench};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 2] = [
    CommandGroup { scope: Scope::Focus, commands: &[
        attempt("take-suggestion", &["Enter"], "Add the selected line to the grammar", "add", take),
        command("suggest-for-all", &["A"], "Suggest for all sentences", "for all sentences", |app| app.workbench.suggesting_mut().only = None),
        command("other-suggestions", &[], "Switch between rules and preferences", "rules/preferences", switch_kind).when(Workbench::has_roles),
        attempt("list-mended", &[], "List the sentences that it gains or mends", "gains", list_gained),
        attempt("list-broken", &[], "List the parses that it breaks", "breaks", list_broken),
        command("ranking", &[], "Choose the ranking of rules", "", pick_ranking),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::Sentence), commands: &[
        command("suggest", &["s"], "Suggest a rule or a preference to mend it", "", suggest),
    ] },
];

fn suggest(app: &mut App) {
    app.workbench.suggest();
    app.focus::<SuggestionsPane>();
}

fn switch_kind(app: &mut App) {
    let suggesting = app.workbench.suggesting_mut();
    suggesting.kind =
        if suggesting.kind == SuggestionKind::Rules { SuggestionKind::Preferences } else { SuggestionKind::Rules };
    suggesting.only = None;
}

fn take(app: &mut App) -> Result<()> {
    let was_for_one = app.workbench.to_mend().is_some();
    let line = app.workbench.take_suggestion()?;
    app.workbench.messages().say(format!("Added {line}; ⟨list-changes⟩ lists what it changed; ⟨undo⟩ undoes that"));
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
    let name = if app.workbench.suggesting().kind == SuggestionKind::Rules { "would gain" } else { "would mend" };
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

/// The width of each column of figures.
const COLUMN: usize = 7;

/// The suggestions of either kind, ready to be drawn.
struct SuggestionTable {
    /// The title of the suggestions' own column, and then one for each column of figures.
    titles: Vec<&'static str>,
    rows: Vec<SuggestionRow>,
    /// Words of the corpus that show what the selected suggestion does.
    example: Option<String>,
}

struct SuggestionRow {
    /// The rule or the pattern.
    words: String,
    /// The figures that are known so far, from the left.
    figures: Vec<Span<'static>>,
}

impl SuggestionTable {
    /// Adds what each suggestion does on the corpus that is only checked, once its other figures are known.
    fn add_check_column(&mut self, workbench: &Workbench) {
        for (row, gains) in self.rows.iter_mut().zip(workbench.suggestion_checks().iter()) {
            if row.figures.len() + 1 == self.titles.len() {
                row.figures.push(change(gains.exact_f1.unwrap_or(gains.coverage), 2));
            }
        }
        self.titles.push("check");
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect, cursor: usize) {
        let Self { titles, rows, example } = self;
        let room = usize::from(area.width);
        let longest = rows.iter().map(|row| text::width(&row.words)).max().unwrap_or(0);
        let words_width = room.saturating_sub(COLUMN * (titles.len() - 1) + 1).min(longest.max(10) + 1);
        let in_column = |words: &str| format!("{words:>COLUMN$}");

        let mut foot = Vec::new();
        if let Some(selected) = rows.get(cursor)
            && text::width(&selected.words) > words_width
        {
            foot = text::paragraph(" ", &selected.words, theme::BOLD, room);
        }
        if let Some(example) = example {
            foot.push(line(format!(" {}", text::fit_ends(example, room.saturating_sub(1))), theme::FAINT));
        }
        let [head, rest] = split_top(area, 1);
        let [list, below] = split_bottom(rest, foot.len().min(usize::from(rest.height).saturating_sub(2)));
        let figure_titles: String = titles[1..].iter().map(|title| in_column(title)).collect();
        canvas.put(head, line(format!(" {}{figure_titles}", text::pad(titles[0], words_width)), theme::FAINT));
        canvas.list(list, rows.len(), Some(cursor), |rank| {
            let SuggestionRow { words, figures } = &rows[rank];
            let mut spans = vec![span(text::pad(words, words_width), theme::PLAIN)];
            spans.extend(figures.iter().map(|figure| span(in_column(&figure.content), figure.style)));
            if spans.len() < titles.len() {
                spans.push(span(in_column("…"), theme::FAINT));
            }
            Line::from(spans)
        });
        canvas.put_all(below, foot);
    }
}

fn count(sign: &str, count: usize, style: Style) -> Span<'static> {
    span(format!("{sign}{count}"), if count == 0 { theme::FAINT } else { style })
}

/// The words that the selected rule would cover, with the brackets that it would give them.
fn rule_example(workbench: &Workbench) -> Option<String> {
    let rules = workbench.suggested_rules()?;
    let rank = workbench.suggestion_cursor();
    let (row, derivation) = workbench.rule_example(&rules, rank)?;
    let suggestion = rules.get(rank)?;
    let sentence = row.sentence();
    let grammar = &suggestion.grammar;
    let is_new = |node: &&crate::chart::DerivationNode| {
        node.production.is_some_and(|own| *grammar.rule_of(own) == suggestion.rule)
    };
    let node = derivation.nodes.iter().find(is_new).or(derivation.nodes.first())?;
    let lists = derivation.coordinations(grammar, sentence);
    let children: Vec<_> = node.children.iter().map(|&child| derivation.nodes[child].span).collect();
    Some(match lists.iter().filter(|list| list.extent().contains(node.span)).min_by_key(|list| list.extent().len()) {
        Some(list) => format!("as in {}", sentence.with_brackets(list.extent(), &list.conjuncts)),
        None => format!("as in {}", sentence.with_brackets(node.span, &children)),
    })
}

/// The table of suggested rules, or why there is none.
fn rule_table(workbench: &Workbench) -> Result<SuggestionTable, &'static str> {
    let suggested = workbench.suggested_rules();
    let found = match suggested.as_ref().map(|rules| &rules.found.suggestions) {
        Some(found) if !found.ranked.is_empty() => found,
        Some(found) if found.failed == 0 && workbench.to_mend().is_some() => {
            return Err(
                "It parses, and no other word of it looks like a key. Give it gold, in view ⟨view-annotate⟩ or typed in brackets, and ⟨suggest⟩ finds what that needs.",
            );
        }
        Some(found) if found.failed == 0 => {
            return Err("No sentence is underivable, so no rule is missing. ⟨other-suggestions⟩ suggests preferences.");
        }
        Some(_) if workbench.to_mend().is_some() => {
            return Err(
                "No single rule mends this sentence; it may fail in two places. ⟨suggest-for-all⟩ suggests for all sentences.",
            );
        }
        Some(_) => return Err("No single rule mends a failed sentence."),
        None => return Err("Searching…"),
    };
    let has_f1 = workbench.grammar().is_some_and(|grammar| grammar.has_roles());
    let row = |(rank, suggestion): (usize, &crate::suggest::Suggestion)| {
        let mut figures = vec![count("+", suggestion.gained.len(), theme::GOOD)];
        if let Some(effect) = suggested.as_ref().and_then(|rules| rules.effects.get(rank)) {
            if has_f1 {
                figures
                    .extend([change(effect.f1_change.unwrap_or(0.0), 2), count("", effect.broken.len(), theme::BAD)]);
            }
            figures.push(span(
                Ambiguity::factor(effect.ambiguity),
                if effect.ambiguity < 2.0 { theme::FAINT } else { theme::DOUBT },
            ));
        }
        SuggestionRow { words: suggestion.rule.to_string(), figures }
    };
    let titles = if has_f1 { vec!["rule", "gains", "F1", "breaks", "parses"] } else { vec!["rule", "gains", "parses"] };
    Ok(SuggestionTable {
        titles,
        rows: found.ranked.iter().enumerate().map(row).collect(),
        example: rule_example(workbench),
    })
}

/// A pair that the selected preference lifts in the gold, or sinks in the prediction.
fn preference_example(workbench: &Workbench) -> Option<String> {
    let suggested = workbench.suggested_preferences()?;
    let preference = &suggested.found.get(workbench.suggestion_cursor())?.preference;
    let first_mended = || workbench.row_in(workbench.treebank()?, *workbench.sentences_gained()?.first()?);
    let row = workbench.to_mend().or_else(first_mended)?;
    let run = workbench.run_of(row)?;
    let sentence = run.treebank.sentence(row.index);
    let gold = run.treebank.gold(row.index)?;
    let predicted = run.predicted(row.index)?;
    let lifts = preference.weight.value() > 0.0;
    let (matched, other) = if lifts { (gold, predicted) } else { (predicted, gold) };
    let matcher = Matcher::new(&preference.pattern, sentence);
    let is_shared = |left, right| other.iter().any(|list| list.conjuncts.windows(2).any(|two| two == [left, right]));
    let (_, left, right) = matcher.matching_pairs(matched).find(|&(_, left, right)| !is_shared(left, right))?;
    let around = crate::corpus::Span::new(left.start().saturating_sub(1), (right.end() + 1).min(sentence.len()));
    Some(format!(
        "{} {}",
        if lifts { "favours:" } else { "weighs against:" },
        sentence.with_brackets(around, &[left, right])
    ))
}

/// The table of suggested preferences, or why there is none.
fn preference_table(workbench: &Workbench) -> Result<SuggestionTable, &'static str> {
    let suggested = workbench.suggested_preferences();
    let found = match suggested.as_ref().map(|preferences| &preferences.found) {
        Some(found) if !found.is_empty() => found,
        Some(_) if workbench.grammar().is_some_and(|grammar| !grammar.has_roles()) => {
            return Err("A grammar without roles has no conjuncts to prefer. ⟨other-suggestions⟩ suggests rules.");
        }
        Some(_) if workbench.to_mend().is_some() => {
            return Err(
                "No one pattern of those tried turns this sentence. ⟨suggest-for-all⟩ suggests for all sentences.",
            );
        }
        Some(_) => {
            return Err(
                "No preference gains reliably on the whole corpus. ⟨suggest⟩ on a mis-parsed sentence (≠) finds those that mend it.",
            );
        }
        None => return Err("Searching…"),
    };
    let row = |(rank, proposal): (usize, &crate::suggest::preferences::Proposal)| {
        let mut figures = vec![span(format!("{:+.1}", proposal.preference.weight.value()), theme::BOLD)];
        if let Some(trial) = suggested.as_ref().and_then(|suggested| suggested.trials.get(rank)) {
            figures.extend([
                count("+", trial.mended.len(), theme::GOOD),
                count("−", trial.broken.len(), theme::BAD),
                change(trial.f1_change, 2),
            ]);
        }
        SuggestionRow { words: proposal.preference.pattern.to_string(), figures }
    };
    let titles = vec!["preference", "weight", "mends", "breaks", "F1"];
    Ok(SuggestionTable {
        titles,
        rows: found.iter().enumerate().map(row).collect(),
        example: preference_example(workbench),
    })
}

/// What the user should know about all the suggestions of a kind.
fn caveat(workbench: &Workbench, kind: SuggestionKind) -> Option<String> {
    match kind {
        SuggestionKind::Rules => workbench.suggested_rules()?.found.suggestions.caveat(),
        SuggestionKind::Preferences => {
            let is_partial = workbench.suggested_preferences()?.found.iter().any(|proposal| proposal.is_partial);
            is_partial.then(|| "each mends only some of its mistakes; ⟨suggest⟩ again finds the rest".into())
        }
    }
}

pub struct SuggestionsPane;

impl Pane for SuggestionsPane {
    fn placement(&self) -> Placement {
        Placement::new("Suggestions", Placement::WITH_GRAMMAR, PaneBand::Lower, 62).held(Tenure::Passing)
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        Some(PaneSelection { line: Some(workbench.suggestion_cursor()), count: workbench.suggestion_count() })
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
        let workbench = canvas.workbench;
        let suggesting = workbench.suggesting();
        let cursor = workbench.suggestion_cursor();
        let mut about =
            workbench.to_mend().map_or("whole corpus".into(), |row| format!("that mend {}", row.sentence().id));
        if !suggesting.is_wanted {
            let inside = canvas.border(area, &about, Line::default());
            let advice = "⟨suggest⟩ suggests a rule or a preference for the selected sentence, or for the corpus.";
            return canvas.remark(inside, advice);
        }
        if suggesting.kind == SuggestionKind::Rules && suggesting.ranking != Ranking::default() {
            about = format!("{about} · {}", suggesting.ranking.name());
        }
        let table = match suggesting.kind {
            SuggestionKind::Rules => rule_table(workbench),
            SuggestionKind::Preferences => preference_table(workbench),
        };
        let order = match suggesting.kind {
            SuggestionKind::Rules => suggesting.ranking.order(),
            SuggestionKind::Preferences => preferences::order(workbench.to_mend().is_some()).to_owned(),
        };
        let foot = match caveat(workbench, suggesting.kind) {
            Some(caveat) => line(format!(" {caveat} "), theme::DOUBT),
            None => line(format!(" by {order} "), theme::FAINT),
        };
        let inside = canvas.border(area, &about, foot);
        let mut table = match table {
            Ok(table) => table,
            Err(remark) => return canvas.remark(inside, remark),
        };
        if workbench.has_check() {
            table.add_check_column(workbench);
        }
        table.draw(canvas, inside, cursor);
    }
}
