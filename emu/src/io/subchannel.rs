//! Moves the bytes of a burst between a controller and system data, as the IOC directs.
//!
//! Invariant: the address and count come from the IOC entry at each burst, never from the
//! controller, so no controller can reach outside the buffer that the processor gave it.

use super::ChannelError;
use crate::layout::channel_error::{
    ABSENT_PAGE, MAP_PARITY, NONE, PROTECTED, PROTOCOL, UNCORRECTABLE,
};
use crate::layout::{IOC, ioc};
use crate::memory::{Access, Memory, MemoryError, Progress, Space};

/// One entry of a processor's IOC, and the memory that it describes.
pub struct Subchannel<'a> {
    memory: &'a mut Memory,
    entry: u16,
    /// The bytes moved since the transfer began, which tells a count that has run out from one of
    /// 4096.
    progress: &'a mut usize,
}

/// An IOC entry, while the channel holds it.
struct Registers {
    address: u16,
    protect: u16,
    count: usize,
}

impl<'a> Subchannel<'a> {
    pub fn new(memory: &'a mut Memory, number: u8, progress: &'a mut usize) -> Subchannel<'a> {
        Subchannel { memory, entry: IOC + 2 * u16::from(number), progress }
    }

    /// Starts a transfer, and gives the size of its buffer in bytes.
    pub fn begin(&mut self) -> Result<usize, ChannelError> {
        *self.progress = 0;
        Ok(self.load()?.count)
    }

    pub fn output(&mut self, count: usize) -> Result<Vec<u8>, ChannelError> {
        let mut bytes = vec![0; count];
        self.transfer(Access::Read, count, |memory, address, length| {
            memory.read_buffer(address, &mut bytes[..length])
        })?;
        Ok(bytes)
    }

    pub fn input(&mut self, bytes: &[u8]) -> Result<(), ChannelError> {
        self.transfer(Access::Write, bytes.len(), |memory, address, length| {
            memory.write_buffer(address, &bytes[..length])
        })
    }

    /// Takes back the last `bytes` of input.
    pub fn step_back(&mut self, bytes: usize) -> Result<(), ChannelError> {
        let mut registers = self.load()?;
        *self.progress = self.progress.checked_sub(bytes).ok_or(PROTOCOL)?;
        registers.address = registers.address.wrapping_sub(bytes as u16);
        registers.count += bytes;
        self.store(&registers, NONE)
    }

    /// Leaves an error in the entry, unless the entry itself cannot be reached.
    pub fn record(&mut self, error: ChannelError) {
        self.load().and_then(|registers| self.store(&registers, error)).ok();
    }

    /// Calls `copy` with the address and as much of the burst as the count allows, and then records
    /// in the entry how far it got.
    fn transfer(
        &mut self,
        access: Access,
        offered: usize,
        copy: impl FnOnce(&mut Memory, u16, usize) -> Progress,
    ) -> Result<(), ChannelError> {
        let mut registers = self.load()?;
        if access == Access::Write && registers.protect != 0 {
            return Err(PROTECTED);
        }
        let (moved, outcome) = copy(self.memory, registers.address, offered.min(registers.count));
        *self.progress += moved;
        registers.address = registers.address.wrapping_add(moved as u16);
        registers.count -= moved;
        self.store(&registers, NONE)?;
        outcome.map_err(channel_error)?;
        if moved < offered { Err(PROTOCOL) } else { Ok(()) }
    }

    fn load(&mut self) -> Result<Registers, ChannelError> {
        let [address, control] = self.memory.load_system(self.entry).map_err(channel_error)?;
        let count = match control & ioc::COUNT {
            0 if *self.progress == 0 => ioc::TRANSFER_BYTES_MAX,
            count => count.into(),
        };
        Ok(Registers { address, protect: control & ioc::PROTECT, count })
    }

    fn store(&mut self, registers: &Registers, error: ChannelError) -> Result<(), ChannelError> {
        let count = registers.count as u16 & ioc::COUNT;
        let control = registers.protect | error << ioc::ERROR_SHIFT | count;
        let entry = [registers.address, control];
        let stored = self.memory.reach(|it| it.write(Space::SystemData, self.entry, &entry));
        stored.map_err(channel_error)
    }
}

fn channel_error(error: MemoryError) -> ChannelError {
    match error {
        MemoryError::Absent | MemoryError::NotInstalled => ABSENT_PAGE,
        MemoryError::Uncorrectable => UNCORRECTABLE,
        MemoryError::MapParity => MAP_PARITY,
    }
}
