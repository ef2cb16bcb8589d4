//! The options for output. They hold for the whole process, as its streams do.

use std::sync::atomic::{AtomicBool, Ordering};

use clap::{Args, ColorChoice};

static WANTS_JSON: AtomicBool = AtomicBool::new(false);
static IS_QUIET: AtomicBool = AtomicBool::new(false);

#[derive(Args, Clone, Copy, Debug)]
pub struct OutputOptions {
    /// Print the result as JSON
    #[arg(long, global = true, help_heading = "Output")]
    pub json: bool,
    /// When to use colour
    #[arg(long, global = true, value_name = "WHEN", help_heading = "Output")]
    pub color: Option<ColorChoice>,
    /// Print only results and errors
    #[arg(long, short, global = true, help_heading = "Output")]
    pub quiet: bool,
}

impl OutputOptions {
    /// Without a choice, colour follows the terminal, `NO_COLOR` and `CLICOLOR_FORCE`.
    pub(super) fn apply(self) {
        WANTS_JSON.store(self.json, Ordering::Relaxed);
        IS_QUIET.store(self.quiet, Ordering::Relaxed);
        match self.color.unwrap_or_default() {
            ColorChoice::Auto => {}
            ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
            ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
        }
    }
}

pub fn wants_json() -> bool {
    WANTS_JSON.load(Ordering::Relaxed)
}

pub(super) fn is_quiet() -> bool {
    IS_QUIET.load(Ordering::Relaxed)
}
