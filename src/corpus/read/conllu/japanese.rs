//! The Japanese treebanks of UD use no `conj`, since its first conjunct must be the head and Japanese has the
//! last. They attach an earlier conjunct as a modifier, and only its particle or conjunction tells it apart.

use super::word::Word;

/// The particles that join nouns. Before another particle, as in `との`, they do not.
const JOINING_PARTICLES: [&str; 5] = ["や", "と", "か", "やら", "とか"];

/// Gives the relation `conj` to each modifier that is really a conjunct.
pub fn mark_conjuncts(words: &mut [Word], tokens: &[String]) {
    let has_kana = tokens.iter().any(|word| word.contains(|c| ('ぁ'..='ゖ').contains(&c)));
    if !has_kana || words.iter().any(|word| word.role() == "conj") {
        return;
    }
    // The last comes first, so that each earlier conjunct of a chain finds the head of the whole list.
    for index in (0..words.len()).rev() {
        let Some(head) = words[index].head.and_then(|head| head.checked_sub(1)).filter(|&head| head > index) else {
            continue;
        };
        let tree = &*words;
        let dependents = |of: usize| (index + 1..head).filter(move |&word| tree[word].head == Some(of + 1));
        let particles: Vec<usize> = dependents(index).filter(|&word| words[word].role() == "case").collect();
        let is_joined = match particles[..] {
            [only] => JOINING_PARTICLES.contains(&tokens[only].as_str()),
            [] => dependents(head)
                .find(|&word| words[word].role() != "punct")
                .is_some_and(|word| words[word].role() == "cc"),
            _ => false,
        };
        if is_joined && matches!(words[index].role(), "nmod" | "compound") {
            words[index].relation = "conj".into();
            if words[head].role() == "conj" {
                words[index].head = words[head].head;
            }
        }
    }
}
