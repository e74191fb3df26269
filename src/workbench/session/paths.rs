//! How a session names its files, so that a project folder can be moved.

use std::path::{Component, Path, PathBuf};

use super::Session;
use crate::files::{resolve, tidy};
use crate::{corpus, grammar, score};

fn shared(path: &Path, folder: &Path) -> usize {
    path.components().zip(folder.components()).take_while(|(a, b)| a == b).count()
}

/// `path` as seen from `folder`, if the two share more than the root. A link in a project moves
/// with it, so links are resolved only as far as that brings the two closer.
fn relative(path: &Path, folder: &Path) -> PathBuf {
    let path = tidy(path);
    let spellings = path.ancestors().filter_map(|head| Some(resolve(head).join(path.strip_prefix(head).ok()?)));
    let path = spellings.max_by_key(|spelling| shared(spelling, folder)).unwrap_or_else(|| path.clone());
    let shared = shared(&path, folder);
    match folder.components().count() - shared {
        _ if shared < 2 => path.components().collect(),
        // The dot tells a file from a built-in name.
        0 => [Component::CurDir].into_iter().chain(path.components().skip(shared)).collect(),
        up => std::iter::repeat_n(Component::ParentDir, up).chain(path.components().skip(shared)).collect(),
    }
}

fn is_built_in(name: &str) -> bool {
    grammar::builtin(name).is_some() || score::BUILTIN.iter().any(|(known, _)| *known == name)
}

fn text(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

impl Session {
    /// Its corpora, grammar and models.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.corpora
            .iter()
            .chain(&self.check)
            .chain([&self.grammar.name])
            .chain(&self.scorer)
            .chain(&self.dependency_model)
            .chain(&self.suite)
    }

    /// Visits those that are paths, which lead from `base`. `is_file` decides for the name of a built-in
    /// grammar or scorer.
    fn each_path(&mut self, base: &Path, is_file: fn(&Path) -> bool, visit: impl FnMut(&mut String)) {
        let mut models: Vec<String> =
            self.scorer.iter().flat_map(|name| score::parts(name, base)).map(str::to_owned).collect();
        let corpora =
            self.corpora.iter_mut().chain(&mut self.check).filter(|name| *name != "-" && !corpus::is_builtin(name));
        let others = [&mut self.grammar.name].into_iter().chain(&mut models);
        let others = others.filter(move |name| !is_built_in(name) || is_file(name.as_ref()));
        corpora
            .chain(others)
            .chain(&mut self.dependency_model)
            .chain(&mut self.suite)
            .filter(|name| !name.is_empty())
            .for_each(visit);
        self.scorer = self.scorer.as_ref().map(|_| models.join("+"));
    }

    /// Makes its paths those to be stored in `file`.
    pub(super) fn store_paths(&mut self, file: &Path) {
        let folder = resolve(file).with_file_name("");
        let project = if folder.ends_with("sessions") { folder.parent().unwrap_or(&folder) } else { &folder };
        let mut outside = Vec::new();
        self.each_path("".as_ref(), Path::is_file, |name| {
            let target = resolve(name.as_ref());
            *name = text(&relative(name.as_ref(), &folder));
            outside.extend(
                (!target.starts_with(project) && Path::new(name).is_relative()).then(|| (name.clone(), text(&target))),
            );
        });
        self.outside = outside.into_iter().collect();
    }

    /// Makes the paths that `file` stores lead there from the working folder.
    pub(super) fn follow_paths(&mut self, file: &Path) {
        let (folder, here, outside) =
            (resolve(file).with_file_name(""), resolve(".".as_ref()), std::mem::take(&mut self.outside));
        self.each_path(
            &folder,
            |_| false,
            |name| {
                let beside = tidy(&folder.join(&name));
                let left_behind = outside.get(name).map(PathBuf::from).filter(|path| !beside.exists() && path.exists());
                let path = left_behind.unwrap_or(beside);
                *name = text(
                    path.strip_prefix(&here)
                        .ok()
                        .filter(|short| !["", "-"].map(Path::new).contains(short))
                        .unwrap_or(&path),
                );
            },
        );
    }

    /// Takes from `moved` the files of the same name as those that are no longer where they were.
    pub(super) fn relocate(&mut self, moved: &Self) {
        self.each_path(
            "".as_ref(),
            |_| false,
            |name| {
                if Path::new(name).exists() {
                    return;
                }
                let tail = |other: &&String| {
                    Path::new(other)
                        .components()
                        .rev()
                        .zip(Path::new(name).components().rev())
                        .take_while(|(a, b)| a == b)
                        .count()
                };
                if let Some(other) = moved.names().filter(|other| tail(other) > 0).max_by_key(tail) {
                    name.clone_from(other);
                }
            },
        );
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
