//! Line endings. `toml_edit` ends every line with `\n`, also the last.

use std::collections::HashMap;

pub(super) fn unified(text: &str) -> String {
    String::from_iter(text.lines().flat_map(|line| [line, "\n"]))
}

/// `new`, in which each line that `old` has ends as it did, and any other as the one before it.
pub(super) fn restore(old: &str, new: &str) -> String {
    let mut restored = if old.contains('\r') { with_endings_of(old, new) } else { new.to_owned() };
    if !old.is_empty() && !old.ends_with('\n') && restored.pop().is_some() && restored.ends_with('\r') {
        restored.pop();
    }
    restored
}

fn with_endings_of(old: &str, new: &str) -> String {
    let lines = old.lines().zip(old.split_inclusive('\n')).map(|(line, whole)| (line, &whole[line.len()..]));
    let lines = Vec::from_iter(lines.filter(|(_, ending)| !ending.is_empty()));
    let mut endings: HashMap<&str, Vec<&str>> = HashMap::new();
    lines.iter().rev().for_each(|(line, ending)| endings.entry(line).or_default().push(ending));
    let mut ending = lines.first().map_or("\n", |(_, ending)| ending);
    String::from_iter(new.lines().flat_map(|line| {
        ending = endings.get_mut(line).and_then(Vec::pop).unwrap_or(ending);
        [line, ending]
    }))
}
