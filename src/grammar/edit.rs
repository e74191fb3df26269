//! Edits to a grammar's text that leave its comments and layout as they are.

use std::ops::Range;

use anyhow::{Context, Result, bail};

use super::layout::RonLayout;
use super::lexer::{self, RonLexeme, RonLexemeKind};
use super::ron_file::quote;
use super::{Preference, Rule, Syntax, Term, Weight, nltk};
use crate::pattern::TokenTest;

/// `text` with `rule` on a line of its own, after the last rule for the same symbol.
pub fn insert_rule(text: &str, rule: &Rule, remark: Option<&str>) -> Result<String> {
    match Syntax::of(text) {
        Syntax::Ron => insert_in_ron(text, rule, remark),
        Syntax::Nltk => append_to_cfg(text, rule, remark),
    }
}

fn insert_in_ron(text: &str, rule: &Rule, remark: Option<&str>) -> Result<String> {
    let layout = RonLayout::of(text);
    let lhs_of = |site: &Range<usize>| {
        let inside = text[site.clone()].split_once('"').map_or("", |(_, inside)| inside);
        inside.split("->").next().and_then(|lhs| lhs.split('→').next()).unwrap_or("").trim()
    };
    let sibling = layout.strings("rules").filter(|site| lhs_of(site) == rule.lhs).last();
    let written = quote(&rule.to_string());
    let Some(previous) = sibling.or_else(|| layout.strings("rules").last()) else {
        let open = layout.rules_open.context("the grammar has no rules list")?;
        return Ok(format!("{}{written}{}", &text[..open], &text[open..]));
    };
    Ok(insert_after(text, previous, &written, remark))
}

/// `text` with `written` as the list element after the one at `previous`. It gets a line of its own, and the remark,
/// if `previous` ends its line.
fn insert_after(text: &str, previous: &Range<usize>, written: &str, remark: Option<&str>) -> String {
    let (before, after) = text.split_at(previous.end);
    let next = lexer::lexemes(after).find(|lexeme| lexeme.kind != RonLexemeKind::Comment);
    let (added_comma, comma_end) = match next {
        Some(RonLexeme { kind: RonLexemeKind::Mark(','), site }) => ("", site.end),
        _ => (",", 0),
    };
    // Comments to the end of the line stay with the element before them.
    let Some(comments) = trailing_comments_length(&after[comma_end..]) else {
        return format!("{before}, {written}{after}");
    };
    let (rest_of_line, later_lines) = after.split_at(comma_end + comments);
    let indent = indent_at(text, previous.start);
    let remark = ron_remark(remark);
    format!("{before}{added_comma}{rest_of_line}\n{indent}{written},{remark}{later_lines}")
}

/// The length of the comments that finish the first line of `text`, or `None` if that line holds anything else.
fn trailing_comments_length(text: &str) -> Option<usize> {
    let mut end = 0;
    for lexeme in lexer::lexemes(text) {
        if text[end..lexeme.site.start].contains('\n') {
            break;
        }
        if lexeme.kind != RonLexemeKind::Comment {
            return None;
        }
        end = lexeme.site.end;
    }
    Some(end)
}

fn ron_remark(remark: Option<&str>) -> String {
    remark.map(|remark| format!(" // {remark}")).unwrap_or_default()
}

fn indent_at(text: &str, offset: usize) -> &str {
    let line = &text[text[..offset].rfind('\n').map_or(0, |at| at + 1)..];
    &line[..line.len() - line.trim_start().len()]
}

/// `text` with `preference` after its last one.
pub fn insert_preference(text: &str, preference: &Preference, remark: Option<&str>) -> Result<String> {
    let layout = RonLayout::of(text);
    let written = format!("({}, {})", quote(&preference.pattern.to_string()), preference.weight);
    if let Some(last) = layout.preferences.last() {
        return Ok(insert_after(text, &last.whole, &written, remark));
    }
    let (open, end) = layout.rules_open.zip(layout.rules_end).context("only a RON grammar can hold preferences")?;
    let outer = indent_at(text, open);
    let line = format!("\n{outer}    {written},{}", ron_remark(remark));
    Ok(match layout.preferences_open.map(|open| text.split_at(open)) {
        Some((before, after)) if after.trim_start_matches(' ').starts_with('\n') => format!("{before}{line}{after}"),
        Some((before, after)) => format!("{before}{line}\n{outer}{}", after.trim_start_matches(' ')),
        None => insert_after(text, &(open..end), &format!("preferences: [{line}\n{outer}]"), None),
    })
}

/// Changes the weight of the preference with this index, and returns the new text and the new weight.
pub fn reweigh(text: &str, preference: usize, change: impl FnOnce(Weight) -> Weight) -> Result<(String, Weight)> {
    let layout = RonLayout::of(text);
    let site = &layout.preferences.get(preference).context("there is no such preference")?.weight;
    let old = Weight::parse(&text[site.clone()].replace('_', "")).map_err(anyhow::Error::msg)?;
    let weight = change(old);
    Ok((format!("{}{weight}{}", &text[..site.start], &text[site.end..]), weight))
}

fn append_to_cfg(text: &str, rule: &Rule, remark: Option<&str>) -> Result<String> {
    let mut line = format!("{} ->", rule.lhs);
    for item in &rule.rhs {
        if item.optional {
            bail!("an NLTK grammar has no optional items; convert it with `grammar import`");
        }
        line += &match &item.term {
            Term::Symbol(name) => format!(" {name}"),
            Term::Token(TokenTest::Word(word)) if !word.contains('\'') => format!(" '{word}'"),
            Term::Token(TokenTest::Word(word)) if !word.contains('"') => format!(" \"{word}\""),
            term => bail!("an NLTK grammar cannot hold {term}; convert it with `grammar import`"),
        };
    }
    // In a PCFG every rule has a probability.
    if nltk::lexemes(text).flatten().any(|(lexeme, _)| matches!(lexeme, nltk::CfgLexeme::Weight(_))) {
        line += &format!(" [{:?}]", rule.weight.value().exp());
    }
    // NLTK itself takes comments on lines of their own only.
    let remark = remark.map(|remark| format!("# {remark}\n")).unwrap_or_default();
    Ok(format!("{text}{}{remark}{line}\n", if text.ends_with('\n') { "" } else { "\n" }))
}
