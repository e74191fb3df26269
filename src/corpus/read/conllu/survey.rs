//! What is decided once for a whole corpus, from the starts of its files.

use super::columns::ColumnOrder;
use super::word::RelationCounts;
use crate::corpus::word_lines::{BLANK, TagColumn};

/// The scheme of a corpus's relations.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Scheme {
    /// Universal Dependencies, or one of the schemes that it grew from.
    Universal,
    /// Surface-syntactic Universal Dependencies, SUD.
    Surface,
    Unknown,
}

/// How all the CoNLL-U files of a corpus are read, so that they agree in their tags and relations.
#[derive(Clone, Copy, Debug)]
pub struct Survey {
    pub tag_column: TagColumn,
    pub scheme: Scheme,
}

impl Survey {
    /// Judges a corpus by `heads`, the starts of its files.
    pub fn of<'a>(heads: impl IntoIterator<Item = &'a str>) -> Self {
        let mut with_upos = 0;
        let mut with_xpos = 0;
        let mut of_sud = 0;
        let mut relations = RelationCounts::default();
        for head in heads {
            let columns = ColumnOrder::of(head);
            for line in head.split(['\n', '\r']).map(str::trim_end).filter(|line| !line.starts_with('#')) {
                let Ok([id, _, _, upos, xpos, _, head, relation, ..]) = columns.row(line) else { continue };
                if id.contains(['-', '.']) {
                    continue;
                }
                with_upos += usize::from(upos != BLANK);
                with_xpos += usize::from(xpos != BLANK);
                let name = relation.split([':', '@']).next().unwrap_or_default();
                let is_of_sud = ["comp:", "conj:coord", "conj:appos"].iter().any(|start| relation.starts_with(start));
                of_sud += usize::from(is_of_sud || name == "udep");
                if head != "0" && head != BLANK && relation != "ROOT" {
                    relations.count(relation);
                }
            }
        }
        let scheme = if of_sud > 0 && 20 * of_sud >= relations.total() {
            Scheme::Surface
        } else if relations.are_mostly_known() {
            Scheme::Universal
        } else {
            Scheme::Unknown
        };
        // A few words may lack their XPOS in a treebank that has it.
        let tag_column =
            if with_xpos > 0 && 50 * with_xpos >= 49 * with_upos { TagColumn::Xpos } else { TagColumn::Upos };
        Self { tag_column, scheme }
    }
}
