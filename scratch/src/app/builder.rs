//! Describing an application, and installing it.

use std::fmt;
use std::path::{Path, PathBuf};

use scratch_manifest::Table;
use scratch_manifest::key::Key;
use serde_core::Serialize;

use super::flags;
use super::installed::App;
use crate::context::application::{Application, FILE_NAME};
use crate::{Context, Error, Package, Result};

/// An application that is not installed yet. [`app!`](crate::app!) makes one.
#[must_use = "an application has no effect until `install` is called"]
pub struct AppBuilder {
    package: Package,
    name: String,
    config_file: Option<PathBuf>,
    config_command: Option<String>,
    cache_dir: Option<PathBuf>,
    assignments: Vec<Result<Table>>,
    flags: Vec<Result<Table>>,
}

impl AppBuilder {
    /// [`app!`](crate::app!) for any package. It ships no preferences.
    #[inline]
    pub fn new(package: Package) -> Self {
        let (name, assignments, flags) = (package.name().to_owned(), Vec::new(), Vec::new());
        Self { package, name, config_file: None, config_command: None, cache_dir: None, assignments, flags }
    }

    #[doc(hidden)]
    #[inline]
    pub fn package(&self) -> Package {
        self.package
    }

    /// Names its directory of settings and its variables. The default is the package's name.
    pub fn name(self, name: impl AsRef<str>) -> Self {
        Self { name: name.as_ref().to_owned(), ..self }
    }

    /// Uses this file in the place of its own, as for `--config`. It must exist unless it is being
    /// written, and it wins over the project.
    pub fn config_file(self, path: impl AsRef<Path>) -> Self {
        Self { config_file: Some(path.as_ref().to_owned()), ..self }
    }

    /// Names the subcommand that has `set`, such as `config`, for the advice in errors. Without one, the
    /// advice names the file.
    pub fn config_command(self, command: impl AsRef<str>) -> Self {
        Self { config_command: Some(command.as_ref().to_owned()), ..self }
    }

    /// Sets one preference for this run, as for `--set`. The text is `key=value`, and the value is read as
    /// a variable's is. A dependency's key is `dependencies.<package>.<key>`. A later call wins.
    pub fn set_text(mut self, assignment: impl AsRef<str>) -> Self {
        self.assignments.push(flags::assignment(assignment.as_ref()));
        self
    }

    /// Sets one preference for this run, over everything else. `None` changes nothing.
    pub fn flag<T: Serialize>(mut self, key: impl AsRef<str>, value: Option<T>) -> Self {
        self.flags.extend(flags::parsed(key.as_ref(), &value).transpose());
        self
    }

    /// Keeps all spaces in this directory, as for `--cache-dir`.
    pub fn cache_dir(self, directory: impl AsRef<Path>) -> Self {
        Self { cache_dir: Some(directory.as_ref().to_owned()), ..self }
    }

    /// Makes the application's layers count on every thread. It reads no file, so a broken one does
    /// not keep a user from the commands that mend it.
    ///
    /// It builds on the [current context](Context::current). So inside a [temporary](Context::temporary)
    /// one, the application's file is temporary too.
    ///
    /// # Errors
    /// If the name cannot be a directory's, or a key or a flag's value is not valid.
    #[inline]
    pub fn install(self) -> Result<App> {
        let Self { package, name, config_file, config_command, cache_dir, assignments, flags } = self;
        Key::new(&name).map_err(|error| Error::from(error).within("cannot name the application so"))?;
        let flags = assignments.into_iter().chain(flags).collect::<Result<_>>()?;
        #[cfg(feature = "registry")]
        super::registry::introduce_versions();
        let mut context = Context::current();
        if let Some(directory) = cache_dir {
            context = context.with_scratch_directory(context.as_typed(&directory));
        }
        let given = config_file.map(|file| context.as_typed(&file));
        let is_file_given = given.is_some();
        let file = given.or_else(|| Some(context.config_home()?.join(&name).join(FILE_NAME)));
        let application = Application { name, package, file, is_file_given, flags, config_command };
        Ok(App::new(context.install_application(application)))
    }
}

/// Leaves out the flags, which may hold secrets.
impl fmt::Debug for AppBuilder {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AppBuilder").field("name", &self.name).finish_non_exhaustive()
    }
}
