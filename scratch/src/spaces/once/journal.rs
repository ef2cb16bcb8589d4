//! What the last fill of a space did. It is kept with the spaces, so it outlives their bookkeeping.
//!
//! The file is a TOML header and then paths, with a 0 byte before each.

use std::fs;
use std::io::Write;
use std::time::SystemTime;

use scratch_manifest::{Document, Node, Table, Value, is_absent, render};

use super::tree::Names;
use crate::context::layout::SpacePaths;
use crate::error::IoContext;
use crate::fs::draft::Draft;
use crate::fs::imp;
use crate::usage::{time_from_node, time_to_node};
use crate::{Error, Result};

pub(super) const FORMAT: i64 = 1;

pub(super) enum Paths {
    /// The fill is under way or was killed. These were there when it began.
    Before(Names),
    /// The fill ended, well or badly, and had made these.
    Made(Names),
    /// A release without a journal ran the fill.
    Unknown,
}

/// The directory that stood for the space.
#[derive(Default, PartialEq)]
pub(super) struct Location {
    /// Where it really is, if a link leads there. Else empty.
    pub(super) behind_link: String,
    pub(super) identity: String,
}

impl Location {
    #[inline]
    pub(super) fn of(paths: &SpacePaths) -> Self {
        let directory = &paths.directory;
        let real = paths.link().map(|_| directory.canonicalize().unwrap_or_else(|_| directory.clone()));
        Self {
            behind_link: real.unwrap_or_default().to_string_lossy().into_owned(),
            identity: fs::metadata(directory)
                .map(|found| imp::identity(&found).to_string())
                .unwrap_or_default(),
        }
    }
}

pub(super) struct Journal {
    pub(super) format: i64,
    /// When the fill ended, or else began.
    pub(super) time: SystemTime,
    pub(super) location: Location,
    pub(super) paths: Paths,
    /// Only a fill that succeeded has them.
    pub(super) witnesses: Option<Vec<String>>,
}

pub(super) enum Reading {
    Missing,
    Damaged,
    Sound(Journal),
}

impl Journal {
    #[inline]
    pub(super) fn now(space: &SpacePaths, paths: Paths, witnesses: Option<Vec<String>>) -> Self {
        Self { format: FORMAT, time: SystemTime::now(), location: Location::of(space), paths, witnesses }
    }

    #[inline]
    pub(super) fn read(space: &SpacePaths) -> Result<Reading> {
        let path = space.journal();
        match imp::patiently(|| fs::read(&path)) {
            Ok(bytes) => Ok(Self::parse(&bytes).map_or(Reading::Damaged, Reading::Sound)),
            Err(error) if is_absent(&error) => Ok(Reading::Missing),
            Err(cause) => Err(Error::io("read", &path, cause).with_access_advice()),
        }
    }

    #[inline]
    fn parse(bytes: &[u8]) -> Option<Self> {
        let mut parts = bytes.split(|byte| *byte == 0);
        let header = Document::parse(None, str::from_utf8(parts.next()?).ok()?).ok()?;
        let names: Names = parts.map(<[u8]>::to_vec).collect();
        let text = |field| header.get(field).and_then(Node::as_str).unwrap_or_default().to_owned();
        let format = header.get("format")?.as_integer()?;
        // A list that was cut short would make other people's files look new.
        let is_whole = header.get("count").and_then(Node::as_integer) == Some(names.len() as i64);
        (is_whole || format > FORMAT).then(|| Self {
            format,
            time: header.get("time").and_then(time_from_node).unwrap_or(SystemTime::UNIX_EPOCH),
            location: Location { behind_link: text("behind-link"), identity: text("identity") },
            witnesses: witnesses_in(&header),
            paths: match text("paths").as_str() {
                "before" => Paths::Before(names),
                "made" => Paths::Made(names),
                _ => Paths::Unknown,
            },
        })
    }

    /// The file is whole after a power cut, though it may be the one before.
    #[inline]
    pub(super) fn write(&self, space: &SpacePaths) -> Result<()> {
        let (kind, names) = match &self.paths {
            Paths::Before(names) => ("before", Some(names)),
            Paths::Made(names) => ("made", Some(names)),
            Paths::Unknown => ("unknown", None),
        };
        let mut header = Table::default();
        header.insert("format", Value::Integer(FORMAT).into());
        header.insert("time", time_to_node(self.time));
        header.insert("behind-link", self.location.behind_link.as_str().into());
        header.insert("identity", self.location.identity.as_str().into());
        insert_witnesses(&mut header, self.witnesses.as_deref());
        header.insert("paths", kind.into());
        header.insert("count", Value::Integer(names.map_or(0, Names::len) as i64).into());
        let mut bytes = render::document(&header).into_bytes();
        for name in names.into_iter().flatten() {
            bytes.push(0);
            bytes.extend_from_slice(name);
        }
        let path = space.journal();
        let write = || {
            let mut draft = Draft::create(&path.with_extension("draft"))?;
            draft.file.write_all(&bytes)?;
            imp::sync(&draft.file)?;
            draft.publish(&path)
        };
        write().cannot("write", &path).map_err(Error::in_depot)
    }
}

#[inline]
pub(super) fn witnesses_in(table: &Table) -> Option<Vec<String>> {
    let witnesses = table.get("witnesses")?.as_array()?.iter();
    Some(witnesses.map(|witness| witness.as_str().unwrap_or_default().to_owned()).collect())
}

#[inline]
pub(super) fn insert_witnesses(table: &mut Table, witnesses: Option<&[String]>) {
    if let Some(witnesses) = witnesses {
        let nodes = witnesses.iter().map(|witness| witness.as_str().into());
        table.insert("witnesses", Value::Array(nodes.collect()).into());
    }
}
