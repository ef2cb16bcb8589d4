//! From a space on one machine to `artifact!` on another.

use std::fs;

use scratch::artifacts::*;
use test_support::{Sandbox, assert_mentions, failure_of, stdout_of};

use crate::macros::{PRINT_DATA, consumer};
use crate::samples::*;
use crate::server::{Server, without_proxies};

#[test]
fn cooked_space_reaches_a_program_with_an_empty_depot() {
    let author = Sandbox::new();
    let (hash, sha256) = author.run(|| {
        let space = scratch::get_scratch!("cooked").unwrap();
        space.init_once(|dir| fs::write(dir.join("foo"), "2 3 5 7")).unwrap();
        let hash = freeze_space(&space).unwrap();
        (hash, archive_artifact(&hash, author.path("primes.tar.gz")).unwrap())
    });
    let server = Server::serving(fs::read(author.path("primes.tar.gz")).unwrap());

    let user = consumer(PRINT_DATA);
    let options = BindOptions::new().download(server.url("/primes.tar.gz"), sha256);
    author.run(|| bind_artifact(user.path(TOML), "data", &hash, &options)).unwrap();
    stdout_of(&mut user.cargo("project", &["build"]));
    assert_eq!(server.targets(), [""; 0], "building downloads nothing");

    // An installed program has neither the project nor its file.
    fs::copy(user.binary("project", "app"), user.path("app.exe")).unwrap();
    fs::remove_dir_all(user.path("project")).unwrap();
    let run = || user.command(user.path("app.exe"));
    assert_mentions(failure_of(run().env("SCRATCH_OFFLINE", "1")), &["SCRATCH_OFFLINE"]);
    assert_eq!(stdout_of(without_proxies(&mut run())), "2 3 5 7");
    assert_eq!(stdout_of(run().env("SCRATCH_OFFLINE", "1")), "2 3 5 7");
    assert_eq!(server.targets(), ["/primes.tar.gz"]);
    user.run(|| verify_artifact(&hash)).unwrap();
}

#[test]
fn example_makes_the_trip() {
    let reader =
        consumer(include_str!("../../examples/artifact_trip.rs").replace("scratch::", "renamed::").as_str());
    let output = stdout_of(&mut reader.cargo("project", &["run"]));
    assert_mentions(output, &["[[squares.download]]", "downloaded 1000 squares", "the next use finds"]);
}
