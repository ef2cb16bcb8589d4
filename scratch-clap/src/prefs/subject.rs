//! The package that a command is about, with what each of its versions declares.

use std::cmp::Reverse;

use scratch::Package;
use scratch_manifest::preferences::declared::{Concern, Declaration, Declarations, Finding, Meaning, Scalar};

/// Versions of a package share its preferences, and may declare them differently.
#[derive(Clone)]
pub struct Subject {
    /// With the declarations of all versions, so that what is secret to one stays secret.
    pub package: Package,
    /// Each with its own, newest first.
    versions: Vec<Package>,
    /// The tables beneath which its keys stand, in the file that a template or a schema is of.
    pub prefix: Vec<String>,
}

impl Subject {
    pub fn new(package: Package, mut versions: Vec<Package>) -> Self {
        let number = |part: &str| part.parse::<u64>().ok();
        versions.sort_by_key(|it| Reverse(Vec::from_iter(it.version().split(['.', '-', '+']).map(number))));
        versions.dedup_by_key(|version| (version.version(), version.declarations()));
        let mut all = Vec::from_iter(versions.iter().flat_map(|it| it.declarations().iter().cloned()));
        let current = Vec::from_iter(all.iter().map(|declaration| declaration.key.clone()));
        all.iter_mut().for_each(|declaration| declaration.was.retain(|former| !current.contains(former)));
        Self { package: package.declaring("", &Declarations(all)), versions, prefix: Vec::new() }
    }

    pub fn beneath(self, prefix: &[&str]) -> Self {
        Self { prefix: prefix.iter().map(|key| (*key).to_owned()).collect(), ..self }
    }

    /// Each sound declaration once, with the version that makes it if the versions do not agree.
    pub fn declarations(&self) -> Vec<(&'static Declaration, Option<&'static str>)> {
        let mut found: Vec<(&Declaration, _)> = Vec::new();
        for version in &self.versions {
            for declaration in version.declarations().iter().filter(|it| it.kind.scalar != Scalar::Any) {
                let is_shared = self.versions.iter().all(|it| it.declarations().0.contains(declaration));
                if !is_shared || found.iter().all(|(earlier, _)| *earlier != declaration) {
                    found.push((declaration, (!is_shared).then(|| version.version())));
                }
            }
        }
        found
    }

    /// The newest version that has `key`, by that name if any has.
    fn version_with(&self, key: &[String]) -> Package {
        let rank = |version: &&Package| match version.declarations().meaning(key) {
            Meaning::Key(_) | Meaning::Beneath(_) | Meaning::Group => 0,
            Meaning::Former(..) => 1,
            Meaning::Unknown => 2,
        };
        *self.versions.iter().min_by_key(rank).unwrap_or(&self.package)
    }

    /// The version that has `key`, and what the key is called today.
    pub fn current(&self, key: &[String]) -> (Package, Vec<String>) {
        let version = self.version_with(key);
        (version, version.declarations().current_key(key))
    }

    /// Whether a key can be unknown: a version that declares nothing may read any.
    pub fn is_closed(&self) -> bool {
        !self.versions.is_empty() && self.versions.iter().all(|version| !version.declarations().is_empty())
    }

    /// What `examine` finds for each version, less what another version has an answer to.
    pub fn findings(&self, examine: impl Fn(&Package) -> Vec<Finding>) -> Vec<Finding> {
        let mut findings = Vec::new();
        for version in &self.versions {
            for finding in examine(version).into_iter().filter(|it| !self.has_answer_to(it)) {
                let finding = self.reworded(finding, version);
                // Each version has its own reason to refuse a value.
                let is_same = |it: &Finding| {
                    (it.concern, &it.key, &it.origin) == (finding.concern, &finding.key, &finding.origin)
                        && (it.concern != Concern::BadValue || it.message == finding.message)
                };
                if !findings.iter().any(is_same) {
                    findings.push(finding);
                }
            }
        }
        findings
    }

    fn has_answer_to(&self, Finding { concern, key, .. }: &Finding) -> bool {
        let is_known = || self.versions.iter().any(|it| it.declarations().knows(key));
        match concern {
            Concern::Unknown => !self.is_closed() || is_known(),
            Concern::Former => matches!(self.version_with(key).declarations().meaning(key), Meaning::Key(_)),
            _ => false,
        }
    }

    /// Another version may call the key a secret, or have the name that was meant.
    fn reworded(&self, mut finding: Finding, version: &Package) -> Finding {
        let (all, own) = (self.package.declarations(), version.declarations());
        if finding.concern == Concern::BadValue && self.versions.len() > 1 {
            if all.touches_secret(&finding.key) && !own.touches_secret(&finding.key) {
                finding.message = finding.without_value(version.name());
            }
            finding.message += &format!(" (in version {})", version.version());
        } else if finding.concern == Concern::Unknown && own.nearest(&finding.key).is_none() {
            finding.message += &all.advice(&finding.key);
        }
        finding
    }
}
