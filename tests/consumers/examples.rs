//! The examples, copied into a crate of their own as a reader would.

use test_support::consumer::dependency;
use test_support::{assert_mentions, failure_of, repository, stdout_of};

use crate::*;

#[test]
fn the_examples_do_what_they_say_and_leave_the_manifest_alone() {
    let crates = consumers();
    let tour = std::fs::read_to_string(repository().join("examples/Cargo.toml")).unwrap();
    let declarations = &tour[tour.find("[package.metadata").unwrap()..tour.find("[[example]]").unwrap()];
    let manifest = format!("{}rkyv = '0.8'\n{declarations}", dependency(", features = ['rkyv']"));
    crates.bare_package("app", "app", "1.4.2", &manifest);
    for name in ["quickstart", "per_version_cache", "depot_default", "download_cache"] {
        let source = std::fs::read(repository().join(format!("examples/{name}.rs"))).unwrap();
        crates.write(format!("app/examples/{name}.rs"), source);
    }
    let manifest = crates.read("app/Cargo.toml");
    let run = |name: &str| stdout_of(&mut crates.cargo("app", &["run", "--example", name]));

    assert_mentions(run("quickstart"), &["Cold", "148933 primes", "2000000 is 5.", "run number 1"]);
    assert_mentions(run("quickstart"), &["Warm", "148933 primes", "2000000 is 5.", "run number 2"]);
    assert_mentions(run("per_version_cache"), &["Compiled", "rules-1.4"]);
    assert_mentions(run("per_version_cache"), &["Reused", "rules-1.4"]);
    assert_eq!(run("download_cache").matches("fetching").count(), 2);
    assert_eq!(run("download_cache").matches("fetching").count(), 0);
    assert_eq!(
        run("depot_default"),
        "a new project:            threads = 4 (depot)\n\
         the default changes:      threads = 8 (depot)\n\
         the project overrides it: threads = 2 (project)\n\
         the default changes:      threads = 2 (project)\n\
         the project clears it:    threads = 16 (depot)\n"
    );
    assert_eq!(crates.read("app/Cargo.toml"), manifest);
}

#[test]
fn the_examples_of_entries_do_what_they_say() {
    let crates = consumers();
    let others = "anyhow = '1'\nrayon = '1'\nserde = { version = '1', features = ['derive'] }\ntoml = '1'\n\
        tokio = { version = '1', features = ['io-util', 'macros', 'net', 'rt'] }\n";
    crates.bare_package("app", "app", "1.0.0", &(dependency(", features = ['cache']") + others));
    for name in ["pages", "revalidating_server", "linter", "async_fetcher", "memoized_parser", "loopback/mod"]
    {
        let source = std::fs::read(repository().join(format!("examples/{name}.rs"))).unwrap();
        crates.write(format!("app/examples/{name}.rs"), source);
    }
    let cargo =
        |line: &str| crates.cargo("app", &[vec!["run", "--example"], line.split(' ').collect()].concat());
    let run = |line: &str| stdout_of(&mut cargo(line));

    assert_mentions(failure_of(&mut cargo("pages -- tar --offline")), &["there are no pages yet"]);
    assert_eq!(
        ["tar", "tar", "tar --update"].map(|it| run(&format!("pages -- {it}")).matches("asked").count()),
        [3, 0, 3]
    );
    let old = stdout_of(cargo("pages -- tar --offline").env("PAGES_MAX_AGE", "0"));
    assert_eq!(old, "warning: the pages are 0 days old; run --update\nThis is the page /tar.\n");
    let served = run("revalidating_server");
    assert!(served.ends_with("/tides, which has not changed\nThis is the page /tides.\n"), "{served}");
    let lint = || stdout_of(cargo("linter").arg(repository().join("scratch/src")).arg("100"));
    let (cold, warm) = (lint(), lint());
    assert!(
        warm.ends_with("of which 0 were read\n")
            && !cold.ends_with(" 0 were read\n")
            && warm.contains("characters")
    );
    assert_eq!(cold.rsplit_once(" files,").unwrap().0, warm.rsplit_once(" files,").unwrap().0);
    for asked in [3, 0] {
        let output = run("async_fetcher");
        assert_eq!((output.matches("was asked").count(), output.matches("This is").count()), (asked, 12));
    }
    assert!(run("memoized_parser").starts_with("parsing") && run("memoized_parser").starts_with("Of "));
    crates.append("app/Cargo.lock", "# changed\n");
    assert!(run("memoized_parser").starts_with("parsing"));
}

#[cfg(feature = "sqlite")]
#[test]
fn a_database_in_a_space_keeps_its_rows() {
    let crates = consumers();
    let rest = "anyhow = '1'\nrusqlite = { version = '*', features = ['bundled'] }\n";
    crates.package("app", "app", "1.0.0", rest);
    crates.write("app/src/main.rs", std::fs::read(repository().join("examples/history.rs")).unwrap());
    let runs = [(); 3].map(|()| stdout_of(&mut crates.cargo("app", &["run"])));
    assert_eq!(runs, ["creating the database\nthis is run 1\n", "this is run 2\n", "this is run 3\n"]);
}
