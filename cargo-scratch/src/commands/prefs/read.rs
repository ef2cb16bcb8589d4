//! `cargo scratch prefs list`, `get` and `describe`

use scratch::Package;
use scratch_clap::prefs::{self, FormatOption, Subject};
use scratch_clap::terminal::{self, Result};

use crate::invocation::{Invocation, Unknown};

pub(super) fn describe(invocation: &Invocation, typed: Option<String>, format: FormatOption) -> Result<()> {
    let packages = invocation.require_project("`prefs describe`")?.packages();
    let only = typed.map(|typed| invocation.resolve(&typed, Unknown::Refuse)).transpose()?;
    packages.warn_of_mistakes(only);
    packages.gap(only).into_iter().for_each(terminal::warning);
    let in_local_file = |subject: Subject| subject.clone().beneath(&[subject.package.name()]);
    let all = || packages.declaring_and(Vec::new()).into_iter().map(in_local_file).collect();
    prefs::describe(&only.map_or_else(all, |package| vec![packages.subject(package)]), format)
}

pub(super) fn list(invocation: &Invocation, typed: Option<String>) -> Result<()> {
    invocation.sound_project()?;
    let only = typed.map(|typed| invocation.resolve(&typed, Unknown::Refuse)).transpose()?;
    let packages = invocation.packages();
    let all = || packages.declaring_and(mentioned(invocation));
    let subjects = only.map_or_else(all, |package| vec![packages.subject(package)]);
    let faults = invocation.mentions.iter().filter(|_| only.is_none()).filter_map(|it| it.as_ref().err());
    packages.warn_of_mistakes(only);
    subjects.iter().filter_map(|it| packages.gap(Some(it.package))).for_each(terminal::warning);
    prefs::list(&subjects, &packages.declaring_and(Vec::new()), faults.map(ToString::to_string).collect())
}

/// The packages for which any layer has preferences.
fn mentioned(invocation: &Invocation) -> Vec<Package> {
    let packages = invocation.mentions.iter().flatten().map(|mention| invocation.meant_by(mention));
    let help = "`cargo scratch prefs check` says where that stands";
    packages.flat_map(|package| package.map_err(|error| error.help(help).warn())).collect()
}

pub(super) fn get(invocation: &Invocation, typed: &str, key: &[String]) -> Result<()> {
    invocation.sound_project()?;
    prefs::get(&invocation.packages().subject(invocation.resolve(typed, Unknown::Refuse)?), key)
}
