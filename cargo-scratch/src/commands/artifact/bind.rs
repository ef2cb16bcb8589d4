//! `cargo scratch artifact bind` and `unbind`

use clap::Args;
use scratch::artifacts::{self, BindOptions, Download, Platform, Sha256, TreeHash};
use scratch_clap::names;
use scratch_clap::prefs::write::changes;
use scratch_clap::terminal::failure::{Failure, Result};
use scratch_clap::terminal::results::{self, JsonPath};
use scratch_clap::terminal::{messages, text};
use serde_json::json;

use super::bindings_file::{BindingsFile, FileChoice};
use crate::invocation::Invocation;

const BIND_EXAMPLES: &str = "\
Examples:
  cargo scratch artifact bind data $hash --url https://example.org/data.tar.gz --sha256 $sum
  cargo scratch artifact bind tool $hash --platform os=linux,arch=aarch64 --lazy";

const UNBIND_EXAMPLES: &str = "\
Examples:
  cargo scratch artifact unbind data
  cargo scratch artifact unbind tool --platform os=linux,arch=aarch64";

/// Give an artifact a name in Artifacts.toml
#[derive(Args)]
#[command(after_help = BIND_EXAMPLES)]
pub(crate) struct Bind {
    /// The name that programs ask for
    name: String,
    /// The artifact's tree hash
    hash: TreeHash,
    /// Where its archive can be downloaded; repeat it for mirrors
    #[arg(long, requires = "sha256")]
    url: Vec<String>,
    /// The archive's checksum, as `archive` prints it
    #[arg(long, value_name = "SUM", requires = "url")]
    sha256: Option<Sha256>,
    /// The archive's length, for progress bars and to refuse another file early
    #[arg(long, value_name = "BYTES", requires = "url")]
    size: Option<u64>,
    #[command(flatten)]
    flags: BindFlags,
    #[command(flatten)]
    choice: FileChoice,
}

/// What `add`, `bind` and `export` all take.
#[derive(Args)]
pub(super) struct BindFlags {
    /// Bind for one platform only, such as `os=linux,arch=x86_64`
    #[arg(long, value_name = "TAGS")]
    pub(super) platform: Option<Platform>,
    /// Install it only when it is asked for by name
    #[arg(long)]
    pub(super) lazy: bool,
    /// Vouch that anyone may know the URL's query, which goes into the file and into programs
    #[arg(long)]
    pub(super) public_url: bool,
    /// Replace what is in the way
    #[arg(long, short)]
    pub(super) force: bool,
}

/// Remove a name from Artifacts.toml; the artifact stays until it is collected
#[derive(Args)]
#[command(after_help = UNBIND_EXAMPLES)]
pub(crate) struct Unbind {
    /// The name to remove
    name: String,
    /// Only its binding for exactly this platform
    #[arg(long, value_name = "TAGS")]
    platform: Option<Platform>,
    #[command(flatten)]
    choice: FileChoice,
}

impl Bind {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let file = self.choice.for_writing(invocation, None)?;
        let downloads = self.sha256.map(|sha256| downloads(&self.url, sha256, self.size)).unwrap_or_default();
        let is_changed = self.flags.bind(&file, &self.name, &self.hash, &downloads)?;
        if downloads.is_empty() && artifacts::artifact_exists(&self.hash).is_ok_and(|exists| !exists) {
            messages::warning("no depot has this artifact and there is no --url, so it cannot be installed");
        }
        finish(invocation, &file, &self.name, is_changed)
    }
}

pub(super) fn downloads(urls: &[String], sha256: Sha256, size: Option<u64>) -> Vec<Download> {
    let mut downloads = Vec::from_iter(urls.iter().map(|url| Download::new(url, sha256)));
    downloads.iter_mut().for_each(|download| download.size = size);
    downloads
}

impl BindFlags {
    /// Says whether the file changed.
    pub(super) fn bind(
        &self,
        file: &BindingsFile,
        name: &str,
        hash: &TreeHash,
        downloads: &[Download],
    ) -> Result<bool> {
        let options = BindOptions::new().lazy(self.lazy).force(self.force).public_url(self.public_url);
        let options = self.platform.iter().cloned().fold(options, BindOptions::platform);
        let options = downloads
            .iter()
            .fold(options, |options, it| options.download_of_size(&it.url, it.sha256, it.size.unwrap_or(0)));
        let is_changed = changes(&file.path, || artifacts::bind_artifact(&file.path, name, hash, &options))?;
        self.tell(file, name, hash, is_changed);
        Ok(is_changed)
    }

    /// Says what was bound, and what about it may be a mistake.
    pub(super) fn tell(&self, file: &BindingsFile, name: &str, hash: &TreeHash, is_changed: bool) {
        let place = text::short_path(&file.path);
        if is_changed {
            messages::status("Bound", format!("`{name}` to {hash} in {place}"));
        } else {
            messages::status("Unchanged", format!("`{name}` in {place}"));
        }
        self.platform.iter().for_each(warn_of_unusual_tags);
    }
}

/// Any value is allowed, since Rust has more targets than Julia. A misspelt one would never match.
fn warn_of_unusual_tags(platform: &Platform) {
    let usual: [(&str, &[&str]); 3] = [
        ("os", &["linux", "macos", "windows", "freebsd"]),
        ("arch", &["x86_64", "i686", "aarch64", "armv6l", "armv7l", "powerpc64le", "riscv64"]),
        ("libc", &["glibc", "musl"]),
    ];
    for (tag, values) in usual {
        if let Some(value) = platform.tag(tag).filter(|value| !values.contains(value)) {
            messages::warning(format!(
                "`{tag}={value}` is none of {}, and may never match",
                values.join(", ")
            ));
        }
    }
}

impl Unbind {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let (name, file) = (&self.name, self.choice.for_writing(invocation, None)?);
        let is_changed = changes(&file.path, || match &self.platform {
            Some(platform) => artifacts::unbind_artifact_for(&file.path, name, platform),
            None => artifacts::unbind_artifact(&file.path, name),
        })?;
        let place = text::short_path(&file.path);
        let subject = format!("`{name}`{}", self.platform.map(|it| format!(" for {it}")).unwrap_or_default());
        if is_changed {
            messages::status("Removed", format!("{subject} from {place}"));
        } else {
            let bindings = artifacts::list_bindings(&file.path).unwrap_or_default();
            let others = bindings.iter().map(|binding| binding.name.as_str()).filter(|other| other != name);
            Failure::new(format!("{place} does not bind {subject}"))
                .with_optional_help(names::suggest(name, others))
                .warn();
        }
        finish(invocation, &file, name, is_changed)
    }
}

fn finish(invocation: &Invocation, file: &BindingsFile, name: &str, is_changed: bool) -> Result<()> {
    if !invocation.json {
        return Ok(());
    }
    results::json(&json!({ "name": name, "file": JsonPath(&file.path), "changed": is_changed }))
}
