//! Which artifact a `NAME|HASH` means.

use std::collections::BTreeSet;

use clap::Args;
use scratch::artifacts::{ArtifactInfo, Platform, TreeHash};
use scratch_clap::names;
use scratch_clap::terminal::failure::{Failure, Result};

use super::bindings_file::FileChoice;
use crate::invocation::Invocation;

#[derive(Args)]
pub(super) struct ArtifactChoice {
    /// Take the bindings for this platform, such as `os=linux,arch=x86_64`
    #[arg(long, value_name = "TAGS")]
    platform: Option<Platform>,
    #[command(flatten)]
    pub(super) choice: FileChoice,
}

impl ArtifactChoice {
    pub(super) fn platform(&self) -> Platform {
        self.platform.clone().unwrap_or_else(Platform::current)
    }

    /// A hash, else a name that the project binds, else one that an installed artifact was used under.
    pub(super) fn hash_of(
        &self,
        invocation: &Invocation,
        text: &str,
        installed: &[ArtifactInfo],
    ) -> Result<TreeHash> {
        if let Ok(hash) = text.parse() {
            return Ok(hash);
        }
        let is_narrowed = !self.choice.is_default() || self.platform.is_some();
        if is_narrowed || self.choice.is_bound(invocation, text)? {
            return Ok(self.choice.binding(invocation, text, &self.platform())?.1.hash);
        }
        let known = installed.iter().filter(|artifact| artifact.names.iter().any(|name| name == text));
        match Vec::from_iter(BTreeSet::from_iter(known.map(|artifact| artifact.hash)))[..] {
            [only] => Ok(only),
            [] => {
                let names = installed.iter().flat_map(|artifact| &artifact.names).map(String::as_str);
                let help =
                    names::suggest(text, names).unwrap_or("`cargo scratch artifact list` shows them".into());
                Err(Failure::new(format!("`{text}` is neither an artifact's name nor a tree hash"))
                    .with_help(help))
            }
            ref several => {
                let hashes = Vec::from_iter(several.iter().map(TreeHash::to_string)).join(", ");
                Err(Failure::new(format!("more than one artifact has had the name `{text}`: {hashes}"))
                    .with_help("choose one by its hash"))
            }
        }
    }
}
