//! The commands for preferences.

mod change;
mod check;
mod describe;
mod destination;
mod edit;
mod get;
mod list;
mod schema;
mod subject;
mod value;

pub use self::change::{Change, Switches};
pub use self::check::{Problem, Severity, problems_of, report};
pub use self::describe::{Format, FormatOption, describe, template};
pub use self::destination::{Destination, changes};
pub use self::edit::edit;
pub use self::get::get;
pub use self::list::list;
pub use self::subject::Subject;
pub use self::value::parse_key;
