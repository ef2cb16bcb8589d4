//! Artifacts, archives and bindings for the tests to start from.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use scratch::Context;
use scratch::artifacts::*;
use sha2::Digest;
use tar::{EntryType, Header};
use test_support::Sandbox;

/// One file `foo` that holds `Hello, world!`.
pub const HELLO: &str = "339aad93c0f854604248ea3b7c5b7edea20625a9";
pub const TOML: &str = "project/Artifacts.toml";

pub fn hello() -> TreeHash {
    HELLO.parse().unwrap()
}

/// An artifact of one file `foo`, in the current context.
pub fn create(text: &str) -> TreeHash {
    create_artifact(|dir| fs::write(dir.join("foo"), text)).unwrap()
}

/// The artifact that `fill` makes and its archive, from a depot that no test looks at.
pub fn published(fill: impl FnOnce(&Path) -> std::io::Result<()>) -> (TreeHash, Vec<u8>) {
    let elsewhere = Sandbox::new();
    let hash = elsewhere.run(|| create_artifact(fill)).unwrap();
    elsewhere.run(|| archive_artifact(&hash, elsewhere.path("a.tar.gz"))).unwrap();
    (hash, fs::read(elsewhere.path("a.tar.gz")).unwrap())
}

pub fn hello_archive() -> Vec<u8> {
    gzip(&tar_of(&[file("foo", "Hello, world!")]))
}

pub fn fixture(name: &str) -> Vec<u8> {
    fs::read(test_support::repository().join("tests/artifacts/fixtures").join(name)).unwrap()
}

pub fn noise(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes
}

pub fn sha256(bytes: &[u8]) -> Sha256 {
    sha2::Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect::<String>().parse().unwrap()
}

/// Binds `name` in the project's file to URLs that should all have `archive`.
pub fn bind_urls(sandbox: &Sandbox, name: &str, hash: &TreeHash, archive: &[u8], urls: &[&str]) {
    let options =
        urls.iter().fold(BindOptions::new(), |options, url| options.download(*url, sha256(archive)));
    sandbox
        .run(|| bind_artifact(sandbox.path(TOML), name, hash, &options.force(true).public_url(true)))
        .unwrap();
}

/// Puts `archive` in `uploads/`, and binds `name` to it there.
pub fn bind_file(sandbox: &Sandbox, name: &str, hash: &TreeHash, archive: &[u8]) {
    let url = file_url(sandbox.write(format!("uploads/{name}"), archive)).unwrap();
    bind_urls(sandbox, name, hash, archive, &[&url]);
}

pub fn install(sandbox: &Sandbox, name: &str) -> scratch::Result<PathBuf> {
    install_in(&sandbox.context(), sandbox, name)
}

pub fn install_in(context: &Context, sandbox: &Sandbox, name: &str) -> scratch::Result<PathBuf> {
    context.run(|| ensure_artifact_installed(name, sandbox.path(TOML)))
}

/// The names in the depot's artifacts directory, sorted.
pub fn stored(sandbox: &Sandbox) -> Vec<String> {
    let entries = fs::read_dir(sandbox.path("depot/artifacts")).into_iter().flatten();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// A tar entry, written with none of the checks that a tar library makes.
pub fn entry(kind: EntryType, name: &str, target: &str, contents: &[u8]) -> Vec<u8> {
    let mut header = Header::new_gnu();
    header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
    header.as_old_mut().linkname[..target.len()].copy_from_slice(target.as_bytes());
    header.set_entry_type(kind);
    header.set_mode(0o644);
    header.set_size(contents.len() as u64);
    header.set_cksum();
    let mut bytes = [header.as_bytes(), contents].concat();
    bytes.resize(bytes.len().next_multiple_of(512), 0);
    bytes
}

pub fn file(name: &str, contents: impl AsRef<[u8]>) -> Vec<u8> {
    entry(EntryType::Regular, name, "", contents.as_ref())
}

pub fn tar_of(entries: &[Vec<u8>]) -> Vec<u8> {
    [entries.concat(), vec![0; 1024]].concat()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A zip entry, stored as it is, written with none of the checks that a zip library makes.
#[derive(Clone)]
pub struct Zipped {
    pub name: Vec<u8>,
    pub contents: Vec<u8>,
    /// `None` as Windows writes it.
    pub mode: Option<u32>,
    pub claimed_length: u32,
    pub flags: u16,
    pub method: u16,
    pub extra: Vec<u8>,
}

pub fn zipped(name: impl AsRef<[u8]>, mode: Option<u32>, contents: impl AsRef<[u8]>) -> Zipped {
    let (name, contents) = (name.as_ref().to_vec(), contents.as_ref().to_vec());
    Zipped {
        name,
        claimed_length: contents.len() as u32,
        contents,
        mode,
        flags: 0,
        method: 0,
        extra: Vec::new(),
    }
}

pub fn crc32(bytes: &[u8]) -> [u8; 4] {
    let mut checksum = flate2::Crc::new();
    checksum.update(bytes);
    checksum.sum().to_le_bytes()
}

pub fn zip_of(entries: &[Zipped]) -> Vec<u8> {
    let (short, long) = (|n: usize| (n as u16).to_le_bytes(), |n: usize| (n as u32).to_le_bytes());
    let (mut data, mut directory) = (Vec::new(), Vec::new());
    for Zipped { name, contents, mode, claimed_length, flags, method, extra } in entries {
        let (flags, method, claimed) =
            (flags.to_le_bytes(), method.to_le_bytes(), claimed_length.to_le_bytes());
        let sizes = [&long(contents.len())[..], &claimed, &short(name.len()), &short(extra.len())].concat();
        let shared = [&[20, 0][..], &flags, &method, &[0; 4], &crc32(contents), &sizes].concat();
        let (system, attributes) = mode.map_or((0, 0), |mode| (3, mode << 16));
        let rest = [&[0; 6][..], &attributes.to_le_bytes(), &long(data.len()), name, extra].concat();
        directory.extend([&b"PK\x01\x02"[..], &[20, system], &shared, &rest].concat());
        data.extend([&b"PK\x03\x04"[..], &shared, name, extra, contents].concat());
    }
    let (count, place) = (short(entries.len()), [long(directory.len()), long(data.len())].concat());
    [&data[..], &directory, b"PK\x05\x06\0\0\0\0", &count, &count, &place, &[0; 2]].concat()
}

/// Adds `download` to the project as `data`, from a file of this name in `uploads/`.
pub fn add_file(
    sandbox: &Sandbox,
    name: &str,
    download: &[u8],
    options: AddOptions,
) -> scratch::Result<Added> {
    let url = file_url(sandbox.write(format!("uploads/{name}"), download)).unwrap();
    sandbox.run(|| add_artifact(sandbox.path(TOML), "data", url, &options.force(true), |_| {}))
}

/// Installs `data` as a user with an empty depot does.
pub fn install_afresh(sandbox: &Sandbox) -> PathBuf {
    fs::rename(sandbox.path("depot"), sandbox.path(format!("former-depot-{}", fastrand::u64(..)))).unwrap();
    install(sandbox, "data").unwrap()
}

/// Fills `root` with a tree whose names sort differently as files and as directories.
#[cfg(unix)]
pub fn random_tree(root: &Path, rng: &mut fastrand::Rng, depth: u32) {
    use std::os::unix::fs::symlink;

    let long = "long-".repeat(24);
    let names =
        ["a", "a.b", "a-", "a0", "a b", "B", "ab", "_", "日本", "-x", ".hidden", "q\"\\", "new\nline", &long];
    for name in rng.choose_multiple(names, 7) {
        let path = root.join(name);
        match rng.u8(0..10) {
            0..3 if depth > 0 => {
                fs::create_dir(&path).unwrap();
                random_tree(&path, rng, depth - 1);
            }
            3 => fs::create_dir_all(path.join("empty")).unwrap(),
            4 => symlink(rng.choice(["a", "..", "./a//b/", "/no/such/place", &long]).unwrap(), path).unwrap(),
            _ => {
                let length =
                    if rng.u8(0..30) == 0 { (128 << 10) + rng.usize(0..3) - 1 } else { rng.usize(0..40) };
                fs::write(&path, vec![rng.u8(..); length]).unwrap();
                test_support::faults::set_mode(
                    &path,
                    rng.choice([0o644, 0o755, 0o700, 0o655, 0o400]).unwrap(),
                );
            }
        }
    }
}
