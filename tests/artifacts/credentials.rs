//! A credential goes only to the host that it was stored for.

use scratch::artifacts::*;
use test_support::{Sandbox, assert_mentions, logs, worker};

use crate::downloads::bound_to;
use crate::routes::{https_server, proxy_to};
use crate::samples::*;
use crate::server::{Server, bare, redirect, without_proxies};

const TOKEN: &str = "SCRATCH_TOKEN_127_0_0_1";
/// `me:SECRET`
pub const BASIC: &str = "Basic bWU6U0VDUkVU";

/// The same server, as another host.
pub fn as_localhost(server: &Server) -> String {
    format!("http://localhost:{}/a", server.address.port())
}

#[test]
fn each_hop_gets_its_own_hosts_credentials_and_no_others() {
    let cases = [
        (Some(TOKEN), "", ["Bearer SECRET", ""]),
        (Some("SCRATCH_TOKEN_LOCALHOST"), "", ["", "Bearer SECRET"]),
        (None, "machine 127.0.0.1 login me password SECRET", [BASIC, ""]),
        (
            Some(TOKEN),
            "machine 127.0.0.1 password x machine localhost login me password SECRET",
            ["Bearer SECRET", BASIC],
        ),
        (None, "default login me password SECRET", ["", ""]),
    ];
    for (variable, netrc, expected) in cases {
        let storage = Server::serving(hello_archive());
        let front = Server::in_turn([redirect(&as_localhost(&storage))]);
        let sandbox = bound_to(&[&front.url("/a")]);
        let context = sandbox.context().with_variable("NETRC", sandbox.write("netrc", netrc));
        let context = variable.iter().fold(context, |context, name| context.with_variable(name, "SECRET\n"));
        install_in(&context, &sandbox, "data").unwrap();
        assert_eq!([front, storage].map(|server| server.headers("authorization").concat()), expected);
    }
}

#[test]
fn refusal_says_what_was_sent_or_what_to_set_and_shows_no_secret() {
    let server = Server::answering(|_| bare("401 Unauthorized"));
    let sandbox = bound_to(&[&server.url("/a")]);
    for (token, told) in [("", ".netrc"), ("SECRET", "was sent"), ("SECRET\r\nx: y", "line break")] {
        let (context, mut message) = (sandbox.context().with_variable(TOKEN, token), String::new());
        let logged =
            logs::notes(|| message = format!("{:?}", install_in(&context, &sandbox, "data").unwrap_err()));
        assert_mentions(&message, &[TOKEN, told]);
        assert!(!format!("{message}{logged:?}").contains("SECRET"));
    }
    assert_eq!(server.targets().len(), 2);
}

#[test]
fn nothing_stored_goes_over_plain_http_beyond_this_machine() {
    let (proxy, sandbox) = (Server::answering(|_| bare("401 No")), bound_to(&["http://files.invalid/a"]));
    let netrc = sandbox.write("netrc", "machine files.invalid login me password SECRET");
    let context = sandbox.context().with_variable("http_proxy", proxy.url(""));
    for context in
        [context.with_variable("NETRC", netrc), context.with_variable("SCRATCH_TOKEN_FILES_INVALID", "x")]
    {
        assert_mentions(install_in(&context, &sandbox, "data").unwrap_err(), &["not sent over plain HTTP"]);
    }
    assert_eq!(proxy.headers("authorization"), ["", ""]);
}

#[test]
fn token_goes_through_a_tunnel_to_its_host_and_not_to_one_that_is_spelt_like_it() {
    const HOSTS: [&str; 3] = ["my-files.a.invalid", "my-files_a.invalid", "my__files.a.invalid"];
    if worker::role().is_some() {
        for host in HOSTS {
            let url = format!("https://{host}/a");
            add_artifact(worker::path(TOML), host, url, &AddOptions::new(), |_| {}).unwrap();
        }
        return;
    }
    let (sandbox, (server, certificate)) = (Sandbox::new(), https_server(&HOSTS));
    let (proxy, mut command) = (proxy_to(server.address), sandbox.worker("author"));
    command.env("SSL_CERT_FILE", sandbox.write("trusted.pem", certificate)).env_remove("SSL_CERT_DIR");
    command.env("SCRATCH_TOKEN_MY__FILES_A_INVALID", "SECRET").env_remove("NETRC");
    worker::run(
        without_proxies(&mut command).env("https_proxy", format!("http://me:SECRET@{}", proxy.address)),
    );
    assert_eq!(server.headers("authorization"), ["Bearer SECRET", "", ""]);
    assert_eq!(server.headers("proxy-authorization"), [""; 3]);
    assert_eq!(proxy.targets(), HOSTS.map(|host| format!("{host}:443")));
    assert_eq!(
        (proxy.headers("proxy-authorization"), proxy.headers("authorization").concat()),
        (vec![BASIC.to_owned(); 3], String::new())
    );
}

#[test]
fn signed_link_shows_in_no_log_even_of_the_bytes_that_are_sent() {
    let storage = Server::serving(hello_archive());
    let onward = format!("{}\r\nSet-Cookie: id=~~~", storage.url("/b?sig=~~~"));
    let front = Server::in_turn([redirect(&onward)]);
    let sandbox = bound_to(&[&front.url("/a?key=~~~")]);
    let logged = logs::everything(|| drop(install(&sandbox, "data").unwrap()));
    assert_eq!([front.targets(), storage.targets()].concat(), ["/a?key=~~~", "/b?sig=~~~"]);
    // Bytes are logged in rows, and a row may end anywhere.
    assert!(!logged.iter().any(|line| line.contains("~~")), "{logged:#?}");
}
