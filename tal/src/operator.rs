//! The operators, which every pass names alike.

use std::cmp::Ordering;
use std::fmt;

/// An operator that makes a number of two others. The `Unsigned` and `Logical` ones are written in
/// quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    UnsignedAdd,
    UnsignedSubtract,
    UnsignedMultiply,
    UnsignedDivide,
    UnsignedRemainder,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
    LogicalLeft,
    LogicalRight,
}

impl Operator {
    pub fn spelling(self) -> &'static str {
        match self {
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::UnsignedAdd => "'+'",
            Operator::UnsignedSubtract => "'-'",
            Operator::UnsignedMultiply => "'*'",
            Operator::UnsignedDivide => "'/'",
            Operator::UnsignedRemainder => "'\\'",
            Operator::BitAnd => "LAND",
            Operator::BitOr => "LOR",
            Operator::BitXor => "XOR",
            Operator::ShiftLeft => "<<",
            Operator::ShiftRight => ">>",
            Operator::LogicalLeft => "'<<'",
            Operator::LogicalRight => "'>>'",
        }
    }

    /// Whether it is one of the four that apply to every type, and can overflow.
    pub fn is_signed(self) -> bool {
        use Operator::*;
        matches!(self, Add | Subtract | Multiply | Divide)
    }

    pub fn is_shift(self) -> bool {
        use Operator::*;
        matches!(self, ShiftLeft | ShiftRight | LogicalLeft | LogicalRight)
    }

    pub fn commutes(self) -> bool {
        use Operator::*;
        matches!(self, Add | Multiply | UnsignedAdd | UnsignedMultiply | BitAnd | BitOr | BitXor)
    }
}

/// The condition codes for which a comparison is true.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
    GreaterOrEqual,
    Greater,
}

impl Relation {
    pub fn negated(self) -> Relation {
        match self {
            Relation::Less => Relation::GreaterOrEqual,
            Relation::LessOrEqual => Relation::Greater,
            Relation::Equal => Relation::NotEqual,
            Relation::NotEqual => Relation::Equal,
            Relation::GreaterOrEqual => Relation::Less,
            Relation::Greater => Relation::LessOrEqual,
        }
    }

    pub fn holds(self, ordering: Ordering) -> bool {
        match self {
            Relation::Less => ordering.is_lt(),
            Relation::LessOrEqual => ordering.is_le(),
            Relation::Equal => ordering.is_eq(),
            Relation::NotEqual => ordering.is_ne(),
            Relation::GreaterOrEqual => ordering.is_ge(),
            Relation::Greater => ordering.is_gt(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Comparison {
    pub relation: Relation,
    pub signed: bool,
}

impl Comparison {
    pub const fn signed(relation: Relation) -> Comparison {
        Comparison { relation, signed: true }
    }

    pub const fn unsigned(relation: Relation) -> Comparison {
        Comparison { relation, signed: false }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let symbol = match self.relation {
            Relation::Less => "<",
            Relation::LessOrEqual => "<=",
            Relation::Equal => "=",
            Relation::NotEqual => "<>",
            Relation::GreaterOrEqual => ">=",
            Relation::Greater => ">",
        };
        if self.signed { f.write_str(symbol) } else { write!(f, "'{symbol}'") }
    }
}

/// Which way a move or scan goes through memory, or a FOR loop counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Up,
    Down,
}

/// Whether a scan passes over the test character, or looks for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScanStop {
    While,
    Until,
}
