use std::path::PathBuf;
pub fn treebank_of(_: &str) -> Option<()> { None }
pub fn installed(_: &str) -> anyhow::Result<Option<Vec<PathBuf>>> { Ok(None) }
