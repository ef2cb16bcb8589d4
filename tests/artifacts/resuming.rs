//! A download that broke off goes on where it stopped.

use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use scratch::artifacts::*;
use scratch::{ErrorKind, gc};
use test_support::{Sandbox, assert_mentions, files_beneath, worker};

use crate::collection::{collect, collect_automatically_to_the_end};
use crate::samples::*;
use crate::server::{Server, bare, ok, without_length, without_proxies};

/// An archive of some kilobytes, and the responses that a server may give for it.
struct Large {
    hash: TreeHash,
    archive: Vec<u8>,
}

impl Large {
    fn new() -> Self {
        let (hash, archive) = published(|dir| fs::write(dir.join("noise"), noise(9000)));
        Self { hash, archive }
    }

    fn cut_at(&self, end: usize) -> Vec<u8> {
        let mut response = ok(&self.archive);
        response.truncate(response.len() - self.archive.len() + end);
        response
    }

    fn range(&self, start: usize, end: usize) -> Vec<u8> {
        let (total, length) = (self.archive.len(), end - start);
        let range = format!("Content-Range: bytes {start}-{}/{total}", end - 1);
        let head = format!("HTTP/1.1 206 Partial\r\n{range}\r\nContent-Length: {length}\r\n\r\n");
        [head.as_bytes(), &self.archive[start..end]].concat()
    }

    fn from(&self, start: usize) -> Vec<u8> {
        self.range(start, self.archive.len())
    }

    fn bound_to(&self, servers: &[&Server]) -> Sandbox {
        let (sandbox, urls) = (Sandbox::new(), Vec::from_iter(servers.iter().map(|server| server.url("/a"))));
        bind_urls(
            &sandbox,
            "data",
            &self.hash,
            &self.archive,
            &Vec::from_iter(urls.iter().map(String::as_str)),
        );
        sandbox
    }

    fn part(&self) -> String {
        format!("depot/artifacts/.part-{}", sha256(&self.archive))
    }
}

fn install_retrying(sandbox: &Sandbox, retries: &str) -> scratch::Result<std::path::PathBuf> {
    install_in(&sandbox.context().with_variable("SCRATCH_DOWNLOAD_RETRIES", retries), sandbox, "data")
}

#[test]
fn every_answer_to_a_range_ends_in_the_right_bytes() {
    let large = Large::new();
    let (whole, mut spoilt) = (ok(&large.archive), large.from(4000));
    *spoilt.last_mut().unwrap() ^= 1;
    let cases = [
        vec![large.from(4000)],
        vec![whole.clone()],
        vec![large.from(0)],
        vec![bare("416 Range Not Satisfiable"), whole.clone()],
        vec![large.from(3000), whole.clone()],
        vec![bare("206 No Range"), whole.clone()],
        vec![bare("502 Bad Gateway"), whole.clone()],
        vec![Vec::new(), whole.clone()],
        vec![spoilt, whole],
    ];
    for answers in cases {
        let expected = &["bytes=4000-", ""][..answers.len()];
        let server = Server::in_turn(answers);
        let sandbox = large.bound_to(&[&server]);
        sandbox.write(large.part(), &large.archive[..4000]);
        assert_eq!(tree_hash(install_retrying(&sandbox, "0").unwrap()).unwrap(), large.hash);
        assert_eq!(server.headers("range"), expected);
        assert_eq!(stored(&sandbox), [large.hash.to_string()]);
    }
}

#[test]
fn server_that_fails_for_a_moment_costs_no_progress() {
    let large = Large::new();
    let server = Server::in_turn([large.cut_at(4000), bare("500 Oops"), large.from(4000)]);
    install(&large.bound_to(&[&server]), "data").unwrap();
    assert_eq!(server.headers("range"), ["", "bytes=4000-", "bytes=4000-"]);
}

#[test]
fn mismatch_after_a_resume_gets_only_one_try_from_the_start() {
    let large = Large::new();
    let server = Server::in_turn([large.from(4000), ok(b"something else"), ok(&large.archive)]);
    let sandbox = large.bound_to(&[&server]);
    sandbox.write(large.part(), [0; 4000]);
    assert_eq!(install(&sandbox, "data").unwrap_err().kind(), ErrorKind::Mismatch);
    assert_eq!((server.targets().len(), stored(&sandbox).len()), (2, 0));
}

#[test]
fn resuming_that_gets_further_uses_up_no_retry() {
    let large = Large::new();
    let server = Server::in_turn([
        large.cut_at(100),
        large.range(100, 2000),
        large.range(2000, 5000),
        large.from(5000),
    ]);
    install_retrying(&large.bound_to(&[&server]), "1").unwrap();
    assert_eq!(server.headers("range"), ["", "bytes=100-", "bytes=2000-", "bytes=5000-"]);
}

#[test]
fn another_source_goes_on_where_the_first_broke_off_even_without_a_length() {
    let large = Large::new();
    for broken in [large.cut_at(4000), without_length(&large.archive[..4000])] {
        let (first, second) = (Server::in_turn([broken]), Server::in_turn([large.from(4000)]));
        install_retrying(&large.bound_to(&[&first, &second]), "0").unwrap();
        assert_eq!(second.headers("range"), ["bytes=4000-"]);
    }
}

#[test]
fn later_process_resumes_what_a_killed_one_left() {
    if worker::role().is_some() {
        let hang = |step: Progress<'_>| {
            if step.done == 4000 {
                worker::signal_and_hang("midway");
            }
        };
        ensure_artifact_installed_with("data", worker::path(TOML), &InstallOptions::new(), hang).unwrap();
        return;
    }
    let large = Large::new();
    let server = Server::in_turn([large.cut_at(4000), large.from(4000)]);
    let sandbox = large.bound_to(&[&server]);
    let first =
        worker::spawn(without_proxies(&mut sandbox.worker("first"))).wait_for(&sandbox.path("midway"));
    collect(&sandbox, gc::Options::new().unused_for(Duration::ZERO));
    first.kill();
    install(&sandbox, "data").unwrap();
    assert_eq!(server.headers("range"), ["", "bytes=4000-"]);
    assert_eq!(stored(&sandbox), [large.hash.to_string()]);
}

#[test]
fn whole_part_needs_no_request() {
    let (large, server) = (Large::new(), Server::in_turn([]));
    let sandbox = large.bound_to(&[&server]);
    sandbox.write(large.part(), &large.archive);
    install(&sandbox, "data").unwrap();
    assert_eq!(server.targets(), [""; 0]);
}

#[test]
fn abandoned_part_is_collected_after_a_week() {
    let large = Large::new();
    for is_automatic in [false, true] {
        let server = Server::in_turn([large.cut_at(4000)]);
        let sandbox = large.bound_to(&[&server]);
        assert_mentions(install_retrying(&sandbox, "0").unwrap_err(), &["broke off after 4000"]);
        for (days, stays) in [(6, true), (8, false)] {
            let then = SystemTime::now() - Duration::from_secs(days * 24 * 60 * 60);
            File::options().write(true).open(sandbox.path(large.part())).unwrap().set_modified(then).unwrap();
            if is_automatic {
                collect_automatically_to_the_end(&sandbox, &sandbox.context());
            } else {
                collect(&sandbox, gc::Options::new());
            }
            assert_eq!(files_beneath(&sandbox.path("depot/artifacts")).len(), usize::from(stays));
        }
    }
}

#[cfg(unix)]
#[test]
fn part_is_not_written_through_a_link() {
    let large = Large::new();
    let server = Server::serving(large.archive.clone());
    let sandbox = large.bound_to(&[&server]);
    fs::create_dir_all(sandbox.path("depot/artifacts")).unwrap();
    std::os::unix::fs::symlink(sandbox.write("precious", "mine"), sandbox.path(large.part())).unwrap();
    assert_mentions(install(&sandbox, "data").unwrap_err(), &["move it away"]);
    collect(&sandbox, gc::Options::new().unused_for(Duration::ZERO));
    assert_eq!(sandbox.read(large.part()), "mine");
}
