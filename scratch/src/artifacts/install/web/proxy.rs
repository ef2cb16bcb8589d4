//! Which proxy the variables name for a URL. reqwest would read them from the process, and not from the context.

use hyper_util::client::proxy::matcher::Matcher;
use reqwest::Url;

use crate::artifacts::install::options::variable;
use crate::artifacts::install::sources::{Attempt, Failure};
use crate::url::ParsedUrl;

/// The name of the variable, and the proxy in it.
pub(super) fn choose(url: &Url) -> Attempt<Option<(String, Url)>> {
    let in_either_case = |name: &str| {
        [name.to_owned(), name.to_ascii_uppercase()].into_iter().find_map(|it| Some((variable(&it)?, it)))
    };
    let named = in_either_case(&format!("{}_proxy", url.scheme())).or_else(|| in_either_case("all_proxy"));
    let exempt = in_either_case("no_proxy").unwrap_or_default().0;
    let Some((proxy, name)) = named.filter(|_| !is_exempt(url, &exempt)) else { return Ok(None) };
    let proxy = if proxy.contains("://") { proxy } else { format!("http://{proxy}") };
    match (ParsedUrl::parse(&proxy), Url::parse(&proxy)) {
        (Ok(ParsedUrl::Web), Ok(proxy)) => Ok(Some((name, proxy))),
        // Going on without it would bypass the proxy unasked. Its value may hold a password.
        _ => Err(Failure::unavailable(format!("{name} is not the URL of an http or https proxy"))),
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
