//! A web server and a client for the examples, so that they need no network. Yours would be a real client.
#![allow(dead_code, reason = "each example uses a part of it")]

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};

/// What a request is answered with.
pub struct Response {
    pub status: u16,
    pub etag: String,
    pub max_age: u64,
    pub body: String,
}

/// Answers on this machine alone, until the program ends. `answer` gets the path and any `If-None-Match`.
pub fn serve_with(
    answer: impl Fn(&str, Option<&str>) -> Response + Copy + Send + 'static,
) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    let reply = move |mut client: TcpStream| {
        let lines = BufReader::new(&client).lines().map_while(Result::ok);
        let head = Vec::from_iter(lines.take_while(|line| !line.is_empty())).join("\n");
        let Response { status, etag, max_age, body } =
            answer(head.split(' ').nth(1).unwrap_or("/"), header(&head, "If-None-Match: "));
        write!(
            client,
            "HTTP/1.0 {status} -\r\nETag: {etag}\r\nCache-Control: max-age={max_age}\r\n\r\n{body}"
        )
    };
    let accept = move |client| drop(std::thread::spawn(move || reply(client)));
    std::thread::spawn(move || listener.incoming().flatten().for_each(accept));
    Ok(address)
}

/// Serves a short page for any path. It is good for a second, and never changes.
pub fn serve() -> io::Result<SocketAddr> {
    serve_with(|path, known| {
        let etag = format!("\"{}\"", path.len());
        let is_known = known == Some(&etag);
        println!("the server was asked for {path}{}", if is_known { ", which has not changed" } else { "" });
        let (status, body) =
            if is_known { (304, String::new()) } else { (200, format!("This is the page {path}.")) };
        Response { status, etag, max_age: 1, body }
    })
}

/// Asks for `path`, unless it still has the `known` ETag.
pub fn get(server: SocketAddr, path: &str, known: Option<&str>) -> io::Result<Response> {
    let (mut connection, mut response) = (TcpStream::connect(server)?, String::new());
    connection.write_all(request(path, known).as_bytes())?;
    connection.read_to_string(&mut response)?;
    parse(&response)
}

/// What asks for `path`.
pub fn request(path: &str, known: Option<&str>) -> String {
    let condition = known.map(|etag| format!("If-None-Match: {etag}\r\n")).unwrap_or_default();
    format!("GET /{} HTTP/1.0\r\n{condition}\r\n", path.trim_start_matches('/'))
}

/// A server's whole answer.
pub fn parse(response: &str) -> io::Result<Response> {
    let parts = || {
        let (head, body) = response.split_once("\r\n\r\n")?;
        let status = head.split(' ').nth(1)?.parse().ok().filter(|status| [200, 304].contains(status))?;
        let (etag, max_age) =
            (header(head, "ETag: ")?.to_owned(), header(head, "Cache-Control: max-age=")?.parse().ok()?);
        Some(Response { status, etag, max_age, body: body.to_owned() })
    };
    parts().ok_or_else(|| io::Error::other("the server sent no page"))
}

fn header<'a>(head: &'a str, start: &str) -> Option<&'a str> {
    head.lines().find_map(|line| line.strip_prefix(start))
}
