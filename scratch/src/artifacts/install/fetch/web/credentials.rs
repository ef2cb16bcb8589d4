//! Which credentials a request carries. One that is stored goes only to the host that it is stored for.

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;

use super::netrc;
use crate::Context;
use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};
use crate::artifacts::types::url::Address;

pub(super) struct Authorization {
    /// A whole line, or nothing.
    pub(super) header: String,
    /// What to say if the server refuses. It has no secret.
    pub(super) advice: String,
}

/// Which of the credentials that are stored for a host one of its servers gets.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Trust {
    All,
    /// A redirect led to another port, where a presigned link would be refused along with them.
    Nothing,
    /// That server has asked for a login.
    Login,
}

/// Those in the URL, else the host's token, else its entry in `.netrc`.
pub(super) fn look_up(
    context: &Context,
    address: &Address,
    proxy: Option<&Address>,
    trust: Trust,
) -> AttemptResult<Authorization> {
    let host = address.host();
    let sent = |value: String, origin: &str| Authorization {
        header: format!("authorization: {value}\r\n"),
        advice: format!("it was sent the credentials in {origin}"),
    };
    let none = |advice| Authorization { header: String::new(), advice };
    // Whoever carries a plain request can read it.
    let is_private = address.is_secure() || [address].into_iter().chain(proxy).all(Address::is_loopback);
    let login = |user: Option<&[u8]>| {
        netrc::look_up(context, host, user).map(|(pair, file)| (basic(&pair), file.display().to_string()))
    };
    if let Some(written) = &address.credentials {
        let user: Vec<u8> = percent_decode_str(written).collect();
        let stored = (is_private && !written.contains(':')).then(|| login(Some(&user))).flatten();
        let (value, origin) = stored.unwrap_or_else(|| (basic(&decoded(written)), "the URL".to_owned()));
        return Ok(sent(value, &origin));
    } else if trust == Trust::Nothing {
        return Ok(none(format!("the credentials for {host} do not follow a redirect to another port")));
    }
    let variable = token_variable(host);
    let token = variable.as_ref().and_then(|name| {
        let token = context.environment().get(name)?.to_string_lossy().trim().to_owned();
        (!token.is_empty()).then(|| (format!("Bearer {token}"), name.clone()))
    });
    match token.filter(|_| trust == Trust::All).or_else(|| login(None)) {
        None => {
            let or_token = variable.map(|name| format!(", or a token in {name}")).unwrap_or_default();
            Ok(none(format!("if it needs credentials, put those for {host} in .netrc{or_token}")))
        }
        Some((_, origin)) if !is_private => {
            Ok(none(format!("the credentials in {origin} are not sent over plain HTTP, so use https")))
        }
        Some((value, origin)) if value.contains(char::is_control) => Err(AttemptFailure::unavailable(
            format!("{origin} has a line break or another control character"),
        )),
        Some((value, origin)) => Ok(sent(value, &origin)),
    }
}

/// The header line for the credentials in a proxy's URL, or nothing.
pub(super) fn for_proxy(proxy: &Address) -> String {
    let line = |written: &String| format!("Proxy-Authorization: {}\r\n", basic(&decoded(written)));
    proxy.credentials.as_ref().map(line).unwrap_or_default()
}

/// `None` for a host whose variable would also be another's, as `a_b.org` and `a..b.org` have those
/// of `a.b.org` and `a-b.org`.
fn token_variable(host: &str) -> Option<String> {
    let is_label = |label: &str| {
        !label.is_empty()
            && label.trim_matches('-') == label
            && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    };
    let spelt = host.replace('-', "__").replace('.', "_").to_ascii_uppercase();
    host.split('.').all(is_label).then(|| format!("SCRATCH_TOKEN_{spelt}"))
}

/// `user:password` from how a URL has it.
fn decoded(written: &str) -> Vec<u8> {
    let (user, password) = written.split_once(':').unwrap_or((written, ""));
    percent_decode_str(user).chain(*b":").chain(percent_decode_str(password)).collect()
}

fn basic(pair: &[u8]) -> String {
    format!("Basic {}", BASE64_STANDARD.encode(pair))
}
