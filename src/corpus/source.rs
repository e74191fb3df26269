//! From a corpus argument to the streams that it names.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::installed;

const BUILTIN: [(&str, &str); 4] = [
    ("sample", include_str!("../../corpora/sample.txt")),
    ("sample-ja", include_str!("../../corpora/sample-ja.knp")),
    ("sample-phrases", include_str!("../../corpora/sample-phrases.txt")),
    ("sample-raw", include_str!("../../corpora/sample-raw.txt")),
];

/// Folders that nest more deeply are taken for a cycle of links.
const MAX_FOLDER_DEPTH: usize = 32;

/// One stream of corpus text: a file, the standard input, or a sample that ships in the binary.
pub enum Source {
    File(PathBuf),
    Stdin,
    Builtin { name: &'static str, text: &'static str },
}

/// Whether the argument names a corpus that ships in the binary or that `fetch` installs.
pub fn is_named_corpus(argument: &str) -> bool {
    let named = BUILTIN.iter().any(|(name, _)| *name == argument) || installed::names_a_treebank(argument);
    named && !Path::new(argument).exists()
}

/// Fails as reading would if the argument names nothing.
pub fn check_exists(argument: &str) -> Result<()> {
    if !Path::new(argument).is_dir() {
        Source::resolve(argument, &mut Vec::new())?;
    }
    Ok(())
}

impl Source {
    /// The sources of one argument, in order. What a folder holds beside corpora goes to `notices`.
    pub fn resolve(argument: &str, notices: &mut Vec<String>) -> Result<Vec<Self>> {
        if argument == "-" {
            return Ok(vec![Self::Stdin]);
        }
        let mut paths = vec![PathBuf::from(argument)];
        if !paths[0].exists() {
            if let Some(&(name, text)) = BUILTIN.iter().find(|(name, _)| *name == argument) {
                return Ok(vec![Self::Builtin { name, text }]);
            }
            match installed::folders_of(argument)? {
                Some(splits) => paths = splits,
                None => bail!("{argument}: no such file, folder or installed corpus"),
            }
        }
        let mut sources = Vec::new();
        for path in paths {
            if path.is_dir() {
                sources.extend(files_under(&path, notices)?.into_iter().map(Self::File));
            } else if has_extension(&path, "coord") {
                bail!("{argument}: name the token file beside this .coord file instead");
            } else {
                sources.push(Self::File(path));
            }
        }
        if sources.is_empty() {
            bail!("{argument}: the folder holds no corpus files");
        }
        Ok(sources)
    }

    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Stdin => "stdin".into(),
            Self::Builtin { name, .. } => (*name).into(),
        }
    }

    /// The file's name without its extension, from which missing sentence ids are made.
    pub fn stem(&self) -> String {
        let name = self.name();
        let file = Path::new(&name).file_name().unwrap_or_default().to_string_lossy();
        let file = file.strip_suffix(".gz").or_else(|| file.strip_suffix(".GZ")).unwrap_or(&file);
        // The number of `part.07` tells it from its neighbours.
        let is_extension = |end: &str| end.contains(char::is_alphabetic);
        file.rsplit_once('.')
            .filter(|(stem, end)| !stem.is_empty() && is_extension(end))
            .map_or(file, |(stem, _)| stem)
            .to_owned()
    }

    /// The file's extension in lower case, not counting `.gz`.
    pub fn extension(&self) -> String {
        let name = self.name().to_lowercase();
        Path::new(name.trim_end_matches(".gz")).extension().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Whether this is a regular file, which can be looked into before it is read. A pipe cannot.
    pub fn can_be_read_twice(&self) -> bool {
        matches!(self, Self::File(path) if path.is_file())
    }

    pub fn open(&self) -> std::io::Result<Box<dyn Read>> {
        Ok(match self {
            Self::File(path) => Box::new(File::open(path)?),
            Self::Stdin => Box::new(std::io::stdin()),
            Self::Builtin { text, .. } => Box::new(text.as_bytes()),
        })
    }

    /// The `.coord` file that belongs to a token file in Hara's format.
    pub fn companion(&self) -> Option<Self> {
        let Self::File(path) = self else { return None };
        let own = path.file_name()?.to_string_lossy().to_lowercase();
        let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        let beside = fs::read_dir(folder.unwrap_or(Path::new("."))).ok()?;
        let candidates = beside.flatten().filter_map(|entry| {
            let name = entry.file_name().to_string_lossy().to_lowercase();
            let stem = name.trim_end_matches(".gz").strip_suffix(".coord")?;
            let fits = own.strip_prefix(stem).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
            fits.then(|| (stem.len(), path.with_file_name(entry.file_name())))
        });
        candidates.max().map(|(_, path)| Self::File(path))
    }
}

fn has_extension(path: &Path, extension: &str) -> bool {
    let name = path.to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz").ends_with(&format!(".{extension}"))
}

/// The files under a folder, without its licences, style sheets and other paperwork, which go to `notices`.
/// Markdown counts as paperwork, unless there is nothing else.
fn files_under(folder: &Path, notices: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    walk(folder, 0, &mut files)?;
    let is_paperwork = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        ["license", "licence", "readme"].iter().any(|start| name.starts_with(start))
            || ["css", "dtd", "ron", "cfg", "ann", "conf"].iter().any(|extension| has_extension(path, extension))
            || name.ends_with('~')
    };
    let is_all_markdown = files.iter().all(|path| is_paperwork(path) || has_extension(path, "md"));
    let mut kept = Vec::new();
    for path in files {
        if is_paperwork(&path) || !is_all_markdown && has_extension(&path, "md") {
            let path = path.display();
            notices.push(format!("{path}: passed over, since its name is not that of a corpus; name it to read it"));
        } else {
            kept.push(path);
        }
    }
    Ok(kept)
}

fn walk(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    if depth > MAX_FOLDER_DEPTH {
        bail!("{}: folders nest too deeply; is there a link cycle?", folder.display());
    }
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|e| Ok(e?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.with_context(|| format!("cannot list {}", folder.display()))?;
    paths.sort();
    for path in paths {
        let is_hidden = path.file_name().unwrap_or_default().to_string_lossy().starts_with('.');
        if is_hidden || has_extension(&path, "coord") {
            continue;
        }
        if path.is_dir() {
            walk(&path, depth + 1, files)?;
        } else {
            files.push(path);
        }
    }
    Ok(())
}
