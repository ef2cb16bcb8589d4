//! Which credentials a request carries. One that is stored goes only to the host that it is stored for.

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use reqwest::Url;
use reqwest::header::HeaderValue;

use super::{netrc, server};
use crate::Context;
use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};

pub(super) struct Authorization {
    pub(super) header: Option<HeaderValue>,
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

/// Those that were `written` in the URL, else the host's token, else its entry in `.netrc`.
pub(super) fn look_up(
    context: &Context,
    url: &Url,
    written: Option<&str>,
    proxy: Option<&Url>,
    trust: Trust,
) -> AttemptResult<Authorization> {
    let host = server::host(url);
    let sent = |value: String, origin: &str| match HeaderValue::try_from(value) {
        Ok(header) => Ok(Authorization {
            header: Some(header),
            advice: format!("it was sent the credentials in {origin}"),
        }),
        Err(_) => Err(AttemptFailure::unavailable(format!(
            "{origin} has a line break or another control character"
        ))),
    };
    let none = |advice| Authorization { header: None, advice };
    // Whoever carries a plain request can read it.
    let is_private = server::is_secure(url) || [url].into_iter().chain(proxy).all(server::is_loopback);
    let login = |user: Option<&[u8]>| {
        netrc::look_up(context, host, user).map(|(pair, file)| (basic(&pair), file.display().to_string()))
    };
    if let Some(written) = written {
        let (user, password) = written.split_once(':').unwrap_or((written, ""));
        let [user, password] = [user, password].map(|part| Vec::from_iter(percent_decode_str(part)));
        let stored = (is_private && !written.contains(':')).then(|| login(Some(&user))).flatten();
        let (value, origin) =
            stored.unwrap_or_else(|| (basic(&[user, password].join(&b':')), "the URL".to_owned()));
        return sent(value, &origin);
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
        Some((value, origin)) => sent(value, &origin),
    }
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

fn basic(pair: &[u8]) -> String {
    format!("Basic {}", BASE64_STANDARD.encode(pair))
}
