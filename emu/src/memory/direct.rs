//! Direct access to system data, for the channel, the buses and the interrupt system. They cannot
//! start an instruction again, so they open pages as they go.

use std::ops::Range;

use super::{Access, Memory, MemoryError, Miss, Space};
use crate::layout::PAGE_WORDS;

const PAGE_BYTES: usize = 2 * PAGE_WORDS;

/// How many bytes of a buffer were moved, and what stopped the rest.
pub type Progress = (usize, Result<(), MemoryError>);

impl Memory {
    /// Repeats `access`, opening what it misses.
    #[inline(always)]
    pub fn reach<T>(
        &mut self,
        mut access: impl FnMut(&mut Memory) -> Result<T, Miss>,
    ) -> Result<T, MemoryError> {
        loop {
            match access(self) {
                Ok(result) => return Ok(result),
                Err(miss) => self.open(miss)?,
            }
        }
    }

    #[inline(always)]
    pub fn load_system<const N: usize>(&mut self, address: u16) -> Result<[u16; N], MemoryError> {
        self.reach(|memory| memory.read_array(Space::SystemData, address))
    }

    #[inline(always)]
    pub fn store_system(&mut self, address: u16, words: &[u16]) -> Option<()> {
        self.reach(|memory| memory.write(Space::SystemData, address, words)).ok()
    }

    /// Fills `into` from a byte address in system data, checking every word.
    pub fn read_buffer(&mut self, address: u16, into: &mut [u8]) -> Progress {
        self.each_part(address, into.len(), Access::Read, |memory, at, part| {
            memory.read_bytes(at, &mut into[part]);
        })
    }

    /// Stores `bytes` at a byte address in system data.
    pub fn write_buffer(&mut self, address: u16, bytes: &[u8]) -> Progress {
        self.each_part(address, bytes.len(), Access::Write, |memory, at, part| {
            memory.write_bytes(at, &bytes[part]);
        })
    }

    /// Calls `copy` with a physical byte address for each part of a buffer that can move at once.
    fn each_part(
        &mut self,
        start: u16,
        length: usize,
        access: Access,
        mut copy: impl FnMut(&mut Memory, usize, Range<usize>),
    ) -> Progress {
        let mut moved = 0;
        while moved < length {
            let address = start.wrapping_add(moved as u16);
            let (word, odd) = (address / 2, usize::from(address % 2));
            let is_half_word = odd == 1 || length - moved == 1;
            let access = if is_half_word { access.of_part() } else { access };
            let at = match self.reach(|memory| memory.locate(Space::SystemData, word, access)) {
                Ok(physical) => 2 * physical + odd,
                Err(error) => return (moved, Err(error)),
            };
            let unit = if self.is_guarded(at / PAGE_BYTES) { 2 } else { PAGE_BYTES };
            let end = length.min(moved + unit - at % unit);
            copy(self, at, moved..end);
            moved = end;
        }
        (moved, Ok(()))
    }
}
