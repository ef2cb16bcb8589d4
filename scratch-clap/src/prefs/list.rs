//! Listing values, where they are set, and what they shadow.

use scratch::Package;
use scratch::inspect::{self, Setting, Status};
use serde_json::json;

use super::origin::{origin_to_json, place_of};
use super::value;
use crate::names::{self, Labels};
use crate::terminal::failure::{Failure, Result};
use crate::terminal::table::{Cell, Table};
use crate::terminal::{messages, results, style};

/// `faults` are those that were met while looking for the packages.
pub fn run(packages: Vec<Package>, mut faults: Vec<String>, as_json: bool) -> Result<()> {
    let mut rows = Vec::new();
    for package in packages {
        match inspect::settings(&package) {
            Ok(settings) => rows.extend(settings.into_iter().map(|setting| (package, setting))),
            Err(fault) if faults.contains(&fault.to_string()) => {}
            Err(fault) => faults.push(fault.to_string()),
        }
    }

    // One package's broken file does not keep the others from being shown.
    if !rows.is_empty() || faults.is_empty() {
        print(&rows, as_json)?;
    }
    Failure::of_all(faults.into_iter().map(Failure::new))
}

fn print(rows: &[(Package, Setting)], as_json: bool) -> Result<()> {
    if as_json {
        return results::json(&json!({ "preferences": Vec::from_iter(rows.iter().map(to_json)) }));
    }
    if rows.is_empty() {
        messages::note("no preferences are set");
    }
    results::styled(&table(rows).to_string())
}

fn status_of(setting: &Setting) -> (&'static str, Option<&scratch::Origin>) {
    match &setting.status {
        Status::Loads => ("loads", None),
        Status::Shadowed(by) => ("shadowed", Some(by)),
        Status::Hidden(by) => ("hidden", Some(by)),
    }
}

fn to_json((package, setting): &(Package, Setting)) -> serde_json::Value {
    let (status, by) = status_of(setting);
    json!({
        "package": names::name_of(package),
        "uuid": package.uuid().to_string(),
        "key": setting.key,
        "value": value::to_json(&value::parse(&setting.value)),
        "origin": origin_to_json(&setting.origin),
        "status": status,
        "by": by.map(origin_to_json),
    })
}

fn table(rows: &[(Package, Setting)]) -> Table<5> {
    let labels = Labels::new(rows.iter().map(|(package, _)| (names::name_of(package), package.uuid())));
    let mut table = Table::new(["PACKAGE", "KEY", "VALUE", "LAYER", "ORIGIN"]);
    for (package, setting) in rows {
        let (style, origin) = match (place_of(&setting.origin), status_of(setting)) {
            (place, (_, None)) => (style::PLAIN, place),
            (place, (status, Some(by))) => (style::FAINT, format!("{place} ({status} by {})", place_of(by))),
        };
        let (label, layer) = (labels.of(names::name_of(package), package.uuid()), setting.origin.layer());
        let cells = [&label, &setting.key, &setting.value, &layer.to_string(), &origin];
        table.push(cells.map(|text| Cell::styled(style, text)));
    }
    table
}
