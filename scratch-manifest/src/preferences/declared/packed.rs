//! Declarations as one string, which a macro hands to the program.
//!
//! A macro cannot define an item that all its calls share. An array of structs at each call would cost
//! every call the time to check it, and every start of the program its relocations. A string costs
//! neither, and the linker keeps one copy. Each item is a letter, a length, a colon, and that many
//! bytes or items.

use super::declaration::{Declaration, Declarations};
use super::kind::Type;
use crate::{Layer, Node, Origin, Table, Value};

impl Declarations {
    /// Empty if nothing is declared.
    pub fn pack(&self) -> String {
        let key = |key: &Vec<String>| array(key.iter().map(|part| part.as_str().into()).collect());
        let mut packed = String::new();
        for it in self.iter() {
            let fields = [
                key(&it.key),
                it.kind.to_string().as_str().into(),
                array(it.default.as_slice().to_vec()),
                array(it.min.as_slice().to_vec()),
                array(it.max.as_slice().to_vec()),
                array(it.choices.clone()),
                array(it.was.iter().map(key).collect()),
                Value::Boolean(it.is_secret).into(),
                array(it.deprecated.iter().map(|advice| advice.as_str().into()).collect()),
                it.doc.as_str().into(),
            ];
            fields.iter().for_each(|field| write(&mut packed, field));
        }
        packed
    }

    /// Undoes [`pack`](Self::pack).
    pub fn unpack(packed: &str) -> Self {
        let mut reader = Reader(packed);
        let mut declarations = Vec::new();
        while let Some(declaration) = reader.declaration() {
            declarations.push(declaration);
        }
        Self(declarations)
    }
}

fn array(elements: Vec<Node>) -> Node {
    Value::Array(elements).into()
}

fn write(packed: &mut String, node: &Node) {
    let (letter, text) = match &node.value {
        Value::String(text) => ('s', text.clone()),
        Value::Integer(integer) => ('i', integer.to_string()),
        Value::Float(float) => ('f', (float.to_bits() as i64).to_string()),
        Value::Boolean(boolean) => ('b', if *boolean { "1" } else { "" }.to_owned()),
        Value::Datetime(datetime) => ('d', datetime.to_string()),
        Value::Array(elements) => {
            *packed += &format!("a{}:", elements.len());
            return elements.iter().for_each(|element| write(packed, element));
        }
        Value::Table(table) => {
            *packed += &format!("t{}:", table.len());
            for (key, node) in table.iter() {
                write(packed, &key.into());
                write(packed, node);
            }
            return;
        }
    };
    *packed += &format!("{letter}{}:{text}", text.len());
}

struct Reader<'a>(&'a str);

impl Reader<'_> {
    fn declaration(&mut self) -> Option<Declaration> {
        let texts =
            |nodes: &[Node]| nodes.iter().filter_map(Node::as_str).map(str::to_owned).collect::<Vec<_>>();
        Some(Declaration {
            key: texts(&self.array()?),
            kind: Type::parse(self.node()?.as_str()?)?,
            default: self.array()?.pop(),
            min: self.array()?.pop(),
            max: self.array()?.pop(),
            choices: self.array()?,
            was: self.array()?.iter().filter_map(Node::as_array).map(texts).collect(),
            is_secret: self.node()?.value == Value::Boolean(true),
            deprecated: texts(&self.array()?).pop(),
            doc: self.node()?.as_str()?.to_owned(),
        })
    }

    fn array(&mut self) -> Option<Vec<Node>> {
        if let Value::Array(elements) = self.node()?.value { Some(elements) } else { None }
    }

    fn node(&mut self) -> Option<Node> {
        let (head, rest) = self.0.split_once(':')?;
        let (letter, length) = head.split_at_checked(1)?;
        let length: usize = length.parse().ok()?;
        let text;
        (text, self.0) = rest.split_at_checked(if matches!(letter, "a" | "t") { 0 } else { length })?;
        let value = match letter {
            "s" => Value::String(text.to_owned()),
            "i" => Value::Integer(text.parse().ok()?),
            "f" => Value::Float(f64::from_bits(text.parse::<i64>().ok()? as u64)),
            "b" => Value::Boolean(length > 0),
            "d" => Value::Datetime(text.parse().ok()?),
            "a" => {
                let mut elements = Vec::new();
                for _ in 0..length {
                    elements.push(self.node()?);
                }
                Value::Array(elements)
            }
            _ => {
                let mut table = Table::default();
                for _ in 0..length {
                    table.insert(self.node()?.as_str()?, self.node()?);
                }
                Value::Table(table)
            }
        };
        Some(Node { origin: Origin { layer: Layer::Default, ..Origin::default() }, ..value.into() })
    }
}
