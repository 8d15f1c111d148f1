//! The machine's integer arithmetic, done at compile time.

use super::Type;
use crate::operator::{Comparison, Operator};

/// The result for operands that are sign-extended and of which the left has type `ty`, before it
/// is cut to size. `None` if the machine would set overflow, or the operands are REAL.
pub fn binary(operator: Operator, ty: Type, a: i64, b: i64) -> Option<i64> {
    let exact = |result: Option<i64>| result.filter(|&result| ty.wrap(result) == result);
    let (unsigned_a, unsigned_b) = (ty.unsigned(a), Type::Int.unsigned(b));
    let quotient = || unsigned_a.checked_div(unsigned_b).filter(|&quotient| quotient <= 0xFFFF);
    let width = 16 * u64::from(ty.words());
    let count = (unsigned_b % 256).min(width);
    match operator {
        _ if ty.is_real() => None,
        Operator::Add => exact(a.checked_add(b)),
        Operator::Subtract => exact(a.checked_sub(b)),
        Operator::Multiply => exact(a.checked_mul(b)),
        Operator::Divide => exact(a.checked_div(b)),
        Operator::UnsignedAdd => Some(a + b),
        Operator::UnsignedSubtract => Some(a - b),
        Operator::UnsignedMultiply => Some((unsigned_a * unsigned_b) as i64),
        Operator::UnsignedDivide => quotient().map(|quotient| quotient as i64),
        Operator::UnsignedRemainder => quotient().map(|_| (unsigned_a % unsigned_b) as i64),
        Operator::BitAnd => Some(a & b),
        Operator::BitOr => Some(a | b),
        Operator::BitXor => Some(a ^ b),
        Operator::ShiftLeft => Some(a & sign_bits(ty) | (a << count) & !sign_bits(ty)),
        Operator::ShiftRight => Some(a >> count),
        Operator::LogicalLeft => Some(a << count),
        Operator::LogicalRight => Some((unsigned_a >> count) as i64),
    }
}

pub fn negate(ty: Type, number: i64) -> Option<i64> {
    match number {
        0 => Some(0),
        _ if ty.is_real() => Some(number ^ sign_bits(ty)),
        _ => binary(Operator::Subtract, ty, 0, number),
    }
}

/// The sign bit, and its extension.
fn sign_bits(ty: Type) -> i64 {
    -1 << (16 * ty.words() - 1)
}

pub fn compare(comparison: Comparison, ty: Type, a: i64, b: i64) -> bool {
    let ordering = match ty {
        _ if ty.is_real() => real_rank(ty, a).cmp(&real_rank(ty, b)),
        _ if comparison.signed => a.cmp(&b),
        _ => ty.unsigned(a).cmp(&ty.unsigned(b)),
    };
    comparison.relation.holds(ordering)
}

/// A key that sorts as the REAL does: its exponent, which is in the last nine bits, counts most.
fn real_rank(ty: Type, number: i64) -> (i64, i64) {
    let magnitude = number & !sign_bits(ty);
    let sign = if number < 0 { -1 } else { 1 };
    (sign * (magnitude & 0o777), sign * (magnitude >> 9))
}
