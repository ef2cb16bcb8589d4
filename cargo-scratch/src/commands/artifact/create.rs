//! `cargo scratch artifact create` and `archive`

use std::path::{Path, PathBuf};

use clap::Args;
use scratch::artifacts::{self, Sha256, TreeHash};
use scratch_clap::terminal::failure::Result;
use scratch_clap::terminal::progress::Progress;
use scratch_clap::terminal::results::{self, JsonPath};
use scratch_clap::terminal::{messages, text, units};
use serde_json::json;

use crate::invocation::Invocation;

const CREATE_EXAMPLES: &str = "\
Examples:
  hash=$(cargo scratch artifact create data/)";

const ARCHIVE_EXAMPLES: &str = "\
Examples:
  sum=$(cargo scratch artifact archive $hash data.tar.gz)";

/// Copy a directory into the depot as an artifact, and print its hash
#[derive(Args)]
#[command(after_help = CREATE_EXAMPLES)]
pub(crate) struct Create {
    /// The directory, which stays as it is
    #[arg(value_name = "DIR")]
    directory: PathBuf,
}

/// Write an artifact as a reproducible .tar.gz, and print that file's SHA-256
#[derive(Args)]
#[command(after_help = ARCHIVE_EXAMPLES)]
pub(crate) struct Archive {
    /// The artifact's tree hash
    hash: TreeHash,
    /// Where to write it; a file that is there is replaced
    file: PathBuf,
}

impl Create {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let source = text::short_path(&self.directory);
        let hash = Progress::during("Copying", &source, || artifacts::create_artifact_from(&self.directory))?;
        let path = artifacts::artifact_path(&hash)?;
        if is_empty(&hash) {
            messages::warning(format!("{source} has no files, so the artifact is empty"));
        }
        if invocation.json {
            return results::json(&json!({ "hash": hash.to_string(), "path": JsonPath(&path) }));
        }
        results::bare(hash.to_string())
    }
}

impl Archive {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let (sha256, bytes) = archive(&self.hash, &self.file)?;
        messages::status("Archived", format!("{} ({})", text::short_path(&self.file), units::size(bytes)));
        if !invocation.json {
            return results::bare(sha256.to_string());
        }
        results::json(&json!({
            "hash": self.hash.to_string(),
            "archive": JsonPath(&std::path::absolute(&self.file).unwrap_or(self.file)),
            "sha256": sha256.to_string(),
            "bytes": bytes,
        }))
    }
}

/// The archive's checksum and length.
pub(super) fn archive(hash: &TreeHash, file: &Path) -> Result<(Sha256, u64)> {
    let sha256 =
        Progress::during("Archiving", &hash.to_string(), || artifacts::archive_artifact(hash, file))?;
    Ok((sha256, file.metadata().map_or(0, |metadata| metadata.len())))
}

/// Whether this is git's hash of a tree with nothing in it.
pub(super) fn is_empty(hash: &TreeHash) -> bool {
    hash.to_string() == "4b825dc642cb6eb9a060e54bf8d69288fbee4904"
}
