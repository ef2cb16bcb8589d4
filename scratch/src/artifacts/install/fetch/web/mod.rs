//! Downloading over HTTP and HTTPS.
//!
//! `ureq-proto` speaks the protocol over connections of our own. A whole client would decode what a
//! server labels as compressed, as soon as any other crate in the build asked it to.

mod connection;
mod cookies;
mod credentials;
mod exchange;
mod netrc;
mod proxy;
mod redirect;
mod request;

pub(super) use self::request::get;
