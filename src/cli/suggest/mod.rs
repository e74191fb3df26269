//! `conjunct suggest`

mod args;
mod check;
mod preferences;
mod report;
mod rules;

use std::sync::Arc;

use anyhow::Result;

pub use self::args::Args;
use self::check::CheckRun;
use self::report::Report;
use super::options::{self, CommonOptions};
use super::output::Printer;
use super::paths;

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let work = args.work.open(common)?;
    let common = &work.common;
    let file = work.grammar_file()?;
    let run = options::derive_gold(Arc::clone(&work.treebank), options::compile_grammar(&file)?)?;
    let check_corpora = if args.check.is_empty() { paths::inputs(&work.session.check) } else { args.check.clone() };
    let check = CheckRun::open(&check_corpora, &run.grammar, common)?;
    let is_scored = run.grammar.has_roles() && (args.preferences || !args.quick);
    let mut report = Report { out, provenance: work.provenance(is_scored) };
    if args.preferences {
        preferences::run(&args, run, file, check, common, &mut report)?;
    } else {
        rules::run(&args, run, file, check, common, &mut report)?;
    }
    if common.json { Ok(()) } else { report.finish_text() }
}
