//! `cargo scratch artifact add`, `bind` and `unbind`

use std::path::Path;

use clap::Args;
use scratch::artifacts::{self, AddOptions, Added, BindOptions, Sha256, Stage, TreeHash};
use scratch_clap::names::suggest;
use scratch_clap::prefs::changes;
use scratch_clap::terminal::{self, Error, Result, short_path};
use serde_json::{Value, json};

use super::choice::Choice;
use super::install::reporter;
use crate::invocation::Invocation;

/// What `add`, `bind` and `export` all take.
#[derive(Args)]
pub(super) struct BindFlags {
    /// Install it only when it is asked for by name
    #[arg(long)]
    lazy: bool,
    /// Vouch that anyone may know the URL's query, which goes into the file and into programs
    #[arg(long)]
    public_url: bool,
    /// Replace what is in the way
    #[arg(long, short)]
    pub(super) force: bool,
    #[command(flatten)]
    pub(super) choice: Choice,
}

impl BindFlags {
    /// Binds with the downloads of `options`, and returns the result as JSON.
    pub(super) fn bind(
        &self,
        file: &Path,
        name: &str,
        hash: &TreeHash,
        options: BindOptions,
    ) -> Result<Value> {
        let options = options.lazy(self.lazy).force(self.force).public_url(self.public_url);
        let options = self.choice.platform.iter().cloned().fold(options, BindOptions::platform);
        let is_changed = changes(file, || artifacts::bind_artifact(file, name, hash, &options))?;
        Ok(self.tell(file, name, hash, is_changed))
    }

    /// Says what was bound and what about it may be a mistake, and returns the result as JSON.
    fn tell(&self, file: &Path, name: &str, hash: &TreeHash, is_changed: bool) -> Value {
        match is_changed {
            true => terminal::status("Bound", format!("`{name}` to {hash} in {}", short_path(file))),
            false => terminal::status("Unchanged", format!("`{name}` in {}", short_path(file))),
        }
        // Any value is allowed, since Rust has more targets than Julia. A misspelt one would never match.
        for (tag, usual) in USUAL_TAGS {
            let value = self.choice.platform.as_ref().and_then(|platform| platform.tag(tag));
            if let Some(value) = value.filter(|value| !usual.contains(value)) {
                terminal::warning(format!(
                    "`{tag}={value}` is none of {}, and may never match",
                    usual.join(", ")
                ));
            }
        }
        json!({ "name": name, "file": file.to_string_lossy(), "hash": hash.to_string(), "changed": is_changed })
    }
}

const USUAL_TAGS: [(&str, &[&str]); 3] = [
    ("os", &["linux", "macos", "windows", "freebsd"]),
    ("arch", &["x86_64", "i686", "aarch64", "armv6l", "armv7l", "powerpc64le", "riscv64"]),
    ("libc", &["glibc", "musl"]),
];

/// One file at each of `urls`. A `size` of 0 means that it is not known.
pub(super) fn downloads(urls: &[String], sha256: Sha256, size: u64) -> BindOptions {
    urls.iter().fold(BindOptions::new(), |options, url| options.download_of_size(url, sha256, size))
}

/// Download a URL, bind it in Artifacts.toml, and print its directory
#[derive(Args)]
#[command(after_help = "Examples:
  cargo scratch artifact add census https://example.org/census.zip
  cargo scratch artifact add tool https://example.org/tool-1.2.tar.gz --strip 1 --platform os=linux,arch=x86_64

A zip or tar archive is unpacked. Anything else becomes a directory with that one file.")]
pub(crate) struct Add {
    /// The name that programs ask for
    name: String,
    /// An https, http or file URL
    url: String,
    /// Take this many leading folders off each path of the archive
    #[arg(long, value_name = "N", default_value_t = 0, conflicts_with = "no_unpack")]
    strip: u32,
    /// Refuse a download with another checksum
    #[arg(long, value_name = "SUM")]
    sha256: Option<Sha256>,
    /// Keep even an archive whole, as the artifact's one file
    #[arg(long)]
    no_unpack: bool,
    /// Read a zip file's names that are not Unicode in code page 437
    #[arg(long)]
    cp437_names: bool,
    /// Another place that has the same file; repeat it for more
    #[arg(long = "url", value_name = "URL")]
    further_urls: Vec<String>,
    #[command(flatten)]
    flags: BindFlags,
}

pub(super) fn add(invocation: &Invocation, add: Add) -> Result<()> {
    let Add { name, url, strip, sha256, no_unpack, cp437_names, further_urls, flags } = add;
    let options = AddOptions::new().strip(strip).unpack(!no_unpack).cp437_names(cp437_names);
    let options = options.lazy(flags.lazy).force(flags.force).public_url(flags.public_url);
    let options = sha256.into_iter().fold(options, AddOptions::sha256);
    let options = flags.choice.platform.iter().cloned().fold(options, AddOptions::platform);
    let options = further_urls.iter().fold(options, AddOptions::also_at);

    let file = flags.choice.for_writing(invocation, None)?;
    let before = std::fs::read(&file).ok();
    let added = artifacts::add_artifact(&file, &name, &url, &options, reporter(Stage::Installed))?;
    let Added { hash, path, downloads, top_folder, .. } = added;
    let mut json = flags.tell(&file, &name, &hash, std::fs::read(&file).ok() != before);
    if let Some(folder) = &top_folder {
        let advice =
            format!("repeat this command with `--strip {} --force` to remove that", strip.saturating_add(1));
        terminal::note(format!("all of it lies in the folder {folder:?}; {advice}"));
    }
    if downloads.iter().all(|download| download.url.to_ascii_lowercase().starts_with("file:")) {
        terminal::note("a file URL serves only the machines that have that file");
    }
    json["sha256"] = downloads[0].sha256.to_string().into();
    json["path"] = path.to_string_lossy().into();
    json["top_folder"] = top_folder.into();
    terminal::show_bare(json, path)
}

/// Give an artifact a name in Artifacts.toml
#[derive(Args)]
#[command(after_help = "Examples:
  cargo scratch artifact bind data $hash --url https://example.org/data.tar.gz --sha256 $sum")]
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
}

pub(super) fn bind(
    invocation: &Invocation,
    Bind { name, hash, url, sha256, size, flags }: Bind,
) -> Result<()> {
    let options = sha256.map_or_else(BindOptions::new, |sha256| downloads(&url, sha256, size.unwrap_or(0)));
    let json = flags.bind(&flags.choice.for_writing(invocation, None)?, &name, &hash, options)?;
    if url.is_empty() && artifacts::artifact_exists(&hash).is_ok_and(|exists| !exists) {
        terminal::warning("no depot has this artifact and there is no --url, so it cannot be installed");
    }
    terminal::show(json, "")
}

pub(super) fn unbind(invocation: &Invocation, name: &str, choice: &Choice) -> Result<()> {
    let file = choice.for_writing(invocation, None)?;
    let is_changed = changes(&file, || match &choice.platform {
        Some(platform) => artifacts::unbind_artifact_for(&file, name, platform),
        None => artifacts::unbind_artifact(&file, name),
    })?;
    let platform = choice.platform.as_ref().map(|platform| format!(" for {platform}")).unwrap_or_default();
    if is_changed {
        terminal::status("Removed", format!("`{name}`{platform} from {}", short_path(&file)));
    } else {
        let bindings = artifacts::list_bindings(&file).unwrap_or_default();
        let suggestion = suggest(name, bindings.iter().map(|it| it.name.as_str()).filter(|it| *it != name));
        Error::new(format!("{} does not bind `{name}`{platform}", short_path(&file)))
            .maybe_help(suggestion)
            .warn();
    }
    terminal::show(json!({ "name": name, "file": file.to_string_lossy(), "changed": is_changed }), "")
}
