//! Giving files of the depot a second name under `OUT_DIR`, where they last as long as the build does.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use scratch_manifest::SmallHash;

use crate::error::IoContext;
use crate::fs::{directory, entries, remove};
use crate::{Error, ErrorKind, Result};

pub(super) fn path(call: &str) -> Result<PathBuf> {
    let unset =
        || Error::new(ErrorKind::NotFound, format!("`{call}` is for build scripts, and OUT_DIR is not set"));
    env::var_os("OUT_DIR").filter(|it| !it.is_empty()).map(PathBuf::from).ok_or_else(unset)
}

/// An empty place. `identity` stays the same from run to run, so that a new result replaces the last.
pub(super) fn clear_place(out_dir: &Path, identity: &[u8]) -> Result<PathBuf> {
    let place = out_dir.join(format!("scratch-{:016x}", SmallHash::of(identity)));
    remove::tree(&place).map(|()| place)
}

pub(super) fn keep(original: &Path, kept: PathBuf) -> Result<PathBuf> {
    // An override may name its directory through a link.
    let real = original.canonicalize().cannot("read", original)?;
    let mut pending = vec![(real.clone(), kept.clone())];
    while let Some((from, to)) = pending.pop() {
        let kind = fs::symlink_metadata(&from).cannot("read", &from)?.file_type();
        if kind.is_dir() {
            fs::create_dir_all(&to).cannot("create", &to)?;
            let children = directory::entries(&from).cannot("list", &from)?;
            pending.extend(children.iter().map(|child| (child.path(), to.join(child.file_name()))));
        } else if kind.is_symlink() {
            let target = fs::read_link(&from).cannot("read", &from)?;
            let inside = [original, &real].into_iter().find_map(|root| target.strip_prefix(root).ok());
            let target = inside.map_or_else(|| target.clone(), |inside| kept.join(inside));
            entries::symlink(&target, &to, from.is_dir()).cannot("create", &to)?;
        } else {
            let copy =
                || if kind.is_file() { fs::copy(&from, &to) } else { Err(io::Error::other("it is no file")) };
            fs::hard_link(&from, &to).or_else(|_| copy().map(drop)).cannot("copy", &from)?;
        }
    }
    Ok(kept)
}
