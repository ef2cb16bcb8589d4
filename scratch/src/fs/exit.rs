//! Cleaning up what statics hold, since Rust never drops those.

/// Runs `hook` when the process exits, or when the shared library that holds this code is unloaded.
/// Without it, temporary directories and descriptors would be left behind.
#[allow(unsafe_code)]
pub(crate) fn run_at_exit(_hook: extern "C" fn()) {
    #[cfg(any(unix, windows))]
    // SAFETY: the C library runs a hook no later than it unloads the code that holds it.
    unsafe {
        libc::atexit(_hook);
    }
}
