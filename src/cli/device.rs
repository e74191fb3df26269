//! `conjunct device`

use std::time::Instant;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::options::CommonOptions;
use super::output::{Printer, row};
use super::paths::InputPath;
use crate::chart::{Decoded, Monitor};
use crate::corpus::Sentence;
use crate::grammar::Grammar;
use crate::parse::Predictor;
use crate::score::backend::{Device, Products};
use crate::score::{self, ScorerOptions};

/// The largest difference of scores that is no fault. Recent GPUs multiply with 10 bits of precision by default, and a
/// real fault is far larger.
const TOLERANCE: f32 = 0.05;
/// How many of the best trees of each sentence are compared.
const TREES: usize = 3;

#[derive(clap::Args)]
#[command(after_help = "\
Scores the corpus on the default back end and on --device (auto if not given), with nothing cached, and
exits with 1 if the scores differ. Without --scorer, it checks neural and similarity.

Examples:
  conjunct device
  conjunct device genia:dev --device cuda:1")]
pub struct Args {
    /// The sentences to score; a larger corpus gives truer speeds
    #[arg(value_name = "CORPUS", default_value = "sample")]
    corpora: Vec<InputPath>,
}

#[derive(Serialize)]
struct Speed {
    back_end: String,
    sentences_per_second: f64,
}

/// How one scorer fares on the default back end and on the device.
#[derive(Serialize)]
struct ScorerCheck<'a> {
    scorer: &'a str,
    default: Speed,
    device: Speed,
    /// The most by which the two back ends differ on the score of a tree.
    largest_difference: f32,
}

/// Returns the speed of the scorer called `name` on a device, and the scores of the best trees of every sentence.
fn measure(
    name: &str,
    device: Option<Device>,
    grammar: &Grammar,
    sentences: &[&Sentence],
) -> Result<(Speed, Vec<f32>)> {
    // Eight-bit products would differ from the device by more than some faults do.
    let options = ScorerOptions { device, products: Products::Exact, cache_bytes: 0, ..ScorerOptions::default() };
    let scorer = score::load(name, &options)?;
    let scores = |_, decoded: Decoded| decoded.parses.iter().map(|parse| parse.score).collect::<Vec<_>>();
    let predictor = Predictor { trees: TREES, ..Predictor::new(grammar, &*scorer) };
    // The first run also pays for starting the device, so the second is timed.
    let found = predictor.run(sentences, &Monitor::default(), scores)?.concat();
    let started = Instant::now();
    Predictor { trees: 1, ..predictor }.run(sentences, &Monitor::default(), |_, _| ())?;
    let sentences_per_second = sentences.len() as f64 / started.elapsed().as_secs_f64();
    Ok((Speed { back_end: Device::back_end(device)?, sentences_per_second }, found))
}

fn print_table(checks: &[ScorerCheck], out: &mut Printer) -> Result<()> {
    let heading = |speed: &Speed| format!("{}, sentences/s", speed.back_end);
    let cell = |speed: &Speed| format!("{:.0}", speed.sentences_per_second);
    let mut rows = vec![row!["scorer", heading(&checks[0].default), heading(&checks[0].device), "largest difference"]];
    for ScorerCheck { scorer, default, device, largest_difference } in checks {
        rows.push(row![scorer, cell(default), cell(device), format!("{largest_difference:.6}")]);
    }
    Ok(out.table("l", &rows)?)
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    ensure!(
        cfg!(feature = "torch"),
        "this build has no torch feature, and so no device to check; scripts/build-torch.sh makes one that has"
    );
    let corpus = common.read_corpus(&args.corpora)?;
    let grammar = common.settings.grammar_file("basic")?.compile()?;
    let sentences: Vec<&Sentence> = corpus.sentences.iter().collect();
    let scorers = match common.settings.scorer.as_deref() {
        Some(name) => vec![name],
        None => vec![score::ENGLISH_SCORER, "similarity"],
    };
    let checked_device = common.settings.scoring.device.unwrap_or(Device::Auto);
    let mut checks = Vec::new();
    for scorer in scorers {
        let (default, expected) = measure(scorer, None, &grammar, &sentences)?;
        let (device, found) = measure(scorer, Some(checked_device), &grammar, &sentences)?;
        ensure!(expected.iter().any(|&score| score != 0.0), "the grammar finds no pair to score in this corpus");
        ensure!(found.len() == expected.len(), "{} gives {scorer} scores that are not numbers", device.back_end);
        let differences = expected.iter().zip(found).map(|(a, b)| (a - b).abs());
        let largest_difference = differences.max_by(f32::total_cmp).unwrap_or_default();
        checks.push(ScorerCheck { scorer, default, device, largest_difference });
    }
    let agrees = checks.iter().all(|check| check.largest_difference <= TOLERANCE);
    let name = &checks[0].device.back_end;
    if common.json {
        out.json(&serde_json::json!({"agrees": agrees, "scorers": checks}))?;
    } else {
        print_table(&checks, out)?;
        if agrees {
            out.line(format!("The scores of {name} agree with the default back end's."))?;
        }
    }
    ensure!(agrees, "the scores of {name} differ by more than {TOLERANCE}; do not rely on this device");
    Ok(())
}
