//! Listing spaces, and collecting those that were abandoned.
//!
//! A space that nobody holds is removed when it is
//! 1. unused for 90 days, or
//! 2. orphaned and unused for 7: the executable of each recorded user is gone, and its project is
//!    gone or no longer has the package in `Cargo.lock`, or
//! 3. the least recently used, while the spaces exceed a size that you give.
//!
//! Creating a space runs a short collection by the first two rules, at most daily, so a program
//! need not call anything here.
//!
//! With the feature `cache`, entries go one by one under the first and third rules. So a space goes whole
//! under the third only if removing all entries would not be enough. Entries count by the disk that they take,
//! and other files by their length. A `keep_for` beyond 90 days also keeps its space from counting as unused.
//!
//! With the feature `artifacts`, an artifact is removed when it is unused for those 90 days, no recorded
//! `Artifacts.toml` needs it, and it can be downloaded again. A size does not apply to artifacts.
//!
//! In doubt, a space stays. A user on another host, behind a missing permission or without a sound `Cargo.lock`
//! is not gone, and a record from the future or from a later release removes nothing. A space stays held if a
//! cleaner deletes its lease, and after a `fork` parent and child each hold it. Removal renames it first, so
//! nobody sees half of it, and the next collection finishes one that was interrupted.
//!
//! ```
//! use scratch::gc;
//! # scratch::Context::temporary()?.run(|| {
//! let space = scratch::get_scratch(&scratch::package!(), "downloads")?;
//! std::fs::write(space.join("big"), [0; 4096])?;
//! drop(space);
//!
//! let report = gc::collect(&gc::Options::new().max_size(1024))?;
//! assert_eq!(report.removed[0].reason, gc::Reason::OverSize);
//! assert_eq!(report.bytes(), 4096);
//! # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
//! ```

#[cfg(feature = "artifacts")]
mod artifacts;
pub(crate) mod automatic;
#[cfg(feature = "cache")]
mod entries;
mod listing;
mod options;
mod plan;
mod report;
mod survey;
#[cfg(feature = "cache")]
mod trimming;

#[cfg(feature = "load-preferences")]
pub(crate) use self::listing::list_used_by;
pub use self::listing::{SpaceInfo, list, list_package};
pub use self::options::{Options, Progress};
pub use self::report::{Failure, Item, Reason, Removal, Report};
use crate::{Context, Result};

/// Collects the spaces and artifacts of the depot that is written.
///
/// What cannot be removed is named in the report and stops nothing else.
///
/// # Errors
/// If there is no depot, or its list of spaces cannot be read.
pub fn collect(options: &Options) -> Result<Report> {
    collect_with_progress(options, |_| {})
}

/// [`collect`], telling `progress` how far it is.
///
/// ```
/// use scratch::gc::{Options, collect_with_progress};
/// # scratch::Context::temporary()?.run(|| {
/// collect_with_progress(&Options::new(), |step| eprintln!("{} of {}", step.done, step.total))?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`collect`].
pub fn collect_with_progress(options: &Options, mut progress: impl FnMut(Progress)) -> Result<Report> {
    collect_all(&Context::current(), options, &mut progress)
}

fn collect_all(context: &Context, options: &Options, progress: &mut dyn FnMut(Progress)) -> Result<Report> {
    // First, since a plan reads the clock, and a browser has neither.
    let root = context.spaces()?;
    let mut plan = plan::Plan::new(options, None);
    plan.add_all_spaces(&root)?;
    #[cfg(feature = "artifacts")]
    if let Ok(root) = crate::artifacts::store::held::writable_root(context) {
        plan.add_artifacts(context, &root).unwrap_or_else(|error| plan.report.fail(root.artifacts, error));
    }
    plan.carry_out(progress);
    #[cfg(feature = "cache")]
    plan.trim_entries("");
    Ok(plan.report)
}
