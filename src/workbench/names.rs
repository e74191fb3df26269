//! Short names for files and corpora.

use std::path::Path;

/// A path's last part.
pub fn short_name(name: &str) -> String {
    Path::new(name).file_name().map_or_else(|| name.to_owned(), |file| file.to_string_lossy().into_owned())
}

/// `genia dev` for the folder `data/genia/dev`.
pub fn corpus_name(arguments: &[String]) -> String {
    let name = |argument: &String| {
        let path = Path::new(argument);
        let is_split = path.file_stem().is_some_and(|stem| ["train", "dev", "test"].iter().any(|split| stem == *split));
        match path.parent().and_then(Path::file_name).filter(|_| is_split) {
            Some(treebank) => format!("{} {}", treebank.display(), path.file_stem().unwrap_or_default().display()),
            None => short_name(argument),
        }
    };
    match arguments {
        [first, rest @ ..] if rest.len() > 1 => format!("{} and {} more", name(first), rest.len()),
        _ => arguments.iter().map(name).collect::<Vec<_>>().join(" + "),
    }
}
