//! Reading whole corpora, into memory or as a stream.

use std::path::Path;

use anyhow::{Context, Result};
use rayon::prelude::*;

use super::limits::{LIMITS, Limits, ReadBudget};
use super::read::FileFamily;
use super::source::Source;
use super::validator::CorpusValidator;
use super::{CorpusEntry, Format, ReadOptions, Sentence, Skipped, UnreadLines, read};
use crate::flag_advice;
use crate::text;

/// The sentences of one or more files.
#[derive(Clone, Default, Debug)]
pub struct Corpus {
    pub(crate) sentences: Vec<Sentence>,
    pub(crate) skipped: Vec<Skipped>,
    pub(crate) notices: Vec<String>,
    pub(crate) unread: Vec<UnreadLines>,
    /// The formats that its files were read in, each once.
    pub(crate) formats: Vec<Format>,
}

impl Corpus {
    /// Reads a file, a folder or a named corpus (`sample`, `genia:dev`), detecting its format.
    ///
    /// A malformed sentence is an error that names its file, line and cause.
    pub fn open(name: impl AsRef<Path>) -> Result<Self> {
        let options = ReadOptions { strict: true, ..ReadOptions::default() };
        let mut corpus =
            Self::load(&[name.as_ref().to_string_lossy().into_owned()], options).map_err(flag_advice::removed_from)?;
        for sentence in corpus.sentences.iter_mut().filter(|sentence| sentence.word_lines.is_some()) {
            sentence.spell_out_tags();
        }
        Ok(corpus)
    }

    /// The sentences, in the order of their files.
    pub fn sentences(&self) -> &[Sentence] {
        &self.sentences
    }

    /// The lines of CoNLL-U that gave no sentence and stood just before the sentence at `position`, or at the end.
    pub(crate) fn unread_before(&self, position: usize) -> impl Iterator<Item = &str> {
        let first = self.unread.partition_point(|lines| lines.position < position);
        self.unread[first..].iter().take_while(move |lines| lines.position == position).map(|lines| &*lines.text)
    }

    /// Whether the two were read from the same text.
    pub(crate) fn is_read_alike(&self, other: &Self) -> bool {
        let Self { sentences, skipped, notices, unread, formats } = self;
        (skipped, notices, unread, formats) == (&other.skipped, &other.notices, &other.unread, &other.formats)
            && sentences.len() == other.sentences.len()
            && sentences.iter().zip(&other.sentences).all(|(own, other)| own.is_read_alike(other))
    }

    pub(crate) fn load(arguments: &[String], options: ReadOptions) -> Result<Self> {
        Self::load_within(arguments, &options, LIMITS)
    }

    /// Reads the files side by side, and keeps their order.
    pub(super) fn load_within(arguments: &[String], options: &ReadOptions, limits: Limits) -> Result<Self> {
        let mut validator = CorpusValidator::new(options);
        let families = validator.resolve(arguments)?;
        let budget = ReadBudget::new(limits);
        let read_file = |family: &FileFamily, source: &Source| {
            let mut entries = Vec::new();
            let mut keep = |entry| {
                budget.hold(&entry)?;
                entries.push(entry);
                Ok(())
            };
            let outcome = budget.check().map_err(Into::into);
            let outcome = outcome.and_then(|()| read::source(source, family, options, Some(&budget), &mut keep));
            (entries, outcome)
        };
        let read_family =
            |family: &FileFamily| family.sources.par_iter().map(|source| read_file(family, source)).collect();
        let files: Vec<Vec<_>> = families.par_iter().map(read_family).collect();
        budget.check().with_context(|| format!("cannot read {}", text::excerpt(&arguments.join(" "), 200)))?;
        let mut corpus = Self::default();
        corpus.sentences.reserve_exact(files.iter().flatten().map(|(entries, _)| entries.len()).sum());
        let mut keep = |entry| {
            match entry {
                CorpusEntry::Sentence(sentence, _) => corpus.sentences.push(sentence),
                CorpusEntry::Skipped(skipped) => corpus.skipped.push(skipped),
                CorpusEntry::Notice(notice) => corpus.notices.push(notice),
                CorpusEntry::UnreadLines(text) => {
                    corpus.unread.push(UnreadLines { position: corpus.sentences.len(), text })
                }
            }
            Ok(())
        };
        for (family, files) in families.iter().zip(files) {
            for (source, (entries, outcome)) in family.sources.iter().zip(files) {
                entries.into_iter().try_for_each(|entry| validator.pass(source, entry, &mut keep))?;
                validator.end_of_file(family, source, outcome, &mut keep)?;
            }
            validator.end_of_family(family)?;
        }
        validator.give_notices(&mut keep)?;
        Ok(Self { formats: validator.formats, ..corpus })
    }
}

/// Hands over each entry as it is read, so that memory does not grow with the corpus.
/// Notices come last, when they are counted.
pub fn stream(
    arguments: &[String],
    options: ReadOptions,
    each: &mut dyn FnMut(CorpusEntry) -> Result<()>,
) -> Result<()> {
    let mut validator = CorpusValidator::new(&options);
    let mut read_all = |validator: &mut CorpusValidator| {
        for family in validator.resolve(arguments)? {
            for source in &family.sources {
                // An error of the validator or of `each` is not the file's, and ends the whole reading.
                let mut is_stopped = false;
                let mut pass = |entry| {
                    let outcome = validator.pass(source, entry, each);
                    is_stopped |= outcome.is_err();
                    outcome
                };
                match read::source(source, &family, &options, None, &mut pass) {
                    Err(error) if is_stopped => return Err(error),
                    outcome => validator.end_of_file(&family, source, outcome, each)?,
                }
            }
            validator.end_of_family(&family)?;
        }
        Ok(())
    };
    let outcome = read_all(&mut validator);
    outcome.and(validator.give_notices(each))
}
