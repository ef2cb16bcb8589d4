//! Telling whether what a result was made from has changed.
//!
//! Files are compared by their times. A second edit within one clock tick would get the same time, so
//! those that had only just changed are compared by their contents too, until that tick is surely over.

use std::collections::HashSet;
use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use scratch_manifest::is_absent;

use super::codec::hash_bytes;
use super::store::file_list::hash_of;
use super::store::head::{self, InputStamp};
use crate::Result;
use crate::context::layout::entries;
use crate::error::IoContext;
use crate::fs::{directory, imp, watch};

#[derive(Default)]
pub(crate) struct Dependencies {
    /// The hash of each, in order.
    pub(crate) values: Vec<u8>,
    pub(crate) files: Vec<PathBuf>,
}

pub(crate) enum Comparison {
    Changed,
    Same,
    /// The same, and from now on times alone can tell.
    Settled,
}

impl Dependencies {
    /// Taken before a fill, so that a change during it shows afterwards.
    pub(crate) fn stamp(&self) -> Result<InputStamp> {
        let scan = self.scan()?;
        let recent_from = scan.earliest_unsettled.unwrap_or(0);
        Ok(InputStamp { digest: scan.digest(), recent_from, recent_digest: scan.contents_from(recent_from)? })
    }

    /// What to store with the result. If the inputs changed under the fill, they must not match later either,
    /// when a link or a folder has been put back.
    pub(crate) fn after_fill(&self, before: InputStamp) -> InputStamp {
        if self.files.is_empty() || self.scan().is_ok_and(|scan| scan.digest() == before.digest) {
            return before;
        }
        InputStamp { digest: !before.digest, ..InputStamp::default() }
    }

    #[inline]
    pub(crate) fn compare(&self, then: &InputStamp) -> Result<Comparison> {
        if self.values.is_empty() && self.files.is_empty() {
            return Ok(if then.digest == 0 { Comparison::Same } else { Comparison::Changed });
        }
        let scan = self.scan()?;
        Ok(if scan.digest() != then.digest || scan.contents_from(then.recent_from)? != then.recent_digest {
            Comparison::Changed
        } else if then.recent_from != 0 && scan.earliest_unsettled.is_none() {
            Comparison::Settled
        } else {
            Comparison::Same
        })
    }

    fn scan(&self) -> Result<Scan> {
        let mut scan = Scan {
            now: SystemTime::now(),
            text: self.values.clone(),
            files: Vec::new(),
            earliest_unsettled: None,
            followed: HashSet::new(),
        };
        for root in &self.files {
            // `None` closes a directory.
            let mut pending = vec![Some(root.clone())];
            while let Some(next) = pending.pop() {
                match next {
                    Some(path) => scan.visit(path, &mut pending)?,
                    None => scan.text.push(b')'),
                }
            }
        }
        Ok(scan)
    }
}

struct Scan {
    now: SystemTime,
    text: Vec<u8>,
    /// Each with the time of its last change.
    files: Vec<(PathBuf, u64)>,
    earliest_unsettled: Option<u64>,
    /// The directories behind links, so that a loop ends.
    followed: HashSet<PathBuf>,
}

impl Scan {
    fn visit(&mut self, path: PathBuf, pending: &mut Vec<Option<PathBuf>>) -> Result<()> {
        self.text.extend(path.file_name().unwrap_or_default().as_encoded_bytes());
        self.text.push(0);
        // A link that leads nowhere, as in a circle, is a state like any other.
        let found = fs::metadata(&path)
            .map(Some)
            .or_else(|error| if path.is_symlink() { Ok(None) } else { Err(error) });
        match where_visible(found).cannot("read", &path)?.flatten() {
            None => self.text.push(b'-'),
            Some(metadata) if metadata.is_file() => self.note_file(path, &metadata),
            // A directory's own time also moves when a file only comes and goes.
            Some(metadata) if metadata.is_dir() && self.is_new_directory(&path) => {
                let children =
                    where_visible(directory::entries(&path)).cannot("list", &path)?.unwrap_or_default();
                let mut children: Vec<PathBuf> = children.iter().map(fs::DirEntry::path).collect();
                // A result would otherwise be made stale by being stored.
                children.retain(|child| !child.ends_with(entries::DIRECTORY));
                children.sort_unstable_by(|left, right| left.as_os_str().cmp(right.as_os_str()));
                self.text.push(b'(');
                pending.push(None);
                pending.extend(children.into_iter().map(Some));
            }
            // Nothing tells what a pipe will give. One that merely lies in a directory is seldom read.
            Some(metadata) if !metadata.is_dir() && pending.is_empty() => {
                self.text.extend(directory::unique_number().to_le_bytes());
            }
            Some(_) => self.text.push(b'?'),
        }
        Ok(())
    }

    fn is_new_directory(&mut self, path: &Path) -> bool {
        !path.is_symlink() || path.canonicalize().is_ok_and(|real| self.followed.insert(real))
    }

    fn note_file(&mut self, path: PathBuf, metadata: &Metadata) {
        let changed = imp::change_time_at(&path, metadata).unwrap_or(self.now);
        let time = head::nanoseconds(changed).max(1);
        if !watch::has_settled(changed, self.now) {
            self.earliest_unsettled =
                Some(self.earliest_unsettled.map_or(time, |earliest| earliest.min(time)));
        }
        self.text.push(b'f');
        self.text
            .extend([metadata.len(), head::modified(metadata), time].map(u64::to_le_bytes).as_flattened());
        self.text.extend(imp::identity(metadata).to_string().bytes().chain([0]));
        self.files.push((path, time));
    }

    /// 0 stands for no inputs at all.
    fn digest(&self) -> u128 {
        if self.text.is_empty() { 0 } else { hash_bytes(&self.text) }
    }

    fn contents_from(&self, from: u64) -> Result<u128> {
        if from == 0 {
            return Ok(0);
        }
        let mut hashes = Vec::new();
        for (path, _) in self.files.iter().filter(|(_, changed)| *changed >= from) {
            hashes
                .extend(where_visible(hash_of(path)).cannot("read", path)?.unwrap_or_default().to_le_bytes());
        }
        Ok(hash_bytes(&hashes))
    }
}

/// What is missing or closed is so to the fill too, and that is a state like any other.
fn where_visible<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if is_absent(&error) || error.kind() == io::ErrorKind::PermissionDenied => Ok(None),
        outcome => outcome.map(Some),
    }
}
