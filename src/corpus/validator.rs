//! The checks that span sentences and files: unique ids, `--strict`, and files that give nothing.

use std::path::Path;

use anyhow::{Error, Result, anyhow, bail};
use rustc_hash::FxHashSet;

use super::notices::Notices;
use super::read::FileFamily;
use super::source::Source;
use super::{CorpusEntry, Format, ReadOptions, Skipped};
use crate::flag_advice;
use crate::text;

/// A duplicate id is given the first free suffix from `~2` to this, before larger ones are tried.
const LAST_SMALL_SUFFIX: usize = 20;

type OnEntry<'a> = &'a mut dyn FnMut(CorpusEntry) -> Result<()>;

/// Stands between the readers and whoever takes their entries. It sees the entries in the order of their files, makes
/// ids unique, gathers notices, and decides whether a fault ends the reading.
#[derive(Default)]
pub struct CorpusValidator {
    strict: bool,
    is_format_given: bool,
    /// The hashes of the ids so far, so that streaming keeps only eight bytes a sentence.
    ids: FxHashSet<u64>,
    /// The number of sentences that were given another id.
    renamed: usize,
    notices: Notices,
    pub formats: Vec<Format>,
    /// The number of sentences that the current file has given.
    read_in_file: usize,
    /// Why the current file's first skipped sentence was skipped.
    first_fault: Option<String>,
    /// The format of the current family's first file that gave a sentence.
    family_format: Option<Format>,
    family_has_sentences: bool,
    /// Why the family's first bad file gave nothing.
    first_failure: Option<Error>,
}

fn are_sibling_files(a: &Path, b: &Path) -> bool {
    a.is_file() && b.is_file() && a.parent() == b.parent()
}

impl CorpusValidator {
    pub fn new(options: &ReadOptions) -> Self {
        Self { strict: options.strict, is_format_given: options.format.is_some(), ..Self::default() }
    }

    /// The families that the arguments name. Each folder is one, and so is a run of files from one folder, as a
    /// shell's `*` gives them.
    pub fn resolve(&mut self, arguments: &[String]) -> Result<Vec<FileFamily>> {
        let mut passed_over = Vec::new();
        let family = |run: &[String]| {
            let sources: Result<Vec<_>> = run.iter().map(|name| Source::resolve(name, &mut passed_over)).collect();
            let folder = Path::new(&run[0]).is_dir().then(|| run[0].clone());
            Ok(FileFamily::new(sources?.into_iter().flatten().collect(), folder))
        };
        let families = arguments.chunk_by(|a, b| are_sibling_files(Path::new(a), Path::new(b))).map(family).collect();
        for notice in passed_over {
            self.notices.add_of_kind("passed over".into(), || notice);
        }
        families
    }

    /// Checks an entry and hands it to `each`. A notice is held back for [`Self::give_notices`].
    pub fn pass(&mut self, source: &Source, mut entry: CorpusEntry, each: OnEntry) -> Result<()> {
        match &mut entry {
            CorpusEntry::Skipped(skipped) if self.strict => bail!("{skipped}"),
            CorpusEntry::Skipped(skipped) => {
                self.first_fault.get_or_insert_with(|| skipped.to_string());
            }
            CorpusEntry::Sentence(sentence, line) => {
                self.read_in_file += 1;
                if !self.ids.insert(text::hash(&sentence.id)) {
                    let fault =
                        format!("{}:{line}: duplicate sentence id {}", source.name(), text::excerpt(&sentence.id, 80));
                    if self.strict {
                        bail!(fault);
                    }
                    sentence.id = self.fresh_id(&sentence.id);
                    let notice = || format!("{fault}; this one is read as {}", text::excerpt(&sentence.id, 90));
                    self.notices.add_of_kind("duplicate".into(), notice);
                }
            }
            CorpusEntry::Notice(notice) => {
                self.notices.add(&source.name(), std::mem::take(notice));
                return Ok(());
            }
            CorpusEntry::UnreadLines(_) => {}
        }
        each(entry)
    }

    fn fresh_id(&mut self, id: &str) -> String {
        // Counting from 2 every time would be quadratic in a file of one id.
        for number in (2..=LAST_SMALL_SUFFIX).chain(LAST_SMALL_SUFFIX + 1 + self.renamed..) {
            let fresh = format!("{id}~{number}");
            if self.ids.insert(text::hash(&fresh)) {
                self.renamed += 1;
                return fresh;
            }
        }
        unreachable!("the numbers do not end")
    }

    /// A file that fails is an error if it was named, and in a folder only skipped.
    pub fn end_of_file(
        &mut self,
        family: &FileFamily,
        source: &Source,
        outcome: Result<Format>,
        each: OnEntry,
    ) -> Result<()> {
        let name = source.name();
        let fault = self.first_fault.take();
        let has_sentences = std::mem::take(&mut self.read_in_file) > 0;
        self.family_has_sentences |= has_sentences;
        let is_reported = outcome.is_ok() && fault.is_some();
        let error = match outcome {
            Ok(format) if has_sentences => {
                self.note_format(family, &name, format);
                return Ok(());
            }
            Ok(format) => self.no_sentences_error(&name, format, fault),
            Err(error) => error,
        };
        if self.strict || family.folder.is_none() || family.sources.len() == 1 {
            return Err(error);
        }
        if !is_reported {
            let message = format!("{error:#}");
            let own = message.strip_prefix("cannot read ").unwrap_or(&message).strip_prefix(&name);
            let cause = own.map_or(&*message, |rest| rest.trim_start_matches([':', ' '])).to_owned();
            each(CorpusEntry::Skipped(Skipped { file: name, line: 0, id: None, cause, tokens: Vec::new() }))?;
        }
        self.first_failure.get_or_insert(error);
        Ok(())
    }

    /// The error for a file that gave no sentence. `fault` is why its first one was skipped.
    fn no_sentences_error(&self, name: &str, format: Format, fault: Option<String>) -> Error {
        let how = if self.is_format_given {
            "given with --input-format".to_owned()
        } else {
            format!("detected{}", flag_advice::NAME_FORMAT)
        };
        let nothing = format!("{name}: no sentence could be read as {format} ({how})");
        match fault {
            Some(fault) => Error::msg(fault).context(nothing),
            None => anyhow!("{nothing}"),
        }
    }

    fn note_format(&mut self, family: &FileFamily, name: &str, format: Format) {
        if !self.formats.contains(&format) {
            self.formats.push(format);
        }
        let first = *self.family_format.get_or_insert(format);
        if format != first && family.folder.is_some() {
            let notice =
                || format!("{name}: read as {format}, though the first file of its folder was read as {first}");
            self.notices.add_of_kind("mixed".into(), notice);
        }
    }

    /// Fails if the family is a folder none of whose files gave a sentence.
    pub fn end_of_family(&mut self, family: &FileFamily) -> Result<()> {
        self.family_format = None;
        let has_sentences = std::mem::take(&mut self.family_has_sentences);
        let first_failure = self.first_failure.take();
        if !has_sentences
            && let Some(error) = first_failure
            && let Some(folder) = &family.folder
        {
            return Err(error.context(format!("{folder}: none of its files could be read")));
        }
        Ok(())
    }

    pub fn give_notices(&mut self, each: OnEntry) -> Result<()> {
        self.notices.take().into_iter().try_for_each(|notice| each(CorpusEntry::Notice(notice)))
    }
}
