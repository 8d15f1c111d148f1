//! Memory addressed by the bit, which records accesses so that a dependence on order can be seen.

use std::ops::Range;

#[derive(Default)]
pub struct Memory {
    bits: Vec<bool>,
    accesses: Vec<Access>,
}

struct Access {
    bits: Range<i64>,
    writes: bool,
}

impl Memory {
    /// Nothing is ever freed, so two calls never seem to share a local.
    pub fn allocate(&mut self, bits: i64) -> i64 {
        let start = self.bits.len();
        self.bits.resize((start + bits as usize).next_multiple_of(16), false);
        start as i64
    }

    /// Zero-extends.
    pub fn read(&mut self, start: i64, width: i64) -> i64 {
        self.accesses.push(Access { bits: start..start + width, writes: false });
        let bits = &self.bits[start as usize..][..width as usize];
        bits.iter().fold(0, |number, &bit| number << 1 | i64::from(bit))
    }

    /// Keeps the low bits.
    pub fn write(&mut self, start: i64, width: i64, number: i64) {
        self.accesses.push(Access { bits: start..start + width, writes: true });
        let bits = &mut self.bits[start as usize..][..width as usize];
        for (position, bit) in bits.iter_mut().rev().enumerate() {
            *bit = number >> position & 1 == 1;
        }
    }

    /// The number of accesses so far.
    pub fn now(&self) -> usize {
        self.accesses.len()
    }

    /// Whether the accesses of a period and all those since could have come in either order.
    pub fn commutes(&self, period: Range<usize>) -> bool {
        let (earlier, later) = (&self.accesses[period.clone()], &self.accesses[period.end..]);
        let disturbs = |these: &[Access], those: &[Access]| {
            these.iter().filter(|access| access.writes).any(|Access { bits, .. }| {
                those.iter().any(|other| bits.start < other.bits.end && other.bits.start < bits.end)
            })
        };
        !disturbs(earlier, later) && !disturbs(later, earlier)
    }
}
