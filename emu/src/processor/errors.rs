//! How a processor meets what is wrong with its memory, and tells its software.

use super::datapath::split;
use super::interrupts::parameter_address;
use super::registers::Segment;
use super::{Processor, Trap};
use crate::layout::{CORRECTED_ADDRESS, PAGE_WORDS, UNCORRECTABLE_ADDRESS, level};
use crate::memory::{MemoryError, Miss};

impl Processor {
    /// Deals with a word that an external instruction missed, which will then be executed again.
    pub fn miss(&mut self, miss: Miss) {
        if let Err(trap) = self.open(miss) {
            self.trap(trap);
        }
    }

    pub(super) fn open(&mut self, miss: Miss) -> Result<(), Trap> {
        let Err(error) = self.memory.open(miss) else { return Ok(()) };
        let level = match error {
            MemoryError::Absent => level::PAGE_FAULT,
            MemoryError::MapParity => level::MAP_PARITY,
            MemoryError::NotInstalled | MemoryError::Uncorrectable => {
                self.record_address(UNCORRECTABLE_ADDRESS, self.memory.missed_address(miss));
                level::UNCORRECTABLE_MEMORY
            }
        };
        Err(Trap { level, parameter: Some(miss.selector().into()) })
    }

    /// Reads words that the microprogram keeps in system data. If they are damaged the processor
    /// halts: no instruction is there to start again, and going on would lose time or messages.
    pub fn load_fixed<const N: usize>(&mut self, address: u16) -> Option<[u16; N]> {
        let words = self.memory.load_system(address);
        self.halted |= matches!(words, Err(MemoryError::Uncorrectable | MemoryError::MapParity));
        words.ok()
    }

    pub fn set_fixed_bits(&mut self, address: u16, bits: u16) {
        if let Some([word]) = self.load_fixed(address) {
            self.memory.store_system(address, &[word | bits]);
        }
    }

    /// Requests an interrupt if the memory has corrected a word, for whoever read it.
    #[inline]
    pub(super) fn report_correction(&mut self) {
        if let Some(address) = self.memory.take_correction() {
            let parameter = parameter_address(level::CORRECTABLE_MEMORY);
            self.memory.store_system(parameter, &[(address / PAGE_WORDS) as u16]);
            self.record_address(CORRECTED_ADDRESS, address);
            self.raise(level::CORRECTABLE_MEMORY);
        }
    }

    fn record_address(&mut self, at: u16, physical: usize) {
        self.memory.store_system(at, &split::<2>(physical as i64));
    }

    /// Inverts `bits` of a physical word, or of the next instruction to be fetched.
    pub fn flip(&mut self, address: Option<u32>, bits: u32) {
        match address {
            Some(address) => self.memory.flip(address as usize, bits),
            None => self.bits_to_flip ^= bits,
        }
    }

    /// Carries out a flip that has been waiting for the next instruction.
    #[inline]
    pub(super) fn flip_before_fetch(&mut self) {
        if self.bits_to_flip != 0
            && let Some(at) =
                self.memory.find(self.registers.space(Segment::Code), self.registers.p)
        {
            self.memory.flip(at, std::mem::take(&mut self.bits_to_flip));
        }
    }
}
