//! The selected sentence, whole, with its gold and predicted conjuncts, and its note.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span as Text};

use crate::corpus::{Coordination, GuessedEdge, Sentence, Side, Span, bracket};
use crate::eval::{NO_TAGGER, is_among, is_complete_match};
use crate::tui::app::{App, CommandGroup, Pane, command};
use crate::tui::canvas::{Canvas, ClickTarget, line_of};
use crate::tui::layout::{PaneBand, Placement};
use crate::tui::scope::{Scope, Topic};
use crate::tui::text::{self, line, span};
use crate::tui::theme;
use crate::workbench::{Row, ShownSentence, View, Workbench};

/// The lists that a line's brackets are compared with, and the colour for the conjuncts of a list that they lack.
#[derive(Clone, Copy)]
struct Contrast<'a> {
    others: &'a [Coordination],
    colour: Style,
    /// The edges of the line's own lists that the reader guessed.
    guesses: &'a [GuessedEdge],
}

/// A word for each token, in its brackets. `underlined` is the chart's selected cell, and what the search has
/// `matched` is reversed.
fn bracketed_words(
    sentence: &Sentence,
    lists: &[Coordination],
    contrast: Contrast,
    underlined: Option<Span>,
    matched: &[Span],
) -> Vec<Vec<Text<'static>>> {
    let word = |(token, marks): (usize, bracket::TokenBrackets)| {
        let holds = |list: &&Coordination| list.conjuncts.iter().any(|conjunct| conjunct.contains_token(token));
        let colour = match lists.iter().filter(holds).min_by_key(|list| list.extent().len()) {
            Some(list) if !is_among(list, contrast.others) => contrast.colour,
            Some(_) => theme::ACCENT,
            None => theme::PLAIN,
        };
        let under =
            if underlined.is_some_and(|cell| cell.contains_token(token)) { theme::UNDERLINED } else { theme::PLAIN };
        let own = if marks.in_key { theme::KEY.patch(theme::BOLD) } else { colour };
        let own = if matched.iter().any(|span| span.contains_token(token)) { own.patch(theme::SELECTED) } else { own };
        let brackets = |text: String| span(text.replace(['<', '>'], ""), colour.patch(theme::BOLD).patch(under));
        let doubt = |side: Side| {
            let is_shown = |guess: &&GuessedEdge| lists.iter().any(|list| list.conjuncts.contains(&guess.conjunct));
            let is_guessed =
                contrast.guesses.iter().filter(is_shown).any(|guess| guess.side == side && guess.token() == token);
            span(if is_guessed { "?" } else { "" }, theme::DOUBT.patch(theme::BOLD).patch(under))
        };
        let word = span(&sentence.tokens[token], own.patch(under));
        // A question mark stands outside the brackets, so that it is not taken for a word.
        [doubt(Side::Left), brackets(marks.before), word, brackets(marks.after), doubt(Side::Right)]
            .into_iter()
            .filter(|part| !part.content.is_empty())
            .collect()
    };
    bracket::marks(sentence, lists).into_iter().enumerate().map(word).collect()
}

/// The gold and the tree on show, as one line of text if they agree, and the file's own gold if that was corrected.
fn bracket_lines(
    workbench: &Workbench,
    row: Row,
    reading: Option<&ShownSentence>,
    cell: Option<Span>,
    room: usize,
) -> Vec<Line<'static>> {
    let Row { treebank, index, .. } = row;
    let sentence = row.sentence();
    let list = workbench.list();
    let contrasted = |label: &str, lists: &[Coordination], contrast: Contrast, cell| {
        let words = bracketed_words(sentence, lists, contrast, cell, list.matched(row));
        text::wrap(span(format!(" {label:<5} "), theme::FAINT), words, room)
    };
    let alone = |label: &str, lists: &[Coordination], guesses, cell| {
        contrasted(label, lists, Contrast { others: lists, colour: theme::PLAIN, guesses }, cell)
    };
    let guesses = treebank.guesses(index);
    let has_roles = workbench.has_roles();
    let is_arcs_view = workbench.view() == View::Arcs;
    let gold = if has_roles || is_arcs_view { treebank.gold(index) } else { None };
    let parse = if has_roles && !is_arcs_view { reading.and_then(ShownSentence::parse) } else { None };
    let predicted = parse.map(|parse| treebank.keys.filter(sentence, &parse.coordinations));
    let tree = match reading {
        Some(reading) if reading.through.is_some() => "shown".to_owned(),
        Some(reading) if reading.rank > 0 => format!("#{}", reading.rank + 1),
        _ => "best".to_owned(),
    };
    if let Some(other) = workbench.other_gold(row) {
        let own = treebank.annotation(index).unwrap_or_default();
        let own_lines = contrasted("yours", own, Contrast { others: &other, colour: theme::GOOD, guesses }, cell);
        let other_lines =
            contrasted("other", &other, Contrast { others: own, colour: theme::DOUBT, guesses: &[] }, None);
        return [own_lines, other_lines].concat();
    }
    let mut lines = match (gold, &predicted) {
        (Some(gold), Some(predicted)) if is_complete_match(gold, predicted) => alone("both", gold, guesses, cell),
        (Some(gold), Some(predicted)) => [
            contrasted("gold", gold, Contrast { others: predicted, colour: theme::GOOD, guesses }, cell),
            contrasted(&tree, predicted, Contrast { others: gold, colour: theme::DOUBT, guesses: &[] }, None),
        ]
        .concat(),
        (Some(gold), None) => alone("gold", gold, guesses, cell),
        (None, Some(predicted)) => alone(&tree, predicted, &[], cell),
        (None, None) => alone("", &[], &[], cell),
    };
    if let Some(original) = &sentence.coordinations
        && treebank.corrections().contains_key(&index)
    {
        lines.extend(alone("file", original, &sentence.guesses, None));
    }
    lines
}

/// Each word with its predicted tag, if the grammar uses tags. The tags that the grammar names stand out.
fn tag_lines(workbench: &Workbench, sentence: &Sentence, room: usize) -> Vec<Line<'static>> {
    let Some(grammar) = workbench.grammar().filter(|grammar| grammar.uses_tags()) else { return Vec::new() };
    let Some(tags) = sentence.predicted_tags.get() else { return Vec::new() };
    let tagged = |(word, tag): (&String, &String)| {
        let is_named = grammar.tags().any(|named| named == tag);
        vec![span(format!("{word}/"), theme::FAINT), span(tag, if is_named { theme::ACCENT } else { theme::PLAIN })]
    };
    let words = sentence.tokens.iter().zip(tags).map(tagged);
    text::wrap(span(" tags  ", theme::FAINT), text::words("predicted:", theme::DOUBT).chain(words), room)
}

/// The words in lines, with a line of their tags under each.
fn interlinear(workbench: &Workbench, sentence: &Sentence, room: usize) -> Vec<Line<'static>> {
    workbench.want_tags_of_selected();
    if !sentence.has_any_tags() {
        return text::paragraph(" tags  ", if workbench.is_busy() { "…" } else { NO_TAGGER }, theme::FAINT, room);
    }
    let label = if sentence.has_tags() { " tags  " } else { " pred. " };
    let mut lines = Vec::new();
    let mut used = room;
    for token in sentence.each_token() {
        let tag = token.any_tag().unwrap_or_default();
        let width = text::width(token.word()).max(text::width(tag)) + 1;
        if used + width > room + 1 {
            lines.extend([line(" ".repeat(label.len()), theme::PLAIN), line(label, theme::FAINT)]);
            used = label.len();
        }
        if let [.., words, tags] = &mut lines[..] {
            words.push_span(span(text::pad(token.word(), width), theme::PLAIN));
            tags.push_span(span(text::pad(tag, width), theme::WORD));
        }
        used += width;
    }
    lines
}

fn lines(workbench: &Workbench, shows_tags: bool, room: usize) -> Vec<Line<'static>> {
    let Some(row) = workbench.selected() else { return Vec::new() };
    let sentence = row.sentence();
    let reading = workbench.shown_sentence();
    let cell = if workbench.view() == View::Chart { reading.as_ref().map(|reading| reading.cell) } else { None };
    let room = room.saturating_sub(1);
    let mut lines = bracket_lines(workbench, row, reading.as_ref(), cell, room);
    // The view for annotating lists the answers, but in any other the tree on show would seem to be the parser's own.
    let answers = workbench.answers(row).len();
    if answers > 0 && workbench.view() != View::Annotate {
        let words = format!("the tree on show keeps to your {} in Decide", crate::text::plural(answers, "answer"));
        lines.splice(0..0, text::paragraph(" !     ", &words, theme::DOUBT, room));
    }
    lines.extend(if shows_tags {
        interlinear(workbench, sentence, room)
    } else {
        tag_lines(workbench, sentence, room)
    });
    if let Some(cell) = cell.filter(|cell| cell.start() < sentence.len() && sentence.word_lines.is_some()) {
        lines.extend(text::paragraph(WORD_LABEL, &sentence.token(cell.start()).describe(), theme::PLAIN, room));
    }
    if let Some(annotation) = workbench.note(row) {
        let tags = annotation.tags.iter().map(|tag| vec![span(format!("#{tag}"), theme::KEY)]);
        lines.extend(text::wrap(
            span(" note  ", theme::FAINT),
            text::words(&annotation.note, theme::PLAIN).chain(tags),
            room,
        ));
    }
    lines
}

/// What leads the line with the selected word's annotation.
const WORD_LABEL: &str = " word  ";

#[rustfmt::skip]
static COMMANDS: [CommandGroup; 1] = [
    CommandGroup { scope: Scope::Anywhere(Topic::Sentence), commands: &[
        command("show-tags", &["_"], "Show the tags under the words, or hide them", "", toggle_tags),
    ] },
];

fn toggle_tags(app: &mut App) {
    app.pane::<SentencePane>().0.shows_tags ^= true;
    app.reveal::<SentencePane>();
}

/// Shows the selected sentence in the middle band, as high as its text.
#[derive(Default)]
pub struct SentencePane {
    shows_tags: bool,
}

impl Pane for SentencePane {
    fn placement(&self) -> Placement {
        Placement::new("Sentence", Placement::WITH_LIST, PaneBand::Middle, 1).per_sentence().about(&[Topic::Sentence])
    }

    fn commands(&self) -> &'static [CommandGroup] {
        &COMMANDS
    }

    fn height(&self, workbench: &Workbench, width: usize) -> usize {
        lines(workbench, self.shows_tags, width).len()
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let mut lines = lines(canvas.workbench, self.shows_tags, area.width.into());
        let total = lines.len();
        let is_focused = canvas.is_focused;
        let text_area = Rect { width: area.width.saturating_sub(1), ..area };
        let height = usize::from(area.height);
        let word = lines.iter().position(|line| line.spans.first().is_some_and(|lead| lead.content == WORD_LABEL));
        // The word's annotation follows the cursor of another pane, so it stays in sight under a long sentence.
        if let Some(word) = word.filter(|&word| word >= height && height > 1 && !is_focused) {
            lines.swap(word, height - 1);
        }
        canvas.page(text_area, lines);
        if is_focused {
            canvas
                .put_all(Rect { width: area.width.min(1), ..area }, (0..area.height).map(|_| line("┃", theme::ACCENT)));
        }
        if total > area.height.into() {
            // Tab stops here only if there is more to see.
            canvas.add_target(area, ClickTarget::Overflow);
            let hint =
                line(canvas.keymap.spell(" … ⟨next-pane⟩ here for the rest "), theme::ACCENT.patch(theme::SELECTED));
            let width = (hint.width() as u16).min(text_area.width);
            let place = Rect {
                x: text_area.right() - width,
                width,
                ..line_of(area, usize::from(area.height).saturating_sub(1))
            };
            if !is_focused {
                canvas.put(place, hint);
            }
        }
    }
}
