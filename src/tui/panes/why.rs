//! Why the selected sentence is underivable or mis-parsed.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;

use super::chart::ChartPane;
use crate::corpus::Pair;
use crate::eval::Status;
use crate::explain::{Cause, ContestedGuesses, ScoreParts, WhyLost, WhyNot, mistakes};
use crate::tui::app::{App, CommandGroup, Pane, command};
use crate::tui::canvas::Canvas;
use crate::tui::layout::{PaneBand, PaneId, Placement};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{SentenceDetail, View};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::Anywhere(Topic::Sentence), commands: &[
        command("why", &["w"], "Why it fails: go to the chart cell", "", go_to_cell),
    ] },
];

fn go_to_cell(app: &mut App) {
    // Panes that have just had the focus get room, so both will be in sight.
    app.focus::<ChartPane>();
    app.focus::<WhyPane>();
    app.show(View::Chart, PaneId::HOME);
    app.workbench.rewind();
}

pub struct WhyPane;

impl Pane for WhyPane {
    fn placement(&self) -> Placement {
        Placement::new("Why", Placement::WITH_GRAMMAR, PaneBand::Lower, 42).per_sentence().about(&[Topic::Sentence])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let workbench = canvas.workbench;
        let Some(reading) = workbench.shown_sentence() else {
            canvas.border(area, "", Line::default());
            return;
        };
        let detail = &*reading.detail;
        let sentence = detail.sentence();
        let found = &detail.explanation;
        let foot = match found.status {
            _ if found.why_not.is_some() => " ⟨why⟩ goes to the cell · ⟨suggest⟩ suggests a rule ",
            Status::MisParsed if sentence.has_tree() => " ⟨suggest⟩ suggests a preference · ⟨source⟩ source ",
            Status::MisParsed => " ⟨suggest⟩ suggests a preference ",
            _ => "",
        };
        let about = match found.status {
            Status::Unannotated if !detail.grammar.has_roles() => format!("{} parses", sentence.id),
            status => format!("{} is {}", sentence.id, status.name()),
        };
        let inside = canvas.border(area, &about, line(foot, theme::FAINT));
        let mut report = WhyReport { detail, room: inside.width.into(), lines: Vec::new() };
        if let Some(why) = &found.why_not {
            report.explain_underivable(why);
        } else if let Some(lost) = &found.why_lost {
            report.explain_mis_parse(lost);
        } else {
            report.explain_no_fault();
        }
        report.field("parses", &found.count.short());
        canvas.page(inside, report.lines);
    }
}

/// The pane's text, as it is being written in lines of `room` columns.
struct WhyReport<'a> {
    detail: &'a SentenceDetail,
    room: usize,
    lines: Vec<Line<'static>>,
}

impl WhyReport<'_> {
    fn headline(&mut self, words: &str) {
        let status = match self.detail.explanation.status {
            // Without gold, a parse is all that a plain grammar can be asked for.
            Status::Unannotated if !self.detail.grammar.has_roles() => Status::Correct,
            status => status,
        };
        let (mark, colour) = theme::status(Some(status));
        let words = text::words(words, colour.patch(theme::BOLD));
        self.lines.extend(text::wrap(span(format!(" {mark} "), colour), words, self.room));
    }

    fn field(&mut self, label: &str, words: &str) {
        self.lines.extend(text::paragraph(&format!(" {label:<8}"), words, theme::PLAIN, self.room));
    }

    fn explain_underivable(&mut self, why: &WhyNot) {
        let sentence = self.detail.sentence();
        self.headline(why.cause.name());
        if why.cause == Cause::FinalStop || why.other_case.is_some() {
            return self.lines.extend(text::paragraph(" ", &why.failure(sentence), theme::PLAIN, self.room));
        }
        if why.cause == Cause::Forbidden {
            self.field("", &why.failure(sentence));
        } else if let Some(rule) = &why.nearest_rule {
            let needs = match &why.expected {
                Some(expected) => format!("where it needs {expected}"),
                None => "where it has already ended".into(),
            };
            self.field("nearest", rule);
            self.field("fails", &format!("at {}, {needs}", why.place(sentence)));
        } else {
            self.field("fails", &format!("at {}", why.place(sentence)));
        }
        self.field("missing", &why.missing(sentence));
    }

    fn explain_mis_parse(&mut self, lost: &WhyLost) {
        let detail = self.detail;
        let gold = detail.treebank.gold(detail.index).unwrap_or_default();
        self.headline(&mistakes(gold, &detail.explanation.predicted).join(", "));
        let contested = ContestedGuesses::of(&detail.treebank, detail.index, &detail.explanation.predicted);
        if let Some(words) = contested.describe(detail.sentence()) {
            self.lines.extend(text::paragraph(" ? ", &words, theme::DOUBT, self.room));
        }
        self.lines.extend(text::paragraph(" ", &lost.summary(), theme::PLAIN, self.room));
        for &(pair, score) in &lost.gold_pairs {
            self.scored_pair("gold", theme::GOOD, pair, score);
        }
        for &(pair, score) in &lost.predicted_pairs {
            self.scored_pair("best", theme::DOUBT, pair, score);
        }
        if lost.gold.weight() != lost.best_weight {
            let words = format!("weigh {:+.2} in gold, {:+.2} in the best", lost.gold.weight(), lost.best_weight);
            self.field("rules", &words);
        }
    }

    /// Writes a pair on one line, and under it the parts of its score.
    fn scored_pair(&mut self, label: &str, colour: Style, pair: Pair, score: f32) {
        let sentence = self.detail.sentence();
        let gap = text::fit_ends(&sentence.words(pair.left.gap_to(pair.right)), 14);
        let left = sentence.words(pair.left);
        let right = sentence.words(pair.right);
        let for_both = self.room.saturating_sub(19 + text::width(&gap));
        // What a short conjunct leaves goes to the other.
        let cut = |own, other| text::fit_ends(own, for_both - text::width(other).min(for_both / 2));
        let words = format!("[{}] {gap} [{}]", cut(&left, &right), cut(&right, &left));
        self.lines.push(Line::from(vec![span(format!(" {label} {score:>+6.2} "), colour), span(words, theme::PLAIN)]));
        for part in ScoreParts::of(&self.detail.grammar, sentence, pair, score).named() {
            self.lines.extend(text::score_part(9, &part, self.room));
        }
    }

    /// For a sentence that is parsed correctly, or has no gold.
    fn explain_no_fault(&mut self) {
        let found = &self.detail.explanation;
        let has_roles = self.detail.grammar.has_roles();
        self.headline(match found.status {
            Status::Correct if has_roles => "the best tree is the gold one",
            Status::Correct => "a parse crosses no gold bracket",
            _ if has_roles => "nobody has annotated it yet",
            _ => "it parses, and has no gold tree to compare with",
        });
        if has_roles && let Some([best, next]) = found.parses.first_chunk() {
            self.field("margin", &format!("{:.2} over the next tree", best.score - next.score));
        }
    }
}
