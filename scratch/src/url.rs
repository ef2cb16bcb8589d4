//! The URLs of archives and stores, and keeping their secrets.

use std::path::{Path, PathBuf};

use http::uri::Authority;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use scratch_manifest::artifacts::is_file_name;

use crate::error::IoContext;
use crate::fs::entries;
use crate::{Error, ErrorKind, Result};

pub(crate) enum ParsedUrl {
    File(PathBuf),
    /// With `http` or `https`.
    Web,
}

impl ParsedUrl {
    /// Fails with a reason that repeats nothing of the URL.
    pub(crate) fn parse(url: &str) -> std::result::Result<Self, &'static str> {
        if url.contains(char::is_control) {
            return Err("it has a control character");
        }
        let (scheme, rest) = url.trim().split_once("://").unwrap_or_default();
        let host = split_authority(rest).0.rsplit('@').next().unwrap_or_default();
        match scheme.to_ascii_lowercase().as_str() {
            "file" => file_path(rest).map(Self::File),
            "https" | "http" if is_host_and_port(host) && !has_cut_password(url) => Ok(Self::Web),
            "https" | "http" => {
                Err("its host or port is not valid; in a password, write @ / ? # as %40 %2F %3F %23")
            }
            _ => Err("a URL starts with https://, http:// or file://"),
        }
    }
}

/// An error for a URL that a caller gave.
pub(crate) fn check(url: &str) -> Result<()> {
    ParsedUrl::parse(url).map(drop).map_err(|problem| {
        Error::new(ErrorKind::Parse, format!("invalid URL {:?}: {problem}", without_secrets(url)))
    })
}

/// A valid `url` without its user and password, and those as they are written.
pub(crate) fn split_credentials(url: &str) -> (String, Option<String>) {
    let (scheme, rest) = url.trim().split_once("://").unwrap_or_default();
    let (authority, resource) = split_authority(rest);
    let (credentials, host) = authority.rsplit_once('@').unzip();
    (format!("{scheme}://{}{resource}", host.unwrap_or(authority)), credentials.map(str::to_owned))
}

/// Whether a valid `url` has a password, or a parameter that is not known to be harmless.
pub(crate) fn may_hold_secret(url: &str) -> bool {
    // With these, common hosts are asked for a file itself, or for one version of it.
    let is_harmless = |parameter: &str| match parameter.split_once('=').unwrap_or((parameter, "")) {
        ("dl" | "download" | "inline" | "raw", switch) => ["", "0", "1", "true", "false"].contains(&switch),
        (name, _) => ["format", "ref", "ref_type", "sha256", "v", "version"].contains(&name),
    };
    // Servers in Java put a session after a `;` in the path.
    let mut parameters =
        url.trim().split_once(['?', '#', ';']).unwrap_or_default().1.split_terminator(['&', ';', '?', '#']);
    matches!(ParsedUrl::parse(url), Ok(ParsedUrl::Web))
        && (split_credentials(url).1.is_some() || !parameters.all(is_harmless))
}

/// The last part of a valid URL's path, if that can name a file.
pub(crate) fn file_name(url: &str) -> Option<String> {
    let name = match ParsedUrl::parse(url).ok()? {
        ParsedUrl::File(path) => path.file_name()?.to_str()?.to_owned(),
        ParsedUrl::Web => {
            let path = split_authority(url.trim().split_once("://")?.1).1.split(['?', '#']).next()?;
            percent_decode_str(path.rsplit('/').next()?).decode_utf8().ok()?.into_owned()
        }
    };
    is_file_name(&name).then_some(name)
}

/// Whether a raw `#` or `?` in a password would make a host of what comes before it.
fn has_cut_password(url: &str) -> bool {
    let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
    let (resource, fragment) = rest.split_once('#').unwrap_or((rest, ""));
    let (authority, after) = split_authority(resource);
    fragment.contains('@') || (authority.contains(':') && after.starts_with('?') && after.contains('@'))
}

fn split_authority(rest: &str) -> (&str, &str) {
    rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()))
}

/// `Authority` alone takes any text for a port, and so would take `user:password` for a server.
fn is_host_and_port(text: &str) -> bool {
    let is_sound = |it: Authority| !it.host().is_empty() && (it.host() == text || it.port().is_some());
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._:[]".contains(&byte))
        && text.parse().is_ok_and(is_sound)
}

/// People paste paths after `file://`, so `?` and `#` are taken as part of the name.
fn file_path(rest: &str) -> std::result::Result<PathBuf, &'static str> {
    let rest = rest.strip_prefix("localhost").filter(|path| path.starts_with('/')).unwrap_or(rest);
    let path = entries::path_from_url(&percent_decode_str(rest).collect::<Vec<u8>>());
    path.is_absolute().then_some(path).ok_or("a file URL has an absolute path, as in file:///data/a.tar.gz")
}

/// The `file:` URL of a path, for binding an archive on a shared disk.
///
/// ```
/// let url = scratch::artifacts::file_url("my data.tar.gz")?;
/// assert!(url.starts_with("file:///") && url.ends_with("/my%20data.tar.gz"));
/// # scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the path is empty, or is relative and there is no working directory.
pub fn file_url(path: impl AsRef<Path>) -> Result<String> {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b':');
    let path = path.as_ref();
    let bytes = std::path::absolute(path).and_then(entries::path_to_url).cannot("make a URL of", path)?;
    Ok(format!("file://{}", percent_encode(&bytes, ESCAPED)))
}

/// `url` with its user, password, query and fragment hidden; a signed link has its secret in the query.
///
/// It errs on the side of hiding, since the URL in a message is often a malformed one.
pub(crate) fn without_secrets(url: &str) -> String {
    let is_scheme = |scheme: &str| scheme.trim().bytes().all(|byte| byte.is_ascii_alphanumeric());
    let start = url.find("://").filter(|end| is_scheme(&url[..*end])).map_or(0, |end| end + 3);
    let (scheme, rest) = url.split_at(start);
    if scheme.eq_ignore_ascii_case("file://") && rest.starts_with('/') {
        return url.to_owned();
    }
    let (plain, query) = rest.split_at(rest.find(['?', '#', ';']).unwrap_or(rest.len()));
    let hidden_query = if query.is_empty() { "" } else { "?***" };
    let authority = split_authority(rest).0;
    let has_credentials = start == 0 || !is_host_and_port(authority);
    match plain.rsplit_once('@') {
        _ if has_cut_password(url) || (has_credentials && query.contains('@')) => format!("{scheme}***"),
        Some((_, after)) if has_credentials => format!("{scheme}***@{after}{hidden_query}"),
        _ => format!("{scheme}{plain}{hidden_query}"),
    }
}
