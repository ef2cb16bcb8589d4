//! Telling a program when its preferences change.
//!
//! It loads again several times a second, which costs one `stat` for each file. Unlike the system's
//! notifications, that also sees links that are replaced, new directories and network file systems.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::cache::load_unnoted;
use crate::preferences::snapshot::Preferences;
use crate::{Context, Package, Result};

const INTERVAL: Duration = Duration::from_millis(200);
/// An editor may empty a file before it writes it, so a change counts once it has stood this long.
const SETTLING: Duration = Duration::from_millis(80);
/// A file that never comes to rest is reported all the same.
const MAX_SETTLINGS: usize = 5;

/// Watches for as long as it lives. Dropping it waits for a running callback, and ends the thread.
#[derive(Debug)]
#[must_use = "the watching ends when this is dropped"]
pub struct Watcher {
    is_stopped: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for Watcher {
    #[inline]
    fn drop(&mut self) {
        self.is_stopped.store(true, Ordering::Release);
        // The callback itself may drop it.
        if let Some(watching) = self.thread.take().filter(|it| it.thread().id() != thread::current().id()) {
            watching.thread().unpark();
            let _ = watching.join();
        }
    }
}

/// What a load came to.
#[derive(PartialEq)]
enum State {
    Loads(Preferences),
    /// The error and the file at fault, since two edits may be broken in the same way.
    Broken(String, Option<Vec<u8>>),
}

impl State {
    #[inline]
    fn of(loaded: &Result<Preferences>) -> Self {
        let contents = |path: &Path| path.is_file().then(|| std::fs::read(path).ok())?;
        match loaded {
            Ok(preferences) => Self::Loads(preferences.clone()),
            Err(error) => Self::Broken(error.to_string(), error.path().and_then(contents)),
        }
    }
}

/// [`watch_preferences!`](crate::watch_preferences!) for any package.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let solver = scratch::Package::named("solver")?;
/// let _watcher = scratch::watch_preferences(&solver, |loaded| println!("{loaded:?}"))?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the preferences do not load now, or no thread can be started.
pub fn watch_preferences(
    package: &Package,
    mut callback: impl FnMut(Result<Preferences>) + Send + 'static,
) -> Result<Watcher> {
    let (package, context) = (*package, Context::current());
    let mut told = State::Loads(load_unnoted(&package)?);
    let is_stopped = Arc::new(AtomicBool::new(false));
    let stop = is_stopped.clone();
    let mut watch = move || -> Option<()> {
        loop {
            pause(INTERVAL, &stop)?;
            let mut loaded = load_unnoted(&package);
            let mut state = State::of(&loaded);
            for _ in 0..MAX_SETTLINGS {
                if state == told {
                    break;
                }
                pause(SETTLING, &stop)?;
                loaded = load_unnoted(&package);
                if std::mem::replace(&mut state, State::of(&loaded)) == state {
                    break;
                }
            }
            if state != told {
                told = state;
                callback(loaded);
            }
        }
    };
    let thread =
        thread::Builder::new().name("scratch-watch".to_owned()).spawn(move || _ = context.run(&mut watch))?;
    Ok(Watcher { is_stopped, thread: Some(thread) })
}

/// `None` once the watcher is dropped.
#[inline]
fn pause(period: Duration, is_stopped: &AtomicBool) -> Option<()> {
    let end = Instant::now() + period;
    while !is_stopped.load(Ordering::Acquire) {
        let Some(rest) = end.checked_duration_since(Instant::now()) else { return Some(()) };
        thread::park_timeout(rest);
    }
    None
}
