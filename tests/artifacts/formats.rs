//! Archives as other tools write them, and stripping their top folders.

use std::fs;

use scratch::ErrorKind;
use scratch::artifacts::*;
use tar::EntryType;
use test_support::{Sandbox, assert_mentions, files_beneath, logs};

use crate::samples::*;

/// Each fixture holds the folder `pkg`, with an executable, a link, an empty file and a name that is
/// not ASCII. They come from Info-ZIP's zip, Python's zipfile, `git archive`, 7-Zip and GNU tar.
#[cfg(unix)]
#[test]
fn archives_of_other_tools_give_the_tree_that_git_has() {
    let zips = ["info-zip.zip", "zip64.zip", "python.zip", "streamed.zip", "git.zip", "deflate64.zip"];
    let hashes = ["c0ac6cd406ea19c1fe5227d21c262e8afe655636", "6a496d70f6102e61698755100168f9f33f8fe704"];
    for name in zips.into_iter().chain(["pkg.tar.bz2", "v7.tar", "label.tar.gz"]) {
        for (strip, hash) in (0..).zip(hashes) {
            let sandbox = Sandbox::new();
            let added =
                add_file(&sandbox, "download", &fixture(name), AddOptions::new().strip(strip)).unwrap();
            assert_eq!(added.top_folder.as_deref(), (strip == 0).then_some("pkg"), "{name}");
            assert_eq!(tree_hash(install_afresh(&sandbox)).unwrap().to_string(), hash, "{name}");
        }
    }
}

/// The fixtures come from `tar --format=pax -S --sparse-version=…`.
#[test]
fn sparse_file_is_what_gnu_tar_gives_and_counts_at_its_full_length() {
    let mut whole = vec![0; 1_000_000];
    whole[300_000..300_006].copy_from_slice(b"middle");
    whole[700_000..700_004].copy_from_slice(b"late");
    for version in ["0.0", "0.1", "1.0"] {
        let (sandbox, archive) = (Sandbox::new(), fixture(&format!("sparse-{version}.tar.gz")));
        let within = |bytes| AddOptions::new().limits(InstallOptions::new().max_bytes(bytes));
        assert_mentions(add_file(&sandbox, "a.tgz", &archive, within(999_999)).unwrap_err(), &["limit of"]);
        let Added { path, hash, .. } = add_file(&sandbox, "a.tgz", &archive, within(1_000_000)).unwrap();
        assert_eq!((files_beneath(&path), tree_hash(&path).unwrap()), (vec!["holes".to_owned()], hash));
        assert!(fs::read(path.join("holes")).unwrap() == whole, "{version}");
    }
}

#[test]
fn sparse_file_with_a_wrong_map_or_name_is_refused() {
    let cases = [
        ("0,9", "a", "map"),
        ("8,4", "a", "map"),
        ("4,2,0,2", "a", "map"),
        ("0", "a", "map"),
        ("0,4", "../a", "`..`"),
    ];
    for (map, name, reason) in cases {
        let line = |text: String| format!("{} GNU.sparse.{text}\n", text.len() + 15);
        let attributes =
            ["size=10".to_owned(), format!("map={map}"), format!("name={name}")].map(line).concat();
        let archive =
            tar_of(&[entry(EntryType::XHeader, "pax", "", attributes.as_bytes()), file("x", "data")]);
        assert_mentions(
            add_file(&Sandbox::new(), "a.tar", &archive, AddOptions::new()).unwrap_err(),
            &[reason],
        );
    }
}

#[test]
fn zip_names_are_the_same_on_every_platform() {
    let unicode = [&[1][..], &crc32(b"?.txt"), "я.txt".as_bytes()].concat();
    let extra = [&[0x75, 0x70, unicode.len() as u8, 0][..], &unicode].concat();
    let archive = zip_of(&[
        zipped(r"dir\", None, ""),
        zipped(r"dir\sub\a", None, "1"),
        zipped(b"gr\x81\xE1e", None, "2"),
        Zipped { extra, ..zipped("?.txt", None, "3") },
        zipped(".git/config", None, "not covered by the hash"),
    ]);
    let added = add_file(&Sandbox::new(), "a.zip", &archive, AddOptions::new().cp437_names(true));
    let (hash, _) = published(|dir| {
        fs::create_dir_all(dir.join("dir/sub"))?;
        [("dir/sub/a", "1"), ("grüße", "2"), ("я.txt", "3")]
            .iter()
            .try_for_each(|(name, text)| fs::write(dir.join(name), text))
    });
    assert_eq!(added.unwrap().hash, hash);
}

#[test]
fn stripping_follows_hard_links_and_says_what_it_leaves_out() {
    let sandbox = Sandbox::new();
    let entries = [
        file("./v1/data/a", "1"),
        entry(EntryType::Link, "v1/data/b", "./v1/data/a", b""),
        file("v1/README", ""),
    ];
    let strip = |folders| add_file(&sandbox, "a.tar", &tar_of(&entries), AddOptions::new().strip(folders));
    let warnings = logs::warnings(|| assert_eq!(files_beneath(&strip(2).unwrap().path), ["a", "b"]));
    assert_mentions(warnings.concat(), &["leaves out", "v1/README"]);
    assert_eq!(files_beneath(&install_afresh(&sandbox)), ["a", "b"]);
    assert_mentions(strip(3).unwrap_err(), &["leaves nothing"]);
    assert_eq!(files_beneath(&strip(0).unwrap().path), ["v1/README", "v1/data/a", "v1/data/b"]);
    assert!(!sandbox.read(TOML).contains("strip"));
}

#[test]
fn hard_link_to_a_file_that_is_stripped_away_names_the_number_to_use() {
    let archive = tar_of(&[file("top/a", "1"), entry(EntryType::Link, "top/sub/b", "top/a", b"")]);
    let error = add_file(&Sandbox::new(), "a.tar", &archive, AddOptions::new().strip(2)).unwrap_err();
    assert_mentions(error, &["hard link to \"top/a\"", "stripping", "`--strip 1`"]);
}

#[cfg(target_os = "linux")]
#[test]
fn sparse_file_in_gnus_own_format_may_have_many_holes() {
    use std::os::unix::fs::FileExt;

    let sandbox = Sandbox::new();
    let holes = fs::File::create(sandbox.write("tree/holes", "")).unwrap();
    (1..40).for_each(|piece| holes.write_all_at(b"data", piece << 16).unwrap());
    sandbox.write("tree/last", "1");
    test_support::stdout_of(sandbox.command("tar").args([
        "--format=gnu",
        "-ScC",
        "tree",
        "-f",
        "a.tar",
        ".",
    ]));
    let added = add_file(&sandbox, "a.tar", &fs::read(sandbox.path("a.tar")).unwrap(), AddOptions::new());
    assert_eq!(added.unwrap().hash, tree_hash(sandbox.path("tree")).unwrap());
}

#[cfg(unix)]
#[test]
fn unpacked_files_have_the_same_modes_under_any_umask() {
    use test_support::{faults::mode_of, worker};

    if worker::role().is_some() {
        return drop(ensure_artifact_installed("data", worker::path(TOML)).unwrap());
    }
    let files = [("a", 0o444), ("b", 0o444), ("x", 0o555), ("y", 0o555)];
    let archive = zip_of(&files.map(|(name, mode)| zipped(name, Some(mode | 0o100_200), "1")));
    for umask in ["022", "077"] {
        let sandbox = Sandbox::new();
        let added = add_file(&sandbox, "a.zip", &archive, AddOptions::new()).unwrap();
        sandbox.run(|| remove_artifact(&added.hash)).unwrap();
        let (worker, mut shell) = (sandbox.worker("installer"), sandbox.command("sh"));
        shell.args(["-c", &format!("umask {umask}; exec \"$0\" \"$@\"")]).arg(worker.get_program());
        shell
            .args(worker.get_args())
            .envs(worker.get_envs().filter_map(|(name, value)| Some((name, value?))));
        worker::run(&mut shell);
        assert_eq!(files.map(|(name, _)| (name, mode_of(&added.path.join(name)))), files);
    }
}

#[test]
fn zip_of_the_finder_has_a_top_folder_and_one_of_a_pipe_has_a_file() {
    let sandbox = Sandbox::new();
    let finder = zip_of(&["set/a", "__MACOSX/._set", "__MACOSX/set/._a"].map(|name| zipped(name, None, "1")));
    let add = |archive, strip| add_file(&sandbox, "a.zip", archive, AddOptions::new().strip(strip)).unwrap();
    let whole = add(&finder, 0);
    assert_eq!((whole.top_folder.as_deref(), files_beneath(&whole.path).len()), (Some("set"), 3));
    assert_eq!(files_beneath(&add(&finder, 1).path), ["a"]);
    let piped = zip_of(&[zipped("-", Some(0o010_600), "1,2")]);
    assert_eq!(sandbox.read(add(&piped, 0).path.join("-")), "1,2");
}

#[test]
fn stripping_lets_no_file_replace_another_or_hide_a_way_out() {
    let cases = [("two/x", "once both are stripped"), ("../x", "`..`"), ("/abs/x", "absolute")];
    for (name, reason) in cases {
        let archive = tar_of(&[file("one/x", "1"), file(name, "2")]);
        let error = add_file(&Sandbox::new(), "a.tar", &archive, AddOptions::new().strip(1)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::BadArchive);
        assert_mentions(error, &[reason]);
    }
}

#[test]
fn another_url_for_the_same_bytes_is_unpacked_in_the_same_way() {
    let (sandbox, archive) = (Sandbox::new(), tar_of(&[file("top/foo", "Hello, world!")]));
    add_file(&sandbox, "a.tar", &archive, AddOptions::new().strip(1)).unwrap();
    bind_file(&sandbox, "data", &hello(), &archive);
    assert!(install_afresh(&sandbox).ends_with(HELLO));
}

#[test]
fn wrong_strip_or_file_is_an_error_with_its_line() {
    let cases = [
        ("strip = '1'", "without quotes"),
        ("strip = -1", "number of folders"),
        ("file = '../up'", "without a folder"),
        ("file = ''", "name of a file"),
        ("file = 'a'\nstrip = 1", "kept whole"),
    ];
    for (lines, reason) in cases {
        let (sandbox, sum) = (Sandbox::new(), sha256(b""));
        let source = format!("[[data.download]]\nurl = 'file:///a'\nsha256 = '{sum}'");
        sandbox.write(TOML, format!("[data]\ngit-tree-sha1 = '{HELLO}'\n{source}\n{lines}"));
        assert_mentions(install(&sandbox, "data").unwrap_err(), &["Artifacts.toml:6:", reason]);
    }
}
