//! Downloading over HTTP and HTTPS.
//!
//! `httparse` reads the heads of responses, over connections of our own. A whole client would decode what a
//! server labels as compressed, as soon as any other crate in the build asked it to.

mod body;
mod connection;
mod cookies;
mod credentials;
mod exchange;
mod netrc;
mod proxy;
mod redirect;
mod request;

pub(super) use self::request::get;
