//! Which dependents before the first conjunct's head belong to the whole list.
//!
//! A basic tree attaches them all to that head, and the enhanced graph repeats no function words.

use super::conjuncts::WordTree;
use super::word::Word;
use crate::text;

/// Whose a dependent before the first conjunct's head is.
#[derive(PartialEq)]
enum Sharing {
    /// The dependent belongs to the whole list.
    Shared,
    /// The dependent is the first conjunct's own, and so is all that follows it.
    Own,
    /// The dependent is inside the first conjunct, unless something after it is shared.
    Undecided,
}

/// The form that an auxiliary selects. All finite forms are one.
fn verb_form(word: &Word) -> Option<&str> {
    match word.tag() {
        _ if !word.is_verb() => None,
        "VBD" | "VBZ" | "VBP" | "MD" => Some("Fin"),
        tag @ ("VB" | "VBG" | "VBN") => Some(tag),
        tag => word.feature("VerbForm").or(Some(tag)),
    }
}

/// Whether both words have the feature, and no value of it in common.
fn differ(a: &Word, b: &Word, feature: &str) -> bool {
    let values = a.feature(feature).zip(b.feature(feature));
    values.is_some_and(|(a, b)| !a.split(',').any(|value| b.split(',').any(|other| other == value)))
}

fn is_plural(word: &Word) -> bool {
    word.feature("Number") == Some("Plur") || matches!(word.tag(), "NNS" | "NNPS")
}

impl WordTree<'_> {
    /// The last dependent before `first` that the `others` share.
    pub(super) fn last_shared(&self, first: usize, others: &[usize]) -> Option<usize> {
        let before = || self.children[first].iter().copied().filter(move |&dependent| dependent < first);
        let judged = before().map(|dependent| (dependent, self.sharing(dependent, first, others)));
        let inferred = judged.take_while(|(_, sharing)| *sharing != Sharing::Own);
        let inferred = inferred.filter(|(_, sharing)| *sharing == Sharing::Shared).last();
        self.last_stated_as_shared(first, others).max(inferred.map(|(dependent, _)| dependent))
    }

    /// The last dependent before `first` that the treebank itself puts outside the first conjunct.
    fn last_stated_as_shared(&self, first: usize, others: &[usize]) -> Option<usize> {
        let is_stated = |&dependent: &usize| {
            let word = &self.words[dependent];
            matches!(word.role(), "cc" | "preconj")
                || word.is_shared
                || others.last().is_some_and(|last| word.enhanced_heads.contains(&(last + 1)))
        };
        self.children[first].iter().copied().filter(|&dependent| dependent < first).rfind(is_stated)
    }

    /// The first dependent before `first` of which the treebank does not tell whether the `others` share it.
    pub(super) fn first_in_doubt(&self, first: usize, others: &[usize]) -> Option<usize> {
        let stated = self.last_stated_as_shared(first, others);
        let is_open = |&word: &usize| Some(word) > stated && word < first && self.words[word].role() != "punct";
        let dependent = self.children[first].iter().copied().find(is_open)?;
        // A word has only one of these, so it is the first conjunct's own if the others have theirs.
        let role = self.words[dependent].role();
        let is_repeated = others.iter().all(|&other| self.with_role(other, role).any(|own| own < other));
        let is_own = is_repeated && matches!(role, "nsubj" | "det" | "case" | "mark" | "cop");
        if is_own { None } else { Some(dependent) }
    }

    fn sharing(&self, dependent: usize, first: usize, others: &[usize]) -> Sharing {
        let role = self.words[dependent].role();
        let head = &self.words[first];
        let any_has = |role: &str| others.iter().any(|&other| self.with_role(other, role).any(|own| own < other));
        let shared_if = |test: &dyn Fn(usize) -> bool| {
            if others.iter().all(|&other| test(other)) { Sharing::Shared } else { Sharing::Own }
        };
        let likely_if = |holds: bool| if holds { Sharing::Shared } else { Sharing::Undecided };
        let are_clauses = others.iter().any(|&other| self.has_subject(other));
        let is_predicate = head.is_verb() || self.has(first, "cop");
        match role {
            _ if self.tokens[dependent + 1] == "-" && self.words[dependent + 1].tag() == "HYPH" => Sharing::Undecided,
            "mark" => shared_if(&|other| self.can_share_marker(dependent, other)),
            "nsubj" => shared_if(&|_| !are_clauses),
            "aux" | "cop" => shared_if(&|other| !are_clauses && self.can_share_auxiliary(dependent, first, other)),
            "case" => shared_if(&|other| !any_has("case") && self.can_share_preposition(first, other)),
            "det" if self.has_postmodifier(first, others[0]) => Sharing::Own,
            "det" => shared_if(&|other| !any_has("case") && self.can_share_determiner(dependent, first, other)),
            // Trees put these above the verb phrases, or above the clauses.
            "discourse" | "vocative" if is_predicate => Sharing::Shared,
            "advmod" if are_clauses => {
                let is_set_off = self.tokens.get(dependent + 1).is_some_and(|next| text::is_comma(next));
                likely_if(is_set_off && self.with_role(first, "nsubj").any(|subject| subject > dependent))
            }
            "advmod" if matches!(head.class(), "ADJ" | "ADV") => {
                likely_if(others.iter().all(|&other| self.is_bare(other)))
            }
            "advmod" if !is_predicate => Sharing::Shared,
            "advmod" | "advcl" | "obl" if is_predicate => likely_if(!are_clauses && !any_has(role)),
            // The Penn Treebank reads `ripe figs and plums` so.
            "amod" | "nummod" | "compound" if head.tag().starts_with("NN") => {
                let is_alike = |&other: &usize| self.is_bare(other) && self.words[other].class() == head.class();
                let is_modified = head.class() == "NOUN" && (self.has(first, "amod") || self.has(first, "det"));
                let is_flat = others.iter().all(is_alike) && !self.has_postmodifier(first, others[0]);
                likely_if(is_flat && (role != "compound" || is_modified))
            }
            _ => Sharing::Undecided,
        }
    }

    /// Whether a conjunct has a subject. Where its verb is elided, as in `Ann likes tea and Bo milk`, the subject
    /// itself takes the verb's place.
    pub(super) fn has_subject(&self, head: usize) -> bool {
        if self.has(head, "nsubj") || !self.has(head, "orphan") {
            return self.has(head, "nsubj");
        }
        let remnant = &self.words[head];
        let remnants = self.with_role(head, "orphan").chain([head]);
        if remnant.is_elided_verbs_subject.is_some() {
            return remnants.into_iter().any(|word| self.words[word].is_elided_verbs_subject == Some(true));
        }
        let Some(verb) = remnant.head.and_then(|verb| verb.checked_sub(1)) else { return false };
        let Some(subject) = self.with_role(verb, "nsubj").next().map(|subject| &self.words[subject]) else {
            return false;
        };
        if remnant.feature("Case").is_some() && subject.feature("Case").is_some() {
            return !differ(remnant, subject, "Case");
        }
        // Each remnant answers to a dependent of the verb. If too few others are there, one answers to the subject.
        let is_argument =
            |&&word: &&usize| matches!(self.words[word].role(), "obj" | "iobj" | "obl" | "xcomp" | "advmod");
        let arguments = self.children[verb].iter().filter(is_argument).count();
        let is_like_object = self.with_role(verb, "obj").any(|object| self.words[object].class() == remnant.class());
        let is_like_subject = remnant.class() == subject.class() && !is_like_object;
        !self.has(head, "case") && (arguments < remnants.count() || is_like_subject)
    }

    /// Whether the word has no dependents but conjunctions, punctuation and conjuncts.
    fn is_bare(&self, head: usize) -> bool {
        self.children[head].iter().all(|&dependent| matches!(self.words[dependent].role(), "cc" | "punct" | "conj"))
    }

    /// Whether a phrase or a clause follows `head` inside its conjunct.
    fn has_postmodifier(&self, head: usize, next: usize) -> bool {
        let is_phrase = |word: usize| matches!(self.words[word].role(), "nmod" | "acl" | "prep" | "rcmod" | "relcl");
        self.children[head].iter().any(|&word| head < word && word < next && is_phrase(word))
    }

    fn can_share_marker(&self, marker: usize, other: usize) -> bool {
        let is_infinitival = |marker: usize| self.words[marker].class() == "PART" || self.words[marker].tag() == "TO";
        let mut own = self.with_role(other, "mark").filter(|&own| own < other);
        if is_infinitival(marker) {
            own.next().is_none() && !self.has(other, "nsubj") && self.leading_form(other) != Some("Fin")
        } else {
            own.all(is_infinitival) && !self.has(other, "case")
        }
    }

    /// The auxiliaries and the copula before `head`, and then `head`.
    fn verb_chain(&self, head: usize) -> impl Iterator<Item = usize> {
        let is_auxiliary = move |&word: &usize| word < head && matches!(self.words[word].role(), "aux" | "cop");
        self.children[head].iter().copied().filter(is_auxiliary).chain([head])
    }

    /// The form of the first verb of a conjunct, which may be an auxiliary.
    fn leading_form(&self, head: usize) -> Option<&str> {
        verb_form(&self.words[self.verb_chain(head).next()?])
    }

    /// In `may be cooked and eaten`, the conjuncts start at the verbs of the same form.
    fn can_share_auxiliary(&self, auxiliary: usize, first: usize, other: usize) -> bool {
        // Stanford and spaCy count `to` as an auxiliary.
        if !self.words[auxiliary].is_verb() {
            return !self.has(other, "aux") && self.leading_form(other) != Some("Fin");
        }
        let Some(form) = self.leading_form(other) else { return true };
        let parallel = self.verb_chain(first).filter(|&verb| verb_form(&self.words[verb]) == Some(form)).last();
        let has_auxiliary = self.verb_chain(other).count() > 1;
        match parallel {
            _ if form == "Fin" => false,
            // Without forms to go by, a second auxiliary stands for the first.
            _ if matches!(form, "VERB" | "AUX") => !has_auxiliary && self.words[first].is_verb(),
            Some(verb) => auxiliary < verb,
            None => !has_auxiliary,
        }
    }

    fn can_share_preposition(&self, first: usize, other: usize) -> bool {
        let a = &self.words[first];
        let b = &self.words[other];
        let is_clause = ["nsubj", "cop", "mark"].iter().any(|role| self.has(other, role));
        let is_nominal = match b.class() {
            "VERB" | "AUX" => a.is_verb() || b.tag() == "VBG",
            "ADV" => a.class() == "ADV",
            "ADJ" => a.class() == "ADJ" || b.tag().starts_with("JJ") || self.has(other, "det"),
            _ => true,
        };
        is_nominal && !is_clause && (!differ(a, b, "Case") || a.class() == "PRON" || b.class() == "PRON")
    }

    fn can_share_determiner(&self, determiner: usize, first: usize, other: usize) -> bool {
        let is_determined = ["det", "predet", "nsubj", "cop"].iter().any(|role| self.has(other, role))
            || self.with_role(other, "nummod").any(|number| number < other) && !self.has(first, "nummod");
        self.words[first].class() == self.words[other].class() && !is_determined && self.agrees(determiner, other)
    }

    /// Whether the determiner fits the noun in number, case and gender.
    fn agrees(&self, determiner: usize, noun: usize) -> bool {
        let word = &self.words[determiner];
        let noun = &self.words[noun];
        // A possessor has a number and a gender of its own.
        if word.relation.contains("poss") || word.tag() == "PRP$" {
            return true;
        }
        if differ(word, noun, "Number") || differ(word, noun, "Case") {
            return false;
        }
        if is_plural(noun) {
            !matches!(&*text::lower(&self.tokens[determiner]), "a" | "an" | "each" | "every" | "another")
        } else {
            !differ(word, noun, "Gender")
        }
    }
}
