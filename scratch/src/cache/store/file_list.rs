//! The list of what a fill made, by which damage to it is noticed.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use scratch_manifest::is_absent;
use serde_core::Deserialize;
use twox_hash::XxHash3_128;

use super::head::{self, Facts, modified};
use crate::Result;
use crate::error::IoContext;
use crate::fs::directory;
use crate::fs::entries::is_executable;

/// What browsers of files and Python add to a folder unasked. A new fill would only get them again.
const LITTER: [&str; 4] = [".DS_Store", "Thumbs.db", "desktop.ini", "__pycache__"];

/// As it is stored: the path within the result, the time, and for a file its length, its hash, and whether
/// it is executable.
type ListedPath = (String, u64, Option<(u64, u128, bool)>);

/// The result itself comes first.
pub(crate) struct FileList {
    rows: Vec<ListedPath>,
    /// The row of each link, in order, with the hash of its target.
    links: Vec<(usize, u128)>,
}

#[derive(PartialEq)]
pub(super) enum Verdict {
    Whole,
    /// Whole, but times have moved, as after a copy. The list now has the new ones.
    Retimed,
    Damaged,
}

impl FileList {
    /// Lists and hashes the result at `root`. Also returns the disk that it takes.
    pub(crate) fn of(root: &Path) -> Result<(Self, u64)> {
        let (mut list, mut bytes) = (Self { rows: Vec::new(), links: Vec::new() }, directory::BLOCK);
        let mut pending: Vec<(Option<String>, PathBuf)> = vec![(Some(String::new()), root.to_owned())];
        while let Some((name, path)) = pending.pop() {
            let metadata = fs::symlink_metadata(&path).cannot("read the result", &path)?;
            let mut file = None;
            if metadata.is_file() {
                bytes = bytes.saturating_add(directory::in_blocks(metadata.len()));
                let hash = unless_closed(hash_of(&path)).cannot("read", &path)?;
                file = Some((metadata.len(), hash, is_executable(&metadata)));
            } else if metadata.is_dir() {
                bytes = bytes.saturating_add(directory::BLOCK);
                for child in unless_closed(directory::entries(&path)).cannot("list", &path)? {
                    // A name that is not Unicode goes unlisted.
                    let own = child.file_name().into_string().ok();
                    pending.push((
                        name.as_ref().zip(own).map(|(parent, own)| joined(parent, &own)),
                        child.path(),
                    ));
                }
            } else if name.is_some() {
                list.links.extend(hash_of_target(&path).map(|target| (list.rows.len(), target)));
            }
            list.rows.extend(name.map(|name| (name, modified(&metadata), file)));
        }
        Ok((list, bytes))
    }

    /// A head's bytes, with room for its header. What the cheaper checks need goes into `facts`.
    pub(crate) fn encode(&self, facts: &mut Facts) -> Vec<u8> {
        (facts.paths, facts.folders) = (self.rows.len() as u64, self.folders());
        let mut bytes = vec![0; head::LENGTH];
        // Writing strings and numbers to a vector cannot fail.
        let _ = rmp_serde::encode::write(&mut bytes, &self.rows);
        let _ = rmp_serde::encode::write(&mut bytes, &self.links);
        bytes
    }

    pub(super) fn decode(payload: &[u8]) -> Option<Self> {
        let mut source = rmp_serde::Deserializer::from_read_ref(payload);
        let rows = Vec::<ListedPath>::deserialize(&mut source).ok().filter(|rows| !rows.is_empty())?;
        Some(Self { rows, links: Vec::deserialize(&mut source).unwrap_or_default() })
    }

    pub(super) fn folders(&self) -> Vec<(String, u64)> {
        let folders = self
            .rows
            .iter()
            .enumerate()
            .filter(|(row, (.., file))| *row == 0 || (file.is_none() && self.link(*row).is_none()));
        folders.map(|(_, (name, time, _))| (name.clone(), *time)).collect()
    }

    fn link(&self, row: usize) -> Option<u128> {
        Some(self.links[self.links.binary_search_by_key(&row, |(row, _)| *row).ok()?].1)
    }

    /// Whether all is as the fill left it. A file with another time is hashed again, and a folder is listed.
    pub(super) fn check(&mut self, root: &Path) -> Result<Verdict> {
        let (mut times, mut changed_folders) = (Vec::new(), Vec::new());
        for (row, (name, time, file)) in self.rows.iter().enumerate() {
            let path = beneath(root, name);
            let found = match fs::symlink_metadata(&path) {
                Err(error) if is_absent(&error) => return Ok(Verdict::Damaged),
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied && !name.is_empty() => continue,
                found => found.cannot("read", &path)?,
            };
            let is_untouched = modified(&found) == *time;
            let is_same = match *file {
                None => {
                    !found.is_file()
                        && self.link(row).is_none_or(|target| hash_of_target(&path) == Some(target))
                }
                Some((length, ..)) if !found.is_file() || found.len() != length => false,
                // A restore from a zip file drops the bit.
                Some((.., true)) if !is_executable(&found) => false,
                Some((_, hash, _)) => {
                    is_untouched || unless_closed(hash_of(&path)).cannot("read", &path)? == hash
                }
            };
            if !is_same {
                return Ok(Verdict::Damaged);
            }
            if !is_untouched {
                times.push((row, modified(&found)));
                changed_folders.extend(found.is_dir().then_some(name));
            }
        }
        if !changed_folders.is_empty() && self.has_gained(root, &changed_folders)? {
            return Ok(Verdict::Damaged);
        }
        times.iter().for_each(|(row, time)| self.rows[*row].1 = *time);
        Ok(if times.is_empty() { Verdict::Whole } else { Verdict::Retimed })
    }

    fn has_gained(&self, root: &Path, folders: &[&String]) -> Result<bool> {
        let listed: HashSet<&str> = self.rows.iter().map(|(name, ..)| name.as_str()).collect();
        for folder in folders {
            let path = beneath(root, folder);
            let children = unless_closed(directory::entries(&path)).cannot("list", &path)?;
            let mut names = children.iter().filter_map(|child| child.file_name().into_string().ok());
            if names.any(|name| !listed.contains(&*joined(folder, &name)) && !LITTER.contains(&&*name)) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Whether each of `folders` still has its time.
pub(super) fn are_untouched(root: &Path, folders: &[(String, u64)]) -> bool {
    folders
        .iter()
        .all(|(name, time)| fs::symlink_metadata(beneath(root, name)).is_ok_and(|it| modified(&it) == *time))
}

fn joined(folder: &str, name: &str) -> String {
    if folder.is_empty() { name.to_owned() } else { format!("{folder}/{name}") }
}

fn hash_of_target(link: &Path) -> Option<u128> {
    Some(XxHash3_128::oneshot(fs::read_link(link).ok()?.as_os_str().as_encoded_bytes()))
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
    hash_of_file(File::open(path)?)
}

pub(crate) fn hash_of_file(file: File) -> io::Result<u128> {
    let mut hasher = XxHash3_128::new();
    read_through(file, &mut |bytes| hasher.write(bytes)).map(|()| hasher.finish_128())
}

pub(crate) fn read_through(mut file: File, take: &mut dyn FnMut(&[u8])) -> io::Result<()> {
    let mut buffer = [0; 32 << 10];
    loop {
        match file.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => take(&buffer[..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
