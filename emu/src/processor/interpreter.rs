//! Fetches instructions and passes control from each to the next.
//!
//! The interpreter is threaded code. Each common instruction has a [`Handler`], which ends by
//! calling that of the next instruction. The optimiser turns those calls into jumps, and the
//! handlers' arguments stay in host registers throughout. A *thread* of such calls is kept
//! short, so the stack is safe in a build that does not optimise.
//!
//! A *stretch* is the instructions up to the end of a page, or to a jump other than a branch forward
//! within the page. The code map and the clock are consulted only between stretches.

use taltc_asm::isa::Op;

use super::Processor;
use super::control::Flow;
use super::datapath::{Break, Datapath, Outcome};
use super::decode::{Decoded, Decoder};
use super::registers::Segment;
use crate::layout::PAGE_WORDS;
use crate::memory::Access;

/// A thread starts no stretch after this many cycles.
const THREAD_CYCLES: u64 = 4000;

/// Takes the processor, the instruction to execute, and the other fields of a [`Thread`].
pub type Handler = fn(&mut Processor, &Decoded, usize, usize, Meter);

/// The cycles that a thread has used and, below them, its instructions, so that one addition
/// counts both.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Meter(u64);

impl Meter {
    /// More than the instructions in any thread.
    const CYCLE: u64 = 1 << 16;

    #[inline(always)]
    fn after(self, instruction: &Decoded) -> Meter {
        Meter(self.0 + u64::from(instruction.cycles) * Meter::CYCLE + 1)
    }
}

/// What a thread needs too seldom to hold in host registers.
#[derive(Clone)]
pub struct Scratch {
    pub decoder: &'static Decoder,
    /// A stretch ends at a physical address that has none of these bits set.
    stretch_mask: usize,
    /// No stretch starts once the meter reaches this.
    allowance: Meter,
    /// P less the physical address, throughout this stretch.
    displacement: u16,
    /// Why the thread ended, unless it just used its allowance.
    reason: Option<Break>,
}

impl Scratch {
    pub fn new(decoder: &'static Decoder) -> Scratch {
        Scratch { decoder, stretch_mask: 0, allowance: Meter(0), displacement: 0, reason: None }
    }
}

pub struct Thread<'a> {
    pub cpu: &'a mut Processor,
    /// The physical address of the instruction.
    pub at: usize,
    pub rp: usize,
    pub meter: Meter,
}

impl Thread<'_> {
    /// Executes an instruction that never changes P.
    #[inline(always)]
    pub fn straight(
        mut self,
        instruction: &Decoded,
        effect: fn(&mut Datapath, &Decoded) -> Outcome,
    ) {
        let mut path = Datapath { p: self.p().wrapping_add(1), cpu: self.cpu, rp: self.rp };
        let outcome = effect(&mut path, instruction);
        let rp = path.rp;
        if let Err(reason) = outcome
            && !reason.is_complete()
        {
            return self.stop(reason);
        }
        self.pass(instruction, rp);
        match outcome {
            Ok(()) => self.go_on(),
            Err(reason) => self.stop(reason),
        }
    }

    #[inline(always)]
    pub fn jumping(
        mut self,
        instruction: &Decoded,
        effect: fn(&mut Datapath, &Decoded) -> Outcome<Flow>,
    ) {
        let (here, at) = (self.p(), self.at);
        let mut path = Datapath { p: here.wrapping_add(1), cpu: self.cpu, rp: self.rp };
        let outcome = effect(&mut path, instruction);
        let Datapath { p, rp, .. } = path;
        if let Err(reason) = outcome
            && !reason.is_complete()
        {
            return self.stop(reason);
        }
        self.pass(instruction, rp);
        match outcome {
            Ok(Flow::Next) => self.go_on(),
            Ok(flow @ (Flow::Branched | Flow::Jumped))
                if usize::from(p ^ here) <= self.cpu.scratch.stretch_mask
                    && (flow == Flow::Branched && p > here || self.has_time()) =>
            {
                Thread { at: at ^ usize::from(p ^ here), ..self }.dispatch();
            }
            Ok(_) => next_stretch(self.cpu, p, self.rp, self.meter),
            Err(reason) => end(self.cpu, p, self.rp, self.meter, Some(reason)),
        }
    }

    #[inline(always)]
    fn p(&self) -> u16 {
        (self.at as u16).wrapping_add(self.cpu.scratch.displacement)
    }

    #[inline(always)]
    fn has_time(&self) -> bool {
        self.meter < self.cpu.scratch.allowance
    }

    /// Counts an instruction that is complete, and moves to the word after it.
    #[inline(always)]
    fn pass(&mut self, instruction: &Decoded, rp: usize) {
        self.at = (self.at + 1) % self.cpu.memory.words.len();
        (self.rp, self.meter) = (rp, self.meter.after(instruction));
    }

    #[inline(always)]
    fn go_on(self) {
        if self.at & self.cpu.scratch.stretch_mask == 0 {
            return cross_page(self.cpu, self.at, self.rp, self.meter);
        }
        self.dispatch();
    }

    #[inline(always)]
    fn dispatch(self) {
        let Thread { cpu, at, rp, meter } = self;
        let word = cpu.memory.words[at % cpu.memory.words.len()];
        let instruction = &cpu.scratch.decoder[usize::from(word)];
        (instruction.handler)(cpu, instruction, at, rp, meter);
    }

    #[inline(always)]
    fn stop(self, reason: Break) {
        stop_at(self.cpu, self.at, self.rp, self.meter, reason);
    }
}

// What handlers seldom do is kept out of them. These take a thread's fields singly, because a
// structure would be passed in memory, and then the call could not become a jump.

#[cold]
#[inline(never)]
fn cross_page(cpu: &mut Processor, at: usize, rp: usize, meter: Meter) {
    let p = Thread { cpu, at, rp, meter }.p();
    next_stretch(cpu, p, rp, meter);
}

#[cold]
#[inline(never)]
fn stop_at(cpu: &mut Processor, at: usize, rp: usize, meter: Meter, reason: Break) {
    let p = Thread { cpu, at, rp, meter }.p();
    end(cpu, p, rp, meter, Some(reason));
}

#[inline(never)]
fn next_stretch(cpu: &mut Processor, p: u16, rp: usize, meter: Meter) {
    if meter >= cpu.scratch.allowance {
        return end(cpu, p, rp, meter, None);
    }
    match cpu.memory.locate_unguarded(cpu.registers.space(Segment::Code), p, Access::Read) {
        Some(at) => start_stretch(cpu, p, at, rp, meter),
        None => fetch_with_care(cpu, p, rp, meter),
    }
}

/// In a page with damage each fetch must be checked, so the thread ends after one instruction.
#[cold]
#[inline(never)]
fn fetch_with_care(cpu: &mut Processor, p: u16, rp: usize, meter: Meter) {
    (cpu.scratch.stretch_mask, cpu.scratch.allowance) = (0, Meter(0));
    match cpu.memory.locate(cpu.registers.space(Segment::Code), p, Access::Read) {
        Ok(at) => start_stretch(cpu, p, at, rp, meter),
        Err(miss) => end(cpu, p, rp, meter, Some(miss.into())),
    }
}

#[inline(always)]
fn start_stretch(cpu: &mut Processor, p: u16, at: usize, rp: usize, meter: Meter) {
    cpu.scratch.displacement = p.wrapping_sub(at as u16);
    Thread { cpu, at, rp, meter }.dispatch();
}

#[cold]
fn end(cpu: &mut Processor, p: u16, rp: usize, meter: Meter, reason: Option<Break>) {
    cpu.scratch.reason = reason;
    cpu.retire(p, rp, meter);
}

impl Processor {
    /// Executes instructions until the first end of a stretch after `limit`, or a break, or the
    /// end of an uncommon instruction.
    pub(super) fn interpret(&mut self, limit: u64) -> Outcome {
        loop {
            let allowance = limit.saturating_sub(self.time).clamp(1, THREAD_CYCLES);
            match self.run_thread(PAGE_WORDS - 1, allowance) {
                Ok(()) if self.time < limit => {}
                Err(Break::Uncommon) => return self.execute_uncommon(),
                outcome => return outcome,
            }
        }
    }

    /// Stops short of an uncommon instruction.
    #[cfg(feature = "accelerator")]
    #[inline]
    pub(super) fn interpret_stretch(&mut self) -> Outcome {
        self.run_thread(PAGE_WORDS - 1, 1)
    }

    /// Executes one instruction, and gives whether [`Processor::interpret`] would go on to the next.
    pub(super) fn interpret_one(&mut self, limit: u64) -> Outcome<bool> {
        use Op::{Bsub, Dpcl, Exit, Pcal, Rsub, Xcal};
        let here = self.registers.p;
        let at = self.memory.find(self.registers.space(Segment::Code), here);
        let op = at.and_then(|at| self.scratch.decoder[usize::from(self.memory.words[at])].op);
        match self.run_thread(0, 1) {
            Err(Break::Uncommon) => return self.execute_uncommon().map(|()| false),
            outcome => outcome?,
        }
        let (p, was_fetched_with_care) = (self.registers.p, self.scratch.allowance == Meter(0));
        let ends_stretch = p <= here
            || usize::from(p ^ here) >= PAGE_WORDS
            || matches!(op, Some(Bsub | Rsub | Pcal | Xcal | Dpcl | Exit))
            || was_fetched_with_care;
        Ok(!ends_stretch || self.time < limit)
    }

    pub(super) fn execute_one(&mut self) -> Outcome {
        match self.run_thread(0, 1) {
            Err(Break::Uncommon) => self.execute_uncommon(),
            outcome => outcome,
        }
    }

    #[inline]
    fn run_thread(&mut self, stretch_mask: usize, cycles: u64) -> Outcome {
        self.scratch.stretch_mask = stretch_mask;
        self.scratch.allowance = Meter(cycles * Meter::CYCLE);
        next_stretch(self, self.registers.p, self.registers.rp, Meter(0));
        self.scratch.reason.map_or(Ok(()), Err)
    }

    pub(super) fn execute_uncommon(&mut self) -> Outcome {
        let (here, rp) = (self.registers.p, self.registers.rp);
        let mut path = Datapath { cpu: self, p: here.wrapping_add(1), rp };
        let instruction = &path.cpu.scratch.decoder[usize::from(path.read(Segment::Code, here)?)];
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
            self.retire(
                here.wrapping_add(1),
                rp,
                Meter(0).after(&self.scratch.decoder[usize::from(word)]),
            );
        }
    }

    #[inline(always)]
    fn retire(&mut self, p: u16, rp: usize, meter: Meter) {
        (self.registers.p, self.registers.rp) = (p, rp);
        self.time += meter.0 / Meter::CYCLE;
        self.instructions += meter.0 % Meter::CYCLE;
    }
}
