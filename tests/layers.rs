//! Imports point one way, as docs/architecture.md says.

use std::path::Path;

const LOWEST_FIRST: [&[&str]; 13] = [
    &["files", "stats", "text"],
    &["corpus"],
    &["pattern"],
    &["grammar", "score"],
    &["chart"],
    &["parse", "incremental", "dependency"],
    &["eval"],
    &["explain"],
    &["suggest", "annotate", "export", "train"],
    &["workbench"],
    &["tui"],
    &["cli"],
    &["bench"],
];

fn sources(folder: &Path) -> Vec<std::path::PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

/// The top modules that `crate::a::b` and `crate::{a, b}` name.
fn imports(source: &str) -> Vec<&str> {
    let paths = source.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.filter_map(|path| path.trim_start().split(|c: char| !c.is_alphanumeric()).next()).collect()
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
            for imported in imports(product).into_iter().filter(|&imported| imported != module) {
                assert!(layer(imported).is_none_or(|other| other < own), "{} imports {imported}", path.display());
                checked += 1;
            }
        }
    }
    assert!(checked > 100);
}
