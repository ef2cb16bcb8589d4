//! Which credentials a request carries. One that is stored goes only to the host that it is stored for.

use std::net::IpAddr;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use reqwest::Url;

use super::netrc;
use crate::artifacts::install::options::variable;

/// Which of the credentials that are stored for a host one of its servers gets.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Trust {
    All,
    /// A redirect led to another port, where a presigned link would be refused along with them.
    Nothing,
    /// That server has asked for a login.
    Login,
}

/// The value of `Authorization` and where it is from, or else what to say if the server refuses.
pub(super) type Login = Result<(String, String), String>;

/// Those that were `written` in the URL, else the host's token, else its entry in `.netrc`.
pub(super) fn look_up(url: &Url, written: Option<&str>, proxy: Option<&Url>, trust: Trust) -> Login {
    let host = host(url);
    // Whoever carries a plain request can read it.
    let is_private = url.scheme() == "https" || proxy.into_iter().chain([url]).all(is_loopback);
    let basic = |pair: &[u8]| format!("Basic {}", BASE64_STANDARD.encode(pair));
    let in_netrc =
        |user| netrc::look_up(host, user).map(|(pair, file)| (basic(&pair), file.display().to_string()));
    let decoded = written.map(|text| Vec::from_iter(percent_decode_str(text)));
    if let Some(text) = &decoded {
        // A user without a password picks the login.
        let is_user = written.is_some_and(|text| !text.contains(':'));
        let stored = (is_user && is_private).then(|| in_netrc(Some(text))).flatten();
        let pair = if is_user { &[text, &b":"[..]].concat() } else { text };
        return Ok(stored.unwrap_or_else(|| (basic(pair), "the URL".to_owned())));
    } else if trust == Trust::Nothing {
        return Err(format!("the credentials for {host} do not follow a redirect to another port"));
    }
    let name = token_variable(host);
    let or_token = name.as_ref().map(|name| format!(", or a token in {name}")).unwrap_or_default();
    let token = name.and_then(|name| Some((format!("Bearer {}", variable(&name)?), name)));
    match token.filter(|_| trust == Trust::All).or_else(|| in_netrc(None)) {
        Some(stored) if is_private => Ok(stored),
        Some((_, origin)) => Err(format!("the credentials in {origin} are not sent over plain HTTP")),
        None => Err(format!("if it needs credentials, put those for {host} in .netrc{or_token}")),
    }
}

/// An IPv6 address is without its brackets.
fn host(url: &Url) -> &str {
    url.host_str().unwrap_or_default().trim_matches(['[', ']'])
}

fn is_loopback(url: &Url) -> bool {
    host(url) == "localhost" || host(url).parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

/// `None` for a host whose variable would also be another's, as `a_b.org` and `a..b.org` have those
/// of `a.b.org` and `a-b.org`.
fn token_variable(host: &str) -> Option<String> {
    let is_plain = host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-.".contains(&byte));
    let is_label = |label: &str| !label.is_empty() && label.trim_matches('-') == label;
    let spelt = host.replace('-', "__").replace('.', "_").to_ascii_uppercase();
    (is_plain && host.split('.').all(is_label)).then(|| format!("SCRATCH_TOKEN_{spelt}"))
}
