//! Noticing a blocking call that keeps the very task from running that it waits for.
//!
//! That a thread was the last to poll a fill proves nothing, since a runtime may go on with it on another.
//! So the task is woken, and only one that no other thread takes up counts as stuck.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::Waker;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use crate::fs::pause;
use crate::{Error, ErrorKind, Result};

/// How long the runtime's other threads may be busy.
const PATIENCE: Duration = Duration::from_secs(2);

/// By the path of its claim, the thread that last polled each fill.
type Fills = Option<HashMap<PathBuf, (ThreadId, Waker)>>;

fn fills() -> MutexGuard<'static, Fills> {
    static FILLS: Mutex<Fills> = Mutex::new(None);
    FILLS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Says, until it drops, that an async fill is waiting to be polled again.
pub(crate) struct Suspended<'a>(&'a Path);

impl<'a> Suspended<'a> {
    pub(crate) fn here(claim: &'a Path, waker: &Waker) -> Self {
        let fill = (thread::current().id(), waker.clone());
        let _replaced = fills().get_or_insert_default().insert(claim.to_owned(), fill);
        Self(claim)
    }
}

impl Drop for Suspended<'_> {
    fn drop(&mut self) {
        // Dropping a waker runs the runtime's code, so that happens outside the lock.
        let _removed = fills().as_mut().and_then(|fills| fills.remove(self.0));
    }
}

/// Called before this thread blocks on `claim`.
pub(crate) fn refuse_if_stuck(claim: &Path, subject: &dyn Display) -> Result<()> {
    let left_here = || {
        let fills = fills();
        let (poller, waker) = fills.as_ref()?.get(claim)?;
        (*poller == thread::current().id()).then(|| waker.clone())
    };
    let Some(waker) = left_here() else { return Ok(()) };
    let started = Instant::now();
    // From another thread, since a runtime keeps a task for the thread that woke it.
    pause::wake_at(started, &waker);
    while left_here().is_some() {
        if started.elapsed() >= PATIENCE {
            let message = format!(
                "a task on this thread is filling {subject}, so a blocking call for it would wait for ever; \
                 use `value_async`, `file_async` or `dir_async`"
            );
            return Err(Error::new(ErrorKind::Nested, message).at(claim));
        }
        thread::sleep(Duration::from_millis(1));
    }
    Ok(())
}
