//! The machine's integer arithmetic, done at compile time.

use std::cmp::Ordering;

use super::Type;
use crate::operator::{Comparison, Operator};

/// The result for operands that are sign-extended and of which the left has type `ty`, before it
/// is cut to size. `None` if the machine would set overflow.
pub fn binary(operator: Operator, ty: Type, a: i64, b: i64) -> Option<i64> {
    let exact = |result: Option<i64>| result.filter(|&result| ty.wrap(result) == result);
    let (unsigned_a, unsigned_b) = (ty.unsigned(a), Type::Int.unsigned(b));
    let quotient = || unsigned_a.checked_div(unsigned_b).filter(|&quotient| quotient <= 0xFFFF);
    let width = 16 * u64::from(ty.words());
    let count = (unsigned_b % 256).min(width);
    match operator {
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
        Operator::ShiftLeft => {
            let sign = -1 << (width - 1);
            Some(a & sign | (a << count) & !sign)
        }
        Operator::ShiftRight => Some(a >> count),
        Operator::LogicalLeft => Some(a << count),
        Operator::LogicalRight => Some((unsigned_a >> count) as i64),
    }
}

pub fn compare(comparison: Comparison, ty: Type, a: i64, b: i64) -> bool {
    let ordering: Ordering =
        if comparison.signed { a.cmp(&b) } else { ty.unsigned(a).cmp(&ty.unsigned(b)) };
    comparison.relation.holds(ordering)
}
