//! A sentence in HTML, with its gold brackets above the words and its predicted ones below.
//!
//! Each word is a column that carries its own piece of every bracket, so lines can break anywhere.

use super::Record;
use super::analysis::ComparedLists;
use crate::corpus::Coordination;
use crate::text;

pub fn escape(raw: &str) -> String {
    let lines: Vec<_> = raw.lines().map(text::printable).collect();
    quick_xml::escape::escape(lines.join("\n")).into_owned()
}

/// The lists in rows, from the words outwards. A list lies beyond all that it holds.
fn lanes(lists: &[Coordination]) -> Vec<Vec<&Coordination>> {
    let mut inner_first: Vec<&Coordination> = lists.iter().collect();
    inner_first.sort_by_key(|list| list.extent().len());
    let mut lanes = vec![Vec::<&Coordination>::new()];
    for list in inner_first {
        let taken = lanes.iter().rposition(|lane| lane.iter().any(|other| other.extent().overlaps(list.extent())));
        let lane = taken.map_or(0, |taken| taken + 1);
        lanes.resize(lanes.len().max(lane + 1), Vec::new());
        lanes[lane].push(list);
    }
    lanes
}

/// A lane's piece at a token. It is in a conjunct (c) that may start (s) and end (e) here, or in a
/// gap (g) between two, and the other analysis may lack it (d).
fn piece(analysis: ComparedLists, lane: &[&Coordination], token: usize) -> String {
    let Some(list) = lane.iter().find(|list| list.extent().contains_token(token)) else { return "<i></i>".into() };
    let classes = match list.conjuncts.iter().find(|conjunct| conjunct.contains_token(token)) {
        Some(&span) => vec![
            ("c", true),
            ("s", span.start() == token),
            ("e", span.end() == token + 1),
            ("d", analysis.alone_has(list, span)),
        ],
        None => vec![("g", true), ("d", analysis.differs_in(list))],
    };
    let classes: Vec<&str> = classes.into_iter().filter_map(|(class, holds)| holds.then_some(class)).collect();
    format!("<i class=\"{}\"></i>", classes.join(" "))
}

/// Whether the token is in a conjunct here, and in none of the other analysis's list with that key.
fn alone_holds(analysis: ComparedLists, token: usize) -> bool {
    let holds = |list: &Coordination| list.conjuncts.iter().any(|conjunct| conjunct.contains_token(token));
    analysis.lists.iter().any(|list| holds(list) && analysis.counterpart(list).is_some_and(|other| !holds(other)))
}

pub fn drawing(record: &Record) -> String {
    let [gold, predicted] = record.analyses();
    let above = lanes(gold.lists);
    let below = lanes(predicted.lists);
    let letters = || record.sentence.tokens.iter().flat_map(|word| word.chars()).filter(|c| c.is_alphabetic());
    let is_right_to_left = 2 * letters().filter(|&c| text::is_right_to_left(c)).count() > letters().count();
    let direction = if is_right_to_left { " dir=\"rtl\"" } else { "" };
    let mut out = String::new();
    let written = record.written_text();
    if !written.is_empty() {
        out += &format!("<p class=\"written\"{direction}>{}</p>\n", escape(&written));
    }
    out += &format!("<div class=\"words\"{direction}>");
    for (token, word) in record.sentence.tokens.iter().enumerate() {
        let is_key =
            gold.lists.iter().chain(predicted.lists).any(|list| list.key.is_some_and(|key| key.contains_token(token)));
        let word = if is_key { format!("<b>{}</b>", escape(word)) } else { escape(word) };
        let word = match (alone_holds(gold, token), alone_holds(predicted, token)) {
            (false, false) => format!("<span>{word} </span>"),
            (true, _) => format!("<mark class=\"gold\">{word} </mark>"),
            (false, true) => format!("<mark class=\"predicted\">{word} </mark>"),
        };
        let above: String = above.iter().rev().map(|lane| piece(gold, lane, token)).collect();
        let below: String = below.iter().map(|lane| piece(predicted, lane, token)).collect();
        out += &format!("<span><u class=\"gold\">{above}</u>{word}<u class=\"predicted\">{below}</u></span>");
    }
    out + "</div>\n"
}
