//! Typed expressions.

use taltc_asm::isa::Instruction;
use taltc_asm::module::{self, Label, ProcedureId};

use super::{Address, Cell, Form, Space, Type};
use crate::operator::{Comparison, Operator, Relation};

pub type Value<'a> = &'a Expr<'a>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Expr<'a> {
    pub kind: Kind<'a>,
    pub ty: Type,
    pub traits: Traits,
}

/// What is true of an expression or of any part of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traits {
    /// It calls something, or stores.
    pub has_effects: bool,
    /// It reads the condition code, carry or overflow that earlier code left.
    pub tests_indicators: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind<'a> {
    /// The bits of the value, sign-extended.
    Constant(i64),
    /// A word that the binder works out.
    Linked(module::Value),
    /// The word address of a cell.
    CellAddress(Cell),
    /// `$RP`
    RegisterPointer,
    Load(&'a Place<'a>),
    Assign(&'a Place<'a>, Value<'a>),
    /// The second value, after the first has been evaluated for its effects.
    Sequence(Value<'a>, Value<'a>),
    Call(&'a Call<'a>),
    /// One instruction, applied to the operand if there is one.
    Machine(Instruction, Option<Value<'a>>),
    Negate(Value<'a>),
    Absolute(Value<'a>),
    /// The low words of a wider value.
    Low(Value<'a>),
    High(Value<'a>),
    /// Two words as one INT(32), the high one first.
    Join(Value<'a>, Value<'a>),
    Binary(Operator, Value<'a>, Value<'a>),
    /// The left operand if the comparison holds, and otherwise the right: `$MIN` and its kin.
    Select(Comparison, Value<'a>, Value<'a>),
    If(Value<'a>, Value<'a>, Value<'a>),
    /// The last arm serves for any selector out of range.
    Case(Value<'a>, &'a [Value<'a>]),
    /// -1 or 0.
    Condition(Condition<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Condition<'a> {
    Compare(Comparison, Value<'a>, Value<'a>),
    Group(&'a GroupComparison<'a>),
    /// Tests the condition code that a character's class gives.
    Class(Relation, Value<'a>),
    Indicator(Indicator),
    Not(Value<'a>),
    And(Value<'a>, Value<'a>),
    Or(Value<'a>, Value<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Indicator {
    ConditionCode(Relation),
    Carry,
    Overflow,
}

impl Expr<'_> {
    pub fn constant(&self) -> Option<i64> {
        match self.kind {
            Kind::Constant(number) => Some(number),
            _ => None,
        }
    }

    pub fn words(&self) -> u8 {
        self.ty.words()
    }
}

/// Somewhere that a value can be loaded from or stored in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place<'a> {
    pub home: Home<'a>,
    pub ty: Type,
    /// A store changes only these bits.
    pub bits: Option<Bits>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Home<'a> {
    Memory(Address<'a>),
    /// R\[5\], R\[6\] or R\[7\], named by USE.
    Register(u8),
    /// Only for stores.
    Packed(&'a Packed<'a>),
}

/// An UNSIGNED variable that is not a fixed field of one word.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Packed<'a> {
    /// It lies in two words. The low part is stored first.
    Split { high: Place<'a>, low: Place<'a>, low_bits: u8 },
    /// An element whose place in its word depends on an index. `shift` is computed first.
    Indexed { shift: Value<'a>, mask: Value<'a>, word: Address<'a> },
}

impl<'a> Place<'a> {
    pub fn memory(address: Address<'a>, ty: Type) -> Place<'a> {
        Place { home: Home::Memory(address), ty, bits: None }
    }

    pub fn traits(&self) -> Traits {
        match &self.home {
            Home::Memory(address) => Traits::of(address.operands()),
            Home::Register(_) | Home::Packed(_) => Traits::default(),
        }
    }
}

/// Bits `left` to `right` of a word, where bit 0 is the most significant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bits {
    pub left: u8,
    pub right: u8,
}

impl Bits {
    pub fn shift(self) -> i64 {
        15 - i64::from(self.right)
    }

    pub fn mask(self) -> u16 {
        u16::MAX >> self.left & u16::MAX << self.shift()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Call<'a> {
    pub callee: Callee<'a>,
    /// Any mask comes last.
    pub arguments: &'a [Argument<'a>],
    pub result: Option<Type>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Callee<'a> {
    Procedure(ProcedureId),
    Subprocedure(Label),
    /// The procedure whose label this is.
    Dynamic(Value<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Argument<'a> {
    Passed(Value<'a>),
    /// Room for this many words.
    Omitted(u8),
    /// A label of the caller, to which the callee may return.
    Label(Label),
}

/// The start of a run of bytes or words, for a move, scan or group comparison.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run<'a> {
    pub address: Value<'a>,
    pub space: Space,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GroupComparison<'a> {
    pub relation: Relation,
    /// Of both addresses. The count is in words for [`Form::Word`], otherwise in bytes.
    pub form: Form,
    pub left: Run<'a>,
    pub right: Run<'a>,
    pub count: Value<'a>,
    pub next: Option<NextAddress<'a>>,
}

/// `-> variable`
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NextAddress<'a> {
    pub place: &'a Place<'a>,
    /// What an extended address is converted to before it is stored.
    pub form: Form,
}

impl Traits {
    const EFFECTS: Traits = Traits { has_effects: true, tests_indicators: false };

    fn of<'a>(parts: impl IntoIterator<Item = Value<'a>>) -> Traits {
        parts.into_iter().map(|part| part.traits).fold(Traits::default(), Traits::union)
    }

    fn union(self, other: Traits) -> Traits {
        Traits {
            has_effects: self.has_effects | other.has_effects,
            tests_indicators: self.tests_indicators | other.tests_indicators,
        }
    }
}

impl Call<'_> {
    pub fn traits(&self) -> Traits {
        let passed = self.arguments.iter().filter_map(|argument| match *argument {
            Argument::Passed(value) => Some(value),
            Argument::Omitted(_) | Argument::Label(_) => None,
        });
        Traits::of(passed).union(Traits::EFFECTS)
    }
}

impl Kind<'_> {
    pub(super) fn traits(&self) -> Traits {
        use Condition::*;
        match *self {
            Kind::Constant(_) | Kind::Linked(_) | Kind::CellAddress(_) | Kind::RegisterPointer => {
                Traits::default()
            }
            Kind::Load(place) => place.traits(),
            Kind::Assign(_, value) => value.traits.union(Traits::EFFECTS),
            Kind::Call(call) => call.traits(),
            Kind::Machine(_, operand) => Traits::of(operand),
            Kind::Negate(a) | Kind::Absolute(a) | Kind::Low(a) | Kind::High(a) => a.traits,
            Kind::Sequence(a, b)
            | Kind::Join(a, b)
            | Kind::Binary(_, a, b)
            | Kind::Select(_, a, b) => Traits::of([a, b]),
            Kind::If(condition, a, b) => Traits::of([condition, a, b]),
            Kind::Case(selector, arms) => Traits::of(arms.iter().copied().chain([selector])),
            Kind::Condition(Compare(_, a, b) | And(a, b) | Or(a, b)) => Traits::of([a, b]),
            Kind::Condition(Class(_, a) | Not(a)) => a.traits,
            Kind::Condition(Group(_)) => Traits::EFFECTS,
            Kind::Condition(Indicator(_)) => Traits { tests_indicators: true, has_effects: false },
        }
    }
}
