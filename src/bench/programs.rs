//! The rows that run whole programs.

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::{Setup, best_time, ms, ratio, report};
use crate::corpus::{Corpus, Sentence, native};

/// A process's peak memory in megabytes, where the system has `/proc`.
pub fn peak_memory(process: &str) -> Option<usize> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<usize>().ok()? / 1024)
}

/// What one run of `conjunct` has cost.
pub struct RunCost {
    time: Duration,
    peak_megabytes: usize,
}

/// Runs `conjunct` to its end, and samples its memory meanwhile.
pub fn run(setup: &Setup, arguments: &[&str]) -> Result<RunCost> {
    let started = Instant::now();
    let mut peak_megabytes = 0;
    let mut command = Command::new(&setup.program);
    let mut child = command
        .args(arguments)
        .env("CONJUNCT_CACHE", setup.scratch.path().join("programs"))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    loop {
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "conjunct {} failed", arguments.join(" "));
            return Ok(RunCost { time: started.elapsed(), peak_megabytes });
        }
        peak_megabytes = peak_memory(&child.id().to_string()).unwrap_or(peak_megabytes);
        // Sleeping for a hundredth of the time so far keeps the error of the timing near 1%.
        std::thread::sleep(started.elapsed() / 100);
    }
}

pub fn coverage(setup: &Setup) -> Result<()> {
    let path = setup.scratch.path().join("train.jsonl").display().to_string();
    let converted = Command::new(&setup.program).args(["convert", &setup.data_path("genia/train")]).output()?;
    std::fs::write(&path, converted.stdout)?;
    let convert = best_time(9, || run(setup, &["convert", &path, "--threads", "1"]))?;
    let own = best_time(9, || run(setup, &["coverage", &path, "--grammar", "gapped", "--threads", "1"]))?;
    let measured = format!("{}, {} as long as `convert` ({})", ms(own), ratio(own, convert), ms(convert));
    report("`coverage` with `gapped` of GENIA train as JSON Lines, one core", measured);
    Ok(())
}

/// How long NLTK takes to fill the charts of the sentences, if Python has it.
fn nltk_time(grammar: &str, sentences: &str) -> Option<Duration> {
    let output = super::python().args(["benches/nltk_charts.py", grammar, sentences]).output().ok()?;
    let seconds = String::from_utf8(output.stdout).ok()?.trim().parse().ok()?;
    Some(Duration::from_secs_f64(seconds))
}

pub fn count(setup: &Setup) -> Result<()> {
    let grammar = setup.data_path("atis/atis.cfg");
    let sentences = setup.data_path("atis/atis_sentences.txt");
    let own = best_time(7, || run(setup, &["count", &sentences, "--grammar", &grammar, "--threads", "1"]))?;
    let measured = match nltk_time(&grammar, &sentences) {
        Some(nltk) => format!("{}, {} NLTK ({})", ms(own), ratio(nltk, own), ms(nltk)),
        None => format!("{}; set PYTHON to one with NLTK for the baseline", ms(own)),
    };
    report("`count` on ATIS, one core, loading included", measured);
    Ok(())
}

/// The memory that this process holds now, in bytes.
fn resident_memory() -> Result<usize> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let field = status.split_once("VmRSS:").and_then(|(_, rest)| rest.split_whitespace().next());
    Ok(1024 * field.context("the system does not say what memory is in use")?.parse::<usize>()?)
}

/// Run this row alone, since memory that other rows have freed would be used again and not counted.
pub fn memory_of_features(setup: &Setup) -> Result<()> {
    let path = setup.scratch.path().join("features.conllu");
    let mut file = std::fs::File::create(&path)?;
    for entry in std::fs::read_dir(setup.data_path("ud/fit"))? {
        std::io::copy(&mut flate2::read::GzDecoder::new(std::fs::File::open(entry?.path())?), &mut file)?;
    }
    let size = file.metadata()?.len() as f64;
    let before = resident_memory()?;
    let corpus = Corpus::load(&[path.display().to_string()], Default::default())?;
    let taken = resident_memory()?.saturating_sub(before) as f64;
    let measured = format!("{:.0} MB for a file of {:.0} MB: {:.2} times", taken / 1e6, size / 1e6, taken / size);
    report(&format!("Memory of {} CoNLL-U sentences with features", corpus.sentences.len()), measured);
    Ok(())
}

/// Writes a file that has the corpus `copies` times over, and returns its path.
fn write_copies(setup: &Setup, corpus: &Corpus, copies: usize) -> Result<String> {
    let path = setup.scratch.path().join(format!("{copies}.jsonl"));
    let mut file = std::io::BufWriter::new(std::fs::File::create(&path)?);
    for copy in 0..copies {
        for sentence in &corpus.sentences {
            // Each copy has a token of its own, so that no cache can answer for another.
            let mut sentence = Sentence { id: format!("{copy}-{}", sentence.id), ..sentence.clone() };
            sentence.tokens[0] += &copy.to_string();
            writeln!(file, "{}", serde_json::to_string(&native::NativeLine::gold(&sentence))?)?;
        }
    }
    file.flush()?;
    Ok(path.display().to_string())
}

pub fn scale(setup: &Setup) -> Result<()> {
    let train = Corpus::open(setup.data_path("genia/train"))?;
    let one = write_copies(setup, &train, 1)?;
    let ten = write_copies(setup, &train, 10)?;
    for command in ["eval", "parse"] {
        let small = run(setup, &[command, &one, "--cache-mb", "64"])?;
        let large = run(setup, &[command, &ten, "--cache-mb", "64"])?;
        let measured = format!(
            "{} and {} MB, then {} and {} MB: {}",
            ms(small.time),
            small.peak_megabytes,
            ms(large.time),
            large.peak_megabytes,
            ratio(large.time, small.time)
        );
        report(&format!("`{command}` of GENIA train and of ten times that, cold, `--cache-mb 64`"), measured);
    }
    Ok(())
}
