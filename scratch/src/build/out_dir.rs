//! Copying files of the depot to `OUT_DIR`, where they last as long as the build does.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;
use std::{env, fs, io};

use scratch_manifest::SmallHash;
use walkdir::WalkDir;

use crate::error::IoContext;
use crate::fs::{entries, imp, locked, remove};
use crate::{Error, ErrorKind, Result};

pub(super) fn path(call: &str) -> Result<PathBuf> {
    let unset =
        || Error::new(ErrorKind::NotFound, format!("`{call}` is for build scripts, and OUT_DIR is not set"));
    env::var_os("OUT_DIR").filter(|it| !it.is_empty()).map(PathBuf::from).ok_or_else(unset)
}

/// `identity` stays the same from run to run, so that a new result replaces the last.
fn place(out_dir: &Path, identity: &[u8]) -> PathBuf {
    out_dir.join(format!("scratch-{:016x}", SmallHash::of(identity)))
}

pub(super) fn clear_place(out_dir: &Path, identity: &[u8]) -> Result<PathBuf> {
    let place = place(out_dir, identity);
    remove::tree(&place).map(|()| place)
}

/// A copy of `original`. It is made anew, and dated now, unless the script's last run got the same.
///
/// make and its kin go by times. With its own, a version that comes back would be taken for older than what was
/// built from a later one.
pub(super) fn keep(original: &Path, out_dir: &Path, identity: &[u8]) -> Result<PathBuf> {
    /// Each copy with its source: of the last run, and of this one.
    static COPIES: Mutex<Option<(String, String)>> = Mutex::new(None);
    // An override may name its directory through a link.
    let real = original.canonicalize().cannot("read", original)?;
    let modified = real.metadata().and_then(|it| it.modified()).cannot("read", original)?;
    let (kept, list) = (place(out_dir, identity), out_dir.join("scratch-copies"));
    let (of_place, mut copies) = (format!("{kept:?} "), locked(&COPIES));
    let line = format!("{of_place}{real:?} {modified:?}");
    let (earlier, current) =
        copies.get_or_insert_with(|| (fs::read_to_string(&list).unwrap_or_default(), String::new()));
    let latest = earlier.lines().chain(current.lines()).rfind(|it| it.starts_with(&of_place));
    if latest != Some(&line) || !kept.exists() || kept.is_symlink() {
        // First, so that a copy that breaks off is never taken for whole.
        remove::tree(&list)?;
        copy(original, &real, &clear_place(out_dir, identity)?)?;
    }
    *current += &(line + "\n");
    fs::write(&list, current).cannot("write", &list).map(|()| kept)
}

/// A link into the tree, by either of its names, leads into the copy.
fn copy(original: &Path, real: &Path, kept: &Path) -> Result<()> {
    let now = SystemTime::now();
    for entry in WalkDir::new(real) {
        let entry = entry.map_err(io::Error::from).cannot("list", real)?;
        let (from, kind) = (entry.path(), entry.file_type());
        let to = PathBuf::from_iter(kept.iter().chain(from.strip_prefix(real).unwrap_or(from)));
        let copied = if kind.is_dir() {
            fs::create_dir_all(&to)
        } else if kind.is_symlink() {
            let target = fs::read_link(from).cannot("read", from)?;
            let inside = [original, real].into_iter().find_map(|root| target.strip_prefix(root).ok());
            entries::symlink(&inside.map_or(target.clone(), |it| kept.join(it)), &to, from.is_dir())
        } else if kind.is_file() {
            fs::copy(from, &to).and_then(|_| imp::open_to_set_times(&to)?.set_modified(now))
        } else {
            Err(io::Error::other("it is no file"))
        };
        copied.cannot("copy", from)?;
    }
    Ok(())
}
