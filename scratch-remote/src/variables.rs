//! Reading a cloud's variables. `object_store` panics at a value that cannot go into a URL or a header.

use std::str::FromStr;
use std::{env, io};

use url::Url;

/// CI sets a secret that it withholds to nothing, which is none. One that came from a file may end in a newline.
pub(crate) fn value(name: &str) -> Option<String> {
    env::var(name).ok().map(|value| value.trim().to_owned()).filter(|value| !value.is_empty())
}

/// By the words that `object_store` takes.
pub(crate) fn is_on(value: Option<String>) -> bool {
    value.is_some_and(|value| ["1", "true", "on", "yes", "y"].contains(&value.to_ascii_lowercase().as_str()))
}

pub(crate) fn distrust_system() -> bool {
    ["AWS", "GOOGLE", "AZURE"]
        .iter()
        .any(|cloud| is_on(value(&format!("{cloud}_DISABLE_SYSTEM_CERTIFICATES"))))
}

/// The settings that the `from_env` of a cloud's builder reads: those with its prefix, and at most one `other`.
pub(crate) fn with_prefix<Key: FromStr>(prefix: &str, other: Option<&str>) -> io::Result<Vec<(Key, String)>> {
    let names = env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    // A later one wins.
    let names = other.map(str::to_owned).into_iter().chain(names.filter(|name| name.starts_with(prefix)));
    let setting = |name: String| {
        let (key, value) = (name.to_ascii_lowercase().parse().ok()?, value(&name)?);
        Some(match problem(&name, &value) {
            Some(problem) => Err(io::Error::other(format!("{name} {problem}"))),
            None => Ok((key, value)),
        })
    };
    names.filter_map(setting).collect()
}

/// Never quotes the value, which may be a secret.
fn problem(name: &str, value: &str) -> Option<&'static str> {
    let is_any = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
    let is_url = || {
        value.parse::<http::Uri>().is_ok()
            && Url::parse(value).is_ok_and(|url| matches!(url.scheme(), "http" | "https"))
    };
    if is_any(&["_ENDPOINT", "_BASE_URL", "_FULL_URI", "_AUTHORITY_HOST", "_SERVICE_URL"])
        && !is_any(&["_USE_"])
        && !is_url()
    {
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
