//! Names of spaces and of their files: what is one safe path component on every platform.

use crate::spelling::excerpt;
use crate::{Error, Fault, Result};

const MAX_LENGTH: usize = 128;

/// A checked key.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(String);

impl Key {
    /// Checks the key of a space.
    pub fn new(key: &str) -> Result<Self> {
        Self::checked(key, "scratch key")
    }

    /// Checks the name of a file in a space.
    pub fn file_name(name: &str) -> Result<Self> {
        Self::checked(name, "file name")
    }

    /// The key as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    fn checked(key: &str, what: &str) -> Result<Self> {
        let Some(problem) = problem(key) else {
            return Ok(Self(key.to_owned()));
        };
        let message = format!(
            "invalid {what} {:?}: {problem}\n\
             help: use 1 to {MAX_LENGTH} of `A-Za-z0-9._+-`, with no dot first or last",
            excerpt(key)
        );
        Err(Error::new(Fault::Key, message))
    }
}

fn problem(key: &str) -> Option<String> {
    let is_allowed = |c: &char| c.is_ascii_alphanumeric() || "._+-".contains(*c);
    Some(if key.is_empty() {
        "it is empty".to_owned()
    } else if let Some(character) = key.chars().find(|c| !is_allowed(c)) {
        format!("it contains {character:?}")
    } else if key.len() > MAX_LENGTH {
        format!("it is {} characters long", key.len())
    } else if key.starts_with('.') || key.ends_with('.') {
        "it starts or ends with a dot".to_owned()
    } else if is_windows_device(key) {
        "Windows reserves that name for a device".to_owned()
    } else {
        return None;
    })
}

/// Windows ignores the extension here: `nul.txt` is the device too.
pub fn is_windows_device(key: &str) -> bool {
    let stem = key.split('.').next().unwrap_or(key).to_ascii_lowercase();
    matches!(
        stem.as_bytes(),
        b"con" | b"prn" | b"aux" | b"nul" | [b'c', b'o', b'm', b'0'..=b'9'] | [b'l', b'p', b't', b'0'..=b'9']
    )
}

/// How much of a package's version goes into the key of a per-version space.
#[derive(Clone, Copy, Debug)]
pub enum Precision {
    /// `1`
    Major = 1,
    /// `1.4`
    Minor = 2,
    /// `1.4.2`
    Patch = 3,
}

impl Precision {
    /// What follows the key for `version`, such as `-1.4`. Pre-release and build tags are left out.
    pub fn suffix(self, version: &str) -> String {
        let numbers: Vec<&str> = version.split(['.', '-', '+']).take(self as usize).collect();
        format!("-{}", numbers.join("."))
    }
}
