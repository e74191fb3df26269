//! Predicted tags for sentences that come a few at a time.

use std::sync::Arc;

use anyhow::Result;

use super::options::CommonOptions;
use super::output;
use crate::corpus::Sentence;
use crate::eval::tag_warning;
use crate::grammar::Grammar;
use crate::score::{Language, Tagger};

/// Predicts tags for a stream of sentences, one window of them at a time.
pub struct StreamTagger {
    tagger: Arc<Tagger>,
    /// The language of the first window. It is kept, so that a short last window is not taken for another language.
    language: Option<Language>,
    /// Whether the grammar's tags have been compared with those of a window.
    has_checked: bool,
}

impl StreamTagger {
    pub fn new(common: &CommonOptions) -> Self {
        Self { tagger: common.settings.tagger(), language: None, has_checked: false }
    }

    pub fn provide(&mut self, sentences: &[&Sentence]) -> Result<()> {
        if sentences.is_empty() {
            return Ok(());
        }
        let all = sentences.iter().copied();
        let language = *self.language.get_or_insert_with(|| Language::of(all.clone()));
        self.tagger.provide(all, language)
    }

    /// Predicts tags only if the grammar names some. The first time, it warns if they cannot match.
    pub fn provide_for(&mut self, grammar: &Grammar, sentences: &[&Sentence]) -> Result<()> {
        if grammar.uses_tags() && !sentences.is_empty() {
            self.provide(sentences)?;
            if !self.has_checked {
                self.has_checked = true;
                warn_if_tags_cannot_match(grammar, sentences);
            }
        }
        Ok(())
    }
}

/// Warns if the grammar names tags that these sentences cannot have. The tagger must have seen them.
pub fn warn_if_tags_cannot_match(grammar: &Grammar, sentences: &[&Sentence]) {
    if let Some(warning) = tag_warning(grammar, sentences.iter().copied()) {
        output::warn(&warning);
    }
}
