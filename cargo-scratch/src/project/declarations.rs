//! What the project's packages declare. Nothing is built or run to learn this.

use scratch::Package;
use scratch_clap::prefs::{Problem, Severity, Subject};
use scratch_clap::terminal;
use scratch_manifest::preferences::declared::Declared;
use scratch_manifest::spelling::same_name;

use super::packages::{Located, Packages};

impl Packages {
    /// `package` with its versions in the graph. One that only shares its name has other declarations.
    pub(crate) fn subject(&self, package: Package) -> Subject {
        let (same, namesakes): (Vec<&Located>, _) =
            self.called(package.name()).partition(|it| it.package().is_ok_and(|it| it == package));
        let versions = if same.is_empty() { namesakes } else { same }.into_iter();
        Subject::new(
            package,
            versions.map(|it| package.declaring(&it.version, &it.declared.declarations)).collect(),
        )
    }

    /// The packages that declare anything, together with `others`, by name.
    pub(crate) fn declaring_and(&self, mut others: Vec<Package>) -> Vec<Subject> {
        let declaring = self.located.iter().filter(|it| !it.declared.declarations.is_empty());
        others.extend(declaring.flat_map(|it| it.package().or_else(|_| Package::named(&it.name))));
        others.sort_by_key(|package| (package.name().to_lowercase(), package.uuid()));
        others.dedup();
        others.into_iter().map(|package| self.subject(package)).collect()
    }

    /// The mistakes in the declarations of one package, or of all.
    pub(crate) fn mistakes(&self, only: Option<Package>) -> Vec<Problem> {
        let mut problems = Vec::new();
        for located in
            self.located.iter().filter(|it| only.is_none_or(|only| same_name(&it.name, only.name())))
        {
            let Located { name, is_member, declared: Declared { errors, warnings, .. }, .. } = located;
            // A dependency may be written for a later release, and is not the project's to mend.
            let doubt = if *is_member { Severity::Warning } else { Severity::Note };
            let errors = errors.iter().map(|it| ("bad-declaration", Severity::Error, it));
            for (kind, severity, (origin, text)) in
                errors.chain(warnings.iter().map(|it| ("unknown-field", doubt, it)))
            {
                problems
                    .push(Problem::new(kind, format!("{name}: {text}")).severity(severity).at_origin(origin));
            }
        }
        problems
    }

    /// For the commands that go on regardless.
    pub(crate) fn warn_of_mistakes(&self, only: Option<Package>) {
        self.mistakes(only).iter().for_each(|problem| terminal::warning(&problem.message));
    }

    /// Why the declarations of one package, or of some, may be missing.
    pub(crate) fn gap(&self, only: Option<Package>) -> Option<String> {
        let is_lacking = |name: &&str| self.called(name).next().is_none();
        let lacks_any = || self.may_lack_names || self.names.iter().any(|name| is_lacking(&name.as_str()));
        let whose = match only {
            Some(package) => format!("`{}` declares", self.spelling_of(package.name()).filter(is_lacking)?),
            None => {
                (self.cargo_fault.is_some() && lacks_any()).then(|| "some packages declare".to_owned())?
            }
        };
        Some(format!("cannot read what {whose}; run `cargo fetch`, since {}", self.cause_of_gap()))
    }
}
