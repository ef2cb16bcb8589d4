//! Tables that exist only to hold others.

use scratch_manifest::{Node, Table};

/// Tables down to this depth, such as the three of `package.metadata.preferences`, vanish with
/// their last content unless the file spells them out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaffolding(pub(crate) usize);

impl Scaffolding {
    /// Whether `node`, at `depth` keys from the root, is scaffolding that holds nothing.
    pub(super) fn is_bare(self, node: &Node, depth: usize) -> bool {
        depth <= self.0
            && node
                .as_table()
                .is_some_and(|table| table.iter().all(|(_, child)| self.is_bare(child, depth + 1)))
    }

    /// Whether two tables at `depth` are equal but for bare scaffolding.
    pub(super) fn same_data(self, left: &Table, right: &Table, depth: usize) -> bool {
        if depth >= self.0 {
            return left == right;
        }
        let is_matched = |(key, node): (&str, &Node)| match right.get(key) {
            None => self.is_bare(node, depth + 1),
            Some(other) => match (node.as_table(), other.as_table()) {
                (Some(left), Some(right)) => self.same_data(left, right, depth + 1),
                _ => node == other,
            },
        };
        left.iter().all(is_matched)
            && right.iter().all(|(key, node)| left.get(key).is_some() || self.is_bare(node, depth + 1))
    }
}
