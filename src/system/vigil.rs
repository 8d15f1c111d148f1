//! Notices that a system is down.
//!
//! The host cannot ask Guardian, so it judges as an operator would: by the lamps, the terminals, the
//! discs and how hard the processors are working. Silence alone proves nothing, since a program may
//! sleep for as long as it likes.

use taltc_emu::{CYCLES_PER_SECOND, Condition, Fault, Machine, Part, ProcessorState};
use taltc_link::configuration::Configuration;

use super::action::Action;
use super::hardware::Lamps;

const PATIENCE_CYCLES: u64 = 3600 * CYCLES_PER_SECOND;
/// A quarter of a processor, which is far more than an idle one spends on its timers and buses.
const WORKING_CYCLES_PER_INSTRUCTION: u64 = 50;

#[derive(Clone)]
pub struct Vigil {
    /// When something last happened, or a fault in progress will end.
    last_sign_of_life: u64,
    last_look: u64,
    /// What each processor had done by then.
    instructions: Vec<u64>,
}

impl Vigil {
    pub fn new(cpus: usize) -> Vigil {
        Vigil { last_sign_of_life: 0, last_look: 0, instructions: vec![0; cpus] }
    }

    pub fn saw_life(&mut self, cycle: u64) {
        self.last_sign_of_life = self.last_sign_of_life.max(cycle);
    }

    pub fn saw_fault(&mut self, fault: &Fault, now: u64) {
        self.saw_life(match *fault {
            Fault::Outage { cycles, .. } | Fault::Brownout { cycles, .. } => now + cycles,
            _ => now,
        });
    }

    pub fn look(&mut self, machine: &Machine) {
        let elapsed = machine.now() - std::mem::replace(&mut self.last_look, machine.now());
        for cpu in 0..self.instructions.len() {
            let done = machine.instructions(cpu);
            let before = std::mem::replace(&mut self.instructions[cpu], done);
            if done - before > elapsed / WORKING_CYCLES_PER_INSTRUCTION {
                self.saw_life(machine.now());
            }
        }
    }

    /// The cause, if no processor will ever run again.
    pub fn standstill<'a>(
        &self,
        machine: &Machine,
        mut scheduled: impl Iterator<Item = &'a Action>,
    ) -> Option<String> {
        let cpus = 0..self.instructions.len();
        // A repaired processor waits for RELOAD, so only power that comes back can be of use.
        let restores_power =
            |action: &Action| matches!(action, Action::Fault(Fault::Repair(Part::Fan(_))));
        let may_resume = cpus.clone().any(|cpu| machine.is_loaded(cpu))
            && (machine.next_turn().is_some() || scheduled.any(restores_power));
        if may_resume || machine.is_cold_loading() {
            return None;
        }
        let fates = cpus.filter(|&cpu| self.has_run(machine, cpu)).map(|cpu| {
            let fate = match machine.state(cpu) {
                ProcessorState::Failed => "is failed",
                ProcessorState::Halted => "is halted",
                ProcessorState::Unpowered if machine.is_loaded(cpu) => "is unpowered",
                ProcessorState::Unpowered => "has lost its power and its memory",
                ProcessorState::Unloaded | ProcessorState::Running => "is unloaded",
            };
            format!("; cpu {cpu} {fate}")
        });
        Some(format!("no processor is running{}", fates.collect::<String>()))
    }

    fn has_run(&self, machine: &Machine, cpu: usize) -> bool {
        machine.instructions(cpu) != 0 || machine.state(cpu) == ProcessorState::Halted
    }

    /// The cause, if the system has shown no sign of life for an hour and may be waiting for a
    /// device that cannot answer.
    pub fn silence(
        &self,
        machine: &Machine,
        configuration: &Configuration,
        console: usize,
    ) -> Option<String> {
        if machine.now() < self.last_sign_of_life + PATIENCE_CYCLES {
            return None;
        }
        let lamps = Lamps::of(machine);
        let mut lines = configuration.terminals.iter().chain(&configuration.printers);
        let dead_controller =
            lines.find_map(|line| lamps.require(Part::Controller(line.controller.clone())).err());
        let controller = &configuration.terminals[console].controller;
        let paths = configuration.ports(controller).map(|port| {
            match lamps.condition(&Part::Cpu(port.cpu.into())) {
                Condition::Up => lamps.require_path(port.cpu, controller).err(),
                condition => Some(format!("cpu {} is {condition}", port.cpu)),
            }
        });
        let cause = match paths {
            [Some(first), Some(second)] if dead_controller.is_none() => {
                format!("no running processor reaches the console: {first}, and {second}")
            }
            _ => dead_controller?,
        };
        Some(format!("it has done nothing for an hour, and {cause}"))
    }
}
