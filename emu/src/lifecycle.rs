//! How a processor starts and stops: loading, halting, failure, repair and power.

use crate::agenda::Actor;
use crate::config::MemoryKind;
use crate::layout::{boot, level};
use crate::machine::{Event, Machine, ProcessorState};

impl Machine {
    pub fn state(&self, cpu: usize) -> ProcessorState {
        match self.states[cpu] {
            state if state == ProcessorState::Failed || self.power.feeds_processor(cpu) => state,
            _ => ProcessorState::Unpowered,
        }
    }

    /// Whether a processor is running, or would resume if its power came back.
    pub fn is_loaded(&self, cpu: usize) -> bool {
        self.states[cpu] == ProcessorState::Running
    }

    /// When a processor last ceased to run, by failing, halting or losing its power.
    pub fn stopped_at(&self, cpu: usize) -> Option<u64> {
        self.stops[cpu]
    }

    pub fn is_cold_loading(&self) -> bool {
        self.io.is_cold_loading()
    }

    /// Whether a processor, and so its memory, is sound and has power.
    pub(crate) fn is_operable(&self, cpu: usize) -> bool {
        !matches!(self.state(cpu), ProcessorState::Failed | ProcessorState::Unpowered)
    }

    /// Resets a processor and loads it from the disc whose subchannel is in the low byte of
    /// `switches`. If that fails the processor halts. One that is failed or unpowered does nothing.
    pub fn cold_load(&mut self, cpu: usize, switches: u16) {
        self.set_switches(cpu, switches);
        if self.is_operable(cpu) {
            self.unload(cpu);
            self.reset_channel(cpu);
            if let Err(lamps) = self.read_boot_block(cpu, switches as u8) {
                self.halt(cpu, lamps);
            }
        }
    }

    pub(crate) fn boot(&mut self, cpu: usize, block: &[u16; boot::BLOCK_WORDS], source: u16) {
        if self.is_operable(cpu) {
            self.reset_channel(cpu);
            self.processors[cpu].boot(block, source, self.now);
            self.states[cpu] = ProcessorState::Running;
            self.wake(cpu);
        }
    }

    pub(crate) fn halt(&mut self, cpu: usize, lamps: u16) {
        if self.is_operable(cpu) {
            (self.states[cpu], self.stops[cpu]) = (ProcessorState::Halted, Some(self.now));
            self.events.push_back(Event::Halted { cpu, lamps });
        }
    }

    /// Ends whatever a processor was doing, a load over a bus included.
    pub(crate) fn stop(&mut self, cpu: usize) {
        if self.is_loaded(cpu) {
            self.stops[cpu] = Some(self.now);
        }
        self.agenda.cancel(Actor::Processor(cpu));
        self.dynabus.abandon_load(cpu);
    }

    pub(crate) fn unload(&mut self, cpu: usize) {
        self.stop(cpu);
        if self.states[cpu] != ProcessorState::Failed {
            self.states[cpu] = ProcessorState::Unloaded;
        }
    }

    pub(crate) fn fail_processor(&mut self, cpu: usize) {
        self.stop(cpu);
        self.states[cpu] = ProcessorState::Failed;
    }

    /// Puts new boards in place of a processor that has failed or halted.
    pub(crate) fn repair_processor(&mut self, cpu: usize) {
        if matches!(self.states[cpu], ProcessorState::Failed | ProcessorState::Halted) {
            self.states[cpu] = ProcessorState::Unloaded;
            self.processors[cpu].erase_memory(&self.config.processors[cpu]);
            self.reset_channel(cpu);
        }
    }

    pub(crate) fn warn_of_power_failure(&mut self, cpu: usize) {
        self.processors[cpu].raise(level::POWER_FAIL);
        self.wake(cpu);
    }

    pub(crate) fn stop_refreshing(&mut self, cpu: usize) {
        if self.config.processors[cpu].memory == MemoryKind::Semiconductor {
            self.unload(cpu);
            self.processors[cpu].erase_memory(&self.config.processors[cpu]);
        }
    }

    pub(crate) fn power_on(&mut self, cpu: usize) {
        if self.is_operable(cpu) {
            self.reset_channel(cpu);
        }
        if self.states[cpu] == ProcessorState::Running {
            self.processors[cpu].power_on(self.now);
            self.wake(cpu);
        }
    }
}
