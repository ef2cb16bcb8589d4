//! The application and the packages that are linked into it, as the subjects of commands.

use std::collections::BTreeMap;

use scratch::inspect::{self, Mention};
use scratch::{Layer, Package};
use scratch_manifest::render;
use scratch_manifest::spelling::same_name;

use crate::names;
use crate::prefs::Subject;
use crate::terminal::{Error, Result};

pub(super) const DEPENDENCIES: &str = "dependencies";

pub(super) struct Packages {
    pub(super) own: Package,
    /// The application, and then the libraries that declare preferences, by name.
    pub(super) all: Vec<Subject>,
}

impl Packages {
    pub(super) fn of(own: Package) -> Self {
        let mut versions: BTreeMap<_, Vec<Package>> = BTreeMap::new();
        let is_declaring_library = |package: &Package| *package != own && !package.declarations().is_empty();
        for package in scratch::__private::linked_packages().filter(is_declaring_library) {
            versions.entry((package.name(), package.uuid())).or_default().push(package);
        }
        let linked = versions.into_values().map(|versions| library(versions[0], versions));
        Self { own, all: [Subject::new(own, vec![own])].into_iter().chain(linked).collect() }
    }

    /// The library's name and its key, for `dependencies.NAME.KEY`, unless the application declares that itself.
    pub(super) fn split<'k>(&self, key: &'k [String]) -> (Option<&'k str>, &'k [String]) {
        match key {
            [first, name, _, ..] if first == DEPENDENCIES && !self.own.declarations().knows(&key[..2]) => {
                (Some(name), &key[2..])
            }
            _ => (None, key),
        }
    }

    /// "did you mean …?", if `name` is near a known package's and is none itself.
    pub(super) fn suggestion(&self, name: &str) -> Option<String> {
        let known = || self.all.iter().map(|subject| subject.package.name());
        names::suggest(name, known()).filter(|_| !known().any(|known| same_name(known, name)))
    }

    /// The application, or the package of this name. One that declares nothing cannot be known, so any name will do.
    pub(super) fn named(&self, name: Option<&str>) -> Result<Subject> {
        let name = name.unwrap_or(self.own.name());
        match self.all.iter().find(|subject| same_name(subject.package.name(), name)) {
            Some(subject) => Ok(subject.clone()),
            None => Ok(library(Package::named(name)?, Vec::new())),
        }
    }

    /// The same, but a likely misspelling is refused.
    pub(super) fn meant(&self, name: Option<&str>) -> Result<Subject> {
        match name.zip(name.and_then(|name| self.suggestion(name))) {
            Some((name, help)) => Err(Error::new(format!("this program has no package `{name}`")).help(help)),
            None => self.named(name),
        }
    }

    /// The application, and the packages that its file has a table for.
    pub(super) fn in_use(&self) -> Vec<Subject> {
        let others = mentions().into_iter().filter_map(|mention| self.named(Some(&mention.name)).ok());
        [self.all[0].clone()].into_iter().chain(others.filter(|it| it.package != self.own)).collect()
    }

    /// Fails if `--set` of `key` is known to do nothing.
    pub(super) fn check_key(&self, key: &[String]) -> Result<()> {
        let (name, key) = self.split(key);
        let subject = self.meant(name)?;
        let (package, declarations) = (subject.package, subject.package.declarations());
        if !subject.is_closed() || declarations.knows(key) {
            return Ok(());
        }
        let advice = declarations.advice(key);
        Err(Error::new(format!("{package} has no preference `{}`{advice}", render::dotted(key))))
    }
}

fn library(package: Package, versions: Vec<Package>) -> Subject {
    Subject::new(package, versions).beneath(&[DEPENDENCIES, package.name()])
}

/// The tables under `[dependencies]` in the application's file.
pub(super) fn mentions() -> Vec<Mention> {
    let is_in_file =
        |it: &Mention| matches!(it.layer, Layer::Config | Layer::ExtraConfig | Layer::GivenConfig);
    inspect::mentions().into_iter().flatten().filter(is_in_file).collect()
}
