//! CoNLL-U.

use anyhow::Result;

use super::dependents::{self, Word};
use super::{Fault, Input, Sink, fault};
use crate::corpus::{Dependency, MAX_TOKENS, Sentence};
use crate::text;

pub fn is_word_line(line: &str) -> bool {
    line.starts_with(|c: char| c.is_ascii_digit()) && line.matches('\t').count() >= 7
}

#[derive(Default)]
struct Block {
    start: usize,
    id: Option<String>,
    words: Vec<Word>,
    lines: Vec<usize>,
    /// The line and the last word of the latest multiword token.
    range: Option<(usize, usize)>,
    has_rows: bool,
    fault: Option<Fault>,
}

impl Block {
    fn row(&mut self, number: usize, line: &str) -> Result<(), String> {
        let fields: Vec<&str> = line.split('\t').collect();
        let [id, form, _, upos, xpos, _, head, relation, enhanced, _] = fields[..] else {
            return Err(format!("expected 10 tab-separated fields, found {}", fields.len()));
        };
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
        if id.parse() != Ok(next) {
            return Err(format!("expected word id {next}, found {shown}"));
        }
        let head = match head {
            "_" => None,
            _ => Some(head.parse().map_err(|_| format!("the head {} is not a number", text::excerpt(head, 20)))?),
        };
        let edges = enhanced.split('|').filter_map(|edge| edge.split(':').next()?.parse().ok());
        self.words.push(Word {
            form: form.to_owned(),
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
        let mut sentence = Sentence::from_tokens("", words.iter().map(|word| word.form.as_str()));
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
        sentence.coordinations = Some(dependents::coordinations(&words));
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
        sink.push_inferred(start, id.as_deref(), block.sentence())
    }
}

pub fn read(input: &mut Input, sink: &mut Sink) -> Result<()> {
    let mut block = Block::default();
    while let Some((number, line)) = input.next_line()? {
        let line = line.trim_end();
        let id = line.strip_prefix('#').and_then(|comment| comment.trim().strip_prefix("sent_id"));
        let is_first_row = line.starts_with("1\t") || line.starts_with("1-");
        if line.is_empty() {
            block.flush(sink)?;
        } else if !block.words.is_empty() && (id.is_some() || is_first_row) {
            sink.notice(number, "the blank line before this sentence is missing")?;
            block.flush(sink)?;
        }
        if let Some(id) = id {
            block.id = Some(id.trim_start_matches([' ', '=']).to_owned()).filter(|id| !id.is_empty());
        } else if !line.is_empty() && !line.starts_with('#') {
            if !std::mem::replace(&mut block.has_rows, true) {
                block.start = number;
            }
            if let Err(cause) = block.row(number, line) {
                block.fault.get_or_insert(fault(number, cause));
            }
        }
    }
    block.flush(sink)
}
