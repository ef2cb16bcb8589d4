//! Preferences in build scripts.
