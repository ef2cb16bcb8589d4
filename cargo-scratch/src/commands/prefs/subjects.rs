//! What the project's packages declare.

use scratch::Package;
use scratch_clap::prefs::check::{Problem, Severity};
use scratch_clap::prefs::subject::Subject;
use scratch_clap::terminal::messages;
use scratch_manifest::preferences::declared::Declared;
use scratch_manifest::spelling::same_name;

use crate::project::Project;
use crate::project::packages::Located;

/// Every package of the graph whose manifest is at hand. Nothing is built or run to learn this.
pub(super) struct Subjects<'a> {
    project: Option<&'a Project>,
    declared: Vec<(&'a Located, Declared)>,
}

impl<'a> Subjects<'a> {
    pub(super) fn of(project: Option<&'a Project>) -> Self {
        let located = project
            .into_iter()
            .map(Project::packages)
            .flat_map(|it| it.located.iter().chain(&it.for_other_platforms));
        Self { project, declared: located.map(|package| (package, package.declared())).collect() }
    }

    /// `package` with its versions in the graph. One that only shares its name has other declarations.
    pub(super) fn about(&self, package: Package) -> Subject {
        let named = self.named(Some(&package));
        let is_meant = |located: &Located| located.package().is_ok_and(|it| it == package);
        let is_known = named.iter().any(|(located, _)| is_meant(located));
        let versions = named.iter().filter(|(located, _)| !is_known || is_meant(located));
        let versions =
            versions.map(|(located, declared)| package.declaring(&located.version, &declared.declarations));
        Subject::new(package, versions.collect())
    }

    /// The packages that declare anything, by name.
    pub(super) fn declaring(&self) -> Vec<Package> {
        let declaring = self.declared.iter().filter(|(_, declared)| !declared.declarations.is_empty());
        let packages =
            declaring.filter_map(|(it, _)| it.package().ok().or_else(|| Package::named(&it.name).ok()));
        let mut packages = Vec::from_iter(packages);
        packages.sort_by_key(|package| (package.name().to_lowercase(), package.uuid()));
        packages.dedup();
        packages
    }

    /// The mistakes in the declarations of one package, or of all.
    pub(super) fn problems(&self, package: Option<&Package>) -> Vec<Problem> {
        let mut problems = Vec::new();
        for (located, Declared { errors, warnings, .. }) in self.named(package) {
            // A dependency may be written for a later release, and is not the project's to mend.
            let doubt = if located.is_member { Severity::Warning } else { Severity::Note };
            for (kind, severity, found) in
                [("bad-declaration", Severity::Error, errors), ("unknown-field", doubt, warnings)]
            {
                problems.extend(found.iter().map(|(origin, message)| {
                    Problem::from_origin(kind, severity, origin, &format!("{}: {message}", located.name))
                }));
            }
        }
        problems
    }

    /// For the commands that go on regardless.
    pub(super) fn warn(&self, package: Option<&Package>) {
        self.problems(package).iter().for_each(|problem| messages::warning(&problem.message));
    }

    /// Why the declarations of one package, or of some, may be missing.
    pub(super) fn gap(&self, package: Option<&Package>) -> Option<String> {
        let packages = self.project?.packages();
        let cause = match &packages.cargo_fault {
            Some(fault) if packages.may_lack_manifests => format!("`cargo metadata` failed: {fault}"),
            None if package.is_some() => "this platform's build does not download it".to_owned(),
            _ => return None,
        };
        let lacks = |name: &&String| self.declared.iter().all(|(located, _)| located.name != **name);
        let mut lacking = packages.names.iter().filter(lacks);
        let whose = match package {
            Some(package) => lacking
                .find(|name| same_name(name, package.name()))
                .map(|name| format!("`{name}` declares"))?,
            None => (packages.may_lack_names || lacking.next().is_some())
                .then(|| "some packages declare".to_owned())?,
        };
        Some(format!("cannot read what {whose}; run `cargo fetch`, since {cause}"))
    }

    fn named(&self, package: Option<&Package>) -> Vec<&(&'a Located, Declared)> {
        self.declared
            .iter()
            .filter(|(it, _)| package.is_none_or(|package| same_name(&it.name, package.name())))
            .collect()
    }
}
