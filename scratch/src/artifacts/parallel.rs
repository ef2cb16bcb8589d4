//! Doing the same to many items, on several threads.
//!
//! A pool such as rayon's would outlive the call, and could start a task that waits for a lock which its thread holds.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use crate::Context;
use crate::fs::locked;

/// The result of `work` for each item, in order, from so many `threads` in the caller's context.
pub fn at_once<T: Sync, R: Send>(items: &[T], threads: usize, work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let (context, next) = (Context::current(), AtomicUsize::new(0));
    let results = Vec::from_iter(items.iter().map(|_| Mutex::new(None)));
    let take_turns = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for index in indices.take_while(|index| *index < items.len()) {
            *locked(&results[index]) = Some(work(&items[index]));
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads.min(items.len()) {
            // Where no thread can be started, this one does it all.
            let _ = thread::Builder::new().spawn_scoped(scope, || context.run(take_turns));
        }
        take_turns();
    });
    results.iter().filter_map(|result| locked(result).take()).collect()
}
