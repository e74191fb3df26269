//! One reader for each file format. A reader finds sentences and pushes them into a [`Sink`].

pub mod conllu;
mod edges;
mod genia;
mod hara;
pub mod knp;
mod penn;
mod phrases;
pub mod plain;
pub mod raw;

use std::sync::OnceLock;

use anyhow::{Context, Result, anyhow};

use super::source::Source;
use super::{Coordination, Entry, Format, MAX_TOKENS, ReadOptions, Sentence, Skipped, bracket, native};
use crate::files::Lines;

/// Why a sentence is malformed, and on which line.
#[derive(Debug)]
pub struct Fault {
    line: usize,
    cause: String,
}

fn fault(line: usize, cause: impl Into<String>) -> Fault {
    Fault { line, cause: cause.into() }
}

/// A file's lines, with read errors that name the file.
pub struct Input<'a> {
    name: &'a str,
    lines: Lines<'a>,
}

impl Input<'_> {
    fn next_line(&mut self) -> Result<Option<(usize, &str)>> {
        let name = self.name;
        self.lines.next_line().with_context(|| format!("cannot read {name}"))
    }
}

/// Validates what a reader found, and gives ids to sentences that have none.
pub struct Sink<'a> {
    file: &'a str,
    stem: String,
    count: usize,
    each: &'a mut dyn FnMut(Entry) -> Result<()>,
}

impl Sink<'_> {
    /// `id` names the sentence if it is malformed, or does not name itself.
    fn push(&mut self, line: usize, id: Option<&str>, read: Result<Sentence, Fault>) -> Result<()> {
        self.count += 1;
        let mut sentence = match read {
            Ok(sentence) => sentence,
            Err(fault) => return self.skip(fault, id.map(str::to_owned), Vec::new()),
        };
        if sentence.id.is_empty() {
            sentence.id = id.map_or_else(|| format!("{}-{}", self.stem, self.count), str::to_owned);
        }
        if let Err(cause) = sentence.check() {
            let tokens = if sentence.len() > MAX_TOKENS { sentence.tokens } else { Vec::new() };
            return self.skip(fault(line, cause), Some(sentence.id), tokens);
        }
        if let Some(coordinations) = &mut sentence.coordinations {
            Coordination::sort(coordinations);
        }
        (self.each)(Entry::Sentence(sentence, line))
    }

    /// As [`Self::push`], for coordinations that a rule inferred: one that does not nest with the
    /// others is the rule's fault, so it is left out with a notice and the sentence is kept.
    fn push_inferred(&mut self, line: usize, id: Option<&str>, mut read: Result<Sentence, Fault>) -> Result<()> {
        if let Ok(Sentence { coordinations: Some(all), .. }) = &mut read {
            let mut kept: Vec<Coordination> = Vec::new();
            for coordination in std::mem::take(all) {
                match kept.iter().find_map(|other| other.conflict(&coordination)) {
                    Some(conflict) => self.notice(line, &format!("{conflict}; the second is left out"))?,
                    None => kept.push(coordination),
                }
            }
            *all = kept;
        }
        self.push(line, id, read)
    }

    /// Keeps the numbers of later sentences where they are, after an entry that is no sentence.
    fn pass_over(&mut self) {
        self.count += 1;
    }

    fn skip(&mut self, Fault { line, cause }: Fault, id: Option<String>, tokens: Vec<String>) -> Result<()> {
        (self.each)(Entry::Skipped(Skipped { file: self.file.to_owned(), line, id, cause, tokens }))
    }

    fn notice(&mut self, line: usize, message: &str) -> Result<()> {
        (self.each)(Entry::Notice(format!("{}:{line}: {message}", self.file)))
    }
}

fn open<'a>(source: &Source, name: &'a str, options: ReadOptions) -> Result<Input<'a>> {
    let lines = source.open().map_err(Into::into).and_then(|bytes| Lines::open(bytes, options.encoding));
    Ok(Input { name, lines: lines.with_context(|| format!("cannot read {name}"))? })
}

/// The files of one corpus, and what is decided for all of them together.
pub struct Family {
    pub sources: Vec<Source>,
    has_marks: OnceLock<bool>,
}

impl Family {
    pub fn new(sources: Vec<Source>) -> Self {
        Self { sources, has_marks: OnceLock::new() }
    }

    /// Whether any file has Ficler and Goldberg's marks. A file that cannot be read says so in its turn.
    fn has_marks(&self, options: ReadOptions) -> bool {
        let scan = |source: &Source| -> Result<bool> {
            let mut input = open(source, "", options)?;
            while let Some((_, line)) = input.next_line()? {
                if penn::has_marks(line) {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        let mut files = self.sources.iter().filter(|source| source.can_be_read_twice());
        *self.has_marks.get_or_init(|| files.any(|source| scan(source).unwrap_or(false)))
    }
}

/// Reads one file of `family`.
pub fn source(
    source: &Source,
    family: &Family,
    options: ReadOptions,
    each: &mut dyn FnMut(Entry) -> Result<()>,
) -> Result<()> {
    let name = source.name();
    let mut input = open(source, &name, options)?;
    let format = match options.format {
        Some(format) => format,
        None => Format::detect(input.lines.lookahead())
            .map_err(|cause| anyhow!("{name}: not a corpus in a known format: {cause}"))?,
    };
    let mut sink = Sink { file: &name, stem: source.stem(), count: 0, each };
    match format {
        Format::Jsonl => by_line(&mut input, &mut sink, true, native::parse),
        Format::Bracket => by_line(&mut input, &mut sink, true, bracket::parse),
        Format::Tagged => by_line(&mut input, &mut sink, true, plain::tagged),
        Format::Nltk => by_line(&mut input, &mut sink, true, plain::counted),
        Format::Tokens => by_line(&mut input, &mut sink, false, plain::tokens),
        Format::Text => raw::read(&mut input, &mut sink),
        Format::Genia => genia::read(&mut input, &mut sink),
        Format::Penn => penn::read(&mut input, &mut sink, &source.extension(), family.has_marks(options)),
        Format::Conllu => conllu::read(&mut input, &mut sink),
        Format::Knp => knp::read(&mut input, &mut sink),
        Format::Hara => match source.companion() {
            Some(companion) => {
                let name = companion.name();
                hara::read(&mut input, Some(open(&companion, &name, options)?), &mut sink)
            }
            None => hara::read(&mut input, None, &mut sink),
        },
    }?;
    match input.lines.guessed() {
        Some(encoding) => {
            let encoding = encoding.name();
            each(Entry::Notice(format!("{name}: not UTF-8, read as {encoding}; --encoding overrides")))
        }
        None => Ok(()),
    }
}

fn by_line(
    input: &mut Input,
    sink: &mut Sink,
    has_comments: bool,
    parse: fn(&str) -> Result<Sentence, String>,
) -> Result<()> {
    while let Some((number, line)) = input.next_line()? {
        let content = line.trim();
        let is_comment = has_comments && (content == "#" || content.starts_with("# ") || content.starts_with("##"));
        if !content.is_empty() && !is_comment {
            sink.push(number, None, parse(line.trim_end()).map_err(|cause| fault(number, cause)))?;
        }
    }
    Ok(())
}
