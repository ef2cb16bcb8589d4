//! Showing spaces, their entries and their paths.

use std::cmp::Reverse;

use scratch::Package;
use scratch::gc::SpaceInfo;
use serde_json::{Value, json};

use crate::names::{self, Labels};
use crate::terminal::{self, Error, Progress, Result, Table, age, count, size, style, timestamp, total_line};

/// The artifacts that are listed after the spaces.
#[derive(Default)]
pub struct Artifacts {
    pub json: Vec<Value>,
    pub table: String,
    pub bytes: u64,
}

/// The spaces that `measure` finds.
pub fn largest_first(measure: impl FnOnce() -> scratch::Result<Vec<SpaceInfo>>) -> Result<Vec<SpaceInfo>> {
    let mut spaces = Progress::during("Measuring", "spaces", measure)?;
    spaces.sort_by_cached_key(|space| (Reverse(space.bytes), space.package.clone(), space.key.clone()));
    Ok(spaces)
}

pub fn list(spaces: &[SpaceInfo], artifacts: Artifacts) -> Result<()> {
    let bytes = terminal::total(spaces.iter().map(|it| it.bytes).chain([artifacts.bytes]));
    // There may be many thousands, so only the form that is wanted is made.
    if terminal::wants_json() {
        let spaces = Value::from_iter(spaces.iter().map(to_json));
        return terminal::print_json(
            json!({ "spaces": spaces, "artifacts": artifacts.json, "bytes": bytes }),
        );
    }
    let (mut tables, mut counts) = (table(spaces).to_string(), count(spaces.len(), "space"));
    if !artifacts.json.is_empty() {
        tables += &format!("{}{}", if spaces.is_empty() { "" } else { "\n" }, artifacts.table);
        counts += &format!(", {}", count(artifacts.json.len(), "artifact"));
    }
    terminal::print_text(tables + &total_line("total", &counts, bytes))
}

fn to_json(space: &SpaceInfo) -> Value {
    json!({
        "package": space.package,
        "uuid": space.uuid.to_string(),
        "key": space.key,
        "path": space.path.to_string_lossy(),
        "bytes": space.bytes,
        "last_used": space.last_used.and_then(timestamp),
        "in_use": space.in_use,
        "orphaned": space.orphaned,
        "entries": space.entries,
        "limit": space.limit,
    })
}

fn table(spaces: &[SpaceInfo]) -> Table<6> {
    let labels = Labels::new(spaces.iter().map(|space| (space.package.as_deref(), space.uuid)));
    let entries = if spaces.iter().any(|it| it.entries > 0 || it.limit.is_some()) { "ENTRIES" } else { "" };
    let mut table = Table::new(["PACKAGE", "KEY", "SIZE", entries, "LAST USED", "STATE"]);
    for space in spaces {
        let entries = match (space.entries, space.limit) {
            (0, None) => String::new(),
            (count, None) => count.to_string(),
            (count, Some(limit)) => format!("{count} (limit {})", size(limit)),
        };
        let (style, state) = match (space.in_use, space.orphaned) {
            (true, _) => (style::GREEN, "in use"),
            (false, true) => (style::YELLOW, "orphaned"),
            (false, false) => (style::PLAIN, ""),
        };
        let owner = labels.of(space.package.as_deref(), space.uuid);
        table.push(style, [&owner, &space.key, &size(space.bytes), &entries, &age(space.last_used), &state]);
    }
    table
}

/// Lists those of the space with this `key`, the most recently used first.
#[cfg(feature = "cache")]
pub fn list_entries(spaces: &[SpaceInfo], key: &str) -> Result<()> {
    let entries = match Vec::from_iter(spaces.iter().filter(|space| space.key == key))[..] {
        [space] => space.list_entries()?,
        [] => return Err(no_such_space(None, key, spaces)),
        _ => {
            return Err(Error::new(format!("several packages have a space `{key}`")).help("name the package"));
        }
    };
    let (mut table, mut json) = (Table::new(["ENTRY", "SIZE", "MADE", "LAST USED"]), Vec::new());
    for entry in &entries {
        let (made, used) = (entry.made_at(), entry.last_used());
        let name = entry.label().map_or_else(|| entry.id(), str::to_owned);
        table.push(style::PLAIN, [&name, &size(entry.bytes()), &age(Some(made)), &age(Some(used))]);
        json.push(json!({
            "id": entry.id(),
            "label": entry.label(),
            "bytes": entry.bytes(),
            "made_at": timestamp(made),
            "last_used": timestamp(used),
        }));
    }
    let bytes = terminal::total(entries.iter().map(|entry| entry.bytes()));
    let total = total_line("total", &count(entries.len(), "entry"), bytes);
    terminal::show(json!({ "entries": json, "bytes": bytes }), format!("{table}{total}"))
}

/// Where a space is or would be. Without a key, the directory of all the package's spaces.
pub fn print_path(package: &Package, key: Option<&str>) -> Result<()> {
    let path = match key {
        Some(key) => scratch::scratch_path(package, key)?,
        None => scratch::scratch_dir()?.join(package.uuid().to_string()),
    };
    let json = json!({
        "package": names::name_of(package),
        "uuid": package.uuid().to_string(),
        "key": key,
        "path": path.to_string_lossy(),
        "exists": path.is_dir(),
    });
    terminal::show_bare(json, path)
}

/// With the nearest key among `spaces`.
pub fn no_such_space(owner: Option<&Package>, key: &str, spaces: &[SpaceInfo]) -> Error {
    let start = owner.map_or("there is".to_owned(), |owner| format!("{owner} has"));
    let suggestion = names::suggest(key, spaces.iter().map(|space| space.key.as_str()));
    Error::new(format!("{start} no space `{key}`")).maybe_help(suggestion)
}
