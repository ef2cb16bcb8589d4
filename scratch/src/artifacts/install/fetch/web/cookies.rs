//! The cookies of one download, as a sign-in sets them before it redirects back.
//!
//! They follow the rules of credentials: each goes only to the server that set it, whatever its `Domain`. So
//! there is no list of public suffixes to know, and no crate is needed.

use std::time::{SystemTime, UNIX_EPOCH};

use crate::artifacts::types::url::Address;

/// Servers refuse a longer header.
const MAX_BYTES: usize = 32 << 10;
const MEAN_YEAR_SECONDS: u64 = 31_556_952;

/// Those with longer paths come first, which is the order that they are sent in.
#[derive(Default)]
pub(super) struct Cookies(Vec<Cookie>);

struct Cookie {
    server: Address,
    path: String,
    name: Vec<u8>,
    value: Vec<u8>,
    needs_tls: bool,
}

impl Cookies {
    /// Takes in one `Set-Cookie` header.
    pub(super) fn set(&mut self, server: &Address, header: &[u8]) {
        let (pair, attributes) = split_at(header, b';').unwrap_or((header, b""));
        let Some((name, value)) = split_at(pair, b'=').filter(|(name, _)| !name.is_empty()) else { return };
        let attributes = String::from_utf8_lossy(attributes);
        let attribute = |wanted: &str| {
            let mut all = attributes.rsplit(';').map(|part| part.split_once('=').unwrap_or((part, "")));
            let (_, value) = all.find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted))?;
            Some(value.trim().trim_matches('"'))
        };
        let folder = server.uri.path().rsplit_once('/').map(|(folder, _)| folder).filter(|it| !it.is_empty());
        let path =
            attribute("path").filter(|path| path.starts_with('/')).or(folder).unwrap_or("/").to_owned();
        let has_expired = match attribute("max-age").and_then(|seconds| seconds.parse::<i64>().ok()) {
            Some(seconds) => seconds <= 0,
            None => attribute("expires").and_then(is_past) == Some(true),
        };
        self.0.retain(|old| !(old.name == name && old.path == path && server.is_server_of(&old.server)));
        let bytes: usize = self.0.iter().map(|cookie| cookie.name.len() + cookie.value.len() + 3).sum();
        if !has_expired && bytes + header.len() <= MAX_BYTES {
            let index = self.0.partition_point(|old| old.path.len() >= path.len());
            let (name, value, needs_tls) = (name.to_vec(), value.to_vec(), attribute("secure").is_some());
            self.0.insert(index, Cookie { server: server.clone(), path, name, value, needs_tls });
        }
    }

    /// A whole header line, or nothing.
    pub(super) fn header(&self, address: &Address) -> Vec<u8> {
        let is_sent = |cookie: &&Cookie| {
            let rest = address.uri.path().strip_prefix(&cookie.path);
            address.is_server_of(&cookie.server)
                && (!cookie.needs_tls || address.is_secure() || address.is_loopback())
                && rest.is_some_and(|rest| {
                    rest.is_empty() || rest.starts_with('/') || cookie.path.ends_with('/')
                })
        };
        let pairs =
            Vec::from_iter(self.0.iter().filter(is_sent).map(|it| [&it.name[..], &it.value].join(&b'=')));
        if pairs.is_empty() {
            Vec::new()
        } else {
            [b"cookie: ", &pairs.join(&b"; "[..])[..], b"\r\n"].concat()
        }
    }
}

/// What is before and after the first `separator`, trimmed.
fn split_at(text: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let index = text.iter().position(|byte| *byte == separator)?;
    Some((text[..index].trim_ascii(), text[index + 1..].trim_ascii()))
}

/// Servers delete a cookie with an old date in any form. Where that is not HTTP's, the year decides, which
/// is the number after the day's.
fn is_past(date: &str) -> Option<bool> {
    let now = SystemTime::now();
    if let Ok(exact) = httpdate::parse_http_date(&date.replace('-', " ")) {
        return Some(exact < now);
    }
    let year = match date.split([' ', '-', ',']).filter_map(|word| word.parse::<u64>().ok()).nth(1)? {
        year @ ..70 => year + 2000,
        year @ 70..100 => year + 1900,
        year => year,
    };
    Some(year < 1970 + now.duration_since(UNIX_EPOCH).ok()?.as_secs() / MEAN_YEAR_SECONDS)
}
