//! Telling a user that a rule's tag cannot match their sentences.

use std::collections::BTreeSet;

use crate::corpus::{Sentence, Token};
use crate::grammar::Grammar;
use crate::pattern::TokenTest;
use crate::text::{self, plural};

pub const NO_TAGGER: &str = "no tagger fits this language; the built-in one is for English, --scorer multilingual \
    predicts UPOS in a hundred others, and a scorer that is trained on a tagged corpus has its own";

/// The Penn Treebank's tags with those that its successors added, the universal ones, and JUMAN's categories.
const TAG_SETS: [&str; 3] = [
    "CC CD DT EX FW IN JJ JJR JJS LS MD NN NNS NNP NNPS PDT POS PRP PRP$ RB RBR RBS RP SYM TO UH VB VBD VBG VBN VBP VBZ \
     WDT WP WP$ WRB , . : $ # `` '' -LRB- -RRB- HYPH NFP ADD AFX GW",
    "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X",
    "名詞 動詞 形容詞 判定詞 助動詞 副詞 連体詞 接続詞 感動詞 助詞 指示詞 接頭辞 接尾辞 特殊 未定義語",
];

/// A warning lists at most this many tags.
const TAGS_SHOWN: usize = 5;

fn list_of_tags(tags: &[&str]) -> String {
    let shown: Vec<String> = tags.iter().take(TAGS_SHOWN).map(|tag| format!("<{tag}>")).collect();
    format!("{}{}", shown.join(" "), if tags.len() > TAGS_SHOWN { " …" } else { "" })
}

/// Whether one of the [`TAG_SETS`] has a tag. A Japanese tag is looked up by its part before the hyphen.
fn set_has(set: &str, tag: &str) -> bool {
    let category = match tag.split_once('-') {
        Some((category, _)) if !tag.is_ascii() => category,
        _ => tag,
    };
    set.split(' ').any(|known| known == category)
}

/// Whether a corpus with these tags seems to be tagged with a set. A CoNLL-U corpus may have two sets.
fn is_set_in_use(set: &str, used: &[&str]) -> bool {
    let count = used.iter().filter(|tag| set_has(set, tag)).count();
    3 * count > used.len() || count > 5
}

/// A warning if one of the tests asks for a lemma or a feature, and the sentences have none at all.
fn column_warning<'a, 't>(
    tests: impl Iterator<Item = &'t TokenTest>,
    sentences: impl Iterator<Item = &'a Sentence> + Clone,
) -> Option<String> {
    let tokens = || sentences.clone().flat_map(Sentence::each_token);
    for test in tests {
        let lacking = match test {
            TokenTest::Lemma(_) if tokens().all(|token| token.lemma().is_none()) => "lemmas",
            TokenTest::Feature { .. }
                if tokens().all(|token| token.features().is_none() && !test.passes(token, true)) =>
            {
                "features"
            }
            _ => continue,
        };
        return Some(format!("{test} cannot match, since these sentences have no {lacking}; CoNLL-U gives them"));
    }
    None
}

/// A warning if the grammar names a feature that no token has, while some token has one of nearly that name. A small
/// corpus lacks many features, so their absence alone is no mistake.
fn misspelt_feature<'a>(grammar: &Grammar, sentences: impl Iterator<Item = &'a Sentence>) -> Option<String> {
    let tested = grammar.token_tests().filter_map(|test| match test {
        TokenTest::Feature { name, .. } => Some(name.as_str()),
        _ => None,
    });
    let compared = grammar.preferences().iter().flat_map(|preference| preference.pattern.compared_features());
    let named: BTreeSet<&str> = tested.chain(compared).collect();
    if named.is_empty() {
        return None;
    }
    let values = sentences.flat_map(Sentence::each_token).flat_map(Token::feature_values);
    let mut known = BTreeSet::new();
    for (name, _) in values {
        known.insert(name);
        if known.is_superset(&named) {
            return None;
        }
    }
    named.difference(&known).find_map(|name| {
        let near = text::closest(name, known.iter().copied())?;
        Some(format!("the grammar names the feature {name}, which no token has; did you mean {near}?"))
    })
}

/// Why some rules will never match, if that is so. The sentences must have been offered to the tagger.
pub fn tag_warning<'a>(grammar: &Grammar, sentences: impl Iterator<Item = &'a Sentence> + Clone) -> Option<String> {
    if let Some(warning) = column_warning(grammar.token_tests(), sentences.clone()) {
        return Some(warning);
    }
    if let Some(warning) = misspelt_feature(grammar, sentences.clone()) {
        return Some(warning);
    }
    let named: BTreeSet<&str> = grammar.tags().collect();
    let first = *named.first()?;
    let bare = sentences.clone().filter(|sentence| !sentence.has_any_tags()).count();
    if bare > 0 {
        return Some(format!(
            "rules with tags such as <{first}> cannot match {}: {NO_TAGGER}",
            plural(bare, "untagged sentence")
        ));
    }
    let used = sentences.flat_map(Sentence::each_token).flat_map(Token::tags);
    let mut missing: Vec<&str> = named.into_iter().filter(|tag| !used.clone().any(|own| own == *tag)).collect();
    if missing.is_empty() {
        return None;
    }
    // A small corpus lacks many tags of its own set, which is no mistake.
    let used: Vec<&str> = used.collect::<BTreeSet<_>>().into_iter().collect();
    let own_sets: Vec<&str> = TAG_SETS.into_iter().filter(|set| is_set_in_use(set, &used)).collect();
    missing.retain(|tag| !own_sets.iter().any(|set| set_has(set, tag)));
    if missing.is_empty() || used.is_empty() {
        return None;
    }
    let examples: Vec<&str> = used.iter().copied().filter(|tag| tag.starts_with(char::is_alphabetic)).collect();
    Some(format!(
        "the grammar names {}, but these sentences have other tags: {}",
        list_of_tags(&missing),
        list_of_tags(&examples)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::bracket;

    fn warning(tags: &str, line: &str) -> Option<String> {
        let grammar = Grammar::parse(&format!("(version: 1, start: \"S\", rules: [\"S -> {tags}\"])")).0.unwrap();
        tag_warning(&grammar, [&bracket::parse(line).unwrap()].into_iter())
    }

    #[test]
    fn a_misspelt_feature_is_worth_a_warning_and_an_absent_one_is_not() {
        let corpus = crate::corpus::tests::read("1\tTee\tTee\tNOUN\tNN\tCase=Acc\t0\troot\t_\t_\n");
        let warning = |preference: &str| {
            let preferences = format!("preferences: [(\"{preference}\", 1.0)], rules: [");
            let text = crate::grammar::builtin("basic").unwrap().replace("rules: [", &preferences);
            tag_warning(&crate::grammar::tests::compile(&text), corpus.sentences.iter())
        };
        for misspelt in ["[<Cas=Acc>] .. [..]", "[<case=#1>] .. [<case=#1>]"] {
            assert!(warning(misspelt).unwrap().ends_with("did you mean Case?"), "{misspelt}");
        }
        assert_eq!(warning("[<Case=Dat>] .. [<Gender=Fem>]"), None);
    }

    #[test]
    fn only_a_tag_of_another_set_is_worth_a_warning() {
        assert_eq!(warning("<NNS> <RB>", "Owls|NNS hunt|VBP"), None);
        assert_eq!(warning("<接続詞> <特殊-記号>", "犬|名詞-普通名詞 だ|判定詞"), None);
        assert_eq!(warning("'owls'", "Owls hunt"), None);
        let expected = "the grammar names <NNS> <RB>, but these sentences have other tags: <NOUN> <VERB>";
        assert_eq!(warning("<NNS> <RB> <ADV>", "Owls|NOUN hunt|VERB").unwrap(), expected);
        assert!(warning("<nns>", "Owls|NNS hunt|VBP").unwrap().contains("names <nns>"));
        assert!(warning("<NNS>", "Eulen jagen").unwrap().contains("cannot match 1 untagged sentence: no tagger fits"));
    }
}
