//! A hash of a value as its type shows it: every field's name and type, and every number and text.
//!
//! A value that decodes to the same fingerprint is the value that was stored. Lists and maps count in any
//! order, since a hash set looks like a list.

use std::any::type_name;

use serde_core::ser::{self, Serialize};
use twox_hash::XxHash3_64;

use super::canonical::Refusal;

/// Whether Rust's names of types count. They tell modules apart, but each compiler may spell them otherwise.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TypeNames {
    Included,
    #[cfg_attr(not(feature = "shared"), allow(dead_code))]
    LeftOut,
}

pub(crate) fn of<T: Serialize + ?Sized>(value: &T, names: TypeNames) -> Print {
    value.serialize(names)
}

type Print = Result<u64, Refusal>;

#[inline]
pub(crate) fn mix(left: u64, right: u64) -> u64 {
    let mixed = (left.rotate_left(23) ^ right).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9)
}

#[inline]
pub(super) fn text(text: &str) -> u64 {
    XxHash3_64::oneshot(text.as_bytes())
}

impl TypeNames {
    #[inline]
    pub(super) fn of<T: ?Sized>(self) -> u64 {
        if self == Self::Included { text(type_name::<T>()) } else { 0 }
    }

    fn open(self, name: &str, variant: &str) -> Result<Compound, Refusal> {
        Ok(Compound { names: self, ordered: mix(text(name), text(variant)), sum: 0, key: 0 })
    }
}

macro_rules! scalars {
    ($($method:ident $type:ty: $kind:literal $bits:expr,)*) => {$(
        #[inline]
        fn $method(self, value: $type) -> Print {
            Ok(mix($kind, $bits(value)))
        }
    )*};
}

fn wide(integer: u128) -> u64 {
    mix(integer as u64, (integer >> 64) as u64)
}

impl ser::Serializer for TypeNames {
    type Ok = u64;
    type Error = Refusal;
    type SerializeSeq = Compound;
    type SerializeTuple = Compound;
    type SerializeTupleStruct = Compound;
    type SerializeTupleVariant = Compound;
    type SerializeMap = Compound;
    type SerializeStruct = Compound;
    type SerializeStructVariant = Compound;

    scalars! {
        serialize_bool bool: 1 u64::from, serialize_char char: 2 u64::from,
        serialize_u8 u8: 3 u64::from, serialize_u16 u16: 4 u64::from, serialize_u32 u32: 5 u64::from,
        serialize_u64 u64: 6 u64::from, serialize_u128 u128: 7 wide,
        serialize_i8 i8: 8 |it| it as u64, serialize_i16 i16: 9 |it| it as u64, serialize_i32 i32: 10 |it| it as u64,
        serialize_i64 i64: 11 |it| it as u64, serialize_i128 i128: 12 |it| wide(it as u128),
        serialize_f32 f32: 13 |it| f32::to_bits(it).into(), serialize_f64 f64: 14 f64::to_bits,
        serialize_str &str: 15 text, serialize_bytes &[u8]: 16 XxHash3_64::oneshot,
        serialize_unit_struct &'static str: 17 text,
    }

    fn serialize_unit(self) -> Print {
        Ok(mix(18, 0))
    }

    fn serialize_none(self) -> Print {
        Ok(mix(19, 0))
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Print {
        Ok(mix(20, value.serialize(self)?))
    }

    fn serialize_unit_variant(self, name: &'static str, _: u32, variant: &'static str) -> Print {
        Ok(mix(text(name), text(variant)))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: &'static str, value: &T) -> Print {
        self.serialize_newtype_variant(name, 0, "", value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Print {
        let mut compound = self.open(name, variant)?;
        compound.field("", value).and_then(|()| compound.close())
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Compound, Refusal> {
        self.open("[]", "")
    }

    fn serialize_tuple(self, _: usize) -> Result<Compound, Refusal> {
        self.open("()", "")
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Compound, Refusal> {
        self.open("{}", "")
    }

    fn serialize_tuple_struct(self, name: &'static str, _: usize) -> Result<Compound, Refusal> {
        self.open(name, "")
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Compound, Refusal> {
        self.open(name, "")
    }

    fn serialize_tuple_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Compound, Refusal> {
        self.open(name, variant)
    }

    fn serialize_struct_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Compound, Refusal> {
        self.open(name, variant)
    }
}

pub(crate) struct Compound {
    names: TypeNames,
    ordered: u64,
    /// Of the parts whose order does not count.
    sum: u64,
    /// Of the map's key that came last.
    key: u64,
}

impl Compound {
    #[inline]
    fn field<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Result<(), Refusal> {
        self.ordered =
            mix(mix(self.ordered, text(name) ^ self.names.of::<T>()), value.serialize(self.names)?);
        Ok(())
    }

    #[inline]
    fn element<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Refusal> {
        self.sum = self.sum.wrapping_add(mix(self.key, value.serialize(self.names)?));
        Ok(())
    }

    fn close(self) -> Print {
        Ok(mix(self.ordered, self.sum))
    }
}

macro_rules! compounds {
    ($($kind:ident { $($methods:tt)* })*) => {$(
        impl ser::$kind for Compound {
            type Ok = u64;
            type Error = Refusal;

            $($methods)*

            fn end(self) -> Print {
                self.close()
            }
        }
    )*};
}

macro_rules! unnamed {
    ($method:ident) => {
        fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Refusal> {
            self.field("", value)
        }
    };
}

macro_rules! named {
    () => {
        fn serialize_field<T: Serialize + ?Sized>(
            &mut self,
            name: &'static str,
            value: &T,
        ) -> Result<(), Refusal> {
            self.field(name, value)
        }

        fn skip_field(&mut self, name: &'static str) -> Result<(), Refusal> {
            self.field(name, &())
        }
    };
}

compounds! {
    SerializeSeq {
        #[inline]
        fn serialize_element<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Refusal> {
            self.element(value)
        }
    }
    SerializeMap {
        fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Refusal> {
            key.serialize(self.names).map(|print| self.key = print)
        }

        fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Refusal> {
            self.key ^= self.names.of::<T>();
            self.element(value)
        }
    }
    SerializeTuple { unnamed!(serialize_element); }
    SerializeTupleStruct { unnamed!(serialize_field); }
    SerializeTupleVariant { unnamed!(serialize_field); }
    SerializeStruct { named!(); }
    SerializeStructVariant { named!(); }
}
