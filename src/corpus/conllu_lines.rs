//! A sentence as the lines of CoNLL-U, with its coordinations in a comment.

use std::fmt::Write;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::word_lines::{BLANK, SentenceLine, WordLines};
use super::written::WrittenWord;
use super::{Coordination, Sentence, Token};
use crate::text;

const COMMENT: &str = "coordinations";

/// The JSON of a line `# coordinations = [...]`, or of `# coordinations = null`, which marks a sentence as
/// unannotated. A comment of that name with any other value is another program's.
pub fn stated_coordinations(line: &str) -> Option<&str> {
    let value = line.strip_prefix('#')?.trim_start().strip_prefix(COMMENT)?.trim_start().strip_prefix('=')?.trim();
    (value.starts_with('[') || value == "null").then_some(value)
}

/// A coordination as the comment has it. Its words tie it to the sentence, which other programs may cut anew.
#[derive(Serialize)]
struct StatedCoordination<'a> {
    #[serde(flatten)]
    coordination: &'a Coordination,
    words: String,
}

/// The words from a coordination's first conjunct to its last, and to its key if that stands outside them.
fn words_of(coordination: &Coordination, sentence: &Sentence) -> String {
    let parts = || coordination.conjuncts.iter().chain(&coordination.key);
    let start = parts().map(|part| part.start()).min().unwrap_or(0);
    let end = parts().map(|part| part.end()).max().unwrap_or(0);
    let words = sentence.tokens[start..end].iter().flat_map(|word| word.split_whitespace());
    words.collect::<Vec<_>>().join(" ")
}

/// Fails if the comment names other words for one of its `coordinations` than the sentence now has in that place.
/// A comment that was written by hand need not name any.
pub fn check_words(json: &str, coordinations: &[Coordination], sentence: &Sentence) -> Result<(), String> {
    #[derive(Deserialize)]
    struct Named {
        words: Option<String>,
    }
    let named: Vec<Named> = serde_json::from_str(json).unwrap_or_default();
    for (Named { words }, coordination) in named.into_iter().zip(coordinations) {
        let present = words_of(coordination, sentence);
        if let Some(words) = words.filter(|words| *words != present) {
            return Err(format!(
                "a coordination was marked on “{}”, but its spans now cover “{}”; mend its spans and words, or delete \
                 the comment",
                text::excerpt(&words, 60),
                text::excerpt(&present, 60)
            ));
        }
    }
    Ok(())
}

/// The sentence's lines and the blank line after them. A sentence from CoNLL-U gets back those that it had.
pub fn write(sentence: &Sentence, coordinations: Option<&[Coordination]>) -> Result<String> {
    let with_words = |coordination| StatedCoordination { coordination, words: words_of(coordination, sentence) };
    let stated: Option<Vec<_>> = coordinations.map(|all| all.iter().map(with_words).collect());
    let comment = format!("# {COMMENT} = {}", text::json(&stated)?);
    let mut out = String::new();
    match sentence.word_lines.as_deref().filter(|lines| lines.are_from_conllu) {
        Some(lines) => write_as_read(sentence, lines, &comment, &mut out)?,
        None => write_anew(sentence, &comment, &mut out)?,
    }
    Ok(out + "\n")
}

/// Puts `comment` in the place of an earlier one, or else after the last comment before the words.
fn write_as_read(sentence: &Sentence, lines: &WordLines, comment: &str, out: &mut String) -> Result<()> {
    let mut comment = Some(comment);
    for line in lines.in_order() {
        let (is_own_comment, is_row) = match line {
            SentenceLine::Other(line) => {
                (stated_coordinations(line).is_some(), !line.starts_with('#') && !line.trim().is_empty())
            }
            SentenceLine::Word(_) => (false, true),
        };
        if let Some(comment) = comment.take_if(|_| is_own_comment || is_row) {
            writeln!(out, "{comment}")?;
        }
        match line {
            SentenceLine::Other(_) if is_own_comment => {}
            SentenceLine::Other(line) => writeln!(out, "{line}")?,
            SentenceLine::Word(index) => write_word_as_read(sentence, index, out)?,
        }
    }
    Ok(())
}

fn write_word_as_read(sentence: &Sentence, index: usize, out: &mut String) -> Result<()> {
    let token = sentence.token(index);
    let Some((own, morphology)) = token.own_columns().zip(token.morphology()) else { return Ok(()) };
    if !own.unusual_line.is_empty() {
        return Ok(writeln!(out, "{}", own.unusual_line)?);
    }
    // The sentence has tags of its own only if the file had none, and the user has asked for predicted ones.
    let TagColumns { upos, xpos } = match sentence.tags {
        Some(_) if *morphology.upos == *BLANK => TagColumns::of(token, sentence.has_upos()),
        _ => TagColumns { upos: &morphology.upos, xpos: &morphology.xpos },
    };
    let columns =
        [token.word(), own.lemma, upos, xpos, &morphology.features, own.head, own.relation, own.enhanced, own.misc];
    Ok(writeln!(out, "{}\t{}", index + 1, columns.join("\t"))?)
}

/// The two columns for parts of speech.
struct TagColumns<'a> {
    upos: &'a str,
    xpos: &'a str,
}

impl<'a> TagColumns<'a> {
    /// The columns of a token from another format. `has_upos` says whether its sentence has universal tags.
    fn of(token: Token<'a>, has_upos: bool) -> Self {
        let upos = if has_upos { token.upos() } else { None };
        let xpos = if token.tag() == upos { None } else { token.tag() };
        Self { upos: upos.unwrap_or(BLANK), xpos: xpos.unwrap_or(BLANK) }
    }
}

fn write_row(id: &str, columns: [&str; 5], is_glued: bool, out: &mut String) -> Result<()> {
    let column = |text: &str| if text.is_empty() { BLANK.to_owned() } else { text.replace(['\t', '\n', '\r'], " ") };
    let misc = if is_glued { "SpaceAfter=No" } else { BLANK };
    Ok(writeln!(out, "{id}\t{}\t_\t_\t_\t{misc}", columns.map(column).join("\t"))?)
}

/// The forms with their spacing. CoNLL-U wants these in its `text`, and not the markup that running text may have had.
fn text_of_forms(sentence: &Sentence) -> String {
    let text = if sentence.written().is_some() && sentence.multiwords().is_empty() {
        let spaced =
            |(word, form): (WrittenWord, &String)| if word.has_space() { format!(" {form}") } else { form.clone() };
        sentence.written_words().into_iter().zip(&sentence.tokens).map(spaced).collect()
    } else {
        sentence.written_text().into_owned()
    };
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Writes a sentence of another format, with blank columns for the dependencies.
fn write_anew(sentence: &Sentence, comment: &str, out: &mut String) -> Result<()> {
    writeln!(out, "# sent_id = {}", sentence.id.replace(['\n', '\r'], " "))?;
    writeln!(out, "# text = {}", text_of_forms(sentence))?;
    writeln!(out, "{comment}")?;
    let words = sentence.written_words();
    let is_glued = |index: usize| words.get(index + 1).is_some_and(|next| !next.has_space());
    let has_upos = sentence.has_upos();
    for (index, token) in sentence.each_token().enumerate() {
        let whole = token.multiword();
        if let Some(whole) = whole.filter(|whole| whole.words.start() == index && whole.words.len() > 1) {
            let id = format!("{}-{}", index + 1, whole.words.end());
            write_row(&id, [&whole.form, "", "", "", ""], is_glued(whole.words.end() - 1), out)?;
        }
        let TagColumns { upos, xpos } = TagColumns::of(token, has_upos);
        let columns = [token.word(), token.lemma().unwrap_or(BLANK), upos, xpos, token.features().unwrap_or(BLANK)];
        write_row(&(index + 1).to_string(), columns, whole.is_none() && is_glued(index), out)?;
    }
    Ok(())
}
