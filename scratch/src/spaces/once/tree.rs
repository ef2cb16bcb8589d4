//! Walking a space. No link inside it is followed, and the library's own files are left out.

use std::collections::{HashSet, VecDeque};
use std::io;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::context::layout::is_ours_in_space;
use crate::error::IoContext;
use crate::fs::directory;

/// Paths relative to a space, with `/` between their parts. Bytes, since a name need not be Unicode.
pub(super) type Names = HashSet<Vec<u8>>;

/// A file, link or folder that a walk found.
pub(super) struct Walked {
    pub(super) name: Vec<u8>,
    pub(super) path: PathBuf,
    pub(super) is_directory: bool,
}

impl Walked {
    /// The start of the names of what is in this directory.
    #[inline]
    pub(super) fn prefix(&self) -> Vec<u8> {
        [&self.name[..], b"/"].concat()
    }
}

/// The entries of `root`, then level by level those of each directory that `enter` accepts.
/// A directory that may not be read, such as `lost+found`, counts as a plain entry.
#[inline]
pub(super) fn walk(root: &Path, enter: &dyn Fn(&Walked) -> bool) -> Result<Vec<Walked>> {
    let mut found = children(root, b"").cannot("list", root)?;
    found.retain(|entry| !is_ours_in_space(&entry.name));
    let mut pending: VecDeque<usize> = (0..found.len()).collect();
    while let Some(index) = pending.pop_front() {
        let parent = &found[index];
        if !parent.is_directory || !enter(parent) {
            continue;
        }
        match children(&parent.path, &parent.prefix()) {
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                found[index].is_directory = false
            }
            listed => {
                let listed = listed.cannot("list", &parent.path)?;
                pending.extend(found.len()..found.len() + listed.len());
                found.extend(listed);
            }
        }
    }
    Ok(found)
}

#[inline]
fn children(parent: &Path, prefix: &[u8]) -> io::Result<Vec<Walked>> {
    let mut found = Vec::new();
    for entry in directory::entries(parent)? {
        found.push(Walked {
            name: [prefix, entry.file_name().as_encoded_bytes()].concat(),
            path: entry.path(),
            is_directory: entry.file_type().is_ok_and(|kind| kind.is_dir()),
        });
    }
    Ok(found)
}

/// All that is beneath `root`. A directory is there twice: by its name, and by its prefix.
#[inline]
pub(super) fn snapshot(root: &Path) -> Result<Names> {
    let mut names = Names::new();
    for entry in walk(root, &|_| true)? {
        names.extend(entry.is_directory.then(|| entry.prefix()));
        names.insert(entry.name);
    }
    Ok(names)
}

/// What has appeared since a [`snapshot`]. A new directory stands for all that is in it.
#[inline]
pub(super) fn additions(root: &Path, before: &Names) -> Result<Vec<Walked>> {
    let mut found = walk(root, &|directory| before.contains(&directory.prefix()))?;
    found.retain(|entry| !before.contains(&entry.name));
    Ok(found)
}

/// Those of `names` that exist.
#[inline]
pub(super) fn find(root: &Path, names: &Names) -> Result<Vec<Walked>> {
    let mut parents = Names::new();
    for name in names {
        for slash in (0..name.len()).filter(|index| name[*index] == b'/') {
            parents.insert(name[..slash].to_vec());
        }
    }
    let mut found = walk(root, &|directory| parents.contains(&directory.name))?;
    found.retain(|entry| names.contains(&entry.name));
    Ok(found)
}

/// The names of `tops`, and of all that is beneath them.
#[inline]
pub(super) fn with_contents(tops: &[Walked]) -> Result<Names> {
    let mut names = Names::new();
    for top in tops {
        names.insert(top.name.clone());
        for entry in if top.is_directory { walk(&top.path, &|_| true)? } else { Vec::new() } {
            names.insert([top.prefix(), entry.name].concat());
        }
    }
    Ok(names)
}

/// The tops of `made` that exist, and what else has come to lie in its directories.
#[inline]
pub(super) fn tops_and_added(root: &Path, made: &Names) -> Result<(Vec<Walked>, Vec<Walked>)> {
    let (mut tops, mut added) = (Vec::new(), Vec::new());
    for entry in walk(root, &|_| true)? {
        match (made.contains(parent(&entry.name)), made.contains(&entry.name)) {
            (false, true) => tops.push(entry),
            (true, false) => added.push(entry),
            _ => {}
        }
    }
    Ok((tops, added))
}

/// The name of the folder that holds `name`. The space's own is empty.
#[inline]
pub(super) fn parent(name: &[u8]) -> &[u8] {
    &name[..name.iter().rposition(|byte| *byte == b'/').unwrap_or(0)]
}
