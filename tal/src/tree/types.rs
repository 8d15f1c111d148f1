//! The types of variables and values.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// Only in memory: its value is an INT.
    String,
    Int,
    /// INT(32)
    Long,
    /// A 64-bit integer that stands for itself divided by ten to this power, its point.
    Fixed(i8),
    /// `FIXED(*)`. Only in memory: it takes any FIXED unscaled, and its value is a FIXED(0).
    AnyFixed,
    Real,
    /// REAL(64)
    LongReal,
    /// This many bits. Only in memory: its value is an INT or an INT(32).
    Unsigned(u8),
}

impl Type {
    /// The type that a variable of this type has in an expression.
    pub fn promoted(self) -> Type {
        match self {
            Type::String | Type::Unsigned(..=16) => Type::Int,
            Type::Unsigned(_) => Type::Long,
            Type::AnyFixed => Type::Fixed(0),
            _ => self,
        }
    }

    pub fn is_real(self) -> bool {
        matches!(self, Type::Real | Type::LongReal)
    }

    /// For an UNSIGNED, those of its value.
    pub fn bytes(self) -> i32 {
        match self {
            Type::String => 1,
            Type::Int | Type::Unsigned(..=16) => 2,
            Type::Long | Type::Real | Type::Unsigned(_) => 4,
            Type::Fixed(_) | Type::AnyFixed | Type::LongReal => 8,
        }
    }

    /// The registers that a value takes.
    pub fn words(self) -> u8 {
        self.promoted().bytes() as u8 / 2
    }

    /// Cuts a number to this type's width, and takes it as signed.
    pub fn wrap(self, number: i64) -> i64 {
        let surplus = 64 - 16 * u32::from(self.words());
        number << surplus >> surplus
    }

    /// Cuts a number to this type's width, and takes it as unsigned.
    pub fn unsigned(self, number: i64) -> u64 {
        let surplus = 64 - 16 * u32::from(self.words());
        (number as u64) << surplus >> surplus
    }

    /// The words of a number, the high one first.
    pub fn split(self, number: i64) -> impl Iterator<Item = u16> {
        (0..self.words()).rev().map(move |word| (number >> (16 * word)) as u16)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::String => f.write_str("STRING"),
            Type::Int => f.write_str("INT"),
            Type::Long => f.write_str("INT(32)"),
            Type::Fixed(0) => f.write_str("FIXED"),
            Type::Fixed(point) => write!(f, "FIXED({point})"),
            Type::AnyFixed => f.write_str("FIXED(*)"),
            Type::Real => f.write_str("REAL"),
            Type::LongReal => f.write_str("REAL(64)"),
            Type::Unsigned(bits) => write!(f, "UNSIGNED({bits})"),
        }
    }
}
