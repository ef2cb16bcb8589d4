//! Listing values, where they are set, and what they shadow.

use super::subject::Subject;
use scratch::inspect::{self, Setting, Status};
use scratch::{Layer, Origin, Package};
use scratch_manifest::preferences::declared::{Declaration, MASK, Meaning, overlap, take};
use scratch_manifest::spelling::{fold, nearest};
use serde_json::json;

use super::origin::{origin_to_json, place_of};
use super::value;
use super::write::path_of;
use crate::names::{self, Labels};
use crate::terminal::failure::{Failure, Result};
use crate::terminal::table::{Cell, Table};
use crate::terminal::{messages, results, style};

/// A value that is set, or a declared key that is not.
enum Row {
    Set(Setting),
    Unset(Box<Declaration>, Option<&'static str>),
}

/// `known` are all the packages that declare. `faults` are those that were met while looking for packages.
pub fn run(subjects: &[Subject], known: &[Package], mut faults: Vec<String>, as_json: bool) -> Result<()> {
    let mut rows = Vec::new();
    for subject in subjects {
        match inspect::settings(&subject.package) {
            Ok(mut settings) => {
                settings.iter_mut().for_each(|setting| mask_stray_secret(setting, subject, known));
                rows.extend(rows_of(subject, settings).into_iter().map(|row| (subject.package, row)))
            }
            Err(fault) if faults.contains(&fault.to_string()) => {}
            Err(fault) => faults.push(fault.to_string()),
        }
    }

    // One package's broken file does not keep the others from being shown.
    if !rows.is_empty() || faults.is_empty() {
        print(&rows, as_json)?;
    }
    let findings = subjects.iter().flat_map(|subject| subject.findings(inspect::findings));
    findings.for_each(|finding| messages::warning(finding.message));
    Failure::of_all(faults.into_iter().map(Failure::new))
}

/// A secret may stand under a misspelling of its package's name, or in the table above the end of a file.
fn mask_stray_secret(setting: &mut Setting, subject: &Subject, known: &[Package]) {
    let key = path_of(setting);
    let is_doubtful =
        subject.is_closed() || matches!(setting.origin.layer(), Layer::Config | Layer::GivenConfig);
    let may_own = |owner: &&Package| is_doubtful || nearest(subject.package.name(), [owner.name()]).is_some();
    let mut declared = known.iter().filter(may_own).flat_map(|owner| owner.declarations().iter());
    let is_stray = |it: &Declaration| it.is_secret && (it.is_named_like(&key) || overlap(&it.key, &key));
    if !subject.package.declarations().knows(&key) && declared.any(is_stray) {
        (setting.is_secret, setting.value) = (true, format!("{MASK:?}"));
    }
}

fn rows_of(subject: &Subject, mut settings: Vec<Setting>) -> Vec<Row> {
    // A header with nothing under it sets nothing, and leaves the defaults of its keys.
    settings.retain(|setting| {
        let meaning = subject.package.declarations().meaning(&path_of(setting));
        setting.value != "{}"
            || !matches!(meaning, Meaning::Group | Meaning::Key(Declaration { default: Some(_), .. }))
    });
    let loading =
        Vec::from_iter(settings.iter().filter(|setting| setting.status == Status::Loads).map(path_of));
    let mut rows = Vec::from_iter(settings.into_iter().map(Row::Set));
    for (declaration, version) in subject.declarations() {
        let Some(declaration) = unset_part(declaration, &loading) else { continue };
        let name = fold(&declaration.name()).into_owned();
        let after = rows.iter().position(|row| *fold(&row.key()) > *name).unwrap_or(rows.len());
        rows.insert(after, Row::Unset(Box::new(declaration), version));
    }
    rows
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

fn print(rows: &[(Package, Row)], as_json: bool) -> Result<()> {
    if as_json {
        return results::json(&json!({ "preferences": Vec::from_iter(rows.iter().map(to_json)) }));
    }
    if rows.is_empty() {
        messages::note("no preferences are set");
    }
    results::styled(&table(rows).to_string())
}

impl Row {
    fn key(&self) -> String {
        match self {
            Self::Set(setting) => setting.key.clone(),
            Self::Unset(declaration, _) => declaration.name(),
        }
    }

    /// As TOML, with secrets masked.
    fn value(&self) -> Option<String> {
        match self {
            Self::Set(setting) => Some(setting.value.clone()),
            Self::Unset(declaration, _) => declaration.shown_default(),
        }
    }

    fn origin(&self) -> Option<&Origin> {
        match self {
            Self::Set(setting) => Some(&setting.origin),
            Self::Unset(declaration, _) => declaration.default.as_ref().map(|default| &default.origin),
        }
    }

    fn status(&self) -> (&'static str, Option<&Origin>) {
        match self {
            Self::Set(Setting { status: Status::Shadowed(by), .. }) => ("shadowed", Some(by)),
            Self::Set(Setting { status: Status::Hidden(by), .. }) => ("hidden", Some(by)),
            _ if self.origin().is_none() => ("unset", None),
            _ => ("loads", None),
        }
    }
}

fn to_json((package, row): &(Package, Row)) -> serde_json::Value {
    let (status, by) = row.status();
    let mut json = json!({
        "package": names::name_of(package),
        "uuid": package.uuid().to_string(),
        "key": row.key(),
        "value": row.value().map(|value| value::to_json(&value::parse(&value))),
        "origin": row.origin().map(origin_to_json),
        "status": status,
        "by": by.map(origin_to_json),
    });
    if matches!(row, Row::Set(it) if it.is_secret) || matches!(row, Row::Unset(it, _) if it.is_secret) {
        json["secret"] = true.into();
    }
    if let Row::Unset(_, Some(version)) = row {
        json["version"] = (*version).into();
    }
    json
}

fn table(rows: &[(Package, Row)]) -> Table<5> {
    let labels = Labels::new(rows.iter().map(|(package, _)| (names::name_of(package), package.uuid())));
    let mut table = Table::new(["PACKAGE", "KEY", "VALUE", "LAYER", "ORIGIN"]);
    for (package, row) in rows {
        let (style, origin) = match (row, row.status()) {
            (Row::Unset(_, version), _) => {
                (style::FAINT, version.map(|it| format!("version {it}")).unwrap_or_default())
            }
            (Row::Set(setting), (_, None)) => (style::PLAIN, place_of(&setting.origin)),
            (Row::Set(setting), (status, Some(by))) => {
                (style::FAINT, format!("{} ({status} by {})", place_of(&setting.origin), place_of(by)))
            }
        };
        let label = labels.of(names::name_of(package), package.uuid());
        let layer = row.origin().map_or("unset".to_owned(), |origin| origin.layer().to_string());
        let cells = [label, row.key(), row.value().unwrap_or_default(), layer, origin];
        table.push(cells.map(|text| Cell::styled(style, text)));
    }
    table
}
