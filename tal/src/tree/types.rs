//! The types of variables and values.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// Only in memory: its value is an INT.
    String,
    Int,
    /// INT(32)
    Long,
}

impl Type {
    /// The type that a variable of this type has in an expression.
    pub fn promoted(self) -> Type {
        if self == Type::String { Type::Int } else { self }
    }

    pub fn bytes(self) -> i32 {
        match self {
            Type::String => 1,
            Type::Int => 2,
            Type::Long => 4,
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
        }
    }
}
