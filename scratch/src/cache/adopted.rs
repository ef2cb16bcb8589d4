//! The file or directory that a program cached by itself, before it had entries.

use std::fs::{self, Metadata};
use std::io;
use std::path::Path;

use scratch_manifest::is_absent;

use super::cached::Provenance;
use super::entry::{Entry, Files};
use super::link;
use super::request::{Accept, Lookup, Miss, Request};
use super::store::head::DIRECTORY;
use crate::error::IoContext;
use crate::fs::remove;
use crate::{Error, ErrorKind, Result};

/// For an entry that has no stored result.
pub(super) fn look(request: &Request, tag: u64, accept: Accept) -> Result<Lookup<Entry>> {
    let Some((path, found)) = find(request)? else { return Ok(request.miss(Miss::Absent, None, accept)) };
    if found.is_dir() != (tag == DIRECTORY) {
        let kind = if found.is_dir() { io::ErrorKind::IsADirectory } else { io::ErrorKind::NotADirectory };
        return Err(Error::io("use", path, kind.into()));
    }
    let made_at = found.modified().cannot("read", path)?;
    // Nobody noted what it was made from.
    let has_inputs = request.dependencies.has_files() || !request.dependencies.values.is_empty();
    let is_stale = accept == Accept::Older || has_inputs || request.too_old(made_at, None).is_some();
    if is_stale && !matches!(accept, Accept::Older | Accept::Peek) {
        log::debug!("{request} is a miss: {path:?} is stale");
        return Ok(Err(None));
    }
    let provenance = Provenance { made_at, is_stale, was_filled: false };
    Ok(Ok(Entry::new(request, Files::Adopted(path.into()), provenance)))
}

/// Of a link, only the link goes.
pub(super) fn remove(request: &Request) -> Result<()> {
    let Some((path, _)) = find(request)? else { return Ok(()) };
    remove::move_to_trash(path)?.map_or(Ok(()), |trash| remove::tree(&trash))
}

fn find(request: &Request) -> Result<Option<(&Path, Metadata)>> {
    let path = request.options.adopted.as_deref();
    let Some(path) = path.filter(|path| !link::is_own(request, path, true)) else { return Ok(None) };
    let found = match fs::metadata(path) {
        Err(error) if is_absent(&error) => return Ok(None),
        found => found.cannot("read", path)?,
    };
    let real = |path: &Path| fs::canonicalize(path).ok();
    if real(request.space.path()).zip(real(path)).is_some_and(|(space, path)| space.starts_with(path)) {
        let message = format!(
            "cannot adopt {}, since the space lies in it and would be removed with it",
            path.display()
        );
        return Err(Error::new(ErrorKind::InvalidKey, message).at(path));
    }
    Ok(Some((path, found)))
}
