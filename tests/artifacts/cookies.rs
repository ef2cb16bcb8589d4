//! Cookies go back as RFC 6265 says, but only to the server that set them.

use crate::downloads::bound_to;
use crate::samples::*;
use crate::server::{Server, bare, redirect};

#[test]
fn a_cookie_goes_back_by_its_path_and_lifetime_and_to_no_other_server() {
    let cases = [
        ("id=a=b==", "id=a=b=="),
        ("id=\"x, y\"; Path=/; HttpOnly; Secure", "id=\"x, y\""),
        ("id=1; Domain=127.0.0.1; Expires=Fri, 31-Dec-9999 23:59:59 GMT", "id=1"),
        ("id=1; Path=/a/bc", ""),
        ("id=1\r\nSet-Cookie: id=2", "id=2"),
        ("id=1\r\nSet-Cookie: id=; Max-Age=0", ""),
        ("id=1\r\nSet-Cookie: id=; expires=Thursday, 01-Jan-70 00:00:01 GMT", ""),
        ("flag\r\nSet-Cookie: id=1", "id=1"),
    ];
    for (set, sent) in cases {
        let other = Server::answering(|_| bare("404 Not Found"));
        let own = Server::in_turn([
            redirect(&format!("/a/b/c\r\nSet-Cookie: {set}")),
            redirect(&other.url("/a/b/c")),
        ]);
        install(&bound_to(&[&own.url("/a/start")]), "data").unwrap_err();
        assert_eq!([own.headers("cookie"), other.headers("cookie")].concat(), ["", sent, ""], "{set}");
    }
}
