//! Any serializable value as bytes that are equal just when the values are. They are never read back.

use std::fmt;

use serde_core::ser::{self, Serialize};

/// What counts as equal. Maps are equal in any order.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Equality {
    /// `1u8` is `1i64`, so that the type of a literal does not make another key.
    OfKeys,
    Exact,
    /// Exact but for the order of lists, since a hash set looks like one.
    Unordered,
}

pub(crate) fn append<T: Serialize + ?Sized>(
    bytes: &mut Vec<u8>,
    value: &T,
    equality: Equality,
) -> Result<(), Refusal> {
    value.serialize(Writer { bytes, equality })
}

/// The value's own `Serialize` failed.
#[derive(Debug)]
pub(crate) struct Refusal(String);

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Refusal {}

impl ser::Error for Refusal {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(message.to_string())
    }
}

/// Each value starts with one of these. Released programs depend on the numbers.
#[derive(Clone, Copy)]
enum Mark {
    End = 0,
    Boolean = 1,
    Natural = 2,
    Negative = 3,
    Float = 4,
    Text = 5,
    Bytes = 6,
    None = 7,
    Some = 8,
    Unit = 9,
    Name = 10,
    List = 11,
    Map = 12,
    Width = 13,
}

struct Writer<'a> {
    bytes: &'a mut Vec<u8>,
    equality: Equality,
}

impl<'a> Writer<'a> {
    #[inline]
    fn number(&mut self, mark: Mark, mut number: u128) {
        self.bytes.push(mark as u8);
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    #[inline]
    fn width(&mut self, width: u8) {
        if self.equality != Equality::OfKeys && width != 0 {
            self.bytes.extend([Mark::Width as u8, width]);
        }
    }

    #[inline]
    fn slice(&mut self, mark: Mark, bytes: &[u8]) {
        self.number(mark, bytes.len() as u128);
        self.bytes.extend_from_slice(bytes);
    }

    fn named(mut self, name: &str) -> Self {
        self.slice(Mark::Name, name.as_bytes());
        self
    }

    #[inline]
    fn mark(self, mark: Mark) -> Self {
        self.bytes.push(mark as u8);
        self
    }

    fn open(self, mark: Mark, is_sorted: bool) -> Result<Compound<'a>, Refusal> {
        Ok(Compound { writer: self.mark(mark), starts: is_sorted.then(Vec::new) })
    }
}

macro_rules! integers {
    ($($method:ident $type:ident $width:literal,)*) => {$(
        #[inline]
        fn $method(mut self, integer: $type) -> Result<(), Refusal> {
            self.width($width);
            match u128::try_from(integer) {
                Ok(natural) => self.number(Mark::Natural, natural),
                Err(_) => self.number(Mark::Negative, (integer as i128).unsigned_abs()),
            }
            Ok(())
        }
    )*};
}

impl<'a> ser::Serializer for Writer<'a> {
    type Ok = ();
    type Error = Refusal;
    type SerializeSeq = Compound<'a>;
    type SerializeTuple = Compound<'a>;
    type SerializeTupleStruct = Compound<'a>;
    type SerializeTupleVariant = Compound<'a>;
    type SerializeMap = Compound<'a>;
    type SerializeStruct = Compound<'a>;
    type SerializeStructVariant = Compound<'a>;

    integers! {
        serialize_u8 u8 0, serialize_u16 u16 1, serialize_u32 u32 2, serialize_u64 u64 3, serialize_u128 u128 4,
        serialize_i8 i8 5, serialize_i16 i16 6, serialize_i32 i32 7, serialize_i64 i64 8, serialize_i128 i128 9,
    }

    fn serialize_bool(mut self, boolean: bool) -> Result<(), Refusal> {
        self.number(Mark::Boolean, boolean.into());
        Ok(())
    }

    fn serialize_f32(mut self, float: f32) -> Result<(), Refusal> {
        self.width(10);
        self.serialize_f64(float.into())
    }

    fn serialize_f64(mut self, float: f64) -> Result<(), Refusal> {
        self.slice(Mark::Float, &float.to_le_bytes());
        Ok(())
    }

    fn serialize_char(mut self, character: char) -> Result<(), Refusal> {
        self.width(11);
        self.serialize_str(character.encode_utf8(&mut [0; 4]))
    }

    #[inline]
    fn serialize_str(mut self, text: &str) -> Result<(), Refusal> {
        self.slice(Mark::Text, text.as_bytes());
        Ok(())
    }

    fn serialize_bytes(mut self, bytes: &[u8]) -> Result<(), Refusal> {
        self.slice(Mark::Bytes, bytes);
        Ok(())
    }

    fn serialize_none(self) -> Result<(), Refusal> {
        self.mark(Mark::None);
        Ok(())
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Refusal> {
        value.serialize(self.mark(Mark::Some))
    }

    fn serialize_unit(self) -> Result<(), Refusal> {
        self.mark(Mark::Unit);
        Ok(())
    }

    fn serialize_unit_struct(self, name: &'static str) -> Result<(), Refusal> {
        self.named(name).serialize_unit()
    }

    fn serialize_unit_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
    ) -> Result<(), Refusal> {
        self.named(name).named(variant).serialize_unit()
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        value: &T,
    ) -> Result<(), Refusal> {
        value.serialize(self.named(name))
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Result<(), Refusal> {
        value.serialize(self.named(name).named(variant))
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Compound<'a>, Refusal> {
        let is_sorted = self.equality == Equality::Unordered;
        self.open(Mark::List, is_sorted)
    }

    fn serialize_tuple(mut self, _: usize) -> Result<Compound<'a>, Refusal> {
        self.width(12);
        self.open(Mark::List, false)
    }

    fn serialize_tuple_struct(self, name: &'static str, _: usize) -> Result<Compound<'a>, Refusal> {
        self.named(name).open(Mark::List, false)
    }

    fn serialize_tuple_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Compound<'a>, Refusal> {
        self.named(name).named(variant).open(Mark::List, false)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Compound<'a>, Refusal> {
        self.open(Mark::Map, true)
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Compound<'a>, Refusal> {
        self.named(name).open(Mark::Map, false)
    }

    fn serialize_struct_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Compound<'a>, Refusal> {
        self.named(name).named(variant).open(Mark::Map, false)
    }
}

struct Compound<'a> {
    writer: Writer<'a>,
    /// Where each element starts, if they are to be sorted.
    starts: Option<Vec<usize>>,
}

impl Compound<'_> {
    #[inline]
    fn element<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Refusal> {
        if let Some(starts) = &mut self.starts {
            starts.push(self.writer.bytes.len());
        }
        self.continued(value)
    }

    #[inline]
    fn continued<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Refusal> {
        append(self.writer.bytes, value, self.writer.equality)
    }

    fn close(self) -> Result<(), Refusal> {
        let bytes = self.writer.bytes;
        if let Some(starts) = self.starts.filter(|starts| starts.len() > 1) {
            let ends = starts[1..].iter().copied().chain([bytes.len()]);
            let mut elements: Vec<&[u8]> =
                starts.iter().zip(ends).map(|(start, end)| &bytes[*start..end]).collect();
            elements.sort_unstable();
            let sorted = elements.concat();
            bytes[starts[0]..].copy_from_slice(&sorted);
        }
        bytes.push(Mark::End as u8);
        Ok(())
    }
}

macro_rules! compounds {
    ($($kind:ident $method:ident $(($name:ident))?,)*) => {$(
        impl ser::$kind for Compound<'_> {
            type Ok = ();
            type Error = Refusal;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? value: &T) -> Result<(), Refusal> {
                $(self.element($name)?;)?
                self.element(value)
            }

            fn end(self) -> Result<(), Refusal> {
                self.close()
            }
        }
    )*};
}

compounds! {
    SerializeSeq serialize_element,
    SerializeTuple serialize_element,
    SerializeTupleStruct serialize_field,
    SerializeTupleVariant serialize_field,
    SerializeStruct serialize_field(name),
    SerializeStructVariant serialize_field(name),
}

impl ser::SerializeMap for Compound<'_> {
    type Ok = ();
    type Error = Refusal;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Refusal> {
        self.element(key)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Refusal> {
        self.continued(value)
    }

    fn end(self) -> Result<(), Refusal> {
        self.close()
    }
}
