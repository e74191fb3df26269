//! A word of a dependency tree, with the relations of UD 2, UD 1, Stanford and spaCy under one name.

use std::sync::{Arc, LazyLock};

use rustc_hash::FxHashSet;

use crate::corpus::word_lines::{BLANK, Morphology};

/// What the rules for conjuncts need to know of one word's line.
pub struct Word {
    pub morphology: Arc<Morphology>,
    /// The number of the word's head, counted from 1, with 0 for the root; `None` if the column is blank.
    pub head: Option<usize>,
    pub relation: String,
    /// The numbers of its heads in the enhanced graph, counted from 1.
    pub enhanced_heads: Vec<usize>,
    /// If the enhanced graph hangs it from an elided verb, this says whether it is that verb's subject.
    pub is_elided_verbs_subject: Option<bool>,
    /// Whether the next word follows it without a space.
    pub is_glued: bool,
    /// Whether SUD marks it as a dependent of all conjuncts.
    pub is_shared: bool,
    /// Whether SUD marks it as a conjunct of a list inside its head's.
    pub is_embedded: bool,
}

/// The relations of UD 2, UD 1, Stanford and spaCy.
const KNOWN: &str = "nsubj obj iobj csubj ccomp xcomp obl vocative expl dislocated advcl advmod discourse aux cop \
    mark nmod appos nummod acl amod det clf case conj cc fixed flat compound list parataxis orphan goeswith \
    reparandum dobj nsubjpass csubjpass auxpass neg mwe name foreign remnant prep pobj pcomp poss possessive nn num \
    number prt predet preconj quantmod npadvmod tmod rcmod relcl vmod partmod infmod acomp attr agent dative oprd \
    intj meta complm rel purpcl prepc";

impl Word {
    pub fn new(morphology: Arc<Morphology>, head: Option<usize>, relation: &str, enhanced: &str, misc: &str) -> Self {
        let edges = || enhanced.split('|').filter_map(|edge| edge.split_once(':'));
        // An elided word has a number such as 5.1.
        let mut to_elided = edges().filter(|(head, _)| head.contains('.')).peekable();
        let has_elided_head = to_elided.peek().is_some();
        let is_subject = to_elided.any(|(_, relation)| relation.starts_with("nsubj") || relation.starts_with("csubj"));
        let says = |remark: &str| misc.split('|').chain(morphology.features.split('|')).any(|own| own == remark);
        Self {
            head,
            relation: relation.to_owned(),
            enhanced_heads: edges().filter_map(|(head, _)| head.parse().ok()).collect(),
            is_elided_verbs_subject: has_elided_head.then_some(is_subject),
            is_glued: says("SpaceAfter=No"),
            is_shared: says("Shared=Yes"),
            is_embedded: relation.ends_with("@emb"),
            morphology,
        }
    }

    /// Gives a word of SUD the nearest relation of UD. Function words stay the heads that SUD makes them, as they
    /// are in Stanford's scheme.
    pub fn translate_from_sud(&mut self) {
        let relation = self.relation.split('@').next().unwrap_or_default();
        let translated = match (relation.split(':').next().unwrap_or_default(), self.class()) {
            ("subj", _) => "nsubj",
            ("comp", _) => "obj",
            ("mod", "ADJ") => "amod",
            ("mod", "ADV" | "PART") => "advmod",
            ("mod" | "udep", _) => "prep",
            ("unk", _) => "fixed",
            _ => relation,
        };
        self.relation = translated.to_owned();
    }

    /// Its XPOS, or else its UPOS.
    pub fn tag(&self) -> &str {
        if &*self.morphology.xpos == BLANK { &self.morphology.upos } else { &self.morphology.xpos }
    }

    /// The relation without its subtype, except where the subtype changes its part here.
    pub fn role(&self) -> &str {
        match self.relation.as_str() {
            "cc:preconj" | "conj:preconj" => "preconj",
            "nmod:poss" | "poss" => "det",
            "det:predet" => "predet",
            "conj:appos" => "appos",
            "conj:dicto" => "reparandum",
            relation => match relation.split(':').next().unwrap_or(relation) {
                "csubj" | "expl" | "nsubjpass" | "csubjpass" => "nsubj",
                "auxpass" => "aux",
                "neg" => "advmod",
                "mwe" => "fixed",
                "possessive" => "case",
                "num" => "nummod",
                "nn" => "compound",
                "intj" => "discourse",
                "p" => "punct",
                role => role,
            },
        }
    }

    pub fn feature(&self, name: &str) -> Option<&str> {
        self.morphology.features.split('|').find_map(|feature| feature.strip_prefix(name)?.strip_prefix('='))
    }

    /// The universal part of speech, also where the file has only Penn tags.
    pub fn class(&self) -> &str {
        match &*self.morphology.upos {
            BLANK => Self::class_of(self.tag()),
            upos => Self::class_of(upos),
        }
    }

    fn class_of(tag: &str) -> &str {
        match tag {
            "NN" | "NNS" => "NOUN",
            "NNP" | "NNPS" => "PROPN",
            "PRP" => "PRON",
            "CD" => "NUM",
            "MD" => "AUX",
            "IN" => "ADP",
            _ if tag.starts_with("VB") => "VERB",
            _ if tag.starts_with("JJ") => "ADJ",
            _ if tag.starts_with("RB") => "ADV",
            _ => tag,
        }
    }

    pub fn is_verb(&self) -> bool {
        matches!(self.class(), "VERB" | "AUX")
    }
}

/// A count of relations, by whether UD or a scheme before it has them.
#[derive(Default)]
pub struct RelationCounts {
    known: usize,
    unknown: usize,
    unspecified: usize,
    /// Whether one of them is another scheme's name for a part of a coordination.
    has_other_coordination: bool,
}

impl RelationCounts {
    pub fn count(&mut self, relation: &str) {
        static NAMES: LazyLock<FxHashSet<&str>> = LazyLock::new(|| KNOWN.split(' ').collect());
        match relation.split(':').next().unwrap_or_default() {
            "punct" | "p" => {}
            "dep" => self.unspecified += 1,
            name if NAMES.contains(name) => self.known += 1,
            name => {
                self.unknown += 1;
                self.has_other_coordination |=
                    ["cj", "cd", "coord", "crd", "cnj", "kon"].contains(&&*name.to_lowercase());
            }
        }
    }

    pub fn total(&self) -> usize {
        self.known + self.unknown + self.unspecified
    }

    pub fn are_mostly_known(&self) -> bool {
        self.known > 2 * self.unknown || self.known + self.unknown == 0 && self.unspecified < 2
    }
}

/// Whether the relations are those of a scheme in which `conj` and `cc` mean what they do in UD.
pub fn are_understood(words: &[Word]) -> bool {
    let mut relations = RelationCounts::default();
    for word in words.iter().filter(|word| word.head != Some(0)) {
        relations.count(&word.relation);
    }
    relations.are_mostly_known() && !relations.has_other_coordination
}
