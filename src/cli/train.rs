//! `conjunct train`

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use clap::ValueEnum;
use indicatif::{HumanDuration, ProgressBar};

use super::UsageError;
use super::fetch::ByteMeter;
use super::options::{self, CommonOptions};
use super::output::{self, Printer, row};
use super::paths::{self, InputPath, OutputPath};
use super::tagging::StreamTagger;
use crate::corpus::{Corpus, Sentence};
use crate::fetch;
use crate::score::Defaults;
use crate::score::model_file::ModelFile;
use crate::train::{self, Epoch, Observer, ScorerKind, TrainingTask};

/// The steps of the progress bar for one epoch, or for all that the teacher reads.
const BAR_STEPS: u64 = 1000;

#[derive(clap::Args)]
#[command(override_usage = "conjunct train [OPTIONS] --dev <CORPUS> --output <FILE> <CORPUS>...")]
#[command(after_help = "\
The best epoch on --dev is kept. An interrupted run resumes when the same command is given again.

Examples:
  conjunct train genia:train --scorer alignment --dev genia:dev --output hara.safetensors
  conjunct train mine.txt --scorer neural --init neural --dev held-out.txt --output tuned.safetensors
  conjunct train ewt:train --encoder google-bert/bert-base-cased --adapter --dev ewt:dev --output bert.safetensors
  conjunct train ewt:train --teacher bert.safetensors --unlabelled texts --dev ewt:dev --output small.safetensors")]
pub struct Args {
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// The corpus on which the best epoch is chosen
    #[arg(long, value_name = "CORPUS")]
    dev: Vec<InputPath>,
    /// The model file to write
    #[arg(long, short, value_name = "FILE")]
    output: Option<OutputPath>,
    /// Sizes and rates: a RON file, or neural, encoder, adapter, student, universal, similarity-small or similarity-paper
    #[arg(long, value_name = "NAME|FILE")]
    config: Option<InputPath>,
    /// How many epochs to train; for similarity, of each stage
    #[arg(long, value_name = "N")]
    epochs: Option<usize>,
    #[arg(
        long,
        default_value_t = 1,
        value_name = "N",
        help = "Runs with one seed, on one machine and number of threads, give the same model"
    )]
    seed: u64,
    /// Fine-tune this built-in scorer or model file
    #[arg(long, value_name = "NAME|FILE")]
    init: Option<InputPath>,
    /// Pretrained word2vec or GloVe vectors, for the similarity scorer
    #[arg(long, value_name = "FILE", conflicts_with = "init")]
    vectors: Option<InputPath>,
    /// Build on this pretrained BERT-family encoder: a model of the Hugging Face hub, as NAME or NAME@REVISION,
    /// which is downloaded, or a folder with config.json, model.safetensors, and tokenizer.json or vocab.txt
    #[arg(long, value_name = "NAME|DIR", conflicts_with = "init")]
    encoder: Option<InputPath>,
    /// Leave the encoder as it is and train a small adapter on it; the model file then only names the encoder
    #[arg(long, requires = "encoder")]
    adapter: bool,
    /// Also learn what this neural scorer says; several, or A+B, teach together
    #[arg(long, value_name = "NAME|FILE")]
    teacher: Vec<InputPath>,
    /// More text, of which only the teacher's reading is learned
    #[arg(long, value_name = "CORPUS", requires = "teacher")]
    unlabelled: Vec<InputPath>,
    /// Start again even if there is a checkpoint
    #[arg(long)]
    restart: bool,
}

/// Shows a training run on standard error: a bar, and a line for each epoch.
struct TrainingProgress {
    bar: ProgressBar,
    first_report: Option<FirstReport>,
}

/// The point from which the pace of training is measured. A resumed run has some epochs done from the start.
#[derive(Clone, Copy)]
struct FirstReport {
    at: Instant,
    epochs_done: f64,
}

impl TrainingProgress {
    fn time_left(&self, done: f64, epochs: usize) -> Option<Duration> {
        let first = self.first_report.filter(|first| done > first.epochs_done)?;
        let seconds = first.at.elapsed().as_secs_f64() * (epochs as f64 - done) / (done - first.epochs_done);
        Duration::try_from_secs_f64(seconds).ok()
    }

    /// The end of a line, such as `, 3 minutes left`. It is empty until the pace is known.
    fn time_left_suffix(&self, done: f64, epochs: usize) -> String {
        self.time_left(done, epochs).map(|left| format!(", {} left", HumanDuration(left))).unwrap_or_default()
    }
}

impl Observer for TrainingProgress {
    fn notice(&mut self, message: &str) {
        self.bar.suspend(|| output::note(message));
    }

    #[cfg(feature = "torch")]
    fn preparing(&mut self, done: f64) {
        self.bar.set_length(BAR_STEPS);
        self.bar.set_position((BAR_STEPS as f64 * done) as u64);
        self.bar.set_message("the teacher reads");
    }

    fn progress(&mut self, done: f64, epochs: usize) {
        self.first_report.get_or_insert(FirstReport { at: Instant::now(), epochs_done: done });
        self.bar.set_length(BAR_STEPS * epochs as u64);
        self.bar.set_position((BAR_STEPS as f64 * done) as u64);
        let left = self.time_left_suffix(done, epochs);
        self.bar.set_message(format!("epoch {}/{epochs}{left}", done.ceil()));
    }

    fn epoch(&mut self, result: &Epoch, epochs: usize) {
        let Epoch { epoch, stage, loss, exact_f1, seconds, .. } = result;
        let left = if *epoch < epochs { self.time_left_suffix(*epoch as f64, epochs) } else { String::new() };
        let kept = if result.kept { ", kept" } else { "" };
        let line = format!(
            "epoch {epoch}/{epochs} ({stage}): loss {loss:.3}, dev exact F1 {exact_f1:.2}{kept}; {seconds:.0} s{left}"
        );
        self.bar.suspend(|| output::report(&line));
    }
}

/// The kind of scorer to train, which `--scorer` names.
fn scorer_kind(common: &CommonOptions) -> Result<ScorerKind, UsageError> {
    let name = common.settings.scorer.as_deref().unwrap_or("neural");
    ScorerKind::from_str(name, true).map_err(|_| {
        UsageError(format!(
            "train takes --scorer neural, similarity or alignment, not {name}; --init names a model to fine-tune"
        ))
    })
}

/// Reads the sentences of `--unlabelled`, and keeps only their words.
fn read_unlabelled(corpora: &[InputPath], common: &CommonOptions) -> Result<Vec<Sentence>> {
    if corpora.is_empty() {
        return Ok(Vec::new());
    }
    let sentences = common.read_corpus(corpora)?.sentences;
    Ok(sentences.into_iter().map(|sentence| Sentence::from_tokens("", sentence.tokens)).collect())
}

fn note_unannotated(corpora: &[Corpus]) {
    let sentences = corpora.iter().flat_map(|corpus| &corpus.sentences);
    let unannotated = sentences.filter(|sentence| sentence.coordinations.is_none()).count();
    if unannotated > 0 {
        output::note(&format!("{} cannot be trained on", crate::text::plural(unannotated, "unannotated sentence")));
    }
}

/// Prints the best epoch of each stage. `best` is the epoch that was written.
fn print_stages(history: &[Epoch], best: &Epoch, out: &mut Printer) -> Result<()> {
    let mut heads = row!["stage", "best epoch", "dev exact F1", "dev whole F1"];
    if best.independent_f1.is_some() {
        heads.push("exact F1 without the chart".to_owned());
    }
    let mut rows = vec![heads];
    for stage in history.chunk_by(|a, b| a.stage == b.stage) {
        // Going backwards makes the earliest of equally good epochs win.
        let Some(top) = stage.iter().rev().max_by(|a, b| a.exact_f1.total_cmp(&b.exact_f1)) else { continue };
        let mut row = row![top.stage, top.epoch, format!("{:.2}", top.exact_f1), format!("{:.2}", top.whole_f1)];
        if let Some(f1) = stage.iter().filter_map(|epoch| epoch.independent_f1).reduce(f64::max) {
            row.push(format!("{f1:.2}"));
        }
        rows.push(row);
    }
    Ok(out.table("l", &rows)?)
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let kind = scorer_kind(common)?;
    kind.check_build()?;
    // `--dev` and `--output` are required only now, since no argument helps in a build that cannot train.
    if args.dev.is_empty() {
        return Err(UsageError("train needs --dev CORPUS, on which the best epoch is chosen".into()).into());
    }
    let model = args.output.ok_or_else(|| UsageError("train needs --output FILE, the model to write".into()))?;
    if cfg!(feature = "torch") && common.settings.scoring.device.is_none() {
        output::note(crate::score::backend::Device::automatic_choice());
    }
    let init = args.init.as_deref().map(ModelFile::open).transpose()?;
    let corpora: Vec<Corpus> =
        args.corpora.chunks(1).map(|argument| common.read_corpus(argument)).collect::<Result<_>>()?;
    let dev = common.read_corpus(&args.dev)?;
    let unlabelled = read_unlabelled(&args.unlabelled, common)?;
    let default_grammar = kind.grammar(Defaults::of(&corpora[0].sentences, args.init.as_deref()));
    let grammar = options::compile_grammar(&common.settings.grammar_file(default_grammar)?)?;
    // `--scorer` names a kind here, so the tagger is that of the model to fine-tune.
    let sentences: Vec<&Sentence> = corpora.iter().chain([&dev]).flat_map(|corpus| &corpus.sentences).collect();
    StreamTagger::new(&common.with_scorer(args.init.as_deref())).provide_for(&grammar, &sentences)?;
    note_unannotated(&corpora);
    let encoder = args.encoder.map(|name| fetch::encoder::pretrained(&name, &ByteMeter::new())).transpose()?;
    let teacher = paths::names(&args.teacher).join("+");
    let task = TrainingTask {
        kind,
        corpora: corpora
            .iter()
            .map(|corpus| corpus.sentences.iter().filter(|sentence| sentence.coordinations.is_some()).collect())
            .collect(),
        dev: &dev.sentences,
        grammar: &grammar,
        keys: common.settings.keys(),
        output: model.to_path_buf(),
        config: args.config.map(String::from),
        epochs: args.epochs,
        seed: args.seed,
        init,
        vectors: args.vectors.as_deref().map(PathBuf::from),
        encoder,
        adapter: args.adapter,
        teacher: if teacher.is_empty() { None } else { Some(teacher) },
        unlabelled: unlabelled.iter().collect(),
        scoring: common.settings.scoring.clone(),
        restart: args.restart,
    };
    super::process::keep_freed_memory();
    let mut progress = TrainingProgress { bar: output::progress_bar("{bar:30} {percent}% {msg}"), first_report: None };
    let history = train::train(&task, &mut progress);
    progress.bar.finish_and_clear();
    let history =
        history.map_err(|error| crate::score::with_fetch_advice(error, args.init.as_deref().unwrap_or_default()))?;
    let best = history.iter().rfind(|epoch| epoch.kept).ok_or_else(|| anyhow!("no epoch was kept"))?;
    if common.json {
        return out.json(&serde_json::json!({"output": task.output, "best": best, "epochs": history}));
    }
    print_stages(&history, best, out)?;
    Ok(out.line(format!("Wrote epoch {} to {}", best.epoch, task.output.display()))?)
}
