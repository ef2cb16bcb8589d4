//! Downloading over HTTP and HTTPS. reqwest makes each request; where it goes and what it carries is decided here.

mod client;
mod cookies;
mod credentials;
mod netrc;
mod proxy;
mod request;
mod server;

pub(super) use self::request::get;
