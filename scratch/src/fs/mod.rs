//! Locks, atomic replacement, safe removal, and every difference between platforms.
// Each feature uses a part of it.
#![cfg_attr(not(all(feature = "shared", feature = "preferences")), allow(dead_code, unused_imports))]

#[cfg(any(feature = "load-preferences", feature = "artifacts"))]
#[path = "imp/access_list.rs"]
mod access_list;
#[cfg(feature = "cache")]
pub(crate) mod background;
pub(crate) mod directory;
pub(crate) mod draft;
pub(crate) mod exit;
#[path = "imp/file_lock.rs"]
pub(crate) mod file_lock;
pub(crate) mod kept;
pub(crate) mod lease;
pub(crate) mod lock;
pub(crate) mod lock_file;
pub(crate) mod modes;
pub(crate) mod remove;
#[cfg(any(feature = "load-preferences", feature = "artifacts"))]
pub(crate) mod replace;
pub(crate) mod walk;
pub(crate) mod watch;

#[cfg(any(unix, windows))]
#[path = "imp/plain.rs"]
mod plain;

#[cfg_attr(unix, path = "imp/unix.rs")]
#[cfg_attr(windows, path = "imp/windows.rs")]
#[cfg_attr(not(any(unix, windows)), path = "imp/plain.rs")]
pub(crate) mod imp;

#[path = "imp/entries.rs"]
pub(crate) mod entries;

#[cfg(feature = "cache")]
#[path = "imp/program.rs"]
pub(crate) mod program;

/// No state here is left half changed by a panic, so a poisoned mutex is as good as any.
pub(crate) fn locked<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
