//! Words and map entries whose check bits are wrong.
//!
//! Only a damaged word has its check bits written out. Its page is *guarded*, which sends every
//! access to that page past the list of damaged words.
//!
//! Invariant: no word in the list decodes as sound.

use super::check_bits::{Reading, decode, encode};
use super::{Access, Memory, MemoryError, SELECTORS};
use crate::layout::{PAGE_WORDS, SPACE_PAGES};

#[derive(Clone, Copy)]
pub struct DamagedWord {
    address: usize,
    stored: u32,
}

impl Memory {
    /// Inverts `bits` of a stored word, which may be check bits.
    pub fn flip(&mut self, address: usize, bits: u32) {
        let before = self.damage(address).unwrap_or_else(|| encode(self.kind, self.words[address]));
        let stored = before ^ bits;
        self.watch.note_write(address / PAGE_WORDS);
        self.forget_damage(address..address + 1);
        if let Reading::Sound(word) = decode(self.kind, stored) {
            self.words[address] = word;
        } else {
            self.damaged.push(DamagedWord { address, stored });
            self.translate_all();
        }
    }

    pub fn spoil_entry(&mut self, selector: u8) {
        self.bad_parity[usize::from(selector) / SPACE_PAGES] |=
            1 << (usize::from(selector) % SPACE_PAGES);
        self.translate(selector.into());
    }

    /// Takes the physical address of a word that has been corrected since the last call.
    #[inline]
    pub fn take_correction(&mut self) -> Option<usize> {
        self.corrected.take()
    }

    #[inline(always)]
    pub(super) fn damage(&self, address: usize) -> Option<u32> {
        self.damaged.iter().find(|word| word.address == address).map(|word| word.stored)
    }

    #[inline]
    pub fn is_guarded(&self, page: usize) -> bool {
        self.damaged.iter().any(|word| word.address / PAGE_WORDS == page)
    }

    /// Makes a word sound for an access, if that can be done.
    pub(super) fn mend(&mut self, address: usize, access: Access) -> Result<(), MemoryError> {
        let Some(stored) = self.damage(address) else { return Ok(()) };
        if access != Access::Write {
            let Reading::Corrected(word) = decode(self.kind, stored) else {
                return Err(MemoryError::Uncorrectable);
            };
            (self.words[address], self.corrected) = (word, Some(address));
        }
        self.forget_damage(address..address + 1);
        Ok(())
    }

    /// For physical words that are given new contents.
    pub fn forget_damage(&mut self, addresses: std::ops::Range<usize>) {
        self.damaged.retain(|word| !addresses.contains(&word.address));
        self.translate_all();
    }

    pub(super) fn translate_all(&mut self) {
        (0..SELECTORS).for_each(|selector| self.translate(selector));
    }
}
