//! `scratch-remote` against loopback servers that misbehave. `.ci/stores` has the real ones.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc::{self, Receiver};

use test_support::worker;

use crate::*;

/// Sends `response` to each request, and keeps the connection open. Returns its URL, and the requests' heads.
fn server(response: String) -> (String, Receiver<String>) {
    let (listener, (sender, heads)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let mut open = Vec::new();
        for mut client in listener.incoming().flatten() {
            let lines = BufReader::new(&client).lines().map_while(Result::ok);
            let _ = sender.send(Vec::from_iter(lines.take_while(|line| !line.is_empty())).join("\n"));
            let _ = client.write_all(response.as_bytes());
            open.push(client);
        }
    });
    (url, heads)
}

fn answer(status: &str, body: &str) -> String {
    format!("HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len())
}

/// In a worker: three misses, inside a runtime and without one. What is logged goes to the file `log`.
fn miss_three_times() {
    scratch_remote::install().unwrap();
    let miss = |key| assert_eq!(text(entry(&Context::current(), key), "own"), "own");
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let warnings = logs::warnings(|| (runtime.block_on(async { miss("a") }), miss("b"), miss("c")).0);
    fs::write(worker::path("log"), warnings.join("\n")).unwrap();
}

/// The warnings of a worker with these variables, and with none of this machine's clouds and proxies.
fn warnings_with(variables: &[(&str, &str)]) -> Vec<String> {
    let sandbox = Sandbox::new();
    let mut command = sandbox.worker("user");
    for (name, _) in std::env::vars() {
        if ["AWS_", "GOOGLE_", "AZURE_", "_PROXY"].iter().any(|part| name.to_uppercase().contains(part)) {
            command.env_remove(name);
        }
    }
    worker::run(command.env("AWS_ALLOW_HTTP", "true").envs(variables.iter().copied()));
    sandbox.read("log").lines().map(str::to_owned).collect()
}

#[test]
fn a_store_that_is_silent_or_stops_halfway_costs_one_timeout_in_all() {
    if worker::role().is_some() {
        return miss_three_times();
    }
    for response in ["", "HTTP/1.1 200 OK\r\nContent-Length: 999\r\n\r\nscratch1"] {
        let (url, heads) = server(response.to_owned());
        let warnings = warnings_with(&[
            ("SCRATCH_SHARED", &url),
            ("SCRATCH_SHARED_TIMEOUT", "0.5"),
            ("SCRATCH_SHARED_WRITE", "1"),
        ]);
        assert!(warnings.len() == 1 && heads.try_iter().count() <= 1, "{warnings:?}");
        assert_mentions(&warnings[0], &["silent for", "left alone"]);
    }
}

#[test]
fn a_store_that_trickles_counts_as_silent() {
    if worker::role().is_some() {
        return miss_three_times();
    }
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let mut client = listener.accept().unwrap().0;
        BufReader::new(&client).lines().map_while(Result::ok).find(String::is_empty);
        let head = b"HTTP/1.1 200 OK\r\nContent-Length: 1000072\r\n\r\nscratch1";
        let numbers = [0, u64::MAX, 0, 1_000_000].map(u64::to_le_bytes);
        let _ = client.write_all(&[head, numbers.as_flattened(), &[0; 32]].concat());
        while client.write_all(b"x").is_ok() {
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
    });
    let warnings = warnings_with(&[("SCRATCH_SHARED", &url), ("SCRATCH_SHARED_TIMEOUT", "0.5")]);
    assert_mentions(warnings.concat(), &["silent for"]);
}

#[test]
fn a_store_that_is_silent_during_a_large_upload_gets_no_longer_for_its_size() {
    if worker::role().is_some() {
        scratch_remote::install().unwrap();
        let upload = |bytes| entry(&Context::current(), "key").refresh().file(|file| file.set_len(bytes));
        let warnings = logs::warnings(|| drop(upload(std::env::var("BYTES").unwrap().parse().unwrap())));
        return fs::write(worker::path("log"), warnings.join("\n")).unwrap();
    }
    for bytes in ["1000000", "9000000"] {
        let warnings = warnings_with(&[
            ("SCRATCH_SHARED", &server(String::new()).0),
            ("SCRATCH_SHARED_TIMEOUT", "0.2"),
            ("SCRATCH_SHARED_WRITE", "1"),
            ("BYTES", bytes),
        ]);
        assert_mentions(warnings.concat(), &["cannot write", "silent for 200.0ms"]);
    }
}

#[test]
fn a_variable_that_cannot_go_into_a_request_is_named_and_a_last_newline_is_dropped() {
    if worker::role().is_some() {
        return miss_three_times();
    }
    let (url, heads) = server(answer("404 Not Found", ""));
    let with = |variable| {
        let keys = [("AWS_ACCESS_KEY_ID", "id"), ("AWS_SECRET_ACCESS_KEY", "key")];
        warnings_with(&[
            ("SCRATCH_SHARED", "s3://bucket"),
            ("AWS_ENDPOINT", &url),
            keys[0],
            keys[1],
            variable,
        ])
    };
    let without_scheme = url.trim_start_matches("http://");
    for bad in [("AWS_ENDPOINT", without_scheme), ("AWS_REGION", "a b"), ("AWS_SESSION_TOKEN", "SECRET\n2")] {
        let warnings = with(bad);
        assert!(
            warnings.len() == 1 && warnings[0].contains(bad.0) && !warnings[0].contains("SECRET"),
            "{warnings:?}"
        );
    }
    assert_eq!((with(("AWS_ACCESS_KEY_ID", "id\n")).len(), heads.try_iter().count()), (0, 3));
}

#[test]
fn a_refusal_is_one_warning_without_any_credential() {
    if worker::role().is_some() {
        return miss_three_times();
    }
    let refusal =
        |code| server(answer("403 Forbidden", &format!("<Error><Code>{code}</Code><Id>SECRET</Id></Error>")));
    for (code, requests) in [("SignatureDoesNotMatch", 1), ("AccessDenied", 3)] {
        let (url, heads) = refusal(code);
        let keys = [("AWS_ACCESS_KEY_ID", "SECRET"), ("AWS_SECRET_ACCESS_KEY", "SECRET2")];
        let warnings = warnings_with(&[
            ("SCRATCH_SHARED", "s3://bucket/a/b/"),
            ("AWS_ENDPOINT", &url),
            keys[0],
            keys[1],
        ]);
        assert!(
            warnings.len() == 1 && warnings[0].contains("credentials") && !warnings[0].contains("SECRET"),
            "{warnings:?}"
        );
        assert_eq!(heads.try_iter().filter(|head| head.starts_with("GET /bucket/a/b/v1/")).count(), requests);
    }
    let (url, heads) = refusal("Any");
    let warnings = warnings_with(&[("SCRATCH_SHARED", &url.replace("//", "//me:SECRET@"))]);
    assert!(warnings.len() == 1 && !warnings[0].contains("SECRET"), "{warnings:?}");
    assert_mentions(heads.recv().unwrap(), &["Basic bWU6U0VDUkVU"]);
}

#[test]
fn without_credentials_requests_are_anonymous_and_reach_the_endpoint_alone() {
    if worker::role().is_some() {
        return miss_three_times();
    }
    let ((url, heads), (elsewhere, strays)) =
        (server(answer("404 Not Found", "")), server(answer("404 Not Found", "")));
    // Should the guard ever fail, the request for credentials lands on loopback too.
    let stand_in = ("AWS_METADATA_ENDPOINT", elsewhere.as_str());
    let warnings = warnings_with(&[
        ("SCRATCH_SHARED", "s3://bucket"),
        ("AWS_ENDPOINT", &url),
        ("AWS_ACCESS_KEY_ID", ""),
        stand_in,
    ]);
    let anonymous = heads.try_iter().filter(|head| !head.contains("authorization")).count();
    assert_eq!((warnings.len(), anonymous, strays.try_iter().count()), (0, 3, 0));
}
