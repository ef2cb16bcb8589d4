//! The tags that say which platform an entry is for, with the meaning that Julia gives them.

use std::collections::BTreeMap;
use std::fmt;

/// What a compiler knows of its target: `os`, `arch`, `libc` and `call_abi`, empty where there is none.
pub type Target<'a> = [&'a str; 4];

const TARGET_TAGS: [&str; 4] = ["os", "arch", "libc", "call_abi"];
/// These have a spelling of their own in a triplet.
const ABI_TAGS: [&str; 4] = ["os_version", "libgfortran_version", "cxxstring_abi", "libstdcxx_version"];

/// A platform. It always has `os` and `arch`, and all its text is in lower case.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tags(BTreeMap<String, String>);

impl Tags {
    /// Normalises `pairs` and fills in what Linux implies. Fails with the required tag that is missing.
    pub fn new<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self, &'static str> {
        let mut tags = Self(BTreeMap::new());
        pairs.into_iter().for_each(|(name, value)| tags.set(name, value));
        if let Some(missing) = ["os", "arch"].into_iter().find(|name| tags.get(name).is_none()) {
            return Err(missing);
        }
        for (name, default) in [("libc", "glibc"), ("call_abi", "eabihf")] {
            if tags.is_known_to_compiler(name) && tags.get(name).is_none() {
                tags.set(name, default);
            }
        }
        Ok(tags)
    }

    /// The platform of a compiler's target.
    pub fn of_target(target: Target<'_>) -> Self {
        let known = TARGET_TAGS.into_iter().zip(target).filter(|(_, value)| !value.is_empty());
        Self(known.map(|(name, value)| (name.to_owned(), value.to_owned())).collect())
    }

    /// The one target that can match these tags.
    pub fn target(&self) -> Target<'_> {
        TARGET_TAGS.map(|name| self.get(name).filter(|_| self.is_known_to_compiler(name)).unwrap_or_default())
    }

    fn is_known_to_compiler(&self, name: &str) -> bool {
        let is_linux = self.get("os") == Some("linux");
        match name {
            "libc" => is_linux,
            "call_abi" => is_linux && matches!(self.get("arch"), Some("armv6l" | "armv7l")),
            _ => true,
        }
    }

    fn set(&mut self, name: &str, value: &str) {
        let (name, value) = (name.trim().to_lowercase(), value.trim().to_lowercase());
        let usual = match (name.as_str(), value.as_str()) {
            ("arch", "amd64") => "x86_64",
            ("arch", "x86" | "i386" | "i486" | "i586") => "i686",
            ("arch", "arm64") => "aarch64",
            ("arch", "arm" | "armv7") => "armv7l",
            ("arch", "armv6") => "armv6l",
            ("arch", "ppc64le") => "powerpc64le",
            ("libc", "gnu") => "glibc",
            (_, other) => other,
        };
        let usual = usual.to_owned();
        self.0.insert(name, usual);
    }

    /// The value of one tag.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// All tags, by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// How many tags only one of the two has. `None` if a build with these tags is not for `host`.
    pub(super) fn distance(&self, host: &Self) -> Option<usize> {
        // A sanitizer's build loads only into a program that was built with the same sanitizer.
        if self.get("sanitize").unwrap_or("none") != host.get("sanitize").unwrap_or("none") {
            return None;
        }
        let mut shared = 0;
        for (name, built_for) in self.iter() {
            match host.get(name) {
                Some(present) if suits(name, built_for, present) => shared += 1,
                Some(_) => return None,
                None => {}
            }
        }
        Some(self.0.len() + host.0.len() - 2 * shared)
    }

    /// The name by which Julia sorts the builds that fit equally well, without the parts that all
    /// builds for one host share.
    pub(super) fn triplet(&self) -> String {
        let version_of = |name| self.get(name).and_then(version);
        let mut parts = vec![match (self.get("os"), version_of("os_version")) {
            (Some("macos"), Some([major, ..])) => major.to_string(),
            (Some("freebsd"), Some([major, minor, _])) => format!("{major}.{minor}"),
            _ => String::new(),
        }];
        parts.extend(version_of("libgfortran_version").map(|[major, ..]| format!("libgfortran{major}")));
        parts.extend(self.get("cxxstring_abi").map(str::to_owned));
        parts.extend(version_of("libstdcxx_version").map(|[.., patch]| format!("libstdcxx{patch}")));
        let others = self.iter().filter(|(name, _)| !TARGET_TAGS.contains(name) && !ABI_TAGS.contains(name));
        parts.extend(others.map(|(name, value)| format!("{name}+{value}")));
        parts.join("-")
    }
}

/// Whether a build for one value of the tag `name` runs where another is present.
fn suits(name: &str, built_for: &str, present: &str) -> bool {
    match (name, version(built_for).zip(version(present))) {
        ("os_version" | "libstdcxx_version", Some((built_for, present))) => built_for <= present,
        ("libgfortran_version", Some((built_for, present))) => built_for == present,
        ("julia_version", Some((built_for, present))) => built_for[..2] == present[..2],
        _ => built_for == present,
    }
}

/// `5` is `5.0.0`.
fn version(text: &str) -> Option<[u32; 3]> {
    let mut parts = text.trim_start_matches('v').splitn(3, '.').map(|part| part.parse().ok());
    Some([parts.next()??, parts.next().unwrap_or(Some(0))?, parts.next().unwrap_or(Some(0))?])
}

/// `os=linux,arch=x86_64,libc=glibc`.
impl fmt::Display for Tags {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut pairs: Vec<_> = self.iter().collect();
        pairs.sort_by_key(|(name, _)| (*name != "os", *name != "arch"));
        let pairs: Vec<String> = pairs.iter().map(|(name, value)| format!("{name}={value}")).collect();
        f.pad(&pairs.join(","))
    }
}
