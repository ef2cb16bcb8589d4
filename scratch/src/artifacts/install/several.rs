//! Several downloads at once, whose progress reaches a callback on the caller's thread.

use std::sync::mpsc;
use std::{panic, thread};

use super::progress::Progress;
use crate::Context;
use crate::artifacts::parallel;

/// Browsers and package managers open about as many connections to one host.
const AT_ONCE: usize = 8;

/// The result of `work` for each item, in order. No thread outlives the call.
pub(crate) fn map<T: Sync, R: Send>(
    context: &Context,
    items: &[T],
    progress: &mut dyn FnMut(Progress<'_>),
    work: impl Fn(&T, &mut dyn FnMut(Progress<'_>)) -> R + Sync,
) -> Vec<R> {
    let (work, (sender, steps)) = (&work, mpsc::sync_channel(AT_ONCE));
    let work_on_all = move || {
        let report = |Progress { name, hash, source, stage, done, total }: Progress<'_>| {
            let _ = sender.send((name.to_owned(), hash, source.clone(), stage, done, total));
        };
        context.run(|| parallel::at_once(items, AT_ONCE, |item| work(item, &mut &report)))
    };
    thread::scope(|scope| {
        // A single item is left to this thread, and so is everything where no other can be started.
        let Some(Ok(workers)) =
            (items.len() > 1).then(|| thread::Builder::new().spawn_scoped(scope, work_on_all))
        else {
            return items.iter().map(|item| work(item, progress)).collect();
        };
        for (name, hash, source, stage, done, total) in steps {
            progress(Progress { name: &name, hash, source: &source, stage, done, total });
        }
        workers.join().unwrap_or_else(|panic| panic::resume_unwind(panic))
    })
}
