//! The rows that run whole programs.

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::{Setup, ms, ratio, report, time};
use crate::corpus::{Corpus, Sentence, native};

/// A process's peak memory in megabytes, where the system has `/proc`.
pub fn peak_memory(process: &str) -> Option<usize> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<usize>().ok()? / 1024)
}

/// The time and the peak memory of one run of `conjunct`.
pub fn run(setup: &Setup, arguments: &[&str]) -> Result<(Duration, usize)> {
    let (started, mut peak) = (Instant::now(), 0);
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
            return Ok((started.elapsed(), peak));
        }
        peak = peak_memory(&child.id().to_string()).unwrap_or(peak);
        std::thread::sleep(started.elapsed() / 100);
    }
}

pub fn coverage(setup: &Setup) -> Result<()> {
    let path = setup.scratch.path().join("train.jsonl").display().to_string();
    let converted = Command::new(&setup.program).args(["convert", &setup.path("genia/train")]).output()?;
    std::fs::write(&path, converted.stdout)?;
    let convert = time(9, || run(setup, &["convert", &path, "--threads", "1"]))?;
    let own = time(9, || run(setup, &["coverage", &path, "--grammar", "gapped", "--threads", "1"]))?;
    let measured = format!("{}, {} as long as `convert` ({})", ms(own), ratio(own, convert), ms(convert));
    report("`coverage` with `gapped` of GENIA train as JSON Lines, one core", measured, "at most twice");
    Ok(())
}

pub fn count(setup: &Setup) -> Result<()> {
    let (grammar, sentences) = (setup.path("atis/atis.cfg"), setup.path("atis/atis_sentences.txt"));
    let own = time(7, || run(setup, &["count", &sentences, "--grammar", &grammar, "--threads", "1"]))?;
    let output = super::python().args(["benches/nltk_charts.py", &grammar, &sentences]).output().ok();
    let measured = match output
        .and_then(|output| String::from_utf8(output.stdout).ok()?.trim().parse().ok())
        .map(Duration::from_secs_f64)
    {
        Some(nltk) => format!("{}, {} NLTK ({})", ms(own), ratio(nltk, own), ms(nltk)),
        None => format!("{}; set PYTHON to one with NLTK for the baseline", ms(own)),
    };
    report("`count` on ATIS, one core, loading included", measured, "100 times NLTK");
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
    for entry in std::fs::read_dir(setup.path("ud/fit"))? {
        std::io::copy(&mut flate2::read::GzDecoder::new(std::fs::File::open(entry?.path())?), &mut file)?;
    }
    let size = file.metadata()?.len() as f64;
    let before = resident_memory()?;
    let corpus = Corpus::load(&[path.display().to_string()], Default::default())?;
    let taken = resident_memory()?.saturating_sub(before) as f64;
    let measured = format!("{:.0} MB for a file of {:.0} MB: {:.2} times", taken / 1e6, size / 1e6, taken / size);
    report(&format!("Memory of {} CoNLL-U sentences with features", corpus.sentences.len()), measured, "at most twice");
    Ok(())
}

pub fn scale(setup: &Setup) -> Result<()> {
    let train = Corpus::open(setup.path("genia/train"))?;
    let copies = |copies: usize| -> Result<String> {
        let path = setup.scratch.path().join(format!("{copies}.jsonl"));
        let mut file = std::io::BufWriter::new(std::fs::File::create(&path)?);
        for (copy, sentence) in
            (0..copies).flat_map(|copy| train.sentences.iter().map(move |sentence| (copy, sentence)))
        {
            // Each copy has a token of its own, so that no cache can answer for another.
            let mut sentence = Sentence { id: format!("{copy}-{}", sentence.id), ..sentence.clone() };
            sentence.tokens[0] += &copy.to_string();
            writeln!(file, "{}", serde_json::to_string(&native::Line::gold(&sentence))?)?;
        }
        file.flush()?;
        Ok(path.display().to_string())
    };
    let (one, ten) = (copies(1)?, copies(10)?);
    for (command, target) in [("eval", "time at most 12 times"), ("parse", "constant memory")] {
        let (small, large) =
            (run(setup, &[command, &one, "--cache-mb", "64"])?, run(setup, &[command, &ten, "--cache-mb", "64"])?);
        let measured = format!(
            "{} and {} MB, then {} and {} MB: {}",
            ms(small.0),
            small.1,
            ms(large.0),
            large.1,
            ratio(large.0, small.0)
        );
        report(&format!("`{command}` of GENIA train and of ten times that, cold, `--cache-mb 64`"), measured, target);
    }
    Ok(())
}
