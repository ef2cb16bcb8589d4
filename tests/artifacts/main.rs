//! Artifacts, on real files, processes and loopback servers.

mod archives;
mod bad_archives;
mod binding;
mod collection;
mod creating;
#[cfg(feature = "download")]
mod downloads;
mod hashing;
mod installing;
mod macros;
mod overrides;
mod platforms;
mod processes;
#[cfg(feature = "download")]
mod routes;
mod samples;
#[cfg(feature = "download")]
mod server;
#[cfg(feature = "download")]
mod trip;
