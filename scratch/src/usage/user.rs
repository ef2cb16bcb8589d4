//! One user of a space: a package, in a program, in a project, on a host.

use std::path::Path;
use std::sync::OnceLock;

use scratch_manifest::Table;

use crate::context::project;
use crate::fs::imp;
use crate::{Context, Package};

pub(crate) struct User<'a> {
    package: Package,
    /// `None` if there is a project, or may be, but it cannot be written down.
    project: Option<Option<&'a str>>,
    application: Option<&'a str>,
}

impl<'a> User<'a> {
    /// `package`, as part of this process.
    pub(crate) fn current(context: &'a Context, package: &Package) -> Self {
        let project = match context.project_manifest() {
            Ok(None) => Some(None),
            Ok(Some(manifest)) => manifest.to_str().map(Some),
            Err(_) => None,
        };
        // An upgrade may put the executable elsewhere, and `cache clean` must still know its spaces.
        #[cfg(feature = "load-preferences")]
        let application = context.application().map(|it| it.package.name());
        #[cfg(not(feature = "load-preferences"))]
        let application = None;
        Self { package: *package, project, application }
    }

    /// The fields that tell users apart. One that is unknown is left out of the record.
    fn fields(&self) -> [(&'static str, Option<&'a str>); 6] {
        [
            ("package", Some(self.package.name())),
            ("version", Some(self.package.version())),
            // A project that cannot be written down must not look like none. Without an executable
            // the user cannot be checked, and so never counts as gone.
            ("executable", self.project.and(project::executable()).and_then(Path::to_str)),
            ("project", self.project.flatten()),
            ("host", this_host()),
            ("application", self.application),
        ]
    }

    pub(super) fn is(&self, entry: &Table) -> bool {
        self.fields().iter().all(|(name, value)| text(entry, name) == *value)
    }

    pub(super) fn to_entry(&self) -> Table {
        let mut entry = Table::default();
        for (name, value) in &self.fields() {
            if let Some(value) = *value {
                entry.insert(*name, value.into());
            }
        }
        entry
    }
}

pub(crate) fn text<'t>(table: &'t Table, field: &str) -> Option<&'t str> {
    table.get(field)?.as_str()
}

pub(crate) fn this_host() -> Option<&'static str> {
    static HOST: OnceLock<Option<String>> = OnceLock::new();
    HOST.get_or_init(imp::host_name).as_deref()
}
