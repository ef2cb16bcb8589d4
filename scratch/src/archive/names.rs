//! Which names an archive's entries may have.

use std::io;
use std::path::Path;

use super::failure::{UnpackResult, refused};
use crate::fs::entries;

/// git puts nothing of this name in a tree, so no hash covers it.
pub(crate) const GIT_DIRECTORY: &[u8] = b".git";
/// As long as Linux allows a path or a link's target to be.
pub(super) const MAX_PATH_BYTES: usize = 4096;

/// An entry's name as a path beneath the root, without `.` and empty parts. `None` if it is in a `.git`, and
/// that is left out.
pub(super) fn checked(name: &[u8], keeps_git: bool) -> UnpackResult<Option<Vec<u8>>> {
    let parts: Vec<&[u8]> =
        name.split(|byte| *byte == b'/').filter(|part| !matches!(*part, b"" | b".")).collect();
    let problem = if name.starts_with(b"/") {
        Some("has an absolute path")
    } else if parts.contains(&&b".."[..]) {
        Some("has `..` in its path")
    } else if name.len() >= MAX_PATH_BYTES {
        Some("has too long a path")
    } else if !keeps_git && parts.contains(&GIT_DIRECTORY) {
        return Ok(None);
    } else {
        parts.iter().find_map(|part| entries::name_problem(part))
    };
    problem.map_or_else(|| Ok(Some(parts.join(&b'/'))), |problem| Err(refused(name, problem)))
}

/// Whether the path lies in the folder of attributes that macOS adds to a zip file.
pub(crate) fn is_finder_data(path: &[u8]) -> bool {
    path.starts_with(b"__MACOSX/")
}

pub(super) fn may_lead_out(target: &[u8]) -> bool {
    target.starts_with(b"/") || target.split(|byte| *byte == b'/').any(|part| part == b"..")
}

/// Whether the link at `path` leads nowhere but into the tree. It may climb only at its start: after another
/// link, `..` could mean anything.
pub(crate) fn stays_inside(path: &[u8], target: &[u8]) -> bool {
    let parts = || target.split(|byte| b"/\\".contains(byte));
    let climbs = parts().take_while(|part| *part == b"..").count();
    let is_rooted = parts().next().is_some_and(|first| first.is_empty() || first.ends_with(b":"));
    !is_rooted
        && climbs <= path.iter().filter(|byte| **byte == b'/').count()
        && parts().skip(climbs).all(|part| part != b"..")
}

/// The folders that `path` lies in, outermost first.
pub(crate) fn parents(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    (0..path.len()).filter(|end| path[*end] == b'/').map(|end| &path[..end])
}

/// The way from `root` down to `path`, with `/` between its names.
pub(crate) fn relative(root: &Path, path: &Path) -> io::Result<Vec<u8>> {
    let names = path.strip_prefix(root).map_err(io::Error::other)?.iter();
    let names = names.map(|name| entries::name_to_bytes(name.to_owned()));
    Ok(names.collect::<io::Result<Vec<_>>>()?.join(&b'/'))
}
