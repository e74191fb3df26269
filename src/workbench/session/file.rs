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
use crate::workbench::editing::{Revision, START_LABEL};
use crate::workbench::sentences::{StoredJudgement, StoredNote, StoredWork};
use crate::workbench::tour::TourStep;
use crate::workbench::{Filter, Sort, View};

const VERSION: u32 = 1;

const BUILTIN: [(&str, &str); 3] = [
    ("tour", include_str!("../../../sessions/tour.ron")),
    ("words", include_str!("../../../sessions/words.ron")),
    ("arcs", include_str!("../../../sessions/arcs.ron")),
];

/// The grammar's file and the editor's text, as a session stores them.
#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StoredGrammar {
    /// A built-in grammar's name, or a file.
    pub name: String,
    /// The file's encoding, unless the file shows it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    /// The file's text when the session was saved, to tell whether it has changed since.
    pub saved_text: Option<String>,
    /// The text in the editor, if it differed from the file's.
    pub unsaved_text: Option<String>,
}

fn encoding_named(label: Option<&String>) -> Option<Encoding> {
    encoding_rs::Encoding::for_label(label?.as_bytes())
}

impl StoredGrammar {
    /// The file as it is now, or as it was if it is gone. `given` is the encoding of the session's files.
    pub fn file(&self, given: Option<Encoding>) -> Result<GrammarFile> {
        let expected = encoding_named(self.encoding.as_ref()).or(given);
        let file = match GrammarFile::open_expecting(&self.name, expected, self.saved_text.as_deref()) {
            Ok(file) => file,
            Err(error) => {
                let Some(saved_text) = &self.saved_text else { return Err(error) };
                let mut file = GrammarFile::unsaved(&self.name, saved_text);
                file.path = Some(self.name.clone().into());
                file
            }
        };
        Ok(file.with_given_encoding(given.or(expected)))
    }
}

/// Where the user was, so that the session opens there again.
#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(rename = "Position", default, deny_unknown_fields)]
pub struct StoredPosition {
    /// The selected sentence's id.
    pub sentence: Option<String>,
    /// The selected sentence's words, by which it is found if its id changes.
    pub words: String,
    pub step: Option<usize>,
    pub cell: usize,
    pub view: View,
    pub filter: Filter,
    pub sort: Sort,
    pub search: String,
    pub tour_step: Option<usize>,
}

/// What a session file holds: the settings, the user's position, and their *work*, which is their notes, judgements,
/// typed sentences and edits of the grammar. A recovery copy has the same format.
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
    /// Another annotation of the same sentences: a corpus or a session.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub against: Option<String>,
    pub input_format: Option<Format>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub column: Option<String>,
    pub encoding: Option<String>,
    pub keys: Keys,
    pub scorer: Option<String>,
    pub dependency_model: Option<String>,
    pub position: StoredPosition,
    pub notes: Vec<StoredNote>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub corrections: Vec<StoredJudgement>,
    /// The answers about sentences that are half annotated.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub decisions: Vec<StoredJudgement>,
    /// A file of sentences that must parse, or must not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suite: Option<String>,
    /// The sentences that the user typed.
    pub own_sentences: Vec<String>,
    pub tour: Vec<TourStep>,
    pub grammar: StoredGrammar,
    pub history: Vec<Revision>,
    /// How many revisions came before the last work on a sentence. Undo leads no further back.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub undo_floor: Option<usize>,
    /// The absolute paths of the files that would stay behind if the project were moved, by their stored paths.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub outside: BTreeMap<String, String>,
    /// In a recovery copy, the hash of the session file that the work started from.
    pub based_on: Option<u64>,
    /// In a recovery copy, the path of the session file that the work started from, and its [`Session::work_hash`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub belongs_to: Option<(String, u64)>,
}

/// Only a session's version, which is read first so that a newer format is refused by name.
#[derive(Deserialize)]
#[serde(rename = "Session")]
struct Versioned {
    version: u32,
}

fn ron_options() -> ron::Options {
    ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

/// Parses a session file's bytes. Conjunct writes UTF-8, of any size and with any characters, so that is tried first.
/// An editor may have saved the file in another encoding, and UTF-16 can pass for UTF-8 with zero bytes.
fn parse_bytes(bytes: &[u8]) -> Result<Session> {
    if let Ok(text) = str::from_utf8(bytes) {
        let parsed = Session::parse(text.trim_start_matches('\u{feff}'));
        if parsed.is_ok() || !bytes.contains(&0) {
            return parsed;
        }
    }
    Session::parse(&crate::files::decode(bytes, None)?)
}

fn hash_texts<'a>(texts: impl IntoIterator<Item = &'a String>) -> StableHash {
    texts.into_iter().fold(StableHash::new(), |hash, text| hash.text(text))
}

/// Hashes a judgement's sentence with its `content`, which is its gold or its answers.
fn hash_judgement(judgement: &StoredJudgement, content: &impl Serialize) -> u64 {
    hash_texts([&judgement.id, &judgement.sentence, &ron::to_string(content).unwrap_or_default()]).finish()
}

impl Session {
    /// The file that a session's name stands for. A bare name is a file in `sessions/`.
    pub fn path_of(name: &str) -> PathBuf {
        let path = Path::new(name);
        let is_bare = path.extension().is_none() && path.components().count() == 1 && !path.is_file();
        if is_bare { Path::new("sessions").join(name).with_extension("ron") } else { path.to_owned() }
    }

    /// Whether a name that may be a corpus's or a session's is a session's. No corpus is written in RON.
    pub fn is_named_by(name: &str) -> bool {
        let path = Self::path_of(name);
        let is_corpus = Path::new(name).is_dir() || crate::corpus::is_named_corpus(name);
        !is_corpus && path.extension().is_some_and(|extension| extension == "ron") && path.is_file()
    }

    /// The text of the built-in session with this name, unless a file of the user's has the name too.
    pub fn builtin(name: &str) -> Option<&'static str> {
        BUILTIN.iter().find(|(known, _)| *known == name && !Self::path_of(name).exists()).map(|(_, text)| *text)
    }

    pub fn open(name: &str) -> Result<Self> {
        match Self::builtin(name) {
            Some(text) => Self::parse(text),
            None => Self::read(&Self::path_of(name)),
        }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let read = || parse_bytes(&std::fs::read(path)?);
        let mut session = read().with_context(|| format!("cannot open the session {}", path.display()))?;
        session.follow_paths(path);
        Ok(session)
    }

    pub fn parse(text: &str) -> Result<Self> {
        let located = |error: ron::error::SpannedError| anyhow!("line {}: {}", error.span.start.line, error.code);
        match ron_options().from_str::<Versioned>(text).map_err(located)?.version {
            VERSION => ron_options().from_str(text).map_err(located),
            version => {
                bail!("session format version {version} is newer than this Conjunct, which reads version {VERSION}")
            }
        }
    }

    /// The text to be written to `path`, with the session's paths made relative to that file.
    pub fn into_text(mut self, path: &Path) -> Result<String> {
        self.version = VERSION;
        self.store_paths(path);
        let layout = ron::ser::PrettyConfig::new().escape_strings(false).new_line("\n");
        Ok(ron_options().to_string_pretty(&self, layout)? + "\n")
    }

    /// The grammar's texts that the user has made.
    pub(super) fn edits(&self) -> impl Iterator<Item = &String> {
        let starts_unedited = self.history.first().is_some_and(|first| first.label == START_LABEL);
        let edited = if starts_unedited { &self.history[1..] } else { &self.history[..] };
        edited.iter().map(|revision| &revision.text).chain(&self.grammar.unsaved_text)
    }

    /// Identifies all that the user has made, and nothing that only says where they are. Recovery copies store this.
    pub(super) fn work_hash(&self) -> u64 {
        let hash_note = |note: &StoredNote| {
            hash_texts([&note.id, &note.sentence, &note.note].into_iter().chain(&note.tags)).finish()
        };
        let notes = self.notes.iter().map(hash_note);
        let corrections = self.corrections.iter().map(|correction| hash_judgement(correction, &correction.gold));
        let decisions = self.decisions.iter().map(|decision| hash_judgement(decision, &decision.answers));
        // A sum does not depend on the order of the sentences in the corpus.
        let on_sentences = notes.chain(corrections).chain(decisions).fold(0, u64::wrapping_add);
        hash_texts(self.own_sentences.iter().chain(self.edits()))
            .number(on_sentences)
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
        encoding_named(self.encoding.as_ref())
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
