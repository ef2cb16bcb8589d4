//! Preferences into any serde format.

use scratch_manifest::{Table, Value};
use serde_core::ser::{SerializeMap, SerializeStruct};
use serde_core::{Serialize, Serializer};

use super::{DATETIME_FIELD, DATETIME_STRUCT};

pub(crate) fn table<S: Serializer>(table: &Table, serializer: S) -> Result<S::Ok, S::Error> {
    let table = table.as_map();
    // Without its length, a map looks like a struct with a flattened field.
    let mut map = serializer.serialize_map(Some(table.len()))?;
    table.iter().try_for_each(|(key, node)| map.serialize_entry(key, &Exported(&node.value)))?;
    map.end()
}

pub(crate) struct Exported<'a>(pub(crate) &'a Value);

impl Serialize for Exported<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::String(text) => serializer.serialize_str(text),
            Value::Integer(integer) => serializer.serialize_i64(*integer),
            Value::Float(float) => serializer.serialize_f64(*float),
            Value::Boolean(boolean) => serializer.serialize_bool(*boolean),
            Value::Datetime(datetime) => {
                let mut wrapper = serializer.serialize_struct(DATETIME_STRUCT, 1)?;
                wrapper.serialize_field(DATETIME_FIELD, &datetime.to_string())?;
                wrapper.end()
            }
            Value::Array(elements) => {
                serializer.collect_seq(elements.iter().map(|node| Exported(&node.value)))
            }
            Value::Table(nested) => table(nested, serializer),
        }
    }
}
