//! Telling a file's format by how well its start reads as each. The extension only tips the scale.

use super::printed::ParseLine;
use super::read::table::TableSample;
use super::read::{conllu, genia, knp, lines, penn, tagged};
use super::{Format, bracket, not_prose};
use crate::flag_advice;

/// The share of a file's start that must read as trees, or as tagged words, for it to be taken as such.
const TREES_NEEDED: f32 = 0.6;
const TAGS_NEEDED: f32 = 0.7;
/// Below these shares, the user is told that the trees or the tagged words may be raw text.
const TREES_CERTAIN: f32 = 0.75;
const TAGS_CERTAIN: f32 = 0.85;
/// From this share of trees or of tagged words on, the user is told that raw text may be those.
const RIVAL_SHARE: f32 = 0.45;

/// The format that a file seems to be in.
pub struct Guess {
    pub format: Format,
    /// Another format that fits nearly as well, of which the user is told.
    pub rival: Option<Format>,
}

impl From<Format> for Guess {
    fn from(format: Format) -> Self {
        Self { format, rival: None }
    }
}

fn suggested_by(extension: &str) -> Option<Format> {
    Some(match extension {
        "jsonl" | "ndjson" => Format::Jsonl,
        "mrg" | "ptb" | "psd" | "prd" | "tbf" | "tree" | "trees" | "penn" => Format::Penn,
        "conllu" | "conllup" | "conll" | "conllx" => Format::Conllu,
        "knp" => Format::Knp,
        "pos" | "tagged" => Format::Tagged,
        "md" | "markdown" => Format::Text,
        "csv" => Format::Csv,
        "tsv" | "tab" => Format::Tsv,
        _ => return None,
    })
}

/// The start of a file. Its lines vote, so a few broken ones do no harm.
struct FileStart<'a> {
    text: &'a str,
    /// The first lines, trimmed, without blank lines and comments.
    lines: Vec<&'a str>,
    /// The format that the file's extension suggests.
    suggested: Option<Format>,
}

/// The format of a file that starts with `text`, or why it has none.
///
/// The first test that holds decides, so the surest come first: a telling start of the file, then lines of a rigid
/// shape, then trees, then lines of a looser shape, then tagged words, and prose last. Between them stand the tests
/// that refuse a file. A format with an unmistakable line belongs in `of_rigid_lines`, which comes before most
/// refusals, and its extensions in `suggested_by`.
pub fn guess(text: &str, extension: &str) -> Result<Guess, String> {
    if let Some(cause) = not_text(text) {
        return Err(cause.into());
    }
    if text.trim_start().starts_with('<') && genia::is_genia(text) {
        return Ok(Format::Genia.into());
    }
    if text.lines().next().is_some_and(|first| first.trim() == bracket::HEADING) {
        return Ok(Format::Bracket.into());
    }
    if lines::opens_json_array(text) {
        return Ok(Format::Jsonl.into());
    }
    if let Some(cause) = not_prose::foreign_format(text) {
        return Err(cause.into());
    }
    let lines = text.split(['\n', '\r']).map(str::trim);
    let lines = lines.filter(|line| !line.is_empty() && !lines::is_comment(line) && !line.starts_with("*x*"));
    let lines = lines.take(not_prose::SAMPLED_LINES).collect();
    let head = FileStart { text, lines, suggested: suggested_by(extension) };
    if let Some(format) = head.rigid_format() {
        return Ok(format.into());
    }
    if head.is_grammar(extension) {
        return Err(format!("it looks like a grammar{}", flag_advice::PASS_AS_GRAMMAR));
    }
    let trees = penn::fit(text);
    if trees >= head.needed_share(Format::Penn, TREES_NEEDED) {
        let is_doubtful = trees < TREES_CERTAIN && head.suggested.is_none();
        return Ok(Guess { format: Format::Penn, rival: is_doubtful.then_some(Format::Text) });
    }
    if let Some(cause) = head.why_no_corpus() {
        return Err(cause);
    }
    if let Some(guess) = head.loose_format() {
        return Ok(guess);
    }
    let tags = tagged::fit(text);
    if tags >= head.needed_share(Format::Tagged, TAGS_NEEDED) {
        return Ok(Guess { format: Format::Tagged, rival: (tags < TAGS_CERTAIN).then_some(Format::Text) });
    }
    if let Some(cause) = not_prose::other_layout(text, extension) {
        return Err(cause);
    }
    Ok(Guess { format: Format::Text, rival: head.rival_of_text(trees, tags) })
}

/// Why the file is no text at all, if it is none.
fn not_text(text: &str) -> Option<&'static str> {
    let is_binary = |c: char| c.is_control() && !c.is_whitespace() && c != '\u{1b}';
    if text.starts_with("PK\u{3}\u{4}") {
        Some("it is not text but an archive, a workbook or a document; unpack it, or save it as CSV or text")
    } else if text.starts_with("%PDF-") || text.starts_with("{\\rtf") {
        Some("it is not text but a document; save it as plain text")
    } else {
        let is_binary_file = text.contains('\0') || text.chars().take(4000).filter(|&c| is_binary(c)).count() > 40;
        is_binary_file.then_some("it is not text")
    }
}

impl FileStart<'_> {
    fn count(&self, test: impl Fn(&str) -> bool) -> usize {
        self.lines.iter().filter(|line| test(line)).count()
    }

    fn share(&self, test: impl Fn(&str) -> bool) -> f32 {
        self.count(test) as f32 / self.lines.len().max(1) as f32
    }

    /// The share that must fit `format`: less if the extension is that format's.
    fn needed_share(&self, format: Format, share: f32) -> f32 {
        if self.suggested == Some(format) { share / 2.0 } else { share }
    }

    /// The format of the file, if it is one of those whose lines no prose resembles.
    fn rigid_format(&self) -> Option<Format> {
        let many = |format: Format, test: fn(&str) -> bool| self.share(test) >= self.needed_share(format, 0.33);
        let has_bunsetsu = self.count(knp::is_bunsetsu_line) > 0;
        if many(Format::Jsonl, is_json_object) {
            Some(Format::Jsonl)
        } else if many(Format::Conllu, conllu::is_word_line) || conllu::declares_columns(self.text) {
            Some(Format::Conllu)
        } else if many(Format::Hara, is_hara_token) {
            Some(Format::Hara)
        } else if has_bunsetsu
            && (self.count(|line| line == "EOS") > 0
                || self.text.contains("# S-ID")
                || self.suggested == Some(Format::Knp))
        {
            Some(Format::Knp)
        } else {
            self.is_output_of_parse().then_some(Format::Bracket)
        }
    }

    /// Whether most lines are as `parse` prints them. A table may have ids and scores too, but then it has a header,
    /// or prose in the place of tokens.
    fn is_output_of_parse(&self) -> bool {
        let is_printed =
            |line: &str| ParseLine::of(line).is_some_and(|row| row.text.contains("{[") || !is_prose(row.text));
        let is_header = |line: &&str| ParseLine::of(line).is_none() && line.contains('\t') && !line.contains("{[");
        self.count(is_printed) * 2 > self.lines.len() && !self.lines.first().is_some_and(is_header)
    }

    /// The format that a file which is read as raw text comes nearest to. `trees` and `tags` are the shares of it that
    /// read as trees and as tagged words.
    fn rival_of_text(&self, trees: f32, tags: f32) -> Option<Format> {
        let is_bracketed = |line: &str| line.starts_with('(') && line.ends_with("))");
        if trees >= RIVAL_SHARE || trees >= 0.2 && self.share(is_bracketed) > 0.3 {
            Some(Format::Penn)
        } else if tags >= RIVAL_SHARE {
            Some(Format::Tagged)
        } else if self.share(conllu::is_word_line) > 0.1 {
            Some(Format::Conllu)
        } else if self.share(is_json_object) > 0.1 {
            Some(Format::Jsonl)
        } else if self.count(|line| line.contains("{[")) > 0 {
            Some(Format::Bracket)
        } else if self.share(|line| line.matches('\t').count() > 1) > 0.5 {
            Some(Format::Tsv)
        } else {
            self.suggested.filter(|&format| format != Format::Text)
        }
    }

    fn is_grammar(&self, extension: &str) -> bool {
        let mut code = self.lines.iter().filter(|line| !line.starts_with("//") && !line.starts_with('#'));
        let opens_ron = code.next().is_some_and(|line| line.trim_start_matches("Grammar").starts_with('('));
        let has_rules = self.text.split("rules:").skip(1).any(|rest| rest.trim_start().starts_with('['));
        let is_rule = |line: &str| {
            let head = line
                .split_once("->")
                .map(|(head, _)| head.trim())
                .filter(|head| !head.is_empty() && !head.contains(' '));
            head.is_some_and(|head| extension.ends_with("cfg") || !head.contains(char::is_lowercase)) && !is_prose(line)
        };
        opens_ron && has_rules && self.text.contains("->")
            || self.share(is_rule) > 0.6 && self.text.contains(['\'', '"'])
    }

    /// Why the file is no corpus, if it is plainly something else.
    fn why_no_corpus(&self) -> Option<String> {
        let start = self.text.trim_start();
        let is_element = |line: &str| line.starts_with('<') && line.ends_with('>') && line.contains(['/', '=']);
        let opens_markup = ["<?xml", "<!doctype", "<html"]
            .iter()
            .any(|mark| start.get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark)));
        let is_json = || {
            let read = serde_json::from_str::<serde::de::IgnoredAny>(start);
            start.contains('"') && read.err().is_none_or(|error| error.is_eof() || start.contains("\"tokens\""))
        };
        let is_markup = start.starts_with('<') && self.share(is_element) >= 0.3 && self.text.contains("</");
        if opens_markup || is_markup && self.suggested != Some(Format::Text) {
            Some("it is XML or HTML, but not GENIA's, whose words stand in <tok>".to_owned())
        } else if start.starts_with(['{', '[']) && is_json() {
            Some("it is JSON, but neither one object a line nor an array of objects".to_owned())
        } else if self.count(|line| line == "EOS") > 0
            && self.share(|line| line.contains(" * ") || line.contains(",*")) > 0.3
        {
            Some(format!(
                "it has morphemes but no bunsetsu; run KNP on it, or give a sentence a line{}",
                flag_advice::READ_AS_TOKENS
            ))
        } else if self.has_token_a_line() {
            Some("it has a token a line, but its columns fit neither CoNLL-U (10) nor Hara's format (4)".to_owned())
        } else {
            None
        }
    }

    /// Whether each line is one token with columns of annotation.
    fn has_token_a_line(&self) -> bool {
        let rows: Vec<Vec<&str>> = self.lines.iter().map(|line| line.split_whitespace().take(40).collect()).collect();
        let Some(width) = rows.get(rows.len() / 2).map(Vec::len).filter(|&width| width < 40 && rows.len() >= 3) else {
            return false;
        };
        let is_tag = |cell: &str| !cell.contains(char::is_lowercase) && cell.contains(|c: char| c.is_ascii_uppercase());
        let share =
            |test: &dyn Fn(&[&str]) -> bool| rows.iter().filter(|row| test(row)).count() as f32 / rows.len() as f32;
        let is_tags = |column: usize| {
            share(&|row| row.get(column).is_some_and(|cell| is_tag(cell) && !cell.contains(['|', '/', '[', ']']))) > 0.6
        };
        let is_worded = share(&|row| row.iter().any(|cell| !is_tag(cell) && cell.contains(char::is_alphabetic))) > 0.5;
        let has_phrases = self.share(|line| line.contains('\t') && line.contains(' ')) > 0.5;
        let is_indexed = self.share(|line| line.starts_with(char::is_numeric) && line.matches('\t').count() >= 7) > 0.8;
        let has_tags = (1..width).any(is_tags) && (width <= 4 || self.text.contains('\t') || self.text.contains(" _ "));
        !has_phrases
            && (is_indexed
                || share(&|row| row.len() == width) > 0.85 && has_tags && is_worded && self.share(is_prose) < 0.3)
    }

    /// The guess of the bracket format, if enough lines have coordinations in brackets or tags after bars.
    fn bracket_guess(&self) -> Option<Guess> {
        let prose = self.count(is_prose);
        let marked = self.count(has_coordination);
        let tried = self.count(|line| tries_brackets(line) && !is_prose(line));
        // Prose may quote a bracket line, and then has others that would not read.
        let is_quoted = marked * 3 < prose
            && (self.suggested == Some(Format::Text) || self.count(|line| bracket::parse(line).is_err()) > marked);
        let is_bracket = marked > 0 && !is_quoted || tried > 0 && tried >= prose || self.share(is_bar_tagged) >= 0.33;
        if !is_bracket {
            return None;
        }
        let is_doubtful = (marked + tried) * 3 < prose;
        Some(Guess { format: Format::Bracket, rival: is_doubtful.then_some(Format::Text) })
    }

    /// Whether most lines start with a number of parses, as NLTK's test sentences do.
    fn has_parse_counts(&self) -> bool {
        self.count(|line| lines::after_count(line).is_some()) > self.count(|line| !line.starts_with('#')) / 2
    }

    /// Whether many lines are an id, one tab and tokens, as bracket lines without a coordination are.
    fn has_ids_and_tokens(&self) -> bool {
        self.share(has_id) >= 0.33
            && self.count(is_prose) * 2 < self.lines.len()
            && self.share(|line| line.matches('\t').count() >= 2) < 0.33
    }

    /// The format of the file, if it is one of those that prose may resemble: a table, bracket lines or NLTK's.
    fn loose_format(&self) -> Option<Guess> {
        let expects_table = matches!(self.suggested, Some(Format::Csv | Format::Tsv));
        let table = TableSample::likeliest(self.text, expects_table);
        let layout = table.as_ref().and_then(|table| table.layout(None).ok());
        let has_header = layout.as_ref().is_some_and(|layout| layout.header.is_some());
        if let Some(table) = &table {
            let is_certain = table.is_named()
                || layout.as_ref().is_some_and(|layout| table.is_saved_gold(layout))
                || expects_table && table.format() == Format::Csv;
            if is_certain {
                return Some(table.format().into());
            }
        }
        if let Some(guess) = self.bracket_guess() {
            return Some(guess);
        }
        if self.has_parse_counts() {
            return Some(Format::Nltk.into());
        }
        if self.has_ids_and_tokens() && !(has_header && expects_table) && tagged::fit(self.text) < TAGS_NEEDED {
            return Some(Format::Bracket.into());
        }
        match table.as_ref().map(TableSample::format) {
            Some(format) if expects_table || has_header => Some(format.into()),
            Some(Format::Tsv) if self.share(is_list_item) > 0.5 => None,
            Some(Format::Tsv) => Some(Format::Tsv.into()),
            Some(format) if layout.is_some() || self.share(|line| line.contains(' ')) < 0.2 => {
                (tagged::fit(self.text) < TAGS_NEEDED).then_some(Guess { format, rival: Some(Format::Text) })
            }
            _ if expects_table => self.suggested.map(Guess::from),
            _ => None,
        }
    }
}

fn is_json_object(line: &str) -> bool {
    let inside = line.strip_prefix('{').map(str::trim_start).unwrap_or_default();
    let after_name = |quote: char| Some(inside.strip_prefix(quote)?.split_once(quote)?.1.trim_start());
    after_name('"').or_else(|| after_name('\'')).is_some_and(|rest| rest.starts_with(':'))
}

fn is_hara_token(line: &str) -> bool {
    let fields: Vec<&str> = line.split('\t').map(str::trim).collect();
    let [id, index, word, tag] = fields[..] else { return false };
    index.parse::<u32>().is_ok() && !id.contains(' ') && word.split(' ').count() <= 2 && !tag.contains(' ')
}

/// Whether punctuation clings to the line's words, as it does not to tokens.
fn is_prose(line: &str) -> bool {
    let mut words = line.split_whitespace();
    let clings = |word: &str, marks: &[char]| {
        let stem =
            word.trim_end_matches(['"', '”']).strip_suffix(marks).map(|stem| stem.trim_end_matches(['"', '”', ')']));
        stem.is_some_and(|stem| stem.ends_with(char::is_alphanumeric) && !stem.contains('.'))
    };
    words.next_back().is_some_and(|last| clings(last, &['.', '?', '!'])) || words.any(|word| clings(word, &[',']))
}

/// Whether a brace opens a conjunct at the start of a word, or closes the second.
fn tries_brackets(line: &str) -> bool {
    let opens = |(at, _): (usize, &str)| {
        let rest = line[at + 1..].trim_start();
        let is_first = rest.starts_with(['[', '<'])
            || rest.split_once(" [").is_some_and(|(word, _)| word.chars().all(char::is_alphabetic));
        is_first && !line[..at].ends_with(['(', '=', '$', '\\'])
    };
    line.match_indices('{').take(100).any(opens)
        || line.contains("] ") && line.contains("]}") && !line.contains([':', '"', '='])
}

/// Whether the line reads in the bracket format, and has a coordination with a key or is marked as unannotated.
fn has_coordination(line: &str) -> bool {
    let is_whole = |list: &super::Coordination| list.conjuncts.len() > 1 && list.key.is_some();
    (tries_brackets(line) || line.contains(bracket::UNANNOTATED))
        && bracket::parse(line).is_ok_and(|read| read.coordinations.is_none_or(|lists| lists.iter().any(is_whole)))
}

/// Whether every token of the line is `word|TAG`.
fn is_bar_tagged(line: &str) -> bool {
    let body = line.rsplit('\t').next().unwrap_or(line);
    body.split(' ').all(|token| token.len() > 2 && token.contains('|') && !token.starts_with('|'))
}

/// Whether the line starts with an id and a tab, as a line of the bracket format may.
fn has_id(line: &str) -> bool {
    line.split_once('\t').is_some_and(|(id, _)| !id.contains(' ') && id.ends_with(char::is_alphanumeric))
}

/// Whether the line starts as an item of a word processor's list does: with `1.`, `(a)` or a bullet, and a tab.
fn is_list_item(line: &str) -> bool {
    line.split_once('\t').is_some_and(|(mark, _)| mark.len() <= 6 && !mark.ends_with(char::is_alphanumeric))
}
