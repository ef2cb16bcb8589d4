//! `const_preference!`, `build::preferences!` and `embed_preferences!`, in crates that Cargo builds.

mod build_scripts;
mod embedding;
mod finding;
mod projects;
mod rebuilding;
mod sharing;
mod values;
