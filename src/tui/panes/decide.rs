//! Annotating by choice: accept a tree, or answer questions until the best one is right.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::gold::GoldPane;
use crate::annotate::Question;
use crate::chart::Edge;
use crate::corpus::{Sentence, Span};
use crate::eval::{Treebank, is_complete_match};
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, Visibility, attempt, command};
use crate::tui::canvas::{Canvas, split_bottom};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::overlays::{Prompt, path_of};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, line, slug, span};
use crate::tui::theme;
use crate::workbench::{Filter, Row, Sort, View, Workbench, WriteTarget};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 3] = [
    CommandGroup { scope: Scope::View(View::Annotate, "Annotating"), commands: &[
        attempt("accept", &["a"], "Accept the tree on show, and go on", "accept", accept).when(can_annotate),
        attempt("yes", &["y"], "Yes to the selected question", "yes", |app| answer(app, true)).when(can_annotate),
        attempt("no", &["r"], "Reject the selected question", "reject", |app| answer(app, false)).when(can_annotate),
        attempt("no-coordination", &["0"], "It has no coordination; go on", "none", |app| judge_and_go_on(app, |workbench| workbench.accept(&[]))).when(can_annotate),
        attempt("set-aside", &["X"], "Set it aside, and go on", "set aside", |app| judge_and_go_on(app, Workbench::set_aside)).when(can_annotate),
        command("list-open", &[], "List the open sentences, least certain first", "", list_open),
        attempt("keep-own", &["("], "Where two annotations differ, keep yours and go on", "", |app| app.workbench.settle_difference(false)).when(has_other_annotation),
        attempt("take-other", &[")"], "Take the other annotation, and go on", "", |app| app.workbench.settle_difference(true)).when(has_other_annotation),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::Sentence), commands: &[
        attempt("accept-anywhere", &[], "Accept the tree on show as gold", "", accept).when(|workbench| workbench.view() != View::Annotate && workbench.has_roles()),
        attempt("revert-gold", &[], "Return the sentence to what its file says", "", |app| app.workbench.revert_gold()).when(is_corrected),
    ] },
    CommandGroup { scope: Scope::Anywhere(Topic::List), commands: &[
        command("write-corpus", &["W"], "Write the corpus with your annotations…", "", write),
        command("compare-annotation", &[], "Compare with another annotation…", "", compare).when(Workbench::has_roles),
    ] },
];

fn can_annotate(workbench: &Workbench) -> bool {
    workbench.to_annotate().is_ok()
}

fn is_corrected(workbench: &Workbench) -> bool {
    let has_work = |row: Row| row.treebank.corrections().contains_key(&row.index) || !workbench.answers(row).is_empty();
    workbench.selected().is_some_and(has_work)
}

fn has_other_annotation(workbench: &Workbench) -> bool {
    workbench.other_annotation_name().is_some()
}

/// Lets `judge` close the selected sentence, and goes to the next that is open.
fn judge_and_go_on(app: &mut App, judge: impl FnOnce(&mut Workbench) -> Result<()>) -> Result<()> {
    let workbench = &mut app.workbench;
    let row = workbench.to_annotate()?;
    let was_open = row.treebank.is_open(row.index);
    judge(workbench)?;
    let is_done = |treebank: &Arc<Treebank>| !(0..treebank.len()).any(|index| treebank.is_open(index));
    if !workbench.select_next_open() && was_open && workbench.treebank().is_some_and(is_done) {
        workbench.messages().say(
            "No sentence is open any more. ⟨save-session⟩ saves the session, ⟨write-corpus⟩ writes the corpus, and ⟨view-chart⟩ shows how the grammar does",
        );
    }
    Ok(())
}

fn accept(app: &mut App) -> Result<()> {
    let is_editing = app.focus.pane() == app.id::<GoldPane>();
    judge_and_go_on(app, |workbench| {
        let row = workbench.to_annotate()?;
        let id = row.sentence().id.clone();
        let gold = row.treebank.gold(row.index);
        let reading = workbench.shown_sentence();
        let has_chosen =
            !workbench.answers(row).is_empty() || reading.as_ref().is_some_and(|reading| !reading.shows_best());
        // The user's own gold gives way only to a tree that they have picked.
        if gold.is_some() && !has_chosen && (is_editing || row.treebank.corrections().contains_key(&row.index)) {
            workbench.messages().say(format!("Kept the gold of {id}"));
            return Ok(());
        }
        let reading = reading.filter(|reading| reading.is_current).context("the sentence is still being parsed")?;
        ensure!(
            reading.detail.grammar.has_roles(),
            "this grammar finds no coordinations; ⟨open-grammar⟩ opens one that does, such as english"
        );
        let lists =
            &reading.parse().context("there is no tree to accept; ⟨edit-gold⟩ enters the gold directly")?.coordinations;
        let replaces =
            gold.is_some_and(|gold| !is_complete_match(gold, &workbench.keys().filter(row.sentence(), lists)));
        workbench.accept(lists)?;
        if replaces {
            workbench.messages().say(format!("Replaced the gold of {id}; ⟨undo⟩ undoes that"));
        }
        Ok(())
    })
}

fn answer(app: &mut App, is_so: bool) -> Result<()> {
    let (pane, workbench) = app.pane::<DecidePane>();
    workbench.answer(std::mem::take(&mut pane.cursor), is_so)?;
    app.reveal::<DecidePane>();
    Ok(())
}

fn list_open(app: &mut App) {
    app.workbench.set_filter(Filter::Open);
    app.workbench.set_sort(Sort::Margin);
}

fn compare(app: &mut App) {
    let answer = |app: &mut App, text: &str| app.workbench.compare_annotation(&path_of(text).to_string_lossy());
    app.open(Prompt::new("The other annotation", "a corpus or a session of the same sentences", answer));
}

fn write(app: &mut App) {
    let other_format = |_: &Workbench, text: &str| {
        let (stem, next) = match text.rsplit_once('.') {
            Some((stem, "jsonl")) => (stem, "txt"),
            Some((stem, "txt")) => (stem, "conllu"),
            Some((stem, "conllu")) => (stem, "jsonl"),
            _ => (text, "jsonl"),
        };
        Some(format!("{stem}.{next}"))
    };
    let warn_of_loss = |workbench: &Workbench, text: &str| {
        let lost = workbench.lost_in(&path_of(text))?;
        Some(format!("That file will lack the source's {lost}"))
    };
    let prompt = Prompt::new("Write the corpus to", "Tab: .jsonl, .txt for brackets, or .conllu", |app, text| {
        app.workbench.write_corpus(path_of(text))
    });
    let name = format!("{}-gold.{}", slug(&app.workbench.corpus_name()), app.workbench.fittest_extension());
    app.open(prompt.writing(WriteTarget::Export).completing(other_format).warning(warn_of_loss).proposing(&name));
}

/// The words from the edge in question to the link, with that edge's bracket.
fn context(question: &Question, sentence: &Sentence, room: usize) -> Vec<ratatui::text::Span<'static>> {
    let link = question.example.link;
    let half = room.saturating_sub(link.len() + 6) / 2;
    let words = |start: usize, end: usize| sentence.words(Span::new(start.min(end), end.min(sentence.len())));
    let before = |end: usize| (words(end.saturating_sub(2), end), theme::FAINT);
    let after = |start: usize| (words(start, (start + 2).min(sentence.len())), theme::FAINT);
    let inside = |start, end| (text::fit_ends(&words(start, end), half.max(12)), theme::PLAIN);
    let key = (words(link.start(), link.end()), theme::KEY.patch(theme::BOLD));
    let mark = |mark: &str| (mark.to_owned(), theme::ACCENT.patch(theme::BOLD));
    let parts = match question.discriminant.edge {
        None => vec![before(link.start()), key, after(link.end())],
        Some((Edge::LeftStart, at)) => vec![before(at), mark("["), inside(at, link.start()), key],
        Some((Edge::LeftEnd, at)) => vec![before(at), mark("]"), inside(at, link.start()), key],
        Some((Edge::RightStart, at)) => vec![key, inside(link.end(), at), mark("["), after(at)],
        Some((Edge::RightEnd, at)) => vec![key, inside(link.end(), at), mark("]"), after(at)],
    };
    parts
        .into_iter()
        .filter(|(words, _)| !words.is_empty())
        .map(|(words, style)| span(format!(" {words}"), style))
        .collect()
}

#[derive(Default)]
pub struct DecidePane {
    cursor: usize,
}

impl Pane for DecidePane {
    fn placement(&self) -> Placement {
        Placement::new("Decide", &[View::Annotate], PaneBand::Upper, 40).leading().about(&[Topic::Sentence])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        Some(PaneSelection { line: Some(self.cursor), count: workbench.questions().map_or(0, |all| all.len()) })
    }

    fn select(&mut self, _: &mut Workbench, line: usize) {
        self.cursor = line;
    }

    fn settle(&mut self, workbench: &mut Workbench, visibility: Visibility) {
        if visibility != Visibility::Hidden {
            self.cursor = self.cursor.min(workbench.questions().map_or(0, |all| all.len().saturating_sub(1)));
        }
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let decisions = workbench.selected().map_or(&[][..], |row| workbench.answers(row));
        let room = usize::from(area.width).saturating_sub(3);
        let about = if decisions.is_empty() {
            "if the tree is wrong".into()
        } else {
            crate::text::plural(decisions.len(), "decision")
        };
        let inside = canvas.border(
            area,
            &about,
            line(" ⟨yes⟩ yes · ⟨no⟩ reject · ⟨undo⟩ undoes · ⟨accept⟩ accepts ", theme::FAINT),
        );
        let made = decisions.iter().flat_map(|answer| {
            let (_, is_so) = answer.decision;
            let verdict = if is_so { span(" yes ", theme::GOOD) } else { span(" no  ", theme::BAD) };
            text::wrap(verdict, text::words(&answer.question, theme::FAINT), room)
        });
        let made: Vec<Line> = made.collect();
        let [list, below] = split_bottom(inside, made.len().min(usize::from(inside.height) / 3));
        canvas.put_all(below, made.iter().skip(made.len() - usize::from(below.height)).cloned());
        let Some((questions, sentence)) = workbench.questions().zip(workbench.selected_sentence()) else {
            let advice = "This grammar finds no coordinations. ⟨open-grammar⟩ opens one that does, such as english.";
            return canvas.remark(list, if workbench.has_roles() { "" } else { advice });
        };
        if questions.is_empty() {
            return canvas.remark(
                list,
                "The grammar has no other tree. ⟨accept⟩ accepts this one, and ⟨edit-gold⟩ enters another directly.",
            );
        }
        let entry = |question: &Question| {
            let mut lines = text::wrap(
                span("", theme::PLAIN),
                text::words(&format!("{}?", question.wording(sentence)), theme::PLAIN),
                room,
            );
            let now = span(if question.holds_in_best { " now yes" } else { " now no " }, theme::FAINT);
            lines.push(Line::from_iter([now].into_iter().chain(context(question, sentence, room.saturating_sub(8)))));
            lines
        };
        canvas.entries(list, questions.iter().map(entry).collect(), Some(self.cursor));
    }
}
