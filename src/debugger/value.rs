//! What an expression gives: a number, or a reference to data of any of TAL's types.

use taltc_tal::index::{Element, Form, Index, Meaning, Shape, Space, Type};

use super::Answer;
use crate::number::Number;

#[derive(Clone, Copy)]
pub enum Value<'a> {
    Number(Number),
    Stored(Reference<'a>),
}

impl Value<'_> {
    pub fn int(number: i64) -> Self {
        Value::Number(Number::Whole(number))
    }
}

/// Element 0 of a variable or an item, or any one element.
#[derive(Clone, Copy)]
pub struct Reference<'a> {
    /// Has its layouts.
    pub index: Option<&'a Index>,
    pub space: Space,
    pub byte: u32,
    pub shape: Shape,
    /// Of the pointer that it was reached through.
    pub form: Option<Form>,
    /// The first of the elements that it stands for and their number, if it stands for several.
    pub count: Option<(i32, i32)>,
    /// If it was reached from a routine's variable: the least that L, and then S, are while that exists.
    pub frame: Option<(u16, u16)>,
    /// The byte at which the pointer is, if it is just what that points at.
    pub pointer: Option<(Space, u32)>,
}

impl<'a> Reference<'a> {
    pub fn new(index: Option<&'a Index>, space: Space, byte: u32, shape: Shape) -> Reference<'a> {
        let count = shape.bounds.map(|bounds| (bounds.lower, bounds.count));
        Reference { index, space, byte: 0, shape, form: None, count, frame: None, pointer: None }
            .at(byte)
    }

    /// Addresses wrap round, as the machine's do.
    pub fn at(self, byte: u32) -> Reference<'a> {
        Reference {
            byte: byte % (1 << if self.form == Some(Form::Byte) { 16 } else { 17 }),
            ..self
        }
    }

    pub fn run_of(self, count: i32) -> Reference<'a> {
        Reference { count: Some((0, count)), ..self }
    }

    fn stride(&self) -> i32 {
        match (self.shape.element, self.index) {
            (Element::Scalar(ty), _) => ty.bytes(),
            (element, index) => index.map_or(0, |index| index.stride(element)),
        }
    }

    pub fn element(mut self, number: i32) -> Reference<'a> {
        (self.count, self.pointer) = (None, None);
        let Some(width) = self.shape.packed_width() else {
            return self.at(self.byte.wrapping_add_signed(number.wrapping_mul(self.stride())));
        };
        let bit = number.wrapping_mul(width.into()).wrapping_add(self.shape.first_bit.into());
        self.shape.first_bit = bit.rem_euclid(16) as u8;
        self.at(self.byte.wrapping_add_signed(2 * bit.div_euclid(16)))
    }

    /// The words that it lies in, if they are few enough to count in 16 bits.
    pub fn words(&self) -> impl Iterator<Item = u16> + use<> {
        let (lower, count) = self.count.unwrap_or((0, 1));
        let first = self.element(lower);
        let bits = match self.shape.packed_width() {
            Some(width) => i64::from(first.shape.first_bit) + i64::from(width) * i64::from(count),
            None => 8 * (i64::from(first.byte % 2) + i64::from(self.stride()) * i64::from(count)),
        };
        (0..(bits + 15) / 16).map(move |offset| (i64::from(first.byte / 2) + offset) as u16)
    }

    /// Each item's name, and the item or its pointer.
    pub fn items(&self) -> impl Iterator<Item = (&'a str, Reference<'a>)> + use<'a> {
        let whole = *self;
        let ids = self.index.into_iter().flat_map(move |index| {
            index.items(whole.shape).iter().map(|&id| &index.definitions[id])
        });
        ids.filter_map(move |item| {
            let Meaning::Item(shape, offset) = item.meaning else { return None };
            let count = shape.bounds.map(|bounds| (bounds.lower, bounds.count));
            let part = Reference { shape, count, pointer: None, ..whole };
            Some((item.name.as_str(), part.at(whole.byte.wrapping_add_signed(offset))))
        })
    }

    /// `.<left:right>`
    pub fn field(self, left: u8, right: u8) -> Answer<Reference<'a>> {
        let first_bit = match self.shape.element {
            Element::Scalar(Type::Int) => left,
            Element::Scalar(Type::String) if left >= 8 => left - 8 + 8 * (self.byte % 2) as u8,
            _ => return Err("only an INT, or a STRING from bit 8 on, has bit fields".into()),
        };
        let shape = Shape { first_bit, ..Shape::simple(Type::Unsigned(right - left + 1)) };
        Ok(Reference { shape, count: None, ..self }.at(self.byte & !1))
    }

    /// The pointer that it was reached through.
    pub fn holder(self) -> Option<Reference<'a>> {
        let ((space, byte), shape) = (self.pointer?, Shape::simple(self.form?.ty()));
        Some(Reference { frame: self.frame, ..Reference::new(self.index, space, byte, shape) })
    }

    /// What `@` gives.
    pub fn address(&self) -> i64 {
        match self.form {
            Some(Form::Extended) => (self.space as i64) << 17 | i64::from(self.byte),
            _ if self.shape.is_byte_addressed => i64::from(self.byte % (1 << 16)),
            _ => i64::from(self.byte / 2),
        }
    }
}
