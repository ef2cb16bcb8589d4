//! The cookies of one download, as a sign-in sets them before it redirects back.
//!
//! They follow the rules of credentials: each goes only to the server that set it, whatever its `Domain`. So
//! there is no list of public suffixes to know, and no crate is needed.

use std::time::SystemTime;

use crate::artifacts::types::url::Address;

/// Servers refuse a longer header.
const MAX_BYTES: usize = 32 << 10;

#[derive(Default)]
pub(super) struct Cookies(Vec<Cookie>);

struct Cookie {
    server: Address,
    path: String,
    name: String,
    value: String,
    needs_tls: bool,
}

impl Cookies {
    /// Takes in one `Set-Cookie` header.
    pub(super) fn set(&mut self, server: &Address, header: &str) {
        let mut parts = header.split(';').map(|part| part.split_once('=').unwrap_or((part, "")));
        let Some((name, value)) = parts.next().filter(|(name, _)| !name.trim().is_empty()) else { return };
        let attributes = Vec::from_iter(parts);
        let attribute = |wanted: &str| {
            attributes
                .iter()
                .rfind(|(name, _)| name.trim().eq_ignore_ascii_case(wanted))
                .map(|(_, value)| value.trim())
        };
        let folder = server.uri.path().rsplit_once('/').map(|(folder, _)| folder).filter(|it| !it.is_empty());
        let path =
            attribute("path").filter(|path| path.starts_with('/')).or(folder).unwrap_or("/").to_owned();
        let has_expired = match attribute("max-age").and_then(|seconds| seconds.parse::<i64>().ok()) {
            Some(seconds) => seconds <= 0,
            None => attribute("expires").is_some_and(|date| {
                httpdate::parse_http_date(&date.replace('-', " ")).is_ok_and(|date| date < SystemTime::now())
            }),
        };
        let (name, value) = (name.trim().to_owned(), value.trim().to_owned());
        self.0.retain(|old| !(old.name == name && old.path == path && server.is_server_of(&old.server)));
        let bytes: usize = self.0.iter().map(|cookie| cookie.name.len() + cookie.value.len() + 3).sum();
        if !has_expired
            && bytes + header.len() <= MAX_BYTES
            && !header.contains(|it: char| it.is_control() && it != '\t')
        {
            let needs_tls = attribute("secure").is_some();
            self.0.push(Cookie { server: server.clone(), path, name, value, needs_tls });
        }
    }

    /// A whole header line, or nothing.
    pub(super) fn header(&self, address: &Address) -> String {
        let is_sent = |cookie: &&Cookie| {
            let rest = address.uri.path().strip_prefix(&cookie.path);
            address.is_server_of(&cookie.server)
                && (!cookie.needs_tls || address.is_secure() || address.is_loopback())
                && rest.is_some_and(|rest| {
                    rest.is_empty() || rest.starts_with('/') || cookie.path.ends_with('/')
                })
        };
        let pairs =
            Vec::from_iter(self.0.iter().filter(is_sent).map(|it| format!("{}={}", it.name, it.value)));
        if pairs.is_empty() { String::new() } else { format!("cookie: {}\r\n", pairs.join("; ")) }
    }
}
