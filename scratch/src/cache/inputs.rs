//! Telling whether what a result was made from has changed.
//!
//! Files are compared by their times. A second edit within one clock tick would get the same time, so
//! those that had only just changed are compared by their contents too, until that tick is surely over.

use std::borrow::Cow;
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use scratch_manifest::is_absent;
use sha2::{Digest, Sha256};
use walkdir::{DirEntry, WalkDir};

use super::key::writer::{KeyWriter, first_half, hash_bytes};
use super::store::checking::{hash_of, read_through};
use super::store::head::{self, Stamps};
use crate::Result;
use crate::context::layout::entries;
use crate::context::reads::PreferenceRead;
use crate::error::IoContext;
use crate::error::depots::BOOKS_INSIDE;
use crate::fs::entries::is_executable;
use crate::fs::{directory, imp, walk, watch};

#[derive(Clone, Default)]
pub(super) struct Dependencies {
    /// The hash of each, in order.
    pub(super) values: Vec<u8>,
    pub(super) files: Vec<PathBuf>,
    /// Those that count by the names beneath them and their bytes alone.
    pub(super) contents: Vec<PathBuf>,
}

impl Dependencies {
    pub(super) fn has_files(&self) -> bool {
        !(self.files.is_empty() && self.contents.is_empty())
    }

    /// Taken before a fill, so that a change during it shows afterwards. Also returns their [`times`](Self::times).
    pub(super) fn stamp(&self, now: SystemTime) -> Result<(Stamps, u128)> {
        let (files, contents) =
            (Scan::of(&self.values, &self.files, now)?, Scan::of(&[], &self.contents, now)?);
        let (digest, recent_from) = (files.digest(), files.earliest_unsettled.unwrap_or(0));
        let stamp = (!self.contents.is_empty()).then(|| contents.contents_stamp()).transpose()?;
        let stamps =
            Stamps { digest, recent_from, recent_digest: files.contents_from(recent_from)?, contents: stamp };
        Ok((stamps, digest.wrapping_add(contents.digest())))
    }

    /// The digest of the values, and of all files' lengths and times.
    pub(super) fn times(&self, now: SystemTime) -> Result<u128> {
        let files = Scan::of(&self.values, &self.files, now)?;
        Ok(files.digest().wrapping_add(Scan::of(&[], &self.contents, now)?.digest()))
    }

    /// Whether they are as they were before the fill. If not, its result must not match later either, when a
    /// link or a folder has been put back.
    pub(super) fn held_still(&self, mut stamps: Stamps, times: u128, now: SystemTime) -> bool {
        self.times(now).is_ok_and(|it| it == times)
            && self.has_same_contents(&mut stamps, now).unwrap_or(false)
    }

    /// `None` if they have changed. Else `stamps`, with the times that spare a later comparison its reading.
    #[inline]
    pub(super) fn compare(&self, mut stamps: Stamps, now: SystemTime) -> Result<Option<Stamps>> {
        let scan = Scan::of(&self.values, &self.files, now)?;
        if scan.digest() != stamps.digest || scan.contents_from(stamps.recent_from)? != stamps.recent_digest {
            return Ok(None);
        }
        if scan.earliest_unsettled.is_none() {
            (stamps.recent_from, stamps.recent_digest) = (0, 0);
        }
        Ok(self.has_same_contents(&mut stamps, now)?.then_some(stamps))
    }

    fn has_same_contents(&self, stamps: &mut Stamps, now: SystemTime) -> Result<bool> {
        let Some((digest, times)) = stamps.contents.filter(|_| !self.contents.is_empty()) else {
            return Ok(stamps.contents.is_none() && self.contents.is_empty());
        };
        let scan = Scan::of(&[], &self.contents, now)?;
        Ok(scan.digest() == times || stamps.contents.insert(scan.contents_stamp()?).0 == digest)
    }

    /// Tells the same inputs after a change of their files from other inputs.
    pub(super) fn origin(&self) -> Option<u64> {
        let whole = |path: &PathBuf| std::path::absolute(path).unwrap_or_else(|_| path.clone());
        let paths = Vec::from_iter(self.files.iter().chain(&self.contents).map(whole));
        (!paths.is_empty())
            .then(|| hash_bytes(&[&KeyWriter::of(&paths).bytes, &self.values[..]].concat()) as u64)
    }

    /// For the log: the input that most likely changed since a result was `made`.
    pub(super) fn suspect(&self, made: u64, now: SystemTime) -> String {
        let roots = [&self.files[..], &self.contents].concat();
        let scan = Scan::of(&[], &roots, now).ok();
        let newest = scan.iter().flat_map(|scan| &scan.files).max_by_key(|(_, changed)| *changed);
        let mut suspects = Vec::from_iter(roots.iter().map(|root| root.display().to_string()));
        suspects.extend((!self.values.is_empty()).then(|| "a value that it depends on".to_owned()));
        match newest.filter(|(_, changed)| *changed >= made) {
            Some((path, _)) => path.display().to_string(),
            None if suspects.is_empty() => "what it depends on".to_owned(),
            None => suspects.join(", or "),
        }
    }
}

/// Whether each of the preferences that a fill read still has its value. That reads it for the fills around this call.
pub(super) fn are_unchanged(preferences: &[PreferenceRead]) -> bool {
    #[cfg(feature = "load-preferences")]
    return preferences.iter().all(crate::preferences::read::cache::is_unchanged);
    #[cfg(not(feature = "load-preferences"))]
    preferences.is_empty()
}

/// The digest of the names and bytes beneath `path`.
pub(super) fn contents_digest(path: &Path) -> Result<u128> {
    Ok(Scan::of(&[], &[path.to_owned()], SystemTime::now())?.contents_stamp()?.0)
}

struct Scan<'a> {
    now: SystemTime,
    /// The names and stamps of everything.
    text: Vec<u8>,
    /// The same without the roots' own names and without stamps, so that it holds for any copy.
    names: Vec<u8>,
    /// Each with the time of its last change.
    files: Vec<(Cow<'a, Path>, u64)>,
    earliest_unsettled: Option<u64>,
    /// The directories behind links, sorted, so that a loop ends. Each has its number in the order of the walk.
    followed: Vec<(PathBuf, usize)>,
}

impl<'a> Scan<'a> {
    fn of(values: &[u8], roots: &'a [PathBuf], now: SystemTime) -> Result<Self> {
        let (mut text, names, files, followed): (Vec<u8>, _, _, _) = Default::default();
        text.reserve(values.len() + 128 * roots.len());
        text.extend(values);
        let mut scan = Self { now, text, names, files, earliest_unsettled: None, followed };
        roots.iter().try_for_each(|root| scan.visit(root.into(), true).map(drop))?;
        Ok(scan)
    }

    fn mark(&mut self, mark: &[u8]) {
        self.text.extend(mark);
        self.names.extend(mark);
    }

    /// Says whether it has opened a folder, whose contents the walk is about to give.
    fn visit(&mut self, path: Cow<'a, Path>, is_root: bool) -> Result<bool> {
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        if is_root {
            self.text.extend(name)
        } else {
            self.mark(name)
        }
        self.mark(&[0]);
        let mut found = fs::symlink_metadata(&path).map(Some);
        let is_link = found.as_ref().is_ok_and(|found| found.iter().any(Metadata::is_symlink));
        if is_link {
            // A link that leads nowhere, as in a circle, is a state like any other.
            found = Ok(fs::metadata(&path).ok());
            let target = fs::read_link(&path).ok().filter(|_| !is_root);
            target
                .iter()
                .for_each(|target| self.mark(&[b">", target.as_os_str().as_encoded_bytes(), b"\0"].concat()));
        }
        match where_visible(found).cannot("read", &path)?.flatten() {
            None => self.mark(b"-"),
            Some(metadata) if metadata.is_file() => {
                if is_root {
                    self.note_generated(&path, metadata.len());
                }
                self.note_file(path, &metadata);
            }
            // A directory's own time also moves when a file only comes and goes.
            Some(metadata) if metadata.is_dir() && (!is_link || self.follows_first(&path)) => {
                self.mark(b"(");
                if !is_root && !is_link {
                    return Ok(true);
                }
                self.visit_beneath(&path)?;
            }
            // Nothing tells what a pipe will give. One that merely lies in a directory is seldom read.
            Some(metadata) if !metadata.is_dir() && is_root => {
                self.mark(&directory::unique_number().to_le_bytes())
            }
            Some(_) => self.mark(b"?"),
        }
        Ok(false)
    }

    /// Stored digests depend on this order.
    fn visit_beneath(&mut self, folder: &Path) -> Result<()> {
        let backwards =
            WalkDir::new(folder).min_depth(1).sort_by(|left, right| right.file_name().cmp(left.file_name()));
        // A result would otherwise be made stale by being stored.
        let is_input =
            |found: &DirEntry| found.file_name() != entries::DIRECTORY && found.file_name() != BOOKS_INSIDE;
        let mut open = 1;
        for found in walk::filtered(backwards, is_input) {
            let found = found.cannot("list", folder)?;
            (found.depth()..open).for_each(|_| self.mark(b")"));
            open = found.depth() + usize::from(self.visit(found.into_path().into(), false)?);
        }
        (0..open).for_each(|_| self.mark(b")"));
        Ok(())
    }

    /// A directory that another link has led to counts by which one it is.
    fn follows_first(&mut self, link: &Path) -> bool {
        let Ok(real) = link.canonicalize() else { return false };
        let found = self.followed.binary_search_by(|(other, _)| other.cmp(&real));
        match found {
            Ok(place) => self.mark(&(self.followed[place].1 as u64).to_le_bytes()),
            Err(place) => self.followed.insert(place, (real, self.followed.len())),
        }
        found.is_err()
    }

    /// The kernel's files, as in `/proc` and `/sys`, claim one of these lengths, and keep their times through a change.
    fn note_generated(&mut self, path: &Path, length: u64) {
        const MOST_READ: u64 = 1 << 20;
        let mut bytes = Vec::new();
        if matches!(length, 0 | 4096)
            && let Ok(count) = File::open(path).and_then(|file| file.take(MOST_READ).read_to_end(&mut bytes))
            && count as u64 != length
        {
            self.text.extend(hash_bytes(&bytes).to_le_bytes());
        }
    }

    fn note_file(&mut self, path: Cow<'a, Path>, metadata: &Metadata) {
        let changed = imp::change_time_at(&path, metadata).unwrap_or(self.now);
        let time = head::nanoseconds(changed).max(1);
        if !watch::has_settled(changed, self.now) {
            self.earliest_unsettled =
                Some(self.earliest_unsettled.map_or(time, |earliest| earliest.min(time)));
        }
        // A change of mode moves the file's time of change, so only the names need it.
        self.text.push(b'f');
        self.names.push(if is_executable(metadata) { b'x' } else { b'f' });
        self.text
            .extend([metadata.len(), head::modified(metadata), time].map(u64::to_le_bytes).as_flattened());
        let _ = write!(self.text, "{}\0", imp::identity(&path, metadata));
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
            hashes.extend(
                where_visible(File::open(path).and_then(hash_of))
                    .cannot("read", path)?
                    .unwrap_or_default()
                    .to_le_bytes(),
            );
        }
        Ok(hash_bytes(&hashes))
    }

    /// By SHA-256, since this may name a result that other machines trust.
    fn contents_stamp(&self) -> Result<(u128, u128)> {
        let mut all = Sha256::new_with_prefix(hash_bytes(&self.names).to_le_bytes());
        for (path, _) in &self.files {
            let mut one = Sha256::new();
            let read = File::open(path).and_then(|file| read_through(file, &mut |bytes| one.update(bytes)));
            let digest = where_visible(read).cannot("read", path)?.map_or(0, |()| first_half(one));
            all.update(digest.to_le_bytes());
        }
        Ok((first_half(all), if self.earliest_unsettled.is_none() { self.digest() } else { 0 }))
    }
}

/// What is missing or closed is so to the fill too, and that is a state like any other.
fn where_visible<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if is_absent(&error) || error.kind() == io::ErrorKind::PermissionDenied => Ok(None),
        outcome => outcome.map(Some),
    }
}
