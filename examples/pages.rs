//! A command-line tool whose downloaded pages expire after ten seconds, and survive being offline.
//!
//! `cargo run --features cache --example pages -- tar [--refresh] [--offline]`

mod loopback;

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use anyhow::Context;

fn main() -> anyhow::Result<()> {
    let (flags, names): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|it| it.starts_with("--"));
    let name = names.first().context("name a page, such as `tar`")?;
    let has = |flag: &str| flags.iter().any(|given| given == flag);
    let server = if has("--offline") { None } else { Some(loopback::serve()?) };

    let mut entry = scratch::get_scratch!("pages")?
        .entry(name)
        .max_age(Duration::from_secs(10))
        .space_limit(10 << 20)
        .stale_on_error();
    if has("--refresh") {
        entry = entry.refresh();
    }
    let page = entry.file(|file| download(server, name, file))?;

    if page.is_stale() {
        println!("(offline, so this may be out of date)");
    }
    println!("{}", std::fs::read_to_string(&page)?);
    Ok(())
}

fn download(server: Option<SocketAddr>, name: &str, file: &mut impl Write) -> anyhow::Result<()> {
    let mut connection = TcpStream::connect(server.context("there is no network")?)?;
    connection.write_all(loopback::request(name).as_bytes())?;
    let mut response = String::new();
    connection.read_to_string(&mut response)?;
    Ok(file.write_all(loopback::body(&response)?.as_bytes())?)
}
