//! Which keys each command has.

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};

use super::keymap_file::Binding;
use super::keys;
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

impl DeclaredKeys {
    /// Whether one key for both commands would always run the same one of them.
    pub fn competes_with(&self, other: &Self) -> bool {
        match (self.scope, other.scope) {
            (Scope::Anywhere(_), Scope::Anywhere(_)) => true,
            (Scope::Focus, Scope::Focus) => self.pane == other.pane,
            (own, other) => own == other,
        }
    }
}

/// The commands without whose keys the user could not leave, or could not reach the commands that have none.
const NEEDING_A_KEY: [&str; 3] = ["quit", "palette", "editor-leave"];

/// The keys of each command, by its name.
pub struct Keymap {
    declared: Vec<DeclaredKeys>,
    keys: BTreeMap<&'static str, Vec<String>>,
}

impl Keymap {
    pub fn new(declared: &[DeclaredKeys]) -> Self {
        let mut keys = BTreeMap::new();
        for command in declared {
            keys.insert(command.name, command.keys.iter().map(|&key| key.to_owned()).collect());
        }
        Self { declared: declared.to_vec(), keys }
    }

    pub fn declarations(&self, name: &str) -> impl Iterator<Item = &DeclaredKeys> {
        self.declared.iter().filter(move |command| command.name == name)
    }

    fn is_of_editor(&self, name: &str) -> bool {
        self.declarations(name).any(|command| command.scope == Scope::Typing)
    }

    /// The name of the binding's command. Fails if there is no such command, or if it cannot have those keys.
    fn check(&self, binding: &Binding, earlier: &[Binding]) -> Result<&'static str> {
        let Binding { command, keys, place } = binding;
        let Some((&name, _)) = self.keys.get_key_value(command.as_str()) else {
            match crate::text::closest(command, self.keys.keys().copied()) {
                Some(near) => bail!("{place}: there is no command {command}; did you mean {near}?"),
                None => bail!("{place}: there is no command {command}; the workbench's help lists their names"),
            }
        };
        for key in keys {
            let is_needed_to_type = self.is_of_editor(name) && keys::is_typed(key);
            ensure!(!is_needed_to_type, "{place}: {name} works in the editor, where {key} must type itself");
            for other in earlier.iter().filter(|other| other.keys.contains(key)) {
                let competes = |own: &DeclaredKeys| self.declarations(&other.command).any(|it| own.competes_with(it));
                ensure!(!self.declarations(name).any(competes), "{place}: {key} is bound to {} too", other.command);
            }
        }
        Ok(name)
    }

    /// Gives each command of a file exactly the keys that the file lists. The commands that it does not name lose
    /// those keys, so that a key keeps one meaning. The editor's keys are apart from all others.
    pub fn rebind(&mut self, bindings: &[Binding]) -> Result<()> {
        let is_named = |name: &str| bindings.iter().any(|binding| binding.command == name);
        for (index, binding) in bindings.iter().enumerate() {
            let name = self.check(binding, &bindings[..index])?;
            let mut losers: Vec<&'static str> = self.keys.keys().copied().filter(|other| !is_named(other)).collect();
            losers.retain(|other| self.is_of_editor(other) == self.is_of_editor(name));
            for loser in losers {
                self.keys.entry(loser).or_default().retain(|key| !binding.keys.contains(key));
            }
            self.keys.insert(name, binding.keys.clone());
            if let Some(keyless) = NEEDING_A_KEY.into_iter().find(|needy| self.keys(needy).is_empty()) {
                bail!("{}: this leaves {keyless} without a key", binding.place);
            }
        }
        Ok(())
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
