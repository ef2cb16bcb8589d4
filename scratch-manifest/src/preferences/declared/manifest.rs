//! Reading the declarations in a manifest, and finding their mistakes.

use std::cmp::Ordering;

use super::declaration::{Declaration, Declarations, overlap};
use super::kind::{self, Scalar, Type};
use super::nested::elements;
use crate::preferences::DottedKey;
use crate::spelling::{excerpt, nearest};
use crate::{Document, Node, Origin, Table, Value, printable, render};

/// In the order in which they are checked, since each may rest on those before it.
const FIELDS: [&str; 9] = ["type", "secret", "was", "deprecated", "doc", "min", "max", "choices", "default"];
const USAGE: &str = "write a table such as `{ type = \"u32\", default = 4 }`";
const TYPES: &str = "`bool`, an integer type such as `u32`, `f32`, `f64`, `string`, `path`, `duration`, `size`, \
    `table` or an array such as `[string]`";

/// What a manifest declares, and what is wrong with that.
#[derive(Clone, Debug, Default)]
pub struct Declared {
    /// The declarations. A bad one has the type [`Any`](Scalar::Any), and hides no other.
    pub declarations: Declarations,
    /// For each bad declaration, its place and a message that names it.
    pub errors: Vec<(Origin, String)>,
    /// The same for each field that this release does not know.
    pub warnings: Vec<(Origin, String)>,
}

/// The value at fault, and what is wrong with it.
type Mistake<'a> = (&'a Node, String);

impl Declared {
    /// Reads `[package.metadata.scratch.declare]` of a parsed manifest.
    pub fn in_manifest(manifest: &Table) -> Self {
        let mut declared = Self::default();
        let settings = manifest.at(&["package", "metadata", "scratch"]).and_then(Node::as_table);
        for (name, node) in settings.into_iter().flat_map(Table::iter) {
            match (name, node.as_table()) {
                ("declare", Some(table)) => declared.read_group(table, &[]),
                ("declare", None) => declared.reject("", (node, "`declare` must be a table".to_owned())),
                _ if name.to_lowercase().starts_with("decl") || nearest(name, ["declare"]).is_some() => {
                    let (name, origin) = (excerpt(name), &node.origin);
                    declared
                        .warn(node, &format!("`{name}` at {origin} is not read; did you mean `declare`?"));
                }
                _ => {}
            }
        }
        declared
    }

    fn warn(&mut self, node: &Node, message: &str) {
        self.warnings.push((node.origin.clone(), printable(message)));
    }

    fn reject(&mut self, whose: &str, (node, problem): Mistake<'_>) {
        let message = format!("invalid declaration{whose} at {}: {problem}", node.origin);
        self.errors.push((node.origin.clone(), printable(&message)));
    }

    fn read_group(&mut self, group: &Table, prefix: &[String]) {
        for (name, node) in group.iter() {
            let parts = DottedKey::parse(name).map(|key| key.to_path());
            let key = [prefix, parts.as_deref().unwrap_or(&[name.to_owned()])].concat();
            let fields = node.as_table().cloned().unwrap_or_default();
            // Without its quotes, `server.port = { … }` makes `server` a table of declarations.
            if parts.is_ok() && !fields.is_empty() && fields.iter().all(|(_, it)| it.as_table().is_some()) {
                self.read_group(&fields, &key);
                continue;
            }
            let is_secret = may_be_secret(&fields);
            let mut declaration = Declaration { is_secret, ..Declaration::of_fields(key, &fields) };
            let whose = format!(" of `{}`", excerpt(&declaration.name()));
            self.warn_of_unknown(&whose, &fields);
            let mistake =
                parts.err().map(|error| (node, error.message)).or_else(|| declaration.mistake(node));
            if let Some(mistake) = mistake.or_else(|| Some((node, self.clash(&declaration)?))) {
                self.reject(&whose, mistake);
                declaration = Declaration::new(declaration.key, Type::ANY, is_secret);
            }
            self.declarations.0.push(declaration);
        }
    }

    fn warn_of_unknown(&mut self, whose: &str, fields: &Table) {
        for (field, value) in fields.iter().filter(|(field, _)| !FIELDS.contains(field)) {
            let effect = if nearest(field, FIELDS) == Some("secret") { "" } else { ", which is ignored" };
            let (origin, advice, field) = (&value.origin, advice(field, &FIELDS), excerpt(field));
            let message = format!("the declaration{whose} at {origin} has the unknown field `{field}`");
            self.warn(value, &(message + effect + &advice));
        }
    }

    /// Why a key of `new` cannot be told from another.
    fn clash(&self, new: &Declaration) -> Option<String> {
        for old in self.declarations.iter().filter(|old| old.kind != Type::ANY).chain([new]) {
            for (ours, key) in new.keys().enumerate() {
                for (theirs, other) in old.keys().enumerate() {
                    let outer = if key.len() < other.len() { new } else { old };
                    // A former key may lie above or beneath a value, since a table tells them apart.
                    let is_plain =
                        (ours > 0) != (theirs > 0) && key.len() != other.len() && outer.kind != Type::TABLE;
                    if overlap(key, other) && !is_plain && !std::ptr::eq(key, other) {
                        let owner = (theirs > 0).then(|| format!(", a former key of `{}`", old.name()));
                        let (key, other) = (render::dotted(key), render::dotted(other));
                        let clash = format!("`{key}` overlaps `{other}`{}", owner.unwrap_or_default());
                        return Some(clash + "; a key can have only one meaning");
                    }
                }
            }
        }
        None
    }
}

impl Declaration {
    /// The first mistake in `node`, which this was read from.
    fn mistake<'n>(&self, node: &'n Node) -> Option<Mistake<'n>> {
        match node.as_table() {
            None => Some((node, format!("it is {}; {USAGE}", node.value.type_name()))),
            Some(fields) if fields.get("type").or(fields.get("choices")).is_none() => {
                Some((node, format!("it needs `type` or `choices`; {USAGE}")))
            }
            Some(fields) => FIELDS.iter().find_map(|field| self.mistake_in(field, fields.get(field)?)),
        }
    }

    fn mistake_in<'n>(&self, field: &str, value: &'n Node) -> Option<Mistake<'n>> {
        let scalar = self.kind.scalar;
        let is_number = matches!(scalar, Scalar::Integer(_) | Scalar::Float(_));
        let is_above = |max| scalar.order(value, max) == Some(Ordering::Greater);
        let unlimited = Self::new(Vec::new(), Type { scalar, depth: 0 }, self.is_secret);
        let problem = match field {
            "type" | "deprecated" | "doc" if value.as_str().is_none() => "must be a string",
            "type" if scalar == Scalar::Any => {
                let typed = value.as_str()?;
                &format!("must be {TYPES}, not {:?}{}", excerpt(typed), advice(typed, &kind::NAMES))
            }
            "secret" if value.as_bool().is_none() => "must be `true` or `false`",
            "was" if self.was.len() < elements(value).len() => "must be a dotted key, or an array of them",
            "min" | "max" if !is_number && !matches!(scalar, Scalar::Duration | Scalar::Size) => {
                "needs a type of number, `duration` or `size`"
            }
            "min" | "max" if is_number && scalar.order(value, value).is_none() => "must be a number",
            "min" if self.max.as_ref().is_some_and(is_above) => "is greater than `max`",
            "min" | "max" => return unlimited.misfit(&format!("`{field}`"), value),
            "choices" if matches!(scalar, Scalar::Table | Scalar::Path) => "are not for a table or a path",
            "choices" if value.as_array().is_none_or(<[_]>::is_empty) => "must be an array that is not empty",
            "choices" => {
                let element = Self { min: self.min.clone(), max: self.max.clone(), ..unlimited };
                return elements(value).iter().find_map(|choice| element.misfit("a choice", choice));
            }
            // Packed, it stands on one line, where the parser allows fewer levels than under headers.
            "default" if Document::parse(None, &render::pair(&["a"], value)).is_err() => {
                "is nested too deeply"
            }
            "default" => return self.misfit("`default`", value),
            _ => return None,
        };
        Some((value, format!("`{field}` {problem}")))
    }

    fn misfit<'n>(&self, what: &str, node: &'n Node) -> Option<Mistake<'n>> {
        self.offender(node).map(|offender| (offender, format!("{what} {}", self.complaint(node, offender))))
    }
}

/// A misspelt `secret` counts, since a warning is easily missed and a leak cannot be taken back.
fn may_be_secret(fields: &Table) -> bool {
    let mut marks = fields.iter().filter(|(name, _)| nearest(name, FIELDS) == Some("secret"));
    marks.any(|(_, mark)| mark.value != Value::Boolean(false))
}

fn advice(typed: &str, known: &[&str]) -> String {
    nearest(typed, known.iter().copied()).map(|near| format!("; did you mean `{near}`?")).unwrap_or_default()
}
