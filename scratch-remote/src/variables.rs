//! Reading a cloud's variables. `object_store` panics at a value that cannot go into a URL or a header.

use std::str::FromStr;
use std::{env, io};

use url::Url;

/// The settings in variables with this prefix.
///
/// CI sets a secret that it withholds to nothing, which is none. One that came from a file may end in a newline.
pub(crate) fn with_prefix<Key: FromStr>(prefix: &str) -> io::Result<Vec<(Key, String)>> {
    let setting = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
        let name = name.to_str().filter(|name| name.starts_with(prefix))?;
        let key = name.to_ascii_lowercase().parse().ok()?;
        let value = value.to_str().map(str::trim).filter(|value| !value.is_empty())?;
        Some(match problem(name, value) {
            Some(problem) => Err(io::Error::other(format!("{name} {problem}"))),
            None => Ok((key, value.to_owned())),
        })
    };
    env::vars_os().filter_map(setting).collect()
}

/// Never quotes the value, which may be a secret.
fn problem(name: &str, value: &str) -> Option<&'static str> {
    let is_any = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
    let is_url = || {
        value.parse::<http::Uri>().is_ok()
            && Url::parse(value).is_ok_and(|url| matches!(url.scheme(), "http" | "https"))
    };
    if is_any(&["_ENDPOINT", "_BASE_URL"]) && !is_any(&["_USE_"]) && !is_url() {
        Some("must be a URL that starts with https:// or http://")
    } else if is_any(&["_REGION", "_ACCOUNT_NAME"]) && !is_plain_name(value) {
        Some("may have only letters, digits, `-`, `_` and `.`")
    } else if value.contains(char::is_control) && !is_any(&["_CERTIFICATE", "_SERVICE_ACCOUNT_KEY"]) {
        Some("must be one line of text")
    } else {
        None
    }
}

/// Whether `text` can be a part of a host's name.
pub(crate) fn is_plain_name(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
}
