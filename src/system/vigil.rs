//! Notices that a fault has left a system waiting for something that will never come.
//!
//! The host cannot ask Guardian, so it judges as an operator would: by the terminals, the discs and
//! how hard the processors are working.

use taltc_emu::{CYCLES_PER_SECOND, Condition, Fault, Machine};

const PATIENCE_CYCLES: u64 = 3600 * CYCLES_PER_SECOND;
/// A quarter of one processor, which is far more than sixteen idle ones spend on their timers.
const WORKING_CYCLES_PER_INSTRUCTION: u64 = 50;

#[derive(Default)]
pub struct Vigil {
    /// When something last happened, or a fault in progress will end.
    last_sign_of_life: u64,
    /// A cycle, and the instructions that had been done by then.
    last_look: (u64, u64),
    has_had_fault: bool,
}

impl Vigil {
    pub fn saw_life(&mut self, cycle: u64) {
        self.last_sign_of_life = self.last_sign_of_life.max(cycle);
    }

    pub fn saw_fault(&mut self, fault: &Fault, now: u64) {
        self.has_had_fault = true;
        self.saw_life(match *fault {
            Fault::Outage { cycles, .. } | Fault::Brownout { cycles, .. } => now + cycles,
            _ => now,
        });
    }

    pub fn look(&mut self, machine: &Machine, cpus: usize) {
        let (now, done) = (machine.now(), (0..cpus).map(|cpu| machine.instructions(cpu)).sum());
        let (then, before) = std::mem::replace(&mut self.last_look, (now, done));
        if done.saturating_sub(before) > (now - then) / WORKING_CYCLES_PER_INSTRUCTION {
            self.saw_life(now);
        }
    }

    /// What is wrong, if something is and the system has since shown no sign of life for an hour.
    pub fn breakdown(&self, machine: &Machine) -> Option<String> {
        if machine.now() < self.last_sign_of_life + PATIENCE_CYCLES {
            return None;
        }
        let parts = machine.status().into_iter();
        let down = parts.filter(|(_, state)| !matches!(state, Condition::Up | Condition::Unloaded));
        let mut down: Vec<String> =
            down.map(|(part, state)| format!("{part} is {state}")).collect();
        if down.is_empty() && self.has_had_fault {
            down.push("a fault has upset it".to_owned());
        }
        (!down.is_empty())
            .then(|| format!("the system has done nothing for an hour: {}", down.join(", ")))
    }
}
