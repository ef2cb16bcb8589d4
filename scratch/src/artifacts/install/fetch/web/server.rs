//! What a URL says about its server.

use std::net::IpAddr;

use reqwest::Url;

pub(super) fn is_secure(url: &Url) -> bool {
    url.scheme() == "https"
}

/// An IPv6 address is without its brackets.
pub(super) fn host(url: &Url) -> &str {
    url.host_str().unwrap_or_default().trim_matches(['[', ']'])
}

pub(super) fn is_loopback(url: &Url) -> bool {
    host(url) == "localhost" || host(url).parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

/// Whether what was meant for `earlier` may go to `url`: to the same port, or from plain HTTP's to that of HTTPS.
pub(super) fn is_same(url: &Url, earlier: &Url) -> bool {
    let is_upgrade = is_secure(url) && url.port().is_none() && earlier.port().is_none();
    url.origin() == earlier.origin() || (is_upgrade && host(url) == host(earlier))
}
