//! Hara's two files: a token a line, and beside it a `.coord` file with a span a line.

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::{InputLines, SentenceFault, Sink, fault};
use crate::corpus::{Coordination, CorpusEntry, Sentence, Skipped, Span, keys};
use crate::text;

/// What the `.coord` file says of one sentence.
#[derive(Default)]
struct CoordLines {
    /// The first line that names the sentence.
    line: usize,
    /// Each coordination, with the number that the file gives it.
    coordinations: Vec<(String, Coordination)>,
    /// Keys and separators, which belong to the coordination that they stand in.
    links: Vec<Span>,
    fault: Option<SentenceFault>,
}

impl CoordLines {
    /// Takes the fields of a line after the sentence's id. A `part` of `*` is the whole coordination, with its label.
    fn add(&mut self, is_link: bool, fields: &[&str]) -> Result<(), String> {
        let [number, part, first, last, label @ ..] = fields else {
            return Err(format!("expected 6 tab-separated fields, found {}", fields.len() + 1));
        };
        let span = match (first.parse::<usize>(), last.parse::<usize>()) {
            (Ok(first), Ok(last)) if first >= 1 && first <= last => Span::new(first - 1, last),
            _ => {
                return Err(format!(
                    "{} to {} is not a span of tokens",
                    text::excerpt(first, 20),
                    text::excerpt(last, 20)
                ));
            }
        };
        if is_link {
            self.links.push(span);
            return Ok(());
        }
        let index = match self.coordinations.iter().rposition(|(known, _)| known == number) {
            Some(index) => index,
            None => {
                self.coordinations.push(((*number).to_owned(), Coordination::new(None, Vec::new())));
                self.coordinations.len() - 1
            }
        };
        let coordination = &mut self.coordinations[index].1;
        match *part {
            "*" => {
                let category = label.first().and_then(|label| label.split('-').next());
                coordination.label = category.filter(|c| !c.is_empty()).map(str::to_owned);
            }
            _ => coordination.conjuncts.push(span),
        }
        Ok(())
    }

    /// Gives the sentence its coordinations, and finds their keys.
    fn apply(self, sentence: &mut Sentence) -> Result<(), SentenceFault> {
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        let mut all: Vec<Coordination> = self.coordinations.into_iter().map(|(_, c)| c).collect();
        for coordination in &mut all {
            coordination.conjuncts.sort();
        }
        sentence.coordinations = Some(all.clone());
        sentence.check().map_err(|cause| fault(self.line, cause))?;
        for coordination in &mut all {
            let gaps = || coordination.conjuncts.windows(2).rev().map(|pair| pair[0].gap_to(pair[1]));
            let is_word = |link: &Span| !link.range().all(|token| text::is_punctuation(&sentence.tokens[token]));
            let marked = gaps()
                .find_map(|gap| self.links.iter().copied().filter(|&link| gap.contains(link) && is_word(&link)).max());
            let marked = marked.map(|key| sentence.without_leading_commas(key));
            coordination.key = marked.or_else(|| gaps().find_map(|gap| keys::key_in(sentence, gap)));
        }
        sentence.coordinations = Some(all);
        Ok(())
    }
}

/// What a `.coord` file says, by the id of the sentence. A line without an id is about the same sentence as the last.
fn read_coord_file(input: &mut InputLines) -> Result<FxHashMap<String, CoordLines>> {
    let mut all: FxHashMap<String, CoordLines> = FxHashMap::default();
    let mut current = String::new();
    while let Some((number, line)) = input.next_line()? {
        let line = line.trim();
        let rest = line.strip_prefix('#');
        let mut fields: Vec<&str> = rest.unwrap_or(line).split('\t').map(str::trim).collect();
        if line.is_empty() {
            continue;
        }
        if fields.len() > 6 && fields[0].is_empty() {
            fields.remove(0);
        }
        if !fields[0].is_empty() {
            current = fields[0].to_owned();
        }
        let annotation =
            all.entry(current.clone()).or_insert_with(|| CoordLines { line: number, ..CoordLines::default() });
        if let Err(cause) = annotation.add(rest.is_some(), &fields[1..]) {
            annotation.fault.get_or_insert(fault(number, cause));
        }
    }
    Ok(all)
}

/// The lines of one sentence of the token file, as far as they have been read.
struct PendingHaraSentence {
    first_line: usize,
    sentence: Sentence,
    fault: Option<SentenceFault>,
}

impl PendingHaraSentence {
    fn new(first_line: usize, id: &str) -> Self {
        Self { first_line, sentence: Sentence { id: id.to_owned(), ..Sentence::default() }, fault: None }
    }

    /// Takes a token's line: the sentence's id, the token's number, its word and its tag.
    fn add(&mut self, fields: &[&str]) -> Result<(), String> {
        let &[_, index, word, tag] = fields else {
            return Err(format!("expected 4 tab-separated fields, found {}", fields.len()));
        };
        let next = self.sentence.len() + 1;
        if index.parse() != Ok(next) {
            return Err(format!("expected token index {next}, found {}", text::excerpt(index, 20)));
        }
        self.sentence.tokens.push(word.to_owned());
        self.sentence.tags.get_or_insert_default().push(tag.to_owned());
        Ok(())
    }
}

/// Skips a sentence for a fault that lies in the `.coord` file, and not in the file that `sink` names.
fn skip(sink: &mut Sink, coord_file: &str, id: String, SentenceFault { line, cause }: SentenceFault) -> Result<()> {
    let skipped = Skipped { file: coord_file.to_owned(), line, id: Some(id), cause, tokens: Vec::new() };
    (sink.each)(CorpusEntry::Skipped(skipped))
}

pub fn read(input: &mut InputLines, mut companion: Option<InputLines>, sink: &mut Sink) -> Result<()> {
    let mut gold = companion.as_mut().map(read_coord_file).transpose()?;
    let coord_file = companion.map(|companion| companion.name).unwrap_or_default();
    if gold.is_none() {
        sink.notice(1, "there is no .coord file beside this one, so its sentences are unannotated")?;
    }
    let mut flush = |pending: Option<PendingHaraSentence>, sink: &mut Sink| {
        let Some(PendingHaraSentence { first_line, mut sentence, fault }) = pending else { return Ok(()) };
        let annotation = gold.as_mut().map(|gold| gold.remove(&sentence.id).unwrap_or_default());
        if let Some(fault) = fault {
            return sink.push(first_line, Some(&sentence.id), Err(fault));
        }
        if sentence.check().is_ok()
            && let Some(annotation) = annotation
            && let Err(fault) = annotation.apply(&mut sentence)
        {
            return skip(sink, coord_file, sentence.id, fault);
        }
        sink.push(first_line, None, Ok(sentence))
    };
    let mut pending: Option<PendingHaraSentence> = None;
    while let Some((number, line)) = input.next_line()? {
        let fields: Vec<&str> = line.trim().split('\t').map(str::trim).collect();
        if fields[0].is_empty() || fields[0].starts_with('#') && fields.len() < 4 {
            continue;
        }
        let starts_anew = fields.get(1) == Some(&"1");
        if pending.as_ref().is_some_and(|open| fields.len() > 1 && open.sentence.id != fields[0] || starts_anew) {
            flush(pending.take(), sink)?;
        }
        let open = pending.get_or_insert_with(|| PendingHaraSentence::new(number, fields[0]));
        if let Err(cause) = open.add(&fields) {
            open.fault.get_or_insert(fault(number, cause));
        }
    }
    flush(pending, sink)?;
    let mut unused: Vec<(String, CoordLines)> = gold.into_iter().flatten().collect();
    unused.sort_by_key(|(_, annotation)| annotation.line);
    for (id, annotation) in unused {
        let missing = fault(annotation.line, "the token file has no sentence of this id");
        skip(sink, coord_file, id, annotation.fault.unwrap_or(missing))?;
    }
    Ok(())
}
