//! Imports point one way, as docs/architecture.md says.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

const LOWEST_FIRST: [&[&str]; 14] = [
    &["flag_advice"],
    &["files", "stats", "text"],
    &["corpus"],
    &["pattern", "split"],
    &["grammar", "score"],
    &["chart", "fetch"],
    &["parse", "incremental", "dependency"],
    &["eval"],
    &["explain"],
    &["suggest", "annotate", "export", "generate", "train"],
    &["workbench"],
    &["tui"],
    &["cli"],
    &["bench"],
];

fn sources(folder: &Path) -> Vec<std::path::PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

#[test]
fn a_module_imports_only_from_below() {
    let layer = |module: &str| LOWEST_FIRST.iter().position(|layer| layer.contains(&module));
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut checked = 0;
    for folder in std::fs::read_dir(root).unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()) {
        let module = folder.file_name().unwrap().to_str().unwrap();
        let own = layer(module).unwrap_or_else(|| panic!("{module} has no layer"));
        for path in sources(&folder).into_iter().filter(|path| path.extension().is_some_and(|end| end == "rs")) {
            let source = std::fs::read_to_string(&path).unwrap();
            let product =
                if path.ends_with("tests.rs") || path.with_file_name("").ends_with("tests") { "" } else { &source };
            for imported in named_after(product, "crate::").into_iter().filter(|&imported| imported != module) {
                assert!(layer(imported).is_none_or(|other| other < own), "{} imports {imported}", path.display());
                checked += 1;
            }
        }
    }
    assert!(checked > 100);
}

/// The first names of the paths after each `prefix`: `a` and `b` for `super::{a::X, b}`.
fn named_after<'a>(source: &'a str, prefix: &str) -> Vec<&'a str> {
    let paths = source.split(prefix).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.filter_map(|path| path.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next()).collect()
}

#[test]
fn the_files_of_a_module_import_each_other_in_no_circle() {
    let read = |path: &Path| std::fs::read_to_string(path).unwrap().split("\nmod tests {").next().unwrap().to_owned();
    let all = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let mut checked = 0;
    for top in all.iter().filter(|path| path.ends_with("mod.rs")) {
        let is_beside =
            |path: &&std::path::PathBuf| path.parent() == top.parent() && *path != top && !path.ends_with("tests.rs");
        let files: BTreeMap<&str, String> = all
            .iter()
            .filter(is_beside)
            .map(|path| (path.file_stem().unwrap().to_str().unwrap(), read(path)))
            .collect();
        // A name is a file's own, or one that the module takes from it.
        let exports = read(top).replace("use self::", "use ");
        let homes: BTreeMap<&str, &str> = (files.keys())
            .flat_map(|&file| {
                named_after(&exports, &format!("use {file}::")).into_iter().chain([file]).map(move |name| (name, file))
            })
            .collect();
        let used = |source| named_after(source, "super::").into_iter().filter_map(|name| homes.get(name).copied());
        let mut left: BTreeMap<&str, BTreeSet<&str>> =
            files.iter().map(|(&file, source)| (file, used(source).filter(|&other| other != file).collect())).collect();
        checked += left.values().map(BTreeSet::len).sum::<usize>();
        while let Some(&leaf) = left.keys().find(|&file| left[file].iter().all(|other| !left.contains_key(other))) {
            left.remove(leaf);
        }
        assert!(left.is_empty(), "a circle beside {}: {left:?}", top.display());
    }
    assert!(checked > 100);
}
