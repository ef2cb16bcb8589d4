//! Declarations as one string, which a macro hands to the program.
//!
//! A macro cannot define an item that all its calls share. An array of structs at each call would cost every call the
//! time to check it, and every start of the program its relocations. A string costs neither. It is a digest, and then
//! TOML with the same fields as in a manifest.

use super::declaration::{Declaration, Declarations};
use super::kind::Type;
use super::measures::mark_measure;
use super::nested::elements;
use crate::preferences::DottedKey;
use crate::{Document, Layer, Node, Origin, SmallHash, Table, Value, render};

const DIGEST_LENGTH: usize = 16;

impl Declarations {
    /// Empty if nothing is declared.
    pub fn pack(&self) -> String {
        let text: String = self.iter().map(Declaration::to_toml).collect();
        if self.is_empty() { text } else { format!("{:016x}{text}", SmallHash::of(text.as_bytes())) }
    }

    /// The short start of `packed` that tells it from any other.
    #[inline]
    pub fn digest(packed: &str) -> &str {
        packed.get(..DIGEST_LENGTH).unwrap_or_default()
    }

    /// Undoes [`pack`](Self::pack).
    pub fn unpack(packed: &str) -> Self {
        let root = Document::parse(None, packed.get(DIGEST_LENGTH..).unwrap_or_default()).unwrap_or_default();
        let unpack =
            |fields| Declaration::of_fields(texts(fields, "key").map(String::from).collect(), fields);
        Self(list(&root, "declared").iter().filter_map(Node::as_table).map(unpack).collect())
    }
}

impl Declaration {
    /// Takes a declaration's fields unchecked, and passes over what has the wrong form.
    pub(super) fn of_fields(key: Vec<String>, fields: &Table) -> Self {
        let text = |name| fields.get(name).and_then(Node::as_str);
        let kind = text("type").map_or(Type::STRING, |name| Type::parse(name).unwrap_or(Type::ANY));
        let mut default = fields.get("default").cloned();
        if let Some(default) = &mut default {
            default.set_origin(&Origin { layer: Layer::Default, ..Origin::default() });
            mark_measure(kind.scalar, default);
        }
        Self {
            key,
            kind,
            default,
            min: fields.get("min").cloned(),
            max: fields.get("max").cloned(),
            choices: list(fields, "choices").to_vec(),
            was: texts(fields, "was").filter_map(|key| Some(DottedKey::parse(key).ok()?.to_path())).collect(),
            is_secret: fields.get("secret").and_then(Node::as_bool) == Some(true),
            deprecated: text("deprecated").map(String::from),
            doc: text("doc").unwrap_or_default().to_owned(),
        }
    }

    fn to_toml(&self) -> String {
        let array = |nodes: Vec<Node>| (!nodes.is_empty()).then(|| Value::Array(nodes).into());
        let fields = [
            ("key", array(self.key.iter().map(|part| part.as_str().into()).collect())),
            ("type", Some(self.kind.to_string().as_str().into())),
            ("default", self.default.clone()),
            ("min", self.min.clone()),
            ("max", self.max.clone()),
            ("choices", array(self.choices.clone())),
            ("was", array(self.was.iter().map(|key| render::dotted(key).as_str().into()).collect())),
            ("secret", self.is_secret.then(|| Value::Boolean(true).into())),
            ("deprecated", self.deprecated.as_deref().map(Node::from)),
            ("doc", (!self.doc.is_empty()).then(|| self.doc.as_str().into())),
        ];
        let lines =
            fields.iter().filter_map(|(name, node)| Some(render::pair(&[name], node.as_ref()?) + "\n"));
        lines.fold("[[declared]]\n".to_owned(), |text, line| text + &line)
    }
}

fn list<'t>(table: &'t Table, name: &str) -> &'t [Node] {
    table.get(name).map(elements).unwrap_or_default()
}

fn texts<'t>(table: &'t Table, name: &str) -> impl Iterator<Item = &'t str> {
    list(table, name).iter().filter_map(Node::as_str)
}
