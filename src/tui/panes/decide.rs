//! Annotating by choice: accept a tree, or answer questions until the best one is right.

use anyhow::{Context, Result, ensure};
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::gold::Gold;
use crate::annotate::Question;
use crate::chart::Edge;
use crate::corpus::{Sentence, Span};
use crate::eval::{Correction, is_complete_match};
use crate::tui::app::{App, Group, Pane, Scope, Sight, attempt, command};
use crate::tui::canvas::{Canvas, split_bottom};
use crate::tui::layout::{Band, Place};
use crate::tui::overlays::{Prompt, path_of};
use crate::tui::text::{self, line, slug, span};
use crate::tui::theme;
use crate::workbench::{Filter, Row, Sort, Target, View, Workbench, in_corpus};

#[rustfmt::skip]
static COMMANDS: [Group; 2] = [
    Group { scope: Scope::View(View::Annotate, "Annotating"), commands: &[
        attempt(&["a"], "Accept the tree on show, and go on", "accept", accept),
        attempt(&["y"], "Yes to the selected question", "yes", |app| answer(app, true)),
        attempt(&["n"], "No to the selected question", "no", |app| answer(app, false)),
        attempt(&["0"], "It has no coordination; go on", "none", none),
        attempt(&["X"], "Set it aside, and go on", "set aside", set_aside),
        command(&["~"], "List the open sentences, least certain first", "", list_open),
        attempt(&["R"], "Return the sentence to what its file says", "", revert),
    ] },
    Group { scope: Scope::Sentences, commands: &[
        attempt(&["A"], "Accept the tree on show as gold, from any view", "", accept),
        command(&["W"], "Write the corpus with your annotations…", "", write),
    ] },
];

fn go_on(Workbench { list, corpora, desk, .. }: &mut Workbench, was_open: bool) {
    let is_done = |treebank: &crate::eval::Treebank| !(0..treebank.len()).any(|index| treebank.is_open(index));
    if !list.select_next_open(corpora) && was_open && corpora.treebank.as_deref().is_some_and(is_done) {
        desk.say(
            "No sentence is open any more. S saves the session, W writes the corpus, and 1 shows how the grammar does",
        );
    }
}

/// Settles the selected sentence, and goes to the next that is open.
fn settle(app: &mut App, judge: impl FnOnce(&mut Workbench, usize) -> Result<()>) -> Result<()> {
    let (index, workbench) = (in_corpus(app.workbench.list.selected)?, &mut app.workbench);
    let was_open = workbench.corpora.treebank.as_ref().is_some_and(|treebank| treebank.is_open(index));
    judge(workbench, index)?;
    go_on(workbench, was_open);
    Ok(())
}

fn accept(app: &mut App) -> Result<()> {
    let is_editing = app.focus.pane() == app.id::<Gold>();
    settle(app, |Workbench { annotating, reading, corpora, list, desk, .. }, index| {
        let treebank = corpora.locate(Row::Corpus(index)).0;
        let (gold, id) = (treebank.annotation(index), &treebank.sentence(index).id);
        let has_chosen = !annotating.decisions(list.selected).is_empty() || !reading.shows_best();
        // The user's own gold gives way only to a tree that they have picked.
        if gold.is_some() && !has_chosen && (is_editing || treebank.corrections().contains_key(&index)) {
            desk.say(format!("Kept the gold of {id}"));
            return Ok(());
        }
        ensure!(reading.is_current(), "the sentence is still being parsed");
        ensure!(
            reading.detail().is_some_and(|detail| detail.grammar.has_roles()),
            "this grammar finds no coordinations; O opens one that does, such as english"
        );
        let lists = &reading.parse().context("there is no tree to accept; e enters the gold directly")?.coordinations;
        if gold.is_some_and(|gold| !is_complete_match(gold, lists)) {
            desk.say(format!("Replaced the gold of {id}; u undoes that"));
        }
        annotating.set_gold(index, lists.clone(), corpora);
        Ok(())
    })
}

fn none(app: &mut App) -> Result<()> {
    settle(app, |Workbench { annotating, corpora, .. }, index| {
        annotating.set_gold(index, Vec::new(), corpora);
        Ok(())
    })
}

fn set_aside(app: &mut App) -> Result<()> {
    settle(app, |Workbench { annotating, corpora, .. }, index| {
        annotating.set(index, Some(Correction::SetAside), corpora);
        Ok(())
    })
}

fn revert(app: &mut App) -> Result<()> {
    let Workbench { annotating, corpora, list, .. } = &mut app.workbench;
    annotating.set(in_corpus(list.selected)?, None, corpora);
    Ok(())
}

fn answer(app: &mut App, is_so: bool) -> Result<()> {
    let (pane, Workbench { annotating, corpora, list, reading, .. }) = app.pane::<Decide>();
    annotating.answer(in_corpus(list.selected)?, std::mem::take(&mut pane.cursor), is_so, corpora)?;
    reading.page_trees(isize::MIN);
    app.reveal::<Decide>();
    Ok(())
}

fn list_open(app: &mut App) {
    app.workbench.list.set_filter(Filter::Open);
    app.workbench.list.set_sort(Sort::Margin);
}

fn write(app: &mut App) {
    let other = |_: &Workbench, text: &str| {
        Some(
            text.strip_suffix(".jsonl")
                .map_or_else(|| format!("{}.jsonl", text.trim_end_matches(".txt")), |stem| format!("{stem}.txt")),
        )
    };
    let prompt = Prompt::new("Write the corpus to", "Tab: .jsonl, or .txt for brackets", |app, text| {
        app.workbench.write_corpus(path_of(text))
    });
    app.open(
        prompt
            .writing(Target::Export)
            .completing(other)
            .proposing(&format!("{}-gold.jsonl", slug(&app.workbench.corpora.name()))),
    );
}

/// The words from the edge in question to the link, with that edge's bracket.
fn context(question: &Question, sentence: &Sentence, room: usize) -> Vec<ratatui::text::Span<'static>> {
    let (link, half) = (question.example.link, room.saturating_sub(question.example.link.len() + 6) / 2);
    let words = |start: usize, end: usize| sentence.words(Span::new(start.min(end), end.min(sentence.len())));
    let before = |end: usize| (words(end.saturating_sub(2), end), theme::FAINT);
    let after = |start: usize| (words(start, (start + 2).min(sentence.len())), theme::FAINT);
    let inside = |start, end| (text::fit_ends(&words(start, end), half.max(12)), theme::PLAIN);
    let (key, mark) = ((words(link.start(), link.end()), theme::KEY.patch(theme::BOLD)), |mark: &str| {
        (mark.to_owned(), theme::ACCENT.patch(theme::BOLD))
    });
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
pub struct Decide {
    cursor: usize,
}

impl Pane for Decide {
    fn place(&self) -> Place {
        Place::new("Decide", &[View::Annotate], Band::Upper, 40).leading()
    }

    fn commands(&self) -> &'static [Group] {
        &COMMANDS
    }

    fn lines(&self, workbench: &Workbench) -> Option<(Option<usize>, usize)> {
        Some((Some(self.cursor), workbench.annotating.questions.as_ref().map_or(0, Vec::len)))
    }

    fn select(&mut self, _: &mut Workbench, line: usize) {
        self.cursor = line;
    }

    fn settle(&mut self, workbench: &mut Workbench, _: Sight) {
        self.cursor =
            self.cursor.min(workbench.annotating.questions.as_ref().map_or(0, |all| all.len().saturating_sub(1)));
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let (decisions, room) =
            (workbench.annotating.decisions(workbench.list.selected), usize::from(area.width).saturating_sub(3));
        let about = if decisions.is_empty() {
            "if the tree is wrong".into()
        } else {
            crate::text::plural(decisions.len(), "decision")
        };
        let inside = canvas.pane(area, &about, line(" y yes · n no · u undoes · a accepts ", theme::FAINT));
        let made = decisions.iter().flat_map(|((_, is_so), wording)| {
            text::wrap(
                span(if *is_so { " yes " } else { " no  " }, if *is_so { theme::GOOD } else { theme::BAD }),
                text::words(wording, theme::FAINT),
                room,
            )
        });
        let made: Vec<Line> = made.collect();
        let [list, below] = split_bottom(inside, made.len().min(usize::from(inside.height) / 3));
        canvas.put_all(below, made.iter().skip(made.len() - usize::from(below.height)).cloned());
        let Some((questions, sentence)) = workbench.annotating.questions.as_ref().zip(workbench.selected()) else {
            let has_roles = workbench.draft.grammar.as_ref().is_none_or(|grammar| grammar.has_roles());
            return canvas.remark(
                list,
                if has_roles {
                    ""
                } else {
                    "This grammar finds no coordinations. O opens one that does, such as english."
                },
            );
        };
        if questions.is_empty() {
            return canvas
                .remark(list, "The grammar has no other tree. a accepts this one, and e enters another directly.");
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
