//! The native format: a JSON object a line.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Constituent, Coordination, Sentence, Span};

/// A sentence as the native format writes it.
#[derive(Serialize)]
pub struct Line<'a> {
    id: &'a str,
    tokens: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    tags: Option<&'a [String]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    coordinations: Option<&'a [Coordination]>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    constituents: Vec<(usize, usize, &'a str, u16)>,
}

impl<'a> Line<'a> {
    pub fn new(sentence: &'a Sentence, coordinations: Option<&'a [Coordination]>) -> Self {
        Self {
            id: &sentence.id,
            tokens: &sentence.tokens,
            tags: sentence.tags.as_deref(),
            coordinations,
            constituents: Vec::new(),
        }
    }

    pub fn gold(sentence: &'a Sentence) -> Self {
        Self::new(sentence, sentence.coordinations.as_deref())
    }

    pub fn with_constituents(mut self, sentence: &'a Sentence) -> Self {
        let row = |c: &'a Constituent| (c.span.start(), c.span.end(), &*c.label, c.depth);
        self.constituents = sentence.constituents.iter().map(row).collect();
        self
    }
}

#[derive(Deserialize)]
#[serde(expecting = "an object with \"tokens\"")]
struct StoredSentence {
    id: Option<Value>,
    tokens: Vec<String>,
    tags: Option<Vec<String>>,
    coordinations: Option<Vec<StoredCoordination>>,
    #[serde(default)]
    constituents: Vec<(usize, usize, Box<str>, u16)>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with \"key\" and \"conjuncts\"")]
struct StoredCoordination {
    key: Option<[usize; 2]>,
    conjuncts: Vec<[usize; 2]>,
    label: Option<String>,
}

/// Reads one line. Unknown fields are passed over, so that `parse` output reads back.
pub fn parse(line: &str) -> Result<Sentence, String> {
    let stored: StoredSentence = serde_json::from_str(line).map_err(|error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        format!("invalid JSON at column {}: {cause}", error.column())
    })?;
    let span = |[start, end]: [usize; 2]| Span::new(start, end);
    let coordination = |stored: StoredCoordination| Coordination {
        key: stored.key.map(span),
        conjuncts: stored.conjuncts.into_iter().map(span).collect(),
        label: stored.label,
    };
    let mut constituents = Vec::new();
    for (start, end, label, depth) in stored.constituents {
        if start >= end || end > stored.tokens.len() {
            return Err(format!("the constituent [{start},{end}) is empty or leaves the sentence"));
        }
        constituents.push(Constituent { span: Span::new(start, end), label, depth });
    }
    Ok(Sentence {
        id: match stored.id {
            None => String::new(),
            Some(Value::String(id)) => id,
            Some(Value::Number(id)) => id.to_string(),
            Some(_) => return Err("\"id\" must be a string".into()),
        },
        tokens: stored.tokens,
        tags: stored.tags,
        coordinations: stored.coordinations.map(|all| all.into_iter().map(coordination).collect()),
        constituents,
        ..Sentence::default()
    })
}
