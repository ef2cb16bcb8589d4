//! Which proxy the variables name for an address. They are read through the context, as all others are.

use std::net::IpAddr;

use crate::Context;
use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};
use crate::artifacts::types::url::{Address, ParsedUrl};

pub(super) struct Proxy {
    pub(super) address: Address,
    /// The variable that names it.
    pub(super) variable: String,
}

pub(super) fn choose(context: &Context, address: &Address) -> AttemptResult<Option<Proxy>> {
    let variable = |name: &str| {
        [name.to_owned(), name.to_ascii_uppercase()].into_iter().find_map(|name| {
            let value = context.environment().get(&name)?.to_string_lossy().trim().to_owned();
            (!value.is_empty()).then_some((name, value))
        })
    };
    let Some((name, url)) = variable(&format!("{}_proxy", address.uri.scheme_str().unwrap_or_default()))
        .or_else(|| variable("all_proxy"))
    else {
        return Ok(None);
    };
    let (_, exempt) = variable("no_proxy").unwrap_or_default();
    if exempt.to_ascii_lowercase().split([',', ' ', '\t', '\n']).any(|pattern| covers(pattern, address)) {
        return Ok(None);
    }
    // Going on without it would bypass the proxy unasked. Its value may hold a password.
    match ParsedUrl::parse(&if url.contains("://") { url } else { format!("http://{url}") }) {
        Ok(ParsedUrl::Web(address)) => Ok(Some(Proxy { address, variable: name })),
        _ => Err(AttemptFailure::unavailable(format!("{name} is not the URL of an http or https proxy"))),
    }
}

/// `*`, a domain with its subdomains, an address, a network such as `10.0.0.0/8`, or `host:port`.
fn covers(pattern: &str, address: &Address) -> bool {
    let host = address.host();
    if let Ok(address) = host.parse()
        && is_in_network(address, pattern) == Some(true)
    {
        return true;
    }
    // A name is the same with the dot of the root after it.
    let domain = pattern.trim_start_matches(['*', '.']).trim_end_matches('.');
    let is_within =
        |name: &str| name.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'));
    pattern == "*"
        || (!domain.is_empty() && (is_within(host.trim_end_matches('.')) || is_within(address.authority())))
}

fn is_in_network(address: IpAddr, network: &str) -> Option<bool> {
    let (base, prefix) =
        network.split_once('/').map_or((network, None), |(base, prefix)| (base, Some(prefix)));
    let (difference, width) = match (address, base.trim_matches(['[', ']']).parse().ok()?) {
        (IpAddr::V4(a), IpAddr::V4(b)) => (u128::from(a.to_bits() ^ b.to_bits()), 32u32),
        (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits(), 128),
        _ => return None,
    };
    let free_bits = width.checked_sub(prefix.map_or(Some(width), |prefix| prefix.parse().ok())?)?;
    Some(difference.checked_shr(free_bits).unwrap_or(0) == 0)
}
