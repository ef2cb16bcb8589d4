//! Working on the bindings of several packages at once.

use std::thread;

use scratch::Context;

/// Each of them may have several downloads under way.
const FILES_AT_ONCE: usize = 4;

/// The result of `work` for each file, in order.
pub(super) fn at_once<T: Sync, R: Send>(files: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let (context, work) = (&Context::current(), &work);
    thread::scope(|scope| {
        let shares = files.chunks(files.len().div_ceil(FILES_AT_ONCE).max(1));
        let threads =
            shares.map(|share| scope.spawn(move || context.run(|| Vec::from_iter(share.iter().map(work)))));
        let threads = Vec::from_iter(threads).into_iter();
        threads
            .flat_map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}
