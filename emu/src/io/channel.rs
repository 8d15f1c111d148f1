//! The channel: moves bytes between a controller and system data, as the IOC directs.
//!
//! Invariant: the address and count come from the IOC entry at the moment of the transfer, never
//! from the controller, so no controller can reach outside the buffer that the processor gave it.

use crate::layout::channel_error::{ABSENT_PAGE, NONE, PROTECTED};
use crate::layout::{IOC, ioc};
use crate::memory::{Access, Memory, Progress};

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
        self.transfer(Access::Read, |memory, start, _| memory.read_buffer(start, &mut bytes))?;
        Ok(bytes)
    }

    /// Stores as much of `bytes` as the buffer holds.
    pub fn input(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.transfer(Access::Write, |memory, start, count| {
            memory.write_buffer(start, &bytes[..count.min(bytes.len())])
        })
    }

    /// Calls `copy` with the buffer's address and size, and records in the entry how far it got.
    fn transfer(
        &mut self,
        access: Access,
        copy: impl FnOnce(&mut Memory, u16, usize) -> Progress,
    ) -> Result<(), Error> {
        let [start, control] = self.memory.load_system(self.entry).ok_or(ABSENT_PAGE)?;
        let (protect, count) = (control & ioc::PROTECT, byte_count(control));
        let (moved, error) = if access == Access::Write && protect != 0 {
            (0, PROTECTED)
        } else {
            let (moved, outcome) = copy(self.memory, start, count);
            (moved, if outcome.is_ok() { NONE } else { ABSENT_PAGE })
        };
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
