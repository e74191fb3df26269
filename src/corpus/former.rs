//! What the words that earlier releases misread are read as now, so that notes on them find their sentences.

use super::read::raw;

/// The words that may have become of `words`.
pub fn rereadings(words: &str) -> Vec<String> {
    let tagged = words.replace("/ .", "/.").replace("/ ,", "/,");
    let untagged = tagged.split(' ').map(|token| Some(token.rsplit_once('/')?.0)).collect::<Option<Vec<_>>>();
    let all: Vec<&str> = words.split(' ').collect();
    let has_lemmas = all.len() >= 4 && all.chunks(2).all(|pair| pair.len() == 2) && {
        let initial = |word: &str| word.chars().next().map(|c| c.to_lowercase().to_string());
        all.chunks(2).filter(|pair| initial(pair[0]) == initial(pair[1])).count() * 4 > all.len()
    };
    let without_lemmas = has_lemmas.then(|| all.iter().copied().step_by(2).collect());
    let is_score = |word: &str| word.contains('.') && word.trim_start_matches('≈').parse::<f32>().is_ok();
    let without_score = is_score(all[0]).then(|| all[1..].to_vec());
    let readings = [untagged, without_lemmas, without_score].into_iter().flatten().map(|words| words.join(" "));
    let split_anew = Some(raw::tokenize(words).join(" ")).filter(|anew| anew != words);
    readings.chain([raw::without_markup(words)]).chain(split_anew).collect()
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
