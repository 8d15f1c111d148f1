//! The register stack and the memory stack: what they hold, and spilling from one to the other.

use taltc_asm::isa::{Format, Instruction, Op};

use super::Generator;
use crate::tree::{Linkage, Value};

pub const REGISTERS: u8 = 8;
pub const FIRST_INDEX_REGISTER: u8 = 5;

/// The state of both stacks at the point that code generation has reached.
#[derive(Clone, Debug, Default)]
pub struct Stacks {
    /// Registers in use, from R\[0\] up.
    pub depth: u8,
    /// The registers that USE has; bit `1 << n` is R\[n\].
    pub reserved: u8,
    /// How far S is above L, or in a subprocedure above the return address.
    pub height: i32,
    pub height_at_statement: i32,
    /// Words that STACK statements have spilled, for STORE to fetch back.
    pub stacked: i32,
    /// The height of the copy of R\[7\] in each saved set of USE registers.
    pub saves: Vec<i32>,
}

impl Stacks {
    pub fn start_statement(&mut self) {
        self.height_at_statement = self.height;
    }

    /// The registers that are free for expressions.
    pub fn limit(&self) -> u8 {
        self.reserved.trailing_zeros() as u8
    }

    pub fn has_room(&self, registers: u8) -> bool {
        self.depth + registers <= self.limit()
    }

    /// The index registers that can be used for the next instruction, R\[7\] first.
    pub fn free_index_registers(&self) -> impl Iterator<Item = u8> {
        let lowest = FIRST_INDEX_REGISTER.max(self.depth);
        (lowest..REGISTERS).rev().filter(|register| self.reserved & 1 << register == 0)
    }

    pub fn follow(&mut self, instruction: Instruction) {
        let spec = instruction.op.spec();
        let pushed = match (instruction.op, spec.format) {
            (Op::Strp | Op::Dpcl | Op::Ese, _)
            | (_, Format::Block | Format::Entry | Format::Registers) => {
                return self.depth = (instruction.rp_after(rp(self.depth)) + 1) % REGISTERS;
            }
            (_, Format::Shift) => -i8::from(instruction.operand == 0),
            _ => spec.rp_change,
        };
        // CODE may pop registers that the compiler does not know of, or push past the eighth.
        let depth = self.depth.saturating_add_signed(pushed);
        self.depth = if depth > REGISTERS { depth - REGISTERS } else { depth };
    }
}

/// What a piece of code does with the register stack.
#[derive(Clone, Copy)]
pub struct Room {
    /// Registers on top that it uses up.
    pub inputs: u8,
    /// The most that it holds at once, inputs included. An operand counts only for its result.
    pub peak: u8,
    pub outputs: u8,
}

impl Room {
    /// More than there is, so that everything is spilled.
    pub const ALL: u8 = REGISTERS + 1;

    pub fn new(peak: u8, outputs: u8) -> Room {
        Room { inputs: 0, peak, outputs }
    }
}

/// The value of RP when this many registers are in use.
pub fn rp(depth: u8) -> u8 {
    (depth + REGISTERS - 1) % REGISTERS
}

/// The index field that names a register.
pub fn index_field(register: u8) -> u8 {
    register + 1 - FIRST_INDEX_REGISTER
}

impl<'a> Generator<'a, '_> {
    /// Runs `generate` with the registers it needs, moving what lies beneath to memory and back if
    /// need be. That changes no indicator. The caller must have left room for the outputs.
    pub(super) fn with_room(&mut self, room: Room, generate: impl FnOnce(&mut Self)) {
        let beneath = self.stacks.depth.saturating_sub(room.inputs);
        let spills = beneath > 0 && beneath + room.peak > self.stacks.limit();
        if spills {
            self.push_all();
            self.pop(room.inputs);
        }
        generate(self);
        if spills {
            self.restore_beneath(beneath, room.outputs);
        }
    }

    /// Runs `generate` with the USE registers saved in memory, and then restores them.
    pub(super) fn saving_reserved(&mut self, generate: impl FnOnce(&mut Self)) {
        let saved = self.stacks.limit()..REGISTERS;
        if saved.is_empty() {
            return generate(self);
        }
        self.transfer(Op::Push, saved.clone(), self.stacks.depth);
        self.stacks.saves.push(self.stacks.height);
        generate(self);
        self.stacks.saves.pop();
        self.transfer(Op::Pop, saved, self.stacks.depth);
    }

    /// Pushes the last operand of an instruction, and has `finish` emit that. Four-word operands
    /// can need the registers that USE has, which are then borrowed.
    pub(super) fn with_operand(&mut self, operand: Value<'a>, finish: impl FnOnce(&mut Self)) {
        if self.stacks.has_room(operand.words()) {
            self.value(operand);
            return finish(self);
        }
        self.saving_reserved(|this| {
            let beneath = this.stacks.depth;
            this.push_all();
            this.value(operand);
            this.restore_beneath(beneath, operand.words());
            finish(this);
        });
    }

    /// Moves the only words on the register stack up, and pops `beneath` words in under them.
    fn restore_beneath(&mut self, beneath: u8, words: u8) {
        for register in (beneath..beneath + words).rev() {
            self.emit_with(Op::Star, register);
        }
        self.transfer(Op::Pop, 0..beneath, beneath + words);
    }

    /// Moves the whole register stack to the memory stack.
    pub(super) fn push_all(&mut self) {
        self.transfer(Op::Push, 0..self.stacks.depth, 0);
    }

    /// Moves words from the memory stack to the top of the register stack.
    pub(super) fn pop(&mut self, words: u8) {
        let depth = self.stacks.depth;
        self.transfer(Op::Pop, depth..depth + words, depth + words);
    }

    /// A PUSH or POP, after which `depth` registers are in use.
    pub(super) fn transfer(&mut self, op: Op, registers: std::ops::Range<u8>, depth: u8) {
        if registers.is_empty() {
            return;
        }
        let (last, count) = (i16::from(registers.end - 1), registers.len() as i16);
        self.emit_with(op, i16::from(rp(depth)) << 6 | last << 3 | (count - 1));
        self.stacks.depth = depth;
        self.moved_s(i32::from(if op == Op::Push { count } else { -count }));
    }

    /// Sets RP. Registers keep their values when they are popped, so this can also bring some back.
    pub(super) fn set_depth(&mut self, depth: u8) {
        if depth % REGISTERS != self.stacks.depth % REGISTERS {
            self.emit_with(Op::Strp, rp(depth));
        }
        self.stacks.depth = depth;
    }

    /// Pops `words` registers into those that lie `distance` below them.
    pub(super) fn sink(&mut self, words: u8, distance: u8) {
        let top = self.stacks.depth;
        for register in (top - words..top).rev() {
            self.emit_with(Op::Star, register - distance);
        }
    }

    /// Moves S, changing no indicator.
    pub(super) fn add_to_s(&mut self, mut words: i32) {
        while words != 0 {
            let step = words.clamp(-256, 255);
            self.emit(Instruction::new(Op::Adds, step as i16));
            self.moved_s(step);
            words -= step;
        }
    }

    pub(super) fn moved_s(&mut self, words: i32) {
        self.stacks.height = self.stacks.height.saturating_add(words);
        if self.routine.linkage == Linkage::Subprocedure {
            self.origin.depth = Some(self.stacks.height.clamp(0, u16::MAX.into()) as u16);
        }
    }
}
