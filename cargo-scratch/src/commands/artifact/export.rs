//! `cargo scratch artifact export`, and its steps `create` and `archive`

use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use clap::Args;
use scratch::artifacts::{self, Download, Sha256, TreeHash};
use scratch::{Context, Package, gc};
use scratch_clap::spaces::no_such_space;
use scratch_clap::terminal::{self, Error, Progress, Result, short_path, size};
use serde_json::json;

use super::bind::{self, BindFlags};
use crate::invocation::{Invocation, Unknown};

/// Git's hash of a tree with nothing in it.
const EMPTY: &str = "4b825dc642cb6eb9a060e54bf8d69288fbee4904";

pub(super) fn create(directory: &Path) -> Result<()> {
    let source = short_path(directory);
    let hash = Progress::during("Copying", &source, || artifacts::create_artifact_from(directory))?;
    let (path, hash) = (artifacts::artifact_path(&hash)?, hash.to_string());
    if hash == EMPTY {
        terminal::warning(format!("{source} has no files, so the artifact is empty"));
    }
    terminal::show_bare(json!({ "hash": hash, "path": path.to_string_lossy() }), hash)
}

pub(super) fn archive(hash: &TreeHash, file: PathBuf) -> Result<()> {
    let (sha256, bytes) = write_archive(hash, &file)?;
    terminal::status("Archived", format!("{} ({})", short_path(&file), size(bytes)));
    let (file, hash, sha256) =
        (std::path::absolute(&file).unwrap_or(file), hash.to_string(), sha256.to_string());
    let json = json!({ "hash": hash, "archive": file.to_string_lossy(), "sha256": sha256, "bytes": bytes });
    terminal::show_bare(json, sha256)
}

/// The archive's checksum and length.
fn write_archive(hash: &TreeHash, file: &Path) -> Result<(Sha256, u64)> {
    let _progress = Progress::start("Archiving", &hash.to_string());
    Ok((artifacts::archive_artifact(hash, file)?, file.metadata().map_or(0, |metadata| metadata.len())))
}

/// Freeze a space, archive it and bind it, ready to upload
#[derive(Args)]
#[command(after_help = "Examples:
  cargo scratch artifact export solver tables --name tables --url https://example.org/tables.tar.gz

It uploads nothing: it prints the file that you then put at the URL.")]
pub(crate) struct Export {
    /// The name or UUID of the package that owns the space
    package: String,
    /// The space's key
    key: String,
    /// The name that programs will ask for
    #[arg(long)]
    name: String,
    /// Where you will put the archive; repeat it for mirrors
    #[arg(long, required = true)]
    url: Vec<String>,
    /// Where to write the archive [default: here, named as in the URL if that is a .tar.gz]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    flags: BindFlags,
}

pub(super) fn export(invocation: &Invocation, export: Export) -> Result<()> {
    let Export { package, key, name, url, output, flags } = export;
    let package = invocation.resolve(&package, Unknown::Refuse)?;
    let file = flags.choice.for_writing(invocation, Some(package.name()))?;
    let hash = freeze(&package, &key)?;

    // The archive gets its name last, so that a refused binding replaces no file.
    let output = archive_path(output, &url[0], &hash)?;
    let (cannot_write, directory) =
        (|cause| Error::cannot("write", &output, cause), output.with_file_name(""));
    let drafts = fs::create_dir_all(&directory).and_then(|()| tempfile::tempdir_in(&directory));
    let drafts = drafts.map_err(cannot_write)?;
    let draft = drafts.path().join(output.file_name().unwrap_or_default());
    let (sha256, bytes) = write_archive(&hash, &draft)?;
    if output.exists() && !flags.force && !has_same_bytes(&draft, &output).map_err(cannot_write)? {
        let help = "choose another file with --output, or replace it with --force";
        return Err(Error::new(format!("{} exists, with other contents", output.display())).help(help));
    }
    let mut json = flags.bind(&file, &name, &hash, bind::downloads(&url, sha256, bytes))?;
    fs::rename(&draft, &output).map_err(cannot_write)?;

    terminal::status("Archived", format!("{} ({})", short_path(&output), size(bytes)));
    for url in url.iter().filter(|url| !artifacts::file_url(&output).is_ok_and(|own| own == **url)) {
        // A `Download` shows its URL without the secrets.
        terminal::note(format!("upload {} to {}", short_path(&output), Download::new(url, sha256)));
    }
    // `artifact!` reads only the file of the package that calls it.
    let mut owners = invocation.packages().called(package.name()).filter(|owner| owner.is_editable);
    if !flags.choice.has_file() && owners.any(|owner| owner.manifest.parent() != file.parent()) {
        terminal::note(format!(
            "for `artifact!` in {package} itself to find it, export with `--package {package}`"
        ));
    }
    json["archive"] = output.to_string_lossy().into();
    json["sha256"] = sha256.to_string().into();
    json["bytes"] = bytes.into();
    terminal::show_bare(json, output)
}

fn freeze(package: &Package, key: &str) -> Result<TreeHash> {
    // Opening a space would create it.
    if !scratch::scratch_path(package, key)?.is_dir() {
        return Err(no_such_space(Some(package), key, &gc::list_package(package)?));
    }
    // With this command on record as a user, the space would never count as orphaned.
    let unrecorded = Context::current().with_variable("SCRATCH_TRACK_ACCESS", "0");
    let space = unrecorded.run(|| scratch::get_scratch(package, key))?;
    let subject = format!("`{key}` of {package}");
    let hash = Progress::during("Freezing", &subject, || artifacts::freeze_space(&space))?;
    if hash.to_string() == EMPTY {
        return Err(
            Error::new(format!("the space {subject} has no files")).help("run the program that fills it")
        );
    }
    terminal::status("Frozen", format!("{subject} as {hash}"));
    Ok(hash)
}

/// Unless `output` names a file, the archive is called as the URL's last part, if that is a plain name for a `.tar.gz`.
fn archive_path(output: Option<PathBuf>, url: &str, hash: &TreeHash) -> Result<PathBuf> {
    let last = url.split(['?', '#']).next().and_then(|path| path.rsplit('/').next()).unwrap_or_default();
    let is_plain = last.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._+-".contains(&byte));
    let is_archive = (last.ends_with(".tar.gz") || last.ends_with(".tgz")) && !last.starts_with(['.', '-']);
    let mut path = output.unwrap_or(".".into());
    if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
        path.push(if is_plain && is_archive { last.to_owned() } else { format!("{hash}.tar.gz") });
    }
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(Error::cannot("write", &path, "it is not a regular file"));
    }
    std::path::absolute(&path).map_err(|cause| Error::cannot("write", &path, cause))
}

/// A file that cannot be read to its end counts as different.
fn has_same_bytes(left: &Path, right: &Path) -> io::Result<bool> {
    let bytes = |path| File::open(path).map(|file| BufReader::new(file).bytes());
    let is_same = |pair| matches!(pair, (Ok::<u8, _>(left), Ok(right)) if left == right);
    Ok(left.metadata()?.len() == right.metadata()?.len() && bytes(left)?.zip(bytes(right)?).all(is_same))
}
