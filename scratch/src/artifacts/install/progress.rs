//! How far an installation is.

use std::sync::mpsc;
use std::{panic, thread};

use crate::Context;
use crate::artifacts::{Download, TreeHash, parallel};

/// Browsers and package managers open about as many connections to one host.
const AT_ONCE: usize = 8;

/// One report to the callback of [`ensure_artifact_installed_with`](crate::artifacts::ensure_artifact_installed_with).
///
/// Each attempt starts again at [`Downloading`](Stage::Downloading), with what it can resume as done.
/// An artifact that is there already causes no report.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The artifact's name.
    pub name: &'a str,
    /// Its hash. All zeros while [`add_artifact`](crate::artifacts::add_artifact) has yet to compute it.
    pub hash: TreeHash,
    /// The source that is being tried. It displays as its URL, without credentials.
    pub source: &'a Download,
    /// What is being done.
    pub stage: Stage,
    /// The bytes of the archive that this stage has dealt with.
    pub done: u64,
    /// The archive's length, unless the server keeps it back.
    pub total: Option<u64>,
}

/// The steps of an installation, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// The archive is being fetched.
    Downloading,
    /// Its checksum was right, and it is being unpacked.
    Unpacking,
    /// The tree is being checked and put on disk. This is reported once.
    Verifying,
    /// The artifact is in place.
    Installed,
}

/// The caller's callback.
pub(crate) type Report<'a> = &'a mut dyn FnMut(Progress<'_>);

/// The result of `work` for each item, in order. Several run at once, and their progress reaches the caller's thread.
pub(crate) fn for_several<T: Sync, R: Send>(
    items: &[T],
    progress: Report<'_>,
    work: impl Fn(&T, Report<'_>) -> R + Sync,
) -> Vec<R> {
    let (context, work, (sender, steps)) = (Context::current(), &work, mpsc::sync_channel(AT_ONCE));
    let report = move |Progress { name, hash, source, stage, done, total }: Progress<'_>| {
        let _ = sender.send((name.to_owned(), hash, source.clone(), stage, done, total));
    };
    let all = move || context.run(|| parallel::at_once(items, AT_ONCE, |item| work(item, &mut &report)));
    thread::scope(|scope| {
        // A single item is left to this thread, and so is everything where no other can be started.
        let workers = (items.len() > 1).then(|| thread::Builder::new().spawn_scoped(scope, all));
        let Some(Ok(workers)) = workers else { return items.iter().map(|it| work(it, progress)).collect() };
        for (name, hash, source, stage, done, total) in steps {
            progress(Progress { name: &name, hash, source: &source, stage, done, total });
        }
        workers.join().unwrap_or_else(|panic| panic::resume_unwind(panic))
    })
}
