//! Where new headers go, and which comments stay above them.

use toml_edit::{ArrayOfTables, DocumentMut, Item, Table};

use super::comments::{before_next_section, text_of};

/// In the printed text these stand before each old and each new section. No TOML file can hold them.
const OLD: &str = "\u{4}";
const NEW: &str = "\u{5}";

/// Calls `visit` with each table beneath `table`, in the order in which `toml_edit` prints those of one position.
fn visit_beneath(table: &mut Table, visit: &mut dyn FnMut(&mut Table)) {
    for child in table.iter_mut().flat_map(|(_, item)| tables_of(item)) {
        visit(child);
        visit_beneath(child, visit);
    }
}

pub(super) fn tables_of(item: &mut Item) -> Vec<&mut Table> {
    match item {
        Item::Table(table) => vec![table],
        Item::ArrayOfTables(tables) => tables.iter_mut().collect(),
        _ => Vec::new(),
    }
}

/// The positions of the headers of `table` and of those beneath it.
fn positions(table: &mut Table) -> Vec<isize> {
    let mut found = Vec::from_iter(table.position());
    visit_beneath(table, &mut |child| found.extend(child.position()));
    found
}

/// Gives the headers of `tables` the order that they have in the array.
pub(super) fn reorder(tables: &mut ArrayOfTables) {
    let mut positions = Vec::from_iter(tables.iter_mut().flat_map(positions));
    scratch_manifest::sort_by(&mut positions, |left, right| right.cmp(left));
    // What stands above the first table and is not about it stays there.
    let mut preamble = String::new();
    if let Some(first) = tables.iter_mut().find(|table| table.position() == positions.last().copied()) {
        preamble = text_of(first.decor().prefix());
        first.decor_mut().set_prefix(preamble.split_off(preamble_length(&format!("{preamble}["), false)));
    }
    let mut deal = |table: &mut Table| table.set_position(table.position().and_then(|_| positions.pop()));
    for table in tables.iter_mut().filter(|table| table.position().is_some()) {
        let prefix = std::mem::take(&mut preamble) + &text_of(table.decor().prefix());
        table.decor_mut().set_prefix(prefix);
        deal(table);
        visit_beneath(table, &mut deal);
    }
}

/// The text of `document`, with each new header after its relatives.
///
/// To `toml_edit` all comments above a header are that header's. But an option that is commented out at the
/// end of a section must stay in it, so it moves up over whatever is new.
pub(super) fn printed(mut document: DocumentMut, had_pairs: bool) -> String {
    // Old headers get even positions, which leaves room after each.
    visit_beneath(&mut document, &mut |table| table.set_position(table.position().map(|it| it * 2)));
    place_beneath(&mut document, 1);
    visit_beneath(&mut document, &mut |table| {
        let is_new = table.position().is_some_and(|it| it % 2 != 0);
        let prefix =
            if is_new { [NEW, "\n"].concat() } else { [OLD, &text_of(table.decor().prefix())].concat() };
        table.decor_mut().set_prefix(prefix);
    });
    document.set_trailing([OLD, &text_of(Some(document.trailing()))].concat());

    let (mut text, mut waiting) = (String::new(), String::new());
    for part in format!("{}{document}", if had_pairs { "" } else { NEW }).split(OLD) {
        let (old, new) = part.split_once(NEW).unwrap_or((part, ""));
        let starts_with_pairs = waiting.starts_with(|first| first != '\n');
        let (preamble, rest) = old.split_at(preamble_length(old, starts_with_pairs));
        text += preamble;
        text += if text.is_empty() { waiting.trim_start() } else { &waiting };
        text.extend([if starts_with_pairs && !rest.is_empty() { "\n" } else { "" }, rest]);
        waiting = new.replace(NEW, "");
    }
    text
}

/// The length of the comments that `section` starts with and that are not about its header.
fn preamble_length(section: &str, with_blank_lines: bool) -> usize {
    let lines = Vec::from_iter(section.split_inclusive('\n'));
    let preamble = &lines[..before_next_section(&lines)];
    let last = preamble.iter().rposition(|line| with_blank_lines || line.contains('#'));
    last.map_or(0, |last| preamble[..=last].concat().len())
}

fn place_beneath(table: &mut Table, around: isize) {
    let after = |table: &mut Table| positions(table).into_iter().max().map(|last| last | 1);
    let end = after(table).unwrap_or(around);
    table.set_position(table.position().or(Some(end)));
    for (_, item) in table.iter_mut() {
        let mut tables = tables_of(item);
        let mut next = tables.iter().find_map(|it| it.position()).map_or(end, |first| first - 1);
        for child in &mut tables {
            place_beneath(child, next);
            next = after(child).unwrap_or(next);
        }
    }
}
