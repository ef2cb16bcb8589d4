//! Preferences at compile time.
