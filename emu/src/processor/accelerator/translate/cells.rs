//! The registers and flags, as host values.
//!
//! A *cell* is one of R[0..7], the condition code, K or V. It is loaded when it is first read, and stored
//! only at a jump or on the way out of the function. What it holds is kept as a recipe until somebody wants the value,
//! so most flags are never computed.
//!
//! The last few cells are copies of words of the frame; see `counters`.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};

use super::Translator;
use super::memory::{FIXED, PLAIN};
use crate::processor::Processor;
use crate::processor::accelerator::flow::MOST_COUNTERS;
use crate::processor::operands::BYTE_CLASSES;

pub const CONDITION: usize = 8;
pub const CARRY: usize = 9;
pub const OVERFLOW: usize = 10;
pub const FIRST_COUNTER: usize = 11;
const CELLS: usize = FIRST_COUNTER + MOST_COUNTERS;

/// A bit for each cell.
pub type Set = u16;
/// Those that are not counters.
pub const REGISTERS: Set = (1 << FIRST_COUNTER) - 1;

pub fn each(set: Set) -> impl Iterator<Item = usize> {
    (0..CELLS).filter(move |cell| set & 1 << cell != 0)
}

pub fn type_of(cell: usize) -> Type {
    match cell {
        CONDITION => I64,
        CARRY | OVERFLOW => I8,
        _ => I16,
    }
}

/// The type of a value of one, two or four words.
pub fn type_for(words: usize) -> Type {
    [I16, I32, I64][words / 2]
}

fn offset_of_cell(cell: usize) -> i32 {
    (match cell {
        CONDITION => offset_of!(Processor, registers.cc),
        CARRY => offset_of!(Processor, registers.carry),
        OVERFLOW => offset_of!(Processor, registers.overflow),
        register => offset_of!(Processor, registers.file) + 2 * register,
    }) as i32
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Recipe {
    /// Whatever the processor has.
    Stored,
    Value(Value),
    Number(i16),
    /// A word of a longer value, counted from the least significant.
    Part(Value, usize),
    /// A flag that is 1 if the two are so related.
    Test(IntCC, Value, Value),
    // The rest are condition codes.
    Sign(Value),
    Signed(Value, Value),
    Unsigned(Value, Value),
    Class(Value),
}

#[derive(Clone, Copy)]
pub struct Cells {
    pub recipes: [Recipe; CELLS],
    /// Those that the processor does not have, and the counters that have been copied.
    pub changed: Set,
    /// Those that are as they were at the last label.
    pub inherited: Set,
}

impl Cells {
    pub const STORED: Cells = Cells { recipes: [Recipe::Stored; CELLS], changed: 0, inherited: 0 };

    /// At a label, which is given some as values.
    pub fn passed(set: Set, values: &[Value]) -> Cells {
        let mut cells = Cells { changed: set, inherited: (1 << CELLS) - 1, ..Cells::STORED };
        each(set).zip(values).for_each(|(cell, &value)| cells.recipes[cell] = Recipe::Value(value));
        cells
    }
}

impl Translator<'_> {
    pub fn put(&mut self, cell: usize, recipe: Recipe) {
        let cells = &mut self.at.cells;
        cells.recipes[cell] = recipe;
        cells.changed |= 1 << cell;
        cells.inherited &= !(1 << cell);
    }

    /// What a cell holds, in a form that another can be given.
    pub fn recipe(&mut self, cell: usize) -> Recipe {
        self.survey.note_read(self.at.label, self.at.cells.inherited & 1 << cell);
        if self.at.cells.recipes[cell] == Recipe::Stored {
            self.cell_value(cell);
        }
        self.at.cells.recipes[cell]
    }

    pub fn cell(&mut self, cell: usize) -> Value {
        self.recipe(cell);
        self.cell_value(cell)
    }

    /// Does not count as a use.
    pub fn cell_value(&mut self, cell: usize) -> Value {
        let (kind, cpu) = (type_of(cell), self.cpu);
        match self.at.cells.recipes[cell] {
            Recipe::Stored if cell >= FIRST_COUNTER => self.load_counter(cell),
            Recipe::Stored => {
                let value = self.ins().load(kind, PLAIN, cpu, offset_of_cell(cell));
                self.at.cells.recipes[cell] = Recipe::Value(value);
                value
            }
            Recipe::Value(value) => value,
            Recipe::Number(number) => self.constant(kind, number.into()),
            Recipe::Part(whole, word) => {
                let shifted =
                    if word == 0 { whole } else { self.ins().ushr_imm_u(whole, 16 * word as i64) };
                self.ins().ireduce(I16, shifted)
            }
            Recipe::Test(relation, left, right) => self.ins().icmp(relation, left, right),
            Recipe::Sign(value) => self.signed(I64, value),
            Recipe::Signed(left, right) if self.kind_of(left) == I64 => {
                let greater = self.ins().icmp(IntCC::SignedGreaterThan, left, right);
                let less = self.ins().icmp(IntCC::SignedLessThan, left, right);
                let sign = self.ins().isub(greater, less);
                self.signed(I64, sign)
            }
            Recipe::Signed(left, right) => {
                let [left, right] = [left, right].map(|it| self.signed(I64, it));
                self.ins().isub(left, right)
            }
            Recipe::Unsigned(left, right) => {
                let [left, right] = [left, right].map(|it| self.unsigned(I64, it));
                self.ins().isub(left, right)
            }
            Recipe::Class(word) => {
                let byte = self.unsigned(I8, word);
                let byte = self.unsigned(I64, byte);
                let class =
                    self.ins().iadd_imm_u(byte, BYTE_CLASSES.as_ptr().expose_provenance() as i64);
                self.ins().sload8(I64, FIXED, class, 0)
            }
        }
    }

    pub fn store_cells(&mut self, set: Set) {
        for cell in each(set & self.at.cells.changed & REGISTERS) {
            let (value, cpu) = (self.cell_value(cell), self.cpu);
            self.ins().store(PLAIN, value, cpu, offset_of_cell(cell));
        }
    }

    /// Gives the processor everything, for other code to use and change.
    pub fn flush(&mut self) {
        self.survey.observe(self.at.label, self.at.cells.inherited & REGISTERS);
        self.store_cells(Set::MAX);
        (self.at.cells, self.at.retreat) = (Cells::STORED, None);
    }

    /// Whether the condition code is so related to zero, as a signed number.
    pub fn condition_is(&mut self, relation: IntCC) -> Value {
        match self.recipe(CONDITION) {
            Recipe::Signed(left, right) => self.ins().icmp(relation, left, right),
            Recipe::Unsigned(left, right) => self.ins().icmp(relation.unsigned(), left, right),
            Recipe::Sign(value) => self.ins().icmp_imm_s(relation, value, 0),
            _ => {
                let condition = self.cell_value(CONDITION);
                self.ins().icmp_imm_s(relation, condition, 0)
            }
        }
    }

    pub fn kind_of(&self, value: Value) -> Type {
        self.builder.func.dfg.value_type(value)
    }

    /// Extends or cuts a value to a type.
    pub fn signed(&mut self, kind: Type, value: Value) -> Value {
        if kind.bits() > self.kind_of(value).bits() {
            self.ins().sextend(kind, value)
        } else {
            self.unsigned(kind, value)
        }
    }

    pub fn unsigned(&mut self, kind: Type, value: Value) -> Value {
        match kind.bits().cmp(&self.kind_of(value).bits()) {
            std::cmp::Ordering::Less => self.ins().ireduce(kind, value),
            std::cmp::Ordering::Equal => value,
            std::cmp::Ordering::Greater => self.ins().uextend(kind, value),
        }
    }

    /// The register `depth` below the top: 0 is A, 1 is B.
    pub fn below_top(&self, depth: usize) -> usize {
        self.at.rp.wrapping_sub(depth) % 8
    }

    pub fn get(&mut self, depth: usize) -> Value {
        self.cell(self.below_top(depth))
    }

    /// The value of some registers, of which the last is `depth` below the top.
    pub fn value(&mut self, words: usize, depth: usize) -> Value {
        let (kind, last) = (type_for(words), self.below_top(depth));
        let recipes: Vec<Recipe> =
            (0..words).map(|it| self.recipe(self.below_top(depth + it))).collect();
        if let Recipe::Part(whole, 0) = recipes[0]
            && self.kind_of(whole) == kind
            && (0..).zip(&recipes).all(|(word, &recipe)| recipe == Recipe::Part(whole, word))
        {
            return whole;
        }
        let low = self.cell(last);
        let low = self.unsigned(kind, low);
        (1..words).fold(low, |value, word| {
            let part = self.get(depth + word);
            let part = self.unsigned(kind, part);
            let part = self.ins().ishl_imm_u(part, 16 * word as i64);
            self.ins().bor(value, part)
        })
    }

    /// Sets as many registers as a value fills, of which the last is `depth` below the top.
    pub fn set(&mut self, depth: usize, value: Value) {
        match self.kind_of(value).bytes() as usize / 2 {
            1 => self.put(self.below_top(depth), Recipe::Value(value)),
            words => (0..words)
                .for_each(|it| self.put(self.below_top(depth + it), Recipe::Part(value, it))),
        }
    }

    pub fn discard(&mut self, count: usize) {
        self.at.rp = self.below_top(count);
    }

    pub fn pop(&mut self, words: usize) -> Value {
        let value = self.value(words, 0);
        self.discard(words);
        value
    }

    /// Pops two values, and gives them in the order that they were pushed.
    pub fn pop_pair(&mut self, words: usize) -> (Value, Value) {
        let right = self.pop(words);
        (self.pop(words), right)
    }

    pub fn push_recipe(&mut self, recipe: Recipe) {
        self.at.rp = (self.at.rp + 1) % 8;
        self.put(self.at.rp, recipe);
    }

    pub fn push(&mut self, value: Value) {
        self.at.rp = (self.at.rp + self.kind_of(value).bytes() as usize / 2) % 8;
        self.set(0, value);
    }

    /// Also sets the condition code.
    pub fn push_result(&mut self, value: Value) {
        self.push(value);
        self.put(CONDITION, Recipe::Sign(value));
    }

    pub fn push_number(&mut self, number: i16) {
        self.push_recipe(Recipe::Number(number));
        self.put(CONDITION, Recipe::Number(number));
    }
}
