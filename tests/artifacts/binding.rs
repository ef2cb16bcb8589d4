//! Editing and reading `Artifacts.toml`.

use std::fs;

use scratch::ErrorKind;
use scratch::artifacts::*;
use test_support::{Sandbox, assert_mentions, files_beneath};

use crate::samples::*;

const JULIAS: &str = include_str!("fixtures/platforms.toml");

fn digit(digit: u8) -> TreeHash {
    digit.to_string().repeat(40).parse().unwrap()
}

fn bind(sandbox: &Sandbox, name: &str, hash: TreeHash, options: BindOptions) -> scratch::Result<()> {
    sandbox.run(|| bind_artifact(sandbox.path(TOML), name, &hash, &options))
}

fn on(platform: &str) -> BindOptions {
    BindOptions::new().platform(platform.parse().unwrap())
}

#[test]
fn new_file_has_julias_keys() {
    let (sandbox, sum) = (Sandbox::new(), sha256(b""));
    let mirrored =
        BindOptions::new().lazy(true).download("file:///C:/a.tgz", sum).download("file:///C:/b.tgz", sum);
    bind(&sandbox, "data", hello(), mirrored).unwrap();
    bind(&sandbox, "tool", digit(1), on("os=linux,arch=amd64").download("file:///C:/c.tgz", sum)).unwrap();
    bind(&sandbox, "tool", digit(2), on("os=macos,arch=arm64")).unwrap();
    let source =
        |name, file| format!("\n[[{name}.download]]\nurl = \"file:///C:/{file}.tgz\"\nsha256 = \"{sum}\"\n");
    let expected = [
        format!("[data]\ngit-tree-sha1 = \"{HELLO}\"\nlazy = true\n"),
        source("data", "a"),
        source("data", "b"),
        format!(
            "\n[[tool]]\ngit-tree-sha1 = \"{}\"\narch = \"x86_64\"\nlibc = \"glibc\"\nos = \"linux\"\n",
            digit(1)
        ),
        source("tool", "c"),
        format!("\n[[tool]]\ngit-tree-sha1 = \"{}\"\narch = \"aarch64\"\nos = \"macos\"\n", digit(2)),
    ];
    assert_eq!(sandbox.read(TOML), expected.concat());
    assert_eq!(files_beneath(&sandbox.path("project")), ["Artifacts.toml", "Cargo.toml"]);
    let permissions = |name| sandbox.path(name).metadata().unwrap().permissions();
    assert_eq!(permissions(TOML), permissions("project/Cargo.toml"));
}

#[test]
fn binding_then_unbinding_restores_every_byte() {
    let windows = JULIAS.replace('\n', "\r\n");
    for original in [JULIAS.into(), JULIAS.trim_end().into(), format!("\u{FEFF}{windows}").into_bytes()] {
        let sandbox = Sandbox::new();
        let path = sandbox.write(TOML, &original);
        let bsd = "os=freebsd,arch=x86_64";
        bind(&sandbox, "new", hello(), BindOptions::new().download("file:///C:/a", sha256(b""))).unwrap();
        bind(&sandbox, "solver", hello(), on(bsd).download("file:///C:/b", sha256(b""))).unwrap();
        assert_eq!(list_bindings(&path).unwrap().len(), 11);
        sandbox.run(|| unbind_artifact(&path, "new")).unwrap();
        sandbox.run(|| unbind_artifact_for(&path, "solver", &bsd.parse().unwrap())).unwrap();
        assert_eq!(fs::read(path).unwrap(), original);
    }
}

#[test]
fn binding_is_not_replaced_without_force() {
    let sandbox = Sandbox::new();
    sandbox.write(TOML, JULIAS);
    let attempts = [
        ("sea level", hello(), BindOptions::new(), 57),
        ("sea level", digit(9), BindOptions::new().lazy(true), 57),
        ("sea level", digit(9), on("os=linux,arch=x86_64"), 57),
        ("solver", hello(), BindOptions::new(), 2),
        ("solver", hello(), on("os=linux,arch=x86_64,libc=musl"), 30),
    ];
    for (name, hash, options, line) in attempts {
        let error = bind(&sandbox, name, hash, options).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::AlreadyBound);
        assert_mentions(error, &[name, "force", &format!("Artifacts.toml:{line}:")]);
    }
    bind(&sandbox, "sea level", digit(9), BindOptions::new()).unwrap();
    assert_eq!(sandbox.read(TOML), JULIAS);
}

#[test]
fn force_changes_only_what_differs() {
    let sandbox = Sandbox::new();
    sandbox.write(TOML, JULIAS);
    bind(&sandbox, "sea level", hello(), BindOptions::new().force(true)).unwrap();
    let options =
        on("os=linux,arch=x86_64,libgfortran_version=5.0.0").download("file:///C:/new", sha256(b""));
    bind(&sandbox, "solver", digit(0), options.force(true)).unwrap();
    let expected = JULIAS
        .replace(&"9".repeat(40), HELLO)
        .replace(&"2".repeat(64), &sha256(b"").to_string())
        .replace(&"2".repeat(40), &"0".repeat(40))
        .replace("    size = 48213\n", "")
        .replace("/archives/solver.x86_64-linux-gnu-libgfortran5.tar.gz", "/C:/new");
    assert_eq!(sandbox.read(TOML), expected);
}

#[test]
fn random_edits_agree_with_a_model() {
    let mut rng = fastrand::Rng::with_seed(6);
    let platforms =
        [None, Some("os=linux,arch=i686"), Some("os=macos,arch=aarch64"), Some("os=windows,arch=i686")];
    let sandbox = Sandbox::new();
    let path = sandbox.write(TOML, "# Ours.\n");
    let mut model = std::collections::BTreeMap::new();
    for _ in 0..150 {
        let name = rng.choice(["a", "b.c", "d e"]).unwrap().to_owned();
        let platform: Option<Platform> = rng.choice(platforms).unwrap().map(|text| text.parse().unwrap());
        let key = (name.clone(), platform.clone());
        match (rng.u8(0..4), &platform) {
            (0, Some(platform)) => {
                sandbox.run(|| unbind_artifact_for(&path, &name, platform)).unwrap();
                model.remove(&key);
            }
            (0, None) => {
                sandbox.run(|| unbind_artifact(&path, &name)).unwrap();
                model.retain(|(other, _), _| *other != name);
            }
            _ => {
                let (hash, lazy, count) = (digit(rng.u8(0..3)), rng.bool(), rng.usize(0..3));
                let urls = rng.choose_multiple(["file:///C:/a", "file:///C:/b", "file:///C:/c"], count);
                let options =
                    urls.iter().fold(BindOptions::new(), |options, url| options.download(*url, sha256(b"")));
                let options = platform.iter().cloned().fold(options, BindOptions::platform);
                bind(&sandbox, &name, hash, options.lazy(lazy).force(true)).unwrap();
                model.retain(|(other, theirs), _| *other != name || theirs.is_some() == platform.is_some());
                model.insert(key, (hash, lazy, urls.concat()));
            }
        }
        let found = list_bindings(&path).unwrap().into_iter().map(|binding| {
            let urls = binding.downloads.into_iter().map(|download| download.url).collect::<String>();
            ((binding.name, binding.platform), (binding.hash, binding.lazy, urls))
        });
        assert_eq!(found.collect::<std::collections::BTreeMap<_, _>>(), model);
        assert!(sandbox.read(TOML).starts_with("# Ours.\n"), "{}", sandbox.read(TOML));
    }
}

#[test]
fn names_and_urls_stay_text() {
    let sandbox = Sandbox::new();
    let (name, url) = ("a.b\"] #[x", "file:///C:/it's \"quoted\"\\");
    bind(&sandbox, name, hello(), BindOptions::new().download(url, sha256(b""))).unwrap();
    let table: toml::Table = sandbox.read(TOML).parse().unwrap();
    assert_eq!((table.len(), table[name]["download"][0]["url"].as_str()), (1, Some(url)));
}

#[test]
fn bad_name_url_or_file_changes_nothing() {
    let sandbox = Sandbox::new();
    for name in ["", " ", "two\nlines"] {
        assert_eq!(
            bind(&sandbox, name, hello(), BindOptions::new()).unwrap_err().kind(),
            ErrorKind::InvalidKey
        );
    }
    for url in [
        "data.tar.gz",
        "ftp://me:secret@host/a",
        "file://relative/a",
        "https://",
        "https://me:sec/ret@host/a",
    ] {
        let error = bind(&sandbox, "a", hello(), BindOptions::new().download(url, sha256(b""))).unwrap_err();
        assert!(
            error.to_string().starts_with("invalid URL") && !error.to_string().contains("sec"),
            "{error}"
        );
    }
    sandbox.run(|| unbind_artifact(sandbox.path("absent/Artifacts.toml"), "a")).unwrap();
    assert_eq!(files_beneath(&sandbox.path("")), ["project/Cargo.toml"]);

    sandbox.write(TOML, "[broken\n");
    assert_mentions(bind(&sandbox, "a", hello(), BindOptions::new()).unwrap_err(), &["Artifacts.toml:1:"]);
    assert_eq!(sandbox.read(TOML), "[broken\n");
}

#[test]
fn bad_entry_is_reported_at_its_line_and_stops_no_other() {
    let hash = format!("git-tree-sha1 = '{HELLO}'");
    let cases = [
        ("[bad]\nlazy = true".to_owned(), 3, "`git-tree-sha1` is missing"),
        ("[bad]\ngit-tree-sha1 = 'abc'".to_owned(), 4, "must be 40 hex digits"),
        ("[bad]\ngit-tree-sha1 = 7".to_owned(), 4, "must be a string"),
        (format!("[bad]\n{hash}\nlazy = 'true'"), 5, "true or false"),
        (format!("[bad]\n{hash}\n[[bad.download]]\nurl = 'file:///a'"), 5, "`sha256` is missing"),
        (format!("[bad]\n{hash}\ndownload = ['file:///a']"), 5, "expected a table"),
        (format!("[[bad]]\n{hash}\nos = 'linux'"), 3, "needs `arch`"),
    ];
    let sandbox = Sandbox::new();
    for (entry, line, reason) in cases {
        let path = sandbox.write(TOML, format!("[good]\n{hash}\n{entry}\n"));
        let error = artifact_hash("bad", &path).unwrap_err();
        assert_mentions(error, &[&format!("Artifacts.toml:{line}:"), "\"bad\"", reason]);
        assert_eq!(artifact_hash("good", &path).unwrap(), Some(hello()));
    }
}

#[test]
fn secrets_are_hidden_even_in_malformed_urls() {
    let cases = [
        ("https://me:SECRET@host/a.tgz", "https://***@host/a.tgz"),
        ("https://SECRET@host:8443/a.tgz?sig=SECRET#SECRET", "https://***@host:8443/a.tgz?***"),
        ("https://me:SE@CR/ET@host/a.tgz", "https://***@host/a.tgz"),
        ("https://me:SECRET?x@host/a.tgz", "https://***"),
        ("https://host/a.tgz?user=a@b&key=SECRET", "https://host/a.tgz?***"),
        ("me:SECRET@host/a.tgz", "***@host/a.tgz"),
        ("https://host/data@1.2/a.tgz", "https://host/data@1.2/a.tgz"),
    ];
    for (url, shown) in cases {
        let download = Download::new(url, sha256(b""));
        assert_eq!(download.to_string(), shown);
        assert!(!format!("{download:?}").contains("SE"));
    }
}
