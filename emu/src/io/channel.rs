//! The channel: moves bytes between a controller and system data, as the IOC directs.
//!
//! Invariant: the address and count come from the IOC entry at the moment of the transfer, never
//! from the controller, so no controller can reach outside the buffer that the processor gave it.

use std::ops::Range;

use crate::layout::channel_error::{ABSENT_PAGE, NONE, PROTECTED};
use crate::layout::{IOC, PAGE_WORDS, ioc};
use crate::memory::{Access, Memory, Space};

const PAGE_BYTES: usize = 2 * PAGE_WORDS;

/// One of [`channel_error`](crate::layout::channel_error).
pub type Error = u16;

/// One entry of a processor's IOC, and the memory that it describes.
pub struct Subchannel<'a> {
    memory: &'a mut Memory,
    entry: u16,
}

impl Subchannel<'_> {
    pub fn new(memory: &mut Memory, number: u8) -> Subchannel<'_> {
        Subchannel { memory, entry: IOC + 2 * u16::from(number) }
    }

    /// The size of the buffer in bytes.
    pub fn count(&mut self) -> Result<usize, Error> {
        let [_, control] = self.memory.load_system(self.entry).ok_or(ABSENT_PAGE)?;
        Ok(byte_count(control))
    }

    /// Takes the whole buffer.
    pub fn output(&mut self) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; self.count()?];
        self.transfer(Access::Read, bytes.len(), |memory, at, part| {
            memory.read_bytes(at, &mut bytes[part]);
        })?;
        Ok(bytes)
    }

    /// Stores as much of `bytes` as the buffer holds.
    pub fn input(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.transfer(Access::Write, bytes.len(), |memory, at, part| {
            memory.write_bytes(at, &bytes[part]);
        })
    }

    /// Calls `copy` with a physical byte address for each part of the transfer that lies in one
    /// page, and then records in the entry how far it got.
    fn transfer(
        &mut self,
        access: Access,
        offered: usize,
        mut copy: impl FnMut(&mut Memory, usize, Range<usize>),
    ) -> Result<(), Error> {
        let [start, control] = self.memory.load_system(self.entry).ok_or(ABSENT_PAGE)?;
        let (protect, count) = (control & ioc::PROTECT, byte_count(control));
        let length = offered.min(count);
        let mut error = if access == Access::Write && protect != 0 { PROTECTED } else { NONE };
        let mut moved = 0;
        while error == NONE && moved < length {
            let address = start.wrapping_add(moved as u16).into();
            match self.memory.opening(|it| it.locate_byte(Space::SystemData, address, access)) {
                Some(at) => {
                    let end = length.min(moved + PAGE_BYTES - at % PAGE_BYTES);
                    copy(self.memory, at, moved..end);
                    moved = end;
                }
                None => error = ABSENT_PAGE,
            }
        }
        let control = protect | error << ioc::ERROR_SHIFT | (count - moved) as u16 & ioc::COUNT;
        self.memory.store_system(self.entry, &[start.wrapping_add(moved as u16), control]);
        if error == NONE { Ok(()) } else { Err(error) }
    }
}

fn byte_count(control: u16) -> usize {
    match control & ioc::COUNT {
        0 => ioc::TRANSFER_BYTES_MAX,
        count => count.into(),
    }
}
