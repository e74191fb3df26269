//! A treebank with its corrections, as a corpus file.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Result, bail};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use crate::corpus::native::NativeLine;
use crate::corpus::{Sentence, Token, bracket, conllu_lines};

/// The formats that a corpus can be written in.
#[derive(Clone, Copy, PartialEq, Debug, Default, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum CorpusFormat {
    /// The native format, a JSON object a line
    #[default]
    Jsonl,
    /// A sentence a line, with brackets around its conjuncts
    #[strum(to_string = "bracket", serialize = "brackets")]
    Bracket,
    /// CoNLL-U with the coordinations in a comment; a source in CoNLL-U keeps all its lines
    Conllu,
}

const PHRASE_TREES: &str = "phrase trees";

/// The kinds of things that a source has and a written file will not.
#[derive(Default)]
pub struct Losses(BTreeSet<&'static str>);

impl Losses {
    /// Notes what this sentence loses in a format.
    pub fn add(&mut self, format: CorpusFormat, sentence: &Sentence, has_constituents: bool) {
        let is_bracket = format == CorpusFormat::Bracket;
        let is_conllu = format == CorpusFormat::Conllu;
        let has_unfit_id = || sentence.id.contains(['\n', '\r']) || sentence.id.trim() != sentence.id;
        let any_token =
            |has: fn(Token) -> bool| is_bracket && sentence.word_lines.is_some() && sentence.each_token().any(has);
        let kinds = [
            (PHRASE_TREES, !sentence.constituents.is_empty() && (format != CorpusFormat::Jsonl || !has_constituents)),
            ("dependency trees", !is_conllu && sentence.has_dependencies()),
            ("bunsetsu dependencies and morphology", sentence.japanese.is_some()),
            ("written text and offsets", format != CorpusFormat::Jsonl && sentence.written().is_some()),
            ("lemmas", any_token(|token| token.lemma().is_some())),
            ("features", any_token(|token| token.features().is_some())),
            ("UPOS tags", any_token(|token| token.upos().is_some_and(|upos| Some(upos) != token.tag()))),
            ("multiword tokens", is_bracket && !sentence.multiwords().is_empty()),
            ("spaces and brackets in ids and labels", is_bracket && !bracket::keeps_names(sentence)),
            ("empty tags", format != CorpusFormat::Jsonl && sentence.tags.iter().flatten().any(String::is_empty)),
            ("line breaks in words", is_bracket && sentence.tokens.iter().any(|word| word.contains(['\n', '\r']))),
            (
                "tabs and line breaks in words",
                is_conllu && sentence.tokens.iter().any(|word| word.contains(['\t', '\n', '\r'])),
            ),
            ("line breaks and outer spaces in ids", is_conllu && has_unfit_id()),
        ];
        self.0.extend(kinds.into_iter().filter(|(_, is_lost)| *is_lost).map(|(kind, _)| kind));
    }

    /// Whether the phrase trees are lost, and nothing else is.
    pub fn is_only_phrase_trees(&self) -> bool {
        self.0.len() == 1 && self.0.contains(PHRASE_TREES)
    }

    /// The kinds in a list, if there are any.
    pub fn describe(&self) -> Option<String> {
        (!self.0.is_empty()).then(|| Vec::from_iter(self.0.iter().copied()).join(", "))
    }
}

impl CorpusFormat {
    pub fn losses(self, sentences: &[Sentence], has_constituents: bool) -> Losses {
        let mut losses = Losses::default();
        for sentence in sentences {
            losses.add(self, sentence, has_constituents);
        }
        losses
    }

    pub fn of_path(path: &Path) -> Self {
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "jsonl" | "json" | "ndjson" => Self::Jsonl,
            "conllu" | "conllup" | "conll" => Self::Conllu,
            _ => Self::Bracket,
        }
    }

    /// What comes before the sentences.
    pub fn heading(self) -> String {
        if self == Self::Bracket { format!("{}\n", bracket::HEADING) } else { String::new() }
    }

    /// What a file in this format keeps of lines of CoNLL-U that gave no sentence.
    pub fn kept_of(self, unread_lines: &str) -> &str {
        if self == Self::Conllu { unread_lines } else { "" }
    }

    /// A sentence as the file has it, with the last line end.
    pub fn lines(self, sentence: &Sentence, has_constituents: bool) -> Result<String> {
        let line = match self {
            Self::Conllu => return conllu_lines::write(sentence, sentence.coordinations.as_deref()),
            Self::Bracket => {
                if let Err(cause) = bracket::check_nesting(sentence.coordinations.as_deref().unwrap_or_default()) {
                    bail!("brackets cannot show the sentence {}, since {cause}; JSON Lines can", sentence.id);
                }
                bracket::write(sentence).replace(['\n', '\r'], " ")
            }
            Self::Jsonl if has_constituents => {
                crate::text::json(&NativeLine::gold(sentence).with_constituents(sentence))?
            }
            Self::Jsonl => crate::text::json(&NativeLine::gold(sentence))?,
        };
        Ok(line + "\n")
    }
}
