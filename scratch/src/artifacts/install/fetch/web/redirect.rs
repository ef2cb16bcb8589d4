//! Where a redirect leads.

use percent_encoding::{CONTROLS, percent_encode};

use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};
use crate::artifacts::types::url::{Address, ParsedUrl};

impl Address {
    pub(super) fn has_origin_of(&self, other: &Self) -> bool {
        (self.uri.scheme(), self.uri.authority()) == (other.uri.scheme(), other.uri.authority())
    }

    /// Whether what was meant for `earlier` may go here: to the same port, or from plain HTTP's to that of HTTPS.
    pub(super) fn is_server_of(&self, earlier: &Self) -> bool {
        let ends = [earlier, self].map(|it| (it.is_secure(), it.port()));
        self.host() == earlier.host() && (ends[0] == ends[1] || ends == [(false, 80), (true, 443)])
    }

    pub(super) fn is_loopback(&self) -> bool {
        self.host() == "localhost" || self.host().parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback())
    }

    pub(super) fn redirected_to(&self, location: &[u8]) -> AttemptResult<Self> {
        let location = percent_encode(location, CONTROLS).to_string();
        let (scheme, authority) = (self.uri.scheme_str().unwrap_or_default(), self.authority());
        let path = self.uri.path();
        let has_scheme =
            location.find([':', '/', '?', '#']).is_some_and(|end| location[end..].starts_with(':'));
        let url = match location.as_bytes() {
            _ if has_scheme => location,
            [b'/', b'/', ..] => format!("{scheme}:{location}"),
            [b'/', ..] => format!("{scheme}://{authority}{location}"),
            [b'?', ..] => format!("{scheme}://{authority}{path}{location}"),
            _ => format!("{scheme}://{authority}{}/{location}", path.rsplit_once('/').unwrap_or_default().0),
        };
        let Ok(ParsedUrl::Web(mut next)) = ParsedUrl::parse(&without_dot_segments(&url)) else {
            return Err(AttemptFailure::unavailable(
                "it redirects to something other than an http or https URL",
            ));
        };
        if next.credentials.is_none() && next.has_origin_of(self) {
            next.credentials.clone_from(&self.credentials);
        }
        Ok(next)
    }
}

fn without_dot_segments(url: &str) -> String {
    let (path, query) = url.split_at(url.find(['?', '#']).unwrap_or(url.len()));
    let mut segments = Vec::new();
    for segment in path.split('/') {
        match segment {
            "." => {}
            // The first three are the scheme, nothing and the host.
            ".." => segments.truncate(segments.len().max(4) - 1),
            name => segments.push(name),
        }
    }
    // What ends in dots names a folder.
    segments.join("/") + if path.ends_with("/.") || path.ends_with("/..") { "/" } else { "" } + query
}
