//! Listing the entries of one space.

use std::time::SystemTime;

use scratch::EntryInfo;
use scratch::gc::SpaceInfo;
use serde_json::json;

use super::list;
use crate::terminal::failure::{Failure, Result};
use crate::terminal::table::{Cell, Table};
use crate::terminal::{results, units};

/// Those of the space with this `key`, the most recently used first.
pub fn print(spaces: &[SpaceInfo], key: &str, as_json: bool) -> Result<()> {
    let space = match Vec::from_iter(spaces.iter().filter(|space| space.key == key))[..] {
        [space] => space,
        [] => return Err(list::no_such_space(None, key, spaces)),
        _ => {
            return Err(
                Failure::new(format!("several packages have a space `{key}`")).with_help("name the package")
            );
        }
    };
    let entries = space.list_entries()?;
    let bytes = units::total(entries.iter().map(EntryInfo::bytes));
    if as_json {
        return results::json(
            &json!({ "entries": Vec::from_iter(entries.iter().map(to_json)), "bytes": bytes }),
        );
    }
    let (mut table, now) = (Table::new(["ENTRY", "SIZE", "MADE", "LAST USED"]), SystemTime::now());
    for entry in &entries {
        let [made, used] = [entry.made_at(), entry.last_used()].map(|time| units::age(Some(time), now));
        let name = entry.label().map_or_else(|| entry.id(), str::to_owned);
        table.push([name, units::size(entry.bytes()), made, used].map(Cell::new));
    }
    results::with_total(table, &units::count(entries.len(), "entry"), bytes)
}

fn to_json(entry: &EntryInfo) -> serde_json::Value {
    json!({
        "id": entry.id(),
        "label": entry.label(),
        "bytes": entry.bytes(),
        "made_at": units::timestamp(entry.made_at()),
        "last_used": units::timestamp(entry.last_used()),
    })
}
