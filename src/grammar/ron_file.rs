//! The RON grammar file: reading it with places, and writing a new one.

use std::fmt::Write;
use std::ops::Range;

use ron::error::SpannedError;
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

/// Finding places past escapes takes quadratic time, so in a string of more bytes every place is the whole string.
const MAX_LOCATED_BYTES: usize = 10_000;

/// The fields of a grammar file, as serde reads them.
#[derive(Deserialize)]
#[serde(rename = "Grammar", deny_unknown_fields)]
struct GrammarFields {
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

/// The message for an error of the `ron` crate, in words that suit the author of a grammar.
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

/// Reads a RON grammar. It gives `None` if it has reported an error.
pub fn parse(source: &str, report: &mut DiagnosticSink) -> Option<Spec> {
    let file = RonFile { source, layout: RonLayout::of(source) };
    if let Some((version, site)) = &file.layout.version
        && version.parse() != Ok(VERSION)
    {
        let age = if version.parse::<u64>().is_ok_and(|v| v > u64::from(VERSION)) { "newer" } else { "unknown" };
        let message = format!("grammar format version {version} is {age}; this Conjunct reads version {VERSION}");
        report.error(site.clone(), message);
        return None;
    }
    let options = ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME);
    let stored: GrammarFields = match options.from_str(source) {
        Ok(stored) => stored,
        Err(error) => {
            file.report_invalid_ron(&error, report);
            return None;
        }
    };
    let start = file.mentions("start", vec![stored.start]).remove(0);
    let mut spec = Spec { start, case_sensitive: stored.case_sensitive, ..Spec::default() };
    let Roles { coordination, conjunct, key, separator } = stored.roles.unwrap_or_default();
    for (role, symbols) in Role::ALL.into_iter().zip([coordination, conjunct, key, separator]) {
        spec.roles.extend(file.mentions(role.name(), symbols).into_iter().map(|name| (role, name)));
    }
    file.add_rules(&stored.rules, &mut spec, report);
    file.add_preferences(&stored.preferences, &mut spec, report);
    if report.has_errors() { None } else { Some(spec) }
}

/// A grammar's text with its layout, which together say where each value that serde has read is written.
struct RonFile<'a> {
    source: &'a str,
    layout: RonLayout<'a>,
}

impl RonFile<'_> {
    fn report_invalid_ron(&self, error: &SpannedError, report: &mut DiagnosticSink) {
        let end = report.offset_of(error.span.end.line, error.span.end.col);
        // RON lets a string run over lines, so a lost quote shows up far from its cause.
        if let Some(site) = self.first_string_over_lines()
            && site.start < end
        {
            report.error(site.clone(), "this string's closing quote is missing");
            return;
        }
        let message = explain(&error.code);
        if matches!(error.code, ron::Error::NoSuchStructField { .. }) {
            let start = report.offset_of(error.span.start.line, error.span.start.col);
            report.error(start..end, message);
        } else if self.layout.is_among_preferences(end) {
            report.error(end..end, message + "; a preference is written (\"[..] .. [<RB> ..]\", -3.0)");
        } else {
            report.error(end..end, message);
        }
    }

    /// The site of the first string that holds a line end and is not a raw string.
    fn first_string_over_lines(&self) -> Option<&Range<usize>> {
        let mut sites = ["name", "start", "rules", "preferences"].iter().flat_map(|field| self.layout.strings(field));
        sites.find(|site| {
            let written = &self.source[site.start..site.end];
            written.starts_with('"') && written.contains('\n')
        })
    }

    /// The sites of the strings in a field, followed without end by empty sites for any that the layout has missed.
    fn padded_sites(&self, field: &str) -> impl Iterator<Item = Range<usize>> {
        self.layout.strings(field).cloned().chain(std::iter::repeat(0..0))
    }

    /// The symbols that a field names, each with its place.
    fn mentions(&self, field: &str, names: Vec<String>) -> Vec<SymbolMention> {
        let mut mentions = Vec::new();
        for (text, site) in names.into_iter().zip(self.padded_sites(field)) {
            let site = StringLiteral::new(self.source, &site).locate(&text, 0..text.len());
            mentions.push(SymbolMention { text, site });
        }
        mentions
    }

    /// The site in the file of a range of `value`, which is the string that is written at `site`.
    fn locate(&self, value: &str, site: &Range<usize>, range: Range<usize>) -> Range<usize> {
        if value.len() > MAX_LOCATED_BYTES {
            return site.clone();
        }
        StringLiteral::new(self.source, site).locate(value, range)
    }

    fn add_rules(&self, rules: &[String], spec: &mut Spec, report: &mut DiagnosticSink) {
        for (value, site) in rules.iter().zip(self.padded_sites("rules")) {
            let locate = |range| self.locate(value, &site, range);
            match notation::parse(value) {
                Ok(alternatives) => {
                    for (rule, RuleSite { lhs, alternative, items }) in alternatives {
                        spec.rules.push(rule);
                        let items = items.into_iter().map(locate).collect();
                        spec.sites.push(RuleSite { lhs: locate(lhs), alternative: locate(alternative), items });
                    }
                }
                Err(error) => report.error(locate(error.site), error.cause),
            }
        }
        notation::symbols_between_slashes(&mut spec.rules);
    }

    fn add_preferences(&self, preferences: &[(String, f32)], spec: &mut Spec, report: &mut DiagnosticSink) {
        let sites = self.layout.strings("preferences").zip(&self.layout.preferences);
        for ((value, weight), (pattern_site, site)) in preferences.iter().zip(sites) {
            let locate = |range| self.locate(value, pattern_site, range);
            match (Pattern::parse(value, spec.case_sensitive), Weight::new(*weight)) {
                (Err(error), _) => report.error(locate(error.site), error.cause),
                (Ok(pattern), _) if !pattern.has_brackets() => {
                    let message = "a preference has two conjuncts in brackets, as in [..] .. [<RB> ..]";
                    report.error(locate(0..value.len()), message);
                }
                (_, Err(cause)) => report.error(site.weight.clone(), cause),
                (Ok(pattern), Ok(weight)) => {
                    spec.preferences.push(Preference { pattern, weight });
                    spec.preference_sites.push(locate(0..value.len()));
                }
            }
        }
    }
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

/// The text of a new grammar file, which has neither roles nor preferences.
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
