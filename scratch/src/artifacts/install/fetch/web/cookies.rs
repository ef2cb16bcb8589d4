//! The cookies of one download, as a sign-in sets them before it redirects back.
//!
//! This is the store behind reqwest's jar. The jar itself would write their values to the log.

use cookie_store::CookieStore;
use reqwest::Url;
use reqwest::header::{HeaderMap, HeaderValue, SET_COOKIE};

use super::server;

/// Like credentials, each goes only to the server that set it, whatever its `Domain`.
#[derive(Default)]
pub(super) struct Cookies(Vec<(Url, CookieStore)>);

impl Cookies {
    pub(super) fn keep(&mut self, url: &Url, response: &HeaderMap) {
        let store = self.store_of(url);
        for cookie in response.get_all(SET_COOKIE).iter().filter_map(|it| str::from_utf8(it.as_bytes()).ok())
        {
            // A browser passes over a bad one too.
            let _ = store.parse(cookie, url);
        }
    }

    pub(super) fn header(&mut self, url: &Url) -> Option<HeaderValue> {
        let pairs = self.store_of(url).get_request_values(url).map(|(name, value)| format!("{name}={value}"));
        HeaderValue::try_from(Vec::from_iter(pairs).join("; ")).ok().filter(|header| !header.is_empty())
    }

    fn store_of(&mut self, url: &Url) -> &mut CookieStore {
        let index = self.0.iter().position(|(setter, _)| server::is_same(url, setter)).unwrap_or_else(|| {
            self.0.push((url.clone(), CookieStore::new()));
            self.0.len() - 1
        });
        &mut self.0[index].1
    }
}
