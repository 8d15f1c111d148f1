//! The value of one of TAL's numbers, as the debugger and the language server show it.

use std::fmt;

use taltc_tal::index::Type;

#[derive(Clone, Copy, PartialEq)]
pub enum Number {
    Whole(i64),
    /// It stands for itself divided by ten to this power.
    Fixed(i64, i8),
    /// With how many of its digits mean anything.
    Real(f64, usize),
}

impl Number {
    pub fn from_bits(ty: Type, bits: i64) -> Number {
        match ty {
            Type::Fixed(point) if point != 0 => Number::Fixed(bits, point),
            Type::Real => Number::Real(real(ty, bits), 7),
            Type::LongReal => Number::Real(real(ty, bits), 15),
            _ => Number::Whole(bits),
        }
    }

    pub fn approximately(self) -> f64 {
        match self {
            Number::Whole(number) => number as f64,
            Number::Fixed(number, point @ 0..) => number as f64 / 10_f64.powi(point.into()),
            Number::Fixed(number, point) => number as f64 * 10_f64.powi((-point).into()),
            Number::Real(number, _) => number,
        }
    }
}

/// A sign, a fraction whose leading 1 is not stored, and nine bits of exponent plus 256.
fn real(ty: Type, bits: i64) -> f64 {
    const EXPONENT: u64 = 0o777;
    let (top_bit, stored) = (16 * i32::from(ty.words()) - 1, ty.unsigned(bits));
    let mantissa = (stored & !EXPONENT | 1 << top_bit) as f64;
    let size = mantissa * 2_f64.powi((stored & EXPONENT) as i32 - 256 - top_bit);
    size * ty.wrap(bits).signum() as f64
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Number::Whole(number) | Number::Fixed(number @ 0, ..=0) => write!(f, "{number}"),
            Number::Fixed(number, point @ ..=0) => {
                write!(f, "{number}{}", "0".repeat(point.unsigned_abs().into()))
            }
            Number::Fixed(number, point) => {
                let (sign, point) = (if number < 0 { "-" } else { "" }, point as usize);
                let digits = format!("{:0width$}", number.unsigned_abs(), width = point + 1);
                let (whole, fraction) = digits.split_at(digits.len() - point);
                write!(f, "{sign}{whole}.{fraction}")
            }
            Number::Real(number, digits) => {
                let to =
                    |digits: usize| format!("{number:.*e}", digits - 1).parse().unwrap_or(number);
                // The last digit is worth showing only if it is more than the format's own error.
                let is_noise = (to(digits - 1) - number).abs()
                    <= number.abs() * 1.2 / 10_f64.powi(digits as i32);
                let rounded: f64 = to(digits - usize::from(is_noise));
                f.write_str(&format!("{rounded:?}").to_ascii_uppercase())
            }
        }
    }
}
