//! The floating-point option, on values of `N` words: 2 for REAL and 4 for REAL(64).
//!
//! ```text
//! sign | fraction: 22 or 54 bits | exponent + 256: 9 bits
//! ```
//!
//! The leading 1 is not stored, and all bits zero is 0. While an operation runs, the exponent's
//! place holds nine guard bits.
//!
//! Source: HP NonStop S-Series Server Description Manual, section 3 and appendix C. Assumed:
//! products and quotients round as sums do.

use super::datapath::{Datapath, Outcome, unsigned, wrap};
use super::registers::{CCE, CCG, CCL, Condition};

const EXPONENT: u128 = 0o777;
const BIAS: i32 = 256;
const HALF_LAST_PLACE: u128 = 0o400;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rounding {
    Truncate,
    /// Ties go away from zero.
    Nearest,
}

/// The number ±`mantissa` × 2^`scale`.
#[derive(Clone, Copy)]
pub struct Real {
    negative: bool,
    mantissa: u128,
    scale: i32,
}

impl Real {
    const ZERO: Real = Real { negative: false, mantissa: 0, scale: 0 };

    fn unpack<const N: usize>(value: i64) -> Real {
        let top_bit = 16 * N as i32 - 1;
        match u128::from(unsigned::<N>(value)) {
            0 => Real::ZERO,
            bits => Real {
                negative: value < 0,
                mantissa: bits & !EXPONENT | 1 << top_bit,
                scale: (bits & EXPONENT) as i32 - BIAS - top_bit,
            },
        }
    }

    /// Gives the stored form and, if the exponent did not fit, the condition code that says so.
    fn pack<const N: usize>(self, rounding: Rounding) -> (i64, Option<Condition>) {
        let Some(leading_bit) = self.mantissa.checked_ilog2() else { return (0, None) };
        let width = 16 * N;
        let mut exponent = self.scale + leading_bit as i32 + BIAS;
        let mut mantissa = self.mantissa << self.mantissa.leading_zeros() >> (128 - width);
        if rounding == Rounding::Nearest {
            mantissa += HALF_LAST_PLACE;
            if mantissa >> width != 0 {
                (mantissa, exponent) = (mantissa >> 1, exponent + 1);
            }
        }
        let sign = 1 << (width - 1);
        let fraction = mantissa & !sign & !EXPONENT;
        let bits = if self.negative { sign } else { 0 } | fraction | exponent as u128 & EXPONENT;
        let error = match exponent {
            ..0 => Some(CCL),
            0..512 => None,
            512.. => Some(CCG),
        };
        (wrap::<N>(bits as i64), error)
    }

    /// Gives `None` if the magnitude is far beyond 64 bits.
    fn to_integer(self, rounding: Rounding) -> Option<i128> {
        let halves = match self.scale + 1 {
            left @ 0..63 => self.mantissa << left,
            63.. => return None,
            right => self.mantissa.unbounded_shr(right.unsigned_abs()),
        };
        let magnitude = ((halves + u128::from(rounding == Rounding::Nearest)) / 2) as i128;
        Some(if self.negative { -magnitude } else { magnitude })
    }

    fn negated(self) -> Real {
        Real { negative: !self.negative, ..self }
    }

    /// Orders unpacked values of one size by magnitude.
    fn magnitude(self) -> (bool, i32, u128) {
        (self.mantissa != 0, self.scale, self.mantissa)
    }

    pub fn times(self, other: Real) -> Real {
        Real {
            negative: self.negative != other.negative,
            mantissa: self.mantissa * other.mantissa,
            scale: self.scale + other.scale,
        }
    }

    fn divided_by(self, other: Real) -> Option<Real> {
        Some(Real {
            negative: self.negative != other.negative,
            mantissa: (self.mantissa << 64).checked_div(other.mantissa)?,
            scale: self.scale - 64 - other.scale,
        })
    }
}

pub fn add<const N: usize>(left: Real, right: Real) -> Real {
    let (large, small) =
        if left.magnitude() < right.magnitude() { (right, left) } else { (left, right) };
    let gap = large.scale - small.scale;
    if small.mantissa == 0 || gap > if N == 2 { 24 } else { 55 } {
        return large;
    }
    let aligned = small.mantissa >> gap;
    let alike = large.negative == small.negative;
    let mantissa = if alike { large.mantissa + aligned } else { large.mantissa - aligned };
    Real { mantissa, ..large }
}

pub fn subtract<const N: usize>(left: Real, right: Real) -> Real {
    add::<N>(left, right.negated())
}

impl Datapath<'_> {
    fn pop_real<const N: usize>(&mut self) -> Real {
        Real::unpack::<N>(self.pop::<N>())
    }

    fn push_real<const N: usize>(&mut self, real: Real) -> Outcome {
        let (value, error) = real.pack::<N>(Rounding::Nearest);
        self.push::<N>(value);
        self.cpu.registers.cc = error.unwrap_or(value);
        self.set_overflow(error.is_some())
    }

    /// Pushes the result of a conversion, which keeps the condition code.
    fn push_converted<const N: usize>(&mut self, real: Real, rounding: Rounding) -> Outcome {
        let (value, error) = real.pack::<N>(rounding);
        self.push::<N>(value);
        self.set_overflow(error.is_some())
    }

    pub fn real_binary<const N: usize>(&mut self, operation: fn(Real, Real) -> Real) -> Outcome {
        let (right, left) = (self.pop_real::<N>(), self.pop_real::<N>());
        self.push_real::<N>(operation(left, right))
    }

    pub fn real_divide<const N: usize>(&mut self) -> Outcome {
        let (divisor, dividend) = (self.pop_real::<N>(), self.pop_real::<N>());
        if let Some(quotient) = dividend.divided_by(divisor) {
            return self.push_real::<N>(quotient);
        }
        self.push::<N>(0);
        self.cpu.registers.cc = CCE;
        self.set_overflow(true)
    }

    pub fn real_negate<const N: usize>(&mut self) -> Outcome {
        let real = self.pop_real::<N>();
        self.push_real::<N>(real.negated())
    }

    pub fn real_compare<const N: usize>(&mut self) {
        let (right, left) = (self.pop_real::<N>(), self.pop_real::<N>());
        self.cpu.registers.cc = match (left.negative, right.negative) {
            (false, false) => left.magnitude().cmp(&right.magnitude()) as Condition,
            (true, true) => right.magnitude().cmp(&left.magnitude()) as Condition,
            (true, false) => CCL,
            (false, true) => CCG,
        };
    }

    pub fn real_to_real<const FROM: usize, const TO: usize>(
        &mut self,
        rounding: Rounding,
    ) -> Outcome {
        let real = self.pop_real::<FROM>();
        self.push_converted::<TO>(real, rounding)
    }

    pub fn integer_to_real<const FROM: usize, const TO: usize>(
        &mut self,
        rounding: Rounding,
    ) -> Outcome {
        let integer = self.pop::<FROM>();
        let real =
            Real { negative: integer < 0, mantissa: integer.unsigned_abs().into(), scale: 0 };
        self.push_converted::<TO>(real, rounding)
    }

    /// A value that is out of range gives 0.
    pub fn real_to_integer<const FROM: usize, const TO: usize>(
        &mut self,
        rounding: Rounding,
    ) -> Outcome {
        let integer = self.pop_real::<FROM>().to_integer(rounding);
        let integer = integer.filter(|&exact| exact == wrap::<TO>(exact as i64).into());
        self.push_result::<TO>(integer.unwrap_or(0) as i64);
        self.set_overflow(integer.is_none())
    }
}
