//! Edits to a grammar's text that leave its comments and layout as they are.

use anyhow::{Context, Result, bail};

use super::layout::Layout;
use super::lexer::{self, Kind};
use super::ron_file::quote;
use super::{Rule, Syntax, Term};

/// `text` with `rule` on a line of its own, after the last rule for the same symbol.
pub fn insert_rule(text: &str, rule: &Rule, remark: Option<&str>) -> Result<String> {
    match Syntax::of(text) {
        Syntax::Ron => insert_in_ron(text, rule, remark),
        Syntax::Nltk => append_to_cfg(text, rule, remark),
    }
}

fn insert_in_ron(text: &str, rule: &Rule, remark: Option<&str>) -> Result<String> {
    let layout = Layout::of(text);
    let lhs_of = |site: &std::ops::Range<usize>| {
        let inside = text[site.clone()].split_once('"').map_or("", |(_, inside)| inside);
        inside.split("->").next().and_then(|lhs| lhs.split('→').next()).unwrap_or("").trim()
    };
    let sibling = layout.strings("rules").filter(|site| lhs_of(site) == rule.lhs).last();
    let written = quote(&rule.to_string());
    let Some(previous) = sibling.or_else(|| layout.strings("rules").last()) else {
        let open = layout.rules_open.context("the grammar has no rules list")?;
        return Ok(format!("{}{written}{}", &text[..open], &text[open..]));
    };
    let (before, after) = text.split_at(previous.end);
    let comma =
        lexer::tokens(after).find(|token| token.kind != Kind::Comment).filter(|token| token.kind == Kind::Mark(','));
    let from = comma.as_ref().map_or(0, |comma| comma.site.end);
    // Comments to the end of the line stay with the rule before them.
    let mut line_end = Some(from);
    for token in lexer::tokens(&after[from..]) {
        let Some(end) = line_end.filter(|&end| !after[end..from + token.site.start].contains('\n')) else { break };
        line_end = (token.kind == Kind::Comment).then_some(end.max(from + token.site.end));
    }
    let Some(line_end) = line_end else {
        return Ok(format!("{before}, {written}{after}"));
    };
    let line = &text[text[..previous.start].rfind('\n').map_or(0, |at| at + 1)..];
    let indent = &line[..line.len() - line.trim_start().len()];
    let remark = remark.map(|remark| format!(" // {remark}")).unwrap_or_default();
    let comma = if comma.is_some() { "" } else { "," };
    Ok(format!("{before}{comma}{}\n{indent}{written},{remark}{}", &after[..line_end], &after[line_end..]))
}

fn append_to_cfg(text: &str, rule: &Rule, remark: Option<&str>) -> Result<String> {
    let mut line = format!("{} ->", rule.lhs);
    for item in &rule.rhs {
        line += &match &item.term {
            _ if item.optional => bail!("an NLTK grammar has no optional items; convert it with `grammar import`"),
            Term::Symbol(name) => format!(" {name}"),
            Term::Word(word) if !word.contains('\'') => format!(" '{word}'"),
            Term::Word(word) if !word.contains('"') => format!(" \"{word}\""),
            term => bail!("an NLTK grammar cannot hold {term}; convert it with `grammar import`"),
        };
    }
    // NLTK itself takes comments on lines of their own only.
    let remark = remark.map(|remark| format!("# {remark}\n")).unwrap_or_default();
    Ok(format!("{text}{}{remark}{line}\n", if text.ends_with('\n') { "" } else { "\n" }))
}
