//! `cargo scratch prefs list`

use clap::Args;
use scratch::inspect::{self, Mention, Setting, Status};
use scratch::{Layer, Package, Uuid};
use serde_json::json;

use super::{origin_to_json, place_of, require_known_layers, value};
use crate::commands::Invocation;
use crate::failure::{Failure, Result};
use crate::names::{self, Labels, Names, Unknown};
use crate::terminal::table::{Cell, Table};
use crate::terminal::{messages, results, style};

const EXAMPLES: &str = "\
Examples:
  cargo scratch prefs list
  cargo scratch prefs list solver --json";

/// List each value, where it is set, and what it shadows
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct List {
    /// Only the preferences of this package
    package: Option<String>,
}

impl List {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        require_known_layers(invocation)?;
        let names = invocation.names();
        let mut faults = Vec::new();
        let packages = match &self.package {
            Some(typed) => vec![names.resolve(typed, Unknown::Refuse)?],
            None => packages_with_preferences(&names, &mut faults),
        };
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
            print(&rows, invocation.json)?;
        }
        Failure::of_all(faults.into_iter().map(Failure::new))
    }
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

fn packages_with_preferences(names: &Names<'_>, faults: &mut Vec<String>) -> Vec<Package> {
    let mut packages = Vec::new();
    for mention in inspect::mentions() {
        match mention {
            Ok(mention) => match package_meant_by(&mention, names) {
                Ok(package) if packages.contains(&package) => {}
                Ok(package) => packages.push(package),
                Err(failure) => {
                    failure.with_help("`cargo scratch prefs check` says where that stands").warn()
                }
            },
            Err(fault) => faults.push(fault.to_string()),
        }
    }
    packages.sort_by_key(|package| (package.name().to_lowercase(), package.uuid()));
    packages
}

/// A depot's file says which UUID it is for. A table or variable serves whoever has the name.
pub(super) fn package_meant_by(mention: &Mention, names: &Names<'_>) -> Result<Package> {
    if mention.layer == Layer::Depot {
        let derived = || Package::named(&mention.name).map(|package| package.uuid());
        return names.with_uuid(Uuid::try_parse(&mention.name).or_else(|_| derived())?);
    }
    names.by_name_alone(&mention.name)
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
