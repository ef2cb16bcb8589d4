//! Any serde format into preferences.

use std::fmt;

use scratch_manifest::{Node, Table, Value};
use serde_core::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::DATETIME_FIELD;

/// Reads whatever is there. A null is `None`.
#[derive(Clone, Copy)]
pub(crate) struct AnyNode;

type Imported<E> = Result<Option<Node>, E>;

impl<'de> DeserializeSeed<'de> for AnyNode {
    type Value = Option<Node>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Imported<D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for AnyNode {
    type Value = Option<Node>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value that TOML can hold")
    }

    fn visit_unit<E: de::Error>(self) -> Imported<E> {
        Ok(None)
    }

    fn visit_bool<E: de::Error>(self, boolean: bool) -> Imported<E> {
        Ok(Some(Value::Boolean(boolean).into()))
    }

    fn visit_i64<E: de::Error>(self, integer: i64) -> Imported<E> {
        Ok(Some(Value::Integer(integer).into()))
    }

    fn visit_u64<E: de::Error>(self, integer: u64) -> Imported<E> {
        integer.try_into().map_or_else(|_| self.visit_str(&integer.to_string()), |it| self.visit_i64(it))
    }

    fn visit_f64<E: de::Error>(self, float: f64) -> Imported<E> {
        Ok(Some(Value::Float(float).into()))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Imported<E> {
        Ok(Some(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Imported<A::Error> {
        let mut elements = Vec::new();
        while let Some(element) = access.next_element_seed(self)? {
            elements.push(element.ok_or_else(|| de::Error::custom("an array cannot hold a null"))?);
        }
        Ok(Some(Value::Array(elements).into()))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Imported<A::Error> {
        let mut table = Table::default();
        while let Some(key) = access.next_key::<String>()? {
            access.next_value_seed(self)?.into_iter().for_each(|node| table.insert(key.as_str(), node));
        }
        let datetime = table.get(DATETIME_FIELD).and_then(|text| text.as_str()?.parse().ok());
        Ok(Some(datetime.map_or(Value::Table(table), Value::Datetime).into()))
    }
}
