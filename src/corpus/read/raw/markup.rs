//! Markdown, and the lists and headings of plain text.

use super::traced::Traced;

const BULLETS: &str = "-*+•◦▪▫‣⁃●○■□·–・\u{f0b7}";
const TAGS: &str =
    "a b br center code del details div em h1 h2 h3 h4 i img kbd li ol p span strong sub summary sup u ul";

/// A mark's partner is looked for within this many bytes, since looking further would be quadratic.
const LONGEST_MARKUP: usize = 1000;

/// The text of `## Prices`, or of a wiki's `= Prices =`.
pub fn heading(line: &str) -> Option<&str> {
    if line.starts_with('=') && line.ends_with('=') {
        return Some(line.trim_matches(['=', ' ']));
    }
    let text = line.strip_prefix('#')?.trim_start_matches('#').strip_prefix(' ')?;
    match text.rsplit_once(" #") {
        Some((before, closing)) if closing.chars().all(|c| c == '#') => Some(before),
        _ => Some(text),
    }
}

/// Whether the line is one drawn across the page, under a heading, or under the head of a table.
pub fn is_rule(line: &str) -> bool {
    line.len() >= 3 && line.chars().all(|c| "-=*_|:+~ ".contains(c))
}

/// Whether the line opens or closes a block of code.
pub fn is_fence(line: &str) -> bool {
    ["```", "~~~"]
        .iter()
        .any(|fence| line.strip_prefix(fence).is_some_and(|rest| !rest.trim_start_matches('`').contains(['`', '\''])))
}

/// Whether the line is `[label]: https://…`.
pub fn is_link_target(line: &str) -> bool {
    line.starts_with('[') && line.split_once("]: ").is_some_and(|(_, target)| target.starts_with("http"))
}

/// A line that starts as an item of a list does.
pub struct ListItem<'a> {
    pub text: &'a str,
    /// Whether the mark is a bullet or a first number. A later number or letter may only end a wrapped sentence.
    pub is_certain: bool,
}

/// A list item, without its bullet, its number or its box to tick.
pub fn list_item(line: &str) -> Option<ListItem<'_>> {
    let (mark, text) =
        line.split_once(char::is_whitespace).or_else(|| line.strip_prefix('•').map(|text| ("•", text)))?;
    let text = text.trim_start();
    if mark.chars().count() == 1 && BULLETS.contains(mark) {
        let ticked = ["[ ] ", "[x] ", "[X] "].iter().find_map(|tick| text.strip_prefix(tick));
        return Some(ListItem { text: ticked.unwrap_or(text), is_certain: true });
    }
    if let Some(text) = line.strip_prefix('•') {
        return Some(ListItem { text, is_certain: true });
    }
    let label = match mark.strip_suffix(')') {
        Some(label) => label.trim_start_matches('(').trim_end_matches('.'),
        // `A. Smith` starts with an initial.
        None => mark.strip_suffix('.').filter(|label| !label.contains(char::is_uppercase) && *label != "p")?,
    };
    let is_number =
        label.split('.').all(|part| (1..=3).contains(&part.len()) && part.bytes().all(|b| b.is_ascii_digit()));
    let is_letter = label.len() == 1 && label.starts_with(char::is_alphabetic);
    let is_roman = (1..=4).contains(&label.len()) && label.chars().all(|c| "ivx".contains(c));
    (is_number || is_letter || is_roman).then_some(ListItem { text, is_certain: matches!(label, "1" | "a" | "i") })
}

/// What a stretch of markup stands for.
enum Meaning<'a> {
    /// A part of the stretch, as it is. It may be empty.
    Part(&'a str),
    /// A part of the stretch, which may hold further markup.
    MarkedPart(&'a str),
    /// One character that the stretch does not spell out.
    Character(&'static str),
}

const NOTHING: Meaning = Meaning::Part("");

/// A part of `source` without the marks of emphasis, code and links.
pub fn inline(source: &Traced, line: &str) -> Traced {
    if !line.contains(['*', '_', '`', '~', '[', '<', '\\', '&']) {
        return source.part(line);
    }
    let mut plain = Traced::default();
    let mut rest = line;
    while let Some(c) = rest.chars().next() {
        let starts_word = !plain.as_str().ends_with(char::is_alphanumeric);
        let near = &rest[..rest.floor_char_boundary(LONGEST_MARKUP)];
        let itself = (Meaning::Part(&rest[..c.len_utf8()]), c.len_utf8());
        let (meaning, length) = leading_markup(near, starts_word).unwrap_or(itself);
        match meaning {
            Meaning::Part(part) => plain.push_part(source, part),
            Meaning::MarkedPart(part) => {
                let inner = inline(source, part);
                plain.push_part(&inner, inner.as_str());
            }
            Meaning::Character(character) => plain.push(character, source.origin_of(&rest[..length])),
        }
        rest = &rest[length..];
    }
    plain
}

/// What the markup at the start of `rest` stands for, and the length of that markup.
fn leading_markup(rest: &str, starts_word: bool) -> Option<(Meaning<'_>, usize)> {
    let first = rest.chars().next()?;
    match first {
        'h' | 'w' if starts_word && ["http://", "https://", "www."].iter().any(|start| rest.starts_with(start)) => {
            let length = rest.find(char::is_whitespace).unwrap_or(rest.len());
            Some((Meaning::Part(&rest[..length]), length))
        }
        '\\' => rest[1..].starts_with(|c| "*_`#[]".contains(c)).then(|| (Meaning::Part(&rest[1..2]), 2)),
        '&' => [("&amp;", "&"), ("&nbsp;", " "), ("&quot;", "\""), ("&lt;", "<"), ("&gt;", ">"), ("&#39;", "'")]
            .into_iter()
            .find(|(entity, _)| rest.starts_with(entity))
            .map(|(entity, character)| (Meaning::Character(character), entity.len())),
        '<' => html_tag(rest),
        '!' | '[' if starts_word => link(rest),
        '*' | '_' | '`' | '~' => Some(emphasis(rest, first, starts_word)),
        _ => None,
    }
}

/// Reads the HTML tag or the `<https://…>` that `rest` starts with.
fn html_tag(rest: &str) -> Option<(Meaning<'_>, usize)> {
    let (inside, _) = rest[1..].split_once('>')?;
    let name = inside.trim_matches('/').split(' ').next()?;
    let is_tag = inside.starts_with("!--")
        || TAGS.split(' ').any(|tag| tag == name) && (!inside.contains(' ') || inside.contains(['=', '/']));
    let meaning = if is_tag {
        if name == "br" { Meaning::Character(" ") } else { NOTHING }
    } else if name == inside && inside.contains("://") {
        Meaning::Part(inside)
    } else {
        return None;
    };
    Some((meaning, inside.len() + 2))
}

/// Reads the `[text](target)` that `rest` starts with. An image, which has `!` before that, gives no text.
fn link(rest: &str) -> Option<(Meaning<'_>, usize)> {
    let label = rest.strip_prefix('!').unwrap_or(rest).strip_prefix('[')?;
    let (text, target) = label.split_at(closing(label, '[', ']')?);
    let target = target.strip_prefix("](")?;
    let after = &target[closing(target, '(', ')')? + 1..];
    Some((if rest.starts_with('!') { NOTHING } else { Meaning::MarkedPart(text) }, rest.len() - after.len()))
}

/// Reads the emphasis or the code that `rest` opens with a run of `first`. A run without a partner stays as it is.
fn emphasis(rest: &str, first: char, starts_word: bool) -> (Meaning<'_>, usize) {
    let inside = rest.trim_start_matches(first);
    let mark = &rest[..rest.len() - inside.len()];
    let opens = starts_word && mark.len() <= 3 && mark != "~" && inside.starts_with(|c: char| !c.is_whitespace());
    let closes = |&(at, _): &(usize, &str)| {
        let goes_on = |c: char| c.is_alphanumeric() || c == first;
        !inside[..at].ends_with(char::is_whitespace) && !inside[at + mark.len()..].starts_with(goes_on)
    };
    if opens && let Some((at, _)) = inside.match_indices(mark).find(closes) {
        let meaning = if first == '`' { Meaning::Part(&inside[..at]) } else { Meaning::MarkedPart(&inside[..at]) };
        (meaning, at + 2 * mark.len())
    } else if mark == "**" && starts_word == inside.starts_with(char::is_alphanumeric) {
        // Bold type may run over the end of a line.
        (NOTHING, 2)
    } else {
        (Meaning::Part(mark), mark.len())
    }
}

/// Where the bracket closes that opened just before `text`.
fn closing(text: &str, open: char, close: char) -> Option<usize> {
    let mut depth = 1;
    text.find(|c| {
        depth += i32::from(c == open) - i32::from(c == close);
        depth == 0
    })
}
