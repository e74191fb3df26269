//! Which file a path means, however it is spelled.

use std::path::{Component, Path, PathBuf};

/// Absolute and without `..`, with links resolved as far as the path exists.
pub fn resolve(path: &Path) -> PathBuf {
    walk(path, |path| path.canonicalize().unwrap_or(path))
}

/// Absolute and without `..`, but through the links that the path names.
pub fn tidy(path: &Path) -> PathBuf {
    walk(path, |path| path)
}

fn walk(path: &Path, settle: impl Fn(PathBuf) -> PathBuf) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    absolute.components().fold(PathBuf::new(), |mut so_far, part| {
        if part != Component::ParentDir {
            return settle(so_far.join(part));
        }
        // Above a link lies the parent of its target.
        if so_far.is_symlink() {
            so_far = so_far.canonicalize().unwrap_or(so_far);
        }
        so_far.pop();
        so_far
    })
}

/// Whether the two lead to one file, or will once it is written.
pub fn is_same(a: &Path, b: &Path) -> bool {
    let (a, b) = (resolve(a), resolve(b));
    // Opening a pipe would wait for its other end.
    a == b || a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
}
