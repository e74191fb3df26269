//! What the words that earlier releases misread are read as now, so that notes on them find their sentences.

use super::read::raw;

/// The texts that `words`, as an earlier release read them, may be read as now.
pub fn rereadings(words: &str) -> Vec<String> {
    let tokens: Vec<&str> = words.split(' ').collect();
    let mut readings = Vec::new();
    if let Some(untagged) = without_tags(words) {
        readings.push(untagged);
    }
    if alternates_with_lemmas(&tokens) {
        readings.push(tokens.iter().copied().step_by(2).collect::<Vec<_>>().join(" "));
    }
    if is_score(tokens[0]) {
        readings.push(tokens[1..].join(" "));
    }
    readings.push(raw::without_markup(words));
    let split_anew = raw::tokenize(words).join(" ");
    if split_anew != words {
        readings.push(split_anew);
    }
    readings
}

/// The words of `Oaks/NNS grow/VBP`, if every token has such a tag.
fn without_tags(words: &str) -> Option<String> {
    let tagged = words.replace("/ .", "/.").replace("/ ,", "/,");
    let untagged: Option<Vec<&str>> = tagged.split(' ').map(|token| Some(token.rsplit_once('/')?.0)).collect();
    Some(untagged?.join(" "))
}

/// Whether each word seems to be followed by its lemma, since most pairs start with the same letter.
fn alternates_with_lemmas(tokens: &[&str]) -> bool {
    if tokens.len() < 4 || !tokens.len().is_multiple_of(2) {
        return false;
    }
    let initial = |word: &str| word.chars().next().map(|c| c.to_lowercase().to_string());
    tokens.chunks(2).filter(|pair| initial(pair[0]) == initial(pair[1])).count() * 4 > tokens.len()
}

fn is_score(word: &str) -> bool {
    word.contains('.') && word.trim_start_matches('≈').parse::<f32>().is_ok()
}

#[cfg(test)]
mod tests {
    #[test]
    fn tags_lemmas_scores_and_markup_fall_away() {
        for old in ["Oaks/NNS grow/VBP ./ .", "Oaks oak grow grow . .", "1.50 Oaks grow .", "- **Oaks** grow ."] {
            assert!(super::rereadings(old).contains(&"Oaks grow .".to_owned()), "{old}");
        }
        assert_eq!(super::rereadings("Oaks and elms grow"), ["Oaks and elms grow"]);
    }
}
