//! Text back to the bytes of the file that it came from.

use anyhow::{Result, anyhow};
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::{Encoding, Spelling, decode};

impl Spelling {
    /// UTF-8 without a byte-order mark.
    pub const PLAIN: Self = Self { encoding: UTF_8, has_mark: false };
    /// UTF-8 with a byte-order mark. It reads back under any `--encoding`, since the mark overrules that.
    const MARKED: Self = Self { encoding: UTF_8, has_mark: true };

    fn bytes(self, text: &str) -> Vec<u8> {
        let text = format!("{}{text}", if self.has_mark { "\u{feff}" } else { "" });
        if self.encoding == UTF_16LE {
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        } else if self.encoding == UTF_16BE {
            text.encode_utf16().flat_map(u16::to_be_bytes).collect()
        } else {
            self.encoding.encode(&text).0.into_owned()
        }
    }

    /// Encodes `text` so that it reads back unchanged in the `given` encoding, or by guess if none is given. It uses
    /// this spelling if that works and else UTF-8, and returns the spelling that it used.
    pub fn encode(self, text: &str, given: Option<Encoding>) -> Result<(Vec<u8>, Self)> {
        let mut cause = anyhow!("the text would not read back as it is");
        for spelling in [self, Self::PLAIN, Self::MARKED] {
            let bytes = spelling.bytes(text);
            match decode(&bytes[..], given) {
                Ok(read) if read == text => return Ok((bytes, spelling)),
                Ok(_) => {}
                Err(error) => cause = error,
            }
        }
        Err(cause)
    }
}

#[cfg(test)]
mod tests {
    use encoding_rs::{SHIFT_JIS, WINDOWS_1251};

    use super::*;

    #[test]
    fn a_spelling_is_kept_as_long_as_it_holds_the_text() {
        let unmarked = |encoding| Spelling { encoding, has_mark: false };
        let utf16 = Spelling { encoding: UTF_16BE, has_mark: true };
        for (spelling, text, given, expected) in [
            (unmarked(WINDOWS_1251), "чай", Some(WINDOWS_1251), unmarked(WINDOWS_1251)),
            (unmarked(WINDOWS_1251), "чай と", Some(WINDOWS_1251), Spelling::MARKED),
            (unmarked(SHIFT_JIS), "犬と猫が庭で遊ぶ", None, unmarked(SHIFT_JIS)),
            (unmarked(SHIFT_JIS), "犬と crème", None, Spelling::PLAIN),
            (utf16, "crème", None, utf16),
            (Spelling::PLAIN, "a \u{ffff}", None, Spelling::PLAIN),
        ] {
            assert_eq!(spelling.encode(text, given).unwrap().1, expected, "{text}");
        }
    }
}
