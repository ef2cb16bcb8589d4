//! Which values are secret, and what is shown in their place.

use super::declaration::{Declaration, Declarations, Meaning, overlap};
use super::kind::Type;
use super::nested::put;
use crate::preferences::merge::is_directive;
use crate::spelling::nearest;
use crate::{Table, render};

/// Stands for a secret of any length.
pub const MASK: &str = "********";

impl Declarations {
    /// Whether `key` names a secret or a part of one, by any of its names.
    pub fn is_secret(&self, key: &[String]) -> bool {
        matches!(self.meaning(key), Meaning::Key(it) | Meaning::Beneath(it) | Meaning::Former(it, _) if it.is_secret)
    }

    /// Whether the value at `key` may be a secret or hold one. A misspelling of a secret's key counts, and so
    /// does its name in another table, where a line that is added to the end of a file lands.
    pub fn touches_secret(&self, key: &[String]) -> bool {
        self.iter().filter(|declaration| declaration.is_secret).any(|secret| {
            secret.keys().any(|secret| overlap(secret, key))
                || (!self.knows(key)
                    && (secret.is_named_like(key)
                        || self.nearest(key).is_some_and(|it| it.key == secret.key)))
        })
    }

    /// The keys in `table` whose values must be neither shown nor shared.
    pub fn secrets_in(&self, table: &Table) -> Vec<Vec<String>> {
        let mut found = Vec::new();
        if self.iter().any(|declaration| declaration.is_secret) {
            self.find_secrets(table, &[], &mut found);
        }
        found
    }

    fn find_secrets(&self, table: &Table, prefix: &[String], found: &mut Vec<Vec<String>>) {
        for (name, node) in table.iter().filter(|(name, _)| !is_directive(name)) {
            let key = [prefix, &[name.to_owned()]].concat();
            let is_whole = match self.meaning(&key) {
                Meaning::Key(_) => true,
                Meaning::Former(declaration, _) => declaration.kind == Type::TABLE,
                _ => false,
            };
            match node.as_table().filter(|_| !is_whole) {
                Some(nested) => self.find_secrets(nested, &key, found),
                None if self.touches_secret(&key) => found.push(key),
                None => {}
            }
        }
    }

    /// `table`, fit to be shown.
    pub fn masked(&self, table: &Table) -> Table {
        let mut masked = table.clone();
        self.secrets_in(table).iter().for_each(|key| put(&mut masked, key, MASK.into()));
        masked
    }
}

impl Declaration {
    /// Whether the last part of `key` is, or nearly is, that of one of this one's keys.
    pub fn is_named_like(&self, key: &[String]) -> bool {
        let names = self.keys().filter_map(|own| Some(own.last()?.as_str()));
        key.last().is_some_and(|typed| nearest(typed, names).is_some())
    }

    /// The default as TOML, fit to be shown.
    pub fn shown_default(&self) -> Option<String> {
        let default = self.default.as_ref()?;
        Some(if self.is_secret { format!("{MASK:?}") } else { render::inline(&default.value) })
    }
}
