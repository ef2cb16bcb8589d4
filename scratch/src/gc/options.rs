//! What a collection is asked to do.

use std::time::Duration;

use crate::usage::{DAY, LIFETIME};

/// The limits of a collection.
///
/// Uses are recorded once a day, so a period shorter than that can take a space that was used
/// within it. A space that is held is never taken.
///
/// ```
/// use std::time::Duration;
///
/// let month = Duration::from_secs(30 * 24 * 60 * 60);
/// let options = scratch::gc::Options::new().unused_for(month).max_size(10 << 30).dry_run(true);
/// # assert_ne!(options, Default::default());
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Options {
    pub(super) unused_for: Duration,
    pub(super) orphaned_for: Duration,
    pub(super) max_size: Option<u64>,
    pub(super) dry_run: bool,
}

impl Options {
    /// 90 days unused, 7 days if orphaned, and no limit on size.
    pub fn new() -> Self {
        Self { unused_for: LIFETIME, orphaned_for: 7 * DAY, max_size: None, dry_run: false }
    }

    /// Removes what was not used for this long.
    pub fn unused_for(self, unused_for: Duration) -> Self {
        Self { unused_for, ..self }
    }

    /// Removes what is orphaned and was not used for this long.
    pub fn orphaned_for(self, orphaned_for: Duration) -> Self {
        Self { orphaned_for, ..self }
    }

    /// Removes the least recently used spaces until the rest hold at most this many bytes.
    pub fn max_size(self, bytes: u64) -> Self {
        Self { max_size: Some(bytes), ..self }
    }

    /// Reports what would go, and changes nothing.
    pub fn dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

/// How far the removals of a collection are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The removals that were tried.
    pub done: usize,
    /// The removals that are planned.
    pub total: usize,
}
