//! Constants, build scripts and compiled-in preferences, in crates that Cargo builds.

mod build_scripts;
mod finding;
mod installing;
mod projects;
mod rebuilding;
mod secrets;
mod sharing;
mod shipping;
mod sources;
mod values;
