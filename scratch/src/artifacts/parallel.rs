//! Doing the same to many items, on several threads.

use std::convert::Infallible;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{panic, thread};

use crate::Context;

/// Keeps the buffers of a very large machine within a few megabytes.
const MAX_THREADS: usize = 128;

/// The result of `work` for each item, in order, from so many `threads` in the caller's context.
pub fn at_once<T: Sync, R: Send>(items: &[T], threads: usize, work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let context = Context::current();
    let Ok(results) = map(items, threads, |item, _| Ok::<R, Infallible>(context.run(|| work(item))));
    results
}

/// [`map`] on all cores.
pub(super) fn each_file<T: Sync, R: Send>(
    files: &[T],
    work: impl Fn(&T, &mut Vec<u8>) -> crate::Result<R> + Sync,
) -> crate::Result<Vec<R>> {
    map(files, thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS), work)
}

/// The result of `work` for each item, in order. Each thread has a buffer of its own to lend it.
/// The first error stops the rest, and no thread outlives the call.
fn map<T: Sync, R: Send, E: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T, &mut Vec<u8>) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E> {
    let next = AtomicUsize::new(0);
    let take_turns = || -> Result<Vec<(usize, R)>, E> {
        let (mut results, mut buffer) = (Vec::new(), Vec::new());
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(index) else { return Ok(results) };
            let result = work(item, &mut buffer).inspect_err(|_| next.store(items.len(), Ordering::Relaxed));
            results.push((index, result?));
        }
    };
    let shares = thread::scope(|scope| {
        // Where no thread can be started, this one does it all.
        let start = |_| thread::Builder::new().spawn_scoped(scope, take_turns).ok();
        let others = Vec::from_iter((1..threads.min(items.len())).filter_map(start));
        let own = take_turns();
        let joined =
            others.into_iter().map(|it| it.join().unwrap_or_else(|panic| panic::resume_unwind(panic)));
        joined.chain([own]).collect::<Result<Vec<_>, E>>()
    })?;
    let mut results: Vec<_> = shares.into_iter().flatten().collect();
    results.sort_by_key(|(index, _)| *index);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}
