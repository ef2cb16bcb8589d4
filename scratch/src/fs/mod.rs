//! Locks, atomic replacement, safe removal, and every difference between platforms.

pub(crate) mod directory;
pub(crate) mod draft;
pub(crate) mod durable;
pub(crate) mod lease;
pub(crate) mod lock;
pub(crate) mod lock_file;
#[cfg(feature = "cache")]
mod pause;
pub(crate) mod remove;
#[cfg(any(feature = "preferences", feature = "artifacts"))]
pub(crate) mod replace;
#[cfg(any(feature = "preferences", feature = "artifacts", feature = "cache"))]
#[cfg_attr(not(any(feature = "preferences", feature = "artifacts")), allow(dead_code))]
pub(crate) mod watch;

#[cfg_attr(unix, path = "imp/unix.rs")]
#[cfg_attr(windows, path = "imp/windows.rs")]
pub(crate) mod imp;

#[cfg(feature = "artifacts")]
#[cfg_attr(unix, path = "imp/unix_entries.rs")]
#[cfg_attr(windows, path = "imp/windows_entries.rs")]
pub(crate) mod entries;

#[cfg(not(any(unix, windows)))]
compile_error!("scratch-spaces needs a file system with locks: it supports Unix and Windows");
