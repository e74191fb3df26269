//! Which keys each command has.

use std::collections::BTreeMap;

use super::layout::PaneId;
use super::scope::Scope;

/// A command as the keymap sees it. Commands that do the same in several panes share a name, and so their keys.
#[derive(Clone, Copy)]
pub struct DeclaredKeys {
    pub name: &'static str,
    pub keys: &'static [&'static str],
    pub scope: Scope,
    /// The pane that declares the command.
    pub pane: PaneId,
}

/// The keys of each command, by its name.
pub struct Keymap {
    keys: BTreeMap<&'static str, Vec<String>>,
}

impl Keymap {
    pub fn new(declared: &[DeclaredKeys]) -> Self {
        let mut keys = BTreeMap::new();
        for command in declared {
            keys.insert(command.name, command.keys.iter().map(|&key| key.to_owned()).collect());
        }
        Self { keys }
    }

    pub fn keys(&self, name: &str) -> &[String] {
        self.keys.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn is_bound(&self, name: &str, key: &str) -> bool {
        self.keys(name).iter().any(|own| own == key)
    }

    /// What the user types to run a command: its first key, or else the palette's key and its name.
    pub fn way_to(&self, name: &str) -> String {
        match (self.keys(name), self.keys("palette")) {
            ([key, ..], _) => key.clone(),
            ([], [palette, ..]) if palette.chars().count() == 1 => format!("{palette}{name}"),
            ([], palette) => format!("{} {name}", palette.first().map_or("", String::as_str)),
        }
    }

    /// Replaces each command's name in angle brackets, as in `⟨undo⟩ undoes that`, by the way to that command.
    /// Advice is written so, since the user may have bound other keys.
    pub fn spell(&self, text: &str) -> String {
        let mut parts = text.split('⟨');
        let mut spelt = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            match part.split_once('⟩') {
                Some((name, rest)) if self.keys.contains_key(name) => spelt += &(self.way_to(name) + rest),
                _ => spelt += &format!("⟨{part}"),
            }
        }
        spelt
    }
}
