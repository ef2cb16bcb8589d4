//! The package that a command is about, with what each of its versions declares.

use scratch::Package;
use scratch_manifest::preferences::declared::{Concern, Declaration, Declarations, Finding, Meaning, Scalar};

/// Versions of a package share its preferences, and may declare them differently.
#[derive(Clone)]
pub struct Subject {
    /// With the declarations of all versions, so that what is secret to one stays secret.
    pub package: Package,
    /// Each with its own, newest first.
    versions: Vec<Package>,
}

/// Where a package's keys stand in a file: beneath these tables, or at the top.
pub struct Section<'a> {
    pub prefix: Vec<String>,
    pub subject: &'a Subject,
}

impl Subject {
    pub fn new(package: Package, mut versions: Vec<Package>) -> Self {
        let numbers =
            |it: &Package| Vec::from_iter(it.version().split(['.', '-', '+']).map(|n| n.parse::<u64>().ok()));
        versions.sort_by_key(|version| std::cmp::Reverse(numbers(version)));
        versions.dedup_by_key(|version| (version.version(), version.declarations()));
        let mut all =
            Vec::from_iter(versions.iter().flat_map(|version| version.declarations().iter().cloned()));
        let current = Vec::from_iter(all.iter().map(|declaration| declaration.key.clone()));
        all.iter_mut().for_each(|declaration| declaration.was.retain(|former| !current.contains(former)));
        Self { package: package.declaring("", &Declarations(all)), versions }
    }

    /// Each sound declaration once, with the version that makes it if the versions do not agree.
    pub fn declarations(&self) -> Vec<(&'static Declaration, Option<&'static str>)> {
        let mut found: Vec<(&Declaration, _)> = Vec::new();
        for version in &self.versions {
            for declaration in version.declarations().iter().filter(|it| it.kind.scalar != Scalar::Any) {
                let is_shared =
                    self.versions.iter().all(|other| other.declarations().0.contains(declaration));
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
            for mut finding in examine(version) {
                let meaning = self.version_with(&finding.key).declarations().meaning(&finding.key);
                let is_answered = match finding.concern {
                    Concern::Unknown => {
                        !self.is_closed()
                            || self.versions.iter().any(|it| it.declarations().knows(&finding.key))
                    }
                    Concern::Former => matches!(meaning, Meaning::Key(_)),
                    _ => false,
                };
                if finding.concern == Concern::BadValue && self.versions.len() > 1 {
                    let is_secret_elsewhere = self.package.declarations().touches_secret(&finding.key)
                        && !version.declarations().touches_secret(&finding.key);
                    if is_secret_elsewhere {
                        finding.message = finding.without_value(version.name());
                    }
                    finding.message += &format!(" (in version {})", version.version());
                }
                // The name that was meant may be another version's.
                if finding.concern == Concern::Unknown
                    && version.declarations().nearest(&finding.key).is_none()
                {
                    finding.message += &self.package.declarations().advice(&finding.key);
                }
                let is_same = |earlier: &Finding| match finding.concern {
                    Concern::BadValue => *earlier == finding,
                    concern => {
                        (earlier.concern, &earlier.key, &earlier.origin)
                            == (concern, &finding.key, &finding.origin)
                    }
                };
                if !is_answered && !findings.iter().any(is_same) {
                    findings.push(finding);
                }
            }
        }
        findings
    }
}
