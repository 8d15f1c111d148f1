//! Types lines at the console, one for each prompt.
//!
//! A prompt outlives the process that gave it until Guardian notices the loss, and a line typed
//! meanwhile would vanish. So, like a person who has just pulled a board, the typist first waits to
//! see what comes of a fault.
//!
//! Invariant: when a line is typed does not depend on how often the typist is called.

use std::collections::VecDeque;

use taltc_emu::{CYCLES_PER_SECOND, Echo, Fault, Machine};

/// Long enough for an outage to cut the power, or for an idle processor to meet a flipped bit.
const ONSET_CYCLES: u64 = CYCLES_PER_SECOND / 20;
/// The longest that a supply holds out against a brownout which it cannot stand.
const BROWNOUT_CYCLES: u64 = 24 * CYCLES_PER_SECOND / 10;
/// A prompt that is there this long after a processor was lost did not come from it. One that is
/// printed sooner may only be the old one, shown again after another program's line.
pub const TAKEOVER_CYCLES: u64 = 5 * CYCLES_PER_SECOND;

#[derive(Clone)]
pub struct Typist {
    console: usize,
    line_end: u8,
    lines: VecDeque<Vec<u8>>,
    onset_ends: u64,
    cpus: usize,
}

impl Typist {
    pub fn new(console: usize, echo: Echo, cpus: usize) -> Typist {
        Typist {
            console,
            line_end: if echo == Echo::Remote { b'\r' } else { b'\n' },
            lines: VecDeque::new(),
            onset_ends: 0,
            cpus,
        }
    }

    pub fn add(&mut self, line: &[u8]) {
        self.lines.push_back([line, &[self.line_end]].concat());
    }

    pub fn clear(&mut self) {
        self.lines.clear();
    }

    pub fn is_done(&self) -> bool {
        self.lines.is_empty()
    }

    pub fn saw_fault(&mut self, fault: &Fault, now: u64) {
        let delay = match *fault {
            Fault::Brownout { cycles, .. } => cycles.min(BROWNOUT_CYCLES),
            _ => 0,
        };
        self.onset_ends = self.onset_ends.max(now + delay + ONSET_CYCLES);
    }

    /// Types a line if it is time to. Otherwise gives the cycle at which it may be, if it is only
    /// time that must pass.
    pub fn attend(&mut self, machine: &mut Machine) -> Option<u64> {
        if self.is_done() || !machine.wants_input(self.console) {
            return None;
        }
        let last_loss = (0..self.cpus).filter_map(|cpu| machine.stopped_at(cpu)).max();
        let doubt_ends = last_loss.map_or(0, |lost| lost + TAKEOVER_CYCLES);
        let wait = [self.onset_ends, doubt_ends].into_iter().find(|&end| end > machine.now());
        if wait.is_none() {
            machine.type_in(self.console, &self.lines.pop_front()?);
        }
        wait
    }
}
