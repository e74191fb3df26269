mod convert;
mod options;
mod output;
mod train;
use clap::Parser;
#[derive(Debug)]
pub struct Usage(String);
impl std::fmt::Display for Usage { fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result { f.write_str(&self.0) } }
impl std::error::Error for Usage {}
#[derive(Parser)]
struct Cli { #[command(subcommand)] c: C, #[command(flatten)] common: options::Common }
#[derive(clap::Subcommand)]
enum C { Train(train::Args), Convert(convert::Args), Cov{ c: Vec<String> } }
pub fn main() -> std::process::ExitCode {
    let cli = Cli::parse();
    if let Some(t) = cli.common.threads { rayon::ThreadPoolBuilder::new().num_threads(t.into()).build_global().unwrap(); 
    #[cfg(feature = "torch")] tch::set_num_threads(t.into()); }
    let mut out = output::Out::new();
    match cli.c { C::Train(a) => train::run(a, &cli.common, &mut out).unwrap(), C::Convert(a) => convert::run(a, &cli.common, &mut out).unwrap(),
      C::Cov{c} => { let c = cli.common.corpus(&c).unwrap(); let g = cli.common.load_grammar().unwrap(); let t=std::time::Instant::now(); let (mut a, mut b)=(0,0);
        for s in &c.sentences { let gold = cli.common.keys().gold(s).unwrap(); if !gold.is_empty() { a+=1; b+=crate::chart::derive_gold(&g,s,&gold).is_some() as usize; } } println!("{} {a} {b} {:?}", c.sentences.len(), t.elapsed()); } }
    std::process::ExitCode::SUCCESS
}
