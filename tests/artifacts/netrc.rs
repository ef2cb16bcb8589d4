//! `.netrc` gives a host its own login, and never another's. `TEST_CASES` runs more cases.

use fastrand::Rng;

use crate::credentials::{BASIC, as_localhost};
use crate::downloads::bound_to;
use crate::samples::*;
use crate::server::{Server, bare};

#[test]
fn netrc_in_the_home_is_read_as_people_write_it() {
    let cases = [
        ("\u{FEFF}# mine\r\nmachine LocalHost\r\n  password SECRET # old: x\r\n  login me\r\n", BASIC),
        (
            "machine other login a password b\nmachine localhost login \"me\" account x password \"SEC\\RET\"",
            BASIC,
        ),
        (
            "macdef init\nmachine localhost login a password b\n\nmachine localhost login me password SECRET",
            BASIC,
        ),
        ("machine localhost login me password\n#1\nmachine other", "Basic bWU6IzE="),
        ("machine localhost login me password #1", "Basic bWU6IzE="),
        ("machine localhost login me\nmachine other login a password SECRET", ""),
        ("machine localhost login me\ndefault password SECRET", ""),
        ("machine localhost.example.org login me password SECRET", ""),
        ("# machine localhost login me password SECRET", ""),
        ("machine localhost login me password\nmachine other login me password SECRET", ""),
        ("machine localhost login\ndefault password SECRET", ""),
        ("machine localhost login me password SECRET account\nmachine other login a password b", BASIC),
        ("machine localhost login me password SECRET\n#machine other\n login a\n password b", BASIC),
        ("machine localhost login me password \"SECRET\\\nmachine other login a password b", BASIC),
        ("machine\nmachine\nlocalhost\nlogin\nme\npassword\nSECRET", BASIC),
        // `default:<tab>`
        ("machine localhost login default password \"\\t\"", "Basic ZGVmYXVsdDoJ"),
    ];
    for (netrc, expected) in cases {
        let server = Server::serving(hello_archive());
        let sandbox = bound_to(&[&as_localhost(&server)]);
        sandbox.write("home/.netrc", netrc);
        let home = if cfg!(windows) { "USERPROFILE" } else { "HOME" };
        install_in(&sandbox.context().with_variable(home, sandbox.path("home")), &sandbox, "data").unwrap();
        assert_eq!(server.headers("authorization"), [expected], "{netrc}");
    }
}

/// Asks `localhost` once for each seed, and hands `check` the text and the `Authorization` that it led to.
fn for_each_text(write: impl Fn(&mut Rng) -> String, check: impl Fn(&str, &str)) {
    let server = Server::answering(|_| bare("404 Not Found"));
    let sandbox = bound_to(&[&as_localhost(&server)]);
    let context = sandbox.context().with_variable("NETRC", sandbox.path("netrc"));
    for seed in test_support::seeds(60) {
        let text = write(&mut Rng::with_seed(seed));
        sandbox.write("netrc", &text);
        install_in(&context, &sandbox, "data").unwrap_err();
        check(&text, &server.take_headers("authorization").concat());
    }
}

/// A sound entry, in any order, spacing, case and quoting.
fn entry(rng: &mut Rng, host: &str, login: &str, password: &str) -> String {
    let mut fields = vec![("login", login), ("password", password), ("account", "password")];
    fields.truncate(rng.usize(2..=3));
    rng.shuffle(&mut fields);
    let mut text = String::new();
    for (keyword, value) in [("machine", host)].into_iter().chain(fields) {
        let keyword = if rng.u8(..5) == 0 { keyword.to_uppercase() } else { keyword.to_owned() };
        let value = match rng.bool() || value.contains(' ') {
            true => format!("\"{}\"", value.replace('"', "\\\"")),
            false => value.to_owned(),
        };
        let before = rng.choice([" ", "\t", "\n", "\r\n  "]).unwrap();
        let after = rng.choice([" ", "\n", "\r\n", " # machine localhost password \"x\n"]).unwrap();
        text += &format!("{keyword}{before}{value}{after}");
    }
    text + rng.choice(["", "\n", "macdef init\nmachine localhost login a password b\n\n"]).unwrap()
}

#[test]
fn a_login_is_found_among_any_other_entries() {
    let write = |rng: &mut Rng| {
        let others = Vec::from_iter((0..rng.usize(..4)).map(|_| {
            let host = rng.choice(["other", "localhost.example.org", "xlocalhost"]).unwrap();
            let password =
                rng.choice(["x", "#1", "a \" machine localhost", "login", "macdef", "é\\é"]).unwrap();
            entry(rng, host, "localhost", password)
        }));
        let (before, after) = others.split_at(rng.usize(..=others.len()));
        before.concat() + &entry(rng, "localhost", "me", "SECRET") + &after.concat()
    };
    for_each_text(write, |text, sent| assert_eq!(sent, BASIC, "{text:?}"));
}

#[test]
fn no_damage_to_an_entry_sends_the_password_of_the_next() {
    let words = [
        "machine",
        "localhost",
        "login",
        "password",
        "default",
        "macdef",
        "account",
        "#",
        "\"",
        "\\",
        "\n",
        "é",
    ];
    let write = |rng: &mut Rng| {
        let mut text = Vec::from_iter(entry(rng, "localhost", "me", "mine").chars());
        text.truncate(rng.usize(..text.len() * 3 / 2));
        for _ in 0..rng.usize(..4) {
            let (index, word) = (rng.usize(..=text.len()), rng.choice(words).unwrap());
            text.splice(index..index, format!("{0}{word}{0}", rng.choice(["", " "]).unwrap()).chars());
        }
        format!("{}\nmachine other login me password ~~~~~~", String::from_iter(text))
    };
    // Wherever it starts, three of its bytes are these letters in base 64.
    for_each_text(write, |text, sent| assert!(!sent.contains("fn5+"), "{text:?}"));
}
