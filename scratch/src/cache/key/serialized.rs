//! A value as serde writes it, in the bytes that a derived key of its shape has.

use serde_core::de::value::Error as Refusal;
use serde_core::ser::{self, Serialize};

use super::writer::{KeyWriter, Mark};
use crate::{Error, ErrorKind};

#[inline]
pub(super) fn write(value: &(impl Serialize + ?Sized), key: &mut KeyWriter) {
    if let Err(refusal) = value.serialize(Writer(key)) {
        key.failure = Some(Error::new(ErrorKind::InvalidKey, format!("cannot serialize a key: {refusal}")));
    }
}

struct Writer<'a>(&'a mut KeyWriter);

type Written = Result<(), Refusal>;
type Name = &'static str;

/// Each method with its arguments, and the marks that it writes. Then it `ends`, `opens` a compound, or `wraps` a value.
macro_rules! methods {
    ($key:ident: $($then:ident $method:ident($($argument:tt: $type:ty),*) => $marks:expr;)*) => {
        $(methods!(@$then $key $method($($argument: $type),*) $marks);)*
    };
    (@ends $key:ident $method:ident($($argument:tt)*) $marks:expr) => {
        #[inline]
        fn $method(self, $($argument)*) -> Written {
            let $key = self.0;
            $marks;
            Ok(())
        }
    };
    (@opens $key:ident $method:ident($($argument:tt)*) $marks:expr) => {
        fn $method(self, $($argument)*) -> Result<Self, Refusal> {
            let $key = self.0;
            Ok(Self($marks))
        }
    };
    (@wraps $key:ident $method:ident($($argument:tt: $type:ty),*) $marks:expr) => {
        fn $method<T: Serialize + ?Sized>(self, $($argument: $type,)* value: &T) -> Written {
            let $key = self.0;
            value.serialize(Self($marks))
        }
    };
}

impl ser::Serializer for Writer<'_> {
    type Ok = ();
    type Error = Refusal;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    methods! { key:
        ends serialize_bool(boolean: bool) => key.number(Mark::Boolean, boolean.into());
        ends serialize_u8(number: u8) => key.number(Mark::Natural, number.into());
        ends serialize_u16(number: u16) => key.number(Mark::Natural, number.into());
        ends serialize_u32(number: u32) => key.number(Mark::Natural, number.into());
        ends serialize_u64(number: u64) => key.number(Mark::Natural, number.into());
        ends serialize_u128(number: u128) => key.number(Mark::Natural, number);
        ends serialize_i8(number: i8) => signed(key, number.into());
        ends serialize_i16(number: i16) => signed(key, number.into());
        ends serialize_i32(number: i32) => signed(key, number.into());
        ends serialize_i64(number: i64) => signed(key, number.into());
        ends serialize_i128(number: i128) => signed(key, number);
        ends serialize_f32(number: f32) => key.slice(Mark::Float, &f64::from(number).to_le_bytes());
        ends serialize_f64(number: f64) => key.slice(Mark::Float, &number.to_le_bytes());
        ends serialize_char(letter: char) => key.slice(Mark::Text, letter.encode_utf8(&mut [0; 4]).as_bytes());
        ends serialize_str(text: &str) => key.slice(Mark::Text, text.as_bytes());
        ends serialize_bytes(bytes: &[u8]) => key.slice(Mark::Bytes, bytes);
        ends serialize_none() => key.mark(Mark::None);
        ends serialize_unit() => key.mark(Mark::Unit);
        ends serialize_unit_struct(name: Name) => key.name(name).mark(Mark::Unit);
        ends serialize_unit_variant(name: Name, _: u32, variant: Name) => key.name(name).name(variant).mark(Mark::Unit);
        wraps serialize_some() => key.mark(Mark::Some);
        wraps serialize_newtype_struct(name: Name) => key.name(name);
        wraps serialize_newtype_variant(name: Name, _: u32, variant: Name) => key.name(name).name(variant);
        opens serialize_seq(_: Option<usize>) => key.mark(Mark::List);
        opens serialize_tuple(_: usize) => key.mark(Mark::List);
        opens serialize_map(_: Option<usize>) => key.mark(Mark::Map);
        opens serialize_tuple_struct(name: Name, _: usize) => key.name(name).mark(Mark::List);
        opens serialize_struct(name: Name, _: usize) => key.name(name).mark(Mark::Map);
        opens serialize_tuple_variant(name: Name, _: u32, variant: Name, _: usize) =>
            key.name(name).name(variant).mark(Mark::List);
        opens serialize_struct_variant(name: Name, _: u32, variant: Name, _: usize) =>
            key.name(name).name(variant).mark(Mark::Map);
    }
}

#[inline]
fn signed(key: &mut KeyWriter, number: i128) {
    key.number(if number < 0 { Mark::Negative } else { Mark::Natural }, number.unsigned_abs());
}

macro_rules! compounds {
    ($($kind:ident: $($method:ident $(($field:ident))?),*;)*) => {$(
        impl ser::$kind for Writer<'_> {
            type Ok = ();
            type Error = Refusal;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $($field: Name,)? value: &T) -> Written {
                $($field.serialize(Writer(self.0))?;)?
                value.serialize(Writer(self.0))
            })*

            fn end(self) -> Written {
                self.0.mark(Mark::End);
                Ok(())
            }
        }
    )*};
}

compounds! {
    SerializeSeq: serialize_element;
    SerializeTuple: serialize_element;
    SerializeTupleStruct: serialize_field;
    SerializeTupleVariant: serialize_field;
    SerializeMap: serialize_key, serialize_value;
    SerializeStruct: serialize_field(field);
    SerializeStructVariant: serialize_field(field);
}
