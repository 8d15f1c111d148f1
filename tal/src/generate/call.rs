//! Calls, and the entry and exit of a routine.

use taltc_asm::isa::{Instruction, Op};
use taltc_asm::module::{Item, Label, Unit};

use super::Generator;
use super::emitted::Role;
use super::registers::{REGISTERS, Room, Stacks, rp};
use crate::tree::{Argument, Call, Callee, Cell, Frame, Linkage, Trap, Type, Value};

/// The return address, the caller's ENV and the caller's L.
const MARKER_WORDS: i32 = 3;
/// Up to here, a run of ADDS is no longer than computing S.
const ADDS_WORDS: i32 = 3 * 255;

impl<'a> Generator<'a, '_> {
    /// The register stack must be empty.
    pub(super) fn call(&mut self, call: &Call<'a>) {
        self.saving_reserved(|this| this.call_unsaved(call));
    }

    fn call_unsaved(&mut self, call: &Call<'a>) {
        let height = self.stacks.height;
        self.arguments(call.arguments);
        match call.callee {
            Callee::Procedure(id) => self.item(Item::Call(id)),
            Callee::Subprocedure(label) => self.jump(Op::Bsub, label),
            Callee::Dynamic(label) => {
                self.value(label);
                self.emit(Op::Dpcl);
            }
        }
        if !call.arguments.is_empty() {
            self.listing.mark_last(Role::CallWithArguments);
        }
        self.stacks.depth = call.result.map_or(0, Type::words);
        self.moved_s(height - self.stacks.height);
    }

    /// Gathers as many arguments as fit in the registers before each PUSH.
    fn arguments(&mut self, arguments: &[Argument<'a>]) {
        let both_omitted = |a: &Argument, b: &Argument| {
            matches!((a, b), (Argument::Omitted(_), Argument::Omitted(_)))
        };
        for run in arguments.chunk_by(both_omitted) {
            let words = run.iter().map(|argument| match argument {
                Argument::Passed(value) => value.words(),
                Argument::Omitted(words) => *words,
                Argument::Label(_) => 1,
            });
            let words: u8 = words.sum();
            match run[0] {
                Argument::Passed(value) => self.argument(value),
                Argument::Label(label) => self.argument(self.tree.code_address(label, Unit::Word)),
                _ if self.stacks.has_room(words) => self.set_depth(self.stacks.depth + words),
                _ => {
                    self.push_all();
                    self.add_to_s(words.into());
                }
            }
        }
        self.push_all();
    }

    fn argument(&mut self, value: Value<'a>) {
        if value.traits.has_effects || !self.stacks.has_room(value.words()) {
            self.push_all();
        }
        self.value(value);
    }

    pub(super) fn call_statement(&mut self, call: &Call<'a>) {
        let saves_registers = self.stacks.reserved != 0 || self.stacks.depth != 0;
        if saves_registers && call.arguments.iter().any(|it| matches!(it, Argument::Label(_))) {
            self.call_with_landings(call);
        } else {
            self.call_discarding(call);
        }
    }

    /// A return to a label would miss the code that restores the saved registers. So the callee
    /// is given a landing place instead, which restores them and goes on to the label.
    fn call_with_landings(&mut self, call: &Call<'a>) {
        let (mut arguments, mut landings) = (call.arguments.to_vec(), Vec::new());
        for argument in &mut arguments {
            if let Argument::Label(label) = argument {
                let landing = self.labels.fresh();
                landings.push((landing, std::mem::replace(label, landing)));
            }
        }
        self.call_discarding(&Call { arguments: self.tree.list(&arguments), ..*call });
        let (after, past) = (self.stacks.clone(), self.labels.fresh());
        self.may_reach(past);
        self.go_to(past);
        for (landing, label) in landings {
            let reserved = after.limit()..REGISTERS;
            self.stacks = Stacks { depth: 0, ..after.clone() };
            self.moved_s(i32::from(after.depth) + reserved.len() as i32);
            self.place(landing);
            self.is_reachable = true;
            self.transfer(Op::Pop, reserved, 0);
            self.pop(after.depth);
            self.go_to(label);
        }
        self.arrive_at(past);
    }

    fn call_discarding(&mut self, call: &Call<'a>) {
        self.with_room(Room::new(Room::ALL, 0), |this| {
            this.call(call);
            // What a procedure parameter really returns is not known.
            if call.result.is_some() || matches!(call.callee, Callee::Dynamic(_)) {
                this.emit_with(Op::Strp, rp(0));
            }
        });
    }

    pub(super) fn prologue(&mut self) {
        let frame = self.routine;
        self.stacks = Stacks::default();
        if let Some(expected) = frame.extensible_words {
            self.word(expected as u16);
            self.emit(Op::Ese);
        }
        self.moved_s(frame.linkage.entry_words());
        let words = frame.primary_words + frame.secondary_words - self.stacks.height;
        if words <= ADDS_WORDS || frame.linkage == Linkage::Subprocedure {
            self.add_to_s(words);
        } else {
            self.reset_s();
            self.moved_s(words);
        }
    }

    /// Sets S to the top of the procedure's locals.
    fn reset_s(&mut self) {
        let top = self.procedure.primary_words + self.procedure.secondary_words;
        self.cell_address(Cell::new(Frame::Local, top));
        self.emit(Op::Sets);
    }

    pub(super) fn exit(&mut self, value: Option<Value<'a>>, condition_code: Option<Value<'a>>) {
        let before = self.stacks.clone();
        self.result(value, condition_code.is_some());
        if let Some(condition_code) = condition_code {
            self.value(condition_code);
            self.emit_with(Op::Cmpi, 0u8);
        }
        if let Some((pointer, saved)) = self.routine.extended_stack {
            self.copy_quietly(saved, pointer);
        }
        let parameter_words = self.routine.parameter_words;
        match self.routine.linkage {
            Linkage::Procedure => self.emit_with(Op::Exit, (MARKER_WORDS + parameter_words) as i16),
            Linkage::Interrupt => self.emit(Op::Ixit),
            Linkage::Subprocedure => {
                self.add_to_s(-self.stacks.height);
                self.emit_with(Op::Rsub, (1 + parameter_words) as i16);
            }
        }
        self.stacks = before;
        self.moved_s(0);
    }

    /// Leaves the routine's result, if it has one, alone on the register stack.
    fn result(&mut self, value: Option<Value<'a>>, condition_code_follows: bool) {
        let result = self.routine.result;
        // STACK or CODE may have put the result there.
        if value.is_none() && result.map_or(0, Type::words) == self.stacks.depth {
            return;
        }
        self.set_depth(0);
        match value.or_else(|| Some(self.tree.constant(result?, 0))) {
            Some(value) if condition_code_follows => self.value(value),
            Some(value) => self.value_and_condition_code(value),
            None => {}
        }
    }

    /// Copies a word without changing the condition code, by loading it as an address.
    fn copy_quietly(&mut self, from: Cell, to: Cell) {
        if let (Some(from), Some(to)) = (self.direct(from), self.direct(to)) {
            self.item(from.item(Instruction::from(Op::Ladr).indirect(true)));
            self.item(to.item(Op::Stor.into()));
        }
    }

    pub(super) fn leave(&mut self, label: Label) {
        let depth = self.stacks.depth;
        self.set_depth(0);
        self.reset_s();
        self.jump(Op::Bun, label);
        self.stacks.depth = depth;
    }

    pub(super) fn trap(&mut self, trap: Trap) {
        self.with_room(Room::new(2, 0), |this| match trap {
            Trap::DivisionByZero => {
                this.emit(Op::Zerd);
                this.emit(Op::Idiv);
                this.set_depth(this.stacks.depth - 1);
            }
            Trap::StackOverflow => {
                this.word(u16::MAX);
                this.emit(Op::Sets);
            }
        });
    }
}
