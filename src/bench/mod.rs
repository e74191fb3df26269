//! The benchmark: what is measured in each row, beside its baseline from the same run.
//! It is here and not in `benches/` only because it needs the crate's insides.

mod dense;
mod library;
mod long_list;
mod programs;
mod scorers;
mod screen;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

/// What every row of the benchmark works with.
pub(crate) struct Setup {
    /// The folder that holds `genia/train`, `genia/dev`, `ewt/dev.conllu`, `ud/fit`, `masc` and `atis`.
    data: PathBuf,
    /// The `conjunct` binary.
    program: PathBuf,
    scratch: tempfile::TempDir,
}

impl Setup {
    fn data_path(&self, name: &str) -> String {
        self.data.join(name).display().to_string()
    }
}

/// Prints one line of the Markdown table.
fn report(work: &str, measured: String) {
    println!("| {work} | {measured} |");
}

/// The Python that runs the baselines.
fn python() -> std::process::Command {
    std::process::Command::new(std::env::var_os("PYTHON").unwrap_or_else(|| "python3".into()))
}

fn ms(time: Duration) -> String {
    let ms = time.as_secs_f64() * 1000.0;
    format!("{ms:.*} ms", usize::from(ms < 20.0))
}

fn ratio(baseline: Duration, own: Duration) -> String {
    format!("{:.1} times", baseline.as_secs_f64() / own.as_secs_f64())
}

/// The shortest time of some runs, since noise only ever adds time.
fn best_time<T>(runs: usize, mut work: impl FnMut() -> Result<T>) -> Result<Duration> {
    let mut best = Duration::MAX;
    for _ in 0..runs {
        let started = Instant::now();
        std::hint::black_box(work()?);
        best = best.min(started.elapsed());
    }
    Ok(best)
}

/// The name that selects a row on the command line, and the function that measures and reports it.
type BenchmarkRow = (&'static str, fn(&Setup) -> Result<()>);

/// Runs the rows named on the command line, or all. `program` is the `conjunct` binary.
pub fn main(program: &Path) -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).collect();
    let (data, wanted) = arguments.split_first().context(
        "usage: cargo bench --features bench -- DATA [ROW...], where DATA holds genia, ewt, ud, masc and atis",
    )?;
    let setup = Setup { data: data.into(), program: program.to_owned(), scratch: tempfile::tempdir()? };
    let rows: [BenchmarkRow; 18] = [
        ("screen", screen::opening),
        ("long", screen::behind_a_long_sentence),
        ("coverage", programs::coverage),
        ("decode", library::decoding),
        ("edit", library::edits),
        ("preferences", library::preferences),
        ("long-list", long_list::with_preferences),
        ("decisions", library::decisions),
        ("search", library::search),
        ("cold", library::cold_scoring),
        ("large", scorers::large),
        ("start", scorers::start),
        ("large-memory", screen::memory_with_large),
        ("universal", scorers::universal),
        ("features", programs::memory_of_features),
        ("batching", library::batching),
        ("count", programs::count),
        ("scale", programs::scale),
    ];
    println!("| work | measured |\n|---|---|");
    for (name, measure) in rows {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            measure(&setup)?;
        }
    }
    Ok(())
}
