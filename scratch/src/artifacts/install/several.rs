//! Several downloads at once, whose progress reaches a callback on the caller's thread.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use super::progress::{Progress, Stage};
use crate::Context;
use crate::artifacts::types::{Download, TreeHash};

/// Browsers and package managers open about as many connections to one host.
const AT_ONCE: usize = 8;

enum Message<R> {
    Step { name: String, hash: TreeHash, source: Download, stage: Stage, done: u64, total: Option<u64> },
    Done(usize, R),
}

/// The result of `work` for each item, in order. No thread outlives the call.
pub(crate) fn map<T: Sync, R: Send>(
    context: &Context,
    items: &[T],
    progress: &mut dyn FnMut(Progress<'_>),
    work: impl Fn(&T, &mut dyn FnMut(Progress<'_>)) -> R + Sync,
) -> Vec<R> {
    let mut results = Vec::from_iter(items.iter().map(|_| None));
    let next = AtomicUsize::new(0);
    let take_turns = |sender: mpsc::SyncSender<Message<R>>| {
        let report = &mut |Progress { name, hash, source, stage, done, total }: Progress<'_>| {
            let (name, source) = (name.to_owned(), source.clone());
            let _ = sender.send(Message::Step { name, hash, source, stage, done, total });
        };
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let outcome = items.get(index).map(|item| context.run(|| work(item, report)));
            if outcome.is_none_or(|result| sender.send(Message::Done(index, result)).is_err()) {
                return;
            }
        }
    };
    thread::scope(|scope| {
        let (sender, messages) = mpsc::sync_channel(AT_ONCE);
        for sender in vec![sender; if items.len() > 1 { items.len().min(AT_ONCE) } else { 0 }] {
            let _ = thread::Builder::new().spawn_scoped(scope, || take_turns(sender));
        }
        for message in messages {
            match message {
                Message::Step { name, hash, source, stage, done, total } => {
                    progress(Progress { name: &name, hash, source: &source, stage, done, total });
                }
                Message::Done(index, result) => results[index] = Some(result),
            }
        }
    });
    // A single item is left to this thread, and so is everything where no other can be started.
    items.iter().zip(results).map(|(item, result)| result.unwrap_or_else(|| work(item, progress))).collect()
}
