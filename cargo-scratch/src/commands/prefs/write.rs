//! `cargo scratch prefs set`, `unset`, `clear` and `edit`

use clap::{Args, ValueEnum};
use scratch::__private::note_secrets;
use scratch::{Layer, Package, Uuid, inspect};
use scratch_clap::names::{name_of, suggest};
use scratch_clap::prefs::{self, Change, Destination, Switches};
use scratch_clap::terminal::{self, Error, Result};
use scratch_manifest::preferences::declared::{Concern, overlap};
use scratch_manifest::spelling::same_name;

use crate::commands::init::name_project;
use crate::invocation::{Invocation, Unknown};
use crate::project::{Project, compile_time, local_file};

/// Whose preferences are written, and where.
#[derive(Args)]
pub(crate) struct Target {
    /// A package's name or UUID
    package: String,
    /// The layer to write [default: project if there is one and the key is no secret, else depot]
    #[arg(long)]
    scope: Option<Scope>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Scope {
    Project,
    Local,
    Depot,
}

impl Target {
    pub(super) fn set(
        self,
        invocation: &Invocation,
        key: &[String],
        value: &str,
        with: Switches,
    ) -> Result<()> {
        let packages = invocation.packages();
        let subject = packages.subject(self.declarer(invocation)?);
        let change = Change::new(&subject, key, value, with)?;
        let scope = self.scope(invocation, change.has_secret);
        let project = invocation.project.as_ref().filter(|_| scope != Scope::Depot);
        project.iter().try_for_each(|project| self.check_project(project, with.force))?;
        packages.warn_of_mistakes(Some(subject.package));
        // Without the declarations, a secret cannot be told from any other value.
        if let Some(gap) = packages.gap(Some(subject.package)).filter(|_| scope == Scope::Project) {
            terminal::warning(format!("the value is not checked, and may be a secret: {gap}"));
        }
        let destination = self.destination(invocation, scope, Unknown::Accept)?;
        let package = destination.package;
        destination.set(&change)?;
        if with.force && scope == Scope::Depot {
            note_secrets(&package.declaring("", subject.package.declarations()))?;
        }
        if name_of(&package).is_none() && package.uuid().get_version_num() == 5 {
            terminal::warning("only a package that pins this UUID reads that file; give any other by name");
        }
        project.into_iter().filter(|project| project.needs_name_for(package.name())).for_each(name_project);
        Ok(())
    }

    /// Refuses a write to the project that would not do what it seems to. With `force` that is a warning.
    fn check_project(&self, project: &Project, force: bool) -> Result<()> {
        let refuse = |error: Error, remedy: String| {
            if !force {
                let help = format!("{remedy}\nhelp: nothing was written; --force writes it regardless");
                return Err(error.help(help));
            }
            error.help(remedy).warn();
            Ok(())
        };
        // Whoever writes to the local file expects the value to stay in this checkout.
        if self.scope == Some(Scope::Local)
            && let Some((problem, remedy)) = local_file::if_tracked(project)
        {
            refuse(Error::new(problem), remedy)?;
        }
        // A table for a misspelt name would sit in a shared file and do nothing.
        let (typed, packages) = (&self.package, project.packages());
        if Uuid::try_parse(typed).is_err() && !packages.names().any(|name| same_name(name, typed)) {
            let error = Error::new(format!("there is no package `{typed}` in the project"));
            match suggest(typed, packages.names()) {
                Some(suggestion) => refuse(error, suggestion)?,
                None => error.help("an installed program reads only what is set with `--scope depot`").warn(),
            }
        }
        Ok(())
    }

    pub(super) fn unset(self, invocation: &Invocation, key: &[String]) -> Result<()> {
        let declarer = invocation.packages().subject(self.declarer(invocation)?).package;
        let declarations = declarer.declarations();
        // Whoever finds a secret in the manifest means that one, not the one in their own file.
        let mut exposed =
            inspect::findings(&declarer).into_iter().filter(|it| it.concern == Concern::Exposed);
        let is_exposed = exposed.any(|finding| overlap(&finding.key, &declarations.current_key(key)));
        let scope = self.scope(invocation, declarations.is_secret(key) && !is_exposed);
        let destination = self.destination(invocation, scope, Unknown::RefuseIfMisspelt)?;
        Destination { package: destination.package.declaring("", declarations), ..destination }.unset(key)
    }

    pub(super) fn clear(self, invocation: &Invocation) -> Result<()> {
        self.destination(invocation, self.scope(invocation, false), Unknown::RefuseIfMisspelt)?.clear()
    }

    pub(super) fn edit(self, invocation: &Invocation) -> Result<()> {
        let (project, scope) = (invocation.project.as_ref(), self.scope(invocation, false));
        // A manifest that does not parse is the very file to open.
        let (package, file) = match project.and_then(|project| project.fault.as_ref()?.path()) {
            Some(broken) if scope == Scope::Project => (self.declarer(invocation)?, broken.to_owned()),
            _ => self
                .destination(invocation, scope, Unknown::RefuseIfMisspelt)
                .map(|it| (it.package, it.file))?,
        };
        let (subject, is_new) = (invocation.packages().subject(package), !file.exists());
        let (declarer, table) = (subject.package, (scope != Scope::Depot).then(|| package.name()));
        prefs::edit(&file, prefs::template(&[subject.beneath(table.as_slice())]))?;
        if scope == Scope::Depot {
            note_secrets(&declarer)?;
        }
        if let Some(project) = project.filter(|_| scope == Scope::Local && file.exists()) {
            if is_new {
                compile_time::touch_manifest(project);
            }
            if let Some((problem, remedy)) = local_file::if_exposed(project) {
                Error::new(problem).help(remedy).warn();
            }
        }

        // The manifest may have changed, and with it the graph and the declarations.
        let after = Invocation::new(project.and_then(|project| Project::around(project.nearest.clone())));
        let mut problems = after.packages().mistakes(Some(package));
        problems.extend(prefs::problems_of(&after.packages().subject(package)));
        prefs::report(&problems, package.name())
    }

    fn scope(&self, invocation: &Invocation, is_secret: bool) -> Scope {
        let usual = if invocation.project.is_some() && !is_secret { Scope::Project } else { Scope::Depot };
        self.scope.unwrap_or(usual)
    }

    /// The package whose declarations count. Any doubt about it is raised when the file is chosen.
    fn declarer(&self, invocation: &Invocation) -> Result<Package> {
        let by_name = |_| invocation.by_name_alone(&self.package);
        Uuid::try_parse(&self.package).map_or_else(by_name, |uuid| invocation.with_uuid(uuid))
    }

    fn destination(&self, invocation: &Invocation, scope: Scope, unknown: Unknown) -> Result<Destination> {
        if scope == Scope::Depot {
            let package = invocation.resolve(&self.package, unknown)?;
            let file = inspect::depot_file(&package)?;
            return Ok(Destination { package, scope: scratch::Scope::Depot, layer: Layer::Depot, file });
        }
        let is_local = scope == Scope::Local;
        let project =
            invocation.require_project(if is_local { "`--scope local`" } else { "`--scope project`" })?;
        // A project's tables go by name, so a pin that cannot be read is of no concern here.
        let is_settled =
            unknown == Unknown::Accept || project.packages().spelling_of(&self.package).is_some();
        let package =
            if is_settled { self.declarer(invocation) } else { invocation.resolve(&self.package, unknown) }?;
        if name_of(&package).is_none() {
            let help = "a project's preferences go by name, so give that, or pass `--scope depot`";
            return Err(Error::new(format!("no package is known to have the UUID {package}")).help(help));
        }
        let (scope, layer, file) = match is_local {
            true => (scratch::Scope::Local, Layer::Local, project.local_file()),
            false => (scratch::Scope::Project, Layer::Project, project.root.clone()),
        };
        Ok(Destination { package, scope, layer, file })
    }
}
