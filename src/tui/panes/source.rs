//! The selected sentence's tree as its treebank has it, with the disputed words marked.

use std::collections::BTreeSet;

use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::corpus::Sentence;
use crate::explain::disputed_words;
use crate::explain::source::{SourceLine, SourcePiece, source_lines};
use crate::tui::app::{App, CommandGroup, Pane, PaneSelection, command};
use crate::tui::canvas::Canvas;
use crate::tui::layout::{PaneBand, Placement, Tenure};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{SentenceId, View, Workbench};

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::Anywhere(Topic::Sentence), commands: &[
        command("source", &["v"], "Show the treebank's own tree, or put it away", "", toggle).when(|workbench| workbench.selected_sentence().is_some_and(Sentence::has_tree)),
    ] },
];

fn toggle(app: &mut App) {
    if app.focus.pane() == app.id::<SourcePane>() {
        app.dismiss_passing();
    } else {
        app.focus::<SourcePane>();
    }
}

/// The selected sentence's source, and the words on which its gold and the tree on show differ.
#[derive(Default)]
struct MarkedSource {
    lines: Vec<SourceLine>,
    disputed: BTreeSet<usize>,
}

impl MarkedSource {
    fn of(workbench: &Workbench) -> Self {
        let Some(row) = workbench.selected() else { return Self::default() };
        let mut source = Self { lines: source_lines(row.sentence()), ..Self::default() };
        if let Some(gold) = row.treebank.gold(row.index)
            && workbench.has_roles()
            && let Some(shown) = workbench.shown_sentence()
            && let Some(parse) = shown.parse()
        {
            source.disputed = disputed_words(gold, &row.treebank.keys.filter(row.sentence(), &parse.coordinations));
        }
        source
    }

    fn is_disputed(&self, piece: &SourcePiece) -> bool {
        piece.token.is_some_and(|token| self.disputed.contains(&token))
    }

    fn entry(&self, line: &SourceLine, room: usize) -> Vec<Line<'static>> {
        let word = |piece: &SourcePiece| match piece.token {
            _ if self.is_disputed(piece) => vec![span(format!("«{}»", piece.text), theme::DOUBT.patch(theme::BOLD))],
            Some(_) => vec![span(&piece.text, theme::PLAIN)],
            None => vec![span(&piece.text, theme::ACCENT)],
        };
        text::wrap(span(" ".repeat(line.depth.min(room / 2)), theme::PLAIN), line.pieces.iter().map(word), room)
    }
}

#[derive(Default)]
pub struct SourcePane {
    /// The line that the user has moved to, and in which sentence.
    cursor: Option<(SentenceId, usize)>,
}

impl SourcePane {
    /// The selected line. Until the user moves, it is the first with a disputed word.
    fn line(&self, workbench: &Workbench, source: &MarkedSource) -> usize {
        match self.cursor {
            Some((sentence, line)) if Some(sentence) == workbench.selected_id() => line,
            _ => {
                let is_disputed = |line: &SourceLine| line.pieces.iter().any(|piece| source.is_disputed(piece));
                source.lines.iter().position(is_disputed).unwrap_or(0)
            }
        }
    }
}

impl Pane for SourcePane {
    fn placement(&self) -> Placement {
        Placement::new("Source", &[View::Chart], PaneBand::Upper, 44)
            .held(Tenure::Summoned)
            .per_sentence()
            .about(&[Topic::Sentence])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn selection(&self, workbench: &Workbench) -> Option<PaneSelection> {
        let source = MarkedSource::of(workbench);
        Some(PaneSelection { line: Some(self.line(workbench, &source)), count: source.lines.len() })
    }

    fn select(&mut self, workbench: &mut Workbench, line: usize) {
        self.cursor = workbench.selected_id().map(|sentence| (sentence, line));
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let source = MarkedSource::of(canvas.workbench);
        let inside = canvas.border(
            area,
            "",
            line(" «disputed» · ⟨next-sentence⟩ ⟨previous-sentence⟩ next · ⟨zoom⟩ zooms ", theme::FAINT),
        );
        if source.lines.is_empty() {
            return canvas.remark(inside, "The file has no tree of this sentence, so its gold is all that it says.");
        }
        let room = usize::from(inside.width).saturating_sub(1);
        let entries = source.lines.iter().map(|line| source.entry(line, room)).collect();
        canvas.entries(inside, entries, Some(self.line(canvas.workbench, &source)));
    }
}
