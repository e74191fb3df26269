//! A word of a dependency tree, with the relations of UD 2, UD 1, Stanford and spaCy under one name.

use std::sync::LazyLock;

use rustc_hash::FxHashSet;

pub struct Word {
    pub upos: String,
    pub tag: String,
    pub features: String,
    /// Counted from 1; 0 is the root.
    pub head: Option<usize>,
    pub relation: String,
    pub enhanced_heads: Vec<usize>,
}

const KNOWN: &str = "nsubj obj iobj csubj ccomp xcomp obl vocative expl dislocated advcl advmod discourse aux cop \
    mark nmod appos nummod acl amod det clf case conj cc fixed flat compound list parataxis orphan goeswith \
    reparandum dobj nsubjpass csubjpass auxpass neg mwe name foreign remnant prep pobj pcomp poss possessive nn num \
    number prt predet preconj quantmod npadvmod tmod rcmod relcl vmod partmod infmod acomp attr agent dative oprd \
    intj meta complm rel purpcl prepc";

impl Word {
    /// The relation without its subtype, except where the subtype changes its part here.
    pub fn role(&self) -> &str {
        match self.relation.as_str() {
            "cc:preconj" | "conj:preconj" => "preconj",
            "nmod:poss" | "poss" => "det",
            "det:predet" => "predet",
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
        self.features.split('|').find_map(|feature| feature.strip_prefix(name)?.strip_prefix('='))
    }

    /// The universal part of speech, also where the file has only Penn tags.
    pub fn class(&self) -> &str {
        match self.upos.as_str() {
            "_" => Self::class_of(&self.tag),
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

/// Whether the relations are those of a scheme in which `conj` and `cc` mean what they do in UD.
pub fn are_understood(words: &[Word]) -> bool {
    static NAMES: LazyLock<FxHashSet<&str>> = LazyLock::new(|| KNOWN.split(' ').collect());
    let (mut known, mut unknown, mut unspecified) = (0, 0, 0);
    for word in words.iter().filter(|word| word.head != Some(0)) {
        match word.relation.split(':').next().unwrap_or_default() {
            "punct" | "p" => {}
            "dep" => unspecified += 1,
            name if NAMES.contains(name) => known += 1,
            // How other schemes name the parts of a coordination.
            name if ["cj", "cd", "coord", "crd", "cnj", "kon"].contains(&&*name.to_lowercase()) => return false,
            _ => unknown += 1,
        }
    }
    known > 2 * unknown || known + unknown == 0 && unspecified < 2
}
