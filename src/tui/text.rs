//! Text measured in terminal columns, so that wide characters line up.

use ratatui::style::Style;
use ratatui::text::{Line, Span};
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::tui::theme;

/// The only way by which text reaches the screen, so that none can drive the terminal.
pub fn span(text: impl AsRef<str>, style: Style) -> Span<'static> {
    Span::styled(crate::text::printable(text.as_ref()).into_owned(), style)
}

pub fn line(text: impl AsRef<str>, style: Style) -> Line<'static> {
    Line::from(span(text, style))
}

/// Vowel signs of Indic scripts to which terminals give a column, although `unicode-width` gives them none.
const SPACING_SIGNS: [char; 18] = [
    '\u{9be}', '\u{9d7}', '\u{b3e}', '\u{b57}', '\u{bbe}', '\u{bd7}', '\u{cc0}', '\u{cc2}', '\u{cc7}', '\u{cc8}',
    '\u{cca}', '\u{ccb}', '\u{cd5}', '\u{cd6}', '\u{d3e}', '\u{d57}', '\u{dcf}', '\u{ddf}',
];

/// The text as a terminal's cells hold it, each with its width. A cell is a letter with its marks, but in the scripts
/// of South and Southeast Asia each consonant of a cluster, and each vowel sign that takes room, has its own.
pub fn cells(text: &str) -> impl Iterator<Item = (&str, usize)> {
    let has_own_cell = |c: char| {
        matches!(c, '\u{900}'..='\u{109f}' | '\u{1780}'..='\u{17ff}') && c.width() != Some(0)
            || SPACING_SIGNS.contains(&c)
    };
    text.graphemes(true).flat_map(move |mut letter| {
        std::iter::from_fn(move || {
            let first = letter.chars().next()?;
            let end = letter.char_indices().skip(1).find(|&(_, c)| has_own_cell(c)).map_or(letter.len(), |(at, _)| at);
            let (cell, rest) = letter.split_at(end);
            letter = rest;
            Some((cell, if has_own_cell(first) { 1 } else { cell.width() }))
        })
    })
}

/// The columns that the text takes on the screen. The width of a whole string would be less, since it counts an
/// Arabic ligature as one.
pub fn width(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { cells(&crate::text::printable(text)).map(|(_, width)| width).sum() }
}

pub fn width_of(spans: &[Span]) -> usize {
    spans.iter().map(|span| width(&span.content)).sum()
}

/// The bytes of the first letters that fit. A letter is never parted from its marks.
fn fitting<'a>(letters: impl Iterator<Item = &'a str>, mut room: usize) -> usize {
    let mut bytes = 0;
    for letter in letters {
        let Some(left) = room.checked_sub(width(letter)) else { break };
        room = left;
        bytes += letter.len();
    }
    bytes
}

fn start_of(text: &str, room: usize) -> &str {
    &text[..fitting(text.graphemes(true), room)]
}

fn end_of(text: &str, room: usize) -> &str {
    &text[text.len() - fitting(text.graphemes(true).rev(), room)..]
}

/// At most `room` columns, with an ellipsis for what is cut from the end.
pub fn fit(text: &str, room: usize) -> String {
    if width(text) <= room {
        text.to_owned()
    } else {
        format!("{}{}", start_of(text, room.saturating_sub(1)), if room > 0 { "…" } else { "" })
    }
}

/// At most `room` columns, with the middle cut, since a conjunct's two ends are what matter.
pub fn fit_ends(text: &str, room: usize) -> String {
    if width(text) <= room || room < 5 {
        return fit(text, room);
    }
    let mut head = start_of(text, room / 2);
    let mut tail = end_of(text, room - 1 - room / 2);
    // Part of a word goes too, if a whole one stays.
    let is_head_whole = text[head.len()..].starts_with(' ');
    let is_tail_whole = text[..text.len() - tail.len()].ends_with(' ');
    if !is_head_whole && let Some(space) = head.rfind(' ') {
        head = &head[..=space];
    }
    if !is_tail_whole && let Some(space) = tail.find(' ') {
        tail = &tail[space..];
    }
    format!("{head}…{tail}")
}

/// Wraps the text in at most `most` lines, and cuts its middle only as far as that needs.
pub fn wrap_within(text: &str, room: usize, most: usize) -> Vec<String> {
    let wrapped = |budget: usize| wrap(Span::default(), words(&fit_ends(text, budget), theme::PLAIN), room);
    let lines = (room..=(room * most).min(width(text))).rev().map(wrapped).find(|lines| lines.len() <= most);
    lines.map_or_else(|| vec![fit_ends(text, room)], |lines| lines.iter().map(ToString::to_string).collect())
}

/// The text cut or filled with spaces to exactly `room` columns.
pub fn pad(text: &str, room: usize) -> String {
    let fitted = fit(text, room);
    format!("{fitted}{}", " ".repeat(room.saturating_sub(width(&fitted))))
}

/// The line cut to `room` columns, with an ellipsis if anything is lost.
pub fn clipped(line: Line, room: usize) -> Line {
    if width_of(&line.spans) <= room {
        return line;
    }
    let mut spans = Vec::new();
    let mut left = room;
    for part in line.spans {
        if width(&part.content) >= left {
            spans.push(Span::styled(fit(&format!("{}  ", part.content), left), part.style));
            break;
        }
        left -= width(&part.content);
        spans.push(part);
    }
    Line::from(spans)
}

/// Fills lines with words, each of one or more spans. Later lines are indented as far as `lead` is wide.
pub fn wrap(
    lead: Span<'static>,
    words: impl IntoIterator<Item = Vec<Span<'static>>>,
    room: usize,
) -> Vec<Line<'static>> {
    let indent = lead.width().min(room / 2);
    let mut lines = Vec::new();
    let mut used = lead.width();
    let mut current = Line::from(lead);
    for (index, word) in words.into_iter().enumerate() {
        let mut must_break = index > 0 && used + 1 + width_of(&word) > room;
        let mut gap = if index > 0 && !must_break { Some(space_between(&current.spans, &word)) } else { None };
        for part in word {
            let mut rest = &*part.content;
            while !rest.is_empty() {
                if must_break {
                    lines.push(current);
                    current = line(" ".repeat(indent), theme::PLAIN);
                    used = indent;
                }
                if let Some(gap) = gap.take() {
                    current.spans.push(gap);
                    used += 1;
                }
                // A word longer than a line, as unspaced text is, is cut where the line ends.
                let mut bytes = start_of(rest, room.saturating_sub(used)).len();
                if bytes == 0 && used <= indent {
                    // An empty line takes one letter even if that does not fit, or the loop would never end.
                    bytes = rest.graphemes(true).next().map_or(0, str::len);
                }
                let (now, later) = rest.split_at(bytes);
                current.spans.push(Span::styled(now.to_owned(), part.style));
                used += width(now);
                rest = later;
                must_break = !later.is_empty();
            }
        }
    }
    lines.push(current);
    lines
}

/// A space with the modifiers that both its neighbours have, so that a run of underlined words is underlined as one.
fn space_between(before: &[Span], after: &[Span]) -> Span<'static> {
    let modifiers = |span: Option<&Span>| span.map(|span| span.style.add_modifier).unwrap_or_default();
    span(" ", Style::new().add_modifier(modifiers(before.last()) & modifiers(after.first())))
}

/// Splits text at its spaces into the words that [`wrap`] takes.
pub fn words(text: &str, style: Style) -> impl Iterator<Item = Vec<Span<'static>>> {
    text.split(' ').filter(|word| !word.is_empty()).map(move |word| vec![span(word, style)])
}

/// Wrapped text after a faint label.
pub fn paragraph(label: &str, text: &str, style: Style, room: usize) -> Vec<Line<'static>> {
    wrap(span(label, theme::FAINT), words(text, style), room)
}

/// A part of a score, indented by `lead` columns.
pub fn score_part(lead: usize, part: &(String, f32), room: usize) -> Vec<Line<'static>> {
    let (name, weight) = part;
    let colour = if *weight > 0.0 { theme::GOOD } else { theme::BAD };
    wrap(span(format!("{weight:>+0$.2} ", lead + 6), colour), words(name, theme::PLAIN), room)
}

/// A name as part of a file's name.
pub fn slug(name: &str) -> String {
    name.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()).collect::<Vec<_>>().join("-")
}

/// `▲1.4`, `▼0.2` or `=`, to so many decimals, or one more if they would all be 0.
pub fn change(by: f64, decimals: usize) -> Span<'static> {
    let rounds_to_zero = by.abs() < 0.5 / 10_f64.powi(decimals as i32);
    let decimals = decimals + usize::from(rounds_to_zero);
    if by == 0.0 {
        return span("=", theme::FAINT);
    }
    let (arrow, colour) = if by > 0.0 { ('▲', theme::GOOD) } else { ('▼', theme::BAD) };
    span(format!("{arrow}{:.decimals$}", by.abs()), colour)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_characters_take_two_columns() {
        assert_eq!(pad("犬と猫", 5), "犬と…");
        assert_eq!(pad("犬と猫", 4), "犬… ");
        assert_eq!(fit_ends("the old red barn", 9), "the …barn");
    }

    #[test]
    fn marks_take_no_column_and_stay_with_their_letters() {
        assert_eq!(pad("שָׁלוֹם", 6), "שָׁלוֹם  ");
        assert_eq!(fit_ends("e\u{301}te\u{301}e\u{301}te\u{301}e\u{301}", 5), "e\u{301}t…e\u{301}e\u{301}");
        assert_eq!(width("سلام"), 4);
    }

    #[test]
    fn text_wraps_before_its_middle_is_cut_between_words() {
        assert_eq!(wrap_within("the old red barn", 9, 2), ["the old", "red barn"]);
        assert_eq!(wrap_within("the ancient and enormous barn", 14, 1), ["the … barn"]);
    }

    #[test]
    fn wrapping_loses_nothing_and_overflows_nowhere() {
        let text = "tea 犬と猫が庭で遊ぶ and a-very-long-hyphenated-word or milk";
        for room in 6..40 {
            let lines = paragraph("x ", text, theme::PLAIN, room);
            assert!(lines.iter().all(|line| line.width() <= room), "{room}");
            assert_eq!(
                lines.iter().map(ToString::to_string).collect::<String>().replace(' ', ""),
                format!("x{}", text.replace(' ', ""))
            );
        }
    }
}
