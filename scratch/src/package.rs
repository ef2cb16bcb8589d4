//! The identity of a package.

use std::collections::HashSet;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{LazyLock, Mutex, PoisonError};

use scratch_manifest::identity::{check_name, derived_uuid};
#[cfg(feature = "load-preferences")]
use scratch_manifest::preferences::{
    LayerTable,
    declared::{Declarations, Resolved, Surroundings},
};
use uuid::Uuid;

use crate::Result;

/// A Cargo package: the owner of spaces and preferences.
///
/// [`package!`](crate::package!) gives the one being compiled. Two values are equal when their
/// UUIDs are, so all versions of a package are the same package.
///
/// ```
/// use scratch::{Package, package};
///
/// const ME: Package = package!();
/// assert_eq!(ME, Package::named(env!("CARGO_PKG_NAME"))?);
/// # scratch::Result::Ok(())
/// ```
#[derive(Clone, Copy)]
pub struct Package {
    name: &'static str,
    version: &'static str,
    uuid: Uuid,
    /// The macros work it out, which spares a program's start a SHA-1.
    is_pinned: bool,
    /// Its declarations, packed. Empty unless this value came from `package!()`.
    #[cfg_attr(not(feature = "load-preferences"), allow(dead_code))]
    pub(crate) declared: &'static str,
    #[cfg(feature = "load-preferences")]
    rules: Option<&'static Rules>,
    /// What the project that it was compiled for sets for it: TOML documents, lowest first.
    #[cfg(feature = "load-preferences")]
    pub(crate) shipped: &'static [&'static str],
}

/// What only declarations need. A program in which no package has any does not link it.
#[cfg(feature = "load-preferences")]
struct Rules {
    unpack: fn(&'static str) -> Declarations,
    resolve: fn(&Declarations, &str, Vec<LayerTable>, Surroundings<'_>) -> scratch_manifest::Result<Resolved>,
}

#[cfg(feature = "load-preferences")]
static RULES: Rules = Rules { unpack: Declarations::unpack, resolve: Declarations::resolve };

impl Package {
    /// The namespace that all packages share. Its UUID is nil and its name is `global`.
    pub const GLOBAL: Self = Self::compiled("global", "", 0, true);

    /// The package called `name`, provided that it does not pin a UUID.
    ///
    /// ```
    /// use scratch::Package;
    /// assert_eq!(Package::named("Serde_JSON")?, Package::named("serde-json")?);
    /// # scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// [`InvalidPackage`](crate::ErrorKind::InvalidPackage) if no package could have that name.
    pub fn named(name: impl AsRef<str>) -> Result<Self> {
        Self::new(name.as_ref(), derived_uuid(name.as_ref()))
    }

    /// The package called `name` that pins `uuid`.
    ///
    /// ```
    /// let uuid = scratch::Uuid::from_u128(0x6c6a2e73_6563_4170_8368_637461726353);
    /// assert_eq!(scratch::Package::new("utils", uuid)?.uuid(), uuid);
    /// # scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// [`InvalidPackage`](crate::ErrorKind::InvalidPackage) if no package could have that name.
    pub fn new(name: impl AsRef<str>, uuid: Uuid) -> Result<Self> {
        check_name(name.as_ref())?;
        Ok(Self {
            name: intern(name.as_ref()),
            version: "",
            uuid,
            is_pinned: uuid != derived_uuid(name.as_ref()),
            ..Self::GLOBAL
        })
    }

    pub(crate) const fn compiled(
        name: &'static str,
        version: &'static str,
        uuid: u128,
        is_pinned: bool,
    ) -> Self {
        Self {
            name,
            version,
            uuid: Uuid::from_u128(uuid),
            is_pinned,
            declared: "",
            #[cfg(feature = "load-preferences")]
            rules: None,
            #[cfg(feature = "load-preferences")]
            shipped: &[],
        }
    }

    /// The name, as its manifest spells it.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// The full version, such as `1.4.2`. Empty unless this value came from `package!()`.
    pub const fn version(&self) -> &'static str {
        self.version
    }

    /// The pinned UUID, else version 5 of `pkg:cargo/<name>` in the URL namespace.
    pub const fn uuid(&self) -> Uuid {
        self.uuid
    }

    /// Whether the UUID is any other than the one that follows from the name.
    pub fn is_pinned(&self) -> bool {
        self.is_pinned
    }
}

#[cfg(feature = "load-preferences")]
static UNPACKED: Mutex<Vec<(Package, &Declarations)>> = Mutex::new(Vec::new());

/// For the macros and the commands. Not part of the public interface.
#[cfg(feature = "load-preferences")]
#[doc(hidden)]
impl Package {
    /// Unpacked at the first call, and kept for good.
    pub fn declarations(&self) -> &'static Declarations {
        static NONE: Declarations = Declarations(Vec::new());
        let Some(rules) = self.rules.filter(|_| !self.declared.is_empty()) else { return &NONE };
        let mut unpacked = UNPACKED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) =
            unpacked.iter().find(|(known, _)| known == self && known.declared == self.declared)
        {
            return known;
        }
        let declarations = Box::leak(Box::new((rules.unpack)(self.declared)));
        unpacked.push((*self, declarations));
        declarations
    }

    /// The declarations of each version of this package that the process has used so far.
    pub(crate) fn all_declarations(&self) -> Vec<&'static Declarations> {
        self.declarations();
        let unpacked = UNPACKED.lock().unwrap_or_else(PoisonError::into_inner);
        unpacked
            .iter()
            .filter(|(known, _)| known == self && !self.declared.is_empty())
            .map(|(_, it)| *it)
            .collect()
    }

    /// This package at another version, with other declarations.
    pub fn declaring(self, version: &str, declarations: &Declarations) -> Self {
        Self { version: intern(version), ..self.with_packed(intern(&declarations.pack())) }
    }

    pub const fn with_packed(self, declared: &'static str) -> Self {
        Self { declared, rules: Some(&RULES), ..self }
    }

    pub const fn with_shipped(self, shipped: &'static [&'static str]) -> Self {
        Self { shipped, ..self }
    }

    /// What `tables`, lowest first, come to under its declarations.
    pub(crate) fn resolve(&self, tables: Vec<LayerTable>, around: Surroundings<'_>) -> Result<Resolved> {
        let declarations = self.declarations();
        Ok(match self.rules {
            Some(rules) => (rules.resolve)(declarations, self.name, tables, around)?,
            None => {
                Resolved { table: scratch_manifest::preferences::merge_all(tables)?, ..Resolved::default() }
            }
        })
    }
}

/// Each distinct name is stored once and for good, which lets `Package` be `Copy` and `const`.
fn intern(name: &str) -> &'static str {
    static NAMES: LazyLock<Mutex<HashSet<&'static str>>> = LazyLock::new(Mutex::default);
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    names.get(name).copied().unwrap_or_else(|| {
        let stored: &'static str = Box::leak(name.into());
        names.insert(stored);
        stored
    })
}

impl PartialEq for Package {
    fn eq(&self, other: &Self) -> bool {
        self.uuid == other.uuid
    }
}

impl Eq for Package {}

impl Hash for Package {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.uuid.hash(state);
    }
}

impl fmt::Debug for Package {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, version, uuid, .. } = self;
        f.debug_struct("Package").field("name", name).field("version", version).field("uuid", uuid).finish()
    }
}

impl fmt::Display for Package {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

/// The platform that this was compiled for, in words that no compiler changes.
#[cfg(feature = "shared")]
pub(crate) fn target() -> String {
    let library = [
        (cfg!(target_env = "gnu"), "-gnu"),
        (cfg!(target_env = "musl"), "-musl"),
        (cfg!(target_env = "msvc"), "-msvc"),
    ];
    let library = library.iter().find(|(is_it, _)| *is_it).map_or("", |(_, name)| name);
    let order = if cfg!(target_endian = "big") { "be" } else { "le" };
    format!("{}-{}{order}-{}{library}", std::env::consts::ARCH, usize::BITS, std::env::consts::OS)
}
