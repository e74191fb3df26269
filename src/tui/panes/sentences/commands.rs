//! Filters, search, notes and export.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};

use crate::eval::{SearchedLists, Treebank, key_name};
use crate::explain::group_by_mistake;
use crate::export::UserNote;
use crate::grammar::{Preference, Weight, edit};
use crate::pattern::Pattern;
use crate::tui::app::{App, CommandGroup, attempt, command};
use crate::tui::commands::cycled;
use crate::tui::overlays::{Choice, CountsPage, Picker, Prompt, path_of};
use crate::tui::panes::preferences::PreferencesPane;
use crate::tui::panes::sentence::SentencePane;
use crate::tui::panes::suite;
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::slug;
use crate::workbench::{Filter, Sort, View, Workbench, WriteTarget};

const EXTENSIONS: [&str; 5] = ["html", "md", "csv", "jsonl", "tex"];

#[rustfmt::skip]
pub static COMMANDS: [CommandGroup; 3] = [
    CommandGroup { scope: Scope::Anywhere(Topic::Sentence), commands: &[
        attempt("note", &["n"], "Write a note", "", note),
        attempt("tag", &["#"], "Set error tags", "", tags),
        attempt("remove-typed", &["Delete"], "Remove the sentence that you typed", "", |app| app.workbench.remove_typed()).when(|workbench| workbench.selected().is_some_and(|row| row.is_typed)),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::List), commands: &[
        command("next-filter", &["f"], "Next filter", "filter", |app| cycle_filter(app, 1)),
        command("previous-filter", &["F"], "Previous filter", "", |app| cycle_filter(app, -1)),
        command("choose-filter", &["c"], "Choose a filter, a cause or one of your tags", "", pick_filter),
        command("list-changes", &["d"], "List what the last edit gained and broke", "", |app| app.workbench.set_filter(Filter::Changed)),
        command("search", &["/"], "Search", "search", search),
        attempt("prefer-search", &["P"], "Make the search's pattern a preference", "", prefer).when(|workbench| !workbench.search().text.is_empty()),
        command("sort", &["o"], "Sort by length, margin or how far gold is behind", "", next_sort),
        command("export", &["x"], "Export the listed sentences and their errors…", "export", export),
        command("type-sentence", &["i"], "Type a sentence of your own", "", type_sentence),
        command("count-errors", &["%"], "Count the listed errors by cause, category and tag", "", |app| app.open(CountsPage)),
        command("tag-listed", &["Ctrl-T"], "Tag all listed sentences…", "", tag_all),
        command("disagreements", &[], "List where two scorers disagree", "", |app| app.workbench.set_filter(Filter::Disagreeing)).when(Workbench::has_roles),
        command("counted-keys", &[], "Count all keys, standard ones, or any list", "", |app| app.workbench.toggle_keys()).when(Workbench::has_roles),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::Moving), commands: &[
        command("next-sentence", &["J"], "Next sentence, from any pane", "", |app| move_selection(app, 1)),
        command("previous-sentence", &["K"], "Previous sentence, from any pane", "", |app| move_selection(app, -1)),
    ] },
];

fn move_selection(app: &mut App, by: isize) {
    // Every other view shows the selected sentence.
    if app.workbench.view() == View::Suite {
        app.reveal::<SentencePane>();
    }
    app.workbench.move_selection(by);
}

fn cycle_filter(app: &mut App, by: isize) {
    // That view lists the lines of the suite in the place of the sentences.
    if app.workbench.view() == View::Suite {
        return suite::cycle_filter(app, by);
    }
    app.workbench.set_filter(cycled(&Filter::CYCLE, app.workbench.filter(), by));
}

fn next_sort(app: &mut App) {
    let sort = app.workbench.sort().next();
    app.workbench.set_sort(sort);
    let measure = match sort {
        Sort::Corpus => "",
        Sort::Shortest | Sort::Longest => ", by the number of tokens",
        Sort::Margin => ", by the best tree's lead over the next",
        Sort::Behind => ", by how far its score is behind the best tree's",
    };
    app.workbench.messages().say(format!("Sorted: {}{measure}", sort.name()));
}

fn pick_filter(app: &mut App) {
    let workbench = &app.workbench;
    let list = workbench.list();
    let choice = |filter: Filter| {
        let mark = match filter {
            Filter::Cause(_) => "✗ ",
            Filter::Mistake(_) | Filter::Guessed => "≠ ",
            Filter::Tag(_) => "#",
            _ => "",
        };
        let label = format!("{mark}{}", filter.name());
        let count =
            if filter == Filter::Disagreeing { String::new() } else { list.filtered(&filter).len().to_string() };
        Choice::new(label, count, move |app| app.workbench.set_filter(filter.clone()))
    };
    let diagnosis = workbench.diagnosis();
    let causes = diagnosis.iter().flat_map(|diagnosis| &diagnosis.causes).map(|(cause, _)| Filter::Cause(*cause));
    let mistakes = workbench.evaluation().shown().into_iter().flat_map(|evaluation| group_by_mistake(&evaluation.run));
    let mistakes = mistakes.map(|(kind, _)| Filter::Mistake(kind.into()));
    let tags = workbench.error_tags().into_iter().map(Filter::Tag);
    let search = |(term, count): (String, usize)| {
        Choice::new(format!("/{term}"), count, move |app| app.workbench.set_search(&term))
    };
    let kinds = workbench.treebank().into_iter().flat_map(|treebank| kinds_of_list(treebank)).map(search);
    app.open(Picker::new(
        "Causes and filters",
        causes
            .chain(mistakes)
            .chain([Filter::Guessed])
            .chain(tags)
            .chain(Filter::CYCLE)
            .chain([Filter::Open, Filter::Corrected, Filter::Disagreeing])
            .chain(workbench.other_annotation_name().and(Some(Filter::Differing)))
            .map(choice)
            .chain(kinds),
    ));
}

fn search(app: &mut App) {
    let before = app.workbench.search().text.clone();
    let advice = "words, an id, a #tag, or a pattern: [..] .. [<RB> ..] · Tab: gold, predicted, wrong";
    let on_escape = before.clone();
    let prompt =
        Prompt::live("Search", advice, move |workbench, text| workbench.set_search(text.unwrap_or(&on_escape)));
    app.open(prompt.browsing(|workbench, by| workbench.move_selection(by)).completing(next_side).proposing(&before));
}

/// Moves a search on from the gold to the predictions, to the wrong predictions, and back.
fn next_side(_: &Workbench, text: &str) -> Option<String> {
    Some(match text.trim_start().strip_prefix("in:").map(|rest| rest.split_once(' ').unwrap_or((rest, ""))) {
        Some(("predicted", rest)) => format!("in:wrong {rest}"),
        Some(("wrong", rest)) => rest.to_owned(),
        Some((_, rest)) => format!("in:predicted {rest}"),
        None => format!("in:predicted {text}"),
    })
}

/// Makes the search's pattern a preference, unless the grammar has it, and selects that.
fn prefer(app: &mut App) -> Result<()> {
    let (pane, workbench) = app.pane::<PreferencesPane>();
    let advice = "search for two conjuncts first, as in /[..] .. [<RB> ..]";
    let query = workbench.search().query.clone().context(advice)?.map_err(|fault| anyhow!(fault))?;
    let dropped = query.narrowing_fields();
    let pattern = query.pattern.filter(Pattern::has_brackets).context(advice)?;
    ensure!(!workbench.draft().is_invalid(), "mend the grammar's errors first");
    let grammar = workbench.grammar().context("the grammar is still being read")?;
    ensure!(grammar.has_roles(), "a grammar without roles has no conjuncts to prefer");
    let known = grammar.preferences().iter().position(|own| own.pattern.is_same(&pattern));
    pane.cursor = known.unwrap_or(grammar.preferences().len());
    if known.is_none() {
        let preference = Preference {
            pattern,
            weight: Weight::rounded(if query.side == SearchedLists::Wrong { -1.0 } else { 1.0 }, 0),
        };
        workbench.edit_grammar(&edit::insert_preference(workbench.draft().text(), &preference, None)?);
        workbench.messages().say(format!("Added {preference}; + and - nudge its weight, and = finds the best"));
    }
    if !dropped.is_empty() {
        let fields = dropped.join(" and ");
        workbench
            .messages()
            .complain(format!("{fields} is dropped, since a preference has only a pattern; it applies more widely"));
    }
    app.focus::<PreferencesPane>();
    Ok(())
}

/// The labels, keys and sizes of the gold coordinations as searches, each with its number of sentences.
fn kinds_of_list(treebank: &Treebank) -> Vec<(String, usize)> {
    let mut counts: BTreeMap<String, usize> = BTreeMap::new();
    for (index, sentence) in treebank.sentences().iter().enumerate() {
        let terms = treebank.gold(index).into_iter().flatten().flat_map(|list| {
            let key = list.key.map(|key| format!("key:{}", key_name(&sentence.tokens[key.range()])));
            let size = if list.conjuncts.len() < 5 {
                format!("conjuncts:{}", list.conjuncts.len())
            } else {
                "conjuncts:5+".into()
            };
            [list.label.as_ref().map(|label| format!("label:{label}")), key, Some(size)].into_iter().flatten()
        });
        for term in terms.collect::<BTreeSet<_>>() {
            *counts.entry(term).or_default() += 1;
        }
    }
    let mut kinds: Vec<_> = counts.into_iter().collect();
    kinds.sort_by_key(|(term, count)| (term.chars().next(), std::cmp::Reverse(*count)));
    kinds
}

/// A prompt for one part of the selected sentence's annotation, which `show` turns into text and `read` sets from text.
/// The annotation changes with each key, so that a crash cannot lose it.
fn annotation_prompt(
    workbench: &Workbench,
    question: &'static str,
    advice: &'static str,
    show: fn(&UserNote) -> String,
    read: fn(&mut UserNote, &str),
) -> Result<Prompt> {
    let row = workbench.selected().context("no sentence is selected")?;
    let id = workbench.identify(row);
    let before = workbench.note(row).cloned().unwrap_or_default();
    let text = show(&before);
    let original = before.clone();
    let preview = move |workbench: &mut Workbench, text: Option<&str>| {
        let mut annotation = original.clone();
        if let Some(text) = text {
            read(&mut annotation, text);
        }
        workbench.preview_note(id, annotation);
    };
    let finish = move |workbench: &mut Workbench| workbench.finish_note(id, before.clone());
    Ok(Prompt::live(question, advice, preview).finishing(finish).with_text(&text))
}

fn note(app: &mut App) -> Result<()> {
    app.reveal::<SentencePane>();
    let read = |annotation: &mut UserNote, text: &str| text.trim().clone_into(&mut annotation.note);
    let show = |annotation: &UserNote| annotation.note.clone();
    app.open(annotation_prompt(&app.workbench, "Note", "Enter keeps it, Esc undoes it", show, read)?);
    Ok(())
}

/// The tags that a prompt's text lists.
fn tags_in(text: &str) -> Vec<&str> {
    text.split([',', '#']).map(str::trim).filter(|tag| !tag.is_empty()).collect()
}

/// Completes the last tag of a prompt's text to one that is in use.
fn complete_tag(workbench: &Workbench, text: &str) -> Option<String> {
    let start = text.rsplit(',').next()?.trim_start();
    let tag = workbench.error_tags().into_iter().find(|tag| tag.starts_with(start) && *tag != start)?;
    Some(format!("{}{tag}", &text[..text.len() - start.len()]))
}

fn tag_all(app: &mut App) {
    let answer = |app: &mut App, text: &str| app.workbench.tag_listed(&tags_in(text));
    app.open(
        Prompt::new("Tags for all listed sentences", "separated by commas; Tab completes", answer)
            .completing(complete_tag),
    );
}

fn tags(app: &mut App) -> Result<()> {
    app.reveal::<SentencePane>();
    let read = |annotation: &mut UserNote, text: &str| {
        annotation.tags.clear();
        annotation.add_tags(&tags_in(text));
    };
    // The text ends with a comma, so that what the user types is one more tag.
    let show = |annotation: &UserNote| annotation.tags.iter().map(|tag| format!("{tag}, ")).collect();
    let prompt = annotation_prompt(&app.workbench, "Error tags", "separated by commas; Tab completes", show, read)?;
    app.open(prompt.completing(complete_tag));
    Ok(())
}

fn export(app: &mut App) {
    let name = format!("{}-{}.html", slug(&app.workbench.corpus_name()), slug(app.workbench.filter().name()));
    let next_format = |_: &Workbench, text: &str| {
        let now = Path::new(text).extension().and_then(|extension| extension.to_str()).unwrap_or("");
        Some(Path::new(text).with_extension(cycled(&EXTENSIONS, &now, 1)).to_string_lossy().into_owned())
    };
    let export = |app: &mut App, text: &str| app.workbench.export(path_of(text));
    let prompt = Prompt::new("Export the list to", "Tab: html, md, csv, jsonl, tex", export);
    app.open(prompt.writing(WriteTarget::Export).completing(next_format).proposing(&name));
}

fn type_sentence(app: &mut App) {
    app.reveal::<SentencePane>();
    let advice = if app.workbench.has_roles() { "plain, or with gold brackets: {[tea] or [milk]}" } else { "" };
    let mut prompt = Prompt::new("Your sentence", advice, |app, text| {
        app.workbench.add_typed(text)?;
        app.workbench.follow_typing(None);
        Ok(())
    });
    // Word-by-word parsing follows the sentence while it is typed.
    if app.workbench.view() == View::Words {
        prompt = prompt.previewing(|workbench, line| workbench.follow_typing(line.filter(|line| !line.is_empty())));
    }
    app.open(prompt);
}
