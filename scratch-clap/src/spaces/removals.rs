//! What `clear` or `gc` did.

use std::path::PathBuf;

use scratch::Uuid;
use scratch::gc::{Item, SpaceInfo};
use serde_json::json;

use crate::names::Labels;
use crate::terminal::failure::{Failure, Result};
use crate::terminal::results::{self, JsonPath};
use crate::terminal::table::{Cell, Table};
use crate::terminal::{messages, style, units};

pub struct Entry {
    pub item: Item,
    pub path: PathBuf,
    pub bytes: u64,
    pub reason: String,
}

impl Entry {
    pub fn of_space(space: &SpaceInfo, reason: &str) -> Self {
        let item = Item::Space { package: space.package.clone(), uuid: space.uuid, key: space.key.clone() };
        Self { item, path: space.path.clone(), bytes: space.bytes, reason: reason.to_owned() }
    }

    fn kind(&self) -> &'static str {
        match self.item {
            Item::Space { .. } => "space",
            Item::Entries { .. } => "entry",
            #[cfg(feature = "artifacts")]
            Item::Artifact { .. } => "artifact",
            _ => "leftover",
        }
    }

    fn count(&self) -> usize {
        if let Item::Entries { count, .. } = self.item { count } else { 1 }
    }

    fn owner(&self) -> Option<(Option<&str>, Uuid)> {
        match &self.item {
            Item::Space { package, uuid, .. } | Item::Entries { package, uuid, .. } => {
                Some((package.as_deref(), *uuid))
            }
            _ => None,
        }
    }

    fn names(&self) -> &[String] {
        match &self.item {
            #[cfg(feature = "artifacts")]
            Item::Artifact { names, .. } => names,
            _ => &[],
        }
    }

    /// A space's key, or the name of any other directory.
    fn key(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    fn to_json(&self) -> serde_json::Value {
        let mut json = json!({
            "kind": self.kind(),
            "package": self.owner().and_then(|(name, _)| name),
            "uuid": self.owner().map(|(_, uuid)| uuid.to_string()),
            "key": self.key(),
            "names": self.names(),
            "path": JsonPath(&self.path),
            "bytes": self.bytes,
            "reason": self.reason,
        });
        if let Item::Entries { count, .. } = self.item {
            json["count"] = count.into();
        }
        json
    }
}

#[derive(Default)]
pub struct Removals {
    pub is_dry_run: bool,
    pub removed: Vec<Entry>,
    pub skipped: Vec<Entry>,
    pub failed: Vec<(PathBuf, scratch::Error)>,
}

impl Removals {
    /// Fails, after printing, if any removal did.
    pub fn print(&self, as_json: bool) -> Result<()> {
        let bytes = units::total(self.removed.iter().map(|entry| entry.bytes));
        if as_json {
            results::json(&self.to_json(bytes))?;
        } else {
            let verb =
                style::paint(style::STRONG, if self.is_dry_run { "would remove:" } else { "removed:" });
            results::styled(&format!("{}{verb} {}, {}\n", self.table(), self.counts(), units::size(bytes)))?;
            // Also under `--quiet`: the status is 0, so nothing else would tell.
            if !self.skipped.is_empty() {
                let count = units::count(self.skipped.len(), "space");
                results::styled(&messages::labelled(style::STRONG, "kept", format!("{count} in use")))?;
            }
        }
        self.failed.iter().for_each(|(_, error)| messages::error(error, None));
        match self.failed.len() {
            0 => Ok(()),
            count => Err(Failure::new(format!("{} could not be removed", units::count(count, "item")))),
        }
    }

    fn to_json(&self, bytes: u64) -> serde_json::Value {
        let failed = self.failed.iter();
        let failed =
            failed.map(|(path, error)| json!({ "path": JsonPath(path), "error": error.to_string() }));
        json!({
            "dry_run": self.is_dry_run,
            "removed": Vec::from_iter(self.removed.iter().map(Entry::to_json)),
            "skipped": Vec::from_iter(self.skipped.iter().map(Entry::to_json)),
            "failed": Vec::from_iter(failed),
            "bytes": bytes,
        })
    }

    fn table(&self) -> Table<4> {
        let labels = Labels::new(self.removed.iter().filter_map(Entry::owner));
        let mut table = Table::new(["PACKAGE", "KEY", "SIZE", "REASON"]);
        for entry in &self.removed {
            let owner = match entry.owner() {
                Some((name, uuid)) => Cell::new(labels.of(name, uuid)),
                None => {
                    let described = format!("{} {}", entry.kind(), entry.names().join(", "));
                    Cell::styled(style::FAINT, format!("({})", described.trim_end()))
                }
            };
            table.push([
                owner,
                match entry.item {
                    Item::Entries { count, .. } => {
                        Cell::new(format!("{} ({})", entry.key(), units::count(count, "entry")))
                    }
                    _ => Cell::new(entry.key()),
                },
                Cell::new(units::size(entry.bytes)),
                Cell::new(&entry.reason),
            ]);
        }
        table
    }

    fn counts(&self) -> String {
        let counts = ["space", "entry", "artifact", "leftover"].into_iter().filter_map(|kind| {
            let count = self.removed.iter().filter(|entry| entry.kind() == kind).map(Entry::count).sum();
            (count > 0 || kind == "space").then(|| units::count(count, kind))
        });
        counts.collect::<Vec<_>>().join(", ")
    }
}
