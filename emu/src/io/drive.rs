//! A disc drive: what is on its pack, and how long the arm and the platters take to get there.
//!
//! A sound sector's check bits would always agree with it, so they are computed only for a sector
//! that has been damaged.
//!
//! Assumed: the timings, which are those of a storage module drive of the period.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::fire::{self, Verdict};
use crate::config::Medium;
use crate::layout::disc::CYLINDER_SECTORS;
use crate::random::Random;
use crate::{DRIVE_SECTORS, SECTOR_BYTES};

/// A seek takes 5 ms, and 80 µs more for each cylinder crossed.
const SEEK_CYCLES: u64 = 50_000;
const CYLINDER_CYCLES: u64 = 800;

/// The time for one sector to pass the head, at 32 to a track and 3600 turns a minute.
const SECTOR_CYCLES: u64 = 5208;
const TURN_CYCLES: u64 = 32 * SECTOR_CYCLES;

/// Consecutive sectors lie two apart, which gives a program time to ask for the next one.
const STRIDE_CYCLES: u64 = 2 * SECTOR_CYCLES;

pub type Sector = [u8; SECTOR_BYTES];

#[derive(Clone)]
pub struct Drive {
    medium: Arc<dyn Medium>,
    /// Clones share the table until one of them writes, and the sectors for good.
    pub(crate) written: Arc<BTreeMap<u32, Arc<Sector>>>,
    /// The inverted bits of each damaged sector.
    damage: BTreeMap<u32, Sector>,
    /// Bursts that will strike the next sector read.
    impending: Vec<Sector>,
    pub(super) is_ready: bool,
    /// The cylinder of the last seek.
    pub(super) cylinder: u16,
    /// When the arm will have done all that it has been asked to, and where it will then be.
    free_at: u64,
    arm: u16,
    pub(super) busy_cycles: u64,
    pub(crate) reads: u64,
}

/// When the sectors of a transfer pass the head.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    first_done: u64,
    pub end: u64,
}

impl Pass {
    pub fn sectors_done(self, now: u64) -> usize {
        let since_first = now.min(self.end).checked_sub(self.first_done);
        since_first.map_or(0, |cycles| 1 + (cycles / STRIDE_CYCLES) as usize)
    }
}

impl Drive {
    pub(super) fn new(medium: Arc<dyn Medium>) -> Drive {
        Drive {
            medium,
            written: Arc::default(),
            damage: BTreeMap::new(),
            impending: Vec::new(),
            is_ready: true,
            cylinder: 0,
            free_at: 0,
            arm: 0,
            busy_cycles: 0,
            reads: 0,
        }
    }

    /// A sector as it was written.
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

    /// Reads as a controller does, damage and all, and gives the worst verdict on any sector.
    pub(super) fn read_and_correct(&mut self, first: u32, sectors: &mut [Sector]) -> Verdict {
        for burst in std::mem::take(&mut self.impending) {
            self.strike(first, &burst);
        }
        let mut worst = Verdict::Sound;
        for (sector, into) in (first..).zip(sectors) {
            if self.read(sector, into).is_err() {
                return Verdict::Uncorrectable;
            }
            if let Some(damage) = self.damage.get(&sector) {
                let recorded_check_bits = fire::check_bits(into);
                invert(into, damage);
                worst = worst.max(fire::correct(into, recorded_check_bits));
            }
        }
        worst
    }

    pub(super) fn write(&mut self, first: u32, sectors: &[Sector]) {
        let written = Arc::make_mut(&mut self.written);
        for (sector, &bytes) in (first..).zip(sectors) {
            written.insert(sector, Arc::new(bytes));
            self.damage.remove(&sector);
        }
    }

    /// Inverts the first and last of a run of `bits`, and any of those between.
    pub(super) fn damage(&mut self, bits: u32, sector: Option<u32>, random: &mut Random) {
        let first = random.below(8 * SECTOR_BYTES as u32 - bits + 1);
        let last = first + bits - 1;
        let mut burst = [0; SECTOR_BYTES];
        for bit in (first..=last).filter(|&it| it == first || it == last || random.below(2) == 1) {
            burst[bit as usize / 8] |= 0x80 >> (bit % 8);
        }
        match sector {
            Some(sector) => self.strike(sector, &burst),
            None => self.impending.push(burst),
        }
    }

    fn strike(&mut self, sector: u32, burst: &Sector) {
        invert(self.damage.entry(sector).or_insert([0; SECTOR_BYTES]), burst);
    }

    /// Retracts the arm, and forgets what it was asked to do.
    pub(super) fn stop(&mut self, now: u64) {
        self.busy_cycles -= self.free_at.saturating_sub(now).min(self.busy_cycles);
        (self.is_ready, self.cylinder, self.arm, self.free_at) = (false, 0, 0, now);
    }

    /// The number on the drive of a sector in the present cylinder.
    pub(super) fn sector(&self, in_cylinder: u16) -> u32 {
        u32::from(self.cylinder) * u32::from(CYLINDER_SECTORS) + u32::from(in_cylinder)
    }

    pub(super) fn seek(&mut self, cylinder: u16, now: u64) {
        self.cylinder = cylinder;
        self.move_arm(cylinder, now);
    }

    /// Takes the drive for a transfer of at least one sector. The arm comes back if another seek
    /// has taken it away while the controller filled its buffer.
    pub(super) fn reserve(&mut self, first: u32, sectors: usize, now: u64) -> Pass {
        self.move_arm((first / u32::from(CYLINDER_SECTORS)) as u16, now);
        let ready = self.free_at.max(now);
        let angle = u64::from(first) * STRIDE_CYCLES % TURN_CYCLES;
        let latency = (angle + TURN_CYCLES - ready % TURN_CYCLES) % TURN_CYCLES;
        let first_done = ready + latency + SECTOR_CYCLES;
        let end = first_done + (sectors as u64 - 1) * STRIDE_CYCLES;
        self.occupy(end - ready, now);
        Pass { first_done, end }
    }

    fn move_arm(&mut self, cylinder: u16, now: u64) {
        let distance = u64::from(self.arm.abs_diff(cylinder));
        if distance != 0 {
            self.occupy(SEEK_CYCLES + distance * CYLINDER_CYCLES, now);
            self.arm = cylinder;
        }
    }

    fn occupy(&mut self, cycles: u64, now: u64) {
        self.free_at = self.free_at.max(now) + cycles;
        self.busy_cycles += cycles;
    }
}

fn invert(sector: &mut Sector, bits: &Sector) {
    sector.iter_mut().zip(bits).for_each(|(byte, bits)| *byte ^= bits);
}
