//! Artifacts, on real files, processes and loopback servers.

#[cfg(feature = "download")]
mod adding;
mod archives;
mod bad_archives;
mod bad_zips;
mod binding;
#[cfg(feature = "consumers")]
mod build_scripts;
mod collection;
#[cfg(feature = "download")]
mod cookies;
mod creating;
#[cfg(feature = "download")]
mod credentials;
mod damage;
#[cfg(feature = "download")]
mod downloads;
mod entries;
mod formats;
mod hashing;
#[cfg(feature = "download")]
mod hosts;
mod installing;
#[cfg(feature = "consumers")]
mod macros;
#[cfg(feature = "download")]
mod mirrors;
#[cfg(feature = "download")]
mod netrc;
mod overrides;
mod ownership;
mod pax;
mod platforms;
mod processes;
mod recorded;
#[cfg(feature = "download")]
mod resuming;
#[cfg(feature = "download")]
mod routes;
mod samples;
#[cfg(feature = "download")]
mod server;
#[cfg(all(feature = "download", feature = "consumers"))]
mod trip;
