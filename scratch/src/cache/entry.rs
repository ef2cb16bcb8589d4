//! The handle to a cached file or directory.

use std::ffi::OsStr;
use std::fmt;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::request::{Provenance, Request};
use super::store::Hold;
use crate::Space;

/// A cached file or directory, from [`Space::entry`]. Read it, but do not change it.
///
/// It dereferences to a [`Path`] and is cheap to clone. While a handle lives, the files stay as they are,
/// through a refresh, [`forget`](crate::EntryBuilder::forget), eviction and collection.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let words = scratch::get_scratch!("lists")?.entry("words").dir(|dir| std::fs::write(dir.join("en"), "a b"))?;
/// assert_eq!(std::fs::read_to_string(words.join("en"))?, "a b");
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
#[derive(Clone)]
pub struct Entry {
    path: Arc<Path>,
    hold: Option<Arc<Hold>>,
    pub(crate) provenance: Provenance,
    /// The files that it depends on.
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) space: Space,
}

impl Entry {
    /// Without a hold, it is what the request adopts.
    pub(super) fn new(request: &Request, hold: Option<Arc<Hold>>, provenance: Provenance) -> Self {
        let adopted = || request.options.adopted.clone().unwrap_or_default().into();
        let path = hold.as_ref().map_or_else(adopted, |hold| Arc::clone(&hold.location.path));
        let inputs = [&request.dependencies.files[..], &request.dependencies.contents].concat();
        Self { path, hold, provenance, inputs, space: request.space.clone() }
    }

    /// The file or directory.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A path that all results of this entry have in common, and no other entry has.
    pub(crate) fn lasting_name(&self) -> &Path {
        self.parent().filter(|_| self.hold.is_some()).unwrap_or(self)
    }

    /// When the fill that made it began.
    pub fn made_at(&self) -> SystemTime {
        self.provenance.made_at
    }

    /// Whether it is stale by the options of this call. Only a peek, `stale_on_error` and `stale_while_filling`
    /// return such a result.
    pub fn is_stale(&self) -> bool {
        self.provenance.is_stale
    }

    /// Whether this call ran the fill.
    pub fn was_filled(&self) -> bool {
        self.provenance.was_filled
    }
}

impl Deref for Entry {
    type Target = Path;

    fn deref(&self) -> &Path {
        self.path()
    }
}

impl AsRef<Path> for Entry {
    fn as_ref(&self) -> &Path {
        self.path()
    }
}

impl AsRef<OsStr> for Entry {
    fn as_ref(&self) -> &OsStr {
        self.as_os_str()
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.path() == other.path()
    }
}

impl Eq for Entry {}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entry").field("path", &self.path()).field("is_stale", &self.is_stale()).finish()
    }
}
