//! Interrupts: requests, their priority, entry through the SIV, and the interval timer.

use super::datapath::{join, split};
use super::registers::{L, S};
use super::{Processor, TICK_CYCLES, timing};
use crate::layout::{CLOCK, SIV, TICK_MICROSECONDS, env, level};
use crate::memory::{Access, Space};

/// The words of the interrupt marker that lie below L: MASK, S, P and ENV.
pub const MARKER_BELOW_L: u16 = 4;

const HANDLER_ENV: u16 = env::PRIVILEGED | env::SYSTEM_DATA | env::SYSTEM_CODE | env::RP;

/// An interrupt that an instruction causes, and that no mask holds off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trap {
    pub level: u16,
    /// What goes into the level's entry in the SIV.
    pub parameter: Option<u16>,
}

/// A word with one bit set, counting from the most significant.
pub fn bit(number: u16) -> u16 {
    0o100000 >> number
}

fn entry_address(level: u16) -> u16 {
    SIV + 4 * level
}

pub fn parameter_address(level: u16) -> u16 {
    entry_address(level) + 3
}

impl Processor {
    /// Requests an interrupt, and sets one bit of its parameter.
    pub fn request(&mut self, level: u16, parameter_bit: u16) {
        self.set_fixed_bits(parameter_address(level), bit(parameter_bit));
        self.raise(level);
    }

    /// Requests an interrupt that has no parameter.
    pub fn raise(&mut self, level: u16) {
        self.requests |= bit(level);
    }

    /// The most urgent level that is requested and not masked.
    pub(super) fn due_interrupt(&self) -> Option<u16> {
        let io = if self.io_waiting { bit(level::IO) } else { 0 };
        let due = (self.requests | io) & self.registers.mask;
        (due != 0).then(|| due.leading_zeros() as u16)
    }

    pub(super) fn trap(&mut self, trap: Trap) {
        if let Some(parameter) = trap.parameter {
            self.memory.store_system(parameter_address(trap.level), &[parameter]);
        }
        if self.is_in_error_handler(trap.level) {
            self.halted = true;
        } else {
            self.interrupt(trap.level);
        }
    }

    /// Whether L is that of the handler for this kind of hardware error. Entering it again would
    /// only meet the same error, for ever, in a processor that looks sound from outside.
    fn is_in_error_handler(&mut self, level: u16) -> bool {
        matches!(level, level::UNCORRECTABLE_MEMORY | level::MAP_PARITY)
            && self.registers.env() & env::SYSTEM_DATA != 0
            && self.load_fixed(entry_address(level)) == Some([self.registers.file[L]])
    }

    pub(super) fn interrupt(&mut self, level: u16) {
        self.requests &= !bit(level);
        self.time += timing::INTERRUPT;
        self.interrupts += 1;
        self.halted = self.enter_handler(level).is_none();
    }

    fn enter_handler(&mut self, level: u16) -> Option<()> {
        let [l, mask, p] = self.load_fixed(entry_address(level))?;
        if p == 0 {
            return None;
        }
        let registers = &mut self.registers;
        let mut marker = [0; 13];
        let (control, stack) = marker.split_at_mut(5);
        let file = &registers.file;
        control.copy_from_slice(&[registers.mask, file[S], registers.p, registers.env(), file[L]]);
        stack.copy_from_slice(&file[..8]);
        self.memory.store_system(l.wrapping_sub(MARKER_BELOW_L), &marker)?;

        (registers.file[L], registers.file[S], registers.p) = (l, l.wrapping_add(8), p);
        registers.mask &= mask;
        registers.set_env(HANDLER_ENV);
        Some(())
    }

    pub(super) fn tick(&mut self) {
        self.next_tick += TICK_CYCLES;
        self.requests |= bit(level::TIMER);
        // Nearly always only the last word changes, and that is worth knowing in an idle system.
        if let Some(at) = self.memory.locate_unguarded(Space::SystemData, CLOCK + 3, Access::Modify)
            && let Some(low) = self.memory.words[at].checked_add(TICK_MICROSECONDS)
        {
            self.memory.words[at] = low;
        } else if let Some(clock) = self.load_fixed(CLOCK) {
            let clock = join::<4>(clock).wrapping_add(TICK_MICROSECONDS.into());
            self.memory.store_system(CLOCK, &split::<4>(clock));
        }
    }
}
