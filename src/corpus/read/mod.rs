//! One reader for each file format. A reader finds sentences and pushes them into a [`Sink`].

pub mod conllu;
pub(super) mod edges;
pub mod genia;
mod hara;
mod input;
pub mod knp;
pub mod lines;
pub mod penn;
mod phrases;
pub mod raw;
pub mod table;
pub mod tagged;

use std::sync::OnceLock;

use anyhow::{Result, anyhow, bail};

use self::input::{Input, Meter};
use super::limits::{Budget, SHORTEST_LINE};
use super::source::Source;
use super::{Coordination, Entry, Format, MAX_TOKENS, ReadOptions, Sentence, Skipped, detect};
use crate::files::Lines;
use crate::flag_advice;

/// How much of a corpus is searched for Ficler and Goldberg's marks, and how much of each file.
const SEARCHED_BYTES: usize = 256 << 20;
const SEARCHED_BYTES_A_FILE: usize = 16 << 20;

/// How many files of a corpus decide which column its tags are in, and which scheme its relations are of.
const SURVEYED_FILES: usize = 32;

/// Why a sentence is malformed, and on which line.
#[derive(Debug)]
pub struct Fault {
    line: usize,
    cause: String,
}

fn fault(line: usize, cause: impl Into<String>) -> Fault {
    Fault { line, cause: cause.into() }
}

/// Validates what a reader found, and gives ids to sentences that have none.
pub struct Sink<'a> {
    file: &'a str,
    stem: String,
    count: usize,
    meter: &'a Meter<'a>,
    each: &'a mut dyn FnMut(Entry) -> Result<()>,
}

impl Sink<'_> {
    /// `id` names the sentence if it is malformed, or does not name itself.
    fn push(&mut self, line: usize, id: Option<&str>, read: Result<Sentence, Fault>) -> Result<()> {
        self.pass_over()?;
        let mut sentence = match read {
            Ok(sentence) => sentence,
            Err(fault) => return self.skip(fault, id.map(str::to_owned), Vec::new()),
        };
        if sentence.id.is_empty() {
            sentence.id = id.map_or_else(|| format!("{}-{}", self.stem, self.count), str::to_owned);
        }
        trim_labels(&mut sentence);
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
    fn pass_over(&mut self) -> Result<()> {
        self.count += 1;
        Ok(self.meter.settle()?)
    }

    fn skip(&mut self, Fault { line, cause }: Fault, id: Option<String>, tokens: Vec<String>) -> Result<()> {
        (self.each)(Entry::Skipped(Skipped { file: self.file.to_owned(), line, id, cause, tokens }))
    }

    fn file_notice(&mut self, message: &str) -> Result<()> {
        (self.each)(Entry::Notice(format!("{}: {message}", self.file)))
    }

    fn notice(&mut self, line: usize, message: &str) -> Result<()> {
        (self.each)(Entry::Notice(format!("{}:{line}: {message}", self.file)))
    }
}

/// Spaces around a tag or a label would keep it from matching, and an empty label is none.
fn trim_labels(sentence: &mut Sentence) {
    let trim = |label: &mut String| {
        if label.trim().len() < label.len() {
            *label = label.trim().to_owned();
        }
    };
    sentence.tags.iter_mut().flatten().for_each(trim);
    for coordination in sentence.coordinations.iter_mut().flatten() {
        coordination.label.iter_mut().for_each(trim);
        coordination.label.take_if(|label| label.is_empty());
    }
}

/// The files of one corpus, and what is decided for all of them together.
pub struct Family {
    pub sources: Vec<Source>,
    /// The folder, if it was named and not its files.
    pub folder: Option<String>,
    has_marks: OnceLock<bool>,
    survey: OnceLock<Option<conllu::Survey>>,
}

impl Family {
    pub fn new(sources: Vec<Source>, folder: Option<String>) -> Self {
        Self { sources, folder, has_marks: OnceLock::new(), survey: OnceLock::new() }
    }

    /// What the starts of its first files say of their CoNLL-U. A file that cannot be read says so in its turn.
    fn survey(&self, options: &ReadOptions) -> Option<conllu::Survey> {
        let head = |source: &Source| -> Option<String> {
            Some(Lines::open(source.open().ok()?, options.encoding).ok()?.lookahead().to_owned())
        };
        *self.survey.get_or_init(|| {
            let files = self.sources.iter().filter(|source| source.can_be_read_twice());
            let heads = files.take(SURVEYED_FILES).filter_map(head);
            let heads: Vec<String> = heads.filter(|head| head.lines().any(conllu::is_word_line)).collect();
            (!heads.is_empty()).then(|| conllu::Survey::of(heads.iter().map(String::as_str)))
        })
    }

    /// Whether any file has Ficler and Goldberg's marks. A file that cannot be read says so in its turn.
    fn has_marks(&self, options: &ReadOptions) -> bool {
        let mut searched = 0;
        let mut scan = |source: &Source| -> Result<bool> {
            let end = SEARCHED_BYTES.min(searched + SEARCHED_BYTES_A_FILE);
            if searched >= end {
                return Ok(false);
            }
            let mut lines = Lines::open(source.open()?, options.encoding)?;
            let start = std::mem::replace(&mut searched, end);
            let mut read = start;
            while let Some((_, line)) = lines.next_line()?.filter(|_| read < end) {
                read += line.len().max(SHORTEST_LINE);
                if penn::has_marks(line) {
                    return Ok(true);
                }
            }
            searched = read;
            Ok(false)
        };
        let mut files = self.sources.iter().filter(|source| source.can_be_read_twice());
        *self.has_marks.get_or_init(|| files.any(|source| scan(source).unwrap_or(false)))
    }
}

/// Reads one file of `family`, and tells in which format. What it reads is charged to `budget`.
pub fn source(
    source: &Source,
    family: &Family,
    options: &ReadOptions,
    budget: Option<&Budget>,
    each: &mut dyn FnMut(Entry) -> Result<()>,
) -> Result<Format> {
    let (name, meter) = (source.name(), Meter::new(budget));
    let mut input = Input::open(source, &name, options, &meter)?;
    let mut sink = Sink { file: &name, stem: source.stem(), count: 0, meter: &meter, each };
    let outcome = choose(&input, &mut sink, source, options)
        .and_then(|format| read(format, &mut input, &mut sink, (source, family), options).map(|()| format));
    meter.add(input.lines.lookahead().len());
    meter.settle()?;
    if let Some(encoding) = input.lines.guessed().filter(|_| outcome.is_ok()) {
        sink.file_notice(&format!("not UTF-8, read as {}; --encoding overrides", encoding.name()))?;
    }
    if let Some(encoding) = input.lines.doubted().filter(|_| outcome.is_ok()) {
        sink.file_notice(&format!("it looks like UTF-8, but is read as {}, as --encoding says", encoding.name()))?;
    }
    outcome
}

fn choose(input: &Input, sink: &mut Sink, source: &Source, options: &ReadOptions) -> Result<Format> {
    let (name, head) = (input.name, input.head());
    if head.trim().is_empty() && input.lines.is_at_end() {
        bail!("{name}: the file is empty");
    }
    if let Some(format) = options.format {
        return Ok(format);
    }
    let extension = source.extension();
    let guess = detect::guess(&head, &extension);
    // A column was asked for, so a doubtful table is one.
    let is_loose = guess.as_ref().is_ok_and(|guess| matches!(guess.format, Format::Text | Format::Bracket));
    if is_loose && options.column.is_some() && table::Sample::likeliest(&head, true).is_some() {
        return Ok(Format::Csv);
    }
    let detect::Guess { format, rival } = guess.map_err(|cause| {
        anyhow!("{name}: not a corpus in a known format: {cause}{}", flag_advice::OVERRIDE_DETECTION)
    })?;
    if let Some(rival) = rival {
        sink.file_notice(&format!("read as {format}, though it may be {rival}; --input-format decides"))?;
    }
    Ok(format)
}

fn read(
    format: Format,
    input: &mut Input,
    sink: &mut Sink,
    (source, family): (&Source, &Family),
    options: &ReadOptions,
) -> Result<()> {
    let column = options.column.as_deref();
    if column.is_some() && !matches!(format, Format::Jsonl | Format::Csv | Format::Tsv) {
        sink.file_notice(&format!("read as {format}, which has no use for --column"))?;
    }
    match format {
        Format::Jsonl => lines::json(input, sink, column),
        Format::Bracket => lines::brackets(input, sink),
        Format::Nltk => lines::counted(input, sink),
        Format::Tokens => lines::tokens(input, sink),
        Format::Tagged => tagged::read(input, sink),
        Format::Text => raw::read(input, sink),
        Format::Csv | Format::Tsv => table::read(input, sink, format, column),
        Format::Genia => genia::read(input, sink),
        Format::Penn => penn::read(input, sink, &source.extension(), family.has_marks(options)),
        Format::Conllu => conllu::read(input, sink, family.survey(options)),
        Format::Knp => knp::read(input, sink),
        Format::Hara => match source.companion() {
            Some(companion) => {
                let name = companion.name();
                hara::read(input, Some(Input::open(&companion, &name, options, input.meter)?), sink)
            }
            None => hara::read(input, None, sink),
        },
    }
}
