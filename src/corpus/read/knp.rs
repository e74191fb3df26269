//! KNP output and the Kyoto corpus's older layout.

use anyhow::Result;

use super::{InputLines, SentenceFault, Sink, fault};
use crate::corpus::{ArcLabel, Bunsetsu, Japanese, MAX_TOKENS, Morpheme, Sentence, Span};
use crate::text;

const LONGEST_MORPHEME_LINE: usize = 1 << 20;

/// The head and label of `* 2D` or, in the Kyoto corpus, `* 0 2D`. The morpheme `*` has neither.
fn arc(line: &str, marker: &str) -> Option<(Option<usize>, ArcLabel)> {
    let mut fields = line.strip_prefix(marker)?.split(' ');
    let first = fields.next()?;
    let arc = if first.parse::<usize>().is_ok() { fields.next()? } else { first };
    let label = ArcLabel::from_letter(arc.chars().next_back()?)?;
    let head = arc[..arc.len() - 1].parse::<i64>().ok().filter(|&head| head >= -1)?;
    Some((usize::try_from(head).ok(), label))
}

/// Whether the line is another analysis of the morpheme before. The line of the morpheme `@` has `@` three times.
fn is_alternative(line: &str) -> bool {
    line.starts_with("@ ") && !line.starts_with("@ @ @ ")
}

/// Whether the line is SynGraph's `!! 0 1D <…>` or `! 0 <…>`. The morpheme `!` has no number after it.
fn is_syngraph_line(line: &str) -> bool {
    let rest = line.strip_prefix("!! ").or_else(|| line.strip_prefix("! "));
    rest.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
}

pub fn is_bunsetsu_line(line: &str) -> bool {
    arc(line, "* ").is_some()
}

/// Splits at spaces, except those written `\ `. Features after the 11th field are left alone.
fn fields(line: &str) -> Vec<String> {
    let is_backslash = line.starts_with("\\ \\ \\ ") && !line.starts_with("\\  ");
    let mut fields = vec![String::new()];
    let mut chars = line.chars().peekable();
    while let Some(c) = chars.next() {
        let field = fields.len() - 1;
        match c {
            '\\' if !is_backslash && chars.next_if(|next| matches!(next, ' ' | '␣')).is_some() => {
                fields[field].push(' ')
            }
            ' ' => fields.push(String::new()),
            _ => fields[field].push(c),
        }
    }
    fields
}

/// The surface form and the analysis on a morpheme's line. The line has the surface, the reading and the lemma, and
/// then the part of speech, its subclass, the conjugation and the inflected form. KNP puts a number after each of the
/// last four, and the Kyoto corpus does not.
fn morpheme(line: &str) -> Result<(String, Morpheme), String> {
    if line.len() > LONGEST_MORPHEME_LINE {
        return Err("the morpheme line is over the limit of 1 MB".into());
    }
    let fields = fields(line);
    let is_number = |at: usize| fields.get(at).is_some_and(|field| field.parse::<u32>().is_ok());
    // The four numeric ids locate the part of speech, even after a morpheme with bare spaces.
    let pos = (3..fields.len()).find(|&at| !is_number(at) && [1, 3, 5, 7].iter().all(|step| is_number(at + step)));
    let (pos, step) = match pos {
        Some(pos) => (pos, 2),
        None if fields.len() >= 7 && !is_number(4) => (3, 1),
        None => return Err(format!("the morpheme line {} has too few fields", text::excerpt(line, 30))),
    };
    if pos % 3 != 0 {
        return Err("spaces inside the morpheme make its fields ambiguous; write them as '\\ '".into());
    }
    let part = |third: usize| fields[third * pos / 3..(third + 1) * pos / 3].join(" ");
    let surface = part(0);
    let lemma = part(2);
    let lemma = if lemma == "*" { surface.clone() } else { lemma };
    let field = |index: usize| fields[pos + index * step].clone();
    Ok((surface, Morpheme { lemma, pos: field(0), subpos: field(1), form: field(3), line: line.to_owned() }))
}

/// The lines of one sentence, as far as they have been read.
#[derive(Default)]
struct PendingKnpSentence {
    /// The line on which the sentence starts, or 0 until it does.
    first_line: usize,
    id: Option<String>,
    tokens: Vec<String>,
    japanese: Japanese,
    /// The line of each bunsetsu.
    bunsetsu_lines: Vec<usize>,
    fault: Option<SentenceFault>,
}

impl PendingKnpSentence {
    fn add_line(&mut self, number: usize, line: &str) -> Result<(), String> {
        let here = self.tokens.len();
        if let Some((head, label)) = arc(line, "* ") {
            self.japanese.bunsetsu.push(Bunsetsu { span: Span::new(here, here), head, label });
            self.bunsetsu_lines.push(number);
        } else if arc(line, "+ ").is_none() && !is_alternative(line) && !is_syngraph_line(line) {
            let (surface, morpheme) = morpheme(line)?;
            let bunsetsu =
                self.japanese.bunsetsu.last_mut().ok_or("a morpheme comes before the first bunsetsu line")?;
            bunsetsu.span = bunsetsu.span.through(Span::token(here));
            self.tokens.push(surface);
            self.japanese.morphemes.push(morpheme);
        }
        Ok(())
    }

    fn sentence(self) -> Result<Sentence, SentenceFault> {
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        let mut sentence = Sentence::from_tokens("", self.tokens);
        if sentence.len() > MAX_TOKENS {
            return Ok(sentence);
        }
        for (bunsetsu, &line) in self.japanese.bunsetsu.iter().zip(&self.bunsetsu_lines) {
            if bunsetsu.span.is_empty() {
                return Err(fault(line, "the bunsetsu has no morphemes"));
            }
        }
        sentence.tags = Some(self.japanese.morphemes.iter().map(Morpheme::tag).collect());
        sentence.coordinations = self.japanese.is_annotated().then(|| self.japanese.coordinations());
        sentence.guesses =
            sentence.coordinations.iter().flatten().filter_map(|list| self.japanese.guessed_edge(list)).collect();
        sentence.japanese = Some(Box::new(self.japanese));
        Ok(sentence)
    }

    fn flush(&mut self, sink: &mut Sink) -> Result<()> {
        let mut pending = std::mem::take(self);
        // Released corpora have a few of these, in sentences that are otherwise sound.
        for (bunsetsu, &line) in pending.japanese.bunsetsu.iter_mut().zip(&pending.bunsetsu_lines) {
            if let Some(head) = bunsetsu.head.take_if(|head| *head >= pending.bunsetsu_lines.len()) {
                sink.notice(line, &format!("the head {head} is outside the sentence, so this arc is left out"))?;
            }
        }
        if pending.first_line == 0 {
            return Ok(());
        }
        let id = pending.id.take();
        sink.push_inferred(pending.first_line, id.as_deref(), pending.sentence())
    }
}

pub fn read(input: &mut InputLines, sink: &mut Sink) -> Result<()> {
    let mut pending = PendingKnpSentence::default();
    while let Some((number, line)) = input.next_line()? {
        let line = line.trim_ascii_end();
        let id = line.strip_prefix("# S-ID:");
        // The morpheme `#` repeats itself as its reading and lemma; a comment does not.
        let is_comment = line.starts_with('#') && (pending.bunsetsu_lines.is_empty() || morpheme(line).is_err());
        if line.starts_with(";;") && !line.starts_with(";; ;; ") {
            sink.notice(number, &format!("the analyser remarks: {}", text::excerpt(line, 100)))?;
            continue;
        }
        if line == "EOS" {
            pending.flush(sink)?;
            continue;
        }
        if id.is_some() && pending.first_line > 0 {
            sink.notice(number, "the EOS before this sentence is missing")?;
            pending.flush(sink)?;
        }
        if line.is_empty() || is_comment && id.is_none() {
            continue;
        }
        if pending.first_line == 0 {
            pending.first_line = number;
        }
        if let Some(id) = id {
            pending.id = id.split_whitespace().next().map(str::to_owned);
        } else if let Err(cause) = pending.add_line(number, line) {
            pending.fault.get_or_insert(fault(number, cause));
        }
    }
    if pending.first_line > 0 {
        sink.notice(pending.first_line, "the last sentence has no EOS; is the file cut short?")?;
    }
    pending.flush(sink)
}
