use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, RwLock};
use std::time::Duration;

use scratch::{Preferences, preference, watch_preferences};

fn main() -> io::Result<()> {
    let app = scratch::app!().install()?;

    // The last good value. A broken edit is reported, and the server goes on with it.
    let greeting = Arc::new(RwLock::new(String::new()));
    let current = greeting.clone();
    let _watcher = watch_preferences!(move |loaded: scratch::Result<Preferences>| {
        match loaded.and_then(|prefs| prefs.get_or("greeting", String::new())) {
            Ok(new) => {
                *current.write().unwrap() = new;
                eprintln!("reloaded the settings");
            }
            Err(error) => eprintln!("keeping the old settings: {error}"),
        }
    })?;
    // Read after the watching has begun, so that no edit falls in between.
    *greeting.write().unwrap() = preference!("greeting")?;

    let listener = TcpListener::bind(("127.0.0.1", preference!("server.port")?))?;
    println!("listening on {}, with the settings in {}", listener.local_addr()?, app.config_file()?.display());
    for client in listener.incoming() {
        let greeting = greeting.read().unwrap().clone();
        if let Err(error) = client.and_then(|client| answer(client, &greeting)) {
            eprintln!("a request failed: {error}");
        }
    }
    Ok(())
}

fn answer(mut client: TcpStream, greeting: &str) -> io::Result<()> {
    client.set_read_timeout(Some(Duration::from_secs(5)))?;
    for line in BufReader::new(&client).lines() {
        if line?.is_empty() {
            break;
        }
    }
    write!(client, "HTTP/1.0 200 OK\r\nContent-Type: text/plain; charset=utf-8\r\n\r\n{greeting}\n")
}
