//! A server that keeps its origin's pages for as long as they say, and then asks by ETag whether they have changed.
//!
//! `cargo run --features cache --example revalidating_server`

mod loopback;

use std::net::SocketAddr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(PartialEq, Serialize, Deserialize)]
struct Page {
    etag: String,
    body: String,
}

fn page(origin: SocketAddr, path: &str) -> anyhow::Result<scratch::Cached<Page>> {
    let entry = scratch::get_scratch!("origin")?.entry(path).label(path).space_limit(100 << 20);
    // One request asks the origin while the others get the old page. If the origin is down, it gets a rest.
    entry.stale_while_filling().stale_on_error().retry_after(Duration::from_secs(10)).renew(
        |old: Option<Page>| {
            let response = loopback::get(origin, path, old.as_ref().map(|old| old.etag.as_str()))?;
            let page = old
                .filter(|_| response.status == 304)
                .unwrap_or(Page { etag: response.etag, body: response.body });
            Ok((page, Duration::from_secs(response.max_age)))
        },
    )
}

fn main() -> anyhow::Result<()> {
    let origin = loopback::serve()?;
    let server = loopback::serve_with(move |path, _| {
        let (status, Page { etag, body }) = match page(origin, path) {
            Ok(page) => (200, page.into_inner()),
            Err(error) => (502, Page { etag: String::new(), body: error.to_string() }),
        };
        loopback::Response { status, etag, max_age: 0, body }
    })?;

    for pause in [0, 0, 1100] {
        std::thread::sleep(Duration::from_millis(pause));
        println!("{}", loopback::get(server, "/tides", None)?.body);
    }
    Ok(())
}
