//! How a session names its files, so that a project folder can be moved.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use super::Session;
use crate::files::{resolve, tidy};
use crate::{corpus, grammar, score};

/// How many components two paths have in common at their start.
fn shared_head(a: &Path, b: &Path) -> usize {
    a.components().zip(b.components()).take_while(|(a, b)| a == b).count()
}

/// How many components two paths have in common at their end.
fn shared_tail(a: &Path, b: &Path) -> usize {
    a.components().rev().zip(b.components().rev()).take_while(|(a, b)| a == b).count()
}

/// `path` as seen from `folder`, if the two share more than the root. A link in a project moves
/// with it, so links are resolved only as far as that brings the two closer.
fn relative(path: &Path, folder: &Path) -> PathBuf {
    let path = tidy(path);
    let spellings = path.ancestors().filter_map(|head| Some(resolve(head).join(path.strip_prefix(head).ok()?)));
    let path = spellings.max_by_key(|spelling| shared_head(spelling, folder)).unwrap_or_else(|| path.clone());
    let shared = shared_head(&path, folder);
    if shared < 2 {
        return path.components().collect();
    }
    let rest = path.components().skip(shared);
    match folder.components().count() - shared {
        // The dot tells a file from a built-in name.
        0 => [Component::CurDir].into_iter().chain(rest).collect(),
        up => std::iter::repeat_n(Component::ParentDir, up).chain(rest).collect(),
    }
}

fn is_built_in(name: &str) -> bool {
    grammar::builtin(name).is_some() || score::BUILTIN.iter().any(|(known, _)| *known == name)
}

fn text(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

/// What the name of a built-in grammar or scorer is taken for.
#[derive(Clone, Copy, PartialEq)]
enum BuiltInName {
    /// It is a path if the working folder has a file of that name, as on the command line.
    MayBeFile,
    /// It is never a path, as in a session file, where a path starts with a dot or is absolute.
    IsNoFile,
}

impl Session {
    /// The names of the session's corpora, grammar, models and test suite.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.corpora
            .iter()
            .chain(&self.check)
            .chain(&self.against)
            .chain([&self.grammar.name])
            .chain(&self.scorer)
            .chain(&self.dependency_model)
            .chain(&self.suite)
    }

    /// Lets `visit` change each of the session's names that is a path. Those paths lead from `base`.
    fn each_path(&mut self, base: &Path, built_in: BuiltInName, mut visit: impl FnMut(&mut String)) {
        let mut models: Vec<String> =
            self.scorer.iter().flat_map(|name| score::model_names(name, base)).map(str::to_owned).collect();
        let corpora = self
            .corpora
            .iter_mut()
            .chain(&mut self.check)
            .chain(&mut self.against)
            .filter(|name| *name != "-" && !corpus::is_named_corpus(name));
        let is_path =
            |name: &str| !is_built_in(name) || (built_in == BuiltInName::MayBeFile && Path::new(name).is_file());
        let grammar_and_models = [&mut self.grammar.name].into_iter().chain(&mut models).filter(|name| is_path(name));
        for name in corpora.chain(grammar_and_models).chain(&mut self.dependency_model).chain(&mut self.suite) {
            if !name.is_empty() {
                visit(name);
            }
        }
        if let Some(scorer) = &mut self.scorer {
            *scorer = models.join("+");
        }
    }

    /// Makes the session's paths relative to the `file` that it is to be stored in.
    pub(super) fn store_paths(&mut self, file: &Path) {
        let folder = resolve(file).with_file_name("");
        let project = if folder.ends_with("sessions") { folder.parent().unwrap_or(&folder) } else { &folder };
        let mut outside = BTreeMap::new();
        self.each_path("".as_ref(), BuiltInName::MayBeFile, |name| {
            let target = resolve(name.as_ref());
            *name = text(&relative(name.as_ref(), &folder));
            if !target.starts_with(project) && Path::new(name).is_relative() {
                outside.insert(name.clone(), text(&target));
            }
        });
        self.outside = outside;
    }

    /// Makes the paths that `file` stores lead there from the working folder.
    pub(super) fn follow_paths(&mut self, file: &Path) {
        let folder = resolve(file).with_file_name("");
        let working_folder = resolve(".".as_ref());
        let outside = std::mem::take(&mut self.outside);
        self.each_path(&folder, BuiltInName::IsNoFile, |name| {
            let mut path = tidy(&folder.join(&name));
            if let Some(left_behind) = outside.get(name).map(PathBuf::from)
                && !path.exists()
                && left_behind.exists()
            {
                path = left_behind;
            }
            *name = match path.strip_prefix(&working_folder) {
                // An empty name would be no path at all, and `-` would be standard input.
                Ok(short) if short != Path::new("") && short != Path::new("-") => text(short),
                _ => text(&path),
            };
        });
    }

    /// Replaces each path whose file is gone by the path in `moved` that ends most like it, if one has its file name.
    pub(super) fn relocate(&mut self, moved: &Self) {
        self.each_path("".as_ref(), BuiltInName::IsNoFile, |name| {
            if Path::new(name).exists() {
                return;
            }
            let likeness = |other: &&String| shared_tail(Path::new(other), Path::new(name));
            if let Some(other) = moved.names().filter(|other| likeness(other) > 0).max_by_key(likeness) {
                name.clone_from(other);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_of_several_scorers_moves_with_the_project() {
        let folder = tempfile::tempdir().unwrap();
        let place = |name: &str| resolve(folder.path()).join(name);
        let mut session =
            Session { scorer: Some(format!("{}+neural", text(&place("old/mine")))), ..Session::default() };
        session.store_paths(&place("old/s.ron"));
        session.follow_paths(&place("new/s.ron"));
        assert_eq!(session.scorer.unwrap(), format!("{}+neural", text(&place("new/mine"))));
    }
}
