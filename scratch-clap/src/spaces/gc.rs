//! Collecting what was abandoned.

use std::cmp::Reverse;
use std::time::Duration;

use clap::Args;
use scratch::gc::{self, Options, Removal};

use super::removals::{Entry, Removals};
use crate::terminal::failure::Result;
use crate::terminal::progress::Progress;
use crate::terminal::{messages, units};

#[derive(Args)]
pub struct Gc {
    /// Remove what was not used for this long
    #[arg(long, value_name = "PERIOD", default_value = "90d", value_parser = period)]
    unused_for: Duration,
    /// Remove what was not used for this long, if its programs and projects are gone
    #[arg(long, value_name = "PERIOD", default_value = "7d", value_parser = period)]
    orphaned_for: Duration,
    /// Then remove the least recently used spaces until the rest fit in this size
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_size: Option<u64>,
    /// Show what would be removed, and change nothing
    #[arg(long, short = 'n')]
    dry_run: bool,
}

impl Gc {
    pub fn run(self, as_json: bool) -> Result<()> {
        warn_if_short("--unused-for", self.unused_for);
        warn_if_short("--orphaned-for", self.orphaned_for);
        let options = Options::new().unused_for(self.unused_for).orphaned_for(self.orphaned_for);
        let options = self.max_size.into_iter().fold(options.dry_run(self.dry_run), Options::max_size);

        let progress = Progress::start("Collecting", "");
        let mut report = gc::collect_with_progress(&options, |step| progress.items(step.done, step.total))?;
        drop(progress);

        report.removed.sort_by_key(|removal| Reverse(removal.bytes));
        let entry = |Removal { item, path, reason, bytes, .. }| Entry {
            item,
            path,
            bytes,
            reason: reason.to_string(),
        };
        let removals = Removals {
            is_dry_run: self.dry_run,
            removed: report.removed.into_iter().map(entry).collect(),
            skipped: Vec::new(),
            failed: report.failed.into_iter().map(|failure| (failure.path, failure.error)).collect(),
        };
        removals.print(as_json)
    }
}

/// Zero plainly means everything, but `3m` may have been meant as months.
fn warn_if_short(option: &str, period: Duration) {
    if (1..units::DAY_IN_SECONDS).contains(&period.as_secs()) {
        messages::warning(format!(
            "{option} is {} seconds, but uses are recorded once a day, so something used since may go",
            period.as_secs()
        ));
    }
}

fn period(text: &str) -> std::result::Result<Duration, &'static str> {
    // Zero is the same in every unit.
    let zero = (text.trim() == "0").then_some(Duration::ZERO);
    // Scripts give `M` for months here. Anywhere else it is refused, as a likely slip for minutes.
    zero.or_else(|| scratch_manifest::units::duration(&text.replace('M', "mo")))
        .ok_or("write a number and a unit, such as `12h`, `90d`, `2weeks` or `6months`")
}

fn size(text: &str) -> std::result::Result<u64, &'static str> {
    scratch_manifest::units::size(text).ok_or("write a size such as `500MB`, `1.5GiB` or `4096`")
}
