//! The statements with which a program handles the machine itself: CODE, STACK, STORE and USE.

use taltc_asm::isa::{Format, Instruction, LOCAL_POINTER, Op};
use taltc_asm::module::Item;

use super::Generator;
use super::emitted::Role;
use super::registers::REGISTERS;
use crate::problem::Code;
use crate::span::Span;
use crate::tree::{Cell, Inline, Place, Value};

impl<'a> Generator<'a, '_> {
    pub(super) fn inline(&mut self, inline: &Inline, span: Span) {
        match *inline {
            Inline::Item(ref item) => self.verbatim(item.clone()),
            Inline::Memory(instruction, cell) => match self.addressing(instruction, cell) {
                Some(item) => self.verbatim(item),
                None => {
                    let mnemonic = instruction.op.spec().mnemonic;
                    let message = format!("this variable is out of the reach of {mnemonic}");
                    self.problems.report(Code::BadInstruction.at(span, message));
                }
            },
            Inline::Call { ref item, parameter_words, result_words } => {
                self.verbatim(item.clone());
                self.stacks.depth = result_words;
                self.moved_s(-parameter_words);
            }
            Inline::AssumeRp(rp) => self.stacks.depth = (rp + 1) % REGISTERS,
            Inline::AssumeFull => self.stacks.depth = REGISTERS,
            Inline::AssumePopped(words) => self.moved_s(-words),
        }
    }

    fn addressing(&self, instruction: Instruction, cell: Cell) -> Option<Item> {
        let direct = self.direct(cell)?;
        if instruction.op.spec().format != Format::Pointer {
            return Some(direct.item(instruction));
        }
        let displacement = i16::from(direct.local_displacement()?);
        (displacement < LOCAL_POINTER).then(|| {
            Item::Instruction(Instruction::new(instruction.op, LOCAL_POINTER + displacement))
        })
    }

    fn verbatim(&mut self, item: Item) {
        let pushed = match item {
            Item::Instruction(Instruction { op: Op::Adds, operand, .. }) => operand,
            Item::Instruction(Instruction { op: Op::Push, operand, .. }) => operand % 8 + 1,
            Item::Instruction(Instruction { op: Op::Pop, operand, .. }) => -(operand % 8 + 1),
            _ => 0,
        };
        // BOX pops its limit only when it falls through.
        if let Item::Relative { op: Op::Box, target, .. } = item {
            self.may_reach_verbatim(target);
        }
        let target = match item {
            Item::Relative { op: Op::Bsub, .. } => None,
            Item::Relative { op, target, .. } if op.spec().format == Format::Branch => Some(target),
            _ => None,
        };
        self.item_in_role(item, Role::Verbatim);
        target.into_iter().for_each(|target| self.may_reach_verbatim(target));
        if pushed != 0 {
            self.moved_s(pushed.into());
        }
    }

    pub(super) fn reserve(&mut self, registers: u8) {
        self.stacks.reserved = registers;
        self.make_room_among_stacked(0);
    }

    /// Spills what STACK and CODE have left in the registers, if too few are free.
    pub(super) fn make_room_among_stacked(&mut self, registers: u8) {
        if !self.stacks.has_room(registers) {
            self.stacks.stacked += i32::from(self.stacks.depth);
            self.push_all();
        }
    }

    pub(super) fn stack(&mut self, value: Value<'a>) {
        self.make_room_among_stacked(value.words());
        self.value(value);
    }

    pub(super) fn store_stacked(&mut self, place: &Place<'a>) {
        let (words, held) = (place.ty.words(), self.stacks.depth);
        if held < words && self.stacks.stacked >= i32::from(words - held) {
            self.stacks.stacked -= i32::from(words - held);
            self.push_all();
            self.pop(words);
        }
        // Otherwise the program has filled registers in some way that the compiler cannot follow.
        self.stacks.depth = self.stacks.depth.max(words);
        self.store(place);
    }
}
