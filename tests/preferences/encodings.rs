//! Files as editors and shells save them, and names as people spell them.

use std::collections::BTreeMap;

use scratch::{ErrorKind, Scope, load_preferences_as, save_preferences};
use serde::{Deserialize, Serialize};
use test_support::{Sandbox, assert_mentions, files_beneath};

use crate::*;

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(unit).collect()
}

#[test]
fn every_encoding_reads_the_same_and_is_written_as_utf_8_with_its_line_endings() {
    let text = "[my_lib]\nname = 'Zoë 🦀'\nlines = '''\na\nb'''\n\nn = 1\n";
    let (crlf, marked) = (text.replace('\n', "\r\n"), format!("\u{FEFF}{text}"));
    let mixed = text.replacen('\n', "\r\n", 3);
    let mut cases = vec![(utf16(&crlf, u16::to_le_bytes), &*crlf), (utf16(text, u16::to_be_bytes), text)];
    cases.extend([&marked, &crlf, &mixed, text.trim_end(), crlf.trim_end()].map(|it| (it.into(), it)));
    for (bytes, text) in cases {
        let sandbox = Sandbox::new();
        sandbox.write(LOCAL_FILE, bytes);
        sandbox.run(|| {
            assert_eq!(loaded(), table("name = 'Zoë 🦀'\nlines = \"a\\nb\"\nn = 1"));
            set(Scope::Local, "n", 2).unwrap();
        });
        assert_eq!(sandbox.read(LOCAL_FILE), text.replace("n = 1", "n = 2"));
    }
}

#[test]
fn a_doubled_byte_order_mark_is_read_and_written_as_one() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "\u{FEFF}\u{FEFF}[t]\n");
    sandbox.run(|| increment(Scope::Depot)).unwrap();
    assert_eq!(sandbox.read(DEPOT_FILE), "\u{FEFF}count = 1\n\n[t]\n");
}

#[test]
fn toml_1_1_is_read() {
    let sandbox = Sandbox::new();
    sandbox.write(DEPOT_FILE, "t = {\n  a = \"\\e\\x41\", # c\n}\nat = 07:32\n");
    let prefs = sandbox.run(load).unwrap();
    assert_eq!(prefs.get("t.a").unwrap(), Some("\u{1b}A".to_owned()));
    assert_eq!(prefs.get("at").unwrap(), Some("07:32:00".to_owned()));
}

#[test]
fn a_file_that_does_not_parse_is_neither_empty_nor_overwritten() {
    let deep = format!("a = {}", "[".repeat(1_000_000));
    let long_key = vec!["k"; 70].join(".");
    let deep_in_steps = format!("a = {}1{}", format!("{{ {long_key} = ").repeat(70), "}".repeat(70));
    let cases: [(&[u8], &[&str]); 10] = [
        (b"a = 1\nb = \n", &[":2:5", "invalid TOML"]),
        (b"a = 1\na = 2\n", &[":2:1", "duplicate"]),
        (b"a = 99999999999999999999\n", &[":1:5", "64 bits", "quotes"]),
        (b"a = 1\nname = 'Zo\xEB'\n", &[":2:11", "not UTF-8"]),
        (b"a\0 \0=\0 \x001\0", &["UTF-16", "save it as UTF-8"]),
        (b"\xFF\xFEa\0\0\xD8", &[":1:2", "not UTF-8"]),
        (b"\xFF\xFE\0\0a\0\0\0", &["UTF-32"]),
        (deep.as_bytes(), &["invalid TOML"]),
        (deep_in_steps.as_bytes(), &["nested too deeply"]),
        (&vec![b'#'; (16 << 20) + 1], &["16 MiB"]),
    ];
    for (index, (bytes, expected)) in cases.into_iter().enumerate() {
        let (scope, file) = SCOPES[index % 3];
        let sandbox = Sandbox::new();
        let path = sandbox.write(file, bytes);
        sandbox.run(|| {
            let error = load().unwrap_err();
            assert_eq!(error.path(), Some(&*path));
            assert!(error.to_string().len() < 400, "{error}");
            assert_mentions(&error, expected);
            assert_mentions(&error, &[&path.display().to_string()]);
            assert!(increment(scope).is_err() && scratch::clear_preferences(&lib(), scope).is_err());
            assert!(save_preferences(&lib(), scope, &table("a = 1")).is_err() && set(scope, "a", 1).is_err());
        });
        assert!(std::fs::read(path).unwrap() == bytes);
    }
}

#[derive(Debug, Deserialize, PartialEq, Serialize)]
struct Settings {
    buffer_size: u32,
    headers: BTreeMap<String, u32>,
}

#[test]
fn case_and_dashes_do_not_matter_and_a_save_keeps_them() {
    let sandbox = Sandbox::new();
    sandbox.write("depot/preferences/MY-LIB.toml", "buffer_size = 1\n[Headers]\nX-Old = 1\n");
    sandbox.write(LOCAL_FILE, "[My-Lib]\nBuffer-Size = 2\n[My-Lib.HEADERS]\nX-Api-Key = 2\nx-api-key = 3\n");
    sandbox.context().with_variable("SCRATCH_PREFS_MY_LIB__HEADERS__X_OLD", "4").run(|| {
        let headers =
            [("X-Old", 4), ("X-Api-Key", 2), ("x-api-key", 3)].map(|(key, n)| (key.to_owned(), n)).into();
        let settings: Settings = load_preferences_as(&lib()).unwrap();
        assert_eq!(settings, Settings { buffer_size: 2, headers });
        assert_eq!(load().unwrap().get("BUFFER_size").unwrap(), Some(2));
        assert_eq!(load().unwrap().get("headers.x-api-key").unwrap(), Some(3));

        let before = sandbox.read(LOCAL_FILE);
        save_preferences(&lib(), Scope::Local, &Settings { buffer_size: 9, ..settings }).unwrap();
        assert_eq!(sandbox.read(LOCAL_FILE), before.replace("Size = 2", "Size = 9"));
        set(Scope::Depot, "BUFFER-SIZE", 5).unwrap();
    });
    assert_eq!(files_beneath(&sandbox.path("depot")), ["preferences/MY-LIB.toml"]);
    assert_eq!(sandbox.read("depot/preferences/MY-LIB.toml"), "buffer_size = 5\n[Headers]\nX-Old = 1\n");
}

#[test]
fn an_exact_spelling_wins_and_two_inexact_ones_are_an_error() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        sandbox.write(DEPOT_FILE, "headers = {}\nbuffer-size = 1\nBUFFER_SIZE = 2\n");
        for error in [
            load().unwrap().get::<u32>("buffer_size").unwrap_err(),
            load_preferences_as::<Settings>(&lib()).unwrap_err(),
        ] {
            assert_eq!(error.kind(), ErrorKind::Ambiguous);
            assert_mentions(error, &["`buffer-size`", "my_lib.toml:2", "`BUFFER_SIZE`", "my_lib.toml:3"]);
        }
        sandbox.append(DEPOT_FILE, "buffer_size = 3\n");
        assert_eq!(load_preferences_as::<Settings>(&lib()).unwrap().buffer_size, 3);

        // Exactness counts within a file only: a higher layer wins under any spelling.
        sandbox.write(DEPOT_FILE, "headers = {}\nbuffer_size = 3\n");
        sandbox.write(LOCAL_FILE, "[my-lib]\nBuffer-Size = 4\n");
        assert_eq!(load_preferences_as::<Settings>(&lib()).unwrap().buffer_size, 4);
        sandbox.append(LOCAL_FILE, "[MY_LIB]\n");
        assert_mentions(load().unwrap_err(), &["`my-lib`", "`MY_LIB`"]);
        sandbox.append(LOCAL_FILE, "[my_lib]\nbuffer_size = 5\n");
        assert_eq!(load().unwrap().get("buffer_size").unwrap(), Some(5));
    });
}

#[test]
fn a_pasted_lookalike_is_named_where_it_breaks_the_file() {
    let sandbox = Sandbox::new();
    let cases = [
        ("a\u{A0}= 1", "U+00A0"),
        ("a =\u{A0}1", "U+00A0"),
        ("a = “b”", "U+201C"),
        ("threads\u{A0}\u{A0}  = 1", "no-break space"),
        ("name\u{A0}= \"x\"", "no-break space"),
        ("a = [1,\u{A0}2]", "no-break space"),
        ("```toml\na = 1\n```", "Markdown"),
        ("a = '“b” c' d", "by hand"),
    ];
    for (text, advice) in cases {
        sandbox.write("project/LocalPreferences.toml", text);
        assert_mentions(sandbox.run(load).unwrap_err(), &["LocalPreferences.toml:1:", advice]);
    }
}
