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
use super::store::{Stamps, head};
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

    #[inline]
    fn scan_files(&self) -> Result<Scan<'_>> {
        let mut text = Vec::with_capacity(self.values.len() + 128 * self.files.len());
        text.extend(&self.values);
        Scan { text, ..Scan::default() }.over(&self.files)
    }

    /// Taken before a fill, so that a change during it shows afterwards. Also returns their [`times`](Self::times).
    pub(super) fn stamp(&self, now: SystemTime) -> Result<(Stamps, u128)> {
        let (files, by_contents) = (self.scan_files()?, Scan::of_contents(&self.contents)?);
        let (digest, recent_from) = (files.digest(), files.earliest_unsettled(now));
        let contents = (!self.contents.is_empty()).then(|| by_contents.contents_stamp(now)).transpose()?;
        let recent_digest = files.contents_from(recent_from)?;
        let times = digest.wrapping_add(by_contents.digest());
        Ok((Stamps { digest, recent_from, recent_digest, contents }, times))
    }

    /// The digest of the values, and of all files' lengths and times.
    pub(super) fn times(&self) -> Result<u128> {
        Ok(self.scan_files()?.digest().wrapping_add(Scan::of_contents(&self.contents)?.digest()))
    }

    /// Whether they are as they were before the fill. If not, its result must not match later either, when a
    /// link or a folder has been put back.
    pub(super) fn held_still(&self, stamps: Stamps, times: u128, now: SystemTime) -> bool {
        self.times().is_ok_and(|it| it == times) && matches!(self.compare_contents(stamps, now), Ok(Some(_)))
    }

    /// `None` if they have changed. Else `stamps`, with the times that spare a later comparison its reading.
    #[inline]
    pub(super) fn compare(&self, mut stamps: Stamps, now: SystemTime) -> Result<Option<Stamps>> {
        let scan = self.scan_files()?;
        if scan.digest() != stamps.digest || scan.contents_from(stamps.recent_from)? != stamps.recent_digest {
            return Ok(None);
        }
        if stamps.recent_from != 0 && scan.earliest_unsettled(now) == 0 {
            (stamps.recent_from, stamps.recent_digest) = (0, 0);
        }
        self.compare_contents(stamps, now)
    }

    fn compare_contents(&self, stamps: Stamps, now: SystemTime) -> Result<Option<Stamps>> {
        let Some((digest, times)) = stamps.contents.filter(|_| !self.contents.is_empty()) else {
            return Ok((stamps.contents.is_none() && self.contents.is_empty()).then_some(stamps));
        };
        let scan = Scan::of_contents(&self.contents)?;
        let contents = if scan.digest() == times { (digest, times) } else { scan.contents_stamp(now)? };
        Ok((contents.0 == digest).then_some(Stamps { contents: Some(contents), ..stamps }))
    }

    /// Tells the same inputs after a change of their files from other inputs.
    pub(super) fn origin(&self) -> Option<u64> {
        let whole = |path: &PathBuf| std::path::absolute(path).unwrap_or_else(|_| path.clone());
        let paths = Vec::from_iter(self.files.iter().chain(&self.contents).map(whole));
        let hash = || hash_bytes(&[&KeyWriter::of(&paths).bytes, &self.values[..]].concat()) as u64;
        self.has_files().then(hash)
    }

    /// For the log: the input that most likely changed since a result was `made`.
    pub(super) fn suspect(&self, made: u64) -> String {
        let roots = [&self.files[..], &self.contents].concat();
        let scan = log::log_enabled!(log::Level::Debug).then(|| Scan::default().over(&roots));
        let files = scan.and_then(Result::ok).unwrap_or_default().files;
        match files.iter().filter(|(_, changed)| *changed >= made).max_by_key(|(_, changed)| *changed) {
            Some((path, _)) => path.display().to_string(),
            None if roots.is_empty() => "a value that it depends on".to_owned(),
            None => format!("one of {roots:?}, or a value that it depends on"),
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
    Ok(Scan::of_contents(&[path.to_owned()])?.contents_stamp(SystemTime::now())?.0)
}

#[derive(Default)]
struct Scan<'a> {
    /// The names and stamps of everything.
    text: Vec<u8>,
    /// The same without the roots' own names and without stamps, so that it holds for any copy. Only contents need it.
    names: Option<Vec<u8>>,
    /// Each with the time of its last change.
    files: Vec<(Cow<'a, Path>, u64)>,
    /// The directories behind links, sorted, so that a loop ends. Each has its number in the order of the walk.
    followed: Vec<(PathBuf, usize)>,
}

impl<'a> Scan<'a> {
    fn of_contents(roots: &'a [PathBuf]) -> Result<Self> {
        Self { names: Some(Vec::new()), ..Self::default() }.over(roots)
    }

    #[inline]
    fn over(mut self, roots: &'a [PathBuf]) -> Result<Self> {
        for root in roots {
            self.text.extend(root.file_name().unwrap_or_default().as_encoded_bytes());
            self.visit(root.into(), true)?;
        }
        Ok(self)
    }

    fn mark(&mut self, mark: &[u8]) {
        self.text.extend(mark);
        self.names.iter_mut().for_each(|names| names.extend(mark));
    }

    /// Follows the path's name. Says whether it has opened a folder, whose contents the walk is about to give.
    fn visit(&mut self, path: Cow<'a, Path>, is_root: bool) -> Result<bool> {
        self.mark(&[0]);
        let mut found = fs::symlink_metadata(&path).map(Some);
        let is_link = found.as_ref().is_ok_and(|found| found.iter().any(Metadata::is_symlink));
        if is_link {
            // A link that leads nowhere, as in a circle, is a state like any other.
            found = Ok(fs::metadata(&path).ok());
            if !is_root && let Ok(target) = fs::read_link(&path) {
                self.mark(&[b">", target.as_os_str().as_encoded_bytes(), b"\0"].concat());
            }
        }
        match where_visible(found).cannot("read", &path)?.flatten() {
            None => self.mark(b"-"),
            Some(it) if it.is_file() => self.note_file(path, &it, is_root),
            // A directory's own time also moves when a file only comes and goes.
            Some(it) if it.is_dir() && (!is_link || self.follows_first(&path)) => {
                self.mark(b"(");
                if !is_root && !is_link {
                    return Ok(true);
                }
                self.visit_beneath(&path)?;
            }
            // Nothing tells what a pipe will give. One that merely lies in a directory is seldom read.
            Some(it) if !it.is_dir() && is_root => self.mark(&directory::unique_number().to_le_bytes()),
            Some(_) => self.mark(b"?"),
        }
        Ok(false)
    }

    /// Stored digests depend on this order.
    fn visit_beneath(&mut self, folder: &Path) -> Result<()> {
        let backwards = WalkDir::new(folder).min_depth(1).sort_by(|a, b| b.file_name().cmp(a.file_name()));
        // A result would otherwise be made stale by being stored.
        let is_input = |it: &DirEntry| it.file_name() != entries::DIRECTORY && it.file_name() != BOOKS_INSIDE;
        let mut open = 1;
        for found in walk::filtered(backwards, is_input) {
            let found = found.cannot("list", folder)?;
            (found.depth()..open).for_each(|_| self.mark(b")"));
            self.mark(found.file_name().as_encoded_bytes());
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

    fn note_file(&mut self, path: Cow<'a, Path>, metadata: &Metadata, is_root: bool) {
        // The kernel's files, as in `/proc` and `/sys`, claim one of these lengths, and keep their times through a change.
        let (length, mut bytes) = (metadata.len(), Vec::new());
        if is_root
            && matches!(length, 0 | 4096)
            && let Ok(count) = File::open(&path).and_then(|file| file.take(1 << 20).read_to_end(&mut bytes))
            && count as u64 != length
        {
            self.text.extend(hash_bytes(&bytes).to_le_bytes());
        }
        let changed = imp::change_time_at(&path, metadata).map_or_else(head::now, head::nanoseconds).max(1);
        // A change of mode moves the file's time of change, so only the names need it.
        self.names.iter_mut().for_each(|names| names.push(if is_executable(metadata) { b'x' } else { b'f' }));
        self.text.push(b'f');
        self.text.extend([length, head::modified(metadata), changed].map(u64::to_le_bytes).as_flattened());
        let _ = write!(self.text, "{}\0", imp::identity(&path, metadata));
        self.files.push((path, changed));
    }

    /// The first time of change that a second edit could still get, or else 0. `now` is from before the scan.
    fn earliest_unsettled(&self, now: SystemTime) -> u64 {
        let times = self.files.iter().map(|(_, changed)| *changed);
        times.filter(|time| !watch::has_settled(head::time_of(*time), now)).min().unwrap_or(0)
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
            let hash = where_visible(File::open(path).and_then(hash_of)).cannot("read", path)?;
            hashes.extend(hash.unwrap_or(0).to_le_bytes());
        }
        Ok(hash_bytes(&hashes))
    }

    /// By SHA-256, since this may name a result that other machines trust.
    fn contents_stamp(&self, now: SystemTime) -> Result<(u128, u128)> {
        let mut all = Sha256::new_with_prefix(hash_bytes(self.names.as_deref().unwrap_or(&[])).to_le_bytes());
        for (path, _) in &self.files {
            let mut one = Sha256::new();
            let read = File::open(path).and_then(|file| read_through(file, &mut |bytes| one.update(bytes)));
            let digest = where_visible(read).cannot("read", path)?.map_or(0, |()| first_half(one));
            all.update(digest.to_le_bytes());
        }
        Ok((first_half(all), if self.earliest_unsettled(now) == 0 { self.digest() } else { 0 }))
    }
}

/// What is missing or closed is so to the fill too, and that is a state like any other.
fn where_visible<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if is_absent(&error) || error.kind() == io::ErrorKind::PermissionDenied => Ok(None),
        outcome => outcome.map(Some),
    }
}
