//! What the index registers, the top of the stack and the condition code are known to hold.
//!
//! Only constants and directly addressed words of the current data space are followed. System data
//! is not, since interrupt handlers and other processes change it.

use taltc_asm::isa::{Instruction, Mode, Op};
use taltc_asm::module::{BlockId, Item, Value};

use super::effects::{ConditionCode, Writes, effects};
use crate::generate::emitted::Emitted;
use crate::generate::registers::FIRST_INDEX_REGISTER;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    Constant(i16),
    /// The present contents of the word this far from a base.
    Word(Base, i16),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Base {
    Block(BlockId),
    L,
    S,
}

/// Whether a pointer could lead into the procedure's frame. TAL lays variables out in order, so
/// the address of one gives away them all.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Frame {
    Private,
    Exposed,
}

#[derive(Clone, Copy, Default)]
pub struct Knowledge {
    /// R\[5\] to R\[7\].
    pub indexes: [Option<Source>; 3],
    pub top: Option<Source>,
    /// The condition code gives the sign of this.
    pub signed: Option<Source>,
    /// The condition code gives the sign of the word on top.
    pub top_is_signed: bool,
}

/// The constant or the word that an instruction's operand field names.
pub fn named(emitted: &Emitted) -> Option<Source> {
    use Op::*;
    match emitted.item {
        Item::Constant(Value::Number(word)) => Some(Source::Constant(word as i16)),
        Item::Instruction(Instruction { op: Ldi | Ldxi, operand, .. }) => {
            Some(Source::Constant(operand))
        }
        Item::Instruction(instruction) | Item::Global(instruction, _) => match instruction {
            Instruction { op: Ldx, indirect: false, .. }
            | Instruction {
                op: Load | Stor | Nsto | Stb | Std | Adm,
                indirect: false,
                index: 0,
                ..
            } => addressed(&emitted.item, instruction),
            _ => None,
        },
        _ => None,
    }
}

fn addressed(item: &Item, instruction: Instruction) -> Option<Source> {
    if let &Item::Global(_, block) = item {
        return Some(Source::Word(Base::Block(block), instruction.operand));
    }
    let address = instruction.address();
    let distance = i16::from(address.displacement);
    match address.mode {
        Mode::Local => Some(Source::Word(Base::L, distance)),
        Mode::Parameter => Some(Source::Word(Base::L, -distance)),
        Mode::Sublocal => Some(Source::Word(Base::S, -distance)),
        Mode::Global | Mode::System => None,
    }
}

/// What an instruction pushes, if it does nothing else but set the condition code by that.
pub fn loaded(emitted: &Emitted) -> Option<Source> {
    matches!(emitted.op?, Op::Load | Op::Ldi | Op::Lwp).then(|| named(emitted))?
}

/// Whether an instruction's operand is in the frame, and not reached through a pointer.
pub fn is_in_frame(instruction: Instruction) -> bool {
    !instruction.indirect && !matches!(instruction.address().mode, Mode::Global | Mode::System)
}

impl Knowledge {
    /// What holds on both of two paths.
    pub fn meet(self, other: Knowledge) -> Knowledge {
        let common = |a: Option<Source>, b| a.filter(|_| a == b);
        Knowledge {
            indexes: std::array::from_fn(|n| common(self.indexes[n], other.indexes[n])),
            top: common(self.top, other.top),
            signed: common(self.signed, other.signed),
            top_is_signed: self.top_is_signed && other.top_is_signed,
        }
    }

    /// Takes account of an item that is neither a label nor part of a jump table.
    pub fn follow(&mut self, emitted: &Emitted, frame: Frame) {
        let Some((op, (condition_code, writes))) =
            emitted.op.and_then(|op| Some((op, effects(op)?)))
        else {
            return *self = Knowledge::default();
        };
        let (source, top, top_was_signed) = (named(emitted), self.top, self.top_is_signed);
        for overwritten in FIRST_INDEX_REGISTER..emitted.peak {
            self.indexes[usize::from(overwritten - FIRST_INDEX_REGISTER)] = None;
        }
        if !matches!(op, Op::Nsto | Op::Ldx | Op::Ldxi) {
            (self.top, self.top_is_signed) = (None, false);
        }
        if matches!(condition_code, ConditionCode::Set | ConditionCode::SignOfTop) {
            (self.signed, self.top_is_signed) = (None, condition_code == ConditionCode::SignOfTop);
        }
        match writes {
            Writes::Nothing => {}
            Writes::Operand => self.forget_operand(emitted, source, frame),
            Writes::Computed => self.forget_reachable(frame),
            Writes::Stack => *self = Knowledge::default(),
        }
        let Instruction { index, operand, .. } = emitted.instruction().unwrap_or(op.into());
        match op {
            Op::Load | Op::Ldi | Op::Lwp => (self.top, self.signed) = (source, source),
            Op::Ldx | Op::Ldxi | Op::Adxi => {
                (self.indexes[usize::from(index - 1)], self.signed) = (source, source);
            }
            Op::Star => {
                if let Some(number) = (operand as u8).checked_sub(FIRST_INDEX_REGISTER) {
                    self.indexes[usize::from(number)] = top;
                }
            }
            Op::Stor | Op::Nsto if top_was_signed => self.signed = source,
            Op::Adm => self.signed = source,
            Op::Cmpi if operand == 0 => self.signed = top,
            _ => {}
        }
    }

    fn forget_operand(&mut self, store: &Emitted, target: Option<Source>, frame: Frame) {
        let is_double = store.op == Some(Op::Std);
        match target {
            Some(Source::Word(written, first)) => {
                let words = first..=first + i16::from(is_double);
                self.forget(|base, offset| match (written, base) {
                    _ if written == base => words.contains(&offset),
                    // Equivalencing can put a doubleword across the end of its block.
                    (Base::Block(_), Base::Block(_)) => is_double,
                    (Base::Block(_), _) | (_, Base::Block(_)) => false,
                    _ => true,
                });
            }
            _ if store.instruction().is_some_and(is_in_frame) => self.forget(|_, _| true),
            _ => self.forget_reachable(frame),
        }
    }

    /// Forgets whatever a pointer could reach. That goes for a pointer into system data too, which
    /// is the current data space in an interrupt handler.
    fn forget_reachable(&mut self, frame: Frame) {
        self.forget(|base, _| frame == Frame::Exposed || matches!(base, Base::Block(_)));
    }

    fn forget(&mut self, may_change: impl Fn(Base, i16) -> bool) {
        for known in self.indexes.iter_mut().chain([&mut self.top, &mut self.signed]) {
            if matches!(*known, Some(Source::Word(base, offset)) if may_change(base, offset)) {
                *known = None;
            }
        }
    }
}
