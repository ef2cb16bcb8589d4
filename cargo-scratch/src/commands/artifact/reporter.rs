//! Showing how far downloads are.

use std::collections::HashMap;

use scratch::artifacts::{self, Stage};
use scratch_clap::terminal::progress::Progress;
use scratch_clap::terminal::{messages, units};

/// A bar for each artifact that is under way, and a line for each that arrives.
pub(super) fn reporter() -> impl FnMut(artifacts::Progress<'_>) {
    report_until(Stage::Installed)
}

/// The bars of downloads that are not installed.
pub(super) fn download_reporter() -> impl FnMut(artifacts::Progress<'_>) {
    report_until(Stage::Downloading)
}

fn report_until(last: Stage) -> impl FnMut(artifacts::Progress<'_>) {
    // It spins while another process has the lock, and then becomes the first artifact's.
    let mut waiting = Some(Progress::start("Installing", ""));
    let mut bars = HashMap::new();
    move |step| {
        let key = (step.name.to_owned(), step.hash);
        let start = || waiting.take().unwrap_or_else(|| Progress::start("Installing", step.name));
        let bar = bars.entry(key.clone()).or_insert_with(start);
        match step.stage {
            Stage::Downloading => bar.bytes("Downloading", step.name, step.done, step.total),
            Stage::Installed => {
                let size = units::size(step.done);
                messages::status("Installed", format!("`{}` from {} ({size})", step.name, step.source));
            }
            Stage::Unpacking => bar.bytes("Unpacking", step.name, step.done, step.total),
            _ => bar.bytes("Verifying", step.name, step.done, step.total),
        }
        if step.stage == last && step.total == Some(step.done) {
            bars.remove(&key);
        }
    }
}
