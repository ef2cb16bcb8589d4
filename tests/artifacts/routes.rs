//! Redirects, proxies and TLS.

use std::io::{self, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::Arc;

use scratch::artifacts::*;
use test_support::{Sandbox, assert_mentions, worker};

use crate::downloads::bound_to;
use crate::samples::*;
use crate::server::{Server, ok, redirect, without_length};

#[test]
fn redirects_of_every_form_are_followed_and_credentials_stay_home() {
    let storage = Server::serving(hello_archive());
    let elsewhere = format!("//{}/blob?signature=1", storage.address);
    let front = Server::answering(move |target| match target {
        "/a/b/start" => redirect("next"),
        "/a/b/next" => redirect("../up?from=http://x"),
        "/a/up?from=http://x" => redirect("?page=2"),
        "/a/up?page=2" => redirect("/root"),
        _ => redirect(&elsewhere),
    });
    let sandbox = bound_to(&[&format!("http://me:p%40ss@{}/a/b/start", front.address)]);
    install(&sandbox, "data").unwrap();
    assert_eq!(front.targets(), ["/a/b/start", "/a/b/next", "/a/up?from=http://x", "/a/up?page=2", "/root"]);
    // `me:p@ss`
    assert!(front.heads().iter().all(|head| head.contains("authorization: Basic bWU6cEBzcw==")));
    assert_eq!(storage.targets(), ["/blob?signature=1"]);
    assert!(!storage.heads()[0].contains("authorization"));
}

#[test]
fn redirects_lead_neither_round_for_ever_nor_to_local_files() {
    let sandbox = Sandbox::new();
    let local = file_url(sandbox.write("a.tgz", hello_archive())).unwrap();
    let server = Server::answering(move |target| redirect(if target == "/loop" { "/loop" } else { &local }));
    bind_urls(&sandbox, "data", &hello(), &hello_archive(), &[&server.url("/loop"), &server.url("/local")]);
    assert_mentions(install(&sandbox, "data").unwrap_err(), &["more than 10 times", "other than an http"]);
}

/// A proxy that tunnels to `origin`, whatever it is asked for.
pub fn proxy_to(origin: SocketAddr) -> Server {
    Server::raw(move |connection| {
        connection.target();
        let upstream = TcpStream::connect(origin).unwrap();
        connection.send(b"HTTP/1.1 200 OK\r\n\r\n");
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let _ = io::copy(&mut &connection.stream, &mut &upstream);
                upstream.shutdown(Shutdown::Write)
            });
            let _ = io::copy(&mut &upstream, &mut &connection.stream);
            let _ = connection.stream.shutdown(Shutdown::Both);
        });
    })
}

#[test]
fn proxy_variables_decide_the_route() {
    let origin = Server::serving(hello_archive());
    let with_port = origin.address.to_string();
    let cases = [
        ("http_proxy", "", true),
        ("HTTP_PROXY", "example.org, 27.0.0.1,10.0.0.0/8,127.0.0.1:1", true),
        ("ALL_PROXY", "", true),
        ("https_proxy", "", false),
        ("http_proxy", "*", false),
        ("http_proxy", "example.org, 127.0.0.1", false),
        ("http_proxy", "127.0.0.0/8", false),
        ("http_proxy", &with_port, false),
        ("http_proxy", "example.org 127.0.0.1", false),
    ];
    for (variable, exempt, is_proxied) in cases {
        let (proxy, sandbox) = (Server::serving(hello_archive()), bound_to(&[&origin.url("/a")]));
        let context =
            sandbox.context().with_variable(variable, proxy.url("")).with_variable("NO_PROXY", exempt);
        install_in(&context, &sandbox, "data").unwrap();
        assert_eq!(proxy.targets() == [origin.url("/a")], is_proxied, "{variable} with {exempt:?}");
    }
}

#[test]
fn a_domain_is_exempt_however_it_is_spelt() {
    let (origin, proxy) = (Server::serving(hello_archive()), Server::in_turn([]));
    for exempt in ["localhost", "LOCALHOST.", ".localhost", "*.localhost"] {
        let sandbox = bound_to(&[&format!("http://localhost:{}/a", origin.address.port())]);
        let context =
            sandbox.context().with_variable("http_proxy", proxy.url("")).with_variable("no_proxy", exempt);
        install_in(&context, &sandbox, "data").unwrap();
    }
}

#[test]
fn plain_request_goes_to_the_proxy_as_a_get_with_its_credentials() {
    let (proxy, sandbox) = (Server::serving(hello_archive()), bound_to(&["http://files.invalid:81/a?b"]));
    let context = sandbox.context().with_variable("http_proxy", format!("me:p%40ss@{}", proxy.address));
    install_in(&context, &sandbox, "data").unwrap();
    assert!(proxy.heads()[0].starts_with("GET http://files.invalid:81/a?b HTTP/1.1\r\n"));
    let sent = ["host", "proxy-authorization", "authorization"].map(|name| proxy.headers(name).concat());
    assert_eq!(sent, ["files.invalid:81", "Basic bWU6cEBzcw==", ""]);
}

#[test]
fn unusable_proxy_is_not_bypassed_or_quoted() {
    let (origin, proxy) =
        (Server::serving(hello_archive()), Server::answering(|_| crate::server::bare("407 No")));
    let sandbox = bound_to(&[&origin.url("/a")]);
    for scheme in ["socks5", "http"] {
        let context =
            sandbox.context().with_variable("all_proxy", format!("{scheme}://me:SECRET@{}", proxy.address));
        let message = install_in(&context, &sandbox, "data").unwrap_err().to_string();
        assert!(message.contains("all_proxy") && !message.contains("SECRET"), "{message}");
    }
    assert_eq!(origin.targets(), [""; 0]);
}

/// A server with a certificate that it signed itself, and that certificate.
pub fn https_server(hosts: &[&str]) -> (Server, String) {
    let rcgen::CertifiedKey { cert, signing_key } =
        rcgen::generate_simple_self_signed(Vec::from_iter(hosts.iter().map(|host| host.to_string())))
            .unwrap();
    let key = rustls::pki_types::PrivatePkcs8KeyDer::from(signing_key.serialize_der());
    #[allow(deprecated, reason = "it is the provider that the library builds")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = rustls::ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let config = config.unwrap().with_no_client_auth();
    let config = Arc::new(config.with_single_cert(vec![cert.der().clone()], key.into()).unwrap());
    let server = Server::raw(move |connection| {
        let mut stream = rustls::StreamOwned::new(
            rustls::ServerConnection::new(config.clone()).unwrap(),
            &connection.stream,
        );
        // Like many, it closes without TLS's farewell, which is all that ends a body without a length.
        let respond = if connection.target_in(&mut stream) == "/unmeasured" { without_length } else { ok };
        let _ = stream.write_all(&respond(&hello_archive())).and_then(|()| stream.flush());
    });
    (server, cert.pem())
}

#[test]
fn https_needs_a_trusted_certificate_and_follows_the_processs_proxy() {
    if let Some(role) = worker::role() {
        let result = ensure_artifact_installed("data", worker::path(TOML));
        return match role.as_str() {
            "trusting" => assert!(result.unwrap().ends_with(HELLO)),
            _ => assert_mentions(result.unwrap_err(), &["no secure connection", "SSL_CERT_FILE lacks"]),
        };
    }
    let ((server, certificate), (_, another)) = (https_server(&["127.0.0.1"]), https_server(&["127.0.0.1"]));
    let proxy = proxy_to(server.address);
    let sandbox = bound_to(&[&format!("https://{}/a", server.address)]);
    for (role, trusted) in [("doubting", another), ("trusting", certificate)] {
        let mut command = sandbox.worker(role);
        command.env("SSL_CERT_FILE", sandbox.write("trusted.pem", trusted)).env_remove("SSL_CERT_DIR");
        worker::run(crate::server::without_proxies(&mut command).env("HTTPS_PROXY", proxy.url("")));
    }
    assert_eq!((server.targets(), proxy.targets().len()), (vec![String::new(), "/a".to_owned()], 2));
}

#[test]
fn https_body_without_a_length_may_end_with_its_connection() {
    if let Some(address) = worker::role() {
        let url = format!("https://{address}/unmeasured");
        let added = add_artifact(worker::path(TOML), "data", url, &AddOptions::new(), |_| {});
        return assert_eq!(added.unwrap().hash, hello());
    }
    let ((server, certificate), sandbox) = (https_server(&["127.0.0.1"]), Sandbox::new());
    let mut command = sandbox.worker(&server.address.to_string());
    command.env("SSL_CERT_FILE", sandbox.write("trusted.pem", certificate));
    worker::run(crate::server::without_proxies(&mut command));
}
