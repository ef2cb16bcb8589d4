//! An application that is installed.

use std::io;
use std::path::Path;

use scratch_manifest::preferences::declared::Declarations;

use crate::context::application::Application;
use crate::fs::replace::LockedFile;
use crate::gc::{self, SpaceInfo};
use crate::{Context, Error, ErrorKind, Layer, Package, Result};

/// An installed application. It stays installed when this is dropped.
#[derive(Clone, Debug)]
pub struct App(pub(super) Context);

impl App {
    #[inline]
    fn application(&self) -> &Application {
        self.0.application().expect("an application's context has the application")
    }

    /// The name of its directory of settings, and of its variables.
    #[inline]
    pub fn name(&self) -> &str {
        &self.application().name
    }

    /// The package whose keys stand at the top of its file.
    #[inline]
    pub fn package(&self) -> Package {
        self.application().package
    }

    /// The context that was installed.
    #[inline]
    pub fn context(&self) -> &Context {
        &self.0
    }

    /// The file that a write without a scope goes to. It need not exist.
    ///
    /// # Errors
    /// If there is no home directory, and no file was given.
    #[inline]
    pub fn config_file(&self) -> Result<&Path> {
        self.application().require_file()
    }

    /// Creates [the file](Self::config_file), with every setting and its default as a comment.
    ///
    /// ```
    /// # let before = scratch::Context::current();
    /// # scratch::Context::temporary()?.run(|| {
    /// let app = scratch::app!().defaults(&std::collections::BTreeMap::from([("threads", 4)])).install()?;
    /// app.write_template()?;
    /// assert!(std::fs::read_to_string(app.config_file()?)?.ends_with("# threads = 4\n"));
    /// assert!(app.write_template().is_err());
    /// # scratch::Result::Ok(()) })?; before.install(); scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// If the file cannot be written. If it exists, the [cause](Error::io_error) is `AlreadyExists`.
    #[inline]
    pub fn write_template(&self) -> Result<()> {
        let file = self.config_file()?;
        let require_absent = || {
            let message = format!("{} exists already, and is left as it is", file.display());
            let error =
                Error::new(ErrorKind::Io, message).at(file).caused_by(io::ErrorKind::AlreadyExists.into());
            if file.exists() { Err(error) } else { Ok(()) }
        };
        require_absent()?;
        let locked = LockedFile::acquire(file, self.0.lock_timeout())?;
        require_absent()?;
        locked.replace(self.template().as_bytes())
    }

    #[doc(hidden)]
    #[inline]
    pub fn template(&self) -> String {
        super::template::of(self.application())
    }

    #[doc(hidden)]
    #[inline]
    pub fn settings(&self) -> Declarations {
        super::template::settings(self.application())
    }

    /// The layer of [that file](Self::config_file).
    #[inline]
    pub fn config_layer(&self) -> Layer {
        self.application().layer()
    }

    /// Its own spaces, and those of other packages that it is recorded to have used.
    ///
    /// # Errors
    /// As [`gc::list`].
    #[inline]
    pub fn spaces(&self) -> Result<Vec<SpaceInfo>> {
        gc::list_used_by(&self.0, &self.package())
    }
}
