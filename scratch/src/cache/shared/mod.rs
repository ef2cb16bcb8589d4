//! Entries that one machine makes and the others fetch.
//!
//! **Whoever may write to the store can choose every reader's results.**
//!
//! The author says that a result may travel, with [`EntryBuilder::shared`]. The operator says where to:
//!
//! | variable | meaning |
//! |---|---|
//! | `SCRATCH_SHARED` | The store: a directory or `file` URL. The crate `scratch-remote` adds `s3://`, `gs://`, `az://` and `https://`. |
//! | `SCRATCH_SHARED_WRITE=1` | Also uploads. Without it a machine only reads. |
//! | `SCRATCH_SHARED_TIMEOUT` | Seconds that the store may stay silent, or a server take to send 256 KiB. The default is 5. |
//!
//! ```
//! # let machines = [scratch::Context::temporary()?, scratch::Context::temporary()?];
//! # let store = machines[0].run(scratch::scratch_dir)?.with_file_name("store");
//! let [ci, laptop] = machines.map(|machine| machine.with_variable("SCRATCH_SHARED", &store));
//! let answer = |fresh| scratch::get_scratch!("answers")?.entry("all").version(1).shared().value(|| scratch::Result::Ok(fresh));
//!
//! assert_eq!(ci.with_variable("SCRATCH_SHARED_WRITE", "1").run(|| answer(42))?, 42);
//! assert_eq!(laptop.run(|| answer(0))?, 42);
//! # scratch::Result::Ok(())
//! ```
//!
//! # What it costs
//!
//! One entry is one uncompressed object. A local miss is one GET, and an upload takes two more, to keep the order of
//! results. A local hit makes no request, so it uploads nothing. A store that is down is tried once or twice a minute for
//! each depot. A full local disk is not held against the store.
//!
//! `refresh` skips the store. It and `put` upload twice, once under a second name. An older upload that lands later finds
//! that copy and puts it back; until it has, readers get the older result. Which is older goes by the machines' clocks.

mod checking;
mod connection;
mod directory;
mod exchange;
mod helper;
mod object;
mod ordering;
mod packing;
mod store;

pub use self::checking::{Checked, check};
use self::exchange::Exchange;
pub use self::store::{Opener, Store, register};
use crate::cache::builder::EntryBuilder;

impl EntryBuilder {
    /// Lets the result travel among machines of this platform, through the [store](self) that the operator names.
    ///
    /// It needs a [`version`](Self::version) that is a number. That, the key and the inputs must say all that the result
    /// depends on. Inputs count by [`depends_on_contents`](Self::depends_on_contents): `depends_on_file` is refused.
    /// Read a preference before the fill, and give it to `depends_on`. Give an artifact that the fill reads to
    /// `depends_on_contents`.
    pub fn shared(self) -> Self {
        self.with(|request| request.options.remote = Some(&Exchange { is_across_platforms: false }))
    }

    /// [`shared`](Self::shared), for a result that is the same on every platform.
    pub fn shared_across_platforms(self) -> Self {
        self.with(|request| request.options.remote = Some(&Exchange { is_across_platforms: true }))
    }
}
