//! Quotation marks and brackets, which stay in pairs when the words between them are dropped.

use super::spelling::Fate;
use super::words::Words;
use crate::corpus::Span;
use crate::text;

/// The spans from each opening mark to its closing one.
pub fn pairs(words: &Words) -> Vec<Span> {
    let mut pairs = Vec::new();
    for token in 0..words.len() {
        pairs.extend(words.after_brackets(token).map(|end| Span::new(token, end)));
    }
    let mut quotes: Vec<usize> =
        (0..words.len()).filter(|&token| matches!(words.at(token), "\"" | "``" | "''" | "«" | "»")).collect();
    // An odd mark belongs to a quotation of several sentences, which it opens at the start or else closes.
    if quotes.len() % 2 == 1 && quotes[0] == 0 {
        quotes.remove(0);
    }
    pairs.extend(quotes.as_chunks().0.iter().map(|&[opening, closing]| Span::new(opening, closing + 1)));
    pairs
}

/// Gives a simple sentence both marks of each pair between which it keeps a word, and neither mark of any other.
pub fn balance(pairs: &[Span], words: &Words, fates: &mut [Fate]) {
    for pair in pairs {
        let opening = pair.start();
        let closing = pair.end() - 1;
        let inside = || (opening + 1..closing).filter(|&token| !text::is_punctuation(words.at(token)));
        let has_word = inside().any(|token| fates[token].is_kept());
        // Brackets that have both gone held a key, as in `A (and B)`.
        let are_brackets_gone =
            words.bracket_step(opening) > 0 && !fates[opening].is_kept() && !fates[closing].is_kept();
        if has_word && !are_brackets_gone {
            fates[opening] = Fate::Kept;
            fates[closing] = Fate::Kept;
        } else if !has_word && inside().next().is_some() {
            // The space before an opening mark goes to the next word only if the dropped words would have passed it on.
            let is_before = inside().all(|token| fates[token] == Fate::DroppedBefore);
            fates[opening] = if is_before { Fate::DroppedBefore } else { Fate::DroppedAfter };
            if fates[closing].is_kept() {
                fates[closing] = Fate::DroppedAfter;
            }
        }
    }
}
