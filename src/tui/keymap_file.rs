//! The RON file in which a user binds keys.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::Deserialize;

use super::keys;
use crate::files;
use crate::grammar::lexer::{self, RonLexemeKind};

const VERSION: u32 = 1;

/// The name of the keymap that is built in, and its text.
const RELEASED: (&str, &str) = ("released", include_str!("../../keymaps/released.ron"));

/// Only a file's version, which is read first so that a newer format is refused by name.
#[derive(Deserialize)]
#[serde(rename = "Keymap")]
struct StatedVersion {
    version: u32,
}

#[derive(Deserialize)]
#[serde(rename = "Keymap", deny_unknown_fields)]
struct StoredKeymap {
    #[serde(rename = "version")]
    _version: u32,
    keys: BTreeMap<String, Vec<String>>,
}

/// The keys that a file gives to one command.
pub struct Binding {
    pub command: String,
    pub keys: Vec<String>,
    /// The file and the line, as a message starts with them.
    pub place: String,
}

/// The bindings of a file or of the built-in keymap. Without a name, they are those of `keys.ron` in the user's
/// configuration folder, if that exists.
pub fn open(name: Option<&str>) -> Result<Vec<Binding>> {
    match name {
        Some(name) if name == RELEASED.0 && !Path::new(name).is_file() => parse(name, RELEASED.1),
        Some(name) => {
            ensure!(Path::new(name).exists(), "{name}: no such keymap file; the built-in one is {}", RELEASED.0);
            read(name.as_ref())
        }
        None => match files::places::configuration().map(|folder| folder.join("keys.ron")) {
            Ok(path) if path.exists() => read(&path),
            _ => Ok(Vec::new()),
        },
    }
}

fn read(path: &Path) -> Result<Vec<Binding>> {
    let text = File::open(path).map_err(Into::into).and_then(|file| files::decode(file, None));
    let text = text.with_context(|| format!("cannot read {}", path.display()))?;
    parse(&path.display().to_string(), &text)
}

/// Each string that a colon follows, with its line. The `ron` crate tells neither lines nor repeated names.
fn command_lines(text: &str) -> Result<Vec<(String, usize)>> {
    let lexemes: Vec<_> = lexer::lexemes(text).filter(|lexeme| lexeme.kind != RonLexemeKind::Comment).collect();
    let mut found = Vec::new();
    for pair in lexemes.windows(2) {
        if pair[0].kind == RonLexemeKind::String && pair[1].kind == RonLexemeKind::Mark(':') {
            let site = pair[0].site.clone();
            let line = 1 + text[..site.start].matches('\n').count();
            found.push((ron::from_str(&text[site])?, line));
        }
    }
    Ok(found)
}

/// The bindings in the order of the text. `file` is its name in messages.
pub fn parse(file: &str, text: &str) -> Result<Vec<Binding>> {
    let example = r#"a keymap looks like (version: 1, keys: {"note": ["N"]})"#;
    let located =
        |error: ron::error::SpannedError| anyhow!("{file}:{}: {}; {example}", error.span.start.line, error.code);
    let StatedVersion { version } = ron::from_str(text).map_err(located)?;
    ensure!(version == VERSION, "{file}: keymap format version {version} is not known; this Conjunct reads {VERSION}");
    let mut stored: StoredKeymap = ron::from_str(text).map_err(located)?;
    let mut bindings = Vec::new();
    for (command, line) in command_lines(text)? {
        let place = format!("{file}:{line}");
        let Some(written) = stored.keys.remove(&command) else {
            bail!("{place}: {command} is bound a second time; list all its keys in one place");
        };
        let mut keys = Vec::new();
        for key in written {
            let advice = "write a character, or a name such as Space, Enter, Left, F2, Ctrl-G or Alt-g";
            keys.push(keys::standard_name(&key).with_context(|| format!("{place}: {key:?} is no key; {advice}"))?);
        }
        bindings.push(Binding { command, keys, place });
    }
    Ok(bindings)
}
