//! The options that subcommands share, and loading what they name.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, bail};
use clap::Args;
use strum::VariantArray;

use super::output;
use super::paths::{self, InputPath};
use crate::corpus::{Corpus, Format, Keys, ReadOptions, Sentence};
use crate::eval::{Run, Treebank};
use crate::files::{Encoding, places};
use crate::grammar::{Grammar, GrammarFile, Severity};
use crate::parse::{Decoder, LoadedScorer, Settings};
use crate::score::backend::Device;
use crate::score::{Scorer, ScorerOptions, pairwise};
use crate::workbench::{self, Sentences, Session};

/// How many of a grammar's warnings are printed when it is loaded.
const WARNINGS_SHOWN: usize = 3;

fn parse_encoding(label: &str) -> Result<Encoding, &'static str> {
    let spellings = [
        label.to_owned(),
        label.replace('_', "-"),
        label.replace(['-', '_'], ""),
        label.to_lowercase().replace("cp932", "ms932"),
    ];
    let found = spellings.iter().find_map(|label| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()));
    found.ok_or("unknown encoding; try utf-8, utf-16le, windows-1252, shift_jis or euc-jp")
}

fn input_format_help() -> String {
    let names: Vec<String> = Format::VARIANTS.iter().map(Format::to_string).collect();
    format!("The corpus format, one of {} [default: detected]", names.join(", "))
}

// The options that every subcommand accepts, as they were typed. A doc comment here would become help text.
#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub struct CommonArgs {
    /// A built-in grammar (english, universal, basic, gapped, hara, japanese, phrases), a RON file or an NLTK .cfg
    #[arg(long, short, global = true, value_name = "NAME|FILE")]
    pub grammar: Option<InputPath>,
    /// A built-in scorer (neural, large, universal, multilingual, similarity, alignment, alignment-ja) or a model file; for train, the kind
    #[arg(long, global = true, value_name = "NAME|FILE")]
    pub scorer: Option<InputPath>,
    /// Which coordinations count [default: all]
    #[arg(long, global = true)]
    pub keys: Option<Keys>,
    /// Run networks through libtorch on auto, cpu, cuda[:N] or mps
    #[arg(long, global = true)]
    pub device: Option<Device>,
    /// How many cores to use [default: all]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Print JSON instead of tables
    #[arg(long, global = true)]
    pub json: bool,
    /// The corpus format [default: detected]
    #[arg(
        long,
        global = true,
        value_name = "FORMAT",
        hide_possible_values = true,
        long_help = input_format_help()
    )]
    pub input_format: Option<Format>,
    /// The table column (a name, or a number from 1) or JSON field that holds the text [default: the evident one]
    #[arg(long, global = true, value_name = "NAME|N")]
    pub column: Option<String>,
    /// The encoding of corpus and grammar files [default: detected]
    #[arg(long, global = true, value_name = "NAME", value_parser = parse_encoding)]
    pub encoding: Option<Encoding>,
    /// Stop at a malformed sentence instead of skipping it
    #[arg(long, global = true)]
    pub strict: bool,
    /// Megabytes of scores to keep in memory; eight times as many may stay on disk, and 0 keeps none
    #[arg(long, global = true, value_name = "MB", default_value_t = 256, value_parser = clap::value_parser!(u32).range(..=1 << 20))]
    pub cache_mb: u32,
    /// Megabytes for all charts together; a search that needs more gives its best tree, marked approximate
    #[arg(long, global = true, value_name = "MB", default_value_t = crate::chart::DEFAULT_MEGABYTES, value_parser = clap::value_parser!(u32).range(1..=1 << 16))]
    pub chart_mb: u32,
    /// The pairs of a sentence that the similarity and alignment scorers score before they prune
    #[arg(long, global = true, value_name = "N", default_value_t = pairwise::DEFAULT_BUDGET)]
    pub pair_budget: usize,
}

impl CommonArgs {
    pub fn resolve(&self) -> CommonOptions {
        let read = ReadOptions {
            format: self.input_format,
            encoding: self.encoding,
            strict: self.strict,
            column: self.column.clone(),
        };
        let scoring = ScorerOptions {
            device: self.device,
            cache_bytes: (self.cache_mb as usize) << 20,
            cache_folder: if self.cache_mb > 0 { places::cache().ok() } else { None },
            pair_budget: self.pair_budget,
            ..ScorerOptions::default()
        };
        let settings = Settings {
            corpora: Vec::new(),
            read,
            grammar: self.grammar.clone().map(String::from),
            scorer: self.scorer.clone().map(String::from),
            keys: self.keys,
            scoring,
        };
        CommonOptions { settings, json: self.json }
    }
}

/// The options that every subcommand accepts, resolved into the library's settings.
///
/// Its methods load the corpora, grammar and scorer that the settings name, and report on standard error.
#[derive(Clone)]
pub struct CommonOptions {
    pub settings: Settings,
    /// Whether results are printed as JSON instead of tables.
    pub json: bool,
}

impl CommonOptions {
    /// The settings for these corpora, with what is left open taken from a session if there is one.
    pub fn in_session(&self, corpora: &[InputPath], session: Option<&Session>) -> Self {
        let mut settings = Settings { corpora: paths::names(corpora), ..self.settings.clone() };
        if let Some(session) = session {
            settings = settings.or_stored(session.settings());
        }
        Self { settings, json: self.json }
    }

    pub fn with_scorer(&self, scorer: Option<&str>) -> Self {
        let mut common = self.clone();
        common.settings.scorer = scorer.map(str::to_owned);
        common
    }

    /// Reads the corpora, and reports on standard error whatever was skipped.
    pub fn read_corpus(&self, arguments: &[InputPath]) -> Result<Corpus> {
        self.read(&paths::names(arguments))
    }

    fn read(&self, names: &[String]) -> Result<Corpus> {
        let corpus = Corpus::load(names, self.settings.read.clone())?;
        output::SkipReporter::report_corpus(&corpus);
        Ok(corpus)
    }

    /// The file of the grammar that is named, or else of the one that suits the sentences.
    pub fn grammar_file_for<'a>(&self, sentences: impl IntoIterator<Item = &'a Sentence>) -> Result<GrammarFile> {
        self.settings.grammar_file(self.settings.defaults(sentences).grammar)
    }

    /// The grammar that is named, or else the one that suits the sentences.
    pub fn grammar_for<'a>(&self, sentences: impl IntoIterator<Item = &'a Sentence>) -> Result<Grammar> {
        compile_grammar(&self.grammar_file_for(sentences)?)
    }

    /// The grammar, if one is named. A command that streams loads it before it waits for any input.
    pub fn named_grammar(&self) -> Result<Option<Grammar>> {
        if self.settings.grammar.is_none() {
            return Ok(None);
        }
        Ok(Some(self.grammar_for([])?))
    }

    pub fn read_treebank(&self, arguments: &[InputPath]) -> Result<Arc<Treebank>> {
        Ok(self.treebank_of(self.read_corpus(arguments)?))
    }

    pub fn treebank_of(&self, corpus: Corpus) -> Arc<Treebank> {
        Arc::new(Treebank::new(corpus, self.settings.keys()).with_tagger(self.settings.tagger()))
    }

    /// Reads the corpora of the settings.
    pub fn read_own_corpus(&self) -> Result<Corpus> {
        self.read(&self.settings.corpora)
    }

    /// Reads the corpora of the settings, and applies a session's corrections and notes.
    pub fn read_corrected(&self, session: &Session) -> Result<(Arc<Treebank>, Sentences)> {
        Ok(self.correct(self.read_own_corpus()?, session))
    }

    /// Applies a session's corrections and notes to the corpus of the settings. It warns of those that are not
    /// applied, because their sentence is gone or has changed.
    pub fn correct(&self, corpus: Corpus, session: &Session) -> (Arc<Treebank>, Sentences) {
        let settings = &self.settings;
        let mut sentences = Sentences::restore(session.work_on_sentences(), settings.keys(), settings.tagger());
        let treebank = sentences.take_in(Arc::new(corpus), &settings.corpora);
        for warning in sentences.warnings() {
            output::warn(&warning);
        }
        (treebank, sentences)
    }

    /// Reads the corpora, and finds which of their gold trees the grammar derives. The run is not yet scored.
    pub fn read_and_derive(&self, arguments: &[InputPath]) -> Result<Run> {
        let treebank = self.read_treebank(arguments)?;
        let grammar = self.grammar_for(treebank.sentences())?;
        derive_gold(treebank, grammar)
    }

    pub fn scorer_for(&self, run: &Run) -> Result<Arc<dyn Scorer>> {
        self.load_scorer(&run.grammar, run.treebank.sentences())
    }

    /// Loads the scorer that suits the run, and scores the run with it.
    pub fn load_and_score(&self, run: Run) -> Result<Run> {
        let scorer = self.scorer_for(&run)?;
        score_run(run, &*scorer)
    }

    /// Loads the scorer, with a warning if it does not know the sentences' language.
    pub fn load_scorer(&self, grammar: &Grammar, sentences: &[Sentence]) -> Result<Arc<dyn Scorer>> {
        let LoadedScorer { scorer, warning } = self.settings.load_scorer(grammar, sentences)?;
        if let Some(warning) = warning {
            output::warn(&warning);
        }
        Ok(scorer)
    }
}

/// The folder in which the workbench keeps unsaved work.
pub fn recovery_folder() -> Option<PathBuf> {
    places::data().ok().map(|folder| folder.join("recovery"))
}

/// Opens a session, and says if there is work on it that its file lacks.
pub fn open_session(name: &str) -> Result<Session> {
    let session = Session::open(name)?;
    let outside = workbench::work_outside(&Session::path_of(name), &session, recovery_folder().as_deref());
    for line in &outside {
        output::warn(line);
    }
    Ok(session)
}

/// Finds which gold trees the grammar derives, with a progress bar. The run is not yet scored.
pub fn derive_gold(treebank: Arc<Treebank>, grammar: impl Into<Arc<Grammar>>) -> Result<Run> {
    let run = output::with_progress("deriving", |monitor| Run::new(treebank, grammar.into(), None, monitor))?;
    if run.grammar.has_roles()
        && let Some(note) = run.treebank.uncounted_note()
    {
        output::note(&note);
    }
    if let Some(warning) = crate::eval::tag_warning(&run.grammar, run.treebank.sentences().iter()) {
        output::warn(&warning);
    }
    Ok(run)
}

/// Predicts the run's trees, with a progress bar, and says if any of them is approximate.
pub fn score_run(run: Run, scorer: &dyn Scorer) -> Result<Run> {
    let run = output::with_progress("scoring", |monitor| run.scored(scorer, monitor))?;
    output::note_approximate(&run.approximate(), Decoder::Cky);
    Ok(run)
}

/// The position of the sentence with this id.
pub fn find_sentence(treebank: &Treebank, id: &str) -> Result<usize> {
    if let Some(index) = treebank.find(id) {
        return Ok(index);
    }
    if let Some(skipped) = treebank.corpus.skipped.iter().find(|skipped| skipped.id.as_deref() == Some(id)) {
        bail!("the sentence was skipped: {skipped}");
    }
    let ids = treebank.sentences().iter().map(|sentence| sentence.id.as_str());
    match crate::text::closest(id, ids) {
        Some(near) => bail!("no sentence has the id {id}; did you mean {near}?"),
        None => bail!("no sentence has the id {id}; the first has {}", treebank.sentence(0).id),
    }
}

pub fn sentence_ids<'a>(treebank: &'a Treebank, indices: &[usize]) -> Vec<&'a str> {
    indices.iter().map(|&index| treebank.sentence(index).id.as_str()).collect()
}

/// Compiles a grammar, and says on standard error if it has warnings.
pub fn compile_grammar(file: &GrammarFile) -> Result<Grammar> {
    let (Some(grammar), diagnostics) = Grammar::parse(&file.text) else {
        // The grammar is invalid, and `compile` turns its diagnostics into an error.
        return file.compile();
    };
    let warnings: Vec<_> = diagnostics.iter().filter(|found| found.severity == Severity::Warning).collect();
    for warning in warnings.iter().take(WARNINGS_SHOWN) {
        output::report(&file.describe(warning));
    }
    if warnings.len() > WARNINGS_SHOWN {
        output::note(&format!("`conjunct grammar check {}` lists the other warnings", file.name));
    }
    Ok(grammar)
}
