//! `conjunct suggest`

mod args;
mod check;
mod preferences;
mod rules;

use anyhow::Result;

pub use self::args::Args;
use self::check::CheckRun;
use super::options::{self, CommonOptions};
use super::output::Printer;

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let treebank = common.read_treebank(&args.corpora)?;
    let file = common.grammar_file_for(treebank.sentences())?;
    let run = options::derive_gold(treebank, options::compile_grammar(&file)?)?;
    let check = CheckRun::open(&args.check, &run.grammar, common)?;
    if args.preferences {
        preferences::run(&args, run, file, check, common, out)
    } else {
        rules::run(&args, run, file, check, common, out)
    }
}
