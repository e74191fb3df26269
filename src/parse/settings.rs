//! What to read and what to parse it with. The screen, the commands and the library all work from this one value.

use std::sync::Arc;

use anyhow::Result;

use crate::corpus::{Keys, ReadOptions, Sentence};
use crate::grammar::{Grammar, GrammarFile};
use crate::score::{self, Defaults, Scorer, ScorerOptions, Tagger, Unscored};

/// The user's choices. A choice that is left open falls to a session, and then to [`Defaults`].
#[derive(Clone, Default)]
pub struct Settings {
    pub corpora: Vec<String>,
    pub read: ReadOptions,
    pub grammar: Option<String>,
    pub scorer: Option<String>,
    pub keys: Option<Keys>,
    pub scoring: ScorerOptions,
}

/// A scorer that is ready, and what its user should know about it.
pub struct LoadedScorer {
    pub scorer: Arc<dyn Scorer>,
    /// Says that the scorer does not know the language of the sentences.
    pub warning: Option<String>,
}

impl Settings {
    /// Fills what these settings leave open from those that a session has stored.
    ///
    /// The grammar stays as it is, because a session holds a grammar's unsaved text and not only its name.
    pub fn or_stored(mut self, stored: Self) -> Self {
        if self.corpora.is_empty() {
            self.corpora.clone_from(&stored.corpora);
        }
        // The way in which a session reads its own corpora says nothing about other files.
        if self.corpora == stored.corpora {
            self.read.format = self.read.format.or(stored.read.format);
            self.read.encoding = self.read.encoding.or(stored.read.encoding);
            self.read.column = self.read.column.or(stored.read.column);
        }
        self.scorer = self.scorer.or(stored.scorer);
        self.keys = self.keys.or(stored.keys);
        self
    }

    pub fn keys(&self) -> Keys {
        self.keys.unwrap_or(Defaults::ENGLISH.keys)
    }

    pub fn defaults<'a>(&self, sentences: impl IntoIterator<Item = &'a Sentence>) -> Defaults {
        Defaults::of(sentences, self.scorer.as_deref())
    }

    /// The grammar that is named, or else the built-in one called `default`.
    pub fn grammar_file(&self, default: &str) -> Result<GrammarFile> {
        GrammarFile::open(self.grammar.as_deref().unwrap_or(default), self.read.encoding)
    }

    pub fn tagger(&self) -> Arc<Tagger> {
        Arc::new(Tagger::new(self.scorer.as_deref(), &self.scoring))
    }

    /// The scorer that is named, or else the one that suits the sentences. A grammar without roles needs none.
    pub fn load_scorer(&self, grammar: &Grammar, sentences: &[Sentence]) -> Result<LoadedScorer> {
        if !grammar.has_roles() {
            return Ok(LoadedScorer { scorer: Arc::new(Unscored), warning: None });
        }
        let name = self.scorer.as_deref().unwrap_or(self.defaults(sentences).scorer);
        let scorer = score::load(name, &self.scoring)?;
        let warning = score::language_warning(name, &*scorer, sentences);
        Ok(LoadedScorer { scorer, warning })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_session_fills_what_is_left_open_and_reads_only_its_own_corpora_its_way() {
        let stored = Settings {
            corpora: vec!["old.csv".into()],
            read: ReadOptions { column: Some("body".into()), ..ReadOptions::default() },
            scorer: Some("large".into()),
            keys: Some(Keys::Standard),
            ..Settings::default()
        };
        let resumed = Settings { keys: Some(Keys::Any), ..Settings::default() }.or_stored(stored.clone());
        assert_eq!(resumed.corpora, ["old.csv"]);
        assert_eq!(resumed.read, stored.read);
        assert_eq!(resumed.scorer, stored.scorer);
        assert_eq!(resumed.keys(), Keys::Any);

        let moved_on = Settings { corpora: vec!["new.csv".into()], ..Settings::default() }.or_stored(stored);
        assert_eq!(moved_on.read, ReadOptions::default());
    }
}
