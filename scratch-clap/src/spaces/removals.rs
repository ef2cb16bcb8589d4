//! Removing spaces, and reporting what that or a collection did.

use std::borrow::Cow;
use std::path::PathBuf;

use scratch::gc::SpaceInfo;
use scratch::{ErrorKind, Uuid};
use serde_json::{Value, json};

use crate::names::Labels;
use crate::terminal::{self, Error, Progress, Result, Table, count, size, style};

pub struct Removal {
    /// `space`, `entry`, `artifact` or `leftover`.
    pub kind: &'static str,
    /// How many of that kind, which is more than one only for the entries of a space.
    pub count: usize,
    /// A space's package, with its name if that is known.
    pub owner: Option<(Option<String>, Uuid)>,
    /// What an artifact was called.
    pub names: Vec<String>,
    pub path: PathBuf,
    pub bytes: u64,
    pub reason: String,
}

impl Removal {
    fn of_space(space: &SpaceInfo, reason: &str) -> Self {
        let (owner, path) = (Some((space.package.clone(), space.uuid)), space.path.clone());
        Self {
            kind: "space",
            count: 1,
            owner,
            names: vec![],
            path,
            bytes: space.bytes,
            reason: reason.into(),
        }
    }

    fn owner(&self) -> Option<(Option<&str>, Uuid)> {
        self.owner.as_ref().map(|(name, uuid)| (name.as_deref(), *uuid))
    }

    /// A space's key, or the name of any other directory.
    fn key(&self) -> Cow<'_, str> {
        self.path.file_name().unwrap_or_default().to_string_lossy()
    }

    fn to_json(&self) -> Value {
        json!({
            "kind": self.kind,
            "count": self.count,
            "package": self.owner().and_then(|(name, _)| name),
            "uuid": self.owner().map(|(_, uuid)| uuid.to_string()),
            "key": self.key(),
            "names": self.names,
            "path": self.path.to_string_lossy(),
            "bytes": self.bytes,
            "reason": self.reason,
        })
    }
}

#[derive(Default)]
pub struct Removals {
    pub is_dry_run: bool,
    pub removed: Vec<Removal>,
    pub skipped: Vec<Removal>,
    pub failed: Vec<(PathBuf, scratch::Error)>,
}

impl Removals {
    /// Calls `remove` for each space. `help` is for a user who is told that some are in use.
    pub fn of(spaces: &[SpaceInfo], remove: impl Fn(&SpaceInfo) -> scratch::Result<()>, help: &str) -> Self {
        let (progress, mut removals) = (Progress::start("Removing", "spaces"), Self::default());
        for (done, space) in spaces.iter().enumerate() {
            progress.items(done, spaces.len());
            match remove(space) {
                Ok(()) => removals.removed.push(Removal::of_space(space, "cleared")),
                Err(error) if error.kind() == ErrorKind::InUse => {
                    let owner = space.package.clone().unwrap_or_else(|| space.uuid.to_string());
                    terminal::warning(format!("skipped `{}` of {owner}, which is in use", space.key));
                    removals.skipped.push(Removal::of_space(space, "in use"));
                }
                Err(error) => removals.failed.push((space.path.clone(), error)),
            }
        }
        if !removals.skipped.is_empty() {
            terminal::help(help);
        }
        removals
    }

    /// Fails, after printing, if any removal did.
    pub fn print(self) -> Result<()> {
        let bytes = terminal::total(self.removed.iter().map(|it| it.bytes));
        let failed = self.failed.iter();
        let failed =
            failed.map(|(path, it)| json!({ "path": path.to_string_lossy(), "error": it.to_string() }));
        let json = json!({
            "dry_run": self.is_dry_run,
            "removed": Value::from_iter(self.removed.iter().map(Removal::to_json)),
            "skipped": Value::from_iter(self.skipped.iter().map(Removal::to_json)),
            "failed": Value::from_iter(failed),
            "bytes": bytes,
        });
        terminal::show(json, format!("{}{}", self.table(), self.summary(bytes)))?;
        let summary = Error::new(format!("{} could not be removed", count(self.failed.len(), "item")));
        let summary = (!self.failed.is_empty()).then_some(summary);
        Error::of_all(self.failed.into_iter().map(|(_, error)| error.into()).chain(summary))
    }

    fn table(&self) -> Table<4> {
        let labels = Labels::new(self.removed.iter().filter_map(Removal::owner));
        let mut table = Table::new(["PACKAGE", "KEY", "SIZE", "REASON"]);
        for it in &self.removed {
            let owner = match it.owner() {
                Some((name, uuid)) => labels.of(name, uuid),
                None => format!("({})", format!("{} {}", it.kind, it.names.join(", ")).trim_end()),
            };
            let part =
                if it.kind == "entry" { format!(" ({})", count(it.count, it.kind)) } else { "".into() };
            table.push(style::PLAIN, [&owner, &format!("{}{part}", it.key()), &size(it.bytes), &it.reason]);
        }
        table
    }

    fn summary(&self, bytes: u64) -> String {
        let counts = ["space", "entry", "artifact", "leftover"].into_iter().filter_map(|kind| {
            let number = self.removed.iter().filter(|it| it.kind == kind).map(|it| it.count).sum();
            (number > 0 || kind == "space").then(|| count(number, kind))
        });
        let verb = if self.is_dry_run { "would remove" } else { "removed" };
        let mut summary = terminal::total_line(verb, &Vec::from_iter(counts).join(", "), bytes);
        // This is a result, so that it shows under `--quiet`: the status is 0, and nothing else would tell.
        if !self.skipped.is_empty() {
            summary +=
                &terminal::labelled(style::STRONG, "kept", count(self.skipped.len(), "space") + " in use");
        }
        summary
    }
}
