//! Hara's two files: a token a line, and beside it a `.coord` file with a span a line.

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::{InputLines, SentenceFault, Sink, fault};
use crate::corpus::{Coordination, CorpusEntry, Sentence, Skipped, Span, keys};
use crate::text;

/// What the `.coord` file says of one sentence.
#[derive(Default)]
struct Annotation {
    line: usize,
    coordinations: Vec<(String, Coordination)>,
    /// Keys and separators, which belong to the coordination that they stand in.
    links: Vec<Span>,
    fault: Option<SentenceFault>,
}

impl Annotation {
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
        let index = self.coordinations.iter().rposition(|(known, _)| known == number).unwrap_or_else(|| {
            self.coordinations.push(((*number).to_owned(), Coordination::new(None, Vec::new())));
            self.coordinations.len() - 1
        });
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

    fn apply(self, sentence: &mut Sentence) -> Result<(), SentenceFault> {
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        let mut all: Vec<Coordination> = self.coordinations.into_iter().map(|(_, c)| c).collect();
        all.iter_mut().for_each(|coordination| coordination.conjuncts.sort());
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

fn annotations(input: &mut InputLines) -> Result<FxHashMap<String, Annotation>> {
    let mut all: FxHashMap<String, Annotation> = FxHashMap::default();
    let mut current = String::new();
    while let Some((number, line)) = input.next_line()? {
        let line = line.trim();
        let rest = line.strip_prefix('#');
        let mut fields: Vec<&str> = rest.unwrap_or(line).split('\t').map(str::trim).collect();
        if line.is_empty() {
            continue;
        } else if fields.len() > 6 && fields[0].is_empty() {
            fields.remove(0);
        }
        if !fields[0].is_empty() {
            current = fields[0].to_owned();
        }
        let annotation =
            all.entry(current.clone()).or_insert_with(|| Annotation { line: number, ..Annotation::default() });
        if let Err(cause) = annotation.add(rest.is_some(), &fields[1..]) {
            annotation.fault.get_or_insert(fault(number, cause));
        }
    }
    Ok(all)
}

struct Block {
    start: usize,
    sentence: Sentence,
    fault: Option<SentenceFault>,
}

pub fn read(input: &mut InputLines, mut companion: Option<InputLines>, sink: &mut Sink) -> Result<()> {
    let mut gold = companion.as_mut().map(annotations).transpose()?;
    let coord_file = companion.map(|companion| companion.name).unwrap_or_default();
    if gold.is_none() {
        sink.notice(1, "there is no .coord file beside this one, so its sentences are unannotated")?;
    }
    let skip = |sink: &mut Sink, id: String, SentenceFault { line, cause }| {
        (sink.each)(CorpusEntry::Skipped(Skipped {
            file: coord_file.to_owned(),
            line,
            id: Some(id),
            cause,
            tokens: Vec::new(),
        }))
    };
    let mut flush = |block: Option<Block>, sink: &mut Sink| {
        let Some(Block { start, mut sentence, fault }) = block else { return Ok(()) };
        let annotation = gold.as_mut().map(|gold| gold.remove(&sentence.id).unwrap_or_default());
        if let Some(fault) = fault {
            return sink.push(start, Some(&sentence.id), Err(fault));
        }
        match annotation.filter(|_| sentence.check().is_ok()).map(|a| a.apply(&mut sentence)) {
            Some(Err(fault)) => skip(sink, sentence.id, fault),
            _ => sink.push(start, None, Ok(sentence)),
        }
    };
    let mut block: Option<Block> = None;
    while let Some((number, line)) = input.next_line()? {
        let fields: Vec<&str> = line.trim().split('\t').map(str::trim).collect();
        if fields[0].is_empty() || fields[0].starts_with('#') && fields.len() < 4 {
            continue;
        }
        let starts_anew = fields.get(1) == Some(&"1");
        if block.as_ref().is_some_and(|open| fields.len() > 1 && open.sentence.id != fields[0] || starts_anew) {
            flush(block.take(), sink)?;
        }
        let open = block.get_or_insert_with(|| {
            let sentence = Sentence { id: fields[0].to_owned(), ..Sentence::default() };
            Block { start: number, sentence, fault: None }
        });
        let next = open.sentence.len() + 1;
        let cause = match fields[..] {
            [_, index, word, tag] if index.parse() == Ok(next) => {
                open.sentence.tokens.push(word.to_owned());
                open.sentence.tags.get_or_insert_default().push(tag.to_owned());
                continue;
            }
            [_, index, _, _] => format!("expected token index {next}, found {}", text::excerpt(index, 20)),
            _ => format!("expected 4 tab-separated fields, found {}", fields.len()),
        };
        open.fault.get_or_insert(fault(number, cause));
    }
    flush(block, sink)?;
    let mut unused: Vec<(String, Annotation)> = gold.into_iter().flatten().collect();
    unused.sort_by_key(|(_, annotation)| annotation.line);
    for (id, annotation) in unused {
        let missing = fault(annotation.line, "the token file has no sentence of this id");
        skip(sink, id, annotation.fault.unwrap_or(missing))?;
    }
    Ok(())
}
