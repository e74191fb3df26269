//! The checks that span sentences and files: unique ids, `--strict`, and files that give nothing.

use std::path::Path;

use anyhow::{Error, Result, anyhow, bail};
use rustc_hash::FxHashSet;

use super::notices::Notices;
use super::read::Family;
use super::source::Source;
use super::{Entry, Format, ReadOptions, Skipped};
use crate::flag_advice;
use crate::text;

type Each<'a> = &'a mut dyn FnMut(Entry) -> Result<()>;

#[derive(Default)]
pub struct Gate {
    strict: bool,
    is_format_given: bool,
    /// Hashes, so that streaming keeps eight bytes a sentence.
    ids: FxHashSet<u64>,
    renamed: usize,
    notices: Notices,
    pub formats: Vec<Format>,
    read_in_file: usize,
    first_fault: Option<String>,
    /// That of the first file of the family that gave a sentence.
    family_format: Option<Format>,
    family_has_sentences: bool,
    /// Why the family's first bad file gave nothing.
    first_failure: Option<Error>,
}

impl Gate {
    pub fn new(options: &ReadOptions) -> Self {
        Self { strict: options.strict, is_format_given: options.format.is_some(), renamed: 1, ..Self::default() }
    }

    /// Each folder is a corpus, and so is a run of files from one folder, as a shell's `*` gives them.
    pub fn resolve(&mut self, arguments: &[String]) -> Result<Vec<Family>> {
        let are_siblings = |a: &String, b: &String| {
            let (a, b) = (Path::new(a), Path::new(b));
            a.is_file() && b.is_file() && a.parent() == b.parent()
        };
        let mut passed_over = Vec::new();
        let family = |run: &[String]| {
            let sources: Result<Vec<_>> = run.iter().map(|name| Source::resolve(name, &mut passed_over)).collect();
            let folder = Path::new(&run[0]).is_dir().then(|| run[0].clone());
            Ok(Family::new(sources?.into_iter().flatten().collect(), folder))
        };
        let families = arguments.chunk_by(are_siblings).map(family).collect();
        passed_over.into_iter().for_each(|notice| self.notices.add_of_kind("passed over".into(), || notice));
        families
    }

    pub fn pass(&mut self, source: &Source, mut entry: Entry, each: Each) -> Result<()> {
        match &mut entry {
            Entry::Skipped(skipped) if self.strict => bail!("{skipped}"),
            Entry::Skipped(skipped) => {
                self.first_fault.get_or_insert_with(|| skipped.to_string());
            }
            Entry::Sentence(sentence, line) => {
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
            Entry::Notice(notice) => {
                self.notices.add(&source.name(), std::mem::take(notice));
                return Ok(());
            }
        }
        each(entry)
    }

    fn fresh_id(&mut self, id: &str) -> String {
        // Counting from 2 every time would be quadratic in a file of one id.
        for number in (2..=20).chain(self.renamed + 20..) {
            let fresh = format!("{id}~{number}");
            if self.ids.insert(text::hash(&fresh)) {
                self.renamed += 1;
                return fresh;
            }
        }
        unreachable!("the numbers do not end")
    }

    /// A file that fails is an error if it was named, and in a folder only skipped.
    pub fn end_of_file(&mut self, family: &Family, source: &Source, outcome: Result<Format>, each: Each) -> Result<()> {
        let (name, fault) = (source.name(), self.first_fault.take());
        let has_sentences = std::mem::take(&mut self.read_in_file) > 0;
        self.family_has_sentences |= has_sentences;
        let is_reported = outcome.is_ok() && fault.is_some();
        let error = match outcome {
            Ok(format) if has_sentences => {
                self.note_format(family, &name, format);
                return Ok(());
            }
            Ok(format) => {
                let how = match self.is_format_given {
                    true => "given with --input-format".to_owned(),
                    false => format!("detected{}", flag_advice::NAME_FORMAT),
                };
                let nothing = format!("{name}: no sentence could be read as {format} ({how})");
                fault.map_or_else(|| anyhow!("{nothing}"), |fault| Error::msg(fault).context(nothing.clone()))
            }
            Err(error) => error,
        };
        if self.strict || family.folder.is_none() || family.sources.len() == 1 {
            return Err(error);
        }
        if !is_reported {
            let message = format!("{error:#}");
            let own = message.strip_prefix("cannot read ").unwrap_or(&message).strip_prefix(&name);
            let cause = own.map_or(&*message, |rest| rest.trim_start_matches([':', ' '])).to_owned();
            each(Entry::Skipped(Skipped { file: name, line: 0, id: None, cause, tokens: Vec::new() }))?;
        }
        self.first_failure.get_or_insert(error);
        Ok(())
    }

    fn note_format(&mut self, family: &Family, name: &str, format: Format) {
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

    pub fn end_of_family(&mut self, family: &Family) -> Result<()> {
        self.family_format = None;
        match (std::mem::take(&mut self.family_has_sentences), self.first_failure.take(), &family.folder) {
            (false, Some(error), Some(folder)) => {
                Err(error.context(format!("{folder}: none of its files could be read")))
            }
            _ => Ok(()),
        }
    }

    pub fn give_notices(&mut self, each: Each) -> Result<()> {
        self.notices.take().into_iter().try_for_each(|notice| each(Entry::Notice(notice)))
    }
}
