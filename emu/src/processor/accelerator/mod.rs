//! The accelerator: translates hot procedures to host code with Cranelift.
//!
//! Both engines look at the time only at *check points*: a jump other than a short one forward, the
//! start of a page, and the end of an uncommon instruction. At each, this one looks for a translation
//! that can be entered there, and otherwise counts the visit and lets the interpreter run to the next.
//!
//! Translated code does only what is usual. Before an instruction that would miss, trap or store into
//! translated code, it *retreats*: it puts the registers back as they were, and the interpreter goes on.
//!
//! Invariant: a map, or a page that is bound, never changes while translated code is on the host's stack.

mod bulk;
mod flow;
mod host;
mod pages;
mod state;
mod translate;
mod worker;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use taltc_asm::isa::Op;

use super::Processor;
use super::datapath::{Break, Outcome};
use super::registers::{Registers, Segment};
use crate::engine::Engine;
use crate::layout::{PAGE_WORDS, PHYSICAL_PAGES_MAX, env};
use crate::memory::Access;
use host::Code;
use pages::{Contents, NO_PAGE, Page, Table, Variant};
use state::{State, Status};
use worker::Request;

const FRAMES: usize = PHYSICAL_PAGES_MAX as usize;

/// Until some processor has done this much, nothing is even counted, so that short runs pay nothing.
const WARM_UP_INSTRUCTIONS: u64 = 2_000_000;
/// Visits to a physical page before it is bound. That doubles each time that it is written afterwards.
const FIRST_PATIENCE: u16 = 64;
const LONGEST_PATIENCE: u16 = 1 << 14;
/// Visits to a check point before its procedure is translated. By then, interpreting the procedure has
/// cost about as much as translating it will.
const HOT_VISITS: u16 = 2000;
/// The longest that translated code runs without coming back, which bounds its depth of calls.
const HORIZON_CYCLES: u64 = 1 << 15;

const BRANCH_TO_SELF: u16 = Op::Bun.spec().code | 0o377;

#[derive(Clone)]
pub struct Accelerator {
    engine: Engine,
    /// For each physical page, a page with the same contents, or [`NO_PAGE`].
    bindings: [&'static Page; FRAMES],
    /// For each that is not bound: its visits so far, and how many it needs.
    visits: [(u16, u16); FRAMES],
    /// Where the processor last idled.
    idle_p: u16,
    horizon: u64,
    /// The second result of a call into translated code or out of it.
    meter: i64,
    /// What came of an uncommon instruction that made translated code yield.
    outcome: Outcome,
    /// How many instructions translated code has completed.
    pub instructions: u64,
}

impl Accelerator {
    pub fn new(engine: Engine) -> Accelerator {
        Accelerator {
            engine: if host::IS_SUPPORTED { engine } else { Engine::Interpreter },
            bindings: [&NO_PAGE; FRAMES],
            visits: [(0, FIRST_PATIENCE); FRAMES],
            idle_p: 0,
            horizon: 0,
            meter: 0,
            outcome: Ok(()),
            instructions: 0,
        }
    }

    /// For a processor that has been given new memory.
    pub fn forget_memory(&mut self) {
        *self = Accelerator { instructions: self.instructions, ..Accelerator::new(self.engine) };
    }
}

impl Processor {
    /// Does exactly what [`Processor::interpret`] does, but for going on where that would only be called again.
    pub(super) fn execute(&mut self, limit: u64) -> Outcome {
        static IS_WARM: AtomicBool = AtomicBool::new(false);
        match self.accelerator.engine {
            Engine::Eager => {}
            Engine::Accelerator if IS_WARM.load(Relaxed) => {}
            Engine::Accelerator if self.instructions >= WARM_UP_INSTRUCTIONS => {
                IS_WARM.store(true, Relaxed)
            }
            _ => return self.interpret(limit),
        }
        if self.is_idling() {
            self.time += u64::from(self.scratch.decoder[usize::from(BRANCH_TO_SELF)].cycles);
            self.instructions += 1;
            return Err(Break::Idle);
        }
        let mut variant = Variant::Quick;
        loop {
            if self.memory.has_written_pages() {
                self.unbind_written_pages();
            }
            match self.enter(std::mem::replace(&mut variant, Variant::Quick), limit) {
                Some(Status::Continue) => {}
                Some(Status::Yield) => {
                    return std::mem::replace(&mut self.accelerator.outcome, Ok(()));
                }
                Some(Status::Refused) => variant = Variant::Careful,
                Some(Status::Interpret) | None => {
                    let goes_on = self.interpret_to_check_point(limit);
                    if goes_on == Err(Break::Idle) {
                        self.accelerator.idle_p = self.registers.p;
                    }
                    if !goes_on? {
                        return Ok(());
                    }
                }
            }
            if self.time >= limit {
                return Ok(());
            }
        }
    }

    /// Whether P is on a branch to itself, to which an idle processor returns after every tick. A busy one's
    /// code is not in the host's cache, so that is not read without cause.
    #[inline(always)]
    fn is_idling(&self) -> bool {
        self.registers.p == self.accelerator.idle_p && self.word_at_p() == Some(BRANCH_TO_SELF)
    }

    #[inline(always)]
    fn word_at_p(&self) -> Option<u16> {
        self.memory.read(self.registers.space(Segment::Code), self.registers.p).ok()
    }

    /// Runs translated code from P, if there is any.
    #[inline(always)]
    fn enter(&mut self, variant: Variant, limit: u64) -> Option<Status> {
        // Translated code takes it that V is not left set where it would have trapped.
        if self.registers.overflow && self.registers.mode() & env::TRAPS != 0 {
            return None;
        }
        let ((page, table), state) = (self.table()?, self.state());
        let word = usize::from(self.registers.p) % PAGE_WORDS;
        let Some(code) = table.slots[variant as usize][word].code() else {
            table.note(word, state);
            let is_eager = self.accelerator.engine == Engine::Eager;
            let request = Request { page, table, mode: self.registers.mode(), variant, word };
            match table.warm(variant, word) {
                // Heat is shared with processors that are not eager, and may have passed 2 in one.
                heat @ 2.. if is_eager && heat.is_power_of_two() => request.fulfil(),
                HOT_VISITS => request.submit(),
                _ => {}
            }
            return None;
        };
        self.accelerator.horizon = limit.min(self.time + HORIZON_CYCLES);
        let before = self.instructions;
        let mut state = code.run(self, self.meter(), state);
        // After an interrupt or a slice's end the host's stack is empty, so each return comes back here.
        while let Some(code) = self.code_to_go_on_with(state) {
            state = code.run(self, self.accelerator.meter, state);
        }
        self.absorb(self.accelerator.meter, state);
        self.accelerator.instructions += self.instructions - before;
        // What the careful variant will not even start on is the interpreter's.
        let is_stuck = variant == Variant::Careful && self.instructions == before;
        Some(state.status()).filter(|&status| !is_stuck || status != Status::Refused)
    }

    #[inline(always)]
    fn code_to_go_on_with(&self, state: State) -> Option<Code> {
        if state.status() != Status::Continue || self.accelerator.meter >= 0 {
            return None;
        }
        let space = Registers::spaces_in(state.env())[Segment::Code as usize];
        let at = self.memory.locate_unguarded(space, state.p(), Access::Read)?;
        let table = self.accelerator.bindings[at / PAGE_WORDS].known_table(state.env())?;
        table.slots[Variant::Quick as usize][at % PAGE_WORDS].code()
    }

    /// The page that P is in, and its table for the present mode.
    #[inline(always)]
    fn table(&mut self) -> Option<(&'static Page, &'static Table)> {
        let (p, space) = (self.registers.p, self.registers.space(Segment::Code));
        let frame = self.memory.locate_unguarded(space, p, Access::Read)? / PAGE_WORDS;
        let start = p & !(PAGE_WORDS as u16 - 1);
        if self.accelerator.bindings[frame].contents.start != start {
            self.bind(frame, start)?;
        }
        let page = self.accelerator.bindings[frame];
        Some((page, page.table(self.registers.mode())?))
    }

    #[inline(never)]
    fn bind(&mut self, frame: usize, start: u16) -> Option<()> {
        let (visits, patience) = &mut self.accelerator.visits[frame];
        *visits += 1;
        let haste = if self.accelerator.engine == Engine::Eager { FIRST_PATIENCE } else { 1 };
        if *visits < *patience / haste {
            return None;
        }
        (*visits, *patience) = (0, LONGEST_PATIENCE.min(2 * *patience));
        let words = Box::new(*self.memory.words[frame * PAGE_WORDS..].first_chunk()?);
        self.accelerator.bindings[frame] =
            Page::find(Contents { words, start, options: self.options })?;
        self.memory.watch_page(frame);
        Some(())
    }

    #[cold]
    fn unbind_written_pages(&mut self) {
        self.accelerator.bindings[self.memory.take_written_pages()].fill(&NO_PAGE);
    }

    /// Gives false if interrupts must be looked for. The end of an uncommon instruction is passed over
    /// where it can be, since translated code has no need of an entry there.
    fn interpret_to_check_point(&mut self, limit: u64) -> Outcome<bool> {
        loop {
            match self.interpret_stretch() {
                Err(Break::Uncommon) => {}
                outcome => return outcome.map(|()| true),
            }
            let next = self.registers.p.wrapping_add(1);
            if !self.perform_uncommon(limit)? {
                return Ok(false);
            } else if self.registers.p != next || usize::from(next) % PAGE_WORDS == 0 {
                return Ok(true);
            }
            if let Some((_, table)) = self.table() {
                table.note(usize::from(next) % PAGE_WORDS, self.state());
            }
        }
    }

    /// Executes the uncommon instruction at P, or as much of a block as there is time for. Gives whether
    /// the processor would then simply go on.
    fn perform_uncommon(&mut self, limit: u64) -> Outcome<bool> {
        let instruction = self.word_at_p();
        loop {
            match self.execute_uncommon() {
                // A block may have written over itself.
                Err(Break::Unfinished) if self.time < limit && self.word_at_p() == instruction => {}
                outcome => break outcome?,
            }
        }
        Ok(self.time < limit
            && self.due_interrupt().is_none()
            && !self.has_left_handler
            && !self.memory.has_written_pages())
    }

    /// The same, for translated code, which cannot go on if a map has changed.
    fn perform_for_translation(&mut self, meter: i64, state: State, op: Option<Op>) -> State {
        self.absorb(meter, state);
        let outcome = self.perform_uncommon(self.accelerator.horizon);
        let goes_on = outcome == Ok(true) && !matches!(op, Some(Op::Smap | Op::Maps));
        (self.accelerator.outcome, self.accelerator.meter) = (outcome.map(drop), self.meter());
        self.state().with(if goes_on { Status::Continue } else { Status::Yield })
    }
}
