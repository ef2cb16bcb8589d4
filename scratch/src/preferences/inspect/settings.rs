//! One package's values in every layer, and what becomes of each.

use std::path::PathBuf;

use scratch_manifest::preferences::declared::{Concern, Declarations, Finding, MASK, node_at, overlap};
use scratch_manifest::preferences::{
    CLEAR, INHERIT, LayerTable, cleared_keys, inherits, is_only_offered, merge_all,
};
use scratch_manifest::spelling::{fold, same_key};
use scratch_manifest::{Document, Layer, Node, Origin, Table, render};

use crate::fs::replace::LockedFile;
use crate::preferences::read::layers::{self, LayerReader};
use crate::preferences::read::{application, secret_keys};
use crate::preferences::tree;
use crate::{Context, Error, Package, Result};

/// One value, as one layer has it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setting {
    /// Its dotted key.
    pub key: String,
    /// The value as TOML, on one line. That of a secret is `"********"`.
    pub value: String,
    /// Whether the value is masked.
    pub is_secret: bool,
    /// Where it is set.
    pub origin: Origin,
    /// Whether it loads.
    pub status: Status,
}

/// What the layers above do to a [`Setting`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// Nothing: a program gets this value.
    Loads,
    /// The value that is set here takes its place.
    Shadowed(Origin),
    /// The `__clear__` or `__inherit__` that stands here hides it.
    Hidden(Origin),
}

/// Every value that any layer has for `package`, by key and then from the highest layer down.
///
/// ```
/// use scratch::inspect::{Status, settings};
/// # use scratch::{Scope, package, set_preference};
/// # scratch::Context::temporary()?.run(|| {
/// set_preference!("backend", "cpu", scope = Scope::Depot)?;
/// set_preference!("backend", "gpu", scope = Scope::Local)?;
///
/// let [local, depot] = &settings(&package!())?[..] else { panic!() };
/// assert_eq!((local.value.as_str(), &local.status), ("\"gpu\"", &Status::Loads));
/// assert_eq!(depot.status, Status::Shadowed(local.origin.clone()));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// Those of [`load_preferences`](crate::load_preferences()).
#[inline]
pub fn settings(package: &Package) -> Result<Vec<Setting>> {
    let context = Context::current();
    let mut view = Table::default();
    let mut found: Vec<(Vec<String>, Setting)> = Vec::new();
    let declarations = package.declarations();
    let mut tables = LayerReader::new(&context, package).tables(&layers::sources(&context)?)?;
    declarations.adapt(package.name(), &mut tables);
    for upper in tables {
        // Without declarations, only a key that is also set elsewhere is known to be a preference.
        let is_foreign =
            |(path, node): &(Vec<String>, &Node)| is_only_offered(node) && node_at(&view, path).is_none();
        if declarations.is_empty() && tree::leaves(&upper.table).iter().any(is_foreign) {
            continue;
        }
        // The real merge says what survives, so this cannot disagree with a load.
        declarations.merge(&mut view, upper.table.clone(), upper.layer)?;
        for (path, setting) in found.iter_mut().filter(|(_, setting)| setting.status == Status::Loads) {
            if node_at(&view, path).is_none_or(|node| node.origin != setting.origin) {
                setting.status = overruling(&upper, path)?;
            }
        }
        collect(declarations, &merge_all([upper])?, &view, &[], &mut found);
    }
    let listed = depot_file(package).map(|file| secret_keys::read(&file)).unwrap_or_default();
    for (path, setting) in &mut found {
        setting.is_secret |=
            declarations.touches_secret(path) || listed.iter().any(|it| overlap(&it.key, path));
        if setting.is_secret {
            setting.value = format!("{MASK:?}");
        }
    }
    found.reverse();
    found.sort_by_cached_key(|(path, _)| path.iter().map(|key| fold(key).into_owned()).collect::<Vec<_>>());
    Ok(found.into_iter().map(|(_, setting)| setting).collect())
}

/// Adds the values of one layer's `own` table, with keys spelled as in the merged `view`.
#[inline]
fn collect(
    declarations: &Declarations,
    own: &Table,
    view: &Table,
    prefix: &[String],
    found: &mut Vec<(Vec<String>, Setting)>,
) {
    for (key, node) in own.iter() {
        let Ok(Some((spelling, merged))) = view.find(key) else { continue };
        let path = tree::joined(prefix, spelling);
        if let (Some(own), Some(merged)) = (node.as_table(), merged.as_table())
            && !merged.is_empty()
        {
            collect(declarations, own, merged, &path, found);
            continue;
        }
        let mut shown = node.clone();
        // A slip for a key that may be shown is easier to mend with its value in sight.
        let is_slip = declarations.is_stray(&path)
            && node.as_array().is_none()
            && declarations.secret_named_like(&path).is_none()
            && declarations.nearest(&path).is_some_and(|it| !it.is_secret);
        if !is_slip {
            declarations.mask_strays(&path, &mut shown);
        }
        let (key, value, origin) = (render::dotted(&path), render::inline(&shown.value), node.origin.clone());
        let is_secret = shown != *node && shown.as_str().is_some();
        found.push((path, Setting { key, value, is_secret, origin, status: Status::Loads }));
    }
}

/// What in `upper` did away with the value at `path`.
#[inline]
fn overruling(upper: &LayerTable, path: &[String]) -> Result<Status> {
    let mut table = &upper.table;
    let mut directive = None;
    for (depth, key) in path.iter().enumerate() {
        if !inherits(table)? {
            directive = directive.or(table.find(INHERIT)?);
        } else if cleared_keys(table)?.iter().any(|cleared| same_key(cleared, key)) {
            directive = directive.or(table.find(CLEAR)?);
        }
        let Some(node) = tree::any_spelling(table, key) else { break };
        match node.as_table() {
            Some(nested) if depth + 1 < path.len() => table = nested,
            _ => return Ok(Status::Shadowed(upper.origin_of(node))),
        }
    }
    let cause = directive.or_else(|| table.iter().next()).map(|(_, node)| upper.origin_of(node));
    Ok(Status::Hidden(cause.unwrap_or_default()))
}

/// The error of each layer that keeps `package`'s preferences from loading. A load stops at the first.
///
/// ```
/// let context = scratch::Context::temporary()?.with_variable("SCRATCH_PREFS_SOLVER__", "9");
/// let solver = scratch::Package::named("solver")?;
/// assert_eq!(context.run(|| scratch::inspect::faults(&solver))[0].kind(), scratch::ErrorKind::Parse);
/// # scratch::Result::Ok(())
/// ```
#[inline]
pub fn faults(package: &Package) -> Vec<Error> {
    let context = Context::current();
    let load =
        |source| -> Result<Table> { Ok(merge_all(LayerReader::new(&context, package).tables(&[source])?)?) };
    match layers::sources(&context) {
        Ok(sources) => sources.into_iter().filter_map(|source| load(source).err()).collect(),
        Err(error) => vec![error],
    }
}

/// What the declarations of `package` find in each layer, also in values that do not load.
#[doc(hidden)]
#[inline]
pub fn findings(package: &Package) -> Vec<Finding> {
    let (context, declarations) = (Context::current(), package.declarations());
    let mut findings = Vec::new();
    for source in
        layers::sources(&context).unwrap_or_default().into_iter().filter(|_| !declarations.is_empty())
    {
        let mut tables = LayerReader::new(&context, package).tables(&[source]).unwrap_or_default();
        findings.extend(declarations.adapt(package.name(), &mut tables));
        for table in tables {
            let table = merge_all([table]).unwrap_or_default();
            findings.extend(declarations.examine(package.name(), &table));
            for key in declarations.secrets_in(&table).iter().filter(|_| source.layer() != Layer::Project) {
                let Some(Node { origin, .. }) = table.at(key).filter(|it| it.as_str() != Some("")) else {
                    continue;
                };
                let remedy = origin.path().and_then(secret_keys::if_others_can_read);
                findings.extend(
                    remedy.map(|it| Finding::new(Concern::Readable, package.name(), key, origin, &it)),
                );
            }
        }
    }
    let own = context.application().filter(|it| it.package == *package);
    findings
        .extend(own.into_iter().flat_map(|own| application::unread_variables(context.environment(), own)));
    findings
}

/// The file that `Scope::Depot` writes for `package`. It need not exist.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let file = scratch::inspect::depot_file(&scratch::Package::named("solver")?)?;
/// assert!(file.ends_with("preferences/solver.toml"));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If there is no depot, or two files spell the package's name inexactly.
#[inline]
pub fn depot_file(package: &Package) -> Result<PathBuf> {
    let context = Context::current();
    Ok(LayerReader::new(&context, package).depot_file(&context.depots()[0].preferences()?)?.0)
}

/// Lists the secrets in the depot's file beside it, after a write that did not go by the declarations.
#[inline]
pub fn note_secrets(package: &Package) -> Result<()> {
    let file = depot_file(package)?;
    let Ok(Some(document)) = Document::read(&file) else { return Ok(()) };
    let secrets = package.declarations().secrets_in(&document.root);
    if secrets.is_empty() {
        return Ok(());
    }
    let _locked = LockedFile::acquire(&file, Context::current().lock_timeout())?;
    secret_keys::add(&file, &secrets)
}
