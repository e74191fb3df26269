//! Why a search finds nothing, where it asks for a word or a tag that the corpus does not have.

use std::collections::BTreeSet;

use crate::corpus::{Sentence, Token};
use crate::pattern::{Pattern, TokenTest};
use crate::text;

/// What the user may have meant by a test that no token passes.
fn likely_spelling<'a>(test: &TokenTest, tokens: impl Iterator<Item = Token<'a>>) -> Option<String> {
    match test {
        TokenTest::Word(words) if words.contains(' ') => {
            let each: Vec<String> =
                words.split_whitespace().map(|word| TokenTest::Word(word.into()).to_string()).collect();
            Some(each.join(" "))
        }
        TokenTest::Word(word) if word.contains('*') => {
            let parts: Vec<String> = word.split('*').map(regex::escape).collect();
            Some(format!("/{}/", parts.join(".*")))
        }
        TokenTest::Word(word) => {
            let words: BTreeSet<&str> = tokens.map(|token| token.word()).collect();
            Some(TokenTest::Word(text::closest(word, words)?.into()).to_string())
        }
        TokenTest::Tag(tags) if tags.contains('|') => {
            Some(TokenTest::Either(tags.split('|').map(TokenTest::in_brackets).collect()).to_string())
        }
        TokenTest::Tag(tag) => {
            let tags: BTreeSet<&str> = tokens.flat_map(Token::tags).collect();
            Some(TokenTest::Tag(text::closest(tag, tags)?.into()).to_string())
        }
        TokenTest::Feature { name, value } if name.eq_ignore_ascii_case("lemma") => {
            Some(TokenTest::Lemma(value.clone()).to_string())
        }
        TokenTest::Feature { name, value } => {
            let features: BTreeSet<(&str, &str)> = tokens.flat_map(Token::feature_values).collect();
            let name = text::closest(name, features.iter().map(|&(name, _)| name))?;
            let values = features.iter().filter(|&&(own, _)| own == name).map(|&(_, value)| value);
            Some(format!("<{name}={}>", text::closest(value, values)?))
        }
        _ => None,
    }
}

/// A note for each word, tag, lemma or feature of the pattern that no token has.
pub fn absent_tokens(pattern: &Pattern, sentences: &[Sentence]) -> Vec<String> {
    let tokens = || sentences.iter().flat_map(Sentence::each_token);
    let absent: BTreeSet<&TokenTest> =
        pattern.leaves().filter(|test| !tokens().any(|token| test.passes(token, false))).collect();
    let note = |test: &TokenTest| match likely_spelling(test, tokens()) {
        Some(spelling) => format!("no token matches {test}; did you mean {spelling}?"),
        None => format!("no token matches {test}"),
    };
    let mut notes: Vec<String> = absent.into_iter().map(note).collect();
    for name in pattern.compared_features().collect::<BTreeSet<_>>() {
        let known: BTreeSet<&str> = tokens().flat_map(|token| token.feature_values()).map(|(name, _)| name).collect();
        if !known.contains(name) {
            let advice = text::closest(name, known).map(|near| format!("; did you mean {near}?"));
            notes.push(format!("no token has the feature {name}{}", advice.unwrap_or_default()));
        }
    }
    notes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_test_that_nothing_passes_gets_a_spelling_that_something_does() {
        let corpus = crate::corpus::tests::read("{[green|JJ tea|NN] or|CC [milk|NN]}\n");
        let notes = |text: &str| absent_tokens(&Pattern::parse(text, false).unwrap(), &corpus.sentences);
        for (written, meant) in [
            ("'tea or'", "'tea' 'or'"),
            ("<NN|JJ>", "(<NN> | <JJ>)"),
            ("<nn>", "<NN>"),
            ("'te*'", "/te.*/"),
            ("'mlik'", "'milk'"),
        ] {
            assert_eq!(notes(written), [format!("no token matches {written}; did you mean {meant}?")]);
            assert_eq!(notes(meant), [""; 0]);
        }
    }

    #[test]
    fn a_misspelt_feature_is_named_and_a_copied_word_or_a_spaced_lemma_is_found() {
        let corpus = crate::corpus::tests::read(r#"{"tokens": ["או"], "lemmas": ["a b"], "features": ["Case=Nom"]}"#);
        let notes = |text: &str| absent_tokens(&Pattern::parse(text, false).unwrap(), &corpus.sentences);
        assert_eq!(notes("<Lemma=tea>"), ["no token matches <Lemma=tea>; did you mean <lemma=tea>?"]);
        assert_eq!(notes("<case=nom>"), ["no token matches <case=nom>; did you mean <Case=Nom>?"]);
        assert_eq!(notes("<case=#1> <case=#1>"), ["no token has the feature case; did you mean Case?"]);
        assert_eq!(notes("'או\u{200e}' <lemma=a b>"), [""; 0]);
    }
}
