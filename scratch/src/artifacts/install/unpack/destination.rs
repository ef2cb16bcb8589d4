//! Putting an archive's entries in a directory, and nowhere else.
//!
//! Symbolic links are made last. Until then the tree has only plain directories and files, so no
//! path can lead out of it, whichever names the file system takes to be the same.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use scratch_manifest::spelling::excerpt;

use crate::artifacts::install::failure::Failure;
use crate::artifacts::install::options::Limits;
use crate::artifacts::tree::{GIT_DIRECTORY, Modes, beneath};
use crate::fs::{entries, imp};
use crate::{Error, ErrorKind};

/// As long as Linux allows a path or a link's target to be.
const MAX_PATH_BYTES: usize = 4096;
/// Names stay in memory, so their sum is limited too: to this much for each entry that is allowed.
const MEAN_PATH_BYTES: u64 = 256;

type Outcome<T = ()> = Result<T, Failure>;

#[derive(Clone)]
enum Made {
    Directory,
    File { is_executable: bool },
    Link { target: Vec<u8> },
}

pub(super) struct Destination<'a> {
    root: &'a Path,
    limits: &'a Limits,
    made: BTreeMap<Vec<u8>, Made>,
    bytes: u64,
    entries: u64,
    path_bytes: u64,
    buffer: Vec<u8>,
}

impl<'a> Destination<'a> {
    pub(super) fn new(root: &'a Path, limits: &'a Limits) -> Self {
        Self {
            root,
            limits,
            made: BTreeMap::new(),
            bytes: 0,
            entries: 0,
            path_bytes: 0,
            buffer: vec![0; 128 << 10],
        }
    }

    /// Counts one entry of this size against the limits, before any of it is written.
    pub(super) fn charge(&mut self, size: u64) -> Outcome {
        self.entries += 1;
        if self.entries > self.limits.entries {
            return Err(Failure::bad_archive(self.limits.too_many_entries()));
        }
        self.charge_bytes(size)
    }

    fn charge_bytes(&mut self, size: u64) -> Outcome {
        self.bytes = self.bytes.saturating_add(size);
        if self.bytes > self.limits.bytes {
            Err(Failure::bad_archive(self.limits.too_many_bytes()))
        } else {
            Ok(())
        }
    }

    pub(super) fn directory(&mut self, name: &[u8]) -> Outcome {
        let Some(path) = checked(name)?.filter(|path| !path.is_empty()) else { return Ok(()) };
        self.create_parents(&path)?;
        self.create_directory(name, &path).map(drop)
    }

    pub(super) fn file(
        &mut self,
        name: &[u8],
        is_executable: bool,
        size: u64,
        contents: &mut dyn Read,
    ) -> Outcome {
        let Some(path) = self.make_room(name)? else { return Ok(()) };
        let on_disk = beneath(self.root, &path);
        let failed = |cause| unwritable(name, &on_disk, cause);
        let mut file = File::create_new(&on_disk).map_err(failed)?;
        let mut left = size;
        while left > 0 {
            let wanted = left.min(self.buffer.len() as u64) as usize;
            contents.read_exact(&mut self.buffer[..wanted]).map_err(damaged)?;
            file.write_all(&self.buffer[..wanted]).map_err(failed)?;
            left -= wanted as u64;
        }
        self.record(path, Made::File { is_executable })
    }

    pub(super) fn symbolic_link(&mut self, name: &[u8], target: Vec<u8>) -> Outcome {
        if target.is_empty() || target.len() >= MAX_PATH_BYTES || target.contains(&0) {
            return Err(refused(name, "is a link without a usable target"));
        }
        self.make_room(name)?.map_or(Ok(()), |path| self.record(path, Made::Link { target }))
    }

    /// Makes a copy, since git knows no hard links.
    pub(super) fn hard_link(&mut self, name: &[u8], target: &[u8]) -> Outcome {
        let Some(path) = checked(name)? else { return Ok(()) };
        let original = checked(target).ok().flatten().unwrap_or_default();
        match self.made.get(&original).cloned() {
            // This is how tar stores a file that it was given twice.
            Some(_) if original == path => Ok(()),
            Some(Made::Link { target }) => self.symbolic_link(name, target),
            Some(Made::File { is_executable }) => {
                let on_disk = beneath(self.root, &original);
                let unreadable = |cause| Error::io("read", &on_disk, cause);
                let mut contents = File::open(&on_disk).map_err(unreadable)?;
                let size = contents.metadata().map_err(unreadable)?.len();
                self.charge_bytes(size)?;
                self.file(name, is_executable, size, &mut contents)
            }
            _ => {
                let problem =
                    format!("is a hard link to {}, which is no earlier file of the archive", quoted(target));
                Err(refused(name, &problem))
            }
        }
    }

    /// Makes the links, and returns which files are executable.
    pub(super) fn finish(self) -> Outcome<Modes> {
        let mut executables = Vec::new();
        for (path, made) in self.made {
            match made {
                Made::Link { target } => {
                    let on_disk = beneath(self.root, &path);
                    entries::create_link(&target, &on_disk)
                        .map_err(|cause| unwritable(&path, &on_disk, cause))?;
                }
                Made::File { is_executable: true } => executables.push(path),
                Made::File { .. } | Made::Directory => {}
            }
        }
        Ok(Modes::Listed(executables.into_iter().collect()))
    }

    /// The path for a file or link, with its parents made. `None` if it is to be left out.
    fn make_room(&mut self, name: &[u8]) -> Outcome<Option<Vec<u8>>> {
        let Some(path) = checked(name)? else { return Ok(None) };
        self.create_parents(&path)?;
        match self.made.get(&path) {
            None if !path.is_empty() => {}
            // As in any tar, a later file replaces an earlier one.
            Some(Made::File { .. }) => {
                let on_disk = beneath(self.root, &path);
                imp::unlink(&on_disk).map_err(|cause| Error::io("remove", &on_disk, cause))?;
            }
            Some(Made::Link { .. }) => return Err(through_link(name, &path)),
            None | Some(Made::Directory) => return Err(refused(name, "would replace a directory")),
        }
        Ok(Some(path))
    }

    fn create_parents(&mut self, path: &[u8]) -> Outcome {
        for end in (0..path.len()).filter(|end| path[*end] == b'/') {
            if self.create_directory(path, &path[..end])? {
                self.charge(0)?;
            }
        }
        Ok(())
    }

    /// Says whether it is new.
    fn create_directory(&mut self, name: &[u8], path: &[u8]) -> Outcome<bool> {
        match self.made.get(path) {
            Some(Made::Directory) => Ok(false),
            Some(Made::Link { .. }) => Err(through_link(name, path)),
            Some(Made::File { .. }) => {
                Err(refused(name, &format!("needs the file {} to be a directory", quoted(path))))
            }
            None => {
                let on_disk = beneath(self.root, path);
                fs::create_dir(&on_disk).map_err(|cause| unwritable(path, &on_disk, cause))?;
                self.record(path.to_owned(), Made::Directory).map(|()| true)
            }
        }
    }

    fn record(&mut self, path: Vec<u8>, made: Made) -> Outcome {
        self.path_bytes +=
            (path.len() + if let Made::Link { target } = &made { target.len() } else { 0 }) as u64;
        if self.path_bytes > self.limits.entries.saturating_mul(MEAN_PATH_BYTES).max(1 << 20) {
            let reason = format!("counting the length of its names, {}", self.limits.too_many_entries());
            return Err(Failure::bad_archive(reason));
        }
        self.made.insert(path, made);
        Ok(())
    }
}

/// An entry's name as a path beneath the root, without `.` and empty parts. `None` if no hash covers it.
fn checked(name: &[u8]) -> Outcome<Option<Vec<u8>>> {
    let parts: Vec<&[u8]> =
        name.split(|byte| *byte == b'/').filter(|part| !matches!(*part, b"" | b".")).collect();
    let problem = if name.starts_with(b"/") {
        Some("has an absolute path")
    } else if parts.contains(&&b".."[..]) {
        Some("has `..` in its path")
    } else if name.len() >= MAX_PATH_BYTES {
        Some("has too long a path")
    } else if parts.contains(&GIT_DIRECTORY) {
        return Ok(None);
    } else {
        parts.iter().find_map(|part| entries::name_problem(part))
    };
    problem.map_or_else(|| Ok(Some(parts.join(&b'/'))), |problem| Err(refused(name, problem)))
}

/// Some failures to write are the archive's doing.
fn unwritable(name: &[u8], path: &Path, cause: io::Error) -> Failure {
    match cause.kind() {
        io::ErrorKind::AlreadyExists => refused(
            name,
            "has a name that this file system takes for another entry's, such as by letter case",
        ),
        io::ErrorKind::InvalidFilename => {
            refused(name, &format!("has a name that cannot be used here: {cause}"))
        }
        _ => Error::io("write", path, cause).into(),
    }
}

fn through_link(name: &[u8], link: &[u8]) -> Failure {
    refused(name, &format!("would be written through the link {}", quoted(link)))
}

pub(super) fn refused(name: &[u8], problem: &str) -> Failure {
    Failure::Lasting(ErrorKind::BadArchive, format!("the archive's entry {} {problem}", quoted(name)))
}

pub(super) fn damaged(cause: io::Error) -> Failure {
    Failure::bad_archive(format!("the archive is cut short or damaged: {}", excerpt(&cause.to_string())))
}

fn quoted(name: &[u8]) -> String {
    format!("{:?}", excerpt(&String::from_utf8_lossy(name)))
}
