//! The machine's floating-point arithmetic, done at compile time for constants that must be known.
//!
//! It has to give the same bits as the instructions do, lost guard bits and all.

use super::Checker;
use crate::lex::Rounding;
use crate::operator::Operator;
use crate::tree::{Kind, Type, Value};

/// The exponent's bits. While an operation runs, they hold guard bits.
const EXPONENT: u128 = 0o777;
const BIAS: i32 = 256;
const HALF_LAST_PLACE: u128 = 0o400;

impl<'a> Checker<'a, '_> {
    /// The value as a constant, if it is REAL arithmetic or conversion that cannot overflow.
    pub(super) fn real_constant(&self, value: Value<'a>) -> Value<'a> {
        match value.kind {
            Kind::Binary(..) | Kind::Machine(..) => {
                evaluate(value).map_or(value, |bits| self.tree.constant(value.ty, bits))
            }
            _ => value,
        }
    }
}

fn evaluate(value: Value) -> Option<i64> {
    let operand = |operand: Value| Some(Number::of(operand.ty, evaluate(operand)?));
    match value.kind {
        Kind::Constant(bits) => Some(bits),
        Kind::Binary(operator, a, b) if value.ty.is_real() => {
            let (a, b) = (operand(a)?, operand(b)?);
            let result = match operator {
                Operator::Add => a.plus(b, value.ty),
                Operator::Subtract => a.plus(Number { is_negative: !b.is_negative, ..b }, value.ty),
                Operator::Multiply => a.times(b),
                _ => a.divided_by(b)?,
            };
            result.to_real(value.ty, Rounding::Round)
        }
        Kind::Machine(conversion, Some(a)) if value.ty.is_real() || a.ty.is_real() => {
            let rounds = conversion.op.spec().mnemonic.ends_with('R');
            let rounding = if rounds { Rounding::Round } else { Rounding::Truncate };
            match value.ty.is_real() {
                true => operand(a)?.to_real(value.ty, rounding),
                false => operand(a)?.to_integer(value.ty, rounding),
            }
        }
        _ => None,
    }
}

/// ±`mantissa` × 2^`scale`
#[derive(Clone, Copy)]
struct Number {
    is_negative: bool,
    mantissa: u128,
    scale: i32,
}

fn width(ty: Type) -> i32 {
    16 * i32::from(ty.words())
}

impl Number {
    fn of(ty: Type, bits: i64) -> Number {
        let is_negative = bits < 0;
        if !ty.is_real() || bits == 0 {
            return Number { is_negative, mantissa: bits.unsigned_abs().into(), scale: 0 };
        }
        let (bits, top) = (u128::from(ty.unsigned(bits)), width(ty) - 1);
        let scale = (bits & EXPONENT) as i32 - BIAS - top;
        Number { is_negative, mantissa: bits & !EXPONENT | 1 << top, scale }
    }

    fn to_real(self, ty: Type, rounding: Rounding) -> Option<i64> {
        let Some(leading) = self.mantissa.checked_ilog2() else { return Some(0) };
        let mut mantissa = self.mantissa << self.mantissa.leading_zeros() >> (128 - width(ty));
        if rounding == Rounding::Round {
            mantissa += HALF_LAST_PLACE;
        }
        let carry = (mantissa >> width(ty)) as i32;
        let exponent = u128::try_from(self.scale + leading as i32 + carry + BIAS).ok()?;
        let sign = 1 << (width(ty) - 1);
        let bits = if self.is_negative { sign } else { 0 } | mantissa >> carry & !sign & !EXPONENT;
        (exponent <= EXPONENT).then(|| ty.wrap((bits | exponent) as i64))
    }

    fn to_integer(self, ty: Type, rounding: Rounding) -> Option<i64> {
        let halves = match self.scale + 1 {
            left @ 0..63 => self.mantissa << left,
            63.. => return None,
            right => self.mantissa.unbounded_shr(right.unsigned_abs()),
        };
        let magnitude = ((halves + u128::from(rounding == Rounding::Round)) / 2) as i128;
        let integer = i64::try_from(if self.is_negative { -magnitude } else { magnitude }).ok()?;
        (ty.wrap(integer) == integer).then_some(integer)
    }

    fn plus(self, other: Number, ty: Type) -> Number {
        let size = |number: Number| (number.mantissa != 0, number.scale, number.mantissa);
        let (large, small) = if size(self) < size(other) { (other, self) } else { (self, other) };
        let gap = large.scale - small.scale;
        let widest_gap = if ty == Type::Real { 24 } else { 55 };
        if small.mantissa == 0 || gap > widest_gap {
            return large;
        }
        let mantissa = match large.is_negative == small.is_negative {
            true => large.mantissa + (small.mantissa >> gap),
            false => large.mantissa - (small.mantissa >> gap),
        };
        Number { mantissa, ..large }
    }

    fn times(self, other: Number) -> Number {
        Number {
            is_negative: self.is_negative != other.is_negative,
            mantissa: self.mantissa * other.mantissa,
            scale: self.scale + other.scale,
        }
    }

    fn divided_by(self, other: Number) -> Option<Number> {
        Some(Number {
            is_negative: self.is_negative != other.is_negative,
            mantissa: (self.mantissa << 64).checked_div(other.mantissa)?,
            scale: self.scale - 64 - other.scale,
        })
    }
}
