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

use self::input::{InputLines, ReadMeter};
use super::limits::{ReadBudget, SHORTEST_LINE};
use super::source::Source;
use super::{Coordination, CorpusEntry, Format, MAX_TOKENS, ReadOptions, Sentence, Skipped, detect};
use crate::files::Lines;
use crate::flag_advice;

/// How much of a corpus is searched for Ficler and Goldberg's marks, and how much of each file. Those marks are the
/// function tags, such as `-COORD`, by which their edition of the Penn Treebank shows conjuncts.
const SEARCHED_BYTES: usize = 256 << 20;
const SEARCHED_BYTES_A_FILE: usize = 16 << 20;

/// How many files of a corpus decide which column its tags are in, and which scheme its relations are of.
const SURVEYED_FILES: usize = 32;

/// Why a sentence is malformed, and on which line.
#[derive(Debug)]
pub struct SentenceFault {
    line: usize,
    cause: String,
}

fn fault(line: usize, cause: impl Into<String>) -> SentenceFault {
    SentenceFault { line, cause: cause.into() }
}

/// Validates what a reader found, and gives ids to sentences that have none.
pub struct Sink<'a> {
    file: &'a str,
    /// The start of the ids that are made for sentences without one.
    stem: String,
    /// The number of the latest sentence in its file, counting those that were skipped.
    count: usize,
    /// How many of the file's sentences were skipped.
    skipped: usize,
    meter: &'a ReadMeter<'a>,
    each: &'a mut dyn FnMut(CorpusEntry) -> Result<()>,
}

impl Sink<'_> {
    /// Hands on a sentence, or else why it is skipped. `id` names one that is malformed or has no id of its own.
    fn push(&mut self, line: usize, id: Option<&str>, read: Result<Sentence, SentenceFault>) -> Result<()> {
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
        (self.each)(CorpusEntry::Sentence(sentence, line))
    }

    /// Hands on a sentence whose coordinations a rule inferred. One that does not nest with the others is the rule's
    /// fault, so it is left out with a notice and the sentence is kept.
    fn push_inferred(
        &mut self,
        line: usize,
        id: Option<&str>,
        mut read: Result<Sentence, SentenceFault>,
    ) -> Result<()> {
        if let Ok(Sentence { coordinations: Some(all), guesses, .. }) = &mut read {
            let mut kept: Vec<Coordination> = Vec::new();
            for coordination in std::mem::take(all) {
                match kept.iter().find_map(|other| other.conflict(&coordination)) {
                    Some(conflict) => self.notice(line, &format!("{conflict}; the second is left out"))?,
                    None => kept.push(coordination),
                }
            }
            guesses.retain(|guess| kept.iter().any(|list| list.conjuncts.contains(&guess.conjunct)));
            *all = kept;
        }
        self.push(line, id, read)
    }

    /// Counts an entry of the file. A reader calls this for one that is no sentence, so later ones keep their numbers.
    fn pass_over(&mut self) -> Result<()> {
        self.count += 1;
        Ok(self.meter.settle()?)
    }

    fn skip(
        &mut self,
        SentenceFault { line, cause }: SentenceFault,
        id: Option<String>,
        tokens: Vec<String>,
    ) -> Result<()> {
        self.skipped += 1;
        (self.each)(CorpusEntry::Skipped(Skipped { file: self.file.to_owned(), line, id, cause, tokens }))
    }

    fn file_notice(&mut self, message: &str) -> Result<()> {
        (self.each)(CorpusEntry::Notice(format!("{}: {message}", self.file)))
    }

    fn notice(&mut self, line: usize, message: &str) -> Result<()> {
        (self.each)(CorpusEntry::Notice(format!("{}:{line}: {message}", self.file)))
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
        if let Some(label) = &mut coordination.label {
            trim(label);
        }
        coordination.label.take_if(|label| label.is_empty());
    }
}

/// The files of one corpus, and what is decided for all of them together.
pub struct FileFamily {
    pub sources: Vec<Source>,
    /// The folder, if it was named and not its files.
    pub folder: Option<String>,
    has_marks: OnceLock<bool>,
    survey: OnceLock<Option<conllu::Survey>>,
}

impl FileFamily {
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
        *self.has_marks.get_or_init(|| {
            let mut searched = 0;
            let mut files = self.sources.iter().filter(|source| source.can_be_read_twice());
            files.any(|source| search_for_marks(source, options, &mut searched).unwrap_or(false))
        })
    }
}

/// Whether the start of a file has Ficler and Goldberg's marks. `searched` counts the bytes of all files so far.
fn search_for_marks(source: &Source, options: &ReadOptions, searched: &mut usize) -> Result<bool> {
    let end = SEARCHED_BYTES.min(*searched + SEARCHED_BYTES_A_FILE);
    if *searched >= end {
        return Ok(false);
    }
    let mut lines = Lines::open(source.open()?, options.encoding)?;
    let mut read = *searched;
    // A file that fails halfway uses up its whole share.
    *searched = end;
    while let Some((_, line)) = lines.next_line()?
        && read < end
    {
        read += line.len().max(SHORTEST_LINE);
        if penn::has_marks(line) {
            return Ok(true);
        }
    }
    *searched = read;
    Ok(false)
}

/// Reads one file of `family`, and tells in which format. What it reads is charged to `budget`.
pub fn source(
    source: &Source,
    family: &FileFamily,
    options: &ReadOptions,
    budget: Option<&ReadBudget>,
    each: &mut dyn FnMut(CorpusEntry) -> Result<()>,
) -> Result<Format> {
    let name = source.name();
    let meter = ReadMeter::new(budget);
    let mut input = InputLines::open(source, &name, options, &meter)?;
    let mut sink = Sink { file: &name, stem: source.stem(), count: 0, skipped: 0, meter: &meter, each };
    let outcome = choose_format(&input, &mut sink, source, options)
        .and_then(|format| read(format, &mut input, &mut sink, source, family, options).map(|()| format));
    meter.add(input.lines.lookahead().len());
    meter.settle()?;
    let format = outcome?;
    if let Some(encoding) = input.lines.guessed() {
        sink.file_notice(&format!("not UTF-8, read as {}; --encoding overrides", encoding.name()))?;
    }
    if let Some(encoding) = input.lines.doubted() {
        sink.file_notice(&format!("it looks like UTF-8, but is read as {}, as --encoding says", encoding.name()))?;
    }
    Ok(format)
}

fn choose_format(input: &InputLines, sink: &mut Sink, source: &Source, options: &ReadOptions) -> Result<Format> {
    let name = input.name;
    let head = input.head();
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
    if is_loose && options.column.is_some() && table::TableSample::likeliest(&head, true).is_some() {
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
    input: &mut InputLines,
    sink: &mut Sink,
    source: &Source,
    family: &FileFamily,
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
                hara::read(input, Some(InputLines::open(&companion, &name, options, input.meter)?), sink)
            }
            None => hara::read(input, None, sink),
        },
    }
}
