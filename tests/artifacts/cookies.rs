//! Cookies go back as RFC 6265 says, but only to the server that set them. `TEST_CASES` runs more cases.

use std::sync::mpsc;

use fastrand::Rng;

use crate::downloads::bound_to;
use crate::samples::*;
use crate::server::{Server, bare};

/// Each way to write a path, and what it means in an answer from `/a/start`.
const PATHS: [(&str, &str); 7] = [
    ("", "/a"),
    ("; Path=/", "/"),
    (";path = /a/b", "/a/b"),
    ("; PATH=\"/a/\"", "/a/"),
    ("; Path=/far; Path=/a/b/c", "/a/b/c"),
    ("; Path=relative", "/a"),
    ("; Path=/a/bc", "/a/bc"),
];
/// The paths whose cookies go to `/a/b/c`, longest first.
const SENT: [&str; 5] = ["/a/b/c", "/a/b", "/a/", "/a", "/"];
/// Each lifetime, and whether the cookie stays.
const LIFETIMES: [(&str, bool); 10] = [
    ("", true),
    ("; Max-Age=100; Expires=Thu, 01 Jan 1970 00:00:00 GMT", true),
    ("; Expires=Fri, 31-Dec-9999 23:59:59 GMT", true),
    ("; Max-Age=soon; Expires=never", true),
    ("; Max-Age=99999999999999999999999", true),
    ("; max-age=0", false),
    ("; Max-Age=-1; Expires=Fri, 31 Dec 9999 23:59:59 GMT", false),
    ("; expires=Thursday, 01-Jan-70 00:00:01 GMT", false),
    ("; Expires=Sun, 1 Jan 1990 00:00:00 UTC", false),
    ("; Expires=Mon, 01 Jan 1900 00:00:00 GMT", false),
];
const OTHERS: [&str; 6] =
    ["", ";", "; HttpOnly; Secure", "; Domain=localhost", "; =;;é", ";\r\n SameSite=Lax"];

#[test]
fn any_cookies_go_back_whole_and_in_order_and_to_no_other_server() {
    let (send, answers) = mpsc::channel::<Vec<u8>>();
    let (own, other) = (Server::in_turn(answers), Server::answering(|_| bare("404 Not Found")));
    let sandbox = bound_to(&[&own.url("/a/start")]);
    for seed in test_support::seeds(60) {
        let (mut rng, mut head) = (Rng::with_seed(seed), String::new());
        let mut jar: Vec<(&str, &str, String)> = Vec::new();
        for _ in 0..rng.usize(..8) {
            let name = rng.choice(["id", "ID", "path", "a b"]).unwrap();
            // In Latin-1, where the last is no UTF-8.
            let value = rng.choice(["", "1", "a=b==", "\"x, y\"", "é"]).unwrap();
            let ((path, meant), (lifetime, stays)) =
                (rng.choice(PATHS).unwrap(), rng.choice(LIFETIMES).unwrap());
            let mut attributes = [path, lifetime, rng.choice(OTHERS).unwrap()];
            rng.shuffle(&mut attributes);
            head += &format!("Set-Cookie: {name} = {value}{}\r\n", attributes.concat());
            head += rng
                .choice(["", "Set-Cookie: flag\r\n", "Set-Cookie: =1\r\n", "Set-Cookie: id=\x01\r\n"])
                .unwrap();
            jar.retain(|old| (old.0, old.1) != (name, meant));
            jar.extend(stays.then(|| (name, meant, format!("{name}={value}"))));
        }
        let first = format!("HTTP/1.1 302 Found\r\n{head}Location: /a/b/c\r\n\r\n");
        send.send(first.chars().map(|letter| letter as u8).collect()).unwrap();
        let host = rng.choice(["localhost", "127.0.0.1"]).unwrap();
        send.send(bare(&format!("302 Found\r\nLocation: http://{host}:{}/a/b/c", other.address.port())))
            .unwrap();
        install(&sandbox, "data").unwrap_err();

        let expected =
            SENT.iter().flat_map(|path| jar.iter().filter(move |it| it.1 == *path).map(|it| &*it.2));
        assert_eq!(own.take_headers("cookie"), ["", &Vec::from_iter(expected).join("; ")], "{head}");
        assert_eq!(other.take_headers("cookie"), [""], "{head}");
    }
}
