//! Which file a path means, however it is spelled.

use std::path::{Component, Path, PathBuf};

/// Makes a path absolute and free of `..`, with links resolved as far as the path exists.
pub fn resolve(path: &Path) -> PathBuf {
    walk(path, |path| path.canonicalize().unwrap_or(path))
}

/// Makes a path absolute and free of `..`, but keeps the links that it names.
pub fn tidy(path: &Path) -> PathBuf {
    walk(path, |path| path)
}

/// Rebuilds a path from its root, and passes each longer prefix through `settle`.
fn walk(path: &Path, settle: impl Fn(PathBuf) -> PathBuf) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut so_far = PathBuf::new();
    for part in absolute.components() {
        if part != Component::ParentDir {
            so_far = settle(so_far.join(part));
            continue;
        }
        // Above a link lies the parent of its target.
        if so_far.is_symlink() {
            so_far = so_far.canonicalize().unwrap_or(so_far);
        }
        so_far.pop();
    }
    so_far
}

/// Whether the two lead to one file, or will once it is written.
pub fn is_same(a: &Path, b: &Path) -> bool {
    let a = resolve(a);
    let b = resolve(b);
    // Opening a pipe would wait for its other end.
    a == b || a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
}
