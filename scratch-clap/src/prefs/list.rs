//! Listing values, where they are set, and what they shadow.

use scratch::inspect::{self, Setting, Status};
use scratch::{Layer, Origin, Package};
use scratch_manifest::preferences::declared::{Declaration, MASK, Meaning, overlap, take};
use scratch_manifest::spelling::{fold, nearest};
use serde_json::{Value, json};

use super::subject::Subject;
use super::value::{self, key_of, place_of};
use crate::names::{Labels, name_of};
use crate::terminal::{self, Error, Result, Table, style};

/// A value that is set, or a declared key that is not.
struct Row {
    package: Package,
    key: String,
    /// As TOML, with secrets masked.
    value: Option<String>,
    is_secret: bool,
    origin: Option<Origin>,
    /// The word for what becomes of the value, and what overrules it.
    status: (&'static str, Option<Origin>),
    /// `None` for a value that is set. For a declaration, its version if the versions differ.
    declared_by: Option<Option<&'static str>>,
}

/// `known` are all the packages that declare. `faults` are those that were met while looking for packages.
pub fn list(subjects: &[Subject], known: &[Subject], mut faults: Vec<String>) -> Result<()> {
    let mut rows = Vec::new();
    for subject in subjects {
        match inspect::settings(&subject.package) {
            Ok(settings) => rows.extend(rows_of(subject, settings, known)),
            Err(fault) if faults.contains(&fault.to_string()) => {}
            Err(fault) => faults.push(fault.to_string()),
        }
    }
    // One package's broken file does not keep the others from being shown.
    if !rows.is_empty() || faults.is_empty() {
        terminal::show(json!({ "preferences": Value::from_iter(rows.iter().map(to_json)) }), table(&rows))?;
    }
    if rows.is_empty() && faults.is_empty() {
        terminal::note("no preferences are set");
    }
    let findings = subjects.iter().flat_map(|subject| subject.findings(inspect::findings));
    findings.for_each(|finding| terminal::warning(finding.message));
    Error::of_all(faults.into_iter().map(Error::new))
}

fn rows_of(subject: &Subject, mut settings: Vec<Setting>, known: &[Subject]) -> Vec<Row> {
    let package = subject.package;
    // A header with nothing under it sets nothing, and leaves the defaults of its keys.
    settings.retain(|setting| match package.declarations().meaning(&key_of(setting)) {
        Meaning::Group | Meaning::Key(Declaration { default: Some(_), .. }) => setting.value != "{}",
        _ => true,
    });
    let loading = Vec::from_iter(settings.iter().filter(|it| it.status == Status::Loads).map(key_of));
    let mut rows = Vec::new();
    for setting in settings {
        let is_secret = setting.is_secret || may_be_stray_secret(&setting, subject, known);
        let value = Some(if is_secret { format!("{MASK:?}") } else { setting.value });
        let status = match setting.status {
            Status::Loads => ("loads", None),
            Status::Shadowed(by) => ("shadowed", Some(by)),
            Status::Hidden(by) => ("hidden", Some(by)),
        };
        let (key, origin) = (setting.key, Some(setting.origin));
        rows.push(Row { package, key, value, is_secret, origin, status, declared_by: None });
    }
    for (declaration, version) in subject.declarations() {
        let Some(unset) = unset_part(declaration, &loading) else { continue };
        let (key, value, is_secret) = (unset.name(), unset.shown_default(), unset.is_secret);
        let origin = unset.default.map(|default| default.origin);
        let status = (if origin.is_some() { "loads" } else { "unset" }, None);
        let after = rows.iter().position(|row| fold(&row.key) > fold(&key)).unwrap_or(rows.len());
        rows.insert(
            after,
            Row { package, key, value, is_secret, origin, status, declared_by: Some(version) },
        );
    }
    rows
}

/// A secret may stand under a misspelling of its package's name, or in the table above the end of a file.
fn may_be_stray_secret(setting: &Setting, subject: &Subject, known: &[Subject]) -> bool {
    let (key, name) = (key_of(setting), subject.package.name());
    let is_in_config = matches!(setting.origin.layer(), Layer::Config | Layer::GivenConfig);
    let may_own = |it: &Package| subject.is_closed() || is_in_config || nearest(name, [it.name()]).is_some();
    let mut declared =
        known.iter().map(|it| it.package).filter(may_own).flat_map(|it| it.declarations().iter());
    let is_stray = |it: &Declaration| it.is_secret && (it.is_named_like(&key) || overlap(&it.key, &key));
    !subject.package.declarations().knows(&key) && declared.any(is_stray)
}

/// `declaration`, if none of the `loading` keys sets it. Of a table, those keys of the default that still load.
fn unset_part(declaration: &Declaration, loading: &[Vec<String>]) -> Option<Declaration> {
    let mut part = declaration.clone();
    for key in loading.iter().filter(|key| overlap(key, &declaration.key)) {
        let default = part.default.as_mut()?;
        default.make_exact();
        let rest = default.as_table_mut()?;
        take(rest, key.get(declaration.key.len()..).filter(|inner| !inner.is_empty())?);
        if rest.is_empty() {
            return None;
        }
    }
    Some(part)
}

fn to_json(row: &Row) -> Value {
    let mut json = json!({
        "package": name_of(&row.package),
        "uuid": row.package.uuid().to_string(),
        "key": row.key,
        "value": row.value.as_ref().map(|text| value::node_to_json(&value::parse(text))),
        "origin": row.origin.as_ref().map(origin_to_json),
        "status": row.status.0,
        "by": row.status.1.as_ref().map(origin_to_json),
    });
    if row.is_secret {
        json["secret"] = true.into();
    }
    if let Some(version) = row.declared_by.flatten() {
        json["version"] = version.into();
    }
    json
}

fn origin_to_json(origin: &Origin) -> Value {
    let mut json = json!({
        "layer": origin.layer().to_string(),
        "path": origin.path().map(|path| path.to_string_lossy()),
        "line": origin.line(),
        "variable": origin.variable(),
    });
    if let Some(flag) = origin.flag() {
        json["flag"] = flag.into();
    }
    json
}

fn table(rows: &[Row]) -> Table<5> {
    let labels = Labels::new(rows.iter().map(|row| (name_of(&row.package), row.package.uuid())));
    let mut table = Table::new(["PACKAGE", "KEY", "VALUE", "LAYER", "ORIGIN"]);
    for Row { package, key, value, origin, status, declared_by, .. } in rows {
        let place = origin.as_ref().map(place_of).unwrap_or_default();
        let (style, place) = match (declared_by, status) {
            (Some(version), _) => {
                (style::FAINT, version.map(|it| format!("version {it}")).unwrap_or_default())
            }
            (None, (status, Some(by))) => (style::FAINT, format!("{place} ({status} by {})", place_of(by))),
            (None, (_, None)) => (style::PLAIN, place),
        };
        let label = labels.of(name_of(package), package.uuid());
        let layer = origin.as_ref().map_or("unset".to_owned(), |origin| origin.layer().to_string());
        table.push(style, [&label, key, &value.as_deref().unwrap_or_default(), &layer, &place]);
    }
    table
}
