//! The corpus formats, and telling them apart by content.

use serde::{Deserialize, Serialize};

use super::read::{conllu, knp, plain};

#[derive(Clone, Copy, PartialEq, Eq, Debug, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// The native JSON Lines
    #[value(alias = "native", alias = "json")]
    Jsonl,
    /// A sentence a line: We sampled {[soil] and [air]} .
    #[value(alias = "brackets")]
    Bracket,
    /// GENIA Treebank XML
    #[value(alias = "xml")]
    Genia,
    /// Penn-style trees, with or without Ficler and Goldberg's marks
    #[value(alias = "ptb")]
    Penn,
    /// CoNLL-U
    Conllu,
    /// Hara's token file, with a .coord file beside it
    Hara,
    /// KNP or Kyoto corpus
    #[value(alias = "kyoto")]
    Knp,
    /// A sentence a line of word_TAG
    Tagged,
    /// NLTK's test sentences: a number of parses, a colon, and the tokens
    Nltk,
    /// A sentence a line, split at spaces only
    Tokens,
    /// Raw English, to be split into sentences and tokens
    #[value(alias = "raw")]
    Text,
}

impl Format {
    /// The format of a file that starts with `head`. Lines vote, so a few broken ones do no harm.
    pub fn detect(head: &str) -> Result<Self, &'static str> {
        let is_binary = |c: char| c.is_control() && !c.is_whitespace() && c != '\u{1b}';
        if head.contains('\0') || head.chars().take(4000).filter(|&c| is_binary(c)).count() > 40 {
            return Err("it is not text");
        }
        let start = head.trim_start();
        if start.starts_with('<') && (start.starts_with("<?xml") || head.contains("<sentence")) {
            return Ok(Self::Genia);
        }
        let lines: Vec<&str> = head
            .split(['\n', '\r'])
            .map(str::trim)
            .filter(|line| !line.is_empty() && !line.starts_with("# ") && !line.starts_with("*x*"))
            .take(400)
            .collect();
        let count = |test: fn(&str) -> bool| lines.iter().filter(|line| test(line)).count();
        let many = |test: fn(&str) -> bool| count(test) * 3 >= lines.len().max(1);
        Ok(if many(is_json_object) {
            Self::Jsonl
        } else if many(conllu::is_word_line) {
            Self::Conllu
        } else if many(is_hara_token) {
            Self::Hara
        } else if count(knp::is_bunsetsu_line) > 0 && (head.contains("EOS") || head.contains("# S-ID")) {
            Self::Knp
        } else if many(has_penn_leaf) {
            Self::Penn
        } else if count(has_conjunct) > 0 || many(is_bar_tagged) {
            Self::Bracket
        } else if count(|line| plain::after_count(line).is_some()) > count(|line| !line.starts_with('#')) / 2 {
            Self::Nltk
        } else if many(plain::is_tagged) {
            Self::Tagged
        } else if start.starts_with(['{', '[']) && head.contains("\"tokens\"") {
            return Err("it is JSON, but not one object a line");
        } else if head.contains("rules:") && head.contains("->") {
            return Err("it looks like a grammar; pass it with --grammar");
        } else if many(|line| line.matches('\t').count() >= 2) {
            return Err("its columns fit neither CoNLL-U (10) nor Hara's format (4)");
        } else if many(is_id_and_tokens) {
            Self::Bracket
        } else {
            Self::Text
        })
    }
}

fn is_json_object(line: &str) -> bool {
    line.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"') && rest.contains("\":"))
}

fn is_hara_token(line: &str) -> bool {
    let fields: Vec<&str> = line.split('\t').collect();
    fields.len() == 4 && fields[1].trim().parse::<u32>().is_ok()
}

/// Whether the line starts with a bracket and a label, as prose in brackets does not.
fn has_penn_leaf(line: &str) -> bool {
    let Some(rest) = line.strip_prefix('(') else {
        return false;
    };
    let rest = rest.trim_start_matches(['(', ' ']);
    let label = rest.split([' ', '\t', '(']).next().unwrap_or("");
    let is_label = !label.contains(')') && !label.contains(char::is_lowercase);
    is_label && (line.ends_with(')') || !rest.contains(' ')) || line.ends_with("))") || line.contains(") (")
}

fn has_conjunct(line: &str) -> bool {
    line.split_once('{').is_some_and(|(_, inside)| inside.contains('[') && inside.contains([']', '}']))
}

fn is_bar_tagged(line: &str) -> bool {
    let body = line.rsplit('\t').next().unwrap_or(line);
    body.split(' ').all(|token| token.len() > 2 && token.contains('|'))
}

/// A bracket line without brackets. In a numbered list of prose, the last stop is not a token.
fn is_id_and_tokens(line: &str) -> bool {
    let Some((id, tokens)) = line.split_once('\t') else { return false };
    let ends_like_prose = tokens.strip_suffix(['.', '?', '!']).is_some_and(|rest| !rest.ends_with(' '));
    !id.contains(' ') && id.ends_with(char::is_alphanumeric) && !ends_like_prose
}
