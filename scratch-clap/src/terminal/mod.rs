//! All output: results on standard output, and everything else on standard error.

mod error;
mod messages;
mod options;
mod progress;
mod results;
pub mod style;
mod table;
mod text;
mod units;

pub use self::error::{Error, Result};
pub use self::messages::{configure, confirm, help, labelled, note, status, warning};
pub use self::options::{OutputOptions, wants_json};
pub use self::progress::Progress;
pub use self::results::{print_bare, print_json, print_text, show, show_bare};
pub use self::table::Table;
pub use self::text::{one_line, short_path};
pub use self::units::{DAY_IN_SECONDS, age, count, size, timestamp, total, total_line};
