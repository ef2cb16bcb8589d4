//! The list of what a fill made, by which damage to it is noticed.
//!
//! Nothing can come or go without changing its folder. So the files of a folder that still has its time of change
//! are looked at only on request.
//!
//! A folder's time of change counts, since a cleaner may put its modification time back.

use std::collections::HashSet;
use std::fs::{self, Metadata};
use std::io::{BufRead, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use scratch_manifest::is_absent;
use walkdir::WalkDir;

use crate::Result;
use crate::error::IoContext;
use crate::fs::{entries, imp, walk, watch};

/// The last record. Without it, the list was cut short.
const END: &[u8] = b"end\0";

#[derive(Clone, Copy, Default, PartialEq)]
#[repr(u8)]
pub(crate) enum Kind {
    Folder = b'd',
    #[default]
    File = b'f',
    Executable = b'x',
    /// Or anything else, such as a socket.
    Link = b'l',
}

/// One path. Times are nanoseconds since 1970. A time or a hash of 0 is not compared.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Row {
    /// Relative, with `/` between its parts, and empty for the top. Bytes, since it need not be Unicode.
    pub(crate) name: Vec<u8>,
    pub(crate) kind: Kind,
    /// The result needs it, but the fill did not create it.
    pub(crate) is_foreign: bool,
    pub(crate) length: u64,
    pub(crate) modified: u64,
    pub(crate) changed: u64,
    /// Of a file's bytes, or a link's target.
    pub(crate) hash: u128,
}

/// Folders come first, and parents before their children.
#[derive(Default)]
pub(crate) struct FileList {
    pub(crate) rows: Vec<Row>,
}

/// What has become of a row.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Finding {
    Gone,
    /// It has another kind or length, or is no longer executable.
    Replaced,
    /// It has another modification time.
    Written,
    /// Only its time of change has moved, as after a copy, a new mode, or a write that hid itself.
    Touched,
}

impl Row {
    pub(crate) fn of(name: Vec<u8>, path: &Path, metadata: &Metadata) -> Self {
        let kind = match (metadata.is_dir(), metadata.is_file()) {
            (true, _) => Kind::Folder,
            (_, true) if entries::is_executable(metadata) => Kind::Executable,
            (_, true) => Kind::File,
            _ => Kind::Link,
        };
        let (modified, changed) = (metadata.modified().map_or(0, nanoseconds), change_time(path, metadata));
        Self {
            name,
            kind,
            length: if metadata.is_file() { metadata.len() } else { 0 },
            modified,
            changed,
            ..Self::default()
        }
    }

    pub(crate) fn is_file(&self) -> bool {
        matches!(self.kind, Kind::File | Kind::Executable)
    }

    /// How it differs from this row, and the row that it would have now. What cannot be looked at is not known to differ.
    fn compare(&self, root: &Path) -> Option<(Finding, Self)> {
        let path = beneath(root, &self.name);
        // A space may itself be a link.
        let found = if self.name.is_empty() { fs::metadata(&path) } else { fs::symlink_metadata(&path) };
        let now = match found {
            Err(error) => return is_absent(&error).then(|| (Finding::Gone, Self::default())),
            Ok(metadata) => Self::of(Vec::new(), &path, &metadata),
        };
        // A restore may cut times to whole seconds, and some file systems call every file executable.
        let has_time = [0, now.modified].contains(&self.modified)
            || self.modified - self.modified % 1_000_000_000 == now.modified;
        let has_kind = self.kind == now.kind
            || (self.is_file() && now.is_file() && (self.kind == Kind::File || !cfg!(unix)));
        let finding = match self.kind {
            _ if !has_kind || (self.is_file() && self.length != now.length) => Finding::Replaced,
            Kind::File | Kind::Executable | Kind::Link if !has_time => Finding::Written,
            _ if self.changed != now.changed && (self.changed != 0 || self.kind == Kind::Folder) => {
                Finding::Touched
            }
            _ => return None,
        };
        Some((finding, now))
    }

    /// Takes the times of `now`, but for a time of change that another change could still get.
    pub(crate) fn retime(&mut self, now: &Self) {
        let changed = SystemTime::UNIX_EPOCH + std::time::Duration::from_nanos(now.changed);
        self.changed = if watch::has_settled(changed, SystemTime::now()) { now.changed } else { 1 };
        self.modified = now.modified;
    }

    /// A letter, numbers with commas between them, a space and the name. Numbers that are left out are 0.
    fn decode(record: &[u8]) -> Option<Self> {
        let (letter, rest) = record.split_first()?;
        let (numbers, name) = rest.split_at(rest.iter().position(|byte| *byte == b' ')?);
        let kind = [Kind::Folder, Kind::File, Kind::Executable, Kind::Link].into_iter();
        let kind = kind.into_iter().find(|kind| *kind as u8 == letter.to_ascii_lowercase())?;
        let mut numbers = str::from_utf8(numbers).ok()?.split(',').map(str::parse::<u128>);
        let mut next = || numbers.next().unwrap_or(Ok(0)).ok();
        let length = if kind == Kind::Folder { 0 } else { next()? as u64 };
        let (changed, modified, hash) = (next()? as u64, next()? as u64, next()?);
        Some(Self {
            name: name[1..].to_vec(),
            kind,
            is_foreign: letter.is_ascii_uppercase(),
            length,
            modified,
            changed,
            hash,
        })
    }
}

impl FileList {
    /// Lists `root` and all that is beneath it, but for the names at its top that `is_left_out`.
    pub(crate) fn of(root: &Path, is_left_out: fn(&[u8]) -> bool) -> Result<Self> {
        let keep = |found: &walkdir::DirEntry| {
            found.depth() != 1 || !is_left_out(found.file_name().as_encoded_bytes())
        };
        let (mut rows, mut leaves) = (Vec::new(), Vec::new());
        for found in walk::filtered(WalkDir::new(root), keep) {
            let found = found.cannot("list", root)?;
            let parts = found
                .path()
                .strip_prefix(root)
                .into_iter()
                .flatten()
                .map(|it| entries::name_to_bytes(it.into()));
            let metadata =
                if found.depth() == 0 { fs::metadata(root) } else { fs::symlink_metadata(found.path()) };
            // It has just gone, or has a name that cannot be written down.
            let (Ok(parts), Ok(metadata)) = (parts.collect::<std::io::Result<Vec<_>>>(), metadata) else {
                continue;
            };
            if metadata.is_dir() { &mut rows } else { &mut leaves }.push(Row::of(
                parts.join(&b'/'),
                found.path(),
                &metadata,
            ));
        }
        rows.append(&mut leaves);
        Ok(Self { rows })
    }

    pub(crate) fn encode(&self, bytes: &mut Vec<u8>) {
        for Row { name, kind, is_foreign, length, modified, changed, hash } in &self.rows {
            bytes.push(if *is_foreign { (*kind as u8).to_ascii_uppercase() } else { *kind as u8 });
            // Writing to a vector cannot fail.
            let _ = match kind {
                Kind::Folder => write!(bytes, "{changed} "),
                _ => write!(bytes, "{length},{changed},{modified},{hash} "),
            };
            bytes.extend(name.iter().chain(b"\0"));
        }
        bytes.extend(END);
    }

    pub(crate) fn decode(bytes: &[u8]) -> Option<Self> {
        let records = bytes.strip_suffix(END)?.split_inclusive(|byte| *byte == 0);
        Some(Self {
            rows: records.map(|record| Row::decode(record.strip_suffix(b"\0")?)).collect::<Option<_>>()?,
        })
    }

    /// Whether nothing can have come or gone beneath `root`. Of the `encoded` list, only the folders are read.
    pub(crate) fn has_untouched_folders(encoded: impl BufRead, root: &Path) -> bool {
        for record in encoded.split(0).map_while(std::io::Result::ok) {
            match Row::decode(&record) {
                Some(row) if row.kind == Kind::Folder && row.compare(root).is_none() => {}
                row => {
                    return row
                        .map_or(END.strip_suffix(b"\0") == Some(&record), |row| row.kind != Kind::Folder);
                }
            }
        }
        false
    }

    /// Each row that differs, by its index, with the row that it would have now. A file in a folder that is untouched
    /// is looked at only if it `is_wanted`.
    pub(crate) fn compare(
        &self,
        root: &Path,
        is_wanted: &dyn Fn(usize, &Row) -> bool,
    ) -> Vec<(usize, Finding, Row)> {
        let (mut untouched, mut findings) = (HashSet::new(), Vec::new());
        for (index, row) in self.rows.iter().enumerate() {
            if row.kind == Kind::Folder || is_wanted(index, row) || !untouched.contains(parent_of(&row.name))
            {
                match row.compare(root) {
                    Some((finding, now)) => findings.push((index, finding, now)),
                    None => untouched.extend((row.kind == Kind::Folder).then_some(&row.name[..])),
                }
            }
        }
        findings
    }
}

/// The name of the folder that holds `name`.
pub(crate) fn parent_of(name: &[u8]) -> &[u8] {
    &name[..name.iter().rposition(|byte| *byte == b'/').unwrap_or(0)]
}

pub(crate) fn beneath(root: &Path, name: &[u8]) -> PathBuf {
    if name.is_empty() { root.to_owned() } else { root.join(entries::path_from_bytes(name)) }
}

/// Unlike the modification time, no program can set it back.
pub(crate) fn change_time(path: &Path, metadata: &Metadata) -> u64 {
    imp::change_time_at(path, metadata).map_or(0, nanoseconds)
}

pub(crate) fn nanoseconds(time: SystemTime) -> u64 {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_nanos().try_into().unwrap_or(u64::MAX)
}
