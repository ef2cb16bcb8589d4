//! Which proxy the variables name for a URL. reqwest would read them from the process, and not from the context.

use hyper_util::client::proxy::matcher::Matcher;
use reqwest::Url;

use crate::Context;
use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};

pub(super) struct Proxy {
    pub(super) url: Url,
    /// The variable that names it.
    pub(super) variable: String,
}

pub(super) fn choose(context: &Context, url: &Url) -> AttemptResult<Option<Proxy>> {
    let variable = |name: &str| {
        [name.to_owned(), name.to_ascii_uppercase()].into_iter().find_map(|name| {
            let value = context.environment().get(&name)?.to_string_lossy().trim().to_owned();
            (!value.is_empty()).then_some((name, value))
        })
    };
    let named = variable(&format!("{}_proxy", url.scheme())).or_else(|| variable("all_proxy"));
    let Some((name, proxy)) = named.filter(|_| !is_exempt(url, &variable("no_proxy").unwrap_or_default().1))
    else {
        return Ok(None);
    };
    // Going on without it would bypass the proxy unasked. Its value may hold a password.
    let proxy = if proxy.contains("://") { proxy } else { format!("http://{proxy}") };
    match Url::parse(&proxy) {
        Ok(url) if ["http", "https"].contains(&url.scheme()) && crate::url::check(&proxy).is_ok() => {
            Ok(Some(Proxy { url, variable: name }))
        }
        _ => Err(AttemptFailure::unavailable(format!("{name} is not the URL of an http or https proxy"))),
    }
}

/// By reqwest's rules, once the spellings that they lack are put plainly: `*.domain`, `domain.` and `host:port`.
fn is_exempt(url: &Url, list: &str) -> bool {
    let port = format!(":{}", url.port_or_known_default().unwrap_or_default());
    let patterns = Vec::from_iter(list.split([',', ' ', '\t', '\n']));
    let plain =
        patterns.iter().map(|it| it.strip_suffix(&port).unwrap_or(it).trim_matches(['*', '.', '[', ']']));
    let rules = Matcher::builder().all("http://proxy").no(Vec::from_iter(plain).join(",")).build();
    let host = url.host_str().unwrap_or_default().trim_end_matches('.');
    patterns.contains(&"*")
        || format!("http://{host}").parse().is_ok_and(|uri| rules.intercept(&uri).is_none())
}
