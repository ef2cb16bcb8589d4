//! Listing the entries of one space.

use std::time::SystemTime;

use scratch::EntryInfo;
use scratch::gc::SpaceInfo;
use serde_json::json;

use crate::names;
use crate::terminal::failure::{Failure, Result};
use crate::terminal::table::{Cell, Table};
use crate::terminal::{messages, results, style, units};

/// Those of the space with this `key`, the most recently used first.
pub fn print(spaces: &[SpaceInfo], key: &str, as_json: bool) -> Result<()> {
    let space = match Vec::from_iter(spaces.iter().filter(|space| space.key == key))[..] {
        [space] => space,
        [] => {
            let suggestion = names::suggest(key, spaces.iter().map(|space| space.key.as_str()));
            return Err(Failure::new(format!("there is no space `{key}`")).with_optional_help(suggestion));
        }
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
    let count = if entries.len() == 1 { "1 entry".to_owned() } else { format!("{} entries", entries.len()) };
    let total = messages::labelled(style::STRONG, "total", format!("{count}, {}", units::size(bytes)));
    results::styled(&(table.to_string() + &total))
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
