//! A corpus and a grammar as a report takes them: as they are named, or as a session has them on the screen.

use std::sync::Arc;

use anyhow::Result;
use serde_json::Value;

use super::options::{self, CommonOptions};
use super::paths::InputPath;
use crate::corpus::Corpus;
use crate::eval::{Run, Treebank};
use crate::export::Provenance;
use crate::grammar::GrammarFile;
use crate::workbench::{self, Sentences, Session};

// The arguments that name what a report is of. A doc comment here would become help text.
#[derive(clap::Args)]
pub struct WorkArgs {
    #[arg(required_unless_present = "session", value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// Take corrections, notes and tags from this session, and its corpus, grammar, scorer and keys unless others are named
    #[arg(long, value_name = "FILE")]
    session: Option<InputPath>,
}

/// A treebank with the user's corrections and notes, and the settings that go with it.
pub struct Work {
    /// The command line's options, with what they leave open taken from the session.
    pub common: CommonOptions,
    pub treebank: Arc<Treebank>,
    pub sentences: Sentences,
    /// This is empty if none is named.
    pub session: Session,
}

impl WorkArgs {
    pub fn has_session(&self) -> bool {
        self.session.is_some()
    }

    pub fn open(&self, common: &CommonOptions) -> Result<Work> {
        self.open_with(common, |_| {})
    }

    /// `prepare` may change the corpus before the session's work is laid over it.
    pub fn open_with(&self, common: &CommonOptions, prepare: impl FnOnce(&mut Corpus)) -> Result<Work> {
        let session = self.session.as_deref().map(options::open_session).transpose()?;
        let common = common.in_session(&self.corpora, session.as_ref());
        let session = session.unwrap_or_default();
        let mut corpus = common.read_own_corpus()?;
        prepare(&mut corpus);
        let (treebank, sentences) = common.correct(corpus, &session);
        Ok(Work { common, treebank, sentences, session })
    }
}

impl Work {
    fn has_session_grammar(&self) -> bool {
        self.common.settings.grammar.is_none() && !self.session.grammar.name.is_empty()
    }

    /// The grammar that is named, or else the session's as its editor had it, or else the one that suits the corpus.
    pub fn grammar_file(&self) -> Result<GrammarFile> {
        if self.has_session_grammar() {
            return self.session.current_grammar();
        }
        self.common.grammar_file_for(self.treebank.sentences())
    }

    /// Finds which gold trees the grammar derives. The run is not yet scored.
    pub fn derive(&self) -> Result<Run> {
        options::derive_gold(Arc::clone(&self.treebank), options::compile_grammar(&self.grammar_file()?)?)
    }

    /// What a figure of the whole corpus is of. `is_scored` says whether a scorer has a part in it.
    pub fn provenance(&self, is_scored: bool) -> Provenance {
        let settings = &self.common.settings;
        let defaults = settings.defaults(self.treebank.sentences());
        let stored = &self.session.grammar;
        let grammar = if self.has_session_grammar() {
            Provenance::grammar_name(&workbench::short_name(&stored.name), stored.unsaved_text.is_some())
        } else {
            workbench::short_name(settings.grammar.as_deref().unwrap_or(defaults.grammar))
        };
        let scorer = if is_scored { settings.scorer.as_deref().unwrap_or(defaults.scorer) } else { Provenance::NONE };
        Provenance {
            corpus: Provenance::corpus_name(workbench::corpus_name(&settings.corpora), &self.treebank),
            grammar,
            scorer: workbench::short_name(scorer),
            keys: self.treebank.keys.name(),
            search: String::new(),
            filter: "all".into(),
        }
    }
}

/// Adds the fields of `provenance` to a JSON object.
pub fn with_provenance(mut json: Value, provenance: &Provenance) -> Result<Value> {
    if let (Some(fields), Value::Object(more)) = (json.as_object_mut(), serde_json::to_value(provenance)?) {
        fields.extend(more);
    }
    Ok(json)
}
