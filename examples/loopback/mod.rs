//! A web server and a client for the examples, so that they need no network. Yours would be a real client.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};

/// Serves a short page for any path, on this machine alone, until the program ends.
pub fn serve() -> io::Result<SocketAddr> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    std::thread::spawn(move || listener.incoming().flatten().for_each(|client| drop(answer(client))));
    Ok(address)
}

fn answer(mut client: TcpStream) -> io::Result<()> {
    let request: Vec<String> =
        BufReader::new(&client).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let path = request.first().and_then(|line| line.split(' ').nth(1)).unwrap_or("/");
    println!("the server was asked for {path}");
    write!(client, "HTTP/1.0 200 OK\r\n\r\nThis is the page {path}.")
}

/// What asks for `path`.
pub fn request(path: &str) -> String {
    format!("GET /{path} HTTP/1.0\r\n\r\n")
}

/// The page in a server's answer.
pub fn body(response: &str) -> io::Result<&str> {
    let page = response.split_once("\r\n\r\n").filter(|(head, _)| head.starts_with("HTTP/1.0 200"));
    page.map(|(_, body)| body).ok_or_else(|| io::Error::other("the server sent no page"))
}
