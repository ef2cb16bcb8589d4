//! Making something once and whole, and noticing later that it was damaged. `init_once`, `file_once`, entries and
//! artifacts are policies on these two.

pub(crate) mod fill;
pub(crate) mod list;
