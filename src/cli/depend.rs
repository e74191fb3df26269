//! `conjunct depend`

use std::path::Path;

use anyhow::{Result, ensure};
use serde_json::json;

use super::options::CommonOptions;
use super::output::{self, Printer, row};
use super::paths::{InputPath, OutputPath};
use crate::corpus::{Japanese, Sentence};
use crate::dependency::{self, Accuracy, DependencyModel, IrregularArcs, Oracle, Schedule};
use crate::stats;

#[derive(clap::Args)]
pub struct ModelAndCorpora {
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// The model file [default: the built-in parser, trained on wikipedia-ja]
    #[arg(long, value_name = "FILE")]
    model: Option<InputPath>,
}

#[derive(clap::Args, Clone, Copy, Debug)]
pub struct ScheduleArgs {
    /// What tells the parser its right moves
    #[arg(long, default_value = "dynamic")]
    oracle: Oracle,
    /// How many times to go through the corpus
    #[arg(long, default_value_t = 8, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    epochs: u16,
    /// The epochs before the dynamic oracle lets the parser follow its own mistakes
    #[arg(long, short, default_value_t = 2, value_name = "N")]
    k: u16,
    /// The chance that the parser is put right all the same
    #[arg(long, short, default_value_t = 0.1)]
    p: f64,
    /// The same seed gives the same model
    #[arg(long, default_value_t = 1, value_name = "N")]
    seed: u64,
    /// Update on mistakes only, as the paper does, and not on narrow wins
    #[arg(long)]
    no_margin: bool,
}

impl From<ScheduleArgs> for Schedule {
    fn from(ScheduleArgs { oracle, epochs, k, p, seed, no_margin }: ScheduleArgs) -> Self {
        Self { oracle, epochs, k, p, seed, no_margin }
    }
}

#[derive(clap::Subcommand)]
pub enum DependCommand {
    /// Train a parser on a KNP or Kyoto-corpus treebank
    #[command(after_help = "Example:\n  conjunct depend train wikipedia-ja:train --model ja.safetensors")]
    Train {
        #[arg(required = true, value_name = "CORPUS")]
        corpora: Vec<InputPath>,
        /// The model file to write
        #[arg(long = "model", value_name = "FILE", alias = "output")]
        output: OutputPath,
        #[command(flatten)]
        schedule: ScheduleArgs,
    },
    /// Predict the arcs between a file's bunsetsu, and write KNP
    #[command(after_help = "Example:\n  conjunct depend parse sample-ja > parsed.knp")]
    Parse(ModelAndCorpora),
    /// Score the head of every bunsetsu but each sentence's last
    #[command(
        after_help = "Example:\n  conjunct depend eval wikipedia-ja:dev wikipedia-ja:test --model ja.safetensors"
    )]
    Eval(ModelAndCorpora),
    /// Train with each oracle over several seeds, and compare them by McNemar's test
    #[command(after_help = "Example:\n  conjunct depend compare wikipedia-ja:train --test wikipedia-ja:dev --seeds 5")]
    Compare {
        #[arg(required = true, value_name = "CORPUS")]
        corpora: Vec<InputPath>,
        /// The corpora to test on
        #[arg(long, required = true, value_name = "CORPUS", num_args = 1..)]
        test: Vec<InputPath>,
        /// How many times to train with each oracle
        #[arg(long, default_value_t = 5, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
        seeds: u16,
        #[command(flatten)]
        schedule: ScheduleArgs,
    },
}

/// Counts the gold arcs that the transitions cannot build, with a note if there are any.
fn note_irregular_arcs(sentences: &[(&Sentence, &Japanese)]) -> IrregularArcs {
    let found = IrregularArcs::count(sentences.iter().map(|(_, japanese)| *japanese));
    if found != IrregularArcs::default() {
        output::note(&format!(
            "{} crossing and {} backward or missing gold arcs, which the transitions cannot build",
            found.crossing, found.backward
        ));
    }
    found
}

fn evaluate(args: ModelAndCorpora, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let model = DependencyModel::open(args.model.as_deref())?;
    let corpus = common.read_corpus(&args.corpora)?;
    let sentences = dependency::with_bunsetsu(&corpus.sentences)?;
    let found = Accuracy::of(sentences.iter().map(|(_, japanese)| *japanese).zip(&model.parse_all(&sentences)));
    ensure!(found.arcs > 0, "the corpus has no gold arcs to score");
    let irregular = note_irregular_arcs(&sentences);
    if common.json {
        let mut json = serde_json::to_value(found)?;
        json["irregular"] = serde_json::to_value(irregular)?;
        return out.json(&json);
    }
    let line = |name: &str, figure: f64, detail: String| row![name, format!("{figure:.2}"), detail];
    let p_arcs = found.p_arcs;
    let p_arcs_detail = format!("precision {:.2}, recall {:.2}, of {}", p_arcs.precision, p_arcs.recall, p_arcs.gold);
    let rows = [
        line("heads", found.accuracy, format!("{} of {} arcs", found.correct, found.arcs)),
        line("heads and labels", found.labelled_accuracy, String::new()),
        line("whole sentences", found.sentence_accuracy, format!("of {} with an arc", found.sentences)),
        line("F1 of P arcs", p_arcs.f1, p_arcs_detail),
    ];
    Ok(out.table("lrl", &rows)?)
}

fn train(
    corpora: &[InputPath],
    model_path: &Path,
    schedule: Schedule,
    common: &CommonOptions,
    out: &mut Printer,
) -> Result<()> {
    let corpus = common.read_corpus(corpora)?;
    let sentences = dependency::with_bunsetsu(&corpus.sentences)?;
    let irregular = note_irregular_arcs(&sentences);
    let trained = output::with_progress("epoch", |monitor| {
        monitor.start(schedule.epochs.into());
        dependency::train(&sentences, schedule, monitor)
    })?;
    trained.to_file()?.write(model_path)?;
    if common.json {
        return out.json(&json!({"model": model_path, "sentences": sentences.len(), "irregular": irregular}));
    }
    let trained_on = crate::text::plural(sentences.len(), "sentence");
    Ok(out.line(format!("Wrote {}, trained on {trained_on}", model_path.display()))?)
}

fn parse(args: ModelAndCorpora, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let model = DependencyModel::open(args.model.as_deref())?;
    let corpus = common.read_corpus(&args.corpora)?;
    let sentences = dependency::with_bunsetsu(&corpus.sentences)?;
    for ((sentence, japanese), tree) in sentences.iter().zip(model.parse_all(&sentences)) {
        if common.json {
            let bunsetsu: Vec<_> = japanese.bunsetsu.iter().map(|bunsetsu| bunsetsu.span).collect();
            out.json(&json!({
                "id": sentence.id,
                "tokens": sentence.tokens,
                "bunsetsu": bunsetsu,
                "heads": tree.heads,
                "labels": tree.labels,
            }))?;
        } else {
            for line in dependency::to_knp(sentence, japanese, &tree) {
                out.line(line)?;
            }
        }
    }
    Ok(())
}

fn compare_oracles(
    training: &[InputPath],
    test: &[InputPath],
    schedule: Schedule,
    seeds: u16,
    common: &CommonOptions,
    out: &mut Printer,
) -> Result<()> {
    let training = common.read_corpus(training)?;
    let test = common.read_corpus(test)?;
    let training = dependency::with_bunsetsu(&training.sentences)?;
    let test = dependency::with_bunsetsu(&test.sentences)?;
    let by_seed = output::with_progress("epoch", |monitor| {
        dependency::compare_oracles(&training, &test, schedule, seeds, monitor)
    })?;
    let static_mean = by_seed.iter().map(|result| result.static_accuracy).sum::<f64>() / f64::from(seeds);
    let dynamic_mean = by_seed.iter().map(|result| result.dynamic_accuracy).sum::<f64>() / f64::from(seeds);
    if common.json {
        return out.json(&json!({"static": static_mean, "dynamic": dynamic_mean, "seeds": by_seed}));
    }
    let figure = |figure: f64| format!("{figure:.2}");
    let mut rows = vec![row!["seed", "static", "dynamic", "only static right", "only dynamic right", "McNemar"]];
    for result in &by_seed {
        rows.push(row![
            result.seed,
            figure(result.static_accuracy),
            figure(result.dynamic_accuracy),
            result.only_static,
            result.only_dynamic,
            stats::describe_p(result.p)
        ]);
    }
    rows.push(row!["mean", figure(static_mean), figure(dynamic_mean)]);
    Ok(out.table("l", &rows)?)
}

pub fn run(command: DependCommand, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    match command {
        DependCommand::Train { corpora, output, schedule } => train(&corpora, &output, schedule.into(), common, out),
        DependCommand::Parse(args) => parse(args, common, out),
        DependCommand::Eval(args) => evaluate(args, common, out),
        DependCommand::Compare { corpora, test, seeds, schedule } => {
            compare_oracles(&corpora, &test, schedule.into(), seeds, common, out)
        }
    }
}
