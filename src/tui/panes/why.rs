//! Why the selected sentence is underivable or mis-parsed.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::chart::ChartPane;
use crate::eval::Status;
use crate::explain::{Cause, Parts, mistakes};
use crate::tui::app::{App, CommandGroup, Pane, Scope, command};
use crate::tui::canvas::Canvas;
use crate::tui::layout::{PaneBand, PaneId, Placement};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::View;

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::Chart, commands: &[
        command(&["w"], "Why it fails: go to the chart cell", "why", go_to_cell),
    ] },
];

fn go_to_cell(app: &mut App) {
    app.focus::<ChartPane>();
    app.focus::<WhyPane>();
    app.show(View::Chart, PaneId::HOME);
    app.workbench.rewind();
}

pub struct WhyPane;

impl Pane for WhyPane {
    fn placement(&self) -> Placement {
        Placement::new("Why", Placement::WITH_GRAMMAR, PaneBand::Lower, 42).per_sentence()
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let Some(reading) = workbench.reading() else {
            canvas.border(area, "", Line::default());
            return;
        };
        let (detail, sentence) = (&*reading.detail, reading.detail.sentence());
        let (found, (treebank, index)) = (&detail.explanation, (&detail.treebank, detail.index));
        let foot = match found.status {
            _ if found.why_not.is_some() => " w goes to the cell · s suggests a rule ",
            Status::MisParsed => " s suggests a preference ",
            _ => "",
        };
        let inside =
            canvas.border(area, &format!("{} is {}", sentence.id, found.status.name()), line(foot, theme::FAINT));
        let (room, (mark, colour)) = (usize::from(inside.width), theme::status(Some(found.status)));
        let headline = |words: &str| {
            text::wrap(span(format!(" {mark} "), colour), text::words(words, colour.patch(theme::BOLD)), room)
        };
        let field = |label: &str, words: &str| text::paragraph(&format!(" {label:<8}"), words, theme::PLAIN, room);
        let mut lines = Vec::new();
        if let Some(why) = found.why_not.as_ref().filter(|why| why.cause == Cause::Forbidden) {
            lines.extend(headline(why.cause.name()));
            lines.extend(field("", &why.failure(sentence)).into_iter().chain(field("missing", &why.missing(sentence))));
        } else if let Some(why) = &found.why_not {
            lines.extend(headline(why.cause.name()));
            let needs = why
                .expected
                .as_ref()
                .map(|expected| format!(", where it needs {expected}"))
                .unwrap_or_else(|| ", where it has already ended".into());
            lines.extend(why.nearest_rule.iter().flat_map(|rule| field("nearest", rule)));
            lines.extend(field(
                "fails",
                &format!("at {}{}", why.place(sentence), if why.nearest_rule.is_some() { &needs } else { "" }),
            ));
            lines.extend(field("missing", &why.missing(sentence)));
        } else if let Some(lost) = &found.why_lost {
            lines.extend(headline(&mistakes(treebank.gold(index).unwrap_or_default(), &found.predicted).join(", ")));
            lines.extend(text::paragraph(" ", &lost.summary(), theme::PLAIN, room));
            for (label, colour, pairs) in
                [("gold", theme::GOOD, &lost.gold_pairs), ("best", theme::DOUBT, &lost.predicted_pairs)]
            {
                for (pair, score) in pairs {
                    let gap = text::fit_ends(&sentence.words(pair.left.gap_to(pair.right)), 14);
                    let (left, right) = (sentence.words(pair.left), sentence.words(pair.right));
                    let both = room.saturating_sub(19 + text::width(&gap));
                    // What a short conjunct leaves goes to the other.
                    let cut = |own, other| text::fit_ends(own, both - text::width(other).min(both / 2));
                    let words = format!("[{}] {gap} [{}]", cut(&left, &right), cut(&right, &left));
                    lines.push(Line::from(vec![
                        span(format!(" {label} {score:>+6.2} "), colour),
                        span(words, theme::PLAIN),
                    ]));
                    let parts = Parts::of(&detail.grammar, sentence, *pair, *score).named();
                    lines.extend(parts.iter().flat_map(|part| text::score_part(9, part, room)));
                }
            }
            if lost.gold.weight() != lost.best_weight {
                lines.extend(field(
                    "rules",
                    &format!("weigh {:+.2} in gold, {:+.2} in the best", lost.gold.weight(), lost.best_weight),
                ));
            }
        } else {
            lines.extend(headline(match found.status {
                Status::Correct if detail.grammar.has_roles() => "the best tree is the gold one",
                Status::Correct => "a parse crosses no gold bracket",
                _ => "nobody has annotated it yet; 6 opens the view for that",
            }));
            if let Some([best, next]) = found.parses.first_chunk().filter(|_| detail.grammar.has_roles()) {
                lines.extend(field("margin", &format!("{:.2} over the next tree", best.score - next.score)));
            }
        }
        lines.extend(field("parses", &found.count.short()));
        canvas.page(inside, lines);
    }
}
