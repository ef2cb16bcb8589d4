//! The usage record of one space or artifact. It is kept as a table, so fields of later releases survive.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::SystemTime;

use scratch_manifest::{Document, Fault, Node, Table, Value, render};

use super::presence::Presence;
use super::time::{time_from_node, time_to_node};
use super::user::{User, text};
use crate::Result;
use crate::error::IoContext;
use crate::fs::draft;

const FORMAT: i64 = 1;
const MAX_USERS: usize = 32;

pub(crate) enum Reading {
    Sound(Record),
    /// Missing or damaged.
    Lost,
    /// In a later format, or not ours to read. It is neither rewritten nor judged.
    Foreign,
}

impl Reading {
    pub(super) fn or_starting(self, now: SystemTime) -> Record {
        match self {
            Self::Sound(record) => record,
            Self::Lost | Self::Foreign => Record::starting(now),
        }
    }
}

pub(crate) struct Record {
    /// All but the users.
    pub(crate) fields: Table,
    users: Vec<Table>,
}

impl Record {
    pub(super) fn starting(now: SystemTime) -> Self {
        let mut fields = Table::default();
        fields.insert("format", Value::Integer(FORMAT).into());
        fields.insert("since", time_to_node(now));
        Self { fields, users: Vec::new() }
    }

    pub(crate) fn read(path: &Path) -> Reading {
        let fields = match Document::read(path).map_err(|error| error.fault) {
            Ok(Some(document)) => document.root,
            Err(Fault::Io(cause))
                if !matches!(cause.kind(), io::ErrorKind::FileTooLarge | io::ErrorKind::Other) =>
            {
                return Reading::Foreign;
            }
            _ => return Reading::Lost,
        };
        match fields.get("format").and_then(Node::as_integer) {
            Some(FORMAT) => Self::from_fields(fields).map_or(Reading::Lost, Reading::Sound),
            Some(format) if format > FORMAT => Reading::Foreign,
            _ => Reading::Lost,
        }
    }

    fn from_fields(mut fields: Table) -> Option<Self> {
        time_from_node(fields.get("since")?)?;
        let entries = match fields.remove("user").map(|node| node.value) {
            None => Vec::new(),
            Some(Value::Array(entries)) => entries,
            Some(_) => return None,
        };
        let user = |node: Node| match node.value {
            Value::Table(user) if used(&user).is_some() => Some(user),
            _ => None,
        };
        Some(Self { fields, users: entries.into_iter().map(user).collect::<Option<_>>()? })
    }

    pub(super) fn write(self, path: &Path) -> Result<()> {
        let Self { mut fields, users } = self;
        if !users.is_empty() {
            fields.insert("user", Value::Array(users.into_iter().map(Node::from).collect()).into());
        }
        if path.is_dir() {
            let _ = std::fs::remove_dir(path);
        }
        draft::write_unsynced(path, &render::document(&fields)).cannot("write", path)
    }

    /// All that can be said to a later release: the file's time is a use by an earlier one.
    pub(super) fn touch(path: &Path) -> Result<()> {
        File::options()
            .write(true)
            .open(path)
            .and_then(|file| file.set_modified(SystemTime::now()))
            .cannot("touch", path)
    }

    /// The name of the package that owns the space.
    pub(crate) fn name(&self) -> Option<&str> {
        text(&self.fields, "name")
    }

    pub(crate) fn last_use(&self) -> SystemTime {
        let own = ["since", "forgotten"].map(|field| self.fields.get(field).and_then(time_from_node));
        self.users.iter().map(used).chain(own).flatten().max().unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// Whether this program has used it, from this executable or as the application `name`.
    #[cfg(feature = "load-preferences")]
    pub(crate) fn is_used_by_program(&self, name: &str) -> bool {
        let executable = crate::context::project::executable().and_then(Path::to_str);
        let is_same_file = |user| executable.is_some() && text(user, "executable") == executable;
        self.users.iter().any(|user| text(user, "application") == Some(name) || is_same_file(user))
    }

    pub(super) fn last_use_by(&self, user: &User<'_>) -> Option<SystemTime> {
        self.users.iter().find(|entry| user.is(entry)).and_then(used)
    }

    pub(super) fn last_unknown_use(&self) -> Option<SystemTime> {
        self.fields.get("forgotten").and_then(time_from_node)
    }

    pub(super) fn note_unknown_use(&mut self, time: SystemTime) {
        self.fields
            .insert("forgotten", time_to_node(self.last_unknown_use().map_or(time, |last| last.max(time))));
    }

    /// Whether every user is known, and gone.
    pub(crate) fn is_orphaned(&self, presence: &mut Presence) -> bool {
        self.fields.get("forgotten").is_none()
            && !self.users.is_empty()
            && self.users.iter().all(|user| presence.is_gone(user))
    }

    pub(super) fn note(&mut self, name: &str, user: &User<'_>, now: SystemTime) {
        self.fields.insert("name", name.into());
        let mut entry = match self.users.iter().position(|entry| user.is(entry)) {
            Some(index) => self.users.remove(index),
            None => user.to_entry(),
        };
        // Never backwards: with the clock put right again, the space would look abandoned.
        entry.insert("used", time_to_node(used(&entry).map_or(now, |last| last.max(now))));
        self.users.push(entry);
        if self.users.len() > MAX_USERS {
            self.shrink();
        }
    }

    /// Drops users that tell nothing any more, and if that is not enough, the least recent.
    fn shrink(&mut self) {
        let last_use = self.last_use();
        let mut presence = Presence::default();
        let mut kept: Vec<Table> = Vec::new();
        for user in std::mem::take(&mut self.users).into_iter().rev() {
            let agree =
                |other: &Table, fields: &[&str]| fields.iter().all(|f| text(other, f) == text(&user, f));
            let same_project = || kept.iter().filter(|later| agree(later, &["host", "package", "project"]));
            // A later build in the same project vouches for the space just as this one did.
            let is_superseded = same_project().any(|later| agree(later, &["executable"]))
                || (same_project().next().is_some() && presence.has_lost_executable(&user));
            if kept.is_empty() || !(is_superseded || presence.is_gone(&user)) {
                kept.push(user);
            }
        }
        if kept.len() > MAX_USERS {
            let newest_dropped = kept.drain(MAX_USERS..).filter_map(|user| used(&user)).max();
            self.note_unknown_use(newest_dropped.unwrap_or(last_use));
        }
        kept.reverse();
        self.users = kept;
        if self.last_use() < last_use {
            self.fields.insert("since", time_to_node(last_use));
        }
    }
}

fn used(user: &Table) -> Option<SystemTime> {
    time_from_node(user.get("used")?)
}
