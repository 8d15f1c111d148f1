//! Arithmetic, on values of one, two or four words. Whatever is rare or would trap is a retreat.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, InstructionData, Type, Value};

use super::Translator;
use super::cells::{CARRY, CONDITION, OVERFLOW, Recipe, type_for};
use crate::layout::env;
use crate::processor::arithmetic::Shift;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sum {
    Add,
    Subtract,
}

impl Translator<'_> {
    /// While it does, V is 0 in the processor throughout.
    fn overflow_traps(&self) -> bool {
        self.procedure.mode & env::TRAPS != 0
    }

    pub fn overflow(&mut self) -> Value {
        if self.overflow_traps() { self.constant(I8, 0) } else { self.cell(OVERFLOW) }
    }

    pub fn clear_overflow(&mut self) {
        if !self.overflow_traps() {
            self.put(OVERFLOW, Recipe::Number(0));
        }
    }

    fn set_overflow(&mut self, overflow: Value) {
        match self.overflow_traps() {
            true => self.retreat_if(overflow),
            false => self.put(OVERFLOW, Recipe::Value(overflow)),
        }
    }

    fn set_carry(&mut self, sum: Sum, left: Value, right: Value, result: Value) {
        self.put(CONDITION, Recipe::Sign(result));
        self.put(
            CARRY,
            match sum {
                Sum::Add => Recipe::Test(IntCC::UnsignedLessThan, result, right),
                Sum::Subtract => Recipe::Test(IntCC::UnsignedGreaterThanOrEqual, left, right),
            },
        );
    }

    fn known_word(&self, value: Value) -> Option<i16> {
        let graph = &self.builder.func.dfg;
        match graph.insts[graph.value_def(value).inst()?] {
            InstructionData::UnaryImm { imm, .. } if self.kind_of(value) == I16 => {
                Some(imm.bits() as i16)
            }
            _ => None,
        }
    }

    /// Sets the condition code, K and V.
    pub fn sum(&mut self, sum: Sum, left: Value, right: Value) -> Value {
        let (result, overflow) = match (sum, self.known_word(right)) {
            // The host can branch on a comparison in one step, and on an overflow only in three.
            (Sum::Add, Some(step)) => {
                let (beyond, bound) = if step < 0 {
                    (IntCC::SignedLessThan, i16::MIN)
                } else {
                    (IntCC::SignedGreaterThan, i16::MAX)
                };
                let last = self.constant(I16, (bound - step).into());
                (self.ins().iadd(left, right), self.ins().icmp(beyond, left, last))
            }
            (Sum::Add, None) => self.ins().sadd_overflow(left, right),
            (Sum::Subtract, _) => self.ins().ssub_overflow(left, right),
        };
        self.set_overflow(overflow);
        self.set_carry(sum, left, right, result);
        result
    }

    pub fn push_sum(&mut self, sum: Sum, left: Value, right: Value) {
        let result = self.sum(sum, left, right);
        self.push(result);
    }

    /// As unsigned arithmetic does: V is kept.
    pub fn push_logical_sum(&mut self, sum: Sum, left: Value, right: Value) {
        let result = match sum {
            Sum::Add => self.ins().iadd(left, right),
            Sum::Subtract => self.ins().isub(left, right),
        };
        self.push(result);
        self.set_carry(sum, left, right, result);
    }

    pub fn binary_sum(&mut self, sum: Sum, words: usize) {
        let (left, right) = self.pop_pair(words);
        self.push_sum(sum, left, right);
    }

    pub fn negate(&mut self, words: usize) {
        let (zero, value) = (self.constant(type_for(words), 0), self.pop(words));
        self.push_sum(Sum::Subtract, zero, value);
    }

    pub fn register_sum(&mut self, sum: Sum, register: usize, right: Value) {
        let left = self.cell(register);
        let result = self.sum(sum, left, right);
        self.put(register, Recipe::Value(result));
    }

    pub fn compare(&mut self, words: usize) {
        let (left, right) = self.pop_pair(words);
        self.put(CONDITION, Recipe::Signed(left, right));
    }

    /// Replaces the top value by `operation` of it, and sets only the condition code.
    pub fn bitwise(&mut self, words: usize, operation: impl FnOnce(&mut Self, Value) -> Value) {
        let operand = self.pop(words);
        let result = operation(self, operand);
        self.push_result(result);
    }

    /// Puts the bits of `value` that `mask` selects into `target`.
    pub fn deposit_field(&mut self, (value, mask): (Value, Value), target: Value) -> Value {
        let differences = self.ins().bxor(value, target);
        let changes = self.ins().band(differences, mask);
        self.ins().bxor(target, changes)
    }

    pub fn exchange(&mut self, words: usize) {
        let (lower, upper) = self.pop_pair(words);
        self.push(upper);
        self.push_result(lower);
    }

    pub fn multiply_by(&mut self, words: usize, factor: Value) {
        let value = self.pop(words);
        let (product, overflow) = self.ins().smul_overflow(value, factor);
        self.set_overflow(overflow);
        self.push_result(product);
    }

    /// Requires a divisor that is neither 0 nor -1, which are the only ones that the host could trap on.
    pub fn divide_by(&mut self, words: usize, divisor: Value) {
        let (dividend, wide) = (self.pop(words), type_for(words.max(2)));
        let [dividend, divisor] = [dividend, divisor].map(|it| self.signed(wide, it));
        let quotient = self.ins().sdiv(dividend, divisor);
        let quotient = self.signed(type_for(words), quotient);
        self.push_result(quotient);
        self.clear_overflow();
    }

    pub fn divide(&mut self, words: usize) {
        let divisor = self.pop(words);
        let next = self.ins().iadd_imm_u(divisor, 1);
        let is_special = self.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, next, 1);
        self.retreat_if(is_special);
        self.divide_by(words, divisor);
    }

    /// LMPY
    pub fn multiply_unsigned(&mut self) {
        let (left, right) = self.pop_pair(1);
        let [left, right] = [left, right].map(|it| self.unsigned(I32, it));
        let product = self.ins().imul(left, right);
        self.push_result(product);
        self.clear_overflow();
    }

    /// LDIV. A divisor of 0 counts as an overflow.
    pub fn divide_unsigned(&mut self) {
        let (divisor, high) = (self.pop(1), self.get(1));
        let overflows = self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, high, divisor);
        self.retreat_if(overflows);
        let (dividend, divisor) = (self.pop(2), self.unsigned(I32, divisor));
        let quotient = self.ins().udiv(dividend, divisor);
        let whole = self.ins().imul(quotient, divisor);
        let remainder = self.ins().isub(dividend, whole);
        let [remainder, quotient] = [remainder, quotient].map(|it| self.unsigned(I16, it));
        self.push(remainder);
        self.push_result(quotient);
        self.clear_overflow();
    }

    /// A count of 0 means that the count is in A.
    pub fn shift(&mut self, shift: Shift, words: usize, count: u16) {
        let (kind, bits) = (type_for(words), 16 * words as i64);
        // The host takes a count modulo the width, so one that may be the whole width needs a wider value.
        let (count, wide) = if count == 0 {
            let (count, most) = (self.pop(1), self.constant(I16, bits));
            let count = self.ins().band_imm_u(count, 0xff);
            (self.ins().umin(count, most), I64)
        } else {
            let count = i64::from(count).min(bits);
            (self.constant(I16, count), if count == bits { I64 } else { kind })
        };
        self.bitwise(words, |it, value| {
            let extended = match shift {
                Shift::ArithmeticRight => it.signed(wide, value),
                _ => it.unsigned(wide, value),
            };
            let shifted = match shift {
                Shift::LogicalLeft | Shift::ArithmeticLeft => it.ins().ishl(extended, count),
                Shift::LogicalRight => it.ins().ushr(extended, count),
                Shift::ArithmeticRight => it.ins().sshr(extended, count),
            };
            let shifted = it.unsigned(kind, shifted);
            let Shift::ArithmeticLeft = shift else { return shifted };
            let sign = it.constant(kind, 1 << (bits - 1));
            it.deposit_field((value, sign), shifted)
        });
    }

    /// Cuts a value, and sets V if that changes it.
    pub fn narrow(&mut self, from: usize, to: usize, extend: fn(&mut Self, Type, Value) -> Value) {
        let value = self.pop(from);
        let cut = self.unsigned(type_for(to), value);
        let restored = extend(self, type_for(from), cut);
        let differs = self.ins().icmp(IntCC::NotEqual, value, restored);
        self.set_overflow(differs);
        self.push(cut);
    }

    pub fn widen(&mut self, from: usize, to: usize) {
        let value = self.pop(from);
        let value = self.signed(type_for(to), value);
        self.push(value);
    }

    /// QRND
    pub fn round_off_digit(&mut self) {
        self.bitwise(4, |it, value| {
            let (tens, digit) = (it.ins().sdiv_imm_s(value, 10), it.ins().srem_imm_s(value, 10));
            let carry = it.ins().sdiv_imm_s(digit, 5);
            it.ins().iadd(tens, carry)
        });
        self.clear_overflow();
    }
}
