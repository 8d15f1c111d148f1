//! Moves, scans and group comparisons. All go a byte at a time: words overlap only at even
//! distances, so that gives what going a word at a time would.

use std::cmp::Ordering;
use std::ops::Range;

use super::arithmetic::Value;
use super::{Evaluator, Flow, require};
use crate::layout::{WORD, round_up};
use crate::tree::*;

const BYTE: i64 = 8;

/// The bits that an address counts in.
fn address_unit(left: &Place, groups: &[Group]) -> i64 {
    if left.is_bytes() || is_extended(left, groups) { BYTE } else { WORD }
}

impl Evaluator<'_> {
    /// The bits that a group covers.
    fn extent(&mut self, group: &Group, address_unit: i64, is_downward: bool) -> Flow<Range<i64>> {
        match group {
            Group::List(ty, numbers) => {
                let size = ty.bits() * numbers.len() as i64;
                let start = self.memory.allocate(size);
                for (index, &number) in (0..).zip(numbers) {
                    self.memory.write(start + index * ty.bits(), ty.bits(), number);
                }
                Ok(start..start + size)
            }
            Group::Counted { start, count, unit } => {
                let location = self.locate(start)?;
                let unit = match *unit {
                    "BYTES" => BYTE,
                    "WORDS" => WORD,
                    "" if start.leaf().scalar().is_none() => WORD,
                    _ => location.stride,
                };
                let size = round_up(self.value(count)?.unsigned() as i64 * unit, address_unit);
                let first = location.start + if is_downward { location.stride - size } else { 0 };
                location.reaches(first..first + size)?;
                Ok(first..first + size)
            }
        }
    }

    pub(super) fn move_group(&mut self, parts: &Move) -> Flow {
        let &Move { ref target, is_downward, ref sources, notes_next } = parts;
        let (since, unit) = (self.memory.now(), address_unit(target, sources));
        let target = self.locate(target)?;
        let mut bytes = Vec::new();
        for source in sources {
            let extent = self.extent(source, unit, is_downward)?;
            let starts = (0..(extent.end - extent.start) / BYTE).map(|byte| {
                if is_downward {
                    extent.end - (byte + 1) * BYTE
                } else {
                    extent.start + byte * BYTE
                }
            });
            bytes.extend(starts);
        }
        let (first, step) = match is_downward {
            true => (target.start + target.stride - BYTE, -BYTE),
            false => (target.start, BYTE),
        };
        let copy = |this: &mut Self| {
            (0..).zip(&bytes).try_for_each(|(index, &from)| {
                let (to, byte) = (first + index * step, this.memory.read(from, BYTE));
                target.reaches(to..to + BYTE).map(|()| this.memory.write(to, BYTE, byte))
            })
        };
        // The operands of a later source may be evaluated after an earlier one has been moved.
        if sources.len() > 1 { self.unordered(since, copy) } else { copy(self) }?;
        if notes_next {
            self.note(Value::int((bytes.len() as i64 * step / unit).into()));
        }
        Ok(())
    }

    /// Gives the ordering, and the distance to the first difference.
    pub(super) fn compare(&mut self, comparison: &Comparison) -> Flow<(Ordering, i64)> {
        let Comparison { left, right, .. } = comparison;
        let unit = address_unit(left, std::slice::from_ref(right));
        let (left, right) = (self.locate(left)?, self.extent(right, unit, false)?);
        let size = right.end - right.start;
        left.reaches(left.start..left.start + size)?;
        for offset in (0..size).step_by(BYTE as usize) {
            let [a, b] = [left.start, right.start].map(|at| self.memory.read(at + offset, BYTE));
            if a != b {
                return Ok((a.cmp(&b), offset / unit));
            }
        }
        Ok((Ordering::Equal, size / unit))
    }

    pub(super) fn note_comparison(&mut self, comparison: &Comparison) -> Flow {
        let (ordering, distance) = self.compare(comparison)?;
        self.note(Value::int(ordering as i128));
        self.note(Value::int(distance.into()));
        Ok(())
    }

    pub(super) fn scan(&mut self, Scan { start, is_downward, is_while, character }: &Scan) -> Flow {
        let (location, character) = (self.locate(start)?, self.value(character)?.number as i64);
        // Looking for a zero both finds it and is stopped by it.
        require(character != 0)?;
        let mut distance = 0;
        loop {
            let at = location.start + distance * BYTE;
            location.reaches(at..at + BYTE)?;
            let byte = self.memory.read(at, BYTE);
            if byte == 0 || (byte == character) != *is_while {
                self.note(Value::truth(byte == 0));
                self.note(Value::int(distance.into()));
                return Ok(());
            }
            distance += if *is_downward { -1 } else { 1 };
        }
    }
}
