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
//! | `SCRATCH_SHARED_TIMEOUT` | Seconds that the store may stay silent, or a server send less than 16 KiB. The default is 5. |
//!
//! ```
//! # let machines = [scratch::Context::temporary()?, scratch::Context::temporary()?];
//! # let store = machines[0].run(scratch::scratch_dir)?.with_file_name("store");
//! let [ci, laptop] = machines.map(|machine| machine.with_variable("SCRATCH_SHARED", &store));
//! let answer = |fresh| scratch::get_scratch!("answers")?.entry("all").shared().value(|| scratch::Result::Ok(fresh));
//!
//! assert_eq!(ci.with_variable("SCRATCH_SHARED_WRITE", "1").run(|| answer(42))?, 42);
//! assert_eq!(laptop.run(|| answer(0))?, 42);
//! # scratch::Result::Ok(())
//! ```

mod checking;
mod connection;
mod directory;
mod exchange;
mod helper;
mod object;
mod packing;
mod store;

pub use self::checking::{Checked, check};
pub use self::store::{Opener, Store, register};
use crate::entries::request::Sharing;
use crate::{EntryBuilder, Error, ErrorKind};

impl EntryBuilder {
    /// Lets the result travel among machines of this platform, through the [store](self) that the operator names.
    ///
    /// The key and the inputs must say all that the result depends on, the version of your code too. Inputs
    /// count by [`depends_on_contents`](Self::depends_on_contents): `depends_on_file` is refused.
    pub fn shared(self) -> Self {
        self.share(false)
    }

    /// [`shared`](Self::shared), for a result that is the same on every platform.
    pub fn shared_across_platforms(self) -> Self {
        self.share(true)
    }

    fn share(self, is_across_platforms: bool) -> Self {
        if self.0.as_ref().is_ok_and(|request| !request.space.is_in_depot()) {
            let message = "an entry of `Space::at` cannot be shared, since no package names it on other machines; use `get_scratch!`";
            return Self(Err(Error::new(ErrorKind::InvalidKey, message)));
        }
        self.with(|request| {
            let is_across_platforms = is_across_platforms
                || request.options.sharing.as_ref().is_some_and(|it| it.is_across_platforms);
            request.options.sharing = Some(Sharing { remote: &exchange::Exchange, is_across_platforms });
        })
    }
}
