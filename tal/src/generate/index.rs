//! Chooses and loads index registers.
//!
//! A load is always emitted. It goes to the register that last had the same value, so that the
//! peephole pass can drop it where it proves the value to be still there.

use taltc_asm::isa::{Instruction, Op};

use super::Generator;
use super::memory::use_register;
use super::opcodes::immediate;
use super::registers::{FIRST_INDEX_REGISTER, REGISTERS, index_field};
use crate::tree::{Cell, Space, Value};

/// An index that is worth finding again.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Key {
    Constant(i64),
    Cell(Cell),
}

/// The recent history of the index registers, by register number.
#[derive(Default)]
pub struct IndexHistory {
    keys: [Option<Key>; REGISTERS as usize],
    /// When each was last given a key, or 0 if it has none.
    times: [u32; REGISTERS as usize],
    clock: u32,
    /// Holds the index of a store while the value is computed, which may use the same index.
    pinned: Option<u8>,
}

impl IndexHistory {
    fn record(&mut self, register: u8, key: Option<Key>) {
        self.clock += 1;
        self.keys[usize::from(register)] = key;
        self.times[usize::from(register)] = key.map_or(0, |_| self.clock);
    }
}

impl<'a> Generator<'a, '_> {
    pub(super) fn can_index_by(&self, index: Value) -> bool {
        use_register(index).or(self.stacks.free_index_registers().next()).is_some()
    }

    /// Gets a value into an index register, and gives the index field that names it.
    pub(super) fn index(&mut self, index: Option<Value<'a>>) -> u8 {
        let register = index.and_then(|index| use_register(index).or_else(|| self.hold(index)));
        register.map_or(0, index_field)
    }

    /// Loads an index first, and keeps it while `generate` runs. That must have no effects, and
    /// must fit beneath the index registers.
    pub(super) fn with_index_pinned(
        &mut self,
        index: Value<'a>,
        generate: impl FnOnce(&mut Self),
    ) -> u8 {
        let (reserved, register) = (self.stacks.reserved, self.hold(index));
        self.stacks.reserved |= register.map_or(0, |register| 1 << register);
        self.index_history.pinned = register;
        generate(self);
        self.index_history.pinned = None;
        self.stacks.reserved = reserved;
        register.map_or(0, index_field)
    }

    fn hold(&mut self, index: Value<'a>) -> Option<u8> {
        let (key, history) = (self.key(index), &self.index_history);
        let free = || self.stacks.free_index_registers();
        let pinned = history.pinned.filter(|_| self.stacks.depth <= FIRST_INDEX_REGISTER);
        let had_it = |&register: &u8| key.is_some() && history.keys[usize::from(register)] == key;
        let register = (pinned.into_iter().chain(free()).find(had_it))
            .or_else(|| free().min_by_key(|&register| history.times[usize::from(register)]))?;
        self.load_register(register, index);
        self.index_history.record(register, key);
        Some(register)
    }

    fn key(&self, index: Value) -> Option<Key> {
        match (index.constant(), self.loaded_cell(index)) {
            _ if !self.optimise => None,
            (Some(number), _) => immediate(number).map(|_| Key::Constant(number)),
            (_, Some((cell, _))) if cell.space() == Space::Data => Some(Key::Cell(cell)),
            _ => None,
        }
    }

    /// Needs one free register.
    pub(super) fn load_register(&mut self, register: u8, value: Value<'a>) {
        let field = index_field(register);
        if let Some(number) = self.immediate_operand(value).and_then(immediate) {
            self.emit(Instruction::new(Op::Ldxi, number).indexed(field));
        } else if let Some((_, direct)) = self.loaded_cell(value) {
            self.item(direct.item(Instruction::from(Op::Ldx).indexed(field)));
        } else {
            self.value(value);
            self.emit_with(Op::Star, register);
        }
    }
}
