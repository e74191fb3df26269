pub fn run(l: crate::workbench::Launch) -> anyhow::Result<Vec<String>> { crate::workbench::Workbench::launch(&l, drop)?; Ok(vec![]) }
