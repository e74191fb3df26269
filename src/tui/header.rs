//! The top line: what is loaded, the two figures with their changes, and progress. Under it stands
//! what is wrong for as long as it is.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::canvas::{Canvas, ClickTarget};
use super::text::{self, change, span};
use crate::corpus::Keys;
use crate::stats::percent;
use crate::tui::theme;
use crate::workbench::{View, Waiting, Workbench, short_name};

/// Spans, and how early they go when the line is too short: 0 never.
type Segment = (u8, Vec<Span<'static>>);

fn figure(name: &str, value: String, by: Option<f64>, (gained, lost): (usize, usize)) -> Vec<Span<'static>> {
    let mut spans = vec![span(format!("{name} "), theme::PLAIN), span(value, theme::BOLD)];
    if let Some(by) = by {
        let count = |text: String, count: usize, style| span(text, if count > 0 { style } else { theme::FAINT });
        spans.extend([span(" ", theme::PLAIN), change(by, 1), span(" (", theme::FAINT)]);
        spans.extend([
            count(format!("+{gained}"), gained, theme::GOOD),
            count(format!(" −{lost}"), lost, theme::BAD),
            span(")", theme::FAINT),
        ]);
    }
    spans
}

fn figures(workbench: &Workbench) -> Vec<Segment> {
    if let Some(found) = workbench.dependency_accuracy().filter(|found| found.arcs > 0) {
        let plain = |name, value| (0, figure(name, value, None, (0, 0)));
        return vec![
            plain("heads", format!("{:.1}% of {}", found.accuracy, found.arcs)),
            plain("P arcs F1", format!("{:.1}", found.p_arcs.f1)),
        ];
    }
    let Some(evaluation) = workbench.evaluation().shown() else { return Vec::new() };
    let now = evaluation.figures;
    if now.coverage.total == 0 {
        return vec![(0, vec![span("no gold yet: 6 annotates", theme::FAINT)])];
    }
    let gains = evaluation.before.as_ref().map(|before| now.since(before.figures));
    let no_changes = Default::default();
    let changes = evaluation.before.as_ref().map_or(&no_changes, |before| &before.changes);
    let counts = (changes.newly_derivable.len(), changes.newly_lost.len());
    let coverage =
        figure("coverage", format!("{:.1}%", now.coverage.percent), gains.map(|gains| gains.coverage), counts);
    let mut segments = vec![(0, coverage)];
    if let Some(f1) = now.exact_f1 {
        let value = format!("{}{f1:.1}", if now.approximate > 0 { "≈" } else { "" });
        let counts = (changes.newly_right.len(), changes.newly_wrong.len());
        segments.push((0, figure("exact F1", value, gains.and_then(|gains| gains.exact_f1), counts)));
    }
    if let Some(so_far) = now.so_far {
        let words = format!("exact F1 {:.1} on {}%", so_far.exact_f1, so_far.percent.floor());
        segments.push((0, vec![span(words, theme::PLAIN)]));
    }
    segments
}

fn check(workbench: &Workbench) -> Option<Segment> {
    let answer = workbench.checked();
    let checked = answer.shown().filter(|_| workbench.view() != View::Arcs)?;
    let (now, is_current) = (checked.figures, answer.current().is_some());
    let gains = checked.before.filter(|_| is_current).map(|before| now.since(before));
    let style = if is_current { theme::BOLD } else { theme::FAINT };
    let mut spans = vec![span("check ", theme::PLAIN), span(format!("{:.1}%", now.coverage.percent), style)];
    let moved = |by: Option<f64>| {
        by.filter(|by| *by != 0.0).map(|by| [span(" ", theme::PLAIN), change(by, 1)]).into_iter().flatten()
    };
    spans.extend(moved(gains.map(|gains| gains.coverage)));
    spans.extend(now.exact_f1.into_iter().flat_map(|f1| [span(" F1 ", theme::PLAIN), span(format!("{f1:.1}"), style)]));
    spans.extend(moved(gains.and_then(|gains| gains.exact_f1)));
    Some((0, spans))
}

/// How far annotation has come, and how the suite does.
fn counts(workbench: &Workbench) -> impl Iterator<Item = Segment> {
    let annotated = workbench
        .treebank()
        .filter(|treebank| workbench.view() == View::Annotate || !treebank.corrections().is_empty());
    let annotated = annotated.map(|treebank| {
        let done = (0..treebank.len()).filter(|&index| !treebank.is_open(index)).count();
        let made =
            treebank.corrections().keys().filter(|&&index| treebank.sentence(index).coordinations.is_none()).count();
        let words = match (done == treebank.len() && made == 0, treebank.corrections().len()) {
            (true, corrected) => format!("{corrected} corrected"),
            (false, _) => format!("{done}/{} reviewed", treebank.len()),
        };
        (u8::from(workbench.view() != View::Annotate), vec![span(words, theme::BOLD)])
    });
    let suite = workbench.suite().map(|results| {
        let failing =
            span(format!(" {} fail", results.failing), if results.failing > 0 { theme::BAD } else { theme::FAINT });
        (1, vec![span(format!("suite {} pass", results.outcomes.len() - results.failing), theme::PLAIN), failing])
    });
    annotated.into_iter().chain(suite)
}

fn activity(workbench: &Workbench) -> Option<Segment> {
    let running = workbench.activity().map(|job| (job.name, job.monitor.progress()));
    Some(match (running, workbench.elapsed()) {
        _ if workbench.treebank().is_none() => (0, vec![span("reading the corpus…", theme::ACCENT)]),
        (Some((name, (done, total))), _) if total > 0 => {
            let filled = 8 * done / total;
            let bar = [span("━".repeat(filled), theme::ACCENT), span("─".repeat(8 - filled), theme::FAINT)];
            (
                0,
                [span(format!("{name} "), theme::ACCENT)]
                    .into_iter()
                    .chain(bar)
                    .chain([span(format!(" {:.0}%", percent(done, total)), theme::ACCENT)])
                    .collect(),
            )
        }
        (Some((name, _)), _) => (1, vec![span(format!("{name}…"), theme::ACCENT)]),
        (None, elapsed) => (4, vec![span(format!("{} ms", elapsed?.as_millis()), theme::FAINT)]),
    })
}

pub fn alerts(workbench: &Workbench, room: usize) -> Vec<Line<'static>> {
    let mut lines = Vec::new();
    let mut alert = |mark: &str, words: &str, colour: ratatui::style::Style| {
        let wrapped = text::wrap(span(mark, colour), text::words(words, colour.patch(theme::BOLD)), room);
        lines.extend(wrapped.into_iter().take(2));
    };
    if let Some(failure) = workbench.autosave_failure() {
        alert(" ✗ ", &failure, theme::BAD);
    }
    if let Some(costly) = workbench.costly() {
        let (mark, outcome, colour) = match costly.is_refused {
            true => (" ✗ ", "no new results", theme::BAD),
            false => (" ≈ ", "some trees are approximate", theme::DOUBT),
        };
        let rule = crate::text::excerpt(&costly.rule.to_string(), (2 * room).saturating_sub(60));
        alert(mark, &format!("Too costly: {rule} · {outcome}"), colour);
    }
    if let Some(warning) = workbench.check_warning() {
        alert(" ! ", &warning, theme::DOUBT);
    }
    let all_waiting = workbench.waiting();
    let notes = all_waiting.iter().filter(|waiting| matches!(waiting, Waiting::Note(_))).count();
    let waiting = match notes {
        0 => None,
        1 => Some("1 note waits for its sentence".to_owned()),
        count => Some(format!("{count} notes wait for their sentences")),
    };
    let corrections = all_waiting.len() - notes;
    let corrections =
        (corrections > 0).then(|| format!("{} without a sentence", crate::text::plural(corrections, "annotation")));
    let offered = (!workbench.offers().is_empty()).then(|| "This session has other work".to_owned());
    if let Some(words) = waiting.into_iter().chain(corrections).chain(offered).reduce(|a, b| format!("{a} · {b}")) {
        let remedy = if all_waiting.is_empty() { "" } else { ", @ attaches or drops" };
        alert(" ! ", &format!("{words} · ! says more{remedy}"), theme::DOUBT);
    }
    lines
}

pub fn draw(canvas: &mut Canvas, area: Rect) {
    let workbench = canvas.workbench;
    let name = format!("{}{}", workbench.draft().name(), if workbench.draft().is_modified() { "*" } else { "" });
    let keys = workbench.keys();
    let skipped = workbench.treebank().map_or(0, |treebank| treebank.corpus.skipped.len());
    let mut segments: Vec<Segment> =
        vec![(1, vec![span(name, theme::BOLD)]), (2, vec![span(workbench.corpus_name(), theme::PLAIN)])];
    segments.extend(workbench.formats().map(|formats| (1, vec![span(formats, theme::PLAIN)])));
    segments.extend((skipped > 0).then(|| (2, vec![span(format!("{skipped} skipped"), theme::DOUBT)])));
    segments.extend((keys != Keys::All).then(|| (2, vec![span(format!("{} keys", keys.name()), theme::PLAIN)])));
    if workbench.view() != View::Arcs && workbench.has_roles() {
        segments.push((
            3,
            vec![span(
                format!("{}·{}", short_name(&workbench.scorers().current().name), workbench.scorers().back_end()),
                theme::PLAIN,
            )],
        ));
    }
    if workbench.draft().is_invalid() {
        segments.push((
            0,
            vec![span(
                if workbench.grammar().is_some() { "✗ invalid: last good results" } else { "✗ invalid grammar" },
                theme::BAD.patch(theme::BOLD),
            )],
        ));
    }
    segments.extend(workbench.costly().map(|_| (2, vec![span("costly grammar", theme::DOUBT)])));
    segments.extend(
        figures(workbench).into_iter().chain(check(workbench)).chain(counts(workbench)).chain(activity(workbench)),
    );
    let views = [
        (View::Chart, "1 chart"),
        (View::History, "2 history"),
        (View::Rules, "3 rules"),
        (View::Words, "4 words"),
        (View::Arcs, "5 arcs"),
        (View::Annotate, "6 annotate"),
        (View::Suite, "7 suite"),
    ];
    let width = |segments: &[Segment]| {
        segments
            .iter()
            .map(|(_, spans)| 3 + spans.iter().map(Span::width).sum::<usize>())
            .sum::<usize>()
            .saturating_sub(2)
    };
    for rank in (1..=4).rev() {
        // The tabs say more than the time and the scorer do.
        let tabs = if rank > 2 && area.width >= 110 { 25 } else { 0 };
        if width(&segments) + tabs > area.width.into() {
            segments.retain(|(own, _)| *own != rank);
        }
    }
    // The counts of sentences go last.
    if width(&segments) > area.width.into() {
        segments.iter_mut().for_each(|(_, spans)| {
            spans.truncate(spans.iter().position(|span| span.content == " (").unwrap_or(spans.len()))
        });
    }
    // Short of room, only the present view has its name.
    let tabs = |are_named: bool| {
        views.map(|(view, name)| match view == workbench.view() {
            true => span(format!(" {name} "), theme::ACCENT.patch(theme::SELECTED)),
            false => span(if are_named { format!(" {name} ") } else { format!(" {}", &name[..1]) }, theme::FAINT),
        })
    };
    let left_of = |tabs: &[Span]| area.right().saturating_sub(tabs.iter().map(Span::width).sum::<usize>() as u16 + 1);
    let tabs = tabs(usize::from(left_of(&tabs(true))) > width(&segments));
    let mut x = left_of(&tabs);
    let has_room_for_tabs = usize::from(x) > width(&segments);
    let parts = segments.into_iter().enumerate().flat_map(|(index, (_, spans))| {
        [span(if index == 0 { " " } else { " │ " }, theme::FAINT)].into_iter().chain(spans)
    });
    canvas.put(area, Line::from_iter(parts));
    for (tab, (_, name)) in tabs.into_iter().zip(views).filter(|_| has_room_for_tabs) {
        let place = Rect { x, width: tab.width() as u16, ..area };
        x += place.width;
        canvas.put(place, tab.into());
        canvas.add_target(place, ClickTarget::Key(&name[..1]));
    }
}
