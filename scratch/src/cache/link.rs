//! A link to an entry's current file or directory, for other programs.

use std::path::Path;
use std::{fs, io};

use scratch_manifest::{SmallHash, is_absent};

use super::request::Request;
use super::store::head::{DIRECTORY, Header};
use crate::error::is_refusal;
use crate::fs::{directory, entries, imp};
use crate::{Error, Result};

/// For a hit on the result with this `header`.
pub(super) fn keep(request: &Request, header: Header) -> Result<()> {
    let Some(link) = &request.options.link else { return Ok(()) };
    if fs::read_link(link).is_ok_and(|target| target == target_of(request, link, header)) {
        return Ok(());
    }
    match follow(request) {
        // A read-only depot still serves what it has.
        Err(error) if error.io_error().is_some_and(is_refusal) => {
            log::warn!("{error}");
            Ok(())
        }
        outcome => outcome,
    }
}

/// Makes the link lead to whatever is current, or removes it if nothing is.
pub(super) fn follow(request: &Request) -> Result<()> {
    let Some(link) = &request.options.link else { return Ok(()) };
    let current = || {
        Ok::<_, Error>(
            Header::peek(&request.store().paths.head(request.id))?
                .map(|(it, _)| it)
                .filter(Header::has_files),
        )
    };
    let mut header = current()?;
    loop {
        let is_free = fs::symlink_metadata(link).is_err_and(|error| is_absent(&error));
        if !is_free && !is_own(request, link, header.is_some()) {
            header
                .iter()
                .for_each(|_| log::warn!("{link:?} is left as it is, since it is not the link of {request}"));
            return Ok(());
        }
        let changed = match header {
            Some(header) => {
                point(request, link, &target_of(request, link, header), header.tag == DIRECTORY, is_free)
            }
            None => imp::unlink(link),
        };
        match changed {
            Err(error)
                if error.kind() == io::ErrorKind::AlreadyExists
                    || (header.is_none() && is_absent(&error)) => {}
            changed => changed.map_err(|cause| Error::io("make the link", link, cause))?,
        }
        // Another may have published and set the link in between.
        if std::mem::replace(&mut header, current()?) == header {
            return Ok(());
        }
    }
}

/// Relative if the link lies at the top of the space, so that the two can be moved together.
fn target_of(request: &Request, link: &Path, header: Header) -> std::path::PathBuf {
    let result = request.store().paths.of_fill(request.id, header.generation, "");
    let relative = result
        .strip_prefix(request.space.path())
        .ok()
        .filter(|_| link.parent() == Some(request.space.path()));
    relative.unwrap_or(&result).to_owned()
}

/// Whether it leads to a result of this entry, wherever the space was then. With `may_take_over`, one of
/// another entry of the space will do too: the key may hold a version.
pub(super) fn is_own(request: &Request, link: &Path, may_take_over: bool) -> bool {
    let Ok(target) = fs::read_link(link).map(|target| link.with_file_name(target)) else { return false };
    let (paths, results) = (&request.store().paths, target.parent().unwrap_or(&target));
    let own = paths.of_fill(request.id, 0, "");
    results.file_name() == own.parent().and_then(Path::file_name)
        || (may_take_over && results.parent() == Some(&paths.directory))
}

fn point(request: &Request, link: &Path, target: &Path, is_directory: bool, is_free: bool) -> io::Result<()> {
    let name = format!("{:016x}", SmallHash::of(link.as_os_str().as_encoded_bytes()));
    let note = request.store().paths.links_to(request.id).join(name);
    let _ = directory::with_parent(&note, || entries::symlink(link, &note, false));
    if is_free {
        link.parent().map_or(Ok(()), fs::create_dir_all)?;
        return entries::symlink(target, link, is_directory);
    }
    let draft = link.with_file_name(format!(".scratch-draft-{}", directory::unique_suffix()));
    entries::symlink(target, &draft, is_directory)?;
    // Windows cannot rename onto a link to a directory.
    let replaced =
        fs::rename(&draft, link).or_else(|_| imp::unlink(link).and_then(|()| fs::rename(&draft, link)));
    replaced.inspect_err(|_| _ = imp::unlink(&draft))
}
