//! CoNLL-U, and the layouts and relations that came before it.

mod columns;
mod conjuncts;
mod sharing;
#[cfg(test)]
mod tests;
mod word;

use anyhow::{Result, ensure};

use self::columns::Columns;
use self::word::Word;
use super::{Fault, Input, Sink, fault};
use crate::corpus::{Dependency, MAX_TOKENS, Sentence};
use crate::text;

/// Whether the line has a word's number, and a head where CoNLL-U or CoreNLP has one.
pub fn is_word_line(line: &str) -> bool {
    let fields = columns::fields(line);
    let is_number = |field: &str| {
        field.starts_with(|c: char| c.is_ascii_digit()) && field.chars().all(|c| c.is_ascii_digit() || "-.".contains(c))
    };
    let is_head = |field: &str| field == "_" || field.parse::<u16>().is_ok();
    let is_relation = |field: &str| !field.contains([' ', '.']) && !is_number(field);
    let is_short = |field: &&str| field.split(' ').count() <= 4;
    let fits = match fields[..] {
        [_, _, _, _, _, head, relation] => line.contains('\t') && is_head(head) && is_relation(relation),
        [_, _, _, _, _, _, head, relation, ..] => {
            let is_wide =
                if line.contains('\t') { fields.len() <= 11 } else { fields.len() == 10 && fields.contains(&"_") };
            is_wide && is_head(head) && is_relation(relation)
        }
        _ => false,
    };
    fits && is_number(fields[0]) && fields[..6].iter().all(is_short)
}

/// Whether the text starts as CoNLL-U Plus does.
pub fn declares_columns(head: &str) -> bool {
    Columns::declared(head.trim_start().split(['\n', '\r']).next().unwrap_or_default()).is_some()
}

#[derive(Default)]
struct Block {
    start: usize,
    id: Option<String>,
    forms: Vec<String>,
    words: Vec<Word>,
    lines: Vec<usize>,
    /// The line and the last word of the latest multiword token.
    range: Option<(usize, usize)>,
    has_rows: bool,
    fault: Option<Fault>,
}

impl Block {
    fn row(&mut self, number: usize, line: &str, columns: &Columns) -> Result<(), String> {
        let [id, form, _, upos, xpos, features, head, relation, enhanced, _] = columns.row(line)?;
        let next = self.words.len() + 1;
        let shown = text::excerpt(id, 20);
        if let Some((first, last)) = id.split_once('-') {
            let last = last.parse().ok().filter(|&last| first.parse() == Ok(next) && last > next);
            self.range = Some((number, last.ok_or(format!("the id range {shown} is broken; word {next} comes next"))?));
            return Ok(());
        }
        // An empty node belongs to the enhanced graph alone.
        if id.contains('.') && id.parse::<f32>().is_ok() {
            return Ok(());
        }
        if id.parse() != Ok(next) && columns.has_ids() {
            return Err(format!("expected word id {next}, found {shown}"));
        }
        let head = match head {
            "_" => None,
            // spaCy's root is its own head.
            _ if head == id && relation == "ROOT" => Some(0),
            _ => Some(head.parse().map_err(|_| format!("the head {} is not a number", text::excerpt(head, 20)))?),
        };
        let edges = enhanced.split('|').filter_map(|edge| edge.split(':').next()?.parse().ok());
        self.forms.push(form.to_owned());
        self.words.push(Word {
            features: features.to_owned(),
            upos: upos.to_owned(),
            tag: if xpos == "_" { upos } else { xpos }.to_owned(),
            head,
            relation: relation.to_owned(),
            enhanced_heads: edges.collect(),
        });
        self.lines.push(number);
        Ok(())
    }

    fn sentence(self) -> Result<Sentence, Fault> {
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        let words = self.words;
        if let Some((line, last)) = self.range.filter(|&(_, last)| last > words.len()) {
            return Err(fault(line, format!("the id range runs to {last}, past the last word")));
        }
        let mut sentence = Sentence::from_tokens("", self.forms);
        if words.iter().any(|word| word.tag != "_") {
            sentence.tags = Some(words.iter().map(|word| word.tag.clone()).collect());
        }
        if words.len() > MAX_TOKENS || words.iter().all(|word| word.head.is_none()) {
            return Ok(sentence);
        }
        for (word, &line) in words.iter().zip(&self.lines) {
            match word.head {
                None => return Err(fault(line, "the word has no head, though others do")),
                Some(head) if head > words.len() => {
                    return Err(fault(line, format!("the head {head} is outside the sentence")));
                }
                Some(_) => {}
            }
        }
        for (index, &line) in self.lines.iter().enumerate() {
            let up = |&word: &usize| words[word].head?.checked_sub(1);
            if std::iter::successors(Some(index), up).nth(words.len()).is_some() {
                return Err(fault(line, "the heads form a cycle"));
            }
        }
        if word::are_understood(&words) {
            sentence.coordinations = Some(conjuncts::coordinations(&words, &sentence.tokens));
        }
        let dependency = |word: Word| Dependency {
            head: word.head.and_then(|head| head.checked_sub(1)),
            relation: word.relation.into(),
        };
        sentence.dependencies = words.into_iter().map(dependency).collect();
        Ok(sentence)
    }

    fn flush(&mut self, sink: &mut Sink) -> Result<()> {
        if !self.has_rows {
            return Ok(());
        }
        let mut block = std::mem::take(self);
        let (start, id) = (block.start, block.id.take());
        let read = block.sentence();
        if read.as_ref().is_ok_and(|sentence| sentence.coordinations.is_none() && !sentence.dependencies.is_empty()) {
            sink.notice(start, "the relations are not UD's, Stanford's or spaCy's, so the sentence is unannotated")?;
        }
        sink.push_inferred(start, id.as_deref(), read)
    }
}

/// The value of `# sent_id = 7`, or of UD 1's `# sent_id 7`.
fn sentence_id(line: &str) -> Option<&str> {
    let rest = line.strip_prefix('#')?.trim_start().strip_prefix("sent_id")?;
    let value = rest.trim_start();
    match value.strip_prefix(['=', ':']) {
        Some(value) => Some(value.trim_start()),
        None => (rest.is_empty() || value.len() < rest.len() && !value.contains(" = ")).then_some(value),
    }
}

pub fn read(input: &mut Input, sink: &mut Sink) -> Result<()> {
    let columns = Columns::of(&input.head());
    ensure!(columns.has_forms(), "{}: global.columns names no FORM column", input.name);
    let mut block = Block::default();
    while let Some((number, line)) = input.next_line()? {
        let line = line.trim_end();
        let id = sentence_id(line);
        let is_first_row = columns.has_ids() && ["1\t", "1 ", "1-"].iter().any(|start| line.starts_with(start));
        if line.is_empty() {
            block.flush(sink)?;
        } else if !block.words.is_empty() && (id.is_some() || is_first_row) {
            sink.notice(number, "the blank line before this sentence is missing")?;
            block.flush(sink)?;
        }
        if let Some(id) = id {
            block.id = Some(id.to_owned()).filter(|id| !id.is_empty());
        } else if !line.is_empty() && !line.starts_with('#') {
            if !std::mem::replace(&mut block.has_rows, true) {
                block.start = number;
            }
            if let Err(cause) = block.row(number, line, &columns) {
                block.fault.get_or_insert(fault(number, cause));
            }
        }
    }
    block.flush(sink)
}
