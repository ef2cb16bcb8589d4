//! Where new headers go, and which comments stay above them.

use toml_edit::{DocumentMut, Item, Table};

use super::comments::{before_heading, text_of};

/// Calls `visit` with each table beneath `table`, in the order in which `toml_edit` prints those of one position.
pub(super) fn visit_beneath(table: &mut Table, visit: &mut dyn FnMut(&mut Table)) {
    for child in table.iter_mut().flat_map(|(_, item)| tables_of(item)) {
        visit(child);
        visit_beneath(child, visit);
    }
}

fn tables_of(item: &mut Item) -> Vec<&mut Table> {
    match item {
        Item::Table(table) => vec![table],
        Item::ArrayOfTables(tables) => tables.iter_mut().collect(),
        _ => Vec::new(),
    }
}

/// The positions of the headers of `table` and of those beneath it.
pub(super) fn positions(table: &mut Table) -> Vec<isize> {
    let mut found = Vec::from_iter(table.position());
    visit_beneath(table, &mut |child| found.extend(child.position()));
    found
}

/// Takes away the lines above the header of `table` that are not about it.
pub(super) fn take_preamble(table: &mut Table) -> String {
    let (above, own) = parted(&text_of(table.decor().prefix()), false, false);
    table.decor_mut().set_prefix(own);
    above
}

/// Puts each new header after its relatives.
///
/// To `toml_edit` all comments above a header are that header's. But an option that is commented out at the
/// end of a section must stay in it, so it moves up over whatever is new.
pub(super) fn place_new(document: &mut DocumentMut, had_pairs: bool) {
    // Old headers get even positions, which leaves room after each.
    visit_beneath(document, &mut |table| table.set_position(table.position().map(|it| it * 2)));
    place_beneath(document, 1);

    // Each header's position and the text above it. The top and the end of the file count too.
    let is_top_new = !had_pairs && !document.get_values().is_empty();
    let mut gaps = vec![(if is_top_new { -1 } else { 0 }, String::new())];
    let has_header =
        |table: &Table| !table.is_dotted() && (!table.is_implicit() || !table.get_values().is_empty());
    visit_beneath(document, &mut |table| {
        gaps.extend(
            has_header(table).then(|| (table.position().unwrap_or(1), text_of(table.decor().prefix()))),
        );
    });
    gaps.push((isize::MAX - 1, text_of(Some(document.trailing()))));
    let mut order = Vec::from_iter(0..gaps.len());
    scratch_manifest::sort_by(&mut order, |left, right| gaps[*left].0.cmp(&gaps[*right].0));

    let (mut first_new, mut is_first) = (None, !had_pairs);
    for index in order {
        if gaps[index].0 % 2 != 0 {
            gaps[index].1 = if is_first { "" } else { "\n" }.to_owned();
            first_new = first_new.or(Some(index));
        } else if let Some(new) = first_new.take() {
            let is_end = index + 1 == gaps.len();
            let (above, below) = parted(&gaps[index].1, new == 0, is_end);
            let blank = if new == 0 || (above.is_empty() && gaps[new].1.is_empty()) { "" } else { "\n" };
            (gaps[new].1, gaps[index].1) = (above + blank, below);
        }
        is_first &= index == 0 && !is_top_new;
    }

    let mut gaps = gaps.into_iter().map(|(_, text)| text);
    let mut next = || gaps.next().unwrap_or_default();
    document.decor_mut().set_prefix(next());
    visit_beneath(document, &mut |table| {
        if has_header(table) {
            table.decor_mut().set_prefix(next());
        }
    });
    document.set_trailing(next());
}

/// What of the `gap` above a header or the end goes above something new, and what stays.
fn parted(gap: &str, is_for_pairs: bool, is_end: bool) -> (String, String) {
    let lines = Vec::from_iter(gap.split_inclusive('\n'));
    let whole = gap.matches('\n').count();
    let mut count = if is_end { whole } else { before_heading(&lines[..whole]) };
    if !is_for_pairs {
        count = lines[..count].iter().rposition(|line| line.contains('#')).map_or(0, |last| last + 1);
    }
    let blank = if is_for_pairs && !is_end { "\n" } else { "" };
    (lines[..count].concat(), blank.to_owned() + &lines[count..].concat())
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
