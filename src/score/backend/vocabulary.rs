use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// Words or tags by row of an embedding table. The first rows are reserved.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<String>", into = "Vec<String>")]
pub struct Vocabulary {
    entries: Vec<String>,
    rows: FxHashMap<String, u32>,
}

impl Vocabulary {
    pub const UNKNOWN: u32 = 0;
    pub const START: u32 = 1;
    pub const END: u32 = 2;
    pub const RESERVED: u32 = 3;

    /// The `most` commonest entries that occur at least `least` times.
    #[cfg(any(test, feature = "torch"))]
    pub fn count(entries: impl Iterator<Item = String>, least: usize, most: usize) -> Self {
        let mut counts: FxHashMap<String, usize> = FxHashMap::default();
        for entry in entries {
            *counts.entry(entry).or_default() += 1;
        }
        let mut ranked: Vec<(String, usize)> = counts.into_iter().filter(|(_, count)| *count >= least).collect();
        ranked.sort_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
        ranked.into_iter().take(most).map(|(entry, _)| entry).collect::<Vec<_>>().into()
    }

    pub fn row(&self, entry: &str) -> u32 {
        self.rows.get(entry).copied().unwrap_or(Self::UNKNOWN)
    }

    /// What stands in a row that is not reserved.
    pub fn entry(&self, row: u32) -> Option<&str> {
        self.entries.get(row.checked_sub(Self::RESERVED)? as usize).map(String::as_str)
    }

    pub fn size(&self) -> usize {
        self.entries.len() + Self::RESERVED as usize
    }
}

impl From<Vec<String>> for Vocabulary {
    fn from(entries: Vec<String>) -> Self {
        Self { rows: entries.iter().cloned().zip(Self::RESERVED..).collect(), entries }
    }
}

impl From<Vocabulary> for Vec<String> {
    fn from(vocabulary: Vocabulary) -> Self {
        vocabulary.entries
    }
}
