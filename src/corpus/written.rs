//! A sentence as it was written, and where its tokens stand in it.

use std::ops::Range;

use serde::Serialize;

/// A sentence as it stands in running text. All positions count Unicode code points.
#[derive(Clone, PartialEq, Eq, Debug, Serialize)]
#[non_exhaustive]
pub struct Written {
    /// The sentence with its own spaces, line breaks and markup.
    pub text: String,
    /// The half-open range of each token in `text`.
    #[serde(serialize_with = "serialize_as_pairs")]
    pub offsets: Vec<Range<usize>>,
    /// Where `text` begins in its file, cell or field. A byte-order mark at the start of a file does not count.
    pub start: usize,
}

fn serialize_as_pairs<S: serde::Serializer>(offsets: &[Range<usize>], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(offsets.iter().map(|range| [range.start, range.end]))
}

/// One token as it was written.
#[derive(Clone, Copy)]
pub struct WrittenWord<'a> {
    /// What stands between the token before and this one.
    pub gap: &'a str,
    pub text: &'a str,
}

impl WrittenWord<'_> {
    /// Whether a reader sees a space before it. The gap may hold markup too.
    pub fn has_space(self) -> bool {
        self.gap.contains(char::is_whitespace) || self.gap.contains("&nbsp;") || self.gap.contains("<br")
    }
}

impl Written {
    /// Whether the offsets are those of so many tokens, in order and inside the text.
    pub(crate) fn fits(&self, tokens: usize) -> bool {
        let mut end = 0;
        for range in &self.offsets {
            if range.start < end || range.is_empty() {
                return false;
            }
            end = range.end;
        }
        self.offsets.len() == tokens && end <= self.text.chars().count()
    }

    /// The tokens as they were written. The offsets must fit.
    pub(super) fn words(&self) -> Vec<WrittenWord<'_>> {
        let bytes: Vec<usize> = self.text.char_indices().map(|(byte, _)| byte).chain([self.text.len()]).collect();
        let mut words = Vec::new();
        let mut end = 0;
        for range in &self.offsets {
            let start = bytes[range.start];
            let gap = &self.text[end..start];
            end = bytes[range.end];
            words.push(WrittenWord { gap, text: &self.text[start..end] });
        }
        words
    }
}
