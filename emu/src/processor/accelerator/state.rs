//! What translated code keeps in two host registers, and passes from each procedure to the next.

use crate::layout::env;
use crate::processor::Processor;
use crate::processor::registers::{L, S};

/// P, then ENV's mode and RP with a [`Status`], then S less L, and then L: sixteen bits each, from
/// the least significant. One comparison thus tells a caller that a call has come back as expected.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct State(pub u64);

pub const ENV_SHIFT: u32 = 16;
pub const DEPTH_SHIFT: u32 = 32;
pub const L_SHIFT: u32 = 48;
/// It takes the place of the condition code.
const STATUS_SHIFT: u32 = ENV_SHIFT + 3;

/// What is to be done next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// Go on, if there is time.
    Continue,
    /// The same, but with the careful variant.
    Refused,
    /// Have the interpreter go on, without a look at the time.
    Interpret,
    /// Look for interrupts, after any outcome that the accelerator holds.
    Yield,
}

impl State {
    /// With an L of 0.
    pub fn new(p: u16, mode: u16, rp: usize, depth: u16) -> State {
        let env = u64::from(mode) | (rp as u64 % 8);
        State(u64::from(p) | env << ENV_SHIFT | u64::from(depth) << DEPTH_SHIFT)
    }

    pub fn with(self, status: Status) -> State {
        State(self.0 | (status as u64) << STATUS_SHIFT)
    }

    pub fn status(self) -> Status {
        match (self.0 >> STATUS_SHIFT) % 4 {
            0 => Status::Continue,
            1 => Status::Refused,
            2 => Status::Interpret,
            _ => Status::Yield,
        }
    }

    pub fn p(self) -> u16 {
        self.0 as u16
    }

    pub fn env(self) -> u16 {
        (self.0 >> ENV_SHIFT) as u16
    }

    pub fn rp(self) -> usize {
        usize::from(self.env() & env::RP)
    }

    pub fn depth(self) -> u16 {
        (self.0 >> DEPTH_SHIFT) as u16
    }
}

/// The *meter* counts up, in this unit, the cycles since the *horizon*, which is in the future. Below
/// that it counts instructions. So one addition does both, and time is up when it is not negative.
pub const CYCLE_SHIFT: u32 = 16;

impl Processor {
    #[inline(always)]
    pub(super) fn state(&self) -> State {
        let registers = &self.registers;
        let (l, s) = (registers.file[L], registers.file[S]);
        let state = State::new(registers.p, registers.mode(), registers.rp, s.wrapping_sub(l));
        State(state.0 | u64::from(l) << L_SHIFT)
    }

    #[inline(always)]
    pub(super) fn meter(&self) -> i64 {
        (self.time.wrapping_sub(self.accelerator.horizon) as i64) << CYCLE_SHIFT
    }

    /// Takes back what translated code has had.
    #[inline(always)]
    pub(super) fn absorb(&mut self, meter: i64, state: State) {
        let (registers, l) = (&mut self.registers, (state.0 >> L_SHIFT) as u16);
        (registers.p, registers.rp) = (state.p(), state.rp());
        (registers.file[L], registers.file[S]) = (l, l.wrapping_add(state.depth()));
        registers.set_mode(state.env());
        self.time = self.accelerator.horizon.wrapping_add_signed(meter >> CYCLE_SHIFT);
        self.instructions += meter as u64 % (1 << CYCLE_SHIFT);
    }
}
