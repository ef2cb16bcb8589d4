//! What a space's entries are.

use std::time::SystemTime;

use super::records::Records;
use super::store::head::{self, Facts, Header};
use super::store::state::EntryStore;
use super::store::{eviction, survey};
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::{Result, Space};

/// One entry or batch, as it was when [`Space::entries`] listed it.
#[derive(Clone, Debug)]
pub struct EntryInfo {
    paths: EntryPaths,
    id: EntryId,
    label: Option<String>,
    bytes: u64,
    header: Header,
    last_used: SystemTime,
}

impl Space {
    /// Its entries and batches, the most recently used first. Listing is no use of them.
    ///
    /// ```
    /// # scratch::Context::temporary()?.run(|| {
    /// let pages = scratch::get_scratch!("pages")?;
    /// pages.entry("tar").label("tar").put(&"An archiver.".to_owned())?;
    /// for entry in pages.entries()?.iter().filter(|entry| entry.label() == Some("tar")) {
    ///     entry.forget()?;
    /// }
    /// assert!(pages.entries()?.is_empty());
    /// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// If they cannot be read.
    pub fn entries(&self) -> Result<Vec<EntryInfo>> {
        list(&self.entries_state(EntryStore::of).paths)
    }
}

pub(crate) fn list(paths: &EntryPaths) -> Result<Vec<EntryInfo>> {
    let mut entries = Vec::new();
    for survey::Listed { id, .. } in survey::list(paths)? {
        entries.extend(Facts::read(&paths.head(id), id)?.map(|(Facts { header, label, .. }, file)| {
            EntryInfo {
                paths: paths.clone(),
                id,
                label,
                bytes: header.size(file.len()),
                header,
                last_used: head::time_of(head::modified(&file)),
            }
        }));
    }
    scratch_manifest::sort_by(&mut entries, |left, right| right.last_used.cmp(&left.last_used));
    Ok(entries)
}

impl EntryInfo {
    /// Its [`label`](crate::EntryBuilder::label), or a batch's name. It is as the program gave it, so escape it
    /// before it goes to a terminal.
    pub fn label(&self) -> Option<&str> {
        self.label.as_deref()
    }

    /// The disk that it takes, in whole blocks. That is what a limit counts.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// When the fill that made it began.
    pub fn made_at(&self) -> SystemTime {
        head::time_of(self.header.made)
    }

    /// When it was last used. A very busy process may write that down up to an hour late.
    pub fn last_used(&self) -> SystemTime {
        self.last_used
    }

    /// Removes it. A result that has taken its place since it was listed stays, and a running fill goes on.
    ///
    /// # Errors
    /// If the depot cannot be written.
    pub fn forget(&self) -> Result<()> {
        if eviction::remove_if(&self.paths, self.id, &|header, _| Ok(*header == self.header))? {
            // A batch that is open would else go on serving its results.
            Records::of(self.paths.head(self.id)).merge(None);
        }
        Ok(())
    }

    #[doc(hidden)]
    pub fn id(&self) -> String {
        format!("{:032x}", self.id.0)
    }
}
