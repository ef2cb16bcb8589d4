//! `cargo scratch artifact add`

use clap::Args;
use scratch::artifacts::{self, AddOptions, Added, Sha256};
use scratch_clap::terminal::failure::Result;
use scratch_clap::terminal::messages;
use scratch_clap::terminal::results::{self, JsonPath};
use serde_json::json;

use super::bind::BindFlags;
use super::bindings_file::FileChoice;
use super::reporter::reporter;
use crate::invocation::Invocation;

const EXAMPLES: &str = "\
Examples:
  cargo scratch artifact add census https://example.org/census.zip
  cargo scratch artifact add tool https://example.org/tool-1.2.tar.gz --strip 1 --platform os=linux,arch=x86_64
  cargo scratch artifact add weights https://example.org/model.npz --no-unpack

A zip or tar archive is unpacked. Anything else becomes a directory with that one file.";

/// Download a URL, bind it in Artifacts.toml, and print its directory
#[derive(Args)]
#[command(after_help = EXAMPLES)]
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
    #[command(flatten)]
    choice: FileChoice,
}

impl Add {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let (name, file) = (&self.name, self.choice.for_writing(invocation, None)?);
        let before = std::fs::read(&file.path).ok();
        let added = artifacts::add_artifact(&file.path, name, &self.url, &self.options(), reporter())?;
        let is_changed = std::fs::read(&file.path).ok() != before;

        let Added { hash, path, downloads, top_folder, .. } = added;
        self.flags.tell(&file, name, &hash, is_changed);
        if let Some(folder) = &top_folder {
            let strip = self.strip.saturating_add(1);
            messages::note(format!(
                "all of it lies in the folder {folder:?}; add it with `--strip {strip} --force` to remove that"
            ));
        }
        if downloads.iter().all(|download| download.url.to_ascii_lowercase().starts_with("file:")) {
            messages::note("a file URL serves only the machines that have that file");
        }
        if !invocation.json {
            return results::bare(path);
        }
        results::json(&json!({
            "name": name,
            "file": JsonPath(&file.path),
            "changed": is_changed,
            "hash": hash.to_string(),
            "sha256": downloads[0].sha256.to_string(),
            "path": JsonPath(&path),
            "top_folder": top_folder,
        }))
    }

    fn options(&self) -> AddOptions {
        let options =
            AddOptions::new().strip(self.strip).unpack(!self.no_unpack).cp437_names(self.cp437_names);
        let options = options.lazy(self.flags.lazy).force(self.flags.force).public_url(self.flags.public_url);
        let options = self.sha256.into_iter().fold(options, AddOptions::sha256);
        let options = self.flags.platform.iter().cloned().fold(options, AddOptions::platform);
        self.further_urls.iter().fold(options, AddOptions::also_at)
    }
}
