//! The session file. Its paths are relative to it, so that it can move with its corpus.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use ron::extensions::Extensions;
use serde::{Deserialize, Serialize};

use crate::corpus::ReadOptions;
use crate::corpus::{Format, Keys};
use crate::files::Encoding;
use crate::grammar::GrammarFile;
use crate::parse::Settings;
use crate::text::StableHash;
use crate::workbench::editing::{Revision, START};
use crate::workbench::sentences::{StoredJudgement, StoredNote, StoredWork};
use crate::workbench::tour::TourStep;
use crate::workbench::{Filter, Sort, View};

const VERSION: u32 = 1;

const BUILTIN: [(&str, &str); 3] = [
    ("tour", include_str!("../../../sessions/tour.ron")),
    ("words", include_str!("../../../sessions/words.ron")),
    ("arcs", include_str!("../../../sessions/arcs.ron")),
];

#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StoredGrammar {
    /// A built-in grammar's name, or a file.
    pub name: String,
    /// The file's, unless the file shows it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    /// The file's text when the session was saved, to tell whether it has changed since.
    pub saved_text: Option<String>,
    /// The text in the editor, if it differed from the file's.
    pub unsaved_text: Option<String>,
}

fn encoding(label: Option<&String>) -> Option<Encoding> {
    encoding_rs::Encoding::for_label(label?.as_bytes())
}

impl StoredGrammar {
    /// The file as it is now, or as it was if it is gone. `given` is the encoding of the session's files.
    pub fn file(&self, given: Option<Encoding>) -> Result<GrammarFile> {
        let expected = encoding(self.encoding.as_ref()).or(given);
        let file = GrammarFile::open_expecting(&self.name, expected, self.saved_text.as_deref()).or_else(|error| {
            let mut file = GrammarFile::unsaved(&self.name, self.saved_text.as_deref().ok_or(error)?);
            file.path = Some(self.name.clone().into());
            anyhow::Ok(file)
        });
        Ok(file?.under(given.or(expected)))
    }
}

#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Position {
    /// An id.
    pub sentence: Option<String>,
    /// That sentence's words, by which it is found if its id changes.
    pub words: String,
    pub step: Option<usize>,
    pub cell: usize,
    pub view: View,
    pub filter: Filter,
    pub sort: Sort,
    pub search: String,
    pub tour_step: Option<usize>,
}

#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Session {
    pub version: u32,
    /// A template is never written over: work on it is kept as if there were no session.
    pub template: bool,
    pub corpora: Vec<String>,
    /// A corpus that is only measured.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub check: Vec<String>,
    pub input_format: Option<Format>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub column: Option<String>,
    pub encoding: Option<String>,
    pub keys: Keys,
    pub scorer: Option<String>,
    pub dependency_model: Option<String>,
    pub position: Position,
    pub notes: Vec<StoredNote>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub corrections: Vec<StoredJudgement>,
    /// The answers about sentences that are half annotated.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub decisions: Vec<StoredJudgement>,
    /// A file of sentences that must parse, or must not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suite: Option<String>,
    pub own_sentences: Vec<String>,
    pub tour: Vec<TourStep>,
    pub grammar: StoredGrammar,
    pub history: Vec<Revision>,
    /// How many of those grammars came before the last work on a sentence. Undo leads no further back.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub undo_floor: Option<usize>,
    /// The absolute paths of those files that would stay behind if the project were moved.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub outside: BTreeMap<String, String>,
    /// In a recovery copy, the hash of the session file that the work started from.
    pub based_on: Option<u64>,
    /// With it, that file's path and its [`Session::work`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub belongs_to: Option<(String, u64)>,
}

#[derive(Deserialize)]
#[serde(rename = "Session")]
struct Versioned {
    version: u32,
}

fn options() -> ron::Options {
    ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

impl Session {
    /// A bare name is a file in `sessions/`.
    pub fn path_of(name: &str) -> PathBuf {
        let path = Path::new(name);
        let is_bare = path.extension().is_none() && path.components().count() == 1 && !path.is_file();
        if is_bare { Path::new("sessions").join(name).with_extension("ron") } else { path.to_owned() }
    }

    pub fn builtin(name: &str) -> Option<&'static str> {
        BUILTIN.iter().find(|(known, _)| *known == name && !Self::path_of(name).exists()).map(|(_, text)| *text)
    }

    pub fn open(name: &str) -> Result<Self> {
        Self::builtin(name).map_or_else(|| Self::read(&Self::path_of(name)), Self::parse)
    }

    pub fn read(path: &Path) -> Result<Self> {
        let read = || {
            let bytes = std::fs::read(path)?;
            // What Conjunct writes is UTF-8, of any size and with any characters. An editor may have made it otherwise.
            match str::from_utf8(&bytes).map(|text| Self::parse(text.trim_start_matches('\u{feff}'))) {
                Ok(parsed) if parsed.is_ok() || !bytes.contains(&0) => parsed,
                _ => Self::parse(&crate::files::decode(&bytes[..], None)?),
            }
        };
        let mut session = read().with_context(|| format!("cannot open the session {}", path.display()))?;
        session.follow_paths(path);
        Ok(session)
    }

    pub fn parse(text: &str) -> Result<Self> {
        let located = |error: ron::error::SpannedError| anyhow!("line {}: {}", error.span.start.line, error.code);
        match options().from_str::<Versioned>(text).map_err(located)?.version {
            VERSION => options().from_str(text).map_err(located),
            version => {
                bail!("session format version {version} is newer than this Conjunct, which reads version {VERSION}")
            }
        }
    }

    /// The text of the file at `path`.
    pub fn into_text(mut self, path: &Path) -> Result<String> {
        self.version = VERSION;
        self.store_paths(path);
        Ok(options().to_string_pretty(&self, ron::ser::PrettyConfig::new().escape_strings(false).new_line("\n"))?
            + "\n")
    }

    /// The grammar's texts that the user has made.
    pub(super) fn edits(&self) -> impl Iterator<Item = &String> {
        let unmade = self.history.first().is_some_and(|first| first.label == START);
        self.history.iter().skip(unmade.into()).map(|revision| &revision.text).chain(&self.grammar.unsaved_text)
    }

    /// Identifies all that the user has made, and nothing that only says where they are.
    pub(super) fn work(&self) -> u64 {
        let hash =
            |texts: &mut dyn Iterator<Item = &String>| texts.fold(StableHash::new(), |hash, text| hash.text(text));
        let note = |note: &StoredNote| {
            hash(&mut [&note.id, &note.sentence, &note.note].into_iter().chain(&note.tags)).finish()
        };
        let correction = |one: &StoredJudgement| {
            hash(&mut [&one.id, &one.sentence, &ron::to_string(&one.gold).unwrap_or_default()].into_iter()).finish()
        };
        let decisions = |one: &StoredJudgement| {
            hash(&mut [&one.id, &one.sentence, &ron::to_string(&one.answers).unwrap_or_default()].into_iter()).finish()
        };
        let judgements = self.corrections.iter().map(correction).chain(self.decisions.iter().map(decisions));
        let notes = self.notes.iter().map(note).chain(judgements).fold(0, u64::wrapping_add);
        hash(&mut self.own_sentences.iter().chain(self.edits()))
            .number(notes)
            .number(self.history.len().max(1) as u64)
            .finish()
    }

    pub fn work_on_sentences(&self) -> StoredWork {
        StoredWork {
            notes: self.notes.clone(),
            corrections: self.corrections.clone(),
            decisions: self.decisions.clone(),
            typed: self.own_sentences.clone(),
        }
    }

    pub fn encoding(&self) -> Option<Encoding> {
        encoding(self.encoding.as_ref())
    }

    /// The stored choices, for [`Settings::or_stored`].
    pub fn settings(&self) -> Settings {
        Settings {
            corpora: self.corpora.clone(),
            read: ReadOptions {
                format: self.input_format,
                encoding: self.encoding(),
                column: self.column.clone(),
                strict: false,
            },
            scorer: self.scorer.clone(),
            keys: Some(self.keys),
            ..Settings::default()
        }
    }

    /// The grammar as the editor had it.
    pub fn current_grammar(&self) -> Result<GrammarFile> {
        match &self.grammar.unsaved_text {
            Some(text) => Ok(GrammarFile::unsaved(&self.grammar.name, text)),
            None => self.grammar.file(self.encoding()),
        }
    }
}
