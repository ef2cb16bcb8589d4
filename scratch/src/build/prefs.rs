//! Preferences in build scripts, and `cfg`s made from them.

use std::path::{Path, PathBuf};

use scratch_manifest::preferences::declared::{Surroundings, overlap};
use scratch_manifest::preferences::{DottedKey, LOCAL_FILE, watched_variables};
use scratch_manifest::spelling::{excerpt, nearest};
use scratch_manifest::workspace::given_manifest;
use serde_core::de::DeserializeOwned;

use super::directive;
use crate::error::IoContext;
use crate::preferences::read::load::{self, Load};
use crate::{Context, Error, ErrorKind, Package, Result};

/// A package's project, local and environment layers. Reading a key makes Cargo watch its variables.
///
/// A declared path that is relative to no file starts at `PWD`.
///
/// ```
/// let prefs = scratch::build::preferences!()?;
/// let lanes: u32 = prefs.get_or("simd.lanes", 4)?;
/// println!("cargo::rustc-env=LANES={lanes}");
/// # assert_eq!(lanes, 4); scratch::Result::Ok(())
/// ```
#[derive(Debug)]
pub struct Preferences {
    package: Package,
    context: Context,
    merged: crate::Preferences,
    disputes: Disputes,
}

/// Keys with a value that the build can see and would not use, each with the error that says so.
type Disputes = &'static [(&'static [&'static str], &'static str)];

impl Preferences {
    /// The preferences of `package` in a project that you name; [`preferences!`](super::preferences!) finds both for you.
    ///
    /// `root` is the project's directory or manifest, relative to the package being built. An empty
    /// path means no project.
    ///
    /// ```
    /// let prefs = scratch::build::Preferences::of_project(&scratch::Package::named("codec")?, "..")?;
    /// assert_eq!(prefs.get::<u8>("level")?, None);
    /// # scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// If the project has no manifest, a layer cannot be read or parsed, or a path holds a line break.
    pub fn of_project(package: &Package, root: impl AsRef<Path>) -> Result<Self> {
        // What is compiled in is for programs that have left their project. A build follows `root` alone.
        let package = &package.with_shipped(&[]);
        // No depot counts in a build, and the script's own file is sure to contain none.
        let mut context = Context::current().with_depot(std::env::current_exe()?).without_project();
        if !root.as_ref().as_os_str().is_empty() {
            let base = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
            let manifest = given_manifest(&Path::new(&base).join(root));
            manifest.metadata().cannot("read the project's manifest", &manifest)?;
            directive::watch_file(&manifest)?;
            // Told to watch a missing file, Cargo would run the script in every build.
            let local = manifest.with_file_name(LOCAL_FILE);
            if local.exists() {
                directive::watch_file(&local)?;
            }
            context = context.with_project(manifest);
        }
        // Cargo starts a script in its package's directory, which is not where a variable was typed.
        let working_directory = || std::env::var_os("PWD").map(PathBuf::from).filter(|it| it.is_absolute());
        let around = Surroundings { working_directory, ..load::surroundings(&context) };
        let load = Load::new(&context, package, around)?;
        let merged = load.checked(&[])?.clone();
        if load.uses_working_directory() {
            directive::watch_variable("PWD")?;
        }
        for warning in merged.warnings().iter().filter(|_| !package.declarations().is_empty()) {
            directive::print("warning", &warning.to_string().replace('\n', " "))?;
        }
        Ok(Self { package: *package, context, merged, disputes: &[] })
    }

    #[doc(hidden)]
    pub fn of_build(package: &Package, root: &str, disputes: Disputes) -> Result<Self> {
        Ok(Self { disputes, ..Self::of_project(package, root)? })
    }

    /// The value at `key`, or `None` if it is not set.
    ///
    /// Cargo can watch only variables that it knows by name. Inside a table that is read whole, those are the
    /// keys that are declared or set in a file; the build warns of a variable for any other.
    ///
    /// ```
    /// let libraries: Option<Vec<String>> = scratch::build::preferences!()?.get("link.libraries")?;
    /// # assert_eq!(libraries, None); scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// If the key is not valid or is ambiguous, if the value does not fit `T`, or if a project that is not named sets it.
    pub fn get<T: DeserializeOwned>(&self, key: impl AsRef<str>) -> Result<Option<T>> {
        let present = self.context.environment().iter().map(|(name, _)| name);
        let (name, path) = (self.package.name(), DottedKey::parse(key.as_ref())?.to_path());
        let current = self.package.declarations().current_key(&path);
        if let Some((_, message)) = self.disputes.iter().find(|(key, _)| overlap(&current, key)) {
            return Err(Error::new(ErrorKind::NoProject, *message));
        }
        let watched =
            watched_variables(name, self.package.declarations(), self.merged.table(), &path, present);
        watched.names.iter().try_for_each(|name| directive::watch_variable(name))?;
        watched.warnings.iter().try_for_each(|warning| directive::print("warning", warning))?;
        self.merged.get(key)
    }

    /// The value at `key`, or `default` if it is not set.
    ///
    /// ```
    /// assert_eq!(scratch::build::preferences!()?.get_or("level", 3)?, 3);
    /// # scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// As [`get`](Self::get). A value of the wrong type never gives the default.
    pub fn get_or<T: DeserializeOwned>(&self, key: impl AsRef<str>, default: T) -> Result<T> {
        Ok(self.get(key)?.unwrap_or(default))
    }

    /// Sets `cfg(<key>)` if the boolean at `key` is true, and returns it. In the name of the `cfg`,
    /// `.` and `-` become `_`.
    ///
    /// ```
    /// let is_on = scratch::build::preferences!()?.cfg_flag("trace.calls", true)?; // #[cfg(trace_calls)]
    /// # assert!(is_on); scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// As [`get`](Self::get), and if the key makes no identifier.
    pub fn cfg_flag(&self, key: impl AsRef<str>, default: bool) -> Result<bool> {
        let name = self.cfg_name(key.as_ref())?;
        let is_on = self.get_or(key, default)?;
        directive::print("rustc-check-cfg", &format!("cfg({name})"))?;
        if is_on {
            directive::print("rustc-cfg", &name)?;
        }
        Ok(is_on)
    }

    /// Sets `cfg(<key> = "<choice>")` for the one of `choices` that `key` names, and returns it. In the
    /// name of the `cfg`, `.` and `-` become `_`.
    ///
    /// ```
    /// let prefs = scratch::build::preferences!()?;
    /// if prefs.cfg_choice("tls", &["builtin", "system"], "builtin")? == "system" {
    ///     println!("cargo::rustc-link-lib=ssl");
    /// }
    /// # scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// As [`get`](Self::get), if the key makes no identifier, and if the value or the default is not
    /// one of `choices`.
    #[inline]
    pub fn cfg_choice<'a>(
        &self,
        key: impl AsRef<str>,
        choices: &[&'a str],
        default: &str,
    ) -> Result<&'a str> {
        let key = key.as_ref();
        let name = self.cfg_name(key)?;
        let listed = Vec::from_iter(choices.iter().map(|choice| format!("{choice:?}"))).join(", ");
        let among_choices = |text: &str, source: &str| {
            choices.iter().copied().find(|choice| *choice == text).ok_or_else(|| {
                let hint = nearest(text, choices.iter().copied()).map(|it| format!("; did you mean {it:?}?"));
                let found = format!("preference `{key}` of {} is {:?} {source}", self.package, excerpt(text));
                let message = format!("{found}, but must be one of {listed}{}", hint.unwrap_or_default());
                Error::new(ErrorKind::WrongType, message)
            })
        };
        let mut chosen = among_choices(default, "by default")?;
        if let Some(text) = self.get::<String>(key)? {
            chosen = among_choices(&text, &format!("at {}", self.merged.origin(key).unwrap_or_default()))?;
        }
        directive::print("rustc-check-cfg", &format!("cfg({name}, values({listed}))"))?;
        directive::print("rustc-cfg", &format!("{name}={chosen:?}"))?;
        Ok(chosen)
    }

    /// The identifier that stands for `key` in `#[cfg]`.
    #[inline]
    fn cfg_name(&self, key: &str) -> Result<String> {
        let name = key.replace(['.', '-'], "_");
        let is_identifier = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let message = if !is_identifier {
            let rule = "start with a letter, and use only ASCII letters, digits, `_`, `-` and `.`";
            format!("the key {:?} cannot name a cfg: {rule}", excerpt(key))
        } else if self.package.declarations().is_secret(&DottedKey::parse(key)?.to_path()) {
            format!("preference `{key}` of {} is a secret, and cannot be a cfg", self.package)
        } else {
            return Ok(name);
        };
        Err(Error::new(ErrorKind::InvalidKey, message))
    }
}
