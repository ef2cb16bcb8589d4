//! Putting an archive's entries in a directory, and nowhere else.
//!
//! Symbolic links are made last. Until then the tree has only plain directories and files, so no
//! path can lead out of it, whichever names the file system takes to be the same.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::failure::{UnpackFailure, UnpackResult, quoted, refused};
use super::limits::SizeLimits;
use super::names::{
    MAX_PATH_BYTES, checked, is_finder_data, may_lead_out, stays_inside, through_link, unwritable,
};
use super::object::{GitObject, Leaves, ObjectHasher, ObjectKind};
use super::omissions::Omissions;
use crate::error::IoContext;
use crate::fs::{entries, remove};
use crate::store::list::beneath;

/// Names stay in memory, so their sum is limited too: to this much for each entry that is allowed.
const MEAN_PATH_BYTES: u64 = 256;
const CHUNK_BYTES: usize = 128 << 10;
/// Without setuid and its kin.
const PERMISSIONS: u32 = 0o777;
const READ_ONLY: u32 = 0o444;
/// Like git, a tree asks only about the owner.
const EXECUTABLE: u32 = 0o100;

#[derive(Default)]
pub(crate) struct Unpacked {
    /// Parents first.
    pub(crate) directories: Vec<Vec<u8>>,
    pub(crate) leaves: Leaves,
    pub(crate) omissions: Omissions,
    /// Whether it is a plain tar that stops after an entry, with no mark of its end.
    pub(crate) may_be_cut: bool,
    /// The first name in a zip file that is not Unicode, as code page 437 has it.
    pub(crate) guessed_name: Option<String>,
}

/// `folder` is what was stripped from the name.
#[derive(Clone, PartialEq)]
enum TreeItem {
    Directory,
    File { blob: GitObject, folder: Vec<u8> },
    Link { target: Vec<u8>, folder: Vec<u8> },
}

/// Where an entry goes.
struct StrippedPath {
    /// What is stripped from its name.
    folder: Vec<u8>,
    /// Empty if it is the root, or lies above that.
    path: Vec<u8>,
}

enum Placement {
    At(StrippedPath),
    InGit,
    /// Stripped, what the Finder keeps apart would be strewn among the real files.
    FinderData,
}

pub(super) struct Destination<'a> {
    /// Whether an entry may take the place of an earlier one, as in a tar that was appended to.
    pub(super) allows_updates: bool,
    /// A shared entry is no artifact: it has no tree hash, keeps its `.git` and its modes, and may not lead out of itself.
    pub(super) is_entry: bool,
    root: &'a Path,
    strip: u32,
    limits: &'a SizeLimits,
    made: BTreeMap<Vec<u8>, TreeItem>,
    directory_modes: BTreeMap<Vec<u8>, u32>,
    omissions: Omissions,
    bytes: u64,
    entries: u64,
    path_bytes: u64,
    buffer: Vec<u8>,
}

impl<'a> Destination<'a> {
    pub(super) fn new(root: &'a Path, strip: u32, limits: &'a SizeLimits) -> Self {
        Self {
            allows_updates: true,
            is_entry: false,
            root,
            strip,
            limits,
            made: BTreeMap::new(),
            directory_modes: BTreeMap::new(),
            omissions: Omissions::default(),
            bytes: 0,
            entries: 0,
            path_bytes: 0,
            buffer: vec![0; CHUNK_BYTES],
        }
    }

    /// Counts one item of this size against the limits, before any of it is written.
    pub(super) fn charge(&mut self, size: u64) -> UnpackResult {
        self.entries += 1;
        if self.entries > self.limits.entries {
            return Err(UnpackFailure::TooLarge(self.limits.too_many_entries()));
        }
        self.charge_bytes(size)
    }

    pub(super) fn charge_bytes(&mut self, size: u64) -> UnpackResult {
        self.bytes = self.bytes.saturating_add(size);
        if self.bytes > self.limits.bytes {
            Err(UnpackFailure::TooLarge(self.limits.too_many_bytes()))
        } else {
            Ok(())
        }
    }

    pub(super) fn directory(&mut self, name: &[u8], mode: Option<u32>) -> UnpackResult {
        // Dropbox starts the zip file of a folder with `/`, which is only the root.
        let name = if name == b"/" { b"." } else { name };
        let Placement::At(place) = self.place(name)? else { return Ok(()) };
        if place.path.is_empty() {
            return Ok(());
        }
        self.create_parents(&place.path)?;
        if self.allows_updates && self.made.get(&place.path).is_some_and(|item| *item != TreeItem::Directory)
        {
            self.clear(name, &place, false)?;
            self.made.remove(&place.path);
        }
        self.create_directory(name, &place.path)?;
        self.directory_modes.extend(mode.filter(|_| self.is_entry).map(|mode| (place.path, mode)));
        Ok(())
    }

    pub(super) fn file(
        &mut self,
        name: &[u8],
        mode: u32,
        size: u64,
        contents: &mut dyn Read,
    ) -> UnpackResult {
        let Some(StrippedPath { folder, path }) = self.make_room(name, false)? else { return Ok(()) };
        let on_disk = beneath(self.root, &path);
        let failed = |cause| unwritable(name, &on_disk, cause);
        let mut file = File::create_new(&on_disk).map_err(failed)?;
        let (mut hasher, mut left) = (ObjectHasher::for_file(size), size);
        while left > 0 {
            let chunk = &mut self.buffer[..left.min(CHUNK_BYTES as u64) as usize];
            contents.read_exact(chunk)?;
            hasher.update(if self.is_entry { &[] } else { chunk });
            left -= chunk.len() as u64;
            write(&mut file, chunk, left == 0).map_err(failed)?;
        }
        entries::set_file_mode(&file, if self.is_entry { mode & PERMISSIONS } else { READ_ONLY })
            .map_err(failed)?;
        let blob =
            hasher.finish(if mode & EXECUTABLE == 0 { ObjectKind::File } else { ObjectKind::Executable });
        self.record(path, TreeItem::File { blob, folder })
    }

    pub(super) fn symbolic_link(&mut self, name: &[u8], target: Vec<u8>) -> UnpackResult {
        if target.is_empty() || target.len() >= MAX_PATH_BYTES || target.contains(&0) {
            return Err(refused(name, "is a link without a usable target"));
        }
        let Some(StrippedPath { folder, path }) = self.make_room(name, true)? else { return Ok(()) };
        if self.is_entry && !stays_inside(&path, &target) {
            return Err(refused(name, "is a link that leads out of the result"));
        }
        self.record(path, TreeItem::Link { target, folder })
    }

    /// Makes a copy, since git knows no hard links.
    pub(super) fn hard_link(&mut self, name: &[u8], target: &[u8]) -> UnpackResult {
        let Some(StrippedPath { path, .. }) = self.place_of_leaf(name)? else { return Ok(()) };
        let original = match self.place(target) {
            Ok(Placement::At(place)) => place.path,
            _ => Vec::new(),
        };
        match self.made.get(&original).cloned() {
            // This is how tar stores a file that it was given twice.
            Some(_) if original == path => Ok(()),
            Some(TreeItem::Link { target, .. }) => self.symbolic_link(name, target),
            Some(TreeItem::File { blob, .. }) => {
                let on_disk = beneath(self.root, &original);
                let mut contents = File::open(&on_disk).cannot("read", &on_disk)?;
                let mode = if blob.kind == ObjectKind::Executable { 0o755 } else { 0o644 };
                self.charge_bytes(blob.length)?;
                self.file(name, mode, blob.length, &mut contents)
            }
            _ => {
                let problem =
                    format!("is a hard link to {}, which is no earlier file of the archive", quoted(target));
                Err(refused(name, &problem))
            }
        }
    }

    /// Makes the links.
    pub(super) fn finish(self) -> UnpackResult<Unpacked> {
        let mut unpacked = Unpacked { omissions: self.omissions, ..Unpacked::default() };
        for (path, made) in self.made {
            match made {
                TreeItem::Directory => unpacked.directories.push(path),
                TreeItem::File { blob, .. } => unpacked.leaves.push((path, blob)),
                TreeItem::Link { target, .. } => {
                    let on_disk = beneath(self.root, &path);
                    entries::create_link(&target, &on_disk)
                        .map_err(|cause| unwritable(&path, &on_disk, cause))?;
                    unpacked.leaves.push((path, GitObject::whole(ObjectKind::Link, &target)));
                }
            }
        }
        // Last, and children first, since a mode may forbid writing in a directory.
        for (path, mode) in self.directory_modes.iter().rev() {
            let on_disk = beneath(self.root, path);
            entries::set_mode(&on_disk, mode & PERMISSIONS).cannot("set the mode of", &on_disk)?;
        }
        Ok(unpacked)
    }

    fn place(&self, name: &[u8]) -> UnpackResult<Placement> {
        Ok(match checked(name, self.is_entry)? {
            None => Placement::InGit,
            Some(path) if self.strip > 0 && is_finder_data(&path) => Placement::FinderData,
            Some(mut folder) => {
                let lengths = folder.split_inclusive(|byte| *byte == b'/').map(<[u8]>::len);
                let path = folder.split_off(lengths.take(self.strip as usize).sum());
                Placement::At(StrippedPath { folder, path })
            }
        })
    }

    /// `None` for a file or link that is left out, which is then among the omissions.
    fn place_of_leaf(&mut self, name: &[u8]) -> UnpackResult<Option<StrippedPath>> {
        match self.place(name)? {
            Placement::At(StrippedPath { folder, path }) if path.is_empty() && !folder.is_empty() => {
                self.omissions.too_high(name, folder.iter().filter(|byte| **byte == b'/').count())
            }
            Placement::At(place) => return Ok(Some(place)),
            Placement::InGit => self.omissions.in_git.add(name),
            // Only those named `._*` are the Finder's own.
            Placement::FinderData => match name.rsplit(|byte| *byte == b'/').next() {
                Some([b'.', b'_', ..]) => {}
                _ => self.omissions.in_finder_folder.add(name),
            },
        }
        Ok(None)
    }

    /// The free place for a file or link, with its parents made. `None` if it is to be left out.
    fn make_room(&mut self, name: &[u8], is_link: bool) -> UnpackResult<Option<StrippedPath>> {
        let Some(place) = self.place_of_leaf(name)? else { return Ok(None) };
        self.create_parents(&place.path)?;
        self.clear(name, &place, is_link).map(|()| Some(place))
    }

    /// Takes an earlier entry of the same name off the disk.
    fn clear(&self, name: &[u8], place: &StrippedPath, is_link: bool) -> UnpackResult {
        let path = &place.path;
        match self.made.get(path) {
            None if !path.is_empty() => Ok(()),
            Some(TreeItem::File { folder, .. } | TreeItem::Link { folder, .. })
                if *folder != place.folder =>
            {
                let other = quoted(&[&folder[..], path].concat());
                Err(refused(name, &format!("would replace {other} once both are stripped")))
            }
            // Harmless here, but it is how an archive attacks other programs.
            Some(TreeItem::Link { target, .. }) if !is_link && may_lead_out(target) => {
                Err(through_link(name, path))
            }
            Some(TreeItem::Link { .. }) => Ok(()),
            Some(TreeItem::File { .. }) => Ok(remove::tree(&beneath(self.root, path))?),
            Some(TreeItem::Directory) if self.allows_updates && !self.has_children(path) => {
                Ok(remove::tree(&beneath(self.root, path))?)
            }
            None | Some(TreeItem::Directory) => Err(refused(name, "would replace a directory")),
        }
    }

    fn has_children(&self, directory: &[u8]) -> bool {
        let prefix = [directory, b"/"].concat();
        self.made.range(prefix.clone()..).next().is_some_and(|(path, _)| path.starts_with(&prefix))
    }

    fn create_parents(&mut self, path: &[u8]) -> UnpackResult {
        for end in (0..path.len()).filter(|end| path[*end] == b'/') {
            if self.create_directory(path, &path[..end])? {
                self.charge(0)?;
            }
        }
        Ok(())
    }

    /// Says whether it is new.
    fn create_directory(&mut self, name: &[u8], path: &[u8]) -> UnpackResult<bool> {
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

    fn record(&mut self, path: Vec<u8>, made: TreeItem) -> UnpackResult {
        let other_text = match &made {
            TreeItem::Link { target, folder } => target.len() + folder.len(),
            TreeItem::File { folder, .. } => folder.len(),
            TreeItem::Directory => 0,
        };
        self.path_bytes += (path.len() + other_text) as u64;
        if self.path_bytes > self.limits.entries.saturating_mul(MEAN_PATH_BYTES).max(1 << 20) {
            let reason = format!("counting the length of its names, {}", self.limits.too_many_entries());
            return Err(UnpackFailure::TooLarge(reason));
        }
        let differs = |earlier: &TreeItem| ![&TreeItem::Directory, &made].contains(&earlier);
        if !self.allows_updates && self.made.get(&path).is_some_and(differs) {
            return Err(refused(&path, "occurs twice, with different contents"));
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
