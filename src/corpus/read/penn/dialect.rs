//! How a treebank writes its labels and leaves.

use super::brackets::{self, Lexeme, SAMPLED_LEXEMES, Scanner};
use crate::corpus::read::phrases::FunctionMark;

/// What stands in the innermost brackets of a tree.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum LeafStyle {
    /// `(NNS figs)`
    Tagged,
    /// `(NNS figs fig)`, as in CESS.
    SpacedLemma,
    /// `(NS figs-fig)`, as in IcePaHC.
    HyphenedLemma,
    /// `(NP ripe figs)`, as in `.prd` files.
    Untagged,
}

/// The conventions of one file of trees.
#[derive(Clone, Copy)]
pub struct Dialect {
    pub leaves: LeafStyle,
    /// Whether the trees are in the style of the Penn historical corpora.
    pub is_historical: bool,
}

impl Dialect {
    /// The dialect of a file that starts with `head`.
    pub fn of(head: &str, extension: &str) -> Self {
        let mut scanner = Scanner::new(false);
        let mut lexemes = Vec::new();
        let lines = head.split(['\n', '\r']).skip_while(|line| !line.trim_ascii_start().starts_with('('));
        for line in lines.filter(|line| !line.starts_with(['#', '<']) && !line.starts_with("*x*")) {
            lexemes.extend(scanner.lexemes(line).take(SAMPLED_LEXEMES));
            if lexemes.len() > SAMPLED_LEXEMES {
                break;
            }
        }
        let shows_history = |pair: &[Lexeme]| {
            let is_telling = |label: &str| matches!(label, "ID" | "CONJ") || label.starts_with("IP-MAT");
            matches!(pair, [Lexeme::Open, Lexeme::Atom(label)] if is_telling(label))
        };
        let is_historical = extension == "psd" || lexemes.windows(2).any(shows_history);
        let mut dialect = Self { leaves: LeafStyle::Tagged, is_historical };
        dialect.leaves = dialect.leaf_style_of(&lexemes, extension == "prd");
        dialect
    }

    fn leaf_style_of(self, lexemes: &[Lexeme], said_untagged: bool) -> LeafStyle {
        // The leaves under a tag, and those of them that seem to have a lemma after a space or a hyphen.
        let mut tagged = 0;
        let mut spaced = 0;
        let mut hyphened = 0;
        // The words that are all of a phrase, and the other words that have no tag.
        let mut alone = 0;
        let mut loose = 0;
        let mut depth = 0_usize;
        for run in brackets::runs(lexemes) {
            let length = run.lexemes.len();
            let is_leaf = run.is_labelled && run.is_closed();
            match *run.lexemes {
                [Lexeme::Open] => depth += 1,
                [Lexeme::Close] => depth = depth.saturating_sub(1),
                [Lexeme::Atom(label), Lexeme::Atom(word), ..] if is_leaf => match split_label(label).0 {
                    category if self.is_no_word(category, word) || self.is_apparatus(category) => {}
                    category if is_phrase_label(category) && length > 2 => loose += length - 1,
                    category if is_phrase_label(category) => alone += 1,
                    _ => {
                        tagged += 1;
                        spaced += usize::from(length == 3);
                        hyphened += usize::from(without_lemma(word) != word);
                    }
                },
                _ if depth > 0 => loose += length - usize::from(run.is_labelled),
                _ => {}
            }
        }
        if (loose > 0 || said_untagged) && loose + alone > 2 * tagged {
            LeafStyle::Untagged
        } else if spaced * 3 > tagged * 2 && spaced > 1 {
            LeafStyle::SpacedLemma
        } else if hyphened * 5 > tagged * 4 && (self.is_historical || hyphened > 3) {
            LeafStyle::HyphenedLemma
        } else {
            LeafStyle::Tagged
        }
    }

    /// Whether all under the label is about the text, and no part of it.
    pub fn is_apparatus(self, category: &str) -> bool {
        self.is_historical && matches!(category, "ID" | "CODE" | "CODING" | "COMMENT" | "METADATA" | "VERSION" | "LB")
    }

    /// Whether the leaf is a trace or another empty element.
    pub fn is_no_word(self, category: &str, word: &str) -> bool {
        if matches!(category, "-NONE-" | "-none-" | "-DFL-") {
            return true;
        }
        let stem = word.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches('-');
        let is_trace = stem.starts_with('*') && stem.ends_with('*');
        match word {
            _ if self.is_historical && matches!(category, "SYM" | "PU" | "NUM" | "CD" | "," | ".") => {
                is_trace && word.contains(char::is_alphabetic)
            }
            _ if self.is_historical => is_trace || word == "0",
            "0" => self.leaves == LeafStyle::Untagged && (category == "SBAR" || category.starts_with("WH")),
            _ => {
                is_trace
                    && (is_phrase_label(category) || self.leaves == LeafStyle::Untagged || category.ends_with(".e"))
            }
        }
    }
}

pub fn is_phrase_label(category: &str) -> bool {
    const LABELS: &str = "S SBAR SQ SINV SBARQ NP VP PP ADJP ADVP WHNP WHADVP QP NX NAC PRN CONJP UCP FRAG";
    LABELS.split(' ').any(|label| label == category)
}

/// The word of `word-lemma`. A hyphen in the word is mostly in its lemma too.
pub fn without_lemma(leaf: &str) -> &str {
    let hyphens = leaf.match_indices('-').map(|(at, _)| at).filter(|&at| at > 0 && at + 1 < leaf.len());
    hyphens.clone().nth(hyphens.count() / 2).map_or(leaf, |at| &leaf[..at])
}

/// The category of `NP-SBJ-1` or `NN-COORD`, and its mark.
pub fn split_label(label: &str) -> (&str, FunctionMark) {
    // Function tags are capitals or numbers, so Floresta's `v-fin` is one tag.
    let is_end = |&(at, c): &(usize, char)| {
        at > 0 && matches!(c, '-' | '=' | ';') && !label[at + 1..].starts_with(char::is_lowercase)
    };
    let end = match label.strip_prefix('-') {
        Some(rest) => rest.find('-').map_or(label.len(), |at| at + 2),
        None => label.char_indices().find(is_end).map_or(label.len(), |(at, _)| at),
    };
    let (category, functions) = label.split_at(end);
    let parts = || functions.split(['-', '=']);
    let stated = parts().find_map(|part| match part {
        "COORD" => Some(FunctionMark::Conjunct),
        "CC" => Some(FunctionMark::Key),
        "SHARED" | "MARK" | "CONN" => Some(FunctionMark::Other),
        "CJ" | "KONJ" => Some(FunctionMark::Member),
        _ => None,
    });
    let mark = match stated {
        Some(mark) => mark,
        None if category.starts_with("CJT+") => FunctionMark::Member,
        None if category == "CONJP" && parts().any(|part| part.parse::<u32>().is_ok()) => FunctionMark::Moved,
        None if parts().any(|part| matches!(part, "ADV" | "VOC" | "PRP" | "TMP" | "MNR")) => FunctionMark::Adjunct,
        None => FunctionMark::None,
    };
    (category, mark)
}

/// The word with its brackets, slashes and stars as they are written in text.
pub fn unescape(word: &str) -> String {
    const ESCAPES: [(&str, &str); 10] = [
        ("-LRB-", "("),
        ("-RRB-", ")"),
        ("-Fpa-", "("),
        ("-Fpt-", ")"),
        ("-LSB-", "["),
        ("-RSB-", "]"),
        ("-LCB-", "{"),
        ("-RCB-", "}"),
        ("\\/", "/"),
        ("\\*", "*"),
    ];
    if !word.contains("B-") && !word.contains("-Fp") && !word.contains('\\') {
        return word.to_owned();
    }
    ESCAPES.iter().fold(word.to_owned(), |word, (escape, plain)| word.replace(escape, plain))
}

/// Whether the text has a label with one of Ficler and Goldberg's marks.
pub fn has_marks(text: &str) -> bool {
    ["-COORD", "-CCP"].iter().filter(|mark| text.contains(**mark)).any(|mark| {
        text.match_indices(mark).any(|(at, _)| {
            let mut label = text[..at].bytes().rev().take(60).take_while(|byte| !byte.is_ascii_whitespace());
            label.any(|byte| byte == b'(')
                && !text[at + mark.len()..].starts_with(|c: char| c.is_alphabetic() || c == ')')
        })
    })
}
