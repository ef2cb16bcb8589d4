//! The file that a write goes to, and the layers around it.

use std::path::PathBuf;

use scratch_manifest::preferences::declared::node_at;
use scratch_manifest::preferences::{LOCAL_FILE, LayerTable};
use scratch_manifest::{Layer, Table};

use super::declared::{DeclaredRules, FollowUp};
use super::scope::Scope;
use crate::preferences::read::layers::{self, LayerReader, Source};
use crate::{Context, Error, ErrorKind, Package, Result};

/// A package's tables in one file. Only a manifest can have more than one.
#[derive(Clone, PartialEq)]
pub(super) struct ScopeTables {
    /// The workspace's table, when the root package has one too.
    pub(super) lower: Option<Table>,
    /// The one that writes go to.
    pub(super) table: Option<Table>,
}

/// One package's place in one scope.
pub(super) struct Target<'a> {
    pub(super) context: &'a Context,
    pub(super) package: &'a Package,
    pub(super) source: Source<'a>,
    pub(super) file: PathBuf,
    lower: Vec<Source<'a>>,
    higher: Vec<Source<'a>>,
    pub(super) rules: DeclaredRules<'a>,
    /// The one key that the caller chose a value for, if the write is of one key.
    pub(super) chosen: Option<Vec<String>>,
    /// Whether the caller left the scope open, so that a secret may go elsewhere.
    pub(super) may_divert: bool,
    /// Whether each new value was chosen, and so is written even if it repeats its default.
    pub(super) writes_defaults: bool,
}

impl<'a> Target<'a> {
    pub(super) fn new(context: &'a Context, package: &'a Package, scope: Scope) -> Result<Self> {
        let application = context.application().filter(|_| scope == Scope::Auto);
        let (source, file) = match (application, scope, context.project_manifest()?) {
            (Some(application), ..) => {
                let file = application.require_file()?;
                (
                    Source::Config { file, owner: &application.package, layer: application.layer() },
                    file.to_owned(),
                )
            }
            (_, Scope::Auto | Scope::Project, Some(manifest)) => {
                (Source::Project(manifest), manifest.to_owned())
            }
            (_, Scope::Local, Some(manifest)) => {
                (Source::Local(manifest), manifest.with_file_name(LOCAL_FILE))
            }
            (_, Scope::Auto, None) if context.is_stray_test() => {
                let message = format!(
                    "the preferences of {package} are not written: this looks like a test whose project cannot be \
                     told, and would change the user's own file; set SCRATCH_PROJECT or SCRATCH_DEPOT_PATH, run in \
                     `Context::temporary()`, or say `Scope::Depot`"
                );
                return Err(Error::new(ErrorKind::NoProject, message));
            }
            (_, Scope::Auto | Scope::Depot, _) => {
                let depot = &context.depots()[0];
                (
                    Source::Depot(depot),
                    LayerReader::new(context, package).depot_file(&depot.preferences()?)?.0,
                )
            }
            (_, Scope::Project | Scope::Local, None) => {
                let message = format!(
                    "cannot write the preferences of {package} to `Scope::{scope:?}`: there is no active project; \
                     run under Cargo, set SCRATCH_PROJECT, or use `Scope::Depot`"
                );
                return Err(Error::new(ErrorKind::NoProject, message));
            }
        };
        let mut sources = layers::sources(context)?.into_iter();
        let lower = sources.by_ref().take_while(|candidate| *candidate != source).collect();
        Ok(Self {
            context,
            package,
            source,
            file,
            lower,
            higher: sources.collect(),
            rules: DeclaredRules::new(context, package),
            chosen: None,
            may_divert: scope == Scope::Auto,
            writes_defaults: false,
        })
    }

    /// Everything beneath the table that writes go to, merged.
    pub(super) fn below(&self, stored: &ScopeTables) -> Result<Table> {
        self.alone(&ScopeTables { table: None, ..stored.clone() })
    }

    /// What loads when nothing is above.
    pub(super) fn alone(&self, stored: &ScopeTables) -> Result<Table> {
        let lower = LayerReader::new(self.context, self.package).tables(&self.lower)?;
        Ok(self.rules.declarations.merge_all(self.rules.present([lower, self.own(stored)].concat()))?)
    }

    pub(super) fn own(&self, stored: &ScopeTables) -> Vec<LayerTable> {
        let tables = stored.lower.iter().chain(&stored.table);
        tables.map(|table| LayerTable { layer: self.source.layer(), table: table.clone() }).collect()
    }

    pub(super) fn above(&self) -> Result<Vec<LayerTable>> {
        Ok(self.rules.present(LayerReader::new(self.context, self.package).tables(&self.higher)?))
    }

    /// Has the user's own file lose each secret that loads from it and that the caller `has_removed`. If the
    /// caller named the scope, that file is not ours to change.
    pub(super) fn divert_removals(
        &self,
        loaded: &Table,
        has_removed: &dyn Fn(&[String]) -> bool,
    ) -> FollowUp {
        let mut follow_up = FollowUp::default();
        for secret in self.rules.declarations.iter().filter(|it| it.is_secret) {
            let is_below =
                node_at(loaded, &secret.key).is_some_and(|node| node.origin.layer() < self.source.layer());
            if self.source.layer() == Layer::Project && is_below && has_removed(&secret.key) {
                if self.may_divert {
                    follow_up.secrets.push((secret.key.clone(), None));
                } else {
                    follow_up.warnings.push(format!(
                        "preference `{}` of {} was not removed: it is a secret in the user's own file; leave out the scope",
                        secret.name(),
                        self.package
                    ));
                }
            }
        }
        follow_up
    }
}
