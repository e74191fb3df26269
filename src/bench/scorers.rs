//! The rows about the shipped scorers' speed and memory.

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::{Setup, best_time, ms, ratio, report};
use crate::chart::Monitor;
use crate::corpus::{Corpus, Sentence};
use crate::grammar::Grammar;
use crate::parse::Predictor;
use crate::score::{self, Scorer, ScorerOptions};

/// A scorer that remembers nothing, so that every run does all the work.
fn uncached(name: &str) -> Result<std::sync::Arc<dyn Scorer>> {
    score::load(name, &ScorerOptions { cache_bytes: 0, ..ScorerOptions::default() })
}

/// The time from sentences to their best trees, on this many threads.
fn parsing_time(grammar: &Grammar, scorer: &dyn Scorer, sentences: &[&Sentence], threads: usize) -> Result<Duration> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    let predictor = Predictor::new(grammar, scorer);
    best_time(2, || pool.install(|| predictor.run(sentences, &Monitor::default(), |_, _| ())))
}

/// The words a second of the script that `BASELINE` names, if it names one. The script is given a file with a
/// sentence a line, the encoder's `tokenizer.json` and a number of threads, and prints one number.
fn baseline_speed(setup: &Setup, sentences: &[&Sentence], threads: usize) -> Result<Option<f64>> {
    let Some(script) = std::env::var_os("BASELINE") else { return Ok(None) };
    let path = setup.scratch.path().join("sentences.txt");
    let lines: Vec<String> = sentences.iter().map(|sentence| sentence.tokens.join(" ")).collect();
    std::fs::write(&path, lines.join("\n"))?;
    let encoder = score::encoder_of("large")?.context("large has no encoder")?;
    let tokenizer = encoder.find(|_| true)?.join("tokenizer.json");
    let mut best = 0.0_f64;
    for _ in 0..2 {
        let output = super::python().arg(&script).args([&path, &tokenizer]).arg(threads.to_string()).output()?;
        ensure!(output.status.success(), "the baseline failed: {}", String::from_utf8_lossy(&output.stderr));
        best = best.max(String::from_utf8(output.stdout)?.trim().parse()?);
    }
    Ok(Some(best))
}

pub fn large(setup: &Setup) -> Result<()> {
    let dev = Corpus::open(setup.data_path("genia/dev"))?;
    // A sentence without a key is never encoded, and would only flatter the figure.
    let has_key = |sentence: &&Sentence| sentence.tokens.iter().any(|word| word == "and" || word == "or");
    let sentences: Vec<&Sentence> = dev.sentences.iter().filter(has_key).collect();
    let words: usize = sentences.iter().map(|sentence| sentence.len()).sum();
    let grammar = Grammar::open("english")?;
    let scorer = uncached("large")?;
    for threads in [1, 2] {
        let speed = words as f64 / parsing_time(&grammar, &*scorer, &sentences, threads)?.as_secs_f64();
        let measured = match baseline_speed(setup, &sentences, threads)? {
            Some(baseline) => format!("{speed:.0}, {:.2} times the baseline ({baseline:.0})", speed / baseline),
            None => format!("{speed:.0}; set BASELINE for the comparison"),
        };
        let work = format!("Words a second of `large` on GENIA dev, chart included, {threads} of the cores");
        report(&work, measured);
    }
    Ok(())
}

/// The time of a whole run of `parse` on one sentence that it has not seen, with the cache as a first use left it.
pub fn start(setup: &Setup) -> Result<()> {
    for scorer in ["large", "multilingual"] {
        let mut count = 0;
        let mut parse = || {
            let mut child = Command::new(&setup.program)
                .args(["parse", "-", "--scorer", scorer])
                .env("CONJUNCT_CACHE", setup.scratch.path().join("start"))
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .spawn()?;
            count += 1;
            writeln!(child.stdin.take().context("the program has no input")?, "Tea and milk for {count}.")?;
            ensure!(child.wait()?.success(), "conjunct parse --scorer {scorer} failed");
            Ok(())
        };
        let first = best_time(1, &mut parse)?;
        let later = best_time(5, &mut parse)?;
        let measured = format!("{}; the first use takes {}", ms(later), ms(first));
        report(&format!("`parse` of one sentence with `{scorer}`, loading included"), measured);
    }
    Ok(())
}

pub fn universal(setup: &Setup) -> Result<()> {
    let dev = Corpus::open(setup.data_path("ewt/dev.conllu"))?;
    let sentences: Vec<&Sentence> = dev.sentences.iter().collect();
    let grammar = Grammar::open("english")?;
    let neural = parsing_time(&grammar, &*uncached("neural")?, &sentences, 1)?;
    let universal = parsing_time(&grammar, &*uncached("universal")?, &sentences, 1)?;
    let measured = format!("{}, {} the speed of `neural` ({})", ms(universal), ratio(neural, universal), ms(neural));
    report("Cold scoring of EWT dev with `universal`, one core", measured);
    Ok(())
}
