//! Describing an application, and installing it.

use std::fmt;
use std::path::{Path, PathBuf};

use scratch_manifest::key::Key;
use scratch_manifest::{Node, Table};
use serde_core::Serialize;

use super::flags;
use super::installed::App;
use crate::context::application::{Application, FILE_NAME};
use crate::preferences::read::application::{unread_variables, variable_tables};
use crate::preferences::serde::ser;
use crate::{Context, Error, ErrorKind, Package, Result};

/// An application that is not installed yet. [`app!`](crate::app!) makes one.
#[must_use = "an application has no effect until `install` is called"]
pub struct AppBuilder {
    package: Package,
    name: String,
    config_file: Option<PathBuf>,
    config_dir: Option<PathBuf>,
    extra_files: Vec<PathBuf>,
    /// Unless the variables are named after the application.
    prefix: Option<String>,
    has_variables: bool,
    defaults: Option<Result<Node>>,
    config_command: Option<String>,
    cache_dir: Option<PathBuf>,
    has_cache: bool,
    assignments: Vec<String>,
    assignment_flag: Option<&'static str>,
    flags: Vec<Result<Table>>,
}

impl AppBuilder {
    /// [`app!`](crate::app!) for any package. It ships no preferences.
    #[inline]
    pub fn new(package: Package) -> Self {
        Self {
            package,
            name: package.name().to_owned(),
            config_file: None,
            config_dir: None,
            extra_files: Vec::new(),
            prefix: None,
            has_variables: true,
            defaults: None,
            config_command: None,
            cache_dir: None,
            has_cache: true,
            assignments: Vec::new(),
            assignment_flag: None,
            flags: Vec::new(),
        }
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
    /// written, and it wins over the project. It may be a pipe.
    pub fn config_file(self, path: impl AsRef<Path>) -> Self {
        Self { config_file: Some(path.as_ref().to_owned()), ..self }
    }

    /// Keeps `config.toml` in this directory. Neither need exist.
    pub fn config_dir(self, directory: impl AsRef<Path>) -> Self {
        Self { config_dir: Some(directory.as_ref().to_owned()), ..self }
    }

    /// Reads a further file, which may be absent and is never written. It wins over the application's own
    /// file, and a later one over an earlier one.
    pub fn also_read(mut self, path: impl AsRef<Path>) -> Self {
        self.extra_files.push(path.as_ref().to_owned());
        self
    }

    /// Reads the variables that start with `prefix`, such as `TLDR_`, and not those named after the application.
    ///
    /// A variable that names no declared key, such as `TLDR_LOG`, is left alone.
    pub fn variable_prefix(self, prefix: impl AsRef<str>) -> Self {
        Self { prefix: Some(prefix.as_ref().to_owned()), has_variables: true, ..self }
    }

    /// Reads no variables of its own. `SCRATCH_PREFS_…` still count.
    pub fn without_variables(self) -> Self {
        Self { has_variables: false, ..self }
    }

    /// Makes a struct or map the lowest layer. Whoever sets one key of a table keeps the others.
    ///
    /// A library's defaults go under `dependencies.<package>`, as in the file.
    ///
    /// A later call replaces it. A program that declares any setting must declare all of these keys.
    pub fn defaults<T: Serialize + ?Sized>(self, value: &T) -> Self {
        Self { defaults: Some(flags::defaults(ser::to_root(value))), ..self }
    }

    /// Names the subcommand that has `set`, such as `config`, for the advice in errors. Without one, the
    /// advice names the file.
    pub fn config_command(self, command: impl AsRef<str>) -> Self {
        Self { config_command: Some(command.as_ref().to_owned()), ..self }
    }

    /// Sets one preference for this run, as for `--set`. The text is `key=value`, and the value is read as
    /// a variable's is. A dependency's key is `dependencies.<package>.<key>`. A later call wins.
    pub fn set_text(mut self, assignment: impl AsRef<str>) -> Self {
        self.assignments.push(assignment.as_ref().to_owned());
        self
    }

    /// Names the flag behind [`set_text`](Self::set_text). Messages name none unless the program is known to have it.
    #[doc(hidden)]
    #[inline]
    pub fn assignment_flag(self, flag: &'static str) -> Self {
        Self { assignment_flag: Some(flag), ..self }
    }

    /// Sets one preference for this run, over everything else. `None` changes nothing. Messages call the flag
    /// of a top-level key after it, as `--max-depth` for `max_depth`.
    pub fn flag<T: Serialize>(mut self, key: impl AsRef<str>, value: Option<T>) -> Self {
        self.flags.extend(flags::parsed(key.as_ref(), &value).transpose());
        self
    }

    /// Keeps all spaces in this directory, as for `--cache-dir`. For one exact directory, use [`Space::at`](crate::Space::at).
    pub fn cache_dir(self, directory: impl AsRef<Path>) -> Self {
        Self { cache_dir: Some(directory.as_ref().to_owned()), ..self }
    }

    /// Reads no stored result, and keeps none beyond the exit, as for `--no-cache` and `SCRATCH_CACHE=off`.
    pub fn without_cache(self) -> Self {
        Self { has_cache: false, ..self }
    }

    /// Makes the application's layers count on every thread. It reads no file, so a broken one does
    /// not keep a user from the commands that mend it.
    ///
    /// It builds on the [current context](Context::current). So inside a [temporary](Context::temporary)
    /// one, the application's file is temporary too.
    ///
    /// # Errors
    /// If the name cannot be a directory's, or the prefix, the defaults, a key or a flag's value is not valid.
    #[inline]
    pub fn install(self) -> Result<App> {
        let context = self.context()?;
        context.install_here();
        Ok(App(context))
    }

    /// As [`install`](Self::install), but the application counts only for what runs in the context.
    ///
    /// ```
    /// # scratch::Context::temporary()?.run(|| {
    /// let context = scratch::app!().set_text("threads=8").context()?;
    /// assert_eq!(context.run(|| scratch::load_preferences!())?.get("threads")?, Some(8));
    /// assert!(scratch::load_preferences!()?.is_empty());
    /// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// As [`install`](Self::install).
    #[inline]
    pub fn context(self) -> Result<Context> {
        let Self { package, name, config_command, .. } = self;
        Key::new(&name).map_err(|error| Error::from(error).within("cannot name the application so"))?;
        let assignments = self.assignments.iter().map(|text| flags::assignment(text, self.assignment_flag));
        let flags = assignments.chain(self.flags).collect::<Result<_>>()?;
        let usual_prefix = name.to_uppercase().replace(|it: char| !it.is_alphanumeric(), "_") + "_";
        let prefix = self.has_variables.then(|| checked_prefix(self.prefix.unwrap_or(usual_prefix)));
        let (prefix, defaults) = (prefix.transpose()?, self.defaults.transpose()?);
        #[cfg(feature = "registry")]
        crate::registry::introduce_versions();
        let mut context = Context::current();
        if let Some(directory) = self.cache_dir {
            context = context.with_scratch_directory(context.as_typed(&directory));
        }
        if !self.has_cache {
            context = context.with_variable("SCRATCH_CACHE", "off");
        }
        let is_file_given = self.config_file.is_some();
        let chosen = self.config_file.or_else(|| Some(self.config_dir?.join(FILE_NAME)));
        let usual_file = || Some(context.config_home()?.join(&name).join(FILE_NAME));
        let file = chosen.map(|file| context.as_typed(&file)).or_else(usual_file);
        let extra_files = self.extra_files.iter().map(|extra| context.as_typed(extra));
        let extra_files = extra_files.filter(|extra| Some(extra) != file.as_ref()).collect();
        let application = Application {
            name,
            package,
            file,
            is_file_given,
            extra_files,
            prefix,
            defaults,
            flags,
            config_command,
            variable_tables,
            unread_variables,
        };
        Ok(context.with_application(application))
    }
}

fn checked_prefix(prefix: String) -> Result<String> {
    if prefix.is_empty() || prefix.contains(['=', '\0']) {
        let message =
            format!("{prefix:?} cannot start the names of variables; write a prefix such as \"MY_APP_\"");
        return Err(Error::new(ErrorKind::InvalidKey, message));
    }
    Ok(prefix)
}

/// Leaves out the flags, which may hold secrets.
impl fmt::Debug for AppBuilder {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AppBuilder").field("name", &self.name).finish_non_exhaustive()
    }
}
