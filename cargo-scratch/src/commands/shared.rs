//! `cargo scratch shared check`

use clap::Subcommand;
use scratch::shared::{self, Checked};
use scratch_clap::terminal::failure::Result;
use scratch_clap::terminal::results;
use serde_json::json;

use crate::invocation::Invocation;

const EXAMPLES: &str = "\
Examples:
  SCRATCH_SHARED=/mnt/results cargo scratch shared check
  SCRATCH_SHARED=s3://results SCRATCH_SHARED_WRITE=1 cargo scratch shared check";

/// Try the store through which machines share entries
#[derive(Subcommand)]
#[command(after_help = EXAMPLES)]
pub(crate) enum Shared {
    /// Read an object from the store in SCRATCH_SHARED, after writing it if SCRATCH_SHARED_WRITE allows that
    #[command(after_help = EXAMPLES)]
    Check,
}

impl Shared {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        #[cfg(feature = "remote")]
        scratch_remote::install()?;
        let Checked { store, found_object, wrote, .. } = shared::check()?;
        if invocation.json {
            return results::json(&json!({ "store": store, "found_object": found_object, "wrote": wrote }));
        }
        let can = if wrote { "read and written" } else { "read; SCRATCH_SHARED_WRITE is not set" };
        results::bare(format!("{store} can be {can}"))
    }
}
