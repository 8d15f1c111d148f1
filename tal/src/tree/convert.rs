//! Conversions between types, and the scaling of FIXED values.

use taltc_asm::isa::{Instruction, Op};

use super::{Tree, Type, Value};
use crate::lex::{Rounding, real};
use crate::operator::Operator;

/// The most that one QUP or QDWN scales by.
const DIGITS_AT_ONCE: i32 = 4;

impl<'a> Tree<'a> {
    pub fn sign_extended(self, value: Value<'a>) -> Value<'a> {
        self.resized(value, Type::Long)
    }

    /// An integer or a FIXED as another of those, with no regard to the point. Overflows if the
    /// number does not fit.
    pub fn resized(self, value: Value<'a>, ty: Type) -> Value<'a> {
        let op = match (value.words(), ty.words()) {
            (1, 2) => Op::Cid,
            (1, 4) => Op::Ciq,
            (2, 1) => Op::Cdi,
            (2, 4) => Op::Cdq,
            (4, 1) => Op::Cqi,
            (4, 2) => Op::Cqd,
            _ => return self.make(ty, value.kind),
        };
        let folded = value.constant().filter(|&number| ty.wrap(number) == number);
        folded.map_or_else(|| self.machine(ty, op, value), |number| self.constant(ty, number))
    }

    /// As [`Self::resized`], between a FIXED and an INT that is taken as unsigned.
    pub fn resized_unsigned(self, value: Value<'a>, ty: Type) -> Value<'a> {
        match (ty, value.constant()) {
            (Type::Int, Some(number @ 0..=0xFFFF)) => self.int(number),
            (Type::Int, _) => self.machine(ty, Op::Cql, value),
            (_, Some(number)) => self.constant(ty, number & 0xFFFF),
            (_, None) => self.machine(ty, Op::Clq, value),
        }
    }

    /// A FIXED with its point moved. Any other value is left as it is.
    pub fn rescaled(self, value: Value<'a>, point: i8, rounding: Rounding) -> Value<'a> {
        let Type::Fixed(old) = value.ty else { return value };
        let ty = Type::Fixed(point);
        let mut digits = i32::from(point) - i32::from(old);
        let rounds = rounding == Rounding::Round && digits < 0;
        digits += i32::from(rounds);
        let mut value = self.make(ty, value.kind);
        while digits != 0 {
            let step = digits.clamp(-DIGITS_AT_ONCE, DIGITS_AT_ONCE);
            value = self.times_power_of_ten(value, step);
            digits -= step;
        }
        match value.constant() {
            _ if !rounds => value,
            Some(number) => self.constant(ty, number / 10 + number % 10 / 5),
            None => self.machine(ty, Op::Qrnd, value),
        }
    }

    fn times_power_of_ten(self, value: Value<'a>, power: i32) -> Value<'a> {
        let factor = 10_i64.pow(power.unsigned_abs());
        let (op, folded) = match power {
            0.. => (Op::Qup, value.constant().and_then(|number| number.checked_mul(factor))),
            _ => (Op::Qdwn, value.constant().map(|number| number / factor)),
        };
        let instruction = Instruction::new(op, power.abs() as i16 - 1);
        folded.map_or_else(
            || self.machine(value.ty, instruction, value),
            |n| self.constant(value.ty, n),
        )
    }

    /// What `$INT`, `$DBL`, `$FIX`, `$FLT`, `$EFLT` and their rounding forms do.
    pub fn converted(self, value: Value<'a>, ty: Type, rounding: Rounding) -> Value<'a> {
        let Some([truncates, rounds]) = real_conversion(value.ty, ty) else {
            let whole = self.rescaled(value, 0, rounding);
            return if ty == Type::Int && whole.ty != ty {
                self.low(whole)
            } else {
                self.resized(whole, ty)
            };
        };
        let converted =
            self.machine(ty, if rounding == Rounding::Round { rounds } else { truncates }, value);
        let (Type::Fixed(point), true) = (value.ty, value.ty != Type::Fixed(0)) else {
            return converted;
        };
        let scale = real::encode("1", point.unsigned_abs().into(), 16 * u32::from(ty.words()));
        let operator = if point > 0 { Operator::Divide } else { Operator::Multiply };
        scale.map_or(converted, |scale| {
            self.binary(operator, converted, self.constant(ty, scale as i64))
        })
    }
}

/// The instructions that truncate and that round, if one of two different types is REAL.
fn real_conversion(from: Type, to: Type) -> Option<[Op; 2]> {
    use Type::*;
    Some(match (from, to) {
        (Real, Int) => [Op::Cfi, Op::Cfir],
        (Real, Long) => [Op::Cfd, Op::Cfdr],
        (Real, Fixed(_)) => [Op::Cfq, Op::Cfqr],
        (Real, LongReal) => [Op::Cfe; 2],
        (LongReal, Int) => [Op::Cei, Op::Ceir],
        (LongReal, Long) => [Op::Ced, Op::Cedr],
        (LongReal, Fixed(_)) => [Op::Ceq, Op::Ceqr],
        (LongReal, Real) => [Op::Cef, Op::Cefr],
        (Int, Real) => [Op::Cif; 2],
        (Long, Real) => [Op::Cdf, Op::Cdfr],
        (Fixed(_), Real) => [Op::Cqf, Op::Cqfr],
        (Int, LongReal) => [Op::Cie; 2],
        (Long, LongReal) => [Op::Cde; 2],
        (Fixed(_), LongReal) => [Op::Cqe, Op::Cqer],
        _ => return None,
    })
}
