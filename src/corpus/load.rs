//! Reading whole corpora: ids, skipped sentences, and `--strict`.

use std::fmt;
use std::path::Path;

use anyhow::{Context, Result, bail};
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::read::Family;
use super::source::Source;
use super::{Format, Sentence, read};
use crate::files::Encoding;
use crate::text;

/// How corpus files are read. The default detects the format and the encoding.
#[derive(Clone, Copy, Default, Debug)]
pub struct ReadOptions {
    pub format: Option<Format>,
    pub encoding: Option<Encoding>,
    /// Stop at the first malformed sentence instead of skipping it.
    pub strict: bool,
}

/// A sentence that could not be read, and why.
#[derive(Clone, PartialEq, Debug, Serialize)]
pub struct Skipped {
    pub file: String,
    pub line: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    pub cause: String,
    /// The words of a sentence whose only fault is its length.
    #[serde(skip)]
    pub tokens: Vec<String>,
}

impl fmt::Display for Skipped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: ", self.file, self.line)?;
        if let Some(id) = &self.id {
            write!(f, "sentence {}: ", text::excerpt(id, 80))?;
        }
        f.write_str(&self.cause)
    }
}

pub enum Entry {
    /// With the line on which it starts.
    Sentence(Sentence, usize),
    Skipped(Skipped),
    /// Something the user should know that loses no sentence.
    Notice(String),
}

/// The sentences of one or more files.
#[derive(Clone, Default, Debug)]
pub struct Corpus {
    pub(crate) sentences: Vec<Sentence>,
    pub(crate) skipped: Vec<Skipped>,
    pub(crate) notices: Vec<String>,
}

impl Corpus {
    /// Reads a file, a folder or a named corpus (`sample`, `genia:dev`), detecting its format.
    ///
    /// A malformed sentence is an error that names its file, line and cause.
    pub fn open(name: impl AsRef<Path>) -> Result<Self> {
        let options = ReadOptions { strict: true, ..ReadOptions::default() };
        Self::load(&[name.as_ref().to_string_lossy().into_owned()], options)
    }

    /// The sentences, in the order of their files.
    pub fn sentences(&self) -> &[Sentence] {
        &self.sentences
    }

    /// Reads the files side by side, and keeps their order.
    pub(crate) fn load(arguments: &[String], options: ReadOptions) -> Result<Self> {
        let mut corpus = Self::default();
        let families = resolve(arguments, &mut corpus.notices)?;
        let sources = members(&families);
        let files: Vec<Result<Vec<Entry>>> = sources
            .par_iter()
            .map(|(source, family)| {
                let mut entries = Vec::new();
                read::source(source, family, options, &mut |entry| {
                    entries.push(entry);
                    Ok(())
                })?;
                Ok(entries)
            })
            .collect();
        let mut gate = Gate::new(options, sources.len());
        let mut keep = |entry| {
            match entry {
                Entry::Sentence(sentence, _) => corpus.sentences.push(sentence),
                Entry::Skipped(skipped) => corpus.skipped.push(skipped),
                Entry::Notice(notice) => corpus.notices.push(notice),
            }
            Ok(())
        };
        for ((source, _), entries) in sources.iter().zip(files) {
            let outcome = entries
                .and_then(|entries| entries.into_iter().try_for_each(|entry| gate.pass(source, entry, &mut keep)));
            gate.end_of_file(source, outcome)?;
        }
        Ok(corpus)
    }
}

/// Hands over each entry as it is read, so that memory does not grow with the corpus.
pub fn stream(arguments: &[String], options: ReadOptions, each: &mut dyn FnMut(Entry) -> Result<()>) -> Result<()> {
    let mut notices = Vec::new();
    let families = resolve(arguments, &mut notices)?;
    let sources = members(&families);
    notices.into_iter().try_for_each(|notice| each(Entry::Notice(notice)))?;
    let mut gate = Gate::new(options, sources.len());
    for (source, family) in sources {
        let outcome = read::source(source, family, options, &mut |entry| gate.pass(source, entry, each));
        gate.end_of_file(source, outcome)?;
    }
    Ok(())
}

/// Each folder is a corpus, and so is a run of files from one folder, as a shell's `*` gives them.
fn resolve(arguments: &[String], notices: &mut Vec<String>) -> Result<Vec<Family>> {
    let are_siblings = |a: &String, b: &String| {
        let (a, b) = (Path::new(a), Path::new(b));
        a.is_file() && b.is_file() && a.parent() == b.parent()
    };
    let family = |run: &[String]| {
        let sources: Result<Vec<_>> = run.iter().map(|argument| Source::resolve(argument, notices)).collect();
        Ok(Family::new(sources?.into_iter().flatten().collect()))
    };
    arguments.chunk_by(are_siblings).map(family).collect()
}

fn members(families: &[Family]) -> Vec<(&Source, &Family)> {
    families.iter().flat_map(|family| family.sources.iter().map(move |source| (source, family))).collect()
}

/// The checks that span sentences and files.
struct Gate {
    strict: bool,
    /// Hashes, so that streaming keeps eight bytes a sentence.
    ids: FxHashSet<u64>,
    renamed: usize,
    read_in_file: usize,
    first_fault: Option<String>,
}

impl Gate {
    fn new(options: ReadOptions, files: usize) -> Self {
        Self {
            strict: options.strict,
            ids: FxHashSet::with_capacity_and_hasher(files, Default::default()),
            renamed: 1,
            read_in_file: 0,
            first_fault: None,
        }
    }

    fn pass(&mut self, source: &Source, mut entry: Entry, each: &mut dyn FnMut(Entry) -> Result<()>) -> Result<()> {
        match &mut entry {
            Entry::Skipped(skipped) if self.strict => bail!("{skipped}"),
            Entry::Skipped(skipped) => {
                self.first_fault.get_or_insert_with(|| skipped.to_string());
            }
            Entry::Sentence(sentence, line) => {
                self.read_in_file += 1;
                if !self.ids.insert(text::hash(&sentence.id)) {
                    let id = text::excerpt(&sentence.id, 80);
                    let fault = format!("{}:{line}: duplicate sentence id {id}", source.name());
                    if self.strict {
                        bail!(fault);
                    }
                    sentence.id = self.fresh_id(&sentence.id);
                    let renamed = text::excerpt(&sentence.id, 90);
                    each(Entry::Notice(format!("{fault}; this one is read as {renamed}")))?;
                }
            }
            Entry::Notice(_) => {}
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

    fn end_of_file(&mut self, source: &Source, outcome: Result<()>) -> Result<()> {
        outcome?;
        let fault = self.first_fault.take();
        if std::mem::take(&mut self.read_in_file) > 0 {
            return Ok(());
        }
        let nothing = format!("{}: no sentence could be read", source.name());
        match fault {
            Some(fault) => Err(anyhow::Error::msg(fault)).context(nothing),
            None => bail!(nothing),
        }
    }
}
