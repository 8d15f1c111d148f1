//! UNSIGNED variables: how they are packed into words, and how they are reached.

use super::entity::Shape;
use super::reference::Reference;
use super::storage::Once;
use super::{Checked, Checker};
use crate::operator::Operator;
use crate::problem::Code;
use crate::span::Span;
use crate::syntax::ast::{Declarator, Name};
use crate::tree::{Address, Base, Bits, Form, Home, Packed, Place, Type, Value};

/// Where a run of bits goes. Places count from the first word that is not yet allocated.
#[derive(Clone, Copy)]
pub struct Packing {
    /// The bit at which the variable, or its element 0, starts. It may be negative.
    start: i32,
    /// The bit after its last.
    end: i32,
}

impl Packing {
    /// `used` bits of the last word are taken, or 0 if that word cannot be shared.
    pub fn of(shape: &Shape, width: u8, used: i32) -> Packing {
        let width = i32::from(width);
        let Some(bounds) = shape.bounds else {
            let fits = used + width <= if width <= 16 { 16 } else { 32 };
            return Packing::following(if fits { used } else { 0 }, width);
        };
        let first = bounds.lower * width;
        let start = if used > 0 && (used..16).contains(&first) { -16 } else { -(first & !15) };
        Packing { start, end: start + first + bounds.count * width }
    }

    /// For bits that come straight after those in use.
    pub fn following(used: i32, bits: i32) -> Packing {
        let start = if used > 0 { used - 16 } else { 0 };
        Packing { start, end: start + bits }
    }

    pub fn new_words(self) -> i32 {
        (self.end + 15).div_euclid(16)
    }

    pub fn used(self) -> i32 {
        self.end.rem_euclid(16)
    }

    pub fn offset_bytes(self) -> i32 {
        2 * self.start.div_euclid(16)
    }

    pub fn first_bit(self) -> u8 {
        self.start.rem_euclid(16) as u8
    }
}

/// Refuses what cannot be said of an UNSIGNED.
pub fn check_packable(shape: &Shape, item: &Declarator) -> Checked<()> {
    let message = match shape.packed_width() {
        Some(_) if item.is_indirect() => "an UNSIGNED cannot be indirect",
        Some(_) if item.tail.is_some() => "an UNSIGNED cannot be initialised or equivalenced",
        Some(width) if shape.bounds.is_some() && ![1, 2, 4, 8].contains(&width) => {
            "the elements of an UNSIGNED array have 1, 2, 4 or 8 bits"
        }
        _ => return Ok(()),
    };
    Err(Code::BadDeclaration.at(item.name.span, message))
}

/// The bits of an UNSIGNED that lie in its first word.
fn leading_bits(shape: &Shape, width: u8) -> Bits {
    Bits { left: shape.first_bit, right: (shape.first_bit + width - 1).min(15) }
}

impl<'a> Checker<'a, '_> {
    pub(super) fn packed_variable(&mut self, name: Name, shape: Shape, width: u8) -> Checked<()> {
        let packing = Packing::of(&shape, width, self.packing.map_or(0, |(_, used)| used));
        let first_new = match self.packing {
            Some((last, _)) if packing.new_words() == 0 => last.plus(1),
            _ => self.allocate_primary(name, packing.new_words())?,
        };
        self.packing = Some((first_new.plus(packing.new_words() - 1), packing.used()));
        let shape = Shape { first_bit: packing.first_bit(), ..shape };
        let address = Address::from(first_new).plus(packing.offset_bytes());
        self.declare_variable(self.new_variable(name, shape, address));
        Ok(())
    }

    pub(super) fn packed_element(
        &mut self,
        array: Reference<'a>,
        width: u8,
        index: Value<'a>,
        span: Span,
    ) -> Checked<Reference<'a>> {
        if array.shape.bounds.is_none() || array.packed_index.is_some() || array.shape.first_bit > 0
        {
            return Err(Code::TypeMismatch.at(span, "only an array of UNSIGNED can be indexed"));
        }
        let index = self.expect(index, span, Type::Int, "an index")?;
        let Some(number) = index.constant() else {
            return Ok(Reference { packed_index: Some(index), offset: None, ..array });
        };
        let element = Packing { start: number as i32 * i32::from(width), end: 0 };
        Ok(Reference {
            shape: Shape { first_bit: element.first_bit(), ..array.shape },
            address: array.address.plus(element.offset_bytes()),
            offset: array.offset.map(|offset| offset.wrapping_add(element.offset_bytes())),
            ..array
        })
    }

    /// The word that holds element `index` of an array.
    fn word_of(&self, array: Address<'a>, width: u8, index: Value<'a>) -> Address<'a> {
        let words = self.tree.shifted(Operator::ShiftRight, index, (16 / width).ilog2().into());
        self.tree.indexed(array, words, 2)
    }

    /// The bits to the right of element `index` in its word.
    fn shift_of(&self, width: u8, index: Value<'a>) -> Value<'a> {
        let reversed = self.tree.binary(Operator::BitXor, index, self.tree.int(-1));
        self.tree.scaled(self.tree.masked(reversed, u16::from(16 / width - 1)), width.into())
    }

    pub(super) fn packed_value(&mut self, reference: &Reference<'a>, width: u8) -> Value<'a> {
        let (tree, Reference { address, shape, .. }) = (self.tree, reference);
        if let Some(index) = reference.packed_index {
            let Once { first, again } = self.once(index);
            let word = tree.load_from(self.word_of(*address, width, first), Type::Int);
            let shifted = tree.binary(Operator::LogicalRight, word, self.shift_of(width, again));
            return tree.masked(shifted, (1 << width) - 1);
        }
        if width <= 16 {
            return tree.extract(tree.load_from(*address, Type::Int), leading_bits(shape, width));
        }
        let words = tree.load_from(*address, Type::Long);
        let at_left = tree.shifted(Operator::LogicalLeft, words, shape.first_bit.into());
        tree.shifted(Operator::LogicalRight, at_left, 32 - i64::from(width))
    }

    pub(super) fn packed_place(&mut self, reference: &Reference<'a>, width: u8) -> Place<'a> {
        let (tree, Reference { address, shape, .. }) = (self.tree, reference);
        let field = |address, bits| Place { bits: Some(bits), ..Place::memory(address, Type::Int) };
        let packed = if let Some(index) = reference.packed_index {
            let Once { first, again } = self.once(index);
            let mask = tree.int((1 << width) - 1);
            let mask = tree.binary(Operator::LogicalLeft, mask, self.shift_of(width, again));
            Packed::Indexed {
                shift: self.shift_of(width, first),
                mask,
                word: self.word_of(*address, width, again),
            }
        } else if width > 16 {
            let (first, again) = self.address_once(address);
            let low_bits = shape.first_bit + width - 16;
            let low = field(first.plus(2), Bits { left: 0, right: low_bits - 1 });
            Packed::Split { high: field(again, leading_bits(shape, width)), low, low_bits }
        } else {
            return field(*address, leading_bits(shape, width));
        };
        Place { home: Home::Packed(tree.alloc(packed)), ty: Type::Unsigned(width), bits: None }
    }

    /// As [`Self::once`], for the address of a word.
    fn address_once(&mut self, address: &Address<'a>) -> (Address<'a>, Address<'a>) {
        if address.cell().is_some() {
            return (*address, *address);
        }
        let form = if address.is_extended() { Form::Extended } else { Form::Word };
        let Once { first, again } = self.once(self.tree.address(address, form));
        [first, again].map(|pointer| Base::Pointer(pointer, form, address.space()).into()).into()
    }
}
