//! Parses as text.

use super::model::DependencyTree;
use crate::corpus::{Japanese, Sentence};

/// The lines of a sentence in KNP format, with one basic phrase for each bunsetsu.
pub fn to_knp(sentence: &Sentence, japanese: &Japanese, tree: &DependencyTree) -> Vec<String> {
    // A space ends the id.
    let mut lines = vec![format!("# S-ID:{}", sentence.id.replace(char::is_whitespace, "_"))];
    for ((bunsetsu, head), label) in japanese.bunsetsu.iter().zip(&tree.heads).zip(&tree.labels) {
        let arc = format!("{}{}", head.map_or(-1, |head| head as i64), label.letter());
        lines.extend([format!("* {arc}"), format!("+ {arc}")]);
        lines.extend(japanese.morphemes[bunsetsu.span.range()].iter().map(|morpheme| morpheme.line.clone()));
    }
    lines.push("EOS".into());
    lines
}
