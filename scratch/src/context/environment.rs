//! The variables of the process, read once.
//!
//! The platform's directories come from these alone. A missing home is not guessed from the user database.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use crate::fs::imp;

const OURS: &str = "SCRATCH_";
const OTHERS: [&str; 9] = [
    "NETRC",
    imp::HOME_VARIABLE,
    "XDG_CACHE_HOME",
    "XDG_CONFIG_HOME",
    "XDG_DATA_HOME",
    "APPDATA",
    "LOCALAPPDATA",
    "CARGO_HOME",
    "CARGO_MANIFEST_DIR",
];
const PROXIES: [&str; 4] = ["https_proxy", "http_proxy", "all_proxy", "no_proxy"];

/// The variables that matter to this crate.
#[derive(Clone, Default)]
pub(crate) struct Environment(Vec<(String, OsString)>);

impl Environment {
    pub(super) fn of_process() -> Self {
        let named = imp::variables().filter_map(|(name, value)| Some((name.into_string().ok()?, value)));
        Self(named.filter(|(name, _)| may_matter(name)).collect())
    }

    pub(crate) fn get(&self, name: &str) -> Option<&OsStr> {
        self.iter().find(|(candidate, _)| imp::same_variable(candidate, name)).map(|(_, value)| value)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &OsStr)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_os_str()))
    }

    pub(super) fn set(&mut self, name: &str, value: &OsStr) {
        self.0.retain(|(candidate, _)| !imp::same_variable(candidate, name));
        self.0.push((name.to_owned(), value.to_owned()));
    }

    /// A relative path in one of the platform's variables counts as unset, as XDG asks.
    pub(super) fn absolute_path(&self, name: &str) -> Option<PathBuf> {
        self.get(name).map(Path::new).filter(|path| path.is_absolute()).map(Path::to_owned)
    }

    /// The path in one of our own variables. Empty is unset.
    pub(super) fn path(&self, name: &str) -> Option<PathBuf> {
        Some(absolute(&self.expand_home(Path::new(self.get(name).filter(|path| !path.is_empty())?))?))
    }

    /// The platform's directories for caches, settings and data.
    pub(super) fn user_directories(&self) -> [Option<PathBuf>; 3] {
        imp::user_directories(|name| self.absolute_path(name))
    }

    /// Does what no shell did to a leading `~`, as in a unit file or a Dockerfile. `None` without a home.
    pub(crate) fn expand_home(&self, path: &Path) -> Option<PathBuf> {
        let mut spellings = ["~", "$HOME", "${HOME}", "%USERPROFILE%"].iter();
        let Some(rest) = spellings.find_map(|home| path.strip_prefix(home).ok()) else {
            return Some(path.to_owned());
        };
        let mut expanded = self.absolute_path(imp::HOME_VARIABLE)?;
        expanded.extend(rest);
        Some(expanded)
    }

    /// What `parse` makes of a variable. If that is nothing, a warning says what was `expected`.
    pub(crate) fn parsed<T>(&self, name: &str, expected: &str, parse: fn(&str) -> Option<T>) -> Option<T> {
        let text = self.get(name).filter(|text| !text.is_empty())?;
        text.to_str().and_then(parse).or_else(|| {
            log::warn!("{name} is {text:?}, not {expected}, and is not used");
            None
        })
    }

    /// `0`, `false`, `no` and `off` are off, anything else is on, and unset or empty is `default`.
    pub(crate) fn switch(&self, name: &str, default: bool) -> bool {
        let Some(value) = self.get(name) else { return default };
        match value.to_string_lossy().trim().to_ascii_lowercase().as_str() {
            "" => default,
            "0" | "false" | "no" | "off" => false,
            _ => true,
        }
    }
}

/// In any case. Whether the case counts is settled when a variable is looked up.
fn may_matter(name: &str) -> bool {
    is_ours(name) || OTHERS.iter().chain(&PROXIES).any(|known| name.eq_ignore_ascii_case(known))
}

pub(super) fn is_ours(variable: &str) -> bool {
    variable.get(..OURS.len()).is_some_and(|start| start.eq_ignore_ascii_case(OURS))
}

/// Fixes a path's meaning now, since the working directory may change.
pub(super) fn absolute(path: &Path) -> PathBuf {
    // Joining makes an empty path, which `absolute` refuses, mean the working directory.
    std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned())
}
