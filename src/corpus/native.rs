//! The native format: a JSON object a line.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::word_lines::{BLANK, Morphologies, Multiword, OwnColumns, TagColumn, WordLines};
use super::{Constituent, Coordination, Sentence, Span, Token, Written};
use crate::flag_advice;

/// A sentence as the native format writes it.
#[derive(Serialize)]
pub struct NativeLine<'a> {
    id: &'a str,
    tokens: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    tags: Option<Vec<&'a str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    upos: Option<Vec<&'a str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lemmas: Option<Vec<&'a str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    features: Option<Vec<&'a str>>,
    /// The start, the end and the written form of each multiword token.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    multiwords: Vec<(usize, usize, &'a str)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    coordinations: Option<&'a [Coordination]>,
    /// The start, the end, the label and the depth of each phrase.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    constituents: Vec<(usize, usize, &'a str, u16)>,
    #[serde(flatten)]
    written: Option<&'a Written>,
}

impl<'a> NativeLine<'a> {
    pub fn new(sentence: &'a Sentence, coordinations: Option<&'a [Coordination]>) -> Self {
        // A column is left out unless some token has a value in it.
        let column = |value: fn(Token<'a>) -> Option<&'a str>| {
            let is_given = sentence.word_lines.is_some() && sentence.each_token().any(|token| value(token).is_some());
            is_given.then(|| sentence.each_token().map(|token| value(token).unwrap_or(BLANK)).collect())
        };
        let tags = sentence.tag_list();
        let multiword = |one: &'a Multiword| (one.words.start(), one.words.end(), &*one.form);
        Self {
            id: &sentence.id,
            tokens: &sentence.tokens,
            upos: column(|token| token.upos()).filter(|upos| Some(upos) != tags.as_ref()),
            tags,
            lemmas: column(Token::lemma),
            features: column(Token::features),
            multiwords: sentence.multiwords().iter().map(multiword).collect(),
            coordinations,
            constituents: Vec::new(),
            written: sentence.written(),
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

/// A native object as it is read, before its fields are checked against each other.
#[derive(Deserialize)]
#[serde(expecting = "an object with \"tokens\"")]
struct StoredSentence {
    id: Option<Value>,
    /// Strings, or objects as Prodigy and spaCy write them.
    tokens: Option<Vec<Value>>,
    #[serde(default)]
    text: Value,
    tags: Option<Vec<String>>,
    // Earlier releases passed over fields of these names, whatever they held, so no value may be an error.
    #[serde(default)]
    upos: Value,
    #[serde(default)]
    lemmas: Value,
    #[serde(default)]
    features: Value,
    #[serde(default)]
    multiwords: Value,
    #[serde(default)]
    offsets: Value,
    #[serde(default)]
    start: Value,
    coordinations: Option<Vec<StoredCoordination>>,
    #[serde(default)]
    constituents: Vec<(usize, usize, Box<str>, u16)>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with \"key\" and \"conjuncts\"")]
struct StoredCoordination {
    key: Option<[TokenPosition; 2]>,
    conjuncts: Vec<[TokenPosition; 2]>,
    label: Option<String>,
}

impl From<StoredCoordination> for Coordination {
    fn from(stored: StoredCoordination) -> Self {
        let span = |[start, end]: [TokenPosition; 2]| Span::new(start.0, end.0);
        Self {
            key: stored.key.map(span),
            conjuncts: stored.conjuncts.into_iter().map(span).collect(),
            label: stored.label,
        }
    }
}

/// Reads the value of the field `coordinations` on its own.
pub fn coordinations(json: &str) -> Result<Option<Vec<Coordination>>, String> {
    let stored: Option<Vec<StoredCoordination>> = from_json(json)?;
    Ok(stored.map(|all| all.into_iter().map(Coordination::from).collect()))
}

/// An end of a span. It is read as a float, since pandas and R write `2.0` for 2.
#[derive(Deserialize)]
#[serde(try_from = "f64")]
struct TokenPosition(usize);

impl TryFrom<f64> for TokenPosition {
    type Error = String;

    fn try_from(number: f64) -> Result<Self, String> {
        if number >= 0.0 && number.fract() == 0.0 {
            Ok(Self(number as usize))
        } else {
            Err(format!("a span needs whole numbers from 0, not {number}"))
        }
    }
}

/// What one JSON object of a corpus holds.
pub enum JsonContent {
    Sentence(Sentence),
    /// Text that is still to be split.
    Text {
        id: Option<String>,
        text: String,
    },
}

fn from_json<'a, T: Deserialize<'a>>(line: &'a str) -> Result<T, String> {
    serde_json::from_str(line).map_err(|error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        format!("{} JSON at column {}: {cause}", if error.is_data() { "unexpected" } else { "invalid" }, error.column())
    })
}

fn id_of(value: Option<Value>) -> Result<Option<String>, String> {
    match value {
        None | Some(Value::Null) => Ok(None),
        Some(Value::String(id)) => Ok(Some(id).filter(|id| !id.is_empty())),
        Some(Value::Number(id)) => Ok(Some(id.to_string())),
        Some(_) => Err("\"id\" must be a string".into()),
    }
}

/// Reads one line. Unknown fields are passed over, so that `parse` output reads back.
/// `field` names the text, which otherwise counts only where there are no tokens.
pub fn object(line: &str, field: Option<&str>, morphologies: &mut Morphologies) -> Result<JsonContent, String> {
    if field.is_some() {
        return text_object(from_json(line)?, field);
    }
    let mut stored = match from_json::<StoredSentence>(line) {
        Ok(stored) => stored,
        Err(fault) => {
            // The object may be another program's. Those give `tags` another meaning, but not `tokens`.
            let Ok(mut fields) = from_json(line) else { return Err(fault) };
            let is_native = take_field(&mut fields, &["tokens", "coordinations"]).is_some();
            return if is_native { Err(fault) } else { text_object(fields, None) };
        }
    };
    match stored.tokens.take() {
        Some(tokens) => {
            let words: Result<Vec<String>, _> = tokens.into_iter().map(|token| word(token, &stored.text)).collect();
            sentence(words?, stored, morphologies).map(JsonContent::Sentence)
        }
        None if stored.coordinations.is_some() => Err("the object has spans but no \"tokens\" field".into()),
        None => text_object(from_json(line)?, None),
    }
}

/// Removes the first of `names` that the object has, in any case, and returns its value.
fn take_field(fields: &mut Map<String, Value>, names: &[&str]) -> Option<Value> {
    let name = names.iter().find_map(|name| fields.keys().find(|key| key.eq_ignore_ascii_case(name)))?.clone();
    fields.remove(&name)
}

/// The text and the id of an object. The text is in `field`, or else in a field with one of the usual names.
fn text_object(mut fields: Map<String, Value>, field: Option<&str>) -> Result<JsonContent, String> {
    let text = match field {
        Some(field) => take_field(&mut fields, &[field]),
        None => take_field(&mut fields, &["text", "sentence"]),
    };
    match (text, field) {
        (Some(Value::String(text)), _) => {
            let id = id_of(take_field(&mut fields, &["id", "sent_id", "sentence_id"]))?;
            Ok(JsonContent::Text { id, text })
        }
        (Some(_), _) => Err("the text must be a string".into()),
        (None, Some(field)) => Err(format!("the object has no field {field:?}")),
        (None, None) => {
            let names = crate::text::excerpt(&fields.keys().cloned().collect::<Vec<_>>().join(", "), 80);
            Err(format!(
                "the object has no \"tokens\" field and no \"text\" (it has: {names}){}",
                flag_advice::NAME_FIELD
            ))
        }
    }
}

/// The word of one of the `tokens`. An object gives it in a field, or by the characters that it covers in `text`.
fn word(token: Value, text: &Value) -> Result<String, String> {
    if let Value::String(word) = token {
        return Ok(word);
    }
    let named = ["text", "form", "word", "orth"].into_iter().find_map(|name| Some(token[name].as_str()?.to_owned()));
    let covered = || {
        let start = token["start"].as_u64()? as usize;
        let end = token["end"].as_u64()? as usize;
        let word: String = text.as_str()?.chars().take(end).skip(start).collect();
        (Some(word.chars().count()) == end.checked_sub(start)).then_some(word)
    };
    named.or_else(covered).ok_or_else(|| "each of the \"tokens\" must be a string, or an object with \"text\"".into())
}

/// The strings of a field that has one for each token. Any other field of that name is another program's.
fn column<'a>(field: &'a Value, length: usize) -> Option<Vec<&'a str>> {
    let values = field.as_array().filter(|values| values.len() == length)?;
    let or_blank = |value: &'a str| if value.is_empty() || value.contains(['\t', '\n', '\r']) { BLANK } else { value };
    values.iter().map(|value| Some(or_blank(value.as_str()?.trim()))).collect()
}

/// The universal tags, lemmas, features and multiword tokens of an object, if it has any.
fn word_lines(tokens: &[String], stored: &StoredSentence, morphologies: &mut Morphologies) -> Option<Box<WordLines>> {
    let columns = [&stored.upos, &stored.lemmas, &stored.features].map(|field| column(field, tokens.len()));
    let mut lines = WordLines::default();
    for (start, end, form) in Vec::<(usize, usize, Box<str>)>::deserialize(&stored.multiwords).unwrap_or_default() {
        if start < end && end <= tokens.len().min(super::MAX_TOKENS) {
            lines.multiwords.push(Multiword { words: Span::new(start, end), form, is_glued: false });
        }
    }
    if columns.iter().all(Option::is_none) && lines.multiwords.is_empty() {
        return None;
    }
    for (index, word) in tokens.iter().enumerate() {
        let [upos, lemma, features] = columns.each_ref().map(|column| column.as_ref().map_or(BLANK, |all| all[index]));
        lines.push_word(word, morphologies.get(upos, BLANK, features), OwnColumns::with_lemma(lemma));
    }
    if stored.tags.is_none() && columns[0].is_some() {
        lines.tag_column = Some(TagColumn::Upos);
    }
    Some(lines.shrunk())
}

/// The text of an object whose offsets place its tokens in it. Any other fields of those names are another program's.
fn written(tokens: usize, stored: &StoredSentence) -> Option<Box<Written>> {
    let text = stored.text.as_str()?.to_owned();
    let offsets = Vec::<[TokenPosition; 2]>::deserialize(&stored.offsets).ok()?;
    let offsets = offsets.into_iter().map(|[start, end]| start.0..end.0).collect();
    let start = TokenPosition::deserialize(&stored.start).map_or(0, |start| start.0);
    let written = Written { text, offsets, start };
    written.fits(tokens).then(|| Box::new(written))
}

fn sentence(tokens: Vec<String>, stored: StoredSentence, morphologies: &mut Morphologies) -> Result<Sentence, String> {
    let word_lines = word_lines(&tokens, &stored, morphologies);
    let written = written(tokens.len(), &stored);
    let mut constituents = Vec::new();
    for (start, end, label, depth) in stored.constituents {
        if start >= end || end > tokens.len() {
            return Err(format!("the constituent [{start},{end}) is empty or leaves the sentence"));
        }
        constituents.push(Constituent { span: Span::new(start, end), label, depth });
    }
    Ok(Sentence {
        id: id_of(stored.id)?.unwrap_or_default(),
        tokens,
        tags: stored.tags,
        coordinations: stored.coordinations.map(|all| all.into_iter().map(Coordination::from).collect()),
        constituents,
        word_lines,
        written,
        ..Sentence::default()
    })
}

/// A note if the object lacks a field of the gold, and has one whose name is nearly that. Unknown fields are passed
/// over, so the gold would otherwise be lost without a word.
pub fn misspelt_field(line: &str) -> Option<String> {
    let note = |fields: &Map<String, Value>, wanted: &str| {
        let near = crate::text::closest(wanted, fields.keys().map(String::as_str))?;
        (near != wanted).then(|| format!("the field {near:?} is passed over; did you mean {wanted:?}?"))
    };
    let fields: Map<String, Value> = from_json(line).ok()?;
    let Some(lists) = fields.get("coordinations") else { return note(&fields, "coordinations") };
    let mut lists = lists.as_array()?.iter().filter_map(Value::as_object);
    lists.find_map(|list| note(list, "key").or_else(|| note(list, "label")))
}
