//! What a space's entries mean for its collection.

use std::time::{Duration, SystemTime};

use super::{Options, SpaceInfo};
use crate::cache::store::head::{self, Head};
use crate::cache::store::survey::{self, SurveyedEntry};
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::fs::directory;
use crate::usage::LIFETIME;

/// The summed length of the files of a space's entries, and the disk that they take.
pub(super) fn sizes(space: &SpaceInfo) -> (u64, u64) {
    let paths = space.paths.entries();
    let listed = survey::list(&paths).unwrap_or_default();
    let on_disk = listed.iter().filter_map(|listed| listed.measure(&paths).ok()?).map(|entry| entry.bytes);
    (directory::size(&paths.directory), on_disk.fold(0, u64::saturating_add))
}

/// Its `keep_for`, unless the collection was asked for less than that and less than is usual.
pub(super) fn kept_for(paths: &EntryPaths, id: EntryId, options: &Options) -> Duration {
    let own = Head::skim(&paths.head(id), id).ok().flatten().and_then(|head| head.summary.keep_for);
    match own.map(Duration::from_nanos) {
        Some(own) if options.unused_for >= LIFETIME => own,
        own => own.unwrap_or(Duration::MAX).min(options.unused_for),
    }
}

/// Whether a `keep_for` asks for one of the space's entries to outlast the usual time.
pub(super) fn keep_space(space: &SpaceInfo, options: &Options, now: SystemTime) -> bool {
    let paths = space.paths.entries();
    let is_kept = |entry: SurveyedEntry| {
        let kept_for = kept_for(&paths, entry.id, options);
        kept_for > options.unused_for
            && now.duration_since(head::time_of(entry.used)).is_ok_and(|age| age < kept_for)
    };
    survey::list(&paths)
        .unwrap_or_default()
        .iter()
        .filter_map(|listed| listed.measure(&paths).ok()?)
        .any(is_kept)
}
