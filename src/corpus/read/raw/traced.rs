//! Text that knows where in its source each of its characters came from.

use std::ops::Range;

/// A stretch of a [`Traced`] text with one origin. If that is as long as the stretch, they agree byte by byte.
/// Otherwise the stretch is one character that stands for all of its origin, as `&` does for `&amp;`.
struct Piece {
    /// The bytes of the traced text.
    place: Range<usize>,
    /// The bytes of the source.
    origin: Range<usize>,
}

impl Piece {
    fn is_copy(&self) -> bool {
        self.place.len() == self.origin.len()
    }

    /// The origin of those of the `wanted` bytes that lie in this piece.
    fn origin_of(&self, wanted: &Range<usize>) -> Range<usize> {
        if !self.is_copy() {
            return self.origin.clone();
        }
        let cut_from_start = wanted.start.saturating_sub(self.place.start);
        let cut_from_end = self.place.end.saturating_sub(wanted.end);
        self.origin.start + cut_from_start..self.origin.end - cut_from_end
    }
}

/// Text that was made from a source by dropping and replacing characters.
///
/// A *part* of it is a slice of [`Self::as_str`] itself, and not an equal string elsewhere.
#[derive(Default)]
pub struct Traced {
    text: String,
    pieces: Vec<Piece>,
}

impl Traced {
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Appends text that is a copy of the source's bytes `origin`, or one character that stands for them.
    pub fn push(&mut self, text: &str, origin: Range<usize>) {
        if text.is_empty() {
            return;
        }
        let start = self.text.len();
        self.text.push_str(text);
        let piece = Piece { place: start..self.text.len(), origin };
        match self.pieces.last_mut() {
            Some(last) if last.is_copy() && piece.is_copy() && last.origin.end == piece.origin.start => {
                last.place.end = piece.place.end;
                last.origin.end = piece.origin.end;
            }
            _ => self.pieces.push(piece),
        }
    }

    /// Appends a part of `other`.
    pub fn push_part(&mut self, other: &Self, part: &str) {
        if part.is_empty() {
            return;
        }
        let wanted = other.place_of(part);
        for piece in other.pieces_in(&wanted) {
            let shared = piece.place.start.max(wanted.start)..piece.place.end.min(wanted.end);
            self.push(&other.text[shared], piece.origin_of(&wanted));
        }
    }

    /// A copy of one part.
    pub fn part(&self, part: &str) -> Self {
        let mut copy = Self::default();
        copy.push_part(self, part);
        copy
    }

    /// The bytes of the source from the first character of a part to its last. The part must not be empty.
    pub fn origin_of(&self, part: &str) -> Range<usize> {
        let wanted = self.place_of(part);
        let pieces = self.pieces_in(&wanted);
        pieces[0].origin_of(&wanted).start..pieces[pieces.len() - 1].origin_of(&wanted).end
    }

    fn place_of(&self, part: &str) -> Range<usize> {
        let start = part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        debug_assert!(start <= self.text.len() - part.len(), "{part:?} is no part of the text");
        start..start + part.len()
    }

    fn pieces_in(&self, wanted: &Range<usize>) -> &[Piece] {
        let first = self.pieces.partition_point(|piece| piece.place.end <= wanted.start);
        let end = self.pieces.partition_point(|piece| piece.place.start < wanted.end);
        &self.pieces[first..end]
    }
}
