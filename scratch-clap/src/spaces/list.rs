//! Listing spaces.

use std::cmp::Reverse;
use std::time::SystemTime;

use scratch::Package;
use scratch::gc::{self, SpaceInfo};
use serde::Serialize;

use crate::names::{self, Labels};
use crate::terminal::failure::{Failure, Result};
use crate::terminal::progress::Progress;
use crate::terminal::results::{self, JsonPath};
use crate::terminal::table::{Cell, Table};
use crate::terminal::{style, units};

/// The artifacts that are listed after the spaces.
#[derive(Default)]
pub struct Artifacts {
    pub json: Vec<serde_json::Value>,
    pub table: String,
    pub bytes: u64,
}

#[derive(Serialize)]
struct Listing<'a> {
    spaces: Vec<ListedSpace<'a>>,
    artifacts: Vec<serde_json::Value>,
    bytes: u64,
}

#[derive(Serialize)]
struct ListedSpace<'a> {
    package: Option<&'a str>,
    uuid: String,
    key: &'a str,
    path: JsonPath<'a>,
    bytes: u64,
    last_used: Option<String>,
    in_use: bool,
    orphaned: bool,
    entries: usize,
    limit: Option<u64>,
}

pub fn print(spaces: &[SpaceInfo], artifacts: Artifacts, as_json: bool) -> Result<()> {
    let bytes = units::total(spaces.iter().map(|it| it.bytes).chain([artifacts.bytes]));
    if as_json {
        let spaces = spaces.iter().map(listed).collect();
        return results::json(&Listing { spaces, artifacts: artifacts.json, bytes });
    }
    let mut tables = table(spaces).to_string();
    let mut total = units::count(spaces.len(), "space");
    if !artifacts.json.is_empty() {
        tables += &format!("{}{}", if spaces.is_empty() { "" } else { "\n" }, artifacts.table);
        total += &format!(", {}", units::count(artifacts.json.len(), "artifact"));
    }
    results::with_total(tables, &total, bytes)
}

/// The spaces of one package or of all, measured.
pub fn largest_first(package: Option<&Package>) -> Result<Vec<SpaceInfo>> {
    let _progress = Progress::start("Measuring", "spaces");
    let mut spaces = package.map_or_else(gc::list, gc::list_package)?;
    for space in spaces.iter_mut().filter(|space| space.package.is_none()) {
        space.package = package.and_then(names::name_of).map(str::to_owned);
    }
    sort(&mut spaces);
    Ok(spaces)
}

/// With the nearest key among `spaces`.
pub fn no_such_space(owner: Option<&Package>, key: &str, spaces: &[SpaceInfo]) -> Failure {
    let start = owner.map_or("there is".to_owned(), |owner| format!("{owner} has"));
    let suggestion = names::suggest(key, spaces.iter().map(|space| space.key.as_str()));
    Failure::new(format!("{start} no space `{key}`")).with_optional_help(suggestion)
}

pub(crate) fn sort(spaces: &mut [SpaceInfo]) {
    spaces
        .sort_by(|a, b| (Reverse(a.bytes), &a.package, &a.key).cmp(&(Reverse(b.bytes), &b.package, &b.key)));
}

fn listed(space: &SpaceInfo) -> ListedSpace<'_> {
    ListedSpace {
        package: space.package.as_deref(),
        uuid: space.uuid.to_string(),
        key: &space.key,
        path: JsonPath(&space.path),
        bytes: space.bytes,
        last_used: space.last_used.and_then(units::timestamp),
        in_use: space.in_use,
        orphaned: space.orphaned,
        entries: space.entries,
        limit: space.limit,
    }
}

fn table(spaces: &[SpaceInfo]) -> Table<6> {
    let labels = Labels::new(spaces.iter().map(|space| (space.package.as_deref(), space.uuid)));
    let now = SystemTime::now();
    let has_entries = spaces.iter().any(|space| !entries(space).is_empty());
    let entries_heading = if has_entries { "ENTRIES" } else { "" };
    let mut table = Table::new(["PACKAGE", "KEY", "SIZE", entries_heading, "LAST USED", "STATE"]);
    for space in spaces {
        table.push([
            Cell::new(labels.of(space.package.as_deref(), space.uuid)),
            Cell::new(&space.key),
            Cell::new(units::size(space.bytes)),
            Cell::new(entries(space)),
            Cell::new(units::age(space.last_used, now)),
            match (space.in_use, space.orphaned) {
                (true, _) => Cell::styled(style::GOOD, "in use"),
                (false, true) => Cell::styled(style::WARNING, "orphaned"),
                (false, false) => Cell::new(""),
            },
        ]);
    }
    table
}

fn entries(space: &SpaceInfo) -> String {
    match (space.entries, space.limit) {
        (0, None) => String::new(),
        (count, None) => count.to_string(),
        (count, Some(limit)) => format!("{count} (limit {})", units::size(limit)),
    }
}
