//! Twelve tasks on one thread ask for three pages, and each page is fetched once.
//!
//! Run it twice: `cargo run --features cache --example async_fetcher`

mod loopback;

use std::net::SocketAddr;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinSet;

#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let server = loopback::serve()?;
    let tasks: JoinSet<_> =
        ["tides", "winds", "currents"].repeat(4).into_iter().map(|name| cached(server, name)).collect();
    for page in tasks.join_all().await {
        println!("{}", page?);
    }
    Ok(())
}

async fn cached(server: SocketAddr, name: &str) -> anyhow::Result<String> {
    let entry = scratch::get_scratch!("forecasts")?.entry(name).max_age(Duration::from_secs(3600));
    entry.value_async(|| fetch(server, name)).await
}

async fn fetch(server: SocketAddr, name: &str) -> anyhow::Result<String> {
    let mut connection = TcpStream::connect(server).await?;
    connection.write_all(loopback::request(name, None).as_bytes()).await?;
    let mut response = String::new();
    connection.read_to_string(&mut response).await?;
    Ok(loopback::parse(&response)?.body)
}
