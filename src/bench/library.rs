//! The rows that time library calls.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Result, ensure};
use rayon::prelude::*;

use super::{Setup, best_time, dense, ms, ratio, report};
use crate::annotate;
use crate::chart::{self, Batching, Monitor, SearchOptions};
use crate::corpus::{Corpus, Keys, Sentence};
use crate::eval::{self, Run, Status, Treebank, tally};
use crate::grammar::{Grammar, GrammarFile};
use crate::parse::Predictor;
use crate::score::model_file::ModelFile;
use crate::score::similarity::Similarity;
use crate::score::{self, Batch, PairQuery, Scorer, ScorerOptions, ScoringRequest};
use crate::suggest::preferences::{self, TreeLists};
use crate::suggest::{self, Options, Ranking};

/// Two scores of a tree that differ by less than this differ only by rounding.
const ROUNDING: f32 = 1e-3;

fn genia(setup: &Setup, split: &str) -> Result<Arc<Treebank>> {
    Ok(Arc::new(Treebank::new(Corpus::open(setup.data_path(&format!("genia/{split}")))?, Keys::All)))
}

fn neural_scorer() -> Result<Arc<dyn Scorer>> {
    score::load("neural", &ScorerOptions::default())
}

/// The score of each sentence's best tree, by the real chart.
fn best_scores(grammar: &Grammar, scorer: &dyn Scorer, sentences: &[&Sentence]) -> Result<Vec<f32>> {
    let mut scores = Vec::new();
    for batch in sentences.chunks(16) {
        let decoded = chart::decode(grammar, scorer, batch, SearchOptions::best(1))?;
        scores.extend(decoded.iter().map(|decoded| decoded.parses[0].score));
    }
    Ok(scores)
}

pub fn decoding(setup: &Setup) -> Result<()> {
    let dev = genia(setup, "dev")?;
    let scorer = neural_scorer()?;
    let sentences: Vec<&Sentence> = dev.sentences().iter().collect();
    for name in ["basic", "gapped"] {
        let grammar = Grammar::open(name)?;
        let exact = best_scores(&grammar, &*scorer, &sentences)?;
        let plain = dense::decode(&grammar, &*scorer, &sentences)?;
        ensure!(
            exact.iter().zip(&plain).all(|(exact, plain)| exact + ROUNDING >= *plain),
            "the baseline found a better tree"
        );
        let missed = exact.iter().zip(&plain).filter(|(exact, plain)| **exact > **plain + ROUNDING).count();
        let own = best_time(9, || best_scores(&grammar, &*scorer, &sentences))?;
        let baseline = best_time(3, || dense::decode(&grammar, &*scorer, &sentences))?;
        let measured = format!(
            "{}, {} the dense CKY ({}, which misses {missed} best trees)",
            ms(own),
            ratio(baseline, own),
            ms(baseline)
        );
        report(&format!("Decoding GENIA dev with `{name}`, scores cached, one core"), measured);
    }
    Ok(())
}

pub fn edits(setup: &Setup) -> Result<()> {
    let train = genia(setup, "train")?;
    let monitor = Monitor::default();
    let scorer = neural_scorer()?;
    let edited = |name: &str, from: &str, to: &str| {
        let text = GrammarFile::open(name, None)?.text;
        ensure!(text.contains(from), "{name} has no {from}");
        anyhow::Ok(GrammarFile::unsaved(name, &text.replacen(from, to, 1)))
    };
    let rerun = |before: &Run, file: &GrammarFile| {
        Run::new(Arc::clone(&before.treebank), Arc::new(file.compile()?), Some(before), &monitor)
    };
    let fresh = |treebank: &Arc<Treebank>, name: &str| {
        Run::new(Arc::clone(treebank), Arc::new(Grammar::open(name)?), None, &monitor)
    };

    let basic = fresh(&train, "basic")?;
    let added = edited("basic", "CJT SEP COORD", "CJT SEP COORD | CJT CC <RB> CJT")?;
    let widened = edited("basic", "CJT CC CJT", "CJT CC W? CJT | CJT W CC CJT")?;
    let replaced = edited("basic", "W -> *", "W -> V\", \"V -> *")?;
    let measured = format!(
        "{} for a new rule, {} for a widened one, {} if every sentence must be derived again",
        ms(best_time(5, || rerun(&basic, &added))?),
        ms(best_time(5, || rerun(&basic, &widened))?),
        ms(best_time(5, || rerun(&basic, &replaced))?)
    );
    report("Edit to new coverage, GENIA train", measured);

    let structural = edited("english", "CJT SEP COORD", "CJT SEP W? COORD")?;
    for (treebank, split) in [(genia(setup, "dev")?, "dev"), (Arc::clone(&train), "train")] {
        let before = fresh(&treebank, "english")?.scored(&*scorer, &monitor)?;
        let elapsed = best_time(3, || Ok(rerun(&before, &structural)?.scored(&*scorer, &monitor)?.exact_f1()))?;
        report(
            &format!("Edit to new predictions and F1 with `english`, {split}, every sentence affected"),
            ms(elapsed),
        );
    }
    let elapsed = best_time(3, || {
        suggest::suggest(&basic, Options { ranking: Ranking::Pooled, limit: 15, only: None }, &monitor)
    })?;
    report("`suggest` on GENIA train from `basic`, first ranked list", ms(elapsed));
    Ok(())
}

pub fn cold_scoring(setup: &Setup) -> Result<()> {
    let dev = genia(setup, "dev")?;
    let grammar = Grammar::open("english")?;
    let cold = |device| {
        let scorer = score::load("neural", &ScorerOptions { device, cache_bytes: 0, ..ScorerOptions::default() })?;
        best_time(3, || tally(Predictor::new(&grammar, &*scorer), dev.sentences(), Keys::All))
    };
    let own = cold(None)?;
    let measured = if cfg!(feature = "torch") {
        let torch = cold(Some(score::backend::Device::Cpu))?;
        format!("{}, {} libtorch's speed ({})", ms(own), ratio(torch, own), ms(torch))
    } else {
        format!("{}; build with --features torch for the baseline", ms(own))
    };
    report("Cold scoring of GENIA dev, all cores", measured);
    Ok(())
}

/// Wraps a scorer, or a batch of one, and counts the calls for scores that reach it.
struct CallCounter<'a, T> {
    inner: T,
    calls: &'a AtomicUsize,
}

impl Scorer for CallCounter<'_, Similarity> {
    fn prepare<'a>(&'a self, requests: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>> {
        Ok(Box::new(CallCounter { inner: self.inner.prepare(requests)?, calls: self.calls }))
    }
}

impl Batch for CallCounter<'_, Box<dyn Batch + '_>> {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        self.calls.fetch_add(1, Ordering::Relaxed);
        self.inner.score(queries)
    }
}

pub fn batching(setup: &Setup) -> Result<()> {
    let dev = genia(setup, "dev")?;
    let grammar = Grammar::open("basic")?;
    let calls = AtomicUsize::new(0);
    let sentences: Vec<&Sentence> = dev.sentences().iter().take(200).collect();
    let scorer = CallCounter { inner: Similarity::new(ModelFile::open("similarity")?, None)?, calls: &calls };
    for (batching, name) in [
        (Batching::ByNode, "node by node (Algorithm 1)"),
        (Batching::ByLevel, "by level (2)"),
        (Batching::AcrossSentences, "across 20 sentences (3)"),
    ] {
        let elapsed = best_time(1, || {
            for batch in sentences.chunks(20) {
                chart::decode(&grammar, &scorer, batch, SearchOptions { trees: 1, batching })?;
            }
            Ok(())
        })?;
        report(
            &format!("`similarity` on 200 dev sentences, {name}"),
            format!("{} calls, {}", calls.swap(0, Ordering::Relaxed), ms(elapsed)),
        );
    }
    Ok(())
}

pub fn decisions(setup: &Setup) -> Result<()> {
    let scorer = neural_scorer()?;
    let monitor = Monitor::default();
    for (name, folder) in [("GENIA dev", "genia/dev"), ("MASC", "masc")] {
        let treebank =
            Arc::new(Treebank::new(Corpus::load(&[setup.data_path(folder)], Default::default())?, Keys::All));
        let run =
            Run::new(treebank, Arc::new(Grammar::open("english")?), None, &monitor)?.scored(&*scorer, &monitor)?;
        let wrong = (0..run.treebank.len()).into_par_iter().filter(|&index| run.status(index) == Status::MisParsed);
        let all: Vec<Option<usize>> =
            wrong.map(|index| annotate::decisions_needed(&run, index, &*scorer)).collect::<Result<_>>()?;
        let mut needed: Vec<usize> = all.iter().flatten().copied().collect();
        needed.sort_unstable();
        let mean = needed.iter().sum::<usize>() as f64 / needed.len() as f64;
        let median = needed[needed.len() / 2];
        let measured =
            format!("mean {mean:.2}, median {median}, of {}; {} not reached", needed.len(), all.len() - needed.len());
        report(&format!("Decisions until a mis-parsed sentence of {name} is right"), measured);
    }
    Ok(())
}

/// Twenty made-up preferences of many shapes, as the items of a RON list.
fn twenty_preferences() -> String {
    const PATTERNS: [&str; 10] = [
        "[..] .. [<X> ..]",
        "[<X> ..] .. [..]",
        "[.. <X>] .. [..]",
        "[..] .. [.. <X>]",
        "<X> [..] .. [..]",
        "[..] .. [..] <X>",
        "[<X> ..] .. [<X> ..]",
        "[.. <X> ..] .. [..]",
        "[<=1> ..] .. [<=1> ..] <X>",
        "[*] .. [<X> ..]",
    ];
    let preference = |number: usize| {
        let pattern = PATTERNS[number % 10].replace('X', ["NN*", "JJ", "DT", "IN"][number % 4]);
        format!("(\"{pattern}\", {}),", [1.0, -1.5, 0.5, 2.0, -1.0][number % 5])
    };
    (0..20).map(preference).collect()
}

pub fn preferences(setup: &Setup) -> Result<()> {
    let scorer = neural_scorer()?;
    let monitor = Monitor::default();
    let dev = genia(setup, "dev")?;
    let plain = GrammarFile::open("english", None)?.text;
    let preferring = plain.replace("    rules: [", &format!("preferences: [{}], rules: [", twenty_preferences()));
    let compiled = |text: &str| GrammarFile::unsaved("english", text).compile().map(Arc::new);
    let run = |text: &str| Run::new(Arc::clone(&dev), compiled(text)?, None, &monitor)?.scored(&*scorer, &monitor);
    let time_edit = |text: &str, from: &str, to: &str| {
        let before = run(text)?;
        best_time(7, || Ok(before.with_grammar(compiled(&text.replacen(from, to, 1))?, &*scorer, &monitor)?.exact_f1()))
    };
    let widen_rule = |text: &str| time_edit(text, "CJT SEP COORD", "CJT SEP W? COORD");
    let weight = time_edit(&preferring, "\", 1)", "\", 1.5)")?;
    let with = widen_rule(&preferring)?;
    let without = widen_rule(&plain)?;
    let measured = format!(
        "{}: {} a rule edit that touches every sentence ({}), and {} one without preferences ({})",
        ms(weight),
        ratio(weight, with),
        ms(with),
        ratio(weight, without),
        ms(without)
    );
    report("A raised weight among 20 preferences to new F1, GENIA dev", measured);
    let run = run(&plain)?;
    let first_list =
        best_time(3, || preferences::for_corpus(&TreeLists::new(&run, &*scorer, &monitor)?, 12, &monitor))?;
    report("`suggest --preferences` on GENIA dev, first list", ms(first_list));
    Ok(())
}

pub fn search(setup: &Setup) -> Result<()> {
    let train = genia(setup, "train")?;
    let mut times = Vec::new();
    for text in [
        "'between' [..] 'and' [..]",
        "[<=1> .. <=2>] .. [<=1> .. <=2>]",
        "<=1> .. <=2> .. <=1> <=2> 'and'",
        r"/\w+(ase|in)s?/&<NN*>+ 'and'",
    ] {
        let query = eval::SentenceQuery::parse(text)?;
        let count =
            || Ok((0..train.len()).into_par_iter().filter_map(|index| query.matches(&train, index, None)).count());
        times.push(format!("{} for `{text}`", ms(best_time(5, count)?)));
    }
    report("Searching GENIA train", times.join(", "));
    Ok(())
}
