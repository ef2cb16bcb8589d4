//! All output: results on standard output, and everything else on standard error.

pub(crate) mod messages;
pub(crate) mod progress;
pub(crate) mod results;
pub(crate) mod style;
pub(crate) mod table;
pub(crate) mod text;
pub(crate) mod units;

use clap::ColorChoice;

/// Without a choice, colour follows the terminal, `NO_COLOR` and `CLICOLOR_FORCE`.
pub(crate) fn configure(color: Option<ColorChoice>, is_quiet: bool) {
    match color.unwrap_or_default() {
        ColorChoice::Auto => {}
        ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
        ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
    }
    messages::listen(is_quiet);
}
