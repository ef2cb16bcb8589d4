//! One package's declarations, and what a key means to them.

use std::cmp::Ordering;

use super::kind::{Scalar, Type};
use crate::spelling::{fold, nearest, same_key};
use crate::{Node, Value, render};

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
    pub fn meaning(&self, key: &[String]) -> Meaning<'_> {
        let current = self.iter().find(|declaration| overlap(&declaration.key, key));
        match current.map(|declaration| (declaration, key.len().cmp(&declaration.key.len()))) {
            Some((declaration, Ordering::Equal)) => return Meaning::Key(declaration),
            Some((declaration, Ordering::Greater)) if declaration.kind == Type::TABLE => {
                return Meaning::Beneath(declaration);
            }
            _ => {}
        }
        for declaration in self.iter() {
            for former in &declaration.was {
                let may_have_keys = declaration.kind == Type::TABLE && key.len() > former.len();
                if overlap(former, key) && (key.len() == former.len() || may_have_keys) {
                    return Meaning::Former(declaration, former.len());
                }
            }
        }
        match current {
            Some(declaration) if key.len() > declaration.key.len() => Meaning::Beneath(declaration),
            Some(_) => Meaning::Group,
            None => Meaning::Unknown,
        }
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
        let names: Vec<String> = self.iter().map(Declaration::name).collect();
        let found = nearest(&render::dotted(key), names.iter().map(String::as_str));
        let found = found.and_then(|found| self.0.get(names.iter().position(|name| name == found)?));
        // The right name in the wrong table is likelier than another name in the right one.
        let has_name = |it: &&Declaration| it.key.last().zip(key.last()).is_some_and(|(a, b)| same_key(a, b));
        found.filter(has_name).or_else(|| self.iter().find(has_name)).or(found).or_else(|| {
            let (typed, table) = key.split_last()?;
            self.iter().find(|it| {
                it.key.len() == key.len()
                    && overlap(&it.key, table)
                    && is_shortened(typed, &it.key[table.len()])
            })
        })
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
        let (choices, was, doc) = Default::default();
        Self {
            key,
            kind,
            default: None,
            min: None,
            max: None,
            choices,
            was,
            is_secret,
            deprecated: None,
            doc,
        }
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

    /// Its limits and whatever else a table of declarations has no column for, in words.
    pub fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::from_iter(self.limits());
        remarks.extend(self.is_secret.then(|| "secret".to_owned()));
        remarks.extend(self.was.iter().map(|former| format!("was {}", render::dotted(former))));
        remarks.extend(self.deprecated.as_ref().map(|advice| format!("deprecated: {advice}")));
        remarks
    }

    fn limits(&self) -> Option<String> {
        if !self.choices.is_empty() {
            let choices: Vec<String> = self.choices.iter().map(|it| render::inline(&it.value)).collect();
            return Some(format!("one of {}", choices.join(", ")));
        }
        between(self.min.as_ref(), self.max.as_ref())
    }

    /// What a value must be, in words.
    pub fn expectation(&self) -> String {
        let integer = |integer| Node::from(Value::Integer(integer));
        let (mut min, mut max) = (self.min.clone(), self.max.clone());
        if let Some((least, greatest)) = self.kind.scalar.range() {
            min = min.or((least > i64::MIN).then(|| integer(least)));
            max = max.or((greatest < i64::MAX).then(|| integer(greatest)));
        }
        let noun = match self.kind.scalar {
            Scalar::Bool => "`true` or `false`",
            Scalar::Integer(_) => "an integer",
            Scalar::Float("f32") if min.is_none() && max.is_none() => "a number within the range of f32",
            Scalar::Float(_) => "a number",
            Scalar::String => "a string",
            Scalar::Path => "a path, as a string",
            Scalar::Duration => "a duration",
            Scalar::Size => "a size",
            Scalar::Table => "a table",
            Scalar::Any => "anything",
        };
        let scalar = match between(min.as_ref(), max.as_ref()) {
            _ if !self.choices.is_empty() => self.limits().unwrap_or_default(),
            Some(range) if min.is_some() && max.is_some() => format!("{noun} from {range}"),
            Some(range) => format!("{noun} of {range}"),
            None => noun.to_owned(),
        };
        let form = match self.kind.scalar {
            Scalar::Duration => ", with a unit as in \"90s\" or \"1h 30m\"",
            Scalar::Size => ", in bytes or with a unit as in \"10MiB\"",
            _ => "",
        };
        "an array in which each element is ".repeat(self.kind.depth) + &scalar + form
    }
}

fn between(min: Option<&Node>, max: Option<&Node>) -> Option<String> {
    match (min.map(Node::excerpt), max.map(Node::excerpt)) {
        (Some(min), Some(max)) => Some(format!("{min} to {max}")),
        (Some(min), None) => Some(format!("{min} or more")),
        (None, max) => Some(format!("{} or less", max?)),
    }
}

/// `None` unless both are numbers.
pub(super) fn compare(left: &Node, right: &Node) -> Option<Ordering> {
    let float = |node: &Node| match node.value {
        Value::Float(float) => Some(float),
        Value::Integer(integer) => Some(integer as f64),
        _ => node.as_large_integer()?.parse().ok(),
    };
    let whole =
        |node: &Node| node.as_integer().map(i128::from).or_else(|| node.as_large_integer()?.parse().ok());
    match whole(left).zip(whole(right)) {
        Some((left, right)) => Some(left.cmp(&right)),
        None => float(left)?.partial_cmp(&float(right)?),
    }
}
