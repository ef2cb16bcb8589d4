//! How entries lie on disk. The request decides when one is stale, and what goes into it.

pub(crate) mod checking;
pub(crate) mod eviction;
mod fill_lock;
pub(crate) mod head;
mod hold;
mod known;
mod ledger;
mod pending;
mod rate_limit;
pub(crate) mod results;
mod state;
pub(crate) mod survey;
mod uses;

pub(crate) use self::fill_lock::FillLock;
pub(crate) use self::head::{Failure, Head, Header, Stamps, Summary};
pub(crate) use self::hold::{Hold, Location};
pub use self::known::Check;
pub(crate) use self::pending::{PendingHead, RunningFill};
use self::rate_limit::RateLimit;
pub(crate) use self::state::EntryStore;
pub(crate) use self::survey::SurveyedEntry;
pub(crate) use crate::context::layout::entries::{EntryId, EntryPaths};
