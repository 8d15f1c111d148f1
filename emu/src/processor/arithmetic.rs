//! Integer arithmetic, shifts and subscripts, on values of `N` words.
//!
//! Assumed: a product that overflows leaves its low words, a division by zero leaves 0, and a shift
//! count is unsigned.

use super::datapath::{Break, Datapath, Outcome, unsigned, wrap};
use super::registers::{CCG, CCL, Segment};
use crate::layout::env;

/// The result of an addition or subtraction, with K and V.
#[derive(Clone, Copy)]
pub struct Sum {
    pub value: i64,
    carry: bool,
    overflow: bool,
}

/// Applies one of the host's overflowing operations at the width of `N` words. Gives the result,
/// and whether it overflowed as unsigned and as signed.
macro_rules! at_width {
    ($n:ident, $left:ident.$operation:ident($right:ident)) => {
        match $n {
            1 => at_width!(i16, u16, $left.$operation($right)),
            2 => at_width!(i32, u32, $left.$operation($right)),
            _ => at_width!(i64, u64, $left.$operation($right)),
        }
    };
    ($signed:ty, $unsigned:ty, $left:ident.$operation:ident($right:ident)) => {{
        let (value, overflow) = ($left as $signed).$operation($right as $signed);
        (i64::from(value), ($left as $unsigned).$operation($right as $unsigned).1, overflow)
    }};
}

#[inline(always)]
pub fn add<const N: usize>(left: i64, right: i64) -> Sum {
    let (value, carry, overflow) = at_width!(N, left.overflowing_add(right));
    Sum { value, carry, overflow }
}

#[inline(always)]
pub fn subtract<const N: usize>(left: i64, right: i64) -> Sum {
    let (value, borrow, overflow) = at_width!(N, left.overflowing_sub(right));
    Sum { value, carry: !borrow, overflow }
}

#[derive(Clone, Copy)]
pub enum Shift {
    LogicalLeft,
    LogicalRight,
    ArithmeticLeft,
    ArithmeticRight,
}

impl Datapath<'_> {
    /// Sets V, which may trap, and so must be the last thing that an instruction does.
    #[inline(always)]
    pub fn set_overflow(&mut self, overflow: bool) -> Outcome {
        self.cpu.registers.overflow = overflow;
        if overflow && self.cpu.registers.mode() & env::TRAPS != 0 {
            return Err(Break::ArithmeticOverflow);
        }
        Ok(())
    }

    /// Sets the condition code, K and V.
    #[inline(always)]
    pub fn set_flags(&mut self, sum: Sum) -> Outcome {
        self.cpu.registers.cc = sum.value;
        self.cpu.registers.carry = sum.carry;
        self.set_overflow(sum.overflow)
    }

    #[inline(always)]
    pub fn push_sum<const N: usize>(&mut self, sum: Sum) -> Outcome {
        self.push::<N>(sum.value);
        self.set_flags(sum)
    }

    /// Replaces the top value by `operation` of it.
    #[inline(always)]
    pub fn unary_sum<const N: usize>(&mut self, operation: impl Fn(i64) -> Sum) -> Outcome {
        let operand = self.pop::<N>();
        self.push_sum::<N>(operation(operand))
    }

    /// Replaces the top two values by `operation` of them.
    #[inline(always)]
    pub fn binary_sum<const N: usize>(&mut self, operation: impl Fn(i64, i64) -> Sum) -> Outcome {
        let (left, right) = self.pop_pair::<N>();
        self.push_sum::<N>(operation(left, right))
    }

    /// Replaces A by `operation` of it, as unsigned arithmetic does: V is kept.
    #[inline(always)]
    pub fn logical_sum(&mut self, operation: impl Fn(i64) -> Sum) {
        let sum = operation(self.pop::<1>());
        self.push_result::<1>(sum.value);
        self.cpu.registers.carry = sum.carry;
    }

    /// Replaces a register by `operation` of it.
    #[inline(always)]
    pub fn register_sum(&mut self, place: usize, operation: impl Fn(i64) -> Sum) -> Outcome {
        let sum = operation(self.register(place).into());
        self.set_register(place, sum.value as u16);
        self.set_flags(sum)
    }

    /// Replaces A by `operation` of it, and sets only the condition code.
    #[inline(always)]
    pub fn bitwise(&mut self, operation: impl Fn(u16) -> u16) {
        let operand = self.pop_word();
        self.push_result::<1>(operation(operand).into());
    }

    /// Replaces B and A by `operation` of them, and sets only the condition code.
    #[inline(always)]
    pub fn binary_bitwise(&mut self, operation: impl Fn(u16, u16) -> u16) {
        let a = self.pop_word();
        self.bitwise(|b| operation(b, a));
    }

    #[inline(always)]
    pub fn exchange<const N: usize>(&mut self) {
        let (lower, upper) = self.pop_pair::<N>();
        self.push::<N>(upper);
        self.push_result::<N>(lower);
    }

    #[inline(always)]
    pub fn compare<const N: usize>(&mut self) {
        let (left, right) = self.pop_pair::<N>();
        self.cpu.registers.cc = if N < 4 { left - right } else { left.cmp(&right) as i64 };
    }

    /// LCMP
    #[inline(always)]
    pub fn compare_unsigned(&mut self) {
        let (right, left) = (self.pop_word(), self.pop_word());
        self.cpu.registers.cc = i64::from(left) - i64::from(right);
    }

    #[inline(always)]
    pub fn multiply<const N: usize>(&mut self) -> Outcome {
        let right = self.pop::<N>();
        self.multiply_by::<N>(right)
    }

    #[inline(always)]
    pub fn multiply_by<const N: usize>(&mut self, factor: i64) -> Outcome {
        let (product, overflow) = self.pop::<N>().overflowing_mul(factor);
        self.push_result::<N>(product);
        self.set_overflow(overflow || product != wrap::<N>(product))
    }

    #[inline(always)]
    pub fn divide<const N: usize>(&mut self) -> Outcome {
        let right = self.pop::<N>();
        self.divide_by::<N>(right)
    }

    #[inline(always)]
    pub fn divide_by<const N: usize>(&mut self, divisor: i64) -> Outcome {
        let dividend = self.pop::<N>();
        let (quotient, overflow) =
            if divisor == 0 { (0, true) } else { dividend.overflowing_div(divisor) };
        self.push_result::<N>(quotient);
        self.set_overflow(overflow || quotient != wrap::<N>(quotient))
    }

    /// LMPY
    #[inline(always)]
    pub fn multiply_unsigned(&mut self) -> Outcome {
        let product = i64::from(self.pop_word()) * i64::from(self.pop_word());
        self.push_result::<2>(product);
        self.set_overflow(false)
    }

    /// LDIV
    #[inline(always)]
    pub fn divide_unsigned(&mut self) -> Outcome {
        let divisor = u32::from(self.pop_word());
        let dividend = self.pop::<2>() as u32;
        self.push::<1>(dividend.checked_rem(divisor).unwrap_or(0).into());
        self.push_result::<1>(dividend.checked_div(divisor).unwrap_or(0).into());
        self.set_overflow(dividend >> 16 >= divisor)
    }

    /// Shifts a word or a doubleword. A count of 0 means that the count is in A.
    #[inline(always)]
    pub fn shift<const N: usize>(&mut self, shift: Shift, count: u16) {
        let count = if count == 0 { self.pop_word() % 256 } else { count }.min(16 * N as u16);
        let value = self.pop::<N>();
        let sign = 1 << (16 * N - 1);
        self.push_result::<N>(match shift {
            Shift::LogicalLeft => value << count,
            Shift::LogicalRight => (unsigned::<N>(value) >> count) as i64,
            Shift::ArithmeticLeft => value << count & !sign | value & sign,
            Shift::ArithmeticRight => value >> count,
        });
    }

    /// Cuts a value of `FROM` words to `TO`, setting V if that changes it.
    #[inline(always)]
    pub fn narrow<const FROM: usize, const TO: usize>(&mut self) -> Outcome {
        let value = self.pop::<FROM>();
        self.push::<TO>(value);
        self.set_overflow(value != wrap::<TO>(value))
    }

    #[inline(always)]
    pub fn widen<const FROM: usize, const TO: usize>(&mut self) {
        let value = self.pop::<FROM>();
        self.push::<TO>(value);
    }

    /// IDXP and IDXD: A addresses a count of dimensions, and then their bounds.
    pub fn subscript_by_table(&mut self, segment: Segment) -> Outcome {
        const UNCHECKED: u16 = 0o100000;
        let header = self.read(segment, self.get(0))?;
        let dimensions = usize::from(header & !UNCHECKED);
        if !(1..8).contains(&dimensions) {
            return Err(Break::Failure);
        }
        self.subscript(segment, self.get(0).wrapping_add(1), dimensions, header & UNCHECKED == 0)
    }

    /// Turns the subscripts under A into an element's offset in R[7].
    pub fn subscript(
        &mut self,
        segment: Segment,
        bounds: u16,
        dimensions: usize,
        checked: bool,
    ) -> Outcome {
        let (mut offset, mut stride) = (0_i16, 1_i16);
        let mut out_of_bounds = None;
        for dimension in 0..dimensions {
            let pair = bounds.wrapping_add(2 * dimension as u16);
            let [low, high] =
                self.cpu.memory.read_array(self.space(segment), pair)?.map(|bound| bound as i16);
            let subscript = self.get(1 + dimension) as i16;
            if checked && !(low..=high).contains(&subscript) {
                out_of_bounds.get_or_insert((subscript, if subscript < low { CCL } else { CCG }));
            }
            offset = offset.wrapping_add(subscript.wrapping_sub(low).wrapping_mul(stride));
            stride = stride.wrapping_mul(high.wrapping_sub(low).wrapping_add(1));
        }
        let (result, cc) = match out_of_bounds {
            Some(culprit) if segment == Segment::Data => culprit,
            _ => (offset, offset.into()),
        };
        self.discard(1 + dimensions);
        self.set_register(7, result as u16);
        self.cpu.registers.cc = cc;
        self.set_overflow(out_of_bounds.is_some())
    }
}

/// Puts the bits of `value` that `mask` selects into `target`.
#[inline(always)]
pub fn deposit(value: u16, mask: u16, target: u16) -> u16 {
    target & !mask | value & mask
}
