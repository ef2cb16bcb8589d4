//! Writing archives, and reading those of other tools.

use std::fs;

use scratch::ErrorKind;
use scratch::artifacts::*;
use tar::EntryType;
use test_support::{Sandbox, assert_mentions, files_beneath};

use crate::samples::*;

#[test]
fn archive_depends_on_the_contents_alone() {
    let fill = |names: [&'static str; 3], age: u64| {
        move |dir: &std::path::Path| {
            fs::create_dir_all(dir.join(format!("sub/empty-{age}")))?;
            names.iter().try_for_each(|name| {
                fs::write(dir.join(name), name)?;
                let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(age);
                fs::File::options().write(true).open(dir.join(name))?.set_modified(time)
            })
        }
    };
    let (_, archive) = published(fill(["a", "sub/b", "z"], 1_000_000_000));
    assert_eq!(archive, published(fill(["z", "sub/b", "a"], 1_500_000_000)).1);

    assert_eq!(archive[4..8], [0; 4], "the time in gzip's header");
    let mut reader = tar::Archive::new(flate2::read::GzDecoder::new(&archive[..]));
    let described = reader.entries().unwrap().map(|entry| {
        let header = entry.unwrap().header().clone();
        assert_eq!([header.mtime(), header.uid(), header.gid()].map(Result::unwrap), [0; 3]);
        format!("{} {:o}", String::from_utf8_lossy(&header.path_bytes()), header.mode().unwrap())
    });
    assert_eq!(described.collect::<Vec<_>>(), ["a 644", "sub/ 755", "sub/b 644", "z 644"]);
}

#[test]
fn checksum_is_that_of_the_file_and_nothing_else_is_left() {
    let sandbox = Sandbox::new();
    let path = sandbox.write("out/a.tar.gz", "an older archive");
    let checksum = sandbox.run(|| archive_artifact(&create("x"), &path)).unwrap();
    assert_eq!(checksum, sha256(&fs::read(&path).unwrap()));
    assert_eq!(files_beneath(&sandbox.path("out")), ["a.tar.gz"]);
}

#[test]
fn damaged_or_absent_artifact_is_not_archived() {
    let sandbox = Sandbox::new();
    let path = sandbox.write("a.tar.gz", "an older archive");
    sandbox.run(|| {
        assert_eq!(archive_artifact(&hello(), &path).unwrap_err().kind(), ErrorKind::NotFound);
        fs::write(artifact_path(&create("Hello, world!")).unwrap().join("stray"), "").unwrap();
        assert_eq!(archive_artifact(&hello(), &path).unwrap_err().kind(), ErrorKind::Mismatch);
    });
    assert_eq!(sandbox.read(path), "an older archive");
}

#[test]
fn unsuitable_destination_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        let inside = artifact_path(&create("Hello, world!")).unwrap().join("new/a.tar.gz");
        let cases = [
            (sandbox.path("a.tar.xz"), "end its name in .tar.gz"),
            (sandbox.path("project"), "not a regular file"),
            (inside, "inside the artifact"),
        ];
        for (path, reason) in cases {
            assert_mentions(archive_artifact(&hello(), path).unwrap_err(), &[reason]);
        }
        verify_artifact(&hello()).unwrap();
    });
}

/// The fixtures come from the `xz` and `zstd` commands. Each has its file split over two streams.
#[test]
fn every_format_installs_whatever_its_name() {
    let tar = tar_of(&[file("foo", "Hello, world!")]);
    let archives = [
        [gzip(&tar[..520]), gzip(&tar[520..])].concat(),
        include_bytes!("fixtures/hello.tar.xz").to_vec(),
        include_bytes!("fixtures/hello.tar.zst").to_vec(),
        tar,
    ];
    for archive in archives {
        let sandbox = Sandbox::new();
        bind_file(&sandbox, "hello", &hello(), &archive);
        assert_eq!(sandbox.read(install(&sandbox, "hello").unwrap().join("foo")), "Hello, world!");
    }
}

#[test]
fn habits_of_other_tars_are_understood() {
    let (hash, _) =
        published(|dir| fs::write(dir.join("foo"), "same").and(fs::write(dir.join("twin"), "same")));
    let archive = tar_of(&[
        entry(EntryType::XGlobalHeader, "pax_global_header", "", b"16 comment=abcd\n"),
        entry(EntryType::Directory, "./", "", b""),
        file("old-style/", ""),
        file("./foo", "replaced by the next"),
        file(".//foo", "same"),
        entry(EntryType::Link, "foo", "./foo", b""),
        entry(EntryType::Link, "twin", "./foo", b""),
        file(".git/hooks/post-checkout", "not covered by the hash"),
    ]);
    let sandbox = Sandbox::new();
    bind_file(&sandbox, "data", &hash, &gzip(&archive));
    let path = install(&sandbox, "data").unwrap();
    assert_eq!(
        (files_beneath(&path), fs::read_dir(&path).unwrap().count()),
        (vec!["foo".into(), "twin".into()], 2)
    );
}

#[cfg(unix)]
#[test]
fn random_trees_survive_the_trip_to_and_from_plain_tar() {
    for seed in 0..8 {
        let sandbox = Sandbox::new();
        let tar = |arguments: &[&str]| test_support::stdout_of(sandbox.command("tar").args(arguments));
        let (hash, ours) = published(|dir| {
            random_tree(dir, &mut fastrand::Rng::with_seed(seed), 3);
            Ok(())
        });
        sandbox.write("ours.tar.gz", &ours);
        fs::create_dir(sandbox.path("unpacked")).unwrap();
        tar(&["-xzf", "ours.tar.gz", "-C", "unpacked"]);
        assert_eq!(tree_hash(sandbox.path("unpacked")).unwrap(), hash, "seed {seed}");

        tar(&["-czf", "theirs.tar.gz", "-C", "unpacked", "."]);
        for archive in [ours, fs::read(sandbox.path("theirs.tar.gz")).unwrap()] {
            bind_file(&sandbox, "data", &hash, &archive);
            assert_eq!(tree_hash(install(&sandbox, "data").unwrap()).unwrap(), hash, "seed {seed}");
            sandbox.run(|| remove_artifact(&hash)).unwrap();
        }
    }
}

#[test]
fn gzip_in_several_members_and_padded_to_a_block_installs() {
    let sandbox = Sandbox::new();
    let tar = tar_of(&[file("foo", "Hello, world!")]);
    let mut archive = [gzip(&tar[..520]), gzip(&tar[520..])].concat();
    archive.resize(10240, 0);
    bind_file(&sandbox, "data", &hello(), &archive);
    assert_eq!(sandbox.read(install(&sandbox, "data").unwrap().join("foo")), "Hello, world!");
}
