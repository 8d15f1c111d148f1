//! One processor with no machine around it, for running code without an operating system.

use crate::config::ProcessorConfig;
use crate::engine::Engine;
use crate::layout::{PAGE_WORDS, map};
use crate::memory::Space;
use crate::processor::registers::{L, Registers, S};
use crate::processor::{Accelerator, Incident, Pause, Processor, Trap};

/// A processor's registers, as a program sees them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RegisterValues {
    /// The register stack. The low three bits of `env` say which is its top.
    pub r: [u16; 8],
    pub p: u16,
    pub env: u16,
    pub l: u16,
    pub s: u16,
    pub mask: u16,
}

impl From<&Registers> for RegisterValues {
    fn from(registers: &Registers) -> RegisterValues {
        RegisterValues {
            r: std::array::from_fn(|number| registers.file[number]),
            p: registers.p,
            env: registers.env(),
            l: registers.file[L],
            s: registers.file[S],
            mask: registers.mask,
        }
    }
}

/// Why a [`BareProcessor`] can go no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The registers are those that the interrupt marker would hold.
    Trap(Trap),
    /// It branched to the same instruction.
    Idle,
    Halted,
    /// P is on a SEND or an EIO.
    NeedsMachine,
}

/// A processor that takes no interrupts, and stops at a trap.
///
/// It starts unprivileged, with an empty register stack and everything else 0. Every page of every
/// space is present: map entry *n* names physical page *n*.
///
/// ```
/// use taltc_emu::{BareProcessor, Space, Stop};
///
/// let mut cpu = BareProcessor::new();
/// // LDI 5, STOR G+2, BUN -1
/// cpu.write(Space::UserCode, 0, &[0o100005, 0o044002, 0o010777]);
/// assert_eq!(cpu.run(1000), Some(Stop::Idle));
/// assert_eq!(cpu.read(Space::UserData, 2), 5);
/// ```
#[derive(Clone)]
pub struct BareProcessor(Processor);

impl Default for BareProcessor {
    fn default() -> BareProcessor {
        BareProcessor::new()
    }
}

impl BareProcessor {
    pub fn new() -> BareProcessor {
        let mut cpu = BareProcessor(Processor::new(0, &ProcessorConfig::default()));
        for selector in 0..=u8::MAX {
            cpu.set_map_entry(selector, u16::from(selector) << map::PAGE_SHIFT);
        }
        cpu
    }

    /// Changes only how fast [`BareProcessor::run`] goes.
    pub fn set_engine(&mut self, engine: Engine) {
        self.0.accelerator = Accelerator::new(engine);
    }

    /// How many of its instructions ran as host code.
    pub fn accelerated_instructions(&self) -> u64 {
        self.0.accelerator.instructions
    }

    /// As [`crate::Machine::fingerprint`].
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = rustc_hash::FxHasher::default();
        self.0.hash_into(&mut hasher);
        std::hash::Hasher::finish(&hasher)
    }

    pub fn registers(&self) -> RegisterValues {
        RegisterValues::from(&self.0.registers)
    }

    pub fn set_registers(&mut self, values: RegisterValues) {
        let registers = &mut self.0.registers;
        registers.file[..values.r.len()].copy_from_slice(&values.r);
        (registers.file[L], registers.file[S]) = (values.l, values.s);
        (registers.p, registers.mask) = (values.p, values.mask);
        registers.set_env(values.env);
    }

    pub fn map_entry(&self, selector: u8) -> u16 {
        self.0.memory.entry(selector)
    }

    pub fn set_map_entry(&mut self, selector: u8, entry: u16) {
        self.0.memory.set_entry(selector, entry);
    }

    /// Reads through the map without marking it.
    ///
    /// # Panics
    /// If the page is absent.
    pub fn read(&self, space: Space, address: u16) -> u16 {
        self.0.memory.words[self.physical(space, address)]
    }

    /// Writes through the map without marking it.
    ///
    /// # Panics
    /// If a page is absent.
    pub fn write(&mut self, space: Space, address: u16, words: &[u16]) {
        for (offset, &word) in words.iter().enumerate() {
            let physical = self.physical(space, address.wrapping_add(offset as u16));
            self.0.memory.words[physical] = word;
            self.0.memory.watch.note_write(physical / PAGE_WORDS);
        }
    }

    fn physical(&self, space: Space, address: u16) -> usize {
        let physical = self.0.memory.find(space, address);
        physical.unwrap_or_else(|| panic!("word {address} of {space:?} is in an absent page"))
    }

    /// Executes one instruction, or part of a long block instruction.
    pub fn step(&mut self) -> Option<Stop> {
        self.0.step().and_then(stop)
    }

    /// Runs until it stops, or gives `None` after about `cycles`. An instruction takes about 12.
    pub fn run(&mut self, cycles: u64) -> Option<Stop> {
        let limit = self.0.time.saturating_add(cycles);
        while self.0.time < limit {
            if let Some(incident) = self.0.advance(limit) {
                return stop(incident);
            }
        }
        None
    }

    pub fn instructions(&self) -> u64 {
        self.0.instructions
    }

    pub fn cycles(&self) -> u64 {
        self.0.time
    }
}

fn stop(incident: Incident) -> Option<Stop> {
    match incident {
        Incident::Trap(trap) => Some(Stop::Trap(trap)),
        Incident::Pause(Pause::Idle { .. }) => Some(Stop::Idle),
        Incident::Pause(Pause::Halted) => Some(Stop::Halted),
        Incident::Pause(Pause::External(_)) => Some(Stop::NeedsMachine),
        Incident::Pause(Pause::Limit) => None,
    }
}
