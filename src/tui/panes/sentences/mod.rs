//! The sentence list, and under it the causes of failure.

mod commands;

use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::corpus::Span;
use crate::eval::{Correction, Figures, Status, is_among};
use crate::explain::Cause;
use crate::tui::app::{CommandGroup, Pane, PaneSelection};
use crate::tui::canvas::{Canvas, ClickTarget, line_of, split_bottom, split_top};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::scope::Topic;
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{Filter, Row, Sort, View, Workbench, short_name};

/// The key that is most worth seeing: that of a gold list that is parsed wrongly, or else that of the first.
fn telling_key(workbench: &Workbench, row: Row) -> Option<Span> {
    let is_about_lists = matches!(workbench.view(), View::Chart | View::History | View::Rules | View::Annotate);
    let gold = if is_about_lists { row.treebank.gold(row.index).unwrap_or_default() } else { &[] };
    let run = workbench.run_of(row);
    let predicted = run.as_ref().and_then(|run| run.predicted(row.index));
    let wrong = gold.iter().find(|list| predicted.is_some_and(|predicted| !is_among(list, predicted)));
    wrong.or(gold.first())?.key
}

/// The words around the sentence's most telling key.
fn excerpt(workbench: &Workbench, row: Row, room: usize) -> Vec<ratatui::text::Span<'static>> {
    let sentence = row.sentence();
    let key = telling_key(workbench, row);
    let width =
        |from: usize, to: usize| sentence.tokens[from..to].iter().map(|word| text::width(word) + 1).sum::<usize>();
    // The words before the key get two fifths of the room, or all that the rest of the sentence leaves.
    let lead = |key: Span| (room * 2 / 5).max(room.saturating_sub(width(key.start(), sentence.len())));
    let first = key.map_or(0, |key| {
        (0..key.start())
            .rev()
            .take_while(|&first| width(first, key.start()) < lead(key) + usize::from(first == 0))
            .last()
            .unwrap_or(key.start().max(1) - 1)
    });
    let gap = if sentence.japanese.is_some() { "" } else { " " };
    let words = (first..sentence.len()).take(room).map(|token| {
        let word = format!("{}{}", if token > first { gap } else { "" }, sentence.tokens[token]);
        span(word, if key.is_some_and(|key| key.contains_token(token)) { theme::KEY } else { theme::PLAIN })
    });
    let mut spans = if first > 0 { vec![span("…", theme::FAINT)] } else { Vec::new() };
    spans.extend(words);
    spans
}

fn draw_causes(canvas: &mut Canvas, area: Rect, causes: &[(Cause, Vec<usize>)]) {
    let workbench = canvas.workbench;
    let room = usize::from(area.width);
    let title = canvas.keymap.spell("─ causes (⟨choose-filter⟩) ");
    let rule = "─".repeat(room.saturating_sub(text::width(&title)));
    canvas.put(line_of(area, 0), line(title + &rule, theme::FAINT));
    for (y, (cause, sentences)) in (1_usize..).zip(causes) {
        let filter = Filter::Cause(*cause);
        let count = sentences.len().to_string();
        let is_chosen = *workbench.filter() == filter;
        let name = format!(
            "{}{}",
            if is_chosen { "▶" } else { " " },
            text::pad(cause.name(), room.saturating_sub(count.len() + 2))
        );
        canvas.put(
            line_of(area, y),
            Line::from(vec![
                span(name, if is_chosen { theme::BOLD } else { theme::PLAIN }),
                span(format!(" {count}"), theme::BAD),
            ]),
        );
        canvas.add_target(line_of(area, y), ClickTarget::Aside(y - 1));
    }
}

/// What the marks mean, with their counts if there is room.
fn legend(figures: &Figures, area: Rect) -> Vec<Line<'static>> {
    let names = [
        (Status::Correct, "right"),
        (Status::MisParsed, "mis-parsed"),
        (Status::Underivable, "underivable"),
        (Status::Unannotated, "open"),
    ];
    let lines = |has_counts: bool| {
        let entry = |(status, name): (Status, &str)| {
            let (mark, style) = theme::status(Some(status));
            let count = figures.with_status(status);
            let words = if has_counts { format!(" {count} {name}") } else { format!(" {name}") };
            (count > 0).then(|| vec![span(mark, style), span(words, theme::FAINT)])
        };
        text::wrap(span(" ", theme::PLAIN), names.into_iter().filter_map(entry), area.width.into())
    };
    let with_counts = lines(true);
    if with_counts.len() <= 1 + usize::from(area.height) / 11 { with_counts } else { lines(false) }
}

/// The text in the lower border: the selected position, the search, the order, and the second scorer.
fn foot(workbench: &Workbench) -> Line<'static> {
    let list = workbench.list();
    let search = workbench.search();
    let mut parts = Vec::new();
    if let Some(position) = list.position() {
        parts.push(format!("{}/{}", position + 1, list.len()));
    }
    if !search.text.is_empty() {
        parts.push(format!("/{}", search.text));
    }
    if workbench.sort() != Sort::Corpus {
        parts.push(workbench.sort().name().to_owned());
    }
    if *workbench.filter() == Filter::Disagreeing {
        parts.push(format!("with {}", short_name(&workbench.scorers().rival().name)));
    }
    line(if parts.is_empty() { String::new() } else { format!(" {} ", parts.join(" · ")) }, theme::FAINT)
}

/// Draws the legend under the unfiltered list, and returns the area that is left.
fn draw_legend(canvas: &mut Canvas, area: Rect) -> Rect {
    let workbench = canvas.workbench;
    let Some(evaluation) = workbench.evaluation().shown() else { return area };
    let is_whole = *workbench.filter() == Filter::All && workbench.search().text.is_empty();
    if !is_whole || area.height < 6 || workbench.view() == View::Arcs {
        return area;
    }
    let lines = legend(&evaluation.figures, area);
    let [rest, below] = split_bottom(area, lines.len());
    canvas.put_all(below, lines);
    rest
}

/// Lists the sentences that pass the filter and the search. It is the home pane.
pub struct SentencesPane;

impl Pane for SentencesPane {
    fn placement(&self) -> Placement {
        Placement::new("Sentences", Placement::WITH_LIST, PaneBand::Upper, 24).about(&[Topic::Sentence, Topic::List])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &commands::COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        let list = workbench.list();
        Some(PaneSelection { line: list.position(), count: list.len() })
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        workbench.select_position(line);
    }

    fn click(&mut self, workbench: &mut Workbench, target: ClickTarget, _: usize) {
        match target {
            ClickTarget::Line(line) => self.select(workbench, line),
            ClickTarget::Aside(line) => {
                if let Some(cause) = workbench.diagnosis().and_then(|diagnosis| Some(diagnosis.causes.get(line)?.0)) {
                    workbench.set_filter(Filter::Cause(cause));
                }
            }
            _ => {}
        }
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let list = workbench.list();
        let filter = workbench.filter();
        let sort = workbench.sort();
        let search = workbench.search();
        let foot = foot(workbench);
        let figures = list.figures().filter(|figures| figures.coverage.total > 0).map(|figures| {
            let f1 = figures.exact_f1.map(|f1| format!(" · F1 {f1:.1}")).unwrap_or_default();
            format!("{} {:.0}%{f1}", if area.width < 28 { "cov." } else { "coverage" }, figures.coverage.percent)
        });
        let is_found = *filter == Filter::All && !search.text.is_empty();
        let about = format!("{} {}", list.count(), if is_found { "found" } else { filter.name() });
        let fits_beside_name = |words: &String| text::width(words) + 16 <= area.width.into();
        // The count says more than the pane's name.
        if !fits_beside_name(&about) {
            canvas.name = "";
        }
        let title = figures.as_ref().map(|figures| format!("{about} · {figures}")).filter(fits_beside_name);
        let mut inside = canvas.border(area, title.as_ref().unwrap_or(&about), foot);
        inside = draw_legend(canvas, inside);
        // What the title has no room for stands under it.
        let mut heading = Vec::new();
        if title.is_none()
            && let Some(figures) = figures
        {
            heading.push(line(format!(" {figures}"), theme::FAINT));
        }
        if let Some(fault) = search.fault() {
            heading.extend(text::paragraph(" ", fault, theme::DOUBT, inside.width.into()));
        }
        let [above, rest] = split_top(inside, heading.len().min(usize::from(inside.height) / 2));
        canvas.put_all(above, heading);
        inside = rest;
        if matches!(filter, Filter::Underivable | Filter::Cause(_))
            && let Some(diagnosis) = workbench.diagnosis().filter(|diagnosis| !diagnosis.causes.is_empty())
            && inside.height >= 8
        {
            let [rest, below] =
                split_bottom(inside, (diagnosis.causes.len() + 1).min(usize::from(inside.height) * 2 / 5));
            draw_causes(canvas, below, &diagnosis.causes);
            inside = rest;
        }
        if list.len() == 0 {
            let remark = if !workbench.has_corpus() && *filter == Filter::All && search.text.is_empty() {
                "No sentence yet. ⟨type-sentence⟩ types one, and ⟨edit⟩ edits the grammar."
            } else if workbench.is_busy() {
                "Working…"
            } else {
                "No sentence passes. ⟨back⟩ clears the search and the filter."
            };
            return canvas.remark(inside, remark);
        }
        let ids = (0..200).filter_map(|position| list.row(position)).map(|row| text::width(&row.sentence().id));
        let id_width = if inside.width >= 60 { ids.max().unwrap_or(0).min(22) + 2 } else { 0 };
        canvas.list(inside, list.len(), list.position(), |position| {
            let Some(row) = list.row(position) else { return Line::default() };
            let (mark, style) = theme::status(list.status(row));
            let measure = match sort {
                Sort::Shortest | Sort::Longest => format!("{:>3} ", row.sentence().len()),
                Sort::Margin | Sort::Behind if !row.is_typed => {
                    list.margin(row).map_or("   – ".into(), |margin| format!("{margin:>4.1} "))
                }
                _ => String::new(),
            };
            let lead = format!("{measure}{}", text::pad(&row.sentence().id, id_width));
            let room = usize::from(inside.width).saturating_sub(3 + text::width(&lead));
            let remark = match row.treebank.corrections().get(&row.index) {
                Some(Correction::SetAside) => "–",
                Some(Correction::Gold(_)) => "*",
                None if workbench.note(row).is_some() => "✎",
                None => " ",
            };
            let marks = [span(mark, style), span(remark, theme::ACCENT), span(lead, theme::FAINT)];
            Line::from_iter(marks.into_iter().chain(excerpt(workbench, row, room)))
        });
    }
}
