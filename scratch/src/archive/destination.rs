//! Putting an archive's entries in a directory, and nowhere else.
//!
//! Symbolic links are made last. Until then the tree has only plain directories and files, so no
//! path can lead out of it, whichever names the file system takes to be the same.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use sha1::Digest;

use super::failure::{UnpackFailure, UnpackResult, quoted, refused, unwritable};
use super::git::{self, Blob, Leaves};
use super::limits::SizeLimits;
use super::names::{self, MAX_PATH_BYTES};
use super::omissions::{Omission, Omissions};
use crate::error::IoContext;
use crate::fs::{entries, remove};
use crate::store::list::{Kind, beneath};

/// Names stay in memory, so their sum is limited too: to this much for each entry that is allowed.
const MEAN_PATH_BYTES: u64 = 256;
const CHUNK_BYTES: u64 = 128 << 10;

/// What an archive has given.
#[derive(Default)]
pub(crate) struct Unpacked {
    /// Parents first.
    pub(crate) directories: Vec<Vec<u8>>,
    pub(crate) leaves: Leaves,
    pub(crate) omissions: Omissions,
    /// Whether it may be cut short: a tar with no mark of its end, or a zip file whose end belongs to another.
    pub(crate) lacks_end: bool,
    /// The first name in a zip file that is not Unicode, as code page 437 has it.
    pub(crate) guessed_name: Option<String>,
}

#[derive(Clone, PartialEq)]
enum Item {
    Directory,
    File(Blob),
    Link(Vec<u8>),
}

/// An entry's name in two: the folders that are stripped from it, and its path in the tree.
struct Place {
    stripped: Vec<u8>,
    path: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Destination {
    /// Otherwise an entry may take the place of an earlier one, as in a tar that was appended to.
    pub(super) refuses_updates: bool,
    /// A shared entry is no artifact: it has no tree hash, keeps its `.git` and its modes, and may not lead out of itself.
    pub(super) is_entry: bool,
    pub(super) unpacked: Unpacked,
    root: PathBuf,
    strip: u32,
    limits: SizeLimits,
    /// By path, each with the folders that were stripped from it.
    made: BTreeMap<Vec<u8>, (Vec<u8>, Item)>,
    directory_modes: BTreeMap<Vec<u8>, u32>,
    /// Whether a file that is created with a mode has it without a further call, despite the umask.
    is_mode_kept: HashMap<u32, bool>,
    used_entries: u64,
    used_bytes: u64,
    used_path_bytes: u64,
}

impl Destination {
    pub(super) fn new(root: &Path, strip: u32, limits: &SizeLimits) -> Self {
        Self { root: root.to_owned(), strip, limits: *limits, ..Self::default() }
    }

    /// Counts entries and bytes against the limits, before any of them is written.
    pub(super) fn charge(&mut self, entries: u64, bytes: u64) -> UnpackResult {
        self.used_entries += entries;
        self.used_bytes = self.used_bytes.saturating_add(bytes);
        let most_path_bytes = self.limits.entries.saturating_mul(MEAN_PATH_BYTES).max(1 << 20);
        let reason = if self.used_entries > self.limits.entries {
            self.limits.too_many_entries()
        } else if self.used_path_bytes > most_path_bytes {
            format!("counting the length of its names, {}", self.limits.too_many_entries())
        } else if self.used_bytes > self.limits.bytes {
            self.limits.too_many_bytes()
        } else {
            return Ok(());
        };
        Err(UnpackFailure::TooLarge(reason))
    }

    pub(super) fn directory(&mut self, name: &[u8], mode: Option<u32>) -> UnpackResult {
        // Dropbox starts the zip file of a folder with `/`, which is only the root.
        let name = if name == b"/" { b"." } else { name };
        let Some(Place { path, .. }) = self.make_room(name, Kind::Folder)? else { return Ok(()) };
        if !matches!(self.made.get(&path), Some((_, Item::Directory))) {
            self.create_directory(&path)?;
        }
        self.directory_modes.extend(mode.filter(|_| self.is_entry).map(|mode| (path, mode & 0o777)));
        Ok(())
    }

    /// A small file takes three system calls: to create it, to write it and to close it.
    pub(super) fn file(&mut self, name: &[u8], mode: u32, length: u64, data: &mut dyn Read) -> UnpackResult {
        // Like git, a tree asks only about the owner.
        let kind = if mode & 0o100 == 0 { Kind::File } else { Kind::Executable };
        let read_only = if kind == Kind::File { 0o444 } else { 0o555 };
        let mode = if self.is_entry { mode & 0o777 } else { read_only };
        let Some(place) = self.make_room(name, kind)? else { return Ok(()) };
        let on_disk = beneath(&self.root, &place.path);
        let failed = |cause| unwritable(name, &on_disk, cause);
        let mut options = File::options();
        // A program can be run only once it is whole.
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode & 0o666);
        let mut file = options.write(true).create_new(true).open(&on_disk).map_err(failed)?;
        let (mut hasher, mut left) = (git::hasher("blob", length), length);
        let mut chunk = vec![0; length.min(CHUNK_BYTES) as usize];
        while left > 0 {
            chunk.truncate(left.min(CHUNK_BYTES) as usize);
            data.read_exact(&mut chunk)?;
            hasher.update(if self.is_entry { &[] } else { &chunk[..] });
            left -= chunk.len() as u64;
            write(&mut file, &chunk, left == 0).map_err(failed)?;
        }
        if !*self.is_mode_kept.entry(mode).or_insert_with(|| has_mode(&file, mode)) {
            entries::set_file_mode(&file, mode).map_err(failed)?;
        }
        self.record(place, Item::File(Blob { kind, length, id: hasher.finalize().into() }))
    }

    pub(super) fn symbolic_link(&mut self, name: &[u8], target: Vec<u8>) -> UnpackResult {
        if target.is_empty() || target.len() >= MAX_PATH_BYTES || target.contains(&0) {
            return Err(refused(name, "is a link without a usable target"));
        }
        let Some(place) = self.make_room(name, Kind::Link)? else { return Ok(()) };
        if self.is_entry && !names::stays_inside(&place.path, &target) {
            return Err(refused(name, "is a link that leads out of the result"));
        }
        self.used_path_bytes += target.len() as u64;
        self.record(place, Item::Link(target))
    }

    /// Makes a copy, since git knows no hard links.
    pub(super) fn hard_link(&mut self, name: &[u8], target: &[u8]) -> UnpackResult {
        // If the link itself is left out, `make_room` only notes that.
        let Ok(place) = self.place(name)? else { return self.make_room(name, Kind::File).map(drop) };
        let refuse = |why: &str| Err(refused(name, &format!("is a hard link to {}, {why}", quoted(target))));
        let original = match self.place(target) {
            Ok(Ok(original)) => original.path,
            Ok(Err(omission)) => return refuse(&format!("but {}", omission.of("that file"))),
            Err(_) => Vec::new(),
        };
        match self.made.get(&original).cloned() {
            // This is how tar stores a file that it was given twice.
            Some(_) if original == place.path => Ok(()),
            Some((_, Item::Link(target))) => self.symbolic_link(name, target),
            Some((_, Item::File(Blob { kind, length, .. }))) => {
                let on_disk = beneath(&self.root, &original);
                let mut contents = File::open(&on_disk).cannot("read", &on_disk)?;
                self.charge(0, length)?;
                self.file(name, if kind == Kind::Executable { 0o755 } else { 0o644 }, length, &mut contents)
            }
            _ => refuse("which is no earlier file of the archive"),
        }
    }

    /// Makes the links.
    pub(super) fn finish(mut self) -> UnpackResult<Unpacked> {
        for (path, (_, item)) in self.made {
            match item {
                Item::Directory => self.unpacked.directories.push(path),
                Item::File(blob) => self.unpacked.leaves.push((path, blob)),
                Item::Link(target) => {
                    let link = beneath(&self.root, &path);
                    entries::create_link(&target, &link).map_err(|cause| unwritable(&path, &link, cause))?;
                    self.unpacked.leaves.push((path, Blob::of_link(&target)));
                }
            }
        }
        // Last, and children first, since a mode may forbid writing in a directory.
        for (path, mode) in self.directory_modes.iter().rev() {
            let on_disk = beneath(&self.root, path);
            entries::set_mode(&on_disk, *mode).cannot("set the mode of", &on_disk)?;
        }
        Ok(self.unpacked)
    }

    /// Where an entry goes, or why it is left out. It fails for a name that no entry may have.
    fn place(&self, name: &[u8]) -> UnpackResult<Result<Place, Omission>> {
        let Some(mut stripped) = names::checked(name, self.is_entry)? else { return Ok(Err(Omission::Git)) };
        let parts = Vec::from_iter(stripped.split_inclusive(|byte| *byte == b'/').map(<[u8]>::len));
        Ok(if self.strip > 0 && names::is_finder_data(&stripped) {
            Err(Omission::FinderData)
        } else if (1..=self.strip as usize).contains(&parts.len()) {
            Err(Omission::Stripped(parts.len() - 1))
        } else {
            Ok(Place { path: stripped.split_off(parts.iter().take(self.strip as usize).sum()), stripped })
        })
    }

    /// The place for an entry, with its parents made and an earlier entry of its name taken off the disk.
    /// `None` if it is left out.
    fn make_room(&mut self, name: &[u8], kind: Kind) -> UnpackResult<Option<Place>> {
        let place = match self.place(name)? {
            Ok(place) if !place.path.is_empty() => place,
            _ if kind == Kind::Folder => return Ok(None),
            Ok(_) => return Err(refused(name, "would replace a directory")),
            Err(omission) => {
                self.unpacked.omissions.add(omission, name);
                return Ok(None);
            }
        };
        let path = &place.path;
        let through = |link| refused(name, &format!("would be written through the link {}", quoted(link)));
        for parent in names::parents(path) {
            match self.made.get(parent) {
                None => self.charge(1, 0).and_then(|()| self.create_directory(parent))?,
                Some((_, Item::Directory)) => {}
                Some((_, Item::Link(_))) => return Err(through(parent)),
                Some(_) => return Err(refused(name, &format!("needs {} to be a directory", quoted(parent)))),
            }
        }
        match self.made.get(path) {
            None => {}
            Some((_, Item::Directory)) if kind == Kind::Folder => {}
            Some((_, Item::Directory)) if self.has_children(path) => {
                return Err(refused(name, "would replace a directory"));
            }
            Some((stripped, Item::File(_) | Item::Link(_))) if *stripped != place.stripped => {
                let other = quoted(&[&stripped[..], path].concat());
                return Err(refused(name, &format!("would replace {other} once both are stripped")));
            }
            // Harmless here, but it is how an archive attacks other programs.
            Some((_, Item::Link(target))) if kind != Kind::Link && names::may_lead_out(target) => {
                return Err(through(path));
            }
            // It is not on disk yet, where another entry's name may count as the same.
            Some((_, Item::Link(_))) => {}
            Some(_) => remove::tree(&beneath(&self.root, path))?,
        }
        Ok(Some(place))
    }

    fn has_children(&self, directory: &[u8]) -> bool {
        let prefix = [directory, b"/"].concat();
        self.made.range(prefix.clone()..).next().is_some_and(|(path, _)| path.starts_with(&prefix))
    }

    fn create_directory(&mut self, path: &[u8]) -> UnpackResult {
        let on_disk = beneath(&self.root, path);
        fs::create_dir(&on_disk).map_err(|cause| unwritable(path, &on_disk, cause))?;
        self.record(Place { stripped: Vec::new(), path: path.to_owned() }, Item::Directory)
    }

    fn record(&mut self, Place { stripped, path }: Place, item: Item) -> UnpackResult {
        if self.refuses_updates && self.made.get(&path).is_some_and(|(_, earlier)| *earlier != item) {
            return Err(refused(&path, "occurs twice, with different contents"));
        }
        self.used_path_bytes += (stripped.len() + path.len()) as u64;
        self.made.insert(path, (stripped, item));
        self.charge(0, 0)
    }
}

#[cfg_attr(not(unix), allow(unused_variables))]
fn has_mode(file: &File, mode: u32) -> bool {
    #[cfg(unix)]
    return file.metadata().is_ok_and(|it| std::os::unix::fs::MetadataExt::mode(&it) & 0o777 == mode);
    #[cfg(not(unix))]
    false
}

/// Leaves a hole for a chunk of zeros. The last is always written, which gives the file its length.
fn write(file: &mut File, chunk: &[u8], is_last: bool) -> io::Result<()> {
    let is_zero = |part: &[u8]| part.iter().fold(0, |bits, byte| bits | byte) == 0;
    if !is_last && chunk.chunks(256).all(is_zero) {
        return file.seek_relative(chunk.len() as i64);
    }
    file.write_all(chunk)
}
