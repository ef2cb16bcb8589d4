//! Servers that fail in every way.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use scratch::ErrorKind;
use scratch::artifacts::*;
use test_support::{Sandbox, assert_mentions, files_beneath, logs};

use crate::samples::*;
use crate::server::{PAGE, Server, bare, ok, without_length};

/// A sandbox whose project binds `data` to these URLs.
pub fn bound_to(urls: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    bind_urls(&sandbox, "data", &hello(), &hello_archive(), urls);
    sandbox
}

fn install_with(sandbox: &Sandbox, options: InstallOptions) -> scratch::Result<std::path::PathBuf> {
    sandbox.run(|| ensure_artifact_installed_with("data", sandbox.path(TOML), &options, |_| {}))
}

fn cut() -> Vec<u8> {
    let mut response = ok(&hello_archive());
    response.truncate(response.len() - 20);
    response
}

#[test]
fn mirrors_are_tried_in_order_until_one_is_right() {
    let server = Server::answering(|target| match target {
        "/missing" => bare("404 Not Found"),
        "/down" => bare("503 Service Unavailable"),
        "/wrong" => ok(b"something else"),
        _ => ok(&hello_archive()),
    });
    let urls = ["/missing", "/down", "/wrong", "/mirror", "/unneeded"].map(|path| server.url(path));
    let sandbox = bound_to(&urls.each_ref().map(String::as_str));
    assert_eq!(sandbox.read(install(&sandbox, "data").unwrap().join("foo")), "Hello, world!");
    install(&sandbox, "data").unwrap();
    assert_eq!(server.targets(), ["/missing", "/down", "/wrong", "/mirror"]);
    assert!(sandbox.run(list_artifacts).unwrap()[0].downloadable);
}

#[test]
fn cut_connection_and_busy_server_are_tried_again() {
    let mut responses =
        [cut(), bare("429 Too Many Requests\r\nRetry-After: 0"), ok(&hello_archive())].into_iter();
    let server = Server::answering(move |_| responses.next().unwrap());
    let sandbox = bound_to(&[&server.url("/a")]);
    install(&sandbox, "data").unwrap();
    assert_eq!((server.targets().len(), stored(&sandbox)), (3, vec![HELLO.to_owned()]));
}

#[test]
fn when_all_fail_each_reason_is_given_without_credentials() {
    let server = Server::answering(|target| match &target[..4] {
        "/404" => bare("404 Not Found"),
        "/cut" => cut(),
        "/sum" => ok(b"something else"),
        _ => b"not HTTP at all\r\n\r\n".to_vec(),
    });
    let urls = ["404", "cut", "sum", "odd"]
        .map(|path| format!("http://me:SECRET@{}/{path}?key=SECRET", server.address));
    let sandbox = bound_to(&urls.each_ref().map(String::as_str));
    let mut result = None;
    let logged = logs::notes(|| result = Some(install_with(&sandbox, InstallOptions::new().retries(1))));
    let error = result.unwrap().unwrap_err();

    assert_eq!(error.kind(), ErrorKind::Download);
    let message = error.to_string();
    let lines: Vec<&str> = message.lines().collect();
    assert_mentions(lines[0], &["\"data\"", HELLO]);
    assert_mentions(lines[1], &[&format!("http://***@{}/404?***", server.address), "404 Not Found"]);
    assert_mentions(lines[2], &["/cut", "broke off", "tried 2 times"]);
    assert_mentions(lines[3], &["/sum", "SHA-256", &sha256(b"something else").to_string()]);
    assert_mentions(lines[4], &["/odd"]);
    assert!(!format!("{error:?}{logged:?}").contains("SECRET"));
    assert_eq!(server.targets().len(), 7);
    assert_eq!(files_beneath(&sandbox.path("depot")), [""; 0]);
}

#[cfg(feature = "cache")]
#[test]
fn a_download_works_inside_a_task_of_either_runtime() {
    use tokio::runtime::Builder;
    // More pieces than a task may take before tokio makes it yield.
    let (hash, archive) = published(|dir| std::fs::write(dir.join("noise"), noise(40_000)));
    let chunk = |bytes: &[u8]| [format!("{:x}\r\n", bytes.len()).as_bytes(), bytes, b"\r\n"].concat();
    let head = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n".to_vec();
    let response = [head, archive.chunks(50).flat_map(chunk).collect(), chunk(b"")].concat();
    let server = Server::answering(move |_| response.clone());
    for mut builder in [Builder::new_current_thread(), Builder::new_multi_thread()] {
        let (sandbox, runtime) = (Sandbox::new(), builder.enable_all().build().unwrap());
        bind_urls(&sandbox, "data", &hash, &archive, &[&server.url("/a")]);
        let task = runtime.spawn(async move { tree_hash(install(&sandbox, "data").unwrap()).unwrap() });
        assert_eq!(runtime.block_on(task).unwrap(), hash);
    }
}

#[test]
fn credentials_are_not_recorded() {
    let server = Server::serving(hello_archive());
    let sandbox = bound_to(&[&format!("http://me:SECRET@{}/a?key=SECRET", server.address)]);
    install(&sandbox, "data").unwrap();
    let record = sandbox.read(format!("depot/bookkeeping-v1/artifacts/{HELLO}/record.toml"));
    assert!(record.contains("source = \"http://***@") && !record.contains("SECRET"), "{record}");
    assert!(sandbox.run(list_artifacts).unwrap()[0].downloadable);
}

#[test]
fn silent_server_times_out_before_or_within_the_body() {
    for start in [Vec::new(), cut()] {
        let server = Server::raw(move |mut connection| {
            connection.target();
            connection.send(&start);
            let _ = io::copy(&mut connection.stream, &mut io::sink());
        });
        let sandbox = bound_to(&[&server.url("/a")]);
        let error =
            install_with(&sandbox, InstallOptions::new().timeout(Duration::from_millis(100)).retries(0));
        assert_mentions(error.unwrap_err(), &["timed out", "SCRATCH_DOWNLOAD_TIMEOUT"]);
    }
}

#[test]
fn bodies_without_a_length_or_marked_as_gzip_arrive_as_they_are() {
    let archive = hello_archive();
    let chunked = format!("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n{:x}\r\n", archive.len());
    let responses = [
        [chunked.as_bytes(), &archive, b"\r\n0\r\n\r\n"].concat(),
        [&b"HTTP/1.0 200 OK\r\nContent-Encoding: gzip\r\n\r\n"[..], &archive].concat(),
    ];
    for response in responses {
        let server = Server::answering(move |_| response.clone());
        let sandbox = bound_to(&[&server.url("/my data/é.tgz#part")]);
        assert!(install(&sandbox, "data").unwrap().ends_with(HELLO));
        assert_eq!(server.targets(), ["/my%20data/%C3%A9.tgz"]);
    }
}

#[test]
fn endless_body_stops_at_the_limit() {
    let server = Server::raw(|mut connection| {
        connection.target();
        connection.send(b"HTTP/1.0 200 OK\r\n\r\n");
        while connection.stream.write_all(&[0; 1 << 16]).is_ok() {}
    });
    let sandbox = bound_to(&[&server.url("/a")]);
    assert_mentions(
        install_with(&sandbox, InstallOptions::new().max_bytes(1000)).unwrap_err(),
        &["limit of 1000 bytes"],
    );
    assert_eq!(stored(&sandbox), [""; 0]);
}

#[test]
fn offline_contacts_nothing_but_still_reads_files() {
    let server = Server::serving(hello_archive());
    let sandbox = bound_to(&[&server.url("/a")]);
    let offline = sandbox.context().with_variable("SCRATCH_OFFLINE", "1");
    let error = install_in(&offline, &sandbox, "data").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Offline);
    assert_mentions(error, &["SCRATCH_OFFLINE"]);

    let local = file_url(sandbox.write("a.tgz", hello_archive())).unwrap();
    bind_urls(&sandbox, "data", &hello(), &hello_archive(), &[&server.url("/a"), &local]);
    install_in(&offline, &sandbox, "data").unwrap();
    assert_eq!(server.targets(), [""; 0]);
}

#[test]
fn gateways_own_statuses_and_a_cut_without_a_length_are_tried_again() {
    for failure in
        [bare("522 Origin Timeout"), bare("520 Unknown"), without_length(&hello_archive()[..40]), Vec::new()]
    {
        let server = Server::in_turn([failure, ok(&hello_archive())]);
        install(&bound_to(&[&server.url("/a")]), "data").unwrap();
    }
}

#[test]
fn date_to_retry_after_is_waited_for_by_the_servers_clock() {
    let dates = "Date: Sun, 06 Nov 1994 08:49:37 GMT\r\nRetry-After: Sun, 06 Nov 1994 08:49:38 GMT";
    let server = Server::in_turn([bare(&format!("503 Busy\r\n{dates}")), ok(&hello_archive())]);
    let (sandbox, started) = (bound_to(&[&server.url("/a")]), Instant::now());
    install(&sandbox, "data").unwrap();
    assert!(started.elapsed() >= Duration::from_secs(1));
}

#[test]
fn sign_in_page_is_called_one_and_not_asked_for_again() {
    for response in [ok(PAGE), without_length(PAGE)] {
        let server = Server::in_turn([response]);
        let error = install(&bound_to(&[&server.url("/a")]), "data").unwrap_err();
        assert_eq!((error.kind(), server.targets().len()), (ErrorKind::Mismatch, 1));
        assert_mentions(error, &["SHA-256", "a web page came"]);
    }
}

#[test]
fn response_may_come_in_any_pieces_after_early_hints() {
    let chunks = hello_archive().into_iter().flat_map(|byte| [b"1;x=y\r\n", &[byte][..], b"\r\n"].concat());
    let head = b"HTTP/1.1 103 Hints\r\nLink: x\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";
    let response: Vec<u8> = head.iter().copied().chain(chunks).chain(*b"0\r\nTrailer: x\r\n\r\n").collect();
    let server = Server::raw(move |mut connection| {
        connection.target();
        connection.stream.set_nodelay(true).unwrap();
        response.chunks(3).for_each(|piece| connection.send(piece));
        // It stays open, as a server that keeps connections alive leaves it.
        let _ = io::copy(&mut connection.stream, &mut io::sink());
    });
    install_with(&bound_to(&[&server.url("/a")]), InstallOptions::new().retries(0)).unwrap();
}
