//! From a URL to a binding that works in an empty depot.

use std::fs;

use scratch::ErrorKind;
use scratch::artifacts::*;
use test_support::{Sandbox, assert_mentions, files_beneath, logs};

use crate::samples::*;
use crate::server::{PAGE, Server, bare, ok, redirect, without_length};

fn add(sandbox: &Sandbox, url: &str, options: AddOptions) -> scratch::Result<Added> {
    sandbox.run(|| add_artifact(sandbox.path(TOML), "data", url, &options, |_| {}))
}

#[test]
fn both_hashes_are_computed_and_adding_again_changes_nothing() {
    let (sandbox, server) = (Sandbox::new(), Server::serving(hello_archive()));
    let (url, mut stages) = (server.url("/a?download=1"), Vec::new());
    let record = |step: Progress<'_>| stages.push(step.stage);
    let added =
        sandbox.run(|| add_artifact(sandbox.path(TOML), "data", &url, &AddOptions::new(), record)).unwrap();
    stages.dedup();
    assert_eq!(stages, [Stage::Downloading, Stage::Unpacking, Stage::Verifying, Stage::Installed]);
    let sum = sha256(&hello_archive());
    let written = format!(
        "[data]\ngit-tree-sha1 = \"{HELLO}\"\n\n[[data.download]]\nurl = \"{url}\"\nsha256 = \"{sum}\"\nsize = {}\n",
        hello_archive().len()
    );
    assert_eq!(sandbox.read(TOML), written);
    assert!(sandbox.run(list_artifacts).unwrap()[0].downloadable);

    add(&sandbox, &url, AddOptions::new()).unwrap();
    assert_eq!((sandbox.read(TOML), server.targets().len()), (written, 2), "the depot's copy proves nothing");
    assert_eq!(install_afresh(&sandbox), added.path);
}

#[test]
fn what_is_no_archive_stays_one_file_named_as_in_the_url() {
    let cases = [
        ("/sets/table.csv.gz?v=2", gzip(b"1,2\n"), true, "table.csv.gz"),
        ("/my%20data.bin", noise(300_000), true, "my data.bin"),
        ("/notes", b"BZh9 is how bzip2 starts".to_vec(), true, "notes"),
        ("/", b"1,2\n".to_vec(), true, "data"),
        ("/..%2F..%2Fup", b"1,2\n".to_vec(), true, "data"),
        ("/index.html", PAGE.to_vec(), true, "index.html"),
        ("/model.npz", zip_of(&[zipped("a", None, "1")]), false, "model.npz"),
        ("/whole.tar.gz", hello_archive(), false, "whole.tar.gz"),
    ];
    for (path, bytes, unpack, name) in cases {
        let body = ok(&bytes);
        let server =
            Server::answering(move |target| if target == "/blob" { body.clone() } else { redirect("/blob") });
        let sandbox = Sandbox::new();
        let added = add(&sandbox, &server.url(path), AddOptions::new().unpack(unpack)).unwrap();
        assert_eq!(added.downloads[0].file.as_deref(), Some(name));
        let directory = install_afresh(&sandbox);
        assert_eq!(
            (files_beneath(&directory), tree_hash(&directory).unwrap()),
            (vec![name.to_owned()], added.hash)
        );
        assert!(fs::read(directory.join(name)).unwrap() == bytes, "{name}");
    }
}

#[test]
fn download_that_is_not_what_was_meant_binds_nothing() {
    let cut = hello_archive()[..30].to_vec();
    let cases = [
        (ok(PAGE), AddOptions::new(), "a web page came"),
        (ok(PAGE), AddOptions::new().unpack(false), "a web page came"),
        (ok(b""), AddOptions::new(), "it is empty"),
        (ok(b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n"), AddOptions::new(), "Git LFS"),
        (ok(&file("first", "1")), AddOptions::new(), "lacks its end"),
        (ok(&gzip(&file("first", "1"))), AddOptions::new(), "lacks its end"),
        (ok(&cut), AddOptions::new(), "cut short"),
        (ok(&zip_of(&[])), AddOptions::new(), "has no files"),
        (ok(b"1,2\n"), AddOptions::new().strip(1), "no folders to strip"),
        (ok(&hello_archive()), AddOptions::new().sha256(sha256(b"other")), "SHA-256"),
        (bare("404 Not Found"), AddOptions::new(), "404"),
    ];
    for (response, options, reason) in cases {
        let (sandbox, server) = (Sandbox::new(), Server::answering(move |_| response.clone()));
        assert_mentions(add(&sandbox, &server.url("/a.tar.gz"), options).unwrap_err(), &[reason]);
        assert_eq!((sandbox.path(TOML).exists(), stored(&sandbox).len()), (false, 0));
    }
}

#[test]
fn checksum_vouches_for_a_page_and_a_misleading_name_is_pointed_out() {
    let (sandbox, server) = (Sandbox::new(), Server::serving(PAGE.to_vec()));
    let options = AddOptions::new().sha256(sha256(PAGE));
    let warnings = logs::warnings(|| drop(add(&sandbox, &server.url("/a.zip"), options).unwrap()));
    assert_mentions(warnings.concat(), &["a.zip", "no archive"]);
    let sheet = zip_of(&[zipped("a", None, "1")]);
    let warnings = logs::warnings(|| drop(add_file(&sandbox, "a.xlsx", &sheet, AddOptions::new()).unwrap()));
    assert_mentions(warnings.concat(), &["a.xlsx", "--no-unpack"]);
    let encoded = gzip(b"1,2\n");
    let warnings = logs::warnings(|| drop(add_file(&sandbox, "a.csv", &encoded, AddOptions::new()).unwrap()));
    assert_mentions(warnings.concat(), &["a.csv", "gzip"]);
    let endless = file("only", "1");
    add_file(&sandbox, "a.tar", &endless, AddOptions::new().sha256(sha256(&endless))).unwrap();
    assert_eq!(files_beneath(&install_afresh(&sandbox)), ["only"]);
}

/// Adds what a server answers every time, and returns the artifact's files.
fn add_response(path: &str, response: Vec<u8>, options: AddOptions) -> scratch::Result<Vec<Vec<u8>>> {
    let (sandbox, server) = (Sandbox::new(), Server::answering(move |_| response.clone()));
    let added = add(&sandbox, &server.url(path), options);
    assert_eq!(sandbox.path(TOML).exists(), added.is_ok());
    let directory = added.map(|_| install_afresh(&sandbox))?;
    Ok(files_beneath(&directory).iter().map(|name| fs::read(directory.join(name)).unwrap()).collect())
}

#[test]
fn download_without_a_length_is_bound_only_if_something_shows_that_it_is_whole() {
    let (table, tar) = (b"1,2\n3".to_vec(), tar_of(&[file("foo", "Hello, world!")]));
    let not_chunked = [b"HTTP/1.1 200 OK\r\nTransfer-Encoding: identity\r\n\r\n", &table[..]].concat();
    let doubtful = [
        ("/t.csv", without_length(&table), true),
        ("/t.csv", not_chunked, true),
        ("/a.tar", without_length(&tar), true),
        ("/a.tgz", without_length(&hello_archive()), false),
        // It is cut between two members, and two entries.
        ("/a.tgz", without_length(&gzip(&file("first", "1"))), true),
    ];
    for (path, response, unpack) in doubtful {
        let error = add_response(path, response, AddOptions::new().unpack(unpack)).unwrap_err();
        assert_mentions(error, &["--sha256"]);
    }
    let vouched = AddOptions::new().sha256(sha256(&table));
    assert_eq!(add_response("/t.csv", without_length(&table), vouched).unwrap(), [table]);
    for archive in [hello_archive(), zip_of(&[zipped("foo", None, "Hello, world!")])] {
        let add = |length| add_response("/a", without_length(&archive[..length]), AddOptions::new());
        assert_eq!(add(archive.len()).unwrap(), [b"Hello, world!"]);
        for length in [archive.len() / 2, archive.len() - 1] {
            add(length).unwrap_err();
        }
    }
}

#[test]
fn zip_that_is_cut_after_a_zip_within_it_is_not_taken_for_that_one() {
    let inner = zip_of(&[zipped("foo", None, "Hello, world!")]);
    let outer = zip_of(&[zipped("a.jar", None, inner), zipped("b", None, noise(1000))]);
    let cut = &outer[..outer.len() / 2];
    for response in [without_length(cut), ok(cut)] {
        let error = add_response("/a.zip", response, AddOptions::new()).unwrap_err();
        assert_mentions(error, &["cut short", "--sha256"]);
    }
    assert_eq!(add_response("/a.zip", without_length(&outer), AddOptions::new()).unwrap().len(), 2);
}

#[cfg(target_os = "linux")]
#[test]
fn connection_that_is_reset_is_tried_again_even_without_a_length() {
    use std::io::{Read, Write};

    let (sandbox, listener) = (Sandbox::new(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("http://{}/a.tgz", listener.local_addr().unwrap());
    let (has_begun, begun) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        // Closing a connection with some of the request unread resets it.
        let mut first = listener.accept().unwrap().0;
        first.read_exact(&mut [0]).unwrap();
        first.write_all(&without_length(&hello_archive()[..30])).unwrap();
        begun.recv().unwrap();
        drop(first);
        let mut second = listener.accept().unwrap().0;
        second.read_exact(&mut [0]).unwrap();
        second.write_all(&ok(&hello_archive())).unwrap();
        let _ = second.read_to_end(&mut Vec::new());
    });
    let progress = |step: Progress<'_>| _ = (step.done > 0).then(|| has_begun.send(()));
    let context = sandbox.context().with_variable("SCRATCH_DOWNLOAD_RETRIES", "1");
    let added = context.run(|| add_artifact(sandbox.path(TOML), "data", url, &AddOptions::new(), progress));
    assert_eq!(added.unwrap().hash, hello());
}

#[test]
fn body_that_is_labelled_as_compressed_is_bound_only_if_its_meaning_is_clear() {
    let add = |path, encoding: &str, body: &[u8], options| {
        let head =
            format!("HTTP/1.1 200 OK\r\nContent-Encoding: {encoding}\r\nContent-Length: {}", body.len());
        add_response(path, [head.as_bytes(), b"\r\n\r\n", body].concat(), options)
    };
    let packed = gzip(b"1,2\n");
    let ambiguous = [
        ("/t.csv", "gzip", packed.clone()),
        ("/t", "X-Gzip", packed.clone()),
        ("/t.csv", "br", b"\x8B\x01\x801,2\n\x03".to_vec()),
        ("/t.csv.gz", "gzip", gzip(&packed)),
        ("/a.tar.gz", "gzip", gzip(&hello_archive())),
        ("/a.zip", "gzip", gzip(&zip_of(&[zipped("a", None, "1")]))),
    ];
    for (path, encoding, body) in ambiguous {
        let error = add(path, encoding, &body, AddOptions::new()).unwrap_err();
        assert_mentions(error, &["Content-Encoding", "--sha256"]);
    }
    assert_eq!(add("/a.tar.gz", "gzip", &hello_archive(), AddOptions::new()).unwrap(), [b"Hello, world!"]);
    assert_eq!(add("/t.csv.gz", "gzip", &packed, AddOptions::new()).unwrap(), [&packed[..]]);
    assert_eq!(add("/t.csv", "gzip", &packed, AddOptions::new().sha256(sha256(&packed))).unwrap(), [packed]);
    assert_eq!(add("/t.csv", "UTF-8", b"1,2\n", AddOptions::new()).unwrap(), [b"1,2\n"]);
}

#[test]
fn wrong_checksum_names_where_it_came_from() {
    let server = Server::answering(|target| ok(target.as_bytes()));
    let cases = [
        (AddOptions::new().sha256(sha256(b"other")), "`--sha256` has"),
        (AddOptions::new().also_at(server.url("/b")), "the first URL has"),
    ];
    for (options, told) in cases {
        let error = add(&Sandbox::new(), &server.url("/a"), options).unwrap_err().to_string();
        assert!(error.contains(told) && !error.contains("binding"), "{error}");
    }
}

#[test]
fn password_serves_the_download_and_is_written_nowhere() {
    let (sandbox, server) = (Sandbox::new(), Server::serving(hello_archive()));
    let url = format!("http://me:SECRET@{}/a@b", server.address);
    let options = AddOptions::new().also_at(format!("http://SECRET@{}/b", server.address));
    let logged = logs::notes(|| {
        assert!(!format!("{options:?}{:?}", add(&sandbox, &url, options.clone()).unwrap()).contains("SECRET"))
    });
    assert_mentions(&server.heads()[0], &["authorization: Basic bWU6U0VDUkVU"]);
    assert_mentions(sandbox.read(TOML), &[&server.url("/a@b"), &server.url("/b")]);
    assert_mentions(logged.concat(), &["not written", ".netrc"]);
    let texts = files_beneath(&sandbox.path("")).into_iter().map(|file| sandbox.read(file));
    assert!(!texts.chain(logged).any(|text| text.contains("SECRET")));
}

#[test]
fn a_url_that_may_hold_a_secret_is_written_only_on_request() {
    let (sandbox, server) = (Sandbox::new(), Server::serving(hello_archive()));
    let bind = |url: &str| {
        let options = BindOptions::new().download(url, sha256(&hello_archive()));
        sandbox.run(|| bind_artifact(sandbox.path(TOML), "data", &hello(), &options))
    };
    for query in [
        "?private_token=SECRET",
        "?download=1&X-Amz-Signature=SECRET",
        "?SECRET",
        "#k=SECRET",
        ";jsessionid=SECRET",
        "?raw=SECRET",
    ] {
        let url = server.url(&format!("/a{query}"));
        let errors = [
            add(&sandbox, &url, AddOptions::new()).unwrap_err(),
            add(&sandbox, &server.url("/a"), AddOptions::new().also_at(&url)).unwrap_err(),
            bind(&url).unwrap_err(),
            bind(&format!("http://me:SECRET@{}/a", server.address)).unwrap_err(),
        ];
        for error in errors.map(|error| error.to_string()) {
            assert!(error.contains("--public-url") && !error.contains("SECRET"), "{error}");
        }
    }
    assert!(server.targets().is_empty() && !sandbox.path(TOML).exists());
    add(&sandbox, &server.url("/a?id=7"), AddOptions::new().public_url(true)).unwrap();
    assert_mentions(sandbox.read(TOML), &["/a?id=7"]);
}

#[test]
fn a_password_with_a_raw_mark_is_refused_and_not_shown() {
    for password in ["1#SECRET", "x@localhost:1#SECRET", "x@localhost:1?SECRET"] {
        let url = format!("http://localhost:{password}@127.0.0.1:1/a");
        let error = add(&Sandbox::new(), &url, AddOptions::new()).unwrap_err().to_string();
        assert!(error.contains("\"http://***\"") && error.contains("%23"), "{error}");
    }
}

#[test]
fn every_url_has_to_work_whatever_the_mirror_has() {
    let server =
        Server::answering(|target| if target == "/good" { ok(&hello_archive()) } else { bare("404 No") });
    let (sandbox, sum) = (Sandbox::new(), sha256(&hello_archive()));
    sandbox.write(format!("mirror/{sum}"), hello_archive());
    let context = sandbox.context().with_variable("SCRATCH_ARTIFACT_MIRROR", sandbox.path("mirror"));
    for (first, second) in [("/typo", "/good"), ("/good", "/typo")] {
        let options = AddOptions::new().sha256(sum).also_at(server.url(second));
        let outcome =
            context.run(|| add_artifact(sandbox.path(TOML), "data", server.url(first), &options, |_| {}));
        assert_mentions(outcome.unwrap_err(), &["/typo", "404"]);
    }
    assert!(!sandbox.path(TOML).exists());
}

#[test]
fn taken_name_is_refused_before_the_download() {
    let (sandbox, server) = (Sandbox::new(), Server::serving(hello_archive()));
    bind_file(&sandbox, "data", &hello(), &hello_archive());
    assert_eq!(
        add(&sandbox, &server.url("/a"), AddOptions::new()).unwrap_err().kind(),
        ErrorKind::AlreadyBound
    );
    assert_eq!(server.targets(), [""; 0]);
    let options = AddOptions::new().force(true).lazy(true).platform(Platform::current());
    add(&sandbox, &server.url("/a"), options).unwrap();
    let binding = list_bindings(sandbox.path(TOML)).unwrap().remove(0);
    assert_eq!((binding.lazy, binding.platform), (true, Some(Platform::current())));
}
