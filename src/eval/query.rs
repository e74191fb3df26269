//! Finding sentences by a pattern, and by the label, key and size of their coordinations.

use std::ops::RangeInclusive;

use anyhow::{Result, anyhow, bail};
use strum::{EnumMessage, EnumString, IntoStaticStr, VariantArray};

use super::{Treebank, is_among, is_complete_match, share_a_key};
use crate::corpus::{Coordination, Sentence, Span};
use crate::pattern::{Matcher, Pattern};
use crate::text;

/// Which of a sentence's coordinations a query looks at.
#[derive(Clone, Copy, PartialEq, Debug, Default, EnumMessage, IntoStaticStr, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum SearchedLists {
    /// The treebank's coordinations
    #[default]
    Gold,
    /// Those of the best tree
    Predicted,
    /// Those of the best tree that are not gold
    Wrong,
}

/// A search for sentences. The label, the key and the number of conjuncts choose among a sentence's
/// coordinations, and a pattern with brackets must match a pair of conjuncts in one of those.
#[derive(Clone, PartialEq, Debug, Default)]
pub struct SentenceQuery {
    pub side: SearchedLists,
    label: Option<String>,
    /// The key's words, as [`key_name`] writes them.
    key: Option<String>,
    conjuncts: Option<RangeInclusive<usize>>,
    pub pattern: Option<Pattern>,
}

const FIELDS: [&str; 4] = ["in", "label", "key", "conjuncts"];

/// A `name:value` at the start of a query, and the text after it.
struct LeadingField<'a> {
    name: &'a str,
    value: &'a str,
    rest: &'a str,
}

fn leading_field(text: &str) -> Option<LeadingField<'_>> {
    let text = text.trim_start();
    let (word, rest) = text.split_once(' ').unwrap_or((text, ""));
    let (name, value) = word.split_once(':')?;
    FIELDS.contains(&name).then_some(LeadingField { name, value, rest })
}

/// A key as `key:` names it.
pub fn key_name(words: &[String]) -> String {
    text::fold(&words.join("_").replace(' ', "_")).into_owned()
}

impl SentenceQuery {
    /// Whether text is meant as a query, and not as words to look for.
    pub fn is_meant(text: &str) -> bool {
        let text = text.trim_start();
        let is_quoted = text.starts_with('\'') && text[1..].contains('\'');
        leading_field(text).is_some()
            || is_quoted
            || text.starts_with(['^', '!'])
            || text.starts_with(['[', '<'])
            || text.contains("..]")
            || text.contains("[..")
            || text.contains(" <") && text.contains('>')
            || text.contains(" .. ")
    }

    /// Any of `in:wrong`, `label:NP`, `key:as_well_as` and `conjuncts:3+`, and then perhaps a pattern.
    pub fn parse(whole: &str) -> Result<Self> {
        let mut query = Self::default();
        let mut rest = whole;
        while let Some(LeadingField { name, value, rest: after }) = leading_field(rest) {
            match name {
                _ if value.is_empty() => bail!("{name}: needs a value, as in in:wrong label:NP key:or conjuncts:3+"),
                "in" => query.side = value.parse().map_err(|_| anyhow!("in: takes gold, predicted or wrong"))?,
                "label" => query.label = Some(value.to_owned()),
                "key" => query.key = Some(text::fold(value).into_owned()),
                _ => {
                    let least = value
                        .trim_end_matches('+')
                        .parse()
                        .map_err(|_| anyhow!("conjuncts: takes a number, as in 3 or 3+"))?;
                    let most = if value.ends_with('+') { usize::MAX } else { least };
                    query.conjuncts = Some(least..=most);
                }
            }
            rest = after;
        }
        let has_only_fields = rest.trim().is_empty() && !whole.trim().is_empty();
        if !has_only_fields {
            let column = |offset: usize| whole[..whole.len() - rest.len() + offset].chars().count() + 1;
            let pattern = Pattern::parse(rest, false)
                .map_err(|error| anyhow!("column {}: {}", column(error.site.start), error.cause))?;
            query.pattern = Some(pattern);
        }
        Ok(query)
    }

    /// The names of the fields that narrow the search beside its pattern.
    pub fn narrowing_fields(&self) -> Vec<&'static str> {
        let fields =
            [("label:", self.label.is_some()), ("key:", self.key.is_some()), ("conjuncts:", self.conjuncts.is_some())];
        fields.into_iter().filter(|&(_, is_given)| is_given).map(|(name, _)| name).collect()
    }

    pub fn uses_tags(&self) -> bool {
        self.pattern.as_ref().is_some_and(Pattern::uses_tags)
    }

    /// Whether a list passes all fields of the query. A prediction has the label of the gold list at its key.
    fn admits(&self, list: &Coordination, sentence: &Sentence, gold: &[Coordination]) -> bool {
        let has_label = |wanted: &String| {
            let label = gold.iter().find(|own| share_a_key(own, list)).and_then(|own| own.label.as_ref());
            label.is_some_and(|label| label.eq_ignore_ascii_case(wanted))
        };
        let has_key = |wanted: &String| list.key.is_some_and(|key| key_name(&sentence.tokens[key.range()]) == *wanted);
        (self.side != SearchedLists::Wrong || !is_among(list, gold))
            && self.conjuncts.as_ref().is_none_or(|range| range.contains(&list.conjuncts.len()))
            && self.label.as_ref().is_none_or(has_label)
            && self.key.as_ref().is_none_or(has_key)
    }

    /// The coordinations that the `matches` of a sentence belong to. For a pattern without brackets, they are those
    /// that it overlaps.
    pub fn matching_lists<'a>(
        &self,
        treebank: &'a Treebank,
        index: usize,
        predicted: Option<&'a [Coordination]>,
        matches: &[Span],
    ) -> Vec<&'a Coordination> {
        let gold = treebank.gold(index).unwrap_or_default();
        let lists = if self.side == SearchedLists::Gold { gold } else { predicted.unwrap_or_default() };
        let has_match = |list: &Coordination| match &self.pattern {
            Some(pattern) if pattern.has_brackets() => {
                list.conjuncts.windows(2).any(|two| matches.contains(&two[0].through(two[1])))
            }
            Some(_) => matches.iter().any(|stretch| stretch.overlaps(list.extent())),
            None => true,
        };
        lists.iter().filter(|list| self.admits(list, treebank.sentence(index), gold) && has_match(list)).collect()
    }

    /// The spans that match in a sentence, or `None` if none does.
    pub fn matches(&self, treebank: &Treebank, index: usize, predicted: Option<&[Coordination]>) -> Option<Vec<Span>> {
        let sentence = treebank.sentence(index);
        let gold = treebank.gold(index).unwrap_or_default();
        let lists = match self.side {
            SearchedLists::Gold => gold,
            SearchedLists::Predicted | SearchedLists::Wrong => predicted?,
        };
        if self.side == SearchedLists::Wrong && (treebank.gold(index).is_none() || is_complete_match(gold, lists)) {
            return None;
        }
        let mut lists = lists.iter().filter(|list| self.admits(list, sentence, gold)).peekable();
        let is_about_lists = self.label.is_some() || self.key.is_some() || self.conjuncts.is_some();
        let spans: Vec<Span> = match &self.pattern {
            Some(pattern) if !pattern.has_brackets() && (!is_about_lists || lists.peek().is_some()) => {
                Matcher::new(pattern, sentence).stretches()
            }
            _ if lists.peek().is_none() => return None,
            Some(pattern) => {
                let is_gold =
                    |left, right| gold.iter().any(|list| list.conjuncts.windows(2).any(|two| two == [left, right]));
                let matcher = Matcher::new(pattern, sentence);
                let pairs = lists.flat_map(|list| matcher.matching_pairs(std::slice::from_ref(list)));
                pairs
                    .filter(|&(_, left, right)| self.side != SearchedLists::Wrong || !is_gold(left, right))
                    .map(|(_, left, right)| left.through(right))
                    .collect()
            }
            None => lists.map(Coordination::extent).collect(),
        };
        (!spans.is_empty()).then_some(spans)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::{Keys, bracket};

    #[test]
    fn each_side_and_field_finds_its_own() {
        let treebank =
            Treebank::new(crate::corpus::tests::read("x {[a] , [b] as well as [c]}:NP {[d] or [e]}:VP\n"), Keys::All);
        let predicted = bracket::parse("{[x a] , [b] as well as [c]} {[d] or [e]}").unwrap().coordinations;
        let found = |text| {
            let spans =
                SentenceQuery::parse(text).unwrap().matches(&treebank, 0, predicted.as_deref()).unwrap_or_default();
            spans.into_iter().map(|span| treebank.sentence(0).words(span)).collect::<Vec<_>>().join(" / ")
        };
        assert_eq!(found("[*] .. [..]"), "a , b / b as well as c / d or e");
        assert_eq!(found("in:predicted [*] .. [..]"), "b as well as c / d or e");
        assert_eq!(found("in:wrong [..] .. [..]"), "x a , b");
        assert_eq!([found("label:vp"), found("in:wrong label:VP"), found("conjuncts:2")], ["d or e", "", "d or e"]);
        assert_eq!([found("key:As_well_as conjuncts:3+ 'as' *"), found("key:and 'as'")], ["as well / as c", ""]);
        assert!(
            SentenceQuery::parse("key:or [..] or")
                .unwrap_err()
                .to_string()
                .starts_with("column 13: a pattern has no symbols")
        );
        assert!(
            SentenceQuery::is_meant("'between' *")
                && !["'s cells", "p < 0.05", "note: x", "IL-2 (a)"].into_iter().any(SentenceQuery::is_meant)
        );
    }
}
