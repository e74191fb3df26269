//! The sentence list, and under it the causes of failure.

mod commands;

pub use commands::own_sentence;
use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::eval::{Correction, Figures, Status, is_among};
use crate::explain::Cause;
use crate::tui::app::{CommandGroup, Pane, Selection};
use crate::tui::canvas::{Canvas, ClickTarget, line_of, split_bottom, split_top};
use crate::tui::layout::{PaneBand, Placement, Tenure};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{Filter, Row, Sort, View, Workbench};

/// The words around the key that is most worth seeing: one that is parsed wrongly, or else the first.
fn excerpt(workbench: &Workbench, row: Row, room: usize) -> Vec<ratatui::text::Span<'static>> {
    let (Row { treebank, index, .. }, sentence) = (row, row.sentence());
    let gold = treebank
        .gold(index)
        .filter(|_| matches!(workbench.view(), View::Chart | View::History | View::Rules | View::Annotate))
        .unwrap_or_default();
    let run = workbench.run_of(row);
    let predicted = run.as_ref().and_then(|run| run.predicted(index));
    let key = gold
        .iter()
        .find(|list| predicted.is_some_and(|predicted| !is_among(list, predicted)))
        .or(gold.first())
        .and_then(|list| list.key);
    let width =
        |from: usize, to: usize| sentence.tokens[from..to].iter().map(|word| text::width(word) + 1).sum::<usize>();
    let lead = |key: crate::corpus::Span| (room * 2 / 5).max(room.saturating_sub(width(key.start(), sentence.len())));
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
        span(word, if key.is_some_and(|key| key.has(token)) { theme::KEY } else { theme::PLAIN })
    });
    (first > 0).then(|| span("…", theme::FAINT)).into_iter().chain(words).collect()
}

fn causes(canvas: &mut Canvas, area: Rect, causes: &[(Cause, Vec<usize>)]) {
    let workbench = canvas.workbench;
    let room = usize::from(area.width);
    canvas.put(line_of(area, 0), line(format!("─ causes (c) {}", "─".repeat(room.saturating_sub(13))), theme::FAINT));
    for (y, (cause, sentences)) in (1_usize..).zip(causes) {
        let filter = Filter::Cause(*cause);
        let (count, is_chosen) = (sentences.len().to_string(), *workbench.filter() == filter);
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
            let ((mark, style), count) = (theme::status(Some(status)), figures.with_status(status));
            let words = if has_counts { format!(" {count} {name}") } else { format!(" {name}") };
            (count > 0).then(|| vec![span(mark, style), span(words, theme::FAINT)])
        };
        text::wrap(span(" ", theme::PLAIN), names.into_iter().filter_map(entry), area.width.into())
    };
    Some(lines(true)).filter(|lines| lines.len() <= 1 + usize::from(area.height) / 11).unwrap_or_else(|| lines(false))
}

pub struct SentencesPane;

impl Pane for SentencesPane {
    fn placement(&self) -> Placement {
        Placement::new("Sentences", Placement::WITH_LIST, PaneBand::Upper, 22).held(Tenure::Always)
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &commands::COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<Selection> {
        let list = workbench.list();
        Some(Selection { line: list.position(), count: list.len() })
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
        let (filter, sort, search) = (workbench.filter(), workbench.sort(), workbench.search());
        let mut foot: Vec<String> =
            list.position().map(|position| format!("{}/{}", position + 1, list.len())).into_iter().collect();
        foot.extend((!search.text.is_empty()).then(|| format!("/{}", search.text)));
        foot.extend((sort != Sort::Corpus).then(|| sort.name().to_owned()));
        foot.extend(
            (*filter == Filter::Disagreeing)
                .then(|| format!("with {}", crate::workbench::short_name(&workbench.scorers().rival().name))),
        );
        let foot = line(if foot.is_empty() { String::new() } else { format!(" {} ", foot.join(" · ")) }, theme::FAINT);
        let figures = list.figures().filter(|figures| figures.coverage.total > 0).map(|figures| {
            let f1 = figures.exact_f1.map(|f1| format!(" · F1 {f1:.1}")).unwrap_or_default();
            format!("{} {:.0}%{f1}", if area.width < 28 { "cov." } else { "coverage" }, figures.coverage.percent)
        });
        let is_found = *filter == Filter::All && !search.text.is_empty();
        let about = format!("{} {}", list.count(), if is_found { "found" } else { filter.name() });
        // The count says more than the pane's name.
        if text::width(&about) + 16 > area.width.into() {
            canvas.name = "";
        }
        let title = figures
            .as_ref()
            .map(|figures| format!("{about} · {figures}"))
            .filter(|title| text::width(title) + 16 <= area.width.into());
        let mut inside = canvas.border(area, title.as_ref().unwrap_or(&about), foot);
        let is_whole = *filter == Filter::All && search.text.is_empty();
        let has_legend = is_whole && inside.height >= 6 && workbench.view() != View::Arcs;
        if let Some(figures) =
            workbench.evaluation().shown().filter(|_| has_legend).map(|evaluation| evaluation.figures)
        {
            let lines = legend(&figures, inside);
            let [rest, below] = split_bottom(inside, lines.len());
            canvas.put_all(below, lines);
            inside = rest;
        }
        // What the title has no room for stands under it.
        let mut heading: Vec<Line> = figures
            .filter(|_| title.is_none())
            .map(|figures| line(format!(" {figures}"), theme::FAINT))
            .into_iter()
            .collect();
        heading.extend(
            search.fault().iter().flat_map(|fault| text::paragraph(" ", fault, theme::DOUBT, inside.width.into())),
        );
        let [above, rest] = split_top(inside, heading.len().min(usize::from(inside.height) / 2));
        canvas.put_all(above, heading);
        inside = rest;
        if matches!(filter, Filter::Underivable | Filter::Cause(_))
            && let Some(diagnosis) = workbench.diagnosis().filter(|diagnosis| !diagnosis.causes.is_empty())
            && inside.height >= 8
        {
            let [rest, below] =
                split_bottom(inside, (diagnosis.causes.len() + 1).min(usize::from(inside.height) * 2 / 5));
            causes(canvas, below, &diagnosis.causes);
            inside = rest;
        }
        if list.len() == 0 {
            return canvas.remark(
                inside,
                if workbench.is_busy() {
                    "Working…"
                } else {
                    "No sentence passes. Esc clears the search and the filter."
                },
            );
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
