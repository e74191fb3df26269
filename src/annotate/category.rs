//! The category that a coordination most likely has.

use crate::corpus::{Coordination, Sentence, Span};

/// The categories that are offered beside those of the corpus, as the Penn Treebank names them.
pub const CATEGORIES: [&str; 8] = ["NP", "VP", "S", "ADJP", "PP", "ADVP", "SBAR", "UCP"];

/// What a part of speech tells of the phrase that it starts or ends.
#[derive(Clone, Copy, PartialEq)]
enum WordClass {
    /// A verb with a tense, or one of a tag set that does not tell.
    FiniteVerb,
    OtherVerb,
    Adjective,
    Adverb,
    Preposition,
    /// A word that opens a subordinate clause.
    Subordinator,
    Other,
}

impl WordClass {
    /// The class of a Penn tag or a universal one.
    fn of(tag: &str) -> Self {
        match tag {
            "VBD" | "VBZ" | "VBP" | "MD" | "VERB" | "AUX" => Self::FiniteVerb,
            "VB" | "VBG" | "VBN" => Self::OtherVerb,
            "JJ" | "JJR" | "JJS" | "ADJ" => Self::Adjective,
            "RB" | "RBR" | "RBS" | "ADV" => Self::Adverb,
            "IN" | "TO" | "ADP" => Self::Preposition,
            "WDT" | "WP" | "WRB" | "SCONJ" => Self::Subordinator,
            _ => Self::Other,
        }
    }
}

fn category_of(sentence: &Sentence, conjunct: Span) -> &'static str {
    use WordClass::{Adjective, Adverb, FiniteVerb, OtherVerb, Preposition, Subordinator};
    let class = |index: usize| {
        let token = sentence.token(index);
        // A tag of another language's own set says nothing here, while its universal one does.
        token.tags().map(WordClass::of).find(|&class| class != WordClass::Other).unwrap_or(WordClass::Other)
    };
    let classes: Vec<WordClass> = conjunct.range().map(class).skip_while(|&class| class == Adverb).collect();
    let has_own_verb = classes.iter().take_while(|&&class| class != Subordinator).any(|&class| class == FiniteVerb);
    let opens_clause =
        ["that", "whether", "if", "because"].contains(&&*sentence.tokens[conjunct.start()].to_lowercase());
    match classes[..] {
        [] => "ADVP",
        [Subordinator, ..] => "SBAR",
        [Preposition, ..] if opens_clause => "SBAR",
        [FiniteVerb | OtherVerb, ..] | [Preposition, OtherVerb, ..] => "VP",
        _ if has_own_verb => "S",
        [Preposition, ..] => "PP",
        [.., Adjective] | [Adjective, Preposition, ..] => "ADJP",
        _ => "NP",
    }
}

/// The label of the treebank's phrase over the list, or else what most of its conjuncts look like by their tags.
pub fn likely_category<'a>(sentence: &'a Sentence, list: &Coordination) -> &'a str {
    if let Some(phrase) = sentence.constituents.iter().find(|phrase| phrase.span == list.extent()) {
        return if matches!(&*phrase.label, "NML" | "NX") { "NP" } else { &phrase.label };
    }
    let categories: Vec<&str> = list.conjuncts.iter().map(|&conjunct| category_of(sentence, conjunct)).collect();
    let votes = |category: &&str| categories.iter().filter(|other| *other == category).count();
    // Among equals the last conjunct decides, since its edges are the surest.
    categories.iter().copied().max_by_key(votes).unwrap_or(CATEGORIES[0])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::bracket;

    #[test]
    fn tags_of_either_set_suggest_a_category() {
        for marked in [
            "{[figs|NNS] and|CC [ripe|JJ plums|NNS]}:NP",
            "{[came|VBD] and|CC [soon|RB left|VBD town|NN]}:VP",
            "{[we|PRP came|VBD] and|CC [they|PRP left|VBD]}:S",
            "{[in|ADP Rom|PROPN] und|CCONJ [in|ADP Wien|PROPN]}:PP",
            "{[red|JJ] or|CC [very|RB ripe|JJ]}:ADJP",
            "{[now|RB] or|CC [never|RB]}:ADVP",
        ] {
            let sentence = bracket::parse(marked).unwrap();
            let list = &sentence.coordinations.as_ref().unwrap()[0];
            assert_eq!(Some(likely_category(&sentence, list)), list.label.as_deref(), "{marked}");
        }
    }
}
