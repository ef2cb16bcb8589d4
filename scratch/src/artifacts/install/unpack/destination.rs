//! Putting an archive's entries in a directory, and nowhere else.
//!
//! Symbolic links are made last. Until then the tree has only plain directories and files, so no
//! path can lead out of it, whichever names the file system takes to be the same.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::names::{
    MAX_PATH_BYTES, checked, damaged, is_finder_data, quoted, refused, through_link, unwritable,
};
use crate::Error;
use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};
use crate::artifacts::install::options::Limits;
use crate::artifacts::tree::beneath;
use crate::artifacts::tree::hash::{GitObject, ObjectHasher, ObjectKind};
use crate::artifacts::tree::seal::{self, SealedTree};
use crate::fs::{entries, remove};

/// Names stay in memory, so their sum is limited too: to this much for each entry that is allowed.
const MEAN_PATH_BYTES: u64 = 256;
const CHUNK_BYTES: usize = 128 << 10;

pub(crate) struct Unpacked {
    pub(crate) sealed: SealedTree,
    /// The first file or link that lay too high to be stripped, and so is left out.
    pub(crate) stripped_away: Option<String>,
    /// Whether it is a plain tar that stops after an entry, with no mark of its end.
    pub(crate) may_be_cut: bool,
}

#[derive(Clone)]
enum TreeItem {
    Directory,
    /// `folder` is what was stripped from its name.
    File {
        blob: GitObject,
        folder: Vec<u8>,
    },
    Link {
        target: Vec<u8>,
    },
}

/// Where an entry goes.
struct StrippedPath {
    /// What is stripped from its name.
    folder: Vec<u8>,
    path: Vec<u8>,
}

pub(super) struct Destination<'a> {
    root: &'a Path,
    strip: u32,
    limits: &'a Limits,
    made: BTreeMap<Vec<u8>, TreeItem>,
    stripped_away: Option<String>,
    bytes: u64,
    entries: u64,
    path_bytes: u64,
    buffer: Vec<u8>,
}

impl<'a> Destination<'a> {
    pub(super) fn new(root: &'a Path, strip: u32, limits: &'a Limits) -> Self {
        let (made, buffer) = (BTreeMap::new(), vec![0; CHUNK_BYTES]);
        Self { root, strip, limits, made, stripped_away: None, bytes: 0, entries: 0, path_bytes: 0, buffer }
    }

    /// Counts one entry of this size against the limits, before any of it is written.
    pub(super) fn charge(&mut self, size: u64) -> AttemptResult {
        self.entries += 1;
        if self.entries > self.limits.entries {
            return Err(AttemptFailure::bad_archive(self.limits.too_many_entries()));
        }
        self.charge_bytes(size)
    }

    pub(super) fn charge_bytes(&mut self, size: u64) -> AttemptResult {
        self.bytes = self.bytes.saturating_add(size);
        if self.bytes > self.limits.bytes {
            Err(AttemptFailure::bad_archive(self.limits.too_many_bytes()))
        } else {
            Ok(())
        }
    }

    pub(super) fn directory(&mut self, name: &[u8]) -> AttemptResult {
        let Some(StrippedPath { path, .. }) = self.place(name)?.filter(|place| !place.path.is_empty()) else {
            return Ok(());
        };
        self.create_parents(&path)?;
        self.create_directory(name, &path).map(drop)
    }

    pub(super) fn file(
        &mut self,
        name: &[u8],
        is_executable: bool,
        size: u64,
        contents: &mut dyn Read,
    ) -> AttemptResult {
        let Some(StrippedPath { folder, path }) = self.make_room(name)? else { return Ok(()) };
        let on_disk = beneath(self.root, &path);
        let failed = |cause| unwritable(name, &on_disk, cause);
        let mut file = File::create_new(&on_disk).map_err(failed)?;
        let (mut hasher, mut left) = (ObjectHasher::for_file(size), size);
        while left > 0 {
            let chunk = &mut self.buffer[..left.min(CHUNK_BYTES as u64) as usize];
            contents.read_exact(chunk).map_err(damaged)?;
            hasher.update(chunk);
            left -= chunk.len() as u64;
            write(&mut file, chunk, left == 0).map_err(failed)?;
        }
        entries::write_protect(&file).map_err(failed)?;
        let blob = hasher.finish(if is_executable { ObjectKind::Executable } else { ObjectKind::File });
        self.record(path, TreeItem::File { blob, folder })
    }

    pub(super) fn symbolic_link(&mut self, name: &[u8], target: Vec<u8>) -> AttemptResult {
        if target.is_empty() || target.len() >= MAX_PATH_BYTES || target.contains(&0) {
            return Err(refused(name, "is a link without a usable target"));
        }
        self.make_room(name)?.map_or(Ok(()), |place| self.record(place.path, TreeItem::Link { target }))
    }

    /// Makes a copy, since git knows no hard links.
    pub(super) fn hard_link(&mut self, name: &[u8], target: &[u8]) -> AttemptResult {
        let Some(StrippedPath { path, .. }) = self.place_of_leaf(name)? else { return Ok(()) };
        let original = self.place(target).ok().flatten().map(|place| place.path).unwrap_or_default();
        match self.made.get(&original).cloned() {
            // This is how tar stores a file that it was given twice.
            Some(_) if original == path => Ok(()),
            Some(TreeItem::Link { target }) => self.symbolic_link(name, target),
            Some(TreeItem::File { blob, .. }) => {
                let on_disk = beneath(self.root, &original);
                let unreadable = |cause| Error::io("read", &on_disk, cause);
                let mut contents = File::open(&on_disk).map_err(unreadable)?;
                self.charge_bytes(blob.length)?;
                self.file(name, blob.kind == ObjectKind::Executable, blob.length, &mut contents)
            }
            _ => {
                let problem =
                    format!("is a hard link to {}, which is no earlier file of the archive", quoted(target));
                Err(refused(name, &problem))
            }
        }
    }

    /// Makes the links, and seals the tree.
    pub(super) fn finish(self) -> AttemptResult<Unpacked> {
        let (mut directories, mut leaves) = (Vec::new(), Vec::new());
        for (path, made) in self.made {
            match made {
                TreeItem::Directory => directories.push(path),
                TreeItem::File { blob, .. } => leaves.push((path, blob)),
                TreeItem::Link { target } => {
                    let on_disk = beneath(self.root, &path);
                    entries::create_link(&target, &on_disk)
                        .map_err(|cause| unwritable(&path, &on_disk, cause))?;
                    leaves.push((path, GitObject::whole(ObjectKind::Link, &target)));
                }
            }
        }
        let sealed = seal::unpacked(self.root, &directories, leaves)?;
        Ok(Unpacked { sealed, stripped_away: self.stripped_away, may_be_cut: false })
    }

    /// `None` if the entry is to be left out. Its path is empty if it is the root, or lies above that.
    fn place(&self, name: &[u8]) -> AttemptResult<Option<StrippedPath>> {
        // Stripped, what the Finder keeps apart would be strewn among the real files.
        let is_kept = |path: &Vec<u8>| self.strip == 0 || !is_finder_data(path);
        Ok(checked(name)?.filter(is_kept).map(|mut folder| {
            let lengths = folder.split_inclusive(|byte| *byte == b'/').map(<[u8]>::len);
            let path = folder.split_off(lengths.take(self.strip as usize).sum());
            StrippedPath { folder, path }
        }))
    }

    /// Like tar, this leaves out a file or link that lies too high to be stripped.
    fn place_of_leaf(&mut self, name: &[u8]) -> AttemptResult<Option<StrippedPath>> {
        let place = self.place(name)?;
        if place.as_ref().is_some_and(|place| place.path.is_empty() && !place.folder.is_empty()) {
            self.stripped_away.get_or_insert_with(|| quoted(name));
            return Ok(None);
        }
        Ok(place)
    }

    /// The place for a file or link, with its parents made. `None` if it is to be left out.
    fn make_room(&mut self, name: &[u8]) -> AttemptResult<Option<StrippedPath>> {
        let Some(place) = self.place_of_leaf(name)? else { return Ok(None) };
        let path = &place.path;
        self.create_parents(path)?;
        match self.made.get(path) {
            None if !path.is_empty() => {}
            // As in any tar, a later file replaces an earlier one.
            Some(TreeItem::File { folder, .. }) if *folder == place.folder => {
                remove::tree(&beneath(self.root, path))?
            }
            Some(TreeItem::File { folder, .. }) => {
                let other = quoted(&[&folder[..], path].concat());
                return Err(refused(name, &format!("would replace {other} once both are stripped")));
            }
            Some(TreeItem::Link { .. }) => return Err(through_link(name, path)),
            None | Some(TreeItem::Directory) => return Err(refused(name, "would replace a directory")),
        }
        Ok(Some(place))
    }

    fn create_parents(&mut self, path: &[u8]) -> AttemptResult {
        for end in (0..path.len()).filter(|end| path[*end] == b'/') {
            if self.create_directory(path, &path[..end])? {
                self.charge(0)?;
            }
        }
        Ok(())
    }

    /// Says whether it is new.
    fn create_directory(&mut self, name: &[u8], path: &[u8]) -> AttemptResult<bool> {
        match self.made.get(path) {
            Some(TreeItem::Directory) => Ok(false),
            Some(TreeItem::Link { .. }) => Err(through_link(name, path)),
            Some(TreeItem::File { .. }) => {
                Err(refused(name, &format!("needs the file {} to be a directory", quoted(path))))
            }
            None => {
                let on_disk = beneath(self.root, path);
                fs::create_dir(&on_disk).map_err(|cause| unwritable(path, &on_disk, cause))?;
                self.record(path.to_owned(), TreeItem::Directory).map(|()| true)
            }
        }
    }

    fn record(&mut self, path: Vec<u8>, made: TreeItem) -> AttemptResult {
        let other_text = match &made {
            TreeItem::Link { target: text } | TreeItem::File { folder: text, .. } => text.len(),
            TreeItem::Directory => 0,
        };
        self.path_bytes += (path.len() + other_text) as u64;
        if self.path_bytes > self.limits.entries.saturating_mul(MEAN_PATH_BYTES).max(1 << 20) {
            let reason = format!("counting the length of its names, {}", self.limits.too_many_entries());
            return Err(AttemptFailure::bad_archive(reason));
        }
        self.made.insert(path, made);
        Ok(())
    }
}

/// Leaves a hole for a chunk of zeros. The last is always written, which gives the file its length.
fn write(file: &mut File, chunk: &[u8], is_last: bool) -> io::Result<()> {
    let is_zero = |part: &[u8]| part.iter().fold(0, |bits, byte| bits | byte) == 0;
    if !is_last && chunk.chunks(256).all(is_zero) {
        return file.seek(SeekFrom::Current(chunk.len() as i64)).map(drop);
    }
    file.write_all(chunk)
}
