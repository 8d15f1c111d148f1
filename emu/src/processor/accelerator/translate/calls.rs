//! Branches, calls and returns.
//!
//! A call is a host call, so the host predicts its return. The callee gives back whatever state it ends
//! in. If that is the one that the caller expects, it goes on; if not, it returns that state in its turn.

use std::mem::offset_of;
use std::ops::ControlFlow::{self, Break, Continue};

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::cells::{CARRY, CONDITION, OVERFLOW, Recipe};
use super::instructions::MASK;
use super::memory::{Address, PAGE_SHIFT, PAIR, PLAIN, Whose};
use super::{METER, Point, Stack, Translator};
use crate::layout::{PAGE_WORDS, USER_CODE_PAGES, env};
use crate::memory::{Access, Space};
use crate::processor::Processor;
use crate::processor::accelerator::host;
use crate::processor::accelerator::pages::{MODE_SHIFT, Page, Table, Variant};
use crate::processor::accelerator::state::{DEPTH_SHIFT, ENV_SHIFT, L_SHIFT, State, Status};
use crate::processor::control::{
    EMPTY_STACK, FIRST_ENTRY, LABEL_ENTRY, LABEL_SYSTEM_CODE, MARKER_WORDS,
};
use crate::processor::interrupts::MARKER_BELOW_L;
use crate::processor::registers::{L, MODE, S, Segment};

/// Whether the next instruction follows.
pub type Flow = ControlFlow<()>;

/// Where control is going.
struct Destination {
    state: Value,
    /// If it is known to be in this page and this mode.
    word: Option<usize>,
    space: Whose,
    variant: Variant,
}

impl Translator<'_> {
    /// Ends the block with a branch. Only one that is forward and within the page is no check point.
    fn go_to(&mut self, target: u16) {
        self.at.p = target;
        if self.procedure.word(target).is_none() {
            return self.go_to_other_page();
        } else if target <= self.before.p {
            let is_time_up = self.is_time_up();
            self.exit_if(is_time_up, Status::Continue);
        }
        if self.unrolls() { self.write_on() } else { self.go_to_label() }
    }

    /// BUN
    pub fn branch(&mut self, word: usize) -> Flow {
        match self.procedure.target(word).filter(|&target| target != self.before.p) {
            Some(target) => self.go_to(target),
            None => self.retreat(),
        }
        Break(())
    }

    /// `on_the_way` does whatever else only a branch that is taken does.
    pub fn branch_if(&mut self, word: usize, condition: Value, on_the_way: impl FnOnce(&mut Self)) {
        let Some(target) = self.procedure.target(word) else { return self.retreat_if(condition) };
        let (taken, next, here) =
            (self.builder.create_block(), self.builder.create_block(), self.at);
        // Cranelift lays a branch's second block out first, and a loop should lie in one piece.
        if target <= self.before.p {
            let ends = self.ins().icmp_imm_u(IntCC::Equal, condition, 0);
            self.ins().brif(ends, next, &[], taken, &[]);
        } else {
            self.ins().brif(condition, taken, &[], next, &[]);
        }
        self.builder.switch_to_block(taken);
        on_the_way(self);
        self.go_to(target);
        self.builder.switch_to_block(next);
        self.at = here;
    }

    /// BFI
    pub fn branch_through_table(&mut self, word: usize) -> Flow {
        let (index, retreat) = (self.pop(1), self.retreat_block());
        let (targets, here) = (self.procedure.cases(word), self.at);
        let arms: Vec<_> = targets.iter().map(|_| self.builder.create_block()).collect();
        self.switch(index, &arms, retreat);
        for (target, block) in targets.into_iter().zip(arms) {
            self.builder.switch_to_block(block);
            self.at = here;
            self.go_to(target);
        }
        Break(())
    }

    /// The present point, as a destination.
    fn here(&mut self, variant: Variant) -> Destination {
        let (state, word) = (self.state(Status::Continue), self.procedure.word(self.at.p));
        Destination { state, word, space: Whose::Known(self.space(Segment::Code)), variant }
    }

    pub fn go_to_other_page(&mut self) {
        let destination = self.here(self.procedure.variant);
        _ = self.transfer(destination, None);
    }

    /// Leaves to the careful variant what the quick one cannot start on.
    pub fn refuse(&mut self, meter: Value, state: Value) {
        if !self.is_quick() {
            let refused = self.ins().bor_imm_u(state, State(0).with(Status::Refused).0 as i64);
            return self.finish(meter, refused);
        }
        let (space, signature) = (Whose::Known(self.space(Segment::Code)), self.translation);
        let code = self
            .look_up(meter, &Destination { state, word: None, space, variant: Variant::Careful });
        let arguments = [self.cpu, meter, state];
        self.ins().return_call_indirect(signature, code, &arguments);
    }

    /// The code for a destination. If there is none, the function returns.
    fn look_up(
        &mut self,
        meter: Value,
        Destination { state, word, space, variant }: &Destination,
    ) -> Value {
        let missing = self.cold_block();
        let slots = offset_of!(Table, slots) + *variant as usize * PAGE_WORDS * size_of::<usize>();
        let slot = match word {
            Some(word) => self
                .constant(I64, (self.procedure.table.address() + word * size_of::<usize>()) as i64),
            None => {
                let p = self.ins().band_imm_u(*state, 0xffff);
                let (physical, is_closed) = self.translated(*space, p, Access::Read);
                self.leave_if(is_closed, missing, &[]);
                let frame = self.ins().ushr_imm_u(physical, PAGE_SHIFT);
                let page =
                    self.element(self.cpu, frame, offset_of!(Processor, accelerator.bindings));
                let mode = self.ins().ushr_imm_u(*state, i64::from(ENV_SHIFT + MODE_SHIFT));
                let mode = self.ins().band_imm_u(mode, 15);
                let table = self.element(page, mode, offset_of!(Page, table_addresses));
                let word = self.ins().band_imm_u(p, PAGE_WORDS as i64 - 1);
                let bytes = self.ins().ishl_imm_u(word, 3);
                self.ins().iadd(table, bytes)
            }
        };
        let code = self.ins().load(I64, PLAIN, slot, slots as i32);
        let found = self.builder.create_block();
        self.ins().brif(code, found, &[], missing, &[]);
        self.builder.switch_to_block(missing);
        let status = if *variant == Variant::Quick { Status::Continue } else { Status::Refused };
        let state = self.ins().bor_imm_u(*state, State(0).with(status).0 as i64);
        self.finish(meter, state);
        self.builder.switch_to_block(found);
        code
    }

    /// A pointer in an array that is `offset` bytes into a structure.
    fn element(&mut self, structure: Value, index: Value, offset: usize) -> Value {
        let bytes = self.ins().ishl_imm_u(index, 3);
        let address = self.ins().iadd(structure, bytes);
        self.ins().load(I64, PLAIN, address, offset as i32)
    }

    /// Passes control to other code, which looks at the time first. It may come back to the address `back`.
    fn transfer(&mut self, destination: Destination, back: Option<u16>) -> Flow {
        self.flush();
        let (meter, signature) = (self.meter(), self.translation);
        let (code, arguments) =
            (self.look_up(meter, &destination), [self.cpu, meter, destination.state]);
        let Some(back) = back.filter(|&p| self.procedure.seen(p).is_some()) else {
            self.ins().return_call_indirect(signature, code, &arguments);
            return Break(());
        };
        let call = self.ins().call_indirect(signature, code, &arguments);
        let results = self.builder.inst_results(call);
        self.resume(back, results[0], results[1])
    }

    /// Goes on at `p` if other code has ended there, in the state that has been seen, and there is time.
    fn resume(&mut self, p: u16, meter: Value, state: Value) -> Flow {
        let Some((rp, depth)) = self.procedure.seen(p) else {
            self.finish(meter, state);
            return Break(());
        };
        let depth = if self.is_quick() { depth } else { 0 };
        self.at = Point { p, rp, stack: Stack::Depth(depth), meter, owed: 0, ..self.at };
        let expected = self.state(Status::Continue);
        let given = if self.is_quick() {
            state
        } else {
            self.ins().band_imm_u(state, !(0xffff << DEPTH_SHIFT))
        };
        let differs = self.ins().icmp(IntCC::NotEqual, given, expected);
        self.leave_if(differs, self.end, &[meter, state]);
        let is_time_up = self.is_time_up();
        self.leave_if(is_time_up, self.end, &[meter, state]);
        self.at.stack = self.stack_in(state, depth);
        Continue(())
    }

    /// Has the interpreter's own code execute an uncommon instruction.
    pub fn delegate(&mut self, word: usize) -> Flow {
        let next = std::mem::replace(&mut self.at, self.before).p;
        self.flush();
        let (meter, state) = (self.meter(), self.state(Status::Continue));
        let instruction = self.constant(I64, self.procedure.contents.words[word].into());
        let (state, cpu) =
            (self.call_helper(host::uncommon_helper(), [meter, state, instruction]), self.cpu);
        let meter = self.ins().load(I64, PLAIN, cpu, METER);
        self.resume(next, meter, state)
    }

    pub fn call_helper(&mut self, helper: usize, [first, second, third]: [Value; 3]) -> Value {
        let (helper, signature, cpu) = (self.constant(I64, helper as i64), self.helper, self.cpu);
        let call = self.ins().call_indirect(signature, helper, &[cpu, first, second, third]);
        self.builder.inst_results(call)[0]
    }

    /// BSUB. A subprocedure is called with S at many depths, so it has the careful variant.
    pub fn call_subprocedure(&mut self, word: usize) -> Flow {
        let Some(target) = self.procedure.target(word) else {
            self.retreat();
            return Break(());
        };
        let (link, back) = (self.relative(Segment::Data, S, 1), self.at.p);
        let (spot, address) =
            (self.locate(link, 1, Access::Write), self.constant(I16, back.into()));
        self.move_stack(1);
        self.deposit(spot, 0, address);
        self.at.p = target;
        let destination = self.here(Variant::Careful);
        self.transfer(destination, Some(back))
    }

    /// RSUB
    pub fn return_from_subprocedure(&mut self, words: u16) -> Flow {
        let link = self.relative(Segment::Data, S, 0);
        let target = self.read(link);
        self.at.stack = match self.at.stack {
            Stack::Depth(depth) => Stack::Depth(depth.wrapping_sub(words)),
            Stack::Held(_) => Stack::Held(self.sum_with(S, words.wrapping_neg())),
        };
        self.at.p = 0;
        let state = self.state(Status::Continue);
        let state = self.insert(state, target, 0);
        self.give_back(state)
    }

    fn give_back(&mut self, state: Value) -> Flow {
        self.flush();
        let meter = self.meter();
        self.ins().return_(&[meter, state]);
        Break(())
    }

    /// PCAL. One that would gain privilege or fail is left to the interpreter.
    pub fn call_entry(&mut self, entry: u16) -> Flow {
        let is_plain = self.procedure.read(0).map(|first_callable| entry < first_callable);
        if entry < FIRST_ENTRY || is_plain == Some(false) && !self.is_privileged() {
            self.retreat();
            return Break(());
        } else if is_plain.is_none() && !self.is_privileged() {
            let first_callable = self.code_word(0);
            let is_gated = self.ins().icmp_imm_u(
                IntCC::UnsignedLessThanOrEqual,
                first_callable,
                i64::from(entry),
            );
            self.retreat_if(is_gated);
        }
        let word = self.procedure.read(entry).and_then(|target| self.procedure.word(target));
        let (target, mode) =
            (self.code_word(entry), self.constant(I16, self.procedure.mode.into()));
        self.call(target, word, Whose::Known(self.space(Segment::Code)), mode)
    }

    /// XCAL
    pub fn call_external(&mut self, entry: u16) -> Flow {
        if self.space(Segment::Code) == Space::SystemCode {
            self.retreat();
            return Break(());
        }
        let pages = self.fixed(Space::SystemData, USER_CODE_PAGES);
        let pages = self.read(pages);
        let end = self.ins().ishl_imm_u(pages, PAGE_SHIFT);
        let address = self.ins().iadd_imm_u(end, i64::from(!entry));
        let label = self.read(self.mapped(Segment::UserCode, address));
        self.call_label(label)
    }

    pub fn call_label(&mut self, label: Value) -> Flow {
        let entry = self.ins().band_imm_u(label, i64::from(!LABEL_SYSTEM_CODE));
        let past_first = self.ins().iadd_imm_u(entry, i64::from(FIRST_ENTRY.wrapping_neg()));
        let is_bad = self.ins().icmp_imm_u(
            IntCC::UnsignedGreaterThan,
            past_first,
            i64::from(LABEL_ENTRY - FIRST_ENTRY),
        );
        self.retreat_if(is_bad);
        let is_system = self.ins().ushr_imm_u(label, 15);
        let space =
            self.ins().imul_imm_u(is_system, Space::SystemCode as i64 - Space::UserCode as i64);
        let space = self.ins().iadd_imm_u(space, Space::UserCode as i64);
        let space = Whose::Held(self.unsigned(I64, space));
        let mode = self.ins().imul_imm_u(is_system, i64::from(env::SYSTEM_CODE));
        let kept = self.procedure.mode & !env::SYSTEM_CODE;
        let mut mode = self.ins().bor_imm_u(mode, i64::from(kept));

        let start = self.constant(I16, 0);
        let table = self.locate(Address::Mapped(space, start), 1, Access::Read);
        if !self.is_privileged() {
            // The second word is in the first's page.
            let [is_gated, is_barred] = [0, 1].map(|word| {
                let bound = self.fetch(table, word);
                self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, entry, bound)
            });
            self.retreat_if(is_barred);
            let is_gated = self.unsigned(I16, is_gated);
            let gained = self.ins().imul_imm_u(is_gated, i64::from(env::PRIVILEGED));
            mode = self.ins().bor(mode, gained);
        }
        let target = self.read(Address::Mapped(space, entry));
        self.call(target, None, space, mode)
    }

    /// Writes the stack marker, and goes to `target` in `mode`.
    fn call(&mut self, target: Value, word: Option<usize>, space: Whose, mode: Value) -> Flow {
        let (first, back) = (self.relative(Segment::Data, S, 1), self.at.p);
        let marker = self.locate(first, MARKER_WORDS.into(), Access::Write);
        self.move_stack(MARKER_WORDS);
        let mut saved = self.constant(I32, State::new(back, self.procedure.mode, 0, 0).0 as i64);
        for (flag, bit) in [(self.cell(CARRY), env::CARRY), (self.overflow(), env::OVERFLOW)] {
            let flag = self.unsigned(I32, flag);
            let flag = self.ins().ishl_imm_u(flag, i64::from(ENV_SHIFT + bit.trailing_zeros()));
            saved = self.ins().bor(saved, flag);
        }
        self.drop_counters();
        self.ins().store(PAIR, saved, marker.base, marker.offset);
        let l = self.l_plus(0);
        self.deposit(marker, 2, l);

        let (state, l) =
            (self.constant(I64, State::new(0, 0, EMPTY_STACK, 0).0 as i64), self.sum_with(S, 0));
        let state = [(target, 0), (mode, ENV_SHIFT), (l, L_SHIFT)]
            .into_iter()
            .fold(state, |state, (field, shift)| self.insert(state, field, shift));
        self.transfer(Destination { state, word, space, variant: Variant::Quick }, Some(back))
    }

    /// EXIT
    pub fn exit(&mut self, words: u16) -> Flow {
        let first = self.relative(Segment::Data, L, 1_u16.wrapping_sub(MARKER_WORDS));
        let marker = self.locate(first, MARKER_WORDS.into(), Access::Read);
        let (saved, l) =
            (self.ins().uload32(PAIR, marker.base, marker.offset), self.fetch(marker, 2));
        let (state, s) = (
            self.restore(saved, self.procedure.mode | env::SYSTEM_CODE | env::TRAPS),
            self.l_plus(words.wrapping_neg()),
        );
        let rp = State::new(0, 0, self.at.rp, 0).0 as i64;
        let state = self.ins().bor_imm_u(state, rp);
        let state = self.with_frame(state, l, s);
        self.give_back(state)
    }

    /// Takes a P and an ENV that lie as in a state, and sets K and V. Gives P and the bits of ENV that are `kept`.
    fn restore(&mut self, saved: Value, kept: u16) -> Value {
        let bits = |env: u16| i64::from(env) << ENV_SHIFT;
        let overflow = self.ins().band_imm_u(saved, bits(env::OVERFLOW | env::TRAPS));
        let traps = self.ins().icmp_imm_u(IntCC::Equal, overflow, bits(env::OVERFLOW | env::TRAPS));
        self.retreat_if(traps);
        for (cell, bit) in [(CARRY, env::CARRY), (OVERFLOW, env::OVERFLOW)] {
            let (flag, zero) = (self.ins().band_imm_u(saved, bits(bit)), self.constant(I64, 0));
            self.put(cell, Recipe::Test(IntCC::NotEqual, flag, zero));
        }
        self.ins().band_imm_u(saved, bits(kept) | 0xffff)
    }

    fn with_frame(&mut self, state: Value, l: Value, s: Value) -> Value {
        let depth = self.ins().isub(s, l);
        let state = self.insert(state, depth, DEPTH_SHIFT);
        self.insert(state, l, L_SHIFT)
    }

    /// IXIT
    pub fn exit_interrupt(&mut self) -> Flow {
        let first = self.relative(Segment::Data, L, MARKER_BELOW_L.wrapping_neg());
        let marker = self.locate(first, 13, Access::Read);
        let [mask, s, p, saved, l, stack @ ..]: [Value; 13] =
            std::array::from_fn(|word| self.fetch(marker, word));
        let p = self.unsigned(I64, p);
        let both = self.insert(p, saved, ENV_SHIFT);
        let state = self.restore(both, MODE | env::RP);
        (0..).zip(stack).for_each(|(register, word)| self.put(register, Recipe::Value(word)));
        // N comes before Z.
        let (negative, not_zero) =
            (self.ins().band_imm_u(saved, env::NEGATIVE as i64), self.ins().bnot(saved));
        let not_zero = self.ins().band_imm_u(not_zero, env::ZERO as i64);
        self.put(CONDITION, Recipe::Signed(not_zero, negative));
        self.set_field(MASK, mask);
        let (yes, cpu) = (self.constant(I8, 1), self.cpu);
        self.ins().store(PLAIN, yes, cpu, offset_of!(Processor, has_left_handler) as i32);
        let state = self.with_frame(state, l, s);
        let state = self.ins().bor_imm_u(state, State(0).with(Status::Yield).0 as i64);
        self.give_back(state)
    }
}
