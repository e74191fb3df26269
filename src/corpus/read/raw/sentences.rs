//! Where a sentence ends in running text.

use anyhow::Result;

use super::abbreviations::{self, Abbreviation};
use super::habits::Habits;
use super::source_text::SourceText;
use super::tokens;
use super::traced::Traced;
use crate::corpus::{MAX_TOKENS, Sentence};
use crate::text::{self, STOPS};

/// Takes the number of a sentence's first line, and the sentence.
pub type OnSentence<'a> = &'a mut dyn FnMut(usize, Sentence) -> Result<()>;

pub const CLOSERS: [char; 13] = ['"', '\'', ')', ']', '}', '»', '«', '›', '‹', '」', '』', '）', '》'];

/// Cuts running text into sentences. It takes the text a chunk at a time, a chunk being what stands between two
/// spaces, and lags by one, since a stop's meaning depends on what follows.
pub struct SentenceSplitter<'a> {
    each: OnSentence<'a>,
    habits: Habits,
    pub source: SourceText,
    /// The chunks of the open sentence, the waiting one too, each with a space after it.
    chunks: Traced,
    /// The latest chunk, which is split into tokens only when the next is known.
    waiting: String,
    waiting_line: usize,
    /// The tokens of the open sentence.
    tokens: Vec<String>,
    /// The line on which the open sentence starts.
    start: usize,
    /// The kind of the latest abbreviation.
    abbreviation: Option<Abbreviation>,
    in_quotation: bool,
}

impl<'a> SentenceSplitter<'a> {
    pub fn new(each: OnSentence<'a>, habits: Habits, source: SourceText) -> Self {
        Self {
            each,
            habits,
            source,
            chunks: Traced::default(),
            waiting: String::new(),
            waiting_line: 0,
            tokens: Vec::new(),
            start: 0,
            abbreviation: None,
            in_quotation: false,
        }
    }

    /// Takes `text`, which is a part of `traced`.
    pub fn text(&mut self, line: usize, traced: &Traced, text: &str) -> Result<()> {
        for chunk in text
            .split_whitespace()
            .flat_map(tokens::run_together)
            .flat_map(|chunk| chunk.split_inclusive(['。', '！', '？']))
        {
            self.advance(chunk);
            if self.ends_before(chunk) || self.tokens.len() >= 100 * MAX_TOKENS {
                self.flush()?;
            }
            self.chunks.push_part(traced, chunk);
            // No token is made of this space, so it needs no origin.
            self.chunks.push(" ", 0..0);
            self.waiting.push_str(chunk);
            self.waiting_line = line;
        }
        Ok(())
    }

    /// Ends the sentence whatever its last word, as the end of a paragraph does.
    pub fn end(&mut self) -> Result<()> {
        self.advance("");
        self.in_quotation = false;
        self.flush()
    }

    /// Splits the waiting chunk into tokens, now that the `next` one is known.
    fn advance(&mut self, next: &str) {
        if self.tokens.is_empty() {
            self.start = self.waiting_line;
        }
        // Where no sentence has a capital, a small letter after a stop says nothing.
        let is_cased = !self.tokens.first().unwrap_or(&self.waiting).starts_with(char::is_lowercase);
        let next = if is_cased || !next.starts_with(char::is_lowercase) { next } else { "" };
        let abbreviation = tokens::split(&self.waiting, next, self.habits, &mut self.tokens);
        self.abbreviation = abbreviation.or(self.abbreviation);
        self.in_quotation ^= self.waiting.matches('"').count() % 2 == 1;
        self.waiting.clear();
    }

    fn flush(&mut self) -> Result<()> {
        if self.tokens.is_empty() {
            return Ok(());
        }
        tokens::free_final_stop(&mut self.tokens);
        self.tokens.shrink_to_fit();
        let tokens = std::mem::take(&mut self.tokens);
        let chunks = std::mem::take(&mut self.chunks);
        let parts = tokens::parts(chunks.as_str(), &tokens);
        let places: Vec<_> = parts.into_iter().map(|part| chunks.origin_of(part)).collect();
        let written = self.source.cut(&places).map(Box::new);
        (self.each)(self.start, Sentence { tokens, written, ..Sentence::default() })
    }

    /// Whether the open sentence ends before the chunk `next`.
    fn ends_before(&self, next: &str) -> bool {
        let is_closer = |token: &str| token.chars().all(|c| CLOSERS.contains(&c));
        let is_footnote = |token: &str| token.chars().all(|c| c.is_ascii_digit() || c == '[' || c == ']');
        let mut recent = self.tokens.iter().rev().take(20).map(String::as_str).skip_while(|token| is_closer(token));
        let has_footnote = self.tokens.last().is_some_and(|last| last == "]");
        let Some(last) = recent.find(|token| !(has_footnote && is_footnote(token))) else { return false };
        if !last.ends_with(STOPS) {
            return false;
        }
        let closes = match next {
            "\"" => self.in_quotation,
            "«" | "‹" => false,
            _ => is_closer(next.trim_end_matches(STOPS)) || next.starts_with(['」', '』', '）']),
        };
        let starts_footnote = next.len() > 2 && next.starts_with('[') && is_footnote(next);
        if closes || starts_footnote || text::is_separator(next) {
            return false;
        }
        let word = next.trim_start_matches(|c: char| !c.is_alphanumeric());
        let is_bare = self.tokens.last().is_some_and(|token| token == last);
        match (last, self.abbreviation) {
            // After a bare full stop even `p53` starts anew, but `"Why?" she asked` goes on.
            (".", _) if is_bare => true,
            ("." | "!" | "?" | "。" | "！" | "？" | "؟" | "۔" | "।" | "։" | "።" | "។" | "။", _) => {
                !word.starts_with(char::is_lowercase)
            }
            ("...", _) => abbreviations::opens_sentences(word) && word != "I",
            (_, Some(Abbreviation::InName)) => abbreviations::opens_sentences(word),
            (_, Some(Abbreviation::Trailing)) => word.starts_with(char::is_uppercase) && !next.starts_with('('),
            _ => false,
        }
    }
}
