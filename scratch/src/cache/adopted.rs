//! The file or directory that a program cached by itself, before it had entries. It is never deleted.

use std::fs::{self, Metadata};
use std::path::Path;

use super::entry::Entry;
use super::link;
use super::request::{Accept, Provenance, Request};
use super::store::head::DIRECTORY;
use crate::error::IoContext;
use crate::fs::{directory, draft, remove};
use crate::{Error, ErrorKind, Result};

/// For an entry that has no stored result.
pub(super) fn look(request: &Request, accept: Accept) -> Result<Option<Entry>> {
    let Some((path, found)) = find(request)? else { return Ok(None) };
    let is_empty = fs::read_dir(path).is_ok_and(|mut all| all.next().is_none());
    if is_empty || request.paths().end_of_adoption(path).exists() {
        return Ok(None);
    } else if found.is_dir() != (request.wanted.tag == DIRECTORY) {
        return Err(refusal(path, if found.is_dir() { "it is a directory" } else { "it is no directory" }));
    }
    let made_at = found.modified().cannot("read", path)?;
    // Nobody noted what it was made from.
    let has_inputs = request.dependencies.has_files() || !request.dependencies.values.is_empty();
    let is_stale = accept == Accept::Older || has_inputs || request.too_old(made_at, None).is_some();
    if is_stale && !matches!(accept, Accept::Older | Accept::Peek) {
        return Ok(request.miss(0, accept, &format!("{path:?} is stale")));
    }
    Ok(Some(Entry::new(request, None, Provenance { made_at, is_stale, was_filled: false })))
}

/// It is not used again. If the link `needs_its_place`, it is renamed beside that.
pub(super) fn end(request: &Request, needs_its_place: bool) -> Result<()> {
    let Some((path, _)) = find(request)? else { return Ok(()) };
    let mark = request.paths().end_of_adoption(path);
    draft::write_unsynced(&mark, "").cannot("write", &mark).map_err(Error::in_depot)?;
    if needs_its_place && request.options.link.as_deref() == Some(path) {
        let named = |ending: &str| [path.as_os_str(), ending.as_ref()].join(".old".as_ref());
        let beside = Some(named("")).filter(|it| remove::is_gone(it.as_ref()));
        let beside = beside.unwrap_or_else(|| named(&format!("-{}", directory::unique_suffix())));
        // A mount point stays, and the link then says that it is not made.
        let _ = fs::rename(path, &beside).inspect(|()| log::info!("{path:?} was renamed to {beside:?}"));
    }
    Ok(())
}

fn find(request: &Request) -> Result<Option<(&Path, Metadata)>> {
    let path = request.options.adopted.as_deref();
    let Some(path) = path.filter(|path| !link::is_own(request, path, true)) else { return Ok(None) };
    let real = |path: &Path| fs::canonicalize(path).ok();
    if real(&request.space).zip(real(path)).is_some_and(|(space, path)| space.starts_with(path)) {
        return Err(refusal(path, "the space lies in it"));
    }
    match fs::metadata(path) {
        Err(error) if scratch_manifest::is_absent(&error) => Ok(None),
        found => Ok(Some((path, found.cannot("read", path)?))),
    }
}

fn refusal(path: &Path, reason: &str) -> Error {
    Error::new(ErrorKind::InvalidKey, format!("cannot adopt {}, since {reason}", path.display())).at(path)
}
