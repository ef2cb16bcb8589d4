//! Which element of an old array each element of a new one is, so that comments can follow.

use std::collections::HashMap;

use scratch_manifest::{Node, Value, render};

/// For each element of `new`, its index in `old`, or `None` if it is new. No index occurs twice.
pub(super) fn sources(old: &[Node], new: &[Node]) -> Vec<Option<usize>> {
    let mut alignment = Alignment { sources: vec![None; new.len()], is_taken: vec![false; old.len()] };
    let start = old.iter().zip(new).take_while(|(a, b)| a == b).count();
    let end = old[start..].iter().rev().zip(new[start..].iter().rev()).take_while(|(a, b)| a == b).count();
    (0..start).for_each(|index| alignment.pair(index, index));
    (1..=end).for_each(|back| alignment.pair(old.len() - back, new.len() - back));
    if start + end < old.len().min(new.len()) {
        alignment.pair_by(old, new, &|node| vec![text_of(node)], false);
        // A table that was edited is known by an entry that no other has, such as its name.
        let entries = |node: &Node| {
            let entries = node.as_table().into_iter().flat_map(|table| table.iter());
            entries.map(|(key, node)| format!("{key:?}{}", text_of(node))).collect()
        };
        alignment.pair_by(old, new, &entries, true);
        alignment.pair_in_place();
    }
    alignment.sources
}

/// Whether the comment above the removed element `index` was about it alone, and not a heading for
/// those after it too.
pub(super) fn has_own_comment(index: usize, is_commented: &[bool]) -> bool {
    is_commented[index] && is_commented.get(index + 1).is_none_or(|next| *next)
}

/// The same for equal values, in whatever order their keys stand.
fn text_of(node: &Node) -> String {
    match &node.value {
        Value::Table(table) => {
            let mut entries =
                Vec::from_iter(table.iter().map(|(key, node)| format!("{key:?}{}", text_of(node))));
            entries.sort_unstable();
            format!("{{{}}}", entries.join(","))
        }
        value => render::inline(value),
    }
}

struct Alignment {
    sources: Vec<Option<usize>>,
    is_taken: Vec<bool>,
}

impl Alignment {
    fn pair(&mut self, old: usize, new: usize) {
        (self.sources[new], self.is_taken[old]) = (Some(old), true);
    }

    /// Pairs elements that have a mark in common.
    fn pair_by(
        &mut self,
        old: &[Node],
        new: &[Node],
        marks: &dyn Fn(&Node) -> Vec<String>,
        must_be_unique: bool,
    ) {
        let mut holders: HashMap<String, Vec<usize>> = HashMap::new();
        for (index, node) in
            old.iter().enumerate().rev().filter(|(index, _)| must_be_unique || !self.is_taken[*index])
        {
            marks(node).into_iter().for_each(|mark| holders.entry(mark).or_default().push(index));
        }
        holders.retain(|_, holders| !must_be_unique || holders.len() == 1);
        // A table's first keys say most about it, so all elements try theirs first.
        let marks = Vec::from_iter(new.iter().map(marks));
        for rank in 0..marks.iter().map(Vec::len).max().unwrap_or(0) {
            for (index, marks) in marks.iter().enumerate() {
                let mark = marks.get(rank).filter(|_| self.sources[index].is_none());
                let holder = mark.and_then(|mark| holders.get_mut(mark)?.pop());
                if let Some(holder) = holder.filter(|holder| !self.is_taken[*holder]) {
                    self.pair(holder, index);
                }
            }
        }
    }

    /// As many new elements as old ones between the same neighbours are those, with other values.
    fn pair_in_place(&mut self) {
        let mut start = 0;
        while start < self.sources.len() {
            let length = self.sources[start..].iter().take_while(|source| source.is_none()).count();
            let first = start.checked_sub(1).and_then(|before| self.sources[before]).map_or(0, |old| old + 1);
            if length > 0
                && self.is_taken[first..].iter().take_while(|is_taken| !**is_taken).count() == length
            {
                (0..length).for_each(|offset| self.pair(first + offset, start + offset));
            }
            start += length + 1;
        }
    }
}
