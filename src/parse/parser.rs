//! The library's one entry point for parsing.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, anyhow};

use super::Predictor;
use crate::chart::{self, Decoded, Monitor};
use crate::corpus::{Coordination, Keys, Sentence};
use crate::grammar::Grammar;
use crate::score::{self, Language, Scorer, ScorerOptions, Tagger};

/// A grammar with a scorer, which picks the best of the trees that the grammar derives.
pub struct Parser {
    grammar: Grammar,
    scorer: Arc<dyn Scorer>,
    tagger: Tagger,
}

fn check(sentence: &Sentence) -> Result<()> {
    sentence.check().map_err(|cause| anyhow!("sentence {}: {cause}", sentence.id))
}

impl Parser {
    /// With the shipped neural scorer, which reads English with or without tags.
    pub fn new(grammar: Grammar) -> Result<Self> {
        Self::with_scorer(grammar, score::ENGLISH_SCORER)
    }

    /// With a built-in scorer by name, or a file that `conjunct train` wrote.
    pub fn with_scorer(grammar: Grammar, scorer: impl AsRef<Path>) -> Result<Self> {
        let (name, options) = (scorer.as_ref().to_string_lossy(), ScorerOptions::default());
        Ok(Self { grammar, scorer: score::load(&name, &options)?, tagger: Tagger::new(Some(&name), &options) })
    }

    /// With predicted tags where the grammar needs them. Those go on copies, since the caller may
    /// yet change a sentence's words.
    fn tagged<'a>(&self, sentences: &'a [Sentence]) -> Result<Cow<'a, [Sentence]>> {
        sentences.iter().try_for_each(check)?;
        if !self.grammar.uses_tags() || !sentences.iter().any(|sentence| self.tagger.wants(sentence)) {
            return Ok(sentences.into());
        }
        let copies = sentences.to_vec();
        self.tagger.provide(&copies, Language::of(&copies))?;
        Ok(copies.into())
    }

    /// The coordinations of each sentence's best tree; none if the grammar has no tree for it.
    ///
    /// Where rules name tags, a sentence without any gets predicted ones.
    /// Sentences are scored in batches on all cores, so one call for many is much the fastest.
    /// It is an error if one is empty or has more than 400 tokens. All charts together stay under
    /// 1 GB, and a sentence that would need more gets the best tree found within that.
    pub fn parse(&self, sentences: &[Sentence]) -> Result<Vec<Vec<Coordination>>> {
        let sentences = self.tagged(sentences)?;
        let best =
            |_, decoded: Decoded| decoded.parses.into_iter().next().map(|best| best.coordinations).unwrap_or_default();
        Predictor::new(&self.grammar, &*self.scorer).run(
            &sentences.iter().collect::<Vec<_>>(),
            &Monitor::default(),
            best,
        )
    }

    /// Whether some derivation yields exactly the sentence's gold coordinations that have a key.
    pub fn derives(&self, sentence: &Sentence) -> Result<bool> {
        let sentence = &self.tagged(std::slice::from_ref(sentence))?[0];
        let gold = Keys::All.gold(sentence).ok_or_else(|| anyhow!("sentence {} is unannotated", sentence.id))?;
        Ok(chart::try_derive_gold(&self.grammar, sentence, &gold)?.is_some())
    }
}
