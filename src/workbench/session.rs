//! The session file. Its paths are relative to it, so that it can move with its corpus.

use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use ron::extensions::Extensions;
use serde::{Deserialize, Serialize};

use super::history::Revision;
use super::notes::StoredNote;
use super::{Filter, Sort, View};
use crate::corpus::{self, Format, Keys};
use crate::files::Encoding;
use crate::grammar::{self, GrammarFile};

const VERSION: u32 = 1;

const BUILTIN: [(&str, &str); 3] = [
    ("tour", include_str!("../../sessions/tour.ron")),
    ("words", include_str!("../../sessions/words.ron")),
    ("arcs", include_str!("../../sessions/arcs.ron")),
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
pub struct TourStep {
    pub text: String,
    /// The id of the sentence to go to.
    pub sentence: Option<String>,
}

#[derive(Clone, PartialEq, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Session {
    pub version: u32,
    /// A template is never written over: work on it is kept as if there were no session.
    pub template: bool,
    pub corpora: Vec<String>,
    pub input_format: Option<Format>,
    pub encoding: Option<String>,
    pub keys: Keys,
    pub scorer: Option<String>,
    pub dependency_model: Option<String>,
    pub position: Position,
    pub notes: Vec<StoredNote>,
    pub own_sentences: Vec<String>,
    pub tour: Vec<TourStep>,
    pub grammar: StoredGrammar,
    pub history: Vec<Revision>,
    /// In a recovery copy, the hash of the session file that the work started from.
    pub based_on: Option<u64>,
}

#[derive(Deserialize)]
#[serde(rename = "Session")]
struct Versioned {
    version: u32,
}

fn options() -> ron::Options {
    ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

/// Absolute, with links resolved as far as the path exists.
pub fn resolve(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let existing = absolute
        .ancestors()
        .find_map(|ancestor| Some(ancestor.canonicalize().ok()?.join(absolute.strip_prefix(ancestor).ok()?)));
    existing.map(|path| path.components().collect()).unwrap_or(absolute)
}

/// `path` as seen from `folder`, if the two share more than the root.
fn relative(path: &Path, folder: &Path) -> PathBuf {
    let shared = path.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    match folder.components().count() - shared {
        _ if shared < 2 => path.to_owned(),
        // The dot tells a file from a built-in name.
        0 => [Component::CurDir].into_iter().chain(path.components().skip(shared)).collect(),
        up => std::iter::repeat_n(Component::ParentDir, up).chain(path.components().skip(shared)).collect(),
    }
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
        let text = std::fs::File::open(path).map_err(Into::into).and_then(|file| crate::files::decode(file, None));
        let mut session = text
            .and_then(|text| Self::parse(&text))
            .with_context(|| format!("cannot open the session {}", path.display()))?;
        let (folder, here) = (resolve(path).with_file_name(""), resolve(Path::new(".")));
        session.map_paths(|stored| {
            let path = resolve(&folder.join(stored));
            path.strip_prefix(&here)
                .ok()
                .filter(|short| short.components().next().is_some())
                .map_or(path.clone(), Path::to_owned)
        });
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
        let folder = resolve(path).with_file_name("");
        self.version = VERSION;
        self.map_paths(|used| relative(&resolve(used), &folder));
        Ok(options().to_string_pretty(&self, ron::ser::PrettyConfig::new().escape_strings(false).new_line("\n"))?
            + "\n")
    }

    /// Changes each name that is a path and not something built in.
    fn map_paths(&mut self, change: impl Fn(&Path) -> PathBuf) {
        let corpora = self.corpora.iter_mut().filter(|name| *name != "-" && !corpus::is_builtin(name));
        let grammar = Some(&mut self.grammar.name).filter(|name| grammar::builtin(name).is_none());
        let scorer = self.scorer.as_mut().filter(|name| crate::score::BUILTIN.iter().all(|(known, _)| known != *name));
        for name in
            corpora.chain(grammar).chain(scorer).chain(self.dependency_model.as_mut()).filter(|name| !name.is_empty())
        {
            *name = change(Path::new(name)).to_string_lossy().into_owned();
        }
    }

    pub fn encoding(&self) -> Option<Encoding> {
        encoding(self.encoding.as_ref())
    }

    /// The grammar as the editor had it.
    pub fn current_grammar(&self) -> Result<GrammarFile> {
        match &self.grammar.unsaved_text {
            Some(text) => Ok(GrammarFile::unsaved(&self.grammar.name, text)),
            None => self.grammar.file(self.encoding()),
        }
    }

    /// Its corpora, grammar and models.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.corpora.iter().chain([&self.grammar.name]).chain(&self.scorer).chain(&self.dependency_model)
    }
}
