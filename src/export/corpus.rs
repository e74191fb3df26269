//! A treebank with its corrections, as a corpus file.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Result, bail};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use crate::corpus::native::NativeLine;
use crate::corpus::{Sentence, Token, bracket};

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
}

const PHRASE_TREES: &str = "phrase trees";

/// The kinds of things that a source has and a written file will not.
#[derive(Default)]
pub struct Losses(BTreeSet<&'static str>);

impl Losses {
    /// Notes what this sentence loses in a format.
    pub fn add(&mut self, format: CorpusFormat, sentence: &Sentence, has_constituents: bool) {
        let is_bracket = format == CorpusFormat::Bracket;
        let any_token =
            |has: fn(Token) -> bool| is_bracket && sentence.word_lines.is_some() && sentence.each_token().any(has);
        let kinds = [
            (PHRASE_TREES, !sentence.constituents.is_empty() && (is_bracket || !has_constituents)),
            ("dependency trees", sentence.has_dependencies()),
            ("bunsetsu dependencies and morphology", sentence.japanese.is_some()),
            ("running text and offsets", format != CorpusFormat::Jsonl && sentence.written().is_some()),
            ("lemmas", any_token(|token| token.lemma().is_some())),
            ("features", any_token(|token| token.features().is_some())),
            ("UPOS tags", any_token(|token| token.upos().is_some_and(|upos| Some(upos) != token.tag()))),
            ("multiword tokens", is_bracket && !sentence.multiwords().is_empty()),
            ("spaces and brackets in ids and labels", is_bracket && !bracket::keeps_names(sentence)),
            ("empty tags", is_bracket && sentence.tags.iter().flatten().any(String::is_empty)),
            ("line breaks in words", is_bracket && sentence.tokens.iter().any(|word| word.contains(['\n', '\r']))),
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
        let is_json = path
            .extension()
            .is_some_and(|end| ["jsonl", "json", "ndjson"].iter().any(|json| end.eq_ignore_ascii_case(json)));
        if is_json { Self::Jsonl } else { Self::Bracket }
    }

    /// What comes before the sentences.
    pub fn heading(self) -> String {
        if self == Self::Bracket { format!("{}\n", bracket::HEADING) } else { String::new() }
    }

    /// A sentence as one line of the file, with its line end.
    pub fn line(self, sentence: &Sentence, has_constituents: bool) -> Result<String> {
        let line = match self {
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
