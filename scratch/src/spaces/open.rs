//! From a package and a key to a directory.

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;
use std::{fs, io};

use scratch_manifest::key::Key;

use super::{ownership, stand_in};
use crate::context::layout::{SpacePaths, SpacesRoot};
use crate::error::IoContext;
use crate::error::depots::BOOKS_INSIDE;
use crate::fs::lease::Lease;
use crate::fs::{directory, draft, entries, imp, modes};
use crate::usage::{self, DAY};
use crate::{Context, Error, Package, Result};

/// The first line is the signature that backup tools look for.
const CACHE_TAG: &str = "Signature: 8a477f597d28d172789f06886806bc55\n\
    # Made by scratch-spaces. Programs can rebuild all of this, so backups may skip it.\n";

pub(crate) struct Opened {
    pub(super) paths: SpacePaths,
    /// `None` where the depot is read-only or has no locks.
    pub(super) lease: Option<Arc<Lease>>,
    /// `None` if someone deleted the directory at once.
    pub(super) identity: Option<imp::Identity>,
    pub(super) next_record: SystemTime,
    /// Whether the space stays held if its lease file is deleted.
    pub(super) is_anchored: bool,
    /// Runs the automatic collection if it is due. `None` for a space outside any depot.
    #[cfg_attr(not(feature = "cache"), expect(dead_code))]
    pub(super) collect: Option<fn(&Context)>,
}

impl Opened {
    /// One that is not collected, and so needs no lease and no record.
    pub(super) fn outside(paths: SpacePaths) -> Self {
        let (identity, next_record) = (directory::identity(&paths.directory), SystemTime::now() + DAY);
        Self { paths, lease: None, identity, next_record, is_anchored: false, collect: None }
    }

    /// What `open` gives, or else a stand-in for the space at `paths`.
    fn or_stand_in(context: &Context, paths: &SpacePaths, open: &dyn Fn() -> Result<Self>) -> Self {
        let opened = context.has_cache().then(open).and_then(|it| it.inspect_err(stand_in::warn).ok());
        opened.unwrap_or_else(|| Self::outside(stand_in::create(paths)))
    }
}

/// The space in a directory of the caller's.
pub(super) fn at(given: &Path) -> Result<Opened> {
    if !imp::HAS_FILES || given.is_file() {
        let kind = if imp::HAS_FILES { io::ErrorKind::NotADirectory } else { io::ErrorKind::Unsupported };
        return Err(Error::io("open", given, kind.into()));
    }
    let paths = SpacePaths::inside(std::path::absolute(given).cannot("open the directory", given)?);
    Ok(Opened::or_stand_in(&Context::current(), &paths, &|| {
        let books = paths.directory.join(BOOKS_INSIDE);
        if !books.join(".gitignore").exists() {
            ownership::create(&paths)?;
            // Where this fails, the first fill finds out too.
            let _ = furnish(&books);
        }
        Ok(Opened::outside(paths.clone()))
    }))
}

/// Also makes private the books that an earlier release left to the umask.
fn furnish(books: &Path) -> io::Result<()> {
    directory::create(books)?;
    entries::set_mode(books, if modes::is_groups(books) { 0o2770 } else { 0o700 })?;
    draft::write_unsynced(&books.join("CACHEDIR.TAG"), CACHE_TAG)?;
    draft::write_unsynced(&books.join(".gitignore"), "*\n")
}

/// `collect` is the automatic collection, which a new space or a new entry sets off.
pub(crate) fn open(
    context: &Context,
    caller: &Package,
    namespace: &Package,
    key: &Key,
    collect: fn(&Context),
) -> Result<Opened> {
    let root = if imp::HAS_FILES { context.spaces().unwrap_or_default() } else { context.spaces()? };
    let paths = root.space(namespace.uuid(), key);
    let directory = &paths.directory;
    Ok(Opened::or_stand_in(context, &paths, &|| {
        context.spaces()?;
        // The lease comes first: whatever directory exists after this, no collection will take.
        let lease = Lease::acquire_where_possible(&paths.lease());
        let lease = lease.map_err(|error| error.within(&format!("cannot hold {}", directory.display())))?;
        let found = fs::metadata(directory).ok().filter(fs::Metadata::is_dir);
        let readable = found.as_ref().map_or(Ok(()), |found| imp::check_readable(directory, found));
        readable.cannot("open the scratch space", directory).map_err(Error::with_access_advice)?;
        let is_new = found.is_none() && create(&root, &paths)?;
        let identity =
            found.map(|it| imp::identity(directory, &it)).or_else(|| directory::identity(directory));

        let next_record = usage::note_use(context, &paths.record(), namespace.name(), caller);
        if next_record.is_none() && !is_new {
            ownership::mark(&paths);
        }
        let next_record = next_record.unwrap_or_else(|| SystemTime::now() + DAY);
        let is_anchored = lease.as_ref().is_some_and(|lease| lease.anchor(&paths.marks));
        if is_new {
            collect(context);
        }
        Ok(Opened { paths: paths.clone(), lease, identity, next_record, is_anchored, collect: Some(collect) })
    }))
}

fn create(root: &SpacesRoot, paths: &SpacePaths) -> Result<bool> {
    let is_new = ownership::create(paths)?;
    let tag = root.cache_tag();
    // A directory that the caller chose may hold other things, which backups must not skip.
    if !root.is_moved && fs::symlink_metadata(&tag).map_or(true, |tag| tag.is_file() && tag.len() == 0) {
        let _ = fs::write(tag, CACHE_TAG);
    }
    Ok(is_new)
}
