//! Data goes from a space on its author's machine, over HTTP, to a machine that has never seen it.
//!
//! Both machines are temporary depots, and the server is a thread on loopback.
//! Run it: `cargo run --example artifact_trip --features download`

use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener};

use scratch::artifacts::{self, BindOptions};
use scratch::{Context, get_scratch};

fn main() -> scratch::Result<()> {
    let (author, user) = (Context::temporary()?, Context::temporary()?);

    let artifacts_toml = author.run(|| {
        let space = get_scratch!("squares")?;
        let squares: String = (1..=1000).map(|number| format!("{}\n", number * number)).collect();
        space.init_once(|dir| fs::write(dir.join("squares.txt"), squares))?;

        let hash = artifacts::freeze_space(&space)?;
        println!("Froze the space as {hash}");

        // This space stands in for the package's directory.
        let package = get_scratch!("package")?;
        let (archive, artifacts_toml) = (package.join("squares.tar.gz"), package.join("Artifacts.toml"));
        let sha256 = artifacts::archive_artifact(&hash, &archive)?;
        let url = format!("http://{}/squares.tar.gz", serve_once(fs::read(archive)?)?);
        artifacts::bind_artifact(
            &artifacts_toml,
            "squares",
            &hash,
            &BindOptions::new().download(url, sha256),
        )?;
        println!("Bound it in Artifacts.toml:\n\n{}", fs::read_to_string(&artifacts_toml)?);
        scratch::Result::Ok(artifacts_toml)
    })?;

    // With that file beside its Cargo.toml, a package writes `scratch::artifact!("squares")?` instead.
    let squares = || user.run(|| artifacts::ensure_artifact_installed("squares", &artifacts_toml));
    let count = fs::read_to_string(squares()?.join("squares.txt"))?.lines().count();
    println!("An empty depot downloaded {count} squares.");
    println!("The server is gone, and the next use finds {}", squares()?.display());
    Ok(())
}

/// Answers one request with `body`.
fn serve_once(body: Vec<u8>) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept()?;
        BufReader::new(&stream)
            .lines()
            .map_while(Result::ok)
            .take_while(|line| !line.is_empty())
            .for_each(drop);
        write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", body.len())?;
        stream.write_all(&body)
    });
    Ok(address)
}
