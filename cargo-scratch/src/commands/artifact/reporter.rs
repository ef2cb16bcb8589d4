//! Showing how far downloads are.

use scratch::artifacts::{self, Stage};
use scratch_clap::terminal::progress::Progress;
use scratch_clap::terminal::{messages, units};

/// One bar through all the stages of all downloads, and a line for each artifact that arrives.
pub(super) fn reporter() -> impl FnMut(artifacts::Progress<'_>) {
    let bar = Progress::start("Installing", "");
    move |step| match step.stage {
        Stage::Downloading => bar.bytes("Downloading", step.name, step.done, step.total),
        Stage::Installed => {
            let size = units::size(step.done);
            messages::status("Installed", format!("`{}` from {} ({size})", step.name, step.source));
        }
        Stage::Unpacking => bar.bytes("Unpacking", step.name, step.done, step.total),
        _ => bar.bytes("Verifying", step.name, step.done, step.total),
    }
}
