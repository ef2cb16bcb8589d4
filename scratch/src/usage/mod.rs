//! Who used something in the depot, and when.

mod noting;
mod presence;
mod record;
mod time;
mod user;

#[cfg(feature = "artifacts")]
pub(crate) use self::noting::amend;
pub(crate) use self::noting::{is_tracked, note_untracked_use, note_use, restart_clock};
pub(crate) use self::presence::Presence;
pub(crate) use self::record::{Reading, Record};
pub(crate) use self::time::{DAY, LIFETIME, time_from_node, time_to_node};
pub(crate) use self::user::User;
#[cfg(feature = "artifacts")]
pub(crate) use self::user::{text, this_host};
