//! Markdown, and the lists and headings of plain text.

use std::borrow::Cow;

const BULLETS: &str = "-*+•◦▪▫‣⁃●○■□·–・\u{f0b7}";
const TAGS: &str =
    "a b br center code del details div em h1 h2 h3 h4 i img kbd li ol p span strong sub summary sup u ul";

/// The text of `## Prices`, or of a wiki's `= Prices =`.
pub fn heading(line: &str) -> Option<&str> {
    let hashes =
        line.strip_prefix('#').map(|rest| rest.trim_start_matches('#')).and_then(|rest| rest.strip_prefix(' '));
    let is_wiki = line.starts_with('=') && line.ends_with('=');
    let closed = hashes.map(|text| {
        text.rsplit_once(" #").filter(|(_, end)| end.chars().all(|c| c == '#')).map_or(text, |(text, _)| text)
    });
    closed.or_else(|| is_wiki.then(|| line.trim_matches(['=', ' '])))
}

/// A line across the page, under a heading, or under the head of a table.
pub fn is_rule(line: &str) -> bool {
    line.len() >= 3 && line.chars().all(|c| "-=*_|:+~ ".contains(c))
}

pub fn is_fence(line: &str) -> bool {
    ["```", "~~~"]
        .iter()
        .any(|fence| line.strip_prefix(fence).is_some_and(|rest| !rest.trim_start_matches('`').contains(['`', '\''])))
}

/// `[label]: https://…`
pub fn is_link_target(line: &str) -> bool {
    line.starts_with('[') && line.split_once("]: ").is_some_and(|(_, target)| target.starts_with("http"))
}

pub struct Item<'a> {
    pub text: &'a str,
    /// Otherwise it may be a number or a letter that ends a wrapped sentence.
    pub is_plain: bool,
}

/// A list item, without its bullet, its number or its box to tick.
pub fn item(line: &str) -> Option<Item<'_>> {
    let (mark, text) =
        line.split_once(char::is_whitespace).or_else(|| line.strip_prefix('•').map(|text| ("•", text)))?;
    let text = text.trim_start();
    if mark.chars().count() == 1 && BULLETS.contains(mark) {
        let ticked = ["[ ] ", "[x] ", "[X] "].iter().find_map(|tick| text.strip_prefix(tick));
        return Some(Item { text: ticked.unwrap_or(text), is_plain: true });
    }
    if let Some(text) = line.strip_prefix('•') {
        return Some(Item { text, is_plain: true });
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
    (is_number || is_letter || is_roman).then_some(Item { text, is_plain: matches!(label, "1" | "a" | "i") })
}

/// The line without the marks of emphasis, code and links.
pub fn inline(line: &str) -> Cow<'_, str> {
    if !line.contains(['*', '_', '`', '~', '[', '<', '\\', '&']) {
        return Cow::Borrowed(line);
    }
    let (mut plain, mut rest) = (String::with_capacity(line.len()), line);
    while let Some(c) = rest.chars().next() {
        let starts_word = !plain.ends_with(char::is_alphanumeric);
        // A mark's partner is near, and looking further would be quadratic.
        let near = &rest[..(0..=rest.len().min(1000)).rfind(|&end| rest.is_char_boundary(end)).unwrap_or(0)];
        let (text, length) = span(near, starts_word).unwrap_or((Cow::Borrowed(&rest[..c.len_utf8()]), c.len_utf8()));
        plain.push_str(&text);
        rest = &rest[length..];
    }
    Cow::Owned(plain)
}

/// The text of the markup that `rest` starts with, and its length.
fn span(rest: &str, starts_word: bool) -> Option<(Cow<'_, str>, usize)> {
    let first = rest.chars().next()?;
    match first {
        'h' | 'w' if starts_word && ["http://", "https://", "www."].iter().any(|start| rest.starts_with(start)) => {
            let length = rest.find(char::is_whitespace).unwrap_or(rest.len());
            Some((rest[..length].into(), length))
        }
        '\\' => rest[1..].starts_with(|c| "*_`#[]".contains(c)).then(|| (rest[1..2].into(), 2)),
        '&' => [("&amp;", "&"), ("&nbsp;", " "), ("&quot;", "\""), ("&lt;", "<"), ("&gt;", ">"), ("&#39;", "'")]
            .into_iter()
            .find(|(entity, _)| rest.starts_with(entity))
            .map(|(entity, text)| (text.into(), entity.len())),
        '<' => {
            let (inside, _) = rest[1..].split_once('>')?;
            let name = inside.trim_matches('/').split(' ').next()?;
            let is_tag = inside.starts_with("!--")
                || TAGS.split(' ').any(|tag| tag == name) && (!inside.contains(' ') || inside.contains(['=', '/']));
            let text = if is_tag {
                if name == "br" { " " } else { "" }
            } else {
                Some(inside).filter(|url| name == *url && url.contains("://"))?
            };
            Some((text.into(), inside.len() + 2))
        }
        '!' | '[' => {
            let label = rest.strip_prefix('!').unwrap_or(rest).strip_prefix('[')?;
            let (text, target) = label.split_at(closing(label, '[', ']')?);
            let target = target.strip_prefix("](").filter(|_| starts_word)?;
            let after = &target[closing(target, '(', ')')? + 1..];
            Some((if first == '!' { "".into() } else { inline(text) }, rest.len() - after.len()))
        }
        '*' | '_' | '`' | '~' => {
            let inside = rest.trim_start_matches(first);
            let mark = &rest[..rest.len() - inside.len()];
            let opens =
                starts_word && mark.len() <= 3 && mark != "~" && inside.starts_with(|c: char| !c.is_whitespace());
            let closes = |&(at, _): &(usize, &str)| {
                let goes_on = |c: char| c.is_alphanumeric() || c == first;
                !inside[..at].ends_with(char::is_whitespace) && !inside[at + mark.len()..].starts_with(goes_on)
            };
            match inside.match_indices(mark).find(closes).filter(|_| opens) {
                Some((at, _)) if first == '`' => Some((inside[..at].into(), at + 2 * mark.len())),
                Some((at, _)) => Some((inline(&inside[..at]), at + 2 * mark.len())),
                // Bold type may run over the end of a line.
                None if mark == "**" && starts_word == inside.starts_with(char::is_alphanumeric) => {
                    Some(("".into(), 2))
                }
                None => Some((mark.into(), mark.len())),
            }
        }
        _ => None,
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
