//! `scratch-remote` against loopback servers that misbehave. `.ci/stores` has the real ones.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc::{self, Receiver};

use test_support::worker;

use crate::*;

/// Sends `response` to each request, and keeps the connection open. Returns its URL, and the requests' heads.
fn server(response: String) -> (String, Receiver<String>) {
    server_with(move |_| response.clone())
}

/// The same, with the response that `respond` makes of a request's head.
fn server_with(respond: impl Fn(&str) -> String + Send + 'static) -> (String, Receiver<String>) {
    let (listener, (sender, heads)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let lines = BufReader::new(&client).lines().map_while(Result::ok);
            let head = Vec::from_iter(lines.take_while(|line| !line.is_empty())).join("\n");
            let response = respond(&head);
            let _ = (sender.send(head), client.write_all(response.as_bytes()));
            std::thread::spawn(move || io::copy(&mut client, &mut io::sink()));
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
        if ["AWS_", "GOOGLE_", "AZURE_", "IDENTITY_", "SERVICE_ACCOUNT", "_PROXY"]
            .iter()
            .any(|part| name.to_uppercase().contains(part))
        {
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
        // 80 kB/s, which against this timeout is as 8 kB/s against the default.
        while client.write_all(&[0; 1600]).is_ok() {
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
            (
                "SCRATCH_SHARED",
                &server_with(|head| {
                    if head.starts_with("GET") { answer("404 Not Found", "") } else { String::new() }
                })
                .0,
            ),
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
    // That is a miss, as CloudFront answers so for an absent object.
    assert_eq!(heads.try_iter().filter(|head| head.contains("Basic bWU6U0VDUkVU")).count(), 3);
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

#[test]
fn an_object_that_is_too_large_for_the_server_is_named_and_holds_up_no_other() {
    if worker::role().is_some() {
        scratch_remote::install().unwrap();
        let upload =
            |bytes: u64| entry(&Context::current(), &bytes.to_string()).file(|file| file.set_len(bytes));
        let warnings = logs::warnings(|| drop([2_000_000, 9_000_000, 1].map(upload)));
        return fs::write(worker::path("log"), warnings.join("\n")).unwrap();
    }
    let is_small_put = |head: &str| head.starts_with("PUT") && head.contains("content-length: 2120");
    let (url, heads) = server_with(move |head| match &head[..3] {
        _ if is_small_put(head) => answer("201 Created", ""),
        "PUT" => answer("413 Request Entity Too Large", ""),
        _ => answer("404 Not Found", ""),
    });
    let warnings = warnings_with(&[("SCRATCH_SHARED", &url), ("SCRATCH_SHARED_WRITE", "1")]);
    assert_eq!(
        (warnings.len(), heads.try_iter().filter(|head| is_small_put(head)).count()),
        (2, 1),
        "{warnings:?}"
    );
    warnings.iter().for_each(|warning| assert_mentions(warning, &["not uploaded", "too many", "413"]));
}

#[test]
fn a_password_with_a_raw_mark_is_refused_with_how_to_write_it() {
    if worker::role().is_some() {
        return miss_three_times();
    }
    let (url, heads) = server(answer("404 Not Found", ""));
    let host = url.trim_start_matches("http://");
    for password in ["1@localhost", "1#SECRET", "x@localhost:1#SECRET", "x@localhost:1/SECRET", "1?SECRET"] {
        let warnings = warnings_with(&[("SCRATCH_SHARED", &format!("http://localhost:{password}@{host}/a"))]);
        assert!(warnings.len() == 1 && warnings[0].contains("%40 %23"), "{warnings:?}");
        assert!(!warnings[0].contains("SECRET") && !warnings[0].contains("localhost"), "{warnings:?}");
    }
    let warnings = warnings_with(&[("SCRATCH_SHARED", &format!("http://me:a%40b%23@{host}/a"))]);
    assert_eq!(
        (warnings.len(), heads.try_iter().filter(|head| head.contains("Basic bWU6YUBiIw==")).count()),
        (0, 3)
    );
}

#[test]
fn credentials_that_would_be_passed_over_are_named() {
    if worker::role().is_some() {
        return miss_three_times();
    }
    let ((url, heads), sandbox) = (server(answer("404 Not Found", "")), Sandbox::new());
    let external = sandbox.write("external.json", r#"{"type": "external_account", "audience": "SECRET"}"#);
    let host = url.trim_start_matches("http://");
    let with = |store, extra: &[(&str, &str)]| {
        // Whatever a client could ask is on loopback.
        let urls = [
            "AWS_ENDPOINT",
            "AWS_METADATA_ENDPOINT",
            "AWS_ENDPOINT_URL_STS",
            "GOOGLE_BASE_URL",
            "AZURE_ENDPOINT",
            "AZURE_AUTHORITY_HOST",
        ];
        let others = [
            ("GCE_METADATA_HOST", host),
            ("GCE_METADATA_IP", host),
            ("AZURE_STORAGE_ACCOUNT_NAME", "me"),
            ("SCRATCH_SHARED", store),
        ];
        warnings_with(&[&urls.map(|name| (name, url.as_str()))[..], &others, extra].concat())
    };
    let cases = [
        ("s3://b", ("AWS_PROFILE", "dev"), "export-credentials"),
        ("s3://b", ("AWS_ROLE_ARN", "SECRET"), "needs both"),
        ("s3://b", ("AWS_CONTAINER_CREDENTIALS_FULL_URI", &url), "SCRATCH_SHARED_INSTANCE_CREDENTIALS"),
        (
            "gs://b",
            ("GOOGLE_APPLICATION_CREDENTIALS", external.to_str().unwrap()),
            "`external_account`, are not supported",
        ),
        ("gs://b", ("SERVICE_ACCOUNT", external.to_str().unwrap()), "GOOGLE_BEARER_TOKEN"),
        ("az://b", ("IDENTITY_ENDPOINT", &url), "SCRATCH_SHARED_INSTANCE_CREDENTIALS"),
    ];
    for (store, variable, told) in cases {
        let warnings = with(store, &[variable]);
        assert!(
            warnings.len() == 1 && warnings[0].contains(told) && !warnings[0].contains("SECRET"),
            "{warnings:?}"
        );
    }
    assert_eq!(heads.try_iter().count(), 0);

    assert!(with("s3://b", &[("AWS_PROFILE", "dev"), ("AWS_SKIP_SIGNATURE", "true")]).is_empty());
    assert_eq!(heads.try_iter().count(), 3);
}

#[test]
fn azures_identity_endpoint_is_asked_once_that_is_allowed() {
    if worker::role().is_some() {
        return miss_three_times();
    }
    let (identity, _heads) =
        server(answer("200 OK", r#"{"access_token": "TOKEN", "expires_on": "4000000000"}"#));
    let (url, heads) = server(answer("404 Not Found", ""));
    let warnings = warnings_with(&[
        ("SCRATCH_SHARED", "az://container"),
        ("SCRATCH_SHARED_INSTANCE_CREDENTIALS", "1"),
        ("AZURE_STORAGE_ACCOUNT_NAME", "me"),
        ("AZURE_ENDPOINT", &url),
        ("AZURE_ALLOW_HTTP", "true"),
        ("IDENTITY_ENDPOINT", &identity),
        // Should that variable ever be dropped, the request for the default address lands on loopback too.
        ("AZURE_PROXY_URL", &url),
        ("AZURE_PROXY_EXCLUDES", "127.0.0.1"),
    ]);
    assert_eq!(
        (warnings, heads.try_iter().filter(|head| head.contains("Bearer TOKEN")).count()),
        (vec![], 3)
    );
}

#[test]
fn a_store_by_plain_http_needs_no_certificates() {
    if worker::role().is_some() {
        return miss_three_times();
    }
    let ((url, heads), sandbox) = (server(answer("404 Not Found", "")), Sandbox::new());
    let (file, directory) = (sandbox.write("none.pem", ""), sandbox.path("project"));
    let none = [("SSL_CERT_FILE", file.to_str().unwrap()), ("SSL_CERT_DIR", directory.to_str().unwrap())];
    for store in [&url, "s3://bucket"] {
        let stand_in = ("AWS_METADATA_ENDPOINT", url.as_str());
        let warnings =
            warnings_with(&[("SCRATCH_SHARED", store), ("AWS_ENDPOINT", &url), stand_in, none[0], none[1]]);
        assert_eq!((warnings, heads.try_iter().count()), (vec![], 3));
    }
}

#[test]
fn a_check_fails_where_a_login_page_or_a_denial_answers_everything() {
    if worker::role().is_some() {
        scratch_remote::install().unwrap();
        return fs::write(worker::path("log"), scratch::shared::check().unwrap_err().to_string()).unwrap();
    }
    let cases =
        [("200 OK", "0", "login page"), ("200 OK", "1", "login page"), ("403 Forbidden", "0", "credentials")];
    for (status, may_write, told) in cases {
        let url = server(answer(status, "<html><title>Sign in</title><body>Who are you?</body></html>")).0;
        assert_mentions(
            warnings_with(&[("SCRATCH_SHARED", &url), ("SCRATCH_SHARED_WRITE", may_write)]).concat(),
            &[told],
        );
    }
}
