//! One processor: its registers, memory, interrupts and instructions.
//!
//! A processor keeps its own time and knows nothing of the others. It runs until the machine's
//! limit, or until it meets an instruction that involves a bus or a controller, which it leaves for
//! the machine to carry out at the right moment.

#[cfg_attr(feature = "accelerator", path = "accelerator/mod.rs")]
#[cfg_attr(not(feature = "accelerator"), path = "unaccelerated.rs")]
mod accelerator;
mod arithmetic;
mod block;
mod common;
mod control;
mod datapath;
mod decimal;
mod decode;
mod errors;
mod float;
mod interpreter;
mod interrupts;
mod operands;
pub mod registers;
mod system;
pub mod timing;
mod uncommon;

pub use accelerator::Accelerator;
use datapath::Break;
use decode::Options;
use interpreter::Scratch;
pub use interrupts::{Trap, bit};
use registers::{Condition, L, Registers, S};

use crate::CYCLES_PER_SECOND;
use crate::config::ProcessorConfig;
use crate::engine::Engine;
use crate::layout::{
    LOAD_SOURCE, PAGE_WORDS, SPACE_PAGES, TICK_MICROSECONDS, boot, env, level, map,
};
use crate::memory::{Memory, Space};

pub const CYCLES_PER_MICROSECOND: u64 = CYCLES_PER_SECOND / 1_000_000;
pub const TICK_CYCLES: u64 = TICK_MICROSECONDS as u64 * CYCLES_PER_MICROSECOND;

#[derive(Clone)]
pub struct Processor {
    pub number: u8,
    pub registers: Registers,
    pub memory: Memory,
    pub switches: u16,
    /// When the next instruction starts.
    pub time: u64,
    pub instructions: u64,
    pub interrupts: u64,
    pub busy_cycles: u64,
    /// See [`crate::Machine::exchanges`].
    pub exchanges: u64,
    /// Whether a controller that this processor owns has something to report.
    pub io_waiting: bool,
    /// Bit *n* asks for interrupt level *n*.
    requests: u16,
    next_tick: u64,
    /// The machine sees this at the processor's next turn.
    pub halted: bool,
    has_left_handler: bool,
    /// While [`Processor::creep`] is among instructions that [`Processor::advance`] would execute in one
    /// call: the limit of that call.
    creeping_to: Option<u64>,
    options: Options,
    /// What a fault will invert in the next instruction fetched.
    bits_to_flip: u32,
    scratch: Scratch,
    pub accelerator: Accelerator,
}

/// Why a processor stopped running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    Limit,
    /// Nothing will happen before this time, unless an interrupt is requested.
    Idle {
        until: u64,
    },
    Halted,
    /// P is on an instruction that the machine must carry out.
    External(External),
}

/// The instructions that a processor cannot carry out alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum External {
    Send,
    Eio,
    Iio,
}

/// What comes of executing, besides a changed state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Incident {
    Trap(Trap),
    Pause(Pause),
}

impl Processor {
    pub fn new(number: u8, config: &ProcessorConfig) -> Processor {
        let options = Options::new(&config.options);
        Processor {
            number,
            registers: Registers::new(env::RP),
            memory: Memory::new(config),
            switches: 0,
            time: 0,
            instructions: 0,
            interrupts: 0,
            busy_cycles: 0,
            exchanges: 0,
            io_waiting: false,
            requests: 0,
            next_tick: TICK_CYCLES,
            halted: false,
            has_left_handler: false,
            creeping_to: None,
            options,
            bits_to_flip: 0,
            scratch: Scratch::new(options.decoder()),
            accelerator: Accelerator::new(Engine::default()),
        }
    }

    /// Leaves nothing in the memory, not even damage that is still to come.
    pub fn erase_memory(&mut self, config: &ProcessorConfig) {
        (self.memory, self.bits_to_flip) = (Memory::new(config), 0);
        self.accelerator.forget_memory();
    }

    /// Starts a boot block. `source` says where it came from.
    pub fn boot(&mut self, block: &[u16; boot::BLOCK_WORDS], source: u16, now: u64) {
        let (data, code) =
            self.memory.words.split_at_mut(usize::from(boot::PHYSICAL_PAGE) * PAGE_WORDS);
        data.fill(0);
        data[usize::from(LOAD_SOURCE)] = source;
        code[..block.len()].copy_from_slice(block);
        let loaded_words = usize::from(boot::PHYSICAL_PAGE) * PAGE_WORDS + block.len();
        self.memory.forget_damage(0..loaded_words);
        (0..loaded_words.div_ceil(PAGE_WORDS)).for_each(|page| self.memory.watch.note_write(page));
        self.memory.take_correction();

        let two_pages_from = |first: u16| {
            let mut entries = [map::ABSENT; SPACE_PAGES];
            (entries[0], entries[1]) = (first << map::PAGE_SHIFT, (first + 1) << map::PAGE_SHIFT);
            entries
        };
        self.memory.set_map(Space::UserData, [map::ABSENT; SPACE_PAGES]);
        self.memory.set_map(Space::SystemData, two_pages_from(0));
        self.memory.set_map(Space::UserCode, two_pages_from(boot::PHYSICAL_PAGE));
        self.memory.set_map(Space::SystemCode, two_pages_from(boot::PHYSICAL_PAGE));

        self.registers = Registers::new(env::PRIVILEGED | env::SYSTEM_DATA | env::RP);
        self.registers.p = block[block.len() - 1];
        (self.registers.file[L], self.registers.file[S]) = (boot::STACK, boot::STACK);
        (self.time, self.next_tick) = (now, now + TICK_CYCLES);
        (self.requests, self.halted) = (0, false);
    }

    /// Starts again after a loss of power, which the registers have not survived.
    pub fn power_on(&mut self, now: u64) {
        self.registers = Registers::new(0);
        // The timer goes on from where it stopped, so that the clock never runs back.
        self.next_tick += now.saturating_sub(self.time);
        self.time = self.time.max(now);
        self.requests &= !bit(level::POWER_FAIL);
        self.interrupt(level::POWER_ON);
    }

    /// Executes instructions and takes interrupts until about `limit`. One that `is_watched` also
    /// gives `None` after each IXIT, and then goes on as if it had not.
    pub fn run(&mut self, limit: u64, is_watched: bool) -> Option<Pause> {
        while !self.halted {
            if self.time >= limit {
                return Some(Pause::Limit);
            }
            if self.attends_to_interrupt() {
                continue;
            }
            match self.advance(limit.min(self.next_tick)) {
                None => {}
                Some(Incident::Trap(trap)) => self.trap(trap),
                Some(Incident::Pause(pause)) => return Some(pause),
            }
            if std::mem::take(&mut self.has_left_handler) && is_watched {
                return None;
            }
        }
        Some(Pause::Halted)
    }

    /// Does the least part of what [`Processor::run`] does: at most one instruction, or one interrupt.
    /// Also gives whether that was an IXIT.
    pub fn creep(&mut self, limit: u64) -> (Option<Pause>, bool) {
        let limit = match self.creeping_to.take() {
            Some(limit) => limit,
            None if self.halted => return (Some(Pause::Halted), false),
            None if self.time >= limit => return (Some(Pause::Limit), false),
            None if self.attends_to_interrupt() => return (None, false),
            None => limit.min(self.next_tick),
        };
        match self.interpret_one(limit).map_err(|reason| self.explain(reason)) {
            Ok(goes_on) => self.creeping_to = goes_on.then_some(limit),
            Err(None) => {}
            Err(Some(Incident::Trap(trap))) => self.trap(trap),
            Err(Some(Incident::Pause(pause))) => return (Some(pause), false),
        }
        (None, std::mem::take(&mut self.has_left_handler))
    }

    /// Has [`Processor::creep`] look for interrupts before the next instruction.
    pub fn forget_stretch(&mut self) {
        self.creeping_to = None;
    }

    /// Gives false if there is neither a tick nor an interrupt, and the next instruction can be fetched.
    #[inline(always)]
    fn attends_to_interrupt(&mut self) -> bool {
        if self.time >= self.next_tick {
            self.tick();
            return true;
        }
        self.report_correction();
        let level = self.due_interrupt();
        match level {
            Some(level) => self.interrupt(level),
            None => self.flip_before_fetch(),
        }
        level.is_some()
    }

    /// Executes some instructions, and takes no interrupt.
    pub fn advance(&mut self, limit: u64) -> Option<Incident> {
        let reason = self.execute(limit).err()?;
        self.explain(reason)
    }

    /// Executes one instruction, or one step of a block instruction, and takes no interrupt.
    pub fn step(&mut self) -> Option<Incident> {
        loop {
            let reason = self.execute_one().err()?;
            let incident = self.explain(reason);
            if incident.is_some() || !matches!(reason, Break::Miss(_)) {
                return incident;
            }
        }
    }

    fn explain(&mut self, reason: Break) -> Option<Incident> {
        let trap = |level, parameter| Incident::Trap(Trap { level, parameter });
        Some(match reason {
            Break::Uncommon | Break::Unfinished => return None,
            Break::Miss(miss) => Incident::Trap(self.open(miss).err()?),
            Break::BadAddress => trap(level::PAGE_FAULT, Some(u16::MAX)),
            Break::Failure => trap(level::INSTRUCTION_FAILURE, None),
            Break::Breakpoint => trap(level::BREAKPOINT, None),
            Break::StackOverflow => trap(level::STACK_OVERFLOW, None),
            Break::ArithmeticOverflow => trap(level::ARITHMETIC_OVERFLOW, None),
            Break::Send => Incident::Pause(Pause::External(External::Send)),
            Break::Eio => Incident::Pause(Pause::External(External::Eio)),
            Break::Iio => Incident::Pause(Pause::External(External::Iio)),

            Break::Idle => Incident::Pause(Pause::Idle { until: self.next_tick.max(self.time) }),
            Break::Halt => {
                self.halted = true;
                Incident::Pause(Pause::Halted)
            }
        })
    }

    /// Loses `cycles`, no earlier than `from`, to something else that is using the memory.
    pub fn stall(&mut self, from: u64, cycles: u64) {
        self.time = self.time.max(from) + cycles;
    }

    /// Ends the external instruction that P is on: pops its operands and pushes its results.
    pub fn complete(&mut self, operands: usize, results: &[u16], cc: Condition) {
        let registers = &mut self.registers;
        registers.rp = registers.rp.wrapping_sub(operands);
        for &result in results {
            registers.rp = registers.rp.wrapping_add(1);
            registers.set(0, result);
        }
        registers.cc = cc;
        self.skip_instruction();
    }
}
