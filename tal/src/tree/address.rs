//! Where data is, and the arithmetic that turns that into an address. None of it can trap.

use taltc_asm::module::{self, BlockId, Label, Unit};

use super::{Kind, Run, Tree, Type, Value};
use crate::operator::Operator;

/// A word at a known distance from one of the machine's bases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    pub frame: Frame,
    pub offset: i32,
}

/// What the offset of a [`Cell`] counts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    /// The primary area of a block of globals.
    Block(BlockId),
    /// G\[0\]
    Global,
    /// SG\[0\]
    System,
    /// L
    Local,
    /// The data of the procedure's indirect arrays and structures.
    LocalSecondary,
    /// The subprocedure's return address.
    Sublocal,
    /// S, as it was when the statement began.
    Top,
}

impl Cell {
    pub fn new(frame: Frame, offset: i32) -> Cell {
        Cell { frame, offset }
    }

    pub fn plus(self, words: i32) -> Cell {
        Cell { offset: self.offset.wrapping_add(words), ..self }
    }

    pub fn space(self) -> Space {
        if self.frame == Frame::System { Space::System } else { Space::Data }
    }
}

/// The number is the segment's in an extended address, and the field's in a block instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    Data = 0,
    System = 1,
    Code = 2,
}

/// The kinds of address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Word,
    Byte,
    /// 32 bits: a segment and a byte.
    Extended,
}

impl Form {
    pub fn ty(self) -> Type {
        if self == Form::Extended { Type::Long } else { Type::Int }
    }

    /// The bytes from one address to the next.
    pub fn step(self) -> i32 {
        if self == Form::Word { 2 } else { 1 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Base<'a> {
    Cell(Cell),
    Pointer(Value<'a>, Form, Space),
    Code(Label),
}

/// A base, plus a constant, plus the indexes that are not constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Address<'a> {
    pub base: Base<'a>,
    /// In bytes.
    pub offset: i32,
    pub indexes: &'a [Index<'a>],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Index<'a> {
    pub value: Value<'a>,
    /// In bytes.
    pub stride: i32,
}

impl<'a> From<Base<'a>> for Address<'a> {
    fn from(base: Base<'a>) -> Self {
        Address { base, offset: 0, indexes: &[] }
    }
}

impl From<Cell> for Address<'_> {
    fn from(cell: Cell) -> Self {
        Base::Cell(cell).into()
    }
}

impl<'a> Address<'a> {
    pub fn plus(self, bytes: i32) -> Address<'a> {
        Address { offset: self.offset.wrapping_add(bytes), ..self }
    }

    pub fn space(&self) -> Space {
        match self.base {
            Base::Cell(cell) => cell.space(),
            Base::Pointer(_, _, space) => space,
            Base::Code(_) => Space::Code,
        }
    }

    pub fn is_extended(&self) -> bool {
        self.base_form() == Form::Extended
    }

    fn base_form(&self) -> Form {
        match self.base {
            Base::Pointer(_, form, _) => form,
            _ => Form::Word,
        }
    }

    /// The cell that this is the start of, if that is known.
    pub fn cell(&self) -> Option<Cell> {
        match self.base {
            Base::Cell(cell) if self.indexes.is_empty() && self.offset % 2 == 0 => {
                Some(cell.plus(self.offset / 2))
            }
            _ => None,
        }
    }

    /// Whether everything added to the base is a whole number of units of this many bytes.
    pub fn counts_in(&self, unit: i32) -> bool {
        self.offset % unit == 0 && self.indexes.iter().all(|index| index.stride % unit == 0)
    }

    pub(super) fn operands(&self) -> impl Iterator<Item = Value<'a>> {
        let pointer = match self.base {
            Base::Pointer(value, ..) => Some(value),
            _ => None,
        };
        pointer.into_iter().chain(self.indexes.iter().map(|index| index.value))
    }
}

impl<'a> Tree<'a> {
    /// The address of element `value` of the array at `address`.
    pub fn indexed(self, address: Address<'a>, value: Value<'a>, stride: i32) -> Address<'a> {
        let (variable, constant) = match value.kind {
            Kind::Constant(number) => (None, number),
            Kind::Binary(Operator::Add, a, b) => {
                b.constant().map_or((Some(value), 0), |n| (Some(a), n))
            }
            Kind::Binary(Operator::Subtract, a, b) => {
                b.constant().map_or((Some(value), 0), |n| (Some(a), -n))
            }
            _ => (Some(value), 0),
        };
        let address = address.plus((constant as i32).wrapping_mul(stride));
        let Some(value) = variable else { return address };
        let indexes = [address.indexes, &[Index { value, stride }]].concat();
        Address { indexes: self.list(&indexes), ..address }
    }

    /// What is added to the base, as an INT that counts units of this many bytes.
    pub fn displacement(self, address: &Address<'a>, unit: i32) -> Value<'a> {
        match address.indexes {
            [only] if address.offset == 0 => self.scaled(only.value, only.stride / unit),
            _ => self.displaced(self.int(0), address, unit),
        }
    }

    fn displaced(self, start: Value<'a>, address: &Address<'a>, unit: i32) -> Value<'a> {
        let constant = self.int((address.offset / unit).into());
        let terms =
            address.indexes.iter().map(|index| self.scaled(index.value, index.stride / unit));
        // A constant is free when it joins a known address, and cheap when it comes last.
        match start.kind {
            Kind::CellAddress(_) => terms.fold(self.sum(start, constant), |a, b| self.sum(a, b)),
            Kind::Constant(_) => {
                self.sum(terms.fold(self.int(0), |a, b| self.sum(a, b)), self.sum(start, constant))
            }
            _ => self.sum(terms.fold(start, |a, b| self.sum(a, b)), constant),
        }
    }

    /// Adds two parts of an address, leaving the indicators as they may fall.
    pub fn sum(self, a: Value<'a>, b: Value<'a>) -> Value<'a> {
        match (a.kind, b.kind) {
            (_, Kind::Constant(0)) => a,
            (Kind::Constant(0), _) => b,
            (Kind::Constant(a), Kind::Constant(n)) => self.constant(b.ty, a + n),
            (Kind::CellAddress(cell), Kind::Constant(n)) => self.cell_address(cell.plus(n as i32)),
            _ if a.ty == Type::Int => self.binary(Operator::UnsignedAdd, a, b),
            _ => self.binary(Operator::Add, a, b),
        }
    }

    /// Multiplies by a constant. An INT wraps.
    pub fn scaled(self, value: Value<'a>, factor: i32) -> Value<'a> {
        if factor.count_ones() == 1 {
            self.shifted(Operator::LogicalLeft, value, factor.ilog2().into())
        } else if value.ty == Type::Int {
            self.low(self.binary(Operator::UnsignedMultiply, value, self.int(factor.into())))
        } else {
            self.binary(Operator::Multiply, value, self.constant(Type::Long, factor.into()))
        }
    }

    pub fn cell_address(self, cell: Cell) -> Value<'a> {
        match cell.frame {
            Frame::Global | Frame::System => self.int(cell.offset.into()),
            _ => self.make(Type::Int, Kind::CellAddress(cell)),
        }
    }

    /// The address as a number of the given form. A standard form does not tell the space.
    pub fn address(self, address: &Address<'a>, form: Form) -> Value<'a> {
        let halved = |bytes| self.shifted(Operator::LogicalRight, bytes, 1);
        match (address.base_form(), form) {
            (Form::Extended, Form::Extended) => self.widely_displaced(self.base(address), address),
            (Form::Extended, Form::Byte) => self.low(self.address(address, Form::Extended)),
            (Form::Extended, Form::Word) => self.low(halved(self.address(address, Form::Extended))),
            (Form::Word, Form::Word) if address.counts_in(2) => {
                self.displaced(self.base(address), address, 2)
            }
            (_, Form::Word) => halved(self.address(address, Form::Byte)),
            (Form::Word, Form::Byte) => self.displaced(self.byte_base(address), address, 1),
            (Form::Byte, Form::Byte) => self.displaced(self.base(address), address, 1),
            (Form::Byte, Form::Extended) => {
                self.join(self.int(2 * address.space() as i64), self.address(address, Form::Byte))
            }
            (Form::Word, Form::Extended) => self.extend_word_address(address),
        }
    }

    pub fn run(self, start: &Address<'a>, form: Form) -> Run<'a> {
        Run { address: self.address(start, form), space: start.space() }
    }

    fn base(self, address: &Address<'a>) -> Value<'a> {
        match address.base {
            Base::Cell(cell) => self.cell_address(cell),
            Base::Pointer(value, ..) => value,
            Base::Code(label) => self.code_address(label, Unit::Word),
        }
    }

    fn byte_base(self, address: &Address<'a>) -> Value<'a> {
        match address.base {
            Base::Code(label) => self.code_address(label, Unit::Byte),
            _ => self.scaled(self.base(address), 2),
        }
    }

    pub fn code_address(self, label: Label, unit: Unit) -> Value<'a> {
        self.make(Type::Int, Kind::Linked(module::Value::Code { label, unit, offset: 0 }))
    }

    /// Word addresses wrap, so whole words are added before the address is widened, and a sum
    /// with an index of bytes is cut back to 17 bits.
    fn extend_word_address(self, address: &Address<'a>) -> Value<'a> {
        let even = address.indexes.iter().take_while(|index| index.stride % 2 == 0).count();
        let (word_indexes, byte_indexes) = address.indexes.split_at(even);
        let words = Address { offset: address.offset & !1, indexes: word_indexes, ..*address };
        let bytes = Address { offset: address.offset & 1, indexes: byte_indexes, ..*address };
        let (segment, word) = (address.space() as i64, self.address(&words, Form::Word));
        if byte_indexes.is_empty() {
            return self
                .widely_displaced(self.scaled(self.join(self.int(segment), word), 2), &bytes);
        }
        let sum = self.widely_displaced(self.scaled(self.join(self.int(0), word), 2), &bytes);
        let wrapped = self.shifted(Operator::LogicalRight, self.scaled(sum, 1 << 15), 15);
        self.sum(wrapped, self.constant(Type::Long, segment << 17))
    }

    fn widely_displaced(self, start: Value<'a>, address: &Address<'a>) -> Value<'a> {
        let terms = address.indexes.iter().map(|&Index { value, stride }| {
            self.scaled(
                if value.ty == Type::Int { self.sign_extended(value) } else { value },
                stride,
            )
        });
        let indexed = terms.fold(start, |a, b| self.sum(a, b));
        self.sum(indexed, self.constant(Type::Long, address.offset.into()))
    }
}
