//! Colours, chosen to sit well among Cargo's.

use std::fmt::Display;

use clap::builder::Styles;
use clap::builder::styling::AnsiColor;
pub use clap::builder::styling::Style;

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();
pub const GREEN: Style = AnsiColor::Green.on_default();
pub const YELLOW: Style = AnsiColor::Yellow.on_default();
pub const GOOD: Style = GREEN.bold();
pub const NOTE: Style = AnsiColor::Cyan.on_default().bold();
pub const WARNING: Style = YELLOW.bold();
pub const ERROR: Style = AnsiColor::Red.on_default().bold();

pub const HELP: Styles = Styles::styled()
    .header(GOOD)
    .usage(GOOD)
    .literal(NOTE)
    .placeholder(AnsiColor::Cyan.on_default())
    .error(ERROR)
    .valid(NOTE)
    .invalid(WARNING);

/// The streams take the escape codes out again where colour is off.
pub fn paint(style: Style, text: impl Display) -> String {
    format!("{style}{text}{style:#}")
}
