//! Removing keys and tables. `toml_edit` would take the comments above them too, so they are only marked, and
//! their lines are taken out of the printed text. A mark is a control character, which no TOML file can hold.

use std::borrow::Cow;

use toml_edit::{Item, Table, Value};

use super::comments::{before_next_section, comments_in, text_of};
use super::headers::tables_of;

const PAIR: char = '\u{1}';
const HEADER: char = '\u{2}';
const IDLE_HEADER: char = '\u{3}';

/// Marks `item` and all that is beneath it. A pair takes the comments on its own lines along, unless `spares_comments`.
pub(super) fn mark(item: &mut Item, spares_comments: bool) {
    if let Item::Value(value) = item {
        let text = if spares_comments { value.to_string() } else { String::new() };
        let spared = String::from_iter(comments_in(&text).flat_map(|comment| ["\n", comment]));
        *value = Value::from(0).decorated("", format!("{PAIR}{spared}"));
    }
    tables_of(item).into_iter().for_each(|table| mark_table(table, spares_comments));
}

pub(super) fn mark_table(table: &mut Table, spares_comments: bool) {
    mark_header(table, HEADER);
    table.iter_mut().for_each(|(_, item)| mark(item, spares_comments));
}

/// Removing a key undoes setting it, so a header that is as a write makes it goes with its last key.
pub(super) fn mark_if_left_empty(table: &mut Table) {
    if !table.get_values().is_empty() && !text_of(table.decor().suffix()).contains('#') {
        mark_header(table, IDLE_HEADER);
    }
}

fn mark_header(table: &mut Table, mark: char) {
    let suffix = format!("{}{mark}", text_of(table.decor().suffix()));
    table.decor_mut().set_suffix(suffix);
}

/// `text` without what is marked in it.
pub(super) fn swept(text: &str) -> String {
    let lines = Vec::from_iter(text.split_inclusive('\n'));
    let (mut kept, mut follows_removal) = (Vec::<Cow<'_, str>>::new(), false);
    for (index, line) in lines.iter().enumerate() {
        let (below, count) = (&lines[index + 1..], kept.len());
        let is_left_empty =
            || below[..before_next_section(below)].iter().all(|it| is_blank(it) || it.contains(PAIR));
        let follows_blank = kept.last().is_none_or(|last| is_blank(last));
        if (line.contains(HEADER) || (line.contains(IDLE_HEADER) && follows_blank)) && is_left_empty() {
            // The blank line above it goes too, unless a comment would then seem to be about the next section.
            let is_followed = below.iter().find(|it| !it.contains(PAIR)).is_some_and(|next| !is_blank(next));
            let parts_comment = is_followed && kept.iter().nth_back(1).is_some_and(|it| it.starts_with('#'));
            kept.pop_if(|_| follows_blank && !parts_comment);
        } else if line.contains(HEADER) {
            // The comments below it would seem to be about the section above.
            kept.push(format!("# {line}").into());
        } else if !(line.contains(PAIR) || (follows_removal && follows_blank && is_blank(line))) {
            kept.push(Cow::Borrowed(line));
        }
        follows_removal = kept.len() <= count && !is_blank(line);
    }
    kept.concat().replace([HEADER, IDLE_HEADER], "")
}

fn is_blank(line: &str) -> bool {
    line.trim().is_empty()
}
