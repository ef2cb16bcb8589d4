//! What real hosts ask of a client.

use std::sync::{Arc, Barrier};

use scratch::ErrorKind;
use scratch::artifacts::*;
use test_support::{Sandbox, assert_mentions, logs};

use crate::downloads::bound_to;
use crate::samples::*;
use crate::server::{Server, bare, ok, redirect};

fn as_localhost(server: &Server) -> String {
    format!("http://localhost:{}/login", server.address.port())
}

#[test]
fn a_release_asset_is_asked_for_as_bytes_and_nothing_else_is() {
    let server = Server::serving(hello_archive());
    for path in ["/repos/me/tool/releases/assets/17", "/repos/me/tool/tarball/main"] {
        install(&bound_to(&[&server.url(path)]), "data").unwrap();
    }
    assert_eq!(server.headers("accept"), ["application/octet-stream", "*/*"]);
}

#[test]
fn a_release_asset_that_is_hidden_tells_which_token_to_set() {
    let server = Server::in_turn([bare("404 Not Found")]);
    let error = install(&bound_to(&[&server.url("/repos/me/tool/releases/assets/17")]), "data").unwrap_err();
    assert_mentions(error, &["404", "SCRATCH_TOKEN_127_0_0_1"]);
}

#[test]
fn cookies_last_for_one_download_and_go_only_to_the_server_that_set_them() {
    let sign_in = Server::answering(|target| {
        redirect(&format!("{}\r\nSet-Cookie: urs=~~~", target.split_once('?').unwrap().1))
    });
    let login = as_localhost(&sign_in);
    let data = Server::raw(move |connection| {
        let own = format!("http://{}", connection.stream.local_addr().unwrap());
        let set = "Set-Cookie: id=~~~; Path=/\r\nSet-Cookie: state=; Path=/; Max-Age=0";
        connection.send(&match connection.target().as_str() {
            "/a" => redirect(&format!(
                "{login}?{own}/back\r\nSet-Cookie: state=1\r\nSet-Cookie: far=1; Path=/far"
            )),
            "/back" => redirect(&format!("/file\r\n{set}")),
            _ => ok(&hello_archive()),
        });
    });
    let logged = logs::everything(|| {
        (0..2).for_each(|_| drop(install(&bound_to(&[&data.url("/a")]), "data").unwrap()))
    });
    assert_eq!(data.headers("cookie"), ["", "state=1", "id=~~~"].repeat(2));
    assert!(sign_in.headers("cookie").concat().is_empty() && !logged.concat().contains("~~"));
}

#[test]
fn odd_headers_status_203_and_odd_chunks_are_read_as_curl_reads_them() {
    let archive = hello_archive();
    let (length, (start, end)) = (archive.len(), archive.split_at(10));
    let with_head = |head: String| [head.as_bytes(), &archive].concat();
    let extension = format!(";chunk-signature={}", "f".repeat(64));
    let chunk =
        |bytes: &[u8]| [format!("{:x}{extension}\r\n", bytes.len()).as_bytes(), bytes, b"\r\n"].concat();
    let responses = [
        with_head(format!("HTTP/1.1 200 OK\r\nX-Policy: a;\r\n\tb\r\nContent-Length:\r\n {length}\r\n\r\n")),
        with_head(format!("HTTP/1.1 203 Non-Authoritative\r\nContent-Length: {length}\r\n\r\n")),
        [
            b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n".to_vec(),
            chunk(start),
            chunk(end),
            chunk(b""),
        ]
        .concat(),
        with_head(format!(
            "HTTP/1.1 200 OK\r\nX A: b\r\nX[1]: c\r\nX: \x01\r\nContent-Length : {length}\r\n\r\n"
        )),
        with_head(format!("HTTP/1.1 200 OK\n{}Content-Length: {length}, {length}\n\n", "X: y\n".repeat(300))),
        [
            with_head(format!("HTTP/1.1 200 OK\nTransfer-Encoding: Chunked\n\n{length:<30x}\r\n")),
            b"\r\n0\r\n\r\n".to_vec(),
        ]
        .concat(),
    ];
    for response in responses {
        for piece in [1, 1000] {
            let response = response.clone();
            let server = Server::raw(move |connection| {
                connection.stream.set_nodelay(true).unwrap();
                connection.target();
                response.chunks(piece).for_each(|piece| connection.send(piece));
            });
            let sandbox = Sandbox::new();
            let added = sandbox.run(|| {
                add_artifact(sandbox.path(TOML), "data", server.url("/a"), &AddOptions::new(), |_| {})
            });
            assert_eq!((added.unwrap().hash, server.targets().len()), (hello(), 1));
        }
    }
}

#[test]
fn a_body_whose_frames_are_wrong_or_cut_is_not_bound() {
    let chunked = |body: &str| format!("Transfer-Encoding: chunked\r\n\r\n{body}");
    for rest in [
        chunked("3\r\nhello\r\n0\r\n\r\n"),
        chunked("hello\r\n"),
        chunked("5\r\nhel"),
        chunked("5\r\nhello\r\n"),
        chunked("5\r\nhello\r\n0"),
        "Content-Length: 3\r\nContent-Length: 5\r\n\r\nhello".to_owned(),
        "X: y\r\n".repeat(30_000),
    ] {
        let (server, sandbox) =
            (Server::in_turn([format!("HTTP/1.1 200 OK\r\n{rest}").into_bytes()]), Sandbox::new());
        let context = sandbox.context().with_variable("SCRATCH_DOWNLOAD_RETRIES", "0");
        let added = context
            .run(|| add_artifact(sandbox.path(TOML), "data", server.url("/a"), &AddOptions::new(), |_| {}));
        assert_eq!((added.unwrap_err().kind(), sandbox.path(TOML).exists()), (ErrorKind::Download, false));
    }
}

#[test]
fn a_redirect_keeps_its_bytes_and_its_folder() {
    let latin = b"HTTP/1.1 302 Found\r\nLocation: /a/b/caf\xE9\r\n\r\n".to_vec();
    let server = Server::in_turn([latin, redirect("."), redirect("c/../.."), ok(&hello_archive())]);
    install(&bound_to(&[&server.url("/")]), "data").unwrap();
    assert_eq!(server.targets(), ["/", "/a/b/caf%E9", "/a/b/", "/a/"]);
}

#[test]
fn a_server_that_turns_down_a_range_is_asked_for_the_whole() {
    let (hash, archive) = published(|dir| std::fs::write(dir.join("noise"), noise(9000)));
    for status in
        ["400 Bad Request", "403 Forbidden", "501 Not Implemented", "304 Not Modified", "204 No Content"]
    {
        let (server, sandbox) =
            (Server::in_turn([ok(&archive)[..5000].to_vec(), bare(status), ok(&archive)]), Sandbox::new());
        bind_urls(&sandbox, "data", &hash, &archive, &[&server.url("/a")]);
        install(&sandbox, "data").unwrap();
        assert_eq!(Vec::from_iter(server.headers("range").iter().map(String::is_empty)), [true, false, true]);
    }
}

#[test]
fn another_port_of_the_host_gets_no_token_and_a_login_only_if_it_asks() {
    for (answers, expected) in [(vec![], vec![""]), (vec![bare("401 Who")], vec!["", "Basic bWU6U0VDUkVU"])] {
        let storage = Server::in_turn([answers, vec![ok(&hello_archive())]].concat());
        let front = Server::in_turn([redirect(&storage.url("/signed"))]);
        let sandbox = bound_to(&[&front.url("/a")]);
        let netrc = sandbox.write("netrc", "machine 127.0.0.1 login me password SECRET");
        let context = sandbox
            .context()
            .with_variable("SCRATCH_TOKEN_127_0_0_1", "SECRET")
            .with_variable("NETRC", netrc);
        install_in(&context, &sandbox, "data").unwrap();
        assert_eq!(front.headers("authorization"), ["Bearer SECRET"]);
        assert_eq!(storage.headers("authorization"), expected);
    }
}

#[test]
fn a_user_in_the_url_picks_the_login_and_a_root_dot_hides_no_exception() {
    let (server, proxy) = (Server::serving(hello_archive()), Server::in_turn([]));
    let sandbox = bound_to(&[&as_localhost(&server).replace("//", "//me@")]);
    let netrc = "machine localhost login other password x\nmachine localhost login me password SECRET";
    let context = sandbox.context().with_variable("NETRC", sandbox.write("netrc", netrc));
    let context = context.with_variable("http_proxy", proxy.url("")).with_variable("no_proxy", "localhost.");
    install_in(&context, &sandbox, "data").unwrap();
    assert_eq!(server.headers("authorization"), ["Basic bWU6U0VDUkVU"]);
}

#[test]
fn the_size_is_written_and_another_length_is_refused_before_the_body() {
    let (archive, sandbox) = (hello_archive(), Sandbox::new());
    let server =
        Server::in_turn([ok(&archive), b"HTTP/1.1 200 OK\r\nContent-Length: 999999\r\n\r\n".to_vec()]);
    let added = sandbox
        .run(|| add_artifact(sandbox.path(TOML), "data", server.url("/a"), &AddOptions::new(), |_| {}));
    assert_mentions(sandbox.read(TOML), &[&format!("size = {}", archive.len())]);
    sandbox.run(|| remove_artifact(&added.unwrap().hash)).unwrap();
    let error = install(&sandbox, "data").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Mismatch);
    assert_mentions(error, &["999999 bytes", "`size`"]);
}

#[test]
fn several_artifacts_are_fetched_at_once_and_reported_on_the_callers_thread() {
    let (sandbox, all_asked) = (Sandbox::new(), Arc::new(Barrier::new(4)));
    let _servers = ["a", "b", "c", "d"].map(|name| {
        let ((hash, archive), all_asked) =
            (published(|dir| std::fs::write(dir.join(name), name)), Arc::clone(&all_asked));
        let response = ok(&archive);
        let server = Server::answering(move |_| (all_asked.wait(), response.clone()).1);
        bind_urls(&sandbox, name, &hash, &archive, &[&server.url("/a")]);
        server
    });
    let (options, arrived) = (InstallOptions::new(), std::rc::Rc::new(std::cell::Cell::new(0)));
    let count = |step: Progress<'_>| arrived.set(arrived.get() + u8::from(step.stage == Stage::Installed));
    let installed =
        sandbox.run(|| ensure_all_artifacts_installed_with(sandbox.path(TOML), &options, count)).unwrap();
    assert!(arrived.get() == 4 && installed.iter().map(|(name, _)| name).eq(["a", "b", "c", "d"]));
    let mirrored =
        sandbox.run(|| mirror_artifacts(sandbox.path(TOML), sandbox.path("mirror"), &options, |_| {}));
    assert_eq!(mirrored.unwrap().len(), 4);
}
