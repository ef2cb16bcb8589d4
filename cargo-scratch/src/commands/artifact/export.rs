//! `cargo scratch artifact export`

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use clap::Args;
use scratch::artifacts::{self, TreeHash};
use scratch::{Context, Package, gc};
use scratch_clap::spaces::list::no_such_space;
use scratch_clap::terminal::failure::{Failure, Result};
use scratch_clap::terminal::progress::Progress;
use scratch_clap::terminal::results::{self, JsonPath};
use scratch_clap::terminal::{messages, text, units};
use scratch_manifest::spelling::same_name;
use serde_json::json;

use super::bind::{self, BindFlags};
use super::bindings_file::{BindingsFile, FileChoice};
use super::create;
use crate::invocation::Invocation;
use crate::names::Unknown;

const EXAMPLES: &str = "\
Examples:
  cargo scratch artifact export solver tables --name tables --url https://example.org/tables.tar.gz

It uploads nothing: it prints the file that you then put at the URL.";

/// Freeze a space, archive it and bind it, ready to upload
#[derive(Args)]
#[command(after_help = EXAMPLES)]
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
    #[command(flatten)]
    choice: FileChoice,
}

impl Export {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let package = invocation.names().resolve(&self.package, Unknown::Refuse)?;
        let file = self.choice.for_writing(invocation, Some(package.name()))?;
        let hash = freeze(&package, &self.key)?;

        // The archive gets its name last, so that a refused binding replaces no file.
        let output = self.output(&hash)?;
        let cannot_write = |cause| Failure::cannot("write", &output, cause);
        let directory = output.with_file_name("");
        fs::create_dir_all(&directory).map_err(cannot_write)?;
        let drafts = tempfile::tempdir_in(&directory).map_err(cannot_write)?;
        let draft = drafts.path().join(output.file_name().unwrap_or_default());
        let (sha256, bytes) = create::archive(&hash, &draft)?;
        if output.exists() && !self.flags.force && !has_same_bytes(&draft, &output).map_err(cannot_write)? {
            return Err(Failure::new(format!("{} exists, with other contents", output.display()))
                .with_help("choose another file with --output, or replace it with --force"));
        }
        let downloads = bind::downloads(&self.url, sha256, Some(bytes));
        self.flags.bind(&file, &self.name, &hash, &downloads)?;
        fs::rename(&draft, &output).map_err(cannot_write)?;

        let shown = text::short_path(&output);
        messages::status("Archived", format!("{shown} ({})", units::size(bytes)));
        for download in &downloads {
            if !artifacts::file_url(&output).is_ok_and(|url| url == download.url) {
                messages::note(format!("upload {shown} to {download}"));
            }
        }
        if self.choice.is_default() {
            note_other_owner(invocation, &package, &file);
        }
        if !invocation.json {
            return results::bare(&output);
        }
        results::json(&json!({
            "name": self.name,
            "file": JsonPath(&file.path),
            "hash": hash.to_string(),
            "archive": JsonPath(&output),
            "sha256": sha256.to_string(),
            "bytes": bytes,
        }))
    }

    fn output(&self, hash: &TreeHash) -> Result<PathBuf> {
        let name = file_name_in(&self.url[0]).map_or_else(|| format!("{hash}.tar.gz"), str::to_owned);
        let path = match &self.output {
            Some(directory) if directory.is_dir() || ends_in_separator(directory) => directory.join(name),
            Some(file) => file.clone(),
            None => name.into(),
        };
        let path = std::path::absolute(&path).map_err(|cause| Failure::cannot("write", &path, cause))?;
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Err(Failure::cannot("write", &path, io::Error::other("it is not a regular file")));
        }
        Ok(path)
    }
}

fn ends_in_separator(path: &Path) -> bool {
    path.to_string_lossy().ends_with(std::path::is_separator)
}

/// `artifact!` reads only the file of the package that calls it.
fn note_other_owner(invocation: &Invocation, owner: &Package, file: &BindingsFile) {
    let located = invocation.project.iter().flat_map(|project| &project.packages().located);
    let mut editable = located.filter(|it| it.is_editable && same_name(&it.name, owner.name()));
    if editable.any(|it| it.manifest.parent() != file.path.parent()) {
        messages::note(format!(
            "for `artifact!` in {owner} itself to find it, export with `--package {owner}`"
        ));
    }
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
    if create::is_empty(&hash) {
        return Err(Failure::new(format!("the space {subject} has no files"))
            .with_help("run the program that fills it"));
    }
    messages::status("Frozen", format!("{subject} as {hash}"));
    Ok(hash)
}

/// The URL's last part, if that is a plain name for a `.tar.gz`.
fn file_name_in(url: &str) -> Option<&str> {
    let name = url.split(['?', '#']).next()?.rsplit('/').next()?;
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._+-".contains(&byte));
    let is_archive = name.ends_with(".tar.gz") || name.ends_with(".tgz");
    (is_plain && is_archive && !name.starts_with(['.', '-'])).then_some(name)
}

fn has_same_bytes(left: &Path, right: &Path) -> io::Result<bool> {
    let (mut left, mut right) = (BufReader::new(File::open(left)?), BufReader::new(File::open(right)?));
    loop {
        let (ours, theirs) = (left.fill_buf()?, right.fill_buf()?);
        let length = ours.len().min(theirs.len());
        if length == 0 || ours[..length] != theirs[..length] {
            return Ok(ours.is_empty() && theirs.is_empty());
        }
        left.consume(length);
        right.consume(length);
    }
}
