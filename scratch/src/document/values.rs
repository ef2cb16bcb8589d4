//! Arrays and inline tables, whose comments stand between their elements.

use scratch_manifest::{Node, render};
use toml_edit::{Array, InlineTable, Value};

use super::alignment::align;
use super::comments::{comments_in, text_of};

/// In TOML 1.0 and on one line, which `toml_edit` does not promise for the values that it makes itself.
pub(super) fn new_value(node: &Node) -> Value {
    // What does not parse fails the comparison of the result.
    let mut value = render::inline(&node.value).parse().unwrap_or_else(|_| Value::from(""));
    value.decor_mut().clear();
    value
}

/// Runs `change`, keeping the space before the closing brace, and each comment.
pub(super) fn change_braces(table: &mut InlineTable, change: &mut dyn FnMut(&mut InlineTable)) {
    let before = table.to_string();
    let end = last_value(table).map_or(" ".to_owned(), |last| {
        let end = text_of(last.decor().suffix());
        last.decor_mut().set_suffix("");
        end
    });
    change(table);
    if let Some(last) = last_value(table) {
        let end = text_of(last.decor().suffix()) + &end;
        last.decor_mut().set_suffix(end);
    }
    let after = table.to_string();
    let lost = comments_in(&before).filter(|comment| !after.contains(comment));
    let lost = String::from_iter(lost.flat_map(|comment| [" ", comment, "\n"]));
    table.set_trailing(lost + &text_of(Some(table.trailing())));
}

fn last_value(table: &mut InlineTable) -> Option<&mut Value> {
    let path = Vec::from_iter(table.get_values().pop()?.0.iter().map(|key| key.get().to_owned()));
    let (last, parents) = path.split_last()?;
    parents.iter().try_fold(table, |table, key| table.get_mut(key)?.as_inline_table_mut())?.get_mut(last)
}

/// `array`, whose data is `old`, gets the data `new`. Comments beside and above an element stay with it.
pub(super) fn change_array(
    array: &mut Array,
    old: &[Node],
    new: &[Node],
    change: &dyn Fn(&mut Value, &Node, &Node),
) {
    let mut elements = Vec::from_iter(array.iter().cloned());
    let mut closing = text_of(Some(array.trailing()));
    if let Some(last) = elements.last_mut().filter(|_| !array.trailing_comma()) {
        closing.insert_str(0, &text_of(last.decor().suffix()));
        last.decor_mut().set_suffix("");
    }
    // The gap before each element and before the end. Its first line ends the line of the one before.
    let gaps = elements.iter().map(|it| text_of(it.decor().prefix())).chain([closing]).map(|mut gap| {
        let lead = gap.split_off(gap.find('\n').unwrap_or(0));
        (gap, lead)
    });
    let (line_ends, mut leads): (Vec<String>, Vec<String>) = gaps.unzip();
    let own_line =
        leads[..old.len()].iter().rev().find_map(|lead| Some(lead[lead.rfind('\n')?..].to_owned()));
    let first_lead = if old.is_empty() || own_line.is_some() { String::new() } else { leads[0].clone() };

    let sources = align(old, new);
    let mut is_kept = vec![false; old.len()];
    sources.iter().flatten().for_each(|index| is_kept[*index] = true);
    for index in (0..old.len()).filter(|index| !is_kept[*index]) {
        // A removed element takes only the comment of a line that it had to itself.
        let spared = leads[index].rsplit_once('\n').map_or(&*line_ends[index + 1], |(above, _)| above);
        leads[index + 1] = joined(if spared.contains('#') { spared } else { "" }, &leads[index + 1]);
    }

    array.clear();
    let mut line_end = &*line_ends[0];
    for (source, node) in sources.into_iter().zip(new) {
        let mut value = source.map_or_else(|| new_value(node), |index| elements[index].clone());
        if let Some(old) = source.map(|index| &old[index]).filter(|old| *old != node) {
            change(&mut value, old, node);
        }
        let lead = match (source, &own_line) {
            (Some(index), _) if leads[index].contains('\n') || index == array.len() => &leads[index],
            (None, Some(own_line)) => own_line,
            _ if array.is_empty() => &first_lead,
            _ => " ",
        };
        value.decor_mut().set_prefix(joined(line_end, lead));
        array.push_formatted(value);
        line_end = source.map_or("", |index| &line_ends[index + 1]);
    }
    array.set_trailing(joined(line_end, &leads[old.len()]));
}

/// Nothing may follow a comment on its line.
fn joined(first: &str, second: &str) -> String {
    [first, if first.contains('#') && !second.starts_with('\n') { "\n" } else { "" }, second].concat()
}
