//! `cargo scratch list`, `clear` and `gc`

use std::cmp::Reverse;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use scratch::gc::{self, Item, SpaceInfo};
use scratch::{Package, Uuid};
use scratch_clap::names::name_of;
use scratch_clap::spaces::{self, Removal, Removals};
use scratch_clap::terminal::{self, Error, Progress, Result, count, size, total};
use scratch_manifest::units;
use walkdir::WalkDir;

use super::artifact::depot;
use crate::invocation::{Invocation, Unknown};

pub(super) fn list(invocation: &Invocation, package: Option<String>, key: Option<String>) -> Result<()> {
    let package = package.map(|typed| invocation.resolve(&typed, Unknown::Refuse)).transpose()?;
    let spaces = spaces_of(package)?;
    if let Some(key) = key {
        return spaces::list_entries(&spaces, &key);
    }
    // Artifacts belong to no package, and those of later depots take none of this one's room.
    let mut artifacts = if package.is_none() { depot::largest_first()? } else { Vec::new() };
    artifacts.retain(|artifact| !artifact.read_only);
    spaces::list(&spaces, depot::listing(&artifacts, &[]))
}

/// Those of one package or of all, the largest first.
fn spaces_of(package: Option<Package>) -> Result<Vec<SpaceInfo>> {
    let mut spaces = spaces::largest_first(|| package.as_ref().map_or_else(gc::list, gc::list_package))?;
    for space in spaces.iter_mut().filter(|space| space.package.is_none()) {
        space.package = package.as_ref().and_then(name_of).map(str::to_owned);
    }
    Ok(spaces)
}

/// Remove spaces now; their packages rebuild them when needed
#[derive(Args)]
#[command(override_usage = "cargo scratch clear [--force] <PACKAGE> [KEY]
       cargo scratch clear [--force] --all [--yes]")]
#[command(after_help = "Examples:
  cargo scratch clear solver downloads     One space
  cargo scratch clear --all --yes          Every space, without being asked")]
pub(crate) struct Clear {
    /// A package's name or UUID
    #[arg(required_unless_present = "all", conflicts_with = "all")]
    package: Option<String>,
    /// Only the space with this key
    key: Option<String>,
    /// Remove the spaces of every package
    #[arg(long)]
    all: bool,
    /// Do not ask before removing every space
    #[arg(long, short)]
    yes: bool,
    /// Also remove spaces that a running program holds
    #[arg(long, short)]
    force: bool,
}

pub(super) fn clear(invocation: &Invocation, Clear { package, key, all, yes, force }: Clear) -> Result<()> {
    let package = package.map(|typed| invocation.resolve(&typed, Unknown::RefuseIfMisspelt)).transpose()?;
    let (mut spaces, mut links) = (spaces_of(package)?, links(package)?);
    if let (Some(package), Some(key)) = (&package, &key) {
        let (path, absence) =
            (scratch::scratch_path(package, key)?, spaces::no_such_space(Some(package), key, &spaces));
        spaces.retain(|space| space.key == *key);
        links.retain(|link| *link == path);
        if spaces.is_empty() && links.is_empty() {
            absence.warn();
        }
    }
    for link in links.iter().filter(|_| !force) {
        terminal::warning(format!("skipped {}, which is a link", link.display()));
        terminal::help("--force removes the link, and nothing that it points to");
    }
    if all && !yes {
        confirm(&spaces, force)?;
    }
    let remove = |space: &SpaceInfo| match force {
        true => scratch::delete_scratch(&Package::new(space.uuid.to_string(), space.uuid)?, &space.key),
        false => space.remove_unless_in_use(),
    };
    let mut removals = Removals::of(&spaces, remove, "end the programs that use them, or pass --force");
    // This takes what no listing has: links, and what interrupted removals left.
    if force && removals.failed.is_empty() {
        let outcome = match (&package, key) {
            (Some(package), Some(key)) => scratch::delete_scratch(package, key),
            (Some(package), None) => scratch::clear_scratchspaces(package),
            (None, _) => scratch::clear_all_scratchspaces(),
        };
        removals
            .failed
            .extend(outcome.err().map(|it| (it.path().map(PathBuf::from).unwrap_or_default(), it)));
    }
    removals.print()
}

/// The links that stand in the place of spaces.
fn links(package: Option<Package>) -> Result<Vec<PathBuf>> {
    let walk = WalkDir::new(scratch::scratch_dir()?).min_depth(2).max_depth(2).into_iter().flatten();
    let owner = |link: &PathBuf| Uuid::try_parse(link.parent()?.file_name()?.to_str()?).ok();
    let is_meant =
        |link: &PathBuf| owner(link).is_some_and(|uuid| package.is_none_or(|it| it.uuid() == uuid));
    Ok(walk.filter(|it| it.path_is_symlink()).map(|it| it.into_path()).filter(is_meant).collect())
}

fn confirm(spaces: &[SpaceInfo], is_forced: bool) -> Result<()> {
    let (kept, removed): (Vec<_>, Vec<_>) = spaces.iter().partition(|space| space.in_use && !is_forced);
    let bytes = |spaces: &[&SpaceInfo]| size(total(spaces.iter().map(|space| space.bytes)));
    let amount = |spaces: &[&SpaceInfo]| format!("{} ({})", count(spaces.len(), "space"), bytes(spaces));
    let rest = (!kept.is_empty()).then(|| format!(", and --force too for {} in use", amount(&kept)));
    let question = format!("Remove {} from {}?", amount(&removed), scratch::scratch_dir()?.display());
    match terminal::confirm(question) {
        Some(true) => Ok(()),
        Some(false) => Err(Error::new("nothing was removed")),
        None => Err(Error::wrong_usage("`clear --all` cannot ask for confirmation without a terminal")
            .help(format!("pass --yes to remove {}{}", amount(&removed), rest.unwrap_or_default()))),
    }
}

/// Remove what was abandoned; nothing that is in use is touched
#[derive(Args)]
#[command(after_help = "Examples:
  cargo scratch gc --dry-run               See what would go
  cargo scratch gc --unused-for 2weeks --max-size 10GiB")]
pub(crate) struct Gc {
    /// Remove what was not used for this long
    #[arg(long, value_name = "PERIOD", default_value = "90d", value_parser = parse_period)]
    unused_for: Duration,
    /// Remove what was not used for this long, if its programs and projects are gone
    #[arg(long, value_name = "PERIOD", default_value = "7d", value_parser = parse_period)]
    orphaned_for: Duration,
    /// Then remove the least recently used spaces until the rest fit in this size
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_size: Option<u64>,
    /// Show what would be removed, and change nothing
    #[arg(long, short = 'n')]
    dry_run: bool,
}

pub(super) fn gc(Gc { unused_for, orphaned_for, max_size, dry_run }: Gc) -> Result<()> {
    // Zero plainly means everything, but `3m` may have been meant as months.
    for (option, period) in [("--unused-for", unused_for), ("--orphaned-for", orphaned_for)] {
        if let seconds @ 1..terminal::DAY_IN_SECONDS = period.as_secs() {
            let risk = "uses are recorded once a day, so something used since may go";
            terminal::warning(format!("{option} is {seconds} seconds, but {risk}"));
        }
    }
    let options = gc::Options::new().unused_for(unused_for).orphaned_for(orphaned_for).dry_run(dry_run);
    let options = max_size.into_iter().fold(options, gc::Options::max_size);
    let progress = Progress::start("Collecting", "");
    let mut report = gc::collect_with_progress(&options, move |step| progress.items(step.done, step.total))?;
    report.removed.sort_by_key(|removal| Reverse(removal.bytes));
    let removed = report.removed.into_iter().map(removal).collect();
    let failed = report.failed.into_iter().map(|failure| (failure.path, failure.error)).collect();
    Removals { is_dry_run: dry_run, removed, skipped: Vec::new(), failed }.print()
}

fn removal(gc::Removal { item, path, reason, bytes, .. }: gc::Removal) -> Removal {
    let (kind, count, owner, names) = match item {
        Item::Space { package, uuid, .. } => ("space", 1, Some((package, uuid)), Vec::new()),
        Item::Entries { package, uuid, count, .. } => ("entry", count, Some((package, uuid)), Vec::new()),
        Item::Artifact { names, .. } => ("artifact", 1, None, names),
        _ => ("leftover", 1, None, Vec::new()),
    };
    Removal { kind, count, owner, names, path, bytes, reason: reason.to_string() }
}

fn parse_period(text: &str) -> std::result::Result<Duration, &'static str> {
    // Zero is the same in every unit. Scripts give `M` for months here, which anywhere else is refused as a
    // likely slip for minutes.
    let period =
        if text.trim() == "0" { Some(Duration::ZERO) } else { units::duration(&text.replace('M', "mo")) };
    period.ok_or("write a number and a unit, such as `12h`, `90d`, `2weeks` or `6months`")
}

fn parse_size(text: &str) -> std::result::Result<u64, &'static str> {
    units::size(text).ok_or("write a size such as `500MB`, `1.5GiB` or `4096`")
}
