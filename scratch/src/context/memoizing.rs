//! Noticing that a memoized function reads preferences, which its key does not cover.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static RUNNING: Cell<Option<&'static Memoizing>> = const { Cell::new(None) };
}

#[derive(Debug)]
pub(crate) struct Memoizing {
    function: &'static str,
    /// Its author has been told, or has given it a `key`.
    is_settled: AtomicBool,
}

impl Memoizing {
    pub(crate) const fn new(function: &'static str, has_key: bool) -> Self {
        Self { function, is_settled: AtomicBool::new(has_key) }
    }

    pub(crate) fn run<T>(&'static self, body: impl FnOnce() -> T) -> T {
        struct Restore(Option<&'static Memoizing>);
        impl Drop for Restore {
            fn drop(&mut self) {
                RUNNING.set(self.0);
            }
        }
        let _outer = Restore(RUNNING.replace(Some(self)));
        body()
    }
}

#[cfg_attr(not(feature = "preferences"), allow(dead_code))]
pub(crate) fn note_read_of_preferences() {
    if let Some(running) = RUNNING.get().filter(|running| !running.is_settled.swap(true, Ordering::Relaxed)) {
        log::warn!(
            "the memoized function `{}` reads preferences, and keeps its results when they change; \
             name them in `memoize(key = …)`, or pass them as arguments",
            running.function
        );
    }
}
