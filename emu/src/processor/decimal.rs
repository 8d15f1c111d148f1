//! The instructions of the decimal option that have no counterpart on shorter values.
//!
//! Conversions to and from ASCII are not interruptible: they change nothing until every page that
//! they need is open.

use super::datapath::{Datapath, Outcome};
use super::registers::Segment;
use super::timing::BLOCK_ELEMENT;
use crate::memory::Access;

/// The state of a conversion from ASCII.
struct Digits {
    address: u16,
    count: u16,
    value: i64,
}

impl Datapath<'_> {
    /// QRND
    pub fn round_off_digit(&mut self) -> Outcome {
        let value = self.pop::<4>();
        self.push_result::<4>(value / 10 + value % 10 / 5);
        self.set_overflow(false)
    }

    /// CQL
    pub fn narrow_to_unsigned(&mut self) -> Outcome {
        let value = self.pop::<4>();
        self.push::<1>(value);
        self.set_overflow(u16::try_from(value).is_err())
    }

    /// CLQ
    pub fn widen_unsigned(&mut self) {
        let word = self.pop_word();
        self.push::<4>(word.into());
    }

    fn locate_digit(&self, address: u16, access: Access) -> Outcome<usize> {
        Ok(self.cpu.memory.locate_byte(self.space(Segment::Data), address.into(), access)?)
    }

    /// CQA
    pub fn quad_to_ascii(&mut self) -> Outcome {
        let [address, count] = self.words(0);
        let addresses = (0..count).rev().map(|digit| address.wrapping_add(digit));
        for address in addresses.clone() {
            self.locate_digit(address, Access::Write)?;
        }
        let value = self.value::<4>(2);
        let mut rest = value.unsigned_abs();
        for address in addresses {
            let at = self.locate_digit(address, Access::Write)?;
            self.cpu.memory.set_byte(at, b'0' + (rest % 10) as u8);
            rest /= 10;
        }
        self.cpu.time += u64::from(count) * BLOCK_ELEMENT;
        self.discard(6);
        self.cpu.registers.cc = value;
        self.set_overflow(rest != 0)
    }

    /// CAQ
    pub fn ascii_to_quad(&mut self) -> Outcome {
        let [address, count] = self.words(0);
        self.convert_digits(Digits { address, count, value: 0 }, 2)
    }

    /// CAQV
    pub fn append_ascii_to_quad(&mut self) -> Outcome {
        let [address, count] = self.words(4);
        self.convert_digits(Digits { address, count, value: self.value::<4>(0) }, 6)
    }

    /// Replaces the top `operands` registers by the state in which the conversion ends.
    fn convert_digits(&mut self, start: Digits, operands: usize) -> Outcome {
        let Digits { mut address, mut count, mut value } = start;
        let mut overflow = false;
        while count != 0 && !overflow {
            let byte = self.cpu.memory.byte(self.locate_digit(address, Access::Read)?);
            let Some(digit) = char::from(byte).to_digit(10) else { break };
            let exact = i128::from(value) * 10 + i128::from(digit);
            (value, overflow) = (exact as i64, i64::try_from(exact).is_err());
            (address, count) = (address.wrapping_add(1), count - 1);
        }
        self.cpu.time += u64::from(start.count - count) * BLOCK_ELEMENT;
        self.discard(operands);
        self.push::<1>(address.into());
        self.push_result::<1>(count.into());
        self.push::<4>(value);
        self.set_overflow(overflow)
    }
}
