//! Makes expressions whose operands have been checked, folding what is constant.
//!
//! An operation that would overflow is left for the machine to do, so that it still traps.

use bumpalo::Bump;
use taltc_asm::isa::Instruction;

use super::{Address, Bits, Cell, Condition, Expr, Home, Kind, Place, Type, Value, fold};
use crate::operator::{Comparison, Operator};

#[derive(Clone, Copy)]
pub struct Tree<'a>(pub &'a Bump);

impl<'a> Tree<'a> {
    pub fn alloc<T>(self, node: T) -> &'a T {
        self.0.alloc(node)
    }

    pub fn list<T: Copy>(self, nodes: &[T]) -> &'a [T] {
        self.0.alloc_slice_copy(nodes)
    }

    pub fn make(self, ty: Type, kind: Kind<'a>) -> Value<'a> {
        self.alloc(Expr { kind, ty, traits: kind.traits() })
    }

    pub fn constant(self, ty: Type, number: i64) -> Value<'a> {
        self.make(ty, Kind::Constant(ty.wrap(number)))
    }

    pub fn int(self, number: i64) -> Value<'a> {
        self.constant(Type::Int, number)
    }

    pub fn truth(self, holds: bool) -> Value<'a> {
        self.int(-i64::from(holds))
    }

    pub fn place(self, cell: Cell, ty: Type) -> &'a Place<'a> {
        self.alloc(Place::memory(cell.into(), ty))
    }

    pub fn load(self, place: &'a Place<'a>) -> Value<'a> {
        self.make(place.ty.promoted(), Kind::Load(place))
    }

    pub fn load_from(self, address: Address<'a>, ty: Type) -> Value<'a> {
        self.load(self.alloc(Place::memory(address, ty)))
    }

    pub fn assign(self, place: &'a Place<'a>, value: Value<'a>) -> Value<'a> {
        self.make(value.ty, Kind::Assign(place, value))
    }

    pub fn machine(self, ty: Type, op: impl Into<Instruction>, operand: Value<'a>) -> Value<'a> {
        self.make(ty, Kind::Machine(op.into(), Some(operand)))
    }

    pub fn binary(self, operator: Operator, a: Value<'a>, b: Value<'a>) -> Value<'a> {
        let ty = match operator {
            Operator::UnsignedMultiply => Type::Long,
            Operator::UnsignedDivide | Operator::UnsignedRemainder => Type::Int,
            _ => a.ty,
        };
        self.binary_as(ty, operator, a, b)
    }

    /// For a result whose type the operator does not tell: a product or quotient of FIXED values.
    pub fn binary_as(self, ty: Type, operator: Operator, a: Value<'a>, b: Value<'a>) -> Value<'a> {
        match (a.constant(), b.constant()) {
            (Some(x), Some(y)) => match fold::binary(operator, a.ty, x, y) {
                Some(result) => self.constant(ty, result),
                None => self.make(ty, Kind::Binary(operator, a, b)),
            },
            (Some(_), None) if operator.commutes() && !b.traits.tests_indicators => {
                self.make(ty, Kind::Binary(operator, b, a))
            }
            // A shift sets the condition code by sign, which a byte or a call would not.
            (None, Some(0))
                if operator.is_shift()
                    && matches!(a.kind, Kind::Load(place) if place.ty != Type::String) =>
            {
                a
            }
            _ => self.make(ty, Kind::Binary(operator, a, b)),
        }
    }

    pub fn shifted(self, operator: Operator, value: Value<'a>, count: i64) -> Value<'a> {
        if count == 0 { value } else { self.binary(operator, value, self.int(count)) }
    }

    pub fn masked(self, value: Value<'a>, mask: u16) -> Value<'a> {
        self.binary(Operator::BitAnd, value, self.int(mask.into()))
    }

    pub fn extract(self, word: Value<'a>, bits: Bits) -> Value<'a> {
        let shifted = self.shifted(Operator::LogicalRight, word, bits.shift());
        if bits.left == 0 { shifted } else { self.masked(shifted, bits.mask() >> bits.shift()) }
    }

    pub fn negate(self, value: Value<'a>) -> Value<'a> {
        match value.constant().and_then(|number| fold::negate(value.ty, number)) {
            Some(negated) => self.constant(value.ty, negated),
            None => self.make(value.ty, Kind::Negate(value)),
        }
    }

    pub fn absolute(self, value: Value<'a>) -> Value<'a> {
        match value.constant() {
            Some(0..) => value,
            Some(_) => self.negate(value),
            None => self.make(value.ty, Kind::Absolute(value)),
        }
    }

    /// The last word of a wider value.
    pub fn low(self, value: Value<'a>) -> Value<'a> {
        match value.kind {
            Kind::Constant(number) => self.int(number),
            Kind::Join(high, low) if !high.traits.has_effects => low,
            Kind::Load(&Place { home: Home::Memory(address), ty, .. }) => {
                self.load_from(address.plus(ty.bytes() - 2), Type::Int)
            }
            _ => self.make(Type::Int, Kind::Low(value)),
        }
    }

    /// The first word of an INT(32).
    pub fn high(self, value: Value<'a>) -> Value<'a> {
        match value.kind {
            Kind::Constant(number) => self.int(number >> 16),
            Kind::Load(&Place { home: Home::Memory(address), .. }) => {
                self.load_from(address, Type::Int)
            }
            _ => self.make(Type::Int, Kind::High(value)),
        }
    }

    pub fn join(self, high: Value<'a>, low: Value<'a>) -> Value<'a> {
        match (high.constant(), low.constant()) {
            (Some(high), Some(low)) => self.constant(Type::Long, high << 16 | low & 0xFFFF),
            _ => self.make(Type::Long, Kind::Join(high, low)),
        }
    }

    pub fn select(self, comparison: Comparison, a: Value<'a>, b: Value<'a>) -> Value<'a> {
        match self.compare(comparison, a, b).constant() {
            Some(0) => b,
            Some(_) => a,
            None => self.make(a.ty, Kind::Select(comparison, a, b)),
        }
    }

    pub fn choose(self, condition: Value<'a>, yes: Value<'a>, no: Value<'a>) -> Value<'a> {
        match condition.constant() {
            Some(0) => no,
            Some(_) => yes,
            None => self.make(yes.ty, Kind::If(condition, yes, no)),
        }
    }

    /// `last` is the arm for every selector that has no other.
    pub fn case(self, selector: Value<'a>, arms: &[Value<'a>], last: Value<'a>) -> Value<'a> {
        match selector.constant() {
            Some(chosen) => arms.get(chosen as usize).unwrap_or(&last),
            None => self.make(last.ty, Kind::Case(selector, self.list(&[arms, &[last]].concat()))),
        }
    }

    pub fn condition(self, condition: Condition<'a>) -> Value<'a> {
        let truth = |value: Value| value.constant().map(|number| number != 0);
        let known = match condition {
            Condition::Compare(comparison, a, b) => {
                a.constant().zip(b.constant()).map(|(x, y)| fold::compare(comparison, a.ty, x, y))
            }
            Condition::Not(a) => truth(a).map(|holds| !holds),
            Condition::And(a, b) => {
                truth(a).and_then(|holds| if holds { truth(b) } else { Some(false) })
            }
            Condition::Or(a, b) => {
                truth(a).and_then(|holds| if holds { Some(true) } else { truth(b) })
            }
            _ => None,
        };
        known.map_or_else(
            || self.make(Type::Int, Kind::Condition(condition)),
            |holds| self.truth(holds),
        )
    }

    pub fn compare(self, comparison: Comparison, a: Value<'a>, b: Value<'a>) -> Value<'a> {
        self.condition(Condition::Compare(comparison, a, b))
    }
}
