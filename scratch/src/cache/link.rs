//! A link to an entry's current file or directory, for other programs.

use std::path::{Path, PathBuf};
use std::{fs, io};

use scratch_manifest::{SmallHash, is_absent};

use super::request::Request;
use super::store::{Header, head};
use crate::Result;
use crate::error::{IoContext, is_refusal};
use crate::fs::{directory, entries, imp, remove};

/// For a hit on the result with this `header`.
pub(super) fn keep(request: &Request, header: Header) -> Result<()> {
    let is_wrong = |link: &PathBuf| fs::read_link(link).ok() != Some(target_of(request, link, header));
    match request.options.link.iter().any(is_wrong).then(|| follow(request)) {
        // A read-only depot still serves what it has.
        Some(Err(error)) if error.io_error().is_some_and(is_refusal) => log::warn!("{error}"),
        outcome => outcome.unwrap_or(Ok(()))?,
    }
    Ok(())
}

/// Makes the link lead to whatever is current, or removes it if nothing is.
pub(super) fn follow(request: &Request) -> Result<()> {
    let Some(link) = &request.options.link else { return Ok(()) };
    let mut followed = None;
    // Another may publish and set the link in between.
    loop {
        let header = Header::current(request.paths(), request.id)?.filter(Header::has_files);
        if followed.replace(header) == Some(header) {
            return Ok(());
        }
        let is_free = remove::is_gone(link);
        if !is_free && !is_own(request, link, header.is_some()) {
            header
                .inspect(|_| log::warn!("{link:?} is left as it is, since it is not the link of {request}"));
            return Ok(());
        }
        match header.map_or_else(|| imp::unlink(link), |header| point(request, link, header, is_free)) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            Err(error) if header.is_none() && is_absent(&error) => {}
            changed => changed.cannot("make the link", link)?,
        }
    }
}

/// Relative if the link lies at the top of the space, so that the two can be moved together.
fn target_of(request: &Request, link: &Path, header: Header) -> PathBuf {
    let (space, result) = (request.space.path(), request.paths().of_fill(request.id, header.generation, ""));
    result.strip_prefix(space).ok().filter(|_| link.parent() == Some(space)).unwrap_or(&result).to_owned()
}

/// Whether it leads to a result of this entry, wherever the space was then. With `may_take_over`, one of
/// another entry of the space will do too: the key may hold a version.
pub(super) fn is_own(request: &Request, link: &Path, may_take_over: bool) -> bool {
    let Ok(target) = fs::read_link(link).map(|target| link.with_file_name(target)) else { return false };
    let (results, own) = (target.parent().unwrap_or(&target), request.paths().of_fill(request.id, 0, ""));
    results.file_name() == own.parent().and_then(Path::file_name)
        || (may_take_over && results.parent() == Some(&request.paths().directory))
}

fn point(request: &Request, link: &Path, header: Header, is_free: bool) -> io::Result<()> {
    let name = format!("{:016x}", SmallHash::of(link.as_os_str().as_encoded_bytes()));
    let note = request.paths().links_to(request.id).join(name);
    let _ = directory::with_parent(&note, || entries::symlink(link, &note, false));
    let create = |at| entries::symlink(&target_of(request, link, header), at, header.tag == head::DIRECTORY);
    if is_free {
        return link.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| create(link));
    }
    let draft = link.with_file_name(format!(".scratch-draft-{}", directory::unique_suffix()));
    create(&draft)?;
    // Windows cannot rename onto a link to a directory.
    let rename = || fs::rename(&draft, link);
    rename().or_else(|_| imp::unlink(link).and_then(|()| rename())).inspect_err(|_| _ = imp::unlink(&draft))
}
