//! The platform that a binding is for.

use std::fmt;
use std::str::FromStr;

use scratch_manifest::artifacts::{DOWNLOAD, LAZY, Tags, Target};
use scratch_manifest::spelling::excerpt;

use crate::{Error, ErrorKind, Result};

/// What this crate is being compiled for, in Julia's words. A proc macro cannot know that.
pub(crate) const TARGET: Target<'static> = {
    let env = if cfg!(target_env = "gnu") { "gnu" } else { "" };
    let env = if cfg!(target_env = "uclibc") { "uclibc" } else { env };
    let abi = if cfg!(target_abi = "eabihf") { "eabihf" } else { "" };
    let (is_big_endian, is_32_bit) = (cfg!(target_endian = "big"), cfg!(target_pointer_width = "32"));
    in_julias_words([std::env::consts::OS, std::env::consts::ARCH, env, abi], is_big_endian, is_32_bit)
};

/// From Rust's `target_os`, `target_arch`, `target_env` and `target_abi`.
const fn in_julias_words(
    [os, arch, env, abi]: [&str; 4],
    is_big_endian: bool,
    is_32_bit: bool,
) -> Target<'_> {
    let julias_arch = match arch.as_bytes() {
        b"x86" => "i686",
        // These cannot link their family's code, so no binding for that may fit.
        b"x86_64" if is_32_bit => "x32",
        b"aarch64" if is_32_bit => "aarch64_32",
        b"aarch64" if is_big_endian => "aarch64_be",
        b"arm" if is_big_endian => "armeb",
        // Stable Rust does not tell ARMv6 from ARMv7.
        b"arm" => "armv7l",
        b"powerpc64" if !is_big_endian => "powerpc64le",
        _ => arch,
    };
    let libc = match (os.as_bytes(), env.as_bytes()) {
        (b"linux", b"gnu") => "glibc",
        (b"linux", b"uclibc") => "uclibc",
        (b"linux", _) => "musl",
        _ => "",
    };
    let call_abi = match (os.as_bytes(), arch.as_bytes(), abi.as_bytes()) {
        (b"linux", b"arm", b"eabihf") => "eabihf",
        (b"linux", b"arm", _) => "eabi",
        _ => "",
    };
    [os, julias_arch, libc, call_abi]
}

/// Tags such as `os`, `arch` and `libc`, which choose among the bindings of one name.
///
/// The values are Julia's: `linux`, `macos`, `windows`, `freebsd`; `x86_64`, `i686`, `aarch64`,
/// `armv7l`, `powerpc64le`, `riscv64`; `glibc`, `musl`. It displays and parses as `name=value` pairs.
/// All little-endian 32-bit ARM counts as `armv7l`, except as a build script's target. To choose by a further tag, such as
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
        let [os, arch, env, abi] = ["OS", "ARCH", "ENV", "ABI"].map(cfg);
        if os.is_empty() || arch.is_empty() {
            let message = "Cargo names its target only to a build script, and CARGO_CFG_TARGET_OS is not set";
            return Err(Error::new(ErrorKind::NotFound, message));
        }
        let (is_big_endian, is_32_bit) = (cfg("ENDIAN") == "big", cfg("POINTER_WIDTH") == "32");
        let mut target = in_julias_words([&os, &arch, &env, &abi], is_big_endian, is_32_bit);
        let triple = std::env::var("TARGET").unwrap_or_default();
        if target[1] == "armv7l" && (triple.starts_with("arm-") || triple.starts_with("armv6")) {
            target[1] = "armv6l";
        }
        Ok(Self(Tags::of_target(target)))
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
        let pairs = pairs.map(|(name, value)| checked(name.trim(), value.trim()));
        Self::from_pairs(pairs.collect::<Result<Vec<_>>>()?)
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
