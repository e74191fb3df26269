//! The top line: what is loaded, the two figures with their changes, and progress. Under it stand
//! alerts, each for as long as its cause lasts.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::canvas::{Canvas, ClickTarget};
use super::keymap::Keymap;
use super::text::{self, change, span};
use crate::corpus::Keys;
use crate::stats::percent;
use crate::tui::theme;
use crate::workbench::{View, WaitingWork, Workbench, short_name};

/// From this width on, the header gives up the time and the scorer to keep [`ROOM_FOR_TABS`] columns for the tabs.
const WIDE_SCREEN: u16 = 110;
const ROOM_FOR_TABS: usize = 25;
const PROGRESS_BAR_WIDTH: usize = 8;
/// The span that opens a figure's counts of gained and lost sentences. A short header is cut there.
const COUNTS_OPENING: &str = " (";

/// Each view with the command that opens it, whose name after `view-` is that of its tab.
const TABS: [(View, &str); 7] = [
    (View::Chart, "view-chart"),
    (View::History, "view-history"),
    (View::Rules, "view-rules"),
    (View::Words, "view-words"),
    (View::Arcs, "view-arcs"),
    (View::Annotate, "view-annotate"),
    (View::Suite, "view-suite"),
];

/// The name of the command that opens a view.
pub fn command_of(view: View) -> &'static str {
    TABS.iter().find(|(own, _)| *own == view).map_or("", |(_, command)| command)
}

/// When the header is too short, its segments are left out from the least important up.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Importance {
    Lowest,
    Low,
    Medium,
    High,
    /// It is never left out.
    Essential,
}

/// What stands between two bars of the header.
struct HeaderSegment {
    importance: Importance,
    spans: Vec<Span<'static>>,
}

impl HeaderSegment {
    fn new(importance: Importance, words: impl AsRef<str>, style: Style) -> Self {
        Self { importance, spans: vec![span(words, style)] }
    }

    fn figure(name: &str, value: String) -> Self {
        let spans = vec![span(format!("{name} "), theme::PLAIN), span(value, theme::BOLD)];
        Self { importance: Importance::Essential, spans }
    }

    /// Adds how far the last edit moved a figure, and how many sentences it gained and lost.
    fn push_change(&mut self, by: f64, gained: usize, lost: usize) {
        let count = |text: String, count: usize, style| span(text, if count > 0 { style } else { theme::FAINT });
        self.spans.extend([
            span(" ", theme::PLAIN),
            change(by, 1),
            span(COUNTS_OPENING, theme::FAINT),
            count(format!("+{gained}"), gained, theme::GOOD),
            count(format!(" −{lost}"), lost, theme::BAD),
            span(")", theme::FAINT),
        ]);
    }
}

/// The grammar, the corpus and the scorer, and what is wrong with them.
fn what_is_loaded(workbench: &Workbench) -> Vec<HeaderSegment> {
    let draft = workbench.draft();
    let name = format!("{}{}", draft.name(), if draft.is_modified() { "*" } else { "" });
    let keys = workbench.keys();
    let skipped = workbench.treebank().map_or(0, |treebank| treebank.corpus.skipped.len());
    let mut segments = vec![
        HeaderSegment::new(Importance::High, name, theme::BOLD),
        HeaderSegment::new(Importance::Medium, workbench.corpus_name(), theme::PLAIN),
    ];
    if let Some(formats) = workbench.formats() {
        segments.push(HeaderSegment::new(Importance::High, formats, theme::PLAIN));
    }
    if skipped > 0 {
        segments.push(HeaderSegment::new(Importance::Medium, format!("{skipped} skipped"), theme::DOUBT));
    }
    if keys != Keys::All {
        segments.push(HeaderSegment::new(Importance::Medium, format!("{} keys", keys.name()), theme::PLAIN));
    }
    if workbench.view() != View::Arcs && workbench.has_roles() {
        let scorers = workbench.scorers();
        let words = format!("{}·{}", short_name(&scorers.current().name), scorers.back_end());
        segments.push(HeaderSegment::new(Importance::Low, words, theme::PLAIN));
    }
    if draft.is_invalid() {
        let words =
            if workbench.grammar().is_some() { "✗ invalid: last good results" } else { "✗ invalid grammar" };
        segments.push(HeaderSegment::new(Importance::Essential, words, theme::BAD.patch(theme::BOLD)));
    }
    if workbench.costly_rule().is_some() {
        segments.push(HeaderSegment::new(Importance::Medium, "costly grammar", theme::DOUBT));
    }
    segments
}

fn figures(workbench: &Workbench, keymap: &Keymap) -> Vec<HeaderSegment> {
    if let Some(found) = workbench.dependency_accuracy().filter(|found| found.arcs > 0) {
        return vec![
            HeaderSegment::figure("heads", format!("{:.1}% of {}", found.accuracy, found.arcs)),
            HeaderSegment::figure("P arcs F1", format!("{:.1}", found.p_arcs.f1)),
        ];
    }
    let Some(evaluation) = workbench.evaluation().shown() else { return Vec::new() };
    let now = evaluation.figures;
    if !workbench.has_corpus() {
        return Vec::new();
    }
    if now.coverage.total == 0 {
        return vec![HeaderSegment::new(
            Importance::Essential,
            keymap.spell("no gold yet: ⟨view-annotate⟩ annotates"),
            theme::FAINT,
        )];
    }
    let last_edit = evaluation.before.as_ref().map(|before| (now.since(before.figures), &before.changes));
    let mut coverage = HeaderSegment::figure("coverage", format!("{:.1}%", now.coverage.percent));
    if let Some((gains, changes)) = last_edit {
        coverage.push_change(gains.coverage, changes.newly_derivable.len(), changes.newly_lost.len());
    }
    let mut segments = vec![coverage];
    if let Some(f1) = now.exact_f1 {
        let value = format!("{}{f1:.1}", if now.approximate > 0 { "≈" } else { "" });
        let mut exact_f1 = HeaderSegment::figure("exact F1", value);
        if let Some((gains, changes)) = last_edit
            && let Some(by) = gains.exact_f1
        {
            exact_f1.push_change(by, changes.newly_right.len(), changes.newly_wrong.len());
        }
        segments.push(exact_f1);
    }
    if let Some(so_far) = now.so_far {
        let words = format!("exact F1 {:.1} on {}%", so_far.exact_f1, so_far.percent.floor());
        segments.push(HeaderSegment::new(Importance::Essential, words, theme::PLAIN));
    }
    segments
}

/// The figures on the corpus that is only checked.
fn check_figures(workbench: &Workbench) -> Option<HeaderSegment> {
    let answer = workbench.check_figures();
    let checked = answer.shown()?;
    if workbench.view() == View::Arcs {
        return None;
    }
    let now = checked.figures;
    let is_current = answer.current().is_some();
    let gains = if is_current { checked.before.map(|before| now.since(before)) } else { None };
    let style = if is_current { theme::BOLD } else { theme::FAINT };
    let moved = |by: Option<f64>| match by {
        Some(by) if by != 0.0 => vec![span(" ", theme::PLAIN), change(by, 1)],
        _ => Vec::new(),
    };
    let mut spans = vec![span("check ", theme::PLAIN), span(format!("{:.1}%", now.coverage.percent), style)];
    spans.extend(moved(gains.map(|gains| gains.coverage)));
    if let Some(f1) = now.exact_f1 {
        spans.extend([span(" F1 ", theme::PLAIN), span(format!("{f1:.1}"), style)]);
    }
    spans.extend(moved(gains.and_then(|gains| gains.exact_f1)));
    Some(HeaderSegment { importance: Importance::Essential, spans })
}

fn annotation_progress(workbench: &Workbench) -> Option<HeaderSegment> {
    let treebank = workbench.treebank()?;
    let corrections = treebank.corrections();
    let is_annotating = workbench.view() == View::Annotate;
    if !is_annotating && corrections.is_empty() {
        return None;
    }
    let done = (0..treebank.len()).filter(|&index| !treebank.is_open(index)).count();
    let has_new_gold = corrections.keys().any(|&index| treebank.sentence(index).coordinations.is_none());
    let words = if done == treebank.len() && !has_new_gold {
        format!("{} corrected", corrections.len())
    } else {
        format!("{done}/{} reviewed", treebank.len())
    };
    let importance = if is_annotating { Importance::Essential } else { Importance::High };
    Some(HeaderSegment::new(importance, words, theme::BOLD))
}

fn suite_counts(workbench: &Workbench) -> Option<HeaderSegment> {
    let results = workbench.suite()?;
    let passing = span(format!("suite {} pass", results.outcomes.len() - results.failing), theme::PLAIN);
    let failing =
        span(format!(" {} fail", results.failing), if results.failing > 0 { theme::BAD } else { theme::FAINT });
    Some(HeaderSegment { importance: Importance::High, spans: vec![passing, failing] })
}

/// The job that runs, or else the time that the last work took.
fn activity(workbench: &Workbench) -> Option<HeaderSegment> {
    if workbench.treebank().is_none() {
        return Some(HeaderSegment::new(Importance::Essential, "reading the corpus…", theme::ACCENT));
    }
    let Some(job) = workbench.activity() else {
        let words = format!("{} ms", workbench.elapsed()?.as_millis());
        return Some(HeaderSegment::new(Importance::Lowest, words, theme::FAINT));
    };
    let (done, total) = job.monitor.progress();
    if total == 0 {
        return Some(HeaderSegment::new(Importance::High, format!("{}…", job.name), theme::ACCENT));
    }
    let filled = PROGRESS_BAR_WIDTH * done / total;
    let spans = vec![
        span(format!("{} ", job.name), theme::ACCENT),
        span("━".repeat(filled), theme::ACCENT),
        span("─".repeat(PROGRESS_BAR_WIDTH - filled), theme::FAINT),
        span(format!(" {:.0}%", percent(done, total)), theme::ACCENT),
    ];
    Some(HeaderSegment { importance: Importance::Essential, spans })
}

/// Tells of notes and annotations that wait for a sentence, and of the session's other work.
fn waiting_alert(workbench: &Workbench) -> Option<String> {
    let waiting = workbench.waiting();
    let notes = waiting.iter().filter(|waiting| matches!(waiting, WaitingWork::Note(_))).count();
    let corrections = waiting.len() - notes;
    let mut parts = Vec::new();
    match notes {
        0 => {}
        1 => parts.push("1 note waits for its sentence".to_owned()),
        count => parts.push(format!("{count} notes wait for their sentences")),
    }
    if corrections > 0 {
        parts.push(format!("{} without a sentence", crate::text::plural(corrections, "annotation")));
    }
    if !workbench.offers().is_empty() {
        parts.push("This session has other work".to_owned());
    }
    if parts.is_empty() {
        return None;
    }
    let remedy = if waiting.is_empty() { "" } else { ", ⟨waiting⟩ attaches or drops" };
    Some(format!("{} · ⟨notices⟩ says more{remedy}", parts.join(" · ")))
}

/// The lines under the header, at most two for each thing that is wrong.
pub fn alerts(workbench: &Workbench, keymap: &Keymap, room: usize) -> Vec<Line<'static>> {
    let mut lines = Vec::new();
    let mut alert = |mark: &str, words: &str, colour: Style| {
        let wrapped =
            text::wrap(span(mark, colour), text::words(&keymap.spell(words), colour.patch(theme::BOLD)), room);
        lines.extend(wrapped.into_iter().take(2));
    };
    if let Some(failure) = workbench.autosave_failure() {
        alert(" ✗ ", &failure, theme::BAD);
    }
    if let Some(costly) = workbench.costly_rule() {
        let rule = crate::text::excerpt(&costly.rule.to_string(), (2 * room).saturating_sub(60));
        if costly.is_refused {
            alert(" ✗ ", &format!("Too costly: {rule} · no new results"), theme::BAD);
        } else {
            alert(" ≈ ", &format!("Too costly: {rule} · some trees are approximate"), theme::DOUBT);
        }
    }
    if let Some(warning) = workbench.check_warning() {
        alert(" ! ", &warning, theme::DOUBT);
    }
    if let Some(words) = waiting_alert(workbench) {
        alert(" ! ", &words, theme::DOUBT);
    }
    lines
}

fn columns(spans: &[Span]) -> usize {
    spans.iter().map(Span::width).sum()
}

/// The columns of the segments, with one before the first and three for the bar before each other.
fn total_width(segments: &[HeaderSegment]) -> usize {
    segments.iter().map(|segment| 3 + columns(&segment.spans)).sum::<usize>().saturating_sub(2)
}

/// Leaves out what matters least until the segments fit, as far as they can.
fn shorten(segments: &mut Vec<HeaderSegment>, room: u16) {
    for importance in [Importance::Lowest, Importance::Low, Importance::Medium, Importance::High] {
        let tabs = if importance <= Importance::Low && room >= WIDE_SCREEN { ROOM_FOR_TABS } else { 0 };
        if total_width(segments) + tabs > room.into() {
            segments.retain(|segment| segment.importance != importance);
        }
    }
    // The counts of sentences go last.
    if total_width(segments) > room.into() {
        for HeaderSegment { spans, .. } in segments {
            if let Some(counts) = spans.iter().position(|span| span.content == COUNTS_OPENING) {
                spans.truncate(counts);
            }
        }
    }
}

/// Draws the tabs at the right, if they fit beside the `used` columns.
fn draw_tabs(canvas: &mut Canvas, area: Rect, used: usize) {
    let present = canvas.workbench.view();
    let keymap = canvas.keymap;
    let views: Vec<_> = TABS.into_iter().filter(|&(view, _)| view == present || canvas.workbench.suits(view)).collect();
    let tabs = |are_named: bool| -> Vec<Span> {
        let tab = |&(view, command): &(View, &str)| {
            let key = keymap.keys(command).first().map(|key| format!(" {key}")).unwrap_or_default();
            let name = command.trim_start_matches("view-");
            if view == present {
                span(format!("{key} {name} "), theme::ACCENT.patch(theme::SELECTED))
            } else if are_named {
                span(format!("{key} {name} "), theme::FAINT)
            } else {
                span(key, theme::FAINT)
            }
        };
        views.iter().map(tab).collect()
    };
    let left_of = |tabs: &[Span]| area.right().saturating_sub(columns(tabs) as u16 + 1);
    // Short of room, only the present view has its name.
    let names_fit = usize::from(left_of(&tabs(true))) > used;
    let tabs = tabs(names_fit);
    let mut x = left_of(&tabs);
    if usize::from(x) <= used {
        return;
    }
    for (tab, (_, command)) in tabs.into_iter().zip(views) {
        let place = Rect { x, width: tab.width() as u16, ..area };
        x += place.width;
        canvas.put(place, tab.into());
        canvas.add_target(place, ClickTarget::Command(command));
    }
}

pub fn draw(canvas: &mut Canvas, area: Rect) {
    let workbench = canvas.workbench;
    let mut segments = what_is_loaded(workbench);
    segments.extend(figures(workbench, canvas.keymap));
    segments.extend(check_figures(workbench));
    segments.extend(annotation_progress(workbench));
    segments.extend(suite_counts(workbench));
    segments.extend(activity(workbench));
    shorten(&mut segments, area.width);
    let used = total_width(&segments);
    let mut spans = Vec::new();
    for (index, segment) in segments.into_iter().enumerate() {
        spans.push(span(if index == 0 { " " } else { " │ " }, theme::FAINT));
        spans.extend(segment.spans);
    }
    canvas.put(area, Line::from(spans));
    draw_tabs(canvas, area, used);
}
