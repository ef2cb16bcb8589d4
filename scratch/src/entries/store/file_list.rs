//! The list of what a fill made, by which damage to it is noticed.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use scratch_manifest::is_absent;
use twox_hash::XxHash3_128;

use super::head::{self, modified};
use crate::Result;
use crate::error::IoContext;
use crate::fs::directory;
use crate::fs::entries::is_executable;

/// As it is stored: the path within the result, the time, and for a file its length, its hash, and whether
/// it is executable.
type ListedPath = (String, u64, Option<(u64, u128, bool)>);

/// The result itself comes first.
pub(crate) struct FileList {
    rows: Vec<ListedPath>,
    spot_checks: usize,
}

impl FileList {
    /// Lists and hashes the result at `root`. Also returns the summed length of its files.
    pub(crate) fn of(root: &Path) -> Result<(Self, u64)> {
        let (mut rows, mut bytes) = (Vec::new(), 0u64);
        let mut pending: Vec<(Option<String>, PathBuf)> = vec![(Some(String::new()), root.to_owned())];
        while let Some((name, path)) = pending.pop() {
            let metadata = fs::symlink_metadata(&path).cannot("read the result", &path)?;
            let mut file = None;
            if metadata.is_file() {
                bytes = bytes.saturating_add(metadata.len());
                let hash = unless_closed(hash_of(&path)).cannot("read", &path)?;
                file = Some((metadata.len(), hash, is_executable(&metadata)));
            } else if metadata.is_dir() {
                for child in unless_closed(directory::entries(&path)).cannot("list", &path)? {
                    // A name that is not Unicode goes unlisted, though its directory's time still tells.
                    let own = child.file_name().into_string().ok();
                    let joined = |(parent, own): (&String, String)| {
                        if parent.is_empty() { own } else { format!("{parent}/{own}") }
                    };
                    pending.push((name.as_ref().zip(own).map(joined), child.path()));
                }
            }
            rows.extend(name.map(|name| (name, modified(&metadata), file)));
        }
        Ok((Self { rows, spot_checks: 0 }, bytes))
    }

    /// A head's bytes, with room for its header.
    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut bytes = vec![0; head::LENGTH];
        // Writing strings and numbers to a vector cannot fail.
        let _ = rmp_serde::encode::write(&mut bytes, &self.rows);
        bytes
    }

    pub(super) fn decode(payload: &[u8]) -> Option<Self> {
        let rows: Vec<ListedPath> = rmp_serde::from_slice(payload).ok()?;
        (!rows.is_empty()).then_some(Self { rows, spot_checks: 0 })
    }

    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether all is as the fill left it. A file with another time, as after a copy, is hashed again.
    pub(super) fn check_all(&mut self, root: &Path) -> Result<bool> {
        for (name, time, file) in &mut self.rows {
            let path = beneath(root, name);
            let found = match fs::symlink_metadata(&path) {
                Err(error) if is_absent(&error) => return Ok(false),
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied && !name.is_empty() => continue,
                found => found.cannot("read", &path)?,
            };
            let is_same = match *file {
                None => !found.is_file(),
                Some((length, ..)) if !found.is_file() || found.len() != length => false,
                // A restore from a zip file drops the bit.
                Some((.., true)) if !is_executable(&found) => false,
                Some((_, hash, _)) => {
                    modified(&found) == *time || unless_closed(hash_of(&path)).cannot("read", &path)? == hash
                }
            };
            if !is_same {
                return Ok(false);
            }
            *time = modified(&found);
        }
        Ok(true)
    }

    /// Whether the result's top looks untouched, and now and then one more path in turn.
    pub(super) fn spot_check(&mut self, root: &Path) -> bool {
        let is_untouched = |(name, time, file): &ListedPath| {
            fs::symlink_metadata(beneath(root, name)).is_ok_and(|found| {
                modified(&found) == *time && file.is_none_or(|(length, ..)| length == found.len())
            })
        };
        self.spot_checks = self.spot_checks.wrapping_add(1);
        let other =
            self.spot_checks.is_multiple_of(8).then(|| &self.rows[self.spot_checks / 8 % self.rows.len()]);
        is_untouched(&self.rows[0]) && other.is_none_or(is_untouched)
    }
}

fn beneath<'a>(root: &'a Path, name: &str) -> std::borrow::Cow<'a, Path> {
    if name.is_empty() { root.into() } else { root.join(name).into() }
}

/// An archive may hold what not even its owner may read.
fn unless_closed<T: Default>(outcome: io::Result<T>) -> io::Result<T> {
    outcome.or_else(|error| {
        if error.kind() == io::ErrorKind::PermissionDenied { Ok(T::default()) } else { Err(error) }
    })
}

pub(crate) fn hash_of(path: &Path) -> io::Result<u128> {
    let mut file = File::open(path)?;
    let mut hasher = XxHash3_128::new();
    let mut buffer = [0; 32 << 10];
    loop {
        match file.read(&mut buffer) {
            Ok(0) => return Ok(hasher.finish_128()),
            Ok(count) => hasher.write(&buffer[..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
