//! One package's declarations, and what a key means to them.

use std::cmp::Ordering;

use super::kind::Type;
use crate::spelling::{fold, nearest, same_key};
use crate::{Node, render};

/// What a package says about one of its preferences.
#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    /// The parts of its dotted key.
    pub key: Vec<String>,
    /// Its type.
    pub kind: Type,
    /// What loads when no layer sets it.
    pub default: Option<Node>,
    /// The least value of a number, or of each number in an array.
    pub min: Option<Node>,
    /// The greatest.
    pub max: Option<Node>,
    /// The only values allowed, unless there are none.
    pub choices: Vec<Node>,
    /// Its former keys.
    pub was: Vec<Vec<String>>,
    /// Whether it stays out of manifests, binaries and messages.
    pub is_secret: bool,
    /// What to tell whoever still sets it.
    pub deprecated: Option<String>,
    /// What it is for.
    pub doc: String,
}

/// All that a package declares. A package that declares nothing may have any key.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Declarations(pub Vec<Declaration>);

/// What a key is to a package that declares.
#[derive(Clone, Copy, Debug)]
pub enum Meaning<'a> {
    /// This declaration's key.
    Key(&'a Declaration),
    /// A key beneath this declaration's, which only a `table` can have.
    Beneath(&'a Declaration),
    /// One of this declaration's former keys, of so many parts, or a key beneath it.
    Former(&'a Declaration, usize),
    /// A table that holds declared keys.
    Group,
    /// None of these.
    Unknown,
}

/// Whether the shorter of two keys is the start of the other, or they are the same.
pub fn overlap(left: &[String], right: &[impl AsRef<str>]) -> bool {
    left.iter().zip(right).all(|(left, right)| same_key(left, right.as_ref()))
}

/// Whether two keys are the same, however each is spelled.
pub fn same_path(left: &[String], right: &[String]) -> bool {
    left.len() == right.len() && overlap(left, right)
}

impl Declarations {
    /// Whether nothing is declared.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The declarations, in the manifest's order.
    pub fn iter(&self) -> std::slice::Iter<'_, Declaration> {
        self.0.iter()
    }

    /// What `key` is.
    pub fn meaning<'d>(&'d self, key: &[String]) -> Meaning<'d> {
        let holds = |it: &Declaration, own: &[String]| {
            overlap(own, key) && (key.len() == own.len() || (key.len() > own.len() && it.kind == Type::TABLE))
        };
        let former = |it: &'d Declaration| {
            Some(Meaning::Former(it, it.was.iter().find(|former| holds(it, former))?.len()))
        };
        let current = self.iter().find(|it| overlap(&it.key, key));
        let meaning = current.map_or(Meaning::Unknown, |it| match key.len().cmp(&it.key.len()) {
            Ordering::Equal => Meaning::Key(it),
            Ordering::Greater => Meaning::Beneath(it),
            Ordering::Less => Meaning::Group,
        });
        if current.is_some_and(|it| holds(it, &it.key)) {
            return meaning;
        }
        self.iter().find_map(former).unwrap_or(meaning)
    }

    /// Whether a value may stand at `key`, under a present or a former name.
    pub fn knows(&self, key: &[String]) -> bool {
        match self.meaning(key) {
            Meaning::Beneath(declaration) => declaration.kind == Type::TABLE,
            meaning => !matches!(meaning, Meaning::Unknown),
        }
    }

    /// What `key` is called today.
    pub fn current_key(&self, key: &[String]) -> Vec<String> {
        match self.meaning(key) {
            Meaning::Former(declaration, length) => [&declaration.key, &key[length..]].concat(),
            _ => key.to_vec(),
        }
    }

    /// The declaration that an unknown `key` was most likely meant for.
    pub fn nearest(&self, key: &[String]) -> Option<&Declaration> {
        let (typed, table) = key.split_last()?;
        let names: Vec<String> = self.iter().map(Declaration::name).collect();
        let found = nearest(&render::dotted(key), names.iter().map(String::as_str));
        let found = found.and_then(|found| self.iter().find(|it| it.name() == found));
        let has_name = |it: &&Declaration| it.key.last().is_some_and(|name| same_key(name, typed));
        let mut siblings = self.iter().filter(|it| it.key.len() == key.len() && overlap(&it.key, table));
        // The right name in the wrong table is likelier than another name in the right one.
        let meant = found.filter(has_name).or_else(|| self.iter().find(has_name)).or(found);
        meant.or_else(|| siblings.find(|it| is_shortened(typed, &it.key[table.len()])))
    }
}

/// Whether one name is the other's start or end, as `pass` of `password` and `token` of `api_token`.
pub(super) fn is_shortened(left: &str, right: &str) -> bool {
    let (left, right) = (fold(left), fold(right));
    let (short, long) = if left.len() < right.len() { (&*left, &*right) } else { (&*right, &*left) };
    short.len() >= 4 && (long.starts_with(short) || long.ends_with(short))
}

impl Declaration {
    /// One with no default and no limits.
    pub fn new(key: Vec<String>, kind: Type, is_secret: bool) -> Self {
        let (default, min, max, choices, was, deprecated, doc) = Default::default();
        Self { key, kind, default, min, max, choices, was, is_secret, deprecated, doc }
    }

    /// The dotted key.
    pub fn name(&self) -> String {
        render::dotted(&self.key)
    }

    /// Its key, then its former keys.
    pub fn keys(&self) -> impl Iterator<Item = &Vec<String>> {
        std::iter::once(&self.key).chain(&self.was)
    }

    /// The part of `node` that breaks this declaration: itself, or an element.
    pub fn offender<'n>(&self, node: &'n Node) -> Option<&'n Node> {
        self.offender_at(self.kind.depth, node)
    }

    fn offender_at<'n>(&self, depth: usize, node: &'n Node) -> Option<&'n Node> {
        if depth > 0 {
            let Some(elements) = node.as_array() else { return Some(node) };
            return elements.iter().find_map(|element| self.offender_at(depth - 1, element));
        }
        let is_within = |limit: &Option<Node>, beyond| {
            let order = |limit| self.kind.scalar.order(node, limit);
            limit.as_ref().is_none_or(|limit| order(limit).is_some_and(|order| order != beyond))
        };
        let is_chosen = |choice: &Node| self.means_same(choice, node);
        let is_allowed = self.kind.scalar.admits(node)
            && is_within(&self.min, Ordering::Less)
            && is_within(&self.max, Ordering::Greater)
            && (self.choices.is_empty() || self.choices.iter().any(is_chosen));
        (!is_allowed).then_some(node)
    }

    /// Whether two values are one to this declaration, as `"90s"` and `"1m 30s"` are.
    pub fn means_same(&self, left: &Node, right: &Node) -> bool {
        let Some((left, right)) = left.as_array().zip(right.as_array()) else {
            return left == right || self.kind.scalar.order(left, right) == Some(Ordering::Equal);
        };
        left.len() == right.len() && left.iter().zip(right).all(|(a, b)| self.means_same(a, b))
    }
}
