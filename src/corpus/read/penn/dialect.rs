//! How a treebank writes its labels and leaves.

use super::brackets::{Item, Scanner};
use crate::corpus::read::phrases::Mark;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Leaves {
    /// `(NNS figs)`
    Tagged,
    /// `(NNS figs fig)`, as in CESS.
    SpacedLemma,
    /// `(NS figs-fig)`, as in IcePaHC.
    HyphenedLemma,
    /// `(NP ripe figs)`, as in `.prd` files.
    Untagged,
}

#[derive(Clone, Copy)]
pub struct Dialect {
    pub leaves: Leaves,
    /// In the style of the Penn historical corpora.
    pub is_historical: bool,
}

impl Dialect {
    /// The dialect of a file that starts with `head`.
    pub fn of(head: &str, extension: &str) -> Self {
        let (mut scanner, mut items) = (Scanner::new(false), Vec::new());
        let lines = head.split(['\n', '\r']).skip_while(|line| !line.trim_ascii_start().starts_with('('));
        for line in lines.filter(|line| !line.starts_with(['#', '<']) && !line.starts_with("*x*")) {
            items.extend(scanner.items(line).take(4000));
            if items.len() > 4000 {
                break;
            }
        }
        let shows_history = |pair: &[Item]| {
            let is_telling = |label: &str| matches!(label, "ID" | "CONJ") || label.starts_with("IP-MAT");
            matches!(pair, [Item::Open, Item::Atom(label)] if is_telling(label))
        };
        let is_historical = extension == "psd" || items.windows(2).any(shows_history);
        let mut dialect = Self { leaves: Leaves::Tagged, is_historical };
        dialect.leaves = dialect.leaves_of(&items, extension == "prd");
        dialect
    }

    fn leaves_of(self, items: &[Item], said_untagged: bool) -> Leaves {
        // Leaves under a tag; words under a phrase's label, alone or not.
        let (mut tagged, mut spaced, mut hyphened, mut alone, mut loose) = (0, 0, 0, 0, 0);
        let (mut at, mut depth) = (0, 0_usize);
        for run in items.chunk_by(|a, b| matches!((a, b), (Item::Atom(_), Item::Atom(_)))) {
            let is_labelled = at > 0 && items[at - 1] == Item::Open;
            at += run.len();
            let is_leaf = is_labelled && items.get(at) == Some(&Item::Close);
            match *run {
                [Item::Open] => depth += 1,
                [Item::Close] => depth = depth.saturating_sub(1),
                [Item::Atom(label), Item::Atom(word), ..] if is_leaf => match split_label(label).0 {
                    category if self.is_no_word(category, word) || self.is_apparatus(category) => {}
                    category if is_phrase_label(category) && run.len() > 2 => loose += run.len() - 1,
                    category if is_phrase_label(category) => alone += 1,
                    _ => {
                        tagged += 1;
                        spaced += usize::from(run.len() == 3);
                        hyphened += usize::from(without_lemma(word) != word);
                    }
                },
                _ if depth > 0 => loose += run.len() - usize::from(is_labelled),
                _ => {}
            }
        }
        if (loose > 0 || said_untagged) && loose + alone > 2 * tagged {
            Leaves::Untagged
        } else if spaced * 3 > tagged * 2 && spaced > 1 {
            Leaves::SpacedLemma
        } else if hyphened * 5 > tagged * 4 && (self.is_historical || hyphened > 3) {
            Leaves::HyphenedLemma
        } else {
            Leaves::Tagged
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
            "0" => self.leaves == Leaves::Untagged && (category == "SBAR" || category.starts_with("WH")),
            _ => is_trace && (is_phrase_label(category) || self.leaves == Leaves::Untagged || category.ends_with(".e")),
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
pub fn split_label(label: &str) -> (&str, Mark) {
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
        "COORD" => Some(Mark::Conjunct),
        "CC" => Some(Mark::Key),
        "SHARED" | "MARK" | "CONN" => Some(Mark::Other),
        "CJ" | "KONJ" => Some(Mark::Member),
        _ => None,
    });
    let mark = match stated {
        Some(mark) => mark,
        None if category.starts_with("CJT+") => Mark::Member,
        None if category == "CONJP" && parts().any(|part| part.parse::<u32>().is_ok()) => Mark::Moved,
        None if parts().any(|part| matches!(part, "ADV" | "VOC" | "PRP" | "TMP" | "MNR")) => Mark::Adjunct,
        None => Mark::None,
    };
    (category, mark)
}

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
    match word.contains("B-") || word.contains("-Fp") || word.contains('\\') {
        true => ESCAPES.iter().fold(word.to_owned(), |word, (escape, plain)| word.replace(escape, plain)),
        false => word.to_owned(),
    }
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
