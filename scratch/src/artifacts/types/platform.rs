//! The platform that a binding is for.

use std::fmt;
use std::str::FromStr;

use scratch_manifest::artifacts::{DOWNLOAD, LAZY, Tags, Target};
use scratch_manifest::spelling::excerpt;

use crate::{Error, ErrorKind, Result};

/// What this crate is being compiled for, in Julia's words. A proc macro cannot know that.
pub(crate) const TARGET: Target<'static> = [std::env::consts::OS, ARCH, LIBC, CALL_ABI];

const ARCH: &str = if cfg!(target_arch = "x86") {
    "i686"
} else if cfg!(target_arch = "arm") {
    // Stable Rust does not tell ARMv6 from ARMv7.
    "armv7l"
} else if cfg!(all(target_arch = "powerpc64", target_endian = "little")) {
    "powerpc64le"
} else {
    std::env::consts::ARCH
};

const LIBC: &str = match (cfg!(target_os = "linux"), cfg!(target_env = "gnu"), cfg!(target_env = "uclibc")) {
    (false, ..) => "",
    (_, true, _) => "glibc",
    (_, _, true) => "uclibc",
    _ => "musl",
};

const CALL_ABI: &str =
    match (cfg!(all(target_os = "linux", target_arch = "arm")), cfg!(target_abi = "eabihf")) {
        (false, _) => "",
        (_, true) => "eabihf",
        (_, false) => "eabi",
    };

/// Tags such as `os`, `arch` and `libc`, which choose among the bindings of one name.
///
/// The values are Julia's: `linux`, `macos`, `windows`, `freebsd`; `x86_64`, `i686`, `aarch64`,
/// `armv7l`, `powerpc64le`, `riscv64`; `glibc`, `musl`. It displays and parses as `name=value` pairs.
/// All 32-bit ARM counts as `armv7l`, except as a build script's target. To choose by a further tag, such as
/// `cuda`, pass a platform in [`InstallOptions`](crate::artifacts::InstallOptions::platform).
///
/// The choice among bindings is Julia's too:
///
/// 1. A binding fits if it agrees on every tag that both sides have. For `os_version` and `libstdcxx_version` it
///    may be lower, and `julia_version` counts without its last number. One with `sanitize` fits only if you ask
///    for that.
/// 2. The one with the fewest tags that only one side has wins.
/// 3. Of those, the one whose name in Julia sorts last wins. So the highest `libgfortran_version` counts first,
///    then `cxxstring_abi`, then the other tags.
///
/// ```
/// use scratch::artifacts::Platform;
///
/// let gpu = Platform::new("linux", "amd64")?.with_tag("cuda", "12.4")?;
/// assert_eq!(gpu.to_string(), "os=linux,arch=x86_64,cuda=12.4,libc=glibc");
/// assert_eq!(gpu, "arch=x86_64, os=Linux, cuda=12.4".parse()?);
/// assert_eq!(Platform::current().tag("os"), Some(std::env::consts::OS));
/// # scratch::Result::Ok(())
/// ```
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Platform(pub(crate) Tags);

impl Platform {
    /// The platform that this program was compiled for.
    pub fn current() -> Self {
        Self(Tags::of_target(TARGET))
    }

    /// In a build script, the platform that Cargo builds the package for. [`current`](Self::current) is the host there.
    ///
    /// # Errors
    /// [`NotFound`](ErrorKind::NotFound) outside a build script.
    pub fn cargo_target() -> Result<Self> {
        let cfg = |name: &str| std::env::var(format!("CARGO_CFG_TARGET_{name}")).unwrap_or_default();
        let [os, arch, env, abi, endian, width] =
            ["OS", "ARCH", "ENV", "ABI", "ENDIAN", "POINTER_WIDTH"].map(cfg);
        if os.is_empty() || arch.is_empty() {
            let message = "Cargo names its target only to a build script, and CARGO_CFG_TARGET_OS is not set";
            return Err(Error::new(ErrorKind::NotFound, message));
        }
        let is_armv6 =
            std::env::var("TARGET").is_ok_and(|it| it.starts_with("arm-") || it.starts_with("armv6"));
        let arch = match arch.as_str() {
            "x86" => "i686",
            // These cannot link their family's code, so no binding for that may fit.
            "x86_64" if width == "32" => "x32",
            "aarch64" if width == "32" => "aarch64_32",
            "aarch64" if endian == "big" => "aarch64_be",
            "arm" if endian == "big" => "armeb",
            "arm" if is_armv6 => "armv6l",
            "arm" => "armv7l",
            "powerpc64" if endian == "little" => "powerpc64le",
            other => other,
        };
        let libc = match env.as_str() {
            _ if os != "linux" => "",
            "gnu" => "glibc",
            "uclibc" => "uclibc",
            _ => "musl",
        };
        let call_abi = match abi.as_str() {
            _ if os != "linux" || !arch.starts_with("arm") => "",
            "eabihf" => "eabihf",
            _ => "eabi",
        };
        Ok(Self(Tags::of_target([&os, arch, libc, call_abi])))
    }

    /// A platform with only the required tags. Linux implies `libc=glibc`.
    ///
    /// # Errors
    /// As [`with_tag`](Self::with_tag).
    pub fn new(os: impl AsRef<str>, arch: impl AsRef<str>) -> Result<Self> {
        Self::from_pairs([checked("os", os.as_ref())?, checked("arch", arch.as_ref())?])
    }

    /// Adds or replaces a tag.
    ///
    /// # Errors
    /// [`InvalidKey`](ErrorKind::InvalidKey) unless name and value are made of `A-Za-z0-9._`,
    /// which Julia accepts.
    pub fn with_tag(&self, name: impl AsRef<str>, value: impl AsRef<str>) -> Result<Self> {
        Self::from_pairs(self.tags().chain([checked(name.as_ref(), value.as_ref())?]))
    }

    /// The value of one tag.
    pub fn tag(&self, name: &str) -> Option<&str> {
        self.0.get(name)
    }

    /// Each tag's name and value, by name.
    pub fn tags(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter()
    }

    fn from_pairs<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self> {
        Tags::new(pairs).map(Self).map_err(|missing| {
            let message = format!("a platform needs the tag `{missing}`, as in `os=linux,arch=x86_64`");
            Error::new(ErrorKind::InvalidKey, message)
        })
    }
}

fn checked<'a>(name: &'a str, value: &'a str) -> Result<(&'a str, &'a str)> {
    let is_word = |text: &str| {
        !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._".contains(&byte))
    };
    let problem = if !is_word(name) || !is_word(value) {
        "a tag is `name=value`, both made of `A-Za-z0-9._`"
    } else if [LAZY, DOWNLOAD].iter().any(|key| key.eq_ignore_ascii_case(name)) {
        "Artifacts.toml uses that name for something else"
    } else {
        return Ok((name, value));
    };
    let message = format!("invalid platform tag {:?}: {problem}", excerpt(&format!("{name}={value}")));
    Err(Error::new(ErrorKind::InvalidKey, message))
}

impl FromStr for Platform {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let pairs = text.split(',').map(|pair| pair.split_once('=').unwrap_or((pair, "")));
        Self::from_pairs(
            pairs.map(|(name, value)| checked(name.trim(), value.trim())).collect::<Result<Vec<_>>>()?,
        )
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Platform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Platform({self})")
    }
}
