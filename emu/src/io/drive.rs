//! A disc drive: what is on its pack, and how long the arm and the platters take to get there.
//!
//! Assumed: the timings, which are those of a storage module drive of the period.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::config::Medium;
use crate::layout::disc::CYLINDER_SECTORS;
use crate::{DRIVE_SECTORS, SECTOR_BYTES};

/// A seek takes 5 ms, and 80 µs more for each cylinder crossed.
const SEEK_CYCLES: u64 = 50_000;
const CYLINDER_CYCLES: u64 = 800;

/// The time for one sector to pass the head, at 32 to a track and 3600 turns a minute.
const SECTOR_CYCLES: u64 = 5208;
const TURN_CYCLES: u64 = 32 * SECTOR_CYCLES;

/// Consecutive sectors lie two apart, which gives a program time to ask for the next one.
const INTERLEAVE: u64 = 2;

type Sector = [u8; SECTOR_BYTES];

#[derive(Clone)]
pub struct Drive {
    medium: Arc<dyn Medium>,
    /// Clones share the table until one of them writes, and the sectors for good.
    written: Arc<BTreeMap<u32, Arc<Sector>>>,
    /// The cylinder of the last seek.
    cylinder: u16,
    /// When the arm will have done all that it has been asked to.
    free_at: u64,
}

impl Drive {
    pub(super) fn new(medium: Arc<dyn Medium>) -> Drive {
        Drive { medium, written: Arc::default(), cylinder: 0, free_at: 0 }
    }

    pub fn read(&self, sector: u32, into: &mut Sector) -> std::io::Result<()> {
        if sector >= DRIVE_SECTORS {
            return Err(std::io::Error::other(format!("a drive has no sector {sector}")));
        }
        match self.written.get(&sector) {
            Some(written) => *into = **written,
            None => self.medium.read(sector, into)?,
        }
        Ok(())
    }

    pub(super) fn read_bytes(&self, first: u32, count: usize) -> std::io::Result<Vec<u8>> {
        let mut bytes = vec![0; count.next_multiple_of(SECTOR_BYTES)];
        for (sector, into) in (first..).zip(bytes.as_chunks_mut().0) {
            self.read(sector, into)?;
        }
        bytes.truncate(count);
        Ok(bytes)
    }

    pub(super) fn write(&mut self, first: u32, sectors: &[Sector]) {
        Arc::make_mut(&mut self.written)
            .extend((first..).zip(sectors.iter().copied().map(Arc::new)));
    }

    /// The number on the drive of a sector in the present cylinder.
    pub(super) fn sector(&self, in_cylinder: u16) -> u32 {
        u32::from(self.cylinder) * u32::from(CYLINDER_SECTORS) + u32::from(in_cylinder)
    }

    pub(super) fn seek(&mut self, cylinder: u16, now: u64) {
        let distance = u64::from(self.cylinder.abs_diff(cylinder));
        if distance != 0 {
            self.free_at = self.free_at.max(now) + SEEK_CYCLES + distance * CYLINDER_CYCLES;
            self.cylinder = cylinder;
        }
    }

    /// Takes the drive for a transfer of at least one byte, and gives the time at which it ends.
    pub(super) fn reserve(&mut self, first: u32, bytes: usize, now: u64) -> u64 {
        let ready = self.free_at.max(now);
        let angle = u64::from(first) * INTERLEAVE * SECTOR_CYCLES % TURN_CYCLES;
        let latency = (angle + TURN_CYCLES - ready % TURN_CYCLES) % TURN_CYCLES;
        let further_sectors = ((bytes - 1) / SECTOR_BYTES) as u64;
        self.free_at = ready + latency + (1 + further_sectors * INTERLEAVE) * SECTOR_CYCLES;
        self.free_at
    }
}
