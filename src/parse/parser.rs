//! The one entry point for parsing sentences that are not a treebank's, for the library and for `conjunct parse`.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, anyhow};

use super::{Decoder, Predictor, Settings};
use crate::chart::{self, Decoded, Monitor, Parse};
use crate::corpus::{Coordination, Keys, Sentence};
use crate::flag_advice;
use crate::grammar::{Grammar, Rule};
use crate::score::{self, Language, Scorer, Tagger};

/// A grammar with a scorer, which picks the best of the trees that the grammar derives.
pub struct Parser {
    grammar: Grammar,
    scorer: Arc<dyn Scorer>,
    tagger: Arc<Tagger>,
    keys: Keys,
}

/// One of a sentence's trees.
pub struct ParsedTree {
    pub score: f32,
    pub coordinations: Vec<Coordination>,
    /// The whole derivation in brackets, for a grammar without roles, which finds no coordinations.
    pub brackets: Option<String>,
}

/// What the parser makes of one sentence.
#[derive(Default)]
pub struct SentenceAnalysis {
    /// The best tree comes first. There are none if the grammar does not derive the sentence.
    pub trees: Vec<ParsedTree>,
    /// Whether the search was cut short, so that a better tree may exist.
    pub is_approximate: bool,
    /// The rule that took the chart over its budget, if one did.
    pub costly_rule: Option<Rule>,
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

    pub(crate) fn with_settings(grammar: Grammar, scorer: Arc<dyn Scorer>, settings: &Settings) -> Self {
        Self { grammar, scorer, tagger: settings.tagger(), keys: settings.keys() }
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
        let sentences = self.tagged_copies(sentences).map_err(flag_advice::removed_from)?;
        let sentences: Vec<&Sentence> = sentences.iter().collect();
        let analyses = self.analyse(&sentences, Decoder::Cky, 1).map_err(flag_advice::removed_from)?;
        let best = |analysis: SentenceAnalysis| analysis.trees.into_iter().next().map(|best| best.coordinations);
        Ok(analyses.into_iter().map(|analysis| best(analysis).unwrap_or_default()).collect())
    }

    /// Whether some derivation yields exactly the sentence's gold coordinations that have a key.
    pub fn derives(&self, sentence: &Sentence) -> Result<bool> {
        let sentence = &self.tagged_copies(std::slice::from_ref(sentence)).map_err(flag_advice::removed_from)?[0];
        let gold = Keys::All.gold(sentence).ok_or_else(|| anyhow!("sentence {} is unannotated", sentence.id))?;
        let derivation = chart::try_derive_gold(&self.grammar, sentence, &gold);
        Ok(derivation.map_err(|error| flag_advice::removed_from(error.into()))?.is_some())
    }

    /// The sentences, checked, with predicted tags where the grammar needs them. The tags go on copies, since the
    /// caller may yet change a sentence's words.
    fn tagged_copies<'a>(&self, sentences: &'a [Sentence]) -> Result<Cow<'a, [Sentence]>> {
        for sentence in sentences {
            sentence.check().map_err(|cause| anyhow!("sentence {}: {cause}", sentence.id))?;
        }
        if !self.grammar.uses_tags() || !sentences.iter().any(|sentence| self.tagger.wants(sentence)) {
            return Ok(sentences.into());
        }
        let copies = sentences.to_vec();
        self.tagger.provide(&copies, Language::of(&copies))?;
        Ok(copies.into())
    }

    /// Up to `trees` trees of each sentence. The sentences have been checked, and tagged if the grammar needs it.
    pub(crate) fn analyse(
        &self,
        sentences: &[&Sentence],
        decoder: Decoder,
        trees: usize,
    ) -> Result<Vec<SentenceAnalysis>> {
        let predictor = Predictor { decoder, trees, ..Predictor::new(&self.grammar, &*self.scorer) };
        predictor.run(sentences, &Monitor::default(), |index, decoded: Decoded| SentenceAnalysis {
            trees: decoded.parses.into_iter().map(|parse| self.tree(sentences[index], parse)).collect(),
            is_approximate: decoded.approximate,
            costly_rule: decoded.costly_rule,
        })
    }

    fn tree(&self, sentence: &Sentence, parse: Parse) -> ParsedTree {
        let mut coordinations = parse.coordinations;
        // A predicted list without a key is shown under `Keys::All` too, though evaluation does not count it.
        if self.keys == Keys::Standard {
            coordinations = self.keys.filter(sentence, &coordinations);
        }
        let brackets = (!self.grammar.has_roles()).then(|| parse.derivation.bracketed(&self.grammar, sentence));
        ParsedTree { score: parse.score, coordinations, brackets }
    }
}
