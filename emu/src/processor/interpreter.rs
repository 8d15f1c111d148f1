//! Fetches instructions and passes control from each to the next.
//!
//! The interpreter is threaded code. Each common instruction has a [`Handler`], which ends by
//! calling that of the next instruction. The optimiser turns those calls into jumps, and the
//! handlers' six arguments stay in host registers throughout. A *thread* of such calls is kept
//! short, so the stack is safe in a build that does not optimise.
//!
//! A *stretch* is the instructions up to a jump or the end of a page. The code map and the clock
//! are consulted only between stretches.

use super::Processor;
use super::control::Flow;
use super::datapath::{Break, Datapath, Outcome};
use super::decode::{DECODER, Decoded, Decoder};
use super::registers::Segment;
use crate::layout::PAGE_WORDS;
use crate::memory::Access;

/// A thread starts no stretch after this many cycles.
const THREAD_CYCLES: u64 = 4000;

/// Takes the fields of a [`Thread`], and the instruction to execute.
pub type Handler = fn(&mut Processor, &Decoder, &Decoded, usize, usize, Meter);

/// The cycles that a thread has used and, above them, its instructions, so that one addition
/// counts both.
#[derive(Clone, Copy)]
pub struct Meter(u64);

impl Meter {
    const INSTRUCTION: u64 = 1 << 24;

    #[inline(always)]
    fn after(self, instruction: &Decoded) -> Meter {
        Meter(self.0 + Meter::INSTRUCTION + u64::from(instruction.cycles))
    }

    #[inline(always)]
    fn cycles(self) -> u64 {
        self.0 % Meter::INSTRUCTION
    }

    #[inline(always)]
    fn instructions(self) -> u64 {
        self.0 / Meter::INSTRUCTION
    }
}

/// What a thread needs too seldom to hold in host registers. It means nothing between threads.
#[derive(Clone, Default)]
pub struct Scratch {
    /// A stretch ends at a physical address that has none of these bits set.
    stretch_mask: usize,
    /// The cycles after which no stretch may start.
    allowance: u64,
    /// P less the physical address, throughout this stretch.
    displacement: u16,
    /// Why the thread ended, unless it just used its allowance.
    reason: Option<Break>,
}

pub struct Thread<'a> {
    pub cpu: &'a mut Processor,
    pub decoder: &'a Decoder,
    /// The physical address of the instruction.
    pub at: usize,
    pub rp: usize,
    pub meter: Meter,
}

impl Thread<'_> {
    #[inline(always)]
    pub fn execute<const PLAIN: bool>(
        mut self,
        instruction: &Decoded,
        effect: fn(&mut Datapath, &Decoded) -> Outcome<Flow>,
    ) {
        let here = (self.at as u16).wrapping_add(self.cpu.scratch.displacement);
        let mut path = Datapath { cpu: self.cpu, p: here.wrapping_add(1), rp: self.rp };
        let outcome = effect(&mut path, &if PLAIN { instruction.as_plain() } else { *instruction });
        let Datapath { p, rp, .. } = path;
        if let Err(reason) = outcome
            && !reason.is_complete()
        {
            return self.end(here, Some(reason));
        }
        (self.at, self.rp, self.meter) = (self.at + 1, rp, self.meter.after(instruction));
        match outcome {
            Ok(Flow::Next) if self.at & self.cpu.scratch.stretch_mask != 0 => self.dispatch(),
            Ok(_) if self.meter.cycles() < self.cpu.scratch.allowance => self.start_stretch(p),
            _ => self.end(p, outcome.err()),
        }
    }

    #[inline(always)]
    fn start_stretch(mut self, p: u16) {
        match self.cpu.memory.locate(self.cpu.registers.space(Segment::Code), p, Access::Read) {
            Ok(at) => {
                self.at = at;
                self.cpu.scratch.displacement = p.wrapping_sub(at as u16);
                self.dispatch();
            }
            Err(miss) => self.end(p, Some(miss.into())),
        }
    }

    #[inline(always)]
    fn dispatch(self) {
        let Thread { cpu, decoder, at, rp, meter } = self;
        let instruction = &decoder[usize::from(cpu.memory.words[at % cpu.memory.words.len()])];
        (instruction.handler)(cpu, decoder, instruction, at, rp, meter);
    }

    #[inline(always)]
    fn end(self, p: u16, reason: Option<Break>) {
        self.cpu.scratch.reason = reason;
        self.cpu.retire(p, self.rp, self.meter);
    }
}

impl Processor {
    /// Executes instructions until the first end of a stretch after `limit`, or a break, or the
    /// end of an uncommon instruction.
    pub(super) fn execute(&mut self, limit: u64) -> Outcome {
        loop {
            let allowance = limit.saturating_sub(self.time).min(THREAD_CYCLES);
            match self.run_thread(PAGE_WORDS - 1, allowance) {
                Ok(()) if self.time < limit => {}
                Err(Break::Uncommon) => return self.execute_uncommon(),
                outcome => return outcome,
            }
        }
    }

    pub(super) fn execute_one(&mut self) -> Outcome {
        match self.run_thread(0, 0) {
            Err(Break::Uncommon) => self.execute_uncommon(),
            outcome => outcome,
        }
    }

    #[inline]
    fn run_thread(&mut self, stretch_mask: usize, allowance: u64) -> Outcome {
        (self.scratch.stretch_mask, self.scratch.allowance) = (stretch_mask, allowance);
        let (p, rp) = (self.registers.p, self.registers.rp);
        Thread { cpu: self, decoder: &DECODER, at: 0, rp, meter: Meter(0) }.start_stretch(p);
        self.scratch.reason.map_or(Ok(()), Err)
    }

    fn execute_uncommon(&mut self) -> Outcome {
        let (here, rp) = (self.registers.p, self.registers.rp);
        let mut path = Datapath { cpu: self, p: here.wrapping_add(1), rp };
        let instruction = &DECODER[usize::from(path.read(Segment::Code, here)?)];
        let outcome = path.uncommon(instruction);
        if outcome.err().is_none_or(Break::is_complete) {
            let Datapath { p, rp, .. } = path;
            self.retire(p, rp, Meter(0).after(instruction));
        }
        outcome
    }

    /// Counts the instruction that P is on as done, and moves past it.
    pub(super) fn skip_instruction(&mut self) {
        let (here, rp) = (self.registers.p, self.registers.rp);
        if let Ok(word) = self.memory.read(self.registers.space(Segment::Code), here) {
            self.retire(here.wrapping_add(1), rp, Meter(0).after(&DECODER[usize::from(word)]));
        }
    }

    #[inline(always)]
    fn retire(&mut self, p: u16, rp: usize, meter: Meter) {
        (self.registers.p, self.registers.rp) = (p, rp);
        self.time += meter.cycles();
        self.instructions += meter.instructions();
    }
}
