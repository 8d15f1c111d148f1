//! The log, which makes a change to several sectors happen all at once.
//!
//! There are two slots, and record n goes in slot n modulo 2. A record's sectors lie directly before
//! its header, which is the slot's last sector and is written last.

use std::io;

use taltc_asm::to_words;

use super::records::{RECORD_SEAL, double, parity, put_double, to_sector};
use super::{LOG_PAGE, SECTOR_BYTES, Sector, Sectors, first_sector};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LogRecord {
    pub number: u32,
    /// Where each sector belongs, and its new contents.
    pub sectors: Vec<(u32, Sector)>,
}

impl LogRecord {
    pub const SLOT_SECTORS: usize = 64;
    pub const COUNT_WORD: usize = 2;
    pub const SECTORS_WORD: usize = 3;
    pub const CHECK_WORD: usize = SECTOR_BYTES / 2 - 1;

    fn header_sector(slot: u32) -> u32 {
        first_sector(LOG_PAGE) + (slot + 1) * Self::SLOT_SECTORS as u32 - 1
    }

    /// The record in a slot of one drive, if its header is valid.
    pub(super) fn read(drive: &Sectors, slot: u32) -> io::Result<Option<LogRecord>> {
        let (at, mut header) = (Self::header_sector(slot), [0; SECTOR_BYTES]);
        drive(at, &mut header)?;
        let words = to_words(&header);
        let count = usize::from(words[Self::COUNT_WORD]);
        if parity(&words) != RECORD_SEAL || count >= Self::SLOT_SECTORS {
            return Ok(None);
        }
        let mut sectors = vec![(0, [0; SECTOR_BYTES]); count];
        for (index, (home, contents)) in sectors.iter_mut().enumerate() {
            *home = double(&words, Self::SECTORS_WORD + 2 * index);
            drive(at - (count - index) as u32, contents)?;
        }
        Ok(Some(LogRecord { number: double(&words, 0), sectors }))
    }

    /// The writes that put the record in its slot, in order.
    pub fn encode(&self) -> Vec<(u32, Sector)> {
        let mut words = [0; SECTOR_BYTES / 2];
        put_double(&mut words, 0, self.number);
        words[Self::COUNT_WORD] = self.sectors.len() as u16;
        for (index, &(home, _)) in self.sectors.iter().enumerate() {
            put_double(&mut words, Self::SECTORS_WORD + 2 * index, home);
        }
        words[Self::CHECK_WORD] = parity(&words) ^ RECORD_SEAL;
        let first = Self::header_sector(self.number % 2) - self.sectors.len() as u32;
        let contents = self.sectors.iter().map(|&(_, contents)| contents);
        (first..).zip(contents.chain([to_sector(&words)])).collect()
    }
}
