//! Bytes to lines: gzip, byte-order marks, legacy encodings and every kind of line end.

use std::io::{Cursor, Read};

use anyhow::{Result, bail};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, EUC_JP, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::flag_advice;

/// A character encoding, such as UTF-8 or Shift JIS. A *legacy* encoding is any but UTF-8 and UTF-16.
pub type Encoding = &'static encoding_rs::Encoding;

/// Stands for bytes that mean nothing in the file's encoding, so that only their sentence is lost.
pub const UNDECODABLE: char = '\u{ffff}';

const CHUNK: usize = 128 << 10;
const LONGEST_LINE: usize = 32 << 20;
/// The most text that [`decode`] reads at once.
const LARGEST_TEXT: usize = 64 << 20;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The lines of a stream, decoded a chunk at a time.
pub struct Lines<'a> {
    input: Box<dyn Read + 'a>,
    /// `None` while all bytes so far were ASCII, which says nothing about the encoding.
    decoder: Option<Decoder>,
    guessed: Option<Encoding>,
    doubted: Option<Encoding>,
    /// Whether the stream starts with a byte-order mark.
    has_mark: bool,
    /// Whether an [`UNDECODABLE`] was put in, which sound text may hold too.
    is_damaged: bool,
    /// The decoded text, of which the first `consumed` bytes have been returned.
    text: String,
    consumed: usize,
    lines_returned: usize,
    /// Whether the last chunk has been read.
    ended: bool,
}

impl<'a> Lines<'a> {
    pub fn open(mut input: impl Read + 'a, encoding: Option<Encoding>) -> Result<Self> {
        let mut magic = Vec::new();
        input.by_ref().take(2).read_to_end(&mut magic)?;
        let is_gzipped = magic == GZIP_MAGIC;
        let whole = Cursor::new(magic).chain(input);
        let input: Box<dyn Read + 'a> =
            if is_gzipped { Box::new(flate2::read::MultiGzDecoder::new(whole)) } else { Box::new(whole) };
        let mut lines = Self {
            input,
            decoder: encoding.map(|encoding| encoding.new_decoder()),
            guessed: None,
            doubted: None,
            has_mark: false,
            is_damaged: false,
            text: String::new(),
            consumed: 0,
            lines_returned: 0,
            ended: false,
        };
        let chunk = lines.read_chunk()?;
        lines.has_mark = encoding_rs::Encoding::for_bom(&chunk).is_some();
        if lines.decoder.is_none() {
            lines.decoder = marked_encoding(&chunk).map(|encoding| encoding.new_decoder());
        }
        lines.append(chunk)?;
        Ok(lines)
    }

    /// The text that has been decoded but not yet returned: at first, the start of the stream.
    pub fn lookahead(&self) -> &str {
        &self.text[self.consumed..]
    }

    /// Whether the lookahead is all that is left.
    pub fn is_at_end(&self) -> bool {
        self.ended
    }

    /// The legacy encoding in use, if it was guessed and not marked or given.
    pub fn guessed(&self) -> Option<Encoding> {
        self.guessed
    }

    /// The legacy encoding that was given, if the text looks like UTF-8 instead.
    pub fn doubted(&self) -> Option<Encoding> {
        self.doubted
    }

    /// The next line, numbered from 1, without its line end.
    pub fn next_line(&mut self) -> Result<Option<(usize, &str)>> {
        Ok(self.next_written_line()?.map(|(number, line)| (number, line_content(line))))
    }

    /// The next line, numbered from 1, with its line end.
    pub fn next_written_line(&mut self) -> Result<Option<(usize, &str)>> {
        let mut searched = 0;
        let (length, ending) = loop {
            let rest = &self.text.as_bytes()[self.consumed..];
            let found = rest[searched..].iter().position(|b| matches!(b, b'\n' | b'\r'));
            match found.map(|at| at + searched) {
                // A CR that ends the chunk may be half of a CRLF.
                Some(at) if at + 1 < rest.len() || self.ended => {
                    break (at, if rest[at..].starts_with(b"\r\n") { 2 } else { 1 });
                }
                None if self.ended && rest.is_empty() => return Ok(None),
                None if self.ended => break (rest.len(), 0),
                _ if rest.len() > LONGEST_LINE => {
                    bail!("line {} is longer than the limit of 32 MB", self.lines_returned + 1)
                }
                _ => searched = rest.len().saturating_sub(1),
            }
            self.text.drain(..self.consumed);
            self.consumed = 0;
            let chunk = self.read_chunk()?;
            self.append(chunk)?;
        };
        let start = self.consumed;
        self.consumed += length + ending;
        self.lines_returned += 1;
        Ok(Some((self.lines_returned, &self.text[start..self.consumed])))
    }

    /// All the remaining text with its line ends as they are, refused past `limit` bytes.
    pub fn rest(&mut self, limit: usize) -> Result<String> {
        while !self.ended && self.text.len() <= limit {
            let chunk = self.read_chunk()?;
            self.append(chunk)?;
        }
        if self.text.len() > limit {
            bail!("the file is larger than the limit of {} MB", limit >> 20);
        }
        self.text.drain(..self.consumed);
        self.consumed = 0;
        Ok(std::mem::take(&mut self.text))
    }

    fn read_chunk(&mut self) -> Result<Vec<u8>> {
        let mut chunk = Vec::with_capacity(CHUNK);
        (&mut self.input).take(CHUNK as u64).read_to_end(&mut chunk)?;
        self.ended = chunk.len() < CHUNK;
        Ok(chunk)
    }

    /// Decodes a chunk onto the text. The first chunk that is not ASCII settles an encoding that is still unknown.
    fn append(&mut self, mut chunk: Vec<u8>) -> Result<()> {
        if self.decoder.is_none() && !chunk.is_ascii() {
            if !self.ended {
                // The first telling byte may be the chunk's last.
                chunk.extend(self.read_chunk()?);
            }
            let encoding = guess_encoding(&chunk, self.ended)?;
            self.guessed = (encoding != UTF_8).then_some(encoding);
            self.decoder = Some(encoding.new_decoder_without_bom_handling());
        }
        let Some(decoder) = &mut self.decoder else {
            self.text.push_str(&String::from_utf8_lossy(&chunk));
            return Ok(());
        };
        let is_legacy = !self.has_mark && decoder.encoding().output_encoding() != UTF_8;
        if is_legacy && self.guessed.is_none() && !chunk.is_ascii() && std::str::from_utf8(&chunk).is_ok() {
            self.doubted = Some(decoder.encoding());
        }
        let mut rest = &chunk[..];
        loop {
            self.text.reserve(rest.len() * 3 + 16);
            let (result, read) = decoder.decode_to_string_without_replacement(rest, &mut self.text, self.ended);
            rest = &rest[read..];
            match result {
                DecoderResult::InputEmpty => return Ok(()),
                DecoderResult::Malformed(..) => {
                    self.text.push(UNDECODABLE);
                    self.is_damaged = true;
                }
                DecoderResult::OutputFull => {}
            }
        }
    }
}

/// A line without its line end, and without the byte-order mark that files joined with `cat` carry in the middle.
pub fn line_content(written: &str) -> &str {
    written.trim_end_matches(['\n', '\r']).trim_start_matches('\u{feff}')
}

/// A whole small file as text, with its line ends as they are.
pub fn decode(input: impl Read, encoding: Option<Encoding>) -> Result<String> {
    Ok(decode_with_spelling(input, encoding)?.0)
}

/// A file's encoding, and whether it starts with a byte-order mark.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Spelling {
    pub encoding: Encoding,
    pub has_mark: bool,
}

/// A whole small file as text, with the [`Spelling`] in which it can be written back.
pub fn decode_with_spelling(input: impl Read, encoding: Option<Encoding>) -> Result<(String, Spelling)> {
    let mut lines = Lines::open(input, encoding)?;
    let text = lines.rest(LARGEST_TEXT)?;
    if lines.is_damaged
        && let Some(at) = text.find(UNDECODABLE)
    {
        let line = text[..at].matches('\n').count() + 1;
        bail!("line {line} has bytes that do not fit the file's encoding{}", flag_advice::NAME_ENCODING);
    }
    Ok((text, Spelling { encoding: lines.decoder.map_or(UTF_8, |used| used.encoding()), has_mark: lines.has_mark }))
}

/// The encoding that a byte-order mark, the zero bytes of UTF-16 or an XML declaration shows.
fn marked_encoding(start: &[u8]) -> Option<Encoding> {
    if let Some((encoding, _)) = encoding_rs::Encoding::for_bom(start) {
        return Some(encoding);
    }
    unmarked_utf16(start).or_else(|| declared_in_xml(start))
}

/// UTF-16 shows in zero bytes: they make up over a twentieth of the text, and most have the same parity.
fn unmarked_utf16(start: &[u8]) -> Option<Encoding> {
    let zeros = |first: usize| start.iter().skip(first).step_by(2).filter(|&&b| b == 0).count();
    let even = zeros(0);
    let odd = zeros(1);
    let is_utf16 = even.max(odd) * 20 > start.len() && even.min(odd) * 4 < even.max(odd);
    if !is_utf16 {
        return None;
    }
    Some(if odd > even { UTF_16LE } else { UTF_16BE })
}

/// The legacy encoding that an XML declaration names, unless the text is plainly UTF-8.
fn declared_in_xml(start: &[u8]) -> Option<Encoding> {
    let declaration = start.strip_prefix(b"<?xml")?.split(|&b| b == b'>').next()?;
    let (_, value) = std::str::from_utf8(declaration).ok()?.split_once("encoding=")?;
    let label = value.split(['"', '\'']).nth(1)?;
    let declared = encoding_rs::Encoding::for_label(label.as_bytes())?;
    // Editors change the encoding without changing a declaration of UTF-8 or UTF-16.
    let is_unicode = [UTF_8, UTF_16LE, UTF_16BE].contains(&declared);
    let is_plainly_utf8 = !start.is_ascii() && std::str::from_utf8(start).is_ok();
    if is_unicode || is_plainly_utf8 { None } else { Some(declared) }
}

/// Chooses among UTF-8, the Japanese encodings and Windows-1252, and fails for text that seems to be in none of them.
/// `complete` says whether the bytes reach the end of the stream, since a character may otherwise be cut in two.
fn guess_encoding(bytes: &[u8], complete: bool) -> Result<Encoding> {
    let mut sound = 0;
    let mut broken = 0;
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        broken += usize::from(!chunk.invalid().is_empty());
    }
    // Legacy text forms valid UTF-8 only by accident, so a few bad bytes are damage.
    if sound >= 2 * broken {
        return Ok(UTF_8);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, complete);
    let likeliest = detector.guess(None, Utf8Detection::Deny);
    if [SHIFT_JIS, EUC_JP, WINDOWS_1252].contains(&likeliest) {
        return Ok(likeliest);
    }
    let has_kana = |encoding: &Encoding| {
        let (text, _) = encoding.decode_without_bom_handling(bytes);
        let faults = text.matches('\u{fffd}').count();
        faults <= usize::from(!complete) && text.contains(|c| ('ぁ'..='ヶ').contains(&c))
    };
    if let Some(japanese) = [EUC_JP, SHIFT_JIS].into_iter().find(has_kana) {
        return Ok(japanese);
    }
    // Western text has its few accents one at a time; other scripts come in runs.
    let in_runs = bytes.windows(3).filter(|run| run.iter().all(|b| !b.is_ascii())).count();
    if in_runs * 4 > bytes.iter().filter(|b| !b.is_ascii()).count() {
        bail!(
            "the text is not UTF-8 and its encoding is unclear (perhaps {}){}",
            likeliest.name(),
            flag_advice::NAME_ENCODING
        );
    }
    Ok(WINDOWS_1252)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(bytes: &[u8]) -> Vec<String> {
        let mut lines = Lines::open(bytes, None).unwrap();
        let mut all = Vec::new();
        while let Some((_, line)) = lines.next_line().unwrap() {
            all.push(line.to_owned());
        }
        all
    }

    #[test]
    fn every_line_end_gives_the_same_lines() {
        for text in ["a\n\nb\n", "a\r\n\r\nb", "a\r\rb\r", "\u{feff}a\n\nb"] {
            assert_eq!(lines(text.as_bytes()), ["a", "", "b"], "{text:?}");
        }
    }

    #[test]
    fn a_crlf_may_straddle_two_chunks() {
        let text = format!("{}\r\nb", "a".repeat(CHUNK - 1));
        assert_eq!(lines(text.as_bytes())[1..], ["b"]);
    }

    #[test]
    fn an_encoding_is_found_however_late_it_shows() {
        let text = format!("{}crème and “café”", "tea\n".repeat(CHUNK));
        let read = lines(&WINDOWS_1252.encode(&text).0);
        assert_eq!(read.last().unwrap(), "crème and “café”");
    }

    #[test]
    fn japanese_encodings_are_told_apart() {
        let text = "犬と猫が庭で遊ぶ。";
        for encoding in [SHIFT_JIS, EUC_JP, UTF_8] {
            assert_eq!(lines(&encoding.encode(text).0), [text]);
        }
    }

    #[test]
    fn utf16_needs_no_mark() {
        let units = || "tea or café\n".encode_utf16();
        let little: Vec<u8> = units().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = units().flat_map(u16::to_be_bytes).collect();
        assert_eq!(lines(&little), ["tea or café"]);
        assert_eq!(lines(&big), ["tea or café"]);
    }

    #[test]
    fn another_script_is_not_misread_as_western() {
        let bytes = encoding_rs::WINDOWS_1251.encode("чай или кофе с молоком").0;
        let error = decode(&bytes[..], None).unwrap_err().to_string();
        assert!(error.contains("--encoding"), "{error}");
        let given = decode(&bytes[..], Some(encoding_rs::WINDOWS_1251));
        assert_eq!(given.unwrap(), "чай или кофе с молоком");
    }
}
