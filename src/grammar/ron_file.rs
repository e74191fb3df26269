//! The RON grammar file: reading it with places, and writing a new one.

use std::fmt::Write;
use std::ops::Range;

use ron::extensions::Extensions;
use serde::Deserialize;

use super::diagnostic::DiagnosticSink;
use super::layout::RonLayout;
use super::lexer::StringLiteral;
use super::notation;
use super::preference::Preference;
use super::spec::{Role, RuleSite, Spec, SymbolMention};
use super::weight::Weight;
use crate::pattern::Pattern;
use crate::text;

const VERSION: u32 = 1;

#[derive(Deserialize)]
#[serde(rename = "Grammar", deny_unknown_fields)]
struct StoredGrammar {
    #[serde(default, rename = "version")]
    _version: Option<u32>,
    #[serde(default, rename = "name")]
    _name: String,
    start: String,
    #[serde(default)]
    case_sensitive: bool,
    #[serde(default)]
    roles: Option<Roles>,
    rules: Vec<String>,
    #[serde(default)]
    preferences: Vec<(String, f32)>,
}

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields, default)]
struct Roles {
    coordination: Vec<String>,
    conjunct: Vec<String>,
    key: Vec<String>,
    separator: Vec<String>,
}

fn explain(error: &ron::Error) -> String {
    match error {
        ron::Error::NoSuchStructField { expected, found, .. } => match text::closest(found, expected.iter().copied()) {
            Some(near) => format!("unknown field {found}; did you mean {near}?"),
            None => format!("unknown field {found}; the fields here are {}", expected.join(", ")),
        },
        ron::Error::MissingStructField { field, .. } => format!("the field {field} is missing"),
        ron::Error::ExpectedComma | ron::Error::ExpectedArrayEnd => "expected a comma or a closing bracket".into(),
        ron::Error::ExpectedString => "expected a string in double quotes".into(),
        ron::Error::ExpectedNamedStructLike(_) | ron::Error::ExpectedStructLike => {
            "expected '(' and fields, as in (start: \"S\", rules: [])".into()
        }
        other => {
            let message = other.to_string();
            let mut chars = message.chars();
            chars.next().into_iter().flat_map(char::to_lowercase).chain(chars).collect()
        }
    }
}

pub fn parse(source: &str, report: &mut DiagnosticSink) -> Option<Spec> {
    let layout = RonLayout::of(source);
    if let Some((version, site)) = layout.version.clone().filter(|(version, _)| version.parse() != Ok(VERSION)) {
        let age = if version.parse::<u64>().is_ok_and(|v| v > u64::from(VERSION)) { "newer" } else { "unknown" };
        report.error(site, format!("grammar format version {version} is {age}; this Conjunct reads version {VERSION}"));
        return None;
    }
    let options = ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME);
    let stored: StoredGrammar = match options.from_str(source) {
        Ok(stored) => stored,
        Err(error) => {
            // RON lets a string run over lines, so a lost quote shows up far from its cause.
            let runs_on =
                |site: &&Range<usize>| source[(*site).clone()].contains('\n') && source[site.start..].starts_with('"');
            let at = report.offset_of(error.span.end.line, error.span.end.col);
            match ["name", "start", "rules", "preferences"].iter().flat_map(|field| layout.strings(field)).find(runs_on)
            {
                Some(site) if site.start < at => report.error(site.clone(), "this string's closing quote is missing"),
                _ => {
                    let is_name = matches!(error.code, ron::Error::NoSuchStructField { .. });
                    let start =
                        if is_name { report.offset_of(error.span.start.line, error.span.start.col) } else { at };
                    let is_entry = layout.is_among_preferences(at) && !is_name;
                    let hint = if is_entry { "; a preference is written (\"[..] .. [<RB> ..]\", -3.0)" } else { "" };
                    report.error(start..at, explain(&error.code) + hint);
                }
            }
            return None;
        }
    };
    let names = |field: &str, values: Vec<String>| -> Vec<SymbolMention> {
        let name = |(text, site): (String, &Range<usize>)| SymbolMention {
            site: StringLiteral::new(source, site).locate(&text, 0..text.len()),
            text,
        };
        values.into_iter().zip(layout.strings(field).chain(std::iter::repeat(&(0..0)))).map(name).collect()
    };
    let Roles { coordination, conjunct, key, separator } = stored.roles.unwrap_or_default();
    let mut spec = Spec {
        start: names("start", vec![stored.start]).remove(0),
        case_sensitive: stored.case_sensitive,
        ..Spec::default()
    };
    for (role, symbols) in Role::ALL.into_iter().zip([coordination, conjunct, key, separator]) {
        spec.roles.extend(names(role.name(), symbols).into_iter().map(|name| (role, name)));
    }
    for (value, site) in stored.rules.iter().zip(layout.strings("rules").chain(std::iter::repeat(&(0..0)))) {
        let literal = StringLiteral::new(source, site);
        // Finding places past escapes is quadratic, so a huge string is placed as a whole.
        let locate = |range| if value.len() > 10_000 { site.clone() } else { literal.locate(value, range) };
        match notation::parse(value) {
            Ok(alternatives) => {
                for (rule, RuleSite { lhs, alternative, items }) in alternatives {
                    spec.rules.push(rule);
                    let items = items.into_iter().map(locate).collect();
                    spec.sites.push(RuleSite { lhs: locate(lhs), alternative: locate(alternative), items });
                }
            }
            Err((range, cause)) => report.error(locate(range), cause),
        }
    }
    notation::symbols_between_slashes(&mut spec.rules);
    for (((value, weight), site), entry) in
        stored.preferences.iter().zip(layout.strings("preferences")).zip(&layout.preferences)
    {
        let locate = |range| {
            if value.len() > 10_000 { site.clone() } else { StringLiteral::new(source, site).locate(value, range) }
        };
        match (Pattern::parse(value, spec.case_sensitive), Weight::new(*weight)) {
            (Err((range, cause)), _) => report.error(locate(range), cause),
            (Ok(pattern), _) if !pattern.has_brackets() => report
                .error(locate(0..value.len()), "a preference has two conjuncts in brackets, as in [..] .. [<RB> ..]"),
            (_, Err(cause)) => report.error(entry.weight.clone(), cause),
            (Ok(pattern), Ok(weight)) => {
                spec.preferences.push(Preference { pattern, weight });
                spec.preference_sites.push(locate(0..value.len()));
            }
        }
    }
    (!report.has_errors()).then_some(spec)
}

/// A RON string, in which nothing can drive a terminal.
pub fn quote(value: &str) -> String {
    let spell = |c: char| match c {
        '\\' | '"' => format!("\\{c}"),
        c if text::is_hidden(c) => c.escape_unicode().to_string(),
        c => c.to_string(),
    };
    format!("\"{}\"", value.chars().map(spell).collect::<String>())
}

/// A line of the `rules` list in a file that is being written.
pub enum RulesLine {
    Rule { text: String, remark: String },
    Comment(String),
}

/// A new plain CFG.
pub fn write(name: &str, start: &str, case_sensitive: bool, lines: &[RulesLine]) -> String {
    let mut out = format!("(\n    version: {VERSION},\n    name: {},\n    start: {},\n", quote(name), quote(start));
    if case_sensitive {
        out.push_str("    case_sensitive: true,\n");
    }
    out.push_str("    rules: [\n");
    for line in lines {
        // Writing to a string cannot fail.
        let _ = match line {
            RulesLine::Rule { text, remark } if remark.is_empty() => writeln!(out, "        {},", quote(text)),
            RulesLine::Rule { text, remark } => writeln!(out, "        {}, // {remark}", quote(text)),
            RulesLine::Comment(comment) => {
                writeln!(out, "        {}", format!("// {}", text::printable(comment)).trim_end())
            }
        };
    }
    out + "    ],\n)\n"
}
