//! What a space's entries are.

use std::time::SystemTime;

use super::records::SharedRecords;
use super::store::{EntryPaths, EntryStore, Summary, SurveyedEntry, eviction, head, survey};
use crate::{Result, Space};

/// One entry or batch, as it was when [`Space::entries`] listed it.
#[derive(Clone, Debug)]
pub struct EntryInfo {
    paths: EntryPaths,
    entry: SurveyedEntry,
    label: Option<String>,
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
        list(&EntryStore::of(self).paths)
    }
}

pub(crate) fn list(paths: &EntryPaths) -> Result<Vec<EntryInfo>> {
    let mut all = Vec::new();
    let info = |entry, summary: Summary| EntryInfo { paths: paths.clone(), entry, label: summary.label };
    survey::read_all(paths, &mut |entry, summary| all.push(info(entry, summary)))?;
    scratch_manifest::sort_by(&mut all, |left, right| right.entry.used.cmp(&left.entry.used));
    Ok(all)
}

impl EntryInfo {
    /// Its [`label`](crate::EntryBuilder::label), or a batch's name. It is as the program gave it, so escape it
    /// before it goes to a terminal.
    pub fn label(&self) -> Option<&str> {
        self.label.as_deref()
    }

    /// The disk that it takes, in whole blocks. That is what a limit counts.
    pub fn bytes(&self) -> u64 {
        self.entry.bytes
    }

    /// When the fill that made it began.
    pub fn made_at(&self) -> SystemTime {
        head::time_of(self.entry.header.made)
    }

    /// When it was last used. A very busy process may write that down up to an hour late.
    pub fn last_used(&self) -> SystemTime {
        head::time_of(self.entry.used)
    }

    /// Removes it. A result that has taken its place since it was listed stays, and a running fill goes on.
    ///
    /// # Errors
    /// If the depot cannot be written.
    pub fn forget(&self) -> Result<()> {
        if eviction::remove_if(&self.paths, self.entry.id, &|now| Ok(now.header == self.entry.header))? {
            // A batch that is open would else go on serving its results.
            SharedRecords::of(&self.paths, self.entry.id).lock().load(&Summary::default(), Vec::new());
        }
        Ok(())
    }

    #[doc(hidden)]
    pub fn id(&self) -> String {
        format!("{:032x}", self.entry.id.0)
    }
}
