//! A loopback server whose answers a test writes byte by byte.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

pub const PAGE: &[u8] = b"\n<!-- portal -->\n<!DOCTYPE HTML>\n<title>Sign in</title>";

pub struct Server {
    pub address: SocketAddr,
    heads: Arc<Mutex<Vec<String>>>,
    is_stopping: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

/// One connection. It is closed on drop.
pub struct Connection {
    pub stream: TcpStream,
    heads: Arc<Mutex<Vec<String>>>,
}

impl Connection {
    /// Reads and records the head of a request from `stream`, and returns its target.
    pub fn target_in(&self, stream: &mut impl Read) -> String {
        let (mut head, mut byte) = (String::new(), [0]);
        while !head.ends_with("\r\n\r\n") && stream.read_exact(&mut byte).is_ok() {
            head.push(byte[0].into());
        }
        self.heads.lock().unwrap().push(head.clone());
        head.split(' ').nth(1).unwrap_or_default().to_owned()
    }

    pub fn target(&self) -> String {
        self.target_in(&mut &self.stream)
    }

    /// The client may have hung up, which is its business.
    pub fn send(&self, bytes: &[u8]) {
        let _ = (&self.stream).write_all(bytes);
    }
}

impl Server {
    /// Hands each connection to `serve`, one after another.
    pub fn raw(mut serve: impl FnMut(Connection) + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mut server = Self {
            address: listener.local_addr().unwrap(),
            heads: Arc::default(),
            is_stopping: Arc::default(),
            thread: None,
        };
        let (heads, is_stopping) = (server.heads.clone(), server.is_stopping.clone());
        server.thread = Some(thread::spawn(move || {
            for stream in listener.incoming().take_while(|_| !is_stopping.load(Ordering::SeqCst)) {
                serve(Connection { stream: stream.unwrap(), heads: heads.clone() });
            }
        }));
        server
    }

    /// Answers each request with what `answer` makes of its target.
    pub fn answering(mut answer: impl FnMut(&str) -> Vec<u8> + Send + 'static) -> Self {
        Self::raw(move |connection| connection.send(&answer(&connection.target())))
    }

    /// Answers each request with the next of `responses`.
    pub fn in_turn(responses: impl IntoIterator<Item = Vec<u8>, IntoIter: Send + 'static>) -> Self {
        let mut responses = responses.into_iter();
        Self::answering(move |_| responses.next().unwrap_or_else(|| bare("410 Gone")))
    }

    pub fn serving(archive: Vec<u8>) -> Self {
        Self::answering(move |_| ok(&archive))
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    /// The head of each request so far.
    pub fn heads(&self) -> Vec<String> {
        self.heads.lock().unwrap().clone()
    }

    /// One header of each request so far, empty where there was none.
    pub fn headers(&self, name: &str) -> Vec<String> {
        let value = |head: &String| {
            let mut fields = head.lines().filter_map(|line| line.split_once(": "));
            fields.find(|(field, _)| field.eq_ignore_ascii_case(name)).unwrap_or_default().1.to_owned()
        };
        self.heads().iter().map(value).collect()
    }

    /// As [`headers`](Self::headers), and forgets those requests.
    pub fn take_headers(&self, name: &str) -> Vec<String> {
        let headers = self.headers(name);
        self.heads.lock().unwrap().clear();
        headers
    }

    pub fn targets(&self) -> Vec<String> {
        self.heads().iter().map(|head| head.split(' ').nth(1).unwrap_or_default().to_owned()).collect()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.is_stopping.store(true, Ordering::SeqCst);
        let _ = TcpStream::connect(self.address);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

pub fn ok(body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
}

/// A response that ends where its connection does.
pub fn without_length(body: &[u8]) -> Vec<u8> {
    [b"HTTP/1.0 200 OK\r\n\r\n", body].concat()
}

/// A response without a body. `status` may go on with headers.
pub fn bare(status: &str) -> Vec<u8> {
    format!("HTTP/1.1 {status}\r\nContent-Length: 0\r\n\r\n").into_bytes()
}

pub fn redirect(location: &str) -> Vec<u8> {
    bare(&format!("302 Found\r\nLocation: {location}"))
}

/// Keeps a child process from sending its requests to this machine's own proxy.
pub fn without_proxies(command: &mut Command) -> &mut Command {
    for name in ["http_proxy", "https_proxy", "all_proxy", "no_proxy"] {
        command.env_remove(name).env_remove(name.to_uppercase());
    }
    command
}
