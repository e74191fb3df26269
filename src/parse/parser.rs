//! The one entry point for parsing sentences that are not a treebank's, for the library and for `conjunct parse`.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, anyhow, ensure};

use super::{Analysis, Decoder, Predictor, Settings, Tree};
use crate::chart::{self, Decoded, Monitor, Parse};
use crate::corpus::{Coordination, Keys, Sentence};
use crate::flag_advice;
use crate::grammar::Grammar;
use crate::score::{self, Language, Scorer, Tagger};

/// The most trees that can be asked of one sentence.
pub const MOST_TREES: u16 = 10_000;
/// So many sentences are tagged between two looks at whether the work is still wanted.
const TAGGED_AT_A_TIME: usize = 512;

/// A grammar with a scorer, which picks the best of the trees that the grammar derives.
pub struct Parser {
    grammar: Grammar,
    scorer: Arc<dyn Scorer>,
    /// The scorer's name, unless it was left to the sentences to choose one.
    scorer_name: Option<String>,
    tagger: Arc<Tagger>,
    keys: Keys,
}

/// Lets another thread stop a call of [`Parser::analyse`], which then fails. Its clones stop the same calls.
#[derive(Clone, Default, Debug)]
pub struct Cancellation(Arc<Monitor>);

impl Cancellation {
    /// Stops the calls that were given this, and any later ones.
    pub fn cancel(&self) {
        self.0.cancel();
    }
}

impl Parser {
    /// Makes a parser with the shipped neural scorer, which reads English with or without tags.
    pub fn new(grammar: Grammar) -> Result<Self> {
        Self::with_scorer(grammar, score::ENGLISH_SCORER)
    }

    /// Makes a parser with a built-in scorer by name, or with a file that `conjunct train` wrote.
    pub fn with_scorer(grammar: Grammar, scorer: impl AsRef<Path>) -> Result<Self> {
        let name = scorer.as_ref().to_string_lossy();
        let settings = Settings { scorer: Some(name.to_string()), ..Settings::default() };
        let scorer = score::load(&name, &settings.scoring).map_err(flag_advice::removed_from)?;
        Ok(Self::with_settings(grammar, scorer, &settings))
    }

    /// Makes a parser of a grammar and a scorer, each built in or a file, as `conjunct parse` does: without a
    /// scorer it takes `neural`, and without a grammar `english`, or `universal` for a scorer of many languages.
    /// It keeps no scores between calls.
    pub fn open(grammar: Option<&Path>, scorer: Option<&Path>) -> Result<Self> {
        let name = |path: &Path| path.to_string_lossy().into_owned();
        let mut settings = Settings { grammar: grammar.map(name), scorer: scorer.map(name), ..Settings::default() };
        settings.scoring.cache_bytes = 0;
        let open = || {
            let grammar = settings.grammar_file(settings.defaults([]).grammar)?.compile()?;
            let scorer = settings.load_scorer(&grammar, &[])?.scorer;
            Ok(Self::with_settings(grammar, scorer, &settings))
        };
        open().map_err(flag_advice::removed_from)
    }

    pub(crate) fn with_settings(grammar: Grammar, scorer: Arc<dyn Scorer>, settings: &Settings) -> Self {
        Self { grammar, scorer, scorer_name: settings.scorer.clone(), tagger: settings.tagger(), keys: settings.keys() }
    }

    pub(crate) fn grammar(&self) -> &Grammar {
        &self.grammar
    }

    /// The coordinations of each sentence's best tree; none if the grammar has no tree for it.
    ///
    /// Where rules name tags, a sentence without any gets predicted ones.
    /// Sentences are scored in batches on all cores, so one call for many is much the fastest.
    /// It is an error if one is empty or has more than 400 tokens. All charts together stay under
    /// 1 GB, and a sentence that would need more gets the best tree found within that.
    pub fn parse(&self, sentences: &[Sentence]) -> Result<Vec<Vec<Coordination>>> {
        check_all(sentences)?;
        let analyses = self.analyse(sentences.to_vec(), 1, &Cancellation::default())?;
        Ok(analyses.iter().map(|analysis| analysis.coordinations().to_vec()).collect())
    }

    /// Cuts running text into sentences as [`Sentence::all_in`] does, and finds up to `trees` trees of each.
    pub fn parse_text(&self, text: &str, trees: usize) -> Result<Vec<Analysis>> {
        self.analyse(Sentence::all_in(text), trees, &Cancellation::default())
    }

    /// Finds the best trees of each sentence, as many as `trees` says, from 1 to 10,000.
    ///
    /// It works as [`Self::parse`] does, but a sentence that cannot be parsed is only marked as skipped.
    pub fn analyse(
        &self,
        sentences: Vec<Sentence>,
        trees: usize,
        cancellation: &Cancellation,
    ) -> Result<Vec<Analysis>> {
        ensure!((1..=MOST_TREES.into()).contains(&trees), "the number of trees must be from 1 to {MOST_TREES}");
        let mut analyses: Vec<Analysis> = sentences.into_iter().map(Analysis::pending).collect();
        self.tag(&parsable(&analyses), &cancellation.0).map_err(flag_advice::removed_from)?;
        self.fill(&mut analyses, Decoder::Cky, trees, &cancellation.0).map_err(flag_advice::removed_from)?;
        for analysis in &mut analyses {
            // The caller may yet change a sentence's words, which the predicted tags would not follow.
            analysis.sentence.predicted_tags.take();
        }
        Ok(analyses)
    }

    /// Says why the scorer cannot be expected to work on these sentences, if it knows another language or needs tags.
    pub fn warning(&self, sentences: &[Sentence]) -> Option<String> {
        let name = self.scorer_name.as_deref().unwrap_or(score::ENGLISH_SCORER);
        Some(score::language_warning(name, &*self.scorer, sentences)?.replace("--scorer", "the scorer"))
    }

    /// Whether some derivation yields exactly the sentence's gold coordinations that have a key.
    pub fn derives(&self, sentence: &Sentence) -> Result<bool> {
        check_all(std::slice::from_ref(sentence))?;
        // The tags go on a copy, since the caller may yet change the sentence's words.
        let sentence = &sentence.clone();
        self.tag(&[sentence], &Monitor::default()).map_err(flag_advice::removed_from)?;
        let gold = Keys::All.gold(sentence).ok_or_else(|| anyhow!("sentence {} is unannotated", sentence.id))?;
        let derivation = chart::try_derive_gold(&self.grammar, sentence, &gold);
        Ok(derivation.map_err(|error| flag_advice::removed_from(error.into()))?.is_some())
    }

    /// Predicts tags for the sentences that have none, if the grammar names any.
    fn tag(&self, sentences: &[&Sentence], monitor: &Monitor) -> Result<()> {
        if !self.grammar.uses_tags() {
            return Ok(());
        }
        let language = Language::of(sentences.iter().copied());
        for some in sentences.chunks(TAGGED_AT_A_TIME) {
            monitor.check()?;
            self.tagger.provide(some.iter().copied(), language)?;
        }
        Ok(())
    }

    /// Gives up to `trees` trees to each pending analysis. Their sentences have been tagged if the grammar needs it.
    pub(crate) fn fill(
        &self,
        analyses: &mut [Analysis],
        decoder: Decoder,
        trees: usize,
        monitor: &Monitor,
    ) -> Result<()> {
        let sentences = parsable(analyses);
        let predictor = Predictor { decoder, trees, ..Predictor::new(&self.grammar, &*self.scorer) };
        let results = predictor.run(&sentences, monitor, |index, mut decoded: Decoded| {
            let parses = std::mem::take(&mut decoded.parses).into_iter();
            (parses.map(|parse| self.tree(sentences[index], parse)).collect(), decoded)
        })?;
        for (analysis, (trees, decoded)) in analyses.iter_mut().filter(|one| one.skipped.is_none()).zip(results) {
            analysis.trees = trees;
            analysis.is_approximate = decoded.approximate;
            analysis.costly_rule = decoded.costly_rule;
        }
        Ok(())
    }

    fn tree(&self, sentence: &Sentence, parse: Parse) -> Tree {
        let mut coordinations = parse.coordinations;
        // A predicted list without a key is shown under `Keys::All` too, though evaluation does not count it.
        if self.keys == Keys::Standard {
            coordinations = self.keys.filter(sentence, &coordinations);
        }
        let brackets = (!self.grammar.has_roles()).then(|| parse.derivation.bracketed(&self.grammar, sentence));
        Tree { score: parse.score, coordinations, brackets }
    }
}

fn check_all(sentences: &[Sentence]) -> Result<()> {
    for sentence in sentences {
        sentence.check().map_err(|cause| anyhow!("sentence {}: {cause}", sentence.id))?;
    }
    Ok(())
}

/// The sentences of those analyses that were not skipped.
pub fn parsable(analyses: &[Analysis]) -> Vec<&Sentence> {
    analyses.iter().filter(|analysis| analysis.skipped.is_none()).map(|analysis| &analysis.sentence).collect()
}
