//! Who used something in the depot, and when.

mod noting;
mod record;
mod section;
mod user;

pub(crate) use self::noting::{amend, note_use};
pub(crate) use self::record::{DAY, LIFETIME, Reading, Record, distance};
pub(crate) use self::section::{Section, strings_in};
#[cfg(feature = "artifacts")]
pub(crate) use self::{noting::is_tracked, user::this_host};
