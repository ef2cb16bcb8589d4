//! The application and the packages that are linked into it, as the subjects of commands.

use std::collections::BTreeMap;

use scratch::inspect::{self, Mention};
use scratch::{Layer, Package};
use scratch_manifest::render;
use scratch_manifest::spelling::same_name;

use crate::names;
use crate::prefs::subject::{Section, Subject};
use crate::terminal::failure::{Failure, Result};

pub(super) const DEPENDENCIES: &str = "dependencies";

pub(super) struct Packages {
    pub(super) own: Subject,
    /// Those that declare preferences, by name.
    pub(super) linked: Vec<Subject>,
}

impl Packages {
    pub(super) fn of(own: Package) -> Self {
        let mut versions: BTreeMap<_, Vec<Package>> = BTreeMap::new();
        let is_declaring_library = |package: &Package| *package != own && !package.declarations().is_empty();
        for package in scratch::__private::linked_packages().filter(is_declaring_library) {
            versions.entry((package.name(), package.uuid())).or_default().push(package);
        }
        let linked = versions.into_values().map(|versions| Subject::new(versions[0], versions)).collect();
        Self { own: Subject::new(own, vec![own]), linked }
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Subject> {
        [&self.own].into_iter().chain(&self.linked)
    }

    /// Whether a key that starts with these two parts is a library's.
    pub(super) fn is_library(&self, first: &str, name: &str) -> bool {
        first == DEPENDENCIES && !self.own.package.declarations().knows(&[first, name].map(str::to_owned))
    }

    /// "did you mean …?", if `name` is near a known package's and is none itself.
    pub(super) fn suggestion(&self, name: &str) -> Option<String> {
        let known = || self.all().map(|subject| subject.package.name());
        names::suggest(name, known()).filter(|_| !known().any(|known| same_name(known, name)))
    }

    /// The package of `--package`. One that declares nothing cannot be known, so any name will do.
    pub(super) fn named(&self, name: Option<&str>) -> Result<Subject> {
        let Some(name) = name else { return Ok(self.own.clone()) };
        match self.all().find(|subject| same_name(subject.package.name(), name)) {
            Some(subject) => Ok(subject.clone()),
            None => Ok(Subject::new(Package::named(name)?, Vec::new())),
        }
    }

    /// The same, but a likely misspelling is refused.
    pub(super) fn meant(&self, name: Option<&str>) -> Result<Subject> {
        match name.and_then(|name| Some((name, self.suggestion(name)?))) {
            Some((name, help)) => {
                Err(Failure::new(format!("this program has no package `{name}`")).with_help(help))
            }
            None => self.named(name),
        }
    }

    /// The application, and the packages that its file has a table for.
    pub(super) fn in_use(&self) -> Vec<Subject> {
        let others = mentions().into_iter().filter_map(|mention| self.named(Some(&mention.name)).ok());
        [self.own.clone()]
            .into_iter()
            .chain(others.filter(|subject| subject.package != self.own.package))
            .collect()
    }

    /// Why `--set` of `key` does nothing, if that is known.
    pub(super) fn doubt(&self, key: &[String]) -> Option<String> {
        let (name, key) = match key {
            [first, name, rest @ ..] if self.is_library(first, name) && !rest.is_empty() => {
                (Some(name.as_str()), rest)
            }
            _ => (None, key),
        };
        if let Some((name, help)) = name.and_then(|name| Some((name, self.suggestion(name)?))) {
            return Some(format!("this program has no package `{name}`; {help}"));
        }
        let subject = self.named(name).ok().filter(Subject::is_closed)?;
        let (package, declarations) = (subject.package, subject.package.declarations());
        let advice = declarations.advice(key);
        (!declarations.knows(key))
            .then(|| format!("{package} has no preference `{}`{advice}", render::dotted(key)))
    }

    /// Where the keys of `subject` stand in the application's file.
    pub(super) fn section<'s>(&self, subject: &'s Subject) -> Section<'s> {
        let prefix = [DEPENDENCIES, subject.package.name()].map(str::to_owned);
        Section {
            prefix: if subject.package == self.own.package { Vec::new() } else { prefix.into() },
            subject,
        }
    }
}

/// The tables under `[dependencies]` in the application's file.
pub(super) fn mentions() -> Vec<Mention> {
    let is_in_file =
        |mention: &Mention| matches!(mention.layer, Layer::Config | Layer::ExtraConfig | Layer::GivenConfig);
    inspect::mentions().into_iter().flatten().filter(is_in_file).collect()
}
