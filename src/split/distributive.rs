//! Whether what a sentence says of a coordination holds for each of its conjuncts. Only words are consulted.

use super::words::{Words, is_listed};
use crate::corpus::{Coordination, Span};
use crate::text;

/// A key with one of these words denies a conjunct, or makes one thing of all.
const OTHER_KEYS: &str = "not n't nor no never than instead except versus vs vs. v. to through if plus minus times + - – \
    noch sondern ni né nem sino ни";
const AND: &str = "and & und et y e en og och и i a";
/// The word that takes two things at once, in English and some other languages.
const BETWEEN: &str = "between zwischen entre tra fra tussen mellan mellom mellem между między mezi između";
/// After these, a coordination names the members of one group.
const GROUPING_WORDS: &str = "among amongst neither whether weder combine combines combined combining compare compares \
    compared comparing mix mixes mixing comprise comprises comprising";
/// So it does after one of these with `of`.
const GROUPING_WITH_OF: &str = "combination combinations mixture mixtures mix blend sum ratio ratios interaction \
    interactions comparison comparisons complex heterodimer heterodimers merger union fusion intersection consist \
    consists consisted consisting composed comprised";
/// A verb of these needs its subjects together, unless an object or `with` follows it.
const COLLECTIVE_VERBS: &str = "meet meets met married agree agreed disagree disagreed differ differed interact \
    interacted cooperate cooperated collaborate collaborated merge merged collide collided overlap overlapped coincide \
    compete competed similar identical different equal equivalent related correlated friends partners";
const AUXILIARIES: &str = "is are was were be been have has had do does did will would can could may might not n't \
    also never first very";
const PREPOSITIONS: &str = "in on at by for with from to into as than during after before within";
const DETERMINERS: &str = "the a an its their his her our your my these those this that";
/// With these a phrase has ended, so that a `between` before them does not reach a coordination after them.
const PHRASE_ENDS: &str = "is are was were be has have had them us two that which who and or but";
/// A last conjunct that is one of these makes an idiom, as in `two or more`.
const IDIOM_ENDS: [&str; 10] =
    ["more", "less", "fewer", "so", "not", "forth", "so on", "so forth", "a half", "vice versa"];
/// So many words may stand between a coordination and the word that governs it.
const REACH: usize = 5;

/// Whether each conjunct can stand in the place of the coordination. `room` is the conjunct that holds the
/// coordination, or else the sentence.
pub fn distributes(words: &Words, list: &Coordination, room: Span) -> bool {
    let extent = list.extent();
    let is_joint = is_after_between(words, list)
        || is_after_grouping_word(words, extent)
        || is_before_reciprocal(words, Span::new(extent.end(), room.end()))
        || is_before_collective_verb(words, extent);
    !(is_joint || is_after_only(words, extent) || denies_a_conjunct(words, list) || is_idiom(words, list))
}

fn has_key(words: &Words, list: &Coordination, keys: &str) -> bool {
    list.key.is_some_and(|key| words.has_any(key, keys))
}

/// Whether the coordination is like `A but not B`, `A rather than B` or `not A but B`.
fn denies_a_conjunct(words: &Words, list: &Coordination) -> bool {
    let (left, right) = list.conjuncts_around_key();
    let is_denied_by_key = has_key(words, list, OTHER_KEYS);
    let after_key = Span::new(list.key.map_or(left.end(), Span::end), right.start());
    let start = list.extent().start();
    let is_first_denied = has_key(words, list, "but") && is_listed("not n't", words.before(start));
    let starts_with_not = |conjunct: Span| {
        let first = words.at(conjunct.start());
        let is_adverb = first.ends_with("ly") || is_listed("also perhaps", first);
        first == "not" || is_adverb && conjunct.len() > 1 && words.at(conjunct.start() + 1) == "not"
    };
    let is_last_denied = starts_with_not(right) && !starts_with_not(left);
    // After `not only` the subject may follow its verb, which no sentence of its own can have.
    let is_inverted = words.at(start) == "not" && is_listed(AUXILIARIES, words.at(start + 2));
    is_denied_by_key
        || is_last_denied
        || is_inverted
        || words.has_any(after_key, "not n't no never")
        || is_first_denied && words.at(start) != "only"
}

/// Whether the coordination is like `only in A and B`, of which `only in A` would be false.
fn is_after_only(words: &Words, extent: Span) -> bool {
    let mut start = before_determiners(words, extent.start());
    if is_listed(PREPOSITIONS, words.before(start)) {
        start -= 1;
    }
    is_listed("only solely exclusively", words.before(start)) && words.before(start - 1) != "not"
}

fn is_idiom(words: &Words, list: &Coordination) -> bool {
    let (left, right) = list.conjuncts_around_key();
    let is_name = has_key(words, list, "&")
        && [left, right].iter().all(|conjunct| words.sentence.tokens[conjunct.start()].starts_with(char::is_uppercase));
    let last = words.within(right).collect::<Vec<_>>().join(" ");
    is_name || IDIOM_ENDS.contains(&&*last) || words.within(left).eq(words.within(right))
}

fn is_after_between(words: &Words, list: &Coordination) -> bool {
    let (left, right) = list.conjuncts_around_key();
    let start = list.extent().start();
    // A parser may have taken the word into the first conjunct, which then lacks its second thing.
    if is_listed(BETWEEN, words.at(left.start())) && !words.has_any(right, BETWEEN) && !words.has_any(left, AND) {
        return true;
    }
    for token in (start.saturating_sub(REACH)..start).rev() {
        let word = words.at(token);
        if is_listed(BETWEEN, word) {
            return true;
        }
        if text::is_separator(word) || is_listed(PREPOSITIONS, word) || is_listed(PHRASE_ENDS, word) {
            return false;
        }
    }
    false
}

/// The position before the determiners and quotation marks that stand just before `start`.
pub fn before_determiners(words: &Words, mut start: usize) -> usize {
    while is_listed(DETERMINERS, words.before(start)) || text::is_quote(words.before(start)) {
        start -= 1;
    }
    start
}

fn is_after_grouping_word(words: &Words, extent: Span) -> bool {
    let start = before_determiners(words, extent.start());
    if words.before(start) == "of" {
        return is_listed(GROUPING_WITH_OF, words.before(start - 1));
    }
    is_listed(GROUPING_WORDS, words.before(start))
}

/// Whether `each other` or the like stands in the clause that `rest` goes on with.
fn is_before_reciprocal(words: &Words, rest: Span) -> bool {
    for token in rest.range() {
        match (words.at(token), words.at(token + 1)) {
            ("each", "other") | ("one", "another") | ("in", "combination" | "common") => return true,
            ("together", next) if next != "with" => return true,
            ("jointly" | "synergistically" | "einander" | "miteinander", _) => return true,
            ("combined" | "alike", _) if token == rest.start() => return true,
            (";" | ":", _) => return false,
            _ => {}
        }
    }
    false
}

fn is_before_collective_verb(words: &Words, extent: Span) -> bool {
    let mut verb = extent.end();
    while is_listed(AUXILIARIES, words.at(verb)) {
        verb += 1;
    }
    let next = words.at(verb + 1);
    let is_adverbial =
        is_listed(PREPOSITIONS, next) || next.ends_with("ly") || is_listed("again yesterday today", next);
    let has_no_partner = text::is_punctuation(next) || is_adverbial && !is_listed("with from to than", next);
    let shares = words.at(verb) == "share" && !words.has_any(Span::new(verb, words.len()), "with");
    shares || is_listed(COLLECTIVE_VERBS, words.at(verb)) && has_no_partner
}
