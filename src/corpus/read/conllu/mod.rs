//! CoNLL-U, and the layouts and relations that came before it.

mod columns;
mod conjuncts;
mod japanese;
mod sharing;
mod survey;
#[cfg(test)]
mod tests;
mod word;

use anyhow::{Result, ensure};

use self::columns::ColumnOrder;
use self::survey::Scheme;
pub use self::survey::Survey;
use self::word::Word;
use super::{InputLines, SentenceFault, Sink, fault};
use crate::corpus::word_lines::{BLANK, Morphologies, Multiword, OwnColumns, TagColumn, WordLines};
use crate::corpus::{Coordination, CorpusEntry, MAX_TOKENS, Sentence, Span, conllu_lines, native};
use crate::files::UNDECODABLE;
use crate::flag_advice;
use crate::text;

/// Whether the line has a word's number, and a head where CoNLL-U or CoreNLP has one.
pub fn is_word_line(line: &str) -> bool {
    let fields = columns::fields(line);
    let is_number = |field: &str| {
        field.starts_with(|c: char| c.is_ascii_digit()) && field.chars().all(|c| c.is_ascii_digit() || "-.".contains(c))
    };
    let is_head = |field: &str| field == "_" || field.parse::<u16>().is_ok();
    let is_relation = |field: &str| !field.contains([' ', '.']) && !is_number(field);
    let is_short = |field: &&str| field.split(' ').count() <= 4;
    let fits = match fields[..] {
        [_, _, _, _, _, head, relation] => line.contains('\t') && is_head(head) && is_relation(relation),
        [_, _, _, _, _, _, head, relation, ..] => {
            let is_wide =
                if line.contains('\t') { fields.len() <= 11 } else { fields.len() == 10 && fields.contains(&"_") };
            is_wide && is_head(head) && is_relation(relation)
        }
        _ => false,
    };
    fits && is_number(fields[0]) && fields[..6].iter().all(is_short)
}

/// Whether the text starts as CoNLL-U Plus does.
pub fn declares_columns(head: &str) -> bool {
    ColumnOrder::declared(head.trim_start().split(['\n', '\r']).next().unwrap_or_default()).is_some()
}

/// The lines of one sentence, as far as they have been read.
#[derive(Default)]
struct PendingConlluSentence {
    start: usize,
    id: Option<String>,
    forms: Vec<String>,
    words: Vec<Word>,
    /// The number of each word's line.
    numbers: Vec<usize>,
    lines: WordLines,
    /// The line and the last word of the latest multiword token.
    range: Option<(usize, usize)>,
    has_rows: bool,
    fault: Option<SentenceFault>,
    /// The gold that a comment states, which takes the place of what the relations give.
    stated: Option<StatedGold>,
    /// All the lines as they were, to be handed on if they give no sentence.
    written: String,
}

/// What the comment `# coordinations = …` says.
struct StatedGold {
    line: usize,
    json: String,
    coordinations: Option<Vec<Coordination>>,
}

impl PendingConlluSentence {
    /// Takes a comment, or a blank line before the words.
    fn add_other(&mut self, number: usize, line: &str) -> Result<(), String> {
        self.lines.push_other(line);
        let Some(json) = conllu_lines::stated_coordinations(line) else { return Ok(()) };
        let coordinations = native::coordinations(json).map_err(|cause| format!("the coordinations have {cause}"))?;
        match self.stated.replace(StatedGold { line: number, json: json.to_owned(), coordinations }) {
            Some(earlier) => Err(format!("the coordinations are stated on line {} already", earlier.line)),
            None => Ok(()),
        }
    }

    /// Takes the line of a word, a multiword token or an empty node.
    fn add_row(
        &mut self,
        number: usize,
        line: &str,
        columns: &ColumnOrder,
        known: &mut Morphologies,
    ) -> Result<(), String> {
        let row = columns.row(line.trim_end())?;
        let [id, form, lemma, upos, xpos, features, head, relation, enhanced, misc] = row;
        if [upos, xpos].iter().any(|tag| !tag.is_ascii() && tag.contains(UNDECODABLE)) {
            return Err(format!("some bytes do not fit the file's encoding{}", flag_advice::NAME_ENCODING));
        }
        let next = self.words.len() + 1;
        let shown = text::excerpt(id, 20);
        if let Some((first, last)) = id.split_once('-') {
            let last = last.parse().ok().filter(|&last| first.parse() == Ok(next) && last > next);
            let last = last.ok_or(format!("the id range {shown} is broken; word {next} comes next"))?;
            self.range = Some((number, last));
            if last <= MAX_TOKENS {
                let is_glued = misc.contains("SpaceAfter=No");
                self.lines.multiwords.push(Multiword { words: Span::new(next - 1, last), form: form.into(), is_glued });
            }
            self.lines.push_other(line);
            return Ok(());
        }
        // An empty node belongs to the enhanced graph alone.
        if id.contains('.') && id.parse::<f32>().is_ok() {
            self.lines.push_other(line);
            return Ok(());
        }
        if id.parse() != Ok(next) && columns.has_ids() {
            return Err(format!("expected word id {next}, found {shown}"));
        }
        let head_number = match head {
            BLANK => None,
            // spaCy's root is its own head.
            _ if head == id && relation == "ROOT" => Some(0),
            _ => Some(head.parse().map_err(|_| format!("the head {} is not a number", text::excerpt(head, 20)))?),
        };
        let morphology = known.get(upos, xpos, features);
        let is_usual = columns.are_standard()
            && line.contains('\t')
            && line.ends_with(misc)
            && !row.contains(&"")
            && !id.starts_with(['0', '+']);
        let unusual_line = if is_usual { "" } else { line };
        self.lines.push_word(
            form,
            morphology.clone(),
            OwnColumns { lemma, head, relation, enhanced, misc, unusual_line },
        );
        self.forms.push(form.to_owned());
        self.words.push(Word::new(morphology, head_number, relation, enhanced, misc));
        self.numbers.push(number);
        Ok(())
    }

    fn sentence(mut self, survey: Survey) -> Result<Sentence, SentenceFault> {
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        let mut words = self.words;
        if let Some((line, last)) = self.range.filter(|&(_, last)| last > words.len()) {
            return Err(fault(line, format!("the id range runs to {last}, past the last word")));
        }
        let has_tag = |word: &Word| match survey.tag_column {
            TagColumn::Upos => &*word.morphology.upos != BLANK,
            TagColumn::Xpos => &*word.morphology.xpos != BLANK,
        };
        self.lines.tag_column = words.iter().any(has_tag).then_some(survey.tag_column);
        self.lines.are_from_conllu = true;
        let mut sentence = Sentence { word_lines: Some(self.lines.shrunk()), ..Sentence::default() };
        sentence.tokens.reserve_exact(self.forms.len());
        sentence.tokens.append(&mut self.forms);
        if words.len() > MAX_TOKENS {
            return Ok(sentence);
        }
        let has_heads = words.iter().any(|word| word.head.is_some());
        if has_heads {
            check_tree(&words, &self.numbers)?;
        }
        if let Some(StatedGold { line, json, coordinations }) = self.stated {
            let lists = coordinations.as_deref().unwrap_or_default();
            Coordination::check_all(lists, words.len()).map_err(|cause| fault(line, cause))?;
            conllu_lines::check_words(&json, lists, &sentence).map_err(|cause| fault(line, cause))?;
            return Ok(Sentence { coordinations, ..sentence });
        }
        if !has_heads {
            return Ok(sentence);
        }
        if survey.scheme == Scheme::Surface {
            words.iter_mut().for_each(Word::translate_from_sud);
        }
        if survey.scheme != Scheme::Unknown && word::are_understood(&words) {
            japanese::mark_conjuncts(&mut words, &sentence.tokens);
            let inferred = conjuncts::infer(&words, &sentence.tokens);
            sentence.coordinations = Some(inferred.coordinations);
            sentence.guesses = inferred.guesses;
        }
        Ok(sentence)
    }

    fn flush(&mut self, survey: Survey, sink: &mut Sink) -> Result<()> {
        if !self.has_rows {
            return Ok(());
        }
        let mut pending = std::mem::take(self);
        let start = pending.start;
        let id = pending.id.take();
        let written = std::mem::take(&mut pending.written);
        let is_inferred = pending.stated.is_none();
        let read = pending.sentence(survey);
        if is_inferred
            && read.as_ref().is_ok_and(|sentence| sentence.coordinations.is_none() && sentence.has_dependencies())
        {
            sink.notice(
                start,
                "the relations are not UD's, SUD's, Stanford's or spaCy's, so the sentence is unannotated",
            )?;
        }
        if read.as_ref().is_ok_and(|sentence| sentence.len() > 2 && sentence.tokens.iter().all(|word| word == BLANK)) {
            sink.notice(
                start,
                "every word is _, since this treebank is published without its text; only tags can match",
            )?;
        }
        let skipped_before = sink.skipped;
        sink.push_inferred(start, id.as_deref(), read)?;
        if sink.skipped > skipped_before {
            (sink.each)(CorpusEntry::UnreadLines(written + "\n"))?;
        }
        Ok(())
    }
}

/// Fails unless every word has a head in the sentence and the heads form no cycle. `lines` has each word's line.
fn check_tree(words: &[Word], lines: &[usize]) -> Result<(), SentenceFault> {
    for (word, &line) in words.iter().zip(lines) {
        let Some(head) = word.head else { return Err(fault(line, "the word has no head, though others do")) };
        if head > words.len() {
            return Err(fault(line, format!("the head {head} is outside the sentence")));
        }
    }
    for (index, &line) in lines.iter().enumerate() {
        let up = |&word: &usize| words[word].head?.checked_sub(1);
        if std::iter::successors(Some(index), up).nth(words.len()).is_some() {
            return Err(fault(line, "the heads form a cycle"));
        }
    }
    Ok(())
}

/// The value of `# sent_id = 7`, or of UD 1's `# sent_id 7`.
fn sentence_id(line: &str) -> Option<&str> {
    let rest = line.strip_prefix('#')?.trim_start().strip_prefix("sent_id")?;
    let value = rest.trim_start();
    match value.strip_prefix(['=', ':']) {
        Some(value) => Some(value.trim_start()),
        None => (rest.is_empty() || value.len() < rest.len() && !value.contains(" = ")).then_some(value),
    }
}

/// `survey` is that of the whole corpus. A stream that cannot be read twice has none, and is judged by its start.
pub fn read(input: &mut InputLines, sink: &mut Sink, survey: Option<Survey>) -> Result<()> {
    let columns = ColumnOrder::of(&input.head());
    ensure!(columns.has_forms(), "{}: global.columns names no FORM column", input.name);
    let survey = survey.unwrap_or_else(|| Survey::of([&*input.head()]));
    let mut morphologies = Morphologies::default();
    let mut pending = PendingConlluSentence::default();
    while let Some((number, whole_line)) = input.next_line()? {
        let line = whole_line.trim_end();
        let id = sentence_id(line);
        let is_first_row = columns.has_ids() && ["1\t", "1 ", "1-"].iter().any(|start| line.starts_with(start));
        let opens_sentence = id.is_some() || is_first_row || conllu_lines::stated_coordinations(line).is_some();
        if line.is_empty() && pending.has_rows {
            pending.flush(survey, sink)?;
            continue;
        }
        if !pending.words.is_empty() && opens_sentence {
            sink.notice(number, "the blank line before this sentence is missing")?;
            pending.flush(survey, sink)?;
        }
        if let Some(id) = id {
            pending.id = Some(id.to_owned()).filter(|id| !id.is_empty());
        }
        pending.written.extend([whole_line, "\n"]);
        let added = if line.is_empty() || line.starts_with('#') {
            pending.add_other(number, whole_line)
        } else {
            if !pending.has_rows {
                pending.has_rows = true;
                pending.start = number;
            }
            pending.add_row(number, whole_line, &columns, &mut morphologies)
        };
        if let Err(cause) = added {
            pending.fault.get_or_insert(fault(number, cause));
        }
    }
    pending.flush(survey, sink)?;
    // Comments and blank lines after the last sentence are left.
    if pending.written.is_empty() { Ok(()) } else { (sink.each)(CorpusEntry::UnreadLines(pending.written)) }
}
