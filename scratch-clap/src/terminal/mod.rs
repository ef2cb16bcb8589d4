//! All output: results on standard output, and everything else on standard error.

pub mod failure;
pub mod messages;
pub mod progress;
pub mod results;
pub mod style;
pub mod table;
pub mod text;
pub mod units;

use clap::ColorChoice;

/// Without a choice, colour follows the terminal, `NO_COLOR` and `CLICOLOR_FORCE`.
pub fn configure(color: Option<ColorChoice>, is_quiet: bool) {
    match color.unwrap_or_default() {
        ColorChoice::Auto => {}
        ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
        ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
    }
    messages::listen(is_quiet);
}
