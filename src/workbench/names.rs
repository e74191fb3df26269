//! Short names for files and corpora.

use std::path::Path;

/// A path's last part.
pub fn short_name(name: &str) -> String {
    Path::new(name).file_name().map_or_else(|| name.to_owned(), |file| file.to_string_lossy().into_owned())
}

/// The name of one corpus argument. A split takes its treebank's name too: `data/genia/dev` is `genia dev`. So does a
/// folder whose name is too short to tell anything.
fn argument_name(argument: &str) -> String {
    let path = Path::new(argument);
    if let Some(split) = path.file_stem()
        && (["train", "dev", "test"].iter().any(|name| split == *name) || split.len() <= 2 && path.is_dir())
        && let Some(treebank) = path.parent().and_then(Path::file_name)
    {
        return format!("{} {}", treebank.display(), split.display());
    }
    short_name(argument)
}

/// A short name for the corpus that is read from these arguments.
pub fn corpus_name(arguments: &[String]) -> String {
    match arguments {
        [] => "typed sentences".into(),
        [first, rest @ ..] if rest.len() > 1 => format!("{} and {} more", argument_name(first), rest.len()),
        _ => arguments.iter().map(|argument| argument_name(argument)).collect::<Vec<_>>().join(" + "),
    }
}
