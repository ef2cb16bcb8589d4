//! An application that is installed.

use std::path::Path;

use crate::context::application::Application;
use crate::gc::{self, SpaceInfo};
use crate::{Context, Layer, Package, Result};

/// An installed application. It stays installed when this is dropped.
#[derive(Clone, Debug)]
pub struct App(Context);

impl App {
    pub(super) const fn new(context: Context) -> Self {
        Self(context)
    }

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
