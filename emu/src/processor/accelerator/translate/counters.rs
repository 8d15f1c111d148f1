//! Keeps copies of the words of a frame that loops change, such as their counters.
//!
//! A word that is stored and soon loaded again costs the host far more than its two instructions, and more
//! yet if a store through the map comes between. Memory is still always written, so a copy can be dropped
//! at any time. A store that could be to one of them is checked, and if it was near, they are loaded afresh.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I16;
use cranelift_codegen::ir::{BlockArg, InstBuilder, Value};

use super::Translator;
use super::cells::{self, FIRST_COUNTER, REGISTERS, Recipe};
use super::memory::{Address, PLAIN, Spot};
use super::survey::Window;
use crate::memory::Access;

impl Translator<'_> {
    /// The cell for a word of a spot, if that is a counter.
    pub fn counter_at(&self, spot: Spot, word: usize) -> Option<usize> {
        let offset = spot.in_frame? + word as i32;
        Some(FIRST_COUNTER + self.procedure.counters.iter().position(|&it| it == offset)?)
    }

    fn counter_spot(&mut self, cell: usize) -> Spot {
        let offset = self.procedure.counters[cell - FIRST_COUNTER];
        self.locate(Address::Window(Window::Locals, offset), 1, Access::Read)
    }

    fn fetch_counter(&mut self, cell: usize) -> Value {
        let Spot { base, offset, .. } = self.counter_spot(cell);
        self.ins().load(I16, PLAIN, base, offset)
    }

    pub fn load_counter(&mut self, cell: usize) -> Value {
        let value = self.fetch_counter(cell);
        self.at.cells.recipes[cell] = Recipe::Value(value);
        self.at.cells.changed |= 1 << cell;
        value
    }

    pub fn drop_counters(&mut self) {
        let cells = &mut self.at.cells;
        cells.recipes[FIRST_COUNTER..].fill(Recipe::Stored);
        (cells.changed, cells.inherited) = (cells.changed & REGISTERS, cells.inherited & REGISTERS);
    }

    /// Follows a store of at most a word, at a host address that could be anywhere in the guest's memory.
    pub fn check_counters(&mut self, base: Value, offset: i32) {
        let held: Vec<usize> = cells::each(self.at.cells.changed & !REGISTERS).collect();
        let spots: Vec<Spot> = held.iter().map(|&cell| self.counter_spot(cell)).collect();
        let Some(last) = spots.iter().map(|spot| spot.offset).max() else { return };
        // To count from the start of the window, and not from the first counter, saves an addition.
        let distance = self.ins().isub(base, spots[0].base);
        let distance = self.ins().iadd_imm_s(distance, i64::from(offset));
        let is_near = self.ins().icmp_imm_u(IntCC::UnsignedLessThan, distance, i64::from(last + 2));

        let (near, onward) = (self.cold_block(), self.builder.create_block());
        let kept: Vec<BlockArg> = held.iter().map(|&cell| self.cell_value(cell).into()).collect();
        self.ins().brif(is_near, near, &[], onward, &kept);
        self.builder.switch_to_block(near);
        let fresh: Vec<BlockArg> =
            held.iter().map(|&cell| self.fetch_counter(cell).into()).collect();
        self.ins().jump(onward, &fresh);
        for cell in held {
            self.at.cells.recipes[cell] =
                Recipe::Value(self.builder.append_block_param(onward, I16));
        }
        self.builder.switch_to_block(onward);
    }
}
