//! What to call packages, and what a misspelt name was meant to be.

use std::collections::{BTreeMap, BTreeSet};

use scratch::{Package, Uuid};
use scratch_manifest::spelling::{nearest, same_name};

/// `None` for a package that is known by its UUID alone.
pub fn name_of(package: &Package) -> Option<&'static str> {
    Some(package.name()).filter(|name| Uuid::try_parse(name) != Ok(package.uuid()))
}

/// "did you mean …?", if a candidate differs from `typed` in at most a third of its letters.
pub fn suggest<'c>(typed: &str, candidates: impl IntoIterator<Item = &'c str>) -> Option<String> {
    let nearest = nearest(typed, BTreeSet::from_iter(candidates))?;
    (typed.chars().count() >= 3 || same_name(typed, nearest)).then(|| format!("did you mean `{nearest}`?"))
}

/// What to call packages in one table: by name, with the start of the UUID where two share it.
pub struct Labels<'a>(BTreeMap<&'a str, BTreeSet<Uuid>>);

impl<'a> Labels<'a> {
    pub fn new(packages: impl IntoIterator<Item = (Option<&'a str>, Uuid)>) -> Self {
        let mut uuids: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for (name, uuid) in packages {
            uuids.entry(name.unwrap_or_default()).or_default().insert(uuid);
        }
        Self(uuids)
    }

    pub fn of(&self, name: Option<&str>, uuid: Uuid) -> String {
        match name {
            Some(name) if self.0.get(name).is_some_and(|uuids| uuids.len() > 1) => {
                format!("{name} ({:.8})", uuid.to_string())
            }
            Some(name) => name.to_owned(),
            None if uuid.is_nil() => Package::GLOBAL.name().to_owned(),
            None => uuid.to_string(),
        }
    }
}
