//! Six threads ask for two files, and each file is fetched once: by whichever thread or process
//! asks first. The "server" here is a function, so no network is needed.
//!
//! Run it twice: `cargo run --example download_cache`

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use scratch::{Uuid, get_scratch};

fn main() -> scratch::Result<()> {
    let urls = ["https://example.org/atlas.csv", "https://example.org/tides.csv?year=2030"];
    std::thread::scope(|threads| {
        let requests: Vec<_> =
            urls.repeat(3).into_iter().map(|url| threads.spawn(move || (url, cached(url)))).collect();
        for request in requests {
            let (url, file) = request.join().expect("a request panicked");
            println!("{url}: {} bytes", file?.metadata()?.len());
        }
        Ok(())
    })
}

/// The local copy of `url`. A download that fails or is killed leaves nothing behind.
fn cached(url: &str) -> scratch::Result<PathBuf> {
    // A URL is no file name, but its hash is.
    let name = Uuid::new_v5(&Uuid::NAMESPACE_URL, url.as_bytes()).to_string();
    get_scratch!("downloads")?.file_once(name, |file| fetch(url, file))
}

/// Stands in for an HTTP client.
fn fetch(url: &str, body: &mut impl Write) -> io::Result<()> {
    println!("fetching {url}");
    for row in 0..10 {
        std::thread::sleep(Duration::from_millis(30));
        writeln!(body, "{row},{url}")?;
    }
    Ok(())
}
